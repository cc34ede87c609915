//! What a font or a kit gives a voice to play.

use std::ops::Range;
use std::sync::Arc;

use super::SampleLoading;
use super::controllers::Controllers;
use super::envelope::{EnvelopeShape, Lfo};
use super::sample::Sample;
use super::shaping::Replaced;
use crate::music::{Key, PartMode, Velocity};

/// What a font or a kit is asked.
#[derive(Clone, Copy)]
pub struct NoteRequest<'a> {
    pub mode: PartMode,
    pub controllers: &'a Controllers,
    pub key: Key,
    pub velocity: Velocity,
    pub loading: SampleLoading,
}

/// In cents above 8.176 Hz. A filter that is this open is left out.
pub const OPEN: f32 = 13_500.0;

/// How far something moves each of these: in cents, cents and decibels.
#[derive(Clone, Copy, Default)]
pub struct Depths {
    pub pitch: f32,
    pub cutoff: f32,
    pub volume: f32,
}

/// A kit's hats end one another, and take their turn with a font's.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Hat {
    OfKit,
    OfFont,
}

/// All that a voice is made from.
pub struct Patch {
    /// `None` for a waveform. Whoever gives it keeps a share, so that no voice frees it.
    pub sample: Option<Arc<Sample>>,
    pub frames: Range<usize>,
    pub looped: Option<Range<usize>>,
    pub leaves_loop: bool,
    pub cents: f32,
    pub gain: f32,
    /// The sides are at -1 and 1.
    pub pan: f32,
    /// To the reverb and to the chorus, over the channel's.
    pub sends: [f32; 2],
    pub replaced: Replaced,
    pub cutoff: f32,
    pub resonance: f32,
    pub volume: EnvelopeShape,
    pub sweep: (EnvelopeShape, Depths),
    pub tremolo: (Lfo, Depths),
    pub vibrato: (Lfo, f32),
    /// Unless it is 0, it ends the other keys of its group.
    pub group: i32,
    /// It starts from silence of itself, so its first block needs no ramp.
    pub is_abrupt: bool,
    pub hat: Option<Hat>,
}

impl Patch {
    /// As it is, to its end.
    pub fn one_shot(sample: Option<Arc<Sample>>, gain: f32, pan: f32) -> Patch {
        let volume = EnvelopeShape::steady(1000.0);
        Patch {
            frames: 0..sample.as_ref().map_or(0, |sample| sample.frames.len()),
            sample,
            looped: None,
            leaves_loop: false,
            cents: 0.0,
            gain,
            pan,
            cutoff: OPEN,
            resonance: 0.0,
            volume,
            sweep: (volume, Depths::default()),
            tremolo: Default::default(),
            vibrato: Default::default(),
            group: 0,
            is_abrupt: true,
            hat: None,
            sends: [0.0; 2],
            replaced: Replaced::default(),
        }
    }

    /// Whether striking it ends `other`.
    pub fn chokes(&self, other: &Patch) -> bool {
        let are_hats = self.hat.zip(other.hat).is_some_and(|hats| hats != (Hat::OfFont, Hat::OfFont));
        are_hats || self.group != 0 && self.group == other.group
    }
}
