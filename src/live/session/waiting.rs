//! Letting time pass, and attending to what happens meanwhile.

use super::{Notice, Purpose, Session};
use crate::base::diagnostic::Result;
use crate::music::Time;

impl Session {
    /// Returns once the last `:wait` is over.
    pub fn await_moment(&mut self) -> Result<()> {
        // A cue's moment is in the middle of the wait.
        while !self.cues.is_making && self.host.clock().is_waiting() {
            self.core.cancel().check().inspect_err(|_| self.host.clock().abandon_wait())?;
            self.await_notice();
        }
        self.make_due_cues();
        Ok(())
    }

    /// On the virtual clock, the cues on the way are made as their times come.
    pub(super) fn wait_for(&mut self, length: Time) -> Result<()> {
        let now = |session: &Session| session.stage(Purpose::Glance).transport.now();
        let until = now(self) + length;
        self.host.clock().wait(length)?;
        while !self.host.clock().is_real_time() && self.has_cues() {
            self.make_due_cues();
            self.core.cancel().check()?;
            if now(self) >= until {
                break;
            }
            self.host.clock().wait(until - now(self))?;
        }
        Ok(())
    }

    /// The end of input, on the virtual clock.
    pub fn wait_for_cues(&mut self) -> Result<()> {
        while self.has_cues() {
            self.core.cancel().check()?;
            self.host.clock().wait(Time::beats(crate::base::limits::WAIT_BEATS))?;
            self.make_due_cues();
        }
        Ok(())
    }

    pub fn await_notice(&mut self) {
        if let Some(notice) = self.host.clock().await_notice() {
            self.attend(notice);
        }
    }

    pub fn read_notices(&mut self) {
        // A controller that never rests must not keep the next entry waiting.
        let mut orders = 0;
        while orders < 16
            && let Some(notice) = self.host.clock().notice()
        {
            orders += usize::from(matches!(notice, Notice::Order(_)));
            self.attend(notice);
        }
        self.make_due_cues();
        self.write_journal();
        self.say_sample_troubles();
    }

    pub fn attend(&mut self, notice: Notice) {
        match notice {
            Notice::Say(diagnostic) => self.say(&diagnostic),
            Notice::FileChanged => self.reload_watched(),
            Notice::Order(order) => self.obey(&order),
            Notice::Wake | Notice::Interrupt => {
                self.make_due_cues();
                self.write_journal();
                self.say_sample_troubles();
            }
        }
    }

    /// Whether only the script can change anything, so that its music can be worked out well ahead.
    pub(super) fn can_run_ahead(&mut self) -> bool {
        let has_company = self.host.devices().is_some_and(|devices| devices.has_input() || devices.link().is_some());
        self.watched.is_empty() && !self.has_cues() && !has_company
    }

    pub fn note_ways_in(&mut self) {
        let allowed = self.can_run_ahead();
        self.host.clock().allow_running_ahead(allowed);
    }
}
