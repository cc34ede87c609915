//! What is played in: knobs, and the notes that `:record` keeps.

use super::Stage;
use crate::base::diagnostic::Result;
use crate::music::{Control, KnobId, Time};
use crate::sequence::score::Wire;

/// Messages kept by one `:record`.
const MOST_PLAYED: usize = 1_000_000;

impl Stage {
    /// Takes a channel message that came `at` a place in the music, or else while time stood still. Tells whether a knob
    /// has moved.
    pub fn hear(&mut self, at: Option<Time>, wire: Wire) -> bool {
        if let Some(played) = self.played.as_mut().filter(|played| played.len() < MOST_PLAYED) {
            // While time stands still, only a pedal or a knob can count.
            let still = wire.setting().map(|_| self.transport.now());
            played.extend(at.or(still).map(|at| (at, wire)));
        }
        let Some((Control::Controller(number), value)) = wire.setting() else { return false };
        self.turn_knob(KnobId { number, channel: Some(wire.channel()) }, value as u8)
    }

    /// Starts keeping what is played in. Gives the start and the length of so many bars from the next bar line.
    pub fn start_recording(&mut self, bars: i64) -> Result<(Time, Time)> {
        let length = self.transport.coming_metre().bar().times(bars).within_limit()?;
        self.played = Some(Vec::new());
        Ok((self.transport.next_bar(), length))
    }

    pub fn stop_recording(&mut self) -> Vec<(Time, Wire)> {
        self.played.take().unwrap_or_default()
    }
}
