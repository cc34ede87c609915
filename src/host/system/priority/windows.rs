//! The Multimedia Class Scheduler Service, which lifts a thread above every ordinary one.

use windows_sys::Win32::System::Threading::{
    AVRT_PRIORITY_CRITICAL, AVRT_PRIORITY_HIGH, AVRT_PRIORITY_NORMAL, AvSetMmThreadCharacteristicsW,
    AvSetMmThreadPriority, GetCurrentThread, SetThreadPriority, THREAD_PRIORITY_TIME_CRITICAL,
};

pub use super::Fixed as PriorityState;
use super::Urgency;

pub const CURE: &str = "start the Multimedia Class Scheduler: `sc start MMCSS`, as an administrator";

/// For this thread.
pub fn go_real_time(urgency: Urgency) -> PriorityState {
    let level = match urgency {
        Urgency::Player => AVRT_PRIORITY_CRITICAL,
        Urgency::Feeder => AVRT_PRIORITY_NORMAL,
        _ => AVRT_PRIORITY_HIGH,
    };
    let mut index = 0;
    // SAFETY: the name is a wide C string, the index is valid to write to, and the handles are used only if valid.
    unsafe {
        let task = AvSetMmThreadCharacteristicsW(windows_sys::w!("Pro Audio"), &raw mut index);
        if task.is_null() {
            // The best of the ordinary priorities, which is not real time.
            SetThreadPriority(GetCurrentThread(), THREAD_PRIORITY_TIME_CRITICAL);
        } else {
            AvSetMmThreadPriority(task, level);
        }
        super::Fixed((!task.is_null()).then_some("MMCSS Pro Audio"))
    }
}
