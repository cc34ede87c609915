//! The result of running one statement.

use std::sync::Arc;

use super::Occasion;
use crate::base::source::Span;
use crate::language::eval::{Printer, Usage, Value};
use crate::language::types::{Binding, Lazy, Type};
use crate::music::Name;

/// Characters of a value that an answer shows.
pub const VALUE_WIDTH: usize = 60;

/// What one statement gave.
#[derive(Debug)]
pub struct Outcome {
    /// `None` for a bare expression.
    pub binding: Option<Binding>,
    pub span: Span,
    /// `None` for a function.
    pub result: Option<(Value, Type)>,
    /// In place of a result that a later declaration has made needless: how it began, and its type.
    pub remnant: Option<(String, Type)>,
    pub usage: Usage,
    pub made_from: Vec<Binding>,
    /// A live name that has failed and was let pass. Its result has its type, and nothing else of it.
    pub is_excused: bool,
}

impl Outcome {
    /// The value, if it is a section or a pattern of notes, or a list of them.
    pub fn section(&self) -> Option<&Value> {
        self.result.as_ref().filter(|result| result.1.is_playable()).map(|result| &result.0)
    }

    pub fn is_pattern(&self) -> bool {
        self.result.as_ref().is_some_and(|result| result.1.is_pattern())
    }

    pub fn name(&self) -> Option<&Name> {
        self.binding.as_ref().map(|binding| &binding.name)
    }

    pub fn lazy(&self) -> Option<&Arc<Lazy>> {
        self.binding.as_ref()?.lazy()
    }

    /// Lets go of a value that nothing will want, or a long file would hold all its values at once.
    pub(super) fn give_way_to(&mut self, later: &Outcome, occasion: Occasion) {
        let is_outplayed = occasion == Occasion::Build
            || occasion != Occasion::Typed
                && later.section().is_some()
                && later.lazy().is_none()
                && !later.is_pattern();
        if self.lazy().is_none() && (self.section().is_none() || is_outplayed) {
            let result = self.result.take().filter(|_| occasion != Occasion::Build);
            // Even the start of a very long value takes time to find.
            let shown = |value: &Value, ty| {
                if value.weight() > 1000 { "…".into() } else { Printer::shortened(value, ty, VALUE_WIDTH) }
            };
            self.remnant = result.map(|(value, ty)| (shown(&value, ty), ty));
        }
    }

    pub(super) fn new(binding: Option<Binding>, span: Span) -> Outcome {
        Outcome {
            binding,
            span,
            result: None,
            remnant: None,
            usage: Usage::default(),
            made_from: Vec::new(),
            is_excused: false,
        }
    }
}
