//! The commands that change the music.

use super::arguments::{self, Call};
use super::describe::describe_outcomes;
use super::inspect::parse_expression;
use super::plan::{Gesture, Step};
use super::{Core, Plan, Verdict};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::words::{did_you_mean, listed};
use crate::language::syntax::parse_entry;
use crate::music::{Name, Setting, Tempo};

impl Plan {
    /// Answers `a, b: muted from bar 3`.
    fn announcing(self, names: &[Name], what: &'static str) -> Plan {
        let names = listed(names).unwrap_or_default();
        self.answering(move |_, _, placed| format!("{names}: {what} {}", placed.next_bar))
    }
}

impl Core {
    pub fn play(&mut self, call: &Call) -> Verdict<Plan> {
        let mut plan = self.run(self.plan(), parse_expression(call)?)?;
        plan.queue(0)?;
        Ok(plan.answering(|core, outcomes, placed| describe_outcomes(core, outcomes, &[0], placed)))
    }

    fn declared_names(&self, call: &Call) -> Result<Vec<Name>> {
        let declared = || self.context().declared().map(|binding| &*binding.name);
        let names = arguments::words(call.argument).into_iter().map(|word| match self.context().get(word) {
            Some(binding) => Ok(binding.name.clone()),
            None => {
                Err(Diagnostic::error(format!("`{word}` is not declared")).maybe_hint(did_you_mean(word, declared())))
            }
        });
        names.collect()
    }

    fn looping_names(&self, call: &Call) -> Result<Vec<Name>> {
        let names = arguments::words(call.argument).into_iter().map(|word| {
            if self.now.lineup.loops(word) {
                return Ok(word.into());
            }
            let loops = self.now.lineup.names();
            let all = listed(&loops).map_or("nothing is looping".into(), |names| format!("the loops are {names}"));
            let near = did_you_mean(word, loops.iter().map(|name| &**name));
            Err(Diagnostic::error(format!("`{word}` is not looping")).hint(near.unwrap_or(all)))
        });
        names.collect()
    }

    pub fn start_loops(&mut self, call: &Call) -> Verdict<Plan> {
        let (names, mut plan) = (self.declared_names(call)?, self.plan());
        for name in &names {
            if !plan.next.lineup.loops(name) {
                plan.next.lineup.start(name);
                self.revise_loop(&mut plan, name, None)?;
            }
        }
        Ok(plan.announcing(&names, "looping from"))
    }

    pub fn stop(&mut self, call: &Call) -> Verdict<Plan> {
        let (names, mut plan) = (self.looping_names(call)?, self.plan());
        if names.is_empty() {
            return Ok(self.stop_everything());
        }
        for name in &names {
            plan.next.lineup.stop(name);
        }
        Ok(plan.announcing(&names, "stopping at"))
    }

    pub fn stop_everything(&self) -> Plan {
        let mut plan = self.plan();
        plan.next.lineup.stop_all();
        plan.gesture = Some(Gesture::StopEverything);
        plan.answering(|_, _, _| "stopped".into())
    }

    pub fn mute(&self, call: &Call, muted: bool) -> Verdict<Plan> {
        let (names, mut plan) = (self.looping_names(call)?, self.plan());
        for name in &names {
            plan.next.lineup.mute(name, muted);
        }
        Ok(plan.announcing(&names, if muted { "muted from" } else { "unmuted from" }))
    }

    pub fn solo(&mut self, call: &Call) -> Verdict<Plan> {
        let (names, mut plan) = (self.looping_names(call)?, self.plan());
        plan.next.lineup.solo(&names);
        Ok(plan.announcing(&names, "solo from"))
    }

    pub fn unsolo(&mut self, _: &Call) -> Verdict<Plan> {
        let mut plan = self.plan();
        plan.next.lineup.solo(&[]);
        Ok(plan.answering(|_, _, placed| format!("the solo ends at {}", placed.next_bar)))
    }

    pub fn set_tempo(&mut self, call: &Call) -> Verdict<Plan> {
        let (bpm, mut plan) = (arguments::number(call.argument, "a tempo", 4..=1000)?, self.plan());
        if self.context().get("bpm").is_some() {
            let declaration = self.add_source(":bpm", format!("bpm = {bpm}"), 1)?;
            plan = self.run(plan, parse_entry(&declaration, 0))?;
            self.follow_changes(&mut plan, &["bpm".into()], call.source.whole())?;
        }
        plan.next.lineup.ask_tempo(Tempo::new(bpm as f64));
        Ok(plan.answering(move |_, _, placed| match &placed.next_beat {
            Some(beat) => format!("{bpm} bpm from {beat}"),
            None => "the tempo follows the MIDI clock".into(),
        }))
    }

