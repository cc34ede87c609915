//! Entries of declarations and expressions.

use std::sync::Arc;

use super::entries::{Block, as_lines};
use super::plan::{Committed, Plan};
use super::{Refusal, Session, Verdict};
use crate::compile::lay_out;
use crate::diagnostic::{Result, counted};
use crate::environment::Outcome;
use crate::eval::{Printer, Value};
use crate::music::{Name, Time};
use crate::source::{Source, Span, shorten};
use crate::syntax::ast::Form;
use crate::syntax::{Parsed, parse_entry, parse_program};
use crate::types::{Lazy, Type};

/// Characters of a value that an answer shows.
const VALUE_WIDTH: usize = 60;

/// How code arrived, which decides which of its sections play.
pub enum Manner {
    Typed,
    Pasted { quiet: bool },
    File { name: String, reload: bool },
}

impl Session {
    pub(super) fn enter_code(&mut self, source: &Arc<Source>, manner: &Manner) -> Verdict {
        // Where nothing else can change σ meanwhile, a script's entry is evaluated during the wait before it.
        let is_reload = matches!(manner, Manner::File { reload: true, .. });
        if !is_reload && !self.can_run_ahead() {
            self.await_moment()?;
        }
        let parsed = if let Manner::File { .. } = manner { parse_program(source) } else { parse_entry(source, 0) };
        let (mut plan, outcomes) = self.plan_code(parsed)?;
        self.choose_loops(&mut plan, &outcomes, manner);
        let declared: Vec<_> = outcomes.iter().filter_map(|outcome| outcome.name.clone()).collect();
        self.follow_changes(&mut plan, &declared, source.whole())?;
        let played = self.choose_sections(&mut plan, &outcomes, manner)?;
        plan.declares = !declared.is_empty();
        if !is_reload {
            self.await_moment()?;
        }

        let lines = match manner {
            Manner::Typed => as_lines(&source.text),
            &Manner::Pasted { quiet } => Block::Paste { quiet }.around(&source.text),
            Manner::File { name, reload } => Block::File { name: name.clone(), reload: *reload }.around(&source.text),
        };
        let loops_before = self.now.loops.clone();
        let committed = self.commit(plan, &lines, |_| ())?;
        self.origins.note(&outcomes, self.seed);
        let answer = match manner {
            Manner::File { name, reload } => {
                self.files.note_live_names(name, &outcomes);
                self.describe_load(name, *reload, outcomes.len(), &committed, &loops_before)
            }
            _ => self.describe_outcomes(&outcomes, &played, &committed),
        };
        self.answer(&answer);
        Ok(())
    }

    /// A plan with the statements run, and nothing yet done about the music.
    pub(super) fn plan_code(&self, parsed: Parsed) -> Verdict<(Plan, Vec<Outcome>)> {
        let mut plan = self.plan();
        let ran = self.now.environment.run(parsed, self.surroundings(&plan.inputs)).map_err(Refusal)?;
        (plan.next.environment, plan.warnings) = (ran.environment, ran.warnings);
        plan.knobs_read = ran.outcomes.iter().fold(0, |read, outcome| read | outcome.usage.knobs);
        Ok((plan, ran.outcomes))
    }

    fn choose_loops(&self, plan: &mut Plan, outcomes: &[Outcome], manner: &Manner) {
        let environment = &mut plan.next.environment;
        let is_final = |outcome: &&Outcome| {
            outcome
                .name
                .as_ref()
                .and_then(|name| environment.context.get(name))
                .is_some_and(|binding| binding.span == outcome.span)
        };
        let live_sections =
            outcomes.iter().filter(is_final).filter(|outcome| outcome.lazy.is_some() && outcome.section().is_some());
        let mut starting: Vec<(Name, Span)> =
            live_sections.filter_map(|outcome| Some((outcome.name.clone()?, outcome.span))).collect();
        if let Manner::File { name, reload: true } = manner {
            let earlier = self.files.live_names(name);
            let deleted = earlier.iter().filter(|(name, _)| starting.iter().all(|kept| kept.0 != *name));
            for (name, span) in deleted.rev() {
                plan.next.loops.retain(|looping| looping != name);
                let is_left_over = environment.context.get(name).is_some_and(|binding| binding.span == *span);
                if is_left_over && environment.context.dependents([name]).is_empty() {
                    environment.forget(name);
                }
            }
            // A loop that was stopped by hand starts again only if its own text has changed.
            starting
                .retain(|(_, span)| earlier.iter().all(|old| self.sources.slice(old.1) != self.sources.slice(*span)));
        }
        starting.retain(|(name, _)| !plan.next.loops.contains(name));
        plan.next.loops.extend(starting.into_iter().map(|(name, _)| name));
    }

