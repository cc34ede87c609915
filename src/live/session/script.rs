//! Running a script, which may come a piece at a time.

use super::{Entry, Session, Splitter};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits::SOURCE_BYTES;
use crate::base::source::Unreadable;
use crate::live::core::Edition;
use crate::music::Tempo;

/// Some of a script's text, or why there will be no more.
pub type ScriptText = Result<String, Unreadable>;

/// How far a script has been read.
pub struct Script<'a> {
    name: &'a str,
    splitter: Splitter,
    /// A line whose end has not come yet.
    partial: String,
}

impl Script<'_> {
    pub fn named(name: &str) -> Script<'_> {
        Script { name, splitter: Splitter::default(), partial: String::new() }
    }

    pub(super) fn is_between_entries(&self) -> bool {
        self.splitter.is_between_entries()
    }

    fn unreadable(&self, error: &Unreadable) -> Diagnostic {
        Diagnostic::error(format!("cannot read {}: {error}", self.name))
    }
}

impl Session {
    /// Sets the seed and the tempo that the command line gave.
    pub fn set_defaults(&mut self, seed: Option<i64>, bpm: Option<Tempo>) {
        let commands = [seed.map(|seed| format!(":seed {seed}")), bpm.map(|bpm| format!(":bpm {bpm}"))];
        for entry in commands.iter().flatten().filter_map(|command| Entry::typed(command)) {
            self.quietly(|session| session.submit("options", entry));
        }
    }

    pub fn run_text(&mut self, name: &str, text: ScriptText) {
        let mut text = Some(text);
        self.run_script(name, |_, _| text.take());
    }

    /// `next` gives more of the script, and `None` at its end.
    pub fn run_script(&mut self, name: &str, next: impl FnMut(&mut Session, &mut Script) -> Option<ScriptText>) {
        self.has_quit = false;
        let ran = self.run_pieces(&mut Script::named(name), next);
        self.core.library().excuse_missing(false);
        if let Err(error) = ran.and(self.change_edition(Edition::default())) {
            self.conclude(Err(error.into()));
        }
    }

    fn run_pieces(
        &mut self,
        script: &mut Script,
        mut next: impl FnMut(&mut Session, &mut Script) -> Option<ScriptText>,
    ) -> Result<()> {
        while let Some(text) = next(self, script) {
            let text = text.map_err(|error| script.unreadable(&error)).inspect_err(|_| self.run_held(script))?;
            for piece in text.split_inclusive('\n') {
                script.partial.push_str(piece);
                if script.partial.len() > SOURCE_BYTES || script.splitter.is_too_long() {
                    return Err(script.unreadable(&Unreadable::TooLarge));
                }
                if script.partial.ends_with('\n') {
                    let line = std::mem::take(&mut script.partial);
                    self.run_line(script, &line[..line.len() - 1])?;
                }
                if self.has_quit {
                    return Ok(());
                }
            }
        }
        let last = std::mem::take(&mut script.partial);
        self.run_line(script, &last)?;
        if let Some(entry) = script.splitter.finish() {
            self.submit(script.name, entry);
        }
        Ok(())
    }

    pub(super) fn run_line(&mut self, script: &mut Script, line: &str) -> Result<()> {
        if script.is_between_entries()
            && let Some(edition) = Edition::named_by(line).inspect_err(|_| self.run_held(script))?
        {
            self.run_held(script);
            // A journal must replay even if its samples have gone.
            self.core.library().excuse_missing(true);
            self.change_edition(edition)?;
        }
        for entry in script.splitter.push(line) {
            self.submit(script.name, entry);
        }
        Ok(())
    }

    /// Runs the entry that is complete unless a next line goes on with it.
    pub fn run_held(&mut self, script: &mut Script) {
        if let Some(entry) = script.splitter.release() {
            self.submit(script.name, entry);
        }
    }
}
