//! Reading a score from a place in it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::channel_controls::{ChannelChange, ChannelOwner, Owner};
use super::joining::acts_due;
use super::strike::Strike;
use super::{Given, Moment, Pace, Score, TimedAct, Tone};
use crate::music::{KeySignature, Metre, Route, Tempo, Time};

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
    next_tempo: usize,
    next_metre: usize,
    next_key: usize,
}

fn time_at<T>(list: &[(Time, T)], index: usize) -> Time {
    list.get(index).map_or(Time::NEVER, |each| each.0)
}

/// Moves `next` past all up to `reach`, of which only the last counts.
fn read_last<T: Copy>(list: &[(Time, T)], next: &mut usize, reach: Time) -> Option<(Time, T)> {
    let last = list[*next..].iter().take_while(|each| each.0 <= reach).inspect(|_| *next += 1).last();
    last.copied()
}

impl Cursor {
    pub fn new(score: Arc<Score>, origin: Time, routes: Routes) -> Cursor {
        Cursor { score, origin, routes, next_tone: 0, next_change: 0, next_tempo: 0, next_metre: 0, next_key: 0 }
    }

    pub fn end(&self) -> Time {
        self.origin + self.score.length
    }

    /// When the next unread thing happens.
    pub fn next(&self) -> Time {
        let tone = self.score.tones.get(self.next_tone).map_or(Time::NEVER, |tone| tone.start);
        let change = self.score.changes.get(self.next_change).map_or(Time::NEVER, |change| change.at);
        let tempo = time_at(&self.score.tempos, self.next_tempo);
        let metre = time_at(&self.score.metres, self.next_metre);
        self.origin + tone.min(change).min(tempo).min(metre).min(time_at(&self.score.keys, self.next_key))
    }

    /// Adds the notes and settings up to and including `at`.
    pub fn read(&mut self, at: Time, owner: Owner, moment: &mut Moment) {
        let reach = at - self.origin;
        while let Some(change) = self.score.changes.get(self.next_change).filter(|change| change.at <= reach) {
            moment.channel_changes.extend(self.channel_change(change, owner));
            self.next_change += 1;
        }
        while let Some(tone) = self.score.tones.get(self.next_tone).filter(|tone| tone.start <= reach) {
            if let Some(strike) = self.strike(tone, owner) {
                moment.strikes.push(strike);
            }
            self.next_tone += 1;
        }
    }

    /// With the time at which it was due.
    pub fn read_tempo(&mut self, at: Time) -> Option<(Time, Given<Tempo>)> {
        read_last(&self.score.tempos, &mut self.next_tempo, at - self.origin)
            .map(|(due, given)| (self.origin + due, given))
    }

    pub fn read_metre(&mut self, at: Time) -> Option<(Time, Given<Metre>)> {
        read_last(&self.score.metres, &mut self.next_metre, at - self.origin)
            .map(|(due, given)| (self.origin + due, given))
    }

    pub fn read_key(&mut self, at: Time) -> Option<KeySignature> {
        read_last(&self.score.keys, &mut self.next_key, at - self.origin).map(|(_, key)| key)
    }

    /// Moves into the middle of the score, as a swap or an unmute does. Adds the settings that are due at `at`,
    /// and gives the notes that are held across it.
    pub fn join(&mut self, at: Time, owner: Owner, moment: &mut Moment) -> Vec<Strike> {
        let offset = at - self.origin;
        if offset > Time::ZERO {
            self.next_tone = self.score.tones.partition_point(|tone| tone.start < offset);
            self.next_change = self.score.changes.partition_point(|change| change.at <= offset);
            let due = acts_due(&self.score.changes[..self.next_change], offset);
            moment.channel_changes.extend(due.iter().filter_map(|change| self.channel_change(change, owner)));
        }
        moment
            .channel_changes
            .extend(self.score.on_entry.iter().filter_map(|change| self.channel_change(change, owner)));
        self.held(self.score.earlier.iter().chain(&self.score.tones[..self.next_tone]), Time::ZERO, at, owner)
    }

    /// The notes of the pass before that would still ring at `at`, if it had been the same as this one.
    pub fn tails(&self, at: Time, owner: Owner) -> Vec<Strike> {
        self.held(self.score.tones.iter().filter(|_| self.score.pace == Pace::Free), self.score.length, at, owner)
    }

    /// Those of `tones`, played so much `earlier`, that sound on after `at`; their layers last.
    fn held<'a>(
        &self,
        tones: impl Iterator<Item = &'a Tone> + Clone,
        earlier: Time,
        at: Time,
        owner: Owner,
    ) -> Vec<Strike> {
        let rings = |tone: &Tone| self.origin + tone.end - earlier > at;
        // Only the last strike of a key can still sound, since each ends the one before.
        let mut last_strikes: BTreeMap<_, &Tone> = BTreeMap::new();
        let tones = tones.skip_while(|tone| !rings(tone));
        for tone in tones.clone().filter(|tone| !tone.is_layer) {
            let last = last_strikes.entry((tone.lane, tone.key)).or_insert(tone);
            if (tone.start, tone.end) >= (last.start, last.end) {
                *last = tone;
            }
        }
        let is_layer = |tone: &&Tone| {
            last_strikes
                .get(&(tone.lane, tone.key))
                .is_some_and(|last| last.start == tone.start && last.sound != tone.sound)
        };
        let layers = tones.take_while(|_| self.score.is_shaped).filter(is_layer).map(|tone| (tone, true));
        let held = last_strikes.values().map(|&tone| (tone, false)).chain(layers).filter(|(tone, _)| rings(tone));
        held.filter_map(|(tone, is_layer)| {
            let strike = self.strike(tone, owner)?;
            Some(Strike { start: strike.start - earlier, end: strike.end - earlier, is_layer, ..strike })
        })
        .collect()
    }

    fn channel_change(&self, change: &TimedAct, owner: Owner) -> Option<ChannelChange> {
        Some(ChannelChange::Act(
            ChannelOwner(owner, change.part),
            self.routes[change.lane.index()]?,
            change.act.clone(),
        ))
    }

    fn strike(&self, tone: &Tone, owner: Owner) -> Option<Strike> {
        let Tone { key, velocity, drum, place, part, is_layer, .. } = *tone;
        Some(Strike {
            route: self.routes[tone.lane.index()]?,
            key,
            velocity,
            drum,
            start: self.origin + tone.start,
            end: self.origin + tone.end,
            part,
            is_layer,
            sound: tone.sound.clone(),
            owner,
            place,
        })
    }
}
