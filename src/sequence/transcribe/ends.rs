//! The lengths that a musician would write for the notes that were played.

use super::starts::{Grid, median, sample};
use crate::music::Time;
use crate::sequence::song::Note;

/// In beats: nearer than this is a sequencer's rounding, and no hand's.
const EXACTLY: f64 = 0.006;

pub struct Articulation {
    pub gate: Option<i16>,
    /// The ends were by hand or by chance, so they are moved to where they read best.
    pub is_loose: bool,
}

struct Part<'a> {
    played: &'a [Note],
    grid: &'a Grid,
    /// Where notes start, as written.
    onsets: Vec<Time>,
}

fn apart(first: Time, second: Time) -> f64 {
    (first - second).as_beats().abs()
}

impl Part<'_> {
    fn next_onset(&self, start: Time) -> Option<Time> {
        self.onsets.get(self.onsets.partition_point(|&onset| onset <= start)).copied()
    }

    /// Where a note must be written to end, so that the gate lets go of it where it was let go.
    fn reach(&self, note: &Note, gate: Option<i16>) -> Time {
        self.grid.straightened(note.start + (note.end - note.start).scaled(100, gate.map_or(100, i64::from)))
    }

    fn nearest_step(&self, end: Time, start: Time) -> Time {
        let (own, there) = (self.grid.step(start), self.grid.step(end));
        let nearest = end.round_to(own);
        if own == there || apart(nearest, end) <= apart(end.round_to(there), end) {
            nearest
        } else {
            end.round_to(there)
        }
    }

    fn is_on_the_grid(&self, gate: Option<i16>) -> bool {
        let is_on = |note: &&Note| {
            let end = self.reach(note, gate);
            end > note.start && apart(self.nearest_step(end, note.start), end) < EXACTLY
        };
        sample(self.played).filter(is_on).count() * 10 >= sample(self.played).count() * 9
    }

    /// The share of the time to the next note for which most notes sound, if that is short, or long to the letter.
    fn find_gate(&self, written: &[Note], longest: f64) -> Option<i16> {
        let share = |(note, written): (&Note, &Note)| {
            let room = self.grid.placed(self.next_onset(written.start)?) - self.grid.placed(written.start);
            Some((note.end - note.start).as_beats() / room.as_beats())
        };
        let shares: Vec<_> = sample(self.played).zip(sample(written)).filter_map(share).collect();
        let usual = median(shares.clone())
            .filter(|&usual| ((0.1..longest).contains(&usual) || (1.04..=4.0).contains(&usual)) && shares.len() >= 3)?;
        let within =
            |margin: f64| shares.iter().filter(|&&share| (share - usual).abs() <= margin).count() * 100 / shares.len();
        let exact = (usual * 100.0).round() as i16;
        let is_certain = within(0.01) >= 90 && shares.len() >= 6;
        if within(0.01) >= 50
            && self.is_on_the_grid(Some(exact))
            && (is_certain || exact < 100 && (within(0.01) >= 90 || !self.is_on_the_grid(None)))
        {
            return Some(exact);
        }
        (within(0.15) >= 50 && usual < 0.83 && !self.is_on_the_grid(None)).then_some((exact + 2) / 5 * 5)
    }

    /// At another note's start if one is near, and else on a step that suits its length.
    fn readable_end(&self, start: Time, end: Time, later: &[Time]) -> Time {
        let (length, after) = (apart(end, start), later.iter().take(64).take_while(|&&onset| onset <= end).count());
        let around = later[after.saturating_sub(1)..].iter().take(2);
        let nearest = around.min_by(|&&first, &&second| apart(first, end).total_cmp(&apart(second, end)));
        nearest.copied().filter(|&onset| apart(onset, end) <= (0.35 * length).clamp(0.4, 1.0)).unwrap_or_else(|| {
            let is_straight = Time::part_of_beat(4).modulo(self.grid.step(start)) == Time::ZERO;
            let step = if length >= 1.75 { Time::BEAT } else { Time::BEAT.halved(1) };
            if length >= 0.3 && is_straight { end.round_to(step) } else { self.nearest_step(end, start) }
        })
    }
}

/// Gives the `written` notes, which have their starts, their ends. With `may_tidy`, an end may move further than to the
/// nearest step.
pub fn settle(played: &[Note], written: &mut [Note], grid: &Grid, may_tidy: bool) -> Articulation {
    let mut onsets: Vec<_> = written.iter().map(|note| note.start).collect();
    onsets.sort_unstable();
    onsets.dedup();
    let part = Part { played, grid, onsets };
    let gate = part.find_gate(written, if may_tidy { 0.96 } else { 0.8 });
    let is_loose = may_tidy && !part.is_on_the_grid(gate);
    let mut passed = 0;
    for (note, written) in played.iter().zip(written) {
        // The starts are in order, or very nearly.
        passed -= part.onsets[..passed].iter().rev().take_while(|&&onset| onset > written.start).count();
        passed += part.onsets[passed..].iter().take_while(|&&onset| onset <= written.start).count();
        let later = &part.onsets[passed..];
        let (reach, next) = (part.reach(note, gate), later.first().copied());
        let end = if is_loose {
            part.readable_end(written.start, reach, later)
        } else {
            part.nearest_step(reach, note.start)
        };
        let shortest = (written.start + Time::TICK).round_up(grid.step(note.start)).min(next.unwrap_or(Time::NEVER));
        // A note that was let go before the next is not written across it.
        let room = next.filter(|&next| grid.straightened(note.end) <= next).unwrap_or(Time::NEVER);
        written.end = end.min(room).max(shortest).max(written.start + Time::TICK);
    }
    Articulation { gate, is_loose }
}
