//! What the synth plays with, and where each note finds its samples.

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashSet;

use super::voice::Patch;
use super::{DRUM_BANK, Font, FontBytes, Kit, SampleLoading};
use crate::music::{Channel, Control, Key, Velocity};
use crate::sequence::score::{ChannelChoice, DEFAULT_PROGRAM, Score};

/// Its tables are read only once there is something to play.
struct BuiltInFont {
    bytes: Arc<dyn FontBytes>,
    font: OnceLock<Option<Font>>,
}

/// The closed, the pedal and the open hat end one another, wherever their sounds come from.
const HATS: [u8; 3] = [42, 44, 46];
const HAT_GROUP: i32 = i32::MAX;

#[derive(Clone)]
pub struct Sounds {
    built_in: Arc<BuiltInFont>,
    /// The musician's own.
    pub font: Option<Arc<Font>>,
    pub kit: Arc<Kit>,
}

#[derive(Clone, Copy)]
pub(super) struct NoteRequest {
    pub is_drums: bool,
    pub bank: u8,
    pub program: u8,
    pub key: Key,
    pub velocity: Velocity,
    pub loading: SampleLoading,
}

impl Sounds {
    pub fn new(built_in: Arc<dyn FontBytes>) -> Sounds {
        let built_in = Arc::new(BuiltInFont { bytes: built_in, font: OnceLock::new() });
        Sounds { built_in, font: None, kit: Arc::default() }
    }

    pub fn with_kit(&self, kit: &Arc<Kit>) -> Sounds {
        Sounds { kit: Arc::clone(kit), ..self.clone() }
    }

    fn fonts(&self) -> impl Iterator<Item = &Font> {
        let BuiltInFont { bytes, font } = &*self.built_in;
        let built_in = || font.get_or_init(|| Font::read(Arc::clone(bytes)).ok()).as_ref();
        self.font.as_deref().into_iter().chain(std::iter::once_with(built_in).flatten())
    }

    pub(super) fn patches(&self, request: NoteRequest, mut play: impl FnMut(Patch)) {
        let NoteRequest { is_drums, bank, program, key, velocity, loading } = request;
        let is_hat = is_drums && HATS.contains(&key.number());
        let mut play = |patch: Patch| play(Patch { group: if is_hat { HAT_GROUP } else { patch.group }, ..patch });
        if is_drums && self.kit.has(key) {
            return self.kit.patches(key, velocity).for_each(play);
        }
        let bank = if is_drums { DRUM_BANK } else { bank.into() };
        if let Some((font, preset)) = self.fonts().find_map(|font| Some((font, font.preset(bank, program.into())?))) {
            font.patches(preset, key, velocity, loading, &mut play);
        }
    }
}

/// Live sound cannot wait for a sample, so all are loaded in the background, and those that are wanted sooner at once.
impl Sounds {
    /// Those for the programs, and for the drums. Their tables have been read once this returns.
    pub(super) fn fonts_in_use(&self) -> [Option<&Font>; 2] {
        [0, DRUM_BANK].map(|bank| self.fonts().find(|font| font.preset(bank, 0).is_some()))
    }

    pub fn load_all(&self) {
        self.fonts_in_use().into_iter().flatten().for_each(Font::load_all);
    }

    /// Loads what the start of a score needs.
    pub fn load_for(&self, score: &Score) {
        let programs: Vec<_> = score.opening_values().filter(|value| value.1 == Control::Program).collect();
        let notes: FxHashSet<_> =
            score.tones.iter().take(1000).map(|tone| (tone.lane.index(), tone.key, tone.velocity)).collect();
        for (lane, key, velocity) in notes {
            let channel_request = score.lanes[lane].channel_request;
            let is_drums = channel_request.place == ChannelChoice::Fixed(Channel::DRUMS);
            let stated = programs.iter().rfind(|value| value.0 == channel_request).map(|value| value.2);
            let program =
                stated.unwrap_or(if let ChannelChoice::Free(_) = channel_request.place { DEFAULT_PROGRAM } else { 0 })
                    as u8;
            self.patches(
                NoteRequest { is_drums, bank: 0, program, key, velocity, loading: SampleLoading::Allowed },
                drop,
            );
        }
    }
}
