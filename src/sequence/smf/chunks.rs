//! A file's tracks and their events. It is read here and not by midly, which cannot recover a damaged file.
//! Nothing is reserved for a size that a file only claims.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::music::message_size;
use crate::sequence::score::Wire;
use crate::sequence::song::Count;

#[derive(Clone, Copy)]
pub struct FileMessage {
    pub tick: u64,
    /// Its place among all the file's events, from 1.
    pub order: u32,
    pub track: u16,
    pub wire: Wire,
}

#[derive(Clone, Copy)]
pub enum FileEventKind {
    /// After F0, or else after F7.
    System {
        starts: bool,
    },
    Meta(u8),
}

/// An event that is on no channel.
pub struct FileEvent<'a> {
    pub tick: u64,
    /// Its place among all the file's events, from 1.
    pub order: u32,
    pub track: u16,
    pub kind: FileEventKind,
    pub bytes: &'a [u8],
}

const END_OF_TRACK: u8 = 0x2f;
/// With the ends of notes, which the limit does not count.
const MOST_EVENTS: usize = 3 * limits::MIDI_EVENTS;

#[derive(Default)]
pub struct Contents<'a> {
    pub division: u16,
    pub tracks: u16,
    /// By channel, track after track. Most channels have one track, and so need no sorting.
    pub messages: [Vec<FileMessage>; 16],
    /// In order of time, and then of track.
    pub notices: Vec<FileEvent<'a>>,
    pub last_tick: u64,
    pub slips: Count,
    events: usize,
}

/// What is left to read.
#[derive(Clone, Copy)]
struct ByteReader<'a>(&'a [u8]);

fn cut_short(place: &str) -> Diagnostic {
    Diagnostic::error(format!("it is cut short {place}"))
}

fn too_many_events() -> Diagnostic {
    Diagnostic::over_limit("1 million notes and other events in a file that is imported")
}

fn number(bytes: &[u8]) -> usize {
    bytes.iter().fold(0, |number, &byte| number << 8 | usize::from(byte))
}

/// The MIDI file in a RIFF or a MacBinary wrapper, or else all the bytes.
fn unwrapped(bytes: &[u8]) -> &[u8] {
    if bytes.starts_with(b"RIFF") && bytes.get(8..12) == Some(b"RMID") {
        let mut rest = &bytes[12..];
        while let Some((&[a, b, c, d, size @ ..], body)) = rest.split_first_chunk::<8>() {
            let size = (u32::from_le_bytes(size) as usize).min(body.len());
            if [a, b, c, d] == *b"data" {
                return &body[..size];
            }
            rest = body.get(size + size % 2..).unwrap_or_default();
        }
    }
    bytes.get(128..).filter(|rest| rest.starts_with(b"MThd") && bytes[0] == 0).unwrap_or(bytes)
}

pub fn parse(bytes: &[u8]) -> Result<Contents<'_>> {
    let bytes = unwrapped(bytes);
    if bytes.is_empty() {
        return Err(Diagnostic::error("it is empty"));
    } else if !bytes.starts_with(&b"MThd"[..bytes.len().min(4)]) {
        return Err(Diagnostic::error("it is not a MIDI file, which would start with `MThd`"));
    }
    let mut reader = ByteReader(bytes);
    let header =
        reader.take(8).and_then(|start| reader.take(number(&start[4..]))).ok_or_else(|| cut_short("in its header"))?;
    let field = |index: usize| header.get(2 * index..2 * index + 2).map(|field| number(field) as u16);
    let (Some(format @ 0..=2), Some(stated), Some(division)) = (field(0), field(1), field(2)) else {
        return Err(Diagnostic::error("its header is not that of a MIDI file of format 0, 1 or 2"));
    };
    let mut file = Contents { division, ..Contents::default() };
    while reader.find_track(&mut file.slips) && file.tracks < u16::MAX {
        // In format 2 the tracks come one after another.
        let start = if format == 2 { file.last_tick } else { 0 };
        reader =
            file.track(reader, start).unwrap_or_else(|| Err(cut_short(&format!("in track {}", file.tracks + 1))))?;
        file.tracks += 1;
    }
    if file.tracks < stated {
        return Err(cut_short(&format!("after {} of its {stated} tracks", file.tracks)));
    }
    let is_note_end = |own: &&FileMessage| matches!(own.wire, Wire([0x80..0x90, ..] | [0x90..0xa0, _, 0]));
    let excess = file.events.saturating_sub(limits::MIDI_EVENTS);
    if file.messages.iter().flatten().filter(is_note_end).take(excess).count() < excess {
        return Err(too_many_events());
    }
    file.slips.add("track", " more than the header says", (file.tracks - stated).into());
    file.slips.add("byte", " after the last track", reader.0.len());
    file.notices.sort_by_key(|notice| notice.tick);
    Ok(file)
}

