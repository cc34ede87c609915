//! Counting things that come and go.

use std::collections::BTreeMap;

/// A set in which a thing stays until it has been removed as often as it was added.
#[derive(Debug, Clone)]
pub struct Tally<T>(BTreeMap<T, usize>);

impl<T> Default for Tally<T> {
    fn default() -> Self {
        Tally(BTreeMap::new())
    }
}

impl<T: Ord> Tally<T> {
    pub fn add(&mut self, thing: T) {
        *self.0.entry(thing).or_default() += 1;
    }

    pub fn remove(&mut self, thing: &T) {
        match self.0.get_mut(thing) {
            Some(1) => _ = self.0.remove(thing),
            Some(count) => *count -= 1,
            None => {}
        }
    }

    pub fn contains(&self, thing: &T) -> bool {
        self.0.contains_key(thing)
    }

    /// Each once, in order.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.keys()
    }
}
