//! Swing: the second of each pair of notes comes late.

use crate::music::{Setting, Settings, Time};

#[derive(Clone, Copy)]
pub struct Swing {
    percent: i64,
    /// The length of a pair.
    pub period: Time,
    /// How far after one of the piece's bar lines the score starts.
    phase: Time,
}

impl Swing {
    /// `None` for straight time.
    pub fn of(settings: &Settings, phase: Time) -> Option<Swing> {
        let percent = settings.number(Setting::Swing).filter(|&percent| percent != 50)?.into();
        let unit = settings.number(Setting::SwingUnit).unwrap_or(8);
        Some(Swing { percent, period: Time::WHOLE_NOTE.scaled(2, unit.into()), phase })
    }

    /// For pairs that start on the bar line.
    pub fn new(percent: i16, period: Time) -> Swing {
        Swing { percent: percent.into(), period, phase: Time::ZERO }
    }

    pub fn percent(self) -> i64 {
        self.percent
    }

    /// The inverse of [`Swing::place`].
    pub fn straightened(self, position: Time) -> Time {
        let into_pair = (position + self.phase).modulo(self.period);
        let split = self.period.scaled(self.percent, 100);
        let (before, own, share) = if into_pair < split {
            (Time::ZERO, into_pair, self.percent)
        } else {
            (self.period.halved(1), into_pair - split, 100 - self.percent)
        };
        position - into_pair + before + own.scaled(50, share)
    }

    pub fn place(self, position: Time) -> Time {
        let into_pair = (position + self.phase).modulo(self.period);
        let first = into_pair.min(self.period.halved(1));
        position - into_pair + first.scaled(self.percent, 50) + (into_pair - first).scaled(100 - self.percent, 50)
    }
}
