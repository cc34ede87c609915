//! What differs between operating systems: signals, terminals, FIFOs and priorities.

mod ending;
#[cfg(feature = "midi")]
#[cfg_attr(not(feature = "jack"), path = "no_jack.rs")]
mod jack;
mod priority;
#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

use std::thread::{self, JoinHandle};

pub use ending::{
    NoteHolder, WHOLE_TERMINAL, guard, leave, may_draw, note_split_terminal, on_interrupt, park_if_ending, register,
    remove_at_exit, take_terminal, terminal_is_taken,
};
#[cfg(feature = "midi")]
pub use jack::ServerRun;
pub use platform::{
    claim, is_fifo, is_running, leads_to, make_blocking, make_transparent, open_source, open_stream, same_file,
    wait_readable,
};
#[cfg(any(feature = "midi", feature = "audio"))]
pub use platform::{quiet_jack, without_stderr};
pub use priority::{CURE as PRIORITY_CURE, Priority, PriorityState, Urgency, await_priorities, go_real_time, nap};
#[cfg(unix)]
use unix as platform;
#[cfg(windows)]
use windows as platform;
#[cfg(feature = "audio")]
pub use {platform::processor_time, priority::prepare_priorities};

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::words::reason;

pub fn spawn<T: Send + 'static>(
    name: &'static str,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<JoinHandle<T>> {
    let started = thread::Builder::new().name(name.to_owned()).spawn(work);
    started.map_err(|error| Diagnostic::error(format!("cannot start the {name} thread: {}", reason(&error))))
}

/// Lets the tests prove that a panic in any thread ends cleanly: the thread named in `OCTAVE_TEST_PANIC` panics once
/// there is a file called `panic-now`. Release builds have no such switch.
pub fn fault_point() {
    #[cfg(debug_assertions)]
    {
        static VICTIM: std::sync::LazyLock<Option<String>> =
            std::sync::LazyLock::new(|| std::env::var("OCTAVE_TEST_PANIC").ok());
        if VICTIM.is_some() && VICTIM.as_deref() == thread::current().name() {
            assert!(!std::path::Path::new("panic-now").exists(), "a test asked for this panic");
        }
    }
}
