//! Putting the starts of a part's notes on a grid.

use std::ops::Range;

use rustc_hash::FxHashSet;

use crate::music::{Key, Time};
use crate::sequence::score::Swing;
use crate::sequence::song::PlayedNote;

/// Each step, with what it costs to write a beat in it, against the squares of its errors. The cheapest is first.
const GRIDS: [(Time, f64); 9] = [
    (SIXTEENTH, 0.0),
    (Time::part_of_beat(3), 3.0),
    (Time::part_of_beat(8), 6.0),
    (Time::part_of_beat(6), 7.0),
    (Time::part_of_beat(12), 13.0),
    (Time::part_of_beat(16), 13.0),
    (Time::part_of_beat(5), 16.0),
    (Time::part_of_beat(7), 20.0),
    (Time::part_of_beat(24), 24.0),
];
/// Just under a 32nd note, in beats.
const FURTHEST: f64 = 0.124;
/// In beats: the usual error of a part is taken to be this at least.
const TIGHT: f64 = 0.006;
/// Swing is never quite the same from one figure to the next.
const TIGHT_IF_SWUNG: f64 = 0.016;
/// What it costs to have the swing bend a run that was played evenly.
const EVEN_TOLL: f64 = 2.0;

const SIXTEENTH: Time = Time::part_of_beat(4);

/// The keys that are struck so far on one channel, so that no two notes become one.
pub struct Struck {
    /// Of a key that one part plays, it is enough to know from when it is free. `None` for a key that parts share.
    free: [Option<Time>; 128],
    shared: FxHashSet<(Key, Time)>,
}

impl Struck {
    pub fn new(parts: &[Vec<PlayedNote>]) -> Struck {
        let mut free = [Some(Time::ZERO); 128];
        let mut players = [None; 128];
        let notes = parts.iter().enumerate().flat_map(|(part, notes)| notes.iter().map(move |note| (part, note)));
        for (part, note) in notes.take_while(|_| parts.len() > 1) {
            let key = usize::from(note.key.number());
            if *players[key].get_or_insert(part) != part {
                free[key] = None;
            }
        }
        Struck { free, shared: FxHashSet::default() }
    }

    /// Tells whether that place was free.
    fn claim(&mut self, key: Key, tick: Time) -> bool {
        let Some(free) = &mut self.free[usize::from(key.number())] else { return self.shared.insert((key, tick)) };
        tick >= std::mem::replace(free, (*free).max(tick + Time::TICK))
    }

    /// The same, for a place between two of the part's own strikes.
    fn claim_earlier(&mut self, key: Key, tick: Time) -> bool {
        self.free[usize::from(key.number())].is_some() || self.shared.insert((key, tick))
    }
}

/// Where a note is written to start, and the grid's step there.
#[derive(Clone, Copy)]
pub struct Start {
    pub at: Time,
    pub step: Time,
}

pub struct Grid {
    pub swing: Option<Swing>,
    usual: Time,
    /// Each step, with the beat from which it holds.
    steps: Vec<(Time, Time)>,
    /// The beats of a swung part that are written as they were played, since they hold an even run.
    even_beats: Vec<i64>,
}

/// `None` if it is not in the range.
pub fn median_within(values: &mut [f64], range: Range<f64>) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().filter(|median| range.contains(median))
}

/// Enough of a part's notes to tell how it is played. The stride is odd, so that it does not keep to one place in the bar.
pub fn sample(count: usize) -> impl Iterator<Item = usize> {
    (0..count).step_by(7 * ((count / 128) | 1)).flat_map(move |first| first..count.min(first + 7))
}

/// Swing, if most of the notes between the beats are late by the same share.
fn find_swing(phases: &[Time], period: Time) -> Option<Swing> {
    let mut between: Vec<_> = phases.iter().map(|phase| phase.modulo(period).as_beats() / period.as_beats()).collect();
    between.retain(|phase| (0.12..0.88).contains(phase));
    let late = median_within(&mut between, 0.55..0.72)?;
    let alike = between.iter().filter(|&&phase| (phase - late).abs() < 0.05).count();
    // Five eighths of the way is a plain dotted rhythm.
    let is_straight = (late - 0.625).abs() < 0.004;
    (alike >= 3 && alike * 10 >= between.len() * 6 && !is_straight)
        .then(|| Swing::new((late * 100.0).round() as u8, period))
}

