//! Errors and warnings: what is wrong, where, and how to mend it.

mod fix;
mod render;

pub use render::Style;

use crate::base::source::Span;

pub type Result<T, E = Diagnostic> = std::result::Result<T, E>;

pub fn cannot_read(path: &std::path::Path, why: &impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("cannot read {}: {why}", path.display()))
}

/// Boxed, so that a `Result` on the evaluator's hot path stays small.
#[derive(Debug, Clone, PartialEq)]
pub struct Diagnostic(Box<Details>);

#[derive(Debug, Clone, PartialEq)]
struct Details {
    kind: Gravity,
    message: String,
    place: Option<LabelledSpan>,
    other_places: Vec<LabelledSpan>,
    hint: Option<String>,
}

#[derive(Debug, Clone, PartialEq)]
struct LabelledSpan {
    span: Span,
    label: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Gravity {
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
    pub fn new(kind: Gravity, message: impl Into<String>) -> Self {
        Self(Box::new(Details { kind, message: message.into(), place: None, other_places: Vec::new(), hint: None }))
    }

    pub fn error(message: impl Into<String>) -> Self {
        Self::new(Gravity::Error, message)
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self::new(Gravity::Warning, message)
    }

    pub fn news(message: impl Into<String>) -> Self {
        Self::new(Gravity::News, message)
    }

    /// `limit` completes the sentence "this is over the limit of".
    #[cold]
    pub fn over_limit(limit: &str) -> Self {
        Self::new(Gravity::Fatal, format!("this is over the limit of {limit}"))
    }

    pub fn too_deep() -> Self {
        Self::over_limit("200 levels of nesting")
    }

    pub fn too_many_errors() -> Self {
        Self::over_limit("200 errors in one run; there may be more")
    }

    pub fn interrupted() -> Self {
        Self::new(Gravity::Fatal, "interrupted")
    }

    pub fn at(mut self, span: Span, label: impl Into<String>) -> Self {
        self.0.place = Some(LabelledSpan { span, label: label.into() });
        self
    }

    /// Gives a place to an error that was raised where none was known.
    pub fn or_at(self, span: Span) -> Self {
        if self.0.place.is_some() { self } else { self.at(span, "here") }
    }

    pub fn also_at(mut self, span: Span, label: impl Into<String>) -> Self {
        // Of a long chain of calls, the innermost and the outermost say enough.
        self.0.other_places.truncate(2);
        self.0.other_places.push(LabelledSpan { span, label: label.into() });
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
        self.0.kind = Gravity::Warning;
        self.0.message = format!("{outcome}: {}", self.0.message);
        self
    }

    /// Says when it would happen.
    pub fn in_case(mut self, when: &str) -> Self {
        self.0.message = format!("{}, {when}", self.0.message);
        self
    }

    pub fn kind(&self) -> Gravity {
        self.0.kind
    }

    pub fn is_error(&self) -> bool {
        !matches!(self.0.kind, Gravity::Warning | Gravity::News)
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    pub fn span(&self) -> Option<Span> {
        self.0.place.as_ref().map(|place| place.span)
    }

    pub fn advice(&self) -> Option<&str> {
        self.0.hint.as_deref()
    }

    pub fn other_places(&self) -> impl Iterator<Item = (Span, &str)> {
        self.0.other_places.iter().map(|place| (place.span, &*place.label))
    }

    /// The same for another copy of the text. A place that is not in that copy is left out.
    pub fn relocated(mut self, relocate: impl Fn(Span) -> Option<Span>) -> Self {
        let moved = |place: LabelledSpan| Some(LabelledSpan { span: relocate(place.span)?, ..place });
        self.0.place = self.0.place.take().and_then(moved);
        self.0.other_places = self.0.other_places.drain(..).filter_map(moved).collect();
        self
    }
}
