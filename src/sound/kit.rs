//! A musician's own drums, from sound files.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::library::{SampleFile, SoundPath};
use super::own_sample::OwnSample;
use crate::music::Key;
use crate::music::general_midi::{self, DRUM_WORDS};

const LONGEST_SECONDS: u32 = 60;

pub struct Drum {
    plain: OwnSample,
    /// All the files of its folder, which are read only if they are asked for.
    files: Vec<Arc<SampleFile>>,
}

#[derive(Default)]
pub struct Kit(BTreeMap<Key, Drum>);

pub fn drum_named(name: &str) -> Option<Key> {
    let name = name.trim().to_uppercase().replace([' ', '-'], "_");
    let mut names = DRUM_WORDS.into_iter().chain(general_midi::drums()).chain([("CLOSED_HAT", 42), ("HIHAT", 42)]);
    Key::new(names.find(|known| known.0.eq_ignore_ascii_case(&name)).map(|known| known.1).or(name.parse().ok())?.into())
}

impl Kit {
    pub fn insert(&mut self, key: Key, drum: Drum) {
        self.0.insert(key, drum);
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn has(&self, key: Key) -> bool {
        self.0.contains_key(&key)
    }

    pub fn names(&self) -> impl Iterator<Item = String> {
        self.0
            .keys()
            .map(|key| general_midi::drum_name(key.number()).map_or(format!("key({})", key.number()), String::from))
    }

    pub(super) fn plain(&self, key: Key) -> Option<&OwnSample> {
        self.0.get(&key).map(|drum| &drum.plain)
    }

    /// `None` where that is the plain drum.
    pub(super) fn variant(&self, key: Key, index: usize) -> Option<&Arc<SampleFile>> {
        let files = &self.0.get(&key)?.files;
        Some(index % files.len()).filter(|&index| index > 0).map(|index| &files[index])
    }
}

impl Drum {
    /// The error says why the first of the `files` is of no use.
    pub fn read(files: Vec<Box<dyn SoundPath>>) -> Result<Drum, String> {
        let plain = OwnSample::decode(files.first().ok_or("no sound file")?.read()?, LONGEST_SECONDS)?;
        Ok(Drum { plain, files: files.into_iter().map(SampleFile::at).collect() })
    }
}
