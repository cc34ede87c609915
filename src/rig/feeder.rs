//! Moving the transport just ahead of the wall clock, and cueing its events.

use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;

use super::clock_in::ClockIn;
use super::clock_out::ClockOut;
use super::osc_news::Newsroom;
use super::outlets::Outlets;
use super::shared_beat::{self, SharedBeat};
use super::view_feed::{self, ViewFeed, ViewUpdate};
use crate::base::diagnostic::Result;
use crate::base::locks::lock;
use crate::host::player::{Action, Timeline};
use crate::host::system::{self, Urgency};
use crate::live::session::Notice;
use crate::live::stage::{Patience, Stage, StageTransport};
use crate::music::{Metre, Position, Tempo, Time};
use crate::sequence::score::{Blobs, Message};
use crate::sequence::transport::{Halt, Sharing};
use crate::sound::Kit;

/// How far ahead events are cued. An entry must be made this long before a bar line to make it.
const LOOKAHEAD: Duration = Duration::from_millis(15);
/// An outside clock can change at any pulse, so less is promised.
const FOLLOWING_LOOKAHEAD: Duration = Duration::from_millis(6);
const SCRIPT_LOOKAHEAD: Duration = Duration::from_millis(400);
/// A knob's controller is sent this soon, unless the music has been cued further already.
const KNOB_LOOKAHEAD: Duration = Duration::from_millis(3);

/// From silence, the first note is this far off.
const START_LEAD: Duration = Duration::from_millis(2);
/// A pass that is not ready this long before it is due is late.
const LAST_CALL: Duration = Duration::from_millis(2);
/// After a long stall, the lock is given up this often while catching up.
const LONGEST_TURN: Duration = Duration::from_millis(2);

/// What the session's input is doing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Entries {
    /// More are coming for this moment, so the transport goes no further than the last wait.
    Arriving,
    /// None is ready, so time passes.
    Awaited,
    /// None will come, so the music plays out.
    Over,
}

/// What the transport is doing.
#[derive(Clone, Copy, PartialEq, Eq)]
enum FeederState {
    /// It stands in silence, so it may start again whenever it likes.
    Standing,
    /// It has stood with no entry in sight, so the next one moves it to a bar line.
    Resting,
    Running,
    /// It stands just before a pass that is not ready.
    AwaitingPass,
}

pub struct Feeder {
    pub outlets: Outlets,
    /// `None` while time stands still: at rest, or stopped by an outside clock.
    pub timeline: Option<Timeline>,
    pub clock_in: Option<ClockIn>,
    clock_out: Option<ClockOut>,
    pub link: Option<SharedBeat>,
    newsroom: Newsroom,
    pub wait_until: Time,
    pub entries: Entries,
    pub runs_ahead: bool,
    /// The kits that are to come, with their bar lines.
    pub kits: Vec<(Time, Arc<Kit>)>,
    is_serving_knob: bool,
    motion: FeederState,
    tempo: Tempo,
    /// When the feeder thread must next act.
    alarm: Option<Instant>,
}

/// All that is under the stage's lock.
pub struct TimedStage {
    pub stage: Stage,
    pub notices: Sender<Notice>,
    /// `None` on the virtual clock.
    pub feeder: Option<Feeder>,
    pub view_feed: Option<ViewFeed>,
}

pub fn run(state: &Mutex<TimedStage>) {
    system::go_real_time(Urgency::Feeder);
    loop {
        system::fault_point();
        let mut state = lock(state);
        state.feed();
        let Some(alarm) = state.feeder.as_ref().map(|feeder| feeder.alarm) else { return };
        drop(state);
        match alarm {
            // Even when it is behind, it must let an entry such as `:stop` in.
            Some(alarm) => system::nap(alarm.saturating_duration_since(Instant::now()).max(Duration::from_micros(100))),
            None => thread::park(),
        }
    }
}

impl Feeder {
    pub fn has_clock(&self) -> bool {
        self.clock_in.is_some() || self.link.is_some() || self.clock_out.is_some_and(|clock| clock.has_started)
    }

    pub fn hold_at(&mut self, until: Time) {
        (self.wait_until, self.entries) = (until, Entries::Arriving);
    }

    pub fn finished_at(&self, now: Time, idle: bool) -> Option<Instant> {
        let stopped = self.clock_in.as_ref().is_some_and(ClockIn::was_stopped);
        (idle || stopped).then(|| self.deadline(now))
    }

    /// When the present moment of the transport sounds.
    pub fn deadline(&self, now: Time) -> Instant {
        self.timeline.map_or_else(Instant::now, |timeline| timeline.deadline(now).max(Instant::now()))
    }

