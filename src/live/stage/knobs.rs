//! The input's knobs, on their way to the passes, to the controllers that follow them, and to the journal.

use super::Stage;
use crate::music::{KnobId, Knobs};

/// How many of those that have moved are remembered.
const MOST_MOVED: usize = 64;

impl Stage {
    pub fn knobs(&self) -> Knobs {
        self.knobs
    }

    /// The latest first, each with its value.
    pub fn moved_knobs(&self) -> impl Iterator<Item = (KnobId, u8)> {
        self.moved.iter().rev().map(|&id| (id, self.knobs.get(id)))
    }

    /// Whether a controller may be following a knob, so that each turn counts as it comes.
    pub fn follows_knobs(&self) -> bool {
        self.supply.log.has_every_turn
    }

    /// Until some music may follow a knob, the journal has only the values that were read.
    pub(super) fn start_following_knobs(&mut self) {
        if !self.follows_knobs() {
            let log = &mut self.supply.log;
            log.has_channels = true;
            log.write_knobs(self.transport.now(), &self.knobs, u128::MAX);
            log.has_every_turn = true;
            self.transport.set_knobs(&self.knobs);
        }
    }

    /// Tells whether it has moved.
    pub fn turn_knob(&mut self, id: KnobId, value: u8) -> bool {
        self.moved.retain(|&known| known != id);
        self.moved.drain(..self.moved.len().saturating_sub(MOST_MOVED - 1));
        self.moved.push(id);
        let has_moved = self.knobs.turn(id, value);
        if self.follows_knobs() && self.transport.turn_knob(id, value) {
            self.supply.log.write_turn(self.transport.now(), "cc", id, value);
        }
        has_moved
    }

    /// By a command, which the journal keeps at once.
    pub fn set_knob(&mut self, id: KnobId, value: u8) {
        self.turn_knob(id, value);
        self.set_knob_as_read(id, value);
    }

    /// Only for what is evaluated from now on.
    pub fn set_knob_as_read(&mut self, id: KnobId, value: u8) {
        self.knobs.turn(id, value);
        self.supply.knobs.turn(id, value);
        self.supply.log.has_channels |= id.channel.is_some();
        self.supply.log.write_knobs(self.transport.now(), &self.knobs, 1 << id.number);
    }

    /// Lets the passes read the knobs as they are now.
    pub fn latch_knobs(&mut self) {
        self.supply.knobs = self.knobs;
    }
}
