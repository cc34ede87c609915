//! The sound settings of one note.

use std::fmt;
use std::sync::Arc;

use unicode_normalization::UnicodeNormalization;

use super::{ControlValue, Knob, Knobs, Name, Ratio, Setting, SoundSetting, Time, Waveform};
use crate::base::diagnostic::{Diagnostic, Result};

/// A waveform or a sample, with which file of its folder.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[cfg_attr(target_family = "wasm", derive(serde::Serialize, serde::Deserialize))]
pub struct SoundName {
    pub name: Name,
    pub index: u16,
}

impl SoundName {
    /// A word, or a file's name, as samples are known by: in small letters, and with `_` for what no word can hold.
    pub fn folded(name: &str) -> Name {
        let small = name.to_lowercase().nfc().collect::<String>();
        let words = small.split(|character| !unicode_ident::is_xid_continue(character) || character == '_');
        words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_").into()
    }

    pub fn waveform(&self) -> Option<Waveform> {
        Waveform::named(&self.name)
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[cfg_attr(target_family = "wasm", derive(serde::Serialize, serde::Deserialize))]
pub enum SoundValue {
    /// In lowest terms.
    Number(Ratio),
    /// Until the note is struck.
    Knob(Knob),
    /// A filter's values at equal steps, from the note's start to its end.
    Contour(Arc<[ControlValue]>),
    Name(SoundName),
}

/// The least that a speed may be, and a delay's time.
const SLOWEST: f64 = 0.01;
const SHORTEST_ECHO: f64 = 0.001;

impl SoundValue {
    /// How often a filter's pattern or ramp is read under a note, unless the note is very long.
    const GRID: Time = Time::part_of_beat(32);
    pub const MOST_POINTS: usize = 8193;

    pub fn whole(number: i16) -> SoundValue {
        SoundValue::Number(Ratio::whole(number.into()))
    }

    pub fn checked(setting: SoundSetting, number: Ratio) -> Result<SoundValue> {
        let (range, unit) = setting.limits();
        let value = number.as_f64();
        let wanted = match setting {
            SoundSetting::DelayTime if value < SHORTEST_ECHO || value > f64::from(*range.end()) => {
                format!("from {SHORTEST_ECHO} to {}{unit}", range.end())
            }
            _ if value < f64::from(*range.start()) || value > f64::from(*range.end()) => {
                format!("from {} to {}{unit}", range.start(), range.end())
            }
            SoundSetting::Speed if value.abs() < SLOWEST => format!("at least {SLOWEST}{unit}, forwards or backwards"),

            _ => {
                let lowest = Ratio::reduced(number.numerator().into(), number.denominator().into());
                return Ok(SoundValue::Number(lowest.unwrap_or(number)));
            }
        };
        Err(Diagnostic::error(format!("expected `{}` to be {wanted}, found {number}", Setting::Sound(setting))))
    }

    /// Wherever it is turned to.
    pub fn of_knob(setting: SoundSetting, knob: Knob) -> Result<SoundValue> {
        let between = 0.clamp(knob.low.min(knob.high), knob.low.max(knob.high));
        for value in [knob.low, knob.high, between] {
            SoundValue::checked(setting, Ratio::whole(value.into()))?;
        }
        Ok(SoundValue::Knob(knob))
    }

    /// The steps of the contour under a note of this length, which has one point more.
    pub fn steps_in(length: Time) -> i64 {
        length.round_to(Self::GRID).count(Self::GRID).clamp(1, Self::MOST_POINTS as i64 - 1)
    }

    /// There must be a point at least.
    pub fn of_points(points: Vec<ControlValue>) -> SoundValue {
        match points[0] {
            first if points.iter().any(|&point| point != first) => SoundValue::Contour(points.into()),
            ControlValue::Number(number) => SoundValue::whole(number),
            ControlValue::Knob(knob) => SoundValue::Knob(knob),
        }
    }

    /// A filter's value so far through its note, from 0 to 1.
    pub fn at(&self, share: f64) -> Option<f64> {
        let number =
            |point: &ControlValue| if let ControlValue::Number(own) = point { Some(f64::from(*own)) } else { None };
        match self {
            SoundValue::Number(ratio) => Some(ratio.as_f64()),
            SoundValue::Contour(points) => {
                let place = share.clamp(0.0, 1.0) * (points.len() - 1) as f64;
                let before = number(points.get(place as usize)?)?;
                let after = points.get(place as usize + 1).and_then(number).unwrap_or(before);
                Some(before + (after - before) * (place - (place as usize) as f64))
            }
            SoundValue::Knob(_) | SoundValue::Name(_) => None,
        }
    }

    pub fn weight(&self) -> usize {
        if let SoundValue::Contour(points) = self { 1 + points.len() / 4 } else { 1 }
    }

    fn has_knob(&self) -> bool {
        match self {
            SoundValue::Contour(points) => points.iter().any(|point| matches!(point, ControlValue::Knob(_))),
            other => matches!(other, SoundValue::Knob(_)),
        }
    }

    fn turned(&self, knobs: &Knobs) -> SoundValue {
        let read = |knob: Knob| knob.scaled(knobs.get(knob.id));
        let point = |&point: &ControlValue| match point {
            ControlValue::Knob(knob) => ControlValue::Number(read(knob)),
            number => number,
        };
        match self {
            &SoundValue::Knob(knob) => SoundValue::whole(read(knob)),
            SoundValue::Contour(points) if self.has_knob() => SoundValue::of_points(points.iter().map(point).collect()),
            other => other.clone(),
        }
    }
}

/// As it is written after `=`.
impl fmt::Display for SoundValue {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            SoundValue::Number(number) => number.fmt(out),
            &SoundValue::Knob(knob) => ControlValue::Knob(knob).fmt(out),
            SoundValue::Contour(points) => {
                write!(out, "[{}]", points.iter().map(ControlValue::to_string).collect::<Vec<_>>().join(" "))
            }
            SoundValue::Name(SoundName { name, index: 0 }) => write!(out, "\"{name}\""),
            SoundValue::Name(SoundName { name, index }) => write!(out, "\"{name}:{index}\""),
        }
    }
}