impl Grid {
    /// `notes` are in order.
    pub fn find(notes: &[PlayedNote], fixed: Option<Time>, may_swing: bool) -> Grid {
        let is_on_a_sixteenth = |note: &PlayedNote| note.start.modulo(SIXTEENTH) == Time::ZERO;
        let mut grid =
            Grid { swing: None, usual: fixed.unwrap_or(SIXTEENTH), steps: Vec::new(), even_beats: Vec::new() };
        if fixed.is_some() || notes.iter().all(is_on_a_sixteenth) {
            return grid;
        } else if may_swing {
            let mut phases = Vec::with_capacity(notes.len().min(256));
            sample(notes.len()).for_each(|index| phases.push(notes[index].start.modulo(Time::BEAT)));
            grid.swing = find_swing(&phases, Time::BEAT).or_else(|| find_swing(&phases, Time::BEAT.halved(1)));
        }
        let error = |index: usize| {
            let note = &notes[index];
            let straight = grid.straightened(note.start);
            let error = |parts| grid.placed(straight.round_to(Time::part_of_beat(parts))).distance(note.start);
            error(4).min(error(3)).as_beats()
        };
        // The more loosely a part is played, the more it takes to leave the sixteenths.
        let mut errors = Vec::with_capacity(notes.len().min(256));
        sample(notes.len()).for_each(|index| errors.push(error(index)));
        let least = if grid.swing.is_some() { TIGHT_IF_SWUNG } else { TIGHT };
        let looseness = 2.5 * median_within(&mut errors, least..f64::INFINITY).unwrap_or(least);
        for beat in notes.chunk_by(|first, second| first.start.count(Time::BEAT) == second.start.count(Time::BEAT)) {
            let line = Time::beats(beat[0].start.count(Time::BEAT));
            let is_plain = grid.swing.is_none() && beat.iter().all(is_on_a_sixteenth);
            let (cost, mut step) =
                if is_plain { (0.0, SIXTEENTH) } else { grid.best_step(beat, grid.swing, looseness) };
            if grid.swing.is_some() && cost > EVEN_TOLL {
                let (own, even) = grid.best_step(beat, None, looseness);
                if own + EVEN_TOLL < cost {
                    step = even;
                    grid.even_beats.push(line.count(Time::BEAT));
                }
            }
            if grid.steps.last().map_or(SIXTEENTH, |last| last.1) != step {
                grid.steps.push((line, step));
            }
        }
        grid
    }

    /// With its cost, for a beat that is taken to be played with this `swing`.
    fn best_step(&self, beat: &[PlayedNote], swing: Option<Swing>, looseness: f64) -> (f64, Time) {
        let straight: Vec<_> =
            beat.iter().map(|note| swing.map_or(note.start, |own| own.straightened(note.start))).collect();
        let mut best = (f64::INFINITY, SIXTEENTH);
        for &(step, toll) in &GRIDS {
            if toll >= best.0 {
                break;
            }
            let places = straight.iter().map(|start| start.round_to(step));
            let cost = self.cost(beat.iter().zip(places), swing, looseness, |cost| cost + toll < best.0);
            best = cost.map_or(best, |cost| (cost + toll, step));
        }
        best
    }

    /// Of writing each of a beat's notes at its place.
    fn cost<'a>(
        &self,
        beat: impl Iterator<Item = (&'a PlayedNote, Time)>,
        swing: Option<Swing>,
        looseness: f64,
        is_low: impl Fn(f64) -> bool,
    ) -> Option<f64> {
        let (mut cost, mut last): (f64, Option<(&PlayedNote, Time)>) = (0.0, None);
        for (note, place) in beat {
            (self.placed(place).distance(note.start).as_beats() <= FURTHEST).then_some(())?;
            let error = swing.map_or(place, |swing| swing.place(place)).distance(note.start).as_beats();
            match last.replace((note, place)).filter(|last| last.1 == place) {
                // Notes of a run must not become a chord.
                Some((before, _))
                    if before.key == note.key
                        || (note.start - before.start).as_beats() > 0.06
                            && before.end - note.start < note.start - before.start =>
                {
                    cost += 9.0
                }
                Some(_) => {}
                None => cost += (error / looseness).powi(2),
            }
            is_low(cost).then_some(())?;
        }
        Some(cost)
    }

