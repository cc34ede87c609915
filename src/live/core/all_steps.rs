//! `:all`: steps that every loop is put through.

use std::sync::Arc;

use super::arguments::Call;
use super::{Core, HistoryStep, Plan, Refusal, Verdict, Version};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{Span, shorten};
use crate::language::syntax::ast::{Expr, ExprKind};
use crate::language::syntax::{parse_entry, parse_steps};
use crate::language::types::{Checked, Checker};
use crate::music::Name;

/// A step that fits neither of these, nor any loop, is a slip.
const SAMPLES: [&str; 2] = ["sample = \"1\"", "sample = |:: 1!100 |"];

pub struct AllSteps {
    /// A pipe, with nothing before its steps.
    pipe: Expr,
    pub reads: Vec<Name>,
}

impl AllSteps {
    pub fn span(&self) -> Span {
        self.pipe.span
    }

    pub fn applied(&self, checker: &mut Checker, music: Checked) -> Result<Checked> {
        let ExprKind::Pipe(_, steps) = &self.pipe.kind else { return Ok(music) };
        steps.iter().try_fold(music, |music, step| checker.step(music, step))
    }
}

impl Core {
    pub fn set_all(&mut self, call: &Call) -> Verdict<Plan> {
        let mut plan = self.plan();
        plan.next.lineup.all = (call.argument != "off").then(|| self.read_steps(call)).transpose()?;
        self.follow_changes(&mut plan, &[], call.source.whole())?;
        // Those of the loops' own texts were given when they were entered.
        plan.warnings.retain(|warning| warning.span().is_none_or(|span| span.start >= call.source.whole().start));
        if let Some(steps) = plan.next.lineup.all.as_deref().filter(|_| plan.unfitted.len() == self.loop_count()) {
            self.try_on_samples(steps)?;
        }
        if self.now.lineup.all.is_some() || plan.next.lineup.all.is_some() {
            plan.step = HistoryStep::New;
        }
        Ok(plan.answering(|core, _, placed| match core.all_steps() {
            Some(steps) => format!("every loop goes through {steps} from {}", placed.next_bar),
            None => format!("the loops are as they were declared from {}", placed.next_bar),
        }))
    }

    fn read_steps(&self, call: &Call) -> Result<Arc<AllSteps>> {
        let pipe = parse_steps(call.source, call.expression_offset.unwrap_or(call.source.text.len()))?;
        let reads = self.context().mentions(&pipe, &[]).into_iter().map(|read| read.name).collect();
        Ok(Arc::new(AllSteps { pipe, reads }))
    }

    fn try_on_samples(&mut self, steps: &AllSteps) -> Verdict {
        let mut first = None;
        for sample in SAMPLES {
            // Under a name that the step does not read.
            let name =
                format!("{}_", steps.reads.iter().map(|read| &**read).max_by_key(|read| read.len()).unwrap_or("a"));
            let source = self.add_source(":all", sample.replace("sample", &name), 1)?;
            let inputs = self.inputs();
            let ran = self.now.environment.run(parse_entry(&source, 0), self.surroundings(&inputs));
            let recipe =
                self.recipe(&ran.map_err(Refusal)?.environment, &name.into(), inputs, Default::default(), Some(steps));
            match recipe.and_then(|recipe| Version::new(recipe, None, 0, &self.knobs, &self.cancel, &|_| false)) {
                Ok(_) => return Ok(()),
                Err(error) => first = first.or(Some(error)),
            }
        }
        Err(first.unwrap_or_else(Diagnostic::interrupted).into())
    }

    /// In backquotes.
    pub fn all_steps(&self) -> Option<String> {
        let steps = self.now.lineup.all.as_ref()?;
        Some(format!("`{}`", shorten(self.sources.slice(steps.span()), 60)))
    }

    /// Whether the plan leaves the steps, and all that they read, as they are.
    pub(super) fn keeps_all_steps(&self, plan: &Plan) -> bool {
        match (&self.now.lineup.all, &plan.next.lineup.all) {
            (Some(old), Some(new)) => {
                Arc::ptr_eq(old, new) && old.reads.iter().all(|read| self.means_the_same(&plan.next.environment, read))
            }
            (old, new) => old.is_none() && new.is_none(),
        }
    }
}
