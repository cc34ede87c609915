//! SoundFonts, of version 2 or 3. A sample is read and decoded only when it is wanted.

mod read;
mod zone;

use std::io::{self, Cursor};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use lewton::inside_ogg::OggStreamReader;
use zone::Zone;

use super::sample::Sample;
use super::voice::Patch;
use crate::base::panics::contain_panic;
use crate::music::{Key, Velocity};

pub const DRUM_BANK: u16 = 128;
/// Over 20 minutes, which a few kilobytes of Vorbis could claim.
const MOST_FRAMES: usize = 1 << 26;

/// A font's file, wherever that is kept.
pub trait FontBytes: Send + Sync {
    fn size(&self) -> io::Result<u64>;

    /// Fewer bytes, if the file ends first.
    fn read(&self, place: Range<u64>) -> io::Result<Vec<u8>>;
}

impl<T: AsRef<[u8]> + Send + Sync> FontBytes for T {
    fn size(&self) -> io::Result<u64> {
        Ok(self.as_ref().len() as u64)
    }

    fn read(&self, place: Range<u64>) -> io::Result<Vec<u8>> {
        let bytes = self.as_ref();
        let [start, end] = [place.start, place.end].map(|edge| edge.min(bytes.len() as u64) as usize);
        Ok(bytes[start..end].to_vec())
    }
}

/// Whether a sample that is not in memory may be read now.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SampleLoading {
    Allowed,
    Forbidden,
}

pub struct Preset {
    bank: u16,
    program: u16,
    zones: Vec<Zone>,
}

struct Header {
    /// In the file.
    bytes: Range<u64>,
    is_compressed: bool,
    /// In its own frames.
    looped: Range<usize>,
    rate: u32,
    key: u8,
    correction: i8,
    sample: OnceLock<Arc<Sample>>,
}

pub struct Font {
    /// In order of bank and program.
    presets: Vec<Preset>,
    instruments: Vec<Vec<Zone>>,
    samples: Vec<Header>,
    source: Arc<dyn FontBytes>,
}

impl Font {
    /// The nearest that there is: in the first bank, or else the first of its kind.
    pub fn preset(&self, bank: u16, program: u16) -> Option<&Preset> {
        let find = |wanted: (u16, u16)| {
            self.presets.binary_search_by_key(&wanted, |preset| (preset.bank, preset.program)).ok()
        };
        let is_drums = bank == DRUM_BANK;
        let plain = if is_drums { (bank, program / 8 * 8) } else { (0, program) };
        let first = || self.presets.iter().position(|preset| (preset.bank == DRUM_BANK) == is_drums);
        find((bank, program)).or_else(|| find(plain)).or_else(first).map(|index| &self.presets[index])
    }

    pub fn patches(
        &self,
        preset: &Preset,
        key: Key,
        velocity: Velocity,
        loading: SampleLoading,
        mut play: impl FnMut(Patch),
    ) {
        for outer in preset.zones.iter().filter(|zone| zone.holds(key, velocity)) {
            for inner in self.instruments[outer.target].iter().filter(|zone| zone.holds(key, velocity)) {
                let header = &self.samples[inner.target];
                let sample =
                    if loading == SampleLoading::Allowed { Some(self.load(header)) } else { header.sample.get() };
                if let Some(patch) = sample.and_then(|sample| zone::patch(outer, inner, header, sample, key, velocity))
                {
                    play(patch);
                }
            }
        }
    }

    /// Judged by a few of its samples.
    pub fn has_sound(&self) -> bool {
        let mut some = self.samples.iter().step_by(self.samples.len() / 16 + 1);
        some.any(|header| self.load(header).frames.iter().any(|&frame| frame != 0))
    }

    pub fn load_all(&self) {
        self.samples.iter().for_each(|header| _ = self.load(header));
    }

    /// One that is damaged is silent.
    fn load<'a>(&self, header: &'a Header) -> &'a Arc<Sample> {
        header.sample.get_or_init(|| {
            let bytes = self.source.read(header.bytes.clone()).unwrap_or_default();
            let mut sample = Sample { frames: Vec::new(), rate: header.rate };
            if header.is_compressed {
                sample.frames = contain_panic(|| decoded(bytes)).flatten().unwrap_or_default();
                sample.blend_seam(&header.looped);
            } else {
                sample.frames = bytes.as_chunks().0.iter().map(|&frame| i16::from_le_bytes(frame)).collect();
            }
            sample.fade_out(header.looped.end);
            Arc::new(sample)
        })
    }
}

fn decoded(vorbis: Vec<u8>) -> Option<Vec<i16>> {
    let mut stream = OggStreamReader::new(Cursor::new(vorbis)).ok()?;
    let mut frames = Vec::new();
    while let Ok(Some(channels)) = stream.read_dec_packet()
        && frames.len() < MOST_FRAMES
    {
        frames.extend(channels.first()?);
    }
    frames.shrink_to_fit();
    Some(frames)
}
