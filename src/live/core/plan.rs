//! A change to σ and the lineup, worked out in full before any of it is made.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::version::Recipe;
use super::{Core, NextBar, Preferences, Refusal, Snapshot, Verdict, Version};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::base::source::Span;
use crate::language::environment::{Environment, Occasion, Outcome, Surroundings, breaks};
use crate::language::eval::{Inputs, Knobs, Usage, Value, check_if_setting};
use crate::language::syntax::names::name_of;
use crate::language::syntax::{Parsed, is_name};
use crate::language::types::DeclId;
use crate::music::{Control, Metre, Name, Position, Route, Tempo, Time};
use crate::sequence::compile::lay_out;
use crate::sequence::score::{ChannelRequest, Score, shared_setting};
use crate::sequence::transport::{Entrance, Request, Transport};

/// What a plan does to the history.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum HistoryStep {
    /// It belongs to the step before.
    None,
    New,
    Undo,
    Redo,
}

/// What is done to the transport once, and so is no part of the lineup.
#[derive(Clone, Copy)]
pub(super) enum TransportAction {
    StopEverything,
    Follow(Option<Tempo>),
    Locate(Time),
}

/// The answer to an entry, from the core as the entry leaves it.
type Answer = Box<dyn FnOnce(&Core, &[Outcome], &Placed) -> String>;

pub struct Plan {
    pub(super) next: Snapshot,
    pub(super) preferences: Preferences,
    pub(super) step: HistoryStep,
    pub(super) outcomes: Vec<Outcome>,
    /// The loops that read the top-level tempo set it again, even if they have stated the same before.
    pub(super) restates_tempo: bool,
    restating: Vec<Name>,
    /// Names to be taken out of the queue, each with the error if it is not there.
    pub(super) unqueued: Vec<(Name, Diagnostic)>,
    pub(super) action: Option<TransportAction>,
    knobs: Knobs,
    pub(super) coming_bar: NextBar,
    /// The coming bar that it was worked out for, if it has patterns.
    pub(super) assumes: Option<NextBar>,
    /// A bit for each controller that was read.
    knobs_read: u128,
    /// The loops that start or swap.
    pub versions: Vec<Arc<Version>>,
    queued: Vec<Request>,
    pub warnings: Vec<Diagnostic>,
    answer: Answer,
}

pub struct PlacedLoop {
    pub name: Name,
    pub length: Time,
    pub entrance: Entrance,
}

pub struct PlacedSection {
    pub length: Time,
    pub start: Position,
}

/// When what a plan does will be heard, and what it found.
pub struct Placed {
    pub loops: Vec<PlacedLoop>,
    pub stopped: Vec<Name>,
    pub queued: Vec<PlacedSection>,
    pub next_bar: Position,
    /// `None` while the tempo comes from an outside clock.
    pub next_beat: Option<Position>,
    pub metre: Metre,
    /// The tempo and the metre that were coming before the plan.
    replaced: (Tempo, Metre),
}

impl Plan {
    fn inputs(&self) -> Inputs {
        Inputs { seed: self.preferences.seed, cycle: 0, knobs: self.knobs, metre: self.coming_bar.metre }
    }

    /// The controllers that it was evaluated with, and a bit for each that it read.
    pub fn knobs_read(&self) -> (Knobs, u128) {
        (self.knobs, self.knobs_read)
    }

    /// Whether the music has moved on since it was worked out, so that a replay would work it out otherwise.
    pub fn is_stale(&self, coming_bar: NextBar) -> bool {
        self.assumes.is_some_and(|assumed| assumed != coming_bar)
    }

    /// All the music that it starts.
    pub fn scores(&self) -> Vec<&Score> {
        let loops = self.versions.iter().map(|version| &*version.first_score);
        loops.chain(self.queued.iter().map(|request| &*request.score)).collect()
    }

    pub(super) fn answering(self, answer: impl FnOnce(&Core, &[Outcome], &Placed) -> String + 'static) -> Plan {
        Plan { answer: Box::new(answer), ..self }
    }

    /// Queues one of the outcomes, to play once.
    pub(super) fn queue(&mut self, index: usize, core: &Core) -> Result<()> {
        let outcome = &self.outcomes[index];
        let inputs = self.inputs();
        let sources = &core.sources;
        if let Some((value, ty)) = &outcome.result {
            self.assumes = self.assumes.or(ty.is_pattern().then_some(core.coming_bar));
            let compiled = lay_out(value, *ty, outcome.name(), outcome.span, core.surroundings(&inputs))?;
            self.warnings.extend(compiled.warnings);
            let played = Some(sources.slice(outcome.span)).filter(|text| is_name(text)).map(name_of);
            let declares = outcome.name().is_some();
            let score = Arc::new(compiled.score);
            self.queued.push(Request { name: outcome.name().cloned().or(played), declares, score });
        }
        Ok(())
    }

