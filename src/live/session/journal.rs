//! The journal: a script of everything that changed the music, written as it happens.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::{Entry, Session, Splitter};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::words::{counted, reason};
use crate::host::{files, system};
use crate::live::core::Edition;
use crate::music::Tempo;

const MARK: &str = "// octave journal ";

fn version_line(edition: Edition) -> String {
    format!("{MARK}{}\n", edition as u8)
}

/// The edition that a line names, if any. One from a later release is refused: its commands may mean something else.
pub fn edition_named(line: &str) -> Result<Option<Edition>> {
    match line.trim_start_matches('\u{feff}').strip_prefix(MARK).and_then(|version| version.trim().parse::<u32>().ok())
    {
        None => Ok(None),
        Some(..=1) => Ok(Some(Edition::First)),
        Some(2) => Ok(Some(Edition::Second)),
        Some(version) => {
            Err(Diagnostic::error(format!("this journal has version {version}, and this Octave reads up to version 2")))
        }
    }
}

#[derive(Default)]
pub enum Journal {
    #[default]
    Off,
    /// To be made in the state folder, with this opening, once there is something to keep.
    Unborn(String),
    /// The claim on the file keeps other REPLs out.
    Open(File, PathBuf),
    InMemory(String),
}

fn claim(path: &Path, options: &mut OpenOptions) -> io::Result<File> {
    system::claim(path, options).map_err(|error| match error.kind() {
        io::ErrorKind::WouldBlock => io::Error::other("another REPL is using it"),
        _ => error,
    })
}

fn is_journal(start: &[u8]) -> bool {
    let shared = start.len().min(MARK.len());
    start[..shared] == MARK.as_bytes()[..shared]
}

fn create(path: &Path) -> io::Result<File> {
    let path = files::follow_links(path)?;
    match fs::metadata(&path) {
        Ok(old) if old.is_file() && old.len() > 0 => {
            let (old, mut start) = (claim(&path, File::options().read(true))?, Vec::new());
            (&old).take(64).read_to_end(&mut start)?;
            if !is_journal(&start) {
                return Err(io::Error::other("it exists, and is not a journal"));
            }
            // An earlier performance is moved aside, never written over.
            let mut spare_names = (1..).map(|number| path.with_extension(format!("{number}.session")));
            spare_names.find(|name| !name.exists()).map_or(Ok(()), |name| fs::rename(&path, name))?;
        }
        Ok(old) if !old.is_file() => return system::open_stream(&path, std::time::Duration::ZERO),
        _ => {}
    }
    claim(&path, File::options().append(true).create(true))
}

fn given_up(path: Option<&Path>, error: &io::Error) -> Diagnostic {
    let name = path.map_or(String::new(), |path| format!(" {}", path.display()));
    Diagnostic::warning(format!("cannot write the journal{name}: {}; the music goes on without it", reason(error)))
}

impl Journal {
    /// The error is a warning.
    pub fn start(path: &Path, opening: &str) -> Result<Journal> {
        let file = create(path).and_then(|mut file| file.write_all(opening.as_bytes()).map(|()| file));
        file.map(|file| Journal::Open(file, path.to_owned())).map_err(|error| given_up(Some(path), &error))
    }

    /// The error is a warning, and there is only one: the journal is then off.
    pub fn append(&mut self, lines: &str) -> Result<()> {
        match std::mem::take(self) {
            unchanged if lines.is_empty() => *self = unchanged,
            Journal::Off => {}
            Journal::InMemory(text) => *self = Journal::InMemory(text + lines),
            Journal::Unborn(opening) => {
                let folder = files::journal_folder().and_then(|folder| fs::create_dir_all(&folder).map(|()| folder));
                let time = humantime::format_rfc3339_seconds(SystemTime::now()).to_string().replace(':', "");
                let name = format!("{time}-{}.session", std::process::id());
                *self = Self::start(&folder.map_err(|error| given_up(None, &error))?.join(name), &(opening + lines))?;
            }
            Journal::Open(mut file, path) => {
                file.write_all(lines.as_bytes()).map_err(|error| given_up(Some(&path), &error))?;
                *self = Journal::Open(file, path);
            }
        }
        Ok(())
    }

    pub fn path(&self) -> Option<&Path> {
        if let Journal::Open(_, path) = self { Some(path) } else { None }
    }
}

