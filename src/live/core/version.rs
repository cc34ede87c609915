//! One version of a loop, and its passes.

use std::sync::Arc;

use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Span;
use crate::base::words::counted;
use crate::language::eval::{Evaluator, Extent, Inputs, Knobs, Sigma, Usage, Value};
use crate::language::types::Code;
use crate::music::{Budget, Metre, Name, Time};
use crate::sequence::score::{ChannelPool, Pace, Score, lower, lower_bar};

/// Everything that a pass is made from, as it was when the loop was last changed.
pub struct Recipe {
    pub name: Name,
    pub code: Code,
    pub sigma: Sigma,
    pub is_pattern: bool,
    pub seed: i64,
    /// As it was then. The transport fits a pattern to any other.
    pub metre: Metre,
    pub span: Span,
    pub budget: Budget,
}

#[derive(Clone)]
pub struct Pass {
    pub score: Result<Arc<Score>>,
    pub usage: Usage,
    pub knobs: Knobs,
}

pub struct Version {
    pub recipe: Recipe,
    /// The pass by which the entry was checked, and its cycle.
    pub first: Pass,
    pub first_cycle: i64,
    pub first_score: Arc<Score>,
}

impl Pass {
    /// Whether it would come out the same with these controllers.
    pub fn is_fresh(&self, knobs: &Knobs) -> bool {
        self.usage.knobs == 0 || self.knobs.changes(knobs, self.usage.knobs).next().is_none()
    }
}

/// How many bars of a pattern are tried, from the one where it enters.
const TRIED_BARS: i64 = 16;

type LaidOut = (Arc<Score>, Vec<Diagnostic>);

impl Recipe {
    /// Its value may be `known` already.
    fn pass(
        &self,
        cycle: i64,
        known: Option<(Value, Usage)>,
        knobs: &Knobs,
        cancel: &Cancel,
    ) -> (Result<LaidOut>, Usage) {
        let inputs = Inputs { seed: self.seed, cycle, knobs: *knobs, metre: self.metre };
        let mut evaluator = Evaluator::new(&self.sigma, &inputs, cancel, Some(&self.name));
        let value = match known {
            Some((value, usage)) => {
                evaluator.usage = usage;
                Ok(value)
            }
            None => evaluator.eval(&self.code),
        };
        let laid_out = value.and_then(|value| self.lay_out(&value, &mut evaluator));
        (laid_out.map_err(|error| error.or_at(self.span)), evaluator.usage)
    }

    fn lay_out(&self, value: &Value, evaluator: &mut Evaluator) -> Result<LaidOut> {
        let (score, warnings) = if self.is_pattern {
            let pattern = evaluator.as_pattern(value, self.span)?;
            lower_bar(
                &evaluator.excerpt(&pattern, Extent::Pass)?,
                if pattern.metre().is_some() { Pace::OwnBars } else { Pace::Bars },
            )?
        } else {
            lower(&value.section()?)?
        };
        if score.length < Time::TICK {
            return Err(Diagnostic::error(format!("the loop `{}` has no length", self.name))
                .hint("give it a note or a rest: `[]!100` is four beats of silence"));
        }
        ChannelPool::assign_alone(&score)?;
        Ok((Arc::new(score), warnings))
    }
}

impl Version {
    /// Tries a section at cycle 0, where its value may be `known` already, and a pattern from bar `count` on. Gives
    /// any warnings too.
    pub fn new(
        recipe: Recipe,
        known: Option<(Value, Usage)>,
        count: i64,
        knobs: &Knobs,
        cancel: &Cancel,
    ) -> Result<(Version, Vec<Diagnostic>)> {
        let (first_cycle, tried) = if recipe.is_pattern { (count, TRIED_BARS) } else { (0, 1) };
        let known = |cycle: i64| known.clone().filter(|(_, usage)| cycle == 0 || !usage.cycle && !usage.chance);
        let (laid_out, usage) = recipe.pass(first_cycle, known(first_cycle), knobs, cancel);
        let (first_score, warnings) = laid_out?;
        let mut first = Pass { score: Ok(Arc::clone(&first_score)), usage, knobs: *knobs };
        for cycle in first_cycle + 1..first_cycle + tried {
            let (laid_out, usage) = recipe.pass(cycle, known(cycle), knobs, cancel);
            laid_out.map_err(|error| error.in_case(&format!("{} later", counted(cycle - first_cycle, "bar"))))?;
            first.usage.knobs |= usage.knobs;
        }
        Ok((Version { recipe, first, first_cycle, first_score }, warnings))
    }

    pub fn name(&self) -> &Name {
        &self.recipe.name
    }

    /// An evaluation that read nothing that can change gives the same every time.
    pub fn is_constant(&self) -> bool {
        let Usage { cycle, chance, knobs, .. } = self.first.usage;
        !cycle && !chance && knobs == 0
    }

    pub fn make(&self, cycle: i64, knobs: &Knobs, cancel: &Cancel) -> Pass {
        let _charging = self.recipe.budget.charge();
        let (laid_out, usage) = self.recipe.pass(cycle, None, knobs, cancel);
        Pass { score: laid_out.map(|laid_out| laid_out.0), usage, knobs: *knobs }
    }
}
