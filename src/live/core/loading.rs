//! What loading a file again means.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Core, Plan};
use crate::language::environment::Outcome;
use crate::language::types::Binding;

/// For each loaded file, the live sections that it declared.
#[derive(Default)]
pub struct Loaded(FxHashMap<String, Vec<Binding>>);

impl Loaded {
    pub fn note(&mut self, file: String, outcomes: &[Outcome]) {
        let live = outcomes.iter().filter(|outcome| outcome.lazy().is_some() && outcome.section().is_some());
        self.0.insert(file, live.filter_map(|outcome| outcome.binding.clone()).collect());
    }
}

impl Core {
    /// Stops the loops that a save has deleted. Of the file's `live` sections, leaves those that are to start.
    pub(super) fn follow_save(&self, plan: &mut Plan, file: &str, live: &mut Vec<Binding>) {
        let earlier = self.loaded.0.get(file).map_or(&[][..], |earlier| earlier);
        let (environment, kept) = (&mut plan.next.environment, live.iter().map(|kept| &kept.name));
        let kept: FxHashSet<_> = kept.collect();
        for deleted in earlier.iter().rev().filter(|old| !kept.contains(&old.name)) {
            plan.next.lineup.stop(&deleted.name);
            let is_left_over = environment.context.get(&deleted.name).is_some_and(|binding| binding.id == deleted.id);
            if is_left_over && environment.context.dependents([&deleted.name]).is_empty() {
                environment.forget(&deleted.name);
            }
        }
        // A loop that was stopped by hand starts again only if its own text has changed.
        let texts: FxHashSet<_> = earlier.iter().map(|old| self.sources.slice(old.span)).collect();
        live.retain(|binding| !texts.contains(self.sources.slice(binding.span)));
    }
}