    /// Queues the sections that are to play once, and gives their places among the outcomes.
    fn choose_sections(&self, plan: &mut Plan, outcomes: &[Outcome], manner: &Manner) -> Result<Vec<usize>> {
        let loops = |outcome: &Outcome| outcome.name.as_ref().is_some_and(|name| plan.next.loops.contains(name));
        let candidates = outcomes
            .iter()
            .enumerate()
            .filter(|(_, outcome)| outcome.lazy.is_none() && outcome.section().is_some() && !loops(outcome));
        let mut candidates = candidates.filter(|(_, outcome)| self.autoplay || outcome.name.is_none());
        let chosen: Vec<_> = match manner {
            Manner::Typed => candidates.collect(),
            Manner::Pasted { quiet } => candidates.next_back().filter(|_| !quiet).into_iter().collect(),
            Manner::File { reload, .. } => {
                let is_new = || !reload || !self.means_the_same(&plan.next.environment, &"main".into());
                candidates
                    .rfind(|(_, outcome)| outcome.name.as_deref() == Some("main"))
                    .filter(|_| is_new())
                    .into_iter()
                    .collect()
            }
        };
        chosen.iter().try_for_each(|(_, outcome)| queue(plan, outcome))?;
        Ok(chosen.into_iter().map(|(index, _)| index).collect())
    }

    pub(super) fn describe_outcomes(&self, outcomes: &[Outcome], played: &[usize], committed: &Committed) -> String {
        let lines = outcomes.iter().enumerate().map(|(index, outcome)| {
            let queued = played.binary_search(&index).ok().and_then(|place| committed.queued.get(place));
            let looped = committed.loops.iter().find(|started| Some(&started.0) == outcome.name.as_ref());
            let is_looping = outcome.name.as_ref().is_some_and(|name| self.now.loops.contains(name));
            let remark = match (queued, looped, outcome.section().and_then(|value| value.section().ok())) {
                (Some((score, start)), ..) => format!("  ({}, plays at {start})", beats(score.length)),
                (_, Some((_, score, swaps)), _) => {
                    format!(
                        "  ({}, {} {})",
                        beats(score.length),
                        if *swaps { "swaps in at" } else { "loops from" },
                        committed.next_bar
                    )
                }
                (.., Some(section)) => {
                    format!("  ({}{})", beats(section.length()), if is_looping { ", loops as before" } else { "" })
                }
                _ => String::new(),
            };
            self.describe(outcome.name.as_deref(), outcome.lazy.as_deref(), outcome.result.as_ref()) + &remark
        });
        let followers = committed
            .loops
            .iter()
            .map(|started| &started.0)
            .filter(|&name| outcomes.iter().all(|outcome| outcome.name.as_ref() != Some(name)));
        lines
            .chain(listed(followers).map(|names| format!("{names}: changed from {}", committed.next_bar)))
            .collect::<Vec<_>>()
            .join("\n")
    }

    /// `name : Type = value`, or `value : Type`.
    pub(super) fn describe(&self, name: Option<&str>, lazy: Option<&Lazy>, result: Option<&(Value, Type)>) -> String {
        match (name, result, lazy.map(|lazy| &*lazy.declaration)) {
            (Some(name), Some((value, ty)), _) => {
                format!("{name} : {ty} = {}", Printer::shortened(value, *ty, VALUE_WIDTH))
            }
            (None, Some((value, ty)), _) => format!("{} : {ty}", Printer::shortened(value, *ty, VALUE_WIDTH)),
            (.., Some(declaration)) => {
                let body: Vec<_> =
                    self.sources.slice(declaration.body.span).split_whitespace().take(VALUE_WIDTH).collect();
                let (name, body) = (&declaration.name.name, shorten(&body.join(" "), VALUE_WIDTH));
                let Form::Function(parameters) = &declaration.form else { return format!("live {name} = {body}") };
                let parameters: Vec<_> = parameters.iter().map(|parameter| &*parameter.name).collect();
                format!("{name}({}) : function = {body}", parameters.join(", "))
            }
            _ => String::new(),
        }
    }

    fn describe_load(
        &self,
        file: &str,
        reload: bool,
        count: usize,
        committed: &Committed,
        loops_before: &[Name],
    ) -> String {
        let stopped = loops_before.iter().filter(|name| !self.now.loops.contains(name));
        let started =
            |swaps: bool| listed(committed.loops.iter().filter(|started| started.2 == swaps).map(|started| &started.0));
        let changes = [("starting", started(false)), ("swapping", started(true)), ("stopping", listed(stopped))];
        let changes = changes
            .into_iter()
            .filter_map(|(verb, names)| Some(format!("; {verb} {} at {}", names?, committed.next_bar)));
        let main =
            committed.queued.iter().map(|(score, start)| format!("; main ({}) plays at {start}", beats(score.length)));
        let rest: String = changes.chain(main).collect();
        format!("{} {file}: {}{rest}", if reload { "reloaded" } else { "loaded" }, counted(count, "declaration"))
    }
}

pub(super) fn queue(plan: &mut Plan, outcome: &Outcome) -> Result<()> {
    if let Some((value, ty)) = &outcome.result {
        let compiled = lay_out(value, *ty, outcome.span)?;
        plan.warnings.extend(compiled.warnings);
        plan.queued.push((outcome.name.clone(), Arc::new(compiled.score)));
    }
    Ok(())
}

pub(super) fn beats(length: Time) -> String {
    let (_, parts) = length.ratio(Time::BEAT);
    if parts > 16 { format!("{:.2} beats", length.as_beats()) } else { counted(length, "beat") }
}

pub(super) fn listed<'a>(names: impl IntoIterator<Item = &'a Name>) -> Option<String> {
    let names: Vec<&str> = names.into_iter().map(|name| &**name).collect();
    (!names.is_empty()).then(|| names.join(", "))
}