    pub fn undo(&mut self, _: &Call) -> Verdict<Plan> {
        self.travel(Step::Undo)
    }

    pub fn redo(&mut self, _: &Call) -> Verdict<Plan> {
        self.travel(Step::Redo)
    }

    fn travel(&self, step: Step) -> Verdict<Plan> {
        let (target, verb) = if step == Step::Undo { (self.undo.back(), "undo") } else { (self.redo.last(), "redo") };
        let target = target.ok_or_else(|| Diagnostic::error(format!("there is nothing to {verb}")))?;
        let mut plan = self.plan();
        (plan.step, plan.next.environment) = (step, target.environment.clone());
        plan.next.lineup.restore(&target.lineup);
        plan.next.lineup.names().iter().try_for_each(|name| self.revise_loop(&mut plan, name, None))?;
        Ok(plan.answering(move |_, _, placed| format!("{verb}ne, from {}", placed.next_bar)))
    }

    pub fn forget(&mut self, call: &Call) -> Verdict<Plan> {
        let (names, mut plan) = (self.declared_names(call)?, self.plan());
        for name in &names {
            plan.next.environment.forget(name);
            plan.next.lineup.stop(name);
        }
        let context = &plan.next.environment.context;
        for reader in context.dependents(&names) {
            if let Some(read) = reader.reads().find(|read| !read.implied && !context.knows(&read.name)) {
                let message = format!("`{}` cannot be forgotten while `{}` reads it", read.name, reader.name);
                return Err(Diagnostic::error(message).also_at(read.span, "it is read here").into());
            }
        }
        self.follow_changes(&mut plan, &names, call.source.whole())?;
        plan.step = Step::New;
        Ok(plan.answering(move |_, _, _| format!("forgot {}", listed(&names).unwrap_or_default())))
    }

    pub fn set_seed(&self, argument: &str) -> Verdict<Plan> {
        let mut plan = self.plan();
        plan.preferences.seed = arguments::number(argument, "a seed", i64::MIN..=i64::MAX)?;
        self.now.lineup.names().iter().try_for_each(|name| self.revise_loop(&mut plan, name, None))?;
        Ok(plan.answering(|core, _, _| core.describe_seed()))
    }

    pub fn describe_seed(&self) -> String {
        format!("seed {}", self.seed())
    }

    /// `:set`, but for what concerns the ports.
    pub fn set(&self, words: &[&str]) -> Verdict<Plan> {
        let mut plan = self.plan();
        match *words {
            ["autoplay", state @ ("on" | "off")] => plan.preferences.autoplay = state == "on",
            ["beats", count] => {
                let count = Setting::Beats.check(arguments::number(count, "the beats in a bar", 0..=i64::MAX)?)?;
                plan.next.lineup.ask_beats_per_bar(count as u8);
            }
            ["grid", parts] => plan.preferences.grid = arguments::number(parts, "the steps in a whole note", 1..=192)?,
            _ => {
                let error = "expected `autoplay on`, `autoplay off`, `beats N`, `grid N` or `latency PORT MS`";
                return Err(Diagnostic::error(error).into());
            }
        }
        Ok(plan.answering(|core, _, placed| core.describe_preferences(placed.beats_per_bar)))
    }

    pub fn describe_preferences(&self, beats: u8) -> String {
        let autoplay = if self.preferences.autoplay { "on" } else { "off" };
        format!("autoplay {autoplay}, beats {beats}, grid {}", self.preferences.grid)
    }

    pub fn follow_clock(&mut self, call: &Call) -> Verdict<Plan> {
        let bpm = call.argument.parse().ok().filter(|bpm| (4.0..=1000.0).contains(bpm));
        if bpm.is_none() && call.argument != "off" {
            let message = format!("expected a tempo from 4 to 1000 or `off`, found `{}`", call.argument);
            return Err(Diagnostic::error(message).into());
        }
        Ok(self.gesture(Gesture::Follow(bpm.map(Tempo::new))))
    }

    pub fn locate(&mut self, call: &Call) -> Verdict<Plan> {
        Ok(self.gesture(Gesture::Locate(arguments::beats(call.argument)?.within_limit()?)))
    }

    fn gesture(&self, gesture: Gesture) -> Plan {
        let mut plan = self.plan();
        plan.gesture = Some(gesture);
        plan
    }
}
