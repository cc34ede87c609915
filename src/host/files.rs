//! Reading source files, and writing files so that nothing is ever lost: no half-written file, and no music
//! written over its own source.

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::{Path, PathBuf};

use crate::base::diagnostic::{Diagnostic, Result, cannot_read};
use crate::base::limits::{MIDI_BYTES, SOURCE_BYTES};
use crate::base::source::{Unreadable, WRITTEN_MARK, decode};
use crate::base::words::reason;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Content {
    Midi,
    Wav,
    Svg,
    Program { forced: bool },
}

impl Content {
    /// What `:save` and `:take` write to a file of this name.
    pub fn for_music(path: &Path) -> Content {
        match extension(path).as_str() {
            "wav" => Content::Wav,
            "svg" => Content::Svg,
            _ => Content::Midi,
        }
    }

    fn may_replace(self, start: &[u8]) -> bool {
        let contains = |part: &[u8]| start.windows(part.len()).any(|window| window == part);
        start.is_empty()
            || match self {
                Content::Midi => start.starts_with(b"MThd"),
                Content::Wav => start.starts_with(b"RIFF") && contains(b"WAVE"),
                Content::Svg => start.trim_ascii_start().starts_with(b"<") && contains(b"<svg"),
                Content::Program { forced } => forced || start.starts_with(WRITTEN_MARK.as_bytes()),
            }
    }

    fn described(self) -> &'static str {
        match self {
            Content::Midi => "a MIDI file",
            Content::Wav => "a WAV file",
            Content::Svg => "an SVG picture",
            Content::Program { .. } => "a program that `:write` wrote",
        }
    }
}

/// Whether to wait for the disk. A performance cannot be made again; a built file can.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Durability {
    Synced,
    Quick,
}

fn extension(path: &Path) -> String {
    path.extension().map(|ending| ending.to_string_lossy().to_lowercase()).unwrap_or_default()
}

pub fn cannot_write(path: &Path, error: &io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot write {}: {}", path.display(), reason(error)))
}

/// Refuses a script where a program is wanted.
pub fn expect_program(path: &Path) -> Result<()> {
    if path.extension().is_some_and(|ending| ending == "session") {
        let error = cannot_read(path, &"it is a script, not a program");
        return Err(error.hint(format!("`octave repl {}` runs it", path.display())));
    }
    Ok(())
}

pub fn read_file(path: &Path) -> Result<String, Unreadable> {
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    read(file, size)
}

/// `-` is standard input. It reads one byte past the limit, for the decoder to refuse.
pub fn read_midi(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let most = MIDI_BYTES as u64 + 1;
    let read = if path == Path::new("-") {
        io::stdin().lock().take(most).read_to_end(&mut bytes)
    } else {
        File::open(path).and_then(|file| {
            bytes.reserve(file.metadata()?.len().min(most) as usize + 1);
            file.take(most).read_to_end(&mut bytes)
        })
    };
    read.map(|_| bytes).map_err(|error| cannot_read(path, &reason(&error)))
}

pub fn read_standard_input() -> Result<String, Unreadable> {
    read(io::stdin().lock(), 0)
}

fn read(input: impl Read, expected_size: u64) -> Result<String, Unreadable> {
    let most = SOURCE_BYTES as u64;
    if expected_size > most {
        return Err(Unreadable::TooLarge);
    }
    let mut bytes = Vec::with_capacity(expected_size as usize);
    input.take(most + 1).read_to_end(&mut bytes)?;
    decode(bytes)
}

pub fn write_bytes(path: &Path, content: Content, durability: Durability, bytes: &[u8]) -> Result<()> {
    let failed = |error| cannot_write(path, &error);
    match open_stream(path).map_err(failed)? {
        Some(mut stream) => stream.write_all(bytes).map_err(failed),
        None => replace(path, content, durability, |file| file.write_all(bytes).map_err(failed)),
    }
}

/// For content that is written with seeks, which a pipe gets only once it is complete.
pub fn write_with(path: &Path, content: Content, fill: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
    let failed = |error| cannot_write(path, &error);
    let Some(mut stream) = open_stream(path).map_err(failed)? else {
        return replace(path, content, Durability::Synced, fill);
    };
    let mut spool = tempfile::tempfile().map_err(failed)?;
    fill(&mut spool)?;
    spool.rewind().and_then(|()| io::copy(&mut spool, &mut stream)).and_then(|_| stream.flush()).map_err(failed)
}

