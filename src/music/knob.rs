//! The controllers of the input, as music reads them.

use std::fmt;

use super::Channel;

/// A controller, on one channel or on whichever sent it last.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(target_family = "wasm", derive(serde::Serialize, serde::Deserialize))]
pub struct KnobId {
    /// Below 128.
    pub number: u8,
    pub channel: Option<Channel>,
}

/// The latest value of each controller on the input.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Knobs {
    /// On any channel.
    pub latest: [u8; 128],
    by_channel: [[u8; 16]; 128],
}

impl Default for Knobs {
    fn default() -> Self {
        Knobs { latest: [0; 128], by_channel: [[0; 16]; 128] }
    }
}

impl Knobs {
    /// With the same values on every channel.
    pub fn alike(latest: [u8; 128]) -> Knobs {
        Knobs { latest, by_channel: latest.map(|value| [value; 16]) }
    }

    pub fn get(&self, KnobId { number, channel }: KnobId) -> u8 {
        let number = usize::from(number);
        channel.map_or(self.latest[number], |channel| self.by_channel[number][usize::from(channel.index())])
    }

    /// Tells whether that was a change.
    pub fn turn(&mut self, id: KnobId, value: u8) -> bool {
        let number = usize::from(id.number);
        let is_change = self.get(id) != value || self.latest[number] != value;
        self.latest[number] = value;
        if let Some(channel) = id.channel {
            self.by_channel[number][usize::from(channel.index())] = value;
        }
        is_change
    }

    /// The numbers among `which`, a bit for each, that differ from `other` on some channel.
    pub fn differing<'a>(&'a self, other: &'a Knobs, which: u128) -> impl Iterator<Item = usize> + 'a {
        let values = |knobs: &Knobs, number: usize| (knobs.latest[number], knobs.by_channel[number]);
        (0..128).filter(move |&number| which >> number & 1 == 1 && values(self, number) != values(other, number))
    }
}

/// A controller, scaled to a range.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(target_family = "wasm", derive(serde::Serialize, serde::Deserialize))]
pub struct Knob {
    pub id: KnobId,
    pub low: i16,
    pub high: i16,
}

impl Knob {
    pub fn scaled(self, turned: u8) -> i16 {
        let rise = (i32::from(self.high) - i32::from(self.low)) * i32::from(turned);
        (i32::from(self.low) + (2 * rise + 127).div_euclid(254)) as i16
    }
}

/// What a pattern gives a controller or a filter.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[cfg_attr(target_family = "wasm", derive(serde::Serialize, serde::Deserialize))]
pub enum ControlValue {
    Number(i16),
    /// It follows the input from then on.
    Knob(Knob),
}

impl fmt::Display for ControlValue {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            ControlValue::Number(number) => number.fmt(out),
            ControlValue::Knob(Knob { id, low, high }) => write!(out, "knob({}, {low}, {high})", id.number),
        }
    }
}
