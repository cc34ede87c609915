//! What entries do to the transport, and what they can ask of it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::conductor::{Claims, Conductor, Offer, Standing};
use super::pending_moment::{PendingMoment, Serial};
use super::queue::Queue;
use super::voice::{Incoming, Voice};
use super::waiting::{Forecast, QueuedSection, Request};
use super::{Fade, Playback, Transport, Trouble};
use crate::base::diagnostic::Result;
use crate::base::tally::Tally;
use crate::music::{Channel, KnobId, Knobs, Metre, Name, Port, Position, Route, StageChanges, Tempo, Time};
use crate::sequence::score::{ChannelChoice, ChannelRequest, Conducted, Given, Owner, Pace, Score, SharedValue};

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
    /// In percent: where it is, and where it is going.
    pub level: (u8, u8),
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
    pub length: Time,
}

/// Where a queued section will start, and what it changes there, if it waits for more than a bar line.
#[derive(Debug, Clone, Copy)]
pub struct Placement {
    /// `None` behind other sections, while loops make bar lines of their own.
    pub start: Option<Position>,
    pub tempo: Option<Tempo>,
    pub metre: Option<Metre>,
}

/// How many sections before a queued one are asked what tempo and metre they leave.
const LOOKED_BACK: usize = 16;

impl<V: Clone> Transport<V> {
    fn next_serial(&mut self) -> Serial {
        self.serial.0 += 1;
        self.serial
    }

    fn voice(&mut self, name: &str) -> Option<&mut Voice<V>> {
        self.voices.get_mut(self.voices_by_name.get(name)?)
    }

    /// Whether anything plays, or waits to.
    pub fn has_music(&self) -> bool {
        !self.voices.is_empty() || !self.queue.is_done(self.now)
    }

    /// That of a loop, or of the queued section that sounds.
    pub fn name_of(&self, owner: Owner) -> Option<Name> {
        let queued = || self.queue.items(self.now).take(2).find(|item| item.performer().id.owner() == owner);
        self.voices.get(&Serial(owner.0)).map(|voice| voice.name.clone()).or_else(|| queued()?.request.name.clone())
    }

    /// Even one that is about to stop.
    pub fn has_voice(&self, name: &str) -> bool {
        self.voices_by_name.contains_key(name)
    }

    pub fn enqueue(&mut self, request: Request) -> Placement {
        let item = QueuedSection::new(request, self.next_serial());
        let score = Arc::clone(item.score());
        let is_alone = self.queue.is_done(self.now);
        let place = self.queue.add(item, self.now);
        let line = self.next_bar();
        let stage_change = self.conductor().metres.stage_change;
        let at_line = Forecast { end: line, earliest: self.now, bars: self.coming_bars(), decided: line, stage_change };
        let (at, position) = self.queue.start_of(place, at_line);
        let start = if at <= line { self.position(at) } else { position };
        let mut placement = Placement { start: Some(start), tempo: None, metre: None };
        if place > 0 || self.queue.awaiting_bar().is_none() {
            let conductor = self.conductor();
            placement.start = placement.start.filter(|_| at <= line || !self.has_moving_bars());
            placement.tempo = self.queued_change(&conductor.tempos, &score, place, self.coming_tempo());
            placement.metre = self.queued_change(&conductor.metres, &score, place, self.coming_metre());
        }
        self.arrive(self.now);
        if is_alone { Placement { start: Some(self.first_start(score.pickup)), ..placement } } else { placement }
    }

    /// What the section that waits at `place` opens with, unless that is sure to be in force by then.
    fn queued_change<T: Conducted>(&self, claims: &Claims<T>, score: &Score, place: usize, coming: T) -> Option<T> {
        let counts = |given: &Given<T>| !given.is_superseded_by(claims.stage_change);
        let opening = score.opening::<T>().filter(counts)?.value;
        let closing = |score: &Score| T::given_in(score).last().map(|last| last.1).filter(counts);
        let left = self.queue.before(place).take(LOOKED_BACK).find_map(closing).map_or(coming, |given| given.value);
        (opening != left || place == 0 && opening != coming).then_some(opening)
    }

