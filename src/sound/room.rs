//! The reverb and the chorus.

use std::f32::consts::TAU;

use super::{BLOCK, Block, SILENCE, Stereo, from_decibels};

/// A delay of a block at least, so that whole blocks go in and out, and the arithmetic is on vectors.
struct DelayLine {
    ring: Vec<f32>,
    at: usize,
}

impl DelayLine {
    fn new(milliseconds: f32, rate: f32) -> DelayLine {
        DelayLine { ring: vec![0.0; ((milliseconds * rate / 1000.0) as usize).max(BLOCK + 1)], at: 0 }
    }

    /// What went in a ring's length ago, and so many frames later.
    fn oldest(&self, later: usize) -> Block {
        let mut block = [0.0; BLOCK];
        let start = (self.at + later) % self.ring.len();
        let (first, second) = block.split_at_mut(BLOCK.min(self.ring.len() - start));
        first.copy_from_slice(&self.ring[start..start + first.len()]);
        second.copy_from_slice(&self.ring[..second.len()]);
        block
    }

    fn push(&mut self, block: &Block) {
        let (first, second) = block.split_at(BLOCK.min(self.ring.len() - self.at));
        self.ring[self.at..self.at + first.len()].copy_from_slice(first);
        self.ring[..second.len()].copy_from_slice(second);
        self.at = (self.at + BLOCK) % self.ring.len();
    }
}

fn blend(first: &Block, first_gain: f32, second: &Block, second_gain: f32) -> Block {
    std::array::from_fn(|index| first[index] * first_gain + second[index] * second_gain)
}

/// Eight delays that feed one another through a Hadamard matrix, after four all-passes that smear the input.
pub struct Reverb {
    smears: [DelayLine; 4],
    lines: [(DelayLine, f32); 8],
}

/// To fall by 60 dB.
const REVERB_SECONDS: f32 = 1.9;

impl Reverb {
    pub fn new(rate: f32) -> Reverb {
        let line = |milliseconds: f32| {
            (DelayLine::new(milliseconds, rate), from_decibels(-0.06 * milliseconds / REVERB_SECONDS) / 8_f32.sqrt())
        };
        Reverb {
            smears: [4.77, 3.59, 12.73, 9.31].map(|milliseconds| DelayLine::new(milliseconds, rate)),
            lines: [29.7, 37.1, 41.1, 43.7, 53.3, 61.7, 71.3, 83.9].map(line),
        }
    }

    pub fn process(&mut self, input: &Block) -> Stereo {
        // Numbers that are nearly 0 are very slow, so the input is never quite that.
        let mut input = input.map(|sample| sample + 1e-12);
        for smear in &mut self.smears {
            let old = smear.oldest(0);
            let entering = blend(&input, 1.0, &old, 0.6);
            smear.push(&entering);
            input = blend(&old, 1.0, &entering, -0.6);
        }
        // Two neighbours are averaged, so that the treble dies first.
        let mut taps =
            self.lines.each_ref().map(|(line, gain)| blend(&line.oldest(0), 0.55 * gain, &line.oldest(1), 0.45 * gain));
        for stride in [1, 2, 4] {
            for first in (0..8).filter(|first| first & stride == 0) {
                let (own, other) = (taps[first], taps[first + stride]);
                (taps[first], taps[first + stride]) = (blend(&own, 1.0, &other, 1.0), blend(&own, 1.0, &other, -1.0));
            }
        }
        for ((line, _), (tap, sign)) in
            self.lines.iter_mut().zip(taps.iter().zip([1.0, -1.0, -1.0, -1.0, 1.0, 1.0, -1.0, 1.0]))
        {
            line.push(&blend(tap, 1.0, &input, sign));
        }
        [taps[1], taps[2]]
    }
}

/// On each side, two copies whose delays drift.
pub struct Chorus {
    line: DelayLine,
    rate: f32,
    phase: f32,
    /// Frames until its last sound has come out.
    ringing: usize,
}

impl Chorus {
    pub fn new(rate: f32) -> Chorus {
        Chorus { line: DelayLine::new(40.0, rate), rate, phase: 0.0, ringing: 0 }
    }

    pub fn process(&mut self, input: &Block) -> Stereo {
        let mut sound = SILENCE;
        let size = self.line.ring.len();
        self.ringing = if *input == SILENCE[0] { self.ringing.saturating_sub(BLOCK) } else { size + 2 * BLOCK };
        if self.ringing == 0 {
            return sound;
        }
        let start = self.line.at;
        let before = self.phase;
        self.line.push(input);
        self.phase = (before + 0.45 * BLOCK as f32 / self.rate).fract();
        for (copy, milliseconds) in [11.0, 13.0, 19.0, 17.0].into_iter().enumerate() {
            let delay =
                |phase: f32| (milliseconds + 2.5 * (TAU * (phase + copy as f32 / 4.0)).sin()) * self.rate / 1000.0;
            let (from, to) = (delay(before), delay(self.phase));
            for (index, sample) in sound[copy % 2].iter_mut().enumerate() {
                let place = (start + size + index) as f32 - from - (to - from) * index as f32 / BLOCK as f32;
                let [first, second] = [0, 1].map(|next| self.line.ring[(place as usize + next) % size]);
                *sample += first + (second - first) * (place - place as usize as f32);
            }
        }
        sound
    }
}
