//! A program that gives today's σ.
//!
//! The musician's own text is kept where it can be: each declaration that is in force, after the older ones that
//! it was made from. A value that its text would not give again is written out instead. The program is then run,
//! and compared with σ.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Core;
use super::knob_reads::{Mending, reads_knobs, rewritten, turned};
use super::origins::Origin;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits::SOURCE_BYTES;
use crate::base::source::{Sources, Span, WRITTEN_MARK};
use crate::base::words::listed;
use crate::language::environment::{Environment, Occasion, Surroundings};
use crate::language::eval::{Inputs, Printer, Value};
use crate::language::syntax::ast::Statement;
use crate::language::syntax::{METRE_IN_FORCE, parse_program};
use crate::language::types::{Binding, Context, DeclId, Meaning};
use crate::music::{Budget, Metre, Name, Setting, Tempo};

pub struct WrittenProgram {
    pub text: String,
    /// The names that it does not give quite as they are.
    pub differing: Vec<Name>,
    /// What had to be done for it to run.
    pub warnings: Vec<Diagnostic>,
}

/// A program being put together.
struct ProgramDraft<'a> {
    core: &'a Core,
    /// Everything in force, and what live names keep of their earlier selves, each after what it reads.
    current: &'a [Binding],
    mending: &'a Mending,
    text: String,
    written: FxHashSet<DeclId>,
}

impl<'a> ProgramDraft<'a> {
    fn new(core: &'a Core, current: &'a [Binding], mending: &'a Mending) -> Self {
        let seed = match core.seed() {
            0 => String::new(),
            seed => format!(" Its live names were played with `--seed {seed}`."),
        };
        ProgramDraft { core, current, mending, text: format!("{WRITTEN_MARK}{seed}\n"), written: FxHashSet::default() }
    }

    /// A call of `cc` for one of the `knobs` is written as the value that it gave.
    fn declaration(&mut self, id: DeclId, span: Span, knobs: &[(usize, u8)]) {
        if self.written.insert(id) {
            let text = self.core.sources.slice(span);
            let turned = |call: &str, number| turned(call, number, knobs);
            let changed = if knobs.is_empty() { self.mending.text_of(id, text) } else { Some(rewritten(text, turned)) };
            self.text.extend([changed.as_deref().unwrap_or(text), "\n"]);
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
            self.declaration(binding.id, binding.span, &[]);
        }
    }

