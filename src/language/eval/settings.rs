//! From the value that a setting is given to what it states.

use std::sync::Arc;

use super::value::{Value, type_fault};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::music::pattern::Node;
use crate::music::{
    Control, ControlValue, Inheritance, Metre, Packet, Ratio, Setting, SoundSetting, SoundValue, Stated, Tempo, Time,
};

/// Adds what `setting=value` states.
pub fn state(setting: Setting, value: &Value, into: &mut Vec<Stated>) -> Result<()> {
    let numbers = || match value {
        Value::List(items) => items.iter().map(|item| setting.check(item.int()?)).collect::<Result<Vec<_>>>(),
        single => Ok(vec![setting.check(single.int()?)?]),
    };
    let bytes = || Ok(numbers()?.into_iter().map(|number| number as u8).collect::<Vec<_>>());
    let wrong_count = |wanted: &str, found: usize| {
        Diagnostic::error(format!("expected {wanted} for `{setting}`, found {found}")).hint(setting.meaning())
    };
    let stated = match (setting, value) {
        (Setting::Scale, Value::Scale(scale)) => Stated::Scale(*scale),
        (Setting::Scale, _) => return type_fault(),
        (Setting::Bpm, _) => Stated::Tempo(Tempo::stated(value.ratio()?)?, Inheritance::default()),
        (Setting::Metre, _) => Stated::Metre(Metre::new(value.ratio()?)?, Inheritance::default()),
        (Setting::Beats, _) => {
            Stated::Metre(Metre::of_beats(setting.check(value.int()?)? as u8), Inheritance::default())
        }
        (Setting::Pickup, _) => Stated::Pickup(pickup(value.ratio()?)?),
        (Setting::Bank, _) => {
            let numbers = numbers()?;
            if !(1..=2).contains(&numbers.len()) {
                return Err(wrong_count("one or two numbers", numbers.len()));
            }
            let controls = [Control::BANK, Control::FINE_BANK].map(Setting::Control);
            into.extend(controls.into_iter().zip(numbers).map(|(control, byte)| Stated::Number(control, byte)));
            return Ok(());
        }
        (Setting::Rpn | Setting::Nrpn, _) => match numbers()?[..] {
            [address, value] => Stated::Parameter(setting, address, value),
            ref other => return Err(wrong_count("two numbers", other.len())),
        },
        (Setting::Send, _) => {
            into.extend(Packet::split(&bytes()?).map_err(|(_, error)| error)?.into_iter().map(Stated::Send));
            return Ok(());
        }
        (Setting::Marker | Setting::Lyric, _) => Stated::Text(setting, Arc::new(bytes()?)),
        (Setting::SOUND, _) => match value.pattern()?.sound_name() {
            Some(name) => Stated::Sound(SoundSetting::Sound, SoundValue::Name(name)),
            None => return type_fault(),
        },
        (Setting::Sound(_), Value::List(points)) if !(1..=SoundValue::MOST_POINTS).contains(&points.len()) => {
            return Err(wrong_count(&format!("from 1 to {} numbers", SoundValue::MOST_POINTS), points.len()));
        }
        (Setting::Sound(own), Value::List(_)) => {
            Stated::Sound(own, SoundValue::of_points(numbers()?.into_iter().map(ControlValue::Number).collect()))
        }
        (Setting::Sound(own), _) => Stated::Sound(own, SoundValue::checked(own, value.ratio()?)?),
        _ => Stated::Number(setting, setting.check(value.int()?)?),
    };
    into.push(stated);
    Ok(())
}

/// A value that would fail in some later bar is caught now, if it is written out.
pub fn check_extremes(setting: Setting, values: &Node) -> Result<()> {
    values.extremes().into_iter().flatten().try_for_each(|(number, place)| {
        match setting {
            Setting::Scale | Setting::SOUND => Ok(()),
            Setting::Sound(own) => SoundValue::of_number(own, number).map(drop),
            _ => setting.check(number.floor()).map(drop),
        }
        .map_err(|error| error.or_at(place))
    })
}

/// It becomes a bar of its own, so it must be one that a file can hold.
fn pickup(fraction: Ratio) -> Result<Time> {
    let length = Time::WHOLE_NOTE.scaled(fraction.numerator(), fraction.denominator());
    if length != Time::ZERO && (length < Time::ZERO || Metre::default().cut_to(length).is_none()) {
        return Err(Diagnostic::error(format!("there is no pickup of {fraction}"))
            .hint("a pickup is up to 255 notes over 1, 2, 4, 8, 16, 32 or 64, such as `1/8` or `3/16`"));
    }
    Ok(length)
}

/// A top-level name that sections read as a setting must be in that setting's range.
pub fn check_if_setting(name: &str, value: &Value) -> Result<()> {
    let is_metre = matches!(value, Value::Ratio(_)) && Setting::METRE_NAMES.contains(&name);
    match Setting::inherited_as(name).or(is_metre.then_some(Setting::Metre)) {
        Some(setting) => state(setting, value, &mut Vec::new()),
        None => Ok(()),
    }
}
