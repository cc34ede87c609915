//! A section holds one note or chord at a time, so notes that overlap go to further voices.

use std::cmp::Reverse;

use crate::music::{Key, Time, Velocity};
use crate::sequence::song::Note;

/// A bit for each key.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Keys([u64; 2]);

impl Keys {
    fn with(mut self, key: Key) -> Keys {
        self.0[usize::from(key.number() / 64)] |= 1 << (key.number() % 64);
        self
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
    pub keys: Keys,
    pub velocity: Velocity,
}

/// Which notes that start together are one chord.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Likeness {
    EndAndVelocity,
    End,
    NearlyTheEnd,
}

pub fn chords(mut notes: Vec<Note>, likeness: Likeness) -> Vec<Chord> {
    notes.sort_by_key(|note| note.start);
    for together in notes.chunk_by_mut(|first, second| first.start == second.start) {
        together.sort_unstable_by_key(|note| (note.end, note.velocity));
    }
    let (mut chords, mut rest) = (Vec::with_capacity(notes.len()), &notes[..]);
    while let Some(first) = rest.first() {
        let is_alike = |other: &&Note| match likeness {
            _ if other.start != first.start => false,
            Likeness::EndAndVelocity => (other.end, other.velocity) == (first.end, first.velocity),
            Likeness::End => other.end == first.end,
            Likeness::NearlyTheEnd => other.end - first.end <= (first.end - first.start).max(Time::BEAT.halved(1)),
        };
        let own;
        (own, rest) = rest.split_at(rest.iter().take_while(is_alike).count());
        let keys = own.iter().fold(Keys::default(), |keys, note| keys.with(note.key));
        let velocity = own.iter().map(|note| note.velocity).max().unwrap_or(first.velocity);
        chords.push(Chord { start: first.start, end: own[(own.len() - 1) / 2].end, keys, velocity });
    }
    chords
}

/// Each voice stays near its last pitch. Past the `most` voices, a chord cuts short the one that would end soonest.
pub fn voices(mut chords: Vec<Chord>, most: usize) -> Vec<Vec<Chord>> {
    for together in chords.chunk_by_mut(|first, second| first.start == second.start) {
        together.sort_unstable_by_key(|chord| Reverse(chord.keys.top()));
    }
    let mut voices: Vec<Vec<Chord>> = Vec::new();
    for chord in chords {
        let lasts = || voices.iter().enumerate().filter_map(|(index, voice)| Some((index, voice.last()?)));
        let distance = |&(index, last): &(usize, &Chord)| {
            let leap =
                if chord.start - last.end < Time::WHOLE_NOTE { last.keys.top().abs_diff(chord.keys.top()) } else { 12 };
            leap as usize + 10 * index
        };
        let free = lasts().filter(|(_, last)| last.end <= chord.start).min_by_key(distance);
        let soonest =
            || lasts().min_by_key(|(_, last)| (last.start == chord.start, last.end)).filter(|_| voices.len() == most);
        let Some(index) = free.or_else(soonest).map(|(index, _)| index) else {
            voices.push(vec![chord]);
            continue;
        };
        match voices[index].last_mut() {
            Some(last) if last.start == chord.start => last.keys = chord.keys.iter().fold(last.keys, Keys::with),
            last => {
                if let Some(last) = last {
                    last.end = last.end.min(chord.start);
                }
                voices[index].push(chord);
            }
        }
    }
    voices
}
