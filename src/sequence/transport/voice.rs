//! Loops: their passes, swaps and mutes.

use std::sync::Arc;

use super::take::Take;
use super::{Gathering, Passes, Serial, Transport};
use crate::music::{Name, Route, Tempo, Time};
use crate::sequence::score::{Cursor, Mixer, Moment, Owner, Score, Seat, Strike, Timing};

#[derive(Debug, Clone)]
pub(super) struct Voice<V> {
    pub name: Name,
    pub born: Serial,
    /// The entry that last changed it.
    serial: Serial,
    pub version: V,
    /// What enters at the next bar line, with the entry that made it and its first pass.
    pub next_version: Option<(V, Serial, Arc<Score>)>,
    pub last_good: Arc<Score>,
    /// `None` until its first bar line.
    pub cursor: Option<Cursor>,
    pub cycle: i64,
    /// The channels that it has been given, which it keeps.
    pub seats: Vec<(Seat, Route)>,
    /// It has been reported that some part of it found no channel.
    pub short_of_channels: bool,
    /// Whether it is to be heard from the next bar line.
    pub wanted: bool,
    pub heard: bool,
    pub leaving: bool,
    pub owes_pass: bool,
    /// After a jump: how far into the pass to go on, at once.
    resumes_at: Option<Time>,
    stated_tempo: Option<Tempo>,
    stated_beats: Option<u8>,
}

/// What becomes of a voice at one instant.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Transition {
    /// It reads on, or still waits for its first bar line.
    GoOn,
    /// The next pass of the same version. Nothing is cut, so a long gate rings on.
    Wrap,
    /// A pass is entered so far in, and the notes that it does not hold there end: a start, a swap or a jump.
    Enter { cycle: i64, offset: Time },
    /// It is muted or unmuted so far into its pass.
    Toggle { offset: Time },
}

impl<V: Clone> Voice<V> {
    pub fn new(name: Name, serial: Serial, version: V, first_pass: Arc<Score>) -> Self {
        Voice {
            name,
            born: serial,
            serial,
            version,
            next_version: None,
            last_good: first_pass,
            cursor: None,
            cycle: 0,
            seats: Vec::new(),
            short_of_channels: false,
            wanted: true,
            heard: false,
            leaving: false,
            owes_pass: false,
            resumes_at: None,
            stated_tempo: None,
            stated_beats: None,
        }
    }

    pub fn owner(&self) -> Owner {
        Owner(self.born.0)
    }

    pub fn swap(&mut self, version: V, serial: Serial, first_pass: Arc<Score>) {
        self.leaving = false;
        if self.cursor.is_some() {
            self.next_version = Some((version, serial, first_pass));
        } else {
            (self.version, self.serial, self.last_good) = (version, serial, first_pass);
        }
    }

    /// What it will play, as far as is known.
    pub fn latest_score(&self) -> &Score {
        self.next_version.as_ref().map_or(&self.last_good, |next| &next.2)
    }

    /// The tempo that it will set at the next bar line.
    pub fn coming_tempo(&self) -> Option<(Serial, Tempo)> {
        let serial = self.next_version.as_ref().map(|next| next.1).or(self.cursor.is_none().then_some(self.serial))?;
        self.latest_score()
            .opening_tempo()
            .filter(|&tempo| Some(tempo) != self.stated_tempo)
            .map(|tempo| (serial, tempo))
    }

    pub fn heard_cursor(&self) -> Option<&Cursor> {
        self.cursor.as_ref().filter(|_| self.heard)
    }

    pub fn awaits_bar(&self) -> bool {
        self.cursor.is_none() || self.next_version.is_some() || self.leaving || self.heard != self.wanted
    }

    pub fn next_instant(&self) -> Time {
        self.cursor.as_ref().map_or(Time::NEVER, |cursor| cursor.next().min(cursor.end()))
    }

