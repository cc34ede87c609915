//! Making the new versions of the loops that an entry changes. It is blamed only for what it breaks.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::all_steps::AllSteps;
use super::chain::chain;
use super::lineup::Footing;
use super::version::Recipe;
use super::{Core, HistoryStep, Plan, Version};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Span;
use crate::language::environment::{Environment, breaks};
use crate::language::eval::{Inputs, Usage, Value, check_if_setting};
use crate::language::types::{Binding, Checker, DeclId};
use crate::music::{Name, StageChange};

impl Core {
    pub(super) fn try_live_name(&self, environment: &Environment, name: &Name, inputs: &Inputs) -> Result<Usage> {
        let checked = environment.check_name(name, &self.sources)?;
        let (value, usage) = environment.evaluate(&checked, Some(name), self.surroundings(inputs))?;
        check_if_setting(name, &value).map(|()| usage)
    }

    /// Whether a declaration has the text that its name has now.
    pub(super) fn is_unchanged(&self, binding: &Binding) -> bool {
        let old = self.context().get(&binding.name);
        old.is_some_and(|old| old.id == binding.id || self.sources.slice(old.span) == self.sources.slice(binding.span))
    }

    /// Whether it is a live name that fails as things are now, and that is declared just as it is now.
    pub(super) fn fails_already(&self, binding: &Binding) -> bool {
        binding.is_live()
            && self.is_unchanged(binding)
            && self.try_live_name(&self.now.environment, &binding.name, &self.inputs()).is_err()
            && self.cancel.check().is_ok()
    }

    /// Evaluates the live names that depend on `changed`, and makes new versions of the loops among them.
    pub(super) fn follow_changes(&self, plan: &mut Plan, changed: &[Name], change: Span) -> Result<()> {
        let environment = plan.next.environment.clone();
        let readers: Vec<_> = environment.live_readers(changed).map(|reader| reader.0).collect();
        for &reader in readers.iter().filter(|reader| !plan.next.lineup.loops(reader)) {
            let read = match self.try_live_name(&environment, reader, &plan.inputs()) {
                Ok(usage) => usage,
                Err(_) if environment.context.get(reader).is_some_and(|own| self.fails_already(own)) => {
                    Usage::EVERY_KNOB
                }
                Err(error) => return Err(breaks(error, reader, change)),
            };
            plan.knobs_read.add_knobs(read);
        }
        let live = plan.outcomes.iter().filter(|outcome| outcome.lazy().is_some() && !outcome.is_excused);
        let mut values: FxHashMap<DeclId, (Value, Usage)> = live
            .filter_map(|outcome| Some((outcome.binding.as_ref()?.id, (outcome.section()?.clone(), outcome.usage))))
            .collect();
        let declared: FxHashSet<_> = changed.iter().collect();
        let lineup = &plan.next.lineup;
        for name in
            if self.keeps_all_steps(plan) { lineup.in_order(changed.iter().chain(readers)) } else { lineup.names() }
        {
            let made_from = environment.made_from([&name]);
            if plan.restates_tempo && made_from.iter().any(|read| &*read.name == "bpm") {
                plan.restating.push(name.clone());
            }
            // The value that its declaration gave is its first pass, unless something that it reads came later.
            let own = made_from.last().map(|own| own.id).filter(|&own| made_from.iter().all(|read| read.id <= own));
            self.revise_loop(plan, &name, own.and_then(|own| values.remove(&own)))
                .map_err(|error| if declared.contains(&name) { error } else { breaks(error, &name, change) })?;
        }
        Ok(())
    }

    /// How the loop `name` would be made in `environment`, from `inputs` as far as its `footing` leaves them.
    pub(super) fn recipe(
        &self,
        environment: &Environment,
        name: &Name,
        inputs: Inputs,
        footing: Footing,
        all: Option<&AllSteps>,
    ) -> Result<Recipe> {
        let span = environment.context.get(name).map(|binding| binding.span).unwrap_or_default();
        let mut checked = environment.check_name(name, &self.sources)?;
        if let Some(all) = all {
            checked = all.applied(&mut Checker::new(&environment.context, &self.sources), checked)?;
        }
        if !checked.ty.is_playable() {
            let found = checked.ty.described();
            let message = format!("expected a Section or a Pattern of notes for the loop `{name}`, found {found}");
            let hint = self.now.lineup.loops(name).then(|| format!("`:stop {name}` first"));
            return Err(Diagnostic::error(message).at(span, "here").maybe_hint(hint));
        }
        let is_pattern = checked.ty.is_pattern();
        let mut stage = inputs.stage;
        stage.metre = stage.metre.into_iter().chain(footing.joined_under).max_by_key(|change| change.since);
        Ok(Recipe {
            name: name.clone(),
            code: checked.code,
            sigma: environment.sigma_for([name].into_iter().chain(all.iter().flat_map(|all| &all.reads))),
            chain: environment
                .context
                .get(name)
                .map(|binding| chain(binding, &self.sources))
                .unwrap_or_default()
                .into(),
            has_all_steps: all.is_some(),
            ramps: self.ramps.get(name).cloned().unwrap_or_default(),
            unmoved: self.now.unmoved.clone(),
            is_pattern,
            inputs: Inputs { metre: footing.bar.filter(|_| !is_pattern).unwrap_or(inputs.metre), stage, ..inputs },
            span,
            budget: self.budget.clone(),
        })
    }

