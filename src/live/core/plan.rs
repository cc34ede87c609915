//! A change to σ and the lineup, worked out in full before any of it is made.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::scenes::Scene;
use super::timing::{self, Announcements, Declared};
use super::{Core, HistoryStep, NextBar, Preferences, Refusal, Snapshot, Verdict, Version};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::base::words::listed;
use crate::language::environment::{Occasion, Outcome, Surroundings};
use crate::language::eval::{Inputs, Usage};
use crate::language::syntax::names::name_of;
use crate::language::syntax::{Parsed, is_name};
use crate::language::types::Binding;
use crate::music::{Control, Knobs, Metre, Name, Position, Route, Stamp, Tempo, Time};
use crate::sequence::compile::lay_out;
use crate::sequence::score::{DrumClash, Score, SharedValue};
use crate::sequence::transport::{Entrance, Placement, Request, Sharing, Transport};

/// What is done to the transport once, and so is no part of the lineup.
#[derive(Clone, Copy)]
pub(super) enum TransportAction {
    StopEverything,
    /// The same, and nothing rings on.
    Panic,
    Follow(Option<Tempo>),
    Locate(Time),
    Share(Sharing),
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
    pub(super) restating: Vec<Name>,
    /// All that it declares is this late, or later.
    pub(super) began: Stamp,
    pub(super) tempo: Declared<Tempo>,
    pub(super) metre: Declared<Metre>,
    /// Its own answer tells of this.
    pub(super) announced_tempo: Option<Tempo>,
    /// It changes the metre on stage, so no loop keeps its bar.
    pub(super) changes_bars: bool,
    /// A save has deleted `main`.
    pub(super) stops_main: bool,
    /// The loops that swap, and yet will sound as they did.
    pub(super) unchanged: Vec<Name>,
    /// Names to be taken out of the queue, each with the error if it is not there.
    pub(super) unqueued: Vec<(Name, Diagnostic)>,
    pub(super) action: Option<TransportAction>,
    pub(super) knobs: Knobs,
    pub(super) coming_bar: NextBar,
    /// The coming bar that it was worked out for, if it has patterns.
    pub(super) assumes: Option<NextBar>,
    pub(super) knobs_read: Usage,
    /// The loops that play without the steps of `:all`, and why.
    pub(super) unfitted: Vec<(Name, Diagnostic)>,
    /// To be kept under this name.
    pub(super) scene: Option<(Name, Arc<Scene>)>,
    /// The loops that start or swap.
    pub versions: Vec<Arc<Version>>,
    queued: Vec<Request>,
    pub warnings: Vec<Diagnostic>,
    /// It is a warning only for some outputs.
    pub drum_clash: Option<DrumClash>,
    answer: Answer,
}

pub struct PlacedLoop {
    pub name: Name,
    pub entrance: Entrance,
}

pub struct PlacedSection {
    pub length: Time,
    pub start: Option<Position>,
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
    pub unchanged: Vec<Name>,
    announcements: Announcements,
    /// The tempo and the metre that were coming before the plan.
    replaced: (Tempo, Metre),
}

impl Plan {
    pub(super) fn inputs(&self) -> Inputs {
        Inputs {
            seed: self.preferences.seed,
            knobs: self.knobs,
            metre: self.coming_bar.metre,
            ..self.next.lineup.inputs()
        }
    }

    /// The controllers that it was evaluated with, and which it read.
    pub fn knobs_read(&self) -> (Knobs, Usage) {
        (self.knobs, self.knobs_read)
    }

    pub fn stops_everything(&self) -> bool {
        matches!(self.action, Some(TransportAction::StopEverything | TransportAction::Panic))
    }

    /// Whether the music has moved on since it was worked out, so that a replay would work it out otherwise.
    pub fn is_stale(&self, coming_bar: NextBar) -> bool {
        self.assumes.is_some_and(|assumed| assumed != coming_bar)
    }

