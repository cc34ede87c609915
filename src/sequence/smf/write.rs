//! Writing files, through midly.

use midly::num::{u4, u7, u14, u15, u24, u28};
use midly::{Format, Header, MetaMessage, MidiMessage, PitchBend, Timing, TrackEvent, TrackEventKind};

use crate::base::diagnostic::{Diagnostic, Result};
use crate::music::{Blob, Control, Port, Route, Time, is_reset};
use crate::sequence::score::{BlobId, Blobs, Ear, Event, Message, Opening, Recording, Score};

const FILE_HEADER: usize = 14;
const TRACK_HEADER: usize = 8;
/// midly's events take eight times the room of their bytes, so it gets a track a batch at a time.
const BATCH: usize = 512;

/// Format 1: a first track with the tempo, metre, key and markers, then one track for each channel.
pub fn encode(recording: &Recording) -> Result<Vec<u8>> {
    let mut writer = Writer::new(recording.blobs().clone());
    recording.events().for_each(|&event| writer.hear(event));
    writer.finish(recording)
}

/// The same bytes as for the score's recording, without keeping its events.
pub fn encode_score(score: Score, opening: Opening) -> Result<Vec<u8>> {
    let mut writer = Writer::new(Blobs::default());
    let outline = score.stream(opening, &mut writer)?;
    writer.finish(&outline)
}

struct Writer {
    tracks: Vec<Track>,
    /// For each route, its place in `tracks`; 0 until it has one.
    places: [u16; Route::COUNT],
    blobs: Blobs,
}

impl Ear for Writer {
    #[inline(always)]
    fn hear(&mut self, event: Event) {
        let (place, tick) = (self.place(event.message.route()), event.at.nearest_tick());
        match kind(event.message) {
            Some(kind) => self.tracks[place].push(tick, kind),
            None => self.push_bytes(tick, place, event.message),
        }
    }

    fn keep(&mut self, blob: &Blob) -> BlobId {
        self.blobs.keep(blob)
    }
}

impl Writer {
    fn new(blobs: Blobs) -> Writer {
        Writer { tracks: vec![Track::default()], places: [0; Route::COUNT], blobs }
    }

    #[inline(always)]
    fn place(&mut self, route: Option<Route>) -> usize {
        route.map_or(0, |route| {
            if self.places[route.index()] == 0 {
                self.add_track(route);
            }
            self.places[route.index()].into()
        })
    }

    /// A message with bytes of its own, which a batch cannot borrow for long.
    #[cold]
    fn push_bytes(&mut self, tick: i64, place: usize, message: Message) {
        let (place, kind) = match message {
            Message::Marker(id) => (place, TrackEventKind::Meta(MetaMessage::Marker(self.blobs.get(id)))),
            Message::Lyric(_, id) => (place, TrackEventKind::Meta(MetaMessage::Lyric(self.blobs.get(id)))),
            Message::System(route, id) => match self.blobs.get(id) {
                // Players take the tracks in order, and a reset must come before the settings of them all.
                bytes if is_reset(bytes) && route.port == Port::ALL => (0, TrackEventKind::SysEx(&bytes[1..])),
                [0xf0, rest @ ..] => (place, TrackEventKind::SysEx(rest)),
                bytes => (place, TrackEventKind::Escape(bytes)),
            },
            _ => return,
        };
        let track = &mut self.tracks[place];
        let delta = track.step_to(tick);
        track.flush();
        track.batches.push(file(&[&[TrackEvent { delta, kind }]]));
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
        let delta = self.step_to(tick);
        self.batch.push(TrackEvent { delta, kind });
        if self.batch.len() >= BATCH {
            self.flush();
        }
    }

    /// A gap too long for one delta is bridged with empty text.
    #[inline(always)]
    fn step_to(&mut self, tick: i64) -> u28 {
        let (mut gap, longest) = (tick - std::mem::replace(&mut self.tick, tick), u28::max_value());
        while gap > longest.as_int().into() {
            self.batch.push(TrackEvent { delta: longest, kind: TrackEventKind::Meta(MetaMessage::Text(&[])) });
            gap -= i64::from(longest.as_int());
        }
        u28::new(gap as u32)
    }

    fn flush(&mut self) {
        if !self.batch.is_empty() {
            self.batches.push(file(&[&self.batch]));
            self.batch.clear();
        }
    }
}

/// midly's `new` masks silently. Nothing is lost here, since our own types and the settings' ranges are as narrow.
/// `None` for a message with bytes of its own.
#[inline(always)]
fn kind(message: Message) -> Option<TrackEventKind<'static>> {
    let meta = |meta| Some(TrackEventKind::Meta(meta));
    let (route, message) = match message {
        Message::Tempo(tempo) => return meta(MetaMessage::Tempo(u24::new(tempo.microseconds_per_beat()))),
        Message::Metre(metre) => {
            let click = metre.click().count(Time::PULSE) as u8;
            return meta(MetaMessage::TimeSignature(metre.count(), metre.unit().ilog2() as u8, click, 8));
        }
        Message::Key(key) => return meta(MetaMessage::KeySignature(key.sharps, key.minor)),
        Message::System(..) | Message::Marker(_) | Message::Lyric(..) | Message::Set(_, Control::Registered(_), _) => {
            return None;
        }
        Message::KeyPressure(route, key, value) => {
            (route, MidiMessage::Aftertouch { key: u7::new(key.number()), vel: u7::new(value) })
        }
        Message::Set(route, Control::Pressure, value) => {
            (route, MidiMessage::ChannelAftertouch { vel: u7::new(value as u8) })
        }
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
    Some(TrackEventKind::Midi { channel: u4::new(route.channel.index()), message })
}
