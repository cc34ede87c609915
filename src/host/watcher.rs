//! Noticing that a file has been saved.

use std::path::Path;
use std::time::Duration;

use crossbeam_channel::Receiver;
use notify::event::{AccessKind, AccessMode, ModifyKind};
use notify::{Event, EventKind, RecommendedWatcher, RecursiveMode, Watcher};

use super::files::follow_links;

/// A save is several events. It is over once there have been none for this long.
const SETTLED: Duration = Duration::from_millis(30);
/// Linux tells when the editor closes the file, so until then it can be given much longer.
const STILL_WRITING: Duration =
    if cfg!(target_os = "linux") { Duration::from_secs(2) } else { Duration::from_millis(80) };

/// Watches the folder and not the file, since many editors save by renaming a new file over the old.
pub fn watch(path: &Path, saved: impl Fn() + Send + 'static) -> notify::Result<RecommendedWatcher> {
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
    crate::host::system::spawn("watcher", move || settle(&events, saved))
        .map_err(|error| notify::Error::generic(error.message()))?;
    Ok(watcher)
}

fn settle(events: &Receiver<Duration>, saved: impl Fn()) {
    while let Ok(mut pause) = events.recv() {
        while let Ok(next) = events.recv_timeout(pause) {
            pause = next;
        }
        saved();
    }
}
