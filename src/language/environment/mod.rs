//! Γ and σ together, and running declarations against them: all are checked, then all are evaluated.

mod outcome;

use std::borrow::Borrow;
use std::sync::Arc;

pub use outcome::{Outcome, VALUE_WIDTH};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Gravity, Result};
use crate::base::limits;
use crate::base::source::{Sources, Span};
use crate::language::eval::{Evaluator, Inputs, Sigma, Usage, Value, check_if_setting, signatures};
use crate::language::idle_settings;
use crate::language::syntax::ast::{Declaration, Expr, Form, Statement};
use crate::language::syntax::{Mention, Parsed};
use crate::language::types::{Binding, Checked, Checker, Context, DeclId, Lazy, Meaning, Type};
use crate::music::{Name, SampleNames, Setting};

/// Cheap to copy, so an entry is tried on a copy, and `:undo` keeps the old one.
#[derive(Clone)]
pub struct Environment {
    pub context: Context,
    pub sigma: Sigma,
}

/// What surrounds a run.
#[derive(Clone, Copy)]
pub struct Surroundings<'a> {
    pub sources: &'a Sources,
    pub inputs: &'a Inputs,
    pub cancel: &'a Cancel,
    pub occasion: Occasion,
}

/// Why declarations are run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Occasion {
    /// Only the last value of each name is wanted, and not what it was made from.
    Build,
    /// Every section is played.
    Typed,
    /// At most the last section is played.
    Pasted,
    /// As a paste, but the names of the file's last version have been taken away, so the live names outside it can be
    /// judged only afterwards.
    Saved,
}

#[derive(Clone)]
pub struct SavedBinding {
    binding: Binding,
    values: Vec<(DeclId, Value)>,
}

pub struct Ran {
    pub environment: Environment,
    pub outcomes: Vec<Outcome>,
    pub warnings: Vec<Diagnostic>,
}

/// A checked statement.
pub struct CheckedStatement {
    pub outcome: Outcome,
    pub checked: Option<Checked>,
    /// The declarations whose values this one made needless.
    pub dropped: Vec<DeclId>,
    warnings: Vec<Diagnostic>,
}

impl CheckedStatement {
    /// Whether this is a section that would join the queue.
    pub fn plays_once(&self) -> bool {
        let is_silent = |ty: Type| ty.is_pattern() && self.outcome.binding.is_some();
        self.outcome.lazy().is_none()
            && self.checked.as_ref().is_some_and(|checked| checked.ty.is_playable() && !is_silent(checked.ty))
    }
}

impl Default for Environment {
    fn default() -> Self {
        let context = Context::new(signatures().collect());
        Environment { context, sigma: Sigma::default() }
    }
}

impl Environment {
    pub fn with_samples(samples: Arc<dyn SampleNames>) -> Environment {
        Environment { context: Environment::default().context.with_samples(samples), sigma: Sigma::default() }
    }

    /// T-Program, Pgm. The errors come with the warnings among them, in the order of the text.
    pub fn run(&self, parsed: Parsed, around: Surroundings) -> Result<Ran, Vec<Diagnostic>> {
        self.run_excusing(parsed, around, &|_| false)
    }

    /// The same, but a declaration that `is_excused` may fail as it is evaluated.
    pub fn run_excusing(
        &self,
        parsed: Parsed,
        around: Surroundings,
        is_excused: &dyn Fn(&Binding) -> bool,
    ) -> Result<Ran, Vec<Diagnostic>> {
        let mut environment = self.clone();
        let mut diagnostics = parsed.diagnostics;
        let idle = idle_settings::find(&parsed.statements, &self.context);
        let steps = environment.check_all(parsed.statements, around, &mut diagnostics);
        diagnostics.extend(idle.iter().filter_map(|name| idle_settings::warning(name, &environment.context)));
        let mut outcomes = Vec::<Outcome>::with_capacity(steps.len());
        let mut latest = FxHashMap::default();
        if !diagnostics.iter().any(Diagnostic::is_error) {
            for step in steps {
                match environment.evaluate_step(step, around, is_excused) {
                    Ok(outcome) => {
                        if let Some(earlier) =
                            outcome.name().and_then(|name| latest.insert(name.clone(), outcomes.len()))
                        {
                            outcomes[earlier].give_way_to(&outcome, around.occasion);
                        }
                        outcomes.push(outcome);
                    }
                    Err(error) => {
                        if !note_error(&mut diagnostics, error) {
                            break;
                        }
                    }
                }
            }
        }
        diagnostics.sort_by_key(|diagnostic| diagnostic.span().map_or(u32::MAX, |span| span.start));
        if diagnostics.iter().any(Diagnostic::is_error) {
            return Err(diagnostics);
        }
        Ok(Ran { environment, outcomes, warnings: diagnostics })
    }

