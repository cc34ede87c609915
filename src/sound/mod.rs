//! The General MIDI synth, which the audio device and WAV files share. It plays samples: the built-in ones, a
//! SoundFont's, or a kit's. A [`strip`] is one channel with its [`voice`]s, and the [`master`] mixes the strips.
//!
//! It is handed its samples. Once it is made it neither allocates nor frees, unless it may [load](SampleLoading) them.

#![cfg_attr(not(feature = "audio"), allow(dead_code, reason = "only files are rendered"))]

mod controllers;
mod decode;
mod envelope;
mod filter;
mod font;
mod keyboard;
mod kit;
mod master;
mod patch;
mod preload;
pub mod render;
mod room;
mod sample;
mod shaping;
mod sounds;
mod strip;
mod synth;
mod voice;

pub use decode::ENDINGS;
pub use font::{DRUM_BANK, Font, FontBytes, SampleLoading};
pub use kit::{Drum, Kit, drum_named};
pub use preload::PartModes;
pub use sounds::Sounds;
#[cfg_attr(not(feature = "audio"), allow(unused_imports))]
pub use synth::Synth;

/// Frames that are worked out together. Envelopes and controllers move in straight lines from one block to the next.
pub const BLOCK: usize = 64;

type Block = [f32; BLOCK];
/// Left and right.
type Stereo = [Block; 2];

const SILENCE: Stereo = [[0.0; BLOCK]; 2];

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

fn from_decibels(decibels: f32) -> f32 {
    (decibels * (std::f32::consts::LOG2_10 / 20.0)).exp2()
}