    pub fn is_queued(&self, name: &Name) -> bool {
        self.queue.has(name, self.now)
    }

    pub fn stop_queued(&mut self, name: &Name) {
        self.queue.stop(name);
        self.arrive(self.now);
    }

    /// Starts or swaps a loop at the next bar line. With no `first_pass`, it has its last good one, or else a rest.
    pub fn set_loop(&mut self, name: &Name, version: V, first_pass: Option<Arc<Score>>) {
        let first_pass = first_pass.or_else(|| self.voice(name).map(|voice| Arc::clone(&voice.last_good)));
        let first_pass = first_pass.unwrap_or_else(|| Arc::new(Score::silence(self.coming_metre().bar(), Pace::Free)));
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
        let line = self.next_bar();
        let serial = voice.latest_serial();
        let Conductor { tempos, metres, .. } = self.conductor();
        let tempo = self.entry_offer(tempos, voice, tempos.said_by(born), line).map(|offer| offer.standing);
        let metre = self.entry_offer(metres, voice, metres.said_by(born), line).map(|offer| offer.standing);
        let setter = |standing: Standing| ((standing, serial), born);
        self.playback.conductor.tempos.setters.extend(tempo.map(setter));
        self.playback.conductor.metres.setters.extend(metre.map(setter));
        if metre.is_some() {
            self.queue.forget_forecast();
        }
    }

    /// Tells how a loop that has just been set will enter, and reports if that leaves it off the bar line.
    pub fn entrance(&mut self, name: &str) -> Entrance {
        let (next_bar, metre) = (self.next_bar(), self.coming_metre());
        let latest = self.voice(name).map(|voice| (voice.latest_score().length, voice.latest_score().pickup));
        let (length, pickup) = latest.unwrap_or_default();
        let Some(voice) = self.voice(name).filter(|voice| voice.has_started()) else {
            return Entrance { swaps: false, at: self.first_start(pickup), length };
        };
        let swaps = !voice.restarts;
        let name = voice.name.clone();
        if voice.has_just_left_the_bar(next_bar, metre) {
            self.playback.troubles.push(Trouble::OffTheBar(name));
        }
        Entrance { swaps, at: self.position(next_bar), length }
    }

    /// Where music that waits for a bar line will start.
    fn first_start(&self, pickup: Time) -> Position {
        let early = self.lines_through(self.now + pickup).next_line(self.now + pickup) - pickup;
        let Some(short) = self.short_bar() else { return self.position(early) };
        let mut bars = *self.bars();
        bars.change(self.next_bar(), short.into());
        if pickup > Time::ZERO && early < self.next_bar() {
            self.position(early)
        } else {
            bars.position(self.next_bar() + short.bar() - pickup)
        }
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
        self.queue = Queue::default();
        self.playback.channel_plan.clear();
        self.playback.conductor.forget_all();
        self.first_counted = None;
        self.silence();
        self.playback.mixer.end_levels(self.now, &mut self.playback.take);
    }

    pub fn panic(&mut self) {
        self.stop();
        self.playback.mixer.hush(self.now, &mut self.playback.take);
    }

    fn silence(&mut self) {
        self.playback.pending_moment = PendingMoment::default();
        self.playback.conductor.drop_offers();
        self.playback.mixer.silence(self.now, &mut self.playback.take);
    }

    /// From the next bar line.
    pub fn set_heard(&mut self, name: &str, heard: bool) {
        if let Some(voice) = self.voice(name) {
            voice.wanted = heard;
        }
    }

    /// From the next bar line.
    pub fn fade(&mut self, name: &str, fade: Fade) {
        if let Some(voice) = self.voice(name) {
            voice.fade(fade);
        }
    }

    /// For before any controller follows one.
    pub fn set_knobs(&mut self, knobs: &Knobs) {
        self.playback.mixer.set_knobs(knobs);
    }

