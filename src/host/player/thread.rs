//! The real-time thread. It only waits and sends: it never allocates, frees, prints or takes a lock.
//! (It polls its channels and parks, because a blocking receive would take the channel's lock.)

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};

use super::ledger::{Debt, Ledger};
use super::{Action, Cue, Lost, Signals, Sink};
use crate::host::system::{self, Urgency};
use crate::sequence::score::Wire;

/// Messages that go out in one write. Their bytes fit the smallest atomic pipe write that POSIX allows.
pub const BATCH: usize = 170;
/// A timer can wake a thread this much too late, so the last stretch is spun.
const SPIN: Duration = Duration::from_micros(600);
/// Among messages that are closer than that, it sleeps this often, since systems punish a thread that never does.
const LONGEST_RUN: Duration = Duration::from_millis(10);
/// A nap that is over sooner was no sleep: a wake-up was already waiting.
const SHORTEST_REST: Duration = Duration::from_micros(50);
/// Later than this is a stall, and notes are dropped until the player is back within `CAUGHT_UP`, or has had to wait.
const STALLED: Duration = Duration::from_millis(100);
const CAUGHT_UP: Duration = Duration::from_millis(2);
/// How often a receiver that has stopped reading is offered what it is owed.
const RETRY: Duration = Duration::from_millis(10);

/// A long system message waits for room in steps of this, until the receiver has taken none of it for `GIVE_UP`.
const BREATH: Duration = Duration::from_millis(1);
const GIVE_UP: Duration = Duration::from_secs(2);

pub struct PlayerThread {
    sink: Option<Box<dyn Sink>>,
    cues: Receiver<Cue>,
    next: Option<Cue>,
    plugs: Receiver<Option<Box<dyn Sink>>>,
    retire: Sender<Box<dyn Sink>>,
    signals: Arc<Signals>,
    ledger: Box<Ledger>,
    batch: Vec<Wire>,
    stalled: bool,
}

impl PlayerThread {
    pub fn new(
        sink: Option<Box<dyn Sink>>,
        cues: Receiver<Cue>,
        plugs: Receiver<Option<Box<dyn Sink>>>,
        retire: Sender<Box<dyn Sink>>,
        signals: Arc<Signals>,
    ) -> PlayerThread {
        let ledger = Box::new(Ledger::new());
        let batch = Vec::with_capacity(BATCH);
        PlayerThread { sink, cues, next: None, plugs, retire, signals, ledger, batch, stalled: false }
    }

    pub fn prepare(&mut self) {
        self.signals.thread.get_or_init(thread::current);
        self.signals.standing.get_or_init(|| system::go_real_time(Urgency::Player));
    }

    pub fn run(&mut self) {
        let mut rested = Instant::now();
        while !self.signals.ended.load(Ordering::SeqCst) {
            system::fault_point();
            let hushed = self.obey();
            // An ordinary thread that spins uses up its share, and then waits milliseconds for its next turn.
            let spins = self.sink.is_some()
                && rested.elapsed() < LONGEST_RUN
                && self.signals.standing.get().is_some_and(|standing| standing.is_real_time());
            let early = self.lead().unwrap_or(if spins { SPIN } else { Duration::ZERO });
            match self.peek().map(|cue| cue.due) {
                Some(due) if due <= Instant::now() + early => {
                    if !self.act(due) {
                        return;
                    }
                }
                waiting => {
                    self.stalled &= waiting.is_none();
                    let retry = (!self.pay_debts() && self.sink.is_some()).then_some(RETRY);
                    self.signals.silent.store(hushed && retry.is_none(), Ordering::SeqCst);
                    let now = Instant::now();
                    let nap = waiting.map(|due| due.saturating_duration_since(now + early));
                    match nap.into_iter().chain(retry).min() {
                        Some(nap) => system::nap(nap),
                        None => thread::park(),
                    }
                    if now.elapsed() >= SHORTEST_REST {
                        rested = Instant::now();
                    }
                }
            }
        }
    }

    fn lead(&self) -> Option<Duration> {
        self.sink.as_ref()?.lead()
    }

    /// Does what is due, and tells whether to go on.
    fn act(&mut self, due: Instant) -> bool {
        match self.next.take_if(|cue| !matches!(cue.action, Action::Send(_) | Action::Pulse(_))).map(|cue| cue.action) {
            Some(Action::Close) => return false,
            Some(Action::Release) => self.ledger.owe_all_offs(),
            Some(Action::StopClock) => self.ledger.stop_clock(),
            Some(Action::Synth(order)) => {
                let is_dropped = order.announces_note() && (self.ledger.is_hushed() || self.is_stalled_at(due));
                self.sink.iter_mut().filter(|_| !is_dropped).for_each(|sink| sink.send_order(&order, due));
            }
            Some(Action::System(message)) => {
                let is_flowing = self.pay_debts();
                self.ledger.owe_system(message);
                while Instant::now() < due && self.lead().is_none() {}
                if is_flowing {
                    self.pay_debts_within(GIVE_UP);
                }
            }
            _ => self.play(due),
        }
        true
    }

