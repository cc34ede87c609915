//! A file's tracks and their events. The midly crate stops silently at the first slip, and real files have many, so this reads
//! the bytes itself. Nothing is reserved for a size that a file only claims.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::music::message_size;
use crate::sequence::score::Wire;
use crate::sequence::song::Count;

#[derive(Clone, Copy)]
pub enum Event {
    Channel(Wire),
    /// After F0, or else after F7.
    System {
        starts: bool,
        bytes: Bytes,
    },
    Meta(u8, Bytes),
}

/// A place in the file, which is smaller than a slice.
#[derive(Clone, Copy)]
pub struct Bytes(u32, u32);

#[derive(Clone, Copy)]
pub struct Timed {
    pub tick: u64,
    pub track: u16,
    pub event: Event,
}

impl<'a> File<'a> {
    pub fn bytes(&self, Bytes(start, end): Bytes) -> &'a [u8] {
        &self.bytes[start as usize..end as usize]
    }

    /// Each with its track and its kind.
    pub fn metas(&self) -> impl Iterator<Item = (usize, u8, &'a [u8])> {
        self.metas.iter().map(|&(track, kind, bytes)| (track.into(), kind, self.bytes(bytes)))
    }
}

pub const END_OF_TRACK: u8 = 0x2f;

pub struct File<'a> {
    pub division: u16,
    pub tracks: usize,
    /// In order of time, and then of track.
    pub events: Vec<Timed>,
    /// They are few, and often looked through.
    metas: Vec<(u16, u8, Bytes)>,
    bytes: &'a [u8],
    pub slips: Count,
}

struct Reader<'a> {
    bytes: &'a [u8],
    at: usize,
    events: Vec<Timed>,
    /// All but the ends of notes.
    counted: usize,
    slips: Count,
}

fn cut_short(place: &str) -> Diagnostic {
    Diagnostic::error(format!("it is cut short {place}"))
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

pub fn parse(bytes: &[u8]) -> Result<File<'_>> {
    let bytes = unwrapped(bytes);
    if bytes.is_empty() {
        return Err(Diagnostic::error("it is empty"));
    } else if !bytes.starts_with(&b"MThd"[..bytes.len().min(4)]) {
        return Err(Diagnostic::error("it is not a MIDI file, which would start with `MThd`"));
    }
    let mut reader = Reader {
        bytes,
        at: 0,
        events: Vec::with_capacity(bytes.len().min(1 << 20) / 3),
        counted: 0,
        slips: Count::default(),
    };
    let header =
        reader.take(8).and_then(|start| reader.take(number(&start[4..]))).ok_or_else(|| cut_short("in its header"))?;
    let field = |index: usize| header.get(2 * index..2 * index + 2).map(|field| number(field) as u16);
    let (Some(format @ 0..=2), Some(stated), Some(division)) = (field(0), field(1), field(2)) else {
        return Err(Diagnostic::error("its header is not that of a MIDI file of format 0, 1 or 2"));
    };
    let mut tracks = 0;
    while reader.find_track() && tracks < u16::MAX {
        // In format 2 the tracks come one after another.
        let start = reader.events.last().filter(|_| format == 2).map_or(0, |last| last.tick);
        reader.track(tracks, start).unwrap_or_else(|| Err(cut_short(&format!("in track {}", tracks + 1))))?;
        tracks += 1;
    }
    if tracks < stated {
        return Err(cut_short(&format!("after {tracks} of its {stated} tracks")));
    }
    reader.slips.add("track", " more than the header says", (tracks - stated).into());
    reader.slips.add("byte", " after the last track", bytes.len() - reader.at);
    let mut events = reader.events;
    events.sort_by_key(|timed| timed.tick);
    let meta = |timed: &Timed| {
        if let Event::Meta(kind, bytes) = timed.event { Some((timed.track, kind, bytes)) } else { None }
    };
    let metas = events.iter().filter_map(meta).collect();
    Ok(File { division, tracks: tracks.into(), events, metas, bytes, slips: reader.slips })
}

