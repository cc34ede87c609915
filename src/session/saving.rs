//! `:save`, `:take` and `:write`.

use std::path::Path;

use super::commands::Call;
use super::declare::beats;
use super::{Rig, Session, Verdict, arguments};
use crate::compile::main_of;
use crate::diagnostic::{Diagnostic, Result, counted};
use crate::export::Export;
use crate::files::{self, Content, Durability};
use crate::score::Recording;

impl Session {
    /// The way to files and ports, which a session in a library does not have.
    pub(super) fn rig(&self) -> Result<&Rig> {
        self.rig.as_ref().ok_or_else(|| Diagnostic::error("this session has no access to files or ports"))
    }

    pub(super) fn save(&mut self, call: &Call) -> Verdict {
        let (file, expression) = arguments::split_file(call.argument);
        let (path, expression) = (arguments::path(file)?, expression.trim());
        let (recording, what) = if !expression.is_empty() {
            (self.perform_expression(call)?, expression.lines().next().unwrap_or(expression))
        } else if self.context().get("main").is_some() {
            let compiled = main_of(&self.now.environment, self.surroundings(&self.inputs()))?;
            (self.perform(compiled)?, "main")
        } else {
            (self.stage.take()?, "the take")
        };
        self.export(&path, &recording, what)
    }

    pub(super) fn save_take(&mut self, call: &Call) -> Verdict {
        self.export(&arguments::path(call.argument)?, &self.stage.take()?, "the take")
    }

    fn export(&mut self, path: &Path, recording: &Recording, what: &str) -> Verdict {
        let (content, sounds) = (Content::for_music(path), &self.rig()?.sounds);
        Export { path, content, title: what, sounds, durability: Durability::Synced, cancel: &self.cancel }
            .write(recording)?;
        let (notes, length) = (counted(recording.note_count(), "note"), beats(recording.length()));
        self.answer(&format!("saved {what} to {}: {notes}, {length}", path.display()));
        Ok(())
    }

    pub(super) fn write_program(&mut self, call: &Call) -> Verdict {
        self.rig()?;
        let rest = call
            .argument
            .strip_prefix("--force")
            .or(call.argument.strip_prefix('!'))
            .or(call.argument.strip_suffix(" --force"));
        let path = arguments::path(rest.map_or(call.argument, str::trim))?;
        let text = self.program()?;
        files::write_bytes(&path, Content::Program { forced: rest.is_some() }, Durability::Synced, text.as_bytes())?;
        self.answer(&format!("wrote {} to {}", counted(self.context().declared().count(), "name"), path.display()));
        Ok(())
    }
}
