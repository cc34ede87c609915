//! The stage, shared between threads. Its clock is virtual until something is opened; from then on a feeder thread moves
//! it a few milliseconds ahead of the players. Nothing slow is ever done under this module's lock.

use std::ops::{Deref, DerefMut};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::{JoinHandle, Thread};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};

use super::clock_in::InputId;
use super::feeder::{self, Entries, Feeder, TimedStage};
use super::layout_thread::LayoutThread;
use super::outlets::Outlets;
use super::pass_thread::PassThread;
use super::preloader::Preloader;
use super::view_feed::{self, ViewState, ViewUpdate};
use crate::base::cancel::Cancel;
use crate::base::diagnostic::Result;
use crate::base::locks::lock;
use crate::base::source::Source;
use crate::host::input::{Gesture, Unheeded};
use crate::host::link::Ensemble;
use crate::host::system;
use crate::live::session::{Clock, HeldStage, Notice, Purpose, command_for};
use crate::live::stage::{Stage, StageTransport, StagedVersion};
use crate::music::{Position, Time};
use crate::sequence::score::Wire;
use crate::sound::Kit;

/// Orders are dropped while a busy session has this many notices to read.
const MOST_NOTICES: usize = 10_000;

pub struct StageClock {
    state: Arc<Mutex<TimedStage>>,
    feeder: Mutex<Option<JoinHandle<()>>>,
    /// What other threads tell the session, and where that arrives.
    pub(super) notices: Sender<Notice>,
    pub inbox: Receiver<Notice>,
    pub(super) preloader: Arc<Preloader>,
    began: Instant,
}

/// The stage at the present moment. Letting go feeds the players whatever has come of it.
struct Present<'a> {
    state: MutexGuard<'a, TimedStage>,
    /// After the lock, so that the feeder finds that free.
    waker: Option<Waker>,
}

struct Waker(Option<Thread>);

impl Drop for Waker {
    fn drop(&mut self) {
        self.0.iter().for_each(Thread::unpark);
    }
}

impl Drop for Present<'_> {
    fn drop(&mut self) {
        if self.waker.is_some() && !std::thread::panicking() {
            self.state.feed();
            self.state.show_virtual_present();
        }
    }
}

impl Deref for Present<'_> {
    type Target = Stage;

    fn deref(&self) -> &Stage {
        &self.state.stage
    }
}

impl DerefMut for Present<'_> {
    fn deref_mut(&mut self) -> &mut Stage {
        &mut self.state.stage
    }
}

impl Clock for StageClock {
    fn stage(&self, purpose: Purpose) -> HeldStage<'_> {
        Box::new(self.hold(purpose))
    }

    fn wait(&self, length: Time) -> Result<()> {
        let state = &mut *self.hold(Purpose::Entry).state;
        let until = (state.stage.transport.now() + length).within_limit()?;
        match &mut state.feeder {
            Some(feeder) => feeder.hold_at(until),
            None => state.wait_virtually(until)?,
        }
        Ok(())
    }

    fn wait_until(&self, until: Time) {
        self.with_feeder(|feeder| feeder.hold_at(until));
    }

    fn notice(&self) -> Option<Notice> {
        self.inbox.try_recv().ok()
    }

    fn await_notice(&self) -> Option<Notice> {
        self.inbox.recv().ok()
    }

    fn is_real_time(&self) -> bool {
        self.is_live()
    }

    fn elapsed(&self) -> Duration {
        self.began.elapsed()
    }

    fn is_waiting(&self) -> bool {
        let state = lock(&self.state);
        state.feeder.as_ref().is_some_and(|feeder| feeder.wait_until > state.stage.transport.now())
    }

    fn abandon_wait(&self) {
        self.with_feeder(|feeder| feeder.wait_until = Time::ZERO);
    }

    fn allow_running_ahead(&self, allowed: bool) {
        self.with_feeder(|feeder| feeder.runs_ahead = allowed);
    }

    fn start_passes(&self, version: &Arc<StagedVersion>) -> Result<()> {
        self.feeder_thread().map_or(Ok(()), |feeder| PassThread::start(version, feeder, Arc::clone(&self.preloader)))
    }
}