impl<'a> Reader<'a> {
    fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        let taken = self.bytes[self.at..].get(..count)?;
        self.at += count;
        Some(taken)
    }

    fn byte(&mut self) -> Option<u8> {
        self.take(1).map(|taken| taken[0])
    }

    /// Four bytes at most, though a file may go on.
    fn quantity(&mut self) -> Option<u32> {
        let mut value = 0_u32;
        loop {
            let byte = self.byte()?;
            value = value.saturating_mul(128).saturating_add((byte & 0x7f).into());
            if byte < 0x80 {
                return Some(value);
            }
        }
    }

    fn with_size(&mut self) -> Option<Bytes> {
        let size = self.quantity()?;
        self.take(size as usize).map(|_| Bytes(self.at as u32 - size, self.at as u32))
    }

    /// Whether there is the end of the file here, or another track.
    fn is_boundary(&self, at: usize) -> bool {
        self.bytes.get(at..).is_some_and(|rest| rest.is_empty() || rest.starts_with(b"MTrk"))
    }

    /// Passes over chunks of other kinds, and over rubbish.
    fn find_track(&mut self) -> bool {
        loop {
            let rest = &self.bytes[self.at..];
            match rest.split_first_chunk::<8>() {
                Some((header, _)) if header.starts_with(b"MTrk") => return true,
                Some((header, body))
                    if header[..4].iter().all(u8::is_ascii_graphic) && number(&header[4..]) <= body.len() =>
                {
                    self.at += 8 + number(&header[4..]);
                }
                _ => {
                    let Some(gap) = rest.windows(8).position(|header| header.starts_with(b"MTrk")) else {
                        return false;
                    };
                    self.slips.add("byte", " between the tracks", gap);
                    self.at += gap;
                }
            }
        }
    }

    /// `None` if the file ends inside it.
    fn track(&mut self, track: u16, mut tick: u64) -> Option<Result<()>> {
        let size = number(&self.take(8)?[4..]);
        let stated_end = self.at.saturating_add(size);
        let mut running = None;
        let is_length_right = self.is_boundary(stated_end);
        loop {
            if self.at >= stated_end && is_length_right
                || self.at < self.bytes.len() && self.is_boundary(self.at) && !is_length_right
            {
                self.slips.add("track", " with no proper end", 1);
                break;
            }
            tick += u64::from(self.quantity()?);
            let Some(event) = self.event(&mut running)? else { continue };
            self.events.push(Timed { tick, track, event });
            self.counted += usize::from(!matches!(event, Event::Channel(Wire([0x80..0x90, ..] | [0x90..0xa0, _, 0]))));
            if self.counted > limits::MIDI_EVENTS || self.events.len() > 3 * limits::MIDI_EVENTS {
                return Some(Err(Diagnostic::over_limit(
                    "1 million notes and other events in a file that is imported",
                )));
            } else if let Event::Meta(END_OF_TRACK, _) = event {
                self.slips.add("track", " with a wrong length", usize::from(self.at != stated_end));
                break;
            }
        }
        if is_length_right && !self.is_boundary(self.at) {
            self.at = stated_end;
        }
        Some(Ok(()))
    }

    /// The inner `None` is for bytes that mean nothing in a file.
    fn event(&mut self, running: &mut Option<u8>) -> Option<Option<Event>> {
        let first = self.byte()?;
        let status = match (first, *running) {
            (0xff, _) => return Some(Some(Event::Meta(self.byte()?, self.with_size()?))),
            (0xf0 | 0xf7, _) => return Some(Some(Event::System { starts: first == 0xf0, bytes: self.with_size()? })),
            (0xf1.., _) | (..0x80, None) => {
                self.slips.add("message", " that no MIDI file may hold", 1);
                return self.take(message_size(first) - 1).map(|_| None);
            }
            (0x80.., _) => *running.insert(first),
            (_, Some(status)) => {
                self.at -= 1;
                status
            }
        };
        let mut wire = Wire([status, 0, 0]);
        for (slot, &byte) in wire.0[1..].iter_mut().zip(self.take(message_size(status) - 1)?) {
            self.slips.add("value", " over 127, taken as 127", usize::from(byte > 0x7f));
            *slot = byte.min(0x7f);
        }
        Some(Some(Event::Channel(wire)))
    }
}
