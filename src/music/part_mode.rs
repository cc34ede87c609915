//! Whether a channel plays drums, and from which bank, as General MIDI 2, Roland's GS and Yamaha's XG each say it.

use super::{Channel, Control, is_reset};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Standard {
    #[default]
    General,
    Roland,
    Yamaha,
}

/// What a system message tells a synth's parts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PartOrder {
    Reset(Standard),
    Drums(Channel, bool),
}

impl PartOrder {
    pub fn of(message: &[u8]) -> Option<PartOrder> {
        Some(match *message {
            [_, 0x41, ..] if is_reset(message) => PartOrder::Reset(Standard::Roland),
            [_, 0x43, ..] if is_reset(message) => PartOrder::Reset(Standard::Yamaha),
            _ if is_reset(message) => PartOrder::Reset(Standard::General),
            // Roland counts the drum part first.
            [0xf0, 0x41, _, 0x42, 0x12, 0x40, part @ 0x10..0x20, 0x15, map, _, 0xf7] => {
                let index = [9, 0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 11, 12, 13, 14, 15][usize::from(part & 0xf)];
                PartOrder::Drums(Channel::of_status(index), map > 0)
            }
            [0xf0, 0x43, _, 0x4c, 0x08, part @ 0..16, 0x07, mode, 0xf7] => {
                PartOrder::Drums(Channel::of_status(part), mode > 0)
            }
            _ => return None,
        })
    }
}

#[derive(Debug, Clone, Copy)]
pub struct PartMode {
    channel: Channel,
    standard: Standard,
    /// The coarse and the fine byte, which count from the next program.
    selected: (Option<u8>, u8),
    pub is_drums: bool,
    /// Among the melodic ones.
    pub bank: u8,
    pub program: u8,
}

impl PartMode {
    pub fn new(channel: Channel) -> PartMode {
        let is_drums = channel == Channel::DRUMS;
        PartMode { channel, standard: Standard::General, selected: (None, 0), is_drums, bank: 0, program: 0 }
    }

    pub fn obey(&mut self, order: PartOrder) {
        match order {
            PartOrder::Reset(standard) => *self = PartMode { standard, ..PartMode::new(self.channel) },
            PartOrder::Drums(channel, is_drums) if channel == self.channel => {
                (self.is_drums, self.selected.0) = (is_drums, None);
            }
            PartOrder::Drums(..) => {}
        }
    }

    /// Takes any control, and heeds the banks and the program.
    pub fn set(&mut self, control: Control, value: u8) {
        match control {
            Control::BANK => self.selected.0 = Some(value),
            Control::FINE_BANK => self.selected.1 = value,
            Control::Program => self.choose(value),
            _ => {}
        }
    }

    fn choose(&mut self, program: u8) {
        let (coarse, fine) = self.selected;
        let was_by_bank = self.is_drums && self.bank >= 120;
        (self.is_drums, self.bank) = match (coarse, self.standard) {
            (Some(bank @ 120), _) | (Some(bank @ 126..), Standard::General | Standard::Yamaha) => (true, bank),
            (Some(121), _) => (false, fine),
            (Some(0), Standard::Yamaha) => (false, fine),
            (Some(bank), Standard::Yamaha) => (false, bank),
            // Drums that only a bank had asked for go with that bank.
            (bank, _) if was_by_bank => (self.channel == Channel::DRUMS, bank.unwrap_or(0)),
            (bank, _) => (self.is_drums, bank.unwrap_or(0)),
        };
        self.program = program;
    }
}
