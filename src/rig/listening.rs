//! What the input does to the stage, and above all what an outside clock does.

use std::time::Instant;

use super::clock_in::{ClockIn, InputId};
use super::feeder::TimedStage;
use crate::base::diagnostic::Diagnostic;
use crate::host::player::Timeline;
use crate::live::session::Notice;
use crate::music::{KnobId, Tempo, Time};
use crate::sequence::score::Wire;

impl TimedStage {
    /// Tells whether the feeder has something new to do.
    pub(super) fn hear(&mut self, input: InputId, arrival: Instant, wire: Wire) -> bool {
        if wire.kind() != 0xf0 {
            let timeline = self.feeder.as_ref().and_then(|feeder| feeder.timeline);
            let at = timeline.map(|timeline| timeline.position(arrival));
            if wire.kind() == 0xb0 && self.stage.follows_knobs() {
                self.at_the_present(|stage, _| stage.hear(at, wire));
                return true;
            }
            return self.stage.hear(at, wire);
        }
        let is_clock = matches!(wire, Wire::CLOCK | Wire::START | Wire::CONTINUE | Wire::STOP | Wire([0xf2, ..]));
        let is_followed = |clock: &mut ClockIn| is_clock && *clock.source.get_or_insert(input) == input;
        let Some(mut clock) = self.feeder.as_mut().and_then(|feeder| feeder.clock_in.take_if(is_followed)) else {
            return false;
        };
        match wire {
            Wire::CLOCK => self.pulse(&mut clock, arrival),
            Wire::START => self.run_from(&mut clock, Some(Time::ZERO), Some(true)),
            Wire::CONTINUE if clock.running != Some(true) => self.run_from(&mut clock, None, Some(true)),
            Wire::STOP if clock.running == Some(true) => self.run_from(&mut clock, None, Some(false)),
            Wire([0xf2, low, high]) => {
                let position = Time::part_of_beat(4).times(i64::from(high) << 7 | i64::from(low));
                let running = clock.running;
                self.run_from(&mut clock, Some(position), running);
            }
            _ => {}
        }
        if let Some(feeder) = &mut self.feeder {
            feeder.clock_in = Some(clock);
        }
        true
    }

    /// As `:cc` does, unless a pass is awaited, which a knob that keeps turning would keep stale.
    pub(super) fn turn_remote_knob(&mut self, id: KnobId, value: u8) {
        self.at_the_present(
            |stage, awaits_pass| if awaits_pass { _ = stage.turn_knob(id, value) } else { stage.set_knob(id, value) },
        );
    }

    /// Time stands still until the next pulse that comes while `running`.
    fn run_from(&mut self, clock: &mut ClockIn, position: Option<Time>, running: Option<bool>) {
        if position.is_some() || running == Some(false) {
            let position = position.unwrap_or(self.stage.transport.song_position());
            self.stage.locate(position);
            if let Some(feeder) = &mut self.feeder {
                feeder.relocate_followers(self.stage.transport.now(), position);
            }
        }
        let here = self.stage.transport.song_position().round_up(Time::PULSE);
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
        let origin = self.stage.transport.now() - self.stage.transport.song_position();
        if let Some(held) =
            self.feeder.as_ref().and_then(|feeder| feeder.timeline).filter(|_| std::mem::take(&mut clock.ceased))
        {
            clock.follower.restart();
            clock.next_pulse = (held.position(arrival) - origin).round_to(Time::PULSE);
            self.notices.send(Notice::Say(Diagnostic::news("the MIDI clock is back"))).ok();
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
        if on_beat && (tempo.bpm() / self.stage.transport.tempo().bpm() - 1.0).abs() > 0.001 {
            self.stage.follow(Some(Tempo::new((tempo.bpm() * 100.0).round() / 100.0)));
        }
        clock.next_pulse += Time::PULSE;
        clock.last_pulse = Some(arrival);
    }
}
