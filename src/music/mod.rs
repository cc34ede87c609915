//! The things that music is made of. Nothing here knows of syntax or I/O.

mod change;
pub mod chord;
mod clip;
mod control;
mod doubt;
mod drum_mix;
pub mod euclid;
pub mod general_midi;
mod inheritance;
mod knob;
mod metre;
mod midi;
mod note;
mod packet;
mod part_mode;
mod part_timbres;
pub mod pattern;
mod pitch;
pub mod ramp;
pub mod random;
mod ratio;
mod remote;
mod section;
mod setting;
mod sound_setting;
mod stated;
mod store;
mod timbre;
mod time;

use std::sync::Arc;

pub use change::{Change, MOST_GAIN};
pub use clip::{Applied, Clip, Hit};
pub use control::Control;
pub use doubt::{Doubt, Doubts};
pub use drum_mix::DrumMix;
pub use inheritance::{Inheritance, StageChange, StageChanges, Stamp};
pub use knob::{ControlValue, Knob, KnobId, Knobs};
pub use metre::{Bars, Metre, MetreChange, Position};
pub use midi::{Channel, Key, Port, Route, Velocity};
pub use note::{Curve, Label, Note, Sound};
pub use packet::{Blob, Packet, hexadecimal, is_reset, message_size};
pub use part_mode::{PartMode, PartOrder, Standard};
pub use part_timbres::PartTimbres;
pub use pitch::{Anchor, KeySignature, LETTERS, MODES, Mode, Pitch, Scale};
pub use ratio::Ratio;
pub use remote::RemoteOrder;
pub use section::{Group, Joining, Part, Section, Shape};
pub use setting::{Setting, Takes};
pub use sound_setting::{HOW_TO_ADD_SAMPLES, SampleNames, SoundSetting, Waveform};
pub use stated::{Settings, Stated, order_messages};
pub use store::{Budget, Store, check_weight};
pub use timbre::{SampleUse, SoundName, SoundValue, Timbre};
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
        let programs = general_midi::programs().chain(general_midi::KITS);
        let programs = programs.map(|(name, program)| (name, Constant::Int(program.into())));
        letters.chain(modes).chain(drums).chain(programs)
    }

    pub fn named(name: &str) -> Option<Constant> {
        Self::all().find(|&(candidate, _)| candidate == name).map(|(_, constant)| constant)
    }
}
