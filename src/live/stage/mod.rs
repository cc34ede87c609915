//! The transport in time. On the virtual clock it moves only in `:wait`. On the wall clock a feeder thread moves
//! it a few milliseconds ahead of the players. Nothing slow is ever done under this module's lock.

mod audience;
mod clock_out;
mod feeder;
mod kitchen;

mod listening;
mod outlets;
mod supply;

use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use audience::{Audience, Sign};
pub use audience::{Motion, ShownLoop, Spectator};
use crossbeam_channel::Sender;
use feeder::{Entries, Feeder};
use kitchen::Kitchen;
pub use listening::Listener;
pub use outlets::{Outlet, Outlets};
use supply::Supply;

use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Source;
use crate::host::system::{self, lock};
use crate::language::eval::Knobs;
use crate::live::core::{Outlook, Version};
use crate::music::{Name, Position, Time};
use crate::sequence::score::{Recording, Wire, too_many_parts};
use crate::sequence::transport::{Halt, Trouble};
use crate::sound::Kit;

pub type Transport = crate::sequence::transport::Transport<Arc<Kitchen>>;

const SEEN: Time = Time::beats(64);

/// What other threads tell the session.
pub enum Notice {
    Say(Diagnostic),
    /// A wait is over, the music has ended, or there are lines for the journal.
    Wake,
    FileChanged,
    Interrupt,
}

struct State {
    transport: Transport,
    supply: Supply,
    notices: Sender<Notice>,
    /// `None` on the virtual clock.
    feeder: Option<Feeder>,
    /// The controllers as the input last sent them.
    knobs: Knobs,
    /// What is played in, while `:record` listens.
    played: Option<Vec<(Time, Wire)>>,
    take_was_full: bool,
    audience: Option<Audience>,
}

pub struct Stage {
    state: Arc<Mutex<State>>,
    thread: Option<JoinHandle<()>>,
}

impl State {
    fn say(&self, diagnostic: Diagnostic) {
        self.notices.send(Notice::Say(diagnostic)).ok();
    }

    /// Reports what the transport has had to put up with.
    fn report(&mut self) {
        for trouble in self.transport.drain_troubles() {
            self.say(match trouble {
                Trouble::Unseated(name) => too_many_parts().survived(&format!("some of {name} is silent")),
                Trouble::OffTheBar(name) => Diagnostic::warning(format!(
                    "the loop `{name}` is whole bars long, but goes round off the bar line"
                ))
                .hint(format!("`:sync {name}` starts it afresh on the next one")),
            });
        }
        if self.transport.take_is_full() && !std::mem::replace(&mut self.take_was_full, true) {
            self.say(Diagnostic::warning("the take has reached its limit of 40 million events, and ends here"));
        }
    }

    fn show_virtual_present(&mut self) {
        if let (Some(audience), None) = (&mut self.audience, &self.feeder) {
            let motion = Motion::Still(self.transport.now(), self.transport.coming_tempo());
            audience.send_fresh(&mut self.transport);
            audience.update(Instant::now(), &mut self.transport, motion);
        }
    }

    /// An audience sees only the end of a long wait.
    fn wait_virtually(&mut self, length: Time) -> Result<()> {
        let until = self.transport.now() + length;
        self.supply.begin_stretch();
        if let Some(audience) = self.audience.take_if(|_| length > SEEN) {
            audience.switch_all(&self.transport, false);
            let waited = self.advance_virtually(until - SEEN);
            self.audience.insert(audience).switch_all(&self.transport, true);
            waited?;
        }
        self.advance_virtually(until)
    }

    fn advance_virtually(&mut self, until: Time) -> Result<()> {
        while self.transport.now() < until {
            // In slices, so that the events that nobody plays do not pile up.
            let slice = until.min(self.transport.next_instant() + Time::beats(4));
            let halt = self.transport.advance(slice, false, &mut self.supply);
            if let Some(audience) = &self.audience {
                audience.send_fresh(&mut self.transport);
            }
            self.transport.discard_fresh();
            self.report();
            if halt == Halt::PassNotReady || self.transport.take_is_full() {
                self.supply.check()?;
                return Err(Diagnostic::over_limit("40 million events in the take"));
            }
        }
        Ok(())
    }
}

