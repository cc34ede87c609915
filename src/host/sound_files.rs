//! A musician's sound files on the disk.

use std::collections::BTreeSet;
use std::fs::{self, DirEntry};
use std::io;
use std::path::{Path, PathBuf};

use crate::base::diagnostic::{Result, cannot_read};
use crate::base::limits;
use crate::base::words::reason;
use crate::music::{Name, SoundName};
use crate::sound::{ENDINGS, SampleFolder, SoundPath, ends_like_sound};

/// Without the hidden ones, and in no order.
fn visible(folder: &Path) -> io::Result<impl Iterator<Item = DirEntry>> {
    Ok(fs::read_dir(folder)?.flatten().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b".")))
}

fn sorted(entries: impl Iterator<Item = DirEntry>) -> Vec<PathBuf> {
    let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
    paths.sort_by_cached_key(|path| (path.to_string_lossy().to_lowercase(), path.clone()));
    paths
}

/// In the order of their names, without the hidden ones.
pub fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    visible(folder).map(sorted)
}

pub struct DiskPath(pub PathBuf);

impl SoundPath for DiskPath {
    fn label(&self) -> String {
        self.0.display().to_string()
    }

    fn files(&self) -> Vec<Box<dyn SoundPath>> {
        let all = if self.0.is_dir() { entries(&self.0).unwrap_or_default() } else { vec![self.0.clone()] };
        let sounds = all.into_iter().filter(|path| ends_like_sound(path) && !path.is_dir());
        sounds.map(|path| Box::new(DiskPath(path)) as _).collect()
    }

    /// A pipe or a device would keep it waiting.
    fn read(&self) -> Result<Vec<u8>, String> {
        match self.0.metadata().map_err(|error| reason(&error))? {
            about if !about.is_file() => Err("it is not a file".into()),
            about if about.len() > limits::SOUND_BYTES => Err("it is over the limit of 512 MiB".into()),
            _ => fs::read(&self.0).map_err(|error| reason(&error)),
        }
    }
}

/// By its whole path, so that a journal finds it from anywhere.
pub struct DiskFolder(PathBuf);

impl DiskFolder {
    pub fn open(path: &Path) -> Result<Box<dyn SampleFolder>> {
        let whole = fs::read_dir(path).and_then(|_| std::path::absolute(path));
        Ok(Box::new(DiskFolder(whole.map_err(|error| cannot_read(path, &reason(&error)))?.components().collect())))
    }

    /// The one called `samples` beside a program or a script.
    pub fn beside(file: &Path) -> Option<Box<dyn SampleFolder>> {
        DiskFolder::within(file.parent()?)
    }

    pub fn within(folder: &Path) -> Option<Box<dyn SampleFolder>> {
        DiskFolder::open(&folder.join("samples")).ok()
    }
}

/// `None` for a file of another kind.
fn name_of(entry: &DirEntry) -> Option<Name> {
    let own = PathBuf::from(entry.file_name());
    let kind = entry.file_type().ok()?;
    let is_folder = kind.is_dir() || kind.is_symlink() && entry.path().is_dir();
    let name = if is_folder { own.as_os_str() } else { own.file_stem().filter(|_| ends_like_sound(&own))? };
    Some(SoundName::folded(&name.to_string_lossy())).filter(|name| !name.is_empty())
}

impl SampleFolder for DiskFolder {
    fn label(&self) -> String {
        self.0.display().to_string()
    }

    fn names(&self) -> Vec<Name> {
        let names = visible(&self.0).into_iter().flatten().filter_map(|entry| name_of(&entry));
        names.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Most are spelt just as they are known, and are then found without listing what may be a great many.
    fn find(&self, name: &str) -> Option<Box<dyn SoundPath>> {
        let folder = Some(self.0.join(name)).filter(|folder| folder.is_dir() && !name.is_empty());
        let file = || ENDINGS.iter().map(|ending| self.0.join(format!("{name}.{ending}"))).find(|file| file.is_file());
        let listed = || {
            let own = visible(&self.0).ok()?.filter(|entry| name_of(entry).is_some_and(|own| &*own == name));
            sorted(own).into_iter().min_by_key(|path| !path.is_dir())
        };
        folder.or_else(file).or_else(listed).map(|path| Box::new(DiskPath(path)) as _)
    }
}
