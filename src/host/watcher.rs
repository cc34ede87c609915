//! Noticing that a file has been saved.

use std::ffi::{OsStr, OsString};
use std::hash::BuildHasher;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use notify::event::{AccessKind, AccessMode, CreateKind, ModifyKind};
use notify::{Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher};
use rustc_hash::FxBuildHasher;
use unicode_normalization::UnicodeNormalization;

/// A save is several events. It is over once there have been none for this long.
const SETTLED: Duration = Duration::from_millis(30);
/// Linux tells when the editor closes the file, so until then it can be given much longer.
const STILL_WRITING: Duration =
    if cfg!(target_os = "linux") { Duration::from_secs(2) } else { Duration::from_millis(80) };

/// How many of the folders around a file are watched for being made anew.
const FOLDERS: usize = 3;

/// Shared and network folders may send no events, so the file is also looked at this often.
const POLL: Duration = Duration::from_secs(1);

/// A file that has been seen to change is saved once it has stayed the same for this long.
const STEADY: Duration = Duration::from_millis(150);

enum WatchEvent {
    /// The file has changed, and has been saved if nothing more happens for so long.
    File(Duration),
    /// A folder or a link on the way to it has.
    Way,
    End,
}

/// Dropping it ends the watch.
pub struct Watch {
    /// From the root, since even the working folder may be made anew.
    pub path: PathBuf,
    events: Sender<WatchEvent>,
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.events.send(WatchEvent::End).ok();
    }
}

pub fn watch(path: &Path, saved: impl Fn() + Send + 'static) -> notify::Result<Watch> {
    let (path, (sender, events)) = (std::path::absolute(path)?, crossbeam_channel::unbounded());
    let (watcher, mut seen) = (arm(&path, sender.clone()).ok(), fingerprint(&path));
    let watch = Watch { path: path.clone(), events: sender.clone() };
    let keep = move || {
        let mut _watcher = watcher;
        let mut known = way_to(&path);
        while let Some(way_changed) = first_event(&events, &path, seen).and_then(|first| settle(first, &events)) {
            // What is made while the watch is being set up is seen by looking again.
            let mut is_stale = way_changed;
            while std::mem::take(&mut is_stale) || way_to(&path) != known {
                known = way_to(&path);
                if let Ok(watcher) = arm(&path, sender.clone()) {
                    _watcher = Some(watcher);
                }
            }
            seen = fingerprint(&path);
            saved();
        }
    };
    crate::host::system::spawn("watcher", keep).map(|_| watch).map_err(|error| notify::Error::generic(error.message()))
}

/// Of the content too, since such folders may keep coarse times, or cache them.
fn fingerprint(path: &Path) -> Option<u64> {
    let metadata = path.metadata().ok().filter(|metadata| metadata.is_file())?;
    let mut start = Vec::new();
    std::fs::File::open(path).ok()?.take(1 << 20).read_to_end(&mut start).ok()?;
    Some(FxBuildHasher.hash_one((metadata.len(), metadata.modified().ok(), start)))
}

/// One that the system sends, or else one that is made up for a file that is no longer as it was `seen`.
fn first_event(events: &Receiver<WatchEvent>, path: &Path, seen: Option<u64>) -> Option<WatchEvent> {
    let mut last = seen;
    loop {
        match events.recv_timeout(if last == seen { POLL } else { STEADY }) {
            Err(RecvTimeoutError::Timeout) => {}
            event => return event.ok(),
        }
        if std::mem::replace(&mut last, fingerprint(path)) == last && last != seen {
            return Some(WatchEvent::File(Duration::ZERO));
        }
    }
}

/// The entries whose change would change what `path` means: every link on the way, the nearest folders, and last the
/// file, or the first thing that is missing.
fn way_to(path: &Path) -> Vec<PathBuf> {
    let mut way = Vec::new();
    let mut reached = PathBuf::new();
    let mut rest: Vec<PathBuf> = path.iter().rev().map(PathBuf::from).collect();
    while let Some(step) = rest.pop().filter(|_| way.len() < 40) {
        if step == Path::new("..") {
            reached.pop();
        } else if let Ok(target) = reached.join(&step).read_link() {
            way.push(reached.join(step));
            rest.extend(target.iter().rev().map(PathBuf::from));
        } else if step != Path::new(".") {
            reached.push(step);
            if !reached.exists() {
                break;
            }
        }
    }
    let nearest: Vec<_> = reached.ancestors().take(FOLDERS + 1).map(Path::to_owned).collect();
    way.extend(nearest.into_iter().rev());
    way
}

/// The same for all the ways in which the system lets a name be written.
fn name_of(path: &Path) -> Option<OsString> {
    let folded = |name: &OsStr| name.to_string_lossy().to_lowercase().nfc().collect::<String>().into();
    path.file_name().map(|name| if cfg!(any(windows, target_os = "macos")) { folded(name) } else { name.to_owned() })
}

/// Watches folders and not the file, since many editors save by renaming a new file over the old.
fn arm(path: &Path, events: Sender<WatchEvent>) -> notify::Result<RecommendedWatcher> {
    let way = way_to(path);
    let names: Vec<_> = way.iter().filter_map(|entry| name_of(entry)).collect();
    let file_name = way.last().filter(|_| path.is_file()).and_then(|file| name_of(file));
    let mut watcher = notify::recommended_watcher(move |event: notify::Result<Event>| {
        let Ok(event) = event else { return };
        let pause = match event.kind {
            EventKind::Access(AccessKind::Close(AccessMode::Write)) => SETTLED,
            EventKind::Access(_) | EventKind::Modify(ModifyKind::Metadata(_)) => return,
            EventKind::Create(CreateKind::Folder) => SETTLED,
            EventKind::Create(_) if event.paths.iter().any(|path| path.is_symlink()) => SETTLED,
            EventKind::Modify(ModifyKind::Data(_)) | EventKind::Create(_) => STILL_WRITING,
            _ => SETTLED,
        };
        for name in event.paths.iter().filter_map(|path| name_of(path)).filter(|name| names.contains(name)) {
            if Some(&name) != file_name.as_ref() || names.iter().filter(|&own| *own == name).count() > 1 {
                events.send(WatchEvent::Way).ok();
            }
            events.send(WatchEvent::File(pause)).ok();
        }
        if event.need_rescan() {
            events.send(WatchEvent::Way).ok();
        }
    })?;
    // Only the file's own folder is needed; the others may be closed to us.
    let folders = way
        .iter()
        .filter_map(|entry| entry.parent())
        .filter(|folder| folder.parent().is_some() || Some(*folder) == path.parent());
    let mut watched = Ok(());
    for folder in folders {
        watched = watcher.watch(folder, RecursiveMode::NonRecursive);
    }
    watched.map(|()| watcher)
}

/// Waits for a save to be over, and tells whether the way to the file has changed. `None` at the end of the watch.
fn settle(mut watch_event: WatchEvent, events: &Receiver<WatchEvent>) -> Option<bool> {
    let mut way_changed = false;
    loop {
        let pause = match watch_event {
            WatchEvent::File(pause) => pause,
            WatchEvent::Way => {
                way_changed = true;
                SETTLED
            }
            WatchEvent::End => return None,
        };
        match events.recv_timeout(pause) {
            Ok(next) => watch_event = next,
            Err(_) => return Some(way_changed),
        }
    }
}
