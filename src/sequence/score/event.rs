//! Events, and their bytes on the wire.

use super::{Owner, SynthCue};
use crate::base::source::Span;
use crate::music::{
    Blob, Channel, Control, Key, KeySignature, Metre, PartOrder, Route, Standard, Tempo, Time, Velocity, message_size,
};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Event {
    pub at: Time,
    pub message: Message,
}

// A long set keeps tens of millions of these.
const _: () = assert!(size_of::<Event>() == 16);

/// Stands for bytes that whoever heard the event has [kept](EventSink::keep).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct BlobId(pub(super) u32);

/// The same for a [`SynthCue`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct CueId(pub(super) u32);

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Message {
    NoteOn(Route, Key, Velocity),
    NoteOff(Route, Key),
    Set(Route, Control, i16),
    KeyPressure(Route, Key, u8),
    /// SysEx and its kin, from the part on this route to all of its port.
    System(Route, BlobId),
    /// For the built-in synth alone.
    Synth(Route, CueId),
    Lyric(Route, BlobId),
    Marker(BlobId),
    Tempo(Tempo),
    Metre(Metre),
    Key(KeySignature),
}

/// A note, with its place in the source, starts or stops sounding. These go beside the events, and into no file.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Light {
    pub at: Time,
    pub place: Span,
    pub on: bool,
    pub owner: Owner,
    pub route: Route,
    pub key: Key,
}

/// What hears the mixer.
pub trait EventSink {
    fn hear(&mut self, event: Event);

    fn keep(&mut self, blob: &Blob) -> BlobId;

    fn keep_cue(&mut self, cue: SynthCue) -> CueId;

    fn see(&mut self, _: Light) {}
}

impl Message {
    pub fn route(self) -> Option<Route> {
        match self {
            Message::NoteOn(route, ..)
            | Message::NoteOff(route, _)
            | Message::Set(route, ..)
            | Message::KeyPressure(route, ..)
            | Message::System(route, _)
            | Message::Synth(route, _)
            | Message::Lyric(route, _) => Some(route),
            Message::Marker(_) | Message::Tempo(_) | Message::Metre(_) | Message::Key(_) => None,
        }
    }

    /// `None` but for a channel message.
    pub fn wire(self) -> Option<Wire> {
        Some(match self {
            Message::NoteOn(route, key, velocity) => Wire([0x90 | route.channel.index(), key.number(), velocity.get()]),
            Message::NoteOff(route, key) => Wire::note_off(route.channel, key),
            Message::Set(route, control, value) => Wire::set(route.channel, control, value)?,
            Message::KeyPressure(route, key, value) => Wire([0xa0 | route.channel.index(), key.number(), value]),
            _ => return None,
        })
    }
}

/// One MIDI message: a status byte and up to two data bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[cfg_attr(target_family = "wasm", derive(serde::Serialize, serde::Deserialize))]
pub struct Wire(pub [u8; 3]);

impl Wire {
    pub const CLOCK: Wire = Wire([0xf8, 0, 0]);
    pub const START: Wire = Wire([0xfa, 0, 0]);
    pub const CONTINUE: Wire = Wire([0xfb, 0, 0]);
    pub const STOP: Wire = Wire([0xfc, 0, 0]);

    /// What a system message tells the built-in synth, in a form that is no MIDI and goes to nothing else.
    pub fn for_synth(message: &[u8]) -> Option<Wire> {
        PartOrder::of(message).map(Wire::of_order)
    }

    pub fn of_order(order: PartOrder) -> Wire {
        match order {
            PartOrder::Reset(standard) => Wire([0xff, 0, standard as u8]),
            PartOrder::Drums(channel, is_drums) => Wire([0xff, 1 + u8::from(is_drums), channel.index()]),
        }
    }

    /// For notes that hang on a synth through no doing of ours: pedal up, all notes off, all sound off.
    pub fn panic() -> impl Iterator<Item = Wire> {
        Channel::all().flat_map(|channel| [64, 123, 120].map(|controller| Wire::controller(channel, controller, 0)))
    }

    /// The inverse of [`Wire::for_synth`].
    pub fn part_order(self) -> Option<PartOrder> {
        match self.0 {
            [0xff, 0, standard] => [Standard::General, Standard::Roland, Standard::Yamaha]
                .get(usize::from(standard))
                .copied()
                .map(PartOrder::Reset),
            [0xff, kind, channel] => Some(PartOrder::Drums(Channel::of_status(channel), kind == 2)),
            _ => None,
        }
    }

    pub fn note_off(channel: Channel, key: Key) -> Wire {
        Wire([0x80 | channel.index(), key.number(), 0])
    }

    pub fn controller(channel: Channel, number: u8, value: u8) -> Wire {
        Wire([0xb0 | channel.index(), number, value])
    }

    pub fn song_position(sixteenths: u16) -> Wire {
        Wire([0xf2, (sixteenths & 0x7f) as u8, (sixteenths >> 7 & 0x7f) as u8])
    }

    /// `None` for a registered parameter, which takes several messages.
    pub fn set(channel: Channel, control: Control, value: i16) -> Option<Wire> {
        let seven_bits = |bits: i16| (bits & 0x7f) as u8;
        Some(match control {
            Control::Controller(number) => Wire::controller(channel, number, seven_bits(value)),
            Control::Program => Wire([0xc0 | channel.index(), seven_bits(value), 0]),
            Control::Pressure => Wire([0xd0 | channel.index(), seven_bits(value), 0]),
            Control::Bend => Wire([0xe0 | channel.index(), seven_bits(value + 8192), seven_bits((value + 8192) >> 7)]),
            Control::Registered(_) => return None,
        })
    }

    /// The inverse of [`Wire::set`].
    pub fn setting(self) -> Option<(Control, i16)> {
        let [_, first, second] = self.0;
        Some(match self.kind() {
            0xb0 => (Control::Controller(first), second.into()),
            0xc0 => (Control::Program, first.into()),
            0xd0 => (Control::Pressure, first.into()),
            0xe0 => (Control::Bend, (i16::from(second) << 7 | i16::from(first)) - 8192),
            _ => return None,
        })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0[..message_size(self.0[0])]
    }

    pub fn channel(self) -> Channel {
        Channel::of_status(self.0[0])
    }

    /// The status without its channel, such as `0x90`.
    pub fn kind(self) -> u8 {
        self.0[0] & 0xf0
    }
}
