//! Loops: their passes, swaps and mutes.

use std::sync::Arc;

use super::conductor::Performer;
use super::fader::{Fade, Fader};
use super::lines::BarLines;
use super::pending_moment::{NextInstant, Serial};
use super::queue::Queue;
use super::{Passes, Playback, Trouble};
use crate::music::{Metre, Name, Time};
use crate::sequence::score::{ChannelChange, Cursor, Pace, Routes, Score, Strike};

/// What enters at the next bar line.
#[derive(Debug, Clone)]
pub(super) struct Incoming<V> {
    pub version: V,
    /// The entry that made it.
    pub serial: Serial,
    pub first_pass: Arc<Score>,
}

#[derive(Debug, Clone)]
pub(super) struct Voice<V> {
    pub name: Name,
    pub born: Serial,
    /// The entry that last changed it.
    pub serial: Serial,
    pub version: V,
    pub incoming: Option<Incoming<V>>,
    pub last_good: Arc<Score>,
    /// `None` until its first bar line.
    cursor: Option<Cursor>,
    pub cycle: i64,
    /// Whether it is to be heard from the next bar line.
    pub wanted: bool,
    heard: bool,
    pub fader: Fader,
    /// It starts afresh at the next bar line.
    pub restarts: bool,
    /// Its next version sets the tempo that it states, whatever this one stated.
    pub restates_tempo: bool,
    pub owes_pass: bool,
    /// After a jump: how far into the pass to go on, at once.
    resumes_at: Option<Time>,
    /// The pass that it is about to go round into, with its cycle, if that had to be looked into first.
    fetched: Option<(i64, Arc<Score>)>,
    /// It has been reported that it is off the bar line.
    is_off_the_bar: bool,
}

/// What becomes of a voice at one instant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Transition {
    /// It reads on, or still waits for its first bar line.
    GoOn,
    /// The next pass of the same version. Nothing is cut, so a long gate rings on.
    Wrap { cycle: i64 },
    /// From its first bar line, with all that it held let go.
    Restart { cycle: i64 },
    /// A pass is entered so far in, and the notes that it does not hold there end: a start, a swap or a jump.
    Enter { cycle: i64, offset: Time, swaps: bool },
    /// It is muted or unmuted so far into its pass.
    Toggle { offset: Time },
}

impl<V: Clone> Voice<V> {
    pub fn new(name: Name, Incoming { version, serial, first_pass }: Incoming<V>) -> Self {
        Voice {
            name,
            born: serial,
            serial,
            version,
            incoming: None,
            last_good: first_pass,
            cursor: None,
            cycle: 0,
            wanted: true,
            heard: false,
            fader: Fader::default(),
            restarts: false,
            restates_tempo: false,
            owes_pass: false,
            resumes_at: None,
            fetched: None,
            is_off_the_bar: false,
        }
    }

    pub fn has_started(&self) -> bool {
        self.cursor.is_some()
    }

    /// Whether it goes on past the next bar line from where it is.
    pub fn runs_on(&self) -> bool {
        self.has_started() && !self.restarts
    }

    pub fn fills_the_bar(&self) -> bool {
        self.last_good.pace == Pace::Bars
    }

    pub fn swap(&mut self, incoming: Incoming<V>) {
        if self.has_started() {
            self.incoming = Some(incoming);
        } else {
            (self.version, self.serial, self.last_good) = (incoming.version, incoming.serial, incoming.first_pass);
        }
    }

    pub fn fade(&mut self, fade: Fade) {
        self.fader.order(fade, self.heard && !self.restarts, self.has_started());
    }

    /// What it will play, as far as is known.
    pub fn latest_score(&self) -> &Arc<Score> {
        self.incoming.as_ref().map_or(&self.last_good, |incoming| &incoming.first_pass)
    }

    /// The entry that last changed it, even if that has not been heard yet.
    pub fn latest_serial(&self) -> Serial {
        self.incoming.as_ref().map_or(self.serial, |incoming| incoming.serial)
    }

    pub fn performer(&self) -> Performer {
        Performer { id: self.born, rank: self.serial, is_loop: true }
    }

    /// Whether its present pass goes no further than the next bar line.
    pub fn changes_at_line(&self) -> bool {
        self.incoming.is_some() || self.restarts
    }

    /// Its present pass and those after it, each with its origin, as far as they are known.
    pub fn passes_ahead(&self) -> impl Iterator<Item = (Time, &Score)> {
        let running = self.cursor.as_ref().filter(|_| self.resumes_at.is_none() && !self.fills_the_bar());
        let next = self.fetched.as_ref().map_or(&*self.last_good, |fetched| &fetched.1);
        let first = running.map(|cursor| (cursor.origin, &*cursor.score));
        std::iter::successors(first, move |(origin, score)| Some((*origin + score.length, next)))
    }

