//! Sections that play once, one after another.

use std::sync::Arc;

use super::conductor::Performer;
use super::lines::BarLines;
use super::pending_moment::{NextInstant, Serial};
use super::waiting::{Forecast, QueuedSection, Waiting};
use super::{Playback, Trouble};
use crate::base::tally::Tally;
use crate::music::{Name, Position, Route, Time};
use crate::sequence::score::{ChannelRequest, Cursor, Score};

#[derive(Debug, Clone)]
struct Playing {
    item: QueuedSection,
    cursor: Cursor,
    /// It has been stopped or declared again, and ends at the next bar line.
    cut: bool,
}

impl Playing {
    /// Where it will end, if the next bar line is `next_bar`.
    fn end(&self, next_bar: Time) -> Time {
        if self.cut { self.cursor.end().min(next_bar) } else { self.cursor.end() }
    }

    fn read(&mut self, at: Time, playback: &mut Playback) {
        self.cursor.read(at, self.item.serial.owner(), &mut playback.pending_moment.moment);
        playback.read_timing(&mut self.cursor, at, self.item.performer());
    }
}

#[derive(Debug, Clone, Default)]
pub(super) struct Queue {
    /// More than one only while a pickup overlaps the section before it.
    playing: Vec<Playing>,
    waiting: Waiting,
    /// The first that waits starts on a bar line, and not straight after the one before.
    starts_on_bar: bool,
    /// After a jump: how far into the first that waits to start, at once.
    resumes_at: Option<Time>,
}

impl Queue {
    pub fn is_empty(&self) -> bool {
        self.playing.is_empty() && self.waiting.is_empty()
    }

    fn sounding(&self, now: Time) -> impl DoubleEndedIterator<Item = &Playing> {
        self.playing.iter().filter(move |playing| playing.cursor.end() > now)
    }

    pub fn is_sounding(&self, now: Time) -> bool {
        self.sounding(now).next().is_some()
    }

    pub fn is_done(&self, now: Time) -> bool {
        self.waiting.is_empty() && !self.is_sounding(now)
    }

    /// What plays or waits, in order.
    pub fn items(&self, now: Time) -> impl Iterator<Item = &QueuedSection> {
        self.sounding(now).map(|playing| &playing.item).chain(self.waiting.iter())
    }

    pub fn has(&self, name: &Name, now: Time) -> bool {
        self.sounding(now).any(|playing| playing.item.request.name.as_ref() == Some(name))
            || !self.waiting.places_of(name).is_empty()
    }

    /// The first that waits, if it waits for a bar line.
    pub fn awaiting_bar(&self) -> Option<&QueuedSection> {
        self.waiting.front().filter(|_| self.starts_on_bar)
    }

    pub fn next_to_start(&self) -> Option<&Score> {
        self.awaiting_bar().map(|item| &**item.score())
    }

    pub fn next_serial(&self) -> Serial {
        self.waiting.front().map_or(Serial::default(), |item| item.serial)
    }

    /// The channels that it plays on, or that something in it states.
    pub fn routes_wanted(&self, now: Time) -> impl Iterator<Item = Route> {
        let playing = self.sounding(now).flat_map(|playing| playing.cursor.routes.iter().flatten().copied());
        playing
            .chain(self.waiting.requests().iter().flatten().filter_map(|channel_request| channel_request.fixed_route()))
    }

