//! The keys that are down on one channel, for mono mode and portamento.

use crate::music::{Key, Velocity};

/// So many of the latest are remembered.
const MOST_HELD: usize = 16;

pub struct Keyboard {
    /// The latest last.
    held: Vec<(Key, Velocity)>,
    /// The key that sounded last.
    pub last: Option<Key>,
    /// From controller 84: where the next note glides from.
    pub source: Option<Key>,
    pub is_mono: bool,
}

impl Keyboard {
    pub fn new() -> Keyboard {
        Keyboard { held: Vec::with_capacity(MOST_HELD), last: None, source: None, is_mono: false }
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

    /// Gives the key that is still down under this one, if this was the latest.
    pub fn lift(&mut self, key: Key) -> Option<(Key, Velocity)> {
        let was_latest = self.held.last().is_some_and(|latest| latest.0 == key);
        self.held.retain(|held| held.0 != key);
        self.held.last().copied().filter(|_| was_latest)
    }
}
