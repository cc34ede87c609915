//! `:load`, `:import` and `:watch`.

use std::path::{Path, PathBuf};

use super::{Entry, FileWatch, Session, Text};
use crate::base::diagnostic::Result;
use crate::live::core::arguments::Call;
use crate::live::core::{Arrival, Loading, Refusal, Verdict};
use crate::live::import::import;
use crate::sequence::transcribe::{Fidelity, Transcript};

pub struct Watched {
    pub path: PathBuf,
    last_text: String,
    watch: Box<dyn FileWatch>,
}

/// It goes on a line of the journal, and tells one file from another.
pub fn journalled_name(path: &Path) -> String {
    let path = path.strip_prefix(".").unwrap_or(path);
    path.display().to_string().replace(char::is_control, "?").replace(" //", " /")
}

impl Session {
    fn enter_file(&mut self, path: &Path, text: String, loading: Loading) -> Verdict {
        self.add_samples_beside(path);
        let name = journalled_name(path);
        let source = self.core.add_source(&name, text, 1)?;
        self.enter_code(&source, &Arrival::File { name, loading })
    }

    pub(super) fn load(&mut self, call: &Call) -> Verdict {
        let path = self.file_to_read(call.argument)?;
        self.load_path(&path)
    }

    pub(super) fn program_as_entry(&mut self, argument: &str) -> Result<Entry> {
        let path = self.file_to_read(argument)?;
        let text = Text { text: self.files()?.read_program(&path)?, line: 1 };
        self.add_samples_beside(&path);
        Ok(Entry::Code(Arrival::File { name: journalled_name(&path), loading: Loading::OnTop }, text))
    }

    fn load_path(&mut self, path: &Path) -> Verdict {
        let text = self.files()?.read_program(path)?;
        self.enter_file(path, text, Loading::OnTop)
    }

    /// The journal gets the source, so that a replay needs no file.
    pub(super) fn import(&mut self, call: &Call) -> Verdict {
        let path = self.file_to_read(call.argument)?;
        let bytes = self.files()?.read_midi(&path)?;
        let metre = self.read(|transport| transport.coming_metre());
        let (Transcript { text, names, report, warning }, notes) = import(
            &path,
            &bytes,
            Fidelity::Tidy(None),
            Some((self.core.context(), self.core.metre_of_patterns(metre))),
        )?;
        let source = self.core.add_source(&journalled_name(&path), text, 1)?;
        // In place of an answer for each phrase.
        let was_excusing = self.core.library().excuse_missing(true);
        let entered = self.quietly(|session| session.enter_code(&source, &Arrival::Pasted { quiet: true }));
        self.core.library().excuse_missing(was_excusing);
        entered?;
        self.say_all(&warning);
        self.answer(&format!(
            "imported {notes} from {} as {}\n{}",
            path.display(),
            names.join(", "),
            report.join("\n")
        ));
        Ok(())
    }

    pub(super) fn watch(&mut self, call: &Call) -> Verdict {
        if call.argument == "off" {
            self.stop_watching();
            self.answer("watching nothing");
            return Ok(());
        }
        let path = self.file_to_read(call.argument)?;
        self.start_watching(&path)
    }

    pub fn stop_watching(&mut self) {
        self.watched.clear();
        self.note_ways_in();
    }

    /// For a program named on the command line.
    pub fn open_at_start(&mut self, path: &Path, watching: bool) {
        let verdict = if watching { self.start_watching(path) } else { self.load_path(path) };
        self.conclude(verdict);
    }

    /// A file with an error is watched all the same, so that mending it starts the music.
    fn start_watching(&mut self, path: &Path) -> Verdict {
        // The watch comes first, so that no save is missed. The reading's error is the more telling.
        let files = self.files()?;
        let watch = files.watch(path);
        let text = files.read_program(path)?;
        let watch = watch?;
        self.watched.retain(|watched| watched.path != path);
        self.watched.push(Watched { path: path.to_owned(), last_text: text.clone(), watch });
        self.note_ways_in();
        let loading = if self.core.has_loaded(&journalled_name(path)) { Loading::Afresh } else { Loading::OnTop };
        self.enter_file(path, text, loading)
    }

    /// An error in a saved file is shown, but it is no failure of the script that is running.
    pub(super) fn reload_watched(&mut self) {
        for index in 0..self.watched.len() {
            let path = self.watched[index].path.clone();
            let verdict = match self.watched[index].watch.read() {
                // A file that is missing or empty is in the middle of being saved.
                Ok(None) => continue,
                Ok(Some(text)) if text.is_empty() || text == self.watched[index].last_text => continue,
                Ok(Some(text)) => {
                    self.watched[index].last_text.clone_from(&text);
                    self.enter_file(&path, text, Loading::Saved)
                }
                Err(error) => Err(error.into()),
            };
            if let Err(Refusal(diagnostics)) = verdict {
                self.say_all(&diagnostics);
            }
        }
    }
}
