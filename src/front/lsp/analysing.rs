//! A thread for each version of a document, which works out its analysis until the next version cancels it.

use std::panic::AssertUnwindSafe;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;
use gen_lsp_types as lsp;
use serde_json::json;

use super::wire::Outbox;
use crate::base::cancel::Cancel;
use crate::base::panics::contain_panic;
use crate::base::source::Source;
use crate::front::document::analysis::{Analysis, Workspace};
use crate::front::document::page::{Page, folder_of};
use crate::host::sound_files::DiskFolder;
use crate::host::system;
use crate::live::survey::{Genre, Survey};
use crate::rig::DocumentFolder;
use crate::sound::Library;

/// What the check has found is held back until this long after the change, for what evaluation finds, so that no error blinks.
const GRACE: Duration = Duration::from_millis(12);
/// How long a question waits for values.
const PATIENCE: Duration = Duration::from_millis(500);

struct DiskWorkspace {
    folder: Option<PathBuf>,
    /// Those that the server's options name.
    sample_folders: Vec<PathBuf>,
    /// It closes when all is known.
    progress: Receiver<()>,
}

impl Workspace for DiskWorkspace {
    fn survey(&self, source: Arc<Source>, genre: Genre, cancel: Cancel) -> Survey {
        let library = Arc::<Library>::default();
        library.add_all(self.folder.as_ref().and_then(|folder| DiskFolder::within(folder)));
        library.add_all(self.sample_folders.iter().filter_map(|folder| DiskFolder::open(folder).ok()));
        Survey::of(source, genre, &DocumentFolder(self.folder.as_deref()), library, cancel)
    }

    fn entries(&self, folder: &str) -> Vec<String> {
        DocumentFolder(self.folder.as_deref()).entries(folder)
    }

    fn await_values(&self) {
        self.progress.recv_timeout(PATIENCE).ok();
    }
}

pub fn publish(outbox: &Outbox, uri: &str, version: Option<i64>, diagnostics: &[lsp::Diagnostic], delay: Duration) {
    let mut parameters = json!({"uri": uri, "diagnostics": diagnostics});
    if let Some(version) = version {
        parameters["version"] = version.into();
    }
    outbox.update("textDocument/publishDiagnostics", uri, delay, parameters);
}

/// `late` is called if the values have taken longer than a question waits.
pub fn start(
    uri: &str,
    page: Page,
    version: Option<i64>,
    sample_folders: Vec<PathBuf>,
    outbox: &Outbox,
    late: impl FnOnce() + Send + 'static,
) -> Arc<Analysis> {
    let (working, progress) = crossbeam_channel::bounded(0);
    let workspace = DiskWorkspace { folder: folder_of(uri), sample_folders, progress };
    let analysis = Arc::new(Analysis::new(uri, page, version, Box::new(workspace)));
    let (own, outbox) = (Arc::clone(&analysis), outbox.clone());
    system::spawn("analysis", move || {
        let started = Instant::now();
        // A bug in looking at half-typed text must not end the set.
        contain_panic(AssertUnwindSafe(|| {
            system::fault_point();
            own.check(|found| publish(&outbox, &own.uri, version, found, GRACE.saturating_sub(started.elapsed())));
            own.rehearse(|found| publish(&outbox, &own.uri, version, found, Duration::ZERO));
        }));
        drop(working);
        if started.elapsed() > PATIENCE && !own.is_abandoned() {
            late();
        }
    })
    .ok();
    analysis
}
