//! Linux gives real-time priority to a user who has the right, and RealtimeKit gives it to any other.

use super::{Priority, Urgency, posix, rtkit};

pub const CURE: &str = "install RealtimeKit (the package `rtkit`), or put `@audio - rtprio 95` in a file in \
                        /etc/security/limits.d/, join the group `audio`, and log in again";

/// A thread, whose priority may come later, and be taken away.
#[derive(Clone, Copy)]
pub struct PriorityState(pub(super) libc::pid_t);

impl PriorityState {
    fn policy(self) -> Option<&'static str> {
        // SAFETY: the call takes no pointer.
        match unsafe { libc::sched_getscheduler(self.0) } & !libc::SCHED_RESET_ON_FORK {
            libc::SCHED_FIFO => Some("FIFO"),
            libc::SCHED_RR => Some("round robin"),
            _ => None,
        }
    }

    pub fn is_real_time(self) -> bool {
        self.policy().is_some()
    }

    pub fn priority(self) -> Priority {
        let mut level = libc::sched_param { sched_priority: 0 };
        // SAFETY: the pointer is to one valid structure.
        unsafe { libc::sched_getparam(self.0, &raw mut level) };
        let source = if rtkit::serves(self) { ", from RealtimeKit" } else { "" };
        Priority(self.policy().map(|policy| format!("{policy} {}{source}", level.sched_priority)))
    }
}

/// For this thread. It does not wait for RealtimeKit.
pub fn go_real_time(urgency: Urgency) -> PriorityState {
    // SAFETY: the call takes no pointer.
    let own = PriorityState(unsafe { libc::gettid() });
    sharpen_timers();
    if posix::ask(urgency).is_none() && !own.is_real_time() {
        rtkit::priority_request(own, urgency);
    }
    own
}

/// What an ordinary thread can do to wake on time. Linux lets its timers run 50 µs late unless it asks otherwise,
/// and from version 6.12 lets it cut in ahead of busy threads if it asks for a short time slice.
fn sharpen_timers() {
    // SAFETY: `prctl` takes no pointer here. The others get a `sched_attr`, for which all zeros is valid, and its size.
    unsafe {
        libc::prctl(libc::PR_SET_TIMERSLACK, 1_u64);
        let mut attributes: libc::sched_attr = std::mem::zeroed();
        let known =
            libc::syscall(libc::SYS_sched_getattr, 0, &raw mut attributes, size_of::<libc::sched_attr>(), 0) == 0;
        if known && attributes.sched_policy == libc::SCHED_OTHER as u32 {
            attributes.sched_runtime = 100_000;
            libc::syscall(libc::SYS_sched_setattr, 0, &raw const attributes, 0);
        }
    }
}
