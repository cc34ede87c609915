//! What is known of the outside clock that is being followed.

use std::time::{Duration, Instant};

use crossbeam_channel::Sender;

use crate::base::diagnostic::Diagnostic;
use crate::host::input::Follower;
use crate::live::session::Notice;
use crate::music::{Tempo, Time};

/// Tells an input from all others that have been opened.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct InputId(pub u32);

pub struct ClockIn {
    /// The first input to have sent a clock, until it is closed.
    pub source: Option<InputId>,
    pub follower: Follower,
    /// `None` before the first Start or Continue.
    pub running: Option<bool>,
    /// The song position that the next pulse stands for.
    pub next_pulse: Time,
    pub last_pulse: Option<Instant>,
    pub ceased: bool,
}

impl ClockIn {
    pub fn new(tempo: Tempo) -> ClockIn {
        ClockIn {
            source: None,
            follower: Follower::new(tempo),
            running: None,
            next_pulse: Time::ZERO,
            last_pulse: None,
            ceased: false,
        }
    }

    pub fn was_stopped(&self) -> bool {
        self.running == Some(false)
    }

    /// Says so if the pulses have ceased. If not, gives the time at which to look again.
    pub fn watch(&mut self, wall: Instant, notices: &Sender<Notice>) -> Option<Instant> {
        let patience = self.follower.tempo().duration(Time::PULSE.times(6)).max(Duration::from_millis(400));
        let overdue = self.last_pulse.filter(|_| self.running == Some(true) && !self.ceased)? + patience;
        self.ceased = wall >= overdue;
        if self.ceased {
            let message = format!("the MIDI clock has ceased; holding {:.1} bpm", self.follower.tempo().bpm());
            notices.send(Notice::Say(Diagnostic::warning(message))).ok();
        }
        (!self.ceased).then_some(overdue)
    }
}
