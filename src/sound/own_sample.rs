//! One of a musician's own sound files, decoded.

use std::sync::Arc;

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Async, FixedAsync, Resampler, SincInterpolationParameters, WindowFunction};

use super::decode::{Decoded, decode};
use super::patch::Patch;
use super::sample::Sample;
use crate::music::{Key, Velocity};

/// A stroke at full scale is then about as loud as the built-in ones.
const GAIN: f32 = 0.5;

#[cfg_attr(target_family = "wasm", derive(serde::Serialize, serde::Deserialize))]
pub struct OwnSample {
    /// One, or left and right.
    sides: Vec<Arc<Sample>>,
    gain: f32,
    pub root: Option<Key>,
    /// Its first frame is near 0.
    pub starts_silent: bool,
}

/// At so many times less than its rate, with what is too high for that taken out.
fn resampled(frames: Vec<f32>, factor: usize) -> Option<Vec<f32>> {
    if factor < 2 {
        return Some(frames);
    }
    let sinc = SincInterpolationParameters::new(64 * factor, WindowFunction::BlackmanHarris2);
    let mut resampler = Async::<f32>::new_sinc(1.0 / factor as f64, 1.0, &sinc, 1024, 1, FixedAsync::Input).ok()?;
    let input = InterleavedSlice::new(&frames, 1, frames.len()).ok()?;
    Some(resampler.process_all(&input, frames.len(), None).ok()?.take_data())
}

impl OwnSample {
    /// The error says why the file is of no use. Channels past the second are mixed into both sides.
    pub fn decode(file: Vec<u8>, most_seconds: u32) -> Result<OwnSample, String> {
        let Decoded { rate, channels, interleaved, root } = decode(file, most_seconds)?;
        let factor = (rate as usize / 44_100).max(1);
        let side = |own: usize| {
            let frames = interleaved
                .chunks_exact(channels)
                .map(|frame| (2.0 * frame[own] + frame.iter().skip(2).sum::<f32>()) / channels.max(2) as f32);
            resampled(frames.collect(), factor).filter(|frames| !frames.is_empty())
        };
        let sides = (0..channels.min(2)).map(side).collect::<Option<Vec<_>>>().ok_or("it has no sound")?;
        drop(interleaved);
        let peak = sides.iter().flatten().fold(1e-6, |peak: f32, frame| peak.max(frame.abs()));
        let sample = |frames: &Vec<f32>| {
            // Too short to dull a stroke, and long enough that one which starts off zero does not click.
            let rising = |index: usize| ((index + 1) as f32 / 12.0).min(1.0);
            let frames = frames
                .iter()
                .enumerate()
                .map(|(index, frame)| (frame / peak * rising(index) * 32_767.0).round() as i16);
            let mut sample = Sample { frames: frames.collect(), rate: rate / factor as u32 };
            sample.fade_out(sample.frames.len() / 2);
            Arc::new(sample)
        };
        // A side of a pair is as loud as a single sound is on that side.
        let share = if sides.len() == 1 { 1.0 } else { std::f32::consts::FRAC_1_SQRT_2 };
        Ok(OwnSample {
            sides: sides.iter().map(sample).collect(),
            gain: GAIN * share * peak,
            root: root.and_then(|root| Key::new(root.into())),
            starts_silent: sides.iter().all(|side| side[0].abs() < 0.05 * peak),
        })
    }

    pub fn bytes(&self) -> usize {
        self.sides.iter().map(|side| size_of_val(&side.frames[..])).sum()
    }

    /// Whether a voice has it.
    pub fn is_sounding(&self) -> bool {
        self.sides.iter().any(|side| Arc::strong_count(side) > 1)
    }

    /// At its own pitch.
    pub(super) fn patches(&self, velocity: Velocity) -> impl Iterator<Item = Patch> {
        let gain = self.gain * super::from_velocity(velocity);
        let pans: &[f32] = if self.sides.len() == 1 { &[0.0] } else { &[-1.0, 1.0] };
        self.sides.iter().zip(pans).map(move |(side, &pan)| Patch::one_shot(Some(Arc::clone(side)), gain, pan))
    }
}