    /// All the music that it starts.
    pub fn scores(&self) -> Vec<&Score> {
        let loops = self.versions.iter().filter_map(|version| version.first_score.as_deref());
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
        let mut stopped = core.now.lineup.beyond(&self.next.lineup);
        let loops: Vec<_> = self
            .versions
            .iter()
            .filter_map(|version| Some((version.name(), version.first_score.as_deref()?)))
            .collect();
        let sections: Vec<_> = self.queued.iter().map(|request| &*request.score).collect();
        transport.check_room(&loops, &stopped, &sections)?;
        if let Some((_, error)) = self.unqueued.iter().find(|(name, _)| !transport.is_queued(name)) {
            return Err(error.clone());
        }
        let replaced = (transport.coming_tempo(), transport.coming_metre());
        for (name, _) in &self.unqueued {
            transport.stop_queued(name);
        }
        let main = Name::from("main");
        if self.stops_main && transport.is_queued(&main) {
            transport.stop_queued(&main);
            stopped.push(main);
        }
        match self.action {
            Some(TransportAction::StopEverything) => transport.stop(),
            Some(TransportAction::Panic) => transport.panic(),
            Some(TransportAction::Follow(tempo)) => transport.follow(tempo),
            Some(TransportAction::Share(sharing)) => transport.share(sharing),
            Some(TransportAction::Locate(position)) => transport.locate(position),
            None => {}
        }
        self.next.lineup.tell(&core.now.lineup, transport, |transport| {
            timing::tell_declared(self.tempo, self.metre, transport);
            for (own, version) in self.versions.iter().zip(versions) {
                transport.set_loop(own.name(), version.clone(), own.first_score.clone());
            }
            for name in &self.restating {
                transport.restate_tempo(name);
            }
        });
        let is_declared = matches!(self.tempo, Declared::OnStage(_)) || matches!(self.metre, Declared::OnStage(_));
        if matches!(self.step, HistoryStep::New | HistoryStep::None) && (is_declared || !self.versions.is_empty()) {
            self.next.lineup.note_stated(replaced, (transport.coming_tempo(), transport.coming_metre()));
        }
        let placements: Vec<_> = self.queued.iter().map(|request| transport.enqueue(request.clone())).collect();
        let queued = sections
            .iter()
            .zip(&placements)
            .map(|(score, placed)| PlacedSection { length: score.length, start: placed.start });
        let queued = queued.collect();
        let place = |version: &Arc<Version>| PlacedLoop {
            name: version.name().clone(),
            entrance: transport.entrance(version.name()),
        };
        let started = self.versions.iter().map(place).collect();
        let announcements = self.announcements(core, transport, replaced, &placements);
        self.warnings.extend(timing::overruled(self, transport));
        let named = loops.iter().map(|&(name, score)| (Some(name), score));
        for (name, score) in named.chain(sections.iter().map(|&score| (None, score))) {
            self.warnings.extend(transport.rival(name, score).map(|rival| shared_channel(name, rival, None)));
            let with_loop = transport.drum_rival(name, score).map(|(rival, own, is_stated)| DrumClash {
                warning: shared_channel(name, rival, Some((own, is_stated))),
                is_stated,
            });
            self.drum_clash =
                score.drum_clash.iter().cloned().chain(with_loop).fold(self.drum_clash.take(), DrumClash::plainer);
            self.warnings.extend(transport.channel_holder(name, score).map(taken_channel));
        }
        let position = |at: Time| transport.position(at);
        Ok(Placed {
            loops: started,
            stopped,
            queued,
            next_bar: position(transport.next_bar()),
            next_beat: (!transport.is_following()).then(|| position(transport.next_beat())),
            metre: transport.metre(),
            unchanged: std::mem::take(&mut self.unchanged),
            announcements,
            replaced,
        })
    }