    /// The controllers that follow it are sent now. Tells whether it has moved.
    pub fn turn_knob(&mut self, id: KnobId, value: u8) -> bool {
        let Playback { mixer, pending_moment, take, .. } = &mut self.playback;
        let has_moved = mixer.turn_knob(self.now, (id, value), &mut pending_moment.moment, take);
        self.arrive(self.now);
        has_moved
    }

    pub(super) fn request<T>(&mut self, value: T, guards: bool) -> Offer<T> {
        Offer { rank: self.next_serial(), value, standing: if guards { Standing::Guarded } else { Standing::Plain } }
    }

    /// One that `is_restored`, by an undo, takes back those that still wait. A loop that joins later leaves it as it is,
    /// as it does what a label has set. An undo does not take back what another player has set since.
    pub fn set_tempo(&mut self, tempo: Tempo, at: Time, is_restored: bool) {
        let is_outdated = is_restored && self.conductor().others_change.is_some();
        if !self.is_following() && !is_outdated {
            self.playback.conductor.take_back_tempo();
            let offer = self.request(tempo, is_restored);
            let keeps_earlier = self.rules.labels_start_bars && !is_restored;
            let asked = &mut self.playback.conductor.tempos.asked;
            asked.retain(|earlier| keeps_earlier && earlier.0 < at);
            asked.push((at, offer));
        }
    }

    /// From the next bar line.
    pub fn set_metre(&mut self, metre: Metre, is_restored: bool) {
        self.playback.conductor.metres.asked = vec![(Time::NEVER, self.request(metre, is_restored))];
        self.queue.forget_forecast();
    }

    /// What music inherited before these gives way to them.
    pub fn set_stage_changes(&mut self, changes: StageChanges) {
        let conductor = &mut self.playback.conductor;
        conductor.set_tempo_changes(changes.tempo, conductor.others_change);
        conductor.metres.stage_change = changes.metre;
    }

    /// A top-level tempo or metre has been declared, which is later than what any label has set so far.
    pub fn unguard(&mut self, tempo: bool, metre: bool) {
        if tempo {
            self.playback.conductor.take_back_tempo();
        }
        self.playback.conductor.tempos.is_guarded &= !tempo;
        self.playback.conductor.metres.is_guarded &= !metre;
    }

    /// A loop that is to go on, and whose own settings state a tempo, or a metre.
    pub fn loop_that_writes<T: Conducted>(&self) -> Option<(&Name, T)> {
        self.voices.values().filter(|voice| !self.leaving.contains(&voice.born)).find_map(|voice| {
            let written = voice.latest_score().opening::<T>().filter(|given| !given.is_inherited())?;
            Some((&voice.name, written.value))
        })
    }

    /// Takes the tempo of an outside clock, now. `None` gives the tempo back to the music.
    pub fn follow(&mut self, tempo: Option<Tempo>) {
        self.playback.conductor.is_following = tempo.is_some();
        self.playback.conductor.tempos.asked =
            tempo.map(|tempo| (self.now, self.request(tempo, false))).into_iter().collect();
    }

    pub fn is_following(&self) -> bool {
        self.conductor().is_following
    }

    pub fn song_position(&self) -> Time {
        self.now - self.song_origin
    }

    /// Ends what sounds, and goes on from a position in an outside sequencer's song. The take goes straight on.
    pub fn locate(&mut self, position: Time) {
        let distance = position - self.song_position();
        let now = self.now;
        let (next_bar, number) = (self.next_bar(), self.next_bar_number());
        self.silence();
        let restarts = position == Time::ZERO;
        for voice in self.voices.values_mut() {
            voice.jump((!restarts).then_some(distance), now, next_bar);
        }
        self.queue.jump(distance, now, next_bar);
        self.song_origin = now - position;
        if distance != Time::ZERO || restarts {
            self.playback.conductor.bars.restart_at(self.song_origin);
            self.first_counted = self.first_counted.map(|first| first.min(self.bars().position(now).bar()));
        }
        self.bars_jumped += number - self.next_bar_number();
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
        let plan = &self.playback.channel_plan;
        sections.iter().try_for_each(|requests| plan.find_room(pool.clone(), requests, &changed).map(drop))
    }

