//! Notes, rests and labels.

use std::sync::Arc;

use super::{Pitch, Stated, Store, Time, Velocity};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Span;

#[derive(Debug, Clone)]
pub struct Note {
    pub sound: Sound,
    pub length: Time,
    /// Where it was written, for errors found later.
    pub span: Span,
}

/// A velocity here, from `vel`, overrides the section's.
#[derive(Debug, Clone, PartialEq)]
pub enum Sound {
    Rest,
    /// The common case, kept free of allocation.
    Single(Pitch, Option<Velocity>),
    Chord(Arc<Store<Pitch>>, Option<Velocity>),
    Label(Arc<Label>),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Label {
    pub values: Vec<Stated>,
    pub curve: Option<Curve>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Curve {
    Linear,
    EaseIn,
    EaseOut,
    Smooth,
}

impl Curve {
    pub const ALL: [Curve; 4] = [Curve::Linear, Curve::EaseIn, Curve::EaseOut, Curve::Smooth];

    pub fn name(self) -> &'static str {
        match self {
            Curve::Linear => "linear",
            Curve::EaseIn => "ease_in",
            Curve::EaseOut => "ease_out",
            Curve::Smooth => "smooth",
        }
    }

    /// How far the value has moved, from 0 to 1, when `t` of the time has passed.
    pub fn progress(self, t: f64) -> f64 {
        match self {
            Curve::Linear => t,
            Curve::EaseIn => t * t,
            Curve::EaseOut => 1.0 - (1.0 - t) * (1.0 - t),
            Curve::Smooth => t * t * (3.0 - 2.0 * t),
        }
    }

    /// The inverse of `progress`. Only exactly rounded operations are used, so every platform agrees.
    pub fn time_of(self, progress: f64) -> f64 {
        match self {
            Curve::Linear => progress,
            Curve::EaseIn => progress.sqrt(),
            Curve::EaseOut => 1.0 - (1.0 - progress).sqrt(),
            // Newton's method converges from the point of inflection.
            Curve::Smooth => (0..10).fold(0.5, |t, _| t - (self.progress(t) - progress) / (6.0 * t * (1.0 - t))),
        }
    }
}

impl Sound {
    fn of(pitches: Vec<Pitch>, velocity: Option<Velocity>) -> Result<Sound> {
        Ok(match pitches[..] {
            [] => Sound::Rest,
            [pitch] => Sound::Single(pitch, velocity),
            _ => Sound::Chord(Store::flat(pitches)?, velocity),
        })
    }
}

impl Note {
    pub fn new(pitches: Vec<Pitch>, length: Time, span: Span) -> Result<Note> {
        Ok(Note { sound: Sound::of(pitches, None)?, length: Self::playable(length)?, span })
    }

    pub fn void(span: Span) -> Note {
        Note { sound: Sound::Rest, length: Time::ZERO, span }
    }

    /// `length`, if a note may have it.
    #[inline]
    pub fn playable(length: Time) -> Result<Time> {
        if length < Time::TICK {
            return Err(Diagnostic::error("this note is shorter than one tick, which is 1/960 of a beat"));
        }
        length.within_limit()
    }

    pub fn pitches(&self) -> &[Pitch] {
        match &self.sound {
            Sound::Single(pitch, _) => std::slice::from_ref(pitch),
            Sound::Chord(pitches, _) => pitches,
            Sound::Rest | Sound::Label(_) => &[],
        }
    }

    pub fn velocity(&self) -> Option<Velocity> {
        match self.sound {
            Sound::Single(_, velocity) | Sound::Chord(_, velocity) => velocity,
            Sound::Rest | Sound::Label(_) => None,
        }
    }

    /// What this counts for against the limit on notes.
    pub fn weight(&self) -> usize {
        match &self.sound {
            Sound::Label(label) => label.values.iter().map(Stated::weight).sum::<usize>().max(1),
            _ => self.pitches().len().max(1),
        }
    }

    pub fn moved(&self, steps: i64, semitones: i64) -> Result<Note> {
        let sound = match &self.sound {
            Sound::Single(pitch, velocity) => Sound::Single(pitch.moved(steps, semitones)?, *velocity),
            Sound::Chord(pitches, velocity) => {
                Sound::of(pitches.iter().map(|pitch| pitch.moved(steps, semitones)).collect::<Result<_>>()?, *velocity)?
            }
            other => other.clone(),
        };
        Ok(Note { sound, ..*self })
    }

    pub fn stretched(&self, numerator: i64, denominator: i64) -> Result<Note> {
        if self.length == Time::ZERO {
            return Ok(self.clone());
        }
        let length = Self::playable(self.length.scaled(numerator, denominator))?;
        Ok(Note { length, ..self.clone() })
    }

    /// From its own velocity, or else from the `usual` one. At 0 it is a rest.
    pub fn gained(&self, usual: Velocity, percent: i64) -> Note {
        match self.velocity().unwrap_or(usual).gained(percent) {
            None if !self.pitches().is_empty() => Note { sound: Sound::Rest, ..*self },
            gained => self.struck_at(gained.unwrap_or(usual)),
        }
    }

    pub fn struck_at(&self, velocity: Velocity) -> Note {
        let mut note = self.clone();
        if let Sound::Single(_, own) | Sound::Chord(_, own) = &mut note.sound {
            *own = Some(velocity);
        }
        note
    }
}

/// Where a note was written is no part of its value.
impl PartialEq for Note {
    fn eq(&self, other: &Note) -> bool {
        self.length == other.length && self.sound == other.sound
    }
}