    /// Extends Γ alone, leaving σ behind it.
    pub fn check_all(
        &mut self,
        statements: Vec<impl Borrow<Statement>>,
        around: Surroundings,
        errors: &mut Vec<Diagnostic>,
    ) -> Vec<CheckedStatement> {
        let declarations = statements.iter().filter_map(|statement| match statement.borrow() {
            Statement::Declaration(declaration) => Some((declaration.name.name.clone(), declaration.span.start)),
            _ => None,
        });
        let last_declared: FxHashMap<Name, u32> = declarations.collect();
        let mut steps = Vec::with_capacity(statements.len());
        for statement in statements {
            let (step, name) = match statement.borrow() {
                Statement::Expression(expr) => (self.check_bare(expr, around), None),
                Statement::Broken(name) => {
                    (Err(Diagnostic::new(Gravity::Consequence, "a syntax error")), Some(name.clone()))
                }
                Statement::Declaration(declaration) => {
                    (self.check_declaration(declaration, &last_declared, around), Some(declaration.name.clone()))
                }
            };
            match step.and_then(|step| around.cancel.check().map(|()| step)) {
                Ok(mut step) => {
                    errors.extend(step.warnings.drain(..).take(limits::ERRORS.saturating_sub(errors.len())));
                    steps.push(step);
                }
                Err(error) => {
                    if let Some(name) = name {
                        self.context.bind(self.context.declare(&name.name, Meaning::Value(Type::NEVER), name.span));
                    }
                    if !note_error(errors, error) {
                        break;
                    }
                }
            }
        }
        steps
    }

    fn check_bare(&self, expr: &Expr, around: Surroundings) -> Result<CheckedStatement> {
        let mut checker = Checker::new(&self.context, around.sources);
        let checked = Some(checker.check(expr)?);
        Ok(CheckedStatement {
            outcome: Outcome::new(None, expr.span),
            checked,
            dropped: Vec::new(),
            warnings: checker.warnings,
        })
    }

    /// T-Decl
    fn check_declaration(
        &mut self,
        declaration: &Arc<Declaration>,
        last_declared: &FxHashMap<Name, u32>,
        around: Surroundings,
    ) -> Result<CheckedStatement> {
        let Declaration { name, form, body, span } = &**declaration;
        let old_meaning = self.context.get(&name.name).map(|old| old.meaning.clone());
        let mut warnings = Vec::new();
        let (meaning, mut checked) = match form {
            Form::Value => {
                let mut checker = Checker::new(&self.context, around.sources);
                let checked = checker.check(body)?;
                warnings = checker.warnings;
                (Meaning::Value(checked.ty), Some(checked))
            }
            Form::Live | Form::Function(_) => (Meaning::Lazy(self.context.lazy(declaration)), None),
        };
        let read = if around.occasion != Occasion::Build && checked.is_some() {
            self.context.mentions(body, &[])
        } else {
            Vec::new()
        };
        let made_from = self
            .made_from(read.iter().filter_map(|mention| self.context.referent(mention, None)).map(|read| &read.name));
        let binding = self.context.declare(&name.name, meaning, *span);
        let dropped = self.context.bind(binding.clone());
        if let Some(lazy) = binding.lazy() {
            let mut checker = Checker::new(&self.context, around.sources);
            checked = self.check_lazy(lazy, &mut checker)?;
            warnings = checker.warnings;
        }
        let outcome = Outcome { made_from, ..Outcome::new(Some(binding), *span) };

        let ty = checked.as_ref().map(|checked| checked.ty);
        if ty == Some(Type::RATIO) {
            self.context.note_ratio(&name.name);
        }
        if let Some(setting) = Setting::inherited_as(&name.name) {
            let message = || format!("`{setting}` is a setting that sections read, so it cannot be a function");
            let ty = ty.ok_or_else(|| Diagnostic::error(message()).at(name.span, "here"))?;
            Checker::new(&self.context, around.sources).fits_setting(setting, ty, body.span)?;
        }
        if !matches!((form, old_meaning), (Form::Value, Some(Meaning::Value(old))) if Some(old) == ty) {
            // A live name that is about to be declared again need not survive until then.
            let stays = |reader: &Name| {
                last_declared.get(reader).map_or(around.occasion != Occasion::Saved, |&start| start < span.start)
            };
            self.check_readers(&name.name, *span, stays, around.sources)?;
        }
        Ok(CheckedStatement { outcome, checked, dropped, warnings })
    }

