//! One version of a loop, and its passes.

use std::sync::Arc;

use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Span;
use crate::language::eval::{Inputs, Knobs, Machine, Sigma, Usage, Value};
use crate::language::types::Code;
use crate::music::{Budget, Name, Time};
use crate::sequence::score::{ChannelPool, Score, lower};

/// Everything that a pass is made from, as it was when the loop was last changed.
pub struct Recipe {
    pub name: Name,
    pub code: Code,
    pub sigma: Sigma,
    pub seed: i64,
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
    /// The pass by which the entry was checked.
    pub first: Pass,
    pub first_score: Arc<Score>,
}

impl Pass {
    /// Whether it would come out the same with these controllers.
    pub fn is_fresh(&self, knobs: &Knobs) -> bool {
        self.usage.knobs == 0 || self.knobs.changes(knobs, self.usage.knobs).next().is_none()
    }
}

impl Recipe {
    fn evaluate(&self, cycle: i64, knobs: &Knobs, cancel: &Cancel) -> (Result<Value>, Usage) {
        let inputs = Inputs { seed: self.seed, cycle, knobs: *knobs };
        let mut machine = Machine::new(&self.sigma, &inputs, cancel, Some(&self.name));
        (machine.eval(&self.code), machine.usage)
    }

    fn lay_out(&self, value: Result<Value>) -> Result<(Arc<Score>, Vec<Diagnostic>)> {
        let laid_out = || {
            let (score, warnings) = lower(&value?.section()?)?;
            if score.length < Time::TICK {
                return Err(Diagnostic::error(format!("the loop `{}` has no length", self.name))
                    .hint("give it a note or a rest: `[]!100` is four beats of silence"));
            }
            ChannelPool::seat_alone(&score)?;
            Ok((Arc::new(score), warnings))
        };
        laid_out().map_err(|error: Diagnostic| error.or_at(self.span))
    }
}

impl Version {
    /// Tries the recipe at cycle 0, where its value may be `known` already. Gives any warnings too.
    pub fn new(
        recipe: Recipe,
        known: Option<(Value, Usage)>,
        knobs: &Knobs,
        cancel: &Cancel,
    ) -> Result<(Version, Vec<Diagnostic>)> {
        let (value, usage) = match known {
            Some((value, usage)) => (Ok(value), usage),
            None => recipe.evaluate(0, knobs, cancel),
        };
        let (first_score, warnings) = recipe.lay_out(value)?;
        let first = Pass { score: Ok(Arc::clone(&first_score)), usage, knobs: *knobs };
        Ok((Version { recipe, first, first_score }, warnings))
    }

    pub fn name(&self) -> &Name {
        &self.recipe.name
    }

    /// An evaluation that read nothing that can change gives the same every time.
    pub fn is_constant(&self) -> bool {
        let Usage { cycle, chance, knobs } = self.first.usage;
        !cycle && !chance && knobs == 0
    }

    pub fn make(&self, cycle: i64, knobs: &Knobs, cancel: &Cancel) -> Pass {
        let _charging = self.recipe.budget.charge();
        let (value, usage) = self.recipe.evaluate(cycle, knobs, cancel);
        Pass { score: self.recipe.lay_out(value).map(|laid_out| laid_out.0), usage, knobs: *knobs }
    }
}
