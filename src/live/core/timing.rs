//! The entries that change the tempo and the metre, and how every entry tells what it does to them.

use super::arguments::Call;
use super::{Arrival, Core, Loading, Plan, Verdict};
use crate::base::diagnostic::Diagnostic;
use crate::language::syntax::{METRE_IN_FORCE, parse_entry};
use crate::music::{Metre, Name, Position, Ratio, StageChange, Tempo};
use crate::sequence::score::Score;
use crate::sequence::transport::{Placement, Transport};

/// What an entry does to the tempo, or to the metre, by declaring it.
#[derive(Clone, Copy, Default)]
pub(super) enum Declared<T> {
    #[default]
    Nothing,
    /// For the music that follows.
    ForLater,
    /// While a loop runs, so for all the music.
    OnStage(T),
}

impl Core {
    pub fn set_tempo(&mut self, call: &Call) -> Verdict<Plan> {
        let bpm = call.argument.parse::<Tempo>().map_err(Diagnostic::error)?;
        let mut plan = self.plan();
        plan.next.lineup.ask_tempo(StageChange { since: plan.began, value: bpm });
        if self.context().get("bpm").is_some() {
            let declaration = self.add_source(":bpm", format!("bpm = {bpm}"), 1)?;
            plan = self.run(plan, parse_entry(&declaration, 0))?;
            self.follow_changes(&mut plan, &["bpm".into()], call.source.whole())?;
        }
        plan.announced_tempo = Some(bpm);
        Ok(plan.answering(move |_, _, placed| match &placed.next_beat {
            Some(beat) => format!("{bpm} bpm from {beat}"),
            None => "the tempo follows the MIDI clock".into(),
        }))
    }

    /// A top-level `metre` is set too.
    pub(super) fn set_metre(&mut self, mut plan: Plan, metre: Metre) -> Verdict<Plan> {
        plan.next.lineup.ask_metre(StageChange { since: plan.began, value: metre });
        plan.change_bars(metre);
        let stated = self.context().resolve(METRE_IN_FORCE, None).map(|binding| binding.name.clone());
        if let Some(name) = stated.filter(|_| self.edition().setting_the_metre_declares_it()) {
            let declaration = self.add_source(":set", format!("{name} = {metre}"), 1)?;
            plan = self.run(plan, parse_entry(&declaration, 0))?;
            self.follow_changes(&mut plan, &[name], declaration.whole())?;
        }
        self.follow_bars(&mut plan);
        plan.warnings.clear();
        Ok(plan)
    }

    /// The loops that are so many bars of a pattern, or that had only inherited the old bar, get the new one, or else
    /// stay as they are. The transport fits other patterns by itself.
    pub(super) fn follow_bars(&self, plan: &mut Plan) {
        let warnings = plan.warnings.len();
        for name in plan.next.lineup.names() {
            let is_pattern =
                plan.next.environment.check_name(&name, &self.sources).is_ok_and(|checked| checked.ty.is_pattern());
            let may_follow = !is_pattern || plan.next.lineup.stage_changes().metre.is_some();
            let is_revised = plan.versions.iter().any(|version| *version.name() == name);
            if may_follow && !is_revised && self.revise_loop(plan, &name, None).is_ok() {
                plan.versions.pop_if(|version| {
                    let usage = version.first.usage;
                    *version.name() == name && !if is_pattern { usage.stage_metre } else { usage.metre }
                });
            }
        }
        plan.warnings.truncate(warnings);
    }

    /// Whether an entry asks for a top-level setting. A file that only says the same again does not.
    fn asks_for(&self, plan: &Plan, name: &str, changed: &[Name], arrival: &Arrival) -> bool {
        let environment = &plan.next.environment;
        let is_declared =
            environment.context.resolve(name, None).is_some_and(|binding| changed.contains(&binding.name));
        is_declared && !matches!(arrival, Arrival::File { loading: Loading::Saved, .. })
            || !self.means_the_same(environment, &name.into())
    }

    /// What the plan's top-level `name` would change on stage, if a loop runs.
    fn stage_change<T>(&self, plan: &Plan, name: &str, read: fn(Ratio) -> Option<T>) -> Option<StageChange<T>> {
        let environment = &plan.next.environment;
        let binding = environment.context.resolve(name, None).filter(|_| self.loop_count() > 0)?;
        let checked = environment.check_name(&binding.name, &self.sources).ok()?;
        let (value, _) = environment.evaluate(&checked, Some(&binding.name), self.surroundings(&plan.inputs())).ok()?;
        Some(StageChange { since: plan.began.min(binding.id.into()), value: read(value.ratio().ok()?)? })
    }

