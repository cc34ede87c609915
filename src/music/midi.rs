//! MIDI's small numbers, each in a type that cannot leave its range.

use std::fmt;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(target_family = "wasm", derive(serde::Serialize, serde::Deserialize))]
pub struct Key(u8);

impl Key {
    pub fn new(number: i64) -> Option<Key> {
        u8::try_from(number).ok().filter(|&number| number < 128).map(Key)
    }

    pub fn number(self) -> u8 {
        self.0
    }
}

/// The name in Octave's own numbering, where middle C is `C5`.
impl fmt::Display for Key {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        const NAMES: [&str; 12] = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];
        out.pad(&format!("{}{}", NAMES[usize::from(self.0 % 12)], self.0 / 12))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(target_family = "wasm", derive(serde::Serialize, serde::Deserialize))]
pub struct Velocity(u8);

impl Velocity {
    pub const DEFAULT: Velocity = Velocity(64);

    pub fn clamped(value: i64) -> Velocity {
        Velocity(value.clamp(1, 127) as u8)
    }

    /// `None` where nothing is left of it.
    pub fn gained(self, percent: i64) -> Option<Velocity> {
        Some((i64::from(self.get()) * percent + 50) / 100).filter(|&gained| gained > 0).map(Velocity::clamped)
    }

    pub fn get(self) -> u8 {
        self.0
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(target_family = "wasm", derive(serde::Serialize, serde::Deserialize))]
pub struct Channel(u8);

impl Channel {
    pub const FIRST: Channel = Channel(0);
    pub const DRUMS: Channel = Channel(9);

    /// From 1 to 16, as musicians count.
    pub fn numbered(number: i64) -> Option<Channel> {
        (1..=16).contains(&number).then(|| Channel(number as u8 - 1))
    }

    pub fn of_status(status: u8) -> Channel {
        Channel(status & 0x0f)
    }

    pub fn all() -> impl Iterator<Item = Channel> {
        (0..16).map(Channel)
    }

    /// From 0 to 15, as on the wire.
    pub fn index(self) -> u8 {
        self.0
    }
}

impl fmt::Display for Channel {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        (self.0 + 1).fmt(out)
    }
}

/// One of the open outputs, or all of them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Port(u8);

impl Port {
    pub const ALL: Port = Port(0);
    pub const FIRST: Port = Port(1);
    pub const MOST: u8 = 16;

    pub fn numbered(number: i64) -> Option<Port> {
        (1..=i64::from(Self::MOST)).contains(&number).then_some(Port(number as u8))
    }

    /// `ALL`, then each numbered port.
    pub fn every() -> impl Iterator<Item = Port> {
        (0..Self::MOST + 1).map(Port)
    }

    /// From 1; `None` for all ports.
    pub fn number(self) -> Option<u8> {
        (self != Self::ALL).then_some(self.0)
    }

    /// 0 for all ports, then the number.
    pub fn index(self) -> usize {
        self.0.into()
    }

    pub fn overlaps(self, other: Port) -> bool {
        self == other || self == Self::ALL || other == Self::ALL
    }
}

/// Where a message goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
// Aligned so that it is copied as one word.
#[repr(align(2))]
pub struct Route {
    pub port: Port,
    pub channel: Channel,
}

impl Route {
    pub const COUNT: usize = (Port::MOST as usize + 1) * 16;

    /// A number below `COUNT`, for tables.
    #[inline]
    pub fn index(self) -> usize {
        self.port.index() * 16 + usize::from(self.channel.index())
    }

    pub fn overlaps(self, other: Route) -> bool {
        self.channel == other.channel && self.port.overlaps(other.port)
    }
}

/// The channel, after its port if it has one: `3` or `2:3`.
impl fmt::Display for Route {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.port.number() {
            Some(port) => out.pad(&format!("{port}:{}", self.channel)),
            None => out.pad(&self.channel.to_string()),
        }
    }
}
