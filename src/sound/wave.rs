//! The waveforms. Each is drawn as on paper, and what is too high for the sample rate is then taken out of its jumps and
//! corners, which costs little since they are few.

use std::f64::consts::PI;
use std::sync::LazyLock;

use wide::f32x4;

use super::{BLOCK, Block, FULL_SCALE};
use crate::music::Waveform;

/// The frames on each side of a jump that are corrected.
const REACH: usize = 16;
const TAPS: usize = 2 * REACH;
/// The places between two frames for which that is worked out.
const PLACES: usize = 64;

/// A phase of half a turn.
const HALF: u32 = 1 << 31;

type Corrections = [[f32; TAPS]; PLACES + 1];

/// For a jump of 1, and for a corner where the slope grows by 1 a frame.
static CORRECTIONS: LazyLock<[Corrections; 2]> = LazyLock::new(|| {
    // A sinc under Kaiser's window, which is 80 dB down at half the sample rate.
    let bessel = |x: f64| (1..30).rev().fold(1.0, |sum, term| 1.0 + sum * (x / f64::from(2 * term)).powi(2));
    let impulse = |time: f64| {
        let window = bessel(7.9 * (1.0 - (time / REACH as f64).powi(2)).max(0.0).sqrt());
        window * if time == 0.0 { 1.0 } else { (0.84 * PI * time).sin() / (0.84 * PI * time) }
    };
    let integral = |values: &[f64]| {
        let mut sum = 0.0;
        let sums = values.windows(2).map(|pair| {
            sum += (pair[0] + pair[1]) / 2.0 / PLACES as f64;
            sum
        });
        [0.0].into_iter().chain(sums).collect::<Vec<_>>()
    };
    let time = |index: usize| index as f64 / PLACES as f64 - REACH as f64;
    let rise = integral(&(0..=TAPS * PLACES).map(|index| impulse(time(index))).collect::<Vec<_>>());
    let jump: Vec<_> = rise.iter().map(|value| value / rise[TAPS * PLACES]).collect();
    let corner = integral(&jump);
    let less = |smooth: &[f64], drawn: &dyn Fn(usize) -> f64| {
        std::array::from_fn(|place| {
            std::array::from_fn(|tap| {
                let index = tap * PLACES + place;
                (smooth[index] - if tap >= REACH { drawn(index) } else { 0.0 }) as f32
            })
        })
    };
    [less(&jump, &|_| 1.0), less(&corner, &time)]
});

/// So that no note has to.
pub fn prepare() {
    LazyLock::force(&CORRECTIONS);
}

/// A block, with room on both sides for the corrections of what falls just outside it.
struct Sketch([f32; BLOCK + 2 * TAPS]);

impl Sketch {
    /// Adds `shape` of a ramp from -1 to 1, which is at 0 where the phase is.
    #[inline]
    fn draw(&mut self, mut phase: u32, step: u32, shape: impl Fn(f32) -> f32) {
        for frame in &mut self.0[TAPS..TAPS + BLOCK] {
            *frame += shape(phase.cast_signed() as f32 / HALF as f32);
            phase = phase.wrapping_add(step);
        }
    }

    /// Adds so much of a correction wherever that ramp falls back.
    #[inline]
    fn correct(&mut self, phase: u32, step: u32, corrections: &Corrections, amount: f32) {
        let earliest = phase.wrapping_add(HALF).wrapping_sub(step.wrapping_mul(REACH as u32));
        let step = u64::from(step);
        let mut distance = (1 << 32) - u64::from(earliest);
        while distance < step * (BLOCK + TAPS - 1) as u64 {
            let after = distance.div_ceil(step);
            let place = (after * step - distance) as f32 / step as f32 * PLACES as f32;
            let before = (place as usize).min(PLACES - 1);
            let share = (place - before as f32) * amount;
            let taps = corrections[before].iter().zip(&corrections[before + 1]);
            for (frame, (early, late)) in self.0[after as usize..][..TAPS].iter_mut().zip(taps) {
                *frame += early * amount + (late - early) * share;
            }
            distance += 1 << 32;
        }
    }

    fn saw(&mut self, phase: u32, step: u32, height: f32) {
        self.draw(phase, step, |ramp| ramp * height);
        self.correct(phase, step, &CORRECTIONS[0], -2.0 * height);
    }

    fn triangle(&mut self, phase: u32, step: u32) {
        let phase = phase.wrapping_sub(HALF / 2);
        let turn = 4.0 * FULL_SCALE * step as f32 / HALF as f32;
        self.draw(phase, step, |ramp| FULL_SCALE * (1.0 - 2.0 * ramp.abs()));
        self.correct(phase, step, &CORRECTIONS[1], turn);
        self.correct(phase.wrapping_add(HALF), step, &CORRECTIONS[1], -turn);
    }

