//! Settings with their values, and the labels that hold them.

use std::fmt;

use crate::music::{Control, Curve, Setting, Time, general_midi};

/// `name=value`.
#[derive(Clone, PartialEq, Eq)]
pub struct SettingText {
    pub setting: Setting,
    value: String,
}

#[derive(Clone)]
pub struct LabelValue {
    pub at: Time,
    pub said: SettingText,
    pub curve: Option<Curve>,
}

impl SettingText {
    pub fn number(setting: Setting, number: i16) -> SettingText {
        SettingText { setting, value: number.to_string() }
    }

    pub fn text(setting: Setting, text: impl Into<String>) -> SettingText {
        SettingText { setting, value: text.into() }
    }

    pub fn control(control: Control, value: i16, is_drums: bool) -> SettingText {
        match control {
            Control::Program if !is_drums => {
                SettingText::text(Setting::INSTRUMENT, general_midi::program_name(value as u8))
            }
            Control::BEND_RANGE => SettingText::number(Setting::BendRange, value >> 7),
            _ => SettingText::number(Setting::Control(control), value),
        }
    }

    pub fn at(self, at: Time) -> LabelValue {
        LabelValue { at, said: self, curve: None }
    }
}

impl fmt::Display for SettingText {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}={}", self.setting, self.value)
    }
}

/// Values at one place share a label, unless they differ in their curve or set the same thing.
pub fn labels(mut rest: &[LabelValue]) -> impl Iterator<Item = &[LabelValue]> {
    std::iter::from_fn(move || {
        let first = rest.first()?;
        let belongs = |&(index, other): &(usize, &LabelValue)| {
            (other.at, other.curve) == (first.at, first.curve)
                && rest[..index].iter().all(|earlier| earlier.said.setting != other.said.setting)
        };
        let count = rest.iter().enumerate().take(8).take_while(belongs).count();
        rest.split_off(..count)
    })
}

pub fn write_label(values: &[LabelValue], text: &mut String) {
    text.push('@');
    for (index, value) in values.iter().enumerate() {
        text.push(if index == 0 { '[' } else { ' ' });
        *text += &value.said.to_string();
    }
    if let Some(curve) = values[0].curve {
        text.push(' ');
        *text += curve.name();
    }
    text.push(']');
}
