//! What entries do to the transport, and what they can ask of it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::channel_plan::ChannelPlan;
use super::pending_moment::{PendingMoment, Serial};
use super::queue::Queue;
use super::voice::{Incoming, Voice};
use super::waiting::{QueuedSection, Request};
use super::{Transport, Trouble};
use crate::base::diagnostic::Result;
use crate::base::tally::Tally;
use crate::music::{Bars, Channel, Control, Metre, Name, Port, Position, Route, Tempo, Time};
use crate::sequence::score::{ChannelChoice, ChannelRequest, Owner, Score, too_many_parts};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum VoiceState {
    Starting,
    Playing,
    Muted,
    Swapping,
    Stopping,
}

pub struct VoiceStatus<V> {
    pub name: Name,
    pub state: VoiceState,
    pub cycle: i64,
    pub length: Time,
    pub routes: Vec<Route>,
    pub owner: Owner,
    /// The version that plays, with its present pass.
    pub version: V,
    pub serial: Serial,
    pub pass: Arc<Score>,
}

pub struct Status<V> {
    pub voices: Vec<VoiceStatus<V>>,
    pub queued: Vec<Option<Name>>,
}

/// How a loop's latest version will enter.
#[derive(Debug, Clone, Copy)]
pub struct Entrance {
    /// It keeps its place in the pass.
    pub swaps: bool,
    pub at: Position,
}

impl<V: Clone> Transport<V> {
    fn next_serial(&mut self) -> Serial {
        self.serial.0 += 1;
        self.serial
    }

    fn voice(&mut self, name: &str) -> Option<&mut Voice<V>> {
        self.voices.get_mut(self.voices_by_name.get(name)?)
    }

    /// Even one that is about to stop.
    pub fn has_voice(&self, name: &str) -> bool {
        self.voices_by_name.contains_key(name)
    }

    /// Gives the section's start.
    pub fn enqueue(&mut self, request: Request) -> Position {
        let item = QueuedSection::new(request, self.next_serial());
        let next_bar = self.next_bar();
        let pickup = item.score().pickup;
        let is_alone = pickup > Time::ZERO && self.queue.is_done(self.now);
        let start = self.queue.add(item, self.now, next_bar, self.coming_bars());
        self.arrive(self.now);
        if is_alone { self.first_start(pickup) } else { start }
    }

    pub fn is_queued(&self, name: &Name) -> bool {
        self.queue.has(name, self.now)
    }

    pub fn stop_queued(&mut self, name: &Name) {
        self.queue.stop(name);
        self.arrive(self.now);
    }

    /// Starts or swaps a loop at the next bar line.
    pub fn set_loop(&mut self, name: &Name, version: V, first_pass: Arc<Score>) {
        let incoming = Incoming { version, serial: self.next_serial(), first_pass };
        self.queue.withdraw(name);
        let born = *self.voices_by_name.entry(name.clone()).or_insert(incoming.serial);
        self.playback.channel_plan.plan(born, name, Some(&incoming.first_pass));
        self.leaving.remove(&born);
        match self.voices.get_mut(&born) {
            Some(voice) => voice.swap(incoming),
            None => _ = self.voices.insert(born, Voice::new(name.clone(), incoming)),
        }
        self.note_setter(born);
        self.arrive(self.now);
    }

    /// A loop starts afresh at the next bar line.
    pub fn restart(&mut self, name: &str) {
        if let Some(voice) = self.voice(name).filter(|voice| voice.has_started()) {
            voice.restarts = true;
        }
    }

    /// A loop's next version sets the tempo that it states, even if the last one stated the same.
    pub fn restate_tempo(&mut self, name: &str) {
        if let Some(voice) = self.voice(name).filter(|voice| voice.has_started()) {
            voice.restates_tempo = true;
            let born = voice.born;
            self.note_setter(born);
        }
    }

    fn note_setter(&mut self, born: Serial) {
        let Some(voice) = self.voices.get(&born) else { return };
        if voice.coming_tempo().is_some() {
            self.tempo_setters.insert(voice.latest_serial(), born);
        }
        if voice.coming_metre().is_some() {
            self.metre_setters.insert(voice.latest_serial(), born);
            self.queue.forget_forecast();
        }
    }

