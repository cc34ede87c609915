//! Shared sequences whose size is counted against the limits.

use std::cell::RefCell;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;

/// The items in all the values of one session or one build. Many values, each within its own limit, could still fill
/// the memory.
#[derive(Debug, Clone, Default)]
pub struct Budget(Arc<AtomicUsize>);

thread_local! {
    /// Stores are made in every corner of the parser and the evaluator, which need not all pass a budget along.
    static CHARGED: RefCell<Option<Budget>> = const { RefCell::new(None) };
}

/// While this lives, new stores count against its budget.
#[must_use]
pub struct Charging(Option<Budget>);

impl Budget {
    fn overspent() -> Diagnostic {
        Diagnostic::over_limit("40 million notes or list items in all values together")
    }

    pub fn is_cause_of(error: &Diagnostic) -> bool {
        error.message() == Budget::overspent().message()
    }

    pub fn charge(&self) -> Charging {
        Charging(CHARGED.replace(Some(self.clone())))
    }
}

impl Drop for Charging {
    fn drop(&mut self) {
        CHARGED.set(self.0.take());
    }
}

#[derive(Debug)]
pub struct Store<T> {
    items: Vec<T>,
    weight: usize,
    budget: Option<Budget>,
}

impl<T> Store<T> {
    /// `weight` counts the items with everything inside them.
    pub fn new(items: Vec<T>, weight: usize) -> Result<Arc<Store<T>>> {
        check_weight(weight)?;
        let budget = CHARGED.with_borrow(Clone::clone);
        let held = items.len() + budget.as_ref().map_or(0, |budget| budget.0.fetch_add(items.len(), Ordering::Relaxed));
        let store = Arc::new(Store { items, weight, budget });
        // Small values still pass, so that the loops and the prompt outlive one greedy entry.
        if held > limits::ITEMS_HELD + if store.len() < 1000 { limits::ITEMS / 10 } else { 0 } {
            return Err(Budget::overspent());
        }
        Ok(store)
    }

    pub fn flat(items: Vec<T>) -> Result<Arc<Store<T>>> {
        let weight = items.len();
        Self::new(items, weight)
    }

    pub fn weight(&self) -> usize {
        self.weight
    }
}

impl<T: PartialEq> PartialEq for Store<T> {
    fn eq(&self, other: &Store<T>) -> bool {
        self.items == other.items
    }
}

impl<T: Hash> Hash for Store<T> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.items.hash(hasher);
    }
}

impl<T> Drop for Store<T> {
    fn drop(&mut self) {
        if let Some(budget) = &self.budget {
            budget.0.fetch_sub(self.items.len(), Ordering::Relaxed);
        }
    }
}

impl<T> Deref for Store<T> {
    type Target = [T];
    fn deref(&self) -> &[T] {
        &self.items
    }
}

#[inline]
pub fn check_weight(weight: usize) -> Result<usize> {
    if weight > limits::ITEMS {
        return Err(Diagnostic::over_limit("10 million notes or list items in one value"));
    }
    Ok(weight)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fill(budget: &Budget) -> Result<Vec<Arc<Store<()>>>> {
        let _charging = budget.charge();
        (0..4).map(|_| Store::flat(vec![(); limits::ITEMS])).collect()
    }

    #[test]
    fn a_full_budget_takes_nothing_from_another_and_is_given_back() {
        let (ours, theirs) = (Budget::default(), Budget::default());
        let held = fill(&ours).unwrap();
        assert!(fill(&ours).is_err() && fill(&theirs).is_ok());
        drop(held);
        assert!(fill(&ours).is_ok());
    }
}
