//! Values that there are at every moment. Only exactly rounded operations are used, so every platform agrees.

use super::Frac;
use super::item::WrittenAt;
use crate::music::random::Salt;

#[derive(Debug, Clone, Copy, Hash)]
pub enum Wave {
    Sine,
    Saw,
    Triangle,
    Square,
    Noise(Salt),
    Dice(Salt),
    /// Its time counts from its start.
    Ramp {
        bars: Frac,
        place: WrittenAt,
    },
}

impl Wave {
    /// At `height` between two ends. Dice give each number as often as any other.
    pub fn value(self, (from, to): (Frac, Frac), height: f64) -> Frac {
        let (from, to) = (from.as_f64(), to.as_f64());
        let value = match self {
            Wave::Dice(_) => from.min(to) + ((to - from).abs() + 1.0) * height,
            _ => from + (to - from) * height + 0.5,
        };
        Frac::whole(value.floor() as i64)
    }

    /// From 0 to 1. Going `backwards`, a jump at `at` has not been reached.
    pub fn height(self, at: Frac, backwards: bool, seed: i64) -> f64 {
        let phase = if backwards && at.phase() == 0.0 { 1.0 } else { at.phase() };
        match self {
            Wave::Sine => 0.5 + 0.5 * sine(phase),
            Wave::Saw => phase,
            Wave::Dice(salt) => salt.draw(seed, at.lowest_terms()),
            Wave::Ramp { bars, .. } => (at / bars).as_f64().clamp(0.0, 1.0),
            Wave::Triangle => 1.0 - (2.0 * phase - 1.0).abs(),
            Wave::Square => f64::from(phase > 0.5 || phase == 0.5 && !backwards),
            Wave::Noise(salt) => {
                let [from, to] = [0, 1].map(|later| salt.draw(seed, (at.floor() + later, 1)));
                let phase = at.phase();
                from + (to - from) * phase * phase * (3.0 - 2.0 * phase)
            }
        }
    }
}

/// Of so many turns, by Taylor's series over the quarter turn on either side of 0.
fn sine(turns: f64) -> f64 {
    let near_zero = if turns > 0.75 { turns - 1.0 } else { turns.min(0.5 - turns) };
    let angle = near_zero * std::f64::consts::TAU;
    let series = (1..=10).rev().fold(1.0, |sum, term| 1.0 - sum * angle * angle / f64::from(2 * term * (2 * term + 1)));
    // To twelve places, so that a value which is exactly a half is always rounded the same way.
    (angle * series * 1e12).round() / 1e12
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sine_is_the_library_s() {
        for turns in (0..=960).map(|step| f64::from(step) / 960.0) {
            assert!((sine(turns) - (turns * std::f64::consts::TAU).sin()).abs() < 1e-11, "{turns}");
        }
        assert_eq!([sine(1.0 / 12.0), sine(0.5), sine(0.75)], [0.5, 0.0, -1.0]);
    }
}
