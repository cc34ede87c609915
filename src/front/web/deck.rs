//! Moving the transport ahead of the audio clock.

use std::time::Duration;

use super::announcer::Announcer;
use crate::live::stage::{Patience, Stage};
use crate::music::{Tempo, Time};
use crate::sequence::score::Message;
use crate::sequence::transport::Halt;

/// All of these are in seconds. From silence, the first note is this far off, since the browser compiles the code for it
/// only then.
const START_LEAD: f64 = 0.12;
/// What is not ready this long before it is due is not waited for.
const LAST_CALL: f64 = 0.04;
/// The transport goes straight to the end of a script's wait that is this near, so that the next entries have time.
const SCRIPT_LOOKAHEAD: f64 = 0.4;

/// A place in the music, with its time on the audio clock.
#[derive(Clone, Copy)]
struct AudioTimeline {
    beat: Time,
    seconds: f64,
    tempo: Tempo,
}

impl AudioTimeline {
    fn due(self, at: Time) -> f64 {
        self.seconds + (at - self.beat).as_beats() * 60.0 / self.tempo.bpm()
    }

    fn position(self, seconds: f64) -> Time {
        let length = |seconds: f64| self.tempo.length(Duration::from_secs_f64(seconds.max(0.0)));
        self.beat + length(seconds - self.seconds) - length(self.seconds - seconds)
    }
}

pub struct Deck {
    pub stage: Stage,
    pub announcer: Announcer,
    /// `None` while time stands still.
    anchor: Option<AudioTimeline>,
    /// When the last event that has been sent is due.
    pub sent_until: f64,
    /// Entries are to be made here, so the transport waits for them for as long as that cannot be heard.
    pub hold: Time,
    /// The music has ended, so the next entry starts on a bar line.
    is_resting: bool,
    awaits_pass: bool,
    /// The next bar line, and whether all was silent, when the overview was last sent.
    overview_of: Option<(Time, bool)>,
}

impl Deck {
    pub fn new(stage: Stage, announcer: Announcer) -> Deck {
        Deck {
            stage,
            announcer,
            anchor: None,
            sent_until: 0.0,
            hold: Time::NEVER,
            is_resting: false,
            awaits_pass: false,
            overview_of: None,
        }
    }

    pub fn begin_entry(&mut self) {
        self.overview_of = None;
        if std::mem::take(&mut self.is_resting) {
            self.announce();
            self.stage.advance(self.stage.transport.next_bar(), false);
            self.stage.transport.discard_fresh();
        }
    }

    pub fn is_standing(&self) -> bool {
        self.anchor.is_none()
    }

    /// When the transport's present moment sounds.
    pub fn present(&self) -> f64 {
        self.anchor.map_or(self.sent_until, |anchor| anchor.due(self.stage.transport.now()))
    }

    /// Sends all that is due by so many seconds `ahead` of the audio `clock`, which is NaN while it stands still.
    pub fn feed(&mut self, clock: f64, ahead: f64) {
        // Knobs stand still while a pass is awaited, or one that keeps turning would keep it stale.
        if !self.awaits_pass {
            self.stage.latch_knobs();
        }
        self.announce();
        while !clock.is_nan() && self.step(clock, ahead) {}
        self.stage.order_passes();
        let (line, is_silent) = (self.stage.transport.next_bar(), self.stage.is_at_rest());
        if (self.overview_of.replace((line, is_silent)) != Some((line, is_silent)))
            | std::mem::take(&mut self.stage.has_news)
        {
            self.announcer.overview(self.present(), &self.stage.overview(), !is_silent);
        }
        self.announcer.flush();
    }

    /// Tells whether there may be more to do.
    fn step(&mut self, clock: f64, ahead: f64) -> bool {
        let (now, is_silent) = (self.stage.transport.now(), self.stage.is_at_rest());
        let is_over = is_silent && self.hold == Time::NEVER;
        if is_over || now >= self.hold && (is_silent || self.is_standing()) {
            (self.sent_until, self.anchor, self.is_resting) = (self.present(), None, is_over);
            return false;
        }
        let anchor = self.anchor.unwrap_or_else(|| self.set_off(clock));
        let is_near = self.hold != Time::NEVER && anchor.due(self.hold) < clock + SCRIPT_LOOKAHEAD;
        let horizon = match anchor.position(clock + ahead).round_up(Time::TICK) {
            _ if is_near && (now < self.hold || anchor.due(now) > clock + LAST_CALL) => self.hold,
            usual => usual.min(if now < self.hold { self.hold } else { Time::NEVER }),
        };
        let transport = &mut self.stage.transport;
        // One instant at a time, since each may change the tempo or the bar.
        let beat = transport.bars().next_beat(now);
        let step = (transport.next_instant().min(beat) + Time::SMALLEST).round_up(Time::TICK);
        let until = horizon.min(step).min(self.stage.cue_limit());
        if until <= now {
            return false;
        }
        self.stage.set_patience(Patience::After(anchor.position(clock + LAST_CALL)));
        let stops_when_idle = self.hold == Time::NEVER && self.stage.agenda().cues.is_empty();
        self.awaits_pass = self.stage.advance(until, stops_when_idle) == Halt::PassNotReady;
        self.announce();
        let transport = &self.stage.transport;
        let beat = transport.bars().next_beat(now.max(transport.now() - Time::TICK));
        if let Some(anchor) = self.anchor.filter(|_| beat < transport.now()) {
            self.announcer.beat(anchor.due(beat), beat, transport);
        }
        !self.awaits_pass
    }

    fn set_off(&mut self, clock: f64) -> AudioTimeline {
        let (beat, tempo) = (self.stage.transport.now(), self.stage.transport.sounding_tempo());
        let anchor = AudioTimeline { beat, seconds: self.sent_until.max(clock + START_LEAD), tempo };
        self.announcer.send(anchor.seconds, Message::Tempo(tempo), &Default::default());
        (self.anchor, self.is_resting) = (Some(anchor), false);
        anchor
    }

    fn announce(&mut self) {
        let due = |anchor: Option<AudioTimeline>, at: Time| anchor.map_or(self.sent_until, |anchor| anchor.due(at));
        let (events, blobs) = self.stage.transport.fresh_events();
        for event in events {
            let seconds = due(self.anchor, event.at);
            if let (Message::Tempo(tempo), Some(anchor)) = (event.message, &mut self.anchor) {
                *anchor = AudioTimeline { beat: event.at, seconds, tempo };
            }
            self.announcer.send(seconds, event.message, blobs);
        }
        for light in self.stage.transport.fresh_lights() {
            self.announcer.light(due(self.anchor, light.at), light);
        }
    }
}
