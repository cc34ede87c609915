//! The interpolator: a pass over an evaluated part that finds where each label's values are heading.

use rustc_hash::FxHashMap;

use super::{Control, Curve, Note, Part, Setting, Settings, Sound, SoundValue, Stated, Time, Velocity};
use crate::base::source::Span;

/// One value of one label.
pub struct Ramp<'a> {
    pub stated: &'a Stated,
    pub start: Time,
    /// 0 for what is no number.
    pub value: f64,
    curve: Option<Curve>,
    /// The next label that sets the same thing: its time and value.
    target: Option<(Time, f64)>,
    /// The label's place among the part's notes.
    index: usize,
    pub span: Span,
}

/// Its number, if there is anything between that and another. Programs, say, are not more or less of anything.
fn amount(stated: &Stated) -> Option<f64> {
    match *stated {
        Stated::Tempo(tempo, _) => Some(tempo.bpm()),
        Stated::Number(Setting::Velocity, value) => Some(value.into()),
        Stated::Sound(setting, SoundValue::Number(value)) if setting.ramps() => Some(value.as_f64()),
        _ => stated.control().filter(|(control, _)| control.ramps()).map(|(_, value)| value.into()),
    }
}

/// In the order written. `place` turns an offset in the part into a position in the score.
pub fn ramps(part: &Part, place: impl Fn(Time) -> Time) -> Vec<Ramp<'_>> {
    if part.has_labels { ramps_among(&part.notes, place) } else { Vec::new() }
}

fn ramps_among(notes: &[Note], place: impl Fn(Time) -> Time) -> Vec<Ramp<'_>> {
    let mut ramps: Vec<Ramp> = Vec::new();
    let mut latest = FxHashMap::default();
    let mut offset = Time::ZERO;
    for (index, note) in notes.iter().enumerate() {
        offset += note.length;
        let Sound::Label(label) = &note.sound else { continue };
        for stated in &label.values {
            // A bar line is where it is written, however the notes swing.
            let start = if let Stated::Metre(..) = stated { place(Time::ZERO) + offset } else { place(offset) };
            let (value, curve) = amount(stated).map_or((0.0, None), |value| (value, label.curve));
            if let Some(earlier) = latest.insert(stated.setting(), ramps.len()) {
                // No ramp leads to a filter's list of values.
                let is_reached = stated.sound().is_none() || amount(stated).is_some();
                ramps[earlier].target = Some((start, if is_reached { value } else { ramps[earlier].value }));
            }
            ramps.push(Ramp { stated, start, value, curve, target: None, index, span: note.span });
        }
    }
    ramps
}

/// Each of a part's notes and rests, with its offset and the label that last set the velocity.
pub fn notes_under<'a>(
    part: &'a Part,
    ramps: &'a [Ramp],
) -> impl Iterator<Item = (Time, &'a Note, Option<&'a Ramp<'a>>)> {
    let mut velocities = ramps.iter().filter(|ramp| ramp.stated.setting() == Setting::Velocity).peekable();
    let mut velocity = None;
    let mut offset = Time::ZERO;
    part.notes.iter().enumerate().filter_map(move |(index, note)| {
        if let Sound::Label(_) = note.sound {
            velocity = velocities.next_if(|ramp| ramp.index == index).or(velocity);
            return None;
        }
        offset += note.length;
        Some((offset - note.length, note, velocity))
    })
}

/// For each of a part's notes, rests and labels: the velocity that it has if it has none of its own.
pub fn usual_velocities(notes: &[Note], settings: &Settings) -> Vec<Velocity> {
    let stated = settings.number(Setting::Velocity).map_or(Velocity::DEFAULT, |own| Velocity::clamped(own.into()));
    let mut labels = ramps_among(notes, |offset| offset);
    labels.retain(|ramp| ramp.stated.setting() == Setting::Velocity);
    let mut offset = Time::ZERO;
    let usual = |(index, note): (usize, &Note)| {
        let last = labels[..labels.partition_point(|label| label.index < index)].last();
        offset += note.length;
        last.map_or(stated, |label| label.velocity_at(offset - note.length))
    };
    notes.iter().enumerate().map(usual).collect()
}

impl Ramp<'_> {
    pub fn velocity_at(&self, at: Time) -> Velocity {
        Velocity::clamped(self.value_at(at).round() as i64)
    }

    pub fn lacks_target(&self) -> bool {
        self.curve.is_some() && self.target.is_none()
    }

    pub fn is_moving(&self) -> bool {
        self.movement().is_some()
    }

    /// The curve, the length and the change of value, if anything moves.
    fn movement(&self) -> Option<(Curve, Time, f64)> {
        let (curve, (end, value)) = self.curve.zip(self.target)?;
        (end > self.start && value != self.value).then_some((curve, end - self.start, value - self.value))
    }

    pub fn value_at(&self, at: Time) -> f64 {
        let moved = self.movement().map_or(0.0, |(curve, length, rise)| {
            rise * curve.progress(((at - self.start).as_beats() / length.as_beats()).clamp(0.0, 1.0))
        });
        self.value + moved
    }

    /// The tempo and the bend have too many values to send each, so they are read on a grid.
    fn grid(&self) -> Option<Time> {
        match self.stated.setting() {
            Setting::Bpm => Some(Time::part_of_beat(16)),
            Setting::Control(Control::Bend) => Some(Time::part_of_beat(32)),
            _ => None,
        }
    }

    /// How many events lie between this label and its target.
    pub fn step_count(&self) -> usize {
        match (self.movement(), self.grid()) {
            (Some((_, length, _)), Some(grid)) => length.round_up(grid).count(grid) as usize - 1,
            (Some((.., rise)), None) if self.stated.control().is_some() => rise.abs() as usize - 1,
            _ => 0,
        }
    }

    pub fn steps(&self) -> impl Iterator<Item = (Time, f64)> {
        self.movement().into_iter().flat_map(move |(curve, length, rise)| {
            (1..=self.step_count() as i64).map(move |step| match self.grid() {
                Some(grid) => (self.start + grid.times(step), self.value_at(self.start + grid.times(step))),
                None => {
                    let reached = curve.time_of(step as f64 / rise.abs());
                    (self.start + length.fraction(reached), self.value + step as f64 * rise.signum())
                }
            })
        })
    }
}
