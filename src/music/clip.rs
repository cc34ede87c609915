//! Some bars of one part of a pattern, as a part of a section. Its notes may overlap, and may ring past its end.

use std::sync::Arc;

use super::{Change, Doubts, Name, Note, Pitch, Scale, Setting, Settings, Stated, Store, Timbre, Time, Velocity};
use crate::base::diagnostic::Result;
use crate::base::source::Span;

#[derive(Debug, Clone)]
pub struct Hit {
    /// Before 0 for a note that a loop sounds only if it enters here.
    pub start: Time,
    pub length: Time,
    pub pitch: Pitch,
    pub scale: Option<Scale>,
    pub velocity: Velocity,
    pub gate: Option<i16>,
    pub timbre: Option<Arc<Timbre>>,
    /// The word that made it.
    pub place: Span,
}

impl PartialEq for Hit {
    fn eq(&self, other: &Hit) -> bool {
        let value = |hit: &Hit| (hit.start, hit.length, hit.pitch, hit.scale, hit.velocity, hit.gate);
        value(self) == value(other) && self.timbre == other.timbre
    }
}

impl Hit {
    /// Itself, if it can be played.
    #[inline]
    pub fn checked(self) -> Result<Hit> {
        let fault = Note::playable(self.length).and_then(|_| self.scale.unwrap_or(Scale::DEFAULT).resolve(self.pitch));
        fault.map_err(|error| error.at(self.place, "this note")).map(|_| self)
    }

    /// `None` if it is turned down to nothing.
    fn changed(mut self, change: Change, last_timbre: &mut Option<Arc<Timbre>>) -> Result<Option<Hit>> {
        let end = change.time(self.start + self.length);
        self.start = change.time(self.start);
        self.length = end - self.start;
        match change {
            Change::Moved { steps, semitones } => self.pitch = self.pitch.moved(steps, semitones)?,
            Change::Struck(velocity) => self.velocity = velocity,
            Change::Gained(percent) => match self.velocity.gained(percent) {
                Some(velocity) => self.velocity = velocity,
                None => return Ok(None),
            },
            Change::Stretched { .. } | Change::Stating(_) => {}
        }
        for stated in change.stated() {
            match *stated {
                Stated::Scale(scale) => self.scale = Some(scale),
                Stated::Number(Setting::Velocity, velocity) => self.velocity = Velocity::clamped(velocity.into()),
                Stated::Number(Setting::Gate, gate) => self.gate = Some(gate),
                _ => {}
            }
        }
        if change.stated().iter().any(|stated| stated.sound().is_some()) {
            let own = self.timbre.as_deref().cloned().unwrap_or_default();
            self.timbre = Stated::laid_over(change.stated(), own).shared(last_timbre);
        }
        self.checked().map(Some)
    }
}

/// A change that a clip has been through, to be shown.
#[derive(Debug, Clone)]
pub enum Applied {
    Moved { steps: i64, semitones: i64 },
    Stretched { numerator: i64, denominator: i64 },
    Struck(Velocity),
    Gained(i64),
    Stated(Stated),
}

/// More would not fit on a line.
const MOST_APPLIED: usize = 16;

#[derive(Debug)]
pub struct Clip {
    pub name: Option<Name>,
    /// As they stand at its start.
    pub settings: Settings,
    /// In order of their starts.
    pub hits: Arc<Store<Hit>>,
    /// What its channel is sent later, in order.
    pub moves: Arc<Store<(Time, Stated)>>,
    pub length: Time,
    pub bar: Time,
    /// Whether it has drums, or `None` if it can have no notes and needs no channel.
    pub drums: Option<bool>,
    pub span: Span,
    /// How the pattern was written, in short.
    pub text: Arc<str>,
    /// What has been done to it since, as far as can be shown.
    pub applied: Vec<Applied>,
    /// It is not the first part of its pattern.
    pub is_further_part: bool,
    /// Among the copies of one part of its pattern that must share a channel; the first has the controls of them all.
    pub shared_family: Option<usize>,
    pub doubts: Doubts,
}

impl PartialEq for Clip {
    fn eq(&self, other: &Clip) -> bool {
        (&self.settings, &self.hits, &self.moves, self.length)
            == (&other.settings, &other.hits, &other.moves, other.length)
    }
}

impl Clip {
    pub fn changed(&self, name: Option<&Name>, change: Change) -> Result<Clip> {
        let stays = |old: &Stated| old.is_message() || change.stated().iter().all(|new| new.setting() != old.setting());
        let moves =
            self.moves.iter().filter(|(_, old)| stays(old)).map(|(at, stated)| (change.time(*at), stated.clone()));
        let pickup = self.settings.pickup().map(|pickup| Stated::Pickup(change.time(pickup)));
        let mut applied = self.applied.clone();
        match change {
            Change::Moved { steps, semitones } => applied.push(Applied::Moved { steps, semitones }),
            Change::Stretched { numerator, denominator } => applied.push(Applied::Stretched { numerator, denominator }),
            Change::Struck(velocity) => applied.push(Applied::Struck(velocity)),
            Change::Gained(percent) => applied.push(Applied::Gained(percent)),
            Change::Stating(stated) => applied.extend(stated.iter().cloned().map(Applied::Stated)),
        }
        applied.truncate(MOST_APPLIED);
        let mut last_timbre = None;
        let hits = self.hits.iter().filter_map(|hit| hit.clone().changed(change, &mut last_timbre).transpose());
        Ok(Clip {
            applied,
            doubts: self.doubts.clone(),
            name: name.or(self.name.as_ref()).cloned(),
            settings: self.settings.clone().with(pickup.into_iter().chain(change.stated().iter().cloned())),
            hits: Store::flat(hits.collect::<Result<_>>()?)?,
            moves: Store::flat(moves.collect())?,
            length: change.time(self.length).within_limit()?,
            bar: change.time(self.bar).max(Time::TICK),
            text: Arc::clone(&self.text),
            ..*self
        })
    }
}
