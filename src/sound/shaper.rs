//! What a note's sound settings do to its voice as it plays: fewer bits, the low-pass, saturation and the high-pass, in
//! that order, and the pitch.

use std::f32::consts::{FRAC_1_SQRT_2, TAU};
use std::sync::Arc;

use wide::f32x4;

use super::filter::{FilterKind, VoiceFilter};
use super::{BLOCK, Block, BlockTime, FULL_SCALE};
use crate::music::{SoundSetting, Timbre};
use crate::sequence::score::Voicing;

const USUAL_SWEEP_MILLISECONDS: f32 = 200.0;
const VIBRATO_HERTZ: f32 = 5.5;
/// A filter takes about so many seconds to follow a jump.
const SLEW: f32 = 0.008;
/// A filter that moves more octaves than this in a block is tuned several times in it.
const QUICK: f32 = 0.125;

/// One of a note's two filters.
struct FollowingFilter {
    setting: SoundSetting,
    filter: VoiceFilter,
    /// The corner that was last asked for, in Hz and in octaves above 1 Hz; and where it is on its way there.
    wanted: (f32, f32),
    place: f32,
    /// The corner, with any sweep, and the quality.
    tuned_to: Option<(f32, f32)>,
    /// It starts under a note that sounds already.
    is_switched_in: bool,
}

impl FollowingFilter {
    fn at(setting: SoundSetting, hertz: f32) -> FollowingFilter {
        let place = hertz.log2();
        FollowingFilter {
            setting,
            filter: VoiceFilter::default(),
            wanted: (hertz, place),
            place,
            tuned_to: None,
            is_switched_in: false,
        }
    }

    /// `sweep` is in octaves.
    fn apply(&mut self, sound: &mut Block, hertz: f32, sweep: f32, quality: f32, time: BlockTime) {
        if hertz != self.wanted.0 {
            self.wanted = (hertz, hertz.log2());
        }
        let distance = self.wanted.1 - self.place;
        self.place += if distance.abs() < 1e-3 { distance } else { distance * (time.seconds / SLEW).min(1.0) };
        let corner = (self.place + sweep).clamp(3.0, time.top_octave);
        let kind = if self.setting == SoundSetting::LowPass { FilterKind::Low } else { FilterKind::High };
        if std::mem::take(&mut self.is_switched_in) && kind == FilterKind::Low {
            self.filter.settle_on(sound[0]);
        }
        let before = self.tuned_to.unwrap_or((f32::NAN, quality));
        if (corner - before.0).abs() < 0.002 && (quality - before.1).abs() < 0.002 {
            return self.filter.apply(sound);
        }
        let from = if before.0.is_nan() { corner } else { before.0 };
        let parts = if (corner - from).abs() > QUICK { 4 } else { 1 };
        for (index, part) in sound.chunks_exact_mut(BLOCK / parts).enumerate() {
            let own = from + (corner - from) * (index + 1) as f32 / parts as f32;
            self.filter.tune(kind, own.exp2() / time.rate, quality);
            self.filter.apply(part);
        }
        self.tuned_to = Some((corner, quality));
    }
}

/// The curve x / √(1 + x²), averaged between each two frames, which has far fewer aliases than the curve itself.
struct Saturation {
    gain: f32,
    last: f32,
    /// Of what has lately gone in, and come out.
    energies: [f32; 2],
    make_up: Option<f32>,
}

impl Saturation {
    fn new(share: f32) -> Saturation {
        Saturation { gain: 0.5 * (6.0 * share).exp2() / FULL_SCALE, last: 0.0, energies: [0.0; 2], make_up: None }
    }

    fn apply(&mut self, sound: &mut Block, time: BlockTime) {
        let energy = |sound: &Block| {
            let fours = sound.as_chunks::<4>().0.iter().map(|&four| f32x4::from_array(four));
            fours.fold(f32x4::ZERO, |sum, four| sum + four * four).reduce_add()
        };
        let driven: [f32; BLOCK + 1] =
            std::array::from_fn(|index| self.gain * if index == 0 { self.last } else { sound[index - 1] });
        let integral = driven.map(|frame| (1.0 + frame * frame).sqrt());
        let bent: Block =
            std::array::from_fn(|index| (driven[index] + driven[index + 1]) / (integral[index] + integral[index + 1]));
        let kept = 1.0 - time.seconds / 0.04;
        self.energies =
            [self.energies[0] * kept + energy(sound) + 1e-6, self.energies[1] * kept + energy(&bent) + 1e-15];
        let make_up = (self.energies[0] / self.energies[1]).sqrt().min(4.0 * FULL_SCALE);
        let before = self.make_up.replace(make_up).unwrap_or(make_up);
        self.last = sound[BLOCK - 1];
        *sound = [0.0; BLOCK];
        super::mix(sound, &bent, (before, make_up));
    }
}

