//! From a section to events. A [`Score`] is a section laid out in time; a [`Cursor`] reads it, and the
//! [`Mixer`] turns what all cursors read into the one event stream that ports, the synth and files share.

mod channels;
mod cursor;
mod event;
mod interpolate;
mod lower;
mod mixer;
mod recording;
mod tempo;

use std::sync::Arc;
use std::time::Duration;

pub use channels::{ChannelPool, Place, Seat, too_many_parts};
pub use cursor::{Cursor, Routes};
pub use event::{Ear, Event, Light, Message, Wire};
pub use lower::lower;
pub use mixer::{Adjustment, Mixer, Moment, Owner, Strike};
pub use recording::Recording;

use crate::base::diagnostic::Result;
use crate::base::source::Span;
use crate::music::{Control, Key, Name, Tempo, Time, Velocity};

/// Each list is in order of time.
#[derive(Debug, Default)]
pub struct Score {
    pub length: Time,
    pub lanes: Vec<Lane>,
    pub tones: Vec<Tone>,
    pub changes: Vec<Change>,
    pub timing: Vec<(Time, Timing)>,
}

/// What will be one channel.
#[derive(Debug)]
pub struct Lane {
    pub seat: Seat,
    pub name: Option<Name>,
    /// The controls to which some part gives a value of its own.
    pub stated: Vec<Control>,
}

/// An index into a score's lanes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct LaneId(u16);

impl LaneId {
    pub fn index(self) -> usize {
        self.0.into()
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Tone {
    pub start: Time,
    pub end: Time,
    pub lane: LaneId,
    pub key: Key,
    pub velocity: Velocity,
    pub drum: bool,
    /// Where it was written.
    pub place: Span,
}

#[derive(Debug, Clone, Copy)]
pub struct Change {
    pub at: Time,
    pub lane: LaneId,
    pub control: Control,
    pub value: i16,
    pub strength: Strength,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Strength {
    Stated,
    /// It gives way to a part on the same channel that states a value.
    Default,
    /// As `Default`, and sent only to take back a value sent earlier.
    Neutral,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Timing {
    /// From a section's settings.
    StatedTempo(Tempo),
    /// From a label.
    MovedTempo(Tempo),
    BeatsPerBar(u8),
}

impl Timing {
    fn tempo(self) -> Option<Tempo> {
        if let Timing::StatedTempo(tempo) | Timing::MovedTempo(tempo) = self { Some(tempo) } else { None }
    }
}

impl Score {
    /// The score played alone, from `tempo` unless it states another.
    pub fn perform(self, tempo: Tempo) -> Result<Recording> {
        let (mut recording, routes) = self.blank_recording()?;
        self.play(routes, tempo, &mut recording);
        Ok(recording)
    }

    /// Like `perform`, but the events go to `record`, and the recording has only their names and length.
    pub fn stream(self, tempo: Tempo, record: &mut impl Ear) -> Result<Recording> {
        let (recording, routes) = self.blank_recording()?;
        self.play(routes, tempo, record);
        Ok(recording)
    }

    fn blank_recording(&self) -> Result<(Recording, Routes)> {
        let (mut recording, routes) = (Recording::default(), ChannelPool::seat_alone(self)?);
        recording.name_tracks(self, &routes);
        recording.extend_to(self.length);
        Ok((recording, routes))
    }

    fn play(self, routes: Routes, tempo: Tempo, record: &mut impl Ear) {
        let mut cursor = Cursor::new(Arc::new(self), Time::ZERO, routes);
        let (mut mixer, mut moment) = (Mixer::default(), Moment::default());
        let mut at = Time::ZERO;
        (moment.tempo, moment.beats_per_bar) = (Some(tempo), Some(4));
        while at != Time::NEVER {
            mixer.release_until(at, record);
            cursor.read(at, Owner::default(), &mut moment);
            while let Some(timing) = cursor.read_timing(at) {
                match timing {
                    Timing::StatedTempo(tempo) | Timing::MovedTempo(tempo) => moment.tempo = Some(tempo),
                    Timing::BeatsPerBar(beats) => moment.beats_per_bar = Some(beats),
                }
            }
            mixer.play(at, &mut moment, record);
            at = cursor.next();
        }
        mixer.release_until(Time::NEVER, record);
    }

    /// How long it lasts, from `tempo` unless it states another.
    pub fn duration(&self, tempo: Tempo) -> Duration {
        let changes =
            self.timing.iter().filter_map(|&(at, timing)| Some((at, timing.tempo()?))).chain([(self.length, tempo)]);
        let add =
            |(sum, since, tempo): (Duration, Time, Tempo), (at, next)| (sum + tempo.duration(at - since), at, next);
        changes.fold((Duration::ZERO, Time::ZERO, tempo), add).0
    }

    pub fn opening_tempo(&self) -> Option<Tempo> {
        let opening = self.timing.iter().take_while(|timing| timing.0 == Time::ZERO);
        opening.filter_map(|timing| timing.1.tempo()).last()
    }
}
