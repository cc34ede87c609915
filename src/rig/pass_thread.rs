//! The thread that evaluates a loop's passes ahead of time.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread::Thread;

use super::preloader::Preloader;
use crate::base::cancel::Cancel;
use crate::base::diagnostic::Result;
use crate::base::locks::lock;
use crate::host::system;
use crate::live::core::{Pass, RampStarts, Readings, Version};
use crate::live::stage::{PassMaker, StagedVersion};

use crate::music::Knobs;

/// How many passes are kept ready.
const AHEAD: i64 = 3;

#[derive(Default)]
struct Orders {
    first_wanted: i64,
    knobs: Knobs,
    ramps: RampStarts,
    ready: BTreeMap<i64, Pass>,
    in_hand: Option<i64>,
    closed: bool,
}

/// What the thread shares with those who order passes.
struct OrderBook {
    orders: Mutex<Orders>,
    changed: Condvar,
    cancel: Cancel,
}

/// Dropping it ends the thread.
pub struct PassThread(Arc<OrderBook>);

impl PassThread {
    /// Each loop has a thread of its own, so a runaway pass holds up no other. It wakes `feeder` with each pass.
    /// A thread inherits its maker's priority, so this must not be called from a real-time one.
    pub fn start(staged: &StagedVersion, feeder: Thread, preloader: Arc<Preloader>) -> Result<()> {
        let version = Arc::clone(&staged.version);
        if version.is_constant() || staged.maker.get().is_some() {
            return Ok(());
        }
        let orders = Mutex::new(Orders {
            first_wanted: version.first_cycle,
            knobs: *version.first.knobs,
            ramps: version.first.ramps.clone(),
            ready: [(version.first_cycle, version.first.clone())].into(),
            ..Orders::default()
        });
        let book = Arc::new(OrderBook { orders, changed: Condvar::new(), cancel: Cancel::default() });
        staged.maker.get_or_init(|| Box::new(PassThread(Arc::clone(&book))));
        system::spawn("passes", move || book.work(&version, &feeder, &preloader)).map(drop)
    }
}

impl PassMaker for PassThread {
    fn order(&self, cycle: i64, Readings { knobs, ramps }: Readings) {
        let mut orders = lock(&self.0.orders);
        if (orders.first_wanted, &orders.knobs, &orders.ramps) != (cycle, knobs, ramps) {
            orders.ramps.clone_from(ramps);
            orders.first_wanted = cycle;
            orders.knobs = *knobs;
            // A pass whose time has gone by is only in the way of the next.
            self.0.cancel.set(orders.in_hand.is_some_and(|in_hand| in_hand < cycle));
            self.0.changed.notify_one();
        }
    }

    fn made(&self, cycle: i64) -> Option<Pass> {
        lock(&self.0.orders).ready.get(&cycle).cloned()
    }
}

impl Drop for PassThread {
    fn drop(&mut self) {
        lock(&self.0.orders).closed = true;
        self.0.cancel.set(true);
        self.0.changed.notify_one();
    }
}

impl OrderBook {
    fn work(&self, version: &Version, feeder: &Thread, preloader: &Preloader) {
        while let Some((cycle, knobs, ramps)) = self.next_order() {
            system::fault_point();
            let pass = version.recipe.make_from(cycle, Readings { knobs: &knobs, ramps: &ramps }, &self.cancel);
            let score = pass.score.as_ref().ok().map(Arc::clone);
            let mut orders = lock(&self.orders);
            let wanted = orders.first_wanted;
            let replaced = self.cancel.check().ok().and_then(|()| orders.ready.insert(cycle, pass));
            // The pass that is playing stays, so that it is freed here and not by the feeder.
            let old: Vec<_> =
                orders.ready.extract_if(.., |&cycle, _| !(wanted - 1..wanted + AHEAD).contains(&cycle)).collect();
            drop(orders);
            drop((replaced, old));
            if cycle == wanted {
                feeder.unpark();
            }
            score.iter().for_each(|score| preloader.load_for(score));
        }
    }

    fn next_order(&self) -> Option<(i64, Knobs, RampStarts)> {
        let mut orders = lock(&self.orders);
        while !orders.closed {
            let readings = Readings { knobs: &orders.knobs, ramps: &orders.ramps };
            let is_missing = |cycle: &i64| !orders.ready.get(cycle).is_some_and(|pass| pass.is_fresh(*cycle, readings));
            orders.in_hand = (orders.first_wanted..orders.first_wanted + AHEAD).find(is_missing);
            if let Some(cycle) = orders.in_hand {
                self.cancel.set(false);
                return Some((cycle, orders.knobs, orders.ramps.clone()));
            }
            orders = self.changed.wait(orders).unwrap_or_else(PoisonError::into_inner);
        }
        None
    }
}
