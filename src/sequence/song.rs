//! Music that has come as MIDI, from a file or from a keyboard.

use std::collections::BTreeMap;

use super::score::Wire;
use crate::music::{Key, KeySignature, Metre, Route, Time, Velocity};

#[derive(Debug, Clone, Copy)]
pub struct Note {
    pub start: Time,
    pub end: Time,
    pub key: Key,
    pub velocity: Velocity,
    pub track: u16,
}

#[derive(Debug, Clone)]
pub enum Aside {
    System(Vec<u8>),
    Marker(String),
    Lyric(String),
}

/// How often each thing happened, by its name in the singular and what follows that.
#[derive(Debug, Clone, Default)]
pub struct Count(BTreeMap<(&'static str, &'static str), usize>);

/// Each list is in order of time, and a route has no empty one.
#[derive(Debug, Default)]
pub struct Song {
    pub notes: BTreeMap<Route, Vec<Note>>,
    /// The other channel messages.
    pub gestures: BTreeMap<Route, Vec<(Time, Wire)>>,
    pub asides: Vec<(Time, Route, Aside)>,
    /// In microseconds a beat.
    pub tempos: Vec<(Time, u32)>,
    pub metres: Vec<(Time, Metre)>,
    pub key: Option<KeySignature>,
    pub track_names: Vec<String>,
    /// The title and the copyright.
    pub credits: Vec<String>,
    pub length: Time,
    /// What was wrong with it, or could not be kept.
    pub slips: Count,
}

impl Count {
    #[inline]
    pub fn add(&mut self, noun: &'static str, rest: &'static str, count: usize) {
        if count > 0 {
            *self.0.entry((noun, rest)).or_default() += count;
        }
    }

    pub fn phrases(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(&(noun, rest), &count)| crate::base::words::counted(count, noun) + rest)
    }
}

impl Song {
    /// Takes all that came on one route, each message with its track, and tells how many notes last until the song's
    /// `length` for want of an end. Where a key is struck while it sounds, the old note ends.
    pub fn hear(&mut self, route: Route, messages: impl Iterator<Item = (Time, u16, Wire)>) -> usize {
        let (mut notes, mut gestures) = (Vec::<Note>::with_capacity(messages.size_hint().0 / 2), Vec::new());
        // By key: the latest note, and whether it took the key from another.
        let (mut latest, mut unisons) = ([None::<(u32, bool)>; 128], 0);
        for (at, track, wire) in messages {
            let Some(key) = Key::new(wire.0[1].into()).filter(|_| matches!(wire.kind(), 0x80 | 0x90)) else {
                gestures.push((at, wire));
                continue;
            };
            let (is_struck, latest) = (wire.kind() == 0x90 && wire.0[2] > 0, &mut latest[usize::from(key.number())]);
            let note = Note { start: at, end: Time::NEVER, key, velocity: Velocity::clamped(wire.0[2].into()), track };
            match (latest.map(|(index, _)| &mut notes[index as usize]), latest.as_mut()) {
                (Some(old), _) if old.start == at && is_struck => (*old, unisons) = (note, unisons + 1),
                // This is the end of the note before, which a file may put after the new one's start.
                (Some(old), Some((_, took_key @ true))) if old.start == at => *took_key = false,
                (old, _) => {
                    let took_key = old.filter(|old| old.end == Time::NEVER).map(|old| old.end = at).is_some();
                    if is_struck {
                        *latest = Some((notes.len() as u32, took_key));
                        notes.push(note);
                    }
                }
            }
        }
        let mut endless = 0;
        for (index, _) in latest.into_iter().flatten() {
            if let end @ &mut Time::NEVER = &mut notes[index as usize].end {
                (*end, endless) = (self.length, endless + 1);
            }
        }
        self.slips.add("note", " in unison with another on its channel, and so made one with it", unisons);
        self.notes.extend((!notes.is_empty()).then_some((route, notes)));
        self.gestures.extend((!gestures.is_empty()).then_some((route, gestures)));
        endless
    }

    pub fn count_notes(&self) -> usize {
        self.notes.values().map(Vec::len).sum()
    }

    /// Where the first note starts.
    pub fn opening(&self) -> Time {
        self.notes.values().map(|notes| notes[0].start).min().unwrap_or_default()
    }
}
