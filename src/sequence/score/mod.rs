//! From a section to events. A [`Score`] is a section laid out in time; a [`Cursor`] reads it, and the
//! [`Mixer`] turns what all cursors read into the one event stream that ports, the synth and files share.

mod channel_controls;
mod channels;
mod claims;
mod clip;
mod cursor;
mod event;
mod faders;
mod followers;
mod joining;
mod layout;
mod lower;
mod mixer;
mod parameters;
mod part;
mod recording;
mod sent;
mod strike;
mod swing;
mod tempo;
mod timing;
mod voicing;

use std::sync::Arc;
use std::time::Duration;

pub use channel_controls::{ChannelChange, DEFAULT_PROGRAM, Owner};
pub use channels::{ChannelChoice, ChannelPool, ChannelRequest, too_many_parts};
pub use claims::{DrumClash, SharedValue};
pub use clip::lower_bar;
pub use cursor::{Cursor, Routes};
pub use event::{BlobId, CueId, Event, EventSink, Light, Message, Wire};
pub use faders::Level;
pub use layout::Layout;
pub use lower::lower;
pub use mixer::{Mixer, Moment};
pub use parameters::Parameters;
pub use recording::{Blobs, Recording};
pub use sent::SYSTEM_MESSAGES_KEPT;
pub use strike::Strike;
pub use swing::Swing;
pub use timing::{Conducted, Given, GivenBy};
pub use voicing::{SynthCue, Voicing};

use crate::base::diagnostic::Result;
use crate::base::source::Span;
use crate::music::{
    Bars, Blob, Channel, Control, Key, KeySignature, Knob, Metre, Name, Section, Tempo, Timbre, Time, Velocity,
    general_midi,
};

/// Each list is in order of time.
#[derive(Debug, Clone, Default)]
pub struct Score {
    pub length: Time,
    /// How much of it comes before its first bar line.
    pub pickup: Time,
    pub lanes: Vec<Lane>,
    pub tones: Vec<Tone>,
    pub changes: Vec<TimedAct>,
    pub tempos: Vec<(Time, Given<Tempo>)>,
    pub metres: Vec<(Time, Given<Metre>)>,
    keys: Vec<(Time, KeySignature)>,
    /// Going round it can change the tempo, or the metre.
    pub moves_tempo: bool,
    pub moves_metre: bool,
    pub pace: Pace,
    /// Some note has sound settings.
    pub is_shaped: bool,
    /// What its drum parts start with, and the first two of them that differ.
    pub drum_values: Vec<SharedValue>,
    pub drum_clash: Option<DrumClash>,
    /// For a loop that enters here: the notes that began before its start, and the messages that a pattern states.
    earlier: Vec<Tone>,
    on_entry: Vec<TimedAct>,
    /// The longest stretch that swings as one.
    swing_period: Option<Time>,
    /// What it was made from, if it may have to be laid out again.
    source: Option<(Section, lower::Terms)>,
    layouts: layout::Layouts,
}

/// How a loop of a score goes round.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Pace {
    /// A section: at its end, counting its own passes.
    #[default]
    Free,
    /// A pattern: at each bar line, by the count of bars that all patterns share.
    Bars,
    /// A pattern that states its metre enters by that count too, and then goes round at its own end.
    OwnBars,
}

/// What will be one channel.
#[derive(Debug, Clone)]
pub struct Lane {
    pub channel_request: ChannelRequest,
    /// The declarations that play on it.
    pub names: TrackNames,
}

#[derive(Debug, Clone, Default)]
pub struct TrackNames(Vec<Name>);

impl TrackNames {
    /// No program could show more in a track's name.
    const MOST: usize = 100;

    fn add(&mut self, name: &Name) {
        if self.0.len() < Self::MOST && !self.0.contains(name) {
            self.0.push(name.clone());
        }
    }
}

/// An index into a score's lanes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct LaneId(u16);

impl LaneId {
    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// One playing of a part in a score.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct PartId(u32);

impl PartId {
    /// For what is left of a part that is over.
    const NONE: PartId = PartId(u32::MAX);
}

/// What the built-in synth needs to know of a note that has sound settings.
#[derive(Debug, PartialEq)]
pub struct NoteSound {
    pub timbre: Arc<Timbre>,
    /// As it was written, before any gate or swing.
    pub length: Time,
}

#[derive(Debug, Clone)]
pub struct Tone {
    pub start: Time,
    pub end: Time,
    pub lane: LaneId,
    pub key: Key,
    pub velocity: Velocity,
    pub drum: bool,
    /// It only adds its sound to another note of its key, and is nothing to a port.
    pub is_layer: bool,
    /// Whose controls it has.
    pub part: PartId,
    pub sound: Option<Arc<NoteSound>>,
    /// Where it was written.
    pub place: Span,
}

#[derive(Debug, Clone)]
pub struct TimedAct {
    pub at: Time,
    pub lane: LaneId,
    pub part: PartId,
    pub act: Act,
}

/// What a part does to its channel, besides playing notes.
#[derive(Debug, Clone)]
pub enum Act {
    Enter(Arc<SetUp>),
    Leave,
    Set(Control, i16),
    /// From `send`: it goes out even if nothing changes.
    Insist(Control, i16),
    /// Until it is set again.
    Follow(Control, Knob),
    KeyPressure(Key, u8),
    System(Blob),
    /// A system message from before the place where a score is entered. A reset that is in force is not repeated.
    Recall(Blob),
    Marker(Blob),
    Lyric(Blob),
}

/// How a part wants its channel at its start.
#[derive(Debug, PartialEq)]
pub struct SetUp {
    /// It states no channel.
    pub is_guest: bool,
    pub is_drums: bool,
    pub has_notes: bool,
    /// In the order of their controls.
    pub values: Vec<(Control, i16)>,
    pub span: Span,
}

/// What a score starts from where it states nothing.
#[derive(Debug, Clone, Copy, Default)]
pub struct Opening {
    pub tempo: Tempo,
    pub metre: Metre,
}

impl From<Tempo> for Opening {
    fn from(tempo: Tempo) -> Opening {
        Opening { tempo, metre: Metre::default() }
    }
}

impl Score {
    /// A rest.
    pub fn silence(length: Time, pace: Pace) -> Score {
        Score { length, pace, ..Score::default() }
    }

