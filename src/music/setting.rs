//! The settings of sections and labels: their names, and what each takes.

use std::fmt;
use std::ops::RangeInclusive;

use super::{Control, Port, SoundSetting};
use crate::base::diagnostic::{Diagnostic, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Setting {
    Scale,
    Bpm,
    Velocity,
    Channel,
    Port,
    Gate,
    Swing,
    SwingUnit,
    Beats,
    Metre,
    Pickup,
    BendRange,
    Control(Control),
    Bank,
    Rpn,
    Nrpn,
    Send,
    Marker,
    Lyric,
    /// For the built-in synth alone.
    Sound(SoundSetting),
}

/// The kind of value that a setting takes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Takes {
    Scale,
    Int,
    Ratio,
    IntOrList,
    List,
    /// Hexadecimal in quotes, or a list.
    Bytes,
    Text,
    /// Waveforms and samples, in quotes.
    Sounds,
}

pub struct NamedSetting {
    pub name: &'static str,
    pub setting: Setting,
    pub meaning: &'static str,
}

impl Setting {
    pub const INSTRUMENT: Setting = Setting::Control(Control::Program);
    pub const VOLUME: Setting = Setting::Control(Control::VOLUME);

    pub const SOUND: Setting = Setting::Sound(SoundSetting::Sound);

    const fn controller(number: u8) -> Setting {
        Setting::Control(Control::Controller(number))
    }

