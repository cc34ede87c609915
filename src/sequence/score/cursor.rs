//! Reading a score from a place in it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::mixer::Strike;
use super::{Adjustment, Change, Moment, Owner, Score, Strength, Timing, Tone};
use crate::music::{Control, Route, Time};

/// A route for each lane of a score. A lane that found no channel is silent.
pub type Routes = Vec<Option<Route>>;

#[derive(Debug, Clone)]
pub struct Cursor {
    pub score: Arc<Score>,
    /// Where the score's start lies on the transport.
    pub origin: Time,
    pub routes: Routes,
    next_tone: usize,
    next_change: usize,
    next_timing: usize,
}

impl Cursor {
    pub fn new(score: Arc<Score>, origin: Time, routes: Routes) -> Cursor {
        Cursor { score, origin, routes, next_tone: 0, next_change: 0, next_timing: 0 }
    }

    pub fn end(&self) -> Time {
        self.origin + self.score.length
    }

    /// When the next unread thing happens.
    #[inline]
    pub fn next(&self) -> Time {
        let tone = self.score.tones.get(self.next_tone).map_or(Time::NEVER, |tone| tone.start);
        let change = self.score.changes.get(self.next_change).map_or(Time::NEVER, |change| change.at);
        let timing = self.score.timing.get(self.next_timing).map_or(Time::NEVER, |timing| timing.0);
        self.origin + tone.min(change).min(timing)
    }

    /// Adds the notes and settings up to and including `at`.
    #[inline(always)]
    pub fn read(&mut self, at: Time, owner: Owner, moment: &mut Moment) {
        let reach = at - self.origin;
        while let Some(change) = self.score.changes.get(self.next_change).filter(|change| change.at <= reach) {
            moment.adjustments.extend(self.adjustment(change, owner));
            self.next_change += 1;
        }
        while let Some(tone) = self.score.tones.get(self.next_tone).filter(|tone| tone.start <= reach) {
            if let Some(strike) = self.strike(tone, owner) {
                moment.strikes.push(strike);
            }
            self.next_tone += 1;
        }
    }

    #[inline]
    pub fn read_timing(&mut self, at: Time) -> Option<Timing> {
        let &(_, timing) = self.score.timing.get(self.next_timing).filter(|timing| timing.0 <= at - self.origin)?;
        self.next_timing += 1;
        Some(timing)
    }

    /// Moves into the middle of the score, as a swap or an unmute does. Adds the settings that are due at `at`,
    /// and gives the notes that are held across it.
    pub fn join(&mut self, at: Time, owner: Owner, moment: &mut Moment) -> Vec<Strike> {
        let offset = at - self.origin;
        self.next_tone = self.score.tones.partition_point(|tone| tone.start < offset);
        self.next_change = self.score.changes.partition_point(|change| change.at <= offset);
        let passed = &self.score.changes[..self.next_change];
        let due: BTreeMap<_, _> = passed.iter().map(|change| ((change.lane, change.control), change)).collect();
        moment.adjustments.extend(due.values().filter_map(|change| self.adjustment(change, owner)));
        // Only the last strike of a key can still sound, since each ends the one before.
        let earlier = self.score.tones[..self.next_tone].iter();
        let last_strikes: BTreeMap<_, _> = earlier.map(|tone| ((tone.lane, tone.key), tone)).collect();
        last_strikes.values().filter(|tone| tone.end > offset).filter_map(|tone| self.strike(tone, owner)).collect()
    }

    /// The controls that this score gives values of its own, with their routes.
    pub fn stated(&self) -> impl Iterator<Item = (Route, Control)> {
        let seated = self.score.lanes.iter().zip(&self.routes).filter_map(|(lane, route)| Some((lane, (*route)?)));
        seated.flat_map(|(lane, route)| lane.stated.iter().map(move |&control| (route, control)))
    }

    /// What lets go of the pedals and bends that this score may have left down.
    pub fn let_go(&self, owner: Owner) -> impl Iterator<Item = Adjustment> {
        let held = self.stated().filter(|(_, control)| Control::HELD.contains(control));
        held.map(move |(route, control)| Adjustment { route, control, value: 0, strength: Strength::Neutral, owner })
    }

    fn adjustment(&self, change: &Change, owner: Owner) -> Option<Adjustment> {
        let Change { control, value, strength, .. } = *change;
        Some(Adjustment { route: self.routes[change.lane.index()]?, control, value, strength, owner })
    }

    #[inline]
    fn strike(&self, tone: &Tone, owner: Owner) -> Option<Strike> {
        let Tone { key, velocity, drum, place, .. } = *tone;
        Some(Strike {
            route: self.routes[tone.lane.index()]?,
            key,
            velocity,
            drum,
            end: self.origin + tone.end,
            owner,
            place,
        })
    }
}
