//! The values in a pattern.

use std::hash::{Hash, Hasher};

use super::Frac;
use crate::base::source::Span;
use crate::music::{Knob, Pitch, Scale, Stated};

#[derive(Debug, Clone)]
pub enum Item {
    Number(Frac),
    Pitch(Pitch),
    Scale(Scale),
    Message(Stated),
    /// Only where a controller follows it.
    Knob(Knob),
}

impl Hash for Item {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        match self {
            Item::Number(number) => (0, number).hash(hasher),
            Item::Pitch(pitch) => (1, pitch).hash(hasher),
            Item::Scale(scale) => (2, scale).hash(hasher),
            Item::Knob(knob) => (3, knob).hash(hasher),
            Item::Message(stated) => format!("{stated:?}").hash(hasher),
        }
    }
}

/// Where something was written, which is no part of its value.
#[derive(Debug, Clone, Copy)]
pub struct WrittenAt(pub Span);

impl Hash for WrittenAt {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}
