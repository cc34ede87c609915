//! What a front end is told so that it can show the music. It gets signs over a channel, ahead of their time, and so
//! never takes the stage's lock.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Instant;

use crossbeam_channel::{Receiver, Sender};

use crate::base::diagnostic::Result;
use crate::base::source::{Source, Sources, Span};
use crate::base::tally::Tally;
use crate::host::player::Timeline;
use crate::live::stage::{Overview, Stage, StageTransport};
use crate::music::{Bars, Metre, Tempo, Time};
use crate::sequence::score::Light;

const SEEN: Time = Time::beats(64);

#[derive(Clone, Copy, PartialEq)]
pub enum Playhead {
    Still(Time, Tempo),
    Moving(Timeline),
}

pub enum ViewUpdate {
    /// It comes before anything that points into it.
    Text(Arc<Source>),
    Light(Light),

    Overview(Box<Overview>),
    Motion(Playhead),
}

/// The stage's end.
pub struct ViewFeed {
    updates: Sender<(Instant, ViewUpdate)>,
    /// The next bar line, and whether all was silent, when the overview was last sent.
    overview_of: Option<(Time, bool)>,
    motion: Option<Playhead>,
}

/// The front end's end.
pub struct ViewState {
    updates: Receiver<(Instant, ViewUpdate)>,
    coming: VecDeque<(Instant, ViewUpdate)>,
    pub sources: Sources,
    pub lit: Tally<Span>,
    pub overview: Overview,
    pub motion: Playhead,
}

/// `texts` are those that there are so far.
pub fn admit(texts: &[Arc<Source>]) -> (ViewFeed, ViewState) {
    let (sender, updates) = crossbeam_channel::unbounded();
    let mut view_state = ViewState {
        updates,
        coming: VecDeque::new(),
        sources: Sources::default(),
        lit: Tally::default(),
        overview: Overview {
            loops: Vec::new(),
            loop_count: 0,
            queued: Vec::new(),
            bars: Bars::new(Metre::default()),
            phrase: None,
            cues: Vec::new(),
            cue_count: 0,
            link_peers: None,
        },
        motion: Playhead::Still(Time::ZERO, Tempo::DEFAULT),
    };
    texts.iter().for_each(|text| view_state.sources.follow(Arc::clone(text)));
    (ViewFeed { updates: sender, overview_of: None, motion: None }, view_state)
}

impl ViewFeed {
    pub fn send(&self, due: Instant, view_update: ViewUpdate) {
        self.updates.send((due, view_update)).ok();
    }

    /// Lights all that sounds, or puts it out, where the transport moves unseen.
    pub fn switch_all(&self, transport: &StageTransport, on: bool) {
        for light in transport.mixer().lights(transport.now()) {
            self.send(Instant::now(), ViewUpdate::Light(Light { on, ..light }));
        }
    }

    /// On the virtual clock, time passes at one stroke, and only the end of a long wait is seen.
    pub fn watch_wait(&self, stage: &mut Stage, until: Time) -> Result<()> {
        if until - stage.transport.now() > SEEN {
            self.switch_all(&stage.transport, false);
            let waited = stage.wait_virtually(until - SEEN, |_| {});
            self.switch_all(&stage.transport, true);
            waited?;
        }
        stage.wait_virtually(until, |transport| self.send_fresh(transport))
    }

    pub fn send_fresh(&self, transport: &mut StageTransport) {
        for light in transport.fresh_lights() {
            self.send(Instant::now(), ViewUpdate::Light(light));
        }
    }

    pub fn note_entry(&mut self) {
        self.overview_of = None;
    }

    /// Sends what has changed. Loops change only with an entry or on a bar line.
    pub fn update(&mut self, due: Instant, stage: &mut Stage, motion: Playhead) {
        let moment = (stage.transport.next_bar(), stage.transport.is_idle());
        if (self.overview_of.replace(moment) != Some(moment)) | std::mem::take(&mut stage.has_news) {
            self.send(due, ViewUpdate::Overview(Box::new(stage.overview())));
        }
        if !self.motion.is_some_and(|known| known.is_like(motion, due)) {
            self.motion = Some(motion);
            self.send(due, ViewUpdate::Motion(motion));
        }
    }
}

impl Playhead {
    /// A timeline that follows another's is mended all the time, by far less than can be seen.
    fn is_like(self, other: Playhead, wall: Instant) -> bool {
        match (self, other) {
            (Playhead::Moving(own), Playhead::Moving(other)) => {
                own.tempo == other.tempo && own.position(wall).distance(other.position(wall)) < Time::TICK
            }
            _ => self == other,
        }
    }

    pub fn at(self, wall: Instant) -> (Time, Tempo) {
        match self {
            Playhead::Still(at, tempo) => (at, tempo),
            Playhead::Moving(timeline) => (timeline.position(wall).max(Time::ZERO), timeline.tempo),
        }
    }
}

impl ViewState {
    /// Takes in the signs that are due by `wall`, and gives the lights among them.
    pub fn catch_up(&mut self, wall: Instant) -> Vec<Light> {
        self.coming.extend(self.updates.try_iter());
        let mut lights = Vec::new();
        while self.next_due().is_some_and(|due| due <= wall)
            && let Some((_, view_update)) = self.coming.pop_front()
        {
            match view_update {
                ViewUpdate::Text(source) => self.sources.follow(source),
                ViewUpdate::Light(light) => {
                    if light.on {
                        self.lit.add(light.place)
                    } else {
                        self.lit.remove(&light.place)
                    }
                    lights.push(light);
                }

                ViewUpdate::Overview(overview) => self.overview = *overview,
                ViewUpdate::Motion(motion) => self.motion = motion,
            }
        }
        lights
    }

    fn next_due(&self) -> Option<Instant> {
        self.coming.front().map(|next| next.0)
    }

    /// Sleeps until a sign is due or has come, or until `alarm`, or until there is a call. `Err` once either channel has
    /// closed.
    pub fn wait<T>(
        &mut self,
        alarm: Option<Instant>,
        calls: &Receiver<T>,
    ) -> Result<Option<T>, crossbeam_channel::RecvError> {
        let alarm =
            self.next_due().into_iter().chain(alarm).min().map_or_else(crossbeam_channel::never, crossbeam_channel::at);
        // Signs come in order, so while one is waiting no other can matter.
        let updates = if self.coming.is_empty() { self.updates.clone() } else { crossbeam_channel::never() };
        crossbeam_channel::select! {
            recv(calls) -> call => return call.map(Some),
            recv(updates) -> view_update => self.coming.push_back(view_update?),
            recv(alarm) -> _ => {}
        }
        Ok(None)
    }
}
