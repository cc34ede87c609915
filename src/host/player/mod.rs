//! Beats to wall time, and the real-time thread. Each output has a player of its own, so that one that blocks or
//! fails delays no other.

mod lateness;
mod ledger;
#[cfg(test)]
mod tests;
mod thread;
mod timeline;

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread::{JoinHandle, Thread};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, TrySendError, bounded};
pub use lateness::Lateness;
pub use thread::BATCH;
pub use timeline::Timeline;

use crate::base::diagnostic::Result;
use crate::host::system::{self, NoteHolder, Priority, PriorityState};
use crate::music::Blob;
use crate::sequence::score::Wire;
use crate::sound::SynthOrder;

const QUEUE_SIZE: usize = 8192;

/// Where a player sends. It is called on the real-time thread, so it must not block, allocate or lock.
pub trait Sink: Send {
    /// Sends messages that are due together, and tells how many were taken. The rest found no room.
    fn send(&mut self, messages: &[Wire], due: Instant) -> Result<usize, Lost>;

    /// Sends what is left of a system message, or some of that, and tells how many bytes were taken.
    fn send_system(&mut self, rest: &[u8], due: Instant) -> Result<usize, Lost>;

    /// Takes what only the built-in synth heeds.
    fn send_order(&mut self, _: &SynthOrder, _due: Instant) {}

    /// How long before they are due it takes messages, if it gives them their times itself. The player then need not spin.
    fn lead(&self) -> Option<Duration> {
        None
    }

    /// Waits until what was sent has left. This is called once the playing is over, so it may block, if only briefly
    /// once it `is_hushed`.
    fn drain(&mut self, _is_hushed: &AtomicBool) {}
}

/// The sink is gone for good.
#[derive(Debug)]
pub struct Lost;

pub struct Cue {
    pub due: Instant,
    pub action: Action,
}

#[derive(Clone)]
pub enum Action {
    Send(Wire),
    /// The sender must keep a share of it, so that the player does not free it.
    System(Blob),
    Synth(SynthOrder),
    /// MIDI clock, with the song position if it is on a sixteenth.
    Pulse(Option<u16>),
    StopClock,
    /// End the notes that sound.
    Release,
    /// Release everything, and end the thread.
    Close,
}

/// What the player and its owners tell each other without a queue.
#[derive(Default)]
pub struct Signals {
    thread: OnceLock<Thread>,
    /// It has no cue to wait for, so a new one must wake it.
    starved: AtomicBool,
    hushed: AtomicBool,
    ended: AtomicBool,
    silent: AtomicBool,
    gone: AtomicBool,
    standing: OnceLock<PriorityState>,
    pub lateness: Lateness,
}

impl Signals {
    fn wake(&self) {
        if let Some(thread) = self.thread.get() {
            thread.unpark();
        }
    }

    pub fn priority(&self) -> Priority {
        self.standing.get().map(|standing| standing.priority()).unwrap_or_default()
    }
}

impl NoteHolder for Signals {
    fn hush(&self, hushed: bool, for_good: bool) {
        self.silent.store(false, Ordering::SeqCst);
        self.ended.fetch_or(for_good, Ordering::SeqCst);
        self.hushed.store(hushed, Ordering::SeqCst);
        self.wake();
    }

    fn is_silent(&self) -> bool {
        self.gone.load(Ordering::SeqCst) || self.silent.load(Ordering::SeqCst) && !self.ended.load(Ordering::SeqCst)
    }
}

/// For changing a player's sink from another thread. Sinks are made and dropped there, never by the player.
pub struct Socket {
    plug: Sender<Option<Box<dyn Sink>>>,
    /// Sinks that failed or were unplugged. It closes when the player ends.
    pub retired: Receiver<Box<dyn Sink>>,
    signals: Arc<Signals>,
}

impl Socket {
    /// A new sink is first sent the note-offs that are owed, and the current settings.
    pub fn plug(&self, sink: Option<Box<dyn Sink>>) {
        self.plug.try_send(sink).ok();
        self.signals.wake();
    }
}

pub struct Player {
    cues: Sender<Cue>,
    /// What has not fitted into the channel yet.
    backlog: VecDeque<Cue>,
    pub signals: Arc<Signals>,
    thread: Option<JoinHandle<()>>,
}

impl Player {
    pub fn start(sink: Option<Box<dyn Sink>>) -> Result<(Player, Socket)> {
        let ((cues, cue_receiver), (plug, plugs), (retire, retired)) = (bounded(QUEUE_SIZE), bounded(8), bounded(16));
        let signals = Arc::new(Signals::default());
        system::register(Arc::downgrade(&signals) as _);
        let mut body = thread::PlayerThread::new(sink, cue_receiver, plugs, retire, Arc::clone(&signals));
        let (started, has_started) = bounded(1);
        let thread = system::spawn("player", move || {
            body.prepare();
            started.send(()).ok();
            body.run();
        })?;
        has_started.recv().ok();
        let socket = Socket { plug, retired, signals: Arc::clone(&signals) };
        Ok((Player { cues, backlog: VecDeque::new(), signals, thread: Some(thread) }, socket))
    }

    pub fn cue(&mut self, due: Instant, action: Action) {
        self.backlog.push_back(Cue { due, action });
    }

    /// Hands the cues over without blocking, and tells whether they all fitted.
    pub fn flush(&mut self) -> bool {
        let had_cues = !self.backlog.is_empty();
        while let Some(cue) = self.backlog.pop_front() {
            if let Err(TrySendError::Full(cue)) = self.cues.try_send(cue) {
                self.backlog.push_front(cue);
                break;
            }
        }
        std::sync::atomic::fence(Ordering::SeqCst);
        if had_cues && self.signals.starved.load(Ordering::SeqCst) {
            self.signals.wake();
        }
        self.backlog.is_empty()
    }

    /// Plays what is cued, and ends at `due`.
    pub fn close_at(mut self, due: Instant) {
        self.cue(due, Action::Close);
        while !self.flush() {
            std::thread::sleep(Duration::from_millis(1));
        }
        self.thread.take().map(JoinHandle::join);
    }
}

/// Releases what sounds, at once.
impl Drop for Player {
    fn drop(&mut self) {
        self.signals.hush(true, true);
        self.thread.take().map(JoinHandle::join);
    }
}
