//! One sample, sounding.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_4};
use std::ops::Range;
use std::sync::Arc;

use super::envelope::{Envelope, EnvelopeShape, Lfo};
use super::filter::LowPass;
use super::sample::{Head, Sample};
use super::{BLOCK, from_decibels, mix};
use crate::music::Key;

/// Seconds for a fade through the whole range: quick, but no click.
const FADE: f32 = 0.06;
/// About -84 dB.
const INAUDIBLE: f32 = 6e-5;
/// In cents above 8.176 Hz. A filter that is this open is left out.
pub const OPEN: f32 = 13_500.0;

/// How far something moves each of these: in cents, cents and decibels.
#[derive(Clone, Copy, Default)]
pub struct Depths {
    pub pitch: f32,
    pub cutoff: f32,
    pub volume: f32,
}

/// All that a voice is made from.
pub struct Patch {
    /// Whoever gives it keeps a share, so that no voice frees it.
    pub sample: Arc<Sample>,
    pub frames: Range<usize>,
    pub looped: Option<Range<usize>>,
    pub leaves_loop: bool,
    pub cents: f32,
    pub gain: f32,
    /// From -1 to 1.
    pub pan: f32,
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
}

/// What the channel does to all its voices.
#[derive(Clone, Copy, Default)]
pub struct ChannelShaping {
    pub gain: f32,
    pub pan: f32,
    pub cents: f32,
    pub vibrato: f32,
    /// Cents by which filters that are partly closed are opened.
    pub brightness: f32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum KeyHold {
    Down,
    /// The key is up, and a pedal holds the note.
    Pedalled,
    Released,
    Fading,
}

pub struct SampleVoice {
    pub patch: Patch,
    pub key: Key,
    pub hold: KeyHold,
    pub is_caught_by_sostenuto: bool,
    /// It runs so many frames behind the channel's blocks, so that it starts on its own frame.
    offset: usize,
    head: Head,
    volume: Envelope,
    sweep: Envelope,
    filter: LowPass,
    tuned_to: f32,
    /// The pan that was last worked out, and its gains.
    panned: (f32, [f32; 2]),
    gains: Option<[f32; 2]>,
    /// A note that is let go in its first block still gets that.
    has_sounded: bool,
}

impl Patch {
    /// As it is, to its end.
    pub fn one_shot(sample: Arc<Sample>, gain: f32, pan: f32) -> Patch {
        let volume = EnvelopeShape { sustain: 1.0, decay: 1.0, release: 1000.0, ..EnvelopeShape::default() };
        Patch {
            frames: 0..sample.frames.len(),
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
        }
    }
}

impl SampleVoice {
    pub fn new(mut patch: Patch, key: Key, offset: usize) -> SampleVoice {
        patch.volume.release = patch.volume.release.max(FADE);
        // A resonance's peak is half made up for, as the format asks.
        patch.gain *= from_decibels(-patch.resonance / 2.0) / 32_768.0;
        SampleVoice {
            key,
            hold: KeyHold::Down,
            is_caught_by_sostenuto: false,
            offset,
            head: Head::at(patch.frames.start),
            volume: Envelope::new(patch.volume),
            sweep: Envelope::new(patch.sweep.0),
            filter: LowPass::default(),
            tuned_to: f32::INFINITY,
            panned: (f32::INFINITY, [0.0; 2]),
            gains: (!patch.is_abrupt).then_some([0.0; 2]),
            has_sounded: false,
            patch,
        }
    }

    pub fn is_new(&self) -> bool {
        !self.has_sounded
    }

    pub fn release(&mut self) {
        self.hold = if self.hold == KeyHold::Fading { KeyHold::Fading } else { KeyHold::Released };
    }

    pub fn fade(&mut self) {
        self.hold = KeyHold::Fading;
    }

    /// How much it would be missed. One that is still rising counts as it will be.
    pub fn audibility(&self) -> f32 {
        let level = if self.volume.is_rising() || self.is_new() { 1.0 } else { self.volume.gain() };
        // A sample that does not loop has its decay recorded in it.
        let left = 1.0 - self.head.frame() as f32 / self.patch.frames.end as f32;
        self.patch.gain
            * level
            * if self.patch.looped.is_some() { 1.0 } else { left * left }
            * if self.hold == KeyHold::Released { 0.5 } else { 1.0 }
    }

    /// Adds its next block to the channel's next two, and tells whether it goes on.
    // Inlined into its caller, it takes a quarter longer.
    #[inline(never)]
    pub fn render(&mut self, bus: &mut [[f32; 2 * BLOCK]; 2], shaping: &ChannelShaping, rate: f32) -> bool {
        let seconds = BLOCK as f32 / rate;
        if matches!(self.hold, KeyHold::Released | KeyHold::Fading) && self.has_sounded {
            self.volume.release_within(if self.hold == KeyHold::Fading { FADE } else { f32::INFINITY });
            self.sweep.release();
        }
        self.has_sounded = true;
        self.volume.advance(seconds);
        self.sweep.advance(seconds);
        let patch = &mut self.patch;
        let (tremolo, vibrato) = (patch.tremolo.0.advance(seconds), patch.vibrato.0.advance(seconds));
        if self.volume.is_rising() && self.volume.level == 0.0 {
            return true;
        }
        let moved =
            |depth: fn(&Depths) -> f32| self.sweep.level * depth(&patch.sweep.1) + tremolo * depth(&patch.tremolo.1);
        let cents =
            patch.cents + shaping.cents + moved(|depths| depths.pitch) + vibrato * (patch.vibrato.1 + shaping.vibrato);
        let cutoff = patch.cutoff + shaping.brightness + moved(|depths| depths.cutoff);
        let swell = moved(|depths| depths.volume);
        let speed = ((cents / 1200.0).exp2() * patch.sample.rate as f32 / rate).min(1024.0);
        let looped = patch
            .looped
            .as_ref()
            .filter(|_| !patch.leaves_loop || matches!(self.hold, KeyHold::Down | KeyHold::Pedalled));
        let frames = &patch.sample.frames[..looped.map_or(patch.frames.end, |looped| looped.end)];
        let mut sound = self.head.read(frames, looped.map(|looped| looped.start), speed);
        let has_ended = looped.is_none() && self.head.frame() >= frames.len();
        if cutoff < OPEN || patch.resonance > 0.0 || self.tuned_to.is_finite() {
            if (cutoff - self.tuned_to).abs() > 5.0 {
                self.tuned_to = cutoff;
                self.filter.tune(
                    8.176 * (cutoff.clamp(1500.0, OPEN) / 1200.0).exp2() / rate,
                    FRAC_1_SQRT_2 * from_decibels(patch.resonance),
                );
            }
            self.filter.apply(&mut sound);
        }
        let pan = (patch.pan + shaping.pan).clamp(-1.0, 1.0);
        if pan != self.panned.0 {
            let (right, left) = ((pan + 1.0) * FRAC_PI_4).sin_cos();
            self.panned = (pan, [left.max(0.0), right]);
        }
        let level = patch.gain * self.volume.gain() * if swell == 0.0 { 1.0 } else { from_decibels(swell) };
        let is_over = !self.volume.is_rising() && level * 32_768.0 < INAUDIBLE;
        let gains = self.panned.1.map(|side| if is_over { 0.0 } else { side * level * shaping.gain });
        let before = self.gains.replace(gains).unwrap_or(gains);
        for (side, bus) in bus.iter_mut().enumerate() {
            mix(&mut bus[self.offset..], &sound, (before[side], gains[side]));
        }
        !is_over && !has_ended
    }
}
