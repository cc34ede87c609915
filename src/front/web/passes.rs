//! Evaluating the loops' passes ahead of their time, one after another, where there are no threads.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, Weak};

use super::bridge::wall_time;
use crate::base::cancel::Cancel;
use crate::base::locks::lock;
use crate::live::core::{Pass, RampStarts, Readings, Version};
use crate::live::stage::{PassMaker, StagedVersion};
use crate::music::Knobs;
use crate::sequence::score::Score;

/// How many passes are kept ready.
const AHEAD: i64 = 3;
/// In seconds: a pass that takes longer is given up, and its loop then leaves the others alone for a while.
const LONGEST: f64 = 1.0;
const TIME_OUT: f64 = 3.0;

struct PassOrders {
    version: Arc<Version>,
    first_wanted: i64,
    knobs: Knobs,
    ramps: RampStarts,
    ready: BTreeMap<i64, Pass>,
    idle_until: f64,
}

impl PassOrders {
    /// How far ahead the first pass is that it lacks.
    fn first_missing(&self, wall: f64) -> Option<i64> {
        let readings = Readings { knobs: &self.knobs, ramps: &self.ramps };
        let is_ready = |cycle: i64| self.ready.get(&cycle).is_some_and(|pass| pass.is_fresh(cycle, readings));
        (0..AHEAD).find(|ahead| wall >= self.idle_until && !is_ready(self.first_wanted + ahead))
    }
}

impl PassMaker for Arc<Mutex<PassOrders>> {
    fn order(&self, cycle: i64, Readings { knobs, ramps }: Readings) {
        let mut orders = lock(self);
        (orders.first_wanted, orders.knobs) = (cycle, *knobs);
        orders.ramps.clone_from(ramps);
        orders.ready.retain(|&own, _| (cycle - 1..cycle + AHEAD).contains(&own));
    }

    fn made(&self, cycle: i64) -> Option<Pass> {
        lock(self).ready.get(&cycle).cloned()
    }
}

#[derive(Default)]
pub struct PassQueue {
    loops: Mutex<Vec<Weak<Mutex<PassOrders>>>>,
    /// When the pass that is in hand was begun.
    in_hand: Mutex<Option<f64>>,
    cancel: Cancel,
}

impl PassQueue {
    pub fn admit(&self, staged: &StagedVersion) {
        let version = &staged.version;
        if !version.is_constant() && staged.maker.get().is_none() {
            let orders = Arc::new(Mutex::new(PassOrders {
                version: Arc::clone(version),
                first_wanted: version.first_cycle,
                knobs: *version.first.knobs,
                ramps: version.first.ramps.clone(),
                ready: [(version.first_cycle, version.first.clone())].into(),
                idle_until: 0.0,
            }));
            lock(&self.loops).push(Arc::downgrade(&orders));
            staged.maker.get_or_init(|| Box::new(orders));
        }
    }

    /// For how many seconds a pass has been in hand. It is cancelled if that is too long.
    pub fn supervise(&self, wall: f64) -> f64 {
        let spent = lock(&self.in_hand).map_or(0.0, |began| wall - began);
        self.cancel.set(spent > LONGEST);
        spent
    }

    /// Makes the most urgent pass, unless one is in hand already, and gives its score to `prepare`. Tells whether it did.
    pub fn make_next(&self, prepare: impl Fn(&Score)) -> bool {
        let wall = wall_time();
        let Some((ahead, orders)) = self.most_urgent(wall).filter(|_| lock(&self.in_hand).is_none()) else {
            return false;
        };
        let wish = lock(&orders);
        let (version, cycle, knobs, ramps) =
            (Arc::clone(&wish.version), wish.first_wanted + ahead, wish.knobs, wish.ramps.clone());
        drop(wish);
        *lock(&self.in_hand) = Some(wall);
        self.cancel.set(false);
        let pass = version.recipe.make_from(cycle, Readings { knobs: &knobs, ramps: &ramps }, &self.cancel);
        if self.cancel.check().is_ok() {
            lock(&orders).ready.insert(cycle, pass.clone());
            pass.score.iter().for_each(|score| prepare(score));
        } else {
            lock(&orders).idle_until = wall_time() + TIME_OUT;
        }
        *lock(&self.in_hand) = None;
        true
    }

    fn most_urgent(&self, wall: f64) -> Option<(i64, Arc<Mutex<PassOrders>>)> {
        let mut loops = lock(&self.loops);
        loops.retain(|orders| orders.strong_count() > 0);
        let missing = |orders: Arc<Mutex<PassOrders>>| {
            let ahead = lock(&orders).first_missing(wall)?;
            Some((ahead, orders))
        };
        loops.iter().filter_map(Weak::upgrade).filter_map(missing).min_by_key(|missing| missing.0)
    }
}