    /// Another voice that plays on a channel which it was given, and which `score` states.
    pub fn channel_holder(&self, name: Option<&Name>, score: &Score) -> Option<(&Name, Route)> {
        self.playback.channel_plan.channel_holder(name, score)
    }

    /// Another voice that states a different volume on a channel that `score` shares with it.
    pub fn rival(&self, name: Option<&Name>, score: &Score) -> Option<&Name> {
        self.playback.channel_plan.rival(name, score)
    }

    /// Another voice whose drums differ from those of `score`: in what, and whether both state that.
    pub fn drum_rival(&self, name: Option<&Name>, score: &Score) -> Option<(&Name, SharedValue, bool)> {
        // One warning is all that is wanted, so a huge set need not be searched to its end.
        let voices = self.voices.values().take(if score.drum_values.is_empty() { 0 } else { 64 });
        let others = voices.filter(|voice| Some(&voice.name) != name && !self.leaving.contains(&voice.born));
        let values = others.flat_map(|voice| voice.latest_score().drum_values.iter().map(move |value| (voice, value)));
        let clashes = values.filter_map(|(voice, theirs)| {
            let own = score.drum_values.iter().find(|own| own.differs_from(theirs))?;
            Some((&voice.name, *own, own.is_stated && theirs.is_stated))
        });
        clashes.min_by_key(|clash| !clash.2)
    }

    /// What each loop will play, as far as is known.
    pub fn loop_scores(&self) -> Vec<Arc<Score>> {
        self.voices.values().map(|voice| Arc::clone(voice.latest_score())).collect()
    }

    /// The channel that a new part would get.
    pub fn free_channel(&self) -> Option<Channel> {
        let mut pool = self.playback.channel_plan.pool(self.queue.routes_wanted(self.now));
        pool.assign(ChannelRequest { port: Port::ALL, place: ChannelChoice::Free(0) }).map(|route| route.channel)
    }

    /// The versions and cycles that the voices will ask for next.
    pub fn coming_requests(&self) -> impl Iterator<Item = (&V, i64)> {
        let next_bar = self.next_bar();
        let count = self.coming_count();
        self.voices
            .values()
            .flat_map(move |voice| voice.coming_passes(next_bar, count))
            .map(|(version, cycle, _)| (version, cycle))
    }

    /// The cycle that a pattern loop will have in the next bar.
    pub fn coming_count(&self) -> i64 {
        // Wherever its line falls, that bar has the next number.
        self.count_at(self.bars().next_line(self.now))
    }

    /// That count in the present bar; `None` while no loop has started.
    pub fn present_count(&self) -> Option<i64> {
        self.voices.values().any(Voice::has_started).then(|| self.count_at(self.now))
    }

    /// The next bar line's place among all that there have been, which no jump upsets.
    pub fn next_bar_number(&self) -> i64 {
        self.position(self.next_bar()).bar() + self.bars_jumped
    }

    /// The bar that starts at such a line, as positions count.
    pub fn number_in_song(&self, line: i64) -> i64 {
        line - self.bars_jumped
    }

    /// From the next bar line on, unless some music states another there.
    pub fn metre(&self) -> Metre {
        self.conductor().metres.asked.last().map_or(self.bars().metre(), |asked| asked.1.value)
    }

    pub fn sounding_tempo(&self) -> Tempo {
        self.conductor().tempo
    }

    /// The tempo, counting a `:bpm` that has not acted yet.
    pub fn tempo(&self) -> Tempo {
        self.conductor().tempos.asked.last().map_or(self.sounding_tempo(), |asked| asked.1.value)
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
            level: voice.fader.percents(),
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
