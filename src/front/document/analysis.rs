//! What is known of one version of a document.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock};

use gen_lsp_types as lsp;

use super::page::Page;
use crate::base::cancel::Cancel;
use crate::base::diagnostic::Diagnostic;
use crate::base::limits;
use crate::base::locks::lock;
use crate::base::source::{Source, Span, printable, shorten};
use crate::live::survey::{Genre, Survey};

/// What lies around a document.
pub trait Workspace: Send + Sync {
    /// With the files and the samples that it can name.
    fn survey(&self, source: Arc<Source>, genre: Genre, cancel: Cancel) -> Survey;

    /// What is in a folder, for completion. The names of folders end with `/`.
    fn entries(&self, folder: &str) -> Vec<String>;

    /// Waits a little for [`Analysis::rehearse`], if that is on another thread.
    fn await_values(&self) {}
}

pub struct Analysis {
    pub uri: String,
    pub page: Page,
    pub genre: Genre,
    pub version: Option<i64>,
    pub workspace: Box<dyn Workspace>,
    survey: OnceLock<Survey>,
    /// As they were last reported.
    diagnostics: Mutex<Vec<Diagnostic>>,
    cancel: Cancel,
}

impl Analysis {
    pub fn new(uri: &str, page: Page, version: Option<i64>, workspace: Box<dyn Workspace>) -> Analysis {
        let (survey, diagnostics, cancel) = Default::default();
        Analysis { uri: uri.to_owned(), page, genre: Genre::of(uri), version, workspace, survey, diagnostics, cancel }
    }

    fn published(&self) -> MutexGuard<'_, Vec<Diagnostic>> {
        lock(&self.diagnostics)
    }

    /// Reports what the check finds.
    pub fn check(&self, report: impl FnOnce(&[lsp::Diagnostic])) {
        self.report(&self.survey().diagnostics, true, report);
    }

    /// After that, reports all that is found, if there is more to say.
    pub fn rehearse(&self, report: impl FnOnce(&[lsp::Diagnostic])) {
        let survey = self.survey();
        let mut found = survey.diagnostics.clone();
        found.extend(survey.evaluate());
        found.extend(survey.rehearse(&found));
        if found.iter().any(Diagnostic::is_error) {
            let places: Vec<_> = found.iter().map(Diagnostic::span).collect();
            found.extend(survey.try_loops().into_iter().filter(|error| !places.contains(&error.span())));
        }
        self.report(&found, false, report);
    }

    fn report(&self, found: &[Diagnostic], is_first: bool, report: impl FnOnce(&[lsp::Diagnostic])) {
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
        let mut published = self.published();
        if !self.is_abandoned() && (is_first || *published != distinct) {
            report(&distinct.iter().map(|diagnostic| self.convert(diagnostic)).collect::<Vec<_>>());
            *published = distinct;
        }
    }

    /// Nothing is reported once this has returned.
    pub fn abandon(&self) {
        let _published = self.published();
        self.cancel.set(true);
    }

    #[cfg(target_family = "wasm")]
    pub fn cancel(&self) -> &Cancel {
        &self.cancel
    }

    pub fn is_abandoned(&self) -> bool {
        self.cancel.check().is_err()
    }

    pub fn survey(&self) -> &Survey {
        self.survey
            .get_or_init(|| self.workspace.survey(Arc::clone(&self.page.source), self.genre, self.cancel.clone()))
    }

    /// With its values, as far as they come soon.
    pub fn evaluated(&self) -> &Survey {
        self.workspace.await_values();
        self.survey()
    }

    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        let survey = self.evaluated();
        Some(self.published().clone())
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
