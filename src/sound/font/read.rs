//! A SoundFont's tables. The crates for this read every sample at once, or know no SF3, or drop the modulators.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::modulator::Modulator;
use super::zone::{INSTRUMENT, SAMPLE, Zone};
use super::{Font, FontBytes, Header, Preset, Recorded};

/// The format's indices have 16 bits, so no table can be larger.
const LARGEST_TABLE: u64 = 4 << 20;

type Chunks = BTreeMap<[u8; 4], Range<u64>>;

fn damaged(why: &str) -> io::Error {
    io::Error::other(format!("it is not a usable SoundFont ({why})"))
}

fn word(row: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([row[at], row[at + 1]])
}

fn long(row: &[u8], at: usize) -> u32 {
    u32::from(word(row, at)) | u32::from(word(row, at + 2)) << 16
}

/// Where each chunk's body is, at any depth.
fn find_chunks(source: &dyn FontBytes) -> io::Result<Chunks> {
    let size = source.size()?;
    let start = source.read(0..12).unwrap_or_default();
    if start.len() < 12 || !start.starts_with(b"RIFF") || !start.ends_with(b"sfbk") {
        return Err(damaged("it does not start as one"));
    }
    let mut chunks = Chunks::new();
    let mut at = 12;
    let size = size.min(8 + u64::from(long(&start, 4)));
    while at + 8 <= size {
        let header = source.read(at..at + 8)?;
        let header: [u8; 8] = header.try_into().map_err(|_| damaged("it is cut short"))?;
        let name = [header[0], header[1], header[2], header[3]];
        let body = at + 8..at + 8 + u64::from(long(&header, 4));
        if body.end > size {
            return Err(damaged("it is cut short"));
        } else if name == *b"LIST" {
            at += 12;
            continue;
        }
        // A chunk of odd length should be padded, but in SF3 it often is not.
        let is_padded = (body.end - body.start) % 2 == 1 && source.read(body.end..body.end + 1)? == [0];
        at = body.end + u64::from(is_padded);
        chunks.insert(name, body);
    }
    Ok(chunks)
}

struct Tables<'a> {
    source: &'a dyn FontBytes,
    chunks: Chunks,
}

impl Tables<'_> {
    fn rows<const SIZE: usize>(&self, name: &[u8; 4]) -> io::Result<Vec<[u8; SIZE]>> {
        let place = self
            .chunks
            .get(name)
            .filter(|place| place.end - place.start <= LARGEST_TABLE)
            .ok_or_else(|| damaged("a table is missing"))?;
        Ok(self.source.read(place.clone())?.as_chunks().0.to_vec())
    }

    /// The zones of each preset or each instrument, which start at `starts`. `level` is the first letter of their tables.
    fn zones(&self, level: u8, starts: &[u16], targets: usize) -> io::Result<Vec<Vec<Arc<Zone>>>> {
        let bags = self.rows::<4>(&[level, b'b', b'a', b'g'])?;
        let (generators, modulators) =
            (self.rows::<4>(&[level, b'g', b'e', b'n'])?, self.rows::<10>(&[level, b'm', b'o', b'd'])?);
        let is_preset = level == b'p';
        let broken = || damaged("its tables do not agree");
        let of_owner = |edges: &[u16]| {
            let mut shared = Zone::blank(is_preset);
            let mut zones = Vec::new();
            for (index, bag) in bags
                .get(edges[0].into()..=edges[1].into())
                .filter(|_| edges[0] <= edges[1])
                .ok_or_else(broken)?
                .windows(2)
                .enumerate()
            {
                let between = |field: usize| usize::from(word(&bag[0], field))..usize::from(word(&bag[1], field));
                let mut zone = shared.clone();
                let mut target = None;
                for row in generators.get(between(0)).ok_or_else(broken)? {
                    target = Some(word(row, 2))
                        .filter(|_| usize::from(word(row, 0)) == if is_preset { INSTRUMENT } else { SAMPLE })
                        .or(target);
                    zone.set(word(row, 0), word(row, 2).cast_signed());
                }
                for row in modulators.get(between(2)).unwrap_or_default() {
                    zone.add(Modulator {
                        sources: [word(row, 0), word(row, 6)],
                        generator: word(row, 2),
                        amount: word(row, 4).cast_signed(),
                        is_absolute: word(row, 8) == 2,
                    });
                }
                match target.map(usize::from) {
                    Some(target) => {
                        zones.extend((target < targets).then(|| Arc::new(zone.aimed_at(target, is_preset))))
                    }
                    None if index == 0 => shared = zone,
                    None => {}
                }
            }
            Ok(zones)
        };
        starts.windows(2).map(of_owner).collect()
    }
}

fn header(row: &[u8; 46], sound: &Range<u64>) -> Header {
    const COMPRESSED: u16 = 0x10;
    const IN_ROM: u16 = 0x8000;
    let (is_compressed, [start, end, loop_start, loop_end]) =
        (word(row, 44) & COMPRESSED != 0, [20, 24, 28, 32].map(|at| long(row, at)));
    // Compressed samples are placed in bytes, and their loops from their own start.
    let (unit, origin) = if is_compressed { (1, 0) } else { (2, start) };
    // Some writers give a compressed sample's last byte, and others the one after.
    let end = if word(row, 44) & IN_ROM != 0 { start } else { end.saturating_add(is_compressed.into()).max(start) };
    let [first, last] = [start, end].map(|edge| (sound.start + unit * u64::from(edge)).min(sound.end));
    let looped = loop_start.saturating_sub(origin) as usize..loop_end.saturating_sub(origin) as usize;
    Header {
        bytes: first..last,
        is_compressed,
        rate: long(row, 36).clamp(400, 800_000),
        looped_frames: looped.end,
        recorded: Recorded { looped, key: if row[40] < 128 { row[40] } else { 60 }, correction: row[41].cast_signed() },
        sample: OnceLock::new(),
        is_wanted: false.into(),
    }
}

impl Font {
    pub fn read(source: Arc<dyn FontBytes>) -> io::Result<Font> {
        let tables = Tables { chunks: find_chunks(&*source)?, source: &*source };
        let sound = tables.chunks.get(b"smpl").cloned().ok_or_else(|| damaged("it has no samples"))?;
        let mut samples: Vec<_> = tables.rows(b"shdr")?.iter().map(|row| header(row, &sound)).collect();
        samples.pop();
        let starts: Vec<_> = tables.rows::<22>(b"inst")?.iter().map(|row| word(row, 20)).collect();
        let instruments = tables.zones(b'i', &starts, samples.len())?;
        for zone in instruments.iter().flatten() {
            let header = &mut samples[zone.target];
            header.looped_frames = header.looped_frames.max(zone.furthest_loop_end(header.recorded.looped.end));
        }
        let rows = tables.rows::<38>(b"phdr")?;
        let zones = tables.zones(b'p', &rows.iter().map(|row| word(row, 24)).collect::<Vec<_>>(), instruments.len())?;
        let mut presets: Vec<_> = rows
            .iter()
            .zip(zones)
            .map(|(row, zones)| Preset { program: word(row, 20), bank: word(row, 22), zones })
            .collect();
        presets.sort_by_key(|preset| (preset.bank, preset.program));
        if presets.is_empty() {
            return Err(damaged("it has no presets"));
        }
        Ok(Font { presets, instruments, samples, source, is_loaded: false.into() })
    }
}
