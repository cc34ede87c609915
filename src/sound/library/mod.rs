//! A musician's folders of samples. A name is looked for only when it is written, and a file is read only when it is to be
//! played. No lock is held while anything is read or freed, so a real-time thread may ask for what is at hand.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use rustc_hash::FxHashMap;

use super::SampleLoading;
use super::own_sample::OwnSample;
use crate::base::diagnostic::Diagnostic;
use crate::base::limits;
use crate::base::locks::lock;
use crate::base::words::listed;
use crate::music::{HOW_TO_ADD_SAMPLES, Name, SampleNames, Time};

/// A sound file, or a folder of them, wherever that is kept.
pub trait SoundPath: Send + Sync {
    /// For messages.
    fn label(&self) -> String;

    /// Itself, or those in the folder, in the order of their names.
    fn files(&self) -> Vec<Box<dyn SoundPath>>;

    /// The error says why it cannot be.
    fn read(&self) -> Result<Vec<u8>, String>;
}

/// The names are [folded](crate::music::SoundName::folded).
pub trait SampleFolder: Send + Sync {
    fn label(&self) -> String;

    fn names(&self) -> Vec<Name>;

    fn find(&self, name: &str) -> Option<Box<dyn SoundPath>>;
}

pub struct SampleFile {
    path: Box<dyn SoundPath>,
    sample: Mutex<Option<Arc<OwnSample>>>,
    /// Held while it is read. It tells whether that has failed.
    reading: Mutex<bool>,
    last_use: AtomicU64,
}

impl SampleFile {
    pub(super) fn at(path: Box<dyn SoundPath>) -> Arc<SampleFile> {
        Arc::new(SampleFile { path, sample: Mutex::default(), reading: Mutex::default(), last_use: AtomicU64::new(0) })
    }
}

/// What one name stands for.
struct NamedFiles {
    path: Box<dyn SoundPath>,
    files: OnceLock<Vec<Arc<SampleFile>>>,
}

struct AddedFolder {
    folder: Box<dyn SampleFolder>,
    /// Where it came into the take.
    since: Time,
    /// Each name that has been looked for.
    sought: Mutex<FxHashMap<Name, Option<Arc<NamedFiles>>>>,
}

impl AddedFolder {
    fn find(&self, name: &str, loading: SampleLoading) -> Option<Arc<NamedFiles>> {
        let known = lock(&self.sought).get(name).cloned();
        known.or_else(|| (loading == SampleLoading::Allowed).then(|| self.seek(name))).flatten()
    }

    fn seek(&self, name: &str) -> Option<Arc<NamedFiles>> {
        let found = self.folder.find(name).map(|path| Arc::new(NamedFiles { path, files: OnceLock::new() }));
        let mut sought = lock(&self.sought);
        let known = sought.entry(name.into()).or_default();
        *known = known.take().or(found);
        known.clone()
    }
}

/// The uses of files are counted, so that one can be told to be older than another.
#[derive(Clone, Copy)]
pub struct UseCount(u64);

pub struct Library {
    /// The latest first.
    folders: Mutex<Arc<[Arc<AddedFolder>]>>,
    /// The files that are in memory, with their bytes, and the most that those may come to.
    loaded: Mutex<Vec<(Arc<SampleFile>, usize)>>,
    room: usize,
    uses: AtomicU64,
    /// Names that are in no folder, and are let pass all the same, each with whether that has been said.
    excused: Mutex<FxHashMap<Name, bool>>,
    excuses_all: AtomicBool,
    troubles: Mutex<Vec<Diagnostic>>,
    has_been_full: AtomicBool,
}

impl Default for Library {
    fn default() -> Library {
        Library::with_room(limits::SAMPLE_BYTES)
    }
}

impl SampleNames for Library {
    fn knows(&self, name: &str) -> bool {
        let folders = self.folders();
        // A file may have been put there since it was last looked for.
        let is_there = folders.iter().any(|folder| folder.find(name, SampleLoading::Forbidden).is_some())
            || folders.iter().any(|folder| folder.seek(name).is_some());
        if !is_there && self.excuses_all.load(Ordering::Relaxed) {
            lock(&self.excused).entry(name.into()).or_default();
        }
        is_there || lock(&self.excused).contains_key(name)
    }

    fn all(&self) -> Vec<Name> {
        self.folders().iter().flat_map(|added| added.folder.names()).collect::<BTreeSet<_>>().into_iter().collect()
    }
}

impl Library {
    pub fn with_room(room: usize) -> Library {
        let (folders, loaded, uses, excused, excuses_all, troubles, has_been_full) = Default::default();
        Library { folders, loaded, room, uses, excused, excuses_all, troubles, has_been_full }
    }

    fn folders(&self) -> Arc<[Arc<AddedFolder>]> {
        Arc::clone(&lock(&self.folders))
    }

    /// From `since` on, its names hide those of earlier folders.
    pub fn add(&self, folder: Box<dyn SampleFolder>, since: Time) {
        let added = Arc::new(AddedFolder { folder, since, sought: Mutex::default() });
        let all = [added].into_iter().chain(self.folders().iter().cloned()).collect();
        *lock(&self.folders) = all;
    }

    /// As if they had always been there.
    pub fn add_all(&self, folders: impl IntoIterator<Item = Box<dyn SampleFolder>>) {
        folders.into_iter().for_each(|folder| self.add(folder, Time::ZERO));
    }

