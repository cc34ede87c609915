//! One version of a loop, and the thread that evaluates its passes ahead of time.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::thread::Thread;

use crate::diagnostic::{Diagnostic, Result};
use crate::eval::{Cancel, Inputs, Knobs, Machine, Sigma, Usage};
use crate::music::{Name, Time};
use crate::score::{ChannelPool, Score, lower};
use crate::source::Span;
use crate::system::{self, lock};
use crate::types::Code;

/// How many passes are kept ready.
const AHEAD: i64 = 3;

/// Everything that a pass is made from, as it was when the loop was last changed.
pub struct Recipe {
    pub name: Name,
    pub code: Code,
    pub sigma: Sigma,
    pub seed: i64,
    pub span: Span,
}

#[derive(Clone)]
pub struct Pass {
    pub score: Result<Arc<Score>>,
    pub usage: Usage,
    pub knobs: Knobs,
}

impl Pass {
    fn is_fresh(&self, knobs: &Knobs) -> bool {
        self.usage.knobs == 0 || self.knobs.changes(knobs, self.usage.knobs).next().is_none()
    }
}

impl Recipe {
    /// A pass, and the warnings that came with it.
    pub fn make(&self, cycle: i64, knobs: &Knobs, cancel: &Cancel) -> (Pass, Vec<Diagnostic>) {
        let inputs = Inputs { seed: self.seed, cycle, knobs: *knobs };
        let mut machine = Machine::new(&self.sigma, &inputs, cancel, Some(&self.name));
        let mut warnings = Vec::new();
        let score = machine.eval(&self.code).and_then(|value| {
            let score;
            (score, warnings) = lower(&value.section()?)?;
            if score.length < Time::TICK {
                return Err(Diagnostic::error(format!("the loop `{}` has no length", self.name))
                    .hint("give it a note or a rest: `[]!100` is four beats of silence"));
            }
            ChannelPool::seat_alone(&score)?;
            Ok(Arc::new(score))
        });
        (Pass { score: score.map_err(|error| error.or_at(self.span)), usage: machine.usage, knobs: *knobs }, warnings)
    }
}

#[derive(Default)]
struct Shelf {
    first_wanted: i64,
    knobs: Knobs,
    ready: BTreeMap<i64, Pass>,
    in_hand: Option<i64>,
    closed: bool,
}

struct Kitchen {
    recipe: Recipe,
    shelf: Mutex<Shelf>,
    changed: Condvar,
    cancel: Cancel,
}

pub struct Version {
    kitchen: Arc<Kitchen>,
    /// The pass for cycle 0, which the entry was checked by.
    first: Pass,
    working: AtomicBool,
    warned: AtomicBool,
}

impl Version {
    pub fn new(recipe: Recipe, first: Pass) -> Arc<Version> {
        let shelf = Mutex::new(Shelf { knobs: first.knobs, ready: [(0, first.clone())].into(), ..Shelf::default() });
        let kitchen = Arc::new(Kitchen { recipe, shelf, changed: Condvar::new(), cancel: Cancel::default() });
        Arc::new(Version { kitchen, first, working: AtomicBool::new(false), warned: AtomicBool::new(false) })
    }

    pub fn name(&self) -> &Name {
        &self.kitchen.recipe.name
    }

    pub fn span(&self) -> Span {
        self.kitchen.recipe.span
    }

    /// An evaluation that read nothing that can change gives the same every time.
    fn is_constant(&self) -> bool {
        let Usage { cycle, chance, knobs } = self.first.usage;
        !cycle && !chance && knobs == 0
    }

    /// True only the first time.
    pub fn should_warn(&self) -> bool {
        !self.warned.swap(true, Ordering::Relaxed)
    }

    pub fn ready(&self, cycle: i64, knobs: &Knobs) -> Option<Pass> {
        if self.is_constant() {
            return Some(self.first.clone());
        }
        lock(&self.kitchen.shelf).ready.get(&cycle).filter(|pass| pass.is_fresh(knobs)).cloned()
    }

    /// On this thread, however long it takes.
    pub fn make_now(&self, cycle: i64, knobs: &Knobs, cancel: &Cancel) -> Pass {
        self.ready(cycle, knobs).unwrap_or_else(|| self.kitchen.recipe.make(cycle, knobs, cancel).0)
    }

    /// Asks for the passes from `cycle` on.
    pub fn order(&self, cycle: i64, knobs: &Knobs) {
        if self.is_constant() {
            return;
        }
        let mut shelf = lock(&self.kitchen.shelf);
        if (shelf.first_wanted, &shelf.knobs) != (cycle, knobs) {
            (shelf.first_wanted, shelf.knobs) = (cycle, *knobs);
            // A pass whose time has gone by is only in the way of the next.
            self.kitchen.cancel.set(shelf.in_hand.is_some_and(|in_hand| in_hand < cycle));
            self.kitchen.changed.notify_one();
        }
    }

    /// Each loop has a thread of its own, so a runaway pass holds up no other. It wakes `feeder` with each pass.
    /// A thread inherits its maker's priority, so this must not be called from a real-time one.
    pub fn start_work(&self, feeder: Thread) -> Result<()> {
        if !self.is_constant() && !self.working.swap(true, Ordering::Relaxed) {
            let kitchen = Arc::clone(&self.kitchen);
            system::spawn("passes", move || kitchen.work(&feeder))?;
        }
        Ok(())
    }
}

impl Drop for Version {
    fn drop(&mut self) {
        lock(&self.kitchen.shelf).closed = true;
        self.kitchen.cancel.set(true);
        self.kitchen.changed.notify_one();
    }
}

impl Kitchen {
    fn work(&self, feeder: &Thread) {
        while let Some((cycle, knobs)) = self.next_order() {
            system::fault_point();
            let (pass, _) = self.recipe.make(cycle, &knobs, &self.cancel);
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
