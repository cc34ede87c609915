//! The rules of old journals. A journal names its edition, so that it replays as it was heard. All that differs between
//! the editions is asked here.

use rustc_hash::FxHashSet;

use super::{Core, Plan};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::language::eval::Omissions;
use crate::language::types::Binding;
use crate::sequence::transport::{Rules, Transport};

/// How a journal starts.
pub const JOURNAL_MARK: &str = "// octave journal ";

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Edition {
    First = 1,
    Second = 2,
    #[default]
    Third = 3,
}

impl Edition {
    /// The line from which a journal is in this edition.
    pub fn heading(self) -> String {
        format!("{JOURNAL_MARK}{}\n", self as u8)
    }

    /// One from a later release is refused: its commands may mean something else.
    pub fn named_by(line: &str) -> Result<Option<Edition>> {
        let version = line.trim_start_matches('\u{feff}').strip_prefix(JOURNAL_MARK);
        match version.and_then(|version| version.trim().parse::<u32>().ok()) {
            None => Ok(None),
            Some(..=1) => Ok(Some(Edition::First)),
            Some(2) => Ok(Some(Edition::Second)),
            Some(3) => Ok(Some(Edition::Third)),
            Some(version) => Err(Diagnostic::error(format!(
                "this journal has version {version}, and this Octave reads up to version {}",
                Edition::default() as u8
            ))),
        }
    }

    /// A save of a watched file runs over its last version, and not in place of it.
    pub(super) fn saves_on_top(self) -> bool {
        self == Edition::First
    }

    /// An undo leaves the mutes, the solo, the tempo, the metre and what files have declared.
    pub(super) fn undoes_only_names_and_loops(self) -> bool {
        self == Edition::First
    }

    pub(super) fn solo_overrules_mute(self) -> bool {
        self == Edition::First
    }

    /// A loop that is stopped and declared within a bar swaps, and keeps its mute.
    pub(super) fn redeclaring_cancels_a_stop(self) -> bool {
        self == Edition::First
    }

    /// Declaring `bpm` has the loops that read it set their tempo again, even if that is what it was.
    pub(super) fn declaring_restates_the_tempo(self) -> bool {
        self > Edition::First
    }

    /// `:set metre` sets a top-level `metre` too.
    pub(super) fn setting_the_metre_declares_it(self) -> bool {
        self > Edition::First
    }

    /// A tempo or a metre that music has only inherited gives way to a later change on stage.
    pub(super) fn keeps_stage_changes(self) -> bool {
        self > Edition::Second
    }

    /// A loop that is made again keeps the bar that its patterns were given.
    pub(super) fn loops_keep_their_bars(self) -> bool {
        self > Edition::Second
    }

    pub(super) fn deleting_main_stops_it(self) -> bool {
        self > Edition::Second
    }

    pub(super) fn omissions(self) -> Omissions {
        Omissions { controllers_of_rests: self < Edition::Third, respellings: self < Edition::Third }
    }

    fn transport_rules(self) -> Rules {
        let since_third = self > Edition::Second;
        Rules { labels_start_bars: since_third, inherited_yields: since_third, swaps_free_channels: since_third }
    }
}

impl Core {
    pub fn tell_edition(&self, transport: &mut Transport<impl Clone>) {
        transport.set_rules(self.edition().transport_rules());
        transport.set_stage_changes(self.now.lineup.stage_changes());
    }
}

/// After a save on top, only the deleted loops go: those of `earlier` that are not in `live`.
pub(super) fn follow_save_on_top(plan: &mut Plan, earlier: &[Binding], live: &[Binding]) {
    let environment = &mut plan.next.environment;
    let kept: FxHashSet<_> = live.iter().map(|kept| &kept.name).collect();
    for deleted in earlier.iter().rev().filter(|old| !kept.contains(&old.name)) {
        plan.next.lineup.stop(&deleted.name);
        let is_left_over = environment.context.get(&deleted.name).is_some_and(|binding| binding.id == deleted.id);
        if is_left_over && environment.context.dependents([&deleted.name]).is_empty() {
            environment.forget(&deleted.name);
        }
    }
}
