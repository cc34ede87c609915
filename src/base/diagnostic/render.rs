//! Drawing a diagnostic with miette.

use std::fmt;

use miette::{
    GraphicalReportHandler, GraphicalTheme, LabeledSpan, MietteError, MietteSpanContents, Severity, SourceCode,
    SourceSpan, SpanContents,
};

use super::{Diagnostic, Gravity, LabelledSpan};
use crate::base::source::{Sources, harmless, printable, shorten};

/// What the screen can show.
#[derive(Debug, Clone, Copy, Default)]
pub struct Style {
    pub colour: bool,
    /// In columns; `None` away from a terminal.
    pub width: Option<usize>,
}

impl Style {
    /// Breaks prose at its spaces, to fit a terminal.
    pub fn wrap(self, text: &str) -> String {
        self.width.map_or_else(|| text.to_owned(), |width| textwrap::fill(text, width.max(20)))
    }

    /// Wraps `text` in an SGR colour such as `"1;33"`, if colour is on.
    pub fn paint(self, colour: &str, text: &str) -> String {
        if self.colour { format!("\x1b[{colour}m{text}\x1b[0m") } else { text.to_owned() }
    }
}

impl Diagnostic {
    /// The full report, with no newline at its end.
    pub fn render(&self, sources: &Sources, style: Style) -> String {
        if self.kind() == Gravity::News {
            return printable(self.message());
        }
        let severity = if self.kind() == Gravity::Warning { Severity::Warning } else { Severity::Error };
        let prefix = if severity == Severity::Warning { "warning: " } else { "" };
        let excerpt = |place: &LabelledSpan, label: &str| SourceLine::new(sources, place, label, style);
        let mut reports = vec![MietteReport {
            severity,
            message: format!("{prefix}{}", self.message()),
            excerpt: self.0.place.as_ref().and_then(|place| excerpt(place, &place.label)),
            hint: None,
        }];
        reports.extend(self.0.other_places.iter().map(|place| MietteReport {
            severity: Severity::Advice,
            message: place.label.clone(),
            excerpt: excerpt(place, "here"),
            hint: None,
        }));
        if let Some(last) = reports.last_mut() {
            last.hint.clone_from(&self.0.hint);
        }

        let theme = if style.colour { GraphicalTheme::unicode() } else { GraphicalTheme::unicode_nocolor() };
        let handler = GraphicalReportHandler::new_themed(theme)
            .with_links(false)
            .with_width(style.width.unwrap_or(100).max(20))
            .with_wrap_lines(style.width.is_some());
        let drawn = reports.iter().map(|report| {
            let mut text = String::new();
            match handler.render_report(&mut text, report) {
                Ok(()) => text.trim_matches('\n').to_owned(),
                Err(fmt::Error) => report.to_string(),
            }
        });
        drawn.collect::<Vec<_>>().join("\n")
    }
}

/// The part of one line around a place, made safe to print. miette counts columns in bytes and prints whole
/// lines raw, so it is given only this.
#[derive(Debug)]
struct SourceLine {
    name: String,
    line: usize,
    column: usize,
    text: String,
    label: LabeledSpan,
}

impl SourceLine {
    fn new(sources: &Sources, place: &LabelledSpan, label: &str, style: Style) -> Option<Self> {
        let source = sources.find(place.span)?;
        let (earlier, later) = source.text.split_at_checked(source.offset(place.span.start))?;
        let before = earlier.rsplit('\n').next()?;
        let rest = later.split('\n').next()?;
        let (marked, after) =
            rest.split_at_checked(rest.len().min(place.span.end.checked_sub(place.span.start)? as usize))?;

        let room = style.width.unwrap_or(130).max(28) - 8;
        let column = before.chars().count();
        let fits = column + rest.chars().take(room).count() < room;
        let hidden = if fits { 0 } else { column.saturating_sub(room / 3) };
        let mut text: String = (hidden > 0).then_some('…').into_iter().collect();
        text.extend(before.chars().skip(hidden).map(harmless));
        let start = text.len();
        text += &printable(&shorten(marked, room - (column - hidden)));
        let length = text.len() - start;
        text += &printable(&shorten(after, room.saturating_sub(text.chars().count())));
        text += " \n";
        Some(Self {
            name: printable(&source.name),
            line: source.line_number(earlier.len()) - 1,
            column,
            text,
            label: LabeledSpan::new(Some(printable(label)), start, length),
        })
    }
}

impl SourceCode for SourceLine {
    fn read_span<'a>(
        &'a self,
        _: &SourceSpan,
        _: usize,
        _: usize,
    ) -> Result<Box<dyn SpanContents<'a> + 'a>, MietteError> {
        let whole = (0, self.text.len()).into();
        let text = self.text.as_bytes();
        Ok(Box::new(MietteSpanContents::new_named(self.name.clone(), text, whole, self.line, self.column, 1)))
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{}", printable(&shorten(message, 2000)))]
struct MietteReport {
    severity: Severity,
    message: String,
    excerpt: Option<SourceLine>,
    hint: Option<String>,
}

impl miette::Diagnostic for MietteReport {
    fn severity(&self) -> Option<Severity> {
        Some(self.severity)
    }

    fn help<'a>(&'a self) -> Option<Box<dyn fmt::Display + 'a>> {
        Some(Box::new(printable(&shorten(self.hint.as_ref()?, 2000))))
    }

    fn source_code(&self) -> Option<&dyn SourceCode> {
        Some(self.excerpt.as_ref()?)
    }

    fn labels(&self) -> Option<Box<dyn Iterator<Item = LabeledSpan> + '_>> {
        Some(Box::new(std::iter::once(self.excerpt.as_ref()?.label.clone())))
    }
}
