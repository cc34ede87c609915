//! One version of a loop, and its passes.

use std::cell::RefCell;
use std::sync::Arc;

use super::chain::ChainPiece;
use super::ramps::{RampStarts, Unmoved};

use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Gravity, Result};
use crate::base::source::Span;
use crate::base::words::counted;
use crate::language::eval::{Evaluator, Extent, Inputs, Sigma, Usage, Value};

use crate::language::types::Code;
use crate::music::{Budget, Knobs, Name, Time};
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
    /// How it is written.
    pub chain: Arc<[ChainPiece]>,
    /// Its code ends with the steps of `:all`.
    pub has_all_steps: bool,
    /// As they were known at its entry.
    pub ramps: RampStarts,
    pub unmoved: Unmoved,
    pub budget: Budget,
}

/// What the stage tells a pass.
#[derive(Clone, Copy)]
pub struct Readings<'a> {
    pub knobs: &'a Knobs,
    pub ramps: &'a RampStarts,
}

impl<'a> Readings<'a> {
    pub fn new(knobs: &'a Knobs, ramps: Option<&'a RampStarts>) -> Readings<'a> {
        static NO_RAMPS: RampStarts = RampStarts::NONE;
        Readings { knobs, ramps: ramps.unwrap_or(&NO_RAMPS) }
    }
}

#[derive(Clone)]
pub struct Pass {
    pub score: Result<Arc<Score>>,
    pub usage: Usage,
    pub knobs: Arc<Knobs>,
    /// Those that it has read.
    pub ramps: RampStarts,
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
    /// Whether it would come out the same with these. It is the pass of that `cycle`.
    pub fn is_fresh(&self, cycle: i64, Readings { knobs, ramps }: Readings) -> bool {
        (self.usage.knobs == 0 || self.knobs.differing(knobs, self.usage.knobs).next().is_none())
            && self.ramps.agree_with(ramps, cycle)
    }
}

/// How many bars of a pattern are tried, from the one where it enters.
const TRIED_BARS: i64 = 16;

type LaidOut = (Arc<Score>, Vec<Diagnostic>);

impl Recipe {
    /// With its warnings. Its value may be `known` already.
    fn pass(
        &self,
        cycle: i64,
        known: Option<(Value, Usage)>,
        readings: Readings,
        cancel: &Cancel,
    ) -> (Pass, Vec<Diagnostic>) {
        let inputs = Inputs { cycle, knobs: *readings.knobs, ..self.inputs };
        let ramps = RefCell::new(RampStarts::default());
        let ramp_start = |place: Span| {
            let id = self.unmoved.ramp_at(place);
            let start = readings.ramps.of(id, cycle);
            ramps.borrow_mut().note(id, start);
            start
        };
        let mut evaluator = Evaluator::new(&self.sigma, &inputs, cancel, Some(&self.name));
        evaluator.ramp_start = Some(&ramp_start);
        if self.has_all_steps {
            evaluator.use_other_chance();
        }
        let value = match known {
            Some((value, usage)) => {
                evaluator.usage = usage;
                Ok(value)
            }
            None => evaluator.eval(&self.code),
        };
        let (score, warnings) = match value.and_then(|value| self.lay_out(&value, &mut evaluator)) {
            Ok((score, warnings)) => (Ok(score), warnings),
            Err(error) => (Err(error.or_at(self.span)), Vec::new()),
        };
        (Pass { score, usage: evaluator.usage, knobs: Arc::new(inputs.knobs), ramps: ramps.take() }, warnings)
    }

    pub fn make(&self, cycle: i64, knobs: &Knobs, cancel: &Cancel) -> Pass {
        self.make_from(cycle, Readings { knobs, ramps: &self.ramps }, cancel)
    }

    pub fn make_from(&self, cycle: i64, readings: Readings, cancel: &Cancel) -> Pass {
        let _charging = self.budget.charge();
        self.pass(cycle, None, readings, cancel).0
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
        let known = known.filter(|(_, usage)| !usage.ramps);
        let known = |cycle: i64| known.clone().filter(|(_, usage)| cycle == 0 || !usage.cycle && !usage.chance);
        let (mut first, warnings) =
            recipe.pass(first_cycle, known(first_cycle), Readings { knobs, ramps: &recipe.ramps }, cancel);
        let (mut opening, mut ramps) = (Some((first.clone(), warnings)), recipe.ramps.clone());
        let mut trial = Trial::default();
        for (cycle, bars) in (first_cycle..first_cycle + tried).zip(0..) {
            let later = || recipe.pass(cycle, known(cycle), Readings { knobs, ramps: &ramps }, cancel);
            let (pass, warnings) = opening.take().unwrap_or_else(later);
            first.usage.add_knobs(pass.usage);
            ramps.note_all(&pass.ramps);
            match pass.score {
                Ok(score) => trial.note(score, warnings),
                Err(error) if is_excused(cycle) => {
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
        let Trial { first_score, warnings, was_excused } = trial;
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
