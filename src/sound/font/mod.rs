//! SoundFonts, of version 2 or 3. A sample is read and decoded only when it is wanted.

mod modulator;
mod read;
mod zone;

use std::io;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

pub use zone::Articulation;
use zone::Zone;

use super::decode::{Decoded, decode};
use super::patch::NoteRequest;
use super::patch::Patch;
use super::sample::Sample;

pub const DRUM_BANK: u16 = 128;
/// A few kilobytes of Vorbis could claim any length.
const LONGEST_SECONDS: u32 = 1200;

/// A font's file, wherever that is kept.
pub trait FontBytes: Send + Sync {
    fn size(&self) -> io::Result<u64>;

    /// Fewer bytes, if the file ends first. With `WouldBlock`, they may be there later.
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
    zones: Vec<Arc<Zone>>,
}

/// What a font says of how a sample is to be played.
#[derive(Clone)]
struct Recorded {
    /// In its own frames.
    looped: Range<usize>,
    key: u8,
    correction: i8,
}

struct Header {
    /// In the file.
    bytes: Range<u64>,
    is_compressed: bool,
    rate: u32,
    recorded: Recorded,
    /// How many of its frames some zone may loop.
    looped_frames: usize,
    sample: OnceLock<Arc<Sample>>,
    is_wanted: AtomicBool,
}

pub struct Font {
    /// In order of bank and program.
    presets: Vec<Preset>,
    instruments: Vec<Vec<Arc<Zone>>>,
    is_loaded: AtomicBool,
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

    /// Tells whether all the note's samples were at hand.
    pub(super) fn patches(
        &self,
        preset: &Preset,
        request: NoteRequest,
        mut play: impl FnMut(Patch, Option<Articulation>),
    ) -> bool {
        let NoteRequest { key, velocity, controllers, loading, .. } = request;
        let mut is_whole = true;
        for outer in preset.zones.iter().filter(|zone| zone.holds(key, velocity)) {
            for inner in self.instruments[outer.target].iter().filter(|zone| zone.holds(key, velocity)) {
                let header = &self.samples[inner.target];
                let sample = if loading == SampleLoading::Allowed { self.load(header) } else { header.sample.get() };
                is_whole &= sample.is_some();
                let articulation = Articulation::new([outer, inner], &header.recorded, key, velocity);
                if let Some(patch) = sample.and_then(|sample| articulation.patch(sample, controllers)) {
                    play(patch, articulation.follows_channel().then_some(articulation));
                }
            }
        }
        is_whole
    }

    /// Judged by a few of its samples.
    pub fn has_sound(&self) -> bool {
        let mut some = self.samples.iter().step_by(self.samples.len() / 16 + 1);
        some.any(|header| self.load(header).is_some_and(|sample| sample.frames.iter().any(|&frame| frame != 0)))
    }

    pub fn load_all(&self) {
        self.samples.iter().for_each(|header| _ = self.load(header));
        self.is_loaded.store(true, Ordering::Relaxed);
    }

    pub fn is_loaded(&self) -> bool {
        self.is_loaded.load(Ordering::Relaxed)
    }

    /// Those that a note has asked for, with their places, as far as they can be had by now.
    #[cfg(target_family = "wasm")]
    pub fn wanted_samples(&self) -> impl Iterator<Item = (usize, &Arc<Sample>)> {
        let wanted = self.samples.iter().enumerate().filter(|(_, header)| header.is_wanted.load(Ordering::Relaxed));
        wanted.filter_map(|(index, header)| Some((index, self.load(header)?)))
    }

    /// One that another copy of the font has decoded.
    #[cfg(target_family = "wasm")]
    pub fn supply(&self, index: usize, sample: Arc<Sample>) {
        self.samples.get(index).map(|header| header.sample.set(sample));
    }

    /// One that is damaged is silent. `None` for one whose bytes have not come yet.
    fn load<'a>(&self, header: &'a Header) -> Option<&'a Arc<Sample>> {
        if let Some(sample) = header.sample.get() {
            return Some(sample);
        }
        header.is_wanted.store(true, Ordering::Relaxed);
        let bytes = match self.source.read(header.bytes.clone()) {
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => return None,
            read => read.unwrap_or_default(),
        };
        crate::base::breath::breathe();
        Some(header.sample.get_or_init(|| {
            let mut sample = Sample { frames: Vec::new(), rate: header.rate };
            if header.is_compressed {
                sample.frames = decoded(bytes);
                sample.blend_seam(&header.recorded.looped);
            } else {
                sample.frames = bytes.as_chunks().0.iter().map(|&frame| i16::from_le_bytes(frame)).collect();
            }
            sample.fade_out(header.looped_frames);
            Arc::new(sample)
        }))
    }
}

/// Its first channel.
fn decoded(compressed: Vec<u8>) -> Vec<i16> {
    let Ok(Decoded { channels, interleaved, .. }) = decode(compressed, LONGEST_SECONDS) else { return Vec::new() };
    interleaved.iter().step_by(channels).map(|sample| (sample * 32_768.0) as i16).collect()
}