    fn pass_ends(&self, at: Time) -> bool {
        self.resumes_at.is_none() && self.cursor.as_ref().is_some_and(|cursor| cursor.end() <= at)
    }

    pub fn settle_debt(&mut self, at: Time) {
        self.owes_pass &= !self.pass_ends(at);
    }

    pub fn transition(&self, at: Time, on_bar: bool) -> Transition {
        let (swaps, toggles) = (on_bar && self.next_version.is_some(), on_bar && self.heard != self.wanted);
        match (self.resumes_at, &self.cursor) {
            (Some(offset), _) => Transition::Enter { cycle: self.cycle, offset },
            (None, None) if on_bar => Transition::Enter { cycle: self.cycle, offset: Time::ZERO },
            (None, Some(cursor)) if cursor.end() <= at => match swaps || toggles {
                true => Transition::Enter { cycle: self.cycle + 1, offset: Time::ZERO },
                false => Transition::Wrap,
            },
            (None, Some(cursor)) if swaps => Transition::Enter { cycle: self.cycle, offset: at - cursor.origin },
            (None, Some(cursor)) if toggles => Transition::Toggle { offset: at - cursor.origin },
            (None, _) => Transition::GoOn,
        }
    }

    /// The version and cycle that a transition needs, if any.
    pub fn request(&self, transition: Transition, on_bar: bool) -> Option<(&V, i64)> {
        let version = self.next_version.as_ref().filter(|_| on_bar).map_or(&self.version, |next| &next.0);
        match transition {
            Transition::GoOn | Transition::Toggle { .. } => None,
            Transition::Wrap => Some((version, self.cycle + 1)),
            Transition::Enter { cycle, .. } => Some((version, cycle)),
        }
    }

    /// The versions and cycles that it will ask for next.
    pub fn coming_requests(&self, next_bar: Time) -> impl Iterator<Item = (&V, i64)> {
        let running = self.cursor.as_ref().filter(|_| self.resumes_at.is_none());
        let passes_to_bar = running.map_or(0, |cursor| (next_bar - cursor.origin).count(cursor.score.length));
        let incoming = self.next_version.as_ref().map(|next| (&next.0, self.cycle + passes_to_bar));
        [(&self.version, self.cycle + i64::from(running.is_some()))].into_iter().chain(incoming)
    }

    /// Follows a jump of the song position by `distance`; `None` is a jump to the start.
    pub fn jump(&mut self, distance: Option<Time>, now: Time, next_bar: Time) {
        let offset = self.resumes_at.unwrap_or(now - self.cursor.as_ref().map_or(next_bar, |cursor| cursor.origin));
        let (offset, length) = (distance.map_or(Time::ZERO, |distance| offset + distance), self.last_good.length);
        if self.cursor.is_some() || offset >= Time::ZERO {
            self.cycle = distance.map_or(0, |_| (self.cycle + offset.count(length)).max(0));
            self.resumes_at = Some(offset.modulo(length));
        }
    }

    /// With `may_ring`, the notes of a pass that has just ended sound to their own ends.
    pub fn leave(&mut self, at: Time, may_ring: bool, mixer: &mut Mixer, gathering: &mut Gathering, take: &mut Take) {
        if self.pass_ends(at) {
            self.read(at, gathering);
        }
        if !(may_ring && self.pass_ends(at)) {
            mixer.hand_over(at, self.owner(), Vec::new(), take);
        }
        gathering
            .moment
            .adjustments
            .extend(self.heard_cursor().into_iter().flat_map(|cursor| cursor.let_go(self.owner())));
    }

