//! What a channel has been told, which its voices follow.

use crate::music::{Control, Key};

#[derive(Clone)]
pub struct Controllers {
    pub values: [u8; 128],
    pub key_pressures: [u8; 128],
    pub pressure: u8,
    pub bend: i16,
    /// The bend range, and the fine and the coarse tuning, with 14 bits each.
    pub registered: [i16; 3],
    /// The last address to be selected was a registered one.
    is_registered: bool,
}

impl Default for Controllers {
    fn default() -> Self {
        Controllers {
            values: std::array::from_fn(|number| Control::Controller(number as u8).default_value() as u8),
            key_pressures: [0; 128],
            pressure: 0,
            bend: 0,
            registered: [0, 1, 2].map(|number| Control::Registered(number).default_value()),
            is_registered: false,
        }
    }
}

impl Controllers {
    pub fn set(&mut self, number: u8, value: u8) {
        self.values[usize::from(number & 0x7f)] = value;
        let address = Some(usize::from(self.values[100])).filter(|_| self.is_registered && self.values[101] == 0);
        match (number, address.and_then(|address| self.registered.get_mut(address))) {
            (6, Some(parameter)) => *parameter = i16::from(value) << 7,
            (38, Some(parameter)) => *parameter = *parameter & !0x7f | i16::from(value),
            (98..=101, _) => self.is_registered = number >= 100,
            (121, _) => self.reset(),
            _ => {}
        }
    }

    fn reset(&mut self) {
        let all = (0..128).map(Control::Controller).zip(&mut self.values);
        for (control, value) in all.filter(|(control, _)| control.is_reset_with_all()) {
            *value = control.default_value() as u8;
        }
        (self.bend, self.pressure, self.is_registered, self.key_pressures) = (0, 0, false, [0; 128]);
    }

    pub fn press(&mut self, key: Key, pressure: u8) {
        self.key_pressures[usize::from(key.number())] = pressure;
    }

    /// For a pedal or another switch.
    pub fn is_on(&self, controller: usize) -> bool {
        self.values[controller] >= 64
    }

    pub fn share(&self, controller: usize) -> f32 {
        f32::from(self.values[controller]) / 127.0
    }

    /// From -1 to 1.
    pub fn centred(&self, controller: usize) -> f32 {
        ((f32::from(self.values[controller]) - 64.0) / 63.0).max(-1.0)
    }

    pub fn bend_in_cents(&self) -> f32 {
        let range = self.registered[0];
        f32::from(100 * (range >> 7) + (range & 0x7f)) * f32::from(self.bend) / 8192.0
    }

    pub fn tuning_in_cents(&self) -> f32 {
        let [_, fine, coarse] = self.registered;
        f32::from(fine - 8192) / 81.92 + 100.0 * f32::from((coarse >> 7) - 64)
    }

    /// Controllers 5 and 37 give it in milliseconds, as in FluidSynth.
    pub fn portamento_seconds(&self) -> f32 {
        (128.0 * f32::from(self.values[5]) + f32::from(self.values[37])) / 1000.0
    }
}
