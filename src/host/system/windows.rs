//! Windows, which has a console in place of terminals and signals, and no FIFOs.

use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::mem::ManuallyDrop;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::{AsRawHandle, FromRawHandle, RawHandle};
use std::path::Path;
use std::sync::OnceLock;
use std::time::Duration;

use windows_sys::Win32::Foundation::{ERROR_SHARING_VIOLATION, TRUE};
use windows_sys::Win32::Storage::FileSystem::{FILE_SHARE_DELETE, FILE_SHARE_READ};
use windows_sys::Win32::System::Console::{
    CONSOLE_MODE, CTRL_C_EVENT, GetConsoleMode, SetConsoleCtrlHandler, SetConsoleMode,
};
use windows_sys::core::BOOL;

use super::ending;

static INPUT_MODE_AT_START: OnceLock<CONSOLE_MODE> = OnceLock::new();

/// Ctrl-C, Ctrl-Break, closing the console and logging off. Windows calls it on a new thread, and gives that five
/// seconds before it ends the process.
extern "system" fn on_console_event(event: u32) -> BOOL {
    if event != CTRL_C_EVENT || !ending::offer_interrupt() {
        ending::finish(|| std::process::exit(130));
    }
    TRUE
}

pub fn watch_signals() {
    // SAFETY: the handler has the type that is asked for, and lives as long as the process.
    unsafe { SetConsoleCtrlHandler(Some(on_console_event), TRUE) };
}

fn console_mode(console: RawHandle) -> Option<CONSOLE_MODE> {
    let mut mode = 0;
    // SAFETY: the pointer is valid to write to, and a handle that is no console's only makes the call fail.
    (unsafe { GetConsoleMode(console, &raw mut mode) } != 0).then_some(mode)
}

pub fn remember_terminal() {
    if let Some(mode) = console_mode(io::stdin().as_raw_handle()) {
        INPUT_MODE_AT_START.get_or_init(|| mode);
    }
}

pub fn restore_terminal() {
    if let Some(&mode) = INPUT_MODE_AT_START.get() {
        // SAFETY: the call takes no pointer.
        unsafe { SetConsoleMode(io::stdin().as_raw_handle(), mode) };
    }
}

pub fn in_foreground() -> bool {
    true
}

/// Without the lock on standard output, which the thread that was interrupted may hold.
pub fn write_to_terminal(bytes: &[u8]) {
    if io::stdout().is_terminal() {
        // SAFETY: the handle is open, and is not closed here.
        let mut console = ManuallyDrop::new(unsafe { File::from_raw_handle(io::stdout().as_raw_handle()) });
        console.write_all(bytes).ok();
    }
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

/// Opens a file that no other process may write to meanwhile; `WouldBlock` if one does. A lock would keep readers out
/// too, and cannot be taken on a handle that only appends.
pub fn claim(path: &Path, options: &mut fs::OpenOptions) -> io::Result<File> {
    options.share_mode(FILE_SHARE_READ | FILE_SHARE_DELETE).open(path).map_err(|error| {
        let is_claimed = error.raw_os_error() == Some(ERROR_SHARING_VIOLATION as i32);
        if is_claimed { io::ErrorKind::WouldBlock.into() } else { error }
    })
}

/// Windows counts a thread's time only in ticks of 16 ms, which are too coarse for a callback.
#[cfg(feature = "audio")]
pub fn processor_time() -> Option<std::time::Duration> {
    None
}
