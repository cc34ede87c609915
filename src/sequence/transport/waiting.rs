//! The sections that wait in the queue. No entry has to go through them all, however many they are.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::conductor::Performer;
use super::pending_moment::Serial;
use crate::base::tally::Tally;
use crate::music::{Bars, Metre, Name, Position, StageChange, Time};
use crate::sequence::score::{ChannelRequest, Given, Score};

/// A section to be queued.
#[derive(Debug, Clone)]
pub struct Request {
    /// What it is called, for `:stop` and `:status`.
    pub name: Option<Name>,
    /// It declares that name, and so takes the place of an earlier declaration.
    pub declares: bool,
    pub score: Arc<Score>,
}

#[derive(Debug, Clone)]
pub(super) struct QueuedSection {
    pub request: Request,
    pub serial: Serial,
    /// Its length, if it has no pickup and no metre, so that nothing else bears on what follows it.
    plain_length: Option<Time>,
}

impl QueuedSection {
    pub fn new(request: Request, serial: Serial) -> QueuedSection {
        let score = &request.score;
        let plain_length = (score.pickup == Time::ZERO && score.metres.is_empty()).then_some(score.length);
        QueuedSection { request, serial, plain_length }
    }

    pub fn performer(&self) -> Performer {
        Performer { id: self.serial, rank: self.serial, is_loop: false }
    }

    pub fn score(&self) -> &Arc<Score> {
        &self.request.score
    }

    pub fn declared(&self) -> Option<&Name> {
        self.request.name.as_ref().filter(|_| self.request.declares)
    }

    fn replayed(&self) -> Option<&Name> {
        self.request.name.as_ref().filter(|_| !self.request.declares)
    }

    fn requests(&self) -> Vec<ChannelRequest> {
        self.score().lanes.iter().map(|lane| lane.channel_request).collect()
    }
}

/// Where the queue will have got to, and how the bars will lie by then.
#[derive(Debug, Clone, Copy)]
pub(super) struct Forecast {
    pub end: Time,
    /// The earliest that the next section can start, with a pickup that overlaps this one.
    pub earliest: Time,
    pub bars: Bars,
    /// The next bar line. `bars` start with all that the conductor will decide up to there.
    pub decided: Time,
    pub stage_change: Option<StageChange<Metre>>,
}

impl Forecast {
    /// Follows the metres of a score that starts at `origin`.
    pub fn follow_metres(&mut self, metres: &[(Time, Given<Metre>)], origin: Time) {
        let counting = metres.iter().skip_while(|given| given.1.is_superseded_by(self.stage_change));
        let counting: Vec<_> = counting.map(|&(at, given)| (origin + at, given.after(self.stage_change))).collect();
        for &(at, given) in counting.chunk_by(|a, b| a.0 == b.0).filter_map(<[_]>::last) {
            if at > self.decided {
                self.bars.change(at, given.into());
            }
        }
    }

    fn origin_of(&self, score: &Score) -> Time {
        match score.pickup {
            Time::ZERO => self.end,
            pickup => self.bars.next_line(self.end.max(self.earliest + pickup)) - pickup,
        }
    }

    pub fn start_of(mut self, score: &Score) -> (Time, Position) {
        let start = self.origin_of(score);
        self.follow_metres(&score.metres[..score.metres.partition_point(|given| given.0 == Time::ZERO)], start);
        (start, self.bars.position(start))
    }

    #[inline]
    fn pass(&mut self, item: &QueuedSection) {
        if let Some(length) = item.plain_length {
            (self.earliest, self.end) = (self.end, self.end + length);
        } else {
            let start = self.origin_of(item.score());
            self.follow_metres(&item.score().metres, start);
            (self.earliest, self.end) = (start, start + item.score().length);
        }
    }
}

/// The place of an item in the order, which stays as others come and go.
type Ticket = i64;

