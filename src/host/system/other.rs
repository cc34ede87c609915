//! Windows, which has no FIFOs and no terminal modes to restore, and whose signals cannot be waited for.

use std::fs::{self, File};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{io, thread};

use signal_hook::consts::{SIGINT, SIGTERM};
use thread_priority::{ThreadPriority, set_current_thread_priority};

use super::ending;

pub fn watch_signals() {
    let (interrupted, terminated) = (Arc::new(AtomicBool::new(false)), Arc::new(AtomicBool::new(false)));
    signal_hook::flag::register(SIGINT, Arc::clone(&interrupted)).ok();
    signal_hook::flag::register(SIGTERM, Arc::clone(&terminated)).ok();
    let watch = move || {
        while !terminated.load(Ordering::SeqCst)
            && (!interrupted.swap(false, Ordering::SeqCst) || ending::offer_interrupt())
        {
            thread::sleep(Duration::from_millis(50));
        }
        ending::finish(|| std::process::exit(130));
    };
    super::spawn("signals", watch).ok();
}

pub fn remember_terminal() {}

pub fn restore_terminal() {}

pub fn in_foreground() -> bool {
    true
}

pub fn write_to_terminal(bytes: &[u8]) {
    io::Write::write_all(&mut io::stderr(), bytes).ok();
}

/// The end of the input tells here that a parent has gone.
pub fn is_running(_process: u32) -> bool {
    true
}

pub fn open_stream(path: &Path, _patience: Duration) -> io::Result<File> {
    File::options().write(true).open(path)
}

pub fn open_source(path: &Path) -> io::Result<File> {
    File::open(path)
}

/// Reads block here, so there is nothing to wait for first.
pub fn wait_readable(_file: &File, _patience: Duration) -> bool {
    true
}

pub fn make_blocking(_file: &File) {}

pub fn make_transparent(_line: &File) {}

#[cfg(any(feature = "midi", feature = "audio"))]
pub fn without_stderr<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[cfg(any(feature = "midi", feature = "audio"))]
pub fn quiet_jack() {}

pub fn is_fifo(_path: &Path) -> bool {
    false
}

pub fn leads_to(_: &Path, _: &File) -> bool {
    true
}

pub fn same_file(first: &Path, second: &Path) -> bool {
    fs::canonicalize(first).is_ok_and(|first| fs::canonicalize(second).is_ok_and(|second| first == second))
}

pub fn set_real_time(priority: ThreadPriority) -> bool {
    set_current_thread_priority(priority).is_ok()
}

pub fn sharpen_timers() {}