    /// A sine whose phase is moved by its own octave, to a depth that goes from one value to another.
    fn sine(&mut self, phase: u32, step: u32, (from, to): (f32, f32)) {
        self.draw(phase, step, |ramp| ramp * std::f32::consts::PI);
        for (index, four) in self.0[TAPS..TAPS + BLOCK].as_chunks_mut::<4>().0.iter_mut().enumerate() {
            let mut angle = f32x4::from_array(*four);
            if from > 0.0 {
                let progress = (f32x4::from_array([1.0, 2.0, 3.0, 4.0]) + 4.0 * index as f32) / BLOCK as f32;
                angle += (angle * 2.0).sin() * (progress * (to - from) + from);
            }
            *four = (angle.sin() * FULL_SCALE).to_array();
        }
    }
}

/// In cents, for one side of a supersaw. The other side has them the other way.
const SPREAD: [f32; 4] = [0.0, -18.0, 11.0, -5.0];
/// For each count of `fm`'s sidebands that fit under half the sample rate, the depth that keeps the next 66 dB down.
const SAFE_DEPTHS: [f32; 8] = [0.0, 0.06, 0.28, 0.65, 1.1, 1.65, 2.2, 2.9];

pub struct Oscillator {
    waveform: Waveform,
    /// Of a supersaw's copies; the others have one. For noise, the first is the generator's state.
    phases: [u32; 4],
    ratios: [f32; 4],
    /// Of `fm`: how much brighter it still is than it will stay, and its last depth.
    brightness: f32,
    depth: Option<f32>,
}

impl Oscillator {
    /// `side` is -1 or 1, and `seed` tells one note from another.
    pub fn new(waveform: Waveform, side: f32, seed: u32) -> Oscillator {
        let scattered =
            |index: usize| (seed << 3 | index as u32 | u32::from(side > 0.0) << 2).wrapping_mul(0x9e37_79b9);
        let phases = match waveform {
            Waveform::Noise => [scattered(1) | 1; 4],
            _ => std::array::from_fn(
                |index| if index == 0 { 0 } else { scattered(index).wrapping_mul(scattered(index) >> 7) },
            ),
        };
        let ratios = SPREAD.map(|cents| (side * cents / 1200.0).exp2());
        Oscillator { waveform, phases, ratios, brightness: 1.0, depth: None }
    }

    /// Its level's root mean square, as a share of full scale.
    pub fn loudness(waveform: Waveform) -> f32 {
        match waveform {
            Waveform::Sine => 0.707,
            Waveform::Fm => 0.82,
            Waveform::Triangle | Waveform::Saw | Waveform::SuperSaw | Waveform::Noise => 0.577,
            Waveform::Square => 1.0,
            Waveform::Pulse => 0.65,
        }
    }

    /// The next block, which lasts so many `seconds`. The frequency is a share of the sample rate.
    pub fn read(&mut self, frequency: f32, seconds: f32) -> Block {
        let step_of = |frequency: f32| (f64::from(frequency.min(0.499)) * 2.0 * f64::from(HALF)) as u32;
        let (phase, step) = (self.phases[0], step_of(frequency));
        let mut sketch = Sketch([0.0; BLOCK + 2 * TAPS]);
        match self.waveform {
            Waveform::Noise => return self.noise(),
            _ if frequency >= 0.499 => {}
            Waveform::Sine => sketch.sine(phase, step, (0.0, 0.0)),
            Waveform::Fm => sketch.sine(phase, step, self.next_depths(frequency, seconds)),
            Waveform::Triangle => sketch.triangle(phase, step),
            Waveform::Saw => sketch.saw(phase, step, FULL_SCALE),
            Waveform::Square | Waveform::Pulse => {
                let (width, height) = if self.waveform == Waveform::Square { (HALF, 1.0) } else { (HALF / 2, 0.75) };
                sketch.saw(phase, step, FULL_SCALE * height);
                sketch.saw(phase.wrapping_add(width), step, -FULL_SCALE * height);
            }
            Waveform::SuperSaw => {
                for (phase, ratio) in self.phases.iter_mut().zip(self.ratios).skip(1) {
                    let step = step_of(frequency * ratio);
                    sketch.saw(*phase, step, FULL_SCALE / 2.0);
                    *phase = phase.wrapping_add(step.wrapping_mul(BLOCK as u32));
                }
                sketch.saw(phase, step, FULL_SCALE / 2.0);
            }
        }
        self.phases[0] = phase.wrapping_add(step.wrapping_mul(BLOCK as u32));
        std::array::from_fn(|index| sketch.0[TAPS + index])
    }

    fn next_depths(&mut self, frequency: f32, seconds: f32) -> (f32, f32) {
        self.brightness = (self.brightness * (1.0 - seconds / 0.15)).max(1e-6);
        let sidebands = ((0.5 / frequency - 1.0) / 2.0) as usize;
        let depth = (1.2 + self.brightness).min(SAFE_DEPTHS[sidebands.min(SAFE_DEPTHS.len() - 1)]);
        (self.depth.replace(depth).unwrap_or(depth), depth)
    }

    /// By Marsaglia's xorshift.
    fn noise(&mut self) -> Block {
        let state = &mut self.phases[0];
        std::array::from_fn(|_| {
            *state ^= *state << 13;
            *state ^= *state >> 17;
            *state ^= *state << 5;
            state.cast_signed() as f32 * (FULL_SCALE / HALF as f32)
        })
    }
}
