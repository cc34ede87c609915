//! One instant, as the queue and the voices see it and add to it.

use std::collections::BTreeSet;

use super::lines::BarLines;
use crate::music::{Bars, KeySignature, Metre, Time};
use crate::sequence::score::{ChannelChange, Moment, Owner};

/// The order of entries. When two set the tempo at one instant, the later wins.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Serial(pub u32);

impl Serial {
    pub const LAST: Serial = Serial(u32::MAX);

    pub fn owner(self) -> Owner {
        Owner(self.0)
    }
}

/// An instant that is about to be played.
#[derive(Clone)]
pub struct NextInstant {
    pub at: Time,
    pub on_bar: bool,
    pub bars: Bars,
    /// As far ahead as any pickup needs them.
    pub lines: BarLines,
    /// The count of bars that pattern loops share.
    pub count: i64,
    /// Music starts here out of silence with a pickup, which gets this short bar to itself.
    pub short_bar: Option<Metre>,
}

impl NextInstant {
    /// Whether music with this pickup, started now, has its first bar on a bar line.
    pub fn lands(&self, pickup: Time) -> bool {
        match self.short_bar {
            Some(short) => pickup == short.bar(),
            None => self.lines.is_line(self.at + pickup),
        }
    }
}

#[derive(Clone, Default)]
pub struct PendingMoment {
    pub moment: Moment,

    /// Those that are playing and have stated a key. The oldest gives the signature.
    keyed: BTreeSet<Owner>,
}

impl PendingMoment {
    pub fn offer_key(&mut self, owner: Owner, key: KeySignature) {
        self.keyed.insert(owner);
        if self.keyed.first() == Some(&owner) {
            self.moment.key = Some(key);
        }
    }

    /// All that an owner plays is over.
    pub fn evict(&mut self, owner: Owner) {
        self.keyed.remove(&owner);
        self.moment.channel_changes.push(ChannelChange::Evict(owner));
    }
}
