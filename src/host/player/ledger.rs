//! What the far end of one output has been sent, and what it is still owed. It has a fixed size, since the
//! real-time thread keeps it.

use crate::music::{Channel, Control, Key};
use crate::sequence::score::Wire;

/// Controllers 0 to 119, the program and the bend, in the order in which they are sent again.
const SLOTS: usize = 122;

#[derive(Clone, Copy)]
struct ChannelLedger {
    /// A bit for each key.
    sounding: u128,
    owed_offs: u128,
    settings: [Option<Wire>; SLOTS],
    /// A bit for each slot.
    owed_settings: u128,
}

pub struct Ledger {
    channels: [ChannelLedger; 16],
    clock_runs: bool,
    owes_stop: bool,
    /// While hushed, pedals and bends are sent as neutral, and their true values are kept for afterwards.
    hushed: bool,
}

fn slot(wire: Wire) -> Option<usize> {
    match wire.kind() {
        0xb0 if wire.0[1] < 120 => Some(wire.0[1].into()),
        0xc0 => Some(120),
        0xe0 => Some(121),
        _ => None,
    }
}

fn neutral_of(wire: Wire) -> Option<Wire> {
    Control::HELD
        .into_iter()
        .map(|control| Wire::set(wire.channel(), control, 0))
        .find(|&neutral| slot(neutral) == slot(wire))
}

fn key_bit(wire: Wire) -> u128 {
    1 << (wire.0[1] & 0x7f)
}

impl Ledger {
    pub fn new() -> Ledger {
        let channel = ChannelLedger { sounding: 0, owed_offs: 0, settings: [None; SLOTS], owed_settings: 0 };
        Ledger { channels: [channel; 16], clock_runs: false, owes_stop: false, hushed: false }
    }

    fn channel(&mut self, wire: Wire) -> &mut ChannelLedger {
        &mut self.channels[usize::from(wire.channel().index())]
    }

    /// Books a message as sent, and tells whether it should be. The end of a note that was dropped should not.
    pub fn admit(&mut self, wire: Wire) -> bool {
        match wire {
            Wire::START | Wire::CONTINUE => self.clock_runs = true,
            Wire::STOP => self.clock_runs = false,
            _ => {}
        }
        let channel = self.channel(wire);
        match (wire.kind(), slot(wire)) {
            (0x90, _) => channel.sounding |= key_bit(wire),
            (0x80, _) if channel.sounding & key_bit(wire) == 0 => return false,
            (0x80, _) => channel.sounding &= !key_bit(wire),
            (_, Some(slot)) => channel.settings[slot] = Some(wire),
            _ => {}
        }
        true
    }

    /// Takes back a message that was admitted but not sent. Several are taken back last first.
    pub fn take_back(&mut self, wire: Wire) {
        self.owes_stop |= wire == Wire::STOP;
        let channel = self.channel(wire);
        match (wire.kind(), slot(wire)) {
            (0x90, _) => {
                channel.sounding &= !key_bit(wire);
                channel.owed_offs &= !key_bit(wire);
            }
            (0x80, _) => channel.owed_offs |= key_bit(wire),
            (_, Some(slot)) => channel.owed_settings |= 1 << slot,
            _ => {}
        }
    }

    /// Books a message that cannot be sent now: a note-on is dropped, and a note-off or a setting is owed.
    pub fn miss(&mut self, wire: Wire) {
        if wire.kind() != 0x90 && self.admit(wire) {
            self.take_back(wire);
        }
    }

    pub fn has_debts(&self) -> bool {
        self.owes_stop || self.channels.iter().any(|channel| channel.owed_offs | channel.owed_settings != 0)
    }

    /// The next message that is owed, booked as sent: note-offs first, then settings.
    pub fn next_debt(&mut self) -> Option<Wire> {
        for (channel, ledger) in Channel::all().zip(&mut self.channels) {
            if let Some(key) = Key::new(ledger.owed_offs.trailing_zeros().into()) {
                ledger.owed_offs &= ledger.owed_offs - 1;
                return Some(Wire::note_off(channel, key));
            }
        }
        for ledger in self.channels.iter_mut().filter(|ledger| ledger.owed_settings != 0) {
            let slot = ledger.owed_settings.trailing_zeros() as usize;
            ledger.owed_settings &= ledger.owed_settings - 1;
            if let Some(wire) = ledger.settings[slot] {
                return Some(neutral_of(wire).filter(|_| self.hushed).unwrap_or(wire));
            }
        }
        std::mem::take(&mut self.owes_stop).then_some(Wire::STOP)
    }

    fn owe_settings(&mut self, wanted: impl Fn(Wire) -> bool) {
        for channel in &mut self.channels {
            let slots = channel.settings.iter().enumerate().filter(|(_, wire)| wire.is_some_and(&wanted));
            channel.owed_settings |= slots.fold(0, |bits, (slot, _)| bits | 1 << slot);
        }
    }

    pub fn owe_all_offs(&mut self) {
        self.channels.iter_mut().for_each(|channel| channel.owed_offs |= std::mem::take(&mut channel.sounding));
    }

    /// For a receiver that is new, or has been away.
    pub fn owe_everything(&mut self) {
        self.owe_all_offs();
        self.owe_settings(|_| true);
    }

    pub fn is_hushed(&self) -> bool {
        self.hushed
    }

    pub fn hush(&mut self, hushed: bool) {
        self.hushed = hushed;
        self.owe_all_offs();
        self.owe_settings(|wire| neutral_of(wire).is_some_and(|neutral| neutral != wire));
    }

    pub fn stop_clock(&mut self) {
        self.owes_stop |= std::mem::take(&mut self.clock_runs);
    }
}
