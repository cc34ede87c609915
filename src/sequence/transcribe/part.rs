//! What one track plays on one channel, worked out as far as its voices.

use std::collections::BTreeSet;

use super::measures::Measures;
use super::starts::{Grid, Struck};
use super::voices::{self, Chord, Likeness};
use super::{Fidelity, dynamics, ends};
use crate::music::{Route, Time};
use crate::sequence::score::Swing;
use crate::sequence::song::PlayedNote;

pub struct ImportedPart {
    pub track: u16,
    pub route: Route,
    /// As they will be written.
    pub notes: Vec<PlayedNote>,
    pub swing: Option<Swing>,
    pub gate: Option<i16>,
    is_loose: bool,
    /// Its sound settings make even a drum's length matter.
    heeds_lengths: bool,
}

/// What the grid has done.
#[derive(Default)]
pub struct Shifts {
    pub grids: BTreeSet<Time>,
    pub largest: Time,
    pub velocity: u8,
    /// Some run of values has become a ramp.
    pub has_ramps: bool,
}

impl ImportedPart {
    /// The notes, which are the drums or the others of one track, are in order, and there is one at least.
    pub fn new(
        (route, heeds_lengths): (Route, bool),
        notes: Vec<PlayedNote>,
        fidelity: Fidelity,
        measures: &Measures,
        struck: &mut Struck,
        shifts: &mut Shifts,
    ) -> ImportedPart {
        let mut part = ImportedPart {
            track: notes[0].track,
            route,
            notes,
            swing: None,
            gate: None,
            is_loose: false,
            heeds_lengths,
        };
        let fixed = match fidelity {
            Fidelity::Exact => {
                part.notes.iter_mut().for_each(|note| note.end = note.end.max(note.start + Time::TICK));
                return part;
            }
            Fidelity::Tidy(fixed) => fixed,
            Fidelity::Played(step) => Some(step),
        };
        let grid = Grid::find(&part.notes, fixed, measures.has_whole_beats());
        let (starts, furthest) = grid.starts(&part.notes, struck);
        shifts.largest = shifts.largest.max(furthest);
        shifts.grids.extend(grid.steps());
        if part.is_patterned(fidelity) {
            for (note, start) in part.notes.iter_mut().zip(starts) {
                // No drum heeds its length.
                (note.start, note.end) = (start.at, start.at + start.step);
            }
            return ImportedPart { swing: grid.swing, ..part };
        }
        let note_ends = ends::settle(&mut part.notes, &starts, &grid, fidelity.may_tidy());
        ImportedPart { swing: grid.swing, gate: note_ends.gate, is_loose: note_ends.is_loose, ..part }
    }

    fn is_patterned(&self, fidelity: Fidelity) -> bool {
        self.is_drums() && fidelity.may_tidy() && !self.heeds_lengths
    }

    /// Patterns have no labels, and are written with lengths of their own.
    pub fn fits_patterns(&self) -> bool {
        !self.heeds_lengths && self.notes.iter().all(|note| note.sound == self.notes[0].sound)
    }

    pub fn is_drums(&self) -> bool {
        self.notes[0].is_drum
    }

    pub fn voices(&self, fidelity: Fidelity, measures: &Measures, shifts: &mut Shifts) -> Vec<Vec<Chord>> {
        let (likeness, most) = match fidelity {
            Fidelity::Exact => (Likeness::EndAndVelocity, usize::MAX),
            Fidelity::Tidy(_) if self.is_loose => (Likeness::NearlyTheEnd, 3),
            Fidelity::Tidy(_) | Fidelity::Played(_) => (Likeness::End, 8),
        };
        let mut voices = voices::voices(&self.notes, measures.length, likeness, most);
        for voice in voices.iter_mut().filter(|_| fidelity != Fidelity::Exact) {
            let wanted =
                if fidelity.may_tidy() { dynamics::evened(voice, measures) } else { dynamics::as_played(voice) };
            shifts.velocity = shifts.velocity.max(dynamics::keep_audible(voice, &wanted));
        }
        voices
    }
}
