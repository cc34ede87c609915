//! Letting time pass at one stroke, where no port is played.

use super::{Stage, StageTransport};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::music::Time;
use crate::sequence::transport::Halt;

impl Stage {
    /// Goes to `until`, or to a cue that is due before, and lets `watch` see the fresh events on the way.
    pub fn wait_virtually(&mut self, until: Time, watch: impl FnMut(&mut StageTransport)) -> Result<()> {
        self.supply.begin_stretch();
        let waited = self.advance_virtually(until, watch);
        // The journal must have the wait, even if no entry follows it.
        self.log("");
        waited
    }

    fn advance_virtually(&mut self, until: Time, mut watch: impl FnMut(&mut StageTransport)) -> Result<()> {
        while self.transport.now() < until.min(self.cue_time(false)) {
            // In slices, so that the events that nobody plays do not pile up.
            let slice = until.min(self.cue_time(false)).min(self.transport.next_instant() + Time::beats(4));
            let halt = self.advance(slice, false);
            watch(&mut self.transport);
            self.transport.discard_fresh();
            if halt == Halt::PassNotReady || self.transport.take_is_full() {
                self.supply.check()?;
                return Err(Diagnostic::over_limit("40 million events in the take"));
            }
        }
        Ok(())
    }
}