    /// Tells how a loop that has just been set will enter, and reports if that leaves it off the bar line.
    pub fn entrance(&mut self, name: &str) -> Entrance {
        let (next_bar, metre) = (self.next_bar(), self.coming_metre());
        let Some(voice) = self.voice(name).filter(|voice| voice.has_started()) else {
            let pickup = self.voice(name).map_or(Time::ZERO, |voice| voice.latest_score().pickup);
            return Entrance { swaps: false, at: self.first_start(pickup) };
        };
        let swaps = !voice.restarts;
        let name = voice.name.clone();
        if voice.has_just_left_the_bar(next_bar, metre) {
            self.playback.troubles.push(Trouble::OffTheBar(name));
        }
        Entrance { swaps, at: self.bars.position(next_bar) }
    }

    /// Where music that waits for a bar line will start.
    fn first_start(&self, pickup: Time) -> Position {
        let early = self.bars.next_line(self.now + pickup) - pickup;
        let has_own_bar = pickup > Time::ZERO && self.short_bar().is_some();
        self.bars.position(if has_own_bar { early.min(self.next_bar()) } else { early })
    }

    pub fn stop_loop(&mut self, name: &Name) {
        if let Some(&born) = self.voices_by_name.get(name) {
            self.leaving.insert(born);
            self.playback.channel_plan.plan(born, name, None);
        }
        self.arrive(self.now);
    }

    /// Everything, now.
    pub fn stop(&mut self) {
        (self.voices, self.voices_by_name, self.leaving) = Default::default();
        (self.queue, self.playback.channel_plan) = (Queue::default(), ChannelPlan::default());
        self.first_counted = None;
        self.silence();
    }
    fn silence(&mut self) {
        self.playback.pending_moment = PendingMoment::default();
        self.playback.mixer.silence(self.now, &mut self.playback.take);
    }

    /// From the next bar line.
    pub fn set_heard(&mut self, name: &str, heard: bool) {
        if let Some(voice) = self.voice(name) {
            voice.wanted = heard;
        }
    }

    pub fn set_tempo(&mut self, tempo: Tempo, at: Time) {
        if !self.following {
            self.next_tempo = Some((at, self.next_serial(), tempo));
        }
    }

    /// From the next bar line.
    pub fn set_metre(&mut self, metre: Metre) {
        self.next_metre = Some((self.next_serial(), metre));
        self.queue.forget_forecast();
    }

    /// Takes the tempo of an outside clock, now. `None` gives the tempo back to the music.
    pub fn follow(&mut self, tempo: Option<Tempo>) {
        self.following = tempo.is_some();
        self.next_tempo = tempo.map(|tempo| (self.now, self.next_serial(), tempo));
    }

    pub fn is_following(&self) -> bool {
        self.following
    }

    pub fn song_position(&self) -> Time {
        self.now - self.song_origin
    }

    /// Ends what sounds, and goes on from a position in an outside sequencer's song. The take goes straight on.
    pub fn locate(&mut self, position: Time) {
        let distance = position - self.song_position();
        let now = self.now;
        let next_bar = self.next_bar();
        self.silence();
        let restarts = position == Time::ZERO;
        for voice in self.voices.values_mut() {
            voice.jump((!restarts).then_some(distance), now, next_bar);
        }
        self.queue.jump(distance, now, next_bar);
        self.song_origin = now - position;
        if distance != Time::ZERO || restarts {
            self.bars.restart_at(self.song_origin);
            self.first_counted = self.first_counted.map(|first| first.min(self.bars.position(now).bar()));
        }
        self.due_now = true;
        self.arrive(now);
    }

    /// Refuses, before anything is changed, music for which there would be too few channels.
    pub fn check_room(&self, loops: &[(&Name, &Score)], stopped: &[Name], queued: &[&Score]) -> Result<()> {
        if loops.is_empty() && queued.is_empty() {
            return Ok(());
        }
        let born = |name: &Name| self.voices_by_name.get(name).copied();
        let mut changed: BTreeMap<_, _> = stopped.iter().filter_map(|name| Some((born(name)?, None))).collect();
        changed.extend(loops.iter().filter_map(|&(name, score)| Some((born(name)?, Some(score)))));
        let new: Vec<_> = loops.iter().filter(|(name, _)| born(name).is_none()).map(|(_, score)| *score).collect();
        let pool = self.playback.channel_plan.pool_after(&changed, &new)?;
        // What is queued already needs a second look only if a loop is taking channels from it.
        let mut sections = match loops {
            [] => Tally::default(),
            _ => self.queue.channels_wanted(self.next_bar(), loops.iter().map(|(name, _)| *name)),
        };
        for score in queued {
            sections.add(score.lanes.iter().map(|lane| lane.channel_request).collect());
        }
        let fits = |requests: &Vec<ChannelRequest>| !pool.clone().assign_all(requests.iter().copied()).contains(&None);
        if sections.iter().all(fits) { Ok(()) } else { Err(too_many_parts()) }
    }

