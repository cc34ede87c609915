//! The open documents, which the server's threads share.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use gen_lsp_types as lsp;
use rustc_hash::FxHashMap;

use super::edit_tracker::{EditTracker, EntryOrigin};
use crate::base::source::{Source, Sources, Span};
use crate::front::document::analysis::Analysis;
use crate::language::syntax::names::continues_name;

/// What `octave.enter` calls its text, which is in no document.
pub const TYPED: &str = "entry";

pub struct Document {
    pub analysis: Arc<Analysis>,
    pub edit_tracker: EditTracker,
}

#[derive(Default)]
pub struct Documents {
    documents: BTreeMap<String, Document>,
    runs: Vec<EditorRun>,
    /// Where each word that has sounded since the last change is.
    found: FxHashMap<Span, Option<(String, lsp::Range)>>,
}

/// One `octave.run`.
struct EditorRun {
    number: u64,
    uri: String,
    /// Its texts are those of this name that come from here on among the session's.
    name: String,
    start: u32,
}

impl Documents {
    pub fn get(&self, uri: &str) -> Option<&Document> {
        self.documents.get(uri)
    }

    /// Those that may read other files.
    pub fn readers(&self) -> Vec<Arc<Analysis>> {
        let reads = |text: &str| [":load", ":watch", ":import"].iter().any(|command| text.contains(command));
        let all = self.documents.values().map(|document| &document.analysis);
        all.filter(|analysis| reads(analysis.page.text())).cloned().collect()
    }

    pub fn take(&mut self, uri: &str) -> Option<Document> {
        self.found.clear();
        self.documents.remove(uri)
    }

    pub fn put(&mut self, document: Document) {
        self.found.clear();
        self.documents.insert(document.analysis.uri.clone(), document);
    }

    pub fn mark(&mut self, number: u64, uri: &str, lines: Range<usize>) {
        self.found.clear();
        if let Some(Document { analysis, edit_tracker }) = self.documents.get_mut(uri) {
            edit_tracker.mark(EntryOrigin::Run(number), &analysis.page, lines);
        }
    }

    pub fn forget_runs(&mut self) {
        self.runs.clear();
        self.found.clear();
    }

    pub fn note_run(&mut self, number: u64, uri: &str, name: &str, sources: &Sources) {
        let start = sources.all().last().map_or(0, |last| last.span(0, last.text.len()).end + 1);
        self.runs.push(EditorRun { number, uri: uri.to_owned(), name: name.to_owned(), start });
    }

    /// Where a place in the session's texts is to be seen now.
    pub fn locate(&mut self, place: Span, sources: &Sources) -> Option<(String, lsp::Range)> {
        if !self.found.contains_key(&place) {
            let found =
                sources.find(place).filter(|source| source.name != TYPED).and_then(|source| self.search(place, source));
            self.found.insert(place, found);
        }
        self.found.get(&place)?.clone()
    }

    fn search(&mut self, place: Span, source: &Source) -> Option<(String, lsp::Range)> {
        let run = self.runs[..self.runs.partition_point(|run| run.start <= place.start)]
            .last()
            .filter(|run| run.name == source.name);
        let origin = run.map_or(EntryOrigin::Text(source.span(0, 0).start), |run| EntryOrigin::Run(run.number));
        let bytes = source.range(place);
        let file_name = source.name.rsplit(['/', '\\']).next()?;
        let mut documents: Vec<_> =
            self.documents.iter_mut().filter(|(uri, _)| run.is_none_or(|run| run.uri == **uri)).collect();
        documents.sort_by_key(|(uri, _)| !uri.ends_with(file_name));
        documents.into_iter().find_map(|(uri, Document { analysis, edit_tracker })| {
            let mut find = |offset: usize| {
                let (line, around) = ((origin, source.line_number(offset)), source.line_around(offset));
                edit_tracker.pick_up(line, &source.text[around.clone()], &analysis.page);
                edit_tracker.find(line, offset - around.start)
            };
            let start = find(bytes.start)?;
            let end = find(source.text.floor_char_boundary(bytes.end.checked_sub(1)?))?;
            let end = analysis.page.text().ceil_char_boundary(end + 1);
            // A word that has grown is another word.
            let joins = |before: &str, after: &str| {
                before.ends_with(|last| continues_name(last) || last == '-') && after.starts_with(continues_name)
                    || before.ends_with('.') && after.starts_with('.')
            };
            let has_grown = |now: usize, then: usize| {
                joins(&analysis.page.text()[..now], &analysis.page.text()[now..])
                    && !joins(&source.text[..then], &source.text[then..])
            };
            (start < end && !has_grown(start, bytes.start) && !has_grown(end, bytes.end))
                .then(|| (uri.clone(), analysis.page.range_of(start..end)))
        })
    }
}
