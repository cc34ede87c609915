//! Linux, macOS and their kin.

use std::fs::{self, File};
use std::io::{self, IsTerminal};
use std::mem::MaybeUninit;
use std::os::fd::{AsRawFd, RawFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::Path;
use std::sync::OnceLock;
use std::thread;
use std::time::{Duration, Instant};

use super::ending;
use signal_hook::consts::{SIGCONT, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, SIGWINCH, SIGXFSZ};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

static TERMINAL_AT_START: OnceLock<libc::termios> = OnceLock::new();

pub fn watch_signals() {
    // Catching SIGXFSZ turns a limit on file size into an error from `write`.
    let Ok(mut signals) = Signals::new([SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP, SIGXFSZ, SIGWINCH, SIGCONT]) else {
        return;
    };
    let watch = move || {
        for signal in signals.forever() {
            match signal {
                SIGXFSZ => {}
                SIGTSTP => suspend(),
                SIGWINCH | SIGCONT => ending::report_terminal_change(),
                SIGINT if ending::offer_interrupt() => {}
                _ => ending::finish(|| {
                    emulate_default_handler(signal).ok();
                    std::process::exit(128 + signal);
                }),
            }
        }
    };
    super::spawn("signals", watch).ok();
}

fn suspend() {
    ending::set_suspending(true);
    ending::hush_all(true, false);
    // The line editor goes back to raw mode right after it sends the signal, so let it do that first.
    thread::sleep(Duration::from_millis(30));
    let editing = terminal_mode(libc::STDIN_FILENO);
    ending::restore_terminal();
    emulate_default_handler(SIGTSTP).ok();
    if let Some(mode) = editing.filter(|mode| mode.c_lflag & libc::ICANON == 0 && in_foreground()) {
        set_terminal_mode(libc::STDIN_FILENO, &mode);
        write_to_terminal(b"\x1b[?2004h");
    }
    ending::hush_all(false, false);
    ending::set_suspending(false);
    ending::report_terminal_change();
}

fn terminal_mode(terminal: RawFd) -> Option<libc::termios> {
    let mut mode = MaybeUninit::uninit();
    // SAFETY: `tcgetattr` fills the structure whenever it returns 0.
    unsafe { (libc::tcgetattr(terminal, mode.as_mut_ptr()) == 0).then(|| mode.assume_init()) }
}

fn set_terminal_mode(terminal: RawFd, mode: &libc::termios) {
    // SAFETY: `mode` is a valid structure, which is only read.
    unsafe { libc::tcsetattr(terminal, libc::TCSANOW, mode) };
}

/// A background job that touches its terminal is stopped for it.
pub fn in_foreground() -> bool {
    // SAFETY: neither call takes a pointer.
    let (foreground, own) = unsafe { (libc::tcgetpgrp(libc::STDIN_FILENO), libc::getpgrp()) };
    foreground == own || foreground == -1
}

/// Without the lock on standard output, which the thread that was interrupted may hold.
pub fn write_to_terminal(bytes: &[u8]) {
    if io::stdout().is_terminal() {
        // SAFETY: the pointer and the length are those of one slice.
        unsafe { libc::write(libc::STDOUT_FILENO, bytes.as_ptr().cast(), bytes.len()) };
    }
}

pub fn remember_terminal() {
    if let Some(mode) = terminal_mode(libc::STDIN_FILENO) {
        TERMINAL_AT_START.get_or_init(|| mode);
    }
}

pub fn restore_terminal() {
    if let Some((original, current)) = TERMINAL_AT_START.get().zip(terminal_mode(libc::STDIN_FILENO))
        && original.c_lflag != current.c_lflag
        && in_foreground()
    {
        // Bracketed paste off, and a fresh line for the shell.
        write_to_terminal(b"\x1b[?2004l\r\n");
        set_terminal_mode(libc::STDIN_FILENO, original);
    }
}

/// Opens a device or FIFO for writes that never block. A FIFO gets `patience` to find a reader, and then fails
/// as `NotConnected`.
pub fn open_stream(path: &Path, patience: Duration) -> io::Result<File> {
    let deadline = Instant::now() + patience;
    loop {
        match File::options().write(true).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY).open(path) {
            Err(error) if error.raw_os_error() == Some(libc::ENXIO) && is_fifo(path) => {
                if Instant::now() >= deadline {
                    return Err(io::Error::new(io::ErrorKind::NotConnected, "nothing is reading that FIFO"));
                }
                thread::sleep(Duration::from_millis(5));
            }
            opened => return opened,
        }
    }
}

/// Opens a device or FIFO for [`wait_readable`]. Holding a FIFO open for writing too lets senders come and go.
pub fn open_source(path: &Path) -> io::Result<File> {
    let options = || File::options().read(true).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY).clone();
    options().write(is_fifo(path)).open(path)
}