    /// How far into its latest version it will be at the bar `line`.
    pub fn entry_offset(&self, line: Time) -> Time {
        let score = self.latest_score();
        match &self.cursor {
            Some(_) if self.restarts => score.pickup,
            Some(cursor) if score.pace == Pace::Free => {
                (line - cursor.origin).modulo(cursor.score.length).modulo(score.length)
            }
            _ => Time::ZERO,
        }
    }

    pub fn waiting_pickup(&self) -> Time {
        if self.has_started() { Time::ZERO } else { self.last_good.pickup }
    }

    pub fn next_instant(&self, earliest: Time, bars: &BarLines) -> Time {
        let Some(cursor) = &self.cursor else {
            let pickup = self.last_good.pickup;
            return bars.next_line(earliest).min(bars.next_line(earliest + pickup) - pickup);
        };
        if self.fills_the_bar() {
            return cursor.next().min(bars.next_line(earliest));
        }
        let awaits_bar = self.incoming.is_some() || self.restarts || self.heard != self.wanted;
        cursor.next().min(cursor.end()).min(if awaits_bar { bars.next_line(earliest) } else { Time::NEVER })
    }

    fn pass_ends(&self, at: Time) -> bool {
        self.resumes_at.is_none() && self.cursor.as_ref().is_some_and(|cursor| cursor.end() <= at)
    }

    /// Tells whether it owes nothing any more. A pattern's pass ends with its bar, even if that `is_cut_short`.
    pub fn settle_debt(&mut self, at: Time, is_cut_short: bool) -> bool {
        let is_cut =
            is_cut_short && self.fills_the_bar() && self.cursor.as_ref().is_some_and(|cursor| cursor.origin < at);
        self.owes_pass &= !self.pass_ends(at) && !is_cut;
        !self.owes_pass
    }

    pub fn transition(&self, tick: &NextInstant) -> Transition {
        let swaps = tick.on_bar && self.incoming.is_some();
        let toggles = tick.on_bar && self.heard != self.wanted;
        let enter = |cycle, offset| Transition::Enter { cycle, offset, swaps };
        let pace = if swaps { self.latest_score() } else { &self.last_good }.pace;
        match (self.resumes_at, &self.cursor) {
            (_, Some(_)) if tick.on_bar && self.restarts => {
                Transition::Restart { cycle: if pace == Pace::Free { 0 } else { tick.count } }
            }
            (Some(_), _) if pace != Pace::Free => enter(tick.count, tick.at - tick.bars.last_line(tick.at)),
            (None, Some(_)) if pace == Pace::Bars && !tick.on_bar => Transition::GoOn,
            (None, Some(cursor)) if pace == Pace::Bars && !swaps && !toggles && cursor.end() <= tick.at => {
                Transition::Wrap { cycle: tick.count }
            }
            (None, Some(_)) if pace == Pace::Bars || pace == Pace::OwnBars && swaps => enter(tick.count, Time::ZERO),
            (None, None) if pace != Pace::Free && tick.lands(Time::ZERO) => enter(tick.count, Time::ZERO),
            (Some(offset), _) => enter(self.cycle, offset),
            (None, None) if tick.lands(self.last_good.pickup) => enter(self.cycle, Time::ZERO),
            (None, Some(cursor)) if cursor.end() <= tick.at && (swaps || toggles) => enter(self.cycle + 1, Time::ZERO),
            (None, Some(cursor)) if cursor.end() <= tick.at => Transition::Wrap { cycle: self.cycle + 1 },
            (None, Some(cursor)) if swaps => enter(self.cycle, tick.at - cursor.origin),
            (None, Some(cursor)) if toggles => Transition::Toggle { offset: tick.at - cursor.origin },
            (None, _) => Transition::GoOn,
        }
    }

    /// The version and cycle that a transition needs, if any.
    pub fn request(&self, transition: Transition) -> Option<(&V, i64)> {
        let latest = self.incoming.as_ref().map_or(&self.version, |incoming| &incoming.version);
        match transition {
            Transition::GoOn | Transition::Toggle { .. } => None,
            Transition::Wrap { cycle } => Some((&self.version, cycle)),
            Transition::Restart { cycle } => Some((latest, cycle)),
            Transition::Enter { cycle, swaps, .. } => Some((if swaps { latest } else { &self.version }, cycle)),
        }
    }

