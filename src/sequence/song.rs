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
    pub route: Route,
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

/// Each list is in order of time.
#[derive(Debug, Default)]
pub struct Song {
    pub notes: Vec<Note>,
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
    /// By route and key: the latest note, and whether it took the key from another.
    latest: Vec<Option<(u32, bool)>>,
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
    /// Takes a channel message. Where a key is struck while it sounds, the old note ends.
    pub fn hear(&mut self, at: Time, track: u16, route: Route, wire: Wire) {
        let Some(key) = Key::new(wire.0[1].into()).filter(|_| matches!(wire.kind(), 0x80 | 0x90)) else {
            return self.gestures.entry(route).or_default().push((at, wire));
        };
        let place = route.index() * 128 + usize::from(key.number());
        if self.latest.len() <= place {
            self.latest.resize((route.index() + 1) * 128, None);
        }
        let (is_struck, latest) = (wire.kind() == 0x90 && wire.0[2] > 0, &mut self.latest[place]);
        let note =
            Note { start: at, end: Time::NEVER, key, velocity: Velocity::clamped(wire.0[2].into()), route, track };
        let old = latest.map(|(index, _)| &mut self.notes[index as usize]);
        match (old, latest.as_mut()) {
            (Some(old), _) if is_struck && old.start == at => {
                *old = note;
                self.slips.add("note", " in unison with another on its channel, and so made one with it", 1);
            }
            // This is the end of the note before, which a file may put after the new one's start.
            (Some(old), Some((_, took_key @ true))) if old.start == at => *took_key = false,
            (old, _) => {
                let sounding = old.filter(|old| old.end == Time::NEVER);
                let took_key = sounding.is_some();
                if let Some(old) = sounding {
                    old.end = at;
                }
                if is_struck {
                    *latest = Some((self.notes.len() as u32, took_key));
                    self.notes.push(note);
                }
            }
        }
    }

    /// Ends what still sounds, and tells how many notes that was.
    pub fn close(&mut self, length: Time) -> usize {
        self.length = length;
        let mut count = 0;
        for note in self.notes.iter_mut().filter(|note| note.end == Time::NEVER) {
            (note.end, count) = (length, count + 1);
        }
        count
    }
}
