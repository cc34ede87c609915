//! The settings of sections and labels.

use std::fmt;
use std::ops::RangeInclusive;

use super::{Control, Port, Scale};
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
    Beats,
    Control(Control),
}

impl Setting {
    pub const INSTRUMENT: Setting = Setting::Control(Control::Program);
    pub const VOLUME: Setting = Setting::Control(Control::VOLUME);

    /// Every setting but `cc0` to `cc119`, with its name and meaning.
    pub const NAMED: [(&str, Setting, &str); 12] = [
        ("scale", Setting::Scale, "turns degrees into keys; /C 5 MAJ/ unless stated"),
        ("bpm", Setting::Bpm, "beats a minute; the current tempo unless stated"),
        ("instrument", Setting::INSTRUMENT, "the General MIDI program; 2 unless stated, 0 for drums"),
        ("volume", Setting::VOLUME, "the channel's volume, controller 7; 100 unless stated"),
        ("velocity", Setting::Velocity, "how hard notes are struck; 64 unless stated"),
        ("channel", Setting::Channel, "the MIDI channel; the lowest free one unless stated"),
        ("port", Setting::Port, "which --port the section goes to; all of them unless stated"),
        ("gate", Setting::Gate, "the percent of each note that sounds; 100 unless stated"),
        ("swing", Setting::Swing, "the percent of the beat at which its second half starts; 50 unless stated"),
        ("beats", Setting::Beats, "beats in a bar; the current count unless stated, at first 4"),
        ("pan", Setting::Control(Control::PAN), "left to right, controller 10; 64 is the middle"),
        ("bend", Setting::Control(Control::Bend), "pitch bend; 0 is none"),
    ];

    /// The settings that a section reads from σ (Cfg-Eval).
    pub const INHERITED: [(&str, Setting); 4] =
        [("scale", Setting::Scale), ("bpm", Setting::Bpm), ("instrument", Self::INSTRUMENT), ("volume", Self::VOLUME)];

    pub fn named(name: &str) -> Option<Setting> {
        let controller = || {
            let number: u8 = name.strip_prefix("cc")?.parse().ok()?;
            (number < 120 && name == format!("cc{number}")).then_some(Setting::Control(Control::Controller(number)))
        };
        Self::NAMED.iter().find(|row| row.0 == name).map(|row| row.1).or_else(controller)
    }

    pub fn inherited_as(name: &str) -> Option<Setting> {
        Self::INHERITED.iter().find(|row| row.0 == name).map(|row| row.1)
    }

    pub fn fits_label(self) -> bool {
        matches!(self, Setting::Bpm | Setting::Velocity | Setting::Control(_))
    }

    /// `None` for the scale, which is no number.
    pub fn range(self) -> Option<RangeInclusive<i16>> {
        Some(match self {
            Setting::Scale => return None,
            Setting::Bpm => 4..=1000,
            Setting::Velocity => 1..=127,
            Setting::Channel => 1..=16,
            Setting::Port => 1..=Port::MOST.into(),
            Setting::Gate => 1..=400,
            Setting::Swing => 50..=90,
            Setting::Beats => 1..=255,
            Setting::Control(Control::Bend) => -8192..=8191,
            Setting::Control(_) => 0..=127,
        })
    }

    pub fn check(self, value: i64) -> Result<i16> {
        let range = self.range().unwrap_or(i16::MIN..=i16::MAX);
        i16::try_from(value).ok().filter(|value| range.contains(value)).ok_or_else(|| {
            Diagnostic::error(format!(
                "expected `{self}` to be from {} to {}, found {value}",
                range.start(),
                range.end()
            ))
        })
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match (Self::NAMED.iter().find(|row| row.1 == *self), self) {
            (Some(row), _) => out.write_str(row.0),
            (None, Setting::Control(Control::Controller(number))) => write!(out, "cc{number}"),
            (None, _) => Err(fmt::Error),
        }
    }
}

/// What a section states.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Settings {
    pub scale: Option<Scale>,
    /// Sorted by setting.
    numbers: Vec<(Setting, i16)>,
}

impl Settings {
    pub fn get(&self, setting: Setting) -> Option<i16> {
        self.numbers.iter().find(|stated| stated.0 == setting).map(|stated| stated.1)
    }

    pub fn set(&mut self, setting: Setting, value: i16) {
        match self.numbers.binary_search_by_key(&setting, |stated| stated.0) {
            Ok(index) => self.numbers[index].1 = value,
            Err(index) => self.numbers.insert(index, (setting, value)),
        }
    }

    pub fn unset(&mut self, setting: Setting) {
        self.numbers.retain(|stated| stated.0 != setting);
    }

    pub fn numbers(&self) -> &[(Setting, i16)] {
        &self.numbers
    }
}
