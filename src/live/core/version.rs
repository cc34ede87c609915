//! One version of a loop, and its passes.

use std::sync::Arc;

use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Gravity, Result};
use crate::base::source::Span;
use crate::base::words::counted;
use crate::language::eval::{Evaluator, Extent, Inputs, Knobs, Sigma, Usage, Value};
use crate::language::types::Code;
use crate::music::{Budget, Name, Time};
use crate::sequence::score::{ChannelPool, Pace, Score, lower, lower_bar};

/// Everything that a pass is made from, as it was when the loop was last changed.
pub struct Recipe {
    pub name: Name,
    pub code: Code,
    pub sigma: Sigma,
    pub is_pattern: bool,
    /// But for the cycle and the knobs. The transport fits a pattern to any other metre.
    pub inputs: Inputs,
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
    /// `None` if every pass that was tried has failed.
    pub first_score: Option<Arc<Score>>,
    /// Some pass that was tried has failed, through no fault of the entry.
    pub was_excused: bool,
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
        let inputs = Inputs { cycle, knobs: *knobs, ..self.inputs };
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

    pub fn make(&self, cycle: i64, knobs: &Knobs, cancel: &Cancel) -> Pass {
        let _charging = self.budget.charge();
        let (laid_out, usage) = self.pass(cycle, None, knobs, cancel);
        Pass { score: laid_out.map(|laid_out| laid_out.0), usage, knobs: *knobs }
    }

    fn lay_out(&self, value: &Value, evaluator: &mut Evaluator) -> Result<LaidOut> {
        let (score, warnings) = if self.is_pattern {
            let pattern = evaluator.as_pattern(value, self.span)?;
            let pace = if evaluator.has_own_metre(&pattern) { Pace::OwnBars } else { Pace::Bars };
            lower_bar(&evaluator.excerpt(&pattern, Extent::Pass)?, pace, &self.inputs)?
        } else {
            lower(&value.section()?, &self.inputs)?
        };
        if score.length < Time::TICK {
            return Err(Diagnostic::error(format!("the loop `{}` has no length", self.name))
                .hint("give it a note or a rest: `[]!100` is four beats of silence"));
        }
        ChannelPool::assign_alone(&score)?;
        Ok((Arc::new(score), warnings))
    }
}

/// What trying a version's first passes has found.
#[derive(Default)]
struct Trial {
    first_score: Option<Arc<Score>>,
    warnings: Vec<Diagnostic>,
    knobs_read: u128,
    was_excused: bool,
}

impl Trial {
    fn note(&mut self, score: Arc<Score>, mut warnings: Vec<Diagnostic>) {
        self.first_score.get_or_insert(score);
        warnings.retain(|new| self.warnings.iter().all(|known| known.span() != new.span()));
        self.warnings.extend(warnings);
    }
}

impl Version {
    /// Tries a section at cycle 0, where its value may be `known` already, and a pattern from bar `count` on. Gives
    /// any warnings too. A cycle that `is_excused` may fail.
    pub fn new(
        recipe: Recipe,
        known: Option<(Value, Usage)>,
        count: i64,
        knobs: &Knobs,
        cancel: &Cancel,
        is_excused: &dyn Fn(i64) -> bool,
    ) -> Result<(Version, Vec<Diagnostic>)> {
        let (first_cycle, tried) = if recipe.is_pattern { (count, TRIED_BARS) } else { (0, 1) };
        let known = |cycle: i64| known.clone().filter(|(_, usage)| cycle == 0 || !usage.cycle && !usage.chance);
        let (laid_out, usage) = recipe.pass(first_cycle, known(first_cycle), knobs, cancel);
        let score = laid_out.as_ref().map(|laid_out| Arc::clone(&laid_out.0)).map_err(Diagnostic::clone);
        let first = Pass { score, usage, knobs: *knobs };
        let later = (first_cycle + 1..first_cycle + tried).map(|cycle| recipe.pass(cycle, known(cycle), knobs, cancel));
        let mut trial = Trial { knobs_read: usage.knobs, ..Trial::default() };
        for ((laid_out, usage), bars) in [(laid_out, usage)].into_iter().chain(later).zip(0..) {
            trial.knobs_read |= usage.knobs;
            match laid_out {
                Ok((score, warnings)) => trial.note(score, warnings),
                Err(error) if is_excused(first_cycle + bars) => {
                    trial.was_excused = true;
                    // Each bar would take as long to reach the same limit.
                    if error.kind() == Gravity::Fatal {
                        break;
                    }
                }
                Err(error) if bars == 0 => return Err(error),
                Err(error) => return Err(error.in_case(&format!("{} later", counted(bars, "bar")))),
            }
        }
        let Trial { first_score, warnings, knobs_read, was_excused } = trial;
        let first = Pass { usage: Usage { knobs: knobs_read, ..usage }, ..first };
        Ok((Version { recipe, first, first_cycle, first_score, was_excused }, warnings))
    }

    pub fn name(&self) -> &Name {
        &self.recipe.name
    }

    /// An evaluation that read nothing that can change gives the same every time.
    pub fn is_constant(&self) -> bool {
        let Usage { cycle, chance, knobs, .. } = self.first.usage;
        !cycle && !chance && knobs == 0
    }
}