pub struct Shaper {
    /// Whoever sends it keeps a share, so that no voice frees it.
    timbre: Arc<Timbre>,
    /// In beats: the note's length, and how much of it is over.
    length: f64,
    elapsed: f64,
    /// In seconds.
    age: f32,
    low: Option<FollowingFilter>,
    high: Option<FollowingFilter>,
    /// In octaves, and seconds.
    sweep: (f32, f32),
    saturation: Option<Saturation>,
    /// The distance between two of the levels that are left.
    crush: Option<f32>,
    detune: f32,
    vibrato: f32,
}

impl Shaper {
    pub fn new(voicing: &Voicing) -> Shaper {
        let timbre = &voicing.timbre;
        let number = |setting: SoundSetting| timbre.number(setting).map(|number| number as f32);
        let sweep_time = number(SoundSetting::SweepTime).unwrap_or(USUAL_SWEEP_MILLISECONDS) / 1000.0;
        let mut shaper = Shaper {
            timbre: Arc::clone(timbre),
            length: voicing.length.as_beats(),
            elapsed: voicing.elapsed.as_beats(),
            age: 0.0,
            low: None,
            high: None,
            sweep: (number(SoundSetting::Sweep).unwrap_or(0.0) / 12.0, sweep_time),
            saturation: number(SoundSetting::Drive)
                .filter(|&percent| percent > 0.0)
                .map(|own| Saturation::new(own / 100.0)),
            crush: number(SoundSetting::Crush).map(|bits| FULL_SCALE / (bits - 1.0).exp2()),
            detune: number(SoundSetting::Detune).unwrap_or(0.0),
            vibrato: number(SoundSetting::Vibrato).unwrap_or(0.0),
        };
        let filter = |setting: SoundSetting, is_needed: bool| {
            (is_needed || timbre.get(setting).is_some()).then(|| FollowingFilter::at(setting, shaper.corner(setting)))
        };
        (shaper.low, shaper.high) =
            (filter(SoundSetting::LowPass, shaper.sweep.0 < 0.0), filter(SoundSetting::HighPass, false));
        shaper
    }

    /// For a voice that has had none: it does nothing until it is [refiltered](Shaper::refilter).
    pub fn idle(voicing: &Voicing) -> Shaper {
        Shaper {
            low: None,
            high: None,
            sweep: (0.0, 0.0),
            saturation: None,
            crush: None,
            detune: 0.0,
            vibrato: 0.0,
            ..Shaper::new(voicing)
        }
    }

    /// Its filters move from where they are to those of `voicing`.
    pub fn refilter(&mut self, voicing: &Voicing) {
        self.timbre = Arc::clone(&voicing.timbre);
        (self.length, self.elapsed) = (voicing.length.as_beats(), voicing.elapsed.as_beats());
        for (filter, setting) in [(&mut self.low, SoundSetting::LowPass), (&mut self.high, SoundSetting::HighPass)] {
            if filter.is_none() && self.timbre.get(setting).is_some() {
                *filter = Some(FollowingFilter {
                    is_switched_in: true,
                    ..FollowingFilter::at(setting, setting.open().into())
                });
            }
        }
    }

    pub fn has_low_pass(&self) -> bool {
        self.low.is_some()
    }

    pub fn has_filter(&self) -> bool {
        self.low.is_some() || self.high.is_some()
    }

    fn corner(&self, setting: SoundSetting) -> f32 {
        let share = if self.length > 0.0 { self.elapsed / self.length } else { 0.0 };
        self.timbre.get(setting).and_then(|value| value.at(share)).map_or(setting.open().into(), |hertz| hertz as f32)
    }

    /// How far the note now is from its key.
    pub fn cents(&self) -> f32 {
        self.detune
            + if self.vibrato > 0.0 { self.vibrato * (TAU * (self.age * VIBRATO_HERTZ).fract()).sin() } else { 0.0 }
    }

    /// `resonance` is from -1 to 1. Gives the gain that makes up for some of its peak.
    pub fn apply(&mut self, sound: &mut Block, resonance: f32, time: BlockTime) -> f32 {
        if let Some(step) = self.crush {
            for four in sound.as_chunks_mut::<4>().0 {
                *four = ((f32x4::from_array(*four) / step).round() * step).to_array();
            }
        }
        let mut gain = 1.0;
        let hertz = self.low.is_some().then(|| self.corner(SoundSetting::LowPass));
        if let Some((low, hertz)) = self.low.as_mut().zip(hertz) {
            let left = if self.age < self.sweep.1 { 1.0 - self.age / self.sweep.1 } else { 0.0 };
            let peak =
                if resonance == 0.0 { 1.0 } else { (resonance * if resonance > 0.0 { 4.0 } else { 0.5 }).exp2() };
            low.apply(sound, hertz, self.sweep.0 * left * left, FRAC_1_SQRT_2 * peak, time);
            gain = 1.0 - 0.4 * resonance.max(0.0);
        }
        self.saturation.iter_mut().for_each(|saturation| saturation.apply(sound, time));
        let hertz = self.high.is_some().then(|| self.corner(SoundSetting::HighPass));
        if let Some((high, hertz)) = self.high.as_mut().zip(hertz) {
            high.apply(sound, hertz, 0.0, FRAC_1_SQRT_2, time);
        }
        self.age += time.seconds;
        self.elapsed += time.beats;
        gain
    }
}