impl StageClock {
    pub fn new(cancel: Cancel) -> Arc<StageClock> {
        let (notices, inbox) = crossbeam_channel::unbounded();
        let state = TimedStage { stage: Stage::new(cancel), notices: notices.clone(), feeder: None, view_feed: None };
        let preloader = Arc::new(Preloader::new(notices.clone()));
        Arc::new(StageClock {
            state: Arc::new(Mutex::new(state)),
            feeder: Mutex::default(),
            notices,
            inbox,
            preloader,
            began: Instant::now(),
        })
    }

    fn feeder_thread(&self) -> Option<Thread> {
        lock(&self.feeder).as_ref().map(|feeder| feeder.thread().clone())
    }

    fn hold(&self, purpose: Purpose) -> Present<'_> {
        let waker = (purpose != Purpose::Glance).then(|| Waker(self.feeder_thread()));
        let mut state = lock(&self.state);
        if purpose != Purpose::Glance {
            state.feed();
        }
        if purpose == Purpose::Entry {
            state.end_rest();
            state.view_feed.iter_mut().for_each(|view_feed| view_feed.note_entry());
        }
        Present { state, waker }
    }

    fn with_feeder(&self, change: impl FnOnce(&mut Feeder)) {
        self.hold(Purpose::Present).state.feeder.as_mut().map(change);
    }

    /// Goes over to the wall clock, from wherever the transport is.
    pub(super) fn go_live(&self, clock_out: bool, clock_in: bool) -> Result<()> {
        let state = Arc::clone(&self.state);
        lock(&state).start_feeding(clock_out, clock_in);
        *lock(&self.feeder) = Some(system::spawn("feeder", move || feeder::run(&state))?);
        if let Some(feeder) = self.feeder_thread() {
            let layouts = Box::new(LayoutThread::start(feeder)?);
            self.hold(Purpose::Glance).set_layout_maker(layouts);
        }
        let held = self.hold(Purpose::Present);
        let versions: Vec<_> = held.transport.coming_requests().map(|request| Arc::clone(request.0)).collect();
        drop(held);
        versions.iter().try_for_each(|version| self.start_passes(version))
    }

    pub(super) fn is_live(&self) -> bool {
        self.feeder_thread().is_some()
    }

    /// Gives the bar line at which the clock starts, if it was off.
    pub(super) fn send_clock(&self, on: bool) -> Option<Position> {
        self.hold(if on { Purpose::Entry } else { Purpose::Present }).state.send_clock(on)
    }

    /// Gives the bar line at which it comes in, as a time and in words.
    pub(super) fn change_kit(&self, kit: &Arc<Kit>) -> (Time, Position) {
        let mut held = self.hold(Purpose::Entry);
        let line = held.transport.next_bar();
        if let Some(feeder) = &mut held.state.feeder {
            feeder.kits.push((line, Arc::clone(kit)));
        }
        (line, held.transport.position(line))
    }

    /// Input is ready. In silence, or at the end of a wait, time now stands still until it has all been entered.
    /// Music that is running freely is never held, so that a slow entry cannot stop it.
    pub(super) fn input_ready(&self) {
        let mut held = self.hold(Purpose::Present);
        let (now, idle) = (held.transport.now(), held.is_at_rest());
        let stands = |feeder: &&mut Feeder| feeder.wait_until > now || idle && !feeder.has_clock();
        if let Some(feeder) = held.state.feeder.as_mut().filter(stands) {
            feeder.entries = Entries::Arriving;
        }
    }

    pub(super) fn input_exhausted(&self) {
        self.with_feeder(|feeder| feeder.entries = Entries::Awaited);
    }

    /// The end of input: see [`Stage::finish`].
    pub fn finish(&self) {
        let mut held = self.hold(Purpose::Present);
        held.finish();
        if let Some(feeder) = &mut held.state.feeder {
            feeder.entries = Entries::Over;
        }
    }

    /// Once the music is over: when its last event is due.
    pub fn finished_at(&self) -> Option<Instant> {
        let mut held = self.hold(Purpose::Glance);
        let (now, idle) = (held.transport.now(), held.is_at_rest());
        held.state.feeder.as_ref().map_or(Some(Instant::now()), |feeder| feeder.finished_at(now, idle))
    }

    /// For leaving at once: a synth that a fade has turned down would stay so. Tells whether there was one.
    pub(super) fn end_levels(&self) -> bool {
        let mut held = self.hold(Purpose::Present);
        let is_needed = held.transport.mixer().is_turned_down() && held.state.feeder.is_some();
        if is_needed {
            held.transport.stop();
        }
        is_needed
    }

    /// When the transport's present moment sounds.
    pub(super) fn present(&self) -> Instant {
        self.with_outlets(|_, _, due| due).unwrap_or_else(Instant::now)
    }

    /// Gives the outlets to `work`, with the wall time of the present moment.
    pub(super) fn with_outlets<T>(&self, work: impl FnOnce(&mut Outlets, &StageTransport, Instant) -> T) -> Option<T> {
        let TimedStage { stage, feeder, .. } = &mut *self.hold(Purpose::Present).state;
        let feeder = feeder.as_mut()?;
        let due = feeder.deadline(stage.transport.now());
        Some(work(&mut feeder.outlets, &stage.transport, due))
    }

    /// With `None`, it leaves the session.
    pub(super) fn set_link(&self, ensemble: Option<Box<dyn Ensemble>>) {
        let old = self.hold(Purpose::Entry).state.set_link(ensemble);
        drop(old);
    }

    pub(super) fn clock_source(&self) -> Option<InputId> {
        lock(&self.state).feeder.as_ref()?.clock_in.as_ref()?.source
    }

    /// If the input that sent the clock is no longer open, the next to send one takes its place.
    pub(super) fn keep_clock_source(&self, is_open: impl Fn(InputId) -> bool) {
        self.with_feeder(|feeder| {
            feeder.clock_in.iter_mut().for_each(|clock| clock.source = clock.source.filter(|&own| is_open(own)))
        });
    }

    /// An OSC input's way to the stage and the session.
    pub(super) fn remote(&self) -> impl Fn(Gesture) -> Result<(), Unheeded> + Send + 'static {
        let (state, feeder, notices) = (Arc::downgrade(&self.state), self.feeder_thread(), self.notices.clone());

        move |gesture| {
            match gesture {
                Gesture::Turn(id, value) => {
                    state.upgrade().iter().for_each(|state| lock(state).turn_remote_knob(id, value));
                    feeder.iter().for_each(Thread::unpark);
                }
                Gesture::Order(order) if command_for(&order).is_none() => return Err(Unheeded::Malformed),
                Gesture::Order(_) if notices.len() >= MOST_NOTICES => return Err(Unheeded::TooMany),
                Gesture::Order(order) => _ = notices.send(Notice::Order(order)),
            }
            Ok(())
        }
    }

    /// A MIDI input's way to the stage.
    pub(super) fn listener(&self, input: InputId) -> impl Fn(Instant, Wire) + Send + 'static {
        let state = Arc::downgrade(&self.state);
        let feeder = self.feeder_thread();
        move |arrival, wire| {
            if state.upgrade().is_some_and(|state| lock(&state).hear(input, arrival, wire)) {
                feeder.iter().for_each(Thread::unpark);
            }
        }
    }

    /// There is one view at most. `texts` are those that there are so far.
    pub(super) fn admit(&self, texts: &[Arc<Source>]) -> ViewState {
        let (view_feed, view_state) = view_feed::admit(texts);
        let state = &mut *self.hold(Purpose::Present).state;
        if state.feeder.is_none() {
            state.stage.transport.discard_fresh();
        }
        view_feed.switch_all(&state.stage.transport, true);
        state.view_feed = Some(view_feed);
        view_state
    }

    pub(super) fn dismiss(&self) {
        lock(&self.state).view_feed = None;
    }

    pub(super) fn show_texts(&self, texts: &[Arc<Source>]) {
        if let Some(view_feed) = &lock(&self.state).view_feed {
            for text in texts {
                view_feed.send(Instant::now(), ViewUpdate::Text(Arc::clone(text)));
            }
        }
    }

    /// Ends the playing: at `due`, after what is cued, or else at once.
    pub fn close(&self, due: Option<Instant>) {
        self.dismiss();
        let feeder = lock(&self.state).feeder.take();
        if let Some(thread) = lock(&self.feeder).take() {
            thread.thread().unpark();
            thread.join().ok();
        }
        if let Some((feeder, due)) = feeder.zip(due) {
            feeder.outlets.close_at(due);
            std::thread::sleep(due.saturating_duration_since(Instant::now()).min(Duration::from_secs(1)));
        }
    }
}

impl Drop for StageClock {
    fn drop(&mut self) {
        self.close(None);
    }
}
