//! What an editor wants to know of a text, however unfinished. Nothing is played or written.
//!
//! A [`Survey`] is checked at once. [`Survey::evaluate`] then adds the values, and [`Survey::rehearse`] what only a
//! session would find.

mod names;
mod outline;
mod rehearsal;
mod values;

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

pub use outline::{Genre, Outline, Passage};
use rustc_hash::FxHashMap;

use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result, cannot_read};
use crate::base::source::{Source, Sources, Span};

use crate::language::environment::{CheckedStatement, Environment, Occasion, Surroundings};
use crate::language::eval::{Inputs, Value};
use crate::language::syntax::ast::Statement;
use crate::language::syntax::names::name_of;
use crate::language::syntax::namings::Naming;
use crate::language::syntax::{is_name, parse_entry, parse_program};
use crate::language::types::{Checker, Context, Meaning, Type};
use crate::live::core::{Arrival, JOURNAL_MARK, arguments};
use crate::live::import::import;
use crate::live::session::commands::Line;
use crate::live::session::file_name;
use crate::music::Metre;
use crate::sequence::transcribe::Fidelity;
use crate::sound::{Library, SampleFolder};

/// The files that a text can name. Each comes with the path at which it was found.
pub trait Neighbours {
    fn program(&self, name: &str) -> Result<(PathBuf, String)>;

    /// `None` for a file that cannot be read without taking from it.
    fn midi(&self, name: &str) -> Result<Option<(PathBuf, Vec<u8>)>>;

    fn sample_folder(&self, name: &str) -> Result<Box<dyn SampleFolder>>;

    fn samples_beside(&self, file: &Path) -> Option<Box<dyn SampleFolder>>;
}

/// A statement that has passed the check.
pub struct Finding {
    pub step: CheckedStatement,
    inputs: Inputs,
    pub value: OnceLock<Value>,
}

pub struct Survey {
    pub source: Arc<Source>,
    /// That, and the files that it loads.
    pub sources: Sources,
    pub outline: Outline,
    genre: Genre,
    /// Γ before each passage, and last after them all.
    contexts: Vec<Context>,
    /// In the order in which they would run.
    findings: Vec<Finding>,
    /// Each file that is loaded, after the place of its command.
    loaded: Vec<(Span, Arc<Source>)>,
    pub diagnostics: Vec<Diagnostic>,
    namings: OnceLock<Vec<Naming>>,
    library: Arc<Library>,
    cancel: Cancel,
}

/// What is in force at some point of a script.
struct InForce<'a> {
    environment: Environment,
    undo: Vec<Environment>,
    redo: Vec<Environment>,
    /// All the names that there were when each scene was saved.
    scenes: FxHashMap<String, Environment>,
    inputs: Inputs,
    neighbours: &'a dyn Neighbours,
}

impl Finding {
    pub fn ty(&self) -> Option<Type> {
        self.step.checked.as_ref().map(|checked| checked.ty)
    }
}

impl Survey {
    /// The `library` is its own, and gets the folders that it names.
    pub fn of(
        source: Arc<Source>,
        genre: Genre,
        neighbours: &dyn Neighbours,
        library: Arc<Library>,
        cancel: Cancel,
    ) -> Survey {
        library.excuse_missing(source.text.trim_start_matches('\u{feff}').starts_with(JOURNAL_MARK));
        let outline = Outline::of(&source, genre);
        let mut sources = Sources::default();
        sources.follow(Arc::clone(&source));
        let (contexts, findings, loaded, diagnostics, namings) = Default::default();
        let mut survey = Survey {
            source,
            sources,
            outline: Outline::default(),
            genre,
            contexts,
            findings,
            loaded,
            diagnostics,
            namings,
            library,
            cancel,
        };
        let mut progress = InForce {
            environment: Environment::with_samples(Arc::clone(&survey.library) as _),
            undo: Vec::new(),
            redo: Vec::new(),
            scenes: FxHashMap::default(),
            inputs: Inputs::default(),
            neighbours,
        };
        for passage in &outline.passages {
            survey.contexts.push(progress.environment.context.clone());
            survey.check_passage(passage, &mut progress);
        }
        survey.contexts.push(progress.environment.context);
        Survey { outline, ..survey }
    }

