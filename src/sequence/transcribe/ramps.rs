//! Drawing a run of values as a few ramps.

use crate::music::{Curve, Time};

/// Points that are fitted at once, which keeps the cost in proportion.
const LONGEST_RUN: usize = 512;

pub type Point = (Time, i32);

/// How closely a setting is followed.
#[derive(Clone, Copy)]
pub struct Tolerance {
    pub value: i32,
    /// Values further apart than this are steps, unless they barely differ.
    pub gap: Time,
    /// Labels are on this grid, or on a coarser one.
    pub step: Time,
    /// Or on a finer one, where they would else run together, as those of a vibrato do.
    pub keeps_quick_turns: bool,
}

/// The values to state, each with the curve by which it moves to the next.
pub fn fit(points: &[Point], tolerance: Tolerance) -> Vec<(Point, Option<Curve>)> {
    let runs_on = |first: &Point, second: &Point| {
        let (gap, change) = (second.0 - first.0, (second.1 - first.1).abs());
        gap <= tolerance.gap || change * 2 <= tolerance.value && gap <= tolerance.gap.times(8)
    };
    let mut found: Vec<(Point, Option<Curve>)> = Vec::new();
    for run in points.chunk_by(runs_on).flat_map(|run| run.chunks(LONGEST_RUN)) {
        let mut corners = Vec::new();
        if run.len() < 4 {
            corners.extend((0..run.len() - 1).map(|index| (index, None)));
        } else {
            divide(run, 0, run.len() - 1, tolerance.value, &mut corners);
        }
        let is_ramp = corners.iter().any(|corner| corner.1.is_some());
        // A ramp from a value that was held starts before its first new value comes.
        let held = found.last().map(|last| last.0.1).filter(|held| {
            corners.first().is_some_and(|first| first.1.is_some()) && (held - run[0].1).abs() * 2 <= tolerance.value
        });
        corners.push((run.len() - 1, None));
        let turns = |three: &&[(usize, Option<Curve>)]| {
            let [before, own, after] = [0, 1, 2].map(|index| run[three[index].0].1);
            (own - before).signum() * (after - own).signum() < 0
        };
        let is_vibrato = tolerance.keeps_quick_turns && corners.windows(3).filter(turns).count() >= 4;
        for (place, &(index, curve)) in corners.iter().enumerate() {
            let others = corners[place.saturating_sub(1)..].iter().take(3).filter(|other| other.0 != index);
            let room = others.map(|other| run[other.0].0.distance(run[index].0)).min();
            let room = room.filter(|_| is_vibrato);
            let neighbour = if index == 0 { run.get(1) } else { run.get(index - 1) };
            let slack = neighbour
                .filter(|_| is_ramp)
                .map_or(Time::ZERO, |other| (other.0 - run[index].0).max(run[index].0 - other.0));
            let (slack, value) = held.filter(|_| index == 0).map_or((slack, run[index].1), |held| {
                (slack.max((run[run.len() - 1].0 - run[0].0).scaled(1, 8)), held)
            });
            let at = rounded(run[index].0, slack, room, tolerance.step)
                .max(found.last().map_or(Time::ZERO, |last| last.0.0));
            // At one place, only the end of a ramp and the last value count.
            let ends_ramp = found.len() > 1 && found[found.len() - 2].1.is_some();
            if let Some(last) = found.last_mut().filter(|last| last.0.0 == at) {
                last.1 = None;
                if !ends_ramp || last.0.1 == value {
                    found.pop();
                }
            }
            found.push(((at, value), curve));
        }
    }
    found
}

/// On the coarsest grid that is within `slack`, and on the `step` at least, unless the `room` up to a neighbour is
/// too little for that.
fn rounded(at: Time, slack: Time, room: Option<Time>, step: Time) -> Time {
    let allowed = room.map_or(Time::NEVER, |room| room.halved(2));
    let coarse = [Time::BEAT, Time::BEAT.halved(1), Time::BEAT.halved(2)].map(|step| (step, slack.min(allowed)));
    let fine = [step, step.halved(1), step.scaled(1, 3)].map(|step| (step, allowed));
    let mut places = coarse.into_iter().chain(fine).map(|(step, slack)| (at.round_to(step), slack));
    places.find(|&(place, slack)| place.distance(at) <= slack).map_or(at.round_to(step.scaled(1, 6)), |found| found.0)
}

/// How far each point is from a curve between two of them.
fn errors(run: &[Point], first: usize, last: usize, curve: Curve) -> impl Fn(usize) -> f64 {
    let ((start, from), (end, to)) = (run[first], run[last]);
    let length = (end - start).as_beats().max(1e-9);
    move |index| {
        let progress = curve.progress((run[index].0 - start).as_beats() / length);
        (f64::from(from) + f64::from(to - from) * progress - f64::from(run[index].1)).abs()
    }
}

fn divide(run: &[Point], first: usize, last: usize, tolerance: i32, corners: &mut Vec<(usize, Option<Curve>)>) {
    let (straight, corner) = (first + 1..last)
        .map(errors(run, first, last, Curve::Linear))
        .zip(first + 1..)
        .fold((0.0, first), |worst, next| if next.0 > worst.0 { next } else { worst });
    // Any curve goes through a few points.
    let curves = Curve::ALL.into_iter().take(if last - first >= 8 && straight > 1.0 { Curve::ALL.len() } else { 1 });
    // Most curves miss the corner, so it is tried first.
    let worst_if_near = |curve: Curve| {
        let mut errors = [corner].into_iter().chain(first + 1..last).map(errors(run, first, last, curve));
        let worst = errors.try_fold(0.0, |worst, error| (error <= tolerance.into()).then(|| error.max(worst)))?;
        Some((worst, curve))
    };
    match curves.filter_map(worst_if_near).min_by(|first, second| first.0.total_cmp(&second.0)) {
        Some((_, curve)) => corners.push((first, (last - first > 1 && run[first].1 != run[last].1).then_some(curve))),
        None => {
            divide(run, first, corner, tolerance, corners);
            divide(run, corner, last, tolerance, corners);
        }
    }
}
