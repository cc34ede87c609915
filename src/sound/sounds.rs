//! What the synth plays with, and where each note finds its samples.

use std::sync::{Arc, OnceLock};

use super::font::Articulation;
use super::patch::{Hat, NoteRequest, Patch};
use super::{DRUM_BANK, Font, FontBytes, Kit};

/// Its tables are read only once there is something to play.
struct BuiltInFont {
    bytes: Arc<dyn FontBytes>,
    font: OnceLock<Option<Font>>,
}

/// The closed, the pedal and the open hat.
const HATS: [u8; 3] = [42, 44, 46];

#[derive(Clone)]
pub struct Sounds {
    built_in: Arc<BuiltInFont>,
    /// The musician's own.
    pub font: Option<Arc<Font>>,
    pub kit: Arc<Kit>,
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

    /// Tells whether all the note's samples were at hand.
    pub(super) fn patches(&self, request: NoteRequest, mut play: impl FnMut(Patch, Option<Articulation>)) -> bool {
        let NoteRequest { mode, key, velocity, .. } = request;
        let is_on_a_hat = mode.is_drums && HATS.contains(&key.number());
        if mode.is_drums && self.kit.has(key) {
            let hat = is_on_a_hat.then_some(Hat::OfKit);
            self.kit.patches(key, velocity).for_each(|patch| play(Patch { hat, ..patch }, None));
            return true;
        }
        let bank = if mode.is_drums { DRUM_BANK } else { mode.bank.into() };
        // In some kits these keys are other instruments, which the font then puts in no group.
        let play = |patch: Patch, articulation| {
            play(Patch { hat: (is_on_a_hat && patch.group != 0).then_some(Hat::OfFont), ..patch }, articulation)
        };
        let found = self.fonts().find_map(|font| Some((font, font.preset(bank, mode.program.into())?)));
        found.is_none_or(|(font, preset)| font.patches(preset, request, play))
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

    /// Whether all have been loaded.
    pub fn is_loaded(&self) -> bool {
        self.fonts_in_use().into_iter().flatten().all(Font::is_loaded)
    }
}
