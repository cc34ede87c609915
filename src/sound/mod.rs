//! The General MIDI synth, which the audio device and WAV files share. It plays waveforms and samples: the built-in ones,
//! a SoundFont's, a kit's or a [`library`]'s. A [`strip`] is one channel with its [`voice`]s, and the [`master`] mixes the
//! strips.
//!
//! It is handed its samples. Once it is made it neither allocates nor frees, unless it may [load](SampleLoading) them.

#![cfg_attr(not(feature = "audio"), allow(dead_code, reason = "only files are rendered"))]

mod controllers;
mod decode;
mod echo;
mod envelope;
mod filter;
mod font;
mod keyboard;
mod kit;
mod library;
mod master;
mod own_sample;
mod part_mix;
mod patch;
mod preload;
pub mod render;
mod room;
mod sample;
mod shaper;
mod shaping;
mod sounds;
mod stretch;
mod strip;
mod synth;
mod voice;
mod voices;
pub mod wav;
mod wave;

use std::sync::Arc;

use crate::music::{Channel, Tempo, Velocity};
use crate::sequence::score::{SynthCue, Wire};

pub use decode::{ENDINGS, ends_like_sound};
pub use font::{DRUM_BANK, Font, FontBytes, SampleLoading};
pub use kit::{Drum, Kit, drum_named};
pub use library::{Library, SampleFolder, SoundPath};
pub use own_sample::OwnSample;
pub use preload::PartModes;
#[cfg(target_family = "wasm")]
pub use sample::Sample;
pub use sounds::Sounds;
#[cfg_attr(not(feature = "audio"), allow(unused_imports))]
pub use synth::Synth;

/// Frames that are worked out together. Envelopes and controllers move in straight lines from one block to the next.
pub const BLOCK: usize = 64;

type Block = [f32; BLOCK];
/// Left and right.
type Stereo = [Block; 2];

const SILENCE: Stereo = [[0.0; BLOCK]; 2];

/// The greatest level of a voice's frames, before its gain.
const FULL_SCALE: f32 = 32_768.0;

/// What the synth is told. Whoever sends one keeps a share of all that is in it, so that the synth frees nothing.
#[derive(Clone)]
pub enum SynthOrder {
    Midi(Wire),
    Tempo(Tempo),
    /// With the sample that it asks for. The tempo is for a synth that has come late.
    Cue {
        channel: Channel,
        cue: Arc<SynthCue>,
        sample: Option<Arc<OwnSample>>,
        tempo: Tempo,
    },
}

impl SynthOrder {
    /// It is for the note-on that follows, and of no use without that.
    pub fn announces_note(&self) -> bool {
        matches!(self, SynthOrder::Cue { cue, .. } if matches!(**cue, SynthCue::Strike(_)))
    }

    /// `None` if it is for all.
    fn channel(&self) -> Option<Channel> {
        match *self {
            SynthOrder::Midi(wire) if wire.kind() != 0xf0 => Some(wire.channel()),
            SynthOrder::Cue { channel, .. } => Some(channel),
            SynthOrder::Midi(_) | SynthOrder::Tempo(_) => None,
        }
    }
}

/// How time passes for a channel.
#[derive(Clone, Copy)]
struct BlockTime {
    /// In frames a second.
    rate: f32,
    /// Of half of that, in octaves above 1 Hz.
    top_octave: f32,
    /// The length of a block.
    seconds: f32,
    beats: f64,
}

impl BlockTime {
    fn new(rate: f32, tempo: Tempo) -> BlockTime {
        let beats = BLOCK as f64 / f64::from(rate) * tempo.bpm() / 60.0;
        BlockTime { rate, top_octave: rate.log2() - 1.0, seconds: BLOCK as f32 / rate, beats }
    }
}

/// Adds `sound` at a gain that moves from one value to another.
#[inline]
fn mix(sum: &mut [f32], sound: &Block, (from, to): (f32, f32)) {
    const PROGRESS: Block = {
        let mut progress = [0.0; BLOCK];
        let mut index = 0;
        while index < BLOCK {
            progress[index] = (index + 1) as f32 / BLOCK as f32;
            index += 1;
        }
        progress
    };
    for ((sum, sample), progress) in sum[..BLOCK].iter_mut().zip(sound).zip(&PROGRESS) {
        *sum += sample * (from + (to - from) * progress);
    }
}

/// The SoundFont format's curve, from 0 to 1.
fn concave(share: f32) -> f32 {
    (-(1.0 - share).log10() * 40.0 / 96.0).min(1.0)
}

fn from_velocity(velocity: Velocity) -> f32 {
    (f32::from(velocity.get()) / 127.0).powi(2)
}

fn from_decibels(decibels: f32) -> f32 {
    (decibels * (std::f32::consts::LOG2_10 / 20.0)).exp2()
}
