//! From a file's events to a song.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8};
use rustc_hash::FxHashMap;

use super::chunks::{self, Event, File, Timed};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::music::{Channel, KeySignature, Metre, Packet, Port, Ratio, Route, Time};
use crate::sequence::song::{Aside, Song};

const TEXT: u8 = 1;
const COPYRIGHT: u8 = 2;
const TRACK_NAME: u8 = 3;
const LYRIC: u8 = 5;
const MARKER: u8 = 6;
const PORT: u8 = 0x21;
const TEMPO: u8 = 0x51;
const METRE: u8 = 0x58;
const KEY: u8 = 0x59;

/// Where a tick lies.
struct Clock {
    /// So many ticks are so many beats.
    rate: (i64, i64),
    /// In SMPTE time: so many ticks are so many microseconds, and the tempo says only where the beats are.
    real_rate: Option<(i64, i64)>,
    origin: (u64, Time),
}

impl Clock {
    fn new(division: u16) -> Result<Clock> {
        let [frames, ticks] = division.to_be_bytes();
        let (frames, ticks) = (-i64::from(frames.cast_signed()), i64::from(ticks));
        let real_rate =
            (frames > 0).then_some(if frames == 29 { (30 * ticks, 1_001_000) } else { (frames * ticks, 1_000_000) });
        let mut clock = Clock { rate: (division.into(), 1), real_rate, origin: (0, Time::ZERO) };
        clock.set_tempo(0, Time::ZERO, 500_000);
        if clock.rate.0 == 0 { Err(Diagnostic::error("its header gives its ticks no length")) } else { Ok(clock) }
    }

    fn set_tempo(&mut self, tick: u64, at: Time, microseconds: u32) {
        if let Some((ticks, real)) = self.real_rate {
            (self.rate, self.origin) = ((ticks * i64::from(microseconds), real), (tick, at));
        }
    }

    fn time(&self, tick: u64) -> Result<Time> {
        let ticks = i64::try_from(tick - self.origin.0).unwrap_or(i64::MAX);
        let at = self.origin.1 + Time::BEAT.scaled(ticks.saturating_mul(self.rate.1), self.rate.0);
        // A little is left over, for filling the last bar.
        (at + Time::beats(4096)).within_limit().map(|_| at)
    }
}

/// A file does not name its encoding, so one is guessed from all of its texts that are not UTF-8.
fn guess_encoding(file: &File) -> &'static Encoding {
    if file.metas().all(|(_, kind, text)| kind > 7 || str::from_utf8(text).is_ok()) {
        return UTF_8;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let texts = file.metas().filter(|meta| (1..=7).contains(&meta.1)).map(|meta| meta.2);
    for text in texts.filter(|text| str::from_utf8(text).is_err() && Encoding::for_bom(text).is_none()).take(2000) {
        detector.feed(&text[..text.len().min(1000)], false);
        detector.feed(b" ", false);
    }
    detector.guess(None, Utf8Detection::Deny)
}

/// Ports are kept only where they keep two parts off one channel.
fn ports(file: &File) -> Vec<Port> {
    let mut ports = vec![Port::FIRST; file.tracks];
    for (track, kind, bytes) in file.metas() {
        if let (PORT, &[number]) = (kind, bytes) {
            ports[track] = Port::numbered(i64::from(number % Port::MOST) + 1).unwrap_or(Port::FIRST);
        }
    }
    let mut users = FxHashMap::default();
    let is_shared = |timed: &Timed| {
        let port = ports[usize::from(timed.track)];
        let Event::Channel(wire) = timed.event else { return false };
        wire.kind() == 0x90 && *users.entry(wire.channel()).or_insert(port) != port
    };
    let is_needed = ports.iter().any(|&port| port != ports[0]) && file.events.iter().any(is_shared);
    if is_needed { ports } else { vec![Port::ALL; ports.len()] }
}

struct Listener {
    song: Song,
    encoding: &'static Encoding,
    ports: Vec<Port>,
    /// Its words are plain texts.
    is_karaoke: bool,
    /// For each track, a SysEx message that is to go on in a later event.
    unfinished: Vec<Vec<u8>>,
}

