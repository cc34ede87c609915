//! The time-constraint policy, which any program may ask for.

use mach2::kern_return::KERN_SUCCESS;
use mach2::mach_time::mach_timebase_info;
use mach2::thread_policy::{
    THREAD_TIME_CONSTRAINT_POLICY, THREAD_TIME_CONSTRAINT_POLICY_COUNT, thread_policy_set,
    thread_time_constraint_policy,
};

pub use super::Fixed as PriorityState;
use super::Urgency;

pub const CURE: &str = "start Octave from a terminal in the foreground, and turn Low Power Mode off";

/// For this thread.
pub fn go_real_time(urgency: Urgency) -> PriorityState {
    // In microseconds: how long it works at a time, and within how long that must be over. The player spins for 600.
    let (work, within) = match urgency {
        Urgency::Player => (1000, 2000),
        Urgency::Input => (250, 2000),
        Urgency::Feeder => (2000, 10_000),
        // Core Audio has given its thread constraints that fit the buffer.
        #[cfg(feature = "audio")]
        Urgency::Audio => return super::Fixed(Some("time constraint")),
    };
    let mut base = mach_timebase_info { numer: 1, denom: 1 };
    // SAFETY: the pointer is to one valid structure.
    unsafe { mach_timebase_info(&raw mut base) };
    let ticks = |micros: u64| (micros * 1000 * u64::from(base.denom) / u64::from(base.numer)) as u32;
    let mut policy = thread_time_constraint_policy {
        period: 0,
        computation: ticks(work),
        constraint: ticks(within),
        preemptible: 1,
    };
    // SAFETY: the thread is this one, and the pointer is to the structure that the flavour and the count describe.
    let answer = unsafe {
        let thread = libc::pthread_mach_thread_np(libc::pthread_self());
        thread_policy_set(
            thread,
            THREAD_TIME_CONSTRAINT_POLICY,
            (&raw mut policy).cast(),
            THREAD_TIME_CONSTRAINT_POLICY_COUNT,
        )
    };
    super::Fixed((answer == KERN_SUCCESS).then_some("time constraint"))
}
