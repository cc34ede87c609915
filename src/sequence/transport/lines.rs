//! The bar lines ahead, with those that the music which now plays is going to make.

use crate::music::{Bars, Position, Time};

#[derive(Debug, Clone)]
pub struct BarLines {
    present: Bars,
    /// In order of time.
    changes: Vec<(Time, Bars)>,
}

impl BarLines {
    pub fn new(present: Bars, changes: Vec<(Time, Bars)>) -> BarLines {
        BarLines { present, changes }
    }

    /// Those in force at `at`.
    pub fn bars_at(&self, at: Time) -> Bars {
        self.changes.iter().rfind(|change| change.0 <= at).map_or(self.present, |change| change.1)
    }

    /// The first at or after `at`.
    pub fn next_line(&self, at: Time) -> Time {
        let change = self.changes.iter().find(|change| change.0 >= at).map_or(Time::NEVER, |change| change.0);
        self.bars_at(at).next_line(at).min(change)
    }

    pub fn next_beat(&self, at: Time) -> Time {
        self.bars_at(at).next_beat(at).min(self.next_line(at))
    }

    pub fn is_line(&self, at: Time) -> bool {
        self.next_line(at) == at
    }

    pub fn position(&self, at: Time) -> Position {
        self.bars_at(at).position(at)
    }
}
