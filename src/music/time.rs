//! Musical time as an exact integer, and tempo.

use std::fmt;
use std::ops::{Add, AddAssign, Sub};
use std::time::Duration;

use super::Ratio;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;

/// Divides evenly by every number from 2 to 16, by 100 and by 960.
const UNITS_PER_BEAT: i64 = 4096 * 27 * 25 * 7 * 11 * 13;

/// A position or a length.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(target_family = "wasm", derive(serde::Serialize, serde::Deserialize))]
pub struct Time(i64);

impl Time {
    pub const ZERO: Time = Time(0);
    pub const SMALLEST: Time = Time(1);
    pub const TICKS_PER_BEAT: u16 = 960;
    pub const TICK: Time = Time::part_of_beat(Self::TICKS_PER_BEAT as i64);
    pub const BEAT: Time = Time::beats(1);
    pub const WHOLE_NOTE: Time = Time::beats(4);
    /// The step of MIDI clock.
    pub const PULSE: Time = Time::part_of_beat(24);
    /// The longest note or section.
    pub const LONGEST: Time = Time::beats(limits::BEATS);
    pub const NEVER: Time = Time(i64::MAX);

    pub const fn beats(count: i64) -> Time {
        Time(count * UNITS_PER_BEAT)
    }

    pub const fn part_of_beat(parts: i64) -> Time {
        Time(UNITS_PER_BEAT / parts)
    }

    /// `self * numerator / denominator` to the nearest unit, saturating. The denominator must be positive.
    #[inline]
    pub fn scaled(self, numerator: i64, denominator: i64) -> Time {
        if let Some(product) = self.0.checked_mul(numerator).and_then(|product| product.checked_add(denominator / 2)) {
            return Time(product.div_euclid(denominator));
        }
        self.scaled_widely(numerator, denominator)
    }

    #[cold]
    fn scaled_widely(self, numerator: i64, denominator: i64) -> Time {
        let product = i128::from(self.0) * i128::from(numerator);
        let denominator = i128::from(denominator);
        let rounded = (product + denominator / 2).div_euclid(denominator);
        Time(rounded.clamp(i64::MIN.into(), i64::MAX.into()) as i64)
    }

    pub fn halved(self, times: usize) -> Time {
        Time(self.0 >> times)
    }

    pub fn times(self, count: i64) -> Time {
        Time(self.0.saturating_mul(count))
    }

    /// How far it is from `other`, either way.
    #[inline]
    pub fn distance(self, other: Time) -> Time {
        Time(self.0.abs_diff(other.0).min(i64::MAX.cast_unsigned()).cast_signed())
    }

    /// In each `period`, what is `from` percent of the way goes to `to` percent, and the rest in proportion.
    #[inline]
    pub fn skewed(self, period: Time, from: u8, to: u8) -> Time {
        let (into, hundredth) = (self.0.rem_euclid(period.0).cast_unsigned(), period.0.cast_unsigned() / 100);
        let (from, to) = (u64::from(from), u64::from(to));
        let stretched = |part: u64, from: u64, to: u64| (part * to + from / 2) / from;
        let moved = match into.checked_sub(from * hundredth) {
            None => stretched(into, from, to),
            Some(past) => to * hundredth + stretched(past, 100 - from, 100 - to),
        };
        self + Time(moved.wrapping_sub(into).cast_signed())
    }

    pub fn fraction(self, fraction: f64) -> Time {
        Time((self.0 as f64 * fraction).round() as i64)
    }

    /// How many whole `step`s fit, rounding down.
    #[inline]
    pub fn count(self, step: Time) -> i64 {
        self.0.div_euclid(step.0)
    }

    #[inline]
    pub fn modulo(self, step: Time) -> Time {
        Time(self.0.rem_euclid(step.0))
    }

    /// The first multiple of `step` at or after this.
    #[inline]
    pub fn round_up(self, step: Time) -> Time {
        self + Time(-self.0).modulo(step)
    }

    #[inline]
    pub fn round_to(self, step: Time) -> Time {
        step.times((self + Time(step.0 / 2)).count(step))
    }

    pub fn nearest_tick(self) -> i64 {
        self.round_to(Self::TICK).count(Self::TICK)
    }

    pub fn as_beats(self) -> f64 {
        self.0 as f64 / UNITS_PER_BEAT as f64
    }

