//! Real-time priority, and waking on time.

#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(target_os = "macos", path = "macos.rs")]
#[cfg_attr(windows, path = "windows.rs")]
#[cfg_attr(not(any(target_os = "linux", target_os = "macos", windows)), path = "posix.rs")]
mod platform;
#[cfg(target_os = "linux")]
mod posix;
#[cfg(target_os = "linux")]
mod rtkit;

use std::fmt;
use std::time::Duration;

pub use platform::{CURE, PriorityState, go_real_time};

/// How much a thread's lateness is heard.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Urgency {
    Player = 80,
    Input = 70,
    #[cfg(feature = "audio")]
    Audio = 60,
    Feeder = 50,
}

/// What a thread has, in its system's own terms.
#[derive(Default)]
pub struct Priority(Option<String>);

impl Priority {
    pub fn is_real_time(&self) -> bool {
        self.0.is_some()
    }
}

impl fmt::Display for Priority {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match &self.0 {
            Some(kind) => write!(out, "real-time priority granted ({kind})"),
            None => out.write_str("real-time priority not granted"),
        }
    }
}

/// After this, [`go_real_time`] neither allocates nor locks.
#[cfg(feature = "audio")]
pub fn prepare_priorities() {
    #[cfg(target_os = "linux")]
    rtkit::prepare();
}

/// Waits a moment for the priorities that have been asked for and not yet answered.
pub fn await_priorities() {
    #[cfg(target_os = "linux")]
    rtkit::await_answers();
}

/// As `park_timeout`, and never late by a tick of the system's clock. It may return early.
pub fn nap(duration: Duration) {
    // Windows ends a park on its tick of 15.6 ms. A sleep has a high-resolution timer, but no one can end it.
    const TICK: Duration = Duration::from_millis(if cfg!(windows) { 18 } else { 0 });
    match duration.checked_sub(TICK) {
        Some(parked) => std::thread::park_timeout(parked),
        None => std::thread::sleep(duration.min(Duration::from_millis(1))),
    }
}

/// A priority that a thread keeps once it has it.
#[cfg(not(target_os = "linux"))]
#[derive(Clone, Copy)]
pub struct Fixed(Option<&'static str>);

#[cfg(not(target_os = "linux"))]
impl Fixed {
    pub fn is_real_time(self) -> bool {
        self.0.is_some()
    }

    pub fn priority(self) -> Priority {
        Priority(self.0.map(String::from))
    }
}
