//! What differs between operating systems: signals, terminals, FIFOs and priorities.

mod ending;
#[cfg(not(unix))]
mod other;
#[cfg(unix)]
mod unix;

use std::thread::{self, JoinHandle};

pub use ending::{
    Performer, WHOLE_TERMINAL, contain_panic, guard, leave, lock, may_draw, note_split_terminal, on_interrupt,
    park_if_ending, register, remove_at_exit,
};
#[cfg(not(unix))]
use other as platform;
pub use platform::{
    is_fifo, is_running, leads_to, make_blocking, make_transparent, open_source, open_stream, same_file, wait_readable,
};
#[cfg(any(feature = "midi", feature = "audio"))]
pub use platform::{quiet_jack, without_stderr};
use thread_priority::{ThreadPriority, ThreadPriorityValue};
#[cfg(unix)]
use unix as platform;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::words::reason;

pub fn spawn<T: Send + 'static>(
    name: &'static str,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<JoinHandle<T>> {
    let started = thread::Builder::new().name(name.to_owned()).spawn(work);
    started.map_err(|error| Diagnostic::error(format!("cannot start the {name} thread: {}", reason(&error))))
}

/// How much a thread's lateness is heard.
#[derive(Debug, Clone, Copy)]
pub enum Urgency {
    Player = 80,
    Input = 70,
    #[cfg(feature = "audio")]
    Audio = 60,
    Feeder = 50,
}

/// Asks for real-time priority for this thread, and tells whether it was granted.
pub fn go_real_time(urgency: Urgency) -> bool {
    platform::sharpen_timers();
    // A user's limit may be lower than what is asked for, and any real-time priority is better than none.
    let levels = [urgency as u8, urgency as u8 / 10];
    let mut priorities = levels.into_iter().filter_map(|level| ThreadPriorityValue::try_from(level).ok());
    priorities.any(|priority| platform::set_real_time(ThreadPriority::Crossplatform(priority)))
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
