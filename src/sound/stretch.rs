//! A stretch of a sample, played once in either direction, with no click at its edges.

use std::ops::Range;

use super::sample::Head;
use super::{BLOCK, Block};

/// In frames of the sound that is made.
const FADE_IN: f32 = 96.0;
const FADE_OUT: f32 = 160.0;

pub struct StretchReader {
    frames: Range<usize>,
    is_backwards: bool,
    /// Of the sample's frames.
    done: f64,
    /// Frames that have been made, as far as the fade in is concerned.
    age: f32,
}

impl StretchReader {
    /// One that `starts_silent` keeps all of its attack.
    pub fn new(frames: Range<usize>, is_backwards: bool, starts_silent: bool) -> StretchReader {
        StretchReader { frames, is_backwards, done: 0.0, age: if starts_silent { FADE_IN } else { 0.0 } }
    }

    pub fn size(&self) -> usize {
        self.frames.len()
    }

    /// From 1 to 0.
    pub fn share_left(&self) -> f32 {
        1.0 - (self.done / self.size().max(1) as f64) as f32
    }

    pub fn has_ended(&self) -> bool {
        self.done >= self.size() as f64
    }

    /// Before it starts.
    pub fn skip(&mut self, frames: f64) {
        (self.done, self.age) = (frames, 0.0);
    }

    /// The next block, at so many of the `sample`'s frames to each of ours.
    pub fn read(&mut self, sample: &[i16], speed: f32, block: &mut Block) {
        let speed = f64::from(speed);
        let left = ((self.size() as f64 - self.done) / speed).max(0.0);
        let count = (left.ceil() as usize).min(BLOCK);
        let lowest = match self.is_backwards {
            true => self.frames.end as f64 - 1.0 - self.done - speed * count.saturating_sub(1) as f64,
            false => self.frames.start as f64 + self.done,
        };
        Head::between(lowest).read(sample, None, speed as f32, block);
        block[count..].fill(0.0);
        if self.is_backwards {
            block[..count].reverse();
        }
        if self.age < FADE_IN || (left as f32) < FADE_OUT + BLOCK as f32 {
            let smooth = |share: f32| share * share * (3.0 - 2.0 * share);
            for (index, frame) in block.iter_mut().enumerate() {
                let [rising, falling] = [(self.age + index as f32) / FADE_IN, (left as f32 - index as f32) / FADE_OUT];
                *frame *= smooth(rising.min(1.0)) * smooth(falling.clamp(0.0, 1.0));
            }
        }
        self.age = (self.age + BLOCK as f32).min(FADE_IN);
        self.done += speed * BLOCK as f64;
    }
}
