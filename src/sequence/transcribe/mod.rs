//! From a song to source that a musician can read and change, for `octave import`, `:import` and `:record`.
//!
//! Each track's notes on each channel are a [`part`]. Its [`starts`] and [`ends`] go on a grid, and it is split into
//! [`voices`], which are written as [`bars`] or as [`drums`]. Those that come again are found as [`phrases`].

mod arrange;
mod bars;
mod draft;
mod drums;
mod dynamics;
mod ends;
mod items;
mod labels;
mod layers;
mod layout;
mod measures;
mod names;
mod part;
mod phrases;
mod program;
mod ramps;
mod rows;
mod spelling;
mod starts;
mod timbres;
mod typeset;
mod values;
mod voices;

pub use program::{Transcript, import, record};

use crate::music::{Metre, Time};

/// How closely the song is followed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Fidelity {
    Exact,
    /// As a musician would have typed it, on this grid or on those that are found.
    Tidy(Option<Time>),
    /// Rounded to this grid, and otherwise as it was played.
    Played(Time),
}

impl Fidelity {
    fn may_tidy(self) -> bool {
        matches!(self, Fidelity::Tidy(_))
    }
}

/// The session that the source is for, where that has names or a metre of its own.
pub struct Destination<'a> {
    pub is_declared: &'a dyn Fn(&str) -> bool,
    pub metre: Metre,
}

/// What the sections must say for themselves.
struct TopLevelSettings {
    states_scale: bool,
    /// Whether an instrument, and a volume, come from the top level.
    inherits: [bool; 2],
    /// Those are the musician's choice for this music, and are not overruled.
    keeps_sound: bool,
    /// For a channel that is sent none.
    program: Option<i16>,
    /// The bar of a pattern, unless the source states it.
    metre: Option<Metre>,
}
