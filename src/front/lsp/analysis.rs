//! What is known of one version of a document. A thread of its own works it out, until the next version cancels it.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};
use gen_lsp_types as lsp;
use serde_json::json;

use super::page::{Page, folder_of};
use super::wire::Outbox;
use crate::base::cancel::Cancel;
use crate::base::diagnostic::Diagnostic;
use crate::base::limits;
use crate::base::source::{Span, printable, shorten};
use crate::host::sound_files::DiskFolder;
use crate::host::system::{self, lock};
use crate::live::survey::{Genre, Survey};
use crate::rig::DocumentFolder;
use crate::sound::Library;

/// What the check has found is held back until this long after the change, for what evaluation finds, so that no error blinks.
const GRACE: Duration = Duration::from_millis(12);
/// How long a question waits for values.
const PATIENCE: Duration = Duration::from_millis(500);

pub struct Analysis {
    pub uri: String,
    pub page: Page,
    pub genre: Genre,
    pub version: Option<i64>,
    /// Those that the server's options name.
    sample_folders: Vec<PathBuf>,
    survey: OnceLock<Survey>,
    /// As they were last published.
    diagnostics: Mutex<Vec<Diagnostic>>,
    /// It closes when all is known.
    progress: Receiver<()>,
    cancel: Cancel,
}

pub fn publish(outbox: &Outbox, uri: &str, version: Option<i64>, diagnostics: &[lsp::Diagnostic], delay: Duration) {
    let mut parameters = json!({"uri": uri, "diagnostics": diagnostics});
    if let Some(version) = version {
        parameters["version"] = version.into();
    }
    outbox.update("textDocument/publishDiagnostics", uri, delay, parameters);
}

impl Analysis {
    /// `late` is called if the values have taken longer than a question waits.
    pub fn start(
        uri: &str,
        page: Page,
        genre: Genre,
        version: Option<i64>,
        sample_folders: Vec<PathBuf>,
        outbox: &Outbox,
        late: impl FnOnce() + Send + 'static,
    ) -> Arc<Analysis> {
        let (working, progress) = crossbeam_channel::bounded(0);
        let (survey, diagnostics, cancel) = Default::default();
        let analysis = Arc::new(Analysis {
            uri: uri.to_owned(),
            page,
            genre,
            version,
            sample_folders,
            survey,
            diagnostics,
            progress,
            cancel,
        });
        let own = Arc::clone(&analysis);
        let outbox = outbox.clone();
        system::spawn("analysis", move || {
            let started = Instant::now();
            // A bug in looking at half-typed text must not end the set.
            crate::base::panics::contain_panic(std::panic::AssertUnwindSafe(|| own.work(&outbox, working)));
            if started.elapsed() > PATIENCE && own.cancel.check().is_ok() {
                late();
            }
        })
        .ok();
        analysis
    }

    fn work(&self, outbox: &Outbox, _working: Sender<()>) {
        system::fault_point();
        let grace = Instant::now() + GRACE;
        let survey = self.survey();
        let mut found = survey.diagnostics.clone();
        self.report(outbox, &found, Some(grace.saturating_duration_since(Instant::now())));
        found.extend(survey.evaluate());
        found.extend(survey.rehearse(&found));
        if found.iter().any(Diagnostic::is_error) {
            let places: Vec<_> = found.iter().map(Diagnostic::span).collect();
            found.extend(survey.try_loops().into_iter().filter(|error| !places.contains(&error.span())));
        }
        self.report(outbox, &found, None);
    }

    /// The first report is always sent, and the last if it has more to say.
    fn report(&self, outbox: &Outbox, found: &[Diagnostic], delay: Option<Duration>) {
        let mut distinct: Vec<Diagnostic> = Vec::new();
        for diagnostic in found.iter().take(10 * limits::ERRORS) {
            if !distinct
                .iter()
                .any(|known| (known.span(), known.message()) == (diagnostic.span(), diagnostic.message()))
            {
                distinct.push(diagnostic.clone());
            }
        }
        distinct.sort_by_key(|diagnostic| self.place(diagnostic));
        let mut published = lock(&self.diagnostics);
        if self.cancel.check().is_ok() && (delay.is_some() || *published != distinct) {
            let converted: Vec<_> = distinct.iter().map(|diagnostic| self.convert(diagnostic)).collect();
            publish(outbox, &self.uri, self.version, &converted, delay.unwrap_or_default());
            *published = distinct;
        }
    }

    /// Nothing is published once this has returned.
    pub fn abandon(&self) {
        let _published = lock(&self.diagnostics);
        self.cancel.set(true);
    }

    pub fn is_abandoned(&self) -> bool {
        self.cancel.check().is_err()
    }

    pub fn survey(&self) -> &Survey {
        self.survey.get_or_init(|| {
            let folder = folder_of(&self.uri);
            let library = Arc::<Library>::default();
            library.add_all(folder.as_ref().and_then(|folder| DiskFolder::within(folder)));
            library.add_all(self.sample_folders.iter().filter_map(|folder| DiskFolder::open(folder).ok()));
            Survey::of(
                Arc::clone(&self.page.source),
                self.genre,
                &DocumentFolder(folder.as_deref()),
                library,
                self.cancel.clone(),
            )
        })
    }

    /// With its values, as far as they come soon.
    pub fn evaluated(&self) -> &Survey {
        self.progress.recv_timeout(PATIENCE).ok();
        self.survey()
    }

    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        let survey = self.evaluated();
        Some(lock(&self.diagnostics).clone())
            .filter(|published| !published.is_empty())
            .unwrap_or_else(|| survey.diagnostics.clone())
    }

    /// An error in a file that this one loads is shown where that is called.
    pub fn place(&self, diagnostic: &Diagnostic) -> Span {
        let mut places = diagnostic.span().into_iter().chain(diagnostic.other_places().map(|place| place.0));
        places.find(|&span| self.page.source.holds(span)).unwrap_or(self.page.source.span(0, 0))
    }

    pub fn location(&self, span: Span) -> lsp::Location {
        lsp::Location { uri: self.uri.clone().into(), range: self.page.range(span) }
    }

    pub fn convert(&self, diagnostic: &Diagnostic) -> lsp::Diagnostic {
        let others = diagnostic.other_places().filter(|place| self.page.source.holds(place.0));
        let related: Vec<_> = others
            .map(|(span, label)| lsp::DiagnosticRelatedInformation {
                location: self.location(span),
                message: label.into(),
            })
            .collect();
        let lines =
            [diagnostic.message()].into_iter().chain(diagnostic.advice()).map(|line| printable(&shorten(line, 2000)));
        lsp::Diagnostic {
            range: self.page.range(self.place(diagnostic)),
            severity: Some(if diagnostic.is_error() {
                lsp::DiagnosticSeverity::Error
            } else {
                lsp::DiagnosticSeverity::Warning
            }),
            source: Some("octave".into()),
            message: lsp::Message::String(lines.collect::<Vec<_>>().join("\n")),
            related_information: (!related.is_empty()).then_some(related),
            ..lsp::Diagnostic::default()
        }
    }
}
