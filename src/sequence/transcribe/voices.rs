//! A section holds one note or chord at a time, so notes that overlap go to further voices.

use std::borrow::Cow;
use std::cmp::Reverse;

use crate::music::{Key, Time, Velocity};
use crate::sequence::song::PlayedNote;

/// A bit for each key.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct ChordKeys([u64; 2]);

impl ChordKeys {
    fn with(self, key: Key) -> ChordKeys {
        let bits = self.bits() | 1 << key.number();
        ChordKeys([bits as u64, (bits >> 64) as u64])
    }

    fn bits(self) -> u128 {
        u128::from(self.0[1]) << 64 | u128::from(self.0[0])
    }

    fn top(self) -> u32 {
        self.bits().checked_ilog2().unwrap_or(0)
    }

    /// Rising.
    pub fn iter(self) -> impl Iterator<Item = Key> {
        let rests = std::iter::successors(Some(self.bits()), |bits| Some(bits & bits.wrapping_sub(1)));
        rests.map_while(|bits| Key::new(bits.trailing_zeros().into()))
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Chord {
    pub start: Time,
    pub end: Time,
    pub keys: ChordKeys,
    pub velocity: Velocity,
    pub sound: u32,
}

impl Chord {
    fn of(notes: &[PlayedNote], end: Time) -> Chord {
        let empty = Chord {
            start: notes[0].start,
            end,
            keys: ChordKeys::default(),
            velocity: notes[0].velocity,
            sound: notes[0].sound,
        };
        let with = |chord: Chord, note: &PlayedNote| Chord {
            keys: chord.keys.with(note.key),
            velocity: chord.velocity.max(note.velocity),
            ..chord
        };
        notes.iter().fold(empty, with)
    }
}

/// Which notes that start together are one chord.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Likeness {
    EndAndVelocity,
    End,
    NearlyTheEnd,
}

/// Of notes that start together; the highest first.
fn chords(notes: &mut [PlayedNote], likeness: Likeness, chords: &mut Vec<Chord>) {
    notes.sort_unstable_by_key(|note| (note.sound, note.end, note.velocity));
    let mut rest = &*notes;
    while let Some(first) = rest.first() {
        let is_alike = |other: &&PlayedNote| match likeness {
            _ if other.sound != first.sound => false,
            Likeness::EndAndVelocity => (other.end, other.velocity) == (first.end, first.velocity),
            Likeness::End => other.end == first.end,
            Likeness::NearlyTheEnd => other.end - first.end <= (first.end - first.start).max(Time::BEAT.halved(1)),
        };
        let own;
        (own, rest) = rest.split_at(rest.iter().take_while(is_alike).count());
        chords.push(Chord::of(own, own[(own.len() - 1) / 2].end));
    }
    chords.sort_unstable_by_key(|chord| Reverse(chord.keys.top()));
}

/// No chord lasts past `end`.
pub fn voices(notes: &[PlayedNote], end: Time, likeness: Likeness, most: usize) -> Vec<Vec<Chord>> {
    let mut notes = Cow::Borrowed(notes);
    if !notes.is_sorted_by_key(|note| note.start) {
        notes.to_mut().sort_by_key(|note| note.start);
    }
    let mut voices = vec![Vec::with_capacity(notes.len().min(1024))];
    let mut cut = Vec::new();
    let mut found = Vec::new();
    for together in notes.chunk_by(|first, second| first.start == second.start) {
        let first = together[0];
        let is_alike = |other: &PlayedNote| {
            (other.end, other.sound) == (first.end, first.sound)
                && (other.velocity == first.velocity || likeness != Likeness::EndAndVelocity)
        };
        if together[1..].iter().all(is_alike) {
            place(Chord::of(together, first.end.min(end)), &mut voices, most);
            continue;
        }
        cut.clear();
        cut.extend(together.iter().map(|note| PlayedNote { end: note.end.min(end), ..*note }));
        chords(&mut cut, likeness, &mut found);
        found.drain(..).for_each(|chord| place(chord, &mut voices, most));
    }
    voices
}

/// Each voice stays near its last pitch. Past the `most` voices, a chord cuts short the one that would end soonest.
fn place(chord: Chord, voices: &mut Vec<Vec<Chord>>, most: usize) {
    if let [only] = &mut voices[..]
        && only.last().is_none_or(|last| last.end <= chord.start && last.start < chord.start)
    {
        return only.push(chord);
    }
    let lasts = || voices.iter().enumerate().filter_map(|(index, voice)| Some((index, voice.last()?)));
    let top = chord.keys.top();
    let distance = |&(index, last): &(usize, &Chord)| {
        let leap = if chord.start - last.end < Time::WHOLE_NOTE { last.keys.top().abs_diff(top) } else { 12 };
        leap as usize + 10 * index
    };
    let free = lasts().filter(|(_, last)| last.end <= chord.start).min_by_key(distance);
    let soonest =
        || lasts().min_by_key(|(_, last)| (last.start == chord.start, last.end)).filter(|_| voices.len() == most);
    let Some(index) = free.or_else(soonest).map(|(index, _)| index) else { return voices.push(vec![chord]) };
    match voices[index].last_mut() {
        Some(last) if last.start == chord.start => last.keys = chord.keys.iter().fold(last.keys, ChordKeys::with),
        last => {
            if let Some(last) = last {
                last.end = last.end.min(chord.start);
            }
            voices[index].push(chord);
        }
    }
}
