//! Entries of declarations and expressions.

use super::describe::{describe_load, describe_outcomes};
use super::plan::Step;
use super::{Core, Plan, Verdict};
use crate::base::diagnostic::Result;
use crate::base::source::Source;
use crate::language::environment::{self, Outcome};
use crate::language::syntax::{parse_entry, parse_program};
use crate::language::types::Binding;

/// How code arrived, which decides which of its sections play.
#[derive(Debug, Clone)]
pub enum Manner {
    Typed,
    /// In a quiet paste, no section is played.
    Pasted {
        quiet: bool,
    },
    /// A reload is one by `:watch`.
    File {
        name: String,
        reload: bool,
    },
}

impl Core {
    pub fn enter_code(&self, source: &Source, manner: &Manner) -> Verdict<Plan> {
        let parsed = if let Manner::File { .. } = manner { parse_program(source) } else { parse_entry(source, 0) };
        let mut plan = self.run(self.plan(), parsed)?;
        self.choose_loops(&mut plan, manner);
        let declared: Vec<_> = plan.outcomes.iter().filter_map(|outcome| outcome.name().cloned()).collect();
        self.follow_changes(&mut plan, &declared, source.whole())?;
        let played = self.choose_sections(&mut plan, manner)?;
        if !declared.is_empty() {
            plan.step = Step::New;
        }
        Ok(match manner.clone() {
            Manner::File { name, reload } => {
                plan.file = Some(name.clone());
                plan.answering(move |_, outcomes, placed| describe_load(&name, reload, outcomes.len(), placed))
            }
            _ => plan.answering(move |core, outcomes, placed| describe_outcomes(core, outcomes, &played, placed)),
        })
    }

    fn choose_loops(&self, plan: &mut Plan, manner: &Manner) {
        let context = &plan.next.environment.context;
        let live_sections =
            plan.outcomes.iter().filter(|outcome| outcome.lazy().is_some() && outcome.section().is_some());
        let is_final = |binding: &Binding| context.get(&binding.name).is_some_and(|last| last.id == binding.id);
        let mut starting: Vec<_> =
            live_sections.filter_map(|outcome| outcome.binding.clone()).filter(is_final).collect();
        if let Manner::File { name, reload: true } = manner {
            self.follow_save(plan, name, &mut starting);
        }
        for binding in starting {
            plan.next.lineup.start(&binding.name);
        }
    }

    /// Queues the sections that are to play once, and gives their places among the outcomes.
    fn choose_sections(&self, plan: &mut Plan, manner: &Manner) -> Result<Vec<usize>> {
        let may_play = |outcome: &Outcome| {
            let is_wanted =
                outcome.name().is_none_or(|name| self.preferences.autoplay && !plan.next.lineup.loops(name));
            is_wanted && outcome.lazy().is_none() && outcome.section().is_some()
        };
        let mut candidates = (0..plan.outcomes.len()).filter(|&index| may_play(&plan.outcomes[index]));
        let chosen: Vec<_> = match manner {
            Manner::Typed => candidates.collect(),
            Manner::Pasted { quiet } => candidates.next_back().filter(|_| !quiet).into_iter().collect(),
            Manner::File { reload, .. } => {
                let main = candidates.rfind(|&index| plan.outcomes[index].name().is_some_and(|name| &**name == "main"));
                let is_new = || !reload || !self.means_the_same(&plan.next.environment, &"main".into());
                main.filter(|_| is_new()).into_iter().collect()
            }
        };
        chosen.iter().try_for_each(|&index| plan.queue(index))?;
        Ok(chosen)
    }

    /// Which of several pieces of code is the last to have a section that plays once. Only types are looked at, since
    /// the commands between them have not run yet.
    pub fn last_with_a_section<'a>(&mut self, pieces: impl Iterator<Item = (usize, &'a str)>) -> Option<usize> {
        let (mut environment, inputs) = (self.now.environment.clone(), self.inputs());
        let mut found = None;
        for (index, text) in pieces {
            let parsed = parse_entry(&*self.sources.add("", text.to_owned(), 1).ok()?, 0);
            let steps = environment.check_all(parsed.statements, self.surroundings(&inputs), &mut Vec::new());
            if steps.iter().any(environment::Step::plays_once) {
                found = Some(index);
            }
        }
        found
    }
}
