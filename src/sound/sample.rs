//! Recorded sound, and reading it at any speed.

use std::ops::Range;

use wide::bytemuck::cast;
use wide::{f32x4, i16x8};

use super::{BLOCK, Block};

/// Frames over which an end that is not silent is faded, and the seam of a loop is blended.
const EDGE: usize = 64;

#[derive(Default)]
#[cfg_attr(target_family = "wasm", derive(serde::Serialize, serde::Deserialize))]
pub struct Sample {
    #[cfg_attr(target_family = "wasm", serde(with = "as_bytes"))]
    pub frames: Vec<i16>,
    pub rate: u32,
}

/// The audio thread reads them, so they are copied and not parsed.
#[cfg(target_family = "wasm")]
mod as_bytes {
    use serde::{Deserialize, Deserializer, Serializer};

    pub fn serialize<S: Serializer>(frames: &[i16], out: S) -> Result<S::Ok, S::Error> {
        out.serialize_bytes(wide::bytemuck::cast_slice(frames))
    }

    pub fn deserialize<'a, D: Deserializer<'a>>(bytes: D) -> Result<Vec<i16>, D::Error> {
        Ok(<&[u8]>::deserialize(bytes)?.as_chunks().0.iter().map(|&frame| i16::from_le_bytes(frame)).collect())
    }
}

impl Sample {
    /// Keeps what is before `kept`, which a loop needs.
    pub fn fade_out(&mut self, kept: usize) {
        let length = EDGE.min(self.frames.len().saturating_sub(kept));
        for (left, frame) in self.frames.iter_mut().rev().take(length).enumerate() {
            *frame = (i32::from(*frame) * left as i32 / length as i32) as i16;
        }
    }

    /// Compression leaves the two ends of a loop a little unlike, which would tick each time round.
    pub fn blend_seam(&mut self, looped: &Range<usize>) {
        let length = if looped.end <= self.frames.len() { EDGE.min(looped.start).min(looped.len() / 2) } else { 0 };
        for left in 1..=length {
            let (own, wanted) =
                (i32::from(self.frames[looped.end - left]), i32::from(self.frames[looped.start - left]));
            self.frames[looped.end - left] = (wanted + (own - wanted) * (left - 1) as i32 / length as i32) as i16;
        }
    }
}

/// A place in a sample, with 32 bits after the point.
#[derive(Clone, Copy)]
pub struct Head(u64);

impl Head {
    pub fn at(frame: usize) -> Head {
        Head((frame as u64) << 32)
    }

    /// Before the first frame, it is on that.
    pub fn between(place: f64) -> Head {
        Head((place * (1_u64 << 32) as f64) as u64)
    }

    pub fn frame(self) -> usize {
        (self.0 >> 32) as usize
    }

    /// The next block, at so many of the sample's frames to each of ours. It goes round from the end of `frames` to
    /// `again`, if it has that, and else is silent from there.
    pub fn read(&mut self, frames: &[i16], again: Option<usize>, speed: f32, block: &mut Block) {
        let step = (f64::from(speed) * (1_u64 << 32) as f64) as u64;
        let start = self.0;
        let end = self.0 + step * BLOCK as u64;
        if self.frame() > 0 && Head(end).frame() + 2 < frames.len() {
            self.0 = end;
            let mut next = start - (1 << 32);
            let last = frames.len() - 4;
            return interpolate(block, || {
                let before = Head(next);
                next += step;
                let first = before.frame().min(last);
                (std::array::from_fn(|tap| frames[first..first + 4][tap]), before)
            });
        }
        interpolate(block, || {
            let inside = frames.get(self.frame().wrapping_sub(1)..).and_then(<[i16]>::first_chunk);
            let taps = inside.copied().unwrap_or_else(|| self.at_edge(frames, again));
            (taps, std::mem::replace(self, Head(self.0 + step)))
        })
    }

    #[cold]
    fn at_edge(&mut self, frames: &[i16], again: Option<usize>) -> [i16; 4] {
        let folded = |frame: usize| match again {
            Some(again) if frame >= frames.len() => again + (frame - again) % (frames.len() - again),
            _ => frame,
        };
        let frame = folded(self.frame());
        self.0 = Head::at(frame).0 | self.0 & u64::from(u32::MAX);
        [frame.saturating_sub(1), frame, frame + 1, frame + 2].map(|tap| frames.get(folded(tap)).copied().unwrap_or(0))
    }
}

const PHASE_BITS: u32 = 11;
const UNIT: f32 = 16_384.0;

/// The weights of Catmull and Rom's cubic, for each place between two frames.
static WEIGHTS: [[i16; 4]; 1 << PHASE_BITS] = {
    let mut weights = [[0; 4]; 1 << PHASE_BITS];
    let mut phase = 0;
    while phase < weights.len() {
        let x = phase as f32 / weights.len() as f32;
        let before = (UNIT * x * (-0.5 + x * (1.0 - 0.5 * x))).round() as i16;
        let second = (UNIT * x * (0.5 + x * (2.0 - 1.5 * x))).round() as i16;
        let after = (UNIT * x * x * (0.5 * x - 0.5)).round() as i16;
        weights[phase] = [before, UNIT as i16 - before - second - after, second, after];
        phase += 1;
    }
    weights
};

/// `next` gives the four frames around each place, and the place.
#[inline(always)]
fn interpolate(block: &mut Block, mut next: impl FnMut() -> ([i16; 4], Head)) {
    for four in block.as_chunks_mut::<4>().0 {
        let weights = |place: Head| WEIGHTS[(place.0 as u32 >> (32 - PHASE_BITS)) as usize];
        let mut halves = || {
            let (first, second) = (next(), next());
            let taps: i16x8 = cast([first.0, second.0]);
            taps.dot(cast([weights(first.1), weights(second.1)])).round_float().to_array()
        };
        let ([a, b, c, d], [e, f, g, h]) = (halves(), halves());
        *four = ((f32x4::from_array([a, c, e, g]) + f32x4::from_array([b, d, f, h])) * (1.0 / UNIT)).to_array();
    }
}
