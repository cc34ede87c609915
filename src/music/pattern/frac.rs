//! Exact time in a pattern, counted in bars.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::ops::{Add, Div, Mul, Neg, Sub};

use num_integer::gcd;

use crate::music::{Ratio, Time};

/// So that the sum of two products fits in 128 bits.
const LARGEST: i128 = 1 << 62;

/// It is brought to lowest terms only when it would not fit otherwise, since that is the slow part of fractions.
#[derive(Debug, Clone, Copy)]
pub struct Frac {
    numerator: i64,
    /// Above 0.
    denominator: i64,
}

impl Frac {
    pub const ZERO: Frac = Frac { numerator: 0, denominator: 1 };
    pub const ONE: Frac = Frac { numerator: 1, denominator: 1 };

    /// `denominator` must be above 0.
    #[inline]
    pub fn new(numerator: impl Into<i128>, denominator: impl Into<i128>) -> Frac {
        let (numerator, denominator) = (numerator.into(), denominator.into());
        if numerator.abs() | denominator < LARGEST {
            return Frac { numerator: numerator as i64, denominator: denominator as i64 };
        }
        Frac::shrunk(numerator, denominator)
    }

    /// What does not fit even in lowest terms is far finer than a tick, or far past any limit, and is rounded.
    #[cold]
    fn shrunk(numerator: i128, denominator: i128) -> Frac {
        let divisor = gcd(numerator, denominator);
        let (numerator, denominator) = (numerator / divisor, denominator / divisor);
        let excess = (numerator.abs() | denominator).ilog2().saturating_sub(61);
        let rounded = (numerator >> excess) as i64;
        // Never to nothing, or a stretch of time would vanish with its notes.
        Frac {
            numerator: if rounded == 0 { numerator.signum() as i64 } else { rounded },
            denominator: (denominator >> excess).max(1) as i64,
        }
    }

    #[inline]
    pub fn whole(number: i64) -> Frac {
        Frac::new(number, 1)
    }

    /// So much of a bar.
    pub fn of(time: Time, bar: Time) -> Frac {
        let (numerator, denominator) = time.ratio(bar);
        Frac::new(numerator, denominator)
    }

    #[inline]
    pub fn in_time(self, bar: Time) -> Time {
        bar.scaled(self.numerator, self.denominator)
    }

    #[inline]
    pub fn floor(self) -> i64 {
        if self.denominator == 1 { self.numerator } else { self.numerator.div_euclid(self.denominator) }
    }

    #[inline]
    pub fn ceiling(self) -> i64 {
        -(-self).floor()
    }

    /// How far into its bar it is.
    pub fn phase(self) -> f64 {
        self.numerator.rem_euclid(self.denominator) as f64 / self.denominator as f64
    }

    pub fn as_f64(self) -> f64 {
        self.numerator as f64 / self.denominator as f64
    }

    pub fn lowest_terms(self) -> (i64, i64) {
        let divisor = gcd(self.numerator, self.denominator);
        (self.numerator / divisor, self.denominator / divisor)
    }

    /// `(self * factor + offset) / divisor`, for a divisor above 0.
    #[inline]
    pub fn mapped(self, factor: i64, offset: i64, divisor: i64) -> Frac {
        let (numerator, denominator) = self.wide();
        Frac::new(numerator * i128::from(factor) + denominator * i128::from(offset), denominator * i128::from(divisor))
    }

    #[inline]
    fn wide(self) -> (i128, i128) {
        (self.numerator.into(), self.denominator.into())
    }
}

impl From<Ratio> for Frac {
    fn from(ratio: Ratio) -> Frac {
        Frac::new(ratio.numerator(), ratio.denominator())
    }
}

impl Add for Frac {
    type Output = Frac;
    #[inline]
    fn add(self, other: Frac) -> Frac {
        let ((a, b), (c, d)) = (self.wide(), other.wide());
        if b == d { Frac::new(a + c, b) } else { Frac::new(a * d + c * b, b * d) }
    }
}

impl Neg for Frac {
    type Output = Frac;
    #[inline]
    fn neg(self) -> Frac {
        Frac { numerator: -self.numerator, ..self }
    }
}

impl Sub for Frac {
    type Output = Frac;
    #[inline]
    fn sub(self, other: Frac) -> Frac {
        self + -other
    }
}

impl Mul for Frac {
    type Output = Frac;
    #[inline]
    fn mul(self, other: Frac) -> Frac {
        self.mapped(other.numerator, 0, other.denominator)
    }
}

/// By what is above 0.
impl Div for Frac {
    type Output = Frac;
    #[inline]
    fn div(self, other: Frac) -> Frac {
        self.mapped(other.denominator, 0, other.numerator)
    }
}

impl Ord for Frac {
    #[inline]
    fn cmp(&self, other: &Frac) -> Ordering {
        let ((a, b), (c, d)) = (self.wide(), other.wide());
        (a * d).cmp(&(c * b))
    }
}

impl PartialOrd for Frac {
    #[inline]
    fn partial_cmp(&self, other: &Frac) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Frac {
    #[inline]
    fn eq(&self, other: &Frac) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Frac {}

impl Hash for Frac {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.lowest_terms().hash(hasher);
    }
}

/// From `begin` up to `end`, which is not in it.
#[derive(Debug, Clone, Copy, PartialEq, Hash)]
pub struct Stretch {
    pub begin: Frac,
    pub end: Frac,
}

impl Stretch {
    #[inline]
    pub fn bar(number: i64) -> Stretch {
        Stretch { begin: Frac::whole(number), end: Frac::whole(number + 1) }
    }

    #[inline]
    pub fn map(self, change: impl Fn(Frac) -> Frac) -> Stretch {
        Stretch { begin: change(self.begin), end: change(self.end) }
    }

    #[inline]
    pub fn within(self, other: Stretch) -> Option<Stretch> {
        Some(Stretch { begin: other.begin.max(self.begin), end: other.end.min(self.end) })
            .filter(|shared| shared.begin < shared.end)
    }

    /// The bars that it touches.
    #[inline]
    pub fn bars(self) -> std::ops::Range<i64> {
        self.begin.floor()..self.end.ceiling()
    }

    /// Backwards, about the middle of a bar.
    pub fn mirrored(self, bar: i64) -> Stretch {
        let axis = Frac::whole(bar) + Frac::whole(bar + 1);
        Stretch { begin: axis - self.end, end: axis - self.begin }
    }

    /// The `index`th of `count` equal pieces.
    pub fn piece(self, index: i64, count: i64) -> Stretch {
        let length = self.end - self.begin;
        Stretch {
            begin: self.begin + length.mapped(index, 0, count),
            end: self.begin + length.mapped(index + 1, 0, count),
        }
    }
}
