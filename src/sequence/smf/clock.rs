//! Where a file's ticks lie.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::music::Time;

/// From one tick on, so many ticks are so many beats.
#[derive(Clone, Copy)]
struct TickRate {
    tick: u64,
    at: Time,
    rate: (i64, i64),
}

pub struct TickClock {
    /// One, unless the file is in SMPTE time.
    stretches: Vec<TickRate>,
    /// In SMPTE time: so many ticks are so many microseconds, and the tempo says only where the beats are.
    real_rate: Option<(i64, i64)>,
}

impl TickClock {
    pub fn new(division: u16) -> Result<TickClock> {
        let [frames, ticks] = division.to_be_bytes();
        let frames = -i64::from(frames.cast_signed());
        let ticks = i64::from(ticks);
        let real_rate =
            (frames > 0).then_some(if frames == 29 { (30 * ticks, 1_001_000) } else { (frames * ticks, 1_000_000) });
        if real_rate.map_or(division.into(), |rate| rate.0) == 0 {
            return Err(Diagnostic::error("its header gives its ticks no length"));
        }
        let first = TickRate { tick: 0, at: Time::ZERO, rate: (division.into(), 1) };
        let mut clock = TickClock { stretches: vec![first], real_rate };
        clock.set_tempo(0, 500_000);
        Ok(clock)
    }

    /// Tempos come in order of time.
    pub fn set_tempo(&mut self, tick: u64, microseconds: u32) {
        if let Some((ticks, real)) = self.real_rate {
            self.stretches.push(TickRate {
                tick,
                at: self.exactly(tick),
                rate: (ticks * i64::from(microseconds), real),
            });
        }
    }

    fn exactly(&self, tick: u64) -> Time {
        let own = self.stretches[self.stretches[1..].partition_point(|stretch| stretch.tick <= tick)];
        let ticks = i64::try_from(tick - own.tick).unwrap_or(i64::MAX);
        own.at + Time::BEAT.scaled(ticks.saturating_mul(own.rate.1), own.rate.0)
    }

    /// On the nearest of Octave's own ticks.
    pub fn time(&self, tick: u64) -> Time {
        self.exactly(tick).round_to(Time::TICK)
    }

    /// The same, for the last tick, which must be within the limit.
    pub fn end(&self, tick: u64) -> Result<Time> {
        // A little is left over, for filling the last bar.
        (self.exactly(tick) + Time::beats(4096)).within_limit().map(|_| self.time(tick))
    }
}
