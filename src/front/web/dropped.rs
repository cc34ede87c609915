//! The files that have been dropped on the page. The sound files among them are one folder of samples.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result, cannot_read};
use crate::base::locks::lock;
use crate::base::source::{Source, decode};
use crate::front::document::analysis::Workspace;
use crate::live::survey::{Genre, Neighbours, Survey};
use crate::music::{Name, SoundName};
use crate::sound::{Library, SampleFolder, SoundPath, ends_like_sound};

/// As it is called beside a script, so that the terminal finds it when it replays the journal.
pub const FOLDER: &str = "samples";

#[derive(Clone, Default)]
pub struct DroppedFiles(Arc<Mutex<BTreeMap<String, Arc<[u8]>>>>);

#[derive(Clone)]
struct DroppedSound(String, Arc<[u8]>);

pub fn sample_name(file: &str) -> Option<Name> {
    let stem = Path::new(file).file_stem().filter(|_| ends_like_sound(Path::new(file)))?;
    Some(SoundName::folded(&stem.to_string_lossy())).filter(|name| !name.is_empty())
}

impl DroppedFiles {
    pub fn add(&self, name: String, bytes: Vec<u8>) {
        let mut files = lock(&self.0);
        files.retain(|old, _| sample_name(&name).is_none_or(|new| sample_name(old) != Some(new)));
        files.insert(name, bytes.into());
    }

    pub fn has_sounds(&self) -> bool {
        !self.names().is_empty()
    }

    pub fn bytes(&self, path: &Path) -> Result<Vec<u8>> {
        let found = lock(&self.0).get(&*path.to_string_lossy()).map(|bytes| bytes.to_vec());
        found.ok_or_else(|| cannot_read(path, &"the page has only the files that are dropped on it"))
    }

    pub fn text(&self, path: &Path) -> Result<String> {
        decode(self.bytes(path)?).map_err(|error| cannot_read(path, &error))
    }
}

impl SoundPath for DroppedSound {
    fn label(&self) -> String {
        self.0.clone()
    }

    fn files(&self) -> Vec<Box<dyn SoundPath>> {
        vec![Box::new(self.clone())]
    }

    fn read(&self) -> Result<Vec<u8>, String> {
        Ok(self.1.to_vec())
    }
}

impl SampleFolder for DroppedFiles {
    fn label(&self) -> String {
        FOLDER.into()
    }

    fn names(&self) -> Vec<Name> {
        lock(&self.0).keys().filter_map(|file| sample_name(file)).collect()
    }

    fn find(&self, name: &str) -> Option<Box<dyn SoundPath>> {
        let files = lock(&self.0);
        let (file, bytes) = files.iter().find(|(file, _)| sample_name(file).as_deref() == Some(name))?;
        Some(Box::new(DroppedSound(file.clone(), Arc::clone(bytes))))
    }
}

impl Workspace for DroppedFiles {
    fn survey(&self, source: Arc<Source>, genre: Genre, cancel: Cancel) -> Survey {
        let library = Arc::<Library>::default();
        library.add_all([Box::new(self.clone()) as _]);
        Survey::of(source, genre, self, library, cancel)
    }

    fn entries(&self, _: &str) -> Vec<String> {
        lock(&self.0).keys().cloned().collect()
    }
}

impl Neighbours for DroppedFiles {
    fn program(&self, name: &str) -> Result<(PathBuf, String)> {
        Ok((name.into(), self.text(name.as_ref())?))
    }

    fn midi(&self, name: &str) -> Result<Option<(PathBuf, Vec<u8>)>> {
        Ok(Some((name.into(), self.bytes(name.as_ref())?)))
    }

    fn sample_folder(&self, name: &str) -> Result<Box<dyn SampleFolder>> {
        if name != FOLDER {
            return Err(Diagnostic::error("the page has no folders").hint("drop the sound files on it"));
        }
        Ok(Box::new(self.clone()))
    }

    fn samples_beside(&self, _: &Path) -> Option<Box<dyn SampleFolder>> {
        None
    }
}
