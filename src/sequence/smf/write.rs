//! Writing files. Channel messages are the same bytes as on a wire.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::music::{Blob, Port, Route, Time, is_reset};
use crate::sequence::score::{BlobId, Blobs, Ear, Event, Message, Opening, Recording, Score, Wire};

const LONGEST_DELTA: i64 = (1 << 28) - 1;

const TEXT: [u8; 2] = [0xff, 0x01];
const TRACK_NAME: [u8; 2] = [0xff, 0x03];
const LYRIC: [u8; 2] = [0xff, 0x05];
const MARKER: [u8; 2] = [0xff, 0x06];
const PORT: [u8; 2] = [0xff, 0x21];
const END_OF_TRACK: [u8; 2] = [0xff, 0x2f];
const TEMPO: [u8; 2] = [0xff, 0x51];
const METRE: [u8; 2] = [0xff, 0x58];
const KEY: [u8; 2] = [0xff, 0x59];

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
        match event.message.wire() {
            Some(wire) => self.tracks[place].push_wire(tick, wire),
            None => self.push_other(tick, place, event.message),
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

    #[cold]
    fn push_other(&mut self, tick: i64, place: usize, message: Message) {
        let track = &mut self.tracks[place];
        match message {
            Message::Tempo(tempo) => track.push(tick, &TEMPO, &tempo.microseconds_per_beat().to_be_bytes()[1..]),
            Message::Metre(metre) => {
                let click = metre.click().count(Time::PULSE) as u8;
                track.push(tick, &METRE, &[metre.count(), metre.unit().ilog2() as u8, click, 8]);
            }
            Message::Key(key) => track.push(tick, &KEY, &[key.sharps as u8, key.minor.into()]),
            Message::Marker(id) => track.push(tick, &MARKER, self.blobs.get(id)),
            Message::Lyric(_, id) => track.push(tick, &LYRIC, self.blobs.get(id)),
            Message::System(route, id) => match self.blobs.get(id) {
                // Players take the tracks in order, and a reset must come before the settings of them all.
                bytes if is_reset(bytes) && route.port == Port::ALL => self.tracks[0].push(tick, &[0xf0], &bytes[1..]),
                [0xf0, rest @ ..] => track.push(tick, &[0xf0], rest),
                bytes => track.push(tick, &[0xf7], bytes),
            },
            _ => {}
        }
    }

    #[cold]
    fn add_track(&mut self, route: Route) {
        self.places[route.index()] = self.tracks.len() as u16;
        self.tracks.push(Track { route: Some(route), ..Track::default() });
    }

    fn finish(mut self, recording: &Recording) -> Result<Vec<u8>> {
        self.tracks.sort_by_key(|track| track.route);
        let end = self.tracks.iter().map(|track| track.tick).fold(recording.length().nearest_tick(), i64::max);
        let header = [1, self.tracks.len() as u16, Time::TICKS_PER_BEAT].map(u16::to_be_bytes);
        let mut bytes = [b"MThd\0\0\0\x06", header.as_flattened()].concat();
        for mut track in self.tracks {
            track.push(end, &END_OF_TRACK, &[]);
            let mut opening = Track::default();
            if let Some(route) = track.route {
                opening.push(0, &TRACK_NAME, recording.name(route).as_bytes());
                route.port.number().into_iter().for_each(|number| opening.push(0, &PORT, &[number - 1]));
            }
            let size = u32::try_from(opening.bytes.len() + track.bytes.len());
            let size = size.map_err(|_| Diagnostic::over_limit("4 GiB in one track"))?;
            for piece in [b"MTrk", &size.to_be_bytes(), &opening.bytes[..], &track.bytes] {
                bytes.extend_from_slice(piece);
            }
        }
        Ok(bytes)
    }
}

#[derive(Default)]
struct Track {
    route: Option<Route>,
    bytes: Vec<u8>,
    tick: i64,
    /// The status byte that need not be repeated; 0 for none.
    running: u8,
}

impl Track {
    #[inline(always)]
    fn push_wire(&mut self, tick: i64, wire: Wire) {
        self.step_to(tick);
        let [status, first, second] = wire.0;
        if std::mem::replace(&mut self.running, status) != status {
            self.bytes.push(status);
        }
        match wire.kind() {
            0xc0 | 0xd0 => self.bytes.push(first),
            _ => self.bytes.extend_from_slice(&[first, second]),
        }
    }

    /// A meta event or SysEx, which has a length between its kind and its data.
    fn push(&mut self, tick: i64, kind: &[u8], data: &[u8]) {
        self.step_to(tick);
        self.bytes.extend_from_slice(kind);
        self.push_number(data.len() as u32);
        self.bytes.extend_from_slice(data);
        self.running = 0;
    }

    /// A gap too long for one delta is bridged with empty text.
    #[inline(always)]
    fn step_to(&mut self, tick: i64) {
        while tick - self.tick > LONGEST_DELTA {
            self.push(self.tick + LONGEST_DELTA, &TEXT, &[]);
        }
        let delta = tick - std::mem::replace(&mut self.tick, tick);
        self.push_number(delta as u32);
    }

    /// Seven bits to a byte, of which all but the last have their top bit set.
    #[inline(always)]
    fn push_number(&mut self, number: u32) {
        if number >= 0x80 {
            for group in (1..=number.ilog2() / 7).rev() {
                self.bytes.push((number >> (7 * group)) as u8 | 0x80);
            }
        }
        self.bytes.push(number as u8 & 0x7f);
    }
}