    fn lookahead(&self, now: Time) -> Duration {
        match self.entries {
            _ if self.is_serving_knob => KNOB_LOOKAHEAD,
            _ if self.clock_in.is_some() => FOLLOWING_LOOKAHEAD,
            Entries::Arriving if self.runs_ahead && self.wait_until > now => SCRIPT_LOOKAHEAD,
            Entries::Over if self.runs_ahead => SCRIPT_LOOKAHEAD,
            _ => LOOKAHEAD,
        }
    }

    /// Whether the transport stops where the music does.
    fn stops_when_idle(&self, now: Time) -> bool {
        let is_alone = self.clock_in.is_none() && self.clock_out.is_none() && self.link.is_none();
        now >= self.wait_until && (self.entries == Entries::Over || is_alone)
    }

    /// How far the transport may go.
    fn limit(&self, now: Time) -> Time {
        if self.entries == Entries::Arriving || self.wait_until > now { self.wait_until } else { Time::NEVER }
    }

    /// How far it may go in one step. With Link it stops on each bar line, which may have to wait for the session's.
    fn step_limit(&self, transport: &StageTransport) -> Time {
        let line = self.link.as_ref().map(|_| transport.next_bar()).filter(|&line| line > transport.now());
        let beat = self.outlets.has_osc().then(|| Newsroom::step_limit(transport));
        line.into_iter().chain(beat).min().unwrap_or(Time::NEVER)
    }

    /// The transport has changed its tempo.
    fn pivot(&mut self, at: Time, tempo: Tempo) {
        self.tempo = tempo;
        if let Some(timeline) = &mut self.timeline {
            timeline.pivot(at, tempo);
            self.link.iter_mut().for_each(|link| link.lead(timeline, Instant::now(), self.outlets.delay()));
        }
    }

    /// The transport has reached its limit, or the end of the music.
    fn halt(&mut self, idle: bool) {
        self.motion = match (self.motion, self.entries) {
            (motion, _) if !idle || self.has_clock() => motion,
            (FeederState::Resting, _) | (_, Entries::Awaited | Entries::Over) => FeederState::Resting,
            (_, Entries::Arriving) => FeederState::Standing,
        };
    }

    /// Out of silence, the timeline starts afresh.
    fn set_off(&mut self, now: Time, wall: Instant) {
        if let FeederState::Standing | FeederState::Resting = self.motion {
            self.motion = FeederState::Running;
            if self.clock_in.is_none() {
                let wall = self.timeline.map_or(wall, |timeline| timeline.deadline(now)).max(wall + START_LEAD);
                self.timeline = Some(Timeline { beat: now, wall, tempo: self.tempo });
            }
        }
    }

    fn due(&self, at: Time) -> Instant {
        self.timeline.map_or_else(Instant::now, |timeline| timeline.deadline(at))
    }

    /// Cues the pulses before `until`.
    fn send_pulses(&mut self, until: Time, metre: Metre) {
        if let Some((clock, timeline)) = self.clock_out.as_mut().zip(self.timeline) {
            clock.send(until, &timeline, metre, &mut self.outlets);
        }
    }

    /// The outside clock has stopped or jumped, and so do those that follow ours.
    pub fn relocate_followers(&mut self, now: Time, position: Time) {
        if let Some(clock) = &mut self.clock_out {
            clock.relocate(now, position);
            self.outlets.broadcast(self.deadline(now), &Action::StopClock);
        }
    }
}

impl TimedStage {
    pub(super) fn start_feeding(&mut self, clock_out: bool, clock_in: bool) {
        let tempo = self.stage.transport.sounding_tempo();
        self.stage.transport.discard_fresh();
        self.feeder = Some(Feeder {
            outlets: Outlets::at(tempo),
            timeline: None,
            clock_in: clock_in.then(|| ClockIn::new(self.stage.transport.tempo())),
            clock_out: clock_out.then(|| ClockOut::starting_at(self.stage.transport.next_bar())),
            link: None,
            newsroom: Newsroom::default(),
            wait_until: Time::ZERO,
            entries: Entries::Arriving,
            runs_ahead: false,
            kits: Vec::new(),
            is_serving_knob: false,
            motion: FeederState::Standing,
            tempo,
            alarm: None,
        });
        self.stage.follow(clock_in.then(|| self.stage.transport.tempo()));
        self.stage.share(Sharing::Off);
    }