    /// Makes the change on the transport, or else none of it. `versions` stand for the plan's own, in their order.
    pub fn tell<V: Clone>(&mut self, core: &Core, transport: &mut Transport<V>, versions: &[V]) -> Result<Placed> {
        let stopped = core.now.lineup.beyond(&self.next.lineup);
        let loops: Vec<_> = self.versions.iter().map(|version| (version.name(), &*version.first_score)).collect();
        let sections: Vec<_> = self.queued.iter().map(|request| &*request.score).collect();
        transport.check_room(&loops, &stopped, &sections)?;
        if let Some((_, error)) = self.unqueued.iter().find(|(name, _)| !transport.is_queued(name)) {
            return Err(error.clone());
        }
        let replaced = (transport.coming_tempo(), transport.coming_metre());
        for (name, _) in &self.unqueued {
            transport.stop_queued(name);
        }
        match self.action {
            Some(TransportAction::StopEverything) => transport.stop(),
            Some(TransportAction::Follow(tempo)) => transport.follow(tempo),
            Some(TransportAction::Locate(position)) => transport.locate(position),
            None => {}
        }
        self.next.lineup.tell(&core.now.lineup, transport, |transport| {
            for (own, version) in self.versions.iter().zip(versions) {
                transport.set_loop(own.name(), version.clone(), Arc::clone(&own.first_score));
            }
            for name in &self.restating {
                transport.restate_tempo(name);
            }
        });
        if matches!(self.step, HistoryStep::New | HistoryStep::None) && !self.versions.is_empty() {
            self.next.lineup.note_stated(replaced, (transport.coming_tempo(), transport.coming_metre()));
        }
        let place = |request: &Request| PlacedSection {
            length: request.score.length,
            start: transport.enqueue(request.clone()),
        };
        let queued = self.queued.iter().map(place).collect();
        let place = |&(name, score): &(&Name, &Score)| PlacedLoop {
            name: name.clone(),
            length: score.length,
            entrance: transport.entrance(name),
        };
        let started = loops.iter().map(place).collect();
        let named = loops.iter().map(|&(name, score)| (Some(name), score));
        for (name, score) in named.chain(sections.iter().map(|&score| (None, score))) {
            self.warnings.extend(transport.rival(name, score).and_then(|rival| shared_channel(name, rival)));
            self.warnings.extend(transport.channel_holder(name, score).map(taken_channel));
        }
        let position = |at: Time| transport.bars().position(at);
        Ok(Placed {
            loops: started,
            stopped,
            queued,
            next_bar: position(transport.next_bar()),
            next_beat: (!transport.is_following()).then(|| position(transport.next_beat())),
            metre: transport.metre(),
            replaced,
        })
    }
}

impl Core {
    /// A plan that so far changes nothing.
    pub(super) fn plan(&self) -> Plan {
        Plan {
            next: self.now.clone(),
            preferences: self.preferences,
            step: HistoryStep::None,
            outcomes: Vec::new(),
            restates_tempo: false,
            restating: Vec::new(),
            unqueued: Vec::new(),
            action: None,
            knobs: self.knobs,
            coming_bar: self.coming_bar,
            assumes: None,
            knobs_read: 0,
            versions: Vec::new(),
            queued: Vec::new(),
            warnings: Vec::new(),
            answer: Box::new(|_, _, _| String::new()),
        }
    }

    /// Runs statements in a plan, and does nothing yet about the music.
    pub(super) fn run(&self, plan: Plan, parsed: Parsed) -> Verdict<Plan> {
        self.run_on(Occasion::Typed, plan, parsed)
    }

    pub(super) fn run_on(&self, occasion: Occasion, mut plan: Plan, parsed: Parsed) -> Verdict<Plan> {
        let inputs = plan.inputs();
        let ran = plan
            .next
            .environment
            .run(parsed, Surroundings { occasion, ..self.surroundings(&inputs) })
            .map_err(Refusal)?;
        plan.assumes =
            plan.assumes.or(ran.outcomes.iter().any(|outcome| outcome.usage.metre).then_some(self.coming_bar));
        plan.knobs_read = ran.outcomes.iter().fold(0, |read, outcome| read | outcome.usage.knobs);
        (plan.next.environment, plan.warnings, plan.outcomes) = (ran.environment, ran.warnings, ran.outcomes);
        Ok(plan)
    }