    /// A loop that would play the same as it does now is left untouched.
    pub(super) fn revise_loop(&self, plan: &mut Plan, name: &Name, known: Option<(Value, Usage)>) -> Result<()> {
        let is_looping = self.now.lineup.loops(name);
        let is_forced = plan.preferences.seed != self.seed()
            || plan.coming_bar != self.coming_bar
            || plan.next.lineup.stage_changes().metre != self.now.lineup.stage_changes().metre
            || plan.restating.last() == Some(name);
        let is_the_same = || {
            self.means_the_same(&plan.next.environment, name)
                && self.keeps_all_steps(plan)
                && !self.renews_ramp(plan, name)
        };
        if is_looping && !is_forced && is_the_same() {
            return Ok(());
        }
        let mut footing = plan.next.lineup.footing(name);
        footing.bar = footing.bar.filter(|&bar| {
            bar != plan.coming_bar.metre && !plan.changes_bars && self.edition().loops_keep_their_bars()
        });
        let is_pattern =
            || plan.next.environment.check_name(name, &self.sources).is_ok_and(|checked| checked.ty.is_pattern());
        if !is_looping && plan.coming_bar.guards_metre && plan.step == HistoryStep::None && is_pattern() {
            footing.joined_under = Some(StageChange { since: self.context().stamp(), value: plan.coming_bar.metre });
        }
        let all = plan.next.lineup.all.clone();
        let (version, warnings) = match all.map(|all| self.new_version(plan, name, footing, None, Some(&all))) {
            Some(Ok(made)) => made,
            unfitted => {
                self.cancel.check()?;
                let made = self.new_version(plan, name, footing, known, None)?;
                plan.unfitted.extend(unfitted.and_then(Result::err).map(|error| (name.clone(), error)));
                made
            }
        };
        let Version { recipe, first, .. } = &version;
        plan.next
            .lineup
            .set_footing(name, Footing { bar: first.usage.metre.then_some(recipe.inputs.metre), ..footing });
        plan.assumes = plan.assumes.or((recipe.is_pattern || first.usage.metre).then_some(self.coming_bar));
        let has_failed = version.was_excused || plan.unfitted.last().is_some_and(|own| own.0 == *name);
        plan.knobs_read.add_knobs(if has_failed { Usage::EVERY_KNOB } else { first.usage });
        plan.warnings.extend(warnings);
        plan.unchanged.extend(version.first_score.is_none().then(|| name.clone()));
        plan.versions.push(Arc::new(version));
        Ok(())
    }

    fn new_version(
        &self,
        plan: &Plan,
        name: &Name,
        footing: Footing,
        known: Option<(Value, Usage)>,
        all: Option<&AllSteps>,
    ) -> Result<(Version, Vec<Diagnostic>)> {
        let environment = &plan.next.environment;
        let is_restored = matches!(plan.step, HistoryStep::Undo | HistoryStep::Redo);
        let is_unchanged =
            self.now.lineup.loops(name) && environment.context.get(name).is_some_and(|own| self.is_unchanged(own));
        let failed_before = |cycle: i64| {
            let old = self.recipe(&self.now.environment, name, self.inputs(), self.now.lineup.footing(name), None);
            old.is_ok_and(|old| old.make(cycle, &plan.knobs, &self.cancel).score.is_err())
        };
        let is_excused = |cycle: i64| {
            all.is_none() && (is_restored || is_unchanged && failed_before(cycle)) && self.cancel.check().is_ok()
        };
        let make = |footing: Footing, known: Option<(Value, Usage)>| {
            let recipe = Recipe {
                unmoved: plan.next.unmoved.clone(),
                ..self.recipe(environment, name, plan.inputs(), footing, all)?
            };
            Version::new(recipe, known, plan.coming_bar.count, &plan.knobs, &self.cancel, &is_excused)
        };
        if footing.bar.is_some() && (is_restored || is_unchanged) {
            return make(footing, None);
        }
        // New text takes the bar that is coming, unless that is the loop's own doing.
        let known = known.filter(|(_, usage)| !usage.metre || !plan.changes_bars);
        let made = make(Footing { bar: None, ..footing }, known)?;
        let writes_metre =
            made.0.first_score.iter().flat_map(|score| &score.metres).any(|given| !given.1.is_inherited());
        if footing.bar.is_some() && made.0.first.usage.metre && writes_metre { make(footing, None) } else { Ok(made) }
    }

    /// Whether `name`, and all that it reads, is the same in `other` as it is now.
    pub(super) fn means_the_same(&self, other: &Environment, name: &Name) -> bool {
        self.now.environment.agrees_with(&self.sources, other, &self.sources, [name])
            && (self.edition().omissions().respellings || self.now.environment.spells_like(other, name))
    }
}