impl<'a> ByteReader<'a> {
    fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        self.0.split_off(..count)
    }

    fn byte(&mut self) -> Option<u8> {
        self.0.split_off_first().copied()
    }

    /// Four bytes at most, though a file may go on.
    fn quantity(&mut self) -> Option<u32> {
        let mut byte = self.byte()?;
        let mut value = u32::from(byte & 0x7f);
        while byte >= 0x80 {
            byte = self.byte()?;
            value = value.saturating_mul(128).saturating_add((byte & 0x7f).into());
        }
        Some(value)
    }

    fn with_size(&mut self) -> Option<&'a [u8]> {
        self.quantity().and_then(|size| self.take(size as usize))
    }

    /// Whether there is the end of the file here, or another track.
    fn is_boundary(self) -> bool {
        self.0.is_empty() || self.0.starts_with(b"MTrk")
    }

    /// Passes over chunks of other kinds, and over rubbish.
    fn find_track(&mut self, slips: &mut Count) -> bool {
        loop {
            match self.0.split_first_chunk::<8>() {
                Some((header, _)) if header.starts_with(b"MTrk") => return true,
                Some((header, body))
                    if header[..4].iter().all(u8::is_ascii_graphic) && number(&header[4..]) <= body.len() =>
                {
                    self.0 = &body[number(&header[4..])..];
                }
                _ => {
                    let Some(gap) = self.0.windows(8).position(|header| header.starts_with(b"MTrk")) else {
                        return false;
                    };
                    slips.add("byte", " between the tracks", gap);
                    self.0 = &self.0[gap..];
                }
            }
        }
    }
}

impl<'a> Contents<'a> {
    /// Each with its track and its kind.
    pub fn metas(&self) -> impl Iterator<Item = (usize, u8, &'a [u8])> {
        self.notices.iter().filter_map(|notice| match notice.kind {
            FileEventKind::Meta(kind) => Some((notice.track.into(), kind, notice.bytes)),
            FileEventKind::System { .. } => None,
        })
    }

    /// Reads the next track, and gives what follows it. `None` if the file ends inside it.
    fn track(&mut self, mut reader: ByteReader<'a>, mut tick: u64) -> Option<Result<ByteReader<'a>>> {
        let size = number(&reader.take(8)?[4..]);
        let stated_end = reader.0.get(size..).map(ByteReader);
        let right_end = stated_end.filter(|end| end.is_boundary());
        let mut running = None;
        loop {
            let is_over = right_end.map_or_else(|| reader.0.starts_with(b"MTrk"), |end| reader.0.len() <= end.0.len());
            if is_over {
                self.slips.add("track", " with no proper end", 1);
                break;
            } else if self.events > MOST_EVENTS {
                return Some(Err(too_many_events()));
            }
            tick += u64::from(reader.quantity()?);
            self.events += 1;
            let first = *reader.0.first()?;
            if first >= 0x80 || running.is_none() {
                reader.byte();
            }
            let kind = match (first, running) {
                (..0x80, Some(status)) | (status @ 0x80..0xf0, _) => {
                    self.message(tick, *running.insert(status), &mut reader)?;
                    continue;
                }
                (0xff, _) => FileEventKind::Meta(reader.byte()?),
                (0xf0 | 0xf7, _) => FileEventKind::System { starts: first == 0xf0 },
                _ => {
                    self.slips.add("message", " that no MIDI file may hold", 1);
                    reader.take(message_size(first) - 1)?;
                    continue;
                }
            };
            let mut bytes = reader.with_size()?;
            if first == 0xf7 {
                bytes = self.escaped_messages(tick, bytes);
            }
            self.notices.push(FileEvent { tick, order: self.events as u32, track: self.tracks, kind, bytes });
            if let FileEventKind::Meta(END_OF_TRACK) = kind {
                let is_there = stated_end.is_some_and(|end| end.0.len() == reader.0.len());
                self.slips.add("track", " with a wrong length", usize::from(!is_there));
                break;
            }
        }
        self.last_tick = self.last_tick.max(tick);
        Some(Ok(right_end.filter(|_| !reader.is_boundary()).unwrap_or(reader)))
    }

    /// Takes the channel messages with which an F7 event starts, and gives the rest of it.
    fn escaped_messages(&mut self, tick: u64, mut bytes: &'a [u8]) -> &'a [u8] {
        let mut running = None;
        while self.events <= MOST_EVENTS {
            let (status, data) = match (bytes.first(), running) {
                (Some(&status @ 0x80..0xf0), _) => (status, &bytes[1..]),
                (Some(..0x80), Some(status)) => (status, bytes),
                _ => break,
            };
            let mut reader = ByteReader(data);
            if self.message(tick, *running.insert(status), &mut reader).is_none() {
                break;
            }
            (bytes, self.events) = (reader.0, self.events + 1);
        }
        bytes
    }

    fn message(&mut self, tick: u64, status: u8, reader: &mut ByteReader) -> Option<()> {
        let first = reader.byte()?;
        let second = if message_size(status) == 3 { reader.byte()? } else { 0 };
        self.slips.add("value", " over 127, taken as 127", usize::from(first > 0x7f) + usize::from(second > 0x7f));
        let wire = Wire([status, first.min(0x7f), second.min(0x7f)]);
        let message = FileMessage { tick, order: self.events as u32, track: self.tracks, wire };
        self.messages[usize::from(wire.channel().index())].push(message);
        Some(())
    }
}
