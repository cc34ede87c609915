//! Standard MIDI Files, through midly.

use midly::num::{u4, u7, u14, u15, u24, u28};
use midly::{Format, Header, MetaMessage, MidiMessage, PitchBend, Timing, TrackEvent, TrackEventKind};

use crate::base::diagnostic::{Diagnostic, Result};
use crate::music::{Control, Route, Tempo, Time};
use crate::sequence::score::{Ear, Event, Message, Recording, Score};

const FILE_HEADER: usize = 14;
const TRACK_HEADER: usize = 8;
/// midly's events take eight times the room of their bytes, so it gets a track a batch at a time.
const BATCH: usize = 512;

/// Format 1: a first track with the tempo and metre, then one track for each channel.
pub fn encode(recording: &Recording) -> Result<Vec<u8>> {
    let mut writer = Writer::new();
    recording.events().for_each(|&event| writer.hear(event));
    writer.finish(recording)
}

/// The same bytes as for the score's recording, without keeping its events.
pub fn encode_score(score: Score, tempo: Tempo) -> Result<Vec<u8>> {
    let mut writer = Writer::new();
    let outline = score.stream(tempo, &mut writer)?;
    writer.finish(&outline)
}

struct Writer {
    tracks: Vec<Track>,
    /// For each route, its place in `tracks`; 0 until it has one.
    places: [u16; Route::COUNT],
}

impl Ear for Writer {
    #[inline(always)]
    fn hear(&mut self, event: Event) {
        let place = event.message.route().map_or(0, |route| {
            if self.places[route.index()] == 0 {
                self.add_track(route);
            }
            self.places[route.index()]
        });
        self.tracks[usize::from(place)].push(event.at.nearest_tick(), kind(event.message));
    }
}

impl Writer {
    fn new() -> Writer {
        Writer { tracks: vec![Track::default()], places: [0; Route::COUNT] }
    }

    #[cold]
    fn add_track(&mut self, route: Route) {
        self.places[route.index()] = self.tracks.len() as u16;
        self.tracks.push(Track { route: Some(route), ..Track::default() });
    }

    fn finish(mut self, recording: &Recording) -> Result<Vec<u8>> {
        self.tracks.sort_by_key(|track| track.route);
        let end = self.tracks.iter().map(|track| track.tick).fold(recording.length().nearest_tick(), i64::max);
        let mut bytes = file(&vec![&[][..]; self.tracks.len()])?;
        bytes.truncate(FILE_HEADER);
        for mut track in self.tracks {
            track.push(end, TrackEventKind::Meta(MetaMessage::EndOfTrack));
            track.flush();
            let name = track.route.map(|route| recording.name(route));
            let port = track
                .route
                .and_then(|route| route.port.number())
                .map(|number| MetaMessage::MidiPort(u7::new(number - 1)));
            let metas = name.as_ref().map(|name| MetaMessage::TrackName(name.as_bytes())).into_iter().chain(port);
            let opening: Vec<_> =
                metas.map(|meta| TrackEvent { delta: u28::new(0), kind: TrackEventKind::Meta(meta) }).collect();
            let (opening, rest) = (
                file(&[&opening])?.split_off(FILE_HEADER + TRACK_HEADER),
                track.batches.into_iter().collect::<Result<Vec<_>>>()?,
            );
            let pieces =
                [&opening[..]].into_iter().chain(rest.iter().map(|batch| &batch[FILE_HEADER + TRACK_HEADER..]));
            let size = pieces.clone().map(<[u8]>::len).sum::<usize>();
            bytes.reserve(TRACK_HEADER + size);
            bytes.extend_from_slice(b"MTrk");
            bytes.extend(u32::try_from(size).map_err(|_| Diagnostic::over_limit("4 GiB in one track"))?.to_be_bytes());
            pieces.for_each(|piece| bytes.extend_from_slice(piece));
        }
        Ok(bytes)
    }
}

fn file(tracks: &[&[TrackEvent]]) -> Result<Vec<u8>> {
    let header = Header::new(Format::Parallel, Timing::Metrical(u15::new(Time::TICKS_PER_BEAT)));
    let mut bytes = Vec::with_capacity(32 + 5 * tracks.iter().map(|track| track.len()).sum::<usize>());
    let written = midly::write(&header, tracks.iter().copied(), &mut bytes);
    written
        .map(|()| bytes)
        .map_err(|reason| Diagnostic::error(format!("this cannot be written as a MIDI file: {reason}")))
}

#[derive(Default)]
struct Track {
    route: Option<Route>,
    /// Each is a whole file of one track, of which only the events are kept in the end.
    batches: Vec<Result<Vec<u8>>>,
    batch: Vec<TrackEvent<'static>>,
    tick: i64,
}

impl Track {
    #[inline(always)]
    fn push(&mut self, tick: i64, kind: TrackEventKind<'static>) {
        let mut gap = tick - std::mem::replace(&mut self.tick, tick);
        // A gap too long for one delta is bridged with empty text.
        let longest = u28::max_value();
        while gap > longest.as_int().into() {
            self.batch.push(TrackEvent { delta: longest, kind: TrackEventKind::Meta(MetaMessage::Text(&[])) });
            gap -= i64::from(longest.as_int());
        }
        self.batch.push(TrackEvent { delta: u28::new(gap as u32), kind });
        if self.batch.len() >= BATCH {
            self.flush();
        }
    }

    fn flush(&mut self) {
        if !self.batch.is_empty() {
            self.batches.push(file(&[&self.batch]));
            self.batch.clear();
        }
    }
}

/// midly's `new` masks silently. Nothing is lost here, since our own types and the settings' ranges are as narrow.
#[inline(always)]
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