    /// Evaluates the live names that depend on `changed`, and makes new versions of the loops among them.
    pub(super) fn follow_changes(&self, plan: &mut Plan, changed: &[Name], change: Span) -> Result<()> {
        let environment = plan.next.environment.clone();
        let readers: Vec<_> = environment.live_readers(changed).map(|reader| reader.0).collect();
        for &reader in readers.iter().filter(|reader| !plan.next.lineup.loops(reader)) {
            let evaluate = || {
                let checked = environment.check_name(reader, &self.sources)?;
                let (value, usage) = environment.evaluate(&checked, Some(reader), self.surroundings(&plan.inputs()))?;
                check_if_setting(reader, &value).map(|()| usage.knobs)
            };
            let knobs_read = evaluate().map_err(|error| breaks(error, reader, change))?;
            plan.knobs_read |= knobs_read;
        }
        let live = plan.outcomes.iter().filter(|outcome| outcome.lazy().is_some());
        let mut values: FxHashMap<DeclId, (Value, Usage)> = live
            .filter_map(|outcome| Some((outcome.binding.as_ref()?.id, (outcome.section()?.clone(), outcome.usage))))
            .collect();
        let declared: FxHashSet<_> = changed.iter().collect();
        for name in plan.next.lineup.in_order(changed.iter().chain(readers)) {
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

    /// A loop that would play the same as it does now is left untouched.
    pub(super) fn revise_loop(&self, plan: &mut Plan, name: &Name, known: Option<(Value, Usage)>) -> Result<()> {
        let environment = &plan.next.environment;
        let is_looping = self.now.lineup.loops(name);
        let is_forced = plan.preferences.seed != self.seed()
            || plan.coming_bar != self.coming_bar
            || plan.restating.last() == Some(name);
        if is_looping && !is_forced && self.means_the_same(environment, name) {
            return Ok(());
        }
        let span = environment.context.get(name).map(|binding| binding.span).unwrap_or_default();
        let checked = environment.check_name(name, &self.sources)?;
        if !checked.ty.is_playable() {
            let message = format!(
                "expected a Section or a Pattern of notes for the loop `{name}`, found {}",
                checked.ty.described()
            );
            return Err(Diagnostic::error(message)
                .at(span, "here")
                .maybe_hint(is_looping.then(|| format!("`:stop {name}` first"))));
        }
        let recipe = Recipe {
            name: name.clone(),
            code: checked.code,
            sigma: environment.sigma_for(name),
            is_pattern: checked.ty.is_pattern(),
            seed: plan.preferences.seed,
            metre: plan.coming_bar.metre,
            span,
            budget: self.budget.clone(),
        };
        let (version, warnings) = Version::new(recipe, known, plan.coming_bar.count, &plan.knobs, &self.cancel)?;
        plan.assumes =
            plan.assumes.or((version.recipe.is_pattern || version.first.usage.metre).then_some(self.coming_bar));
        plan.knobs_read |= version.first.usage.knobs;
        plan.warnings.extend(warnings);
        plan.versions.push(Arc::new(version));
        Ok(())
    }

    /// Whether `name`, and all that it reads, is the same in `other` as it is now.
    pub(super) fn means_the_same(&self, other: &Environment, name: &Name) -> bool {
        self.now.environment.agrees_with(&self.sources, other, &self.sources, [name])
    }

    /// Takes on a plan that the transport has been told, and gives the entry's answer.
    pub fn adopt(&mut self, plan: Plan, placed: &Placed) -> String {
        self.preferences = plan.preferences;
        let mut before = std::mem::replace(&mut self.now, plan.next);
        before.lineup.note(placed.replaced.0, placed.replaced.1);
        match plan.step {
            HistoryStep::None => {}
            HistoryStep::New => {
                self.redo.clear();
                self.undo.push_back(before);
                if self.undo.len() > limits::UNDO_STEPS {
                    self.undo.pop_front();
                }
            }
            HistoryStep::Undo => {
                self.undo.pop_back();
                self.redo.push(before);
            }
            HistoryStep::Redo => {
                self.redo.pop();
                self.undo.push_back(before);
            }
        }
        self.origins.note(&plan.outcomes, self.preferences.seed, &plan.knobs);

        (plan.answer)(self, &plan.outcomes, placed)
    }
}

fn taken_channel((holder, route): (&Name, Route)) -> Diagnostic {
    Diagnostic::warning(format!("the loop `{holder}` was given channel {route}, and now has to share it"))
        .hint(format!("state another channel here, or one for `{holder}`"))
}

fn shared_channel(name: Option<&Name>, (rival, seat, control): (&Name, ChannelRequest, Control)) -> Option<Diagnostic> {
    let (what, hint) = shared_setting(seat, control)?;
    let name = name.map_or("this section".to_owned(), |name| format!("`{name}`"));
    Some(
        Diagnostic::warning(format!(
            "{name} and `{rival}` share a channel and so its {what}, but state different ones"
        ))
        .hint(hint),
    )
}
