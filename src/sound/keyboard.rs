//! The keys that are down on one channel, for mono mode, portamento and `glide`.

use crate::music::{Key, Velocity};

/// So many of the latest are remembered.
const MOST_HELD: usize = 16;

/// Notes that are no more frames apart are one chord.
const TOGETHER: u64 = 128;

pub struct Keyboard {
    /// The latest last.
    held: Vec<(Key, Velocity)>,
    /// The key that sounded last.
    pub last: Option<Key>,
    /// From controller 84: where the next note glides from.
    pub source: Option<Key>,
    pub is_mono: bool,
    /// The keys that were last struck together and those before them, a bit for each, and the frame of the last.
    chords: [u128; 2],
    struck_at: u64,
}

impl Keyboard {
    pub fn new() -> Keyboard {
        Keyboard {
            held: Vec::with_capacity(MOST_HELD),
            last: None,
            source: None,
            is_mono: false,
            chords: [0; 2],
            struck_at: 0,
        }
    }

    pub fn reset(&mut self) {
        self.lift_all();
        (self.last, self.source, self.is_mono) = (None, None, false);
    }

    pub fn lift_all(&mut self) {
        self.held.clear();
    }

    pub fn press(&mut self, key: Key, velocity: Velocity) {
        self.held.retain(|held| held.0 != key);
        if self.held.len() == MOST_HELD {
            self.held.remove(0);
        }
        self.held.push((key, velocity));
    }

    /// For a key that is struck at a frame: the nearest of the last note or chord, or else itself.
    pub fn note_before(&mut self, key: Key, frame: u64) -> Key {
        if frame.abs_diff(std::mem::replace(&mut self.struck_at, frame)) > TOGETHER {
            self.chords = [0, self.chords[0]];
        }
        self.chords[0] |= 1 << key.number();
        let (own, before) = (i64::from(key.number()), self.chords[1]);
        let above = (before >> own != 0).then(|| own + i64::from((before >> own).trailing_zeros()));
        let below = (before << (127 - own) != 0).then(|| own - i64::from((before << (127 - own)).leading_zeros()));
        below.into_iter().chain(above).min_by_key(|other| other.abs_diff(own)).and_then(Key::new).unwrap_or(key)
    }

    /// Gives the key that is still down under this one, if this was the latest.
    pub fn lift(&mut self, key: Key) -> Option<(Key, Velocity)> {
        let was_latest = self.held.last().is_some_and(|latest| latest.0 == key);
        self.held.retain(|held| held.0 != key);
        self.held.last().copied().filter(|_| was_latest)
    }
}