    /// The versions and cycles that it will ask for next, each with when, and how far in. `count` is that of the next bar.
    pub fn coming_passes(&self, next_bar: Time, count: i64) -> impl Iterator<Item = (&V, i64, (Time, Time))> {
        let running = self.cursor.as_ref().filter(|_| self.resumes_at.is_none());
        let passes_to_bar = running.map_or(0, |cursor| (next_bar - cursor.origin).count(cursor.score.length));
        let at_bar = match self.latest_score().pace {
            Pace::Free if self.restarts => 0,
            Pace::Free => self.cycle + passes_to_bar,
            Pace::Bars | Pace::OwnBars => count,
        };
        let next = match self.last_good.pace {
            Pace::Bars => count,
            Pace::OwnBars if running.is_none() => count,
            _ => self.cycle + i64::from(running.is_some()),
        };
        let next = if self.restarts && self.incoming.is_none() && running.is_some_and(|cursor| cursor.end() >= next_bar)
        {
            at_bar
        } else {
            next
        };
        let wraps_at = running.filter(|_| !self.fills_the_bar()).map_or(next_bar, Cursor::end);
        let incoming =
            self.incoming.as_ref().map(|incoming| (&incoming.version, at_bar, (next_bar, self.entry_offset(next_bar))));
        [(&self.version, next, (wraps_at, Time::ZERO))].into_iter().chain(incoming)
    }

    /// Whether it is a loop of whole bars that goes round away from the bar `line`, and was not known to.
    pub fn has_just_left_the_bar(&mut self, line: Time, metre: Metre) -> bool {
        let Some(cursor) = self.cursor.as_ref().filter(|_| !self.restarts && self.resumes_at.is_none()) else {
            return false;
        };
        let score = self.latest_score();
        let bar = metre.bar();
        let into_pass = (line - cursor.origin).modulo(cursor.score.length);
        let is_off = score.pace == Pace::Free
            && score.length.modulo(bar) == Time::ZERO
            && score.metres.iter().all(|stated| stated.1.value == metre)
            && (into_pass - score.pickup).modulo(bar) != Time::ZERO;
        !std::mem::replace(&mut self.is_off_the_bar, is_off) && is_off
    }

    /// Follows a jump of the song position by `distance`; `None` is a jump to the start.
    pub fn jump(&mut self, distance: Option<Time>, now: Time, next_bar: Time) {
        let (length, pickup) = (self.last_good.length, self.last_good.pickup);
        let origin = self.cursor.as_ref().map_or(next_bar - pickup, |cursor| cursor.origin);
        let offset = distance.map_or(pickup, |distance| self.resumes_at.unwrap_or(now - origin) + distance);
        if self.has_started() || offset >= Time::ZERO && self.last_good.pace == Pace::Free {
            self.cycle = distance.map_or(0, |_| (self.cycle + offset.count(length)).max(0));
            self.resumes_at = Some(offset.modulo(length));
        }
    }

    /// With `may_ring`, the notes of a pass that has just ended sound to their own ends.
    pub fn leave(&mut self, at: Time, may_ring: bool, playback: &mut Playback) {
        if self.pass_ends(at) {
            self.read(at, playback);
        }
        if !(may_ring && self.pass_ends(at)) {
            playback.mixer.hand_over(at, self.born.owner(), Vec::new(), &mut playback.take);
        }
        playback.dismiss(self.born);
        playback.channel_plan.remove(self.born);
    }

    /// Fetches the pass that it would go round into, which may well start a bar.
    pub fn look_ahead(&mut self, tick: &NextInstant, passes: &mut impl Passes<V>) {
        if let (Transition::Wrap { cycle }, None) = (self.transition(tick), &self.fetched) {
            let pass = passes.take(&self.version, cycle, tick.at);
            self.fetched = Some((cycle, pass.unwrap_or_else(|| Arc::clone(&self.last_good))));
        }
    }

    /// Decides what it does at this instant, and fetches the pass for that.
    pub fn prepare(&mut self, tick: &NextInstant, passes: &mut impl Passes<V>, playback: &mut Playback) -> Transition {
        let transition = self.transition(tick);
        let fetched = self.fetched.take();
        if let Some((version, cycle)) = self.request(transition) {
            let fetched = fetched.filter(|fetched| fetched.0 == cycle && std::ptr::eq(version, &self.version));
            let pass = fetched.map(|fetched| fetched.1).or_else(|| passes.take(version, cycle, tick.at));
            (self.last_good, self.cycle) = (pass.unwrap_or_else(|| Arc::clone(&self.last_good)), cycle);
            let is_new = matches!(transition, Transition::Restart { .. } | Transition::Enter { swaps: true, .. });
            playback.channel_plan.begin_pass(self.born, &self.last_good, is_new);
        }
        transition
    }

