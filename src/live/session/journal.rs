//! The journal: a script of everything that changed the music. The host keeps it; this writes its lines, and replays them.

use super::{Purpose, Script, Session};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::words::counted;
use crate::live::core::arguments::{self, Call};
use crate::live::core::{Edition, Verdict};

impl Session {
    pub(super) fn write_journal(&mut self) {
        let lines = std::mem::take(self.stage(Purpose::Glance).fresh_log());
        if let Err(warning) = self.host.write_journal(&lines) {
            self.say(&warning);
        }
    }

    /// The first lines of a journal that starts now.
    pub fn journal_opening(&self) -> String {
        let folders: String =
            self.core.library().labels().iter().rev().map(|label| super::samples::journal_line(label)).collect();
        format!("{}:seed {}\n:bpm {}\n{folders}", Edition::default().heading(), self.core.seed(), self.coming_tempo())
    }

    /// Replays a journal in silence, and tells how many of its bytes are whole entries: a crash may have torn the last.
    pub fn replay(&mut self, name: &str, journal: &[u8]) -> Result<usize> {
        let mut script = Script::named(name);
        let mut read = 0;
        let mut whole = 0;
        self.quietly(|session| {
            for line in journal.split_inclusive(|&byte| byte == b'\n').take_while(|line| line.ends_with(b"\n")) {
                session.run_line(&mut script, String::from_utf8_lossy(line).trim_end_matches(['\n', '\r']))?;
                read += line.len();
                if script.is_between_entries() {
                    whole = read;
                }
            }
            session.run_held(&mut script);
            Ok(whole)
        })
    }

    /// After a replay, the set goes on by today's rules.
    pub fn go_on_from(&mut self, name: &str) -> Result<()> {
        self.core.library().excuse_missing(false);
        self.say_sample_troubles();
        self.change_edition(Edition::default())?;
        let names = counted(self.core.context().declared().len(), "name");
        let loops = counted(self.core.loop_count(), "loop");
        let tempo = self.coming_tempo();
        self.say(&Diagnostic::news(format!("resumed from {name}: {names}, {loops}, {tempo} bpm")));
        Ok(())
    }

    /// The entries from here on are understood by another edition's rules, here and in a replay.
    pub(super) fn change_edition(&mut self, edition: Edition) -> Result<()> {
        if edition != self.core.edition() {
            let waited = self.await_moment();
            self.core.change_edition(edition);
            let mut stage = self.stage(Purpose::Present);
            self.core.tell_edition(&mut stage.transport);
            stage.log(&edition.heading());
            drop(stage);
            self.write_journal();
            waited?;
        }
        Ok(())
    }

    pub(super) fn mark_late(&mut self, call: &Call) -> Verdict {
        for name in arguments::words(call.argument) {
            self.stage(Purpose::Present).mark_late(name.into());
        }
        Ok(())
    }
}
