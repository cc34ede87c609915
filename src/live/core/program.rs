//! A program that gives today's σ.
//!
//! The musician's own text is kept where it can be: each declaration that is in force, after the older ones that
//! it was made from. A value that its text would not give again is written out instead. The program is then run,
//! and compared with σ.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Core;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits::SOURCE_BYTES;
use crate::base::source::{Sources, Span, WRITTEN_MARK};
use crate::base::words::listed;
use crate::language::environment::{Environment, Occasion, Outcome, Surroundings};
use crate::language::eval::{Inputs, Knobs, Printer, Usage, Value};
use crate::language::syntax::{METRE_IN_FORCE, parse_program};
use crate::language::types::{Binding, Context, DeclId, Meaning};
use crate::music::{Budget, Metre, Name, Setting, Tempo};

/// How one plain declaration came by its value.
struct Origin {
    span: Span,
    made_from: Vec<Binding>,
    usage: Usage,
    seed: i64,
    /// Only its text can give it again.
    has_patterns: bool,
    /// The controllers that it read, with their values.
    knobs: Vec<(usize, u8)>,
}

/// Oldest first.
#[derive(Default)]
pub struct Origins(BTreeMap<DeclId, Origin>);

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
                let knobs = knobs.changes(&Knobs::default(), outcome.usage.knobs).collect();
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

/// A program being put together.
struct ProgramDraft<'a> {
    core: &'a Core,
    /// Everything in force, and what live names keep of their earlier selves, each after what it reads.
    current: &'a [Binding],
    text: String,
    written: FxHashSet<DeclId>,
}

impl<'a> ProgramDraft<'a> {
    fn new(core: &'a Core, current: &'a [Binding]) -> Self {
        let seed = match core.seed() {
            0 => String::new(),
            seed => format!(" Its live names were played with `--seed {seed}`."),
        };
        ProgramDraft { core, current, text: format!("{WRITTEN_MARK}{seed}\n"), written: FxHashSet::default() }
    }

    fn declaration(&mut self, id: DeclId, span: Span) {
        if self.written.insert(id) {
            self.text.extend([self.core.sources.slice(span), "\n"]);
        }
    }

    fn value(&mut self, binding: &Binding) -> Option<()> {
        let Meaning::Value(ty) = binding.meaning else { return Some(()) };
        let room = SOURCE_BYTES.checked_sub(self.text.len())?;
        let source = Printer::source(self.core.now.environment.sigma.get(&binding.id)?, ty, room)?;
        self.text.extend([&binding.name, " = ", &source, "\n"]);
        Some(())
    }

    fn lazies(&mut self, bindings: &[Binding]) {
        for binding in bindings.iter().filter(|binding| binding.lazy().is_some()) {
            self.declaration(binding.id, binding.span);
        }
    }

