//! Music that has come as MIDI, from a file or from a keyboard.

use std::collections::BTreeMap;

use super::score::{SynthCue, Voicing, Wire};
use crate::music::{Channel, Key, KeySignature, Metre, PartMode, PartOrder, Route, Time, Velocity};

#[derive(Debug, Clone, Copy)]
pub struct PlayedNote {
    pub start: Time,
    pub end: Time,
    pub key: Key,
    pub velocity: Velocity,
    pub track: u16,
    pub is_drum: bool,
    /// Its place among the song's sounds, from 1; 0 if it has no sound settings.
    pub sound: u32,
    /// See [`Voicing`].
    pub layer: u8,
}

#[derive(Debug, Clone)]
pub struct PlayedSound {
    pub struck: Voicing,
    /// Each with its time in the note.
    pub refilters: Vec<(Time, Voicing)>,
}

#[derive(Debug, Clone)]
pub enum Annotation {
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
    pub notes: BTreeMap<Route, Vec<PlayedNote>>,
    pub sounds: Vec<PlayedSound>,
    /// The other channel messages.
    pub gestures: BTreeMap<Route, Vec<(Time, Wire)>>,
    pub asides: Vec<(Time, Route, Annotation)>,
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
    /// What is right in it, and has no place in a program.
    pub left_out: Count,
}

/// The last note of one key.
#[derive(Clone, Copy)]
struct Latest {
    start: Time,
    index: u32,
    sounds: bool,
    /// From another that still sounded.
    took_key: bool,
}

impl Latest {
    const NONE: Latest = Latest { start: Time::NEVER, index: 0, sounds: false, took_key: false };
}

impl Count {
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
        let mut notes = Vec::<PlayedNote>::with_capacity(messages.size_hint().0 / 2);
        let mut gestures = Vec::new();
        let mut latest = [Latest::NONE; 128];
        let mut unisons = 0;
        for (at, track, wire) in messages {
            let Some(key) = Key::new(wire.0[1].into()).filter(|_| wire.0[0] < 0xa0) else {
                // All Sound Off, All Notes Off, and the changes of mode, which imply it.
                if wire.kind() == 0xb0 && matches!(wire.0[1], 120 | 123..) {
                    for latest in latest.iter_mut().filter(|latest| latest.sounds && latest.start < at) {
                        (notes[latest.index as usize].end, latest.sounds) = (at, false);
                    }
                }
                gestures.push((at, wire));
                continue;
            };
            let latest = &mut latest[usize::from(key.number())];
            let note = || PlayedNote {
                start: at,
                end: self.length,
                key,
                velocity: Velocity::clamped(wire.0[2].into()),
                track,
                is_drum: route.channel == Channel::DRUMS,
                sound: 0,
                layer: 0,
            };
            let is_struck = (wire.kind() == 0x90) & (wire.0[2] > 0);
            if latest.start == at && is_struck {
                (notes[latest.index as usize], latest.sounds, unisons) = (note(), true, unisons + 1);
            } else if latest.start == at && latest.took_key {
                // This is the end of the note before, which a file may put after the new one's start.
                latest.took_key = false;
            } else if is_struck {
                if latest.sounds {
                    notes[latest.index as usize].end = at;
                }
                *latest = Latest { start: at, index: notes.len() as u32, sounds: true, took_key: latest.sounds };
                notes.push(note());
            } else if std::mem::take(&mut latest.sounds) {
                notes[latest.index as usize].end = at;
            }
        }
        self.slips.add("note", " in unison with another on its channel, and so made one with it", unisons);
        self.notes.extend((!notes.is_empty()).then_some((route, notes)));
        self.gestures.extend((!gestures.is_empty()).then_some((route, gestures)));
        latest.iter().filter(|latest| latest.sounds).count()
    }

    /// Gives the notes their sound settings, and makes a note of each further layer. The `cues` are in order of time.
    pub fn shape(&mut self, cues: Vec<(Time, Route, SynthCue)>) {
        if cues.is_empty() {
            return;
        }
        let indexed =
            self.notes.iter().flat_map(|(&route, notes)| notes.iter().enumerate().map(move |note| (route, note)));
        let mut places: BTreeMap<_, _> =
            indexed.map(|(route, (index, note))| ((route, note.key, 0, note.start), index)).collect();
        for (at, route, cue) in cues {
            let (SynthCue::Strike(voicing) | SynthCue::Refilter(voicing)) = &cue else { continue };
            let layer = if matches!(cue, SynthCue::Strike(_)) { 0 } else { voicing.layer };
            let found =
                places.range((route, voicing.key, layer, Time::ZERO)..=(route, voicing.key, layer, at)).next_back();
            let Some((mut index, notes)) = found.map(|(_, &index)| index).zip(self.notes.get_mut(&route)) else {
                continue;
            };
            let note = notes[index];
            match cue {
                SynthCue::Strike(struck) if note.start == at => {
                    if struck.layer > 0 {
                        let end = struck.held_for.map_or(note.end, |length| note.end.min(at + length));
                        index = notes.len();
                        places.insert((route, note.key, struck.layer, at), index);
                        notes.push(PlayedNote { end, velocity: struck.velocity, layer: struck.layer, ..note });
                    }
                    self.sounds.push(PlayedSound { struck, refilters: Vec::new() });
                    notes[index].sound = self.sounds.len() as u32;
                }
                SynthCue::Refilter(later) if at < note.end => {
                    if note.sound == 0 {
                        let struck = Voicing { timbre: Default::default(), ..later.clone() };
                        self.sounds.push(PlayedSound { struck, refilters: Vec::new() });
                        notes[index].sound = self.sounds.len() as u32;
                    }
                    self.sounds[notes[index].sound as usize - 1].refilters.push((at - note.start, later));
                }
                _ => {}
            }
        }
        self.notes.values_mut().for_each(|notes| notes.sort_by_key(|note| note.start));
    }

    pub fn sound_of(&self, note: &PlayedNote) -> Option<&PlayedSound> {
        self.sounds.get(note.sound.checked_sub(1)? as usize)
    }

    /// Marks the notes that a synth would play on drums, by the banks and the system messages before them.
    pub fn find_drums(&mut self) {
        let order = |(at, route, aside): &(Time, Route, Annotation)| match aside {
            Annotation::System(bytes) => Some((*at, route.port, PartOrder::of(bytes)?)),
            _ => None,
        };
        let orders: Vec<_> = self.asides.iter().filter_map(order).collect();
        for (route, notes) in &mut self.notes {
            let mut mode = PartMode::new(route.channel);
            let mut orders = orders.iter().filter(|order| order.1 == route.port).peekable();
            let mut gestures = self.gestures.get(route).into_iter().flatten().peekable();
            for note in notes {
                loop {
                    let gesture = gestures.next_if(|gesture| {
                        gesture.0 <= note.start && orders.peek().is_none_or(|order| order.0 > gesture.0)
                    });
                    if let Some((_, wire)) = gesture {
                        wire.setting().into_iter().for_each(|(control, value)| mode.set(control, value as u8));
                    } else if let Some(order) = orders.next_if(|order| order.0 <= note.start) {
                        mode.obey(order.2);
                    } else {
                        break;
                    }
                }
                note.is_drum = mode.is_drums;
            }
        }
    }

    pub fn count_notes(&self) -> usize {
        self.notes.values().flatten().filter(|note| note.layer == 0).count()
    }

    /// Where the first note starts.
    pub fn opening(&self) -> Time {
        self.notes.values().map(|notes| notes[0].start).min().unwrap_or_default()
    }
}
