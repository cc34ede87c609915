//! The sum of the channels, with the effects and a limiter. The limiter looks a block ahead, so all comes a block late.

use super::part_mix::Feed;
use super::room::{Chorus, Reverb};
use super::{BLOCK, Block, SILENCE, Stereo, mix};

const GAIN: f32 = 2.2;
const EFFECT_GAINS: [f32; 2] = [0.16, 0.3];
/// The limiter keeps every sample under this.
const CEILING: f32 = 0.9;
/// About -80 dB.
const INAUDIBLE: f32 = 1e-4;

pub struct Master {
    rate: f32,
    dry: Stereo,
    sends: [Block; 2],
    is_fed: bool,
    reverb: Reverb,
    chorus: Chorus,
    /// The block that is next to go out, and the most gain that it can take.
    waiting: (Stereo, f32),
    gain: f32,
    silent_frames: usize,
}

impl Master {
    pub fn new(rate: u32) -> Master {
        let rate = rate as f32;
        Master {
            rate,
            dry: SILENCE,
            sends: SILENCE,
            is_fed: false,
            reverb: Reverb::new(rate),
            chorus: Chorus::new(rate),
            waiting: (SILENCE, GAIN),
            gain: GAIN,
            silent_frames: usize::MAX,
        }
    }

    pub fn add(&mut self, feed: &Feed) {
        self.is_fed = true;
        feed.own_sends.iter().for_each(|own_sends| self.add_own_sends(own_sends));
        for (sum, side) in self.dry.iter_mut().zip(&feed.sound) {
            mix(sum, side, (1.0, 1.0));
            for (send, &gains) in self.sends.iter_mut().zip(&feed.sends).filter(|(_, gains)| **gains != (0.0, 0.0)) {
                mix(send, side, gains);
            }
        }
    }

    fn add_own_sends(&mut self, own_sends: &Stereo) {
        self.sends.iter_mut().zip(own_sends).for_each(|(send, own)| mix(send, own, (1.0, 1.0)));
    }

    /// The last note and its reverberation have died away.
    pub fn is_quiet(&self) -> bool {
        self.silent_frames > self.rate as usize / 8
    }

    /// Takes what has been added as the next block, and gives the one before.
    pub fn turn(&mut self) -> Stereo {
        if std::mem::take(&mut self.is_fed) {
            self.silent_frames = 0;
        } else if self.is_quiet() {
            return SILENCE;
        }
        let (mut sound, sends) =
            (std::mem::replace(&mut self.dry, SILENCE), std::mem::replace(&mut self.sends, SILENCE));
        for (wet, gain) in [self.reverb.process(&sends[0]), self.chorus.process(&sends[1])].iter().zip(EFFECT_GAINS) {
            sound.iter_mut().zip(wet).for_each(|(sum, side)| mix(sum, side, (gain, gain)));
        }
        let peak = sound.as_flattened().iter().fold(0.0, |peak: f32, sample| peak.max(sample.abs()));
        self.silent_frames = if peak * GAIN > INAUDIBLE { 0 } else { self.silent_frames + BLOCK };
        let (last, allowed) = std::mem::replace(&mut self.waiting, (sound, GAIN.min(CEILING / peak)));
        // The gain is down in time for a peak, and comes back over about half a second.
        let before = self.gain;
        let recovered = self.gain + (GAIN - self.gain) * 2.0 * BLOCK as f32 / self.rate;
        self.gain = recovered.min(allowed).min(self.waiting.1);
        let mut output = SILENCE;
        output.iter_mut().zip(&last).for_each(|(output, side)| mix(output, side, (before, self.gain)));
        output
    }
}
