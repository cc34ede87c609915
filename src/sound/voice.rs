//! One sample, sounding.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_4};

use super::controllers::Controllers;
use super::envelope::{Envelope, Lfo};
use super::filter::LowPass;
use super::font::Articulation;
use super::patch::{Depths, OPEN, Patch};
use super::sample::Head;
use super::shaping::{Buses, ChannelShaping, Replaced};
use super::{BLOCK, from_decibels, mix};
use crate::music::Key;

/// Seconds for a fade through the whole range: quick, but no click.
const FADE: f32 = 0.06;
/// About -84 dB.
const INAUDIBLE: f32 = 6e-5;

/// A way into a note's pitch, in a straight line.
#[derive(Clone, Copy, Default)]
pub struct Glide {
    cents: f32,
    cents_a_second: f32,
}

impl Glide {
    /// From so many cents away.
    pub fn over(cents: f32, seconds: f32) -> Glide {
        if seconds > 0.0 { Glide { cents, cents_a_second: cents.abs() / seconds } } else { Glide::default() }
    }

    fn advance(&mut self, seconds: f32) -> f32 {
        self.cents = (self.cents.abs() - self.cents_a_second * seconds).max(0.0).copysign(self.cents);
        self.cents
    }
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
    /// What gives the patch again, if a controller can change it.
    articulation: Option<Articulation>,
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
    /// Of the two sides and the two sends, at the end of the last block.
    gains: Option<[f32; 4]>,
    glide: Glide,
    /// A note that is let go in its first block still gets that.
    has_sounded: bool,
}

fn made_playable(mut patch: Patch) -> Patch {
    patch.volume.release = patch.volume.release.max(FADE);
    // A resonance's peak is half made up for, as the format asks.
    patch.gain *= from_decibels(-patch.resonance / 2.0) / 32_768.0;
    patch
}

impl SampleVoice {
    pub fn new(patch: Patch, articulation: Option<Articulation>, key: Key, glide: Glide, offset: usize) -> SampleVoice {
        let patch = made_playable(patch);
        SampleVoice {
            articulation,
            key,
            glide,
            hold: KeyHold::Down,
            is_caught_by_sostenuto: false,
            offset,
            head: Head::at(patch.frames.start),
            volume: Envelope::new(patch.volume),
            sweep: Envelope::new(patch.sweep.0),
            filter: LowPass::default(),
            tuned_to: f32::INFINITY,
            panned: (f32::INFINITY, [0.0; 2]),
            gains: (!patch.is_abrupt).then_some([0.0; 4]),
            has_sounded: false,
            patch,
        }
    }

    /// Takes what its font's modulators make of the controllers now. Its place in the sample and in its waves stays.
    pub fn follow(&mut self, controllers: &Controllers) {
        let own = &mut self.patch;
        let Some(mut moved) =
            self.articulation.as_ref().and_then(|articulation| articulation.patch(&own.sample, controllers))
        else {
            return;
        };
        moved.tremolo.0 = Lfo { hertz: moved.tremolo.0.hertz, ..own.tremolo.0 };
        moved.vibrato.0 = Lfo { hertz: moved.vibrato.0.hertz, ..own.vibrato.0 };
        if moved.resonance != own.resonance && self.tuned_to.is_finite() {
            self.tuned_to = f32::MAX;
        }
        *own = made_playable(Patch { hat: own.hat, ..moved });
        self.volume.reshape(own.volume);
        self.sweep.reshape(own.sweep.0);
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
    pub fn render(&mut self, buses: &mut Buses, channel: &ChannelShaping, rate: f32) -> bool {
        let shaping =
            if self.patch.replaced == Replaced::default() { *channel } else { channel.without(self.patch.replaced) };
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
        let sweep =
            if patch.sweep.1.pitch == 0.0 && patch.sweep.1.cutoff == 0.0 { 0.0 } else { self.sweep.modulation() };
        let moved = |depth: fn(&Depths) -> f32| sweep * depth(&patch.sweep.1) + tremolo * depth(&patch.tremolo.1);
        let bent = shaping.cents() + self.glide.advance(seconds) + vibrato * (patch.vibrato.1 + shaping.vibrato());
        let cents = patch.cents + bent + moved(|depths| depths.pitch);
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
        let [left, right] = self.panned.1.map(|side| if is_over { 0.0 } else { side * level * shaping.gain() });
        // The channel's send is of both sides, and this makes up the difference.
        let [reverb, chorus] = [0, 1].map(|effect| {
            ((shaping.sends[effect] + patch.sends[effect]).max(0.0) - channel.sends[effect]) * (left + right)
        });
        let gains = [left, right, reverb, chorus];
        let before = self.gains.replace(gains).unwrap_or(gains);
        for (index, bus) in buses.sides.iter_mut().chain(&mut buses.sends).enumerate() {
            if (before[index], gains[index]) != (0.0, 0.0) {
                mix(&mut bus[self.offset..], &sound, (before[index], gains[index]));
                buses.sending = if index < 2 { buses.sending } else { 32 };
            }
        }
        !is_over && !has_ended
    }
}
