//! What should be playing: the loops, the mutes, the solo, the tempo and the metre, as one value. Entries change
//! the value, and the transport is told the difference.

use std::sync::Arc;

use rpds::{HashTrieMap, HashTrieSet};
use rustc_hash::FxBuildHasher;

use crate::music::{Name, Tempo};
use crate::sequence::transport::Transport;

/// The order of changes. It goes on counting through an undo.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Turn(u64);

/// Something that the music itself can move too, so that asking again for the same value is a change.
#[derive(Clone, Copy, Default)]
struct Asked<T> {
    value: T,
    turn: Turn,
}

#[derive(Clone, Default)]
pub struct Lineup {
    /// Each with the turn on which it started.
    loops: HashTrieMap<Name, Turn, archery::ArcTK, FxBuildHasher>,
    muted: HashTrieSet<Name, archery::ArcTK, FxBuildHasher>,
    solo: Arc<[Name]>,
    tempo: Asked<Tempo>,
    beats_per_bar: Asked<u8>,
    turn: Turn,
    /// The loops that may have changed since the transport was last told, so that the others cost nothing.
    touched: Vec<Name>,
}

impl Lineup {
    fn next_turn(&mut self) -> Turn {
        self.turn.0 += 1;
        self.turn
    }

    pub fn count(&self) -> usize {
        self.loops.size()
    }

    pub fn loops(&self, name: &str) -> bool {
        self.loops.contains_key(name)
    }

    /// Those of `names` that loop, once each, in the order in which they started.
    pub fn in_order<'a>(&self, names: impl IntoIterator<Item = &'a Name>) -> Vec<Name> {
        let mut found: Vec<_> = names.into_iter().filter_map(|name| Some((self.loops.get(name)?, name))).collect();
        found.sort_unstable();
        found.dedup();
        found.into_iter().map(|(_, name)| name.clone()).collect()
    }

    pub fn names(&self) -> Vec<Name> {
        self.in_order(self.loops.keys())
    }

    /// The loops that this has and `other` has not, if one was made from the other.
    pub fn beyond(&self, other: &Lineup) -> Vec<Name> {
        self.in_order(self.touched.iter().chain(&other.touched).filter(|name| !other.loops(name)))
    }

    fn has_solo(&self) -> bool {
        self.solo.iter().any(|name| self.loops(name))
    }

    fn hears(&self, name: &Name) -> bool {
        if self.has_solo() { self.solo.contains(name) } else { !self.muted.contains(name) }
    }

    pub fn start(&mut self, name: &Name) {
        if !self.loops(name) {
            let turn = self.next_turn();
            self.loops.insert_mut(name.clone(), turn);
            self.touched.push(name.clone());
        }
    }

    pub fn stop(&mut self, name: &Name) {
        if self.loops.remove_mut(name) {
            self.touched.push(name.clone());
        }
    }

    pub fn stop_all(&mut self) {
        (self.loops, self.muted, self.solo) = Default::default();
    }

    pub fn mute(&mut self, name: &Name, muted: bool) {
        if muted {
            self.muted.insert_mut(name.clone());
        } else {
            self.muted.remove_mut(name);
        }
        self.touched.push(name.clone());
    }

    /// With no names, the solo ends.
    pub fn solo(&mut self, names: &[Name]) {
        self.solo = names.into();
    }

    pub fn ask_tempo(&mut self, value: Tempo) {
        self.tempo = Asked { value, turn: self.next_turn() };
    }

    pub fn ask_beats_per_bar(&mut self, value: u8) {
        self.beats_per_bar = Asked { value, turn: self.next_turn() };
    }

    /// Goes to a lineup of the history.
    pub fn restore(&mut self, other: &Lineup) {
        self.touched.extend(self.loops.keys().chain(other.loops.keys()).cloned());
        self.loops = other.loops.clone();
    }

    /// Tells the transport how this differs from `before`. `swap_in` gives it the new versions of the loops, once
    /// those that stop have left their channels.
    pub fn tell<V: Clone>(
        &mut self,
        before: &Lineup,
        transport: &mut Transport<V>,
        swap_in: impl FnOnce(&mut Transport<V>),
    ) {
        for name in before.beyond(self) {
            transport.stop_loop(&name);
        }
        for name in self.beyond(before).iter().filter(|name| !transport.has_voice(name)) {
            self.muted.remove_mut(name);
            self.solo = self.solo.iter().filter(|&soloist| soloist != name).cloned().collect();
        }
        swap_in(transport);
        let solo_changed = self.has_solo() != before.has_solo() || self.solo != before.solo;
        let touched = std::mem::take(&mut self.touched);
        for name in if solo_changed { self.names() } else { self.in_order(&touched) } {
            transport.set_heard(&name, self.hears(&name));
        }
        if self.tempo.turn != before.tempo.turn {
            transport.set_tempo(self.tempo.value);
        }
        if self.beats_per_bar.turn != before.beats_per_bar.turn {
            transport.set_beats_per_bar(self.beats_per_bar.value);
        }
    }
}
