//! Decoded text, and spans that point into it.

mod decode;

use std::ops::Range;
use std::sync::Arc;

pub use decode::{StreamDecoder, Unreadable, decode, unify_newlines};

/// The first line of a program made by `:write`, by which a later `:write` knows that it may replace it.
pub const WRITTEN_MARK: &str = "// Written by Octave's :write.";

/// A range of bytes. All the texts of one [`Sources`] share a line of offsets, so a note needs only these
/// eight bytes to remember where it was written.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn to(self, last: Span) -> Span {
        Span { start: self.start, end: last.end }
    }

    pub fn covers(self, other: Span) -> bool {
        self.start <= other.start && other.end <= self.end
    }
}

/// A file, or one entry of a script or prompt.
#[derive(Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
    /// The number that the first line has in its file, from 1.
    pub first_line: usize,
    base: u32,
}

impl Source {
    /// The span of a range of this text's bytes.
    pub fn span(&self, start: usize, end: usize) -> Span {
        // `Sources::add` made sure that every offset fits.
        Span { start: self.base + start as u32, end: self.base + end as u32 }
    }

    pub fn whole(&self) -> Span {
        let text = self.text.trim_end();
        self.span(text.len() - text.trim_start().len(), text.len())
    }

    pub fn offset(&self, position: u32) -> usize {
        (position - self.base) as usize
    }

    pub fn slice(&self, span: Span) -> &str {
        &self.text[self.range(span)]
    }

    pub fn range(&self, span: Span) -> Range<usize> {
        self.offset(span.start)..self.offset(span.end)
    }

    pub fn holds(&self, span: Span) -> bool {
        self.span(0, self.text.len()).covers(span)
    }

    /// Some of this text, with the spans that it has here.
    pub fn excerpt(&self, range: Range<usize>) -> Source {
        Source {
            name: String::new(),
            base: self.base + range.start as u32,
            text: self.text[range].to_owned(),
            first_line: 1,
        }
    }

    /// The bytes of the line that an offset is in, without its end.
    pub fn line_around(&self, offset: usize) -> Range<usize> {
        let (before, after) = self.text.split_at(offset);
        before.rfind('\n').map_or(0, |end| end + 1)..offset + after.find('\n').unwrap_or(after.len())
    }

    /// The number in its file of the line that an offset is in.
    pub fn line_number(&self, offset: usize) -> usize {
        self.first_line + self.text.as_bytes()[..offset].iter().filter(|&&byte| byte == b'\n').count()
    }
}

/// Every text that a program or session has read.
#[derive(Debug, Clone, Default)]
pub struct Sources {
    texts: Vec<Arc<Source>>,
}

impl Sources {
    pub fn add(&mut self, name: &str, text: String, first_line: usize) -> Result<Arc<Source>, Unreadable> {
        // Offset 0 belongs to no text, so the default span points nowhere.
        let base = self.texts.last().map_or(1, |last| last.span(0, last.text.len()).end + 1);
        if text.len() > crate::base::limits::SOURCE_BYTES || u32::try_from(base as usize + text.len() + 1).is_err() {
            return Err(Unreadable::TooLarge);
        }
        let source = Arc::new(Source { name: name.to_owned(), text, first_line, base });
        self.texts.push(Arc::clone(&source));
        Ok(source)
    }

    pub fn all(&self) -> &[Arc<Source>] {
        &self.texts
    }

    /// For a copy of another's texts, which must come in their order.
    pub fn follow(&mut self, next: Arc<Source>) {
        self.texts.push(next);
    }

    pub fn find(&self, span: Span) -> Option<&Source> {
        let after = self.texts.partition_point(|source| source.base <= span.start);
        Some(&self.texts[after.checked_sub(1)?])
    }

    /// Empty for a text that only a copy of these was given.
    pub fn slice(&self, span: Span) -> &str {
        self.find(span).and_then(|source| source.text.get(source.range(span))).unwrap_or_default()
    }
}

/// Spaces of every kind, with the invisible marks that editors and chat programs leave behind.
pub fn is_blank(character: char) -> bool {
    character.is_whitespace()
        || matches!(character, '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{ad}' | '\u{fe0e}' | '\u{fe0f}')
}

/// A stand-in for a character that would act on a terminal instead of showing on it.
pub fn harmless(character: char) -> char {
    match character {
        '\n' | '\t' => character,
        '\0'..='\u{1f}' => char::from_u32(0x2400 + character as u32).unwrap_or(char::REPLACEMENT_CHARACTER),
        '\u{7f}'..='\u{9f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ => character,
    }
}

pub fn printable(text: &str) -> String {
    text.chars().map(harmless).collect()
}

/// Cuts a text to `width` characters, marking the cut.
pub fn shorten(text: &str, width: usize) -> String {
    if text.chars().nth(width).is_none() {
        return text.to_owned();
    }
    text.chars().take(width.saturating_sub(1)).chain(['…']).collect()
}

/// A text as the language writes it.
pub fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n").replace('\r', "\\r"))
}
