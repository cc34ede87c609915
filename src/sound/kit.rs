//! A musician's own drums, from sound files.

use std::collections::BTreeMap;

use std::sync::Arc;

use super::decode::{Decoded, decode};

use super::patch::Patch;
use super::sample::Sample;

use crate::music::general_midi::{self, DRUM_WORDS};
use crate::music::{Key, Velocity};

const LONGEST_SECONDS: u32 = 60;

/// A stroke at full scale is then about as loud as the built-in ones.
const GAIN: f32 = 0.5;

pub struct Drum {
    /// One, or left and right.
    sides: Vec<Arc<Sample>>,
    gain: f32,
}

#[derive(Default)]
pub struct Kit(BTreeMap<Key, Drum>);

pub fn drum_named(name: &str) -> Option<Key> {
    let name = name.trim().to_uppercase().replace([' ', '-'], "_");
    let mut names = DRUM_WORDS.into_iter().chain(general_midi::drums()).chain([("CLOSED_HAT", 42), ("HIHAT", 42)]);
    Key::new(names.find(|known| known.0.eq_ignore_ascii_case(&name)).map(|known| known.1).or(name.parse().ok())?.into())
}

impl Kit {
    pub fn insert(&mut self, key: Key, drum: Drum) {
        self.0.insert(key, drum);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has(&self, key: Key) -> bool {
        self.0.contains_key(&key)
    }

    pub fn names(&self) -> impl Iterator<Item = String> {
        self.0
            .keys()
            .map(|key| general_midi::drum_name(key.number()).map_or(format!("key({})", key.number()), String::from))
    }

    pub(super) fn patches(&self, key: Key, velocity: Velocity) -> impl Iterator<Item = Patch> {
        self.0.get(&key).into_iter().flat_map(move |drum| {
            let gain = drum.gain * (f32::from(velocity.get()) / 127.0).powi(2);
            let pans: &[f32] = if drum.sides.len() == 1 { &[0.0] } else { &[-1.0, 1.0] };
            drum.sides.iter().zip(pans).map(move |(side, &pan)| Patch::one_shot(Arc::clone(side), gain, pan))
        })
    }
}

/// Every `factor`th frame, with what is too high for that taken out by a windowed sinc.
fn decimated(frames: Vec<f32>, factor: usize) -> Vec<f32> {
    if factor < 2 {
        return frames;
    }
    let reach = 16 * factor;
    let weight = |tap: usize| {
        let angle = std::f32::consts::PI * (tap as f32 - reach as f32);
        let sinc = if tap == reach { 0.9 / factor as f32 } else { (0.9 * angle / factor as f32).sin() / angle };
        sinc * (0.5 + 0.5 * (angle / reach as f32).cos())
    };
    let (weights, padded): (Vec<_>, _) =
        ((0..=2 * reach).map(weight).collect(), [vec![0.0; reach], frames, vec![0.0; reach]].concat());
    padded
        .windows(weights.len())
        .step_by(factor)
        .map(|window| window.iter().zip(&weights).map(|(frame, weight)| frame * weight).sum())
        .collect()
}

impl Drum {
    /// The error says why the file is of no use.
    pub fn decode(file: Vec<u8>) -> Result<Drum, String> {
        decode(file, LONGEST_SECONDS).map(Drum::of)
    }

    /// Channels past the second are mixed into both sides.
    fn of(Decoded { rate, channels, interleaved, .. }: Decoded) -> Drum {
        let factor = (rate as usize / 44_100).max(1);
        let side = |own: usize| {
            let frames = interleaved
                .chunks_exact(channels)
                .map(|frame| (2.0 * frame[own] + frame.iter().skip(2).sum::<f32>()) / channels.max(2) as f32);
            decimated(frames.collect(), factor)
        };
        let sides: Vec<_> = (0..channels.min(2)).map(side).collect();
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
        Drum { sides: sides.iter().map(sample).collect(), gain: GAIN * share * peak }
    }
}