/// Waits until `file` has bytes or has ended, and tells so; or until `patience` has passed.
pub fn wait_readable(file: &File, patience: Duration) -> bool {
    let mut wanted = libc::pollfd { fd: file.as_raw_fd(), events: libc::POLLIN, revents: 0 };
    // SAFETY: the pointer is to one valid `pollfd`.
    unsafe { libc::poll(&raw mut wanted, 1, patience.as_millis() as libc::c_int) > 0 }
}

pub fn make_blocking(file: &File) {
    // SAFETY: the descriptor is open, and these commands take no pointer.
    unsafe {
        libc::fcntl(file.as_raw_fd(), libc::F_SETFL, libc::fcntl(file.as_raw_fd(), libc::F_GETFL) & !libc::O_NONBLOCK)
    };
}

/// Stops a serial line from translating bytes that look like line ends, and from flow control. Its speed is left alone.
pub fn make_transparent(line: &File) {
    if let Some(mut mode) = terminal_mode(line.as_raw_fd()) {
        // SAFETY: `mode` is a valid structure.
        unsafe { libc::cfmakeraw(&raw mut mode) };
        // XON and XOFF are MIDI data too, and a MIDI cable has no handshake or carrier.
        mode.c_iflag &= !(libc::IXON | libc::IXOFF | libc::IXANY);
        mode.c_cflag = mode.c_cflag & !libc::CRTSCTS | libc::CLOCAL | libc::CREAD;
        set_terminal_mode(line.as_raw_fd(), &mode);
    }
}

/// Runs `work` with standard error shut, for C libraries that print there whenever a device is missing.
#[cfg(any(feature = "midi", feature = "audio"))]
pub fn without_stderr<T>(work: impl FnOnce() -> T) -> T {
    use std::os::fd::{AsFd, OwnedFd};

    struct Restore(OwnedFd);
    impl Drop for Restore {
        fn drop(&mut self) {
            // SAFETY: both descriptors are open.
            unsafe { libc::dup2(self.0.as_raw_fd(), libc::STDERR_FILENO) };
        }
    }

    // The lock holds back our own messages until the descriptor is restored.
    let stderr = io::stderr().lock();
    let saved = stderr.as_fd().try_clone_to_owned().ok().zip(File::options().write(true).open("/dev/null").ok());
    let _restore = saved.map(|(saved, null)| {
        // SAFETY: both descriptors are open.
        unsafe { libc::dup2(null.as_raw_fd(), libc::STDERR_FILENO) };
        Restore(saved)
    });
    work()
}

/// Keeps libjack, if midir or an ALSA plug-in has loaded it, from printing when its server goes away.
#[cfg(any(feature = "midi", feature = "audio"))]
pub fn quiet_jack() {
    type JackPrinter = extern "C" fn(*const libc::c_char);
    extern "C" fn ignore(_: *const libc::c_char) {}
    // SAFETY: the names are C strings, nothing new is loaded, and the symbol has this type in JACK's headers.
    unsafe {
        let library = libc::dlopen(c"libjack.so.0".as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD);
        let symbol =
            if library.is_null() { library } else { libc::dlsym(library, c"jack_set_error_function".as_ptr()) };
        if let Some(set_printer) = std::mem::transmute::<*mut libc::c_void, Option<extern "C" fn(JackPrinter)>>(symbol)
        {
            set_printer(ignore);
        }
    }
}

pub fn is_running(process: u32) -> bool {
    // SAFETY: the call takes no pointer, and signal 0 is not sent.
    let answer = libc::pid_t::try_from(process).map(|process| unsafe { libc::kill(process, 0) });
    answer == Ok(0) || io::Error::last_os_error().raw_os_error() == Some(libc::EPERM)
}

pub fn is_fifo(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|metadata| metadata.file_type().is_fifo())
}

pub fn same_file(first: &Path, second: &Path) -> bool {
    let identity = |path| fs::metadata(path).ok().map(|metadata| (metadata.dev(), metadata.ino()));
    identity(first).is_some_and(|first| Some(first) == identity(second))
}

/// Whether `path` still leads to an open file.
pub fn leads_to(path: &Path, file: &File) -> bool {
    let identity = |metadata: io::Result<fs::Metadata>| metadata.ok().map(|metadata| (metadata.dev(), metadata.ino()));
    identity(fs::metadata(path)) == identity(file.metadata())
}

/// Opens a file that no other process may claim meanwhile; `WouldBlock` if one has. A file system with no locks is
/// no reason to fail.
pub fn claim(path: &Path, options: &mut fs::OpenOptions) -> io::Result<File> {
    let file = options.open(path)?;
    match file.try_lock() {
        Err(fs::TryLockError::WouldBlock) => Err(io::ErrorKind::WouldBlock.into()),
        _ => Ok(file),
    }
}

/// How long this thread has had a processor.
#[cfg(feature = "audio")]
pub fn processor_time() -> Option<std::time::Duration> {
    let mut time = std::mem::MaybeUninit::<libc::timespec>::zeroed();
    // SAFETY: the pointer is to a whole `timespec`, of which any bits are valid.
    let (status, time) =
        unsafe { (libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, time.as_mut_ptr()), time.assume_init()) };
    (status == 0).then(|| std::time::Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
}
