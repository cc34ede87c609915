//! Standard MIDI Files, through midly.

use midly::num::{u4, u7, u14, u15, u24, u28};
use midly::{Format, Header, MetaMessage, MidiMessage, PitchBend, Timing, TrackEvent, TrackEventKind};

use crate::diagnostic::{Diagnostic, Result};
use crate::music::{Control, Route, Time};
use crate::score::{Message, Recording};

const FILE_HEADER: usize = 14;
const TRACK_HEADER: usize = 8;
/// midly's events take eight times the room of their bytes, so it gets a track a batch at a time.
const BATCH: usize = 1024;

/// Format 1: a first track with the tempo and metre, then one track for each channel.
pub fn encode(recording: &Recording) -> Result<Vec<u8>> {
    let named = recording.tracks();
    let mut tracks = vec![Track::default()];
    let mut track_of = [0; Route::COUNT];
    for (route, name) in &named {
        track_of[route.index()] = tracks.len() as u16;
        let mut track = Track::default();
        track.push(Time::ZERO, TrackEventKind::Meta(MetaMessage::TrackName(name.as_bytes())))?;
        if let Some(number) = route.port.number() {
            track.push(Time::ZERO, TrackEventKind::Meta(MetaMessage::MidiPort(u7::new(number - 1))))?;
        }
        tracks.push(track);
    }
    recording.events().try_for_each(|event| {
        let track = event.message.route().map_or(0, |route| track_of[route.index()]);
        tracks[usize::from(track)].push(event.at, kind(event.message))
    })?;

    let mut bytes = Vec::new();
    write(&vec![&[][..]; tracks.len()], &mut bytes)?;
    bytes.truncate(FILE_HEADER);
    for mut track in tracks {
        track.push(recording.length(), TrackEventKind::Meta(MetaMessage::EndOfTrack))?;
        track.flush()?;
        let size = u32::try_from(track.body.len()).map_err(|_| Diagnostic::over_limit("4 GiB in one track"))?;
        bytes.extend_from_slice(b"MTrk");
        bytes.extend_from_slice(&size.to_be_bytes());
        bytes.extend_from_slice(&track.body);
    }
    Ok(bytes)
}

fn write(tracks: &[&[TrackEvent]], bytes: &mut Vec<u8>) -> Result<()> {
    let header = Header::new(Format::Parallel, Timing::Metrical(u15::new(Time::TICKS_PER_BEAT)));
    midly::write(&header, tracks.iter().copied(), bytes)
        .map_err(|reason| Diagnostic::error(format!("this cannot be written as a MIDI file: {reason}")))
}

#[derive(Default)]
struct Track<'a> {
    body: Vec<u8>,
    batch: Vec<TrackEvent<'a>>,
    tick: i64,
}

impl<'a> Track<'a> {
    #[inline]
    fn push(&mut self, at: Time, kind: TrackEventKind<'a>) -> Result<()> {
        let tick = at.nearest_tick();
        let mut gap = tick - std::mem::replace(&mut self.tick, tick);
        // A gap too long for one delta is bridged with empty text.
        let longest = u28::max_value();
        while gap > longest.as_int().into() {
            self.batch.push(TrackEvent { delta: longest, kind: TrackEventKind::Meta(MetaMessage::Text(&[])) });
            gap -= i64::from(longest.as_int());
        }
        self.batch.push(TrackEvent { delta: u28::new(gap as u32), kind });
        if self.batch.len() >= BATCH { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        let mut file = Vec::with_capacity(BATCH * 6);
        write(&[&self.batch], &mut file)?;
        self.body.extend_from_slice(&file[FILE_HEADER + TRACK_HEADER..]);
        self.batch.clear();
        Ok(())
    }
}

/// midly's `new` masks silently. Nothing is lost here, since our own types and the settings' ranges are as narrow.
#[inline]
fn kind(message: Message) -> TrackEventKind<'static> {
    let (route, message) = match message {
        Message::Tempo(tempo) => {
            return TrackEventKind::Meta(MetaMessage::Tempo(u24::new(tempo.microseconds_per_beat())));
        }
        Message::BeatsPerBar(beats) => return TrackEventKind::Meta(MetaMessage::TimeSignature(beats, 2, 24, 8)),
        Message::NoteOn(route, key, velocity) => {
            (route, MidiMessage::NoteOn { key: u7::new(key.number()), vel: u7::new(velocity.get()) })
        }
        Message::NoteOff(route, key) => (route, MidiMessage::NoteOff { key: u7::new(key.number()), vel: u7::new(0) }),
        Message::Set(route, Control::Controller(number), value) => {
            (route, MidiMessage::Controller { controller: u7::new(number), value: u7::new(value as u8) })
        }
        Message::Set(route, Control::Program, program) => {
            (route, MidiMessage::ProgramChange { program: u7::new(program as u8) })
        }
        Message::Set(route, Control::Bend, bend) => {
            (route, MidiMessage::PitchBend { bend: PitchBend(u14::new((bend + 8192) as u16)) })
        }
    };
    TrackEventKind::Midi { channel: u4::new(route.channel.index()), message }
}
