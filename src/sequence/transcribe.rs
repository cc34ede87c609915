//! From notes played in to Octave source.

use std::collections::BTreeMap;

use crate::language::eval::{Printer, Value, note_length};
use crate::language::types::Type;
use crate::music::{Channel, Control, Key, Pitch, Scale, Setting, Time, Velocity, general_midi};
use crate::sequence::score::Wire;

/// No hand plays evenly, so only a change of velocity this large is written down.
const AUDIBLE_CHANGE: u8 = 8;
/// The voices that fit the channels. Any note beyond them cuts an earlier one short.
const MOST_LINES: usize = 8;

/// Keys that start and end together.
struct Chord {
    start: Time,
    end: Time,
    keys: Vec<Key>,
    velocity: u8,
}

/// How the source is to be written.
pub struct Style {
    pub grid: Time,
    pub scale: Scale,
    /// For parts that must share a pedal or a wheel.
    pub channel: Option<Channel>,
    /// Whether an instrument, and a volume, come from the top level.
    pub inherits: [bool; 2],
}

/// A section of `length` for the messages, whose times count from its start.
pub fn transcribe(played: &[(Time, Wire)], length: Time, style: &Style) -> Option<String> {
    let (mut parts, mut has_notes) = (Vec::new(), false);
    for drums in [false, true] {
        let is_note = |wire: Wire| matches!(wire.kind(), 0x80 | 0x90);
        let is_drum = |wire: Wire| {
            wire.channel() == Channel::DRUMS && (!is_note(wire) || general_midi::drum_name(wire.0[1]).is_some())
        };
        let own = played.iter().copied().filter(|message| is_drum(message.1) == drums);
        let lines = lines(chords(own.clone().filter(|message| is_note(message.1)), length, style.grid));
        let gestures = gestures(own, length, style.grid.halved(2)).filter(|_| !lines.is_empty());
        let channel = gestures
            .as_ref()
            .map(|_| if drums { Channel::DRUMS } else { style.channel.unwrap_or(Channel::of_status(0)) });
        parts.extend(lines.iter().map(|line| part(line, length, style.scale, drums, channel.filter(|_| !drums))));
        if let Some((gestures, channel)) = gestures.zip(channel) {
            // A stated channel gets no sound unless that is stated too.
            let sounds = [", instrument=ELECTRIC_GRAND", ", volume=100"].into_iter().zip(style.inherits);
            let sound: String =
                sounds.filter(|&(_, is_inherited)| !is_inherited && !drums).map(|(sound, _)| sound).collect();
            let kit = if drums && style.inherits[0] { ", instrument=0" } else { "" };
            parts.push(format!("|:channel={channel}{sound}{kit}: {gestures} |"));
        }
        has_notes |= !lines.is_empty();
    }
    has_notes.then(|| parts.join("\n  & "))
}

/// The pedals, wheels and knobs, as labels between rests; `None` if none moved.
fn gestures(played: impl Iterator<Item = (Time, Wire)>, length: Time, grid: Time) -> Option<String> {
    let mut labels: BTreeMap<Time, Vec<(Option<Control>, String)>> = BTreeMap::new();
    let mut last = BTreeMap::new();
    for (at, wire) in played.filter(|message| message.0 < length) {
        let (control, text) = match wire.setting() {
            Some((Control::Controller(120..), _)) => continue,
            Some((control, value)) if last.insert(control, value) == Some(value) && !control.is_message() => continue,
            Some((control, value)) => (Some(control), format!("{}={value}", Setting::Control(control))),
            None if wire.kind() == 0xa0 => (None, format!("send=[160 {} {}]", wire.0[1], wire.0[2])),
            None => continue,
        };
        let label = labels.entry(at.max(Time::ZERO).round_to(grid).min(length)).or_default();
        // A pedal that comes up and goes straight down again has still damped the strings.
        let counts_each_time = |control: Control| control.is_message() || control == Control::PEDAL && at >= Time::ZERO;
        if control.is_some_and(|control| !counts_each_time(control)) {
            label.retain(|earlier| earlier.0 != control);
        }
        label.push((control, text));
    }
    let (mut items, mut position) = (Vec::new(), Time::ZERO);
    for (&at, label) in &labels {
        items.extend(rest(at - std::mem::replace(&mut position, at)));
        items.push(format!("@[{}]", label.iter().map(|value| &*value.1).collect::<Vec<_>>().join(" ")));
    }
    items.extend(rest(length - position));
    (!labels.is_empty()).then(|| items.join(" "))
}

