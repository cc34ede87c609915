//! The voices that one layer of a note is made of, by its sound settings.

use super::envelope::{EnvelopeShape, QUICKEST_RELEASE};
use super::font::Articulation;
use super::from_velocity;
use super::own_sample::OwnSample;
use super::patch::{NoteRequest, Patch};
use super::shaper::Shaper;
use super::sounds::Sounds;
use super::stretch::StretchReader;
use super::voice::{Onset, Pacing, Reader, SynthVoice};
use super::wave::Oscillator;
use crate::music::{SampleUse, SoundName, SoundSetting, Waveform};
use crate::sequence::score::Voicing;

/// At full velocity, as a root mean square. It is that of the middle one of the built-in instruments.
const WAVE_LEVEL: f32 = 0.14;
/// The quickest that makes no click, even on a low sine.
const WAVE_ATTACK: f32 = 0.004;
const SUPERSAW_WIDTH: f32 = 0.7;

pub struct NoteLayer<'a> {
    pub request: NoteRequest<'a>,
    pub onset: Onset,
    pub voicing: Option<&'a Voicing>,
    /// What its voicing asks for, if that is in memory.
    pub sample: Option<&'a OwnSample>,
    /// Tells it from the notes before it.
    pub seed: u32,
}

impl NoteLayer<'_> {
    /// Tells whether all its samples were at hand.
    pub fn voices(&self, sounds: &Sounds, mut play: impl FnMut(SynthVoice)) -> bool {
        let name = self.voicing.and_then(|voicing| voicing.timbre.name());
        match (name.map(SoundName::waveform), self.sample) {
            (Some(Some(waveform)), _) => self.waves(waveform, play),
            (Some(None), Some(sample)) => self.named(sample, play),
            (Some(None), None) => return false,
            (None, variant) => {
                return sounds
                    .patches(self.request, variant, |patch, articulation| play(self.of_patch(patch, articulation)));
            }
        }
        true
    }

    fn number(&self, setting: SoundSetting) -> Option<f64> {
        self.voicing?.timbre.number(setting)
    }

    fn sample_use(&self) -> Option<SampleUse> {
        self.voicing?.timbre.sample_use()
    }

    fn voice(&self, patch: Patch, heeds_key: bool) -> SynthVoice {
        let heeds_key = heeds_key || self.onset.envelope.release.is_some();
        let mut voice = SynthVoice::new(patch, self.onset, heeds_key, self.request.controllers);
        voice.shaper = self.voicing.filter(|voicing| !voicing.timbre.is_empty()).map(Shaper::new);
        voice
    }

    fn waves(&self, waveform: Waveform, mut play: impl FnMut(SynthVoice)) {
        let (sides, share) = if waveform == Waveform::SuperSaw { (&[-1.0, 1.0][..], 0.78) } else { (&[0.0][..], 1.0) };
        let gain = share * WAVE_LEVEL / Oscillator::loudness(waveform) * from_velocity(self.request.velocity);
        for &side in sides {
            let mut voice = self.voice(
                Patch {
                    cents: 100.0 * (f32::from(self.request.key.number()) - 69.0),
                    volume: EnvelopeShape { attack: WAVE_ATTACK, ..EnvelopeShape::steady(QUICKEST_RELEASE) },
                    ..Patch::one_shot(None, gain, side * SUPERSAW_WIDTH)
                },
                true,
            );
            voice.reader = Reader::Wave(Oscillator::new(waveform, side, self.seed));
            play(voice);
        }
    }

    /// On a drum, a sample is a hit at its own pitch, whatever the key.
    fn named(&self, sample: &OwnSample, mut play: impl FnMut(SynthVoice)) {
        let key = self.request.key.number();
        let is_drum = self.request.mode.is_drums;
        let sample_use = self.sample_use().unwrap_or(if is_drum { SampleUse::Whole } else { SampleUse::Pitched });
        let root = match sample_use {
            _ if is_drum && self.sample_use() != Some(SampleUse::Whole) && key != 60 => key,
            SampleUse::Pitched => sample.root.map_or(60, |root| root.number()),
            SampleUse::Whole | SampleUse::Cut => 60,
        };
        for patch in sample.patches(self.request.velocity) {
            let cents = 100.0 * (f32::from(key) - f32::from(root));
            let reader = self.stretch(&patch, sample.starts_silent);
            let mut voice = self
                .voice(Patch { cents, volume: EnvelopeShape::steady(0.0), ..patch }, sample_use != SampleUse::Whole);
            voice.reader = reader;
            play(voice);
        }
    }

    /// An instrument's, or a drum's.
    fn of_patch(&self, mut patch: Patch, articulation: Option<Articulation>) -> SynthVoice {
        use SoundSetting::{Fit, From, Speed, To};
        let usual = [(Speed, 1.0), (From, 0.0), (To, 100.0), (Fit, 0.0)];
        let is_stretch = usual.into_iter().any(|(setting, usual)| self.number(setting).is_some_and(|own| own != usual));
        let is_looped = patch.looped.is_some() && !is_stretch;
        let is_cut = self.sample_use() == Some(SampleUse::Cut);
        let heeds_key =
            is_looped || is_cut || !self.request.mode.is_drums && self.sample_use() != Some(SampleUse::Whole);
        // Its own envelope is made for its start, at its own speed.
        let is_moved = self.number(Speed) < Some(1.0) && self.number(Speed).is_some() || self.number(Fit) == Some(1.0);
        if is_moved && patch.looped.is_none() || is_cut {
            patch.volume = EnvelopeShape::steady(0.0);
        }
        let reader = is_stretch.then(|| self.stretch(&patch, true));
        let mut voice = self.voice(patch, heeds_key);
        match reader {
            Some(reader) => voice.reader = reader,
            None if is_cut => {}
            None => voice.articulation = articulation,
        }
        voice
    }

    fn stretch(&self, patch: &Patch, starts_silent: bool) -> Reader {
        let frame = |percent: f64| patch.frames.start + (patch.frames.len() as f64 * percent / 100.0).round() as usize;
        let (from, to) =
            (self.number(SoundSetting::From).unwrap_or(0.0), self.number(SoundSetting::To).unwrap_or(100.0));
        let speed = self.number(SoundSetting::Speed).unwrap_or(1.0);
        let (length, elapsed) = self.voicing.map_or((0.0, 0.0), |own| (own.length.as_beats(), own.elapsed.as_beats()));
        let pacing = match self.number(SoundSetting::Fit) {
            Some(1.0) => Pacing::Fitted(length / speed.abs()),
            _ => Pacing::Times(speed.abs() as f32),
        };
        let stretch =
            StretchReader::new(frame(from)..frame(to), speed < 0.0, starts_silent && from == 0.0 && speed > 0.0);
        Reader::Stretch(stretch, pacing, elapsed)
    }
}
