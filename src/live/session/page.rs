//! What only the web page asks of a session.

use super::commands::Command;
use super::{Entry, Session};

impl Entry {
    /// Whether it may bring in notes, now or by a cue.
    pub fn may_sound(&self) -> bool {
        self.command_line().is_none_or(|line| {
            line.cued_offset().is_some()
                || Command::named(line.word).is_some_and(|own| own.changes_music(line.argument))
        })
    }
}

impl Session {
    pub fn submit_quietly(&mut self, line: &str) {
        Entry::typed(line).map(|entry| self.quietly(|session| session.submit("page", entry)));
    }

    /// Takes back a `:quit`, and tells whether there was one.
    pub fn stay(&mut self) -> bool {
        std::mem::take(&mut self.has_quit)
    }
}
