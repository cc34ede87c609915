//! Where a tempo or a metre came from, so that one which was only inherited can give way to a later change on stage.

use super::{Metre, Tempo};

/// The order in which declarations and changes on stage were made.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Stamp(pub u64);

/// The top-level declaration that a value was taken from, unless it was written in the music. It is no part of the value.
#[derive(Debug, Clone, Copy, Default)]
pub struct Inheritance(pub Option<Stamp>);

impl PartialEq for Inheritance {
    fn eq(&self, _: &Inheritance) -> bool {
        true
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct StageChange<T> {
    pub since: Stamp,
    pub value: T,
}

impl<T> StageChange<T> {
    pub fn supersedes(&self, inheritance: Inheritance) -> bool {
        inheritance.0.is_some_and(|declared| declared < self.since)
    }
}

/// The latest of each. A program has none.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct StageChanges {
    pub tempo: Option<StageChange<Tempo>>,
    pub metre: Option<StageChange<Metre>>,
}
