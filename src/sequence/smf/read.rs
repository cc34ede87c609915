//! From a file's events to a song.

use std::cell::LazyCell;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;

use super::chunks::{self, Contents, FileEvent, FileEventKind, FileMessage};
use super::clock::TickClock;
use super::ports::Ports;
use super::sound_events;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::music::{Channel, KeySignature, Metre, Packet, Ratio, Route, Time};
use crate::sequence::score::SynthCue;
use crate::sequence::song::{Annotation, Song};

const TEXT: u8 = 1;
const COPYRIGHT: u8 = 2;
const TRACK_NAME: u8 = 3;
const LYRIC: u8 = 5;
const MARKER: u8 = 6;
const CUE_POINT: u8 = 7;
const SEQUENCERS_OWN: u8 = 0x7f;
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

struct SongBuilder<'a> {
    song: Song,
    /// Asked only for a text that is kept, and is not UTF-8.
    encoding: &'a dyn Fn() -> &'static Encoding,
    ports: Ports,
    /// Its words are plain texts.
    is_karaoke: bool,
    /// For each track, a SysEx message that is to go on in a later event.
    unfinished: Vec<Vec<u8>>,
    cues: Vec<(Time, Route, SynthCue)>,
}

pub fn decode(bytes: &[u8]) -> Result<Song> {
    if bytes.len() > limits::MIDI_BYTES {
        return Err(Diagnostic::over_limit("32 MiB in a file that is imported"));
    }
    let mut file = chunks::parse(bytes)?;
    let mut clock = TickClock::new(file.division)?;

    let is_karaoke = file.metas().any(|meta| matches!(meta, (_, TEXT, [b'@', b'K' | b'T' | b'L', ..])))
        && file.metas().all(|meta| meta.1 != LYRIC);
    let ports = Ports::new(&file);
    let tracks = usize::from(file.tracks);
    let (messages, slips) = (std::mem::take(&mut file.messages), std::mem::take(&mut file.slips));
    let guess = LazyCell::new(|| guess_encoding(&file));
    let song = Song { slips, track_names: vec![String::new(); tracks], ..Song::default() };
    let mut listener = SongBuilder {
        song,
        encoding: &|| *guess,
        ports,
        is_karaoke,
        unfinished: vec![Vec::new(); tracks],
        cues: Vec::new(),
    };
    for &FileEvent { tick, order, track, kind, bytes } in &file.notices {
        let place = (clock.time(tick), Route { port: listener.ports.at(track, order), channel: Channel::FIRST });
        match kind {
            FileEventKind::System { starts } => listener.system(place, track.into(), starts, bytes),
            FileEventKind::Meta(kind) => listener.meta(place, track.into(), kind, bytes),
        }
        if let (FileEventKind::Meta(TEMPO), Some(&(_, microseconds))) = (kind, listener.song.tempos.last()) {
            clock.set_tempo(tick, microseconds);
        }
    }
    listener.song.length = clock.end(file.last_tick)?;
    messages.into_iter().for_each(|messages| listener.channel(messages, &clock));
    let unfinished = listener.unfinished.iter().filter(|message| !message.is_empty()).count();
    listener.song.slips.add("SysEx message", " that is broken or too long, left out", unfinished);
    listener.song.left_out.add("port", " that no two parts on one channel need", listener.ports.unneeded);
    listener.song.shape(listener.cues);
    listener.song.find_drums();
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

    fn channel(&mut self, messages: Vec<FileMessage>, clock: &TickClock) {
        let mut messages = self.ports.assign(messages);
        messages.sort_by_key(|(port, message)| (*port, message.tick));
        for own in messages.chunk_by(|first, second| first.0 == second.0) {
            let timed = own.iter().map(|(_, message)| (clock.time(message.tick), message.track, message.wire));
            let endless = self.song.hear(Route { port: own[0].0, channel: own[0].1.wire.channel() }, timed);
            self.song.slips.add("note", " with no end, held to the end of the file", endless);
        }
    }

    fn meta(&mut self, (at, anywhere): (Time, Route), track: usize, kind: u8, bytes: &[u8]) {
        match (kind, bytes) {
            (TEXT, [b'@', b'T', title @ ..]) | (COPYRIGHT, title) => self.song.credits.push(self.text(title)),
            (TEXT, _) if !self.is_karaoke || bytes.starts_with(b"@") => {
                self.song.left_out.add("text", "", usize::from(!bytes.trim_ascii().is_empty()));
            }
            (TEXT | LYRIC, _) => self.song.asides.push((at, anywhere, Annotation::Lyric(self.text(bytes)))),
            (MARKER, _) => self.song.asides.push((at, anywhere, Annotation::Marker(self.text(bytes)))),
            (TRACK_NAME, _) if self.song.track_names[track].is_empty() => {
                self.song.track_names[track] = self.text(bytes)
            }
            (TEMPO | METRE | KEY, _) => self.timing(at, kind, bytes),
            (CUE_POINT, _) => self.song.left_out.add("cue point", "", 1),
            (SEQUENCERS_OWN, _) if sound_events::is_ours(bytes) => match sound_events::decode(bytes) {
                Some((channel, cue)) => self.cues.push((at, Route { channel, ..anywhere }, cue)),
                None => self.song.slips.add("damaged sound setting", ", left out", 1),
            },
            (SEQUENCERS_OWN, _) => self.song.left_out.add("event", " for one sequencer only", 1),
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
                let key = KeySignature { sharps: sharps.cast_signed(), minor: mode == 1 };
                let is_change = *song.key.get_or_insert(key) != key && at > Time::ZERO;
                song.left_out.add("later key signature", "", is_change.into());
            }
            _ => song.slips.add("nonsense key signature", ", left out", 1),
        }
    }

    fn system(&mut self, (at, route): (Time, Route), track: usize, starts: bool, bytes: &[u8]) {
        let message = &mut self.unfinished[track];
        let mut broken = usize::from(starts && !message.is_empty());
        if starts {
            *message = vec![0xf0];
        }
        message.extend(bytes);
        if message.first().is_some_and(|&first| first != 0xf0) || message.ends_with(&[0xf7]) {
            let message = std::mem::take(message);
            match Packet::split(&message) {
                Ok(packets) if packets.iter().all(|packet| matches!(packet, Packet::System(_))) => {
                    self.song.asides.push((at, route, Annotation::System(message)));
                }
                _ => broken += 1,
            }
        }
        self.song.slips.add("SysEx message", " that is broken or too long, left out", broken);
    }
}
