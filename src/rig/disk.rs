//! The files that a session or a document names.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use super::Studio;
use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result, cannot_read};
use crate::base::source::Unreadable;
use crate::host::export::Export;
use crate::host::files::{self, Content, Durability, expand_home, expect_program, read_file};
use crate::host::sound_files::DiskFolder;
use crate::host::watcher::{self, Watch};
use crate::live::session::{FileWatch, Files, Notice};
use crate::live::survey::Neighbours;
use crate::sequence::score::Recording;
use crate::sound::SampleFolder;

fn read_program(path: &Path) -> Result<String> {
    expect_program(path)?;
    read_file(path).map_err(|error| cannot_read(path, &error))
}

impl Files for Studio {
    fn locate(&self, name: &str) -> PathBuf {
        expand_home(name)
    }

    fn find(&self, name: &str) -> PathBuf {
        DocumentFolder(self.document_folder.as_deref()).find(name)
    }

    fn read_program(&self, path: &Path) -> Result<String> {
        read_program(path)
    }

    fn read_midi(&self, path: &Path) -> Result<Vec<u8>> {
        files::read_midi(path)
    }

    fn watch(&self, path: &Path) -> Result<Box<dyn FileWatch>> {
        let notices = self.clock.notices.clone();
        let watch = watcher::watch(path, move || _ = notices.send(Notice::FileChanged));
        let watch = watch.map_err(|error| Diagnostic::error(format!("cannot watch {}: {error}", path.display())))?;
        Ok(Box::new(NamedWatch { name: path.to_owned(), watch }))
    }

    fn write_music(&self, path: &Path, music: &Recording, title: &str, is_take: bool, cancel: &Cancel) -> Result<()> {
        let content = Content::for_music(path);
        let kits = if is_take { &self.kits[..] } else { &[] };
        Export { path, content, title, sounds: &self.sounds, kits, durability: Durability::Synced, cancel }.write(music)
    }

    fn write_program(&self, path: &Path, text: &str, forced: bool) -> Result<()> {
        files::write_bytes(path, Content::Program { forced }, Durability::Synced, text.as_bytes())
    }
}

struct NamedWatch {
    /// As the musician gave it.
    name: PathBuf,
    watch: Watch,
}

impl FileWatch for NamedWatch {
    fn read(&self) -> Result<Option<String>> {
        match read_file(&self.watch.path) {
            Err(Unreadable::Io(error)) if error.kind() == ErrorKind::NotFound => Ok(None),
            read => read.map(Some).map_err(|error| cannot_read(&self.name, &error)),
        }
    }
}

/// A file that a document names is looked for in the working folder, and then in the document's own.
pub struct DocumentFolder<'a>(pub Option<&'a Path>);

impl DocumentFolder<'_> {
    pub fn find(&self, name: &str) -> PathBuf {
        let path = expand_home(name);
        let beside = self.0.filter(|_| !path.exists()).map(|folder| folder.join(&path));
        beside.filter(|beside| beside.exists()).unwrap_or(path)
    }

    /// What is in the folders that a name may mean. Those of folders end with `/`.
    pub fn entries(&self, folder: &str) -> Vec<String> {
        let places = [Some(Path::new(".")), self.0].into_iter().flatten().map(|place| place.join(expand_home(folder)));
        let entries = places.flat_map(|place| place.read_dir().into_iter().flatten().flatten().take(2000));
        let mut names: Vec<_> = entries
            .map(|entry| {
                entry.file_name().to_string_lossy().into_owned() + if entry.path().is_dir() { "/" } else { "" }
            })
            .collect();
        names.sort();
        names.dedup();
        names
    }
}

/// A pipe or a device is left alone, since reading it would take from it.
impl Neighbours for DocumentFolder<'_> {
    fn program(&self, name: &str) -> Result<(PathBuf, String)> {
        let path = self.find(name);
        let is_stream = path.exists() && !path.is_file() && !path.is_dir();
        let text = if is_stream { expect_program(&path).map(|()| String::new()) } else { read_program(&path) }?;
        Ok((path, text))
    }

    fn midi(&self, name: &str) -> Result<Option<(PathBuf, Vec<u8>)>> {
        let path = self.find(name);
        let bytes = (path.is_file() || !path.exists()).then(|| files::read_midi(&path)).transpose()?;
        Ok(bytes.map(|bytes| (path, bytes)))
    }

    fn sample_folder(&self, name: &str) -> Result<Box<dyn SampleFolder>> {
        DiskFolder::open(&self.find(name))
    }

    fn samples_beside(&self, file: &Path) -> Option<Box<dyn SampleFolder>> {
        DiskFolder::beside(file)
    }
}