    /// Takes a new sink or a change of hush, and tells whether it is hushed.
    fn obey(&mut self) -> bool {
        while let Ok(sink) = self.plugs.try_recv() {
            self.retire_sink();
            self.sink = sink;
            self.ledger.owe_everything();
        }
        let hushed = self.signals.hushed.load(Ordering::SeqCst);
        if hushed != self.ledger.is_hushed() {
            self.ledger.hush(hushed);
        }
        hushed
    }

    fn retire_sink(&mut self) {
        if let Some(sink) = self.sink.take() {
            self.retire.try_send(sink).ok();
        }
    }

    fn peek(&mut self) -> Option<&Cue> {
        if self.next.is_none() {
            // Raised before the look, so that a cue which comes just after it is sure to wake this thread.
            self.signals.starved.store(true, Ordering::SeqCst);
            self.next = self.cues.try_recv().ok();
            self.signals.starved.store(self.next.is_none(), Ordering::SeqCst);
        }
        self.next.as_ref()
    }

    fn is_stalled_at(&self, due: Instant) -> bool {
        due.elapsed() > if self.stalled { CAUGHT_UP } else { STALLED }
    }

    /// Sends, in one go, the messages that are due at `due`.
    fn play(&mut self, due: Instant) {
        self.stalled = self.is_stalled_at(due);
        let flowing = !self.stalled && !self.ledger.is_hushed() && self.pay_debts() && self.sink.is_some();
        self.batch.clear();
        // A pulse can be three messages.
        while self.batch.len() + 3 <= BATCH {
            match self.peek().filter(|cue| cue.due <= due).map(|cue| &cue.action) {
                Some(&Action::Send(wire)) if flowing => self.batch.extend(self.ledger.admit(wire).then_some(wire)),
                Some(&Action::Send(wire)) => {
                    self.ledger.miss(wire);
                    self.count_if_note(wire);
                }
                Some(&Action::Pulse(position)) if flowing => self.batch.extend(self.ledger.admit_pulse(position)),
                Some(Action::Pulse(_)) => self.ledger.stop_clock(),
                _ => break,
            }
            self.next = None;
        }
        let mut now = Instant::now();
        while now < due && !self.batch.is_empty() && self.lead().is_none() {
            now = Instant::now();
        }
        self.send_batch(due);
        if self.stalled || !self.batch.is_empty() {
            self.signals.lateness.record(now.saturating_duration_since(due));
        }
    }

    fn count_if_note(&self, wire: Wire) {
        if wire.kind() == 0x90 {
            self.signals.lateness.record_dropped_note();
        }
    }

    fn send_batch(&mut self, due: Instant) {
        let sent = match self.sink.as_mut().filter(|_| !self.batch.is_empty()).map(|sink| sink.send(&self.batch, due)) {
            Some(Ok(sent)) => sent,
            None => 0,
            Some(Err(Lost)) => {
                self.retire_sink();
                0
            }
        };
        for &wire in self.batch[sent..].iter().rev() {
            self.ledger.take_back(wire);
            self.count_if_note(wire);
        }
    }

    /// Tells whether nothing is owed any more.
    fn pay_debts(&mut self) -> bool {
        self.pay_debts_within(Duration::ZERO)
    }

    /// The same, with `patience` for the start of a system message.
    fn pay_debts_within(&mut self, patience: Duration) -> bool {
        while let Some(debt) = self.ledger.next_debt() {
            let Some(sink) = &mut self.sink else { return false };
            let paid = match debt {
                Debt::Messages(wires) => sink.send(&wires[..wires.len().min(BATCH)], Instant::now()),
                Debt::System(message) => send_whole(&mut **sink, message, patience, &self.signals).map(usize::from),
            };
            match paid {
                Ok(0) => return false,
                Ok(count) => self.ledger.pay(count),
                Err(Lost) => self.retire_sink(),
            }
        }
        true
    }
}

/// Tells whether all of it went. If not, the next status byte cancels the stump.
fn send_whole(sink: &mut dyn Sink, mut rest: &[u8], patience: Duration, signals: &Signals) -> Result<bool, Lost> {
    let mut deadline = Instant::now() + patience;
    while !rest.is_empty() && !signals.hushed.load(Ordering::SeqCst) {
        match sink.send_system(rest, Instant::now())? {
            0 if Instant::now() >= deadline => break,
            0 => thread::sleep(BREATH),
            taken => (rest, deadline) = (&rest[taken..], Instant::now() + GIVE_UP),
        }
    }
    Ok(rest.is_empty())
}

/// However the thread ends, even by a panic, it releases what sounds.
impl Drop for PlayerThread {
    fn drop(&mut self) {
        self.ledger.hush(true);
        let patience = Instant::now() + Duration::from_millis(300);
        while !self.pay_debts() && self.sink.is_some() && Instant::now() < patience {
            thread::sleep(RETRY);
        }
        if let Some(mut sink) = self.sink.take() {
            sink.drain(&self.signals.hushed);
        }
        self.signals.gone.store(true, Ordering::SeqCst);
    }
}