    fn by_history(mut self) -> Option<String> {
        let origins = &self.core.origins.0;
        let context = self.core.context();
        let in_force: FxHashMap<DeclId, &Binding> = self.current.iter().map(|binding| (binding.id, binding)).collect();
        let mut unrepeatable = FxHashSet::default();
        for (&id, Origin { made_from, usage, seed, .. }) in origins.iter().filter(|(_, origin)| !origin.has_patterns) {
            let is_lost = |read: &Binding| {
                context.get(&read.name).is_none() || unrepeatable.contains(&read.id) && !in_force.contains_key(&read.id)
            };
            if usage.knobs != 0 || usage.chance && (*seed, self.core.seed()) != (0, 0) || made_from.iter().any(is_lost)
            {
                unrepeatable.insert(id);
            }
        }
        let mut needed: FxHashSet<DeclId> = in_force.keys().copied().collect();
        // What a pattern was made from has no value to be written out, unless it is still in force.
        let is_written_out = |id: &DeclId| unrepeatable.contains(id) && in_force.contains_key(id);
        for (id, origin) in origins.iter().rev().filter(|(id, _)| !is_written_out(id)) {
            if needed.contains(id) {
                needed.extend(origin.made_from.iter().map(|read| read.id));
            }
        }
        for (id, origin) in origins.iter().filter(|(id, _)| needed.contains(id)) {
            if is_written_out(id) {
                self.value(in_force.get(id)?)?;
                continue;
            }
            self.lazies(&origin.made_from);
            let start = self.text.len();
            self.declaration(*id, origin.span);
            for (number, value) in &origin.knobs {
                let turned = self.text.split_off(start).replace(&format!("cc({number})"), &value.to_string());
                self.text += &turned;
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
        let is_setting = |name: &str| Setting::inherited_as(name).is_some() || Setting::METRE_NAMES.contains(&name);
        plain.sort_by_key(|binding| (builtins.knows(&binding.name), is_setting(&binding.name)));
        plain.into_iter().try_for_each(|binding| self.value(binding))?;
        self.lazies(self.current);
        Some(self.text)
    }
}

impl Core {
    /// It comes with the names that it does not give quite as they are. Only patterns can be among those.
    pub fn program(&self) -> Result<(String, Vec<Name>)> {
        let mut declared: Vec<_> = self.context().declared().collect();
        declared.sort_by_key(|binding| binding.id);
        let names: Vec<_> = declared.into_iter().map(|binding| &binding.name).collect();
        let current = self.now.environment.made_from(names.iter().copied());
        let drafts = [ProgramDraft::by_history, ProgramDraft::by_values]
            .into_iter()
            .filter_map(|write| write(ProgramDraft::new(self, &current)));
        let has_patterns = self.now.environment.sigma.values().any(Value::has_patterns);
        // Whichever seed it is built with, the values must come out the same, if they can be written out.
        let seeds = if self.seed() == 0 || has_patterns { vec![self.seed()] } else { vec![self.seed(), 0] };
        let sound = drafts.into_iter().find_map(|text| {
            let differing = seeds
                .iter()
                .map(|&seed| self.not_given_by(&text, seed, &names, has_patterns))
                .collect::<Option<Vec<_>>>()?
                .concat();
            (differing.is_empty() || has_patterns).then_some((text, differing))
        });
        self.cancel.check()?;
        sound.ok_or_else(|| {
            Diagnostic::error("no program of up to 64 MiB was found that gives every name its present value")
                .hint("`:forget` a very large value, or a live name that now fails; the journal still holds everything")
        })
    }

    /// What there is to the set that its program cannot say, as a warning.
    pub fn left_out_of_program(&self, differing: &[Name]) -> Option<Diagnostic> {
        let lineup = &self.now.lineup;
        let context = self.context();
        let is_section = |name: &Name| {
            self.now.environment.check_name(name, &self.sources).is_ok_and(|checked| checked.ty.is_playable())
        };
        let mut stopped: Vec<_> = context
            .declared()
            .filter(|binding| binding.is_live() && !lineup.loops(&binding.name) && is_section(&binding.name))
            .collect();
        stopped.sort_by_key(|binding| binding.id);
        let looped =
            lineup.names().into_iter().filter(|name| context.get(name).is_some_and(|binding| !binding.is_live()));
        let (tempo, metre) = lineup.asked();
        let tempo = tempo.filter(|&tempo| tempo != Tempo::DEFAULT && context.get("bpm").is_none());
        let metre = metre.filter(|&metre| metre != Metre::default() && context.resolve(METRE_IN_FORCE, None).is_none());
        let losses = [
            listed(differing).map(|names| format!("the seed, metre or knobs with which {names} came about")),
            listed(lineup.silent()).map(|names| format!("that {names} should be muted")),
            listed(stopped.iter().map(|binding| &binding.name)).map(|names| format!("that {names} should be stopped")),
            listed(looped).map(|names| format!("that {names} should loop, as by `:loop`")),
            tempo.map(|tempo| format!("`:bpm {tempo}`")),
            metre.map(|metre| format!("`:set metre {metre}`")),
        ];
        let losses: Vec<_> = losses.into_iter().flatten().collect();
        let warning =
            Diagnostic::warning(format!("a program holds only names, so it does not say {}", losses.join("; nor ")));
        (!losses.is_empty()).then(|| warning.hint("the journal holds the whole set, and `--resume` brings it back"))
    }

    /// `None` if the program fails, or declares further names where it must not.
    fn not_given_by(&self, text: &str, seed: i64, names: &[&Name], may_declare_more: bool) -> Option<Vec<Name>> {
        let _charging = Budget::default().charge();
        let mut sources = Sources::default();
        let inputs = Inputs { seed, ..Inputs::default() };
        let source = sources.add("", text.to_owned(), 1).ok()?;
        let around = Surroundings { sources: &sources, occasion: Occasion::Build, ..self.surroundings(&inputs) };
        let given = Environment::default().run(parse_program(&source), around).ok()?.environment;
        (may_declare_more || given.context.declared().len() == names.len()).then_some(())?;
        let agrees =
            |names: &[&Name]| given.agrees_with(&sources, &self.now.environment, &self.sources, names.iter().copied());
        let doubtful = if agrees(names) { &[] } else { names };
        Some(doubtful.iter().filter(|name| !agrees(&[name])).map(|&name| name.clone()).collect())
    }
}