pub fn decode(bytes: &[u8]) -> Result<Song> {
    if bytes.len() > limits::MIDI_BYTES {
        return Err(Diagnostic::over_limit("32 MiB in a file that is imported"));
    }
    let file = chunks::parse(bytes)?;
    let mut clock = Clock::new(file.division)?;

    let is_karaoke = file.metas().any(|meta| matches!(meta, (_, TEXT, [b'@', b'K' | b'T' | b'L', ..])))
        && file.metas().all(|meta| meta.1 != LYRIC);
    let mut listener = Listener {
        song: Song::default(),
        encoding: guess_encoding(&file),
        ports: ports(&file),
        is_karaoke,
        unfinished: vec![Vec::new(); file.tracks],
    };
    (listener.song.slips, listener.song.track_names) = (file.slips.clone(), vec![String::new(); file.tracks]);
    let (mut last_tick, mut exact, mut at) = (0, Time::ZERO, Time::ZERO);
    for &Timed { tick, track, event } in &file.events {
        if std::mem::replace(&mut last_tick, tick) != tick {
            exact = clock.time(tick)?;
            at = exact.round_to(Time::TICK);
        }
        listener.hear(at, track.into(), event, &file);
        if let (Event::Meta(TEMPO, _), Some(&(_, microseconds))) = (event, listener.song.tempos.last()) {
            clock.set_tempo(tick, exact, microseconds);
        }
    }
    let (mut song, unfinished) =
        (listener.song, listener.unfinished.iter().filter(|message| !message.is_empty()).count());
    let endless = song.close(at);
    song.slips.add("note", " with no end, held to the end of the file", endless);
    song.slips.add("SysEx message", " that is broken or too long, left out", unfinished);
    Ok(song)
}

impl Listener {
    fn text(&self, bytes: &[u8]) -> String {
        let text = str::from_utf8(bytes).map_or_else(|_| self.encoding.decode(bytes).0.into_owned(), String::from);
        // Other controls would make the program look like a binary file.
        text.trim_start_matches('\u{feff}')
            .replace(|character: char| character.is_control() && !matches!(character, '\n' | '\r' | '\t'), "")
    }

    fn hear(&mut self, at: Time, track: usize, event: Event, file: &File) {
        match event {
            Event::Channel(wire) => {
                self.song.hear(at, track as u16, Route { port: self.ports[track], channel: wire.channel() }, wire)
            }
            Event::System { starts, bytes } => self.system(at, track, starts, file.bytes(bytes)),
            Event::Meta(kind, bytes) => self.meta(at, track, kind, file.bytes(bytes)),
        }
    }

    fn meta(&mut self, at: Time, track: usize, kind: u8, bytes: &[u8]) {
        let anywhere = Route { port: self.ports[track], channel: Channel::FIRST };
        match (kind, bytes) {
            (TEXT, [b'@', b'T', title @ ..]) | (COPYRIGHT, title) => self.song.credits.push(self.text(title)),
            (TEXT, _) if !self.is_karaoke || bytes.starts_with(b"@") => {}
            (TEXT | LYRIC, _) => self.song.asides.push((at, anywhere, Aside::Lyric(self.text(bytes)))),
            (MARKER, _) => self.song.asides.push((at, anywhere, Aside::Marker(self.text(bytes)))),
            (TRACK_NAME, _) if self.song.track_names[track].is_empty() => {
                self.song.track_names[track] = self.text(bytes)
            }
            (TEMPO | METRE | KEY, _) => self.timing(at, kind, bytes),
            _ => {}
        }
    }

    fn timing(&mut self, at: Time, kind: u8, bytes: &[u8]) {
        let song = &mut self.song;
        match (kind, bytes) {
            (TEMPO, &[high, middle, low, ..]) if [high, middle, low] != [0; 3] => {
                let stated = u32::from_be_bytes([0, high, middle, low]);
                let possible = stated.clamp(60_000, 15_000_000);
                song.slips.add("tempo", " outside 4 to 1000 bpm, brought within that", usize::from(possible != stated));
                song.tempos.push((at, possible));
            }
            (TEMPO, _) => song.slips.add("nonsense tempo", ", left out", 1),
            (METRE, &[count, power @ 0..=6, ..]) if count > 0 => {
                song.metres.extend(
                    Ratio::new(count.into(), 1 << power)
                        .and_then(|ratio| Metre::new(ratio).ok())
                        .map(|metre| (at, metre)),
                );
            }
            (METRE, _) => song.slips.add("impossible metre", ", left out", 1),
            (_, &[sharps @ (0..=7 | 249..), mode @ (0 | 1)]) => {
                // Tracks that start with different ones are transposing instruments, and the first is the piece's.
                song.key.get_or_insert(KeySignature { sharps: sharps.cast_signed(), minor: mode == 1 });
            }
            _ => song.slips.add("nonsense key signature", ", left out", 1),
        }
    }

    fn system(&mut self, at: Time, track: usize, starts: bool, bytes: &[u8]) {
        let message = &mut self.unfinished[track];
        let mut broken = usize::from(starts && !message.is_empty());
        if starts {
            *message = vec![0xf0];
        }
        message.extend(bytes);
        if message.first() != Some(&0xf0) || message.ends_with(&[0xf7]) {
            let message = std::mem::take(message);
            match Packet::split(&message) {
                Ok(packets) if packets.iter().all(|packet| matches!(packet, Packet::System(_))) => {
                    let route = Route { port: self.ports[track], channel: Channel::FIRST };
                    self.song.asides.push((at, route, Aside::System(message)));
                }
                _ => broken += 1,
            }
        }
        self.song.slips.add("SysEx message", " that is broken or too long, left out", broken);
    }
}
