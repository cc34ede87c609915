//! Letting time pass, and attending to what happens meanwhile.

use super::{Notice, Session};
use crate::base::diagnostic::Result;

impl Session {
    /// Returns once the last `:wait` is over.
    pub fn await_moment(&mut self) -> Result<()> {
        while self.host.clock().is_waiting() {
            self.core.cancel().check().inspect_err(|_| self.host.clock().abandon_wait())?;
            self.await_notice();
        }
        Ok(())
    }

    pub fn await_notice(&mut self) {
        if let Some(notice) = self.host.clock().await_notice() {
            self.attend(notice);
        }
    }

    pub fn read_notices(&mut self) {
        while let Some(notice) = self.host.clock().notice() {
            self.attend(notice);
        }
        self.write_journal();
    }

    pub fn attend(&mut self, notice: Notice) {
        match notice {
            Notice::Say(diagnostic) => self.say(&diagnostic),
            Notice::FileChanged => self.reload_watched(),
            Notice::Wake | Notice::Interrupt => self.write_journal(),
        }
    }

    /// Whether only the script can change anything, so that its music can be worked out well ahead.
    pub(super) fn can_run_ahead(&mut self) -> bool {
        self.watched.is_empty() && !self.host.devices().is_some_and(|devices| devices.has_input())
    }

    pub fn note_ways_in(&mut self) {
        let allowed = self.can_run_ahead();
        self.host.clock().allow_running_ahead(allowed);
    }
}
