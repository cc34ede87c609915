//! The thread that evaluates a loop's passes ahead of time.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread::Thread;

use crate::base::cancel::Cancel;
use crate::base::diagnostic::Result;
use crate::host::system::{self, lock};
use crate::language::eval::Knobs;
use crate::live::core::{Pass, Version};

/// How many passes are kept ready.
const AHEAD: i64 = 3;

#[derive(Default)]
struct Shelf {
    first_wanted: i64,
    knobs: Knobs,
    ready: BTreeMap<i64, Pass>,
    in_hand: Option<i64>,
    closed: bool,
}

/// What the kitchen shares with its thread.
struct Counter {
    shelf: Mutex<Shelf>,
    changed: Condvar,
    cancel: Cancel,
}

/// Makes the passes of one version of a loop. Dropping it ends its thread.
pub struct Kitchen {
    pub version: Arc<Version>,
    counter: Arc<Counter>,
    working: AtomicBool,
    warned: AtomicBool,
    /// Its latest pass was late, or had an error.
    failing: AtomicBool,
}

impl Kitchen {
    pub fn new(version: Arc<Version>) -> Arc<Kitchen> {
        let first = &version.first;
        let shelf = Mutex::new(Shelf {
            first_wanted: version.first_cycle,
            knobs: first.knobs,
            ready: [(version.first_cycle, first.clone())].into(),
            ..Shelf::default()
        });
        let counter = Arc::new(Counter { shelf, changed: Condvar::new(), cancel: Cancel::default() });
        Arc::new(Kitchen {
            version,
            counter,
            working: AtomicBool::new(false),
            warned: AtomicBool::new(false),
            failing: AtomicBool::new(false),
        })
    }

    /// True only the first time.
    pub fn should_warn(&self) -> bool {
        !self.warned.swap(true, Ordering::Relaxed)
    }

    pub fn is_failing(&self) -> bool {
        self.failing.load(Ordering::Relaxed)
    }

    pub fn set_failing(&self, failing: bool) {
        self.failing.store(failing, Ordering::Relaxed);
    }

    pub fn ready(&self, cycle: i64, knobs: &Knobs) -> Option<Pass> {
        if self.version.is_constant() {
            return Some(self.version.first.clone());
        }
        lock(&self.counter.shelf).ready.get(&cycle).filter(|pass| pass.is_fresh(knobs)).cloned()
    }

    /// On this thread, however long it takes.
    pub fn make_now(&self, cycle: i64, knobs: &Knobs, cancel: &Cancel) -> Pass {
        self.ready(cycle, knobs).unwrap_or_else(|| self.version.make(cycle, knobs, cancel))
    }

    /// Asks for the passes from `cycle` on.
    pub fn order(&self, cycle: i64, knobs: &Knobs) {
        if self.version.is_constant() {
            return;
        }
        let mut shelf = lock(&self.counter.shelf);
        if (shelf.first_wanted, &shelf.knobs) != (cycle, knobs) {
            (shelf.first_wanted, shelf.knobs) = (cycle, *knobs);
            // A pass whose time has gone by is only in the way of the next.
            self.counter.cancel.set(shelf.in_hand.is_some_and(|in_hand| in_hand < cycle));
            self.counter.changed.notify_one();
        }
    }

    /// Each loop has a thread of its own, so a runaway pass holds up no other. It wakes `feeder` with each pass.
    /// A thread inherits its maker's priority, so this must not be called from a real-time one.
    pub fn start_work(&self, feeder: Thread) -> Result<()> {
        if !self.version.is_constant() && !self.working.swap(true, Ordering::Relaxed) {
            let (counter, version) = (Arc::clone(&self.counter), Arc::clone(&self.version));
            system::spawn("passes", move || counter.work(&version, &feeder))?;
        }
        Ok(())
    }
}

impl Drop for Kitchen {
    fn drop(&mut self) {
        lock(&self.counter.shelf).closed = true;
        self.counter.cancel.set(true);
        self.counter.changed.notify_one();
    }
}

impl Counter {
    fn work(&self, version: &Version, feeder: &Thread) {
        while let Some((cycle, knobs)) = self.next_order() {
            system::fault_point();
            let pass = version.make(cycle, &knobs, &self.cancel);
            let mut shelf = lock(&self.shelf);
            let wanted = shelf.first_wanted;
            let replaced = self.cancel.check().ok().and_then(|()| shelf.ready.insert(cycle, pass));
            // The pass that is playing stays, so that it is freed here and not by the feeder.
            let old: Vec<_> =
                shelf.ready.extract_if(.., |&cycle, _| !(wanted - 1..wanted + AHEAD).contains(&cycle)).collect();
            drop(shelf);
            drop((replaced, old));
            if cycle == wanted {
                feeder.unpark();
            }
        }
    }

    fn next_order(&self) -> Option<(i64, Knobs)> {
        let mut shelf = lock(&self.shelf);
        while !shelf.closed {
            let is_missing = |cycle: &i64| !shelf.ready.get(cycle).is_some_and(|pass| pass.is_fresh(&shelf.knobs));
            shelf.in_hand = (shelf.first_wanted..shelf.first_wanted + AHEAD).find(is_missing);
            if let Some(cycle) = shelf.in_hand {
                self.cancel.set(false);
                return Some((cycle, shelf.knobs));
            }
            shelf = self.changed.wait(shelf).unwrap_or_else(PoisonError::into_inner);
        }
        None
    }
}