    /// A muted voice reads on in silence, and still moves the tempo.
    fn read(&mut self, at: Time, gathering: &mut Gathering) {
        let owner = self.owner();
        let Some(cursor) = &mut self.cursor else { return };
        let moment = &mut gathering.moment;
        let (adjustments, strikes) = (moment.adjustments.len(), moment.strikes.len());
        cursor.read(at, owner, moment);
        if !self.heard {
            moment.adjustments.truncate(adjustments);
            moment.strikes.truncate(strikes);
        }
        // After a swap in mid-pass this reads all that came before, of which only the last counts.
        let (mut tempo, mut beats) = (None, None);
        while let Some(timing) = cursor.read_timing(at) {
            match timing {
                Timing::StatedTempo(stated) => tempo = Some((stated, false)),
                Timing::MovedTempo(moved) => tempo = Some((moved, true)),
                Timing::BeatsPerBar(stated) => beats = Some(stated),
            }
        }
        if let Some((tempo, _)) =
            tempo.filter(|&(tempo, moved)| self.stated_tempo.replace(tempo) != Some(tempo) || moved)
        {
            gathering.offer_tempo(self.serial, tempo);
        }
        if let Some(beats) = beats.filter(|&beats| self.stated_beats.replace(beats) != Some(beats)) {
            gathering.offer_beats(self.serial, beats);
        }
    }
}

impl<V: Clone> Transport<V> {
    pub(super) fn play_voice(&mut self, index: usize, at: Time, on_bar: bool, passes: &mut impl Passes<V>) {
        let voice = &mut self.voices[index];
        let transition = voice.transition(at, on_bar);
        if transition == Transition::GoOn || voice.pass_ends(at) {
            voice.read(at, &mut self.gathering);
        }
        if let Some((version, cycle)) = voice.request(transition, on_bar) {
            let pass = passes.take(version, cycle, at);
            (voice.last_good, voice.cycle) = (pass.unwrap_or_else(|| Arc::clone(&voice.last_good)), cycle);
        }
        if let Some((version, serial, _)) = voice.next_version.take_if(|_| on_bar) {
            (voice.version, voice.serial) = (version, serial);
        }
        match transition {
            Transition::GoOn => return,
            Transition::Wrap => {
                let cursor = Cursor::new(Arc::clone(&voice.last_good), at, self.seat_voice(index));
                self.voices[index].cursor = Some(cursor);
            }
            Transition::Enter { offset, .. } | Transition::Toggle { offset } => self.enter(index, at, on_bar, offset),
        }
        self.voices[index].read(at, &mut self.gathering);
    }

    fn enter(&mut self, index: usize, at: Time, on_bar: bool, offset: Time) {
        let voice = &mut self.voices[index];
        let (owner, score) = (voice.owner(), Arc::clone(&voice.last_good));
        if let Some(old) = voice.heard_cursor() {
            self.gathering.moment.adjustments.extend(old.let_go(owner));
        }
        let heard = if on_bar || voice.cursor.is_none() { voice.wanted } else { voice.heard };
        let origin = at - offset.modulo(score.length);
        let mut cursor = Cursor::new(score, origin, self.seat_voice(index));
        let held = self.join(&mut cursor, at, owner, heard);
        let unheld = self.mixer.hand_over(at, owner, held, &mut self.take);
        self.gathering.moment.strikes.extend(unheld.into_iter().filter(|strike| !strike.drum));
        let voice = &mut self.voices[index];
        (voice.cursor, voice.heard, voice.resumes_at) = (Some(cursor), heard, None);
    }

    /// Enters a pass in its middle, and gives the notes that are held there.
    fn join(&mut self, cursor: &mut Cursor, at: Time, owner: Owner, heard: bool) -> Vec<Strike> {
        if cursor.origin == at || !heard {
            return Vec::new();
        }
        let mut due = Moment::default();
        let held = cursor.join(at, owner, &mut due);
        // A pedal that both versions hold is not lifted in between.
        let adjustments = &mut self.gathering.moment.adjustments;
        adjustments.retain(|old| {
            old.owner != owner || due.adjustments.iter().all(|new| (new.route, new.control) != (old.route, old.control))
        });
        adjustments.append(&mut due.adjustments);
        held
    }
}