    /// Every setting but `cc0` to `cc119`. Of two names for one, the first is the usual one.
    #[rustfmt::skip]
    pub const NAMED: &[NamedSetting] = &[
        NamedSetting { name: "scale", setting: Setting::Scale,
            meaning: "turns degrees into keys, and gives the key signature; /C 5 MAJ/ unless stated" },
        NamedSetting { name: "bpm", setting: Setting::Bpm,
            meaning: "4 to 1000 quarter notes a minute, such as 92.5; the current tempo unless stated" },
        NamedSetting { name: "instrument", setting: Setting::INSTRUMENT,
            meaning: "the General MIDI program; 2 unless stated, 0 for drums" },
        NamedSetting { name: "volume", setting: Setting::VOLUME,
            meaning: "the channel's volume, controller 7; 100 unless stated" },
        NamedSetting { name: "velocity", setting: Setting::Velocity,
            meaning: "how hard notes are struck; 64 unless stated" },
        NamedSetting { name: "channel", setting: Setting::Channel,
            meaning: "the MIDI channel; the lowest free one unless stated" },
        NamedSetting { name: "port", setting: Setting::Port,
            meaning: "which --port the section goes to; all of them unless stated" },
        NamedSetting { name: "gate", setting: Setting::Gate,
            meaning: "the percent of each note that sounds; 100 unless stated" },
        NamedSetting { name: "swing", setting: Setting::Swing,
            meaning: "the percent of the beat at which its second half starts; 50 unless stated" },
        NamedSetting { name: "swing_unit", setting: Setting::SwingUnit,
            meaning: "4, 8, 16 or 32: the notes that swing; eighths unless stated" },
        NamedSetting { name: "beats", setting: Setting::Beats,
            meaning: "quarter notes in a bar, so that beats=3 is metre=3/4" },
        NamedSetting { name: "metre", setting: Setting::Metre,
            meaning: "the bar, such as 6/8; the current one unless stated, at first 4/4" },
        NamedSetting { name: "meter", setting: Setting::Metre,
            meaning: "another spelling of metre" },
        NamedSetting { name: "pickup", setting: Setting::Pickup,
            meaning: "how much comes before the first bar line: 1/8 is an eighth note" },
        NamedSetting { name: "pan", setting: Setting::Control(Control::PAN),
            meaning: "left to right, controller 10; 64 is the middle" },
        NamedSetting { name: "bend", setting: Setting::Control(Control::Bend),
            meaning: "pitch bend; 0 is none" },
        NamedSetting { name: "bend_range", setting: Setting::BendRange,
            meaning: "the semitones of a full bend; 2 unless stated" },
        NamedSetting { name: "pressure", setting: Setting::Control(Control::Pressure),
            meaning: "channel pressure, or aftertouch" },
        NamedSetting { name: "modulation", setting: Setting::controller(1),
            meaning: "the modulation wheel, controller 1" },
        NamedSetting { name: "expression", setting: Setting::controller(11),
            meaning: "loudness within the volume, controller 11" },
        NamedSetting { name: "pedal", setting: Setting::controller(64),
            meaning: "the sustain pedal, controller 64; it is down from 64" },
        NamedSetting { name: "resonance", setting: Setting::controller(71),
            meaning: "the filter's resonance, controller 71" },
        NamedSetting { name: "cutoff", setting: Setting::controller(74),
            meaning: "the filter's cutoff, controller 74" },
        NamedSetting { name: "reverb", setting: Setting::controller(91),
            meaning: "how much goes to the reverb, controller 91" },
        NamedSetting { name: "chorus", setting: Setting::controller(93),
            meaning: "how much goes to the chorus, controller 93" },
        NamedSetting { name: "bank", setting: Setting::Bank,
            meaning: "the program's bank: 8, or both bytes as in [121 1], each from 0 to 127" },
        NamedSetting { name: "rpn", setting: Setting::Rpn,
            meaning: "[address value] of a registered parameter, each from 0 to 16383" },
        NamedSetting { name: "nrpn", setting: Setting::Nrpn,
            meaning: "[address value] of a synth's own parameter, each from 0 to 16383" },
        NamedSetting { name: "send", setting: Setting::Send,
            meaning: "whole MIDI messages, as \"F0 7E 7F 09 01 F7\" or a list of Ints" },
        NamedSetting { name: "marker", setting: Setting::Marker,
            meaning: "in labels: a name for this place in the file, as in \"Verse\"" },
        NamedSetting { name: "lyric", setting: Setting::Lyric,
            meaning: "in labels: what is sung here, as in \"la\"" },
        NamedSetting { name: "sound", setting: Setting::SOUND,
            meaning: "a sample, or a waveform: \"sine tri saw square pulse supersaw fm noise\"" },
        NamedSetting { name: "attack", setting: Setting::Sound(SoundSetting::Attack),
            meaning: "the time in which a note rises; the sound's own unless stated" },
        NamedSetting { name: "decay", setting: Setting::Sound(SoundSetting::Decay),
            meaning: "the time in which it then falls 60 dB towards its sustain" },
        NamedSetting { name: "sustain", setting: Setting::Sound(SoundSetting::Sustain),
            meaning: "the level at which a held note stays; 0 if only decay is stated" },
        NamedSetting { name: "release", setting: Setting::Sound(SoundSetting::Release),
            meaning: "the time in which a note falls 60 dB once it has ended" },
        NamedSetting { name: "lowpass", setting: Setting::Sound(SoundSetting::LowPass),
            meaning: "takes away what is above; a list is a way through each note" },
        NamedSetting { name: "highpass", setting: Setting::Sound(SoundSetting::HighPass),
            meaning: "takes away what is below; a list is a way through each note" },
        NamedSetting { name: "sweep", setting: Setting::Sound(SoundSetting::Sweep),
            meaning: "how far from its place the low-pass starts" },
        NamedSetting { name: "sweep_time", setting: Setting::Sound(SoundSetting::SweepTime),
            meaning: "the time in which the low-pass returns; 200 unless stated" },
        NamedSetting { name: "drive", setting: Setting::Sound(SoundSetting::Drive),
            meaning: "saturation, at about the same loudness" },
        NamedSetting { name: "crush", setting: Setting::Sound(SoundSetting::Crush),
            meaning: "what is left of the sound's depth" },
        NamedSetting { name: "delay", setting: Setting::Sound(SoundSetting::Delay),
            meaning: "the level of the first echo" },
        NamedSetting { name: "delay_time", setting: Setting::Sound(SoundSetting::DelayTime),
            meaning: "the time between echoes, a Ratio; 3/16 unless stated" },
        NamedSetting { name: "feedback", setting: Setting::Sound(SoundSetting::Feedback),
            meaning: "each echo's share of the one before; 40 unless stated" },
        NamedSetting { name: "detune", setting: Setting::Sound(SoundSetting::Detune),
            meaning: "how far a note is from its key" },
        NamedSetting { name: "vibrato", setting: Setting::Sound(SoundSetting::Vibrato),
            meaning: "how far the pitch sways each way" },
        NamedSetting { name: "glide", setting: Setting::Sound(SoundSetting::Glide),
            meaning: "the time in which a note slides from the part's last one" },
        NamedSetting { name: "speed", setting: Setting::Sound(SoundSetting::Speed),
            meaning: "of a sample or a drum, a Ratio; below 0 it plays backwards" },
        NamedSetting { name: "from", setting: Setting::Sound(SoundSetting::From),
            meaning: "where in the sample a note starts" },
        NamedSetting { name: "to", setting: Setting::Sound(SoundSetting::To),
            meaning: "where in the sample it ends" },
        NamedSetting { name: "variant", setting: Setting::Sound(SoundSetting::Variant),
            meaning: "so many files on in a sample's folder or a kit's, as `:2` is in quotes" },
        NamedSetting { name: "oneshot", setting: Setting::Sound(SoundSetting::OneShot),
            meaning: "a sample is pitched, or a hit that plays to its end, or a hit that ends with its note" },
        NamedSetting { name: "fit", setting: Setting::Sound(SoundSetting::Fit),
            meaning: "with 1, the sample lasts as long as its note, as after the step `fit`" },
    ];

