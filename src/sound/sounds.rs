//! What the synth plays with, and where each note finds its samples.

use std::sync::{Arc, OnceLock};

use super::font::Articulation;
use super::library::{NoRoom, SampleFile, UseCount};
use super::patch::{Hat, NoteRequest, Patch};
use super::{DRUM_BANK, Font, FontBytes, Kit, Library, OwnSample, SampleLoading};
use crate::music::{Key, Timbre, Time};
use crate::sequence::score::SynthCue;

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
    pub library: Arc<Library>,
}

impl Sounds {
    pub fn new(built_in: Arc<dyn FontBytes>) -> Sounds {
        let built_in = Arc::new(BuiltInFont { bytes: built_in, font: OnceLock::new() });
        Sounds { built_in, font: None, kit: Arc::default(), library: Arc::default() }
    }

    pub fn with_kit(&self, kit: &Arc<Kit>) -> Sounds {
        Sounds { kit: Arc::clone(kit), ..self.clone() }
    }

    pub fn built_in_font(&self) -> Option<&Font> {
        let BuiltInFont { bytes, font } = &*self.built_in;
        font.get_or_init(|| Font::read(Arc::clone(bytes)).ok()).as_ref()
    }

    fn fonts(&self) -> impl Iterator<Item = &Font> {
        self.font.as_deref().into_iter().chain(std::iter::once_with(|| self.built_in_font()).flatten())
    }

    /// Reads a sample now, and tells whether it is of use.
    #[cfg(target_family = "wasm")]
    pub fn try_sample(&self, name: &str) -> bool {
        let files = self.library.files(name, 0, Time::NEVER, SampleLoading::Allowed);
        files.iter().any(|file| matches!(self.library.load(file, self.library.use_count()), Ok(Some(_))))
    }

    /// The musician's files that a note at a place in the take may mean, the likeliest first.
    fn files(&self, key: Key, timbre: &Timbre, at: Time, loading: SampleLoading) -> Vec<Arc<SampleFile>> {
        match (timbre.sample_name(), timbre.name()) {
            (Some(name), _) => self.library.files(name, timbre.file_index(), at, loading),
            (None, None) => self.kit.variant(key, timbre.file_index()).cloned().into_iter().collect(),
            (None, Some(_)) => Vec::new(),
        }
    }

    /// It may take the place of those that have not been used `since`.
    pub(super) fn load(
        &self,
        key: Key,
        timbre: &Timbre,
        at: Time,
        since: UseCount,
    ) -> Result<Option<Arc<OwnSample>>, NoRoom> {
        let file = self.files(key, timbre, at, SampleLoading::Allowed).into_iter().next();
        file.map_or(Ok(None), |file| self.library.load(&file, since))
    }

    /// The file that a cue at a place in the take asks for, which is read now if it must be.
    pub fn load_sample(&self, cue: &SynthCue, at: Time) -> Option<Arc<OwnSample>> {
        let SynthCue::Strike(voicing) = cue else { return None };
        self.load(voicing.key, &voicing.timbre, at, self.library.use_count()).ok()?
    }

    /// The same for live sound, with whether there may be one that is not in memory.
    pub fn sample_at_hand(&self, cue: &SynthCue) -> (Option<Arc<OwnSample>>, bool) {
        let SynthCue::Strike(voicing) = cue else { return (None, false) };
        let files = self.files(voicing.key, &voicing.timbre, Time::NEVER, SampleLoading::Forbidden);
        let found = files.iter().enumerate().find_map(|(index, file)| Some((index, self.library.at_hand(file)?)));
        let wants_one = voicing.timbre.sample_name().is_some() || !files.is_empty();
        let is_missed = found.as_ref().map_or(wants_one, |found| found.0 > 0);
        (found.map(|found| found.1), is_missed)
    }

    /// Tells whether all the note's samples were at hand. A `variant` takes the place of the kit's plain drum.
    pub(super) fn patches(
        &self,
        request: NoteRequest,
        variant: Option<&OwnSample>,
        mut play: impl FnMut(Patch, Option<Articulation>),
    ) -> bool {
        let NoteRequest { mode, key, velocity, .. } = request;
        let is_on_a_hat = mode.is_drums && HATS.contains(&key.number());
        if let Some(drum) = variant.or_else(|| self.kit.plain(key)).filter(|_| mode.is_drums) {
            let hat = is_on_a_hat.then_some(Hat::OfKit);
            drum.patches(velocity).for_each(|patch| play(Patch { hat, ..patch }, None));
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
