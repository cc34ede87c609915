//! How a text falls into entries and statements. It is only parsed.

use std::ops::Range;

use crate::base::diagnostic::Diagnostic;
use crate::base::source::{Source, Span, is_blank};
use crate::language::syntax::ast::Statement;
use crate::language::syntax::{Parsed, parse_entry, parse_program};
use crate::live::core::{Arrival, Loading, arguments};
use crate::live::session::commands::Line;
use crate::live::session::{Entry, Text, split, split_paste};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Genre {
    Program,
    Script,
}

impl Genre {
    pub fn of(file_name: &str) -> Genre {
        if file_name.to_lowercase().ends_with(".oct") { Genre::Program } else { Genre::Script }
    }
}

/// One entry of a script, or all of a program.
pub struct Passage {
    pub span: Span,
    /// `None` for a command.
    pub arrival: Option<Arrival>,
    pub parsed: Parsed,
}

#[derive(Default)]
pub struct Outline {
    pub passages: Vec<Passage>,
    /// What can only be entered whole: statements, commands, and pastes with their `:begin` and `:end`.
    units: Vec<Span>,
}

impl Passage {
    pub fn command<'a>(&self, source: &'a Source) -> Option<Line<'a>> {
        Line::of(source.slice(self.span)).filter(|_| self.arrival.is_none())
    }
}

struct OutlineReader<'a> {
    source: &'a Source,
    line_starts: Vec<usize>,
    outline: Outline,
}

impl OutlineReader<'_> {
    /// The entry's lines as they stand in the text, with so many more on either side.
    fn lines(&self, text: &Text, margin: usize) -> Range<usize> {
        let start = |line: usize| self.line_starts.get(line - 1).copied().unwrap_or(self.source.text.len());
        start(text.line - margin)..start(text.line + text.text.lines().count() + margin)
    }

    fn add(&mut self, range: Range<usize>, arrival: Option<Arrival>, parse: impl FnOnce(&Source) -> Parsed) {
        let excerpt = self.source.excerpt(range);
        let span = excerpt.span(0, excerpt.text.len());
        let parsed = parse(&excerpt);
        self.outline.units.extend(parsed.statements.iter().map(Statement::span));
        self.outline.units.extend((arrival.is_none() && parsed.diagnostics.is_empty()).then(|| excerpt.whole()));
        self.outline.passages.push(Passage { span, arrival, parsed });
    }

    fn note_block(&mut self, text: &Text) {
        self.outline.units.push(self.source.excerpt(self.lines(text, 1)).whole());
    }

    fn entry(&mut self, entry: Entry, pasted: Option<Arrival>) {
        match entry {
            Entry::Code(arrival @ Arrival::File { .. }, text) => {
                self.note_block(&text);
                self.add(self.lines(&text, 0), Some(arrival), parse_program);
            }
            Entry::Code(arrival, text) => {
                self.add(self.lines(&text, 0), pasted.or(Some(arrival)), |code| parse_entry(code, 0))
            }
            Entry::Command(text) => self.add(self.lines(&text, 0), None, parse_command),
            Entry::Broken(text, error) => self.add(self.lines(&text, 0), None, |line| refused(error, line)),
            Entry::Paste { quiet, text } => {
                self.note_block(&text);
                for entry in split_paste(&text) {
                    self.entry(entry, Some(Arrival::Pasted { quiet }));
                }
            }
        }
    }
}

fn refused(error: Diagnostic, command: &Source) -> Parsed {
    Parsed { diagnostics: vec![error.or_at(command.whole())], ..Parsed::default() }
}

fn parse_command(source: &Source) -> Parsed {
    let Some(line) = Line::of(&source.text) else { return Parsed::default() };
    let checked = line
        .command()
        .and_then(|_| if line.word == "wait" { arguments::wait(line.argument).map(drop) } else { Ok(()) });
    match checked {
        Ok(()) => line.expression_offset().map(|offset| parse_entry(source, offset)).unwrap_or_default(),
        Err(error) => refused(error, source),
    }
}

impl Outline {
    pub fn of(source: &Source, genre: Genre) -> Outline {
        let line_starts = [0].into_iter().chain(source.text.match_indices('\n').map(|(end, _)| end + 1)).collect();
        let mut reader = OutlineReader { source, line_starts, outline: Outline::default() };
        match genre {
            Genre::Program => {
                let arrival = Arrival::File { name: source.name.clone(), loading: Loading::OnTop };
                reader.add(0..source.text.len(), Some(arrival), parse_program);
            }
            Genre::Script => split(&source.text, 1).into_iter().for_each(|entry| reader.entry(entry, None)),
        }
        reader.outline.units.sort_unstable();
        reader.outline
    }

    pub fn statements(&self) -> impl Iterator<Item = &Statement> {
        self.passages.iter().flat_map(|passage| &passage.parsed.statements)
    }

    /// The whole lines that a selection asks for. An empty one asks for its paragraph.
    pub fn to_enter(&self, source: &Source, selection: Range<usize>) -> Range<usize> {
        let text = &source.text;
        let is_gap = |line: &Range<usize>| text[line.clone()].chars().all(is_blank);
        let last = selection.end - usize::from(text[selection.clone()].ends_with('\n'));
        let mut lines = source.line_around(selection.start).start..source.line_around(last).end;
        if selection.is_empty() && !is_gap(&lines) {
            while let Some(before) =
                lines.start.checked_sub(1).map(|end| source.line_around(end)).filter(|line| !is_gap(line))
            {
                lines.start = before.start;
            }
            while let Some(after) =
                (lines.end < text.len()).then(|| source.line_around(lines.end + 1)).filter(|line| !is_gap(line))
            {
                lines.end = after.end;
            }
        }
        // Forwards and then backwards, since one unit can end on the line where the next starts.
        for unit in self.units.iter().chain(self.units.iter().rev()).map(|&unit| source.range(unit)) {
            if unit.start <= lines.end && lines.start < unit.end && (unit.start < lines.start || lines.end < unit.end) {
                lines = lines.start.min(source.line_around(unit.start).start)
                    ..lines.end.max(source.line_around(unit.end).end);
            }
        }
        lines
    }
}