    /// The channels that each section wants that is still there at `later`, but for those that declare the `looped` names.
    pub fn channels_wanted<'a>(
        &self,
        later: Time,
        looped: impl Iterator<Item = &'a Name> + Clone,
    ) -> Tally<Vec<ChannelRequest>> {
        let requests_of =
            |item: &QueuedSection| item.score().lanes.iter().map(|lane| lane.channel_request).collect::<Vec<_>>();
        let mut requests = self.waiting.requests().clone();
        for place in looped.clone().filter_map(|name| self.waiting.place_of(name)) {
            requests.remove(&requests_of(self.waiting.get(place)));
        }
        for playing in
            self.sounding(later).filter(|playing| looped.clone().all(|name| Some(name) != playing.item.declared()))
        {
            requests.add(requests_of(&playing.item));
        }
        requests
    }

    /// What plays, and what follows straight on from that, each with its origin.
    pub fn ahead(&self, now: Time) -> impl Iterator<Item = (Performer, Time, &Score)> {
        let playing = self
            .playing
            .iter()
            .map(|playing| (playing.item.performer(), playing.cursor.origin, &*playing.cursor.score));
        let follows_on = !self.starts_on_bar && self.resumes_at.is_none();
        let waiting = self.waiting.iter().take_while(move |item| follows_on && item.score().pickup == Time::ZERO);
        playing.chain(waiting.scan(self.next_start(now, Time::NEVER), |end, item| {
            Some((item.performer(), std::mem::replace(end, *end + item.score().length), &**item.score()))
        }))
    }

    /// The first that waits, and its origin, unless that is found by a pickup or a jump.
    pub fn next_origin(&self, now: Time, next_bar: Time) -> Option<(Time, &Arc<Score>)> {
        let front =
            self.waiting.front().filter(|item| item.score().pickup == Time::ZERO && self.resumes_at.is_none())?;
        Some((self.next_start(now, next_bar), front.score()))
    }

    pub fn waiting_pickup(&self) -> Time {
        self.waiting.front().map_or(Time::ZERO, |item| item.score().pickup)
    }

    /// The scores that come before the one that waits at `place`, the nearest first.
    pub fn before(&self, place: usize) -> impl Iterator<Item = &Score> {
        let waiting = (0..place).rev().map(|place| &**self.waiting.get(place).score());
        waiting.chain(self.playing.iter().rev().map(|playing| &*playing.cursor.score))
    }

    pub fn next_instant(&self, earliest: Time, bars: &BarLines) -> Time {
        let bar = || bars.next_line(earliest);
        let start = match self.waiting.front().map(|item| item.score().pickup) {
            Some(pickup) if pickup > Time::ZERO && self.resumes_at.is_none() => {
                bar().min(bars.next_line(earliest + pickup) - pickup)
            }
            Some(_) if self.starts_on_bar => bar(),
            Some(_) if self.playing.is_empty() => earliest,
            _ => Time::NEVER,
        };
        let next = |playing: &Playing| {
            playing.cursor.next().min(if playing.cut { playing.end(bar()) } else { playing.cursor.end() })
        };
        self.playing.iter().map(next).fold(start, Time::min)
    }

    /// Gives its place among those that wait.
    pub fn add(&mut self, item: QueuedSection, now: Time) -> usize {
        let is_same = |playing: &&mut Playing| {
            playing.cursor.end() > now && item.declared().is_some_and(|name| Some(name) == playing.item.declared())
        };
        if let Some(place) = item.declared().and_then(|name| self.waiting.place_of(name)) {
            self.waiting.replace(place, item);
            place
        } else if let Some(playing) = self.playing.last_mut().filter(is_same) {
            (playing.cut, self.starts_on_bar) = (true, true);
            self.waiting.push_front(item);
            0
        } else {
            self.starts_on_bar |= self.is_done(now);
            self.waiting.push_back(item)
        }
    }

    /// When and where the one that waits at `place` will start, from how things will stand at the next bar line.
    pub fn start_of(&mut self, place: usize, at_line: Forecast) -> (Time, Position) {
        let now = at_line.earliest;
        let mut first = Forecast { end: self.next_start(now, at_line.decided), ..at_line };
        for Playing { cursor, .. } in self.sounding(now).filter(|playing| !playing.cut) {
            first.follow_metres(&cursor.score.metres, cursor.origin);
        }
        self.waiting.forecast(place, first).start_of(self.waiting.get(place).score())
    }

    fn next_start(&self, now: Time, next_bar: Time) -> Time {
        if self.starts_on_bar {
            next_bar
        } else {
            self.sounding(now).map(|playing| playing.end(next_bar)).fold(now, Time::max)
        }
    }

    /// A change of metre that is not the queue's own upsets its forecast.
    pub fn note_metre_change(&mut self, by: Serial) {
        if self.playing.iter().all(|playing| playing.item.serial != by) {
            self.forget_forecast();
        }
    }

    pub fn forget_forecast(&mut self) {
        self.waiting.forget_forecast();
    }

    /// Takes out the declaration of a name that is about to loop.
    pub fn withdraw(&mut self, name: &Name) {
        self.take_out(self.waiting.place_of(name), |item| item.declared() == Some(name));
    }

    /// Takes out all that has this name, from the next bar line.
    pub fn stop(&mut self, name: &Name) {
        let is_named = |item: &QueuedSection| item.request.name.as_ref() == Some(name);
        self.take_out(self.waiting.places_of(name).into_iter().rev(), is_named);
    }

    fn take_out(&mut self, places: impl IntoIterator<Item = usize>, is_wanted: impl Fn(&QueuedSection) -> bool) {
        for place in places {
            self.waiting.remove(place);
            self.resumes_at = self.resumes_at.filter(|_| place > 0);
        }
        for playing in self.playing.iter_mut().filter(|playing| is_wanted(&playing.item)) {
            playing.cut = true;
            self.waiting.forget_forecast();
        }
        self.starts_on_bar &= !self.waiting.is_empty();
    }

    /// Jumps by `distance`, back no further than the start of what plays.
    pub fn jump(&mut self, distance: Time, now: Time, next_bar: Time) {
        let mut offset =
            match std::mem::take(&mut self.playing).pop().filter(|last| last.cursor.end() > now && !last.cut) {
                Some(playing) => {
                    self.waiting.push_front(playing.item);
                    now - playing.cursor.origin
                }
                None => self.resumes_at.unwrap_or(now - self.next_start(now, next_bar)),
            } + distance;
        while let Some(passed) = self
            .waiting
            .front()
            .map(|item| item.score().length)
            .filter(|&length| Time::ZERO < length && length <= offset)
        {
            self.waiting.pop_front();
            offset = offset - passed;
        }
        self.resumes_at = Some(offset).filter(|&offset| offset >= Time::ZERO && !self.waiting.is_empty());
        self.starts_on_bar = self.resumes_at.is_none() && !self.waiting.is_empty();
        self.forget_forecast();
    }

    /// Reads the closing labels of the sections that have ended.
    pub fn close(&mut self, at: Time, playback: &mut Playback) {
        for mut ended in self.playing.extract_if(.., |playing| playing.cursor.end() <= at) {
            ended.read(at, playback);
            playback.dismiss(ended.item.serial);
        }
    }

    /// On a bar line: ends what was stopped or declared again.
    pub fn cut(&mut self, at: Time, playback: &mut Playback) {
        for cut in self.playing.extract_if(.., |playing| playing.cut && playing.cursor.end() > at) {
            playback.mixer.hand_over(at, cut.item.serial.owner(), Vec::new(), &mut playback.take);
            playback.dismiss(cut.item.serial);
        }
    }

    fn front_is_due(&self, tick: &NextInstant) -> bool {
        match self.waiting.front().map(|item| item.score().pickup) {
            None => false,
            Some(pickup) if pickup > Time::ZERO && self.resumes_at.is_none() => {
                let line = tick.at + pickup;
                tick.lands(pickup) && self.playing.iter().all(|playing| playing.end(line) <= line)
            }
            Some(_) => self.playing.is_empty() && (tick.on_bar || !self.starts_on_bar),
        }
    }

    pub fn play(&mut self, tick: &NextInstant, playback: &mut Playback) {
        let at = tick.at;
        self.close(at, playback);
        while self.front_is_due(tick) {
            let Some(item) = self.waiting.pop_front() else { break };
            let overlapped = self.playing.iter().flat_map(|playing| playing.cursor.routes.iter().flatten().copied());
            let routes = playback.channel_plan.assign_queued(item.score(), overlapped);
            if routes.contains(&None) {
                playback
                    .troubles
                    .push(Trouble::Unseated(item.request.name.clone().unwrap_or_else(|| "a section".into())));
            }
            playback.take.name_tracks(item.score(), &routes);
            let origin = at - self.resumes_at.take().unwrap_or_default();
            let layout = item.score().layout_to_start(origin, &item.score().with_opening_metre(origin, tick.bars), at);
            let mut cursor = Cursor::new(item.score().in_layout(layout), origin, routes);
            let held = cursor.join(at, item.serial.owner(), &mut playback.pending_moment.moment);
            playback.pending_moment.moment.strikes.extend(held.into_iter().filter(|strike| !strike.drum));
            self.playing.push(Playing { item, cursor, cut: false });
            self.starts_on_bar = false;
            self.close(at, playback);
        }
        for playing in &mut self.playing {
            playing.read(at, playback);
        }
    }
}