    /// The longest step that goes evenly into both.
    #[inline]
    pub fn common_step(self, other: Time) -> Time {
        Time(num_integer::gcd(self.0.saturating_abs(), other.0.saturating_abs()))
    }

    /// This as a fraction of `unit`, in lowest terms.
    pub fn ratio(self, unit: Time) -> (i64, i64) {
        let divisor = unit.common_step(self).0;
        (self.0 / divisor, unit.0 / divisor)
    }

    #[inline]
    pub fn within_limit(self) -> Result<Time> {
        if self > Self::LONGEST {
            Err(Diagnostic::over_limit("100 million beats in one note or section"))
        } else {
            Ok(self)
        }
    }
}

impl Add for Time {
    type Output = Time;
    fn add(self, other: Time) -> Time {
        Time(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Time {
    fn add_assign(&mut self, other: Time) {
        *self = *self + other;
    }
}

impl Sub for Time {
    type Output = Time;
    fn sub(self, other: Time) -> Time {
        Time(self.0.saturating_sub(other.0))
    }
}

/// In beats, exactly: `3` or `7/2`.
impl fmt::Display for Time {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.ratio(Self::BEAT) {
            (beats, 1) => out.pad(&beats.to_string()),
            (numerator, denominator) => out.pad(&format!("{numerator}/{denominator}")),
        }
    }
}

/// Beats a minute, in ten-thousandths: whole tempos are exact, so a long set does not drift.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(target_family = "wasm", derive(serde::Serialize, serde::Deserialize))]
pub struct Tempo(u32);

impl Tempo {
    const STEPS_PER_BPM: u32 = 10_000;
    pub const DEFAULT: Tempo = Tempo(120 * Self::STEPS_PER_BPM);

    /// The nearest tempo from 4 to 1000, which is all that a MIDI file can hold.
    pub fn new(bpm: f64) -> Tempo {
        let bpm = if bpm.is_nan() { 120.0 } else { bpm.clamp(4.0, 1000.0) };
        Tempo((bpm * f64::from(Self::STEPS_PER_BPM)).round() as u32)
    }

    pub fn stated(bpm: Ratio) -> Result<Tempo> {
        if !(4.0..=1000.0).contains(&bpm.as_f64()) {
            return Err(Diagnostic::error(format!("expected `bpm` to be from 4 to 1000, found {bpm}")));
        }
        Ok(Tempo::new(bpm.as_f64()))
    }

    pub fn bpm(self) -> f64 {
        f64::from(self.0) / f64::from(Self::STEPS_PER_BPM)
    }

    /// How long `length` lasts at this tempo. A negative length takes no time.
    pub fn duration(self, length: Time) -> Duration {
        let nanos = i128::from(length.0.max(0)) * self.nanos_per_minute() / self.units_per_minute();
        Duration::from_nanos(u64::try_from(nanos).unwrap_or(u64::MAX))
    }

    /// How much music passes in `duration`.
    pub fn length(self, duration: Duration) -> Time {
        let units = duration.as_nanos() as i128 * self.units_per_minute() / self.nanos_per_minute();
        Time(i64::try_from(units).unwrap_or(i64::MAX))
    }

    /// The length, at `other`, that lasts as long as `length` does at this tempo.
    pub fn convert(self, length: Time, other: Tempo) -> Time {
        length.scaled(other.0.into(), self.0.into())
    }

    pub fn microseconds_per_beat(self) -> u32 {
        (60e6 / self.bpm()).round() as u32
    }

    fn nanos_per_minute(self) -> i128 {
        60_000_000_000 * i128::from(Self::STEPS_PER_BPM)
    }

    fn units_per_minute(self) -> i128 {
        i128::from(self.0) * i128::from(UNITS_PER_BEAT)
    }
}

impl Default for Tempo {
    fn default() -> Self {
        Self::DEFAULT
    }
}

impl std::str::FromStr for Tempo {
    type Err = String;

    fn from_str(text: &str) -> Result<Tempo, String> {
        let tempo = text.trim_start_matches('+').parse().ok().and_then(|bpm| Tempo::stated(bpm).ok());
        tempo.ok_or_else(|| format!("expected a tempo from 4 to 1000, such as 120 or 92.5, found `{text}`"))
    }
}

impl fmt::Display for Tempo {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}", self.bpm())
    }
}