    fn check_passage(&mut self, passage: &Passage, progress: &mut InForce) {
        let mut diagnostics = passage.parsed.diagnostics.clone();
        self.check(&passage.parsed.statements, progress, &mut diagnostics);
        let source = Arc::clone(&self.source);
        if let Some(line) = passage.command(&source).filter(|_| diagnostics.is_empty()) {
            let place = source.excerpt(source.range(passage.span)).whole();
            diagnostics.extend(
                self.follow_command(line.cued().unwrap_or(line), place, progress).err().map(|error| error.or_at(place)),
            );
        }
        self.diagnostics.extend(diagnostics);
    }

    fn check(&mut self, statements: &[Statement], progress: &mut InForce, diagnostics: &mut Vec<Diagnostic>) {
        if statements.iter().any(|statement| statement.name().is_some()) {
            progress.undo.push(progress.environment.clone());
            progress.redo.clear();
        }
        let inputs = progress.inputs;
        let around =
            Surroundings { sources: &self.sources, inputs: &inputs, cancel: &self.cancel, occasion: Occasion::Build };
        let steps = progress.environment.check_all(statements.iter().collect(), around, diagnostics);
        self.findings.extend(steps.into_iter().map(|step| Finding { step, inputs, value: OnceLock::new() }));
    }

    /// Follows what a command does to the names. The rehearsal finds what is wrong with the others.
    fn follow_command(&mut self, line: Line, place: Span, progress: &mut InForce) -> Result<()> {
        let InForce { environment, undo, redo, scenes, inputs, .. } = progress;
        match (line.word, &arguments::words(line.argument)[..]) {
            ("undo", _) => redo.extend(undo.pop().map(|earlier| std::mem::replace(environment, earlier))),
            ("redo", _) => undo.extend(redo.pop().map(|later| std::mem::replace(environment, later))),
            ("forget", names) => {
                undo.push(environment.clone());
                names.iter().for_each(|name| environment.forget(&name_of(name)));
            }
            ("scene", ["save", name]) => _ = scenes.insert((*name).into(), environment.clone()),
            ("scene", [name]) => {
                undo.push(environment.clone());
                if let Some(scene) = scenes.get(*name) {
                    let live =
                        scene.context.declared().filter(|binding| binding.is_live()).map(|binding| &binding.name);
                    let kept =
                        scene.made_from(live).into_iter().filter_map(|binding| scene.saved_binding(&binding.name));
                    kept.for_each(|saved| environment.restore(&saved));
                }
            }
            ("all", _) => undo.push(environment.clone()),
            ("seed", [seed]) => inputs.seed = seed.parse().unwrap_or(inputs.seed),
            ("set", ["metre" | "meter", metre]) => {
                inputs.metre = metre.parse().ok().and_then(|ratio| Metre::new(ratio).ok()).unwrap_or(inputs.metre)
            }
            ("set", ["beats", count]) => {
                inputs.metre = count.parse().ok().filter(|&count| count > 0).map_or(inputs.metre, Metre::of_beats)
            }
            ("record", [name, _]) if is_name(name) => {
                let recorded = self.add_source("recording", format!("{name} = |:: []. |"))?;
                self.check(&parse_entry(&recorded, 0).statements, progress, &mut Vec::new());
            }
            ("import", _) => {
                if let Some((path, bytes)) = progress.neighbours.midi(file_name(line.argument)?)? {
                    let (transcript, _) = import(
                        &path,
                        &bytes,
                        Fidelity::Tidy(None),
                        Some((&progress.environment.context, progress.inputs.metre)),
                    )?;
                    let file = self.add_source("import", transcript.text)?;
                    let was_excusing = self.library.excuse_missing(true);
                    self.check(&parse_program(&file).statements, progress, &mut Vec::new());
                    self.library.excuse_missing(was_excusing);
                }
            }
            ("samples", [_, ..]) => match progress.neighbours.sample_folder(file_name(line.argument)?) {
                Err(error) if self.library.is_excusing() => return Err(Diagnostic::warning(error.message())),
                folder => self.library.add_all([folder?]),
            },
            ("watch", ["off"]) => {}
            ("load" | "watch", _) => {
                let (path, text) = progress.neighbours.program(file_name(line.argument)?)?;
                self.library.add_all(progress.neighbours.samples_beside(&path));
                let file = self.add_source(&path.to_string_lossy(), text)?;
                self.check(&parse_program(&file).statements, progress, &mut Vec::new());
                self.loaded.push((place, file));
            }
            _ => {}
        }
        Ok(())
    }