/// The latest journal in the state folder that no running REPL is using.
fn latest() -> Result<PathBuf> {
    let entries = files::journal_folder().and_then(fs::read_dir).into_iter().flatten().flatten();
    let mut journals: Vec<_> =
        entries.filter_map(|entry| Some((entry.metadata().ok()?.modified().ok()?, entry.path()))).collect();
    journals.sort();
    let is_free = |path: &PathBuf| {
        path.extension().is_some_and(|ending| ending == "session") && claim(path, File::options().read(true)).is_ok()
    };
    journals
        .into_iter()
        .rev()
        .map(|(_, path)| path)
        .find(is_free)
        .ok_or_else(|| Diagnostic::error("there is no journal to resume from"))
}

impl Session {
    /// Replays a journal in silence, and goes on writing to it. A last entry that a crash tore is dropped.
    pub fn resume(&mut self, path: Option<&Path>) -> Result<()> {
        let path = path.map_or_else(latest, |path| Ok(path.to_owned()))?;
        let refused =
            |error: io::Error| Diagnostic::error(format!("cannot resume from {}: {}", path.display(), reason(&error)));
        if !fs::metadata(&path).map_err(refused)?.is_file() {
            return Err(refused(io::Error::other("it is not a file")));
        }
        // Not for appending, since Windows does not let such a handle shorten its file.
        let open = |writes: bool| claim(&path, File::options().read(true).write(writes));
        let mut file = open(true).or_else(|_| open(false)).map_err(refused)?;
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(refused)?;
        if !is_journal(bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&bytes)) {
            return Err(refused(io::Error::other("it is not a journal")));
        }

        let (name, mut splitter) = (path.display().to_string(), Splitter::default());
        let (mut read, mut whole) = (0, 0);
        self.quiet = true;
        for line in bytes.split_inclusive(|&byte| byte == b'\n').take_while(|line| line.ends_with(b"\n")) {
            let text = String::from_utf8_lossy(line);
            self.run_line(&name, &mut splitter, text.trim_end_matches(['\n', '\r']))?;
            read += line.len();
            whole = if splitter.is_between_entries() { read } else { whole };
        }
        self.run_held(&name, &mut splitter);
        self.quiet = false;
        let mended = file.set_len(whole as u64).and_then(|()| file.seek(SeekFrom::End(0))).and_then(|_| {
            if whole == 0 { file.write_all(version_line(Edition::default()).as_bytes()) } else { Ok(()) }
        });
        match mended {
            Ok(()) => self.journal = Journal::Open(file, path),
            Err(error) => self.say(&given_up(Some(&path), &error)),
        }
        self.change_edition(Edition::default())?;
        let (names, tempo, voices) =
            (self.core.context().declared().len(), self.coming_tempo(), self.core.loop_count());
        let (names, voices) = (counted(names, "name"), counted(voices, "loop"));
        self.say(&Diagnostic::news(format!("resumed from {name}: {names}, {voices}, {tempo} bpm")));
        Ok(())
    }

    /// The entries from here on are understood by another edition's rules, here and in a replay.
    pub(super) fn change_edition(&mut self, edition: Edition) -> Result<()> {
        if edition != self.core.edition() {
            let waited = self.await_moment();
            self.core.change_edition(edition);
            self.stage.log(&version_line(edition));
            self.write_journal();
            waited?;
        }
        Ok(())
    }

    /// Sets the seed and the tempo that the command line gave.
    pub fn set_defaults(&mut self, seed: Option<i64>, bpm: Option<Tempo>) {
        let commands = [seed.map(|seed| format!(":seed {seed}")), bpm.map(|bpm| format!(":bpm {bpm}"))];
        self.quiet = true;
        for entry in commands.iter().flatten().filter_map(|command| Entry::typed(command)) {
            self.submit("options", entry);
        }
        self.quiet = false;
    }

    /// With no `path`, it is made in the state folder once there is something to keep.
    pub fn start_journal(&mut self, path: Option<&Path>) {
        let opening =
            format!("{}:seed {}\n:bpm {}\n", version_line(Edition::default()), self.core.seed(), self.coming_tempo());
        match path.map(|path| Journal::start(path, &opening)) {
            None => self.journal = Journal::Unborn(opening),
            Some(Ok(journal)) => self.journal = journal,
            Some(Err(warning)) => self.say(&warning),
        }
    }

    pub fn start_journal_in_memory(&mut self) {
        self.journal = Journal::InMemory(version_line(Edition::default()));
    }

    /// Empty unless it is kept in memory.
    pub fn journal_text(&self) -> &str {
        if let Journal::InMemory(text) = &self.journal { text } else { "" }
    }
}
