//! How each plain declaration came by its value, which σ itself does not say.

use std::collections::BTreeMap;

use crate::base::source::Span;
use crate::language::environment::Outcome;
use crate::language::eval::Usage;
use crate::language::types::{Binding, DeclId};
use crate::music::Knobs;

/// How one plain declaration came by its value.
pub struct Origin {
    pub span: Span,
    pub made_from: Vec<Binding>,
    pub usage: Usage,
    pub seed: i64,
    /// Only its text can give it again.
    pub has_patterns: bool,
    /// The controllers that it read, with their values.
    pub knobs: Vec<(usize, u8)>,
}

/// Oldest first.
#[derive(Default)]
pub struct Origins(pub BTreeMap<DeclId, Origin>);

impl Origins {
    /// The declarations of `bindings`, and of those behind them that `count`, oldest first.
    pub fn spans_behind(&self, bindings: &[Binding], counts: impl Fn(&Binding) -> bool) -> Vec<Span> {
        let mut found = BTreeMap::new();
        let mut wanted: Vec<_> = bindings.iter().collect();
        while let Some(binding) = wanted.pop() {
            if let Some(origin) =
                self.0.get(&binding.id).filter(|origin| found.insert(binding.id, origin.span).is_none())
            {
                wanted.extend(origin.made_from.iter().filter(|read| counts(read)));
            }
        }
        found.into_values().collect()
    }

    pub fn note(&mut self, outcomes: &[Outcome], seed: i64, knobs: &Knobs) {
        for outcome in outcomes.iter().filter(|outcome| outcome.lazy().is_none()) {
            if let Some(Binding { id, span, .. }) = outcome.binding {
                let has_patterns = outcome.result.as_ref().is_some_and(|result| result.0.has_patterns());
                let knobs = (knobs
                    .differing(&Knobs::default(), outcome.usage.knobs)
                    .map(|number| (number, knobs.latest[number])))
                .collect();
                self.0.insert(
                    id,
                    Origin {
                        span,
                        made_from: outcome.made_from.clone(),
                        usage: outcome.usage,
                        seed,
                        has_patterns,
                        knobs,
                    },
                );
            }
        }
    }
}
