//! From wall time to the audio device's frames.

use std::time::{Duration, Instant};

use crate::sound::BLOCK;

/// Callbacks come late by varying amounts, but never early, so the earliest of them show the device's true clock.
pub struct SampleClock {
    epoch: Instant,
    rate: f64,
    /// When frame 0 was asked for, in seconds from the epoch.
    origin: f64,
    /// The constant delay that lets a message reach the callback before its frame is rendered.
    delay: f64,
    /// The latest stretch of callbacks: its first frame, and the earliest origin that any of them showed.
    lately: (u64, f64),
}

/// How much slower than the wall clock the device's may run.
const DRIFT: f64 = 3e-4;
/// The player's own lateness, in seconds.
const MARGIN: f64 = 0.001;
/// A callback this late, in seconds, means that the device has dropped out and started again.
const DROP_OUT: f64 = 0.03;
/// If every callback for so many seconds has been later than the margin, the device has slipped.
const STRETCH: f64 = 0.15;

impl SampleClock {
    pub fn new(rate: u32) -> SampleClock {
        SampleClock {
            epoch: Instant::now(),
            rate: rate.into(),
            origin: f64::INFINITY,
            delay: 0.0,
            lately: (0, f64::INFINITY),
        }
    }

    /// Notes that at `now` the device asked for `frames` frames from `position` on.
    pub fn observe(&mut self, now: Instant, position: u64, frames: usize) {
        let origin = self.seconds(now) - position as f64 / self.rate;
        let span = frames as f64 / self.rate;
        // The synth works in whole blocks, and so may run ahead of the device. A device's first request can be its largest.
        let ahead = if frames.is_multiple_of(BLOCK) && position.is_multiple_of(BLOCK as u64) {
            0.0
        } else {
            BLOCK as f64 / self.rate
        };
        self.delay = (span + ahead + MARGIN).max(if (position as f64) < self.rate / 10.0 { 0.0 } else { self.delay });
        let restarted = origin - self.origin > DROP_OUT + 2.0 * self.delay;
        self.origin = if restarted { origin } else { origin.min(self.origin + span * DRIFT) };
        self.lately.1 = self.lately.1.min(origin);
        if position.saturating_sub(self.lately.0) as f64 / self.rate > STRETCH.max(8.0 * span) {
            let earliest = std::mem::replace(&mut self.lately, (position, f64::INFINITY)).1;
            if earliest > self.origin + MARGIN {
                self.origin = earliest;
            }
        }
    }

    pub fn delay(&self) -> Duration {
        Duration::from_secs_f64(self.delay)
    }

    pub fn frame_of(&self, due: Instant) -> u64 {
        ((self.seconds(due) - self.origin + self.delay) * self.rate) as u64
    }

    /// How far the frames up to `position` are ahead of what any real device could have asked for.
    pub fn excess(&self, position: u64) -> Duration {
        let plausible = 1.0 + self.seconds(Instant::now()) * 1.002;
        Duration::from_secs_f64((position as f64 / self.rate - plausible).max(0.0))
    }

    fn seconds(&self, at: Instant) -> f64 {
        at.saturating_duration_since(self.epoch).as_secs_f64() - self.epoch.saturating_duration_since(at).as_secs_f64()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn messages_keep_their_spacing_in_frames_however_late_the_callbacks_come() {
        let mut clock = SampleClock::new(48_000);
        let epoch = clock.epoch;
        let frames: Vec<_> = (0..200_u64)
            .map(|callback| {
                let late = [0, 3100, 900, 4200][callback as usize % 4];
                clock.observe(epoch + Duration::from_micros(callback * 10_000 + late), callback * 480, 480);
                clock.frame_of(epoch + Duration::from_micros(callback * 10_000 + 1234))
            })
            .collect();
        assert!(frames[12..].windows(2).all(|pair| (pair[1] - pair[0]).abs_diff(480) <= 1), "{frames:?}");
        assert!(frames[0] > 480, "a message must not land in the buffer that was being filled");
    }

    #[test]
    fn a_message_from_before_the_stream_began_keeps_its_place_or_comes_at_once() {
        let mut clock = SampleClock::new(48_000);
        let epoch = clock.epoch;
        clock.observe(epoch, 0, 512);
        let frame = |early: u64| clock.frame_of(epoch - Duration::from_millis(early));
        assert!((frame(0) - frame(5)).abs_diff(240) <= 1);
        assert_eq!(frame(1000), 0);
    }

    #[test]
    fn a_device_that_slips_does_not_keep_the_delay() {
        let mut clock = SampleClock::new(48_000);
        let epoch = clock.epoch;
        let mut lead = |callback: u64| {
            let now = epoch + Duration::from_millis(4 * callback + if callback < 100 { 0 } else { 12 });
            clock.observe(now, callback * 192, 192);
            clock.frame_of(now) - callback * 192
        };
        let leads: Vec<_> = (0..200).map(&mut lead).collect();
        assert!(leads[101] > leads[99] + 500 && leads[199].abs_diff(leads[99]) <= 1, "{leads:?}");
    }
}
