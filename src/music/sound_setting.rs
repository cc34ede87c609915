//! The settings that shape the built-in synth, and what each takes.

use std::ops::RangeInclusive;

use super::Name;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(target_family = "wasm", derive(serde::Serialize, serde::Deserialize))]
pub enum SoundSetting {
    Sound,
    Variant,
    OneShot,
    Fit,
    Speed,
    From,
    To,
    Attack,
    Decay,
    Sustain,
    Release,
    LowPass,
    HighPass,
    Sweep,
    SweepTime,
    Drive,
    Crush,
    Delay,
    DelayTime,
    Feedback,
    Detune,
    Vibrato,
    Glide,
}

impl SoundSetting {
    /// With its unit. `speed` and `delay_time` also keep away from 0.
    pub fn limits(self) -> (RangeInclusive<i16>, &'static str) {
        match self {
            Self::Sound | Self::Variant => (0..=9999, ""),
            Self::OneShot => (0..=2, ""),
            Self::Fit => (0..=1, ""),
            Self::Speed => (-100..=100, " times its own"),
            Self::From | Self::To | Self::Sustain | Self::Drive | Self::Delay => (0..=100, " percent"),
            Self::Attack | Self::Decay | Self::Release | Self::SweepTime | Self::Glide => (0..=30_000, " ms"),
            Self::LowPass | Self::HighPass => (20..=20_000, " Hz"),
            Self::Sweep => (-96..=96, " semitones"),
            Self::Crush => (1..=16, " bits"),
            Self::DelayTime => (0..=4, " bars"),
            Self::Feedback => (0..=95, " percent"),
            Self::Detune => (-4800..=4800, " cents"),
            Self::Vibrato => (0..=1200, " cents"),
        }
    }

    pub fn takes_ratios(self) -> bool {
        matches!(self, Self::Speed | Self::From | Self::To | Self::DelayTime)
    }

    /// It moves under a held note. The others are read at a note's start.
    pub fn is_filter(self) -> bool {
        matches!(self, Self::LowPass | Self::HighPass)
    }

    /// Where a filter takes nothing away.
    pub fn open(self) -> i16 {
        let range = self.limits().0;
        if self == Self::LowPass { *range.end() } else { *range.start() }
    }

    /// Whether there is anything between two of its values.
    pub fn ramps(self) -> bool {
        !matches!(self, Self::Sound | Self::Variant | Self::OneShot | Self::Fit)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Waveform {
    Sine,
    Triangle,
    Saw,
    Square,
    Pulse,
    SuperSaw,
    Fm,
    Noise,
}

impl Waveform {
    pub const NAMED: [(&str, Waveform); 8] = [
        ("sine", Waveform::Sine),
        ("tri", Waveform::Triangle),
        ("saw", Waveform::Saw),
        ("square", Waveform::Square),
        ("pulse", Waveform::Pulse),
        ("supersaw", Waveform::SuperSaw),
        ("fm", Waveform::Fm),
        ("noise", Waveform::Noise),
    ];

    pub fn named(name: &str) -> Option<Waveform> {
        Self::NAMED.iter().find(|named| named.0 == name).map(|named| named.1)
    }
}

pub const HOW_TO_ADD_SAMPLES: &str = if cfg!(target_family = "wasm") {
    "drop sound files on the page to add samples"
} else {
    "`--samples DIR` or `:samples DIR` adds samples"
};

/// The samples that there are, by their [folded](super::SoundName::folded) names.
pub trait SampleNames: Send + Sync {
    fn knows(&self, name: &str) -> bool;

    fn all(&self) -> Vec<Name>;
}
