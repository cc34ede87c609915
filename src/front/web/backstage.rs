//! What keeps the music going while the player's one thread is busy: long work [stops for breath](crate::base::breath),
//! and this then feeds the deck, makes passes and looks for an interruption.

use std::cell::{Cell, RefCell};
use std::sync::{Arc, Mutex};

use serde_json::json;

use super::announcer::Announcer;
use super::bridge::{self, audio_time, wall_time};
use super::deck::Deck;
use super::passes::PassQueue;
use super::supply::SoundSupply;
use crate::base::breath::on_breath;
use crate::base::cancel::Cancel;
use crate::base::locks::lock;
use crate::live::stage::Stage;

/// All of these are in seconds. How far ahead events are sent: an entry must be made this long before its bar line.
const LOOKAHEAD: f64 = 0.15;
/// The longer work goes on, the longer it may go without breath, so the further ahead they are sent, up to this.
const FURTHEST: f64 = 1.5;
const BETWEEN_BREATHS: f64 = 0.008;
/// Work that has taken this long is shown, and is asked so often whether to end.
const SLOW: f64 = 0.3;
const BETWEEN_POLLS: f64 = 0.1;
/// How long passes are made in a row.
const TURN: f64 = 0.02;

thread_local! {
    static BACKSTAGE: RefCell<Option<Arc<Backstage>>> = RefCell::default();
    static NEXT_BREATH: Cell<f64> = const { Cell::new(0.0) };
}

/// The session's present work.
#[derive(Clone, Copy)]
struct Task {
    began: f64,
    /// It is cancelled after so long.
    longest: f64,
    /// `None` until it has been shown.
    polled: Option<f64>,
    was_interrupted: bool,
}

pub struct Backstage {
    pub deck: Mutex<Deck>,
    pub passes: PassQueue,
    pub supply: Arc<SoundSupply>,
    pub cancel: Cancel,
    task: Mutex<Option<Task>>,
}

fn breath() {
    let wall = wall_time();
    if wall >= NEXT_BREATH.get() {
        NEXT_BREATH.set(wall + BETWEEN_BREATHS);
        BACKSTAGE.with_borrow(Clone::clone).into_iter().for_each(|backstage| backstage.breathe(wall));
    }
}

impl Backstage {
    pub fn new(stage: Stage, cancel: Cancel, supply: &Arc<SoundSupply>) -> Arc<Backstage> {
        let deck = Mutex::new(Deck::new(stage, Announcer::new(Arc::clone(supply))));
        Arc::new(Backstage {
            deck,
            passes: PassQueue::default(),
            supply: Arc::clone(supply),
            cancel,
            task: Mutex::default(),
        })
    }

    /// From now on, it is this one that is kept going.
    pub fn go_live(self: &Arc<Backstage>) {
        BACKSTAGE.set(Some(Arc::clone(self)));
        on_breath(breath);
    }

    /// Tells whether the musician interrupted `work`, which is also cancelled after the `longest` time.
    pub fn watch(&self, longest: f64, work: impl FnOnce()) -> bool {
        *lock(&self.task) = Some(Task { began: wall_time(), longest, polled: None, was_interrupted: false });
        work();
        let task = lock(&self.task).take();
        self.cancel.set(false);
        if task.is_some_and(|task| task.polled.is_some()) {
            bridge::emit(&json!({"kind": "busy", "isBusy": false}), &[]);
        }
        task.is_some_and(|task| task.was_interrupted)
    }

    fn breathe(&self, wall: f64) {
        let mut spent = self.passes.supervise(wall);
        if let Some(task) = &mut *lock(&self.task) {
            spent = spent.max(wall - task.began);
            if wall - task.began > SLOW && task.polled.is_none_or(|polled| wall - polled > BETWEEN_POLLS) {
                if task.polled.replace(wall).is_none() {
                    bridge::emit(&json!({"kind": "busy", "isBusy": true}), &[]);
                }
                task.was_interrupted = task.was_interrupted || bridge::is_interrupted();
            }
            self.cancel.set(task.was_interrupted || wall - task.began > task.longest);
        }
        self.keep_going_by((2.0 * (spent - LOOKAHEAD)).clamp(LOOKAHEAD, FURTHEST));
    }

    pub fn keep_going(&self) {
        self.keep_going_by(LOOKAHEAD);
    }

    /// Before long work that cannot stop for breath.
    pub fn brace(&self) {
        self.keep_going_by(FURTHEST);
    }

    /// Nothing is done while the stage is in use further up the stack.
    fn keep_going_by(&self, ahead: f64) {
        let feed = || self.deck.try_lock().map(|mut deck| deck.feed(audio_time(), ahead)).is_ok();
        let began = wall_time();
        while feed() && wall_time() - began < TURN && self.passes.make_next(|score| self.supply.load_for(score)) {}
    }
}
