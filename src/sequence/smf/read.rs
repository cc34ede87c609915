//! From a file's events to a song.

use std::cell::LazyCell;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;

use super::chunks::{self, Contents, FileEvent, FileEventKind, FileMessage};
use super::clock::TickClock;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::music::{Channel, KeySignature, Metre, Packet, Port, Ratio, Route, Time};
use crate::sequence::song::{Annotation, Song};

const TEXT: u8 = 1;
const COPYRIGHT: u8 = 2;
const TRACK_NAME: u8 = 3;
const LYRIC: u8 = 5;
const MARKER: u8 = 6;
const PORT: u8 = 0x21;
const TEMPO: u8 = 0x51;
const METRE: u8 = 0x58;
const KEY: u8 = 0x59;

/// A file does not name its encoding, so one is guessed from all of its texts that are not UTF-8.
fn guess_encoding(file: &Contents) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let texts = file.metas().filter(|meta| (1..=7).contains(&meta.1)).map(|meta| meta.2);
    for text in texts.filter(|text| str::from_utf8(text).is_err() && Encoding::for_bom(text).is_none()).take(2000) {
        detector.feed(&text[..text.len().min(1000)], false);
        detector.feed(b" ", false);
    }
    detector.guess(None, Utf8Detection::Deny)
}

/// Whether all that is not ASCII is a copyright sign, which needs no guess, and is too little for one.
fn is_plain_notice(text: &[u8]) -> bool {
    text.split(u8::is_ascii_whitespace).all(|word| word.is_ascii() || word == b"\xa9")
}

/// Ports are kept only where they keep two parts off one channel.
fn ports(file: &Contents) -> Vec<Port> {
    let mut ports = vec![Port::FIRST; file.tracks.into()];
    for (track, kind, bytes) in file.metas() {
        if let (PORT, &[number]) = (kind, bytes) {
            ports[track] = Port::numbered(i64::from(number % Port::MOST) + 1).unwrap_or(Port::FIRST);
        }
    }
    let is_shared = |messages: &Vec<FileMessage>| {
        let mut used = messages.iter().filter(|own| own.wire.kind() == 0x90).map(|own| ports[usize::from(own.track)]);
        used.next().is_some_and(|first| used.any(|other| other != first))
    };
    let is_needed = ports.iter().any(|&port| port != ports[0]) && file.messages.iter().any(is_shared);
    if is_needed { ports } else { vec![Port::ALL; ports.len()] }
}

struct SongBuilder<'a> {
    song: Song,
    /// Asked only for a text that is kept, and is not UTF-8.
    encoding: &'a dyn Fn() -> &'static Encoding,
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
    let mut file = chunks::parse(bytes)?;
    let mut clock = TickClock::new(file.division)?;

    let is_karaoke = file.metas().any(|meta| matches!(meta, (_, TEXT, [b'@', b'K' | b'T' | b'L', ..])))
        && file.metas().all(|meta| meta.1 != LYRIC);
    let ports = ports(&file);
    let tracks = usize::from(file.tracks);
    let (messages, slips) = (std::mem::take(&mut file.messages), std::mem::take(&mut file.slips));
    let guess = LazyCell::new(|| guess_encoding(&file));
    let song = Song { slips, track_names: vec![String::new(); tracks], ..Song::default() };
    let mut listener =
        SongBuilder { song, encoding: &|| *guess, ports, is_karaoke, unfinished: vec![Vec::new(); tracks] };
    for &FileEvent { tick, track, kind, bytes } in &file.notices {
        match kind {
            FileEventKind::System { starts } => listener.system(clock.time(tick), track.into(), starts, bytes),
            FileEventKind::Meta(kind) => listener.meta(clock.time(tick), track.into(), kind, bytes),
        }
        if let (FileEventKind::Meta(TEMPO), Some(&(_, microseconds))) = (kind, listener.song.tempos.last()) {
            clock.set_tempo(tick, microseconds);
        }
    }
    listener.song.length = clock.end(file.last_tick)?;
    messages.into_iter().for_each(|messages| listener.channel(messages, &clock));
    let unfinished = listener.unfinished.iter().filter(|message| !message.is_empty()).count();
    listener.song.slips.add("SysEx message", " that is broken or too long, left out", unfinished);
    Ok(listener.song)
}

impl SongBuilder<'_> {
    fn text(&self, bytes: &[u8]) -> String {
        let text = match str::from_utf8(bytes) {
            Ok(text) => text.into(),
            Err(_) if is_plain_notice(bytes) => bytes.iter().copied().map(char::from).collect(),
            Err(_) => (self.encoding)().decode(bytes).0,
        };
        // Other controls would make the program look like a binary file.
        text.trim_start_matches('\u{feff}')
            .replace(|character: char| character.is_control() && !matches!(character, '\n' | '\r' | '\t'), "")
    }

    fn channel(&mut self, mut messages: Vec<FileMessage>, clock: &TickClock) {
        let port = |message: &FileMessage| self.ports[usize::from(message.track)];
        if messages.first().map(|first| first.track) != messages.last().map(|last| last.track) {
            messages.sort_by_key(|message| (port(message), message.tick));
        }
        let mut rest = &messages[..];
        while let Some(first) = rest.first() {
            let own;
            (own, rest) = rest.split_at(rest.partition_point(|message| port(message) == port(first)));
            let timed = own.iter().map(|message| (clock.time(message.tick), message.track, message.wire));
            let endless = self.song.hear(Route { port: port(first), channel: first.wire.channel() }, timed);
            self.song.slips.add("note", " with no end, held to the end of the file", endless);
        }
    }

    fn meta(&mut self, at: Time, track: usize, kind: u8, bytes: &[u8]) {
        let anywhere = Route { port: self.ports[track], channel: Channel::FIRST };
        match (kind, bytes) {
            (TEXT, [b'@', b'T', title @ ..]) | (COPYRIGHT, title) => self.song.credits.push(self.text(title)),
            (TEXT, _) if !self.is_karaoke || bytes.starts_with(b"@") => {}
            (TEXT | LYRIC, _) => self.song.asides.push((at, anywhere, Annotation::Lyric(self.text(bytes)))),
            (MARKER, _) => self.song.asides.push((at, anywhere, Annotation::Marker(self.text(bytes)))),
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
                    self.song.asides.push((at, route, Annotation::System(message)));
                }
                _ => broken += 1,
            }
        }
        self.song.slips.add("SysEx message", " that is broken or too long, left out", broken);
    }
}
