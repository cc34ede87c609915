//! The journal's file: making it, keeping other REPLs out of it, and finding it again.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use super::HostedSession;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::words::reason;
use crate::host::{files, system};
use crate::live::core::{Edition, JOURNAL_MARK};

#[derive(Default)]
pub enum JournalFile {
    #[default]
    Off,
    /// To be made in the state folder, with this opening, once there is something to keep.
    Unborn(String),
    /// The claim on the file keeps other REPLs out.
    Open(File, PathBuf),
}

fn claim(path: &Path, options: &mut OpenOptions) -> io::Result<File> {
    system::claim(path, options).map_err(|error| match error.kind() {
        io::ErrorKind::WouldBlock => io::Error::other("another REPL is using it"),
        _ => error,
    })
}

fn is_journal(start: &[u8]) -> bool {
    let shared = start.len().min(JOURNAL_MARK.len());
    start[..shared] == JOURNAL_MARK.as_bytes()[..shared]
}

fn create(path: &Path) -> io::Result<File> {
    let path = files::follow_links(path)?;
    match fs::metadata(&path) {
        Ok(old) if old.is_file() && old.len() > 0 => {
            let old = claim(&path, File::options().read(true))?;
            let mut start = Vec::new();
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

impl JournalFile {
    /// The error is a warning.
    pub fn start(path: &Path, opening: &str) -> Result<JournalFile> {
        let file = create(path).and_then(|mut file| file.write_all(opening.as_bytes()).map(|()| file));
        file.map(|file| JournalFile::Open(file, path.to_owned())).map_err(|error| given_up(Some(path), &error))
    }

    /// The error is a warning, and there is only one: the journal is then off.
    pub fn append(&mut self, lines: &str) -> Result<()> {
        match std::mem::take(self) {
            unchanged if lines.is_empty() => *self = unchanged,
            JournalFile::Off => {}

            JournalFile::Unborn(opening) => {
                let folder = files::journal_folder().and_then(|folder| fs::create_dir_all(&folder).map(|()| folder));
                let time = humantime::format_rfc3339_seconds(SystemTime::now()).to_string().replace(':', "");
                let name = format!("{time}-{}.session", std::process::id());
                *self = Self::start(&folder.map_err(|error| given_up(None, &error))?.join(name), &(opening + lines))?;
            }
            JournalFile::Open(mut file, path) => {
                file.write_all(lines.as_bytes()).map_err(|error| given_up(Some(&path), &error))?;
                *self = JournalFile::Open(file, path);
            }
        }
        Ok(())
    }

    pub fn path(&self) -> Option<&Path> {
        if let JournalFile::Open(_, path) = self { Some(path) } else { None }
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

impl HostedSession {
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

        let name = path.display().to_string();
        let whole = self.replay(&name, &bytes)?;
        let mended = file
            .set_len(whole as u64)
            .and_then(|()| file.seek(SeekFrom::End(0)))
            .and_then(|_| if whole == 0 { file.write_all(Edition::default().heading().as_bytes()) } else { Ok(()) });
        match mended {
            Ok(()) => self.rig().journal = JournalFile::Open(file, path),
            Err(error) => self.say(&given_up(Some(&path), &error)),
        }
        self.go_on_from(&name)
    }

    /// With no `path`, it is made in the state folder once there is something to keep.
    pub fn start_journal(&mut self, path: Option<&Path>) {
        let opening = self.journal_opening();
        match path.map(|path| JournalFile::start(path, &opening)) {
            None => self.rig().journal = JournalFile::Unborn(opening),
            Some(Ok(journal)) => self.rig().journal = journal,
            Some(Err(warning)) => self.say(&warning),
        }
    }
}