    fn add_source(&mut self, name: &str, text: String) -> Result<Arc<Source>> {
        self.sources.add(name, text, 1).map_err(|error| cannot_read(Path::new(name), &error))
    }

    pub fn passage_at(&self, position: u32) -> Option<(usize, &Passage)> {
        let index = self.outline.passages.partition_point(|passage| passage.span.start <= position).checked_sub(1)?;
        Some((index, &self.outline.passages[index]))
    }

    /// The last statement that starts by `position`, in its passage.
    pub fn statement_at(&self, position: u32) -> Option<&Statement> {
        self.passage_at(position)?.1.parsed.statements.iter().rfind(|statement| statement.span().start <= position)
    }

    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    pub fn finding(&self, statement: Span) -> Option<&Finding> {
        self.findings.iter().find(|finding| finding.step.outcome.span == statement)
    }

    /// Γ as the statement at `position` finds it.
    pub fn context_at(&self, position: u32) -> Context {
        let (index, passage) = match self.passage_at(position) {
            Some((index, passage))
                if position < passage.span.end || passage.span.end == self.end() && !self.ends_passage(passage) =>
            {
                (index, passage)
            }
            before => return self.contexts[before.map_or(0, |(index, _)| index + 1)].clone(),
        };
        let mut context = self.contexts[index].clone();
        let bindings = self.findings.iter().filter_map(|finding| finding.step.outcome.binding.as_ref());
        let mut bindings = bindings.filter(|binding| passage.span.covers(binding.span)).peekable();
        let own = self.statement_at(position).filter(|own| matches!(own, Statement::Broken(_))).map(Statement::span);
        for statement in passage
            .parsed
            .statements
            .iter()
            .take_while(|statement| statement.span().end < position && Some(statement.span()) != own)
        {
            let failed =
                || statement.name().map(|name| context.declare(&name.name, Meaning::Value(Type::NEVER), name.span));
            if let Some(binding) = bindings.next_if(|binding| binding.span == statement.span()).cloned().or_else(failed)
            {
                context.bind(binding);
            }
        }
        context
    }

    fn end(&self) -> u32 {
        self.source.span(0, self.source.text.len()).end
    }

    /// Whether the end of the text lies after this last passage, and not in it.
    fn ends_passage(&self, last: &Passage) -> bool {
        self.source.text.ends_with('\n') && !matches!(last.arrival, Some(Arrival::File { .. }))
    }

    /// The innermost expression around `place`, with its type. In a function, that is its type in the first call.
    pub fn type_at(&self, place: Span) -> Option<(Span, Type)> {
        let own = self.statement_at(place.start)?;
        let is_use = |naming: &&Naming| {
            own.name().is_some_and(|name| name.name == naming.name) && naming.span.start >= own.span().end
        };
        let user = self.namings().iter().find(is_use).and_then(|naming| self.statement_at(naming.span.start));
        [own].into_iter().chain(user).find_map(|statement| {
            let context = self.context_at(statement.span().start);
            let mut checker = Checker::new(&context, &self.sources);
            checker.trace = Some(Vec::new());
            checker.check(statement.body()?).ok();
            checker
                .trace?
                .into_iter()
                .filter(|(span, _)| span.covers(place))
                .min_by_key(|(span, _)| span.end - span.start)
        })
    }
}