    /// A function has only its names checked here; its types are checked at each call.
    fn check_lazy(&self, lazy: &Lazy, checker: &mut Checker) -> Result<Option<Checked>> {
        let name = &lazy.declaration.name;
        let readers: FxHashSet<_> = self.context.readers(&name.name).iter().map(|reader| &reader.name).collect();
        let leads_back = |read: &&Mention| {
            !lazy.means_previous(&read.name)
                && readers.contains(&read.name)
                && self.context.referent(read, None).is_some()
        };
        if let Some(read) = lazy.reads.iter().find(leads_back) {
            let error = Diagnostic::error(format!("`{}` would be circular: it depends on itself", name.name))
                .at(read.span, format!("this reads `{}`", read.name))
                .hint("functions and live names cannot be recursive; `for` and `*` repeat things");
            return Err(match self.context.get(&read.name).filter(|_| read.name != name.name) {
                Some(other) => error.also_at(other.span, format!("`{}` leads back to `{}`", read.name, name.name)),
                None => error,
            });
        } else if lazy.is_live() {
            return checker.check_name(&name.name, name.span).map(Some);
        }
        match lazy.reads.iter().find(|read| !read.is_implied() && !self.context.knows(&read.name)) {
            Some(unknown) => Err(checker.unknown(&unknown.name, unknown.span)),
            None => Ok(None),
        }
    }

    fn check_readers(
        &self,
        changed: &Name,
        span: Span,
        stays: impl Fn(&Name) -> bool,
        sources: &Sources,
    ) -> Result<()> {
        for (reader, lazy) in self.live_readers([changed]).filter(|(reader, _)| stays(reader)) {
            let mut checker = Checker::new(&self.context, sources);
            let checked = checker.check_name(reader, lazy.declaration.name.span).and_then(|checked| {
                let setting = Setting::inherited_as(reader);
                setting.map_or(Ok(()), |setting| checker.fits_setting(setting, checked.ty, lazy.declaration.body.span))
            });
            checked.map_err(|error| breaks(error, reader, span))?;
        }
        Ok(())
    }

