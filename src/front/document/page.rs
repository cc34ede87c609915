//! One version of a document, and the editor's way of counting in it.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use gen_lsp_types as lsp;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::surrogates;
use crate::base::source::{Source, Sources, Span, Unreadable};

pub struct Page {
    pub source: Arc<Source>,
    line_starts: Vec<usize>,
}

impl Page {
    pub fn new(text: String) -> Result<Page, Unreadable> {
        Sources::default().add("", text, 1).map(Page::of)
    }

    pub fn of(source: Arc<Source>) -> Page {
        let line_starts = [0].into_iter().chain(source.text.match_indices('\n').map(|(end, _)| end + 1)).collect();
        Page { source, line_starts }
    }

    pub fn text(&self) -> &str {
        &self.source.text
    }

    /// From 0, without its end.
    pub fn line(&self, line: usize) -> Range<usize> {
        let start = self.line_starts.get(line).copied().unwrap_or(self.text().len());
        start..self.line_starts.get(line + 1).map_or(self.text().len(), |next| next - 1)
    }

    pub fn line_count(&self) -> usize {
        self.line_starts.len()
    }

    pub fn line_of(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset) - 1
    }

    /// Characters are counted in UTF-16. A position past the end of its line is that end.
    pub fn offset(&self, position: lsp::Position) -> usize {
        let line = self.line(position.line as usize);
        let mut units = 0;
        let beyond = self.text()[line.clone()].char_indices().find(|(_, character)| {
            units += character.len_utf16();
            units > position.character as usize
        });
        beyond.map_or(line.end, |(offset, _)| line.start + offset)
    }

    pub fn offsets(&self, range: lsp::Range) -> Range<usize> {
        let (start, end) = (self.offset(range.start), self.offset(range.end));
        start.min(end)..start.max(end)
    }

    /// The bytes that an edit replaces, and with what. An editor that compares texts in UTF-16 may replace half of a
    /// character, and then the other half is taken in.
    pub fn widened(&self, range: lsp::Range, text: &str) -> (Range<usize>, String) {
        let mut bytes = self.offsets(range);
        let halves = |position: lsp::Position| {
            let at = self.offset(position);
            let cut = self.text()[at..].chars().next().filter(|next| next.len_utf16() == 2)?;
            let mut pair = [0; 2];
            cut.encode_utf16(&mut pair);
            (self.position(at).character + 1 == position.character).then_some(pair)
        };
        let (before, after) = (halves(range.start).map(|pair| pair[0]), halves(range.end).map(|pair| pair[1]));
        bytes.end = self.text().ceil_char_boundary(bytes.end + usize::from(after.is_some()));
        (bytes, surrogates::joined(before, text, after))
    }

    pub fn position(&self, offset: usize) -> lsp::Position {
        let line = self.line_of(offset);
        let before = &self.text()[self.line_starts[line]..self.text().floor_char_boundary(offset)];
        lsp::Position { line: line as u32, character: units(before) }
    }

    pub fn range_of(&self, offsets: Range<usize>) -> lsp::Range {
        lsp::Range { start: self.position(offsets.start), end: self.position(offsets.end) }
    }

    pub fn range(&self, span: Span) -> lsp::Range {
        self.range_of(self.source.range(span))
    }
}

pub fn units(text: &str) -> u32 {
    (if text.is_ascii() { text.len() } else { text.encode_utf16().count() }) as u32
}

/// Every line end becomes `\n`, which moves no position.
pub fn with_plain_line_ends(text: &str) -> String {
    text.replace("\r\n", "\n").replace('\r', "\n")
}

pub fn path_of(uri: &str) -> Option<PathBuf> {
    let (scheme, rest) = uri.split_once(':')?;
    let rest = scheme.eq_ignore_ascii_case("file").then_some(rest)?;
    // `file:/path` has no authority, and `file:///path` an empty one.
    let rest = rest.strip_prefix("//").map_or(rest, |rest| rest.trim_start_matches("localhost"));
    let path = percent_decode_str(rest).decode_utf8_lossy();
    Some(PathBuf::from(if cfg!(windows) { path.trim_start_matches('/') } else { &path }))
}

pub fn folder_of(uri: &str) -> Option<PathBuf> {
    Some(path_of(uri)?.parent()?.to_owned())
}

pub fn uri_of(path: &str) -> String {
    const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_').remove(b':');
    let path = std::path::absolute(path).unwrap_or_default().to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    format!("file:///{}", utf8_percent_encode(path.trim_start_matches('/'), ESCAPED))
}
