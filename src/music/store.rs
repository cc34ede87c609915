//! Shared sequences whose size is counted against the limits.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::diagnostic::{Diagnostic, Result};
use crate::limits;

/// Items in every store of the process. Many values, each within its own limit, could still fill the memory.
static HELD: AtomicUsize = AtomicUsize::new(0);

#[derive(Debug, PartialEq)]
pub struct Store<T> {
    items: Vec<T>,
    weight: usize,
}

impl<T> Store<T> {
    /// `weight` counts the items with everything inside them.
    pub fn new(items: Vec<T>, weight: usize) -> Result<Arc<Store<T>>> {
        check_weight(weight)?;
        let held = HELD.fetch_add(items.len(), Ordering::Relaxed) + items.len();
        let store = Arc::new(Store { items, weight });
        // Small values still pass, so that the loops and the prompt outlive one greedy entry.
        if held > limits::ITEMS_HELD + if store.len() < 1000 { limits::ITEMS / 10 } else { 0 } {
            return Err(Diagnostic::over_limit("40 million notes or list items in all values together"));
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

impl<T> Drop for Store<T> {
    fn drop(&mut self) {
        HELD.fetch_sub(self.items.len(), Ordering::Relaxed);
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