    /// The live names that depend on any of `names`.
    pub fn live_readers<'a>(
        &'a self,
        names: impl IntoIterator<Item = &'a Name>,
    ) -> impl Iterator<Item = (&'a Name, &'a Arc<Lazy>)> {
        let lazies =
            self.context.dependents(names).into_iter().filter_map(|reader| Some((&reader.name, reader.lazy()?)));
        lazies.filter(|(_, lazy)| lazy.is_live())
    }

    /// Decl
    fn evaluate_step(
        &mut self,
        step: CheckedStatement,
        around: Surroundings,
        is_excused: &dyn Fn(&Binding) -> bool,
    ) -> Result<Outcome> {
        let CheckedStatement { mut outcome, checked, dropped, .. } = step;
        let ty = checked.as_ref().map(|checked| checked.ty);
        let mut evaluator = Evaluator::new(&self.sigma, around.inputs, around.cancel, outcome.name());
        let result = checked.map(|checked| {
            let value = evaluator.eval(&checked.code).map_err(|error| error.or_at(outcome.span))?;
            if let Some(name) = outcome.name() {
                check_if_setting(name, &value).map_err(|error| error.or_at(outcome.span))?;
            }
            Ok((value, checked.ty))
        });
        outcome.usage = evaluator.usage;
        for id in &dropped {
            self.sigma.remove_mut(id);
        }
        outcome.is_excused = matches!(result, Some(Err(_))) && outcome.binding.as_ref().is_some_and(is_excused);
        outcome.result = if outcome.is_excused { Value::list(Vec::new()).ok().zip(ty) } else { result.transpose()? };
        if let (Some(binding), Some((value, _)), None) = (&outcome.binding, &outcome.result, outcome.lazy()) {
            self.sigma.insert_mut(binding.id, value.clone());
        }
        Ok(outcome)
    }

    /// A declared name, checked as it is now.
    pub fn check_name(&self, name: &Name, sources: &Sources) -> Result<Checked> {
        let binding = self.context.get(name);
        let span = binding.map(|binding| binding.lazy().map_or(binding.span, |lazy| lazy.declaration.name.span));
        Checker::new(&self.context, sources).check_name(name, span.unwrap_or_default())
    }

    pub fn evaluate(&self, checked: &Checked, name: Option<&Name>, around: Surroundings) -> Result<(Value, Usage)> {
        let mut evaluator = Evaluator::new(&self.sigma, around.inputs, around.cancel, name);
        Ok((evaluator.eval(&checked.code)?, evaluator.usage))
    }

    /// The declarations behind `names`, through functions and live names, each after those that it reads.
    pub fn made_from<'a>(&self, names: impl IntoIterator<Item = &'a Name>) -> Vec<Binding> {
        let mut found = Vec::new();
        let mut seen = FxHashSet::default();
        let bindings = names.into_iter().filter_map(|name| self.context.resolve(name, None));
        let mut stack: Vec<(&Binding, bool)> = bindings.map(|binding| (binding, false)).collect();
        stack.reverse();
        while let Some((binding, expanded)) = stack.pop() {
            if expanded {
                found.push(binding.clone());
            } else if seen.insert(binding.id) {
                stack.push((binding, true));
                if let Some(lazy) = binding.lazy() {
                    let read = lazy.reads.iter().filter_map(|read| self.context.referent(read, Some(lazy)));
                    stack.extend(read.map(|read| (read, false)));
                }
            }
        }
        found
    }

    /// The part of σ that `names` are made from.
    pub fn sigma_for<'a>(&self, names: impl IntoIterator<Item = &'a Name>) -> Sigma {
        let bindings = self.made_from(names).into_iter();
        bindings.filter_map(|binding| Some((binding.id, self.sigma.get(&binding.id)?.clone()))).collect()
    }

    /// Whether `names`, and all that they read, have the same values or the same text in `other`.
    pub fn agrees_with<'a>(
        &'a self,
        sources: &Sources,
        other: &'a Environment,
        other_sources: &Sources,
        names: impl IntoIterator<Item = &'a Name> + Clone,
    ) -> bool {
        let (ours, theirs) = (self.made_from(names.clone()), other.made_from(names));
        let agree = |(our, their)| self.agree((our, sources), other, (their, other_sources));
        ours.len() == theirs.len() && ours.iter().zip(&theirs).all(agree)
    }

    fn agree(
        &self,
        (our, sources): (&Binding, &Sources),
        other: &Environment,
        (their, other_sources): (&Binding, &Sources),
    ) -> bool {
        match (&our.meaning, &their.meaning) {
            _ if our.id == their.id && std::ptr::eq(sources, other_sources) => true,
            (Meaning::Lazy(_), Meaning::Lazy(_)) => sources.slice(our.span) == other_sources.slice(their.span),
            (Meaning::Value(our_type), Meaning::Value(their_type)) => {
                (&our.name, our_type, self.sigma.get(&our.id)) == (&their.name, their_type, other.sigma.get(&their.id))
            }
            _ => false,
        }
    }

    /// Whether it has a declaration like `theirs`, whatever the names that those read mean.
    pub fn has_the_same(&self, other: &Environment, theirs: &Binding, sources: &Sources) -> bool {
        self.context.get(&theirs.name).is_some_and(|ours| {
            let spelling =
                |environment: &Environment, own: &Binding| environment.sigma.get(&own.id).map(Value::spelling);
            let agree = |(our, their)| {
                self.agree((our, sources), other, (their, sources)) && spelling(self, our) == spelling(other, their)
            };
            ours.id == theirs.id
                || ours.lineage().count() == theirs.lineage().count() && ours.lineage().zip(theirs.lineage()).all(agree)
        })
    }

    /// Where `name` agrees with `other`: whether its keys are spelt the same there, which no value's equality tells.
    pub fn spells_like(&self, other: &Environment, name: &Name) -> bool {
        let spelling =
            |environment: &Environment, binding: &Binding| environment.sigma.get(&binding.id).map(Value::spelling);
        let mut pairs = self.made_from([name]).into_iter().zip(other.made_from([name]));
        pairs.all(|(our, their)| our.id == their.id || spelling(self, &our) == spelling(other, &their))
    }

    /// A name's declaration with its value, to be [put back](Self::restore) later.
    pub fn saved_binding(&self, name: &str) -> Option<SavedBinding> {
        let binding = self.context.get(name)?.clone();
        let values = binding.lineage().filter_map(|own| Some((own.id, self.sigma.get(&own.id)?.clone()))).collect();
        Some(SavedBinding { binding, values })
    }

    pub fn restore(&mut self, saved_binding: &SavedBinding) {
        self.forget(&saved_binding.binding.name);
        self.context.bind(saved_binding.binding.clone());
        for (id, value) in &saved_binding.values {
            self.sigma.insert_mut(*id, value.clone());
        }
    }

    pub fn forget(&mut self, name: &Name) {
        for id in self.context.remove(name) {
            self.sigma.remove_mut(&id);
        }
    }
}

/// Adds to an error in a live name the change that brings it about.
pub fn breaks(error: Diagnostic, reader: &str, change: Span) -> Diagnostic {
    error.also_at(change, format!("refused, because it would break the live name `{reader}`"))
}

/// Tells whether to go on looking for more.
fn note_error(errors: &mut Vec<Diagnostic>, error: Diagnostic) -> bool {
    let kind = error.kind();
    if kind != Gravity::Consequence {
        errors.push(error);
    }
    if kind != Gravity::Fatal && errors.iter().filter(|known| known.is_error()).count() >= limits::ERRORS {
        errors.push(Diagnostic::too_many_errors());
        return false;
    }
    kind != Gravity::Fatal
}
