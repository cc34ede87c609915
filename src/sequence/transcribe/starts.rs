//! Putting the starts of a part's notes on a grid.

use rustc_hash::FxHashSet;

use crate::music::{Key, Time};
use crate::sequence::score::Swing;
use crate::sequence::song::Note;

/// Steps in a beat, with what it costs to write a beat in them, against the squares of its errors.
const GRIDS: [(i64, f64); 9] =
    [(4, 0.0), (3, 3.0), (8, 6.0), (6, 7.0), (12, 13.0), (16, 13.0), (5, 16.0), (7, 20.0), (24, 24.0)];
/// Just under a 32nd note, in beats.
const FURTHEST: f64 = 0.124;
const SIXTEENTH: Time = Time::part_of_beat(4);

/// The keys that are struck so far on one channel, so that no two notes become one.
pub enum Struck {
    /// With one part, it is enough to know when each key was last struck.
    Last(Vec<Option<Time>>),
    All(FxHashSet<(Key, Time)>),
}

impl Struck {
    pub fn for_parts(count: usize) -> Struck {
        if count == 1 { Struck::Last(vec![None; 128]) } else { Struck::All(FxHashSet::default()) }
    }

    /// Tells whether that place was free.
    fn claim(&mut self, key: Key, at: Time) -> bool {
        match self {
            Struck::Last(times) => {
                let last = &mut times[usize::from(key.number())];
                let is_free = last.is_none_or(|last| last < at);
                *last = (*last).max(Some(at));
                is_free
            }
            Struck::All(strikes) => strikes.insert((key, at)),
        }
    }
}

pub struct Grid {
    pub swing: Option<Swing>,
    usual: Time,
    /// Each step, with the beat from which it holds.
    steps: Vec<(Time, Time)>,
}

fn beats(first: Time, second: Time) -> f64 {
    (first - second).as_beats().abs()
}

pub fn median(mut values: Vec<f64>) -> Option<f64> {
    let middle = values.len() / 2;
    (!values.is_empty()).then(|| *values.select_nth_unstable_by(middle, f64::total_cmp).1)
}

/// Enough of a part to tell how it is played. The stride is odd, so that it does not keep to one place in the bar.
pub fn sample<T>(all: &[T]) -> impl Iterator<Item = &T> {
    all.chunks(7).step_by((all.len() / 128) | 1).flatten()
}

/// Swing, if most of the notes between the beats are late by the same share.
fn find_swing(notes: &[Note], period: Time) -> Option<Swing> {
    let phases = sample(notes).map(|note| note.start.modulo(period).as_beats() / period.as_beats());
    let between: Vec<_> = phases.filter(|phase| (0.12..0.88).contains(phase)).collect();
    let late = median(between.clone()).filter(|late| (0.55..0.72).contains(late))?;
    let alike = between.iter().filter(|&&phase| (phase - late).abs() < 0.05).count();
    // Five eighths of the way is a plain dotted rhythm.
    let is_straight = (late - 0.625).abs() < 0.004;
    (alike >= 3 && alike * 10 >= between.len() * 6 && !is_straight)
        .then(|| Swing::new((late * 100.0).round() as i16, period))
}

impl Grid {
    /// `notes` are in order.
    pub fn find(notes: &[Note], fixed: Option<Time>, may_swing: bool) -> Grid {
        let swing = [Time::BEAT, Time::BEAT.halved(1)]
            .into_iter()
            .filter(|_| may_swing && fixed.is_none())
            .find_map(|period| find_swing(notes, period));
        let mut grid = Grid { swing, usual: fixed.unwrap_or(SIXTEENTH), steps: Vec::new() };
        if fixed.is_some() || swing.is_none() && notes.iter().all(|note| note.start.modulo(SIXTEENTH) == Time::ZERO) {
            return grid;
        }
        let error = |note: &Note| {
            [4, 3].map(|parts| beats(grid.placed(grid.on(note.start, Time::part_of_beat(parts))), note.start))
        };
        // The more loosely a part is played, the more it takes to leave the sixteenths.
        let looseness = (2.5
            * median(sample(notes).map(|note| error(note).into_iter().fold(1.0, f64::min)).collect()).unwrap_or(0.0))
        .max(0.015);
        for beat in notes.chunk_by(|first, second| first.start.count(Time::BEAT) == second.start.count(Time::BEAT)) {
            let mut best = (f64::INFINITY, SIXTEENTH);
            for (parts, toll) in GRIDS {
                let step = Time::part_of_beat(parts);
                if toll < best.0
                    && let Some(cost) =
                        grid.cost(beat, step, looseness).map(|cost| cost + toll).filter(|&cost| cost < best.0)
                {
                    best = (cost, step);
                }
            }
            if grid.steps.last().map_or(SIXTEENTH, |last| last.1) != best.1 {
                grid.steps.push((beat[0].start - beat[0].start.modulo(Time::BEAT), best.1));
            }
        }
        grid
    }

    fn cost(&self, beat: &[Note], step: Time, looseness: f64) -> Option<f64> {
        let (mut cost, mut last): (f64, Option<(&Note, Time)>) = (0.0, None);
        for note in beat {
            let place = self.on(note.start, step);
            let error = Some(beats(self.placed(place), note.start)).filter(|&error| error <= FURTHEST)?;
            match last.replace((note, place)).filter(|last| last.1 == place) {
                // Notes of a run must not become a chord.
                Some((before, _))
                    if before.key == note.key
                        || beats(note.start, before.start) > 0.06
                            && before.end - note.start < note.start - before.start =>
                {
                    cost += 9.0
                }
                Some(_) => {}
                None => cost += (error / looseness).powi(2),
            }
        }
        Some(cost)
    }

    /// Where a written position sounds.
    pub fn placed(&self, written: Time) -> Time {
        self.swing.map_or(written, |swing| swing.place(written))
    }

    pub fn straightened(&self, heard: Time) -> Time {
        self.swing.map_or(heard, |swing| swing.straightened(heard))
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

    /// A note that would fall on another of its key gets a finer step.
    pub fn start(&self, note: &Note, struck: &mut Struck) -> Time {
        let (own, mut is_free) =
            (self.step(note.start), |place: &Time| struck.claim(note.key, self.placed(*place).round_to(Time::TICK)));
        Some(self.on(note.start, own)).filter(&mut is_free).unwrap_or_else(|| {
            let finer = [8, 16, 32, 96]
                .map(Time::part_of_beat)
                .into_iter()
                .filter(|&step| step < own)
                .map(|step| self.on(note.start, step));
            finer
                .chain((0..).map(|ticks| self.on(note.start, Time::TICK) + Time::TICK.times(ticks)))
                .find(is_free)
                .unwrap_or(note.start)
        })
    }
}
