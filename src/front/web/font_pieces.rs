//! The built-in sounds' file, of which only some pieces have been fetched.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::ops::Range;
use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use crate::base::locks::lock;
use crate::sound::FontBytes;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Pieces {
    pub file_size: u64,
    pub piece_size: u64,
    pub at_hand: BTreeMap<u64, Vec<u8>>,
    /// Those that have been read in vain.
    pub missed: BTreeSet<u64>,
}

#[derive(Default)]
pub struct FontPieces(pub Mutex<Pieces>);

impl FontBytes for FontPieces {
    fn size(&self) -> io::Result<u64> {
        Ok(lock(&self.0).file_size)
    }

    fn read(&self, place: Range<u64>) -> io::Result<Vec<u8>> {
        let Pieces { file_size, piece_size, at_hand, missed } = &mut *lock(&self.0);
        let (size, end) = ((*piece_size).max(1), place.end.min(*file_size));
        let indices = place.start / size..end.div_ceil(size);
        if !indices.clone().all(|index| at_hand.contains_key(&index)) {
            missed.extend(indices.filter(|index| !at_hand.contains_key(index)));
            return Err(io::ErrorKind::WouldBlock.into());
        }
        let part = |index: u64| {
            let [from, to] = [place.start, end].map(|edge| edge.saturating_sub(index * size).min(size) as usize);
            at_hand[&index].get(from..to).unwrap_or_default()
        };
        Ok(indices.map(part).collect::<Vec<_>>().concat())
    }
}
