//! One sample or waveform, sounding.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_4};

use super::controllers::Controllers;
use super::echo::Echoes;
use super::envelope::{Envelope, Lfo, StatedEnvelope};
use super::filter::{FilterKind, VoiceFilter};
use super::font::Articulation;
use super::part_mix::PartMix;
use super::patch::{Depths, OPEN, Patch};
use super::sample::Head;
use super::shaper::Shaper;
use super::shaping::Replaced;
use super::stretch::StretchReader;
use super::wave::Oscillator;
use super::{BLOCK, Block, BlockTime, FULL_SCALE, from_decibels, mix};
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
    pub fn between(from: Key, to: Key, seconds: f32) -> Glide {
        let cents = 100.0 * (f32::from(from.number()) - f32::from(to.number()));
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

/// How fast a stretch is read, besides what bends it.
#[derive(Clone, Copy)]
pub enum Pacing {
    /// So many times its patch's speed.
    Times(f32),
    /// So that it lasts for so many beats.
    Fitted(f64),
}

/// What makes a voice's frames.
pub enum Reader {
    /// The patch's own, with its loop.
    Patch(Head),
    /// With the beats of it that are to be skipped.
    Stretch(StretchReader, Pacing, f64),
    Wave(Oscillator),
}

/// How a note is struck, which is the same for all the voices of one layer.
#[derive(Clone, Copy)]
pub struct Onset {
    pub key: Key,
    pub layer: u8,
    pub glide: Glide,
    /// Frames into the next block.
    pub offset: usize,
    /// Which of its channel's mixes it is in.
    pub mix: usize,
    pub envelope: StatedEnvelope,
    /// Which delay line it feeds, and how much.
    pub echo: Option<(usize, f32)>,
    /// In beats, if it ends before its key is let go.
    pub held_for: Option<f64>,
}

pub struct SynthVoice {
    pub patch: Patch,
    /// What gives the patch again, if a controller can change it.
    pub articulation: Option<Articulation>,
    pub onset: Onset,
    pub hold: KeyHold,
    /// If not, it plays to its end.
    pub heeds_key: bool,
    /// Its note has not ended.
    pub is_current: bool,
    pub is_caught_by_sostenuto: bool,
    /// The most that it takes of its channel's gain.
    pub ceiling: f32,
    pub reader: Reader,
    pub shaper: Option<Shaper>,
    volume: Envelope,
    sweep: Envelope,
    filter: VoiceFilter,
    tuned_to: f32,
    /// The cents that were last worked out, and their speed; the same for the pan, and its gains.
    pitched: (f32, f32),
    panned: (f32, [f32; 2]),
    /// Of the two sides and the two sends, at the end of the last block.
    gains: Option<[f32; 4]>,
    /// A note that is let go in its first block still gets that.
    has_sounded: bool,
}

fn made_playable(mut patch: Patch) -> Patch {
    if patch.sample.is_some() {
        patch.volume.release = patch.volume.release.max(FADE);
    }
    // A resonance's peak is half made up for, as the format asks.
    patch.gain *= from_decibels(-patch.resonance / 2.0) / FULL_SCALE;
    patch
}

impl SynthVoice {
    pub fn new(patch: Patch, onset: Onset, heeds_key: bool, controllers: &Controllers) -> SynthVoice {
        let patch = made_playable(patch);
        let volume = onset.envelope.laid_over(patch.volume, controllers);
        SynthVoice {
            articulation: None,
            onset,
            hold: KeyHold::Down,
            heeds_key,
            is_current: true,
            is_caught_by_sostenuto: false,
            ceiling: f32::INFINITY,
            reader: Reader::Patch(Head::at(patch.frames.start)),
            shaper: None,
            volume: Envelope::new(volume),
            sweep: Envelope::new(patch.sweep.0),
            filter: VoiceFilter::default(),
            tuned_to: f32::INFINITY,
            pitched: (f32::INFINITY, 0.0),
            panned: (f32::INFINITY, [0.0; 2]),
            gains: (!patch.is_abrupt || volume.attack > 0.0).then_some([0.0; 4]),
            has_sounded: false,
            patch,
        }
    }

    /// Takes what its font's modulators make of the controllers now. Its place in the sample and in its waves stays.
    pub fn follow(&mut self, controllers: &Controllers) {
        let own = &mut self.patch;
        let made = self.articulation.as_ref().zip(own.sample.as_ref());
        if let Some(mut moved) = made.and_then(|(articulation, sample)| articulation.patch(sample, controllers)) {
            moved.tremolo.0 = Lfo { hertz: moved.tremolo.0.hertz, ..own.tremolo.0 };
            moved.vibrato.0 = Lfo { hertz: moved.vibrato.0.hertz, ..own.vibrato.0 };
            if moved.resonance != own.resonance && self.tuned_to.is_finite() {
                self.tuned_to = f32::MAX;
            }
            *own = made_playable(Patch { hat: own.hat, ..moved });
            self.sweep.reshape(own.sweep.0);
            self.volume.reshape(self.onset.envelope.laid_over(own.volume, controllers));
        }
    }

    pub fn is_new(&self) -> bool {
        !self.has_sounded
    }

    pub fn release(&mut self, controllers: &Controllers) {
        if self.hold != KeyHold::Fading {
            self.hold = KeyHold::Released;
            self.volume.set_release(self.onset.envelope.laid_over(self.patch.volume, controllers).release);
        }
    }

    pub fn fade(&mut self) {
        self.hold = KeyHold::Fading;
    }

    /// How much it would be missed. One that is still rising counts as it will be.
    pub fn audibility(&self) -> f32 {
        let level = if self.volume.is_rising() || self.is_new() { 1.0 } else { self.volume.gain() };
        // A sample that does not loop has its decay recorded in it.
        let left = match &self.reader {
            Reader::Patch(head) if self.patch.looped.is_none() => {
                1.0 - head.frame() as f32 / self.patch.frames.end as f32
            }
            Reader::Stretch(stretch, ..) => stretch.share_left().max(0.5),
            Reader::Patch(_) | Reader::Wave(_) => 1.0,
        };
        self.patch.gain * level * left * left * if self.hold == KeyHold::Released { 0.5 } else { 1.0 }
    }

    /// Tells whether that was the last of it. `bent` is in cents, over the patch's own pitch.
    #[inline]
    fn read(&mut self, bent: f32, time: BlockTime, sound: &mut Block) -> bool {
        let patch = &self.patch;
        let (frames, rate) = patch.sample.as_ref().map_or((&[][..], 440.0), |own| (&own.frames[..], own.rate as f32));
        if patch.cents + bent != self.pitched.0 {
            self.pitched = (patch.cents + bent, ((patch.cents + bent) / 1200.0).exp2() * rate / time.rate);
        }
        let speed = self.pitched.1;
        match &mut self.reader {
            Reader::Patch(head) => {
                let is_held = matches!(self.hold, KeyHold::Down | KeyHold::Pedalled);
                let looped = patch.looped.as_ref().filter(|_| !patch.leaves_loop || is_held);
                let frames = &frames[..looped.map_or(patch.frames.end, |looped| looped.end)];
                head.read(frames, looped.map(|looped| looped.start), speed.min(1024.0), sound);
                looped.is_none() && head.frame() >= frames.len()
            }
            Reader::Stretch(stretch, pacing, skipped) => {
                let speed = match *pacing {
                    Pacing::Times(times) => times * speed,
                    Pacing::Fitted(beats) => {
                        (stretch.size() as f64 / BLOCK as f64 * time.beats / beats) as f32 * (bent / 1200.0).exp2()
                    }
                };
                if *skipped > 0.0 {
                    stretch.skip(std::mem::take(skipped) / time.beats * BLOCK as f64 * f64::from(speed));
                }
                stretch.read(frames, speed.clamp(1e-6, 65_536.0), sound);
                stretch.has_ended()
            }
            Reader::Wave(oscillator) => {
                *sound = oscillator.read(speed, time.seconds);
                false
            }
        }
    }

    #[inline]
    fn filter(&mut self, sound: &mut Block, cutoff: f32, rate: f32) {
        if cutoff < OPEN || self.patch.resonance > 0.0 || self.tuned_to.is_finite() {
            if (cutoff - self.tuned_to).abs() > 5.0 {
                self.tuned_to = cutoff;
                let hertz = 8.176 * (cutoff.clamp(1500.0, OPEN) / 1200.0).exp2();
                self.filter.tune(FilterKind::Low, hertz / rate, FRAC_1_SQRT_2 * from_decibels(self.patch.resonance));
            }
            self.filter.apply(sound);
        }
    }

    fn advance_envelopes(&mut self, controllers: &Controllers, time: BlockTime) {
        if let Some(left) = &mut self.onset.held_for {
            *left -= time.beats;
            if *left < 0.0 && self.heeds_key && self.hold == KeyHold::Down {
                self.release(controllers);
            }
        }
        if matches!(self.hold, KeyHold::Released | KeyHold::Fading) && self.has_sounded {
            self.volume.release_within(if self.hold == KeyHold::Fading { FADE } else { f32::INFINITY });
            self.sweep.release();
        }
        self.has_sounded = true;
        self.volume.advance(time.seconds);
        self.sweep.advance(time.seconds);
    }

    /// Adds its next block to the next two of its `part`, and tells whether it goes on.
    // Inlined into its caller, it takes a quarter longer.
    #[inline(never)]
    pub fn render(&mut self, part: &mut PartMix, echoes: &mut Echoes, time: BlockTime) -> bool {
        let channel = &part.shaping;
        let shaping =
            if self.patch.replaced == Replaced::default() { *channel } else { channel.without(self.patch.replaced) };
        self.advance_envelopes(&part.controllers, time);
        let patch = &mut self.patch;
        let (tremolo, vibrato) = (patch.tremolo.0.advance(time.seconds), patch.vibrato.0.advance(time.seconds));
        if self.volume.is_rising() && self.volume.level == 0.0 {
            return true;
        }
        let sweep =
            if patch.sweep.1.pitch == 0.0 && patch.sweep.1.cutoff == 0.0 { 0.0 } else { self.sweep.modulation() };
        let moved = |depth: fn(&Depths) -> f32| sweep * depth(&patch.sweep.1) + tremolo * depth(&patch.tremolo.1);
        let bent = shaping.cents()
            + self.onset.glide.advance(time.seconds)
            + vibrato * (patch.vibrato.1 + shaping.vibrato())
            + moved(|depths| depths.pitch)
            + self.shaper.as_ref().map_or(0.0, Shaper::cents);
        let cutoff = patch.cutoff + shaping.brightness + moved(|depths| depths.cutoff);
        let swell = moved(|depths| depths.volume);
        let mut sound = [0.0; BLOCK];
        let has_ended = self.read(bent, time, &mut sound);
        self.filter(&mut sound, cutoff, time.rate);
        let made_up = self.shaper.as_mut().map_or(1.0, |shaper| shaper.apply(&mut sound, shaping.resonance, time));
        let pan = (self.patch.pan + shaping.pan).clamp(-1.0, 1.0);
        if pan != self.panned.0 {
            let (right, left) = ((pan + 1.0) * FRAC_PI_4).sin_cos();
            self.panned = (pan, [left.max(0.0), right]);
        }
        let level = self.patch.gain * self.volume.gain() * if swell == 0.0 { 1.0 } else { from_decibels(swell) };
        // A filter may still ring when the sample is over.
        let is_over = !self.volume.is_rising() && level * FULL_SCALE < INAUDIBLE
            || has_ended && self.shaper.as_ref().is_some_and(Shaper::has_filter);
        let [left, right] = self
            .panned
            .1
            .map(|side| if is_over { 0.0 } else { side * level * made_up * shaping.gain().min(self.ceiling) });
        // The channel's send is of both sides, and this makes up the difference.
        let [reverb, chorus] = [0, 1].map(|effect| {
            ((shaping.sends[effect] + self.patch.sends[effect]).max(0.0) - channel.sends[effect]) * (left + right)
        });
        self.add(&sound, [left, right, reverb, chorus], part, echoes);
        !is_over && !has_ended
    }

    #[inline]
    fn add(&mut self, sound: &Block, gains: [f32; 4], part: &mut PartMix, echoes: &mut Echoes) {
        let before = self.gains.replace(gains).unwrap_or(gains);
        let buses = &mut part.buses;
        for (index, bus) in buses.sides.iter_mut().chain(&mut buses.sends).enumerate() {
            if (before[index], gains[index]) != (0.0, 0.0) {
                mix(&mut bus[self.onset.offset..], sound, (before[index], gains[index]));
                buses.sending = if index < 2 { buses.sending } else { 32 };
            }
        }
        if let Some((line, share)) = self.onset.echo {
            for (side, bus) in echoes.input(line).iter_mut().enumerate() {
                mix(&mut bus[self.onset.offset..], sound, (before[side] * share, gains[side] * share));
            }
        }
    }
}