    /// The score played alone.
    pub fn perform(self, opening: Opening) -> Result<Recording> {
        let routes = ChannelPool::assign_alone(&self)?;
        let mut recording = Recording::default();
        recording.name_tracks(&self, &routes);
        recording.extend_to(self.length);
        self.play(routes, opening, &mut recording);
        Ok(recording)
    }

    fn play(mut self, routes: Routes, opening: Opening, sink: &mut impl EventSink) {
        let first_metre = self.opening().map_or(opening.metre, |given| given.value);
        let short_bar = first_metre.cut_to(self.pickup);
        if short_bar.is_some() && self.pickup < self.length {
            let given = Given { value: first_metre, by: GivenBy::Setting(Default::default()) };
            self.metres.insert(0, (self.pickup, given));
        }
        let mut bars = Bars::new(short_bar.unwrap_or(first_metre));
        let mut cursor = Cursor::new(Arc::new(self), Time::ZERO, routes);
        let mut moment = Moment { tempo: Some(opening.tempo), metre: Some(bars.metre()), ..Moment::default() };
        moment.metre_after_pickup = short_bar.map(|_| first_metre);
        let mut mixer = Mixer::default();
        let mut at = Time::ZERO;
        while at != Time::NEVER {
            mixer.release_until(at, sink);
            cursor.read(at, Owner::default(), &mut moment);
            moment.tempo = cursor.read_tempo(at).map(|(_, given)| given.value).or(moment.tempo);
            moment.key = cursor.read_key(at);
            if cursor.read_metre(at).is_some_and(|(_, given)| bars.change(at, given.into())) {
                moment.metre = Some(bars.metre());
            }
            mixer.play(at, &mut moment, sink);
            at = cursor.next();
        }
        mixer.release_until(Time::NEVER, sink);
    }

    /// `bars`, once it has started at `origin` and given its first metre.
    pub fn with_opening_metre(&self, origin: Time, mut bars: Bars) -> Bars {
        if let Some(&(line, given)) = self.metres.first().filter(|first| first.0 <= self.pickup) {
            bars.change(origin + line, given.into());
        }
        bars
    }

    /// How long it lasts, from `tempo` unless it states another.
    pub fn duration(&self, tempo: Tempo) -> Duration {
        let changes = self.tempos.iter().map(|&(at, given)| (at, given.value)).chain([(self.length, tempo)]);
        let add =
            |(sum, since, tempo): (Duration, Time, Tempo), (at, next)| (sum + tempo.duration(at - since), at, next);
        changes.fold((Duration::ZERO, Time::ZERO, tempo), add).0
    }

    /// Whether it has the same notes as `other`, on channels that are set up alike.
    pub fn sounds_like(&self, other: &Score) -> bool {
        let heard = |tone: &Tone| (tone.start, tone.end, tone.lane, tone.key, tone.velocity, tone.sound.clone());
        self.tones.iter().map(heard).eq(other.tones.iter().map(heard))
            && self.opening_values().eq(other.opening_values())
    }

    /// Its notes, and those that a loop sounds if it enters at its start.
    pub fn all_tones(&self) -> impl Iterator<Item = &Tone> {
        self.earlier.iter().chain(&self.tones)
    }

    /// What its lanes start with: a waveform, a sample, an instrument or a kit.
    pub fn sound_names(&self) -> Vec<String> {
        let mut found = Vec::new();
        for (index, lane) in self.lanes.iter().enumerate() {
            let is_drums = lane.channel_request.place == ChannelChoice::Fixed(Channel::DRUMS);
            let stated = self
                .opening_values()
                .filter(|value| (value.0, value.1) == (lane.channel_request, Control::Program))
                .last()
                .map(|stated| stated.2 as u8);
            let first = self.all_tones().take(256).find(|tone| tone.lane.index() == index);
            let name = match first.and_then(|tone| tone.sound.as_ref()?.timbre.name()) {
                Some(sound) => &*sound.name,
                None if is_drums => stated.filter(|&kit| kit > 0).and_then(general_midi::kit_name).unwrap_or("drums"),
                None => general_midi::program_name(stated.unwrap_or(DEFAULT_PROGRAM as u8)),
            };
            found.extend(Some(name.to_owned()).filter(|name| !found.contains(name)));
        }
        found
    }

    /// What its parts state at its start, for channels that others may share.
    pub fn opening_values(&self) -> impl Iterator<Item = (ChannelRequest, Control, i16)> {
        let opening = self.changes.iter().take_while(|change| change.at == Time::ZERO);
        opening.flat_map(|change| {
            let (stated, labelled) = match change.act {
                Act::Enter(ref set_up) => (&set_up.values[..], None),
                Act::Set(control, value) => (&[][..], Some((control, value))),
                _ => (&[][..], None),
            };
            let channel_request = self.lanes[change.lane.index()].channel_request;
            stated.iter().copied().chain(labelled).map(move |(control, value)| (channel_request, control, value))
        })
    }
}