    /// Where a written position sounds.
    pub fn placed(&self, written: Time) -> Time {
        self.swing.map_or(written, |swing| swing.place(written))
    }

    pub fn straightened(&self, heard: Time) -> Time {
        let swing = self.swing.filter(|_| self.even_beats.binary_search(&heard.count(Time::BEAT)).is_err());
        swing.map_or(heard, |swing| swing.straightened(heard))
    }

    fn on(&self, heard: Time, step: Time) -> Time {
        self.straightened(heard).round_to(step)
    }

    pub fn steps(&self) -> impl Iterator<Item = Time> {
        [self.usual].into_iter().chain(self.steps.iter().map(|step| step.1))
    }

    /// In the beat around `at`, or else in the last before it that has notes.
    pub fn step(&self, at: Time) -> Time {
        self.steps[..self.steps.partition_point(|step| step.0 <= at)].last().map_or(self.usual, |step| step.1)
    }

    /// For `notes`, which are in order, with the furthest that one is moved.
    pub fn starts(&self, notes: &[PlayedNote], struck: &mut Struck) -> (Vec<Start>, Time) {
        let mut starts = Vec::with_capacity(notes.len());
        let mut step = self.usual;
        let mut steps = self.steps.iter().peekable();
        for together in notes.chunk_by(|first, second| first.start == second.start) {
            let played = together[0].start;
            while let Some(next) = steps.next_if(|next| next.0 <= played) {
                step = next.1;
            }
            let nearest = self.on(played, step);
            let tick = self.tick(nearest);
            for note in together {
                let at = if struck.claim(note.key, tick) {
                    nearest
                } else {
                    self.make_way(note, nearest, notes.iter().zip(&mut starts).rev(), struck)
                        .unwrap_or_else(|| self.finer_start(note, step, struck))
                };
                starts.push(Start { at, step });
            }
        }
        let shifts = notes.iter().zip(&starts).map(|(note, start)| self.placed(start.at).distance(note.start));
        let furthest = shifts.fold(Time::ZERO, Time::max);
        (starts, furthest)
    }

    fn tick(&self, written: Time) -> Time {
        self.placed(written).round_to(Time::TICK)
    }

    /// The nearest places on steps that are finer than `step`, the coarsest first.
    fn finer_places(&self, heard: Time, step: Time) -> impl Iterator<Item = Time> {
        let steps = [8, 16, 32, 96].map(Time::part_of_beat).into_iter();
        steps.filter(move |&finer| finer < step).map(move |finer| self.on(heard, finer))
    }

    /// In a flam the main stroke has the `place`, and the grace note that took it moves back. `before` is the latest first.
    fn make_way<'a>(
        &self,
        note: &PlayedNote,
        place: Time,
        before: impl Iterator<Item = (&'a PlayedNote, &'a mut Start)>,
        struck: &mut Struck,
    ) -> Option<Time> {
        let error = |note: &PlayedNote| self.placed(place).distance(note.start);
        let mut own = before.filter(|(other, _)| other.key == note.key);
        let (grace, start) = own.next().filter(|(grace, start)| start.at == place && error(grace) > error(note))?;
        let room = own.next().map_or(Time::ZERO, |(_, last)| self.tick(last.at) + Time::TICK)..self.tick(place);
        let mut places = self.finer_places(grace.start, start.step).filter(|&at| room.contains(&self.tick(at)));
        start.at = places.find(|&at| struck.claim_earlier(note.key, self.tick(at)))?;
        Some(place)
    }

    /// For a note that would fall on another of its key.
    fn finer_start(&self, note: &PlayedNote, step: Time, struck: &mut Struck) -> Time {
        self.finer_places(note.start, step)
            .chain((0..).map(|ticks| self.on(note.start, Time::TICK) + Time::TICK.times(ticks)))
            .find(|&place| struck.claim(note.key, self.tick(place)))
            .unwrap_or(note.start)
    }
}
