//! Where the bar lines are.

use crate::music::Time;

#[derive(Debug, Clone, Copy)]
pub struct Bars {
    /// A bar line, and the number of the bar that starts there, from 1.
    origin: (Time, i64),
    beats: u8,
}

impl Default for Bars {
    fn default() -> Self {
        Bars { origin: (Time::ZERO, 1), beats: 4 }
    }
}

impl Bars {
    pub fn beats(&self) -> u8 {
        self.beats
    }

    fn length(&self) -> Time {
        Time::beats(self.beats.into())
    }

    /// The first bar line at or after `at`.
    pub fn next_line(&self, at: Time) -> Time {
        self.origin.0 + (at - self.origin.0).round_up(self.length())
    }

    pub fn next_beat(&self, at: Time) -> Time {
        self.origin.0 + (at - self.origin.0).round_up(Time::BEAT)
    }

    pub fn is_line(&self, at: Time) -> bool {
        self.next_line(at) == at
    }

    /// The bar, from 1, and the time into it.
    pub fn position(&self, at: Time) -> (i64, Time) {
        let elapsed = at - self.origin.0;
        (self.origin.1 + elapsed.count(self.length()), elapsed.modulo(self.length()))
    }

    /// A new metre starts a new bar.
    pub fn set_beats(&mut self, at: Time, beats: u8) {
        if beats != self.beats {
            *self = Bars { origin: (at, self.position(self.next_line(at)).0), beats };
        }
    }

    pub fn restart_at(&mut self, first_line: Time) {
        self.origin = (first_line, 1);
    }
}
