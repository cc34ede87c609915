//! `:save`, `:take` and `:write`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{Rig, Session};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::words::counted;
use crate::host::export::Export;
use crate::host::files::{self, Content, Durability, expand_home};
use crate::live::core::arguments::{self, Call, unquoted};
use crate::live::core::{Verdict, beats};
use crate::music::Time;
use crate::sequence::score::Recording;
use crate::sound::Kit;

pub fn file_path(text: &str) -> Result<PathBuf> {
    match unquoted(text) {
        "" | "-" => Err(Diagnostic::error("expected a file's name")),
        name => Ok(expand_home(name)),
    }
}

impl Session {
    /// The way to files and ports, which a session in a library does not have.
    pub(super) fn rig(&self) -> Result<&Rig> {
        self.rig.as_ref().ok_or_else(|| Diagnostic::error("this session has no access to files or ports"))
    }

    pub(super) fn save(&mut self, call: &Call) -> Verdict {
        let (file, expression) = arguments::split_file(call.argument);
        let (path, expression) = (file_path(file)?, expression.trim());
        let (recording, what) = if !expression.is_empty() {
            (self.perform_expression(call)?, expression.lines().next().unwrap_or(expression))
        } else if self.core.context().get("main").is_some() {
            let compiled = self.think(|core| Ok(core.score_of_main()?))?;
            (self.perform(compiled, self.core.metre_of_main())?, "main")
        } else {
            return self.export_take(&path);
        };
        self.export(&path, &recording, what, &[])
    }

    pub(super) fn save_take(&mut self, call: &Call) -> Verdict {
        self.export_take(&file_path(call.argument)?)
    }

    fn export_take(&mut self, path: &Path) -> Verdict {
        self.export(path, &self.stage.take()?, "the take", &self.rig()?.kits.clone())
    }

    fn export(&mut self, path: &Path, recording: &Recording, what: &str, kits: &[(Time, Arc<Kit>)]) -> Verdict {
        let (content, sounds) = (Content::for_music(path), &self.rig()?.sounds);
        Export { path, content, title: what, sounds, kits, durability: Durability::Synced, cancel: self.core.cancel() }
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
        let path = file_path(rest.map_or(call.argument, str::trim))?;
        let (text, differing) = self.think(|core| Ok(core.program()?))?;
        files::write_bytes(&path, Content::Program { forced: rest.is_some() }, Durability::Synced, text.as_bytes())?;
        self.answer(&format!("wrote {} to {}", counted(self.core.context().declared().len(), "name"), path.display()));
        self.say_all(&self.core.left_out_of_program(&differing));
        Ok(())
    }
}
