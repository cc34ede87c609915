//! The things that music is made of. Nothing here knows of syntax or I/O.

pub mod general_midi;
mod midi;
mod note;
mod pitch;
mod section;
mod setting;
mod store;
mod time;

use std::sync::Arc;

pub use midi::{Channel, Control, Key, Port, Route, Velocity};
pub use note::{Curve, Label, Note, Sound};
pub use pitch::{Anchor, LETTERS, MODES, Mode, Pitch, Scale};
pub use section::{Part, Section, Shape};
pub use setting::{Setting, Settings};
pub use store::{Budget, Store, check_weight};
pub use time::{Tempo, Time};

pub type Name = Arc<str>;

/// A built-in name that stands for one value.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Constant {
    Int(i64),
    Pitch(Pitch),
    Mode(Mode),
}

impl Constant {
    pub fn all() -> impl Iterator<Item = (&'static str, Constant)> {
        let letters = LETTERS.into_iter().map(|(name, semitone)| (name, Constant::Pitch(Pitch::letter(semitone))));
        let modes = MODES.into_iter().map(|(name, mode)| (name, Constant::Mode(mode)));
        let drums = general_midi::drums().map(|(name, key)| (name, Constant::Pitch(Pitch::drum(key))));
        let programs = general_midi::programs().map(|(name, program)| (name, Constant::Int(program.into())));
        letters.chain(modes).chain(drums).chain(programs)
    }

    pub fn named(name: &str) -> Option<Constant> {
        Self::all().find(|&(candidate, _)| candidate == name).map(|(_, constant)| constant)
    }
}
