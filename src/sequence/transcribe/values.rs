//! Settings with their values, and the labels that hold them.

use std::fmt;

use crate::music::{Control, Curve, Setting, Time, general_midi};

/// `name=value`.
#[derive(Clone, PartialEq, Eq)]
pub struct Said {
    pub setting: Setting,
    value: String,
}

#[derive(Clone)]
pub struct Value {
    pub at: Time,
    pub said: Said,
    pub curve: Option<Curve>,
}

impl Said {
    pub fn number(setting: Setting, number: i16) -> Said {
        Said { setting, value: number.to_string() }
    }

    pub fn text(setting: Setting, text: impl Into<String>) -> Said {
        Said { setting, value: text.into() }
    }

    pub fn control(control: Control, value: i16, is_drums: bool) -> Said {
        match control {
            Control::Program if !is_drums => Said::text(Setting::INSTRUMENT, general_midi::program_name(value as u8)),
            Control::BEND_RANGE => Said::number(Setting::BendRange, value >> 7),
            _ => Said::number(Setting::Control(control), value),
        }
    }

    pub fn at(self, at: Time) -> Value {
        Value { at, said: self, curve: None }
    }
}

impl fmt::Display for Said {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}={}", self.setting, self.value)
    }
}

/// Values at one place share a label, unless they differ in their curve or set the same thing.
pub fn labels(mut rest: &[Value]) -> impl Iterator<Item = &[Value]> {
    std::iter::from_fn(move || {
        let first = rest.first()?;
        let belongs = |&(index, other): &(usize, &Value)| {
            (other.at, other.curve) == (first.at, first.curve)
                && rest[..index].iter().all(|earlier| earlier.said.setting != other.said.setting)
        };
        let count = rest.iter().enumerate().take(8).take_while(belongs).count();
        rest.split_off(..count)
    })
}

pub fn write_label(values: &[Value], text: &mut String) {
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
