//! What a score says of the tempo and the metre.

use super::Score;
use crate::music::{Inheritance, Metre, MetreChange, StageChange, Tempo, Time};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum GivenBy {
    /// A section's settings.
    Setting(Inheritance),
    Label,
}

/// A tempo or a metre, as the music gives it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Given<T> {
    pub value: T,
    pub by: GivenBy,
}

impl<T: Copy> Given<T> {
    pub fn is_label(self) -> bool {
        self.by == GivenBy::Label
    }

    pub fn is_inherited(self) -> bool {
        matches!(self.by, GivenBy::Setting(Inheritance(Some(_))))
    }

    pub fn is_superseded_by(self, change: Option<StageChange<T>>) -> bool {
        matches!((self.by, change), (GivenBy::Setting(inheritance), Some(change)) if change.supersedes(inheritance))
    }

    /// With the stage's value, if that has superseded its own.
    pub fn after(self, change: Option<StageChange<T>>) -> Given<T> {
        let superseding = change.filter(|_| self.is_superseded_by(change));
        Given { value: superseding.map_or(self.value, |change| change.value), ..self }
    }
}

impl From<Given<Metre>> for MetreChange {
    fn from(given: Given<Metre>) -> MetreChange {
        MetreChange { metre: given.value, starts_bar: given.is_label() }
    }
}

/// The tempo and the metre, of which there is one for all the music.
pub trait Conducted: Copy + PartialEq {
    /// In order of time.
    fn given_in(score: &Score) -> &[(Time, Given<Self>)];

    /// Up to where in a score one counts as its opening value.
    fn opening_ends(score: &Score) -> Time;
}

impl Conducted for Tempo {
    fn given_in(score: &Score) -> &[(Time, Given<Tempo>)] {
        &score.tempos
    }

    fn opening_ends(_: &Score) -> Time {
        Time::ZERO
    }
}

impl Conducted for Metre {
    fn given_in(score: &Score) -> &[(Time, Given<Metre>)] {
        &score.metres
    }

    fn opening_ends(score: &Score) -> Time {
        score.pickup
    }
}

/// Whether going round a list of them can change anything.
pub(super) fn moves<T: Conducted>(given: &[(Time, Given<T>)]) -> bool {
    given.iter().any(|(_, each)| each.is_label() || each.value != given[0].1.value)
}

impl Score {
    /// The last that it gives up to `offset`, with its place.
    pub fn given_up_to<T: Conducted>(&self, offset: Time) -> Option<(Time, Given<T>)> {
        let given = T::given_in(self);
        given[..given.partition_point(|each| each.0 <= offset)].last().copied()
    }

    /// For the metre, that of its first whole bar.
    pub fn opening<T: Conducted>(&self) -> Option<Given<T>> {
        self.given_up_to(T::opening_ends(self)).map(|(_, given)| given)
    }

    /// The last value to which it moves away from its opening.
    pub fn destination<T: Conducted>(&self) -> Option<T> {
        let opening = self.opening::<T>().map(|given| given.value);
        let later = T::given_in(self).iter().rev().take_while(|each| each.0 > T::opening_ends(self));
        later.map(|each| each.1.value).find(|&value| Some(value) != opening)
    }
}
