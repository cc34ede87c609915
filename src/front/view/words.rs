//! A loop's source, folded into a box, with the words that sound lit.

use std::ops::Range;

use unicode_width::UnicodeWidthChar;

use crate::base::source::{Sources, Span, harmless};
use crate::language::syntax::marks::pieces;

use crate::live::core::ChainPiece;

/// Bytes in one passage, and passages kept for one loop.
const LONGEST: usize = 2000;
const MOST_PASSAGES: usize = 6;
const BETWEEN_PASSAGES: &str = "  ·  ";

/// A character with where it was written; 0 for one of ours.
type Glyph = (char, u32);

/// The loop's declaration, and then the other lines in which its notes turn out to be written.
#[derive(Default)]
pub struct Words {
    passages: Vec<(Vec<Span>, Vec<Glyph>)>,
    has_declaration: bool,
    /// The first row that is shown, when they do not all fit.
    top: usize,
}

pub fn width(character: char) -> usize {
    character.width().unwrap_or(0)
}

/// On one line, with no comments, and with nothing that a terminal would act on.
fn glyphs(sources: &Sources, span: Span) -> Vec<Glyph> {
    let text = sources.slice(span);
    let mut found = Vec::new();
    let mut last_end = Some(0);
    for (_, range) in &pieces(text) {
        if last_end.replace(range.end).is_some_and(|end| end < range.start) {
            found.push((' ', span.start + range.start as u32 - 1));
        }
        let shown = |character: char| if character.is_whitespace() { ' ' } else { harmless(character) };
        found.extend(
            text[range.clone()]
                .char_indices()
                .map(|(at, character)| (shown(character), span.start + (range.start + at) as u32)),
        );
    }
    found.extend(last_end.filter(|&end| end > 0 && end < text.len()).map(|_| (' ', 0)));
    found
}

fn capped(sources: &Sources, span: Span) -> Span {
    Span { end: span.start + sources.slice(span).floor_char_boundary(LONGEST) as u32, ..span }
}

impl Words {
    pub fn of_declaration(sources: &Sources, chain: &[ChainPiece]) -> Words {
        let (mut spans, mut all) = (Vec::new(), Vec::new());
        for &piece in chain {
            match piece {
                _ if all.len() > 2 * LONGEST => break,
                ChainPiece::Parenthesis(sign) => all.push((sign, 0)),
                ChainPiece::Written(span) => {
                    spans.push(capped(sources, span));
                    all.extend(glyphs(sources, capped(sources, span)));
                }
            }
        }
        Words { passages: vec![(spans, all)], has_declaration: true, top: 0 }
    }

    pub fn include(&mut self, sources: &Sources, place: Span) {
        let is_shown = self
            .passages
            .iter()
            .flat_map(|passage| &passage.0)
            .any(|span| (span.start..span.end).contains(&place.start));
        let Some(source) = sources.find(place).filter(|_| !is_shown) else { return };
        let start = source.offset(place.start);
        let own = usize::from(self.has_declaration);
        let line = source.line_around(start);
        let span =
            capped(sources, source.span(if start - line.start < LONGEST / 2 { line.start } else { start }, line.end));
        if self.passages.len() == MOST_PASSAGES {
            self.passages.remove(own);
        }
        let mut own = glyphs(sources, span);
        own.pop_if(|last| last.0 == ' ');
        self.passages.push((vec![span], own.into_iter().skip_while(|glyph| glyph.0 == ' ').collect()));
    }

    /// Each row as runs of text that are lit or not. The box turns its pages to keep a lit word in sight.
    pub fn rows(&mut self, lit: &[Span], columns: usize, rows: usize) -> Vec<Vec<(bool, String)>> {
        let mut all = Vec::new();
        for (_, glyphs) in &self.passages {
            if !all.is_empty() {
                all.extend(BETWEEN_PASSAGES.chars().map(|character| (character, 0)));
            }
            all.extend(glyphs);
        }
        let is_lit = |glyph: &Glyph| lit.iter().any(|place| (place.start..place.end).contains(&glyph.1));
        let folded = fold(&all, columns);
        let has_light = |row: &Range<usize>| all[row.clone()].iter().any(is_lit);
        if self.top >= folded.len() || !folded[self.top..].iter().take(rows).any(has_light) {
            let stays = if self.top < folded.len() { self.top } else { 0 };
            self.top = folded.iter().position(has_light).map_or(stays, |row| row / rows * rows);
        }
        let runs = |row: &Range<usize>| {
            let runs = all[row.clone()].chunk_by(|first, second| is_lit(first) == is_lit(second));
            runs.map(|run| (is_lit(&run[0]), run.iter().map(|glyph| glyph.0).collect())).collect()
        };
        folded.iter().skip(self.top).take(rows).map(runs).collect()
    }
}

/// Breaks at spaces where it can.
fn fold(glyphs: &[Glyph], columns: usize) -> Vec<Range<usize>> {
    let mut rows = Vec::new();
    let mut start = 0;
    while start < glyphs.len() {
        let rest = &glyphs[start..];
        let mut used = 0;
        let overflow = rest.iter().position(|glyph| {
            used += width(glyph.0);
            used > columns
        });
        let at_space = |fitting: usize| rest[..=fitting].iter().rposition(|glyph| glyph.0 == ' ').unwrap_or(fitting);
        let length = overflow.map_or(rest.len(), at_space).max(1);
        rows.push(start..start + length);
        start += length + rest[length..].iter().take_while(|glyph| glyph.0 == ' ').count();
    }
    rows
}
