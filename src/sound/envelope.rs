//! Envelopes and slow oscillators, as the SoundFont format has them. They move once a block.

use super::{concave, from_decibels};

/// From full level to nothing.
const RANGE_IN_DECIBELS: f32 = 96.0;

/// The times are in seconds. Those of the decay and the release are for the whole range.
#[derive(Clone, Copy, Default)]
pub struct EnvelopeShape {
    pub delay: f32,
    pub attack: f32,
    pub hold: f32,
    pub decay: f32,
    pub sustain: f32,
    pub release: f32,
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
        let EnvelopeShape { delay, attack, hold, decay, sustain, release } = self.shape;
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
        if self.is_rising() || self.level == 0.0 {
            self.level
        } else {
            from_decibels((self.level - 1.0) * RANGE_IN_DECIBELS)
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

    /// Releases a modulation from the value that it has.
    pub fn release(&mut self) {
        self.level = self.modulation();
        self.is_released = true;
    }

    /// Releases a volume from the gain that it has, in `seconds` at most.
    pub fn release_within(&mut self, seconds: f32) {
        if self.is_rising() {
            self.level = (1.0 + 20.0 * self.level.log10() / RANGE_IN_DECIBELS).max(0.0);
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
