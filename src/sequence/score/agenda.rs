//! Things in order of when they are due.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A heap whose first item is kept apart, since in a melody there is no other.
#[derive(Debug, Clone)]
pub struct Agenda<T> {
    first: Option<T>,
    rest: BinaryHeap<Reverse<T>>,
}

impl<T: Ord> Default for Agenda<T> {
    fn default() -> Self {
        Agenda { first: None, rest: BinaryHeap::new() }
    }
}

impl<T: Ord + Copy> Agenda<T> {
    #[inline(always)]
    pub fn first(&self) -> Option<T> {
        self.first
    }

    #[inline(always)]
    pub fn push(&mut self, item: T) {
        match &mut self.first {
            None => self.first = Some(item),
            Some(first) => self.rest.push(Reverse(if item < *first { std::mem::replace(first, item) } else { item })),
        }
    }

    #[inline(always)]
    pub fn pop(&mut self) {
        self.first = if self.rest.is_empty() { None } else { self.rest.pop().map(|item| item.0) };
    }

    /// In no order.
    pub fn iter(&self) -> impl Iterator<Item = T> {
        self.first.into_iter().chain(self.rest.iter().map(|item| item.0))
    }
}
