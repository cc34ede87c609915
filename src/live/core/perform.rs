//! The commands that change the music.

use super::arguments::{self, Call};
use super::describe::describe_outcomes;
use super::inspect::parse_expression;
use super::plan::TransportAction;
use super::{Core, HistoryStep, Plan, USUAL_PHRASE, Verdict};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::words::{did_you_mean, listed};
use crate::language::syntax::is_name;
use crate::language::syntax::names::name_of;
use crate::music::{Metre, Name, Setting, Tempo};

impl Plan {
    /// Answers `a, b: muted from bar 3`.
    fn announcing(self, names: &[Name], what: &'static str) -> Plan {
        let names = listed(names).unwrap_or_default();
        self.answering(move |_, _, placed| format!("{names}: {what} {}", placed.next_bar))
    }
}

fn names(call: &Call) -> impl Iterator<Item = Name> {
    arguments::words(call.argument).into_iter().map(name_of)
}

use crate::sequence::transport::Sharing;

impl Core {
    pub fn play(&mut self, call: &Call) -> Verdict<Plan> {
        let mut plan = self.run(self.plan(), parse_expression(call)?)?;
        plan.queue(0, self)?;
        Ok(plan.answering(|core, outcomes, placed| describe_outcomes(core, outcomes, &[0], placed)))
    }

    fn declared_names(&self, call: &Call) -> Result<Vec<Name>> {
        let declared = |name: Name| match self.context().get(&name) {
            Some(_) => Ok(name),
            None if !is_name(&name) => Err(Diagnostic::error(format!("expected a name, found `{name}`"))
                .hint("a loop is declared as `live name = \"bd sd\"`")),
            None => Err(Diagnostic::error(format!("`{name}` is not declared"))
                .maybe_hint(did_you_mean(&name, self.context().names_near(&name)))),
        };
        names(call).map(declared).collect()
    }

    fn looping_names(&self, call: &Call) -> Result<Vec<Name>> {
        names(call)
            .map(|name| if self.now.lineup.loops(&name) { Ok(name) } else { Err(self.not_looping(&name)) })
            .collect()
    }

    pub(super) fn not_looping(&self, name: &str) -> Diagnostic {
        let lineup = &self.now.lineup;
        let near = did_you_mean(name, self.context().names_near(name).into_iter().filter(|near| lineup.loops(near)));
        let all = || match lineup.count() {
            0 => "nothing is looping".into(),
            1..=32 => format!("the loops are {}", listed(lineup.names()).unwrap_or_default()),
            _ => "`:status` lists the loops".into(),
        };
        Diagnostic::error(format!("`{name}` is not looping")).hint(near.unwrap_or_else(all))
    }

    pub fn start_loops(&mut self, call: &Call) -> Verdict<Plan> {
        let names = self.declared_names(call)?;
        let mut plan = self.plan();
        for name in &names {
            if !plan.next.lineup.loops(name) {
                plan.next.lineup.start(name);
                self.revise_loop(&mut plan, name, None)?;
            }
        }
        Ok(plan.announcing(&names, "looping from"))
    }

    pub fn stop(&mut self, call: &Call) -> Verdict<Plan> {
        let names = names(call).collect::<Vec<_>>();
        let mut plan = self.plan();
        if names.is_empty() {
            return Ok(self.stop_everything());
        }
        for name in &names {
            if !self.now.lineup.loops(name) {
                plan.unqueued.push((name.clone(), self.not_looping(name)));
            }
            plan.next.lineup.stop(name);
        }
        Ok(plan.announcing(&names, "stopping at"))
    }

    pub fn sync(&mut self, call: &Call) -> Verdict<Plan> {
        let named = self.looping_names(call)?;
        let mut plan = self.plan();
        let names = if named.is_empty() { self.now.lineup.names() } else { named };
        for name in &names {
            plan.next.lineup.restart(name);
        }
        if names.is_empty() {
            return Ok(plan.answering(|_, _, _| "nothing is looping".into()));
        }
        let is_pattern = |name: &Name| {
            self.now.environment.check_name(name, &self.sources).is_ok_and(|checked| checked.ty.is_pattern())
        };
        if let Some(name) = names.iter().find(|name| is_pattern(name)).filter(|_| names.len() < self.loop_count()) {
            let warning = Diagnostic::warning(format!(
                "`{name}` is a pattern, and so keeps the count of bars that all patterns share"
            ));
            plan.warnings.push(
                warning.hint("`:sync` alone starts that count again, and `|> late(1)` shifts one pattern by a bar"),
            );
        }
        Ok(plan.announcing(&names, "starting afresh at"))
    }

    pub fn stop_everything(&self) -> Plan {
        let mut plan = self.plan();
        plan.next.lineup.stop_all();
        plan.action = Some(TransportAction::StopEverything);
        plan.answering(|_, _, _| "stopped".into())
    }

    pub fn panic(&self) -> Plan {
        let mut plan = self.stop_everything();
        plan.action = Some(TransportAction::Panic);
        plan
    }

    pub fn mute(&self, call: &Call, muted: bool) -> Verdict<Plan> {
        let named = self.looping_names(call)?;
        let names = if named.is_empty() { self.now.lineup.names() } else { named };
        let mut plan = self.plan();
        if names.is_empty() {
            return Ok(plan.answering(|_, _, _| "nothing is looping".into()));
        }
        for name in &names {
            plan.next.lineup.mute(name, muted);
        }
        Ok(plan.announcing(&names, if muted { "muted from" } else { "unmuted from" }))
    }

