//! The MIDI clock that other gear follows. Each player sees to it that its own follower starts in the right place.

use super::outlets::Outlets;
use crate::host::player::{Action, Timeline};
use crate::music::{Metre, Time};

const SIXTEENTH: Time = Time::part_of_beat(4);
/// A song position has 14 bits.
const POSITIONS: i64 = 1 << 14;

#[derive(Clone, Copy)]
pub struct ClockOut {
    /// Where the followers' song starts.
    origin: Time,
    pub next_pulse: Time,
    pub has_started: bool,
}

impl ClockOut {
    pub fn starting_at(origin: Time) -> ClockOut {
        ClockOut { origin, next_pulse: origin, has_started: false }
    }

    /// The song has jumped, so that `now` is at `position` in it.
    pub fn relocate(&mut self, now: Time, position: Time) {
        self.origin = now - position;
        self.next_pulse = self.origin + position.round_up(Time::PULSE);
    }

    /// Cues the pulses before `until`.
    pub fn send(&mut self, until: Time, timeline: &Timeline, metre: Metre, outlets: &mut Outlets) {
        while self.next_pulse < until {
            outlets.broadcast(
                timeline.deadline(self.next_pulse),
                &Action::Pulse(song_position(self.next_pulse - self.origin, metre)),
            );
            self.next_pulse += Time::PULSE;
            self.has_started = true;
        }
    }
}

/// `None` between two sixteenths. A long set goes round, by a multiple of 64 bars where that fits.
fn song_position(position: Time, metre: Metre) -> Option<u16> {
    let bars = [64, 4, 1].into_iter().map(|bars| metre.bar().times(bars).count(SIXTEENTH).max(1));
    let phrase = bars.into_iter().find(|&phrase| phrase <= POSITIONS).unwrap_or(POSITIONS);
    (position.modulo(SIXTEENTH) == Time::ZERO)
        .then(|| (position.count(SIXTEENTH) % (POSITIONS / phrase * phrase)) as u16)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::music::Ratio;

    #[test]
    fn a_position_past_14_bits_keeps_its_place_in_the_bar() {
        let seven_eight = Metre::new(Ratio::new(7, 8).unwrap()).unwrap();
        assert_eq!(song_position(Time::beats(5), seven_eight), Some(20));
        assert_eq!(song_position(Time::PULSE, seven_eight), None);
        assert_eq!(song_position(seven_eight.bar().times(5000) + Time::BEAT, seven_eight).unwrap() % 14, 4);
    }
}
