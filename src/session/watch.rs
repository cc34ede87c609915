//! `:load` and `:watch`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};
use notify::event::{AccessKind, AccessMode, ModifyKind};
use notify::{Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher};
use rustc_hash::FxHashMap;

use super::commands::Call;
use super::declare::Manner;
use super::{Session, Verdict, arguments};
use crate::diagnostic::{Diagnostic, Result};
use crate::environment::Outcome;
use crate::files::{cannot_read, expect_program, follow_links};
use crate::music::Name;
use crate::source::{self, Span, Unreadable};
use crate::stage::Notice;

/// A save is several events. It is over once there have been none for this long.
const SETTLED: Duration = Duration::from_millis(30);
/// Linux tells when the editor closes the file, so until then it can be given much longer.
const STILL_WRITING: Duration =
    if cfg!(target_os = "linux") { Duration::from_secs(2) } else { Duration::from_millis(80) };

struct Watched {
    path: PathBuf,
    last_text: String,
    _watcher: RecommendedWatcher,
}

#[derive(Default)]
pub struct Files {
    watched: Vec<Watched>,
    /// For each loaded file, the live sections that it declared.
    live_names: FxHashMap<String, Vec<(Name, Span)>>,
}

impl Files {
    pub fn watched(&self) -> impl Iterator<Item = &Path> {
        self.watched.iter().map(|watched| &*watched.path)
    }

    pub fn stop_watching(&mut self) {
        self.watched.clear();
    }

    pub fn live_names(&self, file: &str) -> &[(Name, Span)] {
        self.live_names.get(file).map_or(&[], |names| names)
    }

    pub fn note_live_names(&mut self, file: &str, outcomes: &[Outcome]) {
        let live = outcomes.iter().filter(|outcome| outcome.lazy.is_some() && outcome.section().is_some());
        self.live_names
            .insert(file.to_owned(), live.filter_map(|outcome| Some((outcome.name.clone()?, outcome.span))).collect());
    }
}

/// Watches the folder and not the file, since many editors save by renaming a new file over the old.
fn watch(path: &Path, notices: Sender<Notice>) -> notify::Result<RecommendedWatcher> {
    let paths = [std::path::absolute(path)?, std::path::absolute(follow_links(path)?)?];
    let names = paths.clone().map(|path| path.file_name().map(ToOwned::to_owned));
    let (sender, events) = crossbeam_channel::unbounded();
    let mut watcher = notify::recommended_watcher(move |event: notify::Result<Event>| {
        let Ok(event) = event else { return };
        let is_ours = event.need_rescan()
            || event.paths.iter().any(|path| names.iter().any(|name| name.as_deref() == path.file_name()));
        let pause = match event.kind {
            EventKind::Access(AccessKind::Close(AccessMode::Write)) => SETTLED,
            EventKind::Access(_) | EventKind::Modify(ModifyKind::Metadata(_)) => return,
            EventKind::Modify(ModifyKind::Data(_)) | EventKind::Create(_) => STILL_WRITING,
            _ => SETTLED,
        };
        if is_ours {
            sender.send(pause).ok();
        }
    })?;
    paths
        .iter()
        .filter_map(|path| path.parent())
        .try_for_each(|folder| watcher.watch(folder, RecursiveMode::NonRecursive))?;
    crate::system::spawn("watcher", move || settle(&events, &notices))
        .map_err(|error| notify::Error::generic(error.message()))?;
    Ok(watcher)
}

fn settle(events: &Receiver<Duration>, notices: &Sender<Notice>) {
    while let Ok(mut pause) = events.recv() {
        while let Ok(next) = events.recv_timeout(pause) {
            pause = next;
        }
        notices.send(Notice::FileChanged).ok();
    }
}

impl Session {
    fn read(&self, path: &Path) -> Result<String> {
        self.rig()?;
        expect_program(path)?;
        source::read_file(path).map_err(|error| cannot_read(path, &error))
    }

    fn enter_file(&mut self, path: &Path, text: String, reload: bool) -> Verdict {
        // The name goes on a line of the journal.
        let name = path.display().to_string().replace(char::is_control, "?").replace(" //", " /");
        let source = self.add_source(&name, text, 1)?;
        self.enter_code(&source, &Manner::File { name, reload })
    }

    pub(super) fn load(&mut self, call: &Call) -> Verdict {
        self.load_path(&arguments::path(call.argument)?)
    }

    fn load_path(&mut self, path: &Path) -> Verdict {
        self.enter_file(path, self.read(path)?, false)
    }

    pub(super) fn watch(&mut self, call: &Call) -> Verdict {
        if call.argument == "off" {
            self.files.stop_watching();
            self.note_ways_in();
            self.answer("watching nothing");
            return Ok(());
        }
        self.start_watching(&arguments::path(call.argument)?)
    }

    /// For a program named on the command line.
    pub fn open_at_start(&mut self, path: &Path, watching: bool) {
        let verdict = if watching { self.start_watching(path) } else { self.load_path(path) };
        self.conclude(verdict);
    }

    /// A file with an error is watched all the same, so that mending it starts the music.
    fn start_watching(&mut self, path: &Path) -> Verdict {
        self.rig()?;
        let watcher = watch(path, self.notices.clone());
        let text = self.read(path)?;
        let _watcher =
            watcher.map_err(|error| Diagnostic::error(format!("cannot watch {}: {error}", path.display())))?;
        self.files.watched.retain(|watched| watched.path != path);
        self.files.watched.push(Watched { path: path.to_owned(), last_text: text.clone(), _watcher });
        self.note_ways_in();
        self.enter_file(path, text, false)
    }

    /// An error in a saved file is shown, but it is no failure of the script that is running.
    pub(super) fn reload_watched(&mut self) {
        for index in 0..self.files.watched.len() {
            let path = self.files.watched[index].path.clone();
            let verdict = match source::read_file(&path) {
                // A file that is missing or empty is in the middle of being saved.
                Err(Unreadable::Io(error)) if error.kind() == std::io::ErrorKind::NotFound => continue,
                Ok(text) if text.is_empty() || text == self.files.watched[index].last_text => continue,
                Ok(text) => {
                    self.files.watched[index].last_text.clone_from(&text);
                    self.enter_file(&path, text, true)
                }
                Err(error) => Err(cannot_read(&path, &error).into()),
            };
            verdict.err().into_iter().flat_map(|refusal| refusal.0).for_each(|diagnostic| self.say(&diagnostic));
        }
    }
}
