//! A change to σ and the loops, worked out in full before any of it is made.

use std::sync::Arc;

use super::{Session, Snapshot, Verdict};
use crate::diagnostic::{Diagnostic, Result};
use crate::environment::{Environment, breaks};
use crate::eval::Inputs;
use crate::limits;
use crate::music::{Name, Route, Setting};
use crate::score::Score;
use crate::source::Span;
use crate::stage::{Recipe, Transport, Version};

pub struct Plan {
    pub next: Snapshot,
    pub inputs: Inputs,
    /// A bit for each controller that was read.
    pub knobs_read: u128,
    /// The loops that start or swap, with their first passes.
    versions: Vec<(Arc<Version>, Arc<Score>)>,
    pub queued: Vec<(Option<Name>, Arc<Score>)>,
    pub warnings: Vec<Diagnostic>,
    /// Whether `:undo` takes it back.
    pub declares: bool,
}

/// When what a plan started will be heard.
pub struct Committed {
    /// For each loop: its name, its first pass, and whether it is a swap.
    pub loops: Vec<(Name, Arc<Score>, bool)>,
    pub next_bar: String,
    /// For each queued section: its score and its start.
    pub queued: Vec<(Arc<Score>, String)>,
}

impl Session {
    /// A plan that so far changes nothing.
    pub(super) fn plan(&self) -> Plan {
        let (versions, queued, warnings) = Default::default();
        Plan {
            next: self.now.clone(),
            inputs: self.inputs(),
            knobs_read: 0,
            versions,
            queued,
            warnings,
            declares: false,
        }
    }

    /// Evaluates the live names that depend on `changed`, and makes new versions of the loops among them.
    pub(super) fn follow_changes(&self, plan: &mut Plan, changed: &[Name], change: Span) -> Result<()> {
        let environment = plan.next.environment.clone();
        let readers: Vec<_> = environment.live_readers(changed).map(|reader| reader.0).collect();
        for &reader in readers.iter().filter(|&&reader| !plan.next.loops.contains(reader)) {
            let evaluate = || {
                let checked = environment.check_name(reader, &self.sources)?;
                let (value, usage) = environment.evaluate(&checked, Some(reader), self.surroundings(&plan.inputs))?;
                Setting::inherited_as(reader)
                    .zip(value.int().ok())
                    .map(|(setting, number)| setting.check(number))
                    .transpose()?;
                Ok(usage.knobs)
            };
            plan.knobs_read |= evaluate().map_err(|error| breaks(error, reader, change))?;
        }
        for name in plan.next.loops.clone() {
            let (declared, read) = (changed.contains(&name), readers.contains(&&name));
            if declared || read || !self.now.loops.contains(&name) {
                self.revise_loop(plan, &name)
                    .map_err(|error| if read && !declared { breaks(error, &name, change) } else { error })?;
            }
        }
        Ok(())
    }

    /// A loop that would play the same as it does now is left untouched.
    pub(super) fn revise_loop(&self, plan: &mut Plan, name: &Name) -> Result<()> {
        let environment = &plan.next.environment;
        if self.now.loops.contains(name) && plan.inputs.seed == self.seed && self.means_the_same(environment, name) {
            return Ok(());
        }
        let span = environment.context.get(name).map(|binding| binding.span).unwrap_or_default();
        let checked = environment.check_name(name, &self.sources)?;
        if !checked.ty.is_playable() {
            return Err(Diagnostic::error(format!(
                "expected a Section for the loop `{name}`, found {}",
                checked.ty.described()
            ))
            .at(span, "here")
            .maybe_hint(self.now.loops.contains(name).then(|| format!("`:stop {name}` first"))));
        }
        let recipe = Recipe {
            name: name.clone(),
            code: checked.code,
            sigma: environment.sigma.clone(),
            seed: plan.inputs.seed,
            span,
        };
        let (pass, warnings) = recipe.make(0, &plan.inputs.knobs, &self.cancel);
        let score = pass.score.clone()?;
        plan.knobs_read |= pass.usage.knobs;
        plan.warnings.extend(warnings);
        plan.versions.push((Version::new(recipe, pass), score));
        Ok(())
    }

    /// Whether `name`, and all that it reads, is the same in `other` as it is now.
    pub(super) fn means_the_same(&self, other: &Environment, name: &Name) -> bool {
        self.now.environment.agrees_with(&self.sources, other, &self.sources, [name])
    }

    /// Makes the change, with whatever else `also` does to the transport at that moment, or else nothing at all.
    pub(super) fn commit(
        &mut self,
        mut plan: Plan,
        lines: &str,
        also: impl FnOnce(&mut Transport),
    ) -> Verdict<Committed> {
        self.cancel.check()?;
        plan.versions.iter().try_for_each(|(version, _)| self.stage.start_work(version))?;
        let stopped: Vec<_> = self.now.loops.iter().filter(|name| !plan.next.loops.contains(name)).cloned().collect();
        let loops: Vec<_> = plan.versions.iter().map(|(version, score)| (version.name(), &**score)).collect();
        let queued: Vec<_> = plan.queued.iter().map(|(_, score)| &**score).collect();
        let committed = self.stage.act(lines, Some((&plan.inputs.knobs, plan.knobs_read)), |transport| {
            transport.check_room(&loops, &stopped, &queued)?;
            stopped.iter().for_each(|name| transport.stop_loop(name));
            let started = plan.versions.iter().map(|(version, score)| {
                (
                    version.name().clone(),
                    Arc::clone(score),
                    transport.set_loop(version.name(), Arc::clone(version), Arc::clone(score)),
                )
            });
            let started = started.collect();
            let starts = plan.queued.iter().map(|(name, score)| {
                let start = transport.enqueue(name.clone(), Arc::clone(score));
                (Arc::clone(score), transport.describe(start))
            });
            let starts = starts.collect();
            also(transport);
            for (name, score) in &loops {
                plan.warnings.extend(transport.volume_rival(name, score).map(|rival| shared_volume(name, rival)));
            }
            let scores = loops
                .iter()
                .map(|(name, score)| (Some(*name), *score))
                .chain(queued.iter().map(|score| (None, *score)));
            plan.warnings
                .extend(scores.filter_map(|(name, score)| transport.channel_holder(name, score)).map(taken_channel));
            Ok(Committed { loops: started, next_bar: transport.describe(transport.next_bar()), queued: starts })
        })?;
        plan.warnings.extend(
            self.rig.as_ref().and_then(|rig| rig.check_ports(loops.iter().map(|started| started.1).chain(queued))),
        );
        plan.warnings.iter().for_each(|warning| self.say(warning));

        self.seed = plan.inputs.seed;
        let before = std::mem::replace(&mut self.now, plan.next);
        if plan.declares {
            self.redo.clear();
            self.undo.push_back(before);
            if self.undo.len() > limits::UNDO_STEPS {
                self.undo.pop_front();
            }
        }
        Ok(committed)
    }
}

fn taken_channel((holder, route): (&Name, Route)) -> Diagnostic {
    Diagnostic::warning(format!("the loop `{holder}` was given channel {route}, and now has to share it"))
        .hint(format!("state another channel here, or one for `{holder}`"))
}

fn shared_volume(name: &str, rival: &str) -> Diagnostic {
    Diagnostic::warning(format!("`{name}` and `{rival}` share a channel and so its volume, but state different ones"))
        .hint("`velocity=` makes one part softer than another")
}
