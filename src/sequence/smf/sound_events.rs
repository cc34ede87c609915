//! Sound settings in a MIDI file: sequencer-specific meta events, which `docs/midi.md` describes.

use std::sync::Arc;

use crate::music::{
    Channel, ControlValue, Key, Ratio, Setting, SoundName, SoundSetting, SoundValue, Timbre, Time, Velocity,
};
use crate::sequence::score::{SynthCue, Voicing};

/// The manufacturer's number that is kept for free use, and a word of our own.
const MARK: &[u8] = b"\x7dOctave ";

/// `None` for a cue that a file does not keep.
pub fn encode(channel: Channel, cue: &SynthCue) -> Option<Vec<u8>> {
    let (kind, voicing) = match cue {
        SynthCue::Strike(voicing) if voicing.is_shaped => ("note", voicing),
        SynthCue::Refilter(voicing) => ("filter", voicing),
        _ => return None,
    };
    let Voicing { key, velocity, layer, length, elapsed, held_for, .. } = *voicing;
    let [length, elapsed, held_for] = [length, elapsed, held_for.unwrap_or_default()].map(Time::nearest_tick);
    let settings =
        voicing.timbre.values().iter().map(|(setting, value)| format!(",{}={value}", Setting::Sound(*setting)));
    let rest = format!(
        "{} {} {layer} {length} {elapsed} {held_for}{}",
        key.number(),
        velocity.get(),
        settings.collect::<String>()
    );
    Some([MARK, format!("{kind} {channel} {rest}").as_bytes()].concat())
}

pub fn is_ours(bytes: &[u8]) -> bool {
    bytes.starts_with(MARK)
}

/// `None` for one that is damaged.
pub fn decode(bytes: &[u8]) -> Option<(Channel, SynthCue)> {
    let mut fields = str::from_utf8(bytes.strip_prefix(MARK)?).ok()?.split(',');
    let (kind, numbers) = fields.next()?.split_once(' ')?;
    let numbers =
        numbers.split(' ').map(|number| number.parse::<u32>().ok().map(i64::from)).collect::<Option<Vec<_>>>()?;
    let [channel, key, velocity, layer, length, elapsed, held_for] = numbers[..] else { return None };
    let mut timbre = Timbre::default();
    for field in fields {
        let (name, text) = field.split_once('=')?;
        // One that a later release has added is passed over.
        if let Some(Setting::Sound(setting)) = Setting::named(name) {
            timbre.set(setting, value(setting, text)?);
        }
    }
    let voicing = Voicing {
        key: Key::new(key)?,
        velocity: Velocity::clamped(velocity),
        layer: u8::try_from(layer).ok().filter(|&layer| usize::from(layer) < Voicing::MOST_LAYERS)?,
        timbre: Arc::new(timbre),
        length: Time::TICK.times(length.max(1)),
        elapsed: Time::TICK.times(elapsed),
        held_for: (held_for > 0).then(|| Time::TICK.times(held_for)),
        bar: Time::ZERO,
        mix: None,
        is_shaped: true,
    };
    let cue = match kind {
        "note" => SynthCue::Strike(voicing),
        "filter" => SynthCue::Refilter(voicing),
        _ => return None,
    };
    Some((Channel::numbered(channel)?, cue))
}

fn value(setting: SoundSetting, text: &str) -> Option<SoundValue> {
    if setting == SoundSetting::Sound {
        let written = text.strip_prefix('"')?.strip_suffix('"')?;
        let (name, index) = written.split_once(':').unwrap_or((written, "0"));
        let name = Some(SoundName::folded(name)).filter(|name| !name.is_empty())?;
        return Some(SoundValue::Name(SoundName { name, index: index.parse().ok().filter(|&index| index <= 9999)? }));
    } else if let Some(points) =
        text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).filter(|_| setting.is_filter())
    {
        let point = |text: &str| Setting::Sound(setting).check(text.parse().ok()?).ok().map(ControlValue::Number);
        return points
            .split(' ')
            .take(SoundValue::MOST_POINTS)
            .map(point)
            .collect::<Option<_>>()
            .map(SoundValue::of_points);
    }
    let number = text.strip_prefix('-').map_or(text.parse().ok(), |size| size.parse::<Ratio>().ok()?.negated())?;
    SoundValue::checked(setting, number).ok().filter(|_| setting.takes_ratios() || number.denominator() == 1)
}
