//! Where the lines that were entered are now, in a document that has been edited since.

use std::ops::Range;
use std::time::{Duration, Instant};

use similar::{Algorithm, DiffTag};

use crate::front::document::page::Page;

const MOST_STRETCHES: usize = 20_000;

/// A line as it was entered: which time, and its number then.
pub type Entered = (EntryOrigin, usize);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum EntryOrigin {
    /// `octave.run`, counted.
    Run(u64),
    /// Any other text of the session, by its place among them.
    Text(u32),
}

/// Bytes of an entered line that still stand together.
struct UneditedBytes {
    line: Entered,
    columns: Range<usize>,
    offset: usize,
}

#[derive(Default)]
pub struct EditTracker(Vec<UneditedBytes>);

/// These bytes have been replaced by so many.
struct Edit(Range<usize>, usize);

impl EditTracker {
    /// `lines` are from 0.
    pub fn mark(&mut self, origin: EntryOrigin, page: &Page, lines: Range<usize>) {
        self.0.drain(..self.0.len().saturating_sub(MOST_STRETCHES));
        for line in lines {
            self.add((origin, line + 1), page.line(line));
        }
    }

    fn add(&mut self, line: Entered, bytes: Range<usize>) {
        self.0.push(UneditedBytes { line, columns: 0..bytes.len(), offset: bytes.start });
    }

    /// For a line of which nothing is known, or nothing is left: takes the nearest that reads the same.
    pub fn pick_up(&mut self, line: Entered, text: &str, page: &Page) {
        if self.0.iter().all(|stretch| stretch.line != line) {
            let alike = (0..page.line_count()).filter(|&own| page.text()[page.line(own)] == *text);
            if let Some(nearest) = alike.min_by_key(|own| (own + 1).abs_diff(line.1)) {
                self.add(line, page.line(nearest));
            }
        }
    }

    /// Where the byte in this column is.
    pub fn find(&self, line: Entered, column: usize) -> Option<usize> {
        let stretch = self.0.iter().rfind(|stretch| stretch.line == line && stretch.columns.contains(&column))?;
        Some(stretch.offset + column - stretch.columns.start)
    }

    pub fn follow(&mut self, offset: usize, old: &str, new: &str) {
        if !self.0.is_empty() {
            for Edit(gone, length) in edits(old, new).into_iter().rev() {
                self.apply(offset + gone.start..offset + gone.end, length);
            }
        }
    }

    fn apply(&mut self, gone: Range<usize>, length: usize) {
        for UneditedBytes { line, columns, offset } in std::mem::take(&mut self.0) {
            let cut = |at: usize| (columns.start + at.saturating_sub(offset)).min(columns.end);
            let before = columns.start..cut(gone.start);
            let after = cut(gone.end)..columns.end;
            let moved = offset.max(gone.end) - gone.len() + length;
            let pieces = [(before, offset), (after, moved)].into_iter().filter(|piece| !piece.0.is_empty());
            self.0.extend(pieces.map(|(columns, offset)| UneditedBytes { line, columns, offset }));
        }
    }
}

/// Many editors send a whole line, or the whole text, for one changed letter. In order.
fn edits(old: &str, new: &str) -> Vec<Edit> {
    let mut found = Vec::new();
    let [old_lines, new_lines] = [old, new].map(|text| text.split_inclusive('\n').collect::<Vec<_>>());
    for (gone, come) in changes(&old_lines, &new_lines) {
        let within = changes(&words(&old[gone.clone()]), &words(&new[come]));
        found
            .extend(within.into_iter().map(|(old, new)| Edit(gone.start + old.start..gone.start + old.end, new.len())));
    }
    found
}

/// The bytes of each run of pieces that differs, in the old text and in the new.
fn changes(old: &[&str], new: &[&str]) -> Vec<(Range<usize>, Range<usize>)> {
    let deadline = Instant::now() + Duration::from_millis(10);
    let mut found = Vec::new();
    let mut old_at = 0;
    let mut new_at = 0;
    let size = |pieces: &[&str]| pieces.iter().map(|piece| piece.len()).sum::<usize>();
    for operation in similar::capture_diff_slices_deadline(Algorithm::Myers, old, new, Some(deadline)) {
        let (tag, old_pieces, new_pieces) = operation.as_tag_tuple();
        let (old_end, new_end) = (old_at + size(&old[old_pieces]), new_at + size(&new[new_pieces]));
        found.extend((tag != DiffTag::Equal).then_some((old_at..old_end, new_at..new_end)));
        (old_at, new_at) = (old_end, new_end);
    }
    found
}

/// Each run of letters and digits, and each other character.
fn words(text: &str) -> Vec<&str> {
    let runs = text.split_inclusive(|character: char| !character.is_alphanumeric());
    runs.flat_map(|run| {
        <[&str; 2]>::from(run.split_at(run.trim_end_matches(|last: char| !last.is_alphanumeric()).len()))
    })
    .filter(|word| !word.is_empty())
    .collect()
}
