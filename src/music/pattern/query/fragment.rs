//! What a pattern answers with.

use std::ops::RangeInclusive;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Span;
use crate::music::pattern::item::Item;
use crate::music::pattern::{Frac, NoteStyle, Stretch};
use crate::music::{Knob, Pitch, Scale, Stated};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Atom<'a> {
    Number(Frac),
    Pitch(Pitch),
    Scale(&'a Scale),
    Message(&'a Stated),
    Knob(Knob),
}

impl Item {
    #[inline]
    pub(in crate::music::pattern) fn atom(&self) -> Atom<'_> {
        match self {
            Item::Number(number) => Atom::Number(*number),
            Item::Pitch(pitch) => Atom::Pitch(*pitch),
            Item::Scale(scale) => Atom::Scale(scale),
            Item::Message(stated) => Atom::Message(stated),
            Item::Knob(knob) => Atom::Knob(*knob),
        }
    }
}

/// As much of a note, or of a signal, as lies in what was asked for.
#[derive(Debug, Clone, Copy)]
pub struct Fragment<'a> {
    /// `None` for a signal.
    pub whole: Option<Stretch>,
    pub part: Stretch,
    pub value: Atom<'a>,
    pub style: NoteStyle<&'a Scale>,
    pub place: Span,
}

pub type Fragments<'a> = Vec<Fragment<'a>>;

impl<'a> Fragment<'a> {
    #[inline]
    pub(super) fn plain(whole: Option<Stretch>, part: Stretch, value: Atom<'a>, place: Span) -> Fragment<'a> {
        Fragment { whole, part, value, style: NoteStyle::default(), place }
    }

    /// The note, if this piece has its start.
    #[inline]
    pub fn onset(&self) -> Option<Stretch> {
        self.whole.filter(|whole| whole.begin == self.part.begin)
    }

    #[inline]
    pub fn extent(&self) -> Stretch {
        self.whole.unwrap_or(self.part)
    }

    #[inline]
    pub fn map_time(&mut self, change: impl Fn(Stretch) -> Stretch) {
        (self.whole, self.part) = (self.whole.map(&change), change(self.part));
    }

    #[inline]
    pub fn pitch(&self) -> Result<Pitch> {
        match self.value {
            Atom::Pitch(pitch) => Ok(pitch),
            _ => Pitch::degree(self.number().floor()).map_err(|error| error.or_at(self.place)),
        }
    }

    /// The checker lets only numbers come here.
    #[inline]
    pub fn number(&self) -> Frac {
        if let Atom::Number(number) = self.value { number } else { Frac::ONE }
    }

    /// Its number, which is for `what` and must be in `range`.
    pub fn bounded(&self, what: &str, range: RangeInclusive<i64>) -> Result<i64> {
        let number = self.number().floor();
        if !range.contains(&number) {
            let message = format!("expected {what} to be from {} to {}, found {number}", range.start(), range.end());
            return Err(Diagnostic::error(message).at(self.place, "here"));
        }
        Ok(number)
    }
}
