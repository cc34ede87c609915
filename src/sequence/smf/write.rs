//! Writing files, with midly.

use std::collections::BTreeMap;

use midly::live::LiveEvent;
use midly::num::{u7, u15, u24, u28};
use midly::{Format, Header, MetaMessage, Smf, Timing, TrackEvent, TrackEventKind};

use rustc_hash::FxHashMap;

use super::sound_events;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::music::{Port, Route, Time, is_reset};
use crate::sequence::score::{Blobs, Message, Recording};

/// Format 1: a first track with the tempo, metre, key and markers, then one track for each channel.
pub fn encode(recording: &Recording) -> Result<Vec<u8>> {
    let names = recording.tracks();
    let mut sounds = FxHashMap::default();
    let mut tracks = BTreeMap::from([(None, FileTrack::default())]);
    for (route, name) in &names {
        tracks.insert(Some(*route), FileTrack::named(name, route.port)?);
    }
    let blobs = recording.blobs();
    let sound_event = |message: Message| match message {
        Message::Synth(route, id) => Some((route, id)),
        _ => None,
    };

    for (route, id) in recording.events().filter_map(|event| sound_event(event.message)) {
        sounds.entry((route, id)).or_insert_with(|| sound_events::encode(route.channel, blobs.cue(id)?));
    }
    for event in recording.events() {
        let kind = match sound_event(event.message).map(|own| &sounds[&own]) {
            Some(Some(bytes)) => TrackEventKind::Meta(MetaMessage::SequencerSpecific(bytes)),
            Some(None) => continue,
            None => file_event(event.message, blobs)?,
        };
        tracks.entry(home(event.message, blobs)).or_default().push(event.at.nearest_tick(), kind)?;
    }
    let end = tracks.values().map(|track| track.tick).fold(recording.length().nearest_tick(), i64::max);
    let division = exactly(u15::try_from(Time::TICKS_PER_BEAT))?;
    let mut file = Smf::new(Header::new(Format::Parallel, Timing::Metrical(division)));
    for mut track in tracks.into_values() {
        track.push(end, TrackEventKind::Meta(MetaMessage::EndOfTrack))?;
        file.tracks.push(track.events);
    }
    let mut bytes = Vec::new();
    file.write(&mut bytes).map_err(|_| Diagnostic::over_limit("4 GiB in one track"))?;
    Ok(bytes)
}

/// For midly's `try_from`, since its `from` drops bits in silence.
fn exactly<T>(value: Option<T>) -> Result<T> {
    value.ok_or_else(|| Diagnostic::error("a value does not fit in a MIDI file").hint("this is a bug in Octave"))
}

/// The route whose track gets a message; `None` for the first track.
fn home(message: Message, blobs: &Blobs) -> Option<Route> {
    match message {
        // Players take the tracks in order, and a reset must come before the settings of them all.
        Message::System(route, id) if route.port == Port::ALL && is_reset(blobs.get(id)) => None,
        _ => message.route(),
    }
}

fn file_event(message: Message, blobs: &Blobs) -> Result<TrackEventKind<'_>> {
    let meta = match message {
        Message::Tempo(tempo) => MetaMessage::Tempo(exactly(u24::try_from(tempo.microseconds_per_beat()))?),
        Message::Metre(metre) => {
            let click = metre.click().count(Time::PULSE) as u8;
            MetaMessage::TimeSignature(metre.count(), metre.unit().ilog2() as u8, click, 8)
        }
        Message::Key(key) => MetaMessage::KeySignature(key.sharps, key.minor),
        Message::Marker(id) => MetaMessage::Marker(blobs.get(id)),
        Message::Lyric(_, id) => MetaMessage::Lyric(blobs.get(id)),
        Message::System(_, id) => {
            return Ok(match blobs.get(id) {
                [0xf0, rest @ ..] => TrackEventKind::SysEx(rest),
                bytes => TrackEventKind::Escape(bytes),
            });
        }
        _ => return exactly(channel_event(message)),
    };
    Ok(TrackEventKind::Meta(meta))
}

/// From its bytes on a wire, so that a file and a port cannot differ.
fn channel_event(message: Message) -> Option<TrackEventKind<'static>> {
    match LiveEvent::parse(message.wire()?.bytes()) {
        Ok(LiveEvent::Midi { channel, message }) => Some(TrackEventKind::Midi { channel, message }),
        _ => None,
    }
}

#[derive(Default)]
struct FileTrack<'a> {
    events: Vec<TrackEvent<'a>>,
    tick: i64,
}

impl<'a> FileTrack<'a> {
    fn named(name: &'a str, port: Port) -> Result<FileTrack<'a>> {
        let mut track = FileTrack::default();
        track.push(0, TrackEventKind::Meta(MetaMessage::TrackName(name.as_bytes())))?;
        if let Some(number) = port.number() {
            track.push(0, TrackEventKind::Meta(MetaMessage::MidiPort(exactly(u7::try_from(number - 1))?)))?;
        }
        Ok(track)
    }

    /// A gap too long for one delta is bridged with empty text.
    fn push(&mut self, tick: i64, kind: TrackEventKind<'a>) -> Result<()> {
        let longest = i64::from(u28::max_value().as_int());
        while tick - self.tick > longest {
            self.push(self.tick + longest, TrackEventKind::Meta(MetaMessage::Text(&[])))?;
        }
        let delta = exactly(u32::try_from(tick - self.tick).ok().and_then(u28::try_from))?;
        self.tick = tick;
        self.events.push(TrackEvent { delta, kind });
        Ok(())
    }
}
