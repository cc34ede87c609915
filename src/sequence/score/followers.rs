//! The controllers that follow a knob of the input.

use std::collections::BTreeMap;

use super::Act;
use super::channel_controls::{ChannelChange, ChannelOwner};
use crate::music::{Control, Knob, KnobId, Knobs, Route};

#[derive(Debug, Clone, Default)]
pub struct Followers {
    pub knobs: Box<Knobs>,
    parts: BTreeMap<(ChannelOwner, Control), (Route, Knob)>,
}

impl Followers {
    /// Notes who starts or stops following, and puts the knobs' present values in.
    pub fn resolve(&mut self, changes: &mut [ChannelChange]) {
        for change in changes {
            match *change {
                ChannelChange::Act(part, route, Act::Follow(control, knob)) => {
                    self.parts.insert((part, control), (route, knob));
                    *change = ChannelChange::Act(part, route, Act::Set(control, knob.scaled(self.knobs.get(knob.id))));
                }
                _ if self.parts.is_empty() => {}
                ChannelChange::Act(part, _, Act::Set(control, _) | Act::Insist(control, _)) => {
                    self.parts.remove(&(part, control));
                }
                ChannelChange::Act(part, _, Act::Leave) => self.parts.retain(|own, _| own.0 != part),
                ChannelChange::Evict(owner) => self.parts.retain(|own, _| own.0.0 != owner),
                ChannelChange::Act(..) | ChannelChange::Wrap(_) => {}
            }
        }
    }

    /// Gives what must be sent for it.
    pub fn turn(&mut self, id: KnobId, value: u8) -> impl Iterator<Item = ChannelChange> {
        self.knobs.turn(id, value);
        let follows = move |knob: Knob| knob.id == id || knob.id == KnobId { channel: None, ..id };
        let parts = self.parts.iter().filter(move |(_, (_, knob))| follows(*knob));
        parts.map(|(&(part, control), &(route, knob))| ChannelChange::Act(part, route, Act::Follow(control, knob)))
    }

    pub fn clear(&mut self) {
        self.parts.clear();
    }
}
