//! Swing: the second of each pair of notes comes late.

use crate::music::{Setting, Settings, Time};

#[derive(Clone, Copy)]
pub struct Swing {
    percent: u8,
    /// The length of a pair.
    pub period: Time,
    /// How far after one of the piece's bar lines the score starts.
    phase: Time,
}

impl Swing {
    /// `None` for straight time.
    pub fn of(settings: &Settings, phase: Time) -> Option<Swing> {
        let percent = settings.number(Setting::Swing).filter(|&percent| percent != 50)? as u8;
        let unit = settings.number(Setting::SwingUnit).unwrap_or(8);
        Some(Swing { percent, period: Time::WHOLE_NOTE.scaled(2, unit.into()), phase })
    }

    /// For pairs that start on the bar line.
    pub fn new(percent: u8, period: Time) -> Swing {
        Swing { percent, period, phase: Time::ZERO }
    }

    pub fn percent(self) -> u8 {
        self.percent
    }

    /// The inverse of [`Swing::place`].
    pub fn straightened(self, position: Time) -> Time {
        (position + self.phase).skewed(self.period, self.percent, 50) - self.phase
    }

    pub fn place(self, position: Time) -> Time {
        (position + self.phase).skewed(self.period, 50, self.percent) - self.phase
    }
}
