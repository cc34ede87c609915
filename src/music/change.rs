//! What can be done to every note of some music.

use super::{Note, Stated, Time, Velocity};
use crate::base::diagnostic::Result;

/// In percent: enough to take the softest note to the loudest.
pub const MOST_GAIN: i64 = 12_700;

#[derive(Debug, Clone, Copy)]
pub enum Change<'a> {
    Moved {
        steps: i64,
        semitones: i64,
    },
    /// Every length is so many times as long.
    Stretched {
        numerator: i64,
        denominator: i64,
    },
    Struck(Velocity),
    /// Every velocity at so many percent.
    Gained(i64),
    /// These are stated in every part.
    Stating(&'a [Stated]),
}

impl Change<'_> {
    pub fn note(self, note: &Note) -> Result<Note> {
        match self {
            Change::Moved { steps, semitones } => note.moved(steps, semitones),
            Change::Stretched { numerator, denominator } => note.stretched(numerator, denominator),
            Change::Struck(velocity) => Ok(note.struck_at(velocity)),
            Change::Gained(percent) => Ok(note.gained(Velocity::DEFAULT, percent)),
            Change::Stating(_) => Ok(note.clone()),
        }
    }

    pub fn time(self, time: Time) -> Time {
        if let Change::Stretched { numerator, denominator } = self { time.scaled(numerator, denominator) } else { time }
    }

    pub fn stated(&self) -> &[Stated] {
        if let Change::Stating(stated) = self { stated } else { &[] }
    }
}
