//! The first-in, first-out policy of POSIX.

use thread_priority::unix::{RealtimeThreadSchedulePolicy, ThreadSchedulePolicy};
use thread_priority::{ThreadPriority, ThreadPriorityValue, set_thread_priority_and_policy, thread_native_id};

use super::Urgency;

/// The level that was granted to this thread, if any.
pub fn ask(urgency: Urgency) -> Option<u8> {
    let policy = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo);
    let set = |level| set_thread_priority_and_policy(thread_native_id(), ThreadPriority::Crossplatform(level), policy);
    // A user's limit may be lower than what is asked for, and any real-time priority is better than none.
    let levels = [urgency as u8, urgency as u8 / 10];
    levels.into_iter().find(|&level| ThreadPriorityValue::try_from(level).is_ok_and(|level| set(level).is_ok()))
}

#[cfg(not(target_os = "linux"))]
pub const CURE: &str = "give your user the right to real-time scheduling";

#[cfg(not(target_os = "linux"))]
pub fn go_real_time(urgency: Urgency) -> PriorityState {
    super::Fixed(ask(urgency).map(|_| "FIFO"))
}

#[cfg(not(target_os = "linux"))]
pub use super::Fixed as PriorityState;
