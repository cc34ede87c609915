//! A program that gives today's σ.
//!
//! The musician's own text is kept where it can be: each declaration that is in force, after the older ones that
//! it was made from. A value that its text would not give again is written out instead. The program is then run,
//! and compared with σ.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Session;
use crate::diagnostic::{Diagnostic, Result};
use crate::environment::{Environment, Outcome, Surroundings};
use crate::eval::{Inputs, Printer, Usage};
use crate::files::WRITTEN_MARK;
use crate::limits::SOURCE_BYTES;
use crate::music::{Name, Setting};
use crate::source::{Sources, Span};
use crate::syntax::parse_program;
use crate::types::{Binding, Context, Meaning, written_name};

/// How one plain declaration came by its value.
struct Origin {
    made_from: Vec<(Name, Binding)>,
    usage: Usage,
    seed: i64,
}

/// By the declaration's span.
#[derive(Default)]
pub struct Origins(FxHashMap<Span, Origin>);

impl Origins {
    pub fn note(&mut self, outcomes: &[Outcome], seed: i64) {
        for outcome in outcomes.iter().filter(|outcome| outcome.name.is_some() && outcome.lazy.is_none()) {
            self.0.insert(outcome.span, Origin { made_from: outcome.made_from.clone(), usage: outcome.usage, seed });
        }
    }
}

/// A program being put together.
struct Draft<'a> {
    session: &'a Session,
    /// Everything in force, hidden names too, each after what it reads.
    current: &'a [(Name, Binding)],
    text: String,
    written: FxHashSet<Span>,
}

impl<'a> Draft<'a> {
    fn new(session: &'a Session, current: &'a [(Name, Binding)]) -> Self {
        let seed = if session.seed == 0 {
            String::new()
        } else {
            format!(" Its live names were played with `--seed {}`.", session.seed)
        };
        Draft { session, current, text: format!("{WRITTEN_MARK}{seed}\n"), written: FxHashSet::default() }
    }

    fn declaration(&mut self, span: Span) {
        if self.written.insert(span) {
            self.text.extend([self.session.sources.slice(span), "\n"]);
        }
    }

    fn value(&mut self, name: &Name, binding: &Binding) -> Option<()> {
        let Meaning::Value(ty) = binding.meaning else { return Some(()) };
        let room = SOURCE_BYTES.checked_sub(self.text.len())?;
        let source = Printer::source(self.session.now.environment.sigma.get(name)?, ty, room)?;
        self.text.extend([written_name(name), " = ", &source, "\n"]);
        Some(())
    }

    fn lazies(&mut self, bindings: &[(Name, Binding)]) {
        bindings
            .iter()
            .filter(|(_, binding)| binding.lazy().is_some())
            .for_each(|(_, binding)| self.declaration(binding.span));
    }

    fn by_history(mut self) -> Option<String> {
        let (origins, context) = (&self.session.origins.0, self.session.context());
        let in_force: FxHashMap<Span, &(Name, Binding)> = self.current.iter().map(|pair| (pair.1.span, pair)).collect();
        // Oldest first, so that each is judged after all that it was made from.
        let all: BTreeMap<u32, Span> = origins.keys().map(|&span| (span.start, span)).collect();
        let mut unrepeatable = FxHashSet::default();
        for &span in all.values() {
            let Origin { made_from, usage, seed } = &origins[&span];
            let is_lost = |(name, binding): &(Name, Binding)| {
                context.get(written_name(name)).is_none()
                    || unrepeatable.contains(&binding.span) && !in_force.contains_key(&binding.span)
            };
            if usage.knobs != 0 || usage.chance && (*seed, self.session.seed) != (0, 0) || made_from.iter().any(is_lost)
            {
                unrepeatable.insert(span);
            }
        }
        let mut needed: FxHashSet<Span> = in_force.keys().copied().collect();
        for span in all.values().rev().filter(|span| !unrepeatable.contains(span)) {
            if needed.contains(span) {
                needed.extend(origins[span].made_from.iter().map(|(_, binding)| binding.span));
            }
        }
        for span in all.values().filter(|span| needed.contains(span)) {
            if unrepeatable.contains(span) {
                let (name, binding) = in_force.get(span)?;
                self.value(name, binding)?;
            } else {
                self.lazies(&origins[span].made_from);
                self.declaration(*span);
            }
        }
        self.lazies(self.current);
        Some(self.text)
    }

    /// Every value written out: settings after the sections that must not inherit them, and names that hide
    /// built-ins after the values that are spelt with those.
    fn by_values(mut self) -> Option<String> {
        let builtins: Context = Environment::default().context;
        let mut plain: Vec<_> = self.current.iter().collect();
        plain.sort_by_key(|(name, _)| {
            (builtins.knows(written_name(name)), Setting::inherited_as(written_name(name)).is_some())
        });
        plain.into_iter().try_for_each(|(name, binding)| self.value(name, binding))?;
        self.lazies(self.current);
        Some(self.text)
    }
}

impl Session {
    pub fn program(&self) -> Result<String> {
        let mut names: Vec<_> = self.context().declared().collect();
        names.sort_by_key(|(_, binding)| binding.span.start);
        let current = self.now.environment.made_from(names.into_iter().map(|(name, _)| name));
        let drafts =
            [Draft::by_history, Draft::by_values].into_iter().filter_map(|write| write(Draft::new(self, &current)));
        // Whichever seed it is built with, the values must come out the same.
        let seeds = if self.seed == 0 { vec![0] } else { vec![self.seed, 0] };
        let sound = drafts.into_iter().find(|text| seeds.iter().all(|&seed| self.is_given_by(text, seed, &current)));
        self.cancel.check()?;
        sound.ok_or_else(|| {
            Diagnostic::error("no program of up to 64 MiB was found that gives every name its present value")
                .hint("`:forget` a very large value, or a live name that now fails; the journal still holds everything")
        })
    }

    fn is_given_by(&self, text: &str, seed: i64, current: &[(Name, Binding)]) -> bool {
        let (mut sources, inputs) = (Sources::default(), Inputs { seed, ..Inputs::default() });
        let Ok(source) = sources.add("", text.to_owned(), 1) else { return false };
        let around = Surroundings { sources: &sources, traces: false, ..self.surroundings(&inputs) };
        let Ok(ran) = Environment::default().run(parse_program(&source), around) else { return false };
        let names = current.iter().map(|(name, _)| name).filter(|name| written_name(name) == &***name);
        ran.environment.context.declared().count() == self.context().declared().count()
            && ran.environment.agrees_with(&sources, &self.now.environment, &self.sources, names)
    }
}
