//! Sections that play once, one after another.

use std::collections::VecDeque;
use std::sync::Arc;

use super::{Gathering, Serial, Transport};
use crate::music::{Name, Time};
use crate::sequence::score::{Cursor, Owner, Score, Timing};

#[derive(Debug, Clone)]
pub(super) struct Item {
    pub name: Option<Name>,
    pub score: Arc<Score>,
    pub serial: Serial,
}

#[derive(Debug, Clone)]
struct Playing {
    item: Item,
    cursor: Cursor,
    /// It has been declared again, and ends at the next bar line.
    cut: bool,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Queue {
    playing: Option<Playing>,
    waiting: VecDeque<Item>,
    /// The first that waits starts on a bar line, and not straight after the one before.
    starts_on_bar: bool,
    /// After a jump: how far into the first that waits to start, at once.
    resumes_at: Option<Time>,
}

impl Queue {
    pub fn is_empty(&self) -> bool {
        self.playing.is_none() && self.waiting.is_empty()
    }

    fn sounding(&self, now: Time) -> Option<&Playing> {
        self.playing.as_ref().filter(|playing| playing.cursor.end() > now)
    }

    pub fn is_done(&self, now: Time) -> bool {
        self.waiting.is_empty() && self.sounding(now).is_none()
    }

    pub fn cursor(&self) -> Option<&Cursor> {
        self.playing.as_ref().map(|playing| &playing.cursor)
    }

    pub fn waiting(&self) -> impl Iterator<Item = &Item> {
        self.waiting.iter()
    }

    /// What plays or waits, in order.
    pub fn items(&self, now: Time) -> impl Iterator<Item = &Item> {
        self.sounding(now).map(|playing| &playing.item).into_iter().chain(&self.waiting)
    }

    pub fn next_serial(&self) -> Serial {
        self.waiting.front().map_or(Serial::default(), |item| item.serial)
    }

    pub fn awaits_bar(&self) -> bool {
        self.starts_on_bar && !self.waiting.is_empty() || self.playing.as_ref().is_some_and(|playing| playing.cut)
    }

    pub fn next_instant(&self, floor: Time) -> Time {
        match &self.playing {
            Some(playing) => playing.cursor.next().min(playing.cursor.end()),
            None if self.starts_on_bar || self.waiting.is_empty() => Time::NEVER,
            None => floor,
        }
    }

    /// Gives the item's start.
    pub fn add(&mut self, item: Item, now: Time, next_bar: Time) -> Time {
        let is_same = |other: &Item| item.name.is_some() && other.name == item.name;
        let place = if let Some(place) = self.waiting.iter().position(is_same) {
            self.waiting[place] = item;
            place
        } else if let Some(playing) =
            self.playing.as_mut().filter(|playing| playing.cursor.end() > now && is_same(&playing.item))
        {
            (playing.cut, self.starts_on_bar) = (true, true);
            self.waiting.push_front(item);
            0
        } else {
            self.starts_on_bar |= self.is_done(now);
            self.waiting.push_back(item);
            self.waiting.len() - 1
        };
        self.waiting.iter().take(place).fold(self.next_start(now, next_bar), |start, item| start + item.score.length)
    }

    fn next_start(&self, now: Time, next_bar: Time) -> Time {
        match self.sounding(now) {
            _ if self.starts_on_bar => next_bar,
            Some(playing) if playing.cut => playing.cursor.end().min(next_bar),
            Some(playing) => playing.cursor.end(),
            None => now,
        }
    }

    /// Takes out a name that is about to loop.
    pub fn withdraw(&mut self, name: &Name) {
        self.waiting.retain(|item| item.name.as_ref() != Some(name));
        if let Some(playing) = self.playing.as_mut().filter(|playing| playing.item.name.as_ref() == Some(name)) {
            playing.cut = true;
        }
        self.starts_on_bar &= !self.waiting.is_empty();
    }

    /// Jumps by `distance`, back no further than the start of what plays.
    pub fn jump(&mut self, distance: Time, now: Time, next_bar: Time) {
        let mut offset = match self.playing.take().filter(|playing| playing.cursor.end() > now && !playing.cut) {
            Some(playing) => {
                self.waiting.push_front(playing.item);
                now - playing.cursor.origin
            }
            None => self.resumes_at.unwrap_or(now - self.next_start(now, next_bar)),
        } + distance;
        while let Some(passed) =
            self.waiting.front().map(|item| item.score.length).filter(|&length| Time::ZERO < length && length <= offset)
        {
            self.waiting.pop_front();
            offset = offset - passed;
        }
        self.resumes_at = Some(offset).filter(|&offset| offset >= Time::ZERO && !self.waiting.is_empty());
        self.starts_on_bar = self.resumes_at.is_none() && !self.waiting.is_empty();
    }

    fn read(&mut self, at: Time, gathering: &mut Gathering) {
        let Some(Playing { item, cursor, .. }) = &mut self.playing else { return };
        cursor.read(at, Owner::default(), &mut gathering.moment);
        while let Some(timing) = cursor.read_timing(at) {
            match timing {
                Timing::StatedTempo(tempo) | Timing::MovedTempo(tempo) => gathering.offer_tempo(item.serial, tempo),
                Timing::BeatsPerBar(beats) => gathering.offer_beats(item.serial, beats),
            }
        }
    }

    /// Reads the closing labels of a section that has ended, and tells whether there was one.
    pub fn close(&mut self, at: Time, gathering: &mut Gathering) -> bool {
        let ended = self.playing.as_ref().is_some_and(|playing| playing.cursor.end() <= at);
        if ended {
            self.read(at, gathering);
            self.playing = None;
        }
        ended
    }
}

impl<V: Clone> Transport<V> {
    /// Ends a section that was declared again. This only ends things, so it is part of arriving.
    pub(super) fn cut_queue(&mut self, at: Time) -> bool {
        let Some(old) = self.queue.playing.take_if(|playing| playing.cut && playing.cursor.end() > at) else {
            return false;
        };
        self.mixer.hand_over(at, Owner::default(), Vec::new(), &mut self.take);
        self.gathering.moment.adjustments.extend(old.cursor.let_go(Owner::default()));
        true
    }

    pub(super) fn play_queue(&mut self, at: Time, on_bar: bool) {
        self.queue.close(at, &mut self.gathering);
        while self.queue.playing.is_none() && (on_bar || !self.queue.starts_on_bar) {
            let Some(item) = self.queue.waiting.pop_front() else { break };
            let offset = self.queue.resumes_at.take().unwrap_or_default();
            let mut cursor = Cursor::new(Arc::clone(&item.score), at - offset, self.seat_queued(&item));
            if offset > Time::ZERO {
                let held = cursor.join(at, Owner::default(), &mut self.gathering.moment);
                self.gathering.moment.strikes.extend(held.into_iter().filter(|strike| !strike.drum));
            }
            self.queue.playing = Some(Playing { item, cursor, cut: false });
            self.queue.starts_on_bar = false;
            self.queue.close(at, &mut self.gathering);
        }
        self.queue.read(at, &mut self.gathering);
    }
}
