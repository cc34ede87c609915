//! Piano rolls.

mod svg;
mod terminal;

use std::collections::BTreeMap;

pub use svg::as_svg;
pub use terminal::for_terminal;

use crate::base::source::printable;
use crate::music::{Channel, Key, Route, Time, Velocity, general_midi};
use crate::sequence::score::{Message, Recording};

/// A line of the roll. The drums lie below all the pitches.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum RollRow {
    Drum(Key),
    Pitch(Key),
}

impl RollRow {
    fn name(self) -> String {
        match self {
            RollRow::Drum(key) => {
                general_midi::drum_name(key.number()).map_or_else(|| key.to_string(), str::to_lowercase)
            }
            RollRow::Pitch(key) => key.to_string(),
        }
    }
}

struct RollNote {
    /// An index into the recording's tracks.
    track: usize,
    row: RollRow,
    start: Time,
    end: Time,
    velocity: Velocity,
}

/// The notes, in the order in which they end.
fn blocks<'a>(recording: &'a Recording, tracks: &'a [(Route, String)]) -> impl Iterator<Item = RollNote> + 'a {
    let mut sounding = BTreeMap::new();
    recording.events().filter_map(move |event| match event.message {
        Message::NoteOn(route, key, velocity) => sounding.insert((route, key), (event.at, velocity)).and(None),
        Message::NoteOff(route, key) => {
            let (start, velocity) = sounding.remove(&(route, key))?;
            let row = if route.channel == Channel::DRUMS { RollRow::Drum(key) } else { RollRow::Pitch(key) };
            let track = tracks.binary_search_by_key(&route, |track| track.0).ok()?;
            Some(RollNote { track, row, start, end: event.at, velocity })
        }
        _ => None,
    })
}

/// Bar lines with their numbers, thinned by powers of two until no more than `most` are left.
fn bar_lines(recording: &Recording, most: usize) -> Vec<(i64, Time)> {
    let metres = recording.events().filter_map(|event| match event.message {
        Message::Metre(metre) => Some((event.at, metre.bar())),
        _ => None,
    });
    let metres: Vec<_> = metres.chain([(recording.length(), Time::BEAT)]).collect();
    let runs = || {
        metres
            .windows(2)
            .map(|pair| (pair[0].0, pair[0].1, (pair[1].0 - pair[0].0).round_up(pair[0].1).count(pair[0].1)))
    };
    let total: i64 = runs().map(|run| run.2).sum();
    let stride = (total as usize).div_ceil(most.max(1)).next_power_of_two();
    // A short first bar is a pickup, which musicians count as bar 0.
    let has_pickup = matches!(metres[..], [(_, short), (second, full), _, ..] if second == short && short < full);
    let mut lines = Vec::new();
    let mut before = -i64::from(has_pickup);
    for (start, bar, count) in runs() {
        let first = (-before).rem_euclid(stride as i64);
        lines.extend(
            (first..count)
                .step_by(stride)
                .map(|index| (before + index + 1, start + bar.times(index)))
                .filter(|line| line.0 > 0),
        );
        before += count;
    }
    lines
}

fn markers(recording: &Recording) -> impl Iterator<Item = (Time, String)> {
    recording.events().filter_map(|event| {
        let Message::Marker(id) = event.message else { return None };
        Some((event.at, printable(&String::from_utf8_lossy(recording.blobs().get(id))).replace(['\n', '\t'], " ")))
    })
}
