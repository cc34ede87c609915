//! What the input does to the stage: knobs, notes for `:record`, and an outside clock.

use std::sync::{Mutex, Weak};
use std::thread::Thread;
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;

use super::{Notice, State};
use crate::base::diagnostic::Diagnostic;
use crate::host::input::Follower;
use crate::host::player::Timeline;
use crate::host::system::lock;
use crate::music::{Control, Tempo, Time};
use crate::sequence::score::Wire;

/// Messages kept by one `:record`.
const MOST_PLAYED: usize = 1_000_000;

/// The input thread's way to the stage.
pub struct Listener {
    state: Weak<Mutex<State>>,
    feeder: Option<Thread>,
}

impl Listener {
    pub(super) fn new(state: Weak<Mutex<State>>, feeder: Option<Thread>) -> Listener {
        Listener { state, feeder }
    }

    pub fn hear(&self, arrival: Instant, wire: Wire) {
        if self.state.upgrade().is_some_and(|state| lock(&state).hear(arrival, wire))
            && let Some(feeder) = &self.feeder
        {
            feeder.unpark();
        }
    }
}

pub struct ClockIn {
    follower: Follower,
    /// `None` before the first Start or Continue.
    running: Option<bool>,
    /// The song position that the next pulse stands for.
    next_pulse: Time,
    last_pulse: Option<Instant>,
    ceased: bool,
}

impl ClockIn {
    pub fn new(tempo: Tempo) -> ClockIn {
        ClockIn {
            follower: Follower::new(tempo),
            running: None,
            next_pulse: Time::ZERO,
            last_pulse: None,
            ceased: false,
        }
    }

    pub fn was_stopped(&self) -> bool {
        self.running == Some(false)
    }

    /// Says so if the pulses have ceased. If not, gives the time at which to look again.
    pub fn watch(&mut self, wall: Instant, notices: &Sender<Notice>) -> Option<Instant> {
        let patience = self.follower.tempo().duration(Time::PULSE.times(6)).max(Duration::from_millis(400));
        let overdue = self.last_pulse.filter(|_| self.running == Some(true) && !self.ceased)? + patience;
        self.ceased = wall >= overdue;
        if self.ceased {
            let message = format!("the MIDI clock has ceased; holding {:.1} bpm", self.follower.tempo().bpm());
            notices.send(Notice::Say(Diagnostic::warning(message))).ok();
        }
        (!self.ceased).then_some(overdue)
    }
}

impl State {
    /// Tells whether the feeder has something new to do.
    fn hear(&mut self, arrival: Instant, wire: Wire) -> bool {
        if wire.kind() != 0xf0 {
            let timeline = self.feeder.as_ref().and_then(|feeder| feeder.timeline);
            if let Some(played) = self.played.as_mut().filter(|played| played.len() < MOST_PLAYED) {
                // While time stands still, only a pedal or a knob can count.
                let still = wire.setting().map(|_| self.transport.now());
                played.extend(timeline.map(|timeline| timeline.position(arrival)).or(still).map(|at| (at, wire)));
            }
            let Some((Control::Controller(number), value)) = wire.setting() else { return false };
            return std::mem::replace(&mut self.knobs.0[usize::from(number)], value as u8) != value as u8;
        }
        let Some(mut clock) = self.feeder.as_mut().and_then(|feeder| feeder.clock_in.take()) else { return false };
        match wire {
            Wire::CLOCK => self.pulse(&mut clock, arrival),
            Wire::START => self.run_from(&mut clock, Some(Time::ZERO), Some(true)),
            Wire::CONTINUE if clock.running != Some(true) => self.run_from(&mut clock, None, Some(true)),
            Wire::STOP if clock.running == Some(true) => self.run_from(&mut clock, None, Some(false)),
            Wire([0xf2, low, high]) => {
                let (position, running) =
                    (Time::part_of_beat(4).times(i64::from(high) << 7 | i64::from(low)), clock.running);
                self.run_from(&mut clock, Some(position), running);
            }
            _ => {}
        }
        if let Some(feeder) = &mut self.feeder {
            feeder.clock_in = Some(clock);
        }
        true
    }

    /// Time stands still until the next pulse that comes while `running`.
    fn run_from(&mut self, clock: &mut ClockIn, position: Option<Time>, running: Option<bool>) {
        if position.is_some() || running == Some(false) {
            let position = position.unwrap_or(self.transport.song_position());
            self.supply.log.write(self.transport.now(), &format!(":locate {position}\n"));
            self.transport.locate(position);
            if let Some(feeder) = &mut self.feeder {
                feeder.relocate_followers(self.transport.now(), position);
            }
        }
        let here = self.transport.song_position().round_up(Time::PULSE);
        // A resumed session, or one whose pulses had ceased, is somewhere that the count knows nothing of.
        clock.next_pulse =
            position.unwrap_or(if clock.ceased || clock.running.is_none() { here } else { clock.next_pulse });
        (clock.running, clock.last_pulse, clock.ceased) = (running, None, false);
        clock.follower.restart();
        if let Some(feeder) = &mut self.feeder {
            feeder.timeline = None;
        }
        self.notices.send(Notice::Wake).ok();
    }

    fn pulse(&mut self, clock: &mut ClockIn, arrival: Instant) {
        let origin = self.transport.now() - self.transport.song_position();
        if let Some(held) =
            self.feeder.as_ref().and_then(|feeder| feeder.timeline).filter(|_| std::mem::take(&mut clock.ceased))
        {
            clock.follower.restart();
            clock.next_pulse = (held.position(arrival) - origin).round_to(Time::PULSE);
            self.say(Diagnostic::news("the MIDI clock is back"));
        }
        let (wall, tempo) = (clock.follower.pulse(arrival), clock.follower.tempo());
        if clock.running != Some(true) {
            return;
        }
        if let Some(feeder) = &mut self.feeder {
            feeder.timeline = Some(Timeline { beat: origin + clock.next_pulse, wall, tempo });
        }
        // The take gets the tempo once a beat, and only when it has really moved.
        let on_beat = clock.next_pulse.modulo(Time::BEAT) == Time::PULSE.times(5);
        if on_beat && (tempo.bpm() / self.transport.tempo().bpm() - 1.0).abs() > 0.001 {
            self.set_following(Some(Tempo::new((tempo.bpm() * 100.0).round() / 100.0)));
        }
        clock.next_pulse += Time::PULSE;
        clock.last_pulse = Some(arrival);
    }

    pub(super) fn set_following(&mut self, tempo: Option<Tempo>) {
        if tempo.is_some() || self.transport.is_following() {
            let line = tempo.map_or_else(|| ":clock off\n".to_owned(), |tempo| format!(":clock {tempo}\n"));
            self.supply.log.write(self.transport.now(), &line);
            self.transport.follow(tempo);
        }
    }
}
