//! Getting the samples that the music needs: fetched by the page, decoded here, and sent to the speaker.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use serde_json::json;

use super::bridge;
use super::delivery::Delivery;
use super::font_pieces::FontPieces;
use crate::base::locks::lock;
use crate::sequence::score::{Score, SynthCue};
use crate::sound::{Library, OwnSample, PartModes, Sounds};

#[derive(Default)]
struct Shipping {
    /// The pieces that the page is fetching.
    awaited: BTreeSet<u64>,
    /// How often something has had to do without a piece.
    misses: usize,
    font_samples: BTreeSet<usize>,
    own_samples: Vec<Arc<OwnSample>>,
}

/// No lock of it is held while a sample is decoded, since the music is fed meanwhile.
pub struct SoundSupply {
    pub pieces: Arc<FontPieces>,
    sounds: Mutex<Sounds>,
    /// What the channels play, by all that has been sent.
    pub modes: Mutex<PartModes>,
    shipping: Mutex<Shipping>,
}

pub fn deliver(deliveries: &[Delivery]) {
    if let Ok(bytes) = postcard::to_allocvec(deliveries) {
        bridge::emit(&json!({"kind": "sound"}), &bytes);
    }
}

impl Default for SoundSupply {
    fn default() -> SoundSupply {
        let pieces = Arc::<FontPieces>::default();
        let sounds = Mutex::new(Sounds::new(Arc::clone(&pieces) as _));
        SoundSupply { pieces, sounds, modes: Mutex::default(), shipping: Mutex::default() }
    }
}

impl SoundSupply {
    pub fn sounds(&self) -> Sounds {
        lock(&self.sounds).clone()
    }

    pub fn use_library(&self, library: &Arc<Library>) {
        lock(&self.sounds).library = Arc::clone(library);
    }

    /// Once the pieces with the font's tables are at hand.
    pub fn open(&self, file_size: u64, piece_size: u64) {
        let mut pieces = lock(&self.pieces.0);
        (pieces.file_size, pieces.piece_size) = (file_size, piece_size);
        deliver(&[Delivery::FontTables(pieces.clone())]);
    }

    /// A piece with no bytes could not be fetched, and is asked for again when it is next needed.
    pub fn take_piece(&self, index: u64, bytes: Vec<u8>) {
        let was_awaited = lock(&self.shipping).awaited.remove(&index);
        if !bytes.is_empty() {
            lock(&self.pieces.0).at_hand.insert(index, bytes);
        }
        if was_awaited {
            self.ship();
        }
    }

    pub fn is_fetching(&self) -> bool {
        !lock(&self.shipping).awaited.is_empty()
    }

    pub fn load_for(&self, score: &Score) {
        let (sounds, modes) = (self.sounds(), lock(&self.modes).clone());
        sounds.load_for(score, &modes);
        sounds.load_files_for(score);
        self.fetch_missed();
    }

    pub fn missed_count(&self) -> usize {
        lock(&self.shipping).misses
    }

    pub fn fetch_missed(&self) {
        let mut missed = std::mem::take(&mut lock(&self.pieces.0).missed);
        lock(&self.shipping).misses += missed.len();
        missed.retain(|&index| lock(&self.shipping).awaited.insert(index));
        if !missed.is_empty() {
            bridge::emit(&json!({"kind": "fetch", "pieces": missed}), &[]);
        }
        self.ship();
    }

    /// What is missed here has been sent for already.
    fn ship(&self) {
        let sounds = self.sounds();
        for (index, sample) in sounds.built_in_font().into_iter().flat_map(|font| font.wanted_samples()) {
            if lock(&self.shipping).font_samples.insert(index) {
                deliver(&[Delivery::FontSample(index, Arc::clone(sample))]);
            }
        }
        lock(&self.pieces.0).missed.clear();
    }

    /// The number of the musician's own sample that a cue plays, which the speaker then has.
    pub fn number_for(&self, cue: &SynthCue) -> Option<usize> {
        let sample = self.sounds().sample_at_hand(cue).0?;
        let sent = &mut lock(&self.shipping).own_samples;
        sent.iter().position(|known| Arc::ptr_eq(known, &sample)).or_else(|| {
            deliver(&[Delivery::OwnSample(sent.len(), Arc::clone(&sample))]);
            sent.push(sample);
            Some(sent.len() - 1)
        })
    }
}
