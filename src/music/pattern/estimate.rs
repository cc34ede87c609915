//! Refusing a very long stretch of a pattern at once, from what some of its bars cost.

use super::render::{Cost, Excerpt};
use super::{Frac, Pattern};
use crate::base::diagnostic::Result;
use crate::base::limits;
use crate::music::check_weight;

/// A shorter stretch is simply worked out.
const FEWEST_BARS: i64 = 32;
const FIRST_SAMPLES: usize = 4;
const MOST_SAMPLES: usize = 128;
/// Sampling ends once it has taken so many steps.
const SAMPLING_STEPS: u64 = limits::STEPS / 50;

impl Pattern {
    /// What the bar after `bar` adds to it, which leaves out all that is needed only at a start.
    fn cost_after(&self, bar: i64, excerpt: &Excerpt) -> Option<Cost> {
        let from = excerpt.from + Frac::whole(bar);
        let cost = |bars: i64| self.cost_of(Excerpt { from, length: excerpt.bar.times(bars), ..*excerpt }).ok();
        let (one, two) = cost(1).zip(cost(2))?;
        Some(Cost { steps: two.steps.saturating_sub(one.steps), weight: two.weight.saturating_sub(one.weight) })
    }

    /// An error if so many `bars` are well past a limit. Nearer to one, only working them all out can tell.
    pub(super) fn check_estimate(&self, bars: i64, excerpt: &Excerpt) -> Result<()> {
        if bars < FEWEST_BARS {
            return Ok(());
        }
        let whole = |cost: u64| cost.saturating_mul(bars as u64);
        let is_heavy =
            |cost: &Cost| whole(cost.steps) > limits::STEPS || whole(cost.weight as u64) > limits::ITEMS as u64;
        let mut samples: Vec<Cost> = Vec::new();
        for index in 0..MOST_SAMPLES.min(bars as usize / 4) {
            let is_spent = samples.iter().map(|cost| cost.steps).sum::<u64>() > SAMPLING_STEPS;
            if index >= FIRST_SAMPLES && (is_spent || !samples.iter().any(is_heavy)) {
                break;
            }
            // By the golden ratio, with which no pattern's period keeps step.
            let place = (index as f64 * 0.618_033_988_749_895).fract() * (bars - 2) as f64;
            samples.push(self.cost_after(place as i64, excerpt).unwrap_or_default());
        }
        // The dearest bar may be a rare one, and the rest may err by a fifth.
        let estimate = |of: fn(&Cost) -> u64| {
            let sum = samples.iter().map(of).sum::<u64>() - samples.iter().map(of).max().unwrap_or(0);
            whole(sum) / (samples.len() as u64 - 1) / 5 * 4
        };
        check_weight(estimate(|cost| cost.weight as u64) as usize)?;
        if estimate(|cost| cost.steps) > limits::STEPS { Err(super::query::too_many_steps()) } else { Ok(()) }
    }
}