    /// The functions through which it read knobs are written with those values for its sake, and later as they are.
    fn with_what_it_read(&mut self, id: DeclId, origin: &Origin) {
        let lazies = origin.made_from.iter().filter(|read| read.lazy().is_some());
        let turned =
            lazies.clone().any(|read| !origin.knobs.is_empty() && reads_knobs(self.core.sources.slice(read.span)));
        for read in lazies.clone().filter(|_| turned) {
            self.written.remove(&read.id);
            self.declaration(read.id, read.span, &origin.knobs);
        }
        self.lazies(&origin.made_from);
        self.declaration(id, origin.span, &origin.knobs);
        for read in lazies.filter(|_| turned) {
            self.written.remove(&read.id);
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
            self.with_what_it_read(*id, origin);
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

fn mending_warnings(guarded: &[Name], left_out: &[Name]) -> Vec<Diagnostic> {
    let guarded = listed(guarded.iter().filter(|name| !left_out.contains(name))).map(|names| {
        Diagnostic::warning(format!(
            "{names} would fail with a knob at 0, so the program takes another value until that is turned"
        ))
    });
    let left_out = listed(left_out).map(|names| {
        Diagnostic::warning(format!("{names} would fail when the program is run, so it has the text only as a comment"))
    });
    guarded.into_iter().chain(left_out).collect()
}

impl Core {
    pub fn program(&self) -> Result<WrittenProgram> {
        let mut declared: Vec<_> = self.context().declared().collect();
        declared.sort_by_key(|binding| binding.id);
        let names: Vec<_> = declared.into_iter().map(|binding| &binding.name).collect();
        let current = self.now.environment.made_from(names.iter().copied());
        let mending = self.mending(&names);
        let drafts = || {
            let writers = [ProgramDraft::by_history, ProgramDraft::by_values].into_iter();
            writers.filter_map(|write| write(ProgramDraft::new(self, &current, &mending)))
        };
        let is_mended = |name: &Name| self.now.environment.made_from([name]).iter().any(|read| mending.changes(read));
        let has_patterns = self.now.environment.sigma.values().any(Value::has_patterns);
        // Whichever seed it is built with, the values must come out the same, if they can be written out.
        let seeds = if self.seed() == 0 || has_patterns { vec![self.seed()] } else { vec![self.seed(), 0] };
        let judged = |text: String, left_out: Vec<Name>| {
            let names: Vec<_> = names.iter().copied().filter(|name| !left_out.contains(name)).collect();
            let may_differ = has_patterns || !left_out.is_empty();
            let differing = seeds.iter().map(|&seed| self.not_given_by(&text, seed, &names, may_differ));
            let mut differing = differing.collect::<Option<Vec<_>>>()?.concat();
            differing.retain(|name| !is_mended(name));
            let warnings = mending_warnings(&mending.guarded, &left_out);
            (differing.is_empty() || may_differ).then_some(WrittenProgram { text, differing, warnings })
        };
        let whole = drafts().filter(|_| mending.hopeless.is_empty()).find_map(|text| judged(text, Vec::new()));
        let sound = whole.or_else(|| {
            drafts()
                .filter_map(|text| self.without_failures(&text, &mending))
                .find_map(|(text, left_out)| judged(text, left_out))
        });
        self.cancel.check()?;
        sound.ok_or_else(|| {
            Diagnostic::error("no program of up to 64 MiB was found that gives every name its present value")
                .hint("`:forget` a very large value; the journal still holds everything")
        })
    }

    /// A program with each declaration that fails made a comment, and their names.
    fn without_failures(&self, text: &str, mending: &Mending) -> Option<(String, Vec<Name>)> {
        let _charging = Budget::default().charge();
        let mut sources = Sources::default();
        let whole = sources.add("", text.to_owned(), 1).ok()?;
        let inputs = Inputs { seed: self.seed(), ..Inputs::default() };
        let mut environment = Environment::default();
        let mut kept = format!("{}\n", text.lines().next()?);
        let mut left_out = Vec::new();
        for statement in parse_program(&whole).statements {
            let Statement::Declaration(declaration) = statement else { return None };
            let name = &declaration.name.name;
            let own = sources.add("", sources.slice(declaration.span).to_owned(), 1).ok()?;
            let around = Surroundings { sources: &sources, occasion: Occasion::Build, ..self.surroundings(&inputs) };
            match environment.run(parse_program(&own), around).ok().filter(|_| !mending.hopeless.contains(name)) {
                Some(ran) => {
                    environment = ran.environment;
                    kept.extend([&own.text, "\n"]);
                }
                None => {
                    left_out.extend((!left_out.contains(name)).then(|| name.clone()));
                    kept.extend(own.text.lines().flat_map(|line| ["// ", line, "\n"]));
                }
            }
        }
        Some((kept, left_out))
    }

    /// What there is to the set that its program cannot say, as a warning.
    pub fn left_out_of_program(&self, differing: &[Name], sample_folders: &[String]) -> Option<Diagnostic> {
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
            listed(lineup.faded()).map(|names| format!("the level of {names}")),
            self.all_steps().map(|steps| format!("that every loop should go through {steps}")),
            listed(self.scenes.keys().take(8)).map(|names| format!("what is in the scenes {names}")),
            listed(stopped.iter().map(|binding| &binding.name)).map(|names| format!("that {names} should be stopped")),
            listed(looped).map(|names| format!("that {names} should loop, as by `:loop`")),
            listed(self.outdated_helpers())
                .map(|names| format!("that {names} should give way to the later tempo or metre")),
            listed(sample_folders).map(|folders| format!("that samples are in {folders}, as `--samples` does")),
            tempo.map(|tempo| format!("`:bpm {tempo}`")),
            metre.map(|metre| format!("`:set metre {metre}`")),
        ];
        let losses: Vec<_> = losses.into_iter().flatten().collect();
        let warning =
            Diagnostic::warning(format!("a program holds only names, so it does not say {}", losses.join("; nor ")));
        (!losses.is_empty()).then(|| warning.hint("the journal holds the whole set, and `--resume` brings it back"))
    }

    /// The music in force that has inherited a tempo or a metre which a change on stage has superseded.
    fn outdated_helpers(&self) -> Vec<&Name> {
        let stage = self.now.lineup.stage_changes();
        let is_outdated = |read: &Binding| match &*read.name {
            "bpm" => stage.tempo.is_some_and(|change| change.since > read.id.into()),
            name => {
                Setting::METRE_NAMES.contains(&name) && stage.metre.is_some_and(|change| change.since > read.id.into())
            }
        };
        let is_music = |binding: &&Binding| matches!(binding.meaning, Meaning::Value(ty) if ty.is_playable());
        let has_outdated = |binding: &&Binding| {
            self.origins.0.get(&binding.id).is_some_and(|own| own.made_from.iter().any(is_outdated))
        };
        let mut names: Vec<_> =
            self.context().declared().filter(is_music).filter(has_outdated).map(|binding| &binding.name).collect();
        names.sort();
        names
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
