//! Things at fixed times that go round: what a section is, as a pattern.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::item::{Item, WrittenAt};

use super::{Frac, NoteStyle, Stretch};
use crate::base::diagnostic::Result;
use crate::music::{Scale, Store, Timbre};

#[derive(Debug, Hash)]
pub struct TapeEntry {
    pub whole: Stretch,
    pub item: Item,
    pub style: NoteStyle<Scale>,
    pub timbre: Option<Arc<Timbre>>,
    pub place: WrittenAt,
}

#[derive(Debug)]
pub struct Tape {
    /// In order of their starts.
    pub entries: Arc<Store<TapeEntry>>,
    /// For each entry, the latest end of it and those before it.
    pub reach: Vec<Frac>,
    pub period: Frac,
}

impl Hash for Tape {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (&self.entries[..], self.period).hash(hasher);
    }
}

impl Tape {
    /// `period` must be above 0.
    pub fn new(mut entries: Vec<TapeEntry>, period: Frac) -> Result<Tape> {
        entries.sort_by_key(|entry| entry.whole.begin);
        let ends = entries.iter().scan(Frac::ZERO, |reach, entry| {
            *reach = entry.whole.end.max(*reach);
            Some(*reach)
        });
        Ok(Tape { reach: ends.collect(), entries: Store::flat(entries)?, period })
    }
}