    pub fn play(&mut self, transition: Transition, tick: &NextInstant, queue: &Queue, playback: &mut Playback) {
        if transition != Transition::GoOn {
            if self.pass_ends(tick.at) {
                self.read(tick.at, playback);
            }
            self.last_good = self.last_good.in_layout(self.last_good.layout_to_fill(tick.bars.metre().bar()));
        }
        match transition {
            Transition::GoOn => {}
            Transition::Wrap { .. } => {
                playback.pending_moment.moment.channel_changes.push(ChannelChange::Wrap(self.born.owner()));
                self.cursor = Some(self.cursor_at(Time::ZERO, tick, queue, playback));
            }
            Transition::Restart { .. } => {
                self.restarts = false;
                self.take_incoming(playback);
                playback.mixer.hand_over(tick.at, self.born.owner(), Vec::new(), &mut playback.take);
                self.enter(self.last_good.pickup, tick, queue, playback);
            }
            Transition::Enter { offset, swaps, .. } => {
                if swaps {
                    self.take_incoming(playback);
                }
                self.enter(offset, tick, queue, playback);
            }
            Transition::Toggle { offset } => self.enter(offset, tick, queue, playback),
        }
        self.read(tick.at, playback);
    }

    fn take_incoming(&mut self, playback: &mut Playback) {
        if let Some(incoming) = self.incoming.take() {
            (self.version, self.serial) = (incoming.version, incoming.serial);
        }
        if std::mem::take(&mut self.restates_tempo) {
            playback.conductor.ask_to_repeat_tempo(self.born);
        }
    }

    /// The channels for its present pass.
    pub fn routes(&self, tick: &NextInstant, queue: &Queue, playback: &mut Playback) -> Routes {
        let (routes, is_newly_short) =
            playback.channel_plan.assign_voice(self.born, &self.last_good, queue.routes_wanted(tick.at));
        if is_newly_short {
            playback.troubles.push(Trouble::Unseated(self.name.clone()));
        }
        routes
    }

    /// Its present pass, such that this instant is `offset` into it.
    fn cursor_at(&self, offset: Time, tick: &NextInstant, queue: &Queue, playback: &mut Playback) -> Cursor {
        let origin = tick.at - offset.modulo(self.last_good.length);
        let routes = self.routes(tick, queue, playback);
        playback.take.name_tracks(&self.last_good, &routes);
        let layout = self.last_good.layout_to_start(origin, &tick.bars, tick.at);
        Cursor::new(self.last_good.in_layout(layout), origin, routes)
    }

    /// Cuts to `offset` in its present pass. A note that sounds, and that the pass holds there, goes on.
    fn enter(&mut self, offset: Time, tick: &NextInstant, queue: &Queue, playback: &mut Playback) {
        let at = tick.at;
        let owner = self.born.owner();
        let was_heard = self.heard;
        if tick.on_bar || !self.has_started() {
            self.heard = self.wanted;
        }
        playback.pending_moment.evict(owner);
        let mut cursor = self.cursor_at(offset, tick, queue, playback);
        let mut held =
            if self.heard { cursor.join(at, owner, &mut playback.pending_moment.moment) } else { Vec::new() };
        if was_heard {
            // A tail goes on if it sounds, but is never struck: it belongs to a pass that was not played.
            let same_key = |a: &Strike, b: &Strike| (a.route, a.key) == (b.route, b.key);
            let tails = if self.heard { cursor.tails(at, owner) } else { Vec::new() };
            let kept = held.iter().chain(tails.iter().filter(|tail| !held.iter().any(|note| same_key(note, tail))));
            let silent = playback.mixer.hand_over(at, owner, kept.cloned().collect(), &mut playback.take);
            held.retain(|note| silent.iter().any(|silent| same_key(note, silent)));
        }
        playback.pending_moment.moment.strikes.extend(held.into_iter().filter(|strike| !strike.drum));
        (self.cursor, self.resumes_at) = (Some(cursor), None);
    }

    /// A muted voice reads on in silence, and still moves the tempo.
    fn read(&mut self, at: Time, playback: &mut Playback) {
        let performer = self.performer();
        let Some(cursor) = &mut self.cursor else { return };
        let moment = &mut playback.pending_moment.moment;
        let (channel_changes, strikes) = (moment.channel_changes.len(), moment.strikes.len());
        cursor.read(at, self.born.owner(), moment);
        if !self.heard {
            moment.channel_changes.truncate(channel_changes);
            moment.strikes.truncate(strikes);
        }
        playback.read_timing(cursor, at, performer);
    }
}
