//! `:save`, `:take` and `:write`.

use std::path::{Path, PathBuf};

use super::host::no_access;
use super::{Files, Session};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::words::counted;
use crate::live::core::arguments::{self, Call, unquoted};
use crate::live::core::{Verdict, beats};
use crate::sequence::score::Recording;

pub fn file_name(text: &str) -> Result<&str> {
    match unquoted(text) {
        "" | "-" => Err(Diagnostic::error("expected a file's name")),
        name => Ok(name),
    }
}

impl Session {
    pub(super) fn files(&mut self) -> Result<&mut dyn Files> {
        self.host.files().ok_or_else(no_access)
    }

    pub(super) fn file_to_read(&mut self, text: &str) -> Result<PathBuf> {
        let name = file_name(text)?;
        Ok(self.files()?.find(name))
    }

    fn file_path(&mut self, text: &str) -> Result<PathBuf> {
        let name = file_name(text)?;
        Ok(self.files()?.locate(name))
    }

    pub(super) fn save(&mut self, call: &Call) -> Verdict {
        let (file, expression) = arguments::split_file(call.argument);
        let path = self.file_path(file)?;
        let expression = expression.trim();
        let (recording, what) = if !expression.is_empty() {
            (self.perform_expression(call)?, expression.lines().next().unwrap_or(expression))
        } else if self.core.context().get("main").is_some() {
            let compiled = self.think(|core| Ok(core.score_of_main()?))?;
            (self.perform(compiled, self.core.metre_of_main())?, "main")
        } else {
            return self.export_take(&path);
        };
        self.export(&path, &recording, what, false)
    }

    pub(super) fn save_take(&mut self, call: &Call) -> Verdict {
        let path = self.file_path(call.argument)?;
        self.export_take(&path)
    }

    fn export_take(&mut self, path: &Path) -> Verdict {
        self.export(path, &self.take()?, "the take", true)
    }

    fn export(&mut self, path: &Path, recording: &Recording, what: &str, is_take: bool) -> Verdict {
        let cancel = self.core.cancel().clone();
        self.files()?.write_music(path, recording, what, is_take, &cancel)?;
        self.say_sample_troubles();
        let notes = counted(recording.note_count(), "note");
        let length = beats(recording.length());
        self.answer(&format!("saved {what} to {}: {notes}, {length}", path.display()));
        Ok(())
    }

    pub(super) fn write_program(&mut self, call: &Call) -> Verdict {
        let rest = call
            .argument
            .strip_prefix("--force")
            .or(call.argument.strip_prefix('!'))
            .or(call.argument.strip_suffix(" --force"));
        let path = self.file_path(rest.map_or(call.argument, str::trim))?;
        let program = self.think(|core| Ok(core.program()?))?;
        self.files()?.write_program(&path, &program.text, rest.is_some())?;
        self.answer(&format!("wrote {} to {}", counted(self.core.context().declared().len(), "name"), path.display()));
        let beside = self.host.samples_beside(&path).map(|folder| folder.label());
        let is_needed = |label: &String| program.text.contains("sound") && Some(label) != beside.as_ref();
        let folders: Vec<_> = self.core.library().labels().into_iter().filter(is_needed).collect();
        self.say_all(program.warnings.iter().chain(&self.core.left_out_of_program(&program.differing, &folders)));
        Ok(())
    }
}
