//! Envelopes and slow oscillators, as the SoundFont format has them. They move once a block.

use super::controllers::Controllers;
use super::{concave, from_decibels};
use crate::music::{SoundSetting, Timbre};

/// From full level to nothing.
const RANGE_IN_DECIBELS: f32 = 96.0;

/// Seconds for the whole range; anything quicker would click.
pub const QUICKEST_RELEASE: f32 = 0.04;
const QUICKEST_DECAY: f32 = 0.01;

/// The times are in seconds. Those of the decay and the release are for the whole range.
#[derive(Clone, Copy, Default)]
pub struct EnvelopeShape {
    pub delay: f32,
    pub attack: f32,
    pub hold: f32,
    pub decay: f32,
    pub sustain: f32,
    /// A gain that the decay falls towards, where it has no sustain to stop at.
    pub floor: f32,
    pub release: f32,
}

impl EnvelopeShape {
    /// At full level until it is released. The decay is for when a sustain is stated.
    pub fn steady(release: f32) -> EnvelopeShape {
        EnvelopeShape { sustain: 1.0, decay: 0.5, release, ..EnvelopeShape::default() }
    }
}

/// What a note's sound settings say, in the terms of an [`EnvelopeShape`].
#[derive(Clone, Copy, Default)]
pub struct StatedEnvelope {
    attack: Option<f32>,
    decay: Option<f32>,
    floor: Option<f32>,
    pub release: Option<f32>,
}

impl StatedEnvelope {
    pub fn of(timbre: &Timbre) -> StatedEnvelope {
        let number = |setting: SoundSetting, unit: f32| timbre.number(setting).map(|number| number as f32 * unit);
        let to_fall_60_decibels = RANGE_IN_DECIBELS / 60.0 / 1000.0;
        let decay = number(SoundSetting::Decay, to_fall_60_decibels).map(|seconds| seconds.max(QUICKEST_DECAY));
        StatedEnvelope {
            attack: number(SoundSetting::Attack, 0.001),
            decay,
            floor: number(SoundSetting::Sustain, 0.01).or(decay.map(|_| 0.0)),
            release: number(SoundSetting::Release, to_fall_60_decibels).map(|seconds| seconds.max(QUICKEST_RELEASE)),
        }
    }

    /// A sound's `own` with these values, and then with what controllers 73, 75 and 72 do to its times.
    pub fn laid_over(self, own: EnvelopeShape, controllers: &Controllers) -> EnvelopeShape {
        // A time that is next to nothing must grow too, so some is added.
        let varied = |seconds: f32, controller: usize, least: f32| match controllers.centred(controller) {
            0.0 => seconds,
            share => (seconds * (4.0 * share).exp2() + 2.0 * share.max(0.0).powi(2)).max(least.min(seconds)),
        };
        let decaying = self.floor.map_or(own, |floor| EnvelopeShape { hold: 0.0, sustain: 0.0, floor, ..own });
        EnvelopeShape {
            attack: varied(self.attack.map_or(own.attack, |stated| stated.max(own.attack.min(0.004))), 73, 0.004),
            decay: varied(self.decay.unwrap_or(own.decay), 75, QUICKEST_DECAY),
            release: varied(self.release.unwrap_or(own.release), 72, QUICKEST_RELEASE),
            ..decaying
        }
    }
}

#[derive(Clone, Copy)]
pub struct Envelope {
    shape: EnvelopeShape,
    age: f32,
    /// From 0 to 1.
    pub level: f32,
    is_released: bool,
}

impl Envelope {
    pub fn new(shape: EnvelopeShape) -> Envelope {
        Envelope { shape, age: 0.0, level: 0.0, is_released: false }
    }

    pub fn is_rising(&self) -> bool {
        !self.is_released && self.age < self.shape.delay + self.shape.attack
    }

    pub fn advance(&mut self, seconds: f32) {
        let EnvelopeShape { delay, attack, hold, decay, sustain, release, .. } = self.shape;
        self.age += seconds;
        self.level = if self.is_released {
            (self.level - seconds / release).max(0.0)
        } else if self.is_rising() {
            ((self.age - delay) / attack).max(0.0)
        } else {
            (1.0 - (self.age - delay - attack - hold).max(0.0) / decay).max(sustain)
        };
    }

    /// As a volume, it rises in a straight line and falls by decibels.
    pub fn gain(&self) -> f32 {
        let floor = self.shape.floor;
        match self.level {
            _ if self.is_rising() => self.level,
            0.0 => floor,
            1.0 => 1.0,
            level => floor + (1.0 - floor) * from_decibels((level - 1.0) * RANGE_IN_DECIBELS),
        }
    }

    /// As a modulation, it rises in a convex curve and falls in a straight line.
    pub fn modulation(&self) -> f32 {
        if self.is_rising() && self.level > 0.0 { 1.0 - concave(1.0 - self.level) } else { self.level }
    }

    /// For a note whose modulators have moved. A release that has begun keeps its pace.
    pub fn reshape(&mut self, shape: EnvelopeShape) {
        if !self.is_released {
            self.shape = shape;
        }
    }

    pub fn set_release(&mut self, seconds: f32) {
        if !self.is_released {
            self.shape.release = seconds;
        }
    }

    /// Releases a modulation from the value that it has.
    pub fn release(&mut self) {
        self.level = self.modulation();
        self.is_released = true;
    }

    /// Releases a volume from the gain that it has, in `seconds` at most.
    pub fn release_within(&mut self, seconds: f32) {
        if self.is_rising() || self.shape.floor > 0.0 {
            self.level = (1.0 + 20.0 * self.gain().log10() / RANGE_IN_DECIBELS).max(0.0);
            self.shape.floor = 0.0;
        }
        (self.is_released, self.shape.release) = (true, self.shape.release.min(seconds));
    }
}

/// A triangle that starts at 0 after a delay.
#[derive(Clone, Copy, Default)]
pub struct Lfo {
    pub delay: f32,
    pub hertz: f32,
    pub phase: f32,
}

impl Lfo {
    pub fn advance(&mut self, seconds: f32) -> f32 {
        if self.delay > 0.0 {
            self.delay -= seconds;
            return 0.0;
        }
        self.phase += self.hertz * seconds;
        self.phase -= self.phase as i32 as f32;
        let rising = if self.phase < 0.75 { self.phase } else { self.phase - 1.0 };
        1.0 - (4.0 * rising - 1.0).abs()
    }
}