#[derive(Debug, Clone, Default)]
pub(super) struct Waiting {
    items: VecDeque<(Ticket, QueuedSection)>,
    declared: FxHashMap<Name, Ticket>,
    /// The names that are played without being declared.
    replayed: Tally<Name>,
    /// The channels that each item wants. Few items differ in that.
    requests: Tally<Vec<ChannelRequest>>,
    /// Before the item with this ticket, while nothing has upset it.
    forecast: Option<(Ticket, Forecast)>,
}

impl Waiting {
    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    pub fn front(&self) -> Option<&QueuedSection> {
        self.items.front().map(|(_, item)| item)
    }

    pub fn iter(&self) -> impl Iterator<Item = &QueuedSection> {
        self.items.iter().map(|(_, item)| item)
    }

    pub fn requests(&self) -> &Tally<Vec<ChannelRequest>> {
        &self.requests
    }

    pub fn forget_forecast(&mut self) {
        self.forecast = None;
    }

    pub fn place_of(&self, declared: &Name) -> Option<usize> {
        self.items.binary_search_by_key(self.declared.get(declared)?, |(ticket, _)| *ticket).ok()
    }

    /// The places of all that have this name.
    pub fn places_of(&self, name: &Name) -> Vec<usize> {
        if !self.replayed.contains(name) {
            return self.place_of(name).into_iter().collect();
        }
        self.iter()
            .zip(0..)
            .filter(|(item, _)| item.request.name.as_ref() == Some(name))
            .map(|(_, place)| place)
            .collect()
    }

    pub fn get(&self, place: usize) -> &QueuedSection {
        &self.items[place].1
    }

    fn index(&mut self, ticket: Ticket, item: &QueuedSection) {
        self.requests.add(item.requests());
        if let Some(name) = item.replayed() {
            self.replayed.add(name.clone());
        }
        self.declared.extend(item.declared().map(|name| (name.clone(), ticket)));
    }

    fn unindex(&mut self, item: &QueuedSection) {
        self.requests.remove(&item.requests());
        if let Some(name) = item.replayed() {
            self.replayed.remove(name);
        }
        if let Some(name) = item.declared() {
            self.declared.remove(name);
        }
    }

    /// How things will stand before the item at `place`, if they stand as `first` says before the first.
    pub fn forecast(&mut self, place: usize, first: Forecast) -> Forecast {
        let known = self.forecast.and_then(|(ticket, forecast)| {
            let known_place = self.items.binary_search_by_key(&ticket, |(ticket, _)| *ticket).ok()?;
            // A section that starts by the next bar line has a say in that.
            (known_place <= place && forecast.end > first.decided).then_some((known_place, forecast))
        });
        let (from, mut forecast) = known.unwrap_or((0, first));
        for (_, item) in self.items.range(from..place) {
            forecast.pass(item);
        }
        if known.is_some() || self.forecast.is_none() || place + 1 == self.items.len() {
            self.forecast = Some((self.items[place].0, forecast));
        }
        forecast
    }

    /// Gives its place.
    pub fn push_back(&mut self, item: QueuedSection) -> usize {
        if self.is_empty() {
            self.forget_forecast();
        }
        let ticket = self.items.back().map_or(0, |last| last.0 + 1);
        self.index(ticket, &item);
        self.items.push_back((ticket, item));
        self.items.len() - 1
    }

    pub fn push_front(&mut self, item: QueuedSection) {
        let ticket = self.items.front().map_or(0, |first| first.0 - 1);
        self.index(ticket, &item);
        self.items.push_front((ticket, item));
        self.forget_forecast();
    }

    pub fn pop_front(&mut self) -> Option<QueuedSection> {
        let (_, item) = self.items.pop_front()?;
        self.unindex(&item);
        Some(item)
    }

    pub fn replace(&mut self, place: usize, item: QueuedSection) {
        let (ticket, old) = self.items[place].clone();
        if old.plain_length.is_none() || old.plain_length != item.plain_length {
            self.forget_forecast();
        }
        self.unindex(&old);
        self.index(ticket, &item);
        self.items[place].1 = item;
    }

    pub fn remove(&mut self, place: usize) {
        if let Some((_, item)) = self.items.remove(place) {
            self.unindex(&item);
            self.forget_forecast();
        }
    }
}