    /// Gives the bar line at which the clock starts, if it was off.
    pub(super) fn send_clock(&mut self, on: bool) -> Option<Position> {
        let feeder = self.feeder.as_mut()?;
        let bar = self.stage.transport.next_bar();
        if on == feeder.clock_out.is_some() {
            return None;
        }
        feeder.clock_out = on.then(|| ClockOut::starting_at(bar));
        feeder.outlets.broadcast(feeder.deadline(self.stage.transport.now()), &Action::StopClock);
        on.then(|| self.stage.transport.position(bar))
    }

    /// At rest the transport belongs on the next bar line. It moves there only now, with an entry, so that a
    /// take saved at rest ends with its music.
    pub(super) fn end_rest(&mut self) {
        let Some(feeder) = self.feeder.as_mut().filter(|feeder| feeder.motion == FeederState::Resting) else { return };
        let (rested_at, bar) = (self.stage.transport.now(), self.stage.transport.next_bar());
        self.stage.advance(bar, false);
        self.stage.transport.discard_fresh();
        (feeder.motion, feeder.tempo) = (FeederState::Standing, self.stage.transport.sounding_tempo());
        feeder.outlets.send(Instant::now(), Message::Tempo(feeder.tempo), &Blobs::default());
        feeder.timeline =
            feeder.timeline.map(|old| Timeline { beat: bar, wall: old.deadline(rested_at), tempo: feeder.tempo });
    }

    /// Brings the transport up to the present, cues its events, and sets the feeder's alarm.
    pub(super) fn feed(&mut self) {
        if let Some(mut feeder) = self.feeder.take() {
            self.feed_with(&mut feeder);
            self.feeder = Some(feeder);
        }
        while let Some(warning) = self.stage.next_warning() {
            self.notices.send(Notice::Say(warning)).ok();
        }
    }

    /// Goes to the present and no further, so that what a knob `turn`s there is heard soon. That is told whether a
    /// pass is awaited.
    pub(super) fn at_the_present<T>(&mut self, turn: impl FnOnce(&mut Stage, bool) -> T) -> T {
        self.feeder.iter_mut().for_each(|feeder| feeder.is_serving_knob = true);
        self.feed();
        let result = turn(&mut self.stage, self.feeder.iter().any(|feeder| feeder.motion == FeederState::AwaitingPass));
        self.feeder.iter_mut().for_each(|feeder| feeder.is_serving_knob = false);
        if let Some(mut feeder) = self.feeder.take() {
            self.cue_events(&mut feeder);
            feeder.outlets.flush();
            self.feeder = Some(feeder);
        }
        self.notices.send(Notice::Wake).ok();
        result
    }

    pub(super) fn wait_virtually(&mut self, until: Time) -> Result<()> {
        match &self.view_feed {
            Some(view_feed) => view_feed.watch_wait(&mut self.stage, until),
            None => self.stage.wait_virtually(until, |_| {}),
        }
    }

    pub(super) fn show_virtual_present(&mut self) {
        if let (Some(view_feed), None) = (&mut self.view_feed, &self.feeder) {
            let transport = &mut self.stage.transport;
            let motion = view_feed::Playhead::Still(transport.now(), transport.coming_tempo());
            view_feed.send_fresh(transport);
            view_feed.update(Instant::now(), &mut self.stage, motion);
        }
    }

    fn feed_with(&mut self, feeder: &mut Feeder) {
        let wall = Instant::now();
        let before = (self.stage.transport.now(), self.stage.is_at_rest(), self.stage.fresh_log().len());
        // Knobs stand still while a pass is awaited, or one that keeps turning would keep it stale.
        if feeder.motion != FeederState::AwaitingPass {
            self.stage.latch_knobs();
        }

        self.cue_events(feeder);
        feeder.alarm = self.run_ahead(feeder, wall);
        if let Some(silence) = feeder.clock_in.as_mut().and_then(|clock| clock.watch(wall, &self.notices)) {
            feeder.alarm = feeder.alarm.into_iter().chain([silence]).min();
        }
        if feeder.link.is_some() {
            feeder.alarm = feeder.alarm.into_iter().chain([wall + shared_beat::LOOK]).min();
        }
        if !feeder.outlets.flush() {
            feeder.alarm = Some(wall + Duration::from_millis(1));
        }
        if feeder.motion != FeederState::AwaitingPass {
            self.stage.order_passes();
        }
        let wait_is_over = before.0 < feeder.wait_until && feeder.wait_until <= self.stage.transport.now();
        if wait_is_over {
            self.stage.log_at(feeder.wait_until, "");
        }
        let cue_is_due = self.stage.cue_time(true) <= self.stage.transport.now();
        if wait_is_over || cue_is_due || (self.stage.is_at_rest(), self.stage.fresh_log().len()) != (before.1, before.2)
        {
            self.notices.send(Notice::Wake).ok();
        }
        self.update_view(feeder);
    }

