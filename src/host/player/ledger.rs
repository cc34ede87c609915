//! What the far end of one output has been sent, and what it is still owed. It never allocates once it is made, since
//! the real-time thread keeps it.

use std::collections::VecDeque;

use crate::music::{Blob, Channel, Control, Key, is_reset};
use crate::sequence::score::{Parameters, SYSTEM_MESSAGES_KEPT, Wire};

/// After controllers 0 to 119, in the order in which they are sent again. The parameters go before the pressure.
const PROGRAM: usize = 120;
const PRESSURE: usize = 121;
const BEND: usize = 122;
/// Messages owed to one channel.
const MOST_DEBTS: usize = 2048;

struct ChannelLedger {
    /// A bit for each key.
    sounding: u128,
    owed_offs: u128,
    settings: [Option<Wire>; BEND + 1],
    /// A bit for each slot.
    owed_settings: u128,
    parameters: Parameters,
    owes_parameters: bool,
}

/// What is owed next.
pub enum Debt<'a> {
    Messages(&'a [Wire]),
    System(&'a Blob),
}

pub struct Ledger {
    channels: [ChannelLedger; 16],
    /// Since the last reset, that included; the latest last.
    system: VecDeque<Blob>,
    /// How many of the last of those are owed.
    owed_system: usize,
    /// Debts that are being paid, and how many have been.
    paying: Vec<Wire>,
    paid: usize,
    /// The follower of our clock has had every pulse since it was started.
    is_in_step: bool,
    owes_stop: bool,
    /// While hushed, pedals and bends are sent as neutral, and their true values are kept for afterwards.
    hushed: bool,
}

fn slot(control: Control) -> Option<usize> {
    match control {
        Control::Controller(number) if !control.is_message() => Some(number.into()),
        Control::Program => Some(PROGRAM),
        Control::Pressure => Some(PRESSURE),
        Control::Bend => Some(BEND),
        Control::Controller(_) | Control::Registered(_) => None,
    }
}

/// `None` unless it holds a pedal or the bend.
fn let_go(wire: Wire) -> Option<Wire> {
    let (control, _) = wire.setting().filter(|&(control, value)| control.is_held() && value != 0)?;
    Wire::set(wire.channel(), control, 0)
}

fn key_bit(wire: Wire) -> u128 {
    1 << (wire.0[1] & 0x7f)
}

impl ChannelLedger {
    fn new() -> ChannelLedger {
        let settings = [None; BEND + 1];
        let parameters = Parameters::with_room();
        ChannelLedger { sounding: 0, owed_offs: 0, settings, owed_settings: 0, parameters, owes_parameters: false }
    }

    fn book(&mut self, wire: Wire, control: Control) {
        if let Some(own) = slot(control) {
            self.settings[own] = Some(wire);
            if let Some(fine) = control.fine().and_then(slot).filter(|_| !control.selects_bank()) {
                self.settings[fine] = None;
            }
        } else if control == Control::RESET_CONTROLLERS {
            for setting in self.settings.iter_mut().flatten() {
                let reset = setting.setting().map(|set| set.0).filter(|control| control.is_reset_with_all());
                *setting = reset
                    .and_then(|control| Wire::set(wire.channel(), control, control.default_value()))
                    .unwrap_or(*setting);
            }
        } else {
            self.parameters.take((wire.0[1], wire.0[2]));
        }
    }

    /// With whatever must follow it: a fine byte, or the program.
    fn owe(&mut self, control: Control) {
        let program = control.selects_bank().then_some(Control::Program);
        for slot in [Some(control), control.fine(), program].into_iter().flatten().filter_map(slot) {
            self.owed_settings |= 1 << slot;
        }
        self.owes_parameters |= control.is_address() || control.is_data();
        if control == Control::RESET_CONTROLLERS {
            self.owe_settings(|wire| wire.setting().is_some_and(|(control, _)| control.is_reset_with_all()));
        }
    }

    fn owe_settings(&mut self, wanted: impl Fn(Wire) -> bool) {
        let slots = self.settings.iter().enumerate().filter(|(_, wire)| wire.is_some_and(&wanted));
        self.owed_settings |= slots.fold(0, |bits, (slot, _)| bits | 1 << slot);
    }

    fn take_owed_settings(&mut self, channel: Channel, hushed: bool, debts: &mut Vec<Wire>) {
        let (owed, owes_parameters) =
            (std::mem::take(&mut self.owed_settings), std::mem::take(&mut self.owes_parameters));
        let settings = |slots: std::ops::RangeInclusive<usize>| {
            let wires = slots.filter(move |slot| owed >> slot & 1 == 1).filter_map(|slot| self.settings[slot]);
            wires.map(move |wire| let_go(wire).filter(|_| hushed).unwrap_or(wire))
        };
        let parameters = self.parameters.replay().take(if owes_parameters { MOST_DEBTS - BEND - 1 } else { 0 });
        let parameters = parameters.map(|(number, value)| Wire::controller(channel, number, value));
        debts.extend(settings(0..=PROGRAM).chain(parameters).chain(settings(PRESSURE..=BEND)));
    }
}

impl Ledger {
    pub fn new() -> Ledger {
        Ledger {
            channels: std::array::from_fn(|_| ChannelLedger::new()),
            system: VecDeque::with_capacity(SYSTEM_MESSAGES_KEPT),
            owed_system: 0,
            paying: Vec::with_capacity(MOST_DEBTS),
            paid: 0,
            is_in_step: false,
            owes_stop: false,
            hushed: false,
        }
    }

    fn channel(&mut self, wire: Wire) -> &mut ChannelLedger {
        &mut self.channels[usize::from(wire.channel().index())]
    }

    /// Books a message as sent, and tells whether it should be. The end of a note that was dropped should not.
    pub fn admit(&mut self, wire: Wire) -> bool {
        let channel = self.channel(wire);
        match (wire.kind(), wire.setting()) {
            (0x90, _) => channel.sounding |= key_bit(wire),
            (0x80, _) if channel.sounding & key_bit(wire) == 0 => return false,
            (0x80, _) => channel.sounding &= !key_bit(wire),
            (_, Some((control, _))) => channel.book(wire, control),
            _ => {}
        }
        true
    }

    /// The messages for a pulse. A follower that is not in step joins at the next one that has a song `position`.
    pub fn admit_pulse(&mut self, position: Option<u16>) -> impl Iterator<Item = Wire> + use<> {
        let start = match position.filter(|_| !self.is_in_step) {
            None => [None, None],
            Some(0) => [None, Some(Wire::START)],
            Some(position) => [Some(Wire::song_position(position)), Some(Wire::CONTINUE)],
        };
        self.is_in_step |= position.is_some();
        start.into_iter().flatten().chain(self.is_in_step.then_some(Wire::CLOCK))
    }

    /// Takes back a message that was admitted but not sent. Several are taken back last first.
    pub fn take_back(&mut self, wire: Wire) {
        let channel = self.channel(wire);
        match (wire.kind(), wire.setting()) {
            (0x90, _) => {
                channel.sounding &= !key_bit(wire);
                channel.owed_offs &= !key_bit(wire);
            }
            (0x80, _) => channel.owed_offs |= key_bit(wire),
            (0xf0, _) => self.stop_clock(),
            (_, Some((control, _))) => channel.owe(control),
            _ => {}
        }
    }

    /// Books a message that cannot be sent now: a note-on is dropped, and a note-off or a setting is owed.
    pub fn miss(&mut self, wire: Wire) {
        if wire.kind() != 0x90 && self.admit(wire) {
            self.take_back(wire);
        }
    }

    pub fn owe_system(&mut self, message: Blob) {
        if is_reset(&message) {
            self.system.clear();
            for channel in &mut self.channels {
                channel.settings.fill(None);
                channel.parameters.clear();
            }
        }
        let repeated = self.system.iter().position(|known| *known == message);
        if let Some(index) = repeated.or((self.system.len() == SYSTEM_MESSAGES_KEPT).then_some(0)) {
            self.owed_system -= usize::from(self.system.len() - index <= self.owed_system);
            self.system.remove(index);
        }
        self.system.push_back(message);
        self.owed_system = self.system.len().min(self.owed_system + 1);
    }

    /// Note-offs first, then system messages, then settings. It stays owed until it is [paid](Self::pay).
    pub fn next_debt(&mut self) -> Option<Debt<'_>> {
        if self.paid == self.paying.len() {
            self.paying.clear();
            self.paid = 0;
            self.gather_debts();
        }
        if !self.paying.is_empty() {
            return Some(Debt::Messages(&self.paying[self.paid..]));
        }
        self.system.get(self.system.len() - self.owed_system).filter(|_| !self.hushed).map(Debt::System)
    }

    fn gather_debts(&mut self) {
        if let Some((channel, ledger)) =
            Channel::all().zip(&mut self.channels).find(|(_, ledger)| ledger.owed_offs != 0)
        {
            let owed = std::mem::take(&mut ledger.owed_offs);
            let keys = (0..128).filter(|key| owed >> key & 1 == 1).filter_map(Key::new);
            return self.paying.extend(keys.map(|key| Wire::note_off(channel, key)));
        } else if self.owed_system > 0 && !self.hushed {
            return;
        }
        for (channel, ledger) in Channel::all().zip(&mut self.channels) {
            if self.paying.is_empty() && (ledger.owed_settings != 0 || ledger.owes_parameters) {
                ledger.take_owed_settings(channel, self.hushed, &mut self.paying);
            }
        }
        if self.paying.is_empty() && std::mem::take(&mut self.owes_stop) {
            self.paying.push(Wire::STOP);
        }
    }

    /// So many messages of the next debt have gone.
    pub fn pay(&mut self, count: usize) {
        if self.paying.is_empty() { self.owed_system -= count } else { self.paid += count }
    }

    /// Puts what was being paid back among the debts, to be worked out afresh.
    fn start_over(&mut self) {
        while let Some(wire) = self.paying.pop().filter(|_| self.paying.len() >= self.paid) {
            self.owes_stop |= wire == Wire::STOP;
            self.take_back(wire);
        }
        self.paying.clear();
        self.paid = 0;
    }

    pub fn owe_all_offs(&mut self) {
        for channel in &mut self.channels {
            channel.owed_offs |= std::mem::take(&mut channel.sounding);
        }
    }

    /// For a receiver that is new, or has been away.
    pub fn owe_everything(&mut self) {
        self.start_over();
        self.owe_all_offs();
        self.stop_clock();
        self.owed_system = self.system.len();
        for channel in &mut self.channels {
            channel.owe_settings(|_| true);
            channel.owes_parameters = true;
        }
    }

    pub fn is_hushed(&self) -> bool {
        self.hushed
    }

    pub fn hush(&mut self, hushed: bool) {
        self.hushed = hushed;
        self.start_over();
        self.owe_all_offs();
        self.stop_clock();
        for channel in &mut self.channels {
            channel.owe_settings(|wire| let_go(wire).is_some());
        }
    }

    pub fn stop_clock(&mut self) {
        self.owes_stop |= std::mem::take(&mut self.is_in_step);
    }
}