    pub fn solo(&mut self, call: &Call) -> Verdict<Plan> {
        let names = self.looping_names(call)?;
        let mut plan = self.plan();
        plan.next.lineup.solo(&names);
        Ok(plan.announcing(&names, "solo from"))
    }

    pub fn unsolo(&mut self, _: &Call) -> Verdict<Plan> {
        let mut plan = self.plan();
        plan.next.lineup.solo(&[]);
        Ok(plan.answering(|_, _, placed| format!("the solo ends at {}", placed.next_bar)))
    }

    pub fn undo(&mut self, _: &Call) -> Verdict<Plan> {
        self.travel(HistoryStep::Undo)
    }

    pub fn redo(&mut self, _: &Call) -> Verdict<Plan> {
        self.travel(HistoryStep::Redo)
    }

    fn travel(&self, step: HistoryStep) -> Verdict<Plan> {
        let (target, verb) =
            if step == HistoryStep::Undo { (self.undo.back(), "undo") } else { (self.redo.last(), "redo") };
        let target = target.ok_or_else(|| Diagnostic::error(format!("there is nothing to {verb}")))?;
        let mut plan = self.plan();
        (plan.step, plan.next.environment) = (step, target.environment.clone());
        plan.next.unmoved = target.unmoved.clone();
        plan.next.lineup.restore(&target.lineup);
        plan.coming_bar.metre = plan.next.lineup.new_metre(&self.now.lineup).unwrap_or(plan.coming_bar.metre);
        if !self.edition().undoes_only_names_and_loops() {
            plan.next.files = target.files.clone();
        }
        plan.next.lineup.names().iter().try_for_each(|name| self.revise_loop(&mut plan, name, None))?;
        Ok(plan.answering(move |_, _, placed| format!("{verb}ne, from {}", placed.next_bar)))
    }

    pub fn forget(&mut self, call: &Call) -> Verdict<Plan> {
        let names = self.declared_names(call)?;
        let mut plan = self.plan();
        for name in &names {
            plan.next.environment.forget(name);
            plan.next.lineup.stop(name);
        }
        let context = &plan.next.environment.context;
        for reader in context.dependents(&names) {
            if let Some(read) = reader.reads().find(|read| !read.is_implied() && !context.knows(&read.name)) {
                let message = format!("`{}` cannot be forgotten while `{}` reads it", read.name, reader.name);
                return Err(Diagnostic::error(message).also_at(read.span, "it is read here").into());
            }
        }
        self.follow_changes(&mut plan, &names, call.source.whole())?;
        plan.step = HistoryStep::New;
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
    pub fn set(&mut self, words: &[&str]) -> Verdict<Plan> {
        let mut plan = self.plan();
        match *words {
            ["autoplay", state @ ("on" | "off")] => plan.preferences.autoplay = state == "on",
            ["beats", count] => {
                let count = Setting::Beats.check(arguments::number(count, "the beats in a bar", 0..=i64::MAX)?)?;
                plan = self.set_metre(plan, Metre::of_beats(count as u8))?;
            }
            ["metre" | "meter", metre] => {
                let fraction = metre.parse().ok().filter(|_| metre.contains('/'));
                let fraction = fraction
                    .ok_or_else(|| Diagnostic::error(format!("expected a metre such as `6/8`, found `{metre}`")))?;
                plan = self.set_metre(plan, Metre::new(fraction)?)?;
            }
            ["grid", parts] => plan.preferences.grid = arguments::number(parts, "the steps in a whole note", 1..=192)?,
            ["phrase", bars] => plan.preferences.phrase = arguments::number(bars, "the bars in a phrase", 1..=10_000)?,
            _ => {
                let error = "expected `autoplay on|off`, `metre N/D`, `beats N`, `grid N`, `phrase N`, `clock on|off` or `latency PORT MS`";
                return Err(Diagnostic::error(error).into());
            }
        }
        Ok(plan.answering(|core, _, placed| core.describe_preferences(placed.metre)))
    }

    pub fn describe_preferences(&self, metre: Metre) -> String {
        let bar = metre.beats().map_or(format!("metre {metre}"), |beats| format!("beats {beats}"));
        let autoplay = if self.preferences.autoplay { "on" } else { "off" };
        let phrase = if self.phrase() == USUAL_PHRASE { String::new() } else { format!(", phrase {}", self.phrase()) };
        format!("autoplay {autoplay}, {bar}, grid {}{phrase}", self.preferences.grid)
    }

    pub fn follow_clock(&mut self, call: &Call) -> Verdict<Plan> {
        let bpm = call.argument.parse().ok().filter(|bpm| (4.0..=1000.0).contains(bpm));
        if bpm.is_none() && call.argument != "off" {
            let message = format!("expected a tempo from 4 to 1000 or `off`, found `{}`", call.argument);
            return Err(Diagnostic::error(message).into());
        }
        Ok(self.action(TransportAction::Follow(bpm.map(Tempo::new))))
    }

    pub fn share(&mut self, call: &Call) -> Verdict<Plan> {
        Ok(self.action(TransportAction::Share(match call.argument {
            "on" => Sharing::On,
            "off" => Sharing::Off,
            bpm => Sharing::Tempo(bpm.parse().map_err(Diagnostic::error)?),
        })))
    }

    pub fn locate(&mut self, call: &Call) -> Verdict<Plan> {
        Ok(self.action(TransportAction::Locate(arguments::beats(call.argument)?.within_limit()?)))
    }

    fn action(&self, action: TransportAction) -> Plan {
        let mut plan = self.plan();
        plan.action = Some(action);
        plan
    }
}
