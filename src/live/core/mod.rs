//! What the entries so far mean: σ, the lineup, and their history. It uses no thread, clock, device or file.
//!
//! An entry is first worked out in full, as a [`Plan`]. Whoever owns the transport then [tells](Plan::tell) it the
//! plan, and if that succeeds the core [adopts](Core::adopt) it. So a refused entry changes nothing.

mod all_steps;
pub mod arguments;
mod chain;
mod declare;
mod describe;
mod edition;
mod helpers;
mod inspect;
mod knob_reads;
mod levels;
mod lineup;
mod loading;
mod origins;
mod perform;
mod plan;
mod program;
mod ramps;
mod revise;
mod scenes;
#[cfg(target_family = "wasm")]
mod switches;
mod timing;
mod version;

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

pub use chain::ChainPiece;
pub use declare::{Arrival, Loading};
pub use describe::beats;
pub use edition::{Edition, JOURNAL_MARK};
use lineup::Lineup;
pub use plan::Plan;
pub use ramps::{RampStarts, RampsByLoop};
pub use version::{Pass, Readings, Version};

use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{Source, Sources};
use crate::language::environment::{Environment, Occasion, Surroundings};
use crate::language::eval::Inputs;
use crate::language::types::Context;
use crate::music::{Budget, Knobs, Metre, Name, Tempo, Time};
use crate::sequence::transport::Transport;
use crate::sound::Library;

/// In bars.
pub const USUAL_PHRASE: i64 = 8;

/// Why an entry was refused: one error or several, with any warnings among them.
pub struct Refusal(pub Vec<Diagnostic>);

impl From<Diagnostic> for Refusal {
    fn from(error: Diagnostic) -> Refusal {
        Refusal(vec![error])
    }
}

pub type Verdict<T = ()> = Result<T, Refusal>;

/// What a plan does to the history.
#[derive(Clone, Copy, PartialEq, Eq)]
enum HistoryStep {
    /// It belongs to the step before.
    None,
    New,
    Undo,
    Redo,
}

/// What `:undo` brings back.
#[derive(Clone, Default)]
struct Snapshot {
    environment: Environment,
    lineup: Lineup,
    files: loading::Records,
    unmoved: ramps::Unmoved,
}

/// What `:seed` and `:set` choose, and `:undo` leaves alone.
#[derive(Clone, Copy)]
struct Preferences {
    seed: i64,
    autoplay: bool,
    /// The steps in a whole note to which `:record` quantises.
    grid: i64,
    /// In bars.
    phrase: i64,
}

impl Default for Preferences {
    fn default() -> Self {
        Preferences { seed: 0, autoplay: true, grid: 16, phrase: USUAL_PHRASE }
    }
}

/// What a pattern that is entered now will find at the next bar line.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct NextBar {
    count: i64,
    metre: Metre,
    /// A label has set that metre, for music that plays on.
    guards_metre: bool,
}

impl NextBar {
    pub fn of<V: Clone>(transport: &Transport<V>) -> NextBar {
        NextBar {
            count: transport.coming_count(),
            metre: transport.coming_metre(),
            guards_metre: transport.guards_metre(),
        }
    }
}

#[derive(Default)]
pub struct Core {
    now: Snapshot,
    undo: VecDeque<Snapshot>,
    redo: Vec<Snapshot>,
    preferences: Preferences,
    sources: Sources,
    origins: origins::Origins,
    scenes: BTreeMap<Name, Arc<scenes::Scene>>,
    knobs: Knobs,
    ramps: RampsByLoop,
    coming_bar: NextBar,
    /// That of the music, while some plays.
    heard_tempo: Option<Tempo>,
    budget: Budget,
    library: Arc<Library>,
    cancel: Cancel,
}

impl Core {
    pub fn new(cancel: Cancel, library: Arc<Library>) -> Core {
        let now = Snapshot { environment: Environment::with_samples(Arc::clone(&library) as _), ..Snapshot::default() };
        Core { now, library, cancel, ..Core::default() }
    }

    /// To try entries on. It cannot write a program.
    pub fn copy(&self) -> Core {
        Core {
            now: self.now.clone(),
            undo: self.undo.clone(),
            redo: self.redo.clone(),
            preferences: self.preferences,
            sources: self.sources.clone(),
            scenes: self.scenes.clone(),
            budget: self.budget.clone(),
            library: Arc::clone(&self.library),
            cancel: self.cancel.clone(),
            ..Core::default()
        }
    }

    pub fn add_source(&mut self, origin: &str, text: String, line: usize) -> Result<Arc<Source>> {
        self.sources
            .add(origin, text, line)
            .map_err(|error| Diagnostic::error(format!("cannot take {origin}:{line}: {error}")))
    }

    /// What entries are worked out with from now on.
    pub fn look_out(&mut self, knobs: Knobs, ramps: &RampsByLoop, transport: &Transport<impl Clone>) {
        self.knobs = knobs;
        self.ramps.clone_from(ramps);
        self.coming_bar = NextBar::of(transport);
        self.heard_tempo = transport.has_music().then(|| transport.coming_tempo());
    }

    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    pub fn context(&self) -> &Context {
        &self.now.environment.context
    }

    pub fn cancel(&self) -> &Cancel {
        &self.cancel
    }

    pub fn budget(&self) -> &Budget {
        &self.budget
    }

    pub fn library(&self) -> &Arc<Library> {
        &self.library
    }

    pub fn seed(&self) -> i64 {
        self.preferences.seed
    }

    /// The step to which `:record` quantises.
    pub fn grid(&self) -> Time {
        Time::WHOLE_NOTE.scaled(1, self.preferences.grid)
    }

    pub fn phrase(&self) -> i64 {
        self.preferences.phrase
    }

    pub fn edition(&self) -> Edition {
        self.now.lineup.edition
    }

    pub fn change_edition(&mut self, edition: Edition) {
        self.now.lineup.change_edition(edition);
    }

    /// Lets go of the older half of the history, and of the values that only it holds. Tells how many steps that was.
    pub fn shorten_history(&mut self) -> usize {
        if self.undo.is_empty() {
            return self.redo.drain(..).count();
        }
        self.undo.drain(..self.undo.len().div_ceil(2)).count()
    }

    pub fn loop_count(&self) -> usize {
        self.now.lineup.count()
    }

    fn inputs(&self) -> Inputs {
        Inputs { seed: self.seed(), knobs: self.knobs, metre: self.coming_bar.metre, ..self.now.lineup.inputs() }
    }

    fn surroundings<'a>(&'a self, inputs: &'a Inputs) -> Surroundings<'a> {
        Surroundings { sources: &self.sources, inputs, cancel: &self.cancel, occasion: Occasion::Typed }
    }
}