impl Stage {
    /// On the virtual clock.
    pub fn new(notices: Sender<Notice>, cancel: Cancel) -> Stage {
        let (transport, supply) = (Transport::default(), Supply::new(Some(notices.clone()), cancel));
        let state = State {
            transport,
            supply,
            notices,
            feeder: None,
            knobs: Knobs::default(),
            played: None,
            take_was_full: false,
            audience: None,
        };
        Stage { state: Arc::new(Mutex::new(state)), thread: None }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    /// Goes over to the wall clock, from wherever the transport is.
    pub fn go_live(&mut self, clock_out: bool, clock_in: bool) -> Result<()> {
        let state = Arc::clone(&self.state);
        self.state().start_feeding(clock_out, clock_in);
        self.thread = Some(system::spawn("feeder", move || feeder::run(&state))?);
        let kitchens: Vec<_> =
            self.read(|transport| transport.coming_requests().map(|request| Arc::clone(request.0)).collect());
        kitchens.iter().try_for_each(|kitchen| self.start_work(kitchen))
    }

    pub fn is_live(&self) -> bool {
        self.thread.is_some()
    }

    pub fn open_kitchen(&self, version: &Arc<Version>) -> Result<Arc<Kitchen>> {
        let kitchen = Kitchen::new(Arc::clone(version));
        self.start_work(&kitchen).map(|()| kitchen)
    }

    fn start_work(&self, kitchen: &Kitchen) -> Result<()> {
        self.thread.as_ref().map_or(Ok(()), |feeder| kitchen.start_work(feeder.thread().clone()))
    }

    /// Runs `work` at the present moment, and feeds the players whatever comes of it.
    fn at_present<T>(&self, work: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.state();
        state.feed();
        let result = work(&mut state);
        state.feed();
        state.show_virtual_present();
        drop(state);
        if let Some(feeder) = &self.thread {
            feeder.thread().unpark();
        }
        result
    }

    pub fn read<T>(&self, read: impl FnOnce(&mut Transport) -> T) -> T {
        self.at_present(|state| read(&mut state.transport))
    }

    /// Makes an entry's change, and if it gives something writes `lines` for the journal at that same moment.
    /// `knobs` are the controllers that the entry was evaluated with, and a bit for each that it read.
    pub fn act<T>(
        &self,
        lines: &str,
        knobs: Option<(Knobs, u128)>,
        change: impl FnOnce(&mut Transport) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        self.at_present(|state| {
            state.end_rest();
            let now = state.transport.now();
            let Some(result) = change(&mut state.transport)? else { return Ok(None) };
            if let Some((knobs, which)) = knobs {
                state.supply.log.write_knobs(now, &knobs, which);
            }
            state.supply.log.write(now, lines);
            state.report();
            if let Some(audience) = &mut state.audience {
                audience.note_entry();
            }
            Ok(Some(result))
        })
    }

    /// Writes `lines` for the journal, at the present moment.
    pub fn log(&self, lines: &str) {
        self.at_present(|state| state.supply.log.write(state.transport.now(), lines));
    }

    /// Gives the bar line at which the clock starts, if it was off.
    pub fn send_clock(&self, on: bool) -> Option<Position> {
        self.at_present(|state| state.send_clock(on))
    }

    /// Gives the bar line at which it comes in, as a time and in words.
    pub fn change_kit(&self, kit: &Arc<Kit>) -> (Time, Position) {
        self.at_present(|state| {
            state.end_rest();
            let line = state.transport.next_bar();
            if let Some(feeder) = &mut state.feeder {
                feeder.kits.push((line, Arc::clone(kit)));
            }
            (line, state.transport.bars().position(line))
        })
    }

    /// On the wall clock this only sets the time that [`Stage::is_waiting`] looks for.
    pub fn wait(&self, length: Time) -> Result<()> {
        self.at_present(|state| {
            state.end_rest();
            let until = (state.transport.now() + length).within_limit()?;
            match &mut state.feeder {
                Some(feeder) => feeder.hold_at(until),
                None => {
                    let waited = state.wait_virtually(length);
                    // The journal must have the wait, even if no entry follows it.
                    state.supply.log.write(state.transport.now(), "");
                    waited?;
                }
            }
            Ok(())
        })
    }

    pub fn is_waiting(&self) -> bool {
        let state = self.state();
        state.feeder.as_ref().is_some_and(|feeder| feeder.wait_until > state.transport.now())
    }

    pub fn abandon_wait(&self) {
        self.with_feeder(|feeder| feeder.wait_until = Time::ZERO);
    }

    fn with_feeder(&self, change: impl FnOnce(&mut Feeder)) {
        self.at_present(|state| state.feeder.as_mut().map(change));
    }

    /// Input is ready. In silence, or at the end of a wait, time now stands still until it has all been entered.
    /// Music that is running freely is never held, so that a slow entry cannot stop it.
    pub fn input_ready(&self) {
        self.at_present(|state| {
            let (now, idle) = (state.transport.now(), state.transport.is_idle());
            if let Some(feeder) =
                state.feeder.as_mut().filter(|feeder| feeder.wait_until > now || idle && !feeder.has_clock())
            {
                feeder.entries = Entries::Arriving;
            }
        });
    }

    pub fn input_exhausted(&self) {
        self.with_feeder(|feeder| feeder.entries = Entries::Awaited);
    }

    /// During a wait nothing new can come, so the feeder may work far ahead, and leave time for the next entries.
    pub fn allow_running_ahead(&self, allowed: bool) {
        self.with_feeder(|feeder| feeder.runs_ahead = allowed);
    }

    /// The end of input: see [`Transport::finish`].
    pub fn finish(&self) {
        self.at_present(|state| {
            state.supply.log.closed = true;
            state.transport.finish();
            if let Some(feeder) = &mut state.feeder {
                feeder.entries = Entries::Over;
            }
        });
    }

    /// Once the music is over: when its last event is due.
    pub fn finished_at(&self) -> Option<Instant> {
        let mut state = self.state();
        let (now, idle) = (state.transport.now(), state.transport.is_idle());
        state.feeder.as_ref().map_or(Some(Instant::now()), |feeder| feeder.finished_at(now, idle))
    }

    /// When the transport's present moment sounds.
    pub fn present(&self) -> Instant {
        self.with_outlets(|_, _, due| due).unwrap_or_else(Instant::now)
    }

    /// The take, run on as if nothing more were typed. The music is held up only while the transport is copied.
    pub fn take(&self) -> Result<Recording> {
        let (transport, mut supply) = self.at_present(|state| {
            let (now, knobs) = (state.transport.now(), state.supply.knobs);
            state.supply.log.write_knobs(now, &knobs, u128::MAX);
            state.supply.log.write(now, "");
            (state.transport.clone(), state.supply.for_rehearsal())
        });
        transport.into_take(&mut supply).ok_or_else(|| supply.check().err().unwrap_or_else(Diagnostic::interrupted))
    }

    /// There is one spectator at most. `texts` are those that there are so far.
    pub fn admit(&self, texts: &[Arc<Source>]) -> Spectator {
        let (audience, mut spectator) = audience::admit();
        for text in texts {
            spectator.sources.follow(Arc::clone(text));
        }
        self.at_present(|state| {
            if state.feeder.is_none() {
                state.transport.discard_fresh();
            }
            audience.switch_all(&state.transport, true);
            state.audience = Some(audience);
        });
        spectator
    }

    pub fn dismiss(&self) {
        self.state().audience = None;
    }

    pub fn show_texts(&self, texts: &[Arc<Source>]) {
        if let Some(audience) = &self.state().audience {
            for text in texts {
                audience.send(Instant::now(), Sign::Text(Arc::clone(text)));
            }
        }
    }

    pub fn outlook(&self) -> Outlook {
        Outlook::of(&self.state().transport)
    }

    pub fn knobs(&self) -> Knobs {
        self.state().knobs
    }

    pub fn set_knob(&self, number: usize, value: u8) {
        self.at_present(|state| {
            (state.knobs.0[number], state.supply.knobs.0[number]) = (value, value);
            state.supply.log.write_knobs(state.transport.now(), &state.knobs, 1 << number);
        });
    }

    pub fn mark_late(&self, name: Name) {
        self.at_present(|state| state.supply.late.push((name, state.transport.now())));
    }

    /// The journal's new lines.
    pub fn drain_log(&self) -> String {
        std::mem::take(&mut self.state().supply.log.text)
    }

    /// Gives the outlets to `work`, with the wall time of the present moment.
    pub fn with_outlets<T>(&self, work: impl FnOnce(&mut Outlets, &Transport, Instant) -> T) -> Option<T> {
        self.at_present(|state| {
            let feeder = state.feeder.as_mut()?;
            let due = feeder.deadline(state.transport.now());
            Some(work(&mut feeder.outlets, &state.transport, due))
        })
    }

    pub fn listener(&self) -> Listener {
        Listener::new(Arc::downgrade(&self.state), self.thread.as_ref().map(|feeder| feeder.thread().clone()))
    }

    /// Starts keeping the notes that are played in, and waits until `bars` bars from the next bar line are over.
    /// Gives the start and the length of those bars.
    pub fn start_recording(&self, bars: i64) -> Result<(Time, Time)> {
        self.at_present(|state| {
            state.end_rest();
            let start = state.transport.next_bar();
            let length = state.transport.coming_metre().bar().times(bars).within_limit()?;
            state.played = Some(Vec::new());
            if let Some(feeder) = &mut state.feeder {
                feeder.hold_at(start + length);
            }
            Ok((start, length))
        })
    }

    pub fn stop_recording(&self) -> Vec<(Time, Wire)> {
        self.state().played.take().unwrap_or_default()
    }

    /// Ends the playing: at `due`, after what is cued, or else at once.
    pub fn close(&mut self, due: Option<Instant>) {
        self.dismiss();
        let feeder = self.state().feeder.take();
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            thread.join().ok();
        }
        if let Some((feeder, due)) = feeder.zip(due) {
            feeder.outlets.close_at(due);
            std::thread::sleep(due.saturating_duration_since(Instant::now()).min(Duration::from_secs(1)));
        }
    }
}

impl Drop for Stage {
    fn drop(&mut self) {
        self.close(None);
    }
}
