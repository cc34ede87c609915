//! `:load`, `:import` and `:watch`.

use std::path::{Path, PathBuf};

use super::Session;
use super::saving::file_path;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Unreadable;
use crate::host::files::{cannot_read, expect_program, read_file};
use crate::host::watcher;
use crate::live::core::arguments::Call;
use crate::live::core::{Loading, Manner, Refusal, Verdict};
use crate::live::import::import;
use crate::live::stage::Notice;
use crate::sequence::transcribe::{Care, Transcript};

pub struct Watched {
    pub path: PathBuf,
    last_text: String,
    watch: watcher::Watch,
}

/// It goes on a line of the journal, and tells one file from another.
fn journalled_name(path: &Path) -> String {
    let path = path.strip_prefix(".").unwrap_or(path);
    path.display().to_string().replace(char::is_control, "?").replace(" //", " /")
}

impl Session {
    fn read(&self, path: &Path) -> Result<String> {
        self.rig()?;
        expect_program(path)?;
        read_file(path).map_err(|error| cannot_read(path, &error))
    }

    fn enter_file(&mut self, path: &Path, text: String, loading: Loading) -> Verdict {
        let name = journalled_name(path);
        let source = self.core.add_source(&name, text, 1)?;
        self.enter_code(&source, &Manner::File { name, loading })
    }

    pub(super) fn load(&mut self, call: &Call) -> Verdict {
        self.load_path(&file_path(call.argument)?)
    }

    fn load_path(&mut self, path: &Path) -> Verdict {
        self.enter_file(path, self.read(path)?, Loading::OnTop)
    }

    /// The journal gets the source, so that a replay needs no file.
    pub(super) fn import(&mut self, call: &Call) -> Verdict {
        self.rig()?;
        let (path, metre) = (file_path(call.argument)?, self.stage.read(|transport| transport.coming_metre()));
        let (Transcript { text, names, report, warning }, notes) =
            import(&path, Care::Tidy(None), Some((self.core.context(), self.core.metre_of_patterns(metre))))?;
        let source = self.core.add_source(&journalled_name(&path), text, 1)?;
        // In place of an answer for each phrase.
        let was_quiet = std::mem::replace(&mut self.quiet, true);
        let verdict = self.enter_code(&source, &Manner::Pasted { quiet: true });
        self.quiet = was_quiet;
        verdict?;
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
            self.watched.clear();
            self.note_ways_in();
            self.answer("watching nothing");
            return Ok(());
        }
        self.start_watching(&file_path(call.argument)?)
    }

    /// For a program named on the command line.
    pub fn open_at_start(&mut self, path: &Path, watching: bool) {
        let verdict = if watching { self.start_watching(path) } else { self.load_path(path) };
        self.conclude(verdict);
    }

    /// A file with an error is watched all the same, so that mending it starts the music.
    fn start_watching(&mut self, path: &Path) -> Verdict {
        self.rig()?;
        let notices = self.notices.clone();
        let watcher = watcher::watch(path, move || _ = notices.send(Notice::FileChanged));
        let text = self.read(path)?;
        let watch = watcher.map_err(|error| Diagnostic::error(format!("cannot watch {}: {error}", path.display())))?;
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
            let verdict = match read_file(&self.watched[index].watch.path) {
                // A file that is missing or empty is in the middle of being saved.
                Err(Unreadable::Io(error)) if error.kind() == std::io::ErrorKind::NotFound => continue,
                Ok(text) if text.is_empty() || text == self.watched[index].last_text => continue,
                Ok(text) => {
                    self.watched[index].last_text.clone_from(&text);
                    self.enter_file(&path, text, Loading::Saved)
                }
                Err(error) => Err(cannot_read(&path, &error).into()),
            };
            if let Err(Refusal(diagnostics)) = verdict {
                self.say_all(&diagnostics);
            }
        }
    }
}
