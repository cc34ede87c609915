//! Events, and their bytes on the wire.

use std::fmt;

use crate::base::source::Span;
use crate::music::{Channel, Control, Key, Route, Tempo, Time, Velocity};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Event {
    pub at: Time,
    pub message: Message,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Message {
    NoteOn(Route, Key, Velocity),
    NoteOff(Route, Key),
    Set(Route, Control, i16),
    Tempo(Tempo),
    BeatsPerBar(u8),
}

// A long set keeps tens of millions of these.
const _: () = assert!(size_of::<Event>() == 16);

/// A note's place in the source starts or stops sounding. These go beside the events, and into no file.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Light {
    pub at: Time,
    pub place: Span,
    pub on: bool,
}

/// What hears the mixer.
pub trait Ear {
    fn hear(&mut self, event: Event);

    fn see(&mut self, _: Light) {}
}

impl Message {
    #[inline]
    pub fn route(self) -> Option<Route> {
        match self {
            Message::NoteOn(route, ..) | Message::NoteOff(route, _) | Message::Set(route, ..) => Some(route),
            Message::Tempo(_) | Message::BeatsPerBar(_) => None,
        }
    }

    /// `None` for what only a file holds.
    #[inline]
    pub fn wire(self) -> Option<Wire> {
        Some(match self {
            Message::NoteOn(route, key, velocity) => Wire([0x90 | route.channel.index(), key.number(), velocity.get()]),
            Message::NoteOff(route, key) => Wire::note_off(route.channel, key),
            Message::Set(route, control, value) => Wire::set(route.channel, control, value),
            Message::Tempo(_) | Message::BeatsPerBar(_) => return None,
        })
    }
}

/// The report's constructors, and three of ours for what it has none for.
impl fmt::Display for Message {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Message::NoteOn(_, key, velocity) => write!(out, "NO({}, {})", key.number(), velocity.get()),
            Message::NoteOff(_, key) => write!(out, "NOF({})", key.number()),
            Message::Set(_, Control::VOLUME, volume) => write!(out, "VTO({volume})"),
            Message::Set(_, Control::Program, program) => write!(out, "SI({program})"),
            Message::Set(_, Control::Controller(number), value) => write!(out, "CC({number}, {value})"),
            Message::Set(_, Control::Bend, bend) => write!(out, "PB({bend})"),
            Message::Tempo(tempo) => write!(out, "ST({tempo})"),
            Message::BeatsPerBar(beats) => write!(out, "TS({beats})"),
        }
    }
}

/// One MIDI message: a status byte and up to two data bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Wire(pub [u8; 3]);

impl Wire {
    pub const CLOCK: Wire = Wire([0xf8, 0, 0]);
    pub const START: Wire = Wire([0xfa, 0, 0]);
    pub const CONTINUE: Wire = Wire([0xfb, 0, 0]);
    pub const STOP: Wire = Wire([0xfc, 0, 0]);

    #[inline]
    pub fn note_off(channel: Channel, key: Key) -> Wire {
        Wire([0x80 | channel.index(), key.number(), 0])
    }

    pub fn set(channel: Channel, control: Control, value: i16) -> Wire {
        let seven_bits = |bits: i16| (bits & 0x7f) as u8;
        Wire(match control {
            Control::Controller(number) => [0xb0 | channel.index(), number, seven_bits(value)],
            Control::Program => [0xc0 | channel.index(), seven_bits(value), 0],
            Control::Bend => [0xe0 | channel.index(), seven_bits(value + 8192), seven_bits((value + 8192) >> 7)],
        })
    }

    /// How many bytes a message with this status has.
    pub fn size(status: u8) -> usize {
        match status {
            0xc0..=0xdf | 0xf1 | 0xf3 => 2,
            0x80..=0xef | 0xf2 => 3,
            _ => 1,
        }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0[..Self::size(self.0[0])]
    }

    pub fn channel(self) -> Channel {
        Channel::of_status(self.0[0])
    }

    /// The status without its channel, such as `0x90`.
    pub fn kind(self) -> u8 {
        self.0[0] & 0xf0
    }
}
