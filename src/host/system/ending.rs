//! Every way in which the program can be ended from outside, or by a bug: each releases the notes and restores
//! the terminal.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Once, Weak};
use std::thread;
use std::time::{Duration, Instant};

use super::platform;
use crate::base::locks::lock;

/// Something that has notes to release.
pub trait NoteHolder: Send + Sync {
    /// While hushed, it releases what sounds and strikes nothing. `for_good` also stops its clock.
    fn hush(&self, hushed: bool, for_good: bool);
    fn is_silent(&self) -> bool;
}

type Handler = Box<dyn Fn() + Send>;

static PERFORMERS: Mutex<Vec<Weak<dyn NoteHolder>>> = Mutex::new(Vec::new());
static UNFINISHED_FILES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
static INTERRUPT: Mutex<Option<Handler>> = Mutex::new(None);
static TERMINAL_CHANGE: Mutex<Option<Handler>> = Mutex::new(None);
static SUSPENDING: AtomicBool = AtomicBool::new(false);
static ENDING: AtomicBool = AtomicBool::new(false);
static TAKING_TERMINAL: AtomicBool = AtomicBool::new(false);

/// A panic ends the program, and until it has, the other threads must go on.
pub fn register(performer: Weak<dyn NoteHolder>) {
    let mut performers = lock(&PERFORMERS);
    performers.retain(|known| known.strong_count() > 0);
    performers.push(performer);
}

/// Makes Ctrl-C call `handler` instead of ending the program.
pub fn on_interrupt(handler: impl Fn() + Send + 'static) {
    *lock(&INTERRUPT) = Some(Box::new(handler));
}

/// The top of the terminal is kept from scrolling, which every ending must undo. `handler` is called when the window
/// has changed its size, or another program may have drawn in it. `None` once the terminal is whole again.
pub fn note_split_terminal(handler: Option<Handler>) {
    *lock(&TERMINAL_CHANGE) = handler;
}

/// The line editor is about to make the terminal raw. Were that to come after an ending has restored the terminal, the
/// shell would get it raw. So this never returns during an ending, and a later ending waits for [`terminal_is_taken`].
pub fn take_terminal() {
    TAKING_TERMINAL.store(true, Ordering::SeqCst);
    if ENDING.load(Ordering::SeqCst) {
        terminal_is_taken();
        park_if_ending();
    }
}

pub fn terminal_is_taken() {
    TAKING_TERMINAL.store(false, Ordering::SeqCst);
}

pub fn may_draw() -> bool {
    !ENDING.load(Ordering::SeqCst) && !SUSPENDING.load(Ordering::SeqCst) && platform::in_foreground()
}

#[cfg(unix)]
pub(super) fn set_suspending(suspending: bool) {
    SUSPENDING.store(suspending, Ordering::SeqCst);
}

#[cfg(unix)]
pub(super) fn report_terminal_change() {
    if let Some(handler) = &*lock(&TERMINAL_CHANGE) {
        handler();
    }
}

/// Lets the whole terminal scroll again, with the cursor where it is.
pub const WHOLE_TERMINAL: &str = "\x1b7\x1b[r\x1b8";

pub(super) fn restore_terminal() {
    if lock(&TERMINAL_CHANGE).is_some() && platform::in_foreground() {
        platform::write_to_terminal(WHOLE_TERMINAL.as_bytes());
    }
    platform::restore_terminal();
}

/// Ends the program now, whatever its other threads are doing.
pub fn leave(status: u8) {
    finish(|| std::process::exit(status.into()));
}

/// While this lives, an abrupt ending removes the file.
pub struct UnfinishedFile(PathBuf);

pub fn remove_at_exit(path: &Path) -> UnfinishedFile {
    lock(&UNFINISHED_FILES).push(path.to_owned());
    UnfinishedFile(path.to_owned())
}

impl Drop for UnfinishedFile {
    fn drop(&mut self) {
        lock(&UNFINISHED_FILES).retain(|path| *path != self.0);
    }
}

/// Takes over signals and panics, for the rest of the process.
pub fn guard() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        platform::remember_terminal();
        platform::watch_signals();
        std::panic::set_hook(Box::new(|panic| {
            if crate::base::panics::is_contained() {
                return;
            }
            let message = format!(
                "\noctave: an internal error in the {} thread: {panic}\n\
                 This is a bug in Octave. `octave repl --resume` goes on from the journal.",
                thread::current().name().unwrap_or("unnamed")
            );
            // On another thread, because a player that panics releases its notes only as it unwinds.
            if !ENDING.swap(true, Ordering::SeqCst) {
                thread::Builder::new().spawn(move || finish(|| panic_exit(&message))).ok();
            }
        }));
    });
}

fn panic_exit(message: &str) {
    writeln!(std::io::stderr(), "{message}").ok();
    std::process::exit(101);
}

/// Keeps the main thread from leaving while another is still releasing the notes.
pub fn park_if_ending() {
    while ENDING.load(Ordering::SeqCst) {
        thread::park();
    }
}

pub(super) fn hush_all(hushed: bool, for_good: bool) {
    let performers: Vec<Arc<dyn NoteHolder>> = lock(&PERFORMERS).iter().filter_map(Weak::upgrade).collect();
    performers.iter().for_each(|performer| performer.hush(hushed, for_good));
    wait_briefly(|| !hushed || performers.iter().all(|performer| performer.is_silent()));
}

fn wait_briefly(is_done: impl Fn() -> bool) {
    let patience = Instant::now() + Duration::from_secs(1);
    while !is_done() && Instant::now() < patience {
        thread::sleep(Duration::from_millis(1));
    }
}

/// Tells whether a prompt took the Ctrl-C.
pub(super) fn offer_interrupt() -> bool {
    lock(&INTERRUPT).as_ref().map(|handler| handler()).is_some()
}

pub(super) fn finish(exit: impl FnOnce()) {
    ENDING.store(true, Ordering::SeqCst);
    hush_all(true, true);
    wait_briefly(|| !TAKING_TERMINAL.load(Ordering::SeqCst));
    restore_terminal();
    for path in lock(&UNFINISHED_FILES).iter() {
        std::fs::remove_file(path).ok();
    }
    exit();
}