    /// Another voice that plays on a channel which it was given, and which `score` states.
    pub fn channel_holder(&self, name: Option<&Name>, score: &Score) -> Option<(&Name, Route)> {
        self.playback.channel_plan.channel_holder(name, score)
    }

    /// Another voice that states a different volume or kit on a channel that `score` shares with it, and which.
    pub fn rival(&self, name: Option<&Name>, score: &Score) -> Option<(&Name, ChannelRequest, Control)> {
        self.playback.channel_plan.rival(name, score)
    }

    /// The channel that a new part would get.
    pub fn free_channel(&self) -> Option<Channel> {
        let mut pool = self.playback.channel_plan.pool(self.queue.routes_wanted(self.now));
        pool.channel_request(ChannelRequest { port: Port::ALL, place: ChannelChoice::Free(0) })
            .map(|route| route.channel)
    }

    /// The versions and cycles that the voices will ask for next.
    pub fn coming_requests(&self) -> impl Iterator<Item = (&V, i64)> {
        let next_bar = self.next_bar();
        let count = self.coming_count();
        self.voices.values().flat_map(move |voice| voice.coming_requests(next_bar, count))
    }

    /// The cycle that a pattern loop will have in the next bar.
    pub fn coming_count(&self) -> i64 {
        self.count_at(self.next_bar())
    }

    /// From the next bar line on, unless some music states another there.
    pub fn metre(&self) -> Metre {
        self.next_metre.map_or(self.bars.metre(), |next| next.1)
    }

    pub fn sounding_tempo(&self) -> Tempo {
        self.tempo
    }

    /// The tempo, counting a `:bpm` that has not acted yet.
    pub fn tempo(&self) -> Tempo {
        self.next_tempo.map_or(self.tempo, |change| change.2)
    }

    /// What the latest of the entries that set something at the next bar line sets it to.
    fn latest_setting<T>(
        &self,
        setters: &BTreeMap<Serial, Serial>,
        of_voice: impl Fn(&Voice<V>) -> Option<T>,
        of_score: impl Fn(&Score) -> Option<T>,
        asked: Option<(Serial, T)>,
    ) -> Option<T> {
        let by_voice = setters.iter().rev().find_map(|(&serial, born)| {
            let voice = self
                .voices
                .get(born)
                .filter(|voice| voice.latest_serial() == serial && !self.leaving.contains(born))?;
            Some((serial, of_voice(voice)?))
        });
        let queued = self.queue.awaiting_bar().and_then(|item| Some((item.serial, of_score(item.score())?)));
        [by_voice, queued, asked].into_iter().flatten().max_by_key(|setting| setting.0).map(|setting| setting.1)
    }

    /// The tempo once what has just been entered has started.
    pub fn coming_tempo(&self) -> Tempo {
        let asked = self.next_tempo.map(|change| (change.1, change.2));
        let stated = self.latest_setting(&self.tempo_setters, Voice::coming_tempo, Score::opening_tempo, asked);
        stated.filter(|_| !self.following).unwrap_or(self.tempo())
    }

    /// The metre once what has just been entered has started.
    pub fn coming_metre(&self) -> Metre {
        self.latest_setting(&self.metre_setters, Voice::coming_metre, Score::opening_metre, self.next_metre)
            .unwrap_or(self.bars.metre())
    }

    fn coming_bars(&self) -> Bars {
        let mut bars = self.bars;
        bars.change(self.next_bar(), self.coming_metre().into());
        bars
    }

    pub fn status(&self) -> Status<V> {
        let voices = self.voices.values().map(|voice| VoiceStatus {
            name: voice.name.clone(),
            state: match voice {
                _ if self.leaving.contains(&voice.born) => VoiceState::Stopping,
                Voice { wanted: false, .. } => VoiceState::Muted,
                _ if !voice.has_started() || voice.restarts => VoiceState::Starting,
                Voice { incoming: Some(_), .. } => VoiceState::Swapping,
                _ => VoiceState::Playing,
            },
            cycle: voice.cycle,
            length: voice.latest_score().length,
            routes: self.playback.channel_plan.routes(voice.born),
            owner: voice.born.owner(),
            version: voice.version.clone(),
            serial: voice.serial,
            pass: Arc::clone(&voice.last_good),
        });
        let queued = self.queue.items(self.now).map(|item| item.request.name.clone());
        Status { voices: voices.collect(), queued: queued.collect() }
    }
}
