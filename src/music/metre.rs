//! Metres, and where their bar lines are.

use std::fmt;

use super::{Ratio, Time};
use crate::base::diagnostic::{Diagnostic, Result};

/// So many notes of one value in a bar.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Metre {
    count: u8,
    /// 4 for quarter notes: a power of two up to 64.
    unit: u8,
}

impl Default for Metre {
    fn default() -> Self {
        Metre::of_beats(4)
    }
}

impl Metre {
    pub fn new(ratio: Ratio) -> Result<Metre> {
        let count = u8::try_from(ratio.numerator()).ok().filter(|&count| count > 0);
        let unit = u8::try_from(ratio.denominator()).ok().filter(|unit| unit.is_power_of_two() && *unit <= 64);
        count.zip(unit).map(|(count, unit)| Metre { count, unit }).ok_or_else(|| {
            Diagnostic::error(format!("there is no metre {}", ratio.as_fraction()))
                .hint("a metre is 1 to 255 notes over 1, 2, 4, 8, 16, 32 or 64, such as `3/4` or `7/8`")
        })
    }

    pub const fn of_beats(count: u8) -> Metre {
        Metre { count, unit: 4 }
    }

    /// The metre of one bar of `length`, in this metre's notes if they fit.
    pub fn cut_to(self, length: Time) -> Option<Metre> {
        let (count, unit) = length.ratio(Time::WHOLE_NOTE);
        let finer = (i64::from(self.unit) / unit).max(1);
        let spelt = |finer: i64| Metre::new(Ratio::new(count.checked_mul(finer)?, unit * finer)?).ok();
        spelt(finer).or_else(|| spelt(1))
    }

    pub fn count(self) -> u8 {
        self.count
    }

    pub fn unit(self) -> u8 {
        self.unit
    }

    /// Its count, if that is of quarter notes.
    pub fn beats(self) -> Option<u8> {
        (self.unit == 4).then_some(self.count)
    }

    pub fn bar(self) -> Time {
        Time::WHOLE_NOTE.scaled(self.count.into(), self.unit.into())
    }

    /// What a metronome counts: dotted notes in 6/8, 9/8, 12/8 and their kin.
    pub fn click(self) -> Time {
        let is_compound = self.count > 3 && self.count.is_multiple_of(3) && self.unit >= 8;
        Time::WHOLE_NOTE.scaled(if is_compound { 3 } else { 1 }, self.unit.into())
    }
}

impl fmt::Display for Metre {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}/{}", self.count, self.unit)
    }
}

/// How a metre is stated.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct MetreChange {
    pub metre: Metre,
    /// A bar starts here even if the metre is as before, as at a label.
    pub starts_bar: bool,
}

impl From<Metre> for MetreChange {
    fn from(metre: Metre) -> MetreChange {
        MetreChange { metre, starts_bar: false }
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Bars {
    /// A bar line, and the number of the bar that starts there, from 1.
    origin: (Time, i64),
    metre: Metre,
    length: Time,
}

/// A bar, from 1, and the time into it.
#[derive(Debug, Clone, Copy)]
pub struct Position(i64, Time);

impl Position {
    pub fn bar(self) -> i64 {
        self.0
    }

    pub fn into_bar(self) -> Time {
        self.1
    }
}

impl Bars {
    pub fn new(metre: Metre) -> Bars {
        Bars { origin: (Time::ZERO, 1), metre, length: metre.bar() }
    }

    pub fn metre(&self) -> Metre {
        self.metre
    }

    /// The first bar line at or after `at`.
    pub fn next_line(&self, at: Time) -> Time {
        self.origin.0 + (at - self.origin.0).round_up(self.length)
    }

    /// The last bar line at or before `at`.
    pub fn last_line(&self, at: Time) -> Time {
        at - self.position(at).1
    }

    /// Beats count from the bar line, so the last of a bar may be short.
    pub fn next_beat(&self, at: Time) -> Time {
        (self.last_line(at) + self.position(at).1.round_up(Time::BEAT)).min(self.next_line(at))
    }

    pub fn is_line(&self, at: Time) -> bool {
        self.next_line(at) == at
    }

    pub fn position(&self, at: Time) -> Position {
        let elapsed = at - self.origin.0;
        Position(self.origin.1 + elapsed.count(self.length), elapsed.modulo(self.length))
    }

    /// A new metre starts a new bar. Tells whether anything changed.
    pub fn change(&mut self, at: Time, MetreChange { metre, starts_bar }: MetreChange) -> bool {
        let changes = metre != self.metre || starts_bar && !self.is_line(at);
        if changes {
            *self = Bars { origin: (at, self.position(self.next_line(at)).0), ..Bars::new(metre) };
        }
        changes
    }

    pub fn restart_at(&mut self, first_line: Time) {
        self.origin = (first_line, 1);
    }
}

/// `bar 3`, or `bar 3, beat 2.5`, both counted from 1.
impl fmt::Display for Position {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Position(bar, Time::ZERO) => write!(out, "bar {bar}"),
            Position(bar, into) => write!(out, "bar {bar}, beat {}", (into.as_beats() * 100.0 + 100.0).floor() / 100.0),
        }
    }
}