/// How a sample is played, by its `oneshot`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum SampleUse {
    /// From its root key, until the note ends.
    Pitched = 0,
    /// At its own pitch on key 60, to its end.
    Whole = 1,
    /// The same, until the note ends.
    Cut = 2,
}

/// In the order of the settings.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
#[cfg_attr(target_family = "wasm", derive(serde::Serialize, serde::Deserialize))]
pub struct Timbre(Vec<(SoundSetting, SoundValue)>);

impl Timbre {
    pub fn values(&self) -> &[(SoundSetting, SoundValue)] {
        &self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn set(&mut self, setting: SoundSetting, value: SoundValue) {
        match self.0.binary_search_by_key(&setting, |known| known.0) {
            Ok(index) => self.0[index].1 = value,
            Err(index) => self.0.insert(index, (setting, value)),
        }
    }

    pub fn with(mut self, setting: SoundSetting, value: SoundValue) -> Timbre {
        self.set(setting, value);
        self
    }

    pub fn get(&self, setting: SoundSetting) -> Option<&SoundValue> {
        self.0.iter().find(|known| known.0 == setting).map(|known| &known.1)
    }

    /// At the note's start.
    pub fn number(&self, setting: SoundSetting) -> Option<f64> {
        self.get(setting)?.at(0.0)
    }

    pub fn name(&self) -> Option<&SoundName> {
        if let Some(SoundValue::Name(name)) = self.get(SoundSetting::Sound) { Some(name) } else { None }
    }

    /// `None` for a waveform.
    pub fn sample_name(&self) -> Option<&Name> {
        self.name().filter(|name| name.waveform().is_none()).map(|name| &name.name)
    }

    /// Which file of a folder it plays, before that wraps round.
    pub fn file_index(&self) -> usize {
        self.name().map_or(0, |name| name.index.into()) + self.number(SoundSetting::Variant).unwrap_or(0.0) as usize
    }

    pub fn sample_use(&self) -> Option<SampleUse> {
        let all = [SampleUse::Pitched, SampleUse::Whole, SampleUse::Cut];
        all.get(self.number(SoundSetting::OneShot)? as usize).copied()
    }

    pub fn has_filter(&self) -> bool {
        self.0.iter().any(|known| known.0.is_filter())
    }

    pub fn has_knob(&self) -> bool {
        self.0.iter().any(|known| known.1.has_knob())
    }

    /// With each knob where it is now.
    pub fn turned(self: &Arc<Timbre>, knobs: &Knobs) -> Arc<Timbre> {
        match self.has_knob() {
            true => Arc::new(Timbre(self.0.iter().map(|(setting, value)| (*setting, value.turned(knobs))).collect())),
            false => Arc::clone(self),
        }
    }

    /// With the filters of `other`, and no others.
    pub fn filtered_like(&self, other: &Timbre) -> Timbre {
        let own = Timbre(self.0.iter().filter(|known| !known.0.is_filter()).cloned().collect());
        let filters = other.0.iter().filter(|known| known.0.is_filter());
        filters.fold(own, |timbre, (setting, value)| timbre.with(*setting, value.clone()))
    }

    /// Its `from` is not before its `to`.
    pub fn has_empty_stretch(&self) -> bool {
        let end = |setting, usual| self.get(setting).map_or(Some(usual), |value| value.at(0.0));
        end(SoundSetting::From, 0.0).zip(end(SoundSetting::To, 100.0)).is_some_and(|(from, to)| from >= to)
    }

    /// What this counts for against the limit on notes.
    pub fn weight(&self) -> usize {
        self.0.iter().map(|known| known.1.weight()).sum()
    }

    /// `timbre` as it is shared, which is with the `last` note if the two are alike.
    pub fn shared(self, last: &mut Option<Arc<Timbre>>) -> Option<Arc<Timbre>> {
        if last.as_deref() != Some(&self) {
            *last = (!self.is_empty()).then(|| Arc::new(self));
        }
        last.clone()
    }
}
