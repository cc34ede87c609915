//! Filters: each voice's own, and the one that `cutoff` and `resonance` turn on a channel.

use std::f32::consts::{FRAC_1_SQRT_2, PI};

use wide::f32x4;

use super::{BLOCK, Stereo, from_decibels};

/// A state-variable filter with trapezoidal integrators, which stays steady however fast it is swept.
#[derive(Clone, Copy, Default)]
struct Filter {
    weights: [f32; 3],
    state: [f32; 2],
}

impl Filter {
    /// The frequency is a share of the sample rate.
    fn tune(&mut self, frequency: f32, quality: f32) {
        let gain = (PI * frequency.clamp(1e-4, 0.47)).tan();
        let first = 2.0 / (1.0 + gain * (gain + 1.0 / quality));
        self.weights = [first, first * gain, first * gain * gain];
    }

    /// The low pass and the band pass.
    #[inline]
    fn pass(&mut self, input: f32) -> (f32, f32) {
        let ([first, second, third], [band, low]) = (self.weights, self.state);
        // So ordered that the next step waits for as little as it can.
        self.state = [
            (second * input - second * low) + (first - 1.0) * band,
            (third * input + second * band) + (1.0 - third) * low,
        ];
        (0.5 * (low + self.state[1]), 0.5 * (band + self.state[0]))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FilterKind {
    Low,
    High,
}

/// The same filter, four frames at a step, since one at a time each waits for the last.
#[derive(Clone, Copy, Default)]
pub struct VoiceFilter {
    /// What the two parts of the state and the four inputs each add to the four outputs, and to the next state.
    shares: [(f32x4, f32x4); 6],
    state: [f32; 2],
}

impl VoiceFilter {
    pub fn tune(&mut self, kind: FilterKind, frequency: f32, quality: f32) {
        let mut filter = Filter::default();
        filter.tune(frequency, quality);
        let [first, second, third] = filter.weights;
        // Three causes at once: each part of the state, and the first input. The later inputs do what that does, later.
        let [mut band, mut low, mut input] =
            [0, 1, 2].map(|cause| f32x4::from_array([0, 1, 2, 3].map(|own| f32::from(own == cause))));
        let steps = [(); 4].map(|()| {
            let next_band = (input - low) * second + band * (first - 1.0);
            let next_low = input * third + band * second + low * (1.0 - third);
            let below = (low + next_low) * 0.5;
            let output =
                if kind == FilterKind::Low { below } else { input - below - (band + next_band) * (0.5 / quality) };
            (band, low, input) = (next_band, next_low, f32x4::ZERO);
            [output, band, low].map(f32x4::to_array)
        });
        for (index, share) in self.shares.iter_mut().enumerate() {
            let (cause, later) = (index.min(2), index.saturating_sub(2));
            let outputs =
                [0, 1, 2, 3].map(|frame: usize| frame.checked_sub(later).map_or(0.0, |step| steps[step][0][cause]));
            let [_, band, low] = steps[3 - later];
            *share = (f32x4::from_array(outputs), f32x4::from_array([band[cause], low[cause], 0.0, 0.0]));
        }
    }

    /// As if a low pass had always been given this.
    pub fn settle_on(&mut self, frame: f32) {
        self.state = [0.0, frame];
    }

    /// For a count of frames that four divides.
    #[inline]
    pub fn apply(&mut self, sound: &mut [f32]) {
        let [mut band, mut low] = self.state;
        let (to_outputs, to_state) = (self.shares.map(|share| share.0), self.shares.map(|share| share.1));
        for four in sound.as_chunks_mut::<4>().0 {
            let [first, second, third, fourth] = *four;
            // Written out, since as a loop it is not always unrolled, and then takes several times as long.
            let sum = |of: &[f32x4; 6]| {
                of[2] * first + of[3] * second + of[4] * third + of[5] * fourth + of[0] * band + of[1] * low
            };
            *four = sum(&to_outputs).to_array();
            [band, low, _, _] = sum(&to_state).to_array();
        }
        self.state = [band, low].map(settled);
    }
}

/// Numbers that are nearly 0 are very slow.
fn settled(value: f32) -> f32 {
    if value.abs() < 1e-9 { 0.0 } else { value }
}

/// Frames between two tunings in a sweep.
const STRIDE: usize = 8;

/// At 64 and 64 it changes nothing. Below that the cutoff closes a low pass, and above it lifts the treble; the resonance is
/// a peak that follows it.
#[derive(Default)]
pub struct ToneFilter {
    /// From -1 to 1.
    cutoff: f32,
    resonance: f32,
    /// For each side, the low pass and the peak.
    filters: [[Filter; 2]; 2],
    is_tuned: bool,
}

impl ToneFilter {
    /// For a channel on which nothing sounds.
    pub fn jump(&mut self, cutoff: f32, resonance: f32) {
        *self = ToneFilter { cutoff, resonance, ..ToneFilter::default() };
    }

    /// Moves towards the controllers in some 10 ms.
    pub fn shape(&mut self, sound: &mut Stereo, cutoff: f32, resonance: f32, rate: f32) {
        if [self.cutoff, self.resonance, cutoff, resonance] == [0.0; 4] {
            return self.jump(0.0, 0.0);
        }
        if !self.is_tuned {
            // As if they had always been on, so that switching them in makes no click.
            self.filters = sound.each_ref().map(|side| [Filter { state: [0.0, side[0]], ..Filter::default() }; 2]);
        }
        let glide = |own: f32, wanted: f32| {
            if (wanted - own).abs() < 2e-4 {
                wanted
            } else {
                own + (wanted - own) * (STRIDE as f32 * 100.0 / rate).min(1.0)
            }
        };
        for start in (0..BLOCK).step_by(STRIDE) {
            let before = (self.cutoff, self.resonance);
            (self.cutoff, self.resonance) = (glide(self.cutoff, cutoff), glide(self.resonance, resonance));
            let quality = 1.5 + 3.0 * self.resonance.max(0.0);
            if !std::mem::replace(&mut self.is_tuned, true) || before != (self.cutoff, self.resonance) {
                let closed = 12_000.0 * (6.3 * self.cutoff.min(0.0)).exp2();
                let peak = closed.min(2000.0 * (1.3 * self.cutoff).exp2());
                for [low, band] in &mut self.filters {
                    low.tune(closed / rate, FRAC_1_SQRT_2);
                    band.tune(peak / rate, quality);
                }
            }
            let (closing, lift) = ((-16.0 * self.cutoff).clamp(0.0, 1.0), 1.5 * self.cutoff.max(0.0));
            let peak = (from_decibels(self.resonance * if self.resonance > 0.0 { 16.0 } else { 6.0 }) - 1.0) / quality;
            for (side, [low, band]) in sound.iter_mut().zip(&mut self.filters) {
                for sample in &mut side[start..start + STRIDE] {
                    let passed = *sample + closing * (low.pass(*sample).0 - *sample);
                    let (below, around) = band.pass(passed);
                    *sample = passed + peak * around + lift * (passed - below - around / quality);
                }
            }
        }
        self.filters.as_flattened_mut().iter_mut().for_each(|filter| filter.state = filter.state.map(settled));
    }
}