    fn update_view(&mut self, feeder: &Feeder) {
        let Some(view_feed) = &mut self.view_feed else { return };
        let now = self.stage.transport.now();
        let delay = feeder.outlets.delay();
        let is_moving = !self.stage.is_at_rest() || feeder.has_clock() || feeder.wait_until > now;
        let motion = match feeder.timeline.filter(|_| is_moving) {
            Some(timeline) => view_feed::Playhead::Moving(Timeline { wall: timeline.wall + delay, ..timeline }),
            None => view_feed::Playhead::Still(now, self.stage.transport.coming_tempo()),
        };
        view_feed.update(feeder.deadline(now) + delay, &mut self.stage, motion);
    }

    /// Gives the time at which there will be more to do.
    fn run_ahead(&mut self, feeder: &mut Feeder, wall: Instant) -> Option<Instant> {
        loop {
            let (now, idle) = (self.stage.transport.now(), self.stage.is_at_rest());
            let limit = feeder.limit(now).min(self.stage.cue_limit());
            let stops_when_idle = feeder.stops_when_idle(now) && self.stage.agenda().cues.is_empty();
            if now >= limit || idle && stops_when_idle {
                feeder.halt(idle);
                return None;
            }
            feeder.set_off(now, wall);
            self.follow_link(feeder, wall);
            let timeline = feeder.timeline?;
            let lookahead = feeder.lookahead(now);
            let horizon = timeline.position(wall + lookahead).round_up(Time::TICK);
            let next = self.stage.transport.next_instant();
            if horizon <= now {
                let pulse = feeder.clock_out.map_or(Time::NEVER, |clock| clock.next_pulse);
                let cue = Some(self.stage.cue_time(true)).filter(|&cue| cue > now).unwrap_or(Time::NEVER);
                let beat = feeder.outlets.has_osc().then(|| self.stage.transport.bars().next_beat(now));
                let due = next.min(pulse).min(limit).min(cue).min(beat.unwrap_or(Time::NEVER));
                return (due != Time::NEVER).then(|| timeline.deadline(due).checked_sub(lookahead).unwrap_or(wall));
            } else if wall.elapsed() > LONGEST_TURN {
                return Some(wall);
            }
            // One instant at a time, since each may change the tempo.
            let step = feeder.step_limit(&self.stage.transport);
            let until = horizon.min(limit).min(step).min((next + Time::SMALLEST).round_up(Time::TICK));
            self.stage.set_patience(Patience::After(timeline.position(wall + LAST_CALL)));
            let halt = self.stage.advance(until, stops_when_idle);
            self.cue_events(feeder);
            feeder.motion = if halt == Halt::PassNotReady { FeederState::AwaitingPass } else { FeederState::Running };
            if feeder.motion == FeederState::AwaitingPass {
                return feeder.timeline?.deadline(self.stage.transport.now()).checked_sub(LAST_CALL);
            }
        }
    }

    fn cue_events(&mut self, feeder: &mut Feeder) {
        let (now, metre) = (self.stage.transport.now(), self.stage.transport.bars().metre());
        while feeder.kits.first().is_some_and(|next| next.0 <= now) {
            let (line, kit) = feeder.kits.remove(0);
            feeder.outlets.change_kit(feeder.due(line), &kit);
        }
        let has_osc = feeder.outlets.has_osc();
        let (events, blobs) = self.stage.transport.fresh_events();
        for event in events {
            if event.at < now {
                feeder.send_pulses(event.at + Time::SMALLEST, metre);
            }
            let due = feeder.due(event.at);
            if let (Message::Tempo(tempo), None) = (event.message, &feeder.clock_in) {
                feeder.pivot(event.at, tempo);
            }
            feeder.outlets.send(due, event.message, blobs);
            if has_osc {
                feeder.newsroom.note(due, event, blobs);
            }
        }
        if has_osc {
            feeder.newsroom.tell(&self.stage.transport, feeder.timeline, &feeder.outlets);
        }
        for light in self.stage.transport.fresh_lights() {
            if let Some(view_feed) = &self.view_feed {
                view_feed.send(feeder.due(light.at) + feeder.outlets.delay(), ViewUpdate::Light(light));
            }
        }
        feeder.send_pulses(now, metre);
    }
}
