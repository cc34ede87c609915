//! Entries of declarations and expressions.

use super::describe::{describe_load, describe_outcomes};
use super::loading::{Record, names_declared};
use super::{Core, HistoryStep, Plan, Verdict, edition};
use crate::base::diagnostic::Result;
use crate::base::source::Source;
use crate::language::environment::{self, Occasion, Outcome};
use crate::language::syntax::{METRE_IN_FORCE, parse_entry, parse_program};
use crate::language::types::Binding;
use crate::music::Name;
use std::sync::Arc;

/// How code arrived, which decides which of its sections play.
#[derive(Debug, Clone)]
pub enum Arrival {
    Typed,
    /// In a quiet paste, no section is played.
    Pasted {
        quiet: bool,
    },
    File {
        name: String,
        loading: Loading,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Loading {
    /// Over all the names that there are.
    OnTop,
    /// In place of the file's last version.
    Afresh,
    /// The same, but only what has changed starts to play.
    Saved,
}

impl Plan {
    /// The live sections that it declares, but for those that it goes on to declare again.
    fn live_sections(&self) -> Vec<Binding> {
        let live = self.outcomes.iter().filter(|outcome| outcome.lazy().is_some() && outcome.section().is_some());
        let context = &self.next.environment.context;
        let is_final = |binding: &Binding| context.get(&binding.name).is_some_and(|last| last.id == binding.id);
        live.filter_map(|outcome| outcome.binding.clone()).filter(is_final).collect()
    }
}

impl Core {
    pub fn enter_code(&self, source: &Source, arrival: &Arrival) -> Verdict<Plan> {
        let (mut plan, mut changed) = match arrival {
            Arrival::File { name, loading } => self.run_file(source, name, *loading)?,
            Arrival::Typed | Arrival::Pasted { .. } => {
                let occasion = if let Arrival::Typed = arrival { Occasion::Typed } else { Occasion::Pasted };
                let mut plan = self.run_on(occasion, self.plan(), parse_entry(source, 0))?;
                for binding in plan.live_sections() {
                    plan.next.lineup.start(&binding.name);
                }
                (plan, Vec::new())
            }
        };
        changed.extend(plan.outcomes.iter().filter_map(|outcome| outcome.name().cloned()));
        self.note_declared_timing(&mut plan, &changed, arrival);
        self.follow_changes(&mut plan, &changed, source.whole())?;
        if plan.changes_bars {
            self.follow_bars(&mut plan);
        }
        self.warn_of_stale_helpers(&mut plan);
        let played = self.choose_sections(&mut plan, arrival)?;
        if !changed.is_empty() {
            plan.step = HistoryStep::New;
        }
        Ok(match arrival.clone() {
            Arrival::File { name, loading } => plan.answering(move |_, outcomes, placed| {
                describe_load(&name, loading == Loading::Saved, outcomes.len(), placed)
            }),
            _ => plan.answering(move |core, outcomes, placed| describe_outcomes(core, outcomes, &played, placed)),
        })
    }

    /// Gives too the names of the file's last version that were taken away.
    fn run_file(&self, source: &Source, file: &str, loading: Loading) -> Verdict<(Plan, Vec<Name>)> {
        let mut plan = self.plan();
        let parsed = parse_program(source);
        let earlier = self.now.files.get(file).cloned().unwrap_or_default();
        let coming = names_declared(&parsed);
        let is_afresh = loading != Loading::OnTop && !self.edition().saves_on_top();
        let unloaded = if is_afresh { earlier.unload(&mut plan, &coming) } else { Vec::new() };
        let is_dropped = |name: &str| {
            self.context().resolve(name, None).is_some_and(|stated| !coming.contains(&stated.name))
                && plan.next.environment.context.resolve(name, None).is_none()
        };
        let drops_tempo = is_dropped("bpm");
        let drops_metre = is_dropped(METRE_IN_FORCE);
        if drops_tempo {
            plan.next.lineup.drop_tempo();
        }
        if drops_metre {
            plan.next.lineup.drop_metre();
            plan.coming_bar.metre = plan.next.lineup.new_metre(&self.now.lineup).unwrap_or_default();
        }
        let mut record = Record::before(&plan, &coming, &earlier);
        let mut plan = self.run_on(if is_afresh { Occasion::Saved } else { Occasion::Pasted }, plan, parsed)?;
        let mut starting = plan.live_sections();
        if is_afresh {
            self.follow_save(&mut plan, &unloaded, &earlier, &mut record, &starting);
        } else if loading == Loading::Saved {
            edition::follow_save_on_top(&mut plan, &earlier.loops, &starting);
        }
        let main = plan.outcomes.iter().rfind(|outcome| outcome.name().is_some_and(|name| &**name == "main"));
        let has_main = main.is_some_and(|main| main.section().is_some());
        plan.stops_main = !has_main && unloaded.contains(&"main".into()) && self.edition().deleting_main_stops_it();
        if loading == Loading::Saved {
            self.keep_changed(&mut starting, &earlier);
            self.keep_unchanged_ramps(&mut plan);
        }
        for binding in starting {
            plan.next.lineup.start(&binding.name);
        }
        record.complete(&plan, self.edition());
        plan.next.files.insert_mut(file.to_owned(), Arc::new(record));
        Ok((plan, unloaded))
    }

    /// Queues the sections that are to play once, and gives their places among the outcomes.
    fn choose_sections(&self, plan: &mut Plan, arrival: &Arrival) -> Result<Vec<usize>> {
        let may_play = |outcome: &Outcome| {
            // A pattern is declared in silence, so that helpers can be. Only a file's `main` is meant to be heard.
            let is_silent = outcome.is_pattern() && !matches!(arrival, Arrival::File { .. });
            let is_wanted = outcome
                .name()
                .is_none_or(|name| self.preferences.autoplay && !is_silent && !plan.next.lineup.loops(name));
            is_wanted && outcome.lazy().is_none() && outcome.section().is_some()
        };
        let mut candidates = (0..plan.outcomes.len()).filter(|&index| may_play(&plan.outcomes[index]));
        let chosen: Vec<_> = match arrival {
            Arrival::Typed => candidates.collect(),
            Arrival::Pasted { quiet } => candidates.next_back().filter(|_| !quiet).into_iter().collect(),
            Arrival::File { loading, .. } => {
                let main = candidates.rfind(|&index| plan.outcomes[index].name().is_some_and(|name| &**name == "main"));
                let is_new =
                    || *loading != Loading::Saved || !self.means_the_same(&plan.next.environment, &"main".into());
                main.filter(|_| is_new()).into_iter().collect()
            }
        };
        for &index in &chosen {
            plan.queue(index, self)?;
        }
        Ok(chosen)
    }

    /// Which of several pieces of code is the last to have a section that plays once. Only types are looked at, since
    /// the commands between them have not run yet.
    pub fn last_with_a_section<'a>(&mut self, pieces: impl Iterator<Item = (usize, &'a str)>) -> Option<usize> {
        let mut environment = self.now.environment.clone();
        let inputs = self.inputs();
        let mut found = None;
        for (index, text) in pieces {
            let parsed = parse_entry(&*self.sources.add("", text.to_owned(), 1).ok()?, 0);
            let steps = environment.check_all(parsed.statements, self.surroundings(&inputs), &mut Vec::new());
            if steps.iter().any(environment::CheckedStatement::plays_once) {
                found = Some(index);
            }
        }
        found
    }
}