    /// Notes in a plan what comes of its declaring `bpm` or `metre`, if they are among the `changed` names.
    pub(super) fn note_declared_timing(&self, plan: &mut Plan, changed: &[Name], arrival: &Arrival) {
        let acts = self.edition().keeps_stage_changes();
        if self.asks_for(plan, "bpm", changed, arrival) {
            plan.restates_tempo = self.edition().declaring_restates_the_tempo();
            let change = self.stage_change(plan, "bpm", |ratio| Tempo::stated(ratio).ok());
            plan.next.lineup.note_stage_changes(change, None);
            plan.tempo = change.filter(|_| acts).map_or(Declared::ForLater, |change| Declared::OnStage(change.value));
        }
        if self.asks_for(plan, METRE_IN_FORCE, changed, arrival) {
            let change = self.stage_change(plan, METRE_IN_FORCE, |ratio| Metre::new(ratio).ok());
            plan.next.lineup.note_stage_changes(None, change);
            plan.metre = change.filter(|_| acts).map_or(Declared::ForLater, |change| Declared::OnStage(change.value));
            plan.coming_bar.guards_metre = false;
        }
        if let Declared::OnStage(metre) = plan.metre {
            plan.change_bars(metre);
        }
    }
}

impl Plan {
    fn change_bars(&mut self, metre: Metre) {
        (self.coming_bar.metre, self.coming_bar.guards_metre, self.changes_bars) = (metre, false, true);
    }
}

/// Asks for what has been declared on stage, unless a loop states its own.
pub(super) fn tell_declared<V: Clone>(tempo: Declared<Tempo>, metre: Declared<Metre>, transport: &mut Transport<V>) {
    transport.unguard(!matches!(tempo, Declared::Nothing), !matches!(metre, Declared::Nothing));
    if let Declared::OnStage(tempo) = tempo
        && transport.loop_that_writes::<Tempo>().is_none()
    {
        transport.set_tempo(tempo, transport.next_bar(), false);
    }
    if let Declared::OnStage(metre) = metre
        && transport.loop_that_writes::<Metre>().is_none()
    {
        transport.set_metre(metre, false);
    }
}

/// For a tempo or a metre that has been declared on stage, and will not be heard.
pub(super) fn overruled<V: Clone>(plan: &Plan, transport: &Transport<V>) -> Vec<Diagnostic> {
    let warning = |name: &Name, stated: String, command: String| {
        Diagnostic::warning(format!("the loop `{name}` states {stated} itself, and that still holds"))
            .hint(format!("`{command}` overrules it"))
    };
    let mut warnings = Vec::new();
    if let (Declared::OnStage(tempo), Some((name, own))) = (plan.tempo, transport.loop_that_writes::<Tempo>())
        && transport.coming_tempo() != tempo
        && !transport.is_following()
    {
        warnings.push(warning(name, format!("{own} bpm"), format!(":bpm {tempo}")));
    }
    if let (Declared::OnStage(metre), Some((name, own))) = (plan.metre, transport.loop_that_writes::<Metre>())
        && transport.coming_metre() != metre
    {
        warnings.push(warning(name, format!("the metre {own}"), format!(":set metre {metre}")));
    }
    warnings
}

/// The lines of an answer that tell what will happen to the tempo and the metre.
#[derive(Default)]
pub(super) struct Announcements(pub Vec<String>);

impl Announcements {
    fn add(&mut self, line: Option<String>) {
        self.0.extend(line.filter(|line| !self.0.contains(line)));
    }

    /// With no `position`, it is as the entry's music starts, which no bar's number would say truly.
    pub fn changes(&mut self, tempo: Option<Tempo>, metre: Option<Metre>, position: Option<Position>) {
        let when = position.map_or("as it starts".to_owned(), |position| format!("from {position}"));
        self.add(tempo.map(|tempo| format!("{tempo} bpm {when}")));
        self.add(metre.map(|metre| format!("metre {metre} {when}")));
    }

    pub fn queued(&mut self, placement: &Placement, has_tempo: bool) {
        self.changes(placement.tempo.filter(|_| has_tempo), placement.metre, placement.start);
    }

    /// What a score changes after its start.
    pub fn moves(&mut self, score: &Score, has_tempo: bool) {
        let tempo = score.destination::<Tempo>().filter(|_| has_tempo);
        self.add(tempo.map(|tempo| format!("the tempo moves as it plays, to {tempo} bpm")));
        self.add(score.destination::<Metre>().map(|metre| format!("the metre changes as it plays, to {metre}")));
    }
}