fn rest(length: Time) -> Option<String> {
    (length > Time::ZERO).then(|| format!("[]{}", note_length(length)))
}

fn chords(played: impl Iterator<Item = (Time, Wire)>, length: Time, grid: Time) -> Vec<Chord> {
    let mut notes: Vec<(Time, Time, Key, u8)> = Vec::new();
    let mut down: BTreeMap<_, usize> = BTreeMap::new();
    for (at, wire) in played {
        let Some(key) = Key::new(wire.0[1].into()) else { continue };
        if let Some(index) = down.remove(&(wire.channel(), key)) {
            notes[index].1 = at.round_to(grid).max(notes[index].0 + grid).min(length);
        }
        if wire.kind() == 0x90 {
            down.insert((wire.channel(), key), notes.len());
            notes.push((at.round_to(grid), length, key, wire.0[2]));
        }
    }
    let mut chords = BTreeMap::new();
    for (start, end, key, velocity) in notes.into_iter().filter(|note| (Time::ZERO..length).contains(&note.0)) {
        let chord = chords.entry((start, end)).or_insert(Chord { start, end, keys: Vec::new(), velocity });
        chord.velocity = chord.velocity.max(velocity);
        if let Err(place) = chord.keys.binary_search(&key) {
            chord.keys.insert(place, key);
        }
    }
    chords.into_values().collect()
}

/// A section holds one note at a time, so chords that overlap go to further lines.
fn lines(chords: Vec<Chord>) -> Vec<Vec<Chord>> {
    let mut lines: Vec<Vec<Chord>> = Vec::new();
    for chord in chords {
        let end_of = |line: &Vec<Chord>| line.last().map_or(Time::ZERO, |last| last.end);
        let free = lines.iter().position(|line| end_of(line) <= chord.start);
        let soonest = (0..lines.len()).min_by_key(|&index| end_of(&lines[index])).filter(|_| lines.len() == MOST_LINES);
        let Some(line) = free.or(soonest).map(|index| &mut lines[index]) else {
            lines.push(vec![chord]);
            continue;
        };
        match line.last_mut() {
            Some(last) if last.start == chord.start => last.keys.extend(chord.keys),
            last => {
                last.into_iter().for_each(|last| last.end = last.end.min(chord.start));
                line.push(chord);
            }
        }
    }
    lines
}

fn part(line: &[Chord], length: Time, scale: Scale, drums: bool, channel: Option<Channel>) -> String {
    let source = |value: Value, ty: Type| Printer::shortened(&value, ty, usize::MAX);

    let mut velocity = line.first().map_or(Velocity::DEFAULT.get(), |first| first.velocity);
    let scale_setting = (!drums).then(|| format!("scale={}", source(Value::Scale(scale), Type::SCALE)));
    let settings: Vec<_> = scale_setting
        .into_iter()
        .chain(channel.map(|channel| format!("channel={channel}")))
        .chain((velocity != Velocity::DEFAULT.get()).then(|| format!("velocity={velocity}")))
        .collect();
    let (mut items, mut position) = (Vec::new(), Time::ZERO);
    for chord in line {
        items.extend(rest(chord.start - position));
        if chord.velocity.abs_diff(velocity) >= AUDIBLE_CHANGE {
            velocity = chord.velocity;
            items.push(format!("@[velocity={velocity}]"));
        }
        let pitch = |&key: &Key| if drums { Pitch::drum(key.number()) } else { scale.spell(key) };
        let pitches: Vec<_> = chord.keys.iter().map(|key| source(Value::Pitch(pitch(key)), Type::PITCH)).collect();
        let written = if let [only] = &pitches[..] { only.clone() } else { format!("[{}]", pitches.join(" ")) };
        items.push(written + &note_length(chord.end - chord.start));
        position = chord.end;
    }
    items.extend(rest(length - position));
    format!("|:{}: {} |", settings.join(", "), items.join(" "))
}