    /// The latest first, each once.
    pub fn labels(&self) -> Vec<String> {
        let mut seen = BTreeSet::new();
        self.folders().iter().map(|added| added.folder.label()).filter(|label| seen.insert(label.clone())).collect()
    }

    /// While it does, a name that is in no folder is only warned of. Tells whether it did before.
    pub fn excuse_missing(&self, excuses: bool) -> bool {
        self.excuses_all.swap(excuses, Ordering::Relaxed)
    }

    pub fn is_excusing(&self) -> bool {
        self.excuses_all.load(Ordering::Relaxed)
    }

    pub fn warn(&self, warning: Diagnostic) {
        lock(&self.troubles).push(warning);
    }

    pub fn has_troubles(&self) -> bool {
        !lock(&self.troubles).is_empty()
    }

    /// The warnings that have not been given yet.
    pub fn take_troubles(&self) -> Vec<Diagnostic> {
        let mut excused = lock(&self.excused);
        let unsaid =
            excused.iter_mut().filter_map(|(name, is_said)| (!std::mem::replace(is_said, true)).then_some(name));
        let missing = listed(unsaid.map(|name| format!("`{name}`")).collect::<BTreeSet<_>>()).map(|names| {
            Diagnostic::warning(format!("no folder of samples has {names}, so the synth is silent there"))
                .hint(HOW_TO_ADD_SAMPLES)
        });
        std::mem::take(&mut *lock(&self.troubles)).into_iter().chain(missing).collect()
    }

    /// The files that a name may mean at a place in the take, the likeliest first.
    pub(super) fn files(&self, name: &str, index: usize, at: Time, loading: SampleLoading) -> Vec<Arc<SampleFile>> {
        let folders = self.folders();
        let (later, earlier) = folders.split_at(folders.partition_point(|added| added.since > at));
        let file = |added: &Arc<AddedFolder>| {
            let named = added.find(name, loading)?;
            let files = if loading == SampleLoading::Allowed { self.list(&named) } else { named.files.get()? };
            files.get(index.checked_rem(files.len())?).cloned()
        };
        // Until the first is in memory, the one that it hides plays on.
        let wanted = if loading == SampleLoading::Allowed { 1 } else { usize::MAX };
        earlier.iter().chain(later.iter().rev()).filter_map(file).take(wanted).collect()
    }

    fn list<'a>(&self, named: &'a NamedFiles) -> &'a Vec<Arc<SampleFile>> {
        named.files.get_or_init(|| {
            let files: Vec<_> = named.path.files().into_iter().map(SampleFile::at).collect();
            if files.is_empty() {
                self.warn(Diagnostic::warning(format!("{} has no sound files, so it is silent", named.path.label())));
            }
            files
        })
    }

    pub fn use_count(&self) -> UseCount {
        UseCount(self.uses.load(Ordering::Relaxed))
    }

    pub(super) fn at_hand(&self, file: &SampleFile) -> Option<Arc<OwnSample>> {
        file.last_use.store(self.uses.fetch_add(1, Ordering::Relaxed), Ordering::Relaxed);
        lock(&file.sample).clone()
    }

    /// It may take the place of files that have not been used `since`. The error is that there is no room.
    pub(super) fn load(&self, file: &Arc<SampleFile>, since: UseCount) -> Result<Option<Arc<OwnSample>>, NoRoom> {
        let mut has_failed = lock(&file.reading);
        let known = self.at_hand(file);
        if known.is_some() || *has_failed {
            return Ok(known);
        }
        let sample = match file.path.read().and_then(|bytes| OwnSample::decode(bytes, limits::SAMPLE_SECONDS)) {
            Ok(sample) => Arc::new(sample),
            Err(why) => {
                *has_failed = true;
                self.warn(Diagnostic::warning(format!("the sample {} is left out: {why}", file.path.label())));
                return Ok(None);
            }
        };
        let mut loaded = lock(&self.loaded);
        if !self.make_room(&mut loaded, sample.bytes(), since) {
            if !self.has_been_full.swap(true, Ordering::Relaxed) {
                self.warn(Diagnostic::warning(format!(
                    "the samples in use are over the limit of {} MiB, from {} on, so some notes will be lost",
                    self.room >> 20,
                    file.path.label()
                )));
            }
            return Err(NoRoom);
        }
        loaded.push((Arc::clone(file), sample.bytes()));
        *lock(&file.sample) = Some(Arc::clone(&sample));
        Ok(Some(sample))
    }

    /// One that a note has is kept, so that it is never the audio thread that frees it.
    fn make_room(&self, loaded: &mut Vec<(Arc<SampleFile>, usize)>, bytes: usize, since: UseCount) -> bool {
        let mut excess = (loaded.iter().map(|own| own.1).sum::<usize>() + bytes).saturating_sub(self.room);
        if excess > 0 {
            loaded.sort_by_cached_key(|own| own.0.last_use.load(Ordering::Relaxed));
        }
        loaded.retain(|(file, size)| {
            let is_idle = |sample: &mut Arc<OwnSample>| Arc::strong_count(sample) == 1 && !sample.is_sounding();
            let may_go = excess > 0 && file.last_use.load(Ordering::Relaxed) < since.0;
            let gone = may_go.then(|| lock(&file.sample).take_if(is_idle)).flatten();
            excess = excess.saturating_sub(gone.as_ref().map_or(0, |_| *size));
            gone.is_none()
        });
        excess == 0
    }
}

pub(super) struct NoRoom;

#[cfg(test)]
mod tests;