    /// The settings that a section reads from σ (Cfg-Eval), whose names can mean nothing else there.
    pub const INHERITED: [(&str, Setting); 4] =
        [("scale", Setting::Scale), ("bpm", Setting::Bpm), ("instrument", Self::INSTRUMENT), ("volume", Self::VOLUME)];

    /// A section reads these names from σ only while they are Ratios.
    pub const METRE_NAMES: [&str; 2] = ["metre", "meter"];

    pub fn names<'a>() -> impl Iterator<Item = &'a str> + Clone {
        Self::NAMED.iter().map(|row| row.name)
    }

    pub fn named(name: &str) -> Option<Setting> {
        let controller = || {
            let number: u8 = name.strip_prefix("cc")?.parse().ok()?;
            (number < 120 && name == format!("cc{number}")).then_some(Setting::controller(number))
        };
        Self::NAMED.iter().find(|row| row.name == name).map(|row| row.setting).or_else(controller)
    }

    /// `None` for a controller that is known by its number.
    pub fn name(self) -> Option<&'static str> {
        Self::NAMED.iter().find(|row| row.setting == self).map(|row| row.name)
    }

    pub fn meaning(self) -> &'static str {
        Self::NAMED.iter().find(|row| row.setting == self).map_or("a MIDI controller", |row| row.meaning)
    }

    pub fn inherited_as(name: &str) -> Option<Setting> {
        Self::INHERITED.iter().find(|row| row.0 == name).map(|row| row.1)
    }

    pub fn fits_label(self) -> bool {
        use Setting::{Channel, Gate, Pickup, Port, Scale, Swing, SwingUnit};
        !matches!(self, Scale | Channel | Port | Gate | Swing | SwingUnit | Pickup)
    }

    pub fn takes(self) -> Takes {
        match self {
            Setting::Scale => Takes::Scale,
            Setting::Bpm | Setting::Metre | Setting::Pickup => Takes::Ratio,
            Setting::Bank => Takes::IntOrList,
            Setting::Rpn | Setting::Nrpn => Takes::List,
            Setting::Send => Takes::Bytes,
            Setting::Marker | Setting::Lyric => Takes::Text,
            Setting::SOUND => Takes::Sounds,
            Setting::Sound(setting) if setting.takes_ratios() => Takes::Ratio,
            Setting::Sound(setting) if setting.is_filter() => Takes::IntOrList,
            _ => Takes::Int,
        }
    }

    /// Of its Int, or of each in its list.
    pub fn range(self) -> Option<RangeInclusive<i16>> {
        Some(match self {
            Setting::Velocity => 1..=127,
            Setting::Channel => 1..=16,
            Setting::Port => 1..=Port::MOST.into(),
            Setting::Gate => 1..=400,
            Setting::Swing => 50..=90,
            Setting::SwingUnit => 4..=32,
            Setting::Beats => 1..=255,
            Setting::Control(Control::Bend) => -8192..=8191,
            Setting::Control(_) | Setting::Bank | Setting::BendRange => 0..=127,
            Setting::Rpn | Setting::Nrpn => 0..=16383,
            Setting::Send => 0..=255,
            Setting::SOUND => return None,
            Setting::Sound(setting) => setting.limits().0,
            Setting::Scale | Setting::Bpm | Setting::Metre | Setting::Pickup | Setting::Marker | Setting::Lyric => {
                return None;
            }
        })
    }

    /// With a space before it, if it has one.
    pub fn unit(self) -> &'static str {
        if let Setting::Sound(setting) = self { setting.limits().1 } else { "" }
    }

    pub fn check(self, value: i64) -> Result<i16> {
        if self == Setting::SwingUnit && !matches!(value, 4 | 8 | 16 | 32) {
            return Err(Diagnostic::error(format!("expected `{self}` to be 4, 8, 16 or 32, found {value}")));
        }
        let range = self.range().unwrap_or(i16::MIN..=i16::MAX);
        i16::try_from(value).ok().filter(|value| range.contains(value)).ok_or_else(|| {
            Diagnostic::error(format!(
                "expected `{self}` to be from {} to {}{}, found {value}",
                range.start(),
                range.end(),
                self.unit()
            ))
        })
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match (self.name(), self) {
            (Some(name), _) => out.write_str(name),
            (None, Setting::Control(Control::Controller(number))) => write!(out, "cc{number}"),
            (None, _) => Err(fmt::Error),
        }
    }
}
