//! Finding the steady beat behind MIDI clock pulses that arrive with jitter.
//!
//! A straight line is fitted through the latest pulses. A pulse far from it is left out, unless the next is
//! further still: then the tempo has changed, and the line starts afresh.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use crate::music::Tempo;

const WINDOW: usize = 96;
/// In seconds: even a perfect clock may stray this far before it is doubted.
const LEAST_TOLERANCE: f64 = 0.000_25;
/// After this many strays in a row, the clock has moved, whether or not its tempo has.
const MOST_STRAYS: usize = 6;

/// All times are seconds from `epoch`.
pub struct Follower {
    epoch: Instant,
    period: f64,
    /// Where the line puts the last pulse.
    smoothed: f64,
    /// The pulses that the line goes through, with each stray replaced by its forecast.
    trusted: VecDeque<f64>,
    arrivals: VecDeque<f64>,
    strays: usize,
    last_error: f64,
}

impl Follower {
    pub fn new(tempo: Tempo) -> Follower {
        let (trusted, arrivals) = (VecDeque::new(), VecDeque::new());
        Follower {
            epoch: Instant::now(),
            period: 2.5 / tempo.bpm(),
            smoothed: 0.0,
            trusted,
            arrivals,
            strays: 0,
            last_error: 0.0,
        }
    }

    pub fn tempo(&self) -> Tempo {
        Tempo::new(2.5 / self.period)
    }

    /// The next pulse has nothing to do with those before. The tempo is kept.
    pub fn restart(&mut self) {
        self.trusted.clear();
        self.arrivals.clear();
        self.strays = 0;
    }

    /// Takes a pulse, and gives the time at which it should have come.
    pub fn pulse(&mut self, arrival: Instant) -> Instant {
        let arrival = arrival.saturating_duration_since(self.epoch).as_secs_f64();
        let forecast = self.smoothed + self.period;
        let error = arrival - forecast;
        let tolerance = self.tolerance();
        push(&mut self.arrivals, arrival);
        if self.trusted.len() < 3 || error.abs() <= tolerance {
            self.strays = 0;
            push(&mut self.trusted, arrival);
        } else {
            self.strays += 1;
            let diverges = self.strays > 1 && error * self.last_error > 0.0 && error.abs() > self.last_error.abs();
            if diverges || self.strays >= MOST_STRAYS {
                self.strays = 0;
                self.trusted = self.arrivals.range(self.arrivals.len() - 3..).copied().collect();
            } else {
                push(&mut self.trusted, forecast);
            }
        }
        self.last_error = error;
        self.fit();
        self.epoch + Duration::from_secs_f64(self.smoothed.max(0.0))
    }

    /// From the median change between one interval and the next, which a change of tempo hardly moves.
    fn tolerance(&self) -> f64 {
        let recent: Vec<_> = self.arrivals.iter().rev().take(48).collect();
        let mut changes: Vec<_> = recent.windows(3).map(|three| (three[0] - 2.0 * three[1] + three[2]).abs()).collect();
        changes.sort_by(f64::total_cmp);
        changes.get(changes.len() / 2).map_or(0.0, |median| 2.0 * median).max(LEAST_TOLERANCE)
    }

    /// Least squares.
    fn fit(&mut self) {
        let count = self.trusted.len() as f64;
        let middle = (count - 1.0) / 2.0;
        let mean = self.trusted.iter().sum::<f64>() / count;
        if self.trusted.len() > 1 {
            let covariance: f64 =
                self.trusted.iter().zip(0..).map(|(time, index)| (f64::from(index) - middle) * (time - mean)).sum();
            self.period = (covariance * 12.0 / (count * (count * count - 1.0))).clamp(2.5 / 1000.0, 2.5 / 4.0);
        }
        self.smoothed = mean + self.period * middle;
    }
}

fn push(window: &mut VecDeque<f64>, time: f64) {
    if window.len() == WINDOW {
        window.pop_front();
    }
    window.push_back(time);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// For each pulse, how far in milliseconds its forecast was from its true time.
    fn forecast_errors(periods: impl Iterator<Item = f64>, mut jitter: impl FnMut(usize) -> f64) -> Vec<f64> {
        let mut follower = Follower::new(Tempo::DEFAULT);
        let epoch = follower.epoch;
        let mut truth = 1.0;
        let errors = periods.enumerate().map(|(index, period)| {
            let smoothed = follower.pulse(epoch + Duration::from_secs_f64(truth + jitter(index)));
            truth += period;
            ((smoothed - epoch).as_secs_f64() + 2.5 / follower.tempo().bpm() - truth) * 1000.0
        });
        errors.collect()
    }

    fn worst(errors: &[f64]) -> f64 {
        errors.iter().fold(0.0, |worst, error| error.abs().max(worst))
    }

    #[test]
    fn a_millisecond_of_jitter_is_damped_and_nothing_drifts() {
        let mut state = 7_u64;
        let errors = forecast_errors(std::iter::repeat_n(2.5 / 133.0, 6000), |_| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            (state >> 40) as f64 / f64::from(1 << 24) * 0.002 - 0.001
        });
        assert!(worst(&errors[96..]) < 0.5, "{}", worst(&errors[96..]));
    }

    #[test]
    fn a_new_tempo_is_found_within_a_sixteenth() {
        for bpm in [60.0, 118.0, 140.0, 240.0] {
            let errors = forecast_errors(
                std::iter::repeat_n(2.5 / 120.0, 200).chain(std::iter::repeat_n(2.5 / bpm, 200)),
                |_| 0.0,
            );
            assert!(worst(&errors[204..]) < 0.1, "{bpm}: {}", worst(&errors[204..]));
        }
    }

    #[test]
    fn a_tempo_ramp_is_followed() {
        let errors = forecast_errors((0..400).map(|pulse| 2.5 / (100.0 + f64::from(pulse) * 0.15)), |_| 0.0);
        assert!(worst(&errors[3..]) < 1.0, "{}", worst(&errors[3..]));
    }

    #[test]
    fn pulses_held_up_on_the_way_move_nothing() {
        let held_up = |index| [0.050, 0.029, 0.008].get(usize::wrapping_sub(index, 100)).copied().unwrap_or(0.0);
        assert!(worst(&forecast_errors(std::iter::repeat_n(2.5 / 120.0, 200), held_up)) < 0.01);
    }
}
