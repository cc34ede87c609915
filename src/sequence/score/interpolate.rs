//! The interpolator: a pass over an evaluated part that finds where each label's values are heading.

use rustc_hash::FxHashMap;

use crate::base::source::Span;
use crate::music::{Control, Curve, Part, Setting, Sound, Time};

/// One value of one label.
pub struct Ramp {
    pub setting: Setting,
    pub start: Time,
    pub value: i16,
    curve: Option<Curve>,
    /// The next label that sets the same thing: its time and value.
    target: Option<(Time, i16)>,
    /// The label's place among the part's notes.
    pub index: usize,
    pub span: Span,
}

/// In the order written. `place` turns an offset in the part into a position in the score.
pub fn ramps(part: &Part, place: impl Fn(Time) -> Time) -> Vec<Ramp> {
    let mut ramps: Vec<Ramp> = Vec::new();
    if !part.has_labels {
        return ramps;
    }
    let (mut latest, mut offset) = (FxHashMap::default(), Time::ZERO);
    for (index, note) in part.notes.iter().enumerate() {
        offset += note.length;
        let Sound::Label(label) = &note.sound else { continue };
        let start = place(offset);
        for &(setting, value) in &label.values {
            if let Some(earlier) = latest.insert(setting, ramps.len()) {
                ramps[earlier].target = Some((start, value));
            }
            // Programs are not more or less of anything, so there is nothing between two of them.
            let curve = label.curve.filter(|_| setting != Setting::INSTRUMENT);
            ramps.push(Ramp { setting, start, value, curve, target: None, index, span: note.span });
        }
    }
    ramps
}

impl Ramp {
    pub fn lacks_target(&self) -> bool {
        self.curve.is_some() && self.target.is_none()
    }

    /// The curve, the length and the change of value, if anything moves.
    fn movement(&self) -> Option<(Curve, Time, i16)> {
        let (curve, (end, value)) = self.curve.zip(self.target)?;
        (end > self.start && value != self.value).then_some((curve, end - self.start, value - self.value))
    }

    pub fn value_at(&self, at: Time) -> f64 {
        let moved = self.movement().map_or(0.0, |(curve, length, rise)| {
            f64::from(rise) * curve.progress(((at - self.start).as_beats() / length.as_beats()).clamp(0.0, 1.0))
        });
        f64::from(self.value) + moved
    }

    /// The tempo and the bend have too many values to send each, so they are read on a grid.
    fn grid(&self) -> Option<Time> {
        match self.setting {
            Setting::Bpm => Some(Time::part_of_beat(16)),
            Setting::Control(Control::Bend) => Some(Time::part_of_beat(32)),
            _ => None,
        }
    }

    /// How many events lie between this label and its target.
    pub fn step_count(&self) -> usize {
        match (self.movement(), self.grid()) {
            (Some((_, length, _)), Some(grid)) => length.round_up(grid).count(grid) as usize - 1,
            (Some((.., rise)), None) if self.setting != Setting::Velocity => usize::from(rise.unsigned_abs()) - 1,
            _ => 0,
        }
    }

    pub fn steps(&self) -> impl Iterator<Item = (Time, f64)> {
        self.movement().into_iter().flat_map(move |(curve, length, rise)| {
            (1..=self.step_count() as i64).map(move |step| match self.grid() {
                Some(grid) => (self.start + grid.times(step), self.value_at(self.start + grid.times(step))),
                None => {
                    let reached = curve.time_of(step as f64 / f64::from(rise.abs()));
                    (self.start + length.fraction(reached), f64::from(self.value + step as i16 * rise.signum()))
                }
            })
        })
    }
}