/// Standard output for `-`, or a device or FIFO. These are written directly.
fn open_stream(path: &Path) -> io::Result<Option<Box<dyn Write>>> {
    if path == Path::new("-") {
        return Ok(Some(Box::new(Flushing(io::stdout()))));
    }
    match fs::metadata(path) {
        Ok(metadata) if !metadata.is_file() && !metadata.is_dir() => {
            let stream = crate::host::system::open_stream(path, std::time::Duration::from_secs(2))?;
            crate::host::system::make_blocking(&stream);
            Ok(Some(Box::new(stream)))
        }
        _ => Ok(None),
    }
}

/// Standard output holds back an unfinished line, and would hide an error in writing it.
struct Flushing(io::Stdout);

impl Write for Flushing {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).and_then(|written| self.0.flush().map(|()| written))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

fn replace(
    path: &Path,
    content: Content,
    durability: Durability,
    fill: impl FnOnce(&mut File) -> Result<()>,
) -> Result<()> {
    let failed = |error| cannot_write(path, &error);
    let target = follow_links(path).map_err(failed)?;
    let old = fs::metadata(&target).ok();
    check_target(path, old.as_ref(), content)?;
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    if !folder.is_dir() {
        return Err(failed(io::Error::other(format!("there is no folder {}", folder.display()))));
    }
    let create = |name: &Path| File::options().read(true).write(true).create_new(true).open(name);
    let mut temporary = tempfile::Builder::new().prefix(".octave-").make_in(folder, create).map_err(failed)?;
    let _unfinished = crate::host::system::remove_at_exit(temporary.path());
    fill(temporary.as_file_mut())?;
    if let Some(old) = old {
        // Some file systems have no permissions to copy, and the music matters more.
        temporary.as_file().set_permissions(old.permissions()).ok();
    }
    if durability == Durability::Synced {
        temporary.as_file().sync_all().map_err(failed)?;
    }
    temporary.persist(&target).map(drop).map_err(|error| failed(error.error))
}

fn check_target(path: &Path, old: Option<&fs::Metadata>, content: Content) -> Result<()> {
    let refuse = |why: &str| Diagnostic::error(format!("refusing to write {}: {why}", path.display()));
    let is_program = matches!(content, Content::Program { .. });
    let fits = match extension(path).as_str() {
        "oct" | "session" => is_program,
        "mid" | "midi" => content == Content::Midi,
        "wav" | "svg" => content == Content::for_music(path),
        "png" | "jpg" | "pdf" | "mp3" | "ogg" | "flac" => false,
        _ => true,
    };
    if !fits {
        return Err(refuse(&format!("that is not a name for {}", content.described()))
            .hint("music is saved as .mid, .wav or .svg; in the REPL, `:write` saves source as .oct"));
    }
    let Some(old) = old else { return Ok(()) };
    if old.is_dir() {
        return Err(refuse("it is a folder"));
    } else if old.permissions().readonly() {
        return Err(refuse("it is read-only"));
    }
    let mut start = Vec::new();
    File::open(path)
        .and_then(|file| file.take(1024).read_to_end(&mut start))
        .map_err(|error| cannot_write(path, &error))?;
    if content.may_replace(&start) {
        return Ok(());
    }
    let hint =
        if is_program { "`:write --force FILE` replaces it" } else { "choose another name, or remove that file first" };
    Err(refuse(&format!("it exists, and is not {}", content.described())).hint(hint))
}

/// Where a chain of symbolic links ends, even if nothing is there yet. Renaming onto that keeps the links.
pub fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut target = path.to_owned();
    for _ in 0..40 {
        match fs::read_link(&target) {
            Ok(next) => target = target.parent().unwrap_or(Path::new("")).join(next),
            Err(_) => return Ok(target),
        }
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// Expands a leading `~`.
pub fn expand_home(text: &str) -> PathBuf {
    let rest = text.strip_prefix('~').filter(|rest| rest.is_empty() || rest.starts_with(std::path::is_separator));
    match rest.zip(std::env::home_dir()) {
        Some((rest, home)) => home.join(rest.trim_start_matches(std::path::is_separator)),
        None => text.into(),
    }
}

/// Where the history and the journals are kept.
pub fn state_folder() -> Option<PathBuf> {
    let folders = directories::ProjectDirs::from("", "", "octave-music")?;
    Some(folders.state_dir().unwrap_or(folders.data_local_dir()).to_owned())
}

pub fn journal_folder() -> io::Result<PathBuf> {
    state_folder().map(|folder| folder.join("journals")).ok_or_else(|| io::Error::other("there is no home folder"))
}
