//! Errors and warnings: what is wrong, where, and how to mend it.

mod render;

use std::io;

pub use render::Style;

use crate::source::Span;

pub type Result<T, E = Diagnostic> = std::result::Result<T, E>;

/// Boxed, so that a `Result` on the evaluator's hot path stays small.
#[derive(Debug, Clone, PartialEq)]
pub struct Diagnostic(Box<Details>);

#[derive(Debug, Clone, PartialEq)]
struct Details {
    kind: Kind,
    message: String,
    place: Option<Place>,
    other_places: Vec<Place>,
    hint: Option<String>,
}

#[derive(Debug, Clone, PartialEq)]
struct Place {
    span: Span,
    label: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Error,
    Warning,
    /// Nothing is wrong, but the musician should know.
    News,
    /// An error after which it would be slow or pointless to look for more: a limit, or Ctrl-C.
    Fatal,
    /// An error that only follows from one already reported.
    Consequence,
}

impl Diagnostic {
    #[cold]
    pub fn new(kind: Kind, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, message: message.into(), place: None, other_places: Vec::new(), hint: None }))
    }

    pub fn error(message: impl Into<String>) -> Self {
        Self::new(Kind::Error, message)
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self::new(Kind::Warning, message)
    }

    pub fn news(message: impl Into<String>) -> Self {
        Self::new(Kind::News, message)
    }

    /// `limit` completes the sentence "this is over the limit of".
    #[cold]
    pub fn over_limit(limit: &str) -> Self {
        Self::new(Kind::Fatal, format!("this is over the limit of {limit}"))
    }

    pub fn too_deep() -> Self {
        Self::over_limit("200 levels of nesting")
    }

    pub fn too_many_errors() -> Self {
        Self::over_limit("200 errors in one run; there may be more")
    }

    pub fn interrupted() -> Self {
        Self::new(Kind::Fatal, "interrupted")
    }

    pub fn at(mut self, span: Span, label: impl Into<String>) -> Self {
        self.0.place = Some(Place { span, label: label.into() });
        self
    }

    /// Gives a place to an error that was raised where none was known.
    pub fn or_at(self, span: Span) -> Self {
        if self.0.place.is_some() { self } else { self.at(span, "here") }
    }

    pub fn also_at(mut self, span: Span, label: impl Into<String>) -> Self {
        // Of a long chain of calls, the innermost and the outermost say enough.
        self.0.other_places.truncate(2);
        self.0.other_places.push(Place { span, label: label.into() });
        self
    }

    pub fn hint(mut self, hint: impl Into<String>) -> Self {
        self.0.hint = Some(hint.into());
        self
    }

    pub fn maybe_hint(self, hint: Option<impl Into<String>>) -> Self {
        match hint {
            Some(hint) => self.hint(hint),
            None => self,
        }
    }

    /// The same fault as a warning, for where the music goes on in spite of it.
    pub fn survived(mut self, outcome: &str) -> Self {
        self.0.kind = Kind::Warning;
        self.0.message = format!("{outcome}: {}", self.0.message);
        self
    }

    pub fn kind(&self) -> Kind {
        self.0.kind
    }

    pub fn is_error(&self) -> bool {
        !matches!(self.0.kind, Kind::Warning | Kind::News)
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    pub fn span(&self) -> Option<Span> {
        self.0.place.as_ref().map(|place| place.span)
    }
}

/// The candidate that `word` is most likely a slip for.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lower = word.to_lowercase();
    let slips_allowed = (word.len() / 3).min(3) + usize::from(word.len() == 5);
    candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(word.len()) <= slips_allowed && candidate.len() < 64)
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|&(slips, _)| slips <= slips_allowed)
        .min()
        .map(|(_, candidate)| candidate)
}

pub fn did_you_mean<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    nearest(word, candidates).map(|near| {
        let reason = if near.eq_ignore_ascii_case(word) { " Upper and lower case differ." } else { "" };
        format!("did you mean `{near}`?{reason}")
    })
}

/// The system's words for an error, without its number.
pub fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    let mut words = text.split(" (os error").next().unwrap_or(&text).chars();
    words.next().map(|first| first.to_ascii_lowercase()).into_iter().chain(words).collect()
}

/// `1 beat`, `3 beats`.
pub fn counted(count: impl std::fmt::Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}
