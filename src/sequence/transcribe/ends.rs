//! The lengths that a musician would write for the notes that were played.

use std::cell::LazyCell;

use super::starts::{Grid, Start, median_within, sample};
use crate::music::Time;
use crate::sequence::song::PlayedNote;

/// In beats: nearer than this is a sequencer's rounding, and no hand's.
const EXACTLY: f64 = 0.006;

pub struct NoteEnds {
    pub gate: Option<i16>,
    /// The ends were by hand or by chance, so they are moved to where they read best.
    pub is_loose: bool,
}

/// What a part's ends are measured by.
struct EndMeasure<'a> {
    grid: &'a Grid,
    /// Where notes start, as written.
    onsets: Vec<Time>,
}

impl EndMeasure<'_> {
    /// Where a note must be written to end, so that the gate lets go of it where it was let go.
    fn reach(&self, note: &PlayedNote, gate: Option<i16>) -> Time {
        self.grid
            .straightened(gate.map_or(note.end, |gate| note.start + (note.end - note.start).scaled(100, gate.into())))
    }

    /// On the note's `own` step, or on the one that holds where it ends.
    fn nearest_step(&self, end: Time, own: Time) -> Time {
        let nearest = end.round_to(own);
        let other = Some(end).filter(|_| nearest != end).map(|end| self.grid.step(end)).filter(|&there| there != own);
        other
            .map(|there| end.round_to(there))
            .filter(|other| other.distance(end) < nearest.distance(end))
            .unwrap_or(nearest)
    }

    /// Nine ends in ten.
    fn is_on_the_grid(&self, played: &[PlayedNote], starts: &[Start], gate: Option<i16>) -> bool {
        let is_off = |&index: &usize| {
            let note = &played[index];
            let step = starts[index].step;
            let end = self.reach(note, gate);
            end <= note.start || self.nearest_step(end, step).distance(end).as_beats() >= EXACTLY
        };
        sample(played.len()).filter(is_off).nth(sample(played.len()).count() / 10).is_none()
    }

    /// The share of the time to the next note for which most notes sound, if that is short, or long to the letter.
    fn find_gate(
        &self,
        played: &[PlayedNote],
        starts: &[Start],
        longest: f64,
        is_plain: impl Fn() -> bool,
    ) -> Option<i16> {
        let mut passed = 0;
        let share = |index: usize| {
            let note = &played[index];
            let start = starts[index].at;
            let room = self.grid.placed(*later(&self.onsets, start, &mut passed).first()?) - self.grid.placed(start);
            Some((note.end - note.start).as_beats() / room.as_beats())
        };
        let mut shares = Vec::with_capacity(played.len().min(256));
        sample(played.len()).filter_map(share).for_each(|share| shares.push(share));
        let usual = median_within(&mut shares, 0.1..longest)
            .or_else(|| median_within(&mut shares, 1.04..4.0_f64.next_up()))
            .filter(|_| shares.len() >= 3)?;
        let within =
            |margin: f64| shares.iter().filter(|&&share| (share - usual).abs() <= margin).count() * 100 / shares.len();
        let exact = (usual * 100.0).round() as i16;
        let is_certain = within(0.01) >= 90 && shares.len() >= 6;
        if within(0.01) >= 50
            && self.is_on_the_grid(played, starts, Some(exact))
            && (is_certain || exact < 100 && (within(0.01) >= 90 || !is_plain()))
        {
            return Some(exact);
        }
        (within(0.15) >= 50 && usual < 0.83 && !is_plain()).then_some((exact + 2) / 5 * 5)
    }

    /// At another note's start if one is near, and else on a step that suits its length.
    fn readable_end(&self, start: Time, end: Time, later: &[Time]) -> Time {
        let length = end.distance(start).as_beats();
        let after = later.iter().take(64).take_while(|&&onset| onset <= end).count();
        let nearest = later[after.saturating_sub(1)..].iter().take(2).copied().min_by_key(|onset| onset.distance(end));
        nearest.filter(|onset| onset.distance(end).as_beats() <= (0.35 * length).clamp(0.4, 1.0)).unwrap_or_else(|| {
            let own = self.grid.step(start);
            let step = if length >= 1.75 { Time::BEAT } else { Time::BEAT.halved(1) };
            let is_straight = || Time::part_of_beat(4).modulo(own) == Time::ZERO;
            if length >= 0.3 && is_straight() { end.round_to(step) } else { self.nearest_step(end, own) }
        })
    }
}

/// The onsets after `start`. The starts are in order, or very nearly, so it looks from those that the last one `passed`.
fn later<'a>(onsets: &'a [Time], start: Time, passed: &mut usize) -> &'a [Time] {
    *passed -= onsets[..*passed].iter().rev().take_while(|&&onset| onset > start).count();
    *passed += onsets[*passed..].iter().take_while(|&&onset| onset <= start).count();
    &onsets[*passed..]
}

/// Moves the notes to their `starts`, and gives them their ends. With `may_tidy`, an end may move further than to the
/// nearest step.
pub fn settle(notes: &mut [PlayedNote], starts: &[Start], grid: &Grid, may_tidy: bool) -> NoteEnds {
    let mut onsets: Vec<_> = starts.iter().map(|start| start.at).collect();
    onsets.sort_unstable();
    onsets.dedup();
    let measure = EndMeasure { grid, onsets };
    let is_plain = LazyCell::new(|| measure.is_on_the_grid(notes, starts, None));
    let gate = measure.find_gate(notes, starts, if may_tidy { 0.96 } else { 0.8 }, || *is_plain);
    let is_loose = may_tidy && !gate.map_or_else(|| *is_plain, |_| measure.is_on_the_grid(notes, starts, gate));
    let mut passed = 0;
    for (note, &Start { at, step }) in notes.iter_mut().zip(starts) {
        let later = later(&measure.onsets, at, &mut passed);
        let reach = measure.reach(note, gate);
        let next = later.first().copied().unwrap_or(Time::NEVER);
        let mut end = if is_loose { measure.readable_end(at, reach, later) } else { measure.nearest_step(reach, step) };
        // A note that was let go before the next is not written across it.
        if end > next && grid.straightened(note.end) <= next {
            end = next;
        }
        if end < next && end < at + step + Time::TICK {
            end = end.max((at + Time::TICK).round_up(step).min(next));
        }
        (note.start, note.end) = (at, end.max(at + Time::TICK));
    }
    NoteEnds { gate, is_loose }
}