    /// What it has done to the tempo and the metre of a transport that it has been told to.
    fn announcements<V: Clone>(
        &self,
        core: &Core,
        transport: &Transport<V>,
        replaced: (Tempo, Metre),
        placements: &[Placement],
    ) -> Announcements {
        let mut announcements = Announcements::default();
        if self.action.is_some() {
            return announcements;
        }
        let has_tempo = !transport.is_following();
        let tempo = Some(transport.coming_tempo())
            .filter(|&tempo| has_tempo && tempo != self.announced_tempo.unwrap_or(replaced.0));
        let metre = Some(transport.coming_metre()).filter(|&metre| metre != replaced.1);
        let has_pickup = self.scores().iter().any(|score| score.pickup > Time::ZERO);
        announcements.changes(tempo, metre, transport.coming_start().filter(|_| !has_pickup));
        for placement in placements {
            announcements.queued(placement, has_tempo);
        }
        let declared: FxHashSet<_> = self.outcomes.iter().filter_map(Outcome::name).collect();
        let is_new = |name: &Name| {
            declared.contains(name)
                || !core.now.lineup.loops(name)
                || self.outcomes.is_empty() && self.step != HistoryStep::None
        };
        let loops = self
            .versions
            .iter()
            .filter(|version| is_new(version.name()))
            .filter_map(|version| version.first_score.as_ref());
        for score in loops.chain(self.queued.iter().map(|request| &request.score)) {
            announcements.moves(score, has_tempo);
        }
        announcements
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
            began: self.context().stamp(),
            tempo: Declared::Nothing,
            metre: Declared::Nothing,
            announced_tempo: None,
            changes_bars: false,
            stops_main: false,
            unchanged: Vec::new(),
            unqueued: Vec::new(),
            action: None,
            knobs: self.knobs,
            coming_bar: self.coming_bar,
            assumes: None,
            knobs_read: Usage::default(),
            unfitted: Vec::new(),
            scene: None,
            versions: Vec::new(),
            queued: Vec::new(),
            warnings: Vec::new(),
            drum_clash: None,
            answer: Box::new(|_, _, _| String::new()),
        }
    }

    /// Runs statements in a plan, and does nothing yet about the music.
    pub(super) fn run(&self, plan: Plan, parsed: Parsed) -> Verdict<Plan> {
        self.run_on(Occasion::Typed, plan, parsed)
    }

    pub(super) fn run_on(&self, occasion: Occasion, mut plan: Plan, parsed: Parsed) -> Verdict<Plan> {
        let inputs = plan.inputs();
        let around = Surroundings { occasion, ..self.surroundings(&inputs) };
        let is_excused = |binding: &Binding| occasion == Occasion::Saved && self.fails_already(binding);
        let ran = plan.next.environment.run_excusing(parsed, around, &is_excused).map_err(Refusal)?;
        plan.assumes =
            plan.assumes.or(ran.outcomes.iter().any(|outcome| outcome.usage.metre).then_some(self.coming_bar));
        for outcome in &ran.outcomes {
            plan.knobs_read.add_knobs(if outcome.is_excused { Usage::EVERY_KNOB } else { outcome.usage });
        }
        (plan.next.environment, plan.warnings, plan.outcomes) = (ran.environment, ran.warnings, ran.outcomes);
        Ok(plan)
    }

    /// Takes on a plan that the transport has been told, and gives the entry's answer.
    pub fn adopt(&mut self, plan: Plan, placed: &Placed) -> String {
        self.preferences = plan.preferences;
        self.scenes.extend(plan.scene);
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

        let answer = (plan.answer)(self, &plan.outcomes, placed);
        let unfitted = describe_unfitted(&plan.unfitted);
        let lines = Some(&answer)
            .filter(|answer| !answer.is_empty())
            .into_iter()
            .chain(&unfitted)
            .chain(&placed.announcements.0);
        lines.map(String::as_str).collect::<Vec<_>>().join("\n")
    }
}

fn taken_channel((holder, route): (&Name, Route)) -> Diagnostic {
    Diagnostic::warning(format!("the loop `{holder}` was given channel {route}, and now has to share it"))
        .hint(format!("state another channel here, or one for `{holder}`"))
}

/// Of the volume, or else of what `drums` differ in, with whether both state that.
fn shared_channel(name: Option<&Name>, rival: &Name, drums: Option<(SharedValue, bool)>) -> Diagnostic {
    let name = name.map_or("this section".to_owned(), |name| format!("`{name}`"));
    let (what, control) = drums.map_or(("volume".to_owned(), Control::VOLUME), |(own, _)| (own.what(), own.control));
    let have = if drums.is_none_or(|(_, is_stated)| is_stated) { "state" } else { "have" };
    Diagnostic::warning(format!("{name} and `{rival}` share a channel and so its {what}, but {have} different ones"))
        .hint(SharedValue::remedy(control, drums.is_some()))
}

/// The line of an answer for the loops that the steps do not fit.
fn describe_unfitted(unfitted: &[(Name, Diagnostic)]) -> Option<String> {
    let names = listed(unfitted.iter().map(|own| &own.0))?;
    let (first, why) = &unfitted[0];
    let (verb, which) = if unfitted.len() == 1 { ("plays", String::new()) } else { ("play", format!(" {first}")) };
    Some(format!("{names}: {verb} on without the step of `:all`, which does not fit{which}: {}", why.message()))
}
