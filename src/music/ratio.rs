//! Fractions that keep their spelling.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;

use num_integer::gcd;

/// `6/8` is not `3/4`, since they are different metres.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(target_family = "wasm", derive(serde::Serialize, serde::Deserialize))]
pub struct Ratio {
    numerator: i64,
    /// Above 0.
    denominator: i64,
    /// It was written with a point, and is shown so.
    has_point: bool,
}

impl Ratio {
    pub const fn whole(number: i64) -> Ratio {
        Ratio { numerator: number, denominator: 1, has_point: false }
    }

    pub fn new(numerator: i64, denominator: i64) -> Option<Ratio> {
        (denominator > 0).then_some(Ratio { numerator, denominator, has_point: false })
    }

    /// In lowest terms; `None` if those do not fit.
    pub fn reduced(numerator: i128, denominator: i128) -> Option<Ratio> {
        let divisor = gcd(numerator, denominator).max(1);
        Ratio::new((numerator / divisor).try_into().ok()?, (denominator / divisor).try_into().ok()?)
    }

    pub fn numerator(self) -> i64 {
        self.numerator
    }

    pub fn denominator(self) -> i64 {
        self.denominator
    }

    pub fn as_f64(self) -> f64 {
        self.numerator as f64 / self.denominator as f64
    }

    pub fn negated(self) -> Option<Ratio> {
        Some(Ratio { numerator: self.numerator.checked_neg()?, ..self })
    }

    /// Both numerators over a common denominator, and that.
    fn over_one(self, other: Ratio) -> (i128, i128, i128) {
        let (ours, theirs) = (i128::from(self.denominator), i128::from(other.denominator));
        (i128::from(self.numerator) * theirs, i128::from(other.numerator) * ours, ours * theirs)
    }

    pub fn plus(self, other: Ratio) -> Option<Ratio> {
        let (ours, theirs, denominator) = self.over_one(other);
        Ratio::reduced(ours.checked_add(theirs)?, denominator)
    }

    pub fn times(self, other: Ratio) -> Option<Ratio> {
        Ratio::reduced(i128::from(self.numerator) * i128::from(other.numerator), self.over_one(other).2)
    }

    /// By size, whatever the spelling.
    pub fn compare(self, other: Ratio) -> Ordering {
        let (ours, theirs, _) = self.over_one(other);
        ours.cmp(&theirs)
    }

    /// `3/1` and `185/2`, which are Ratios wherever they stand.
    pub fn as_fraction(self) -> String {
        format!("{}/{}", self.numerator, self.denominator)
    }
}

impl PartialEq for Ratio {
    fn eq(&self, other: &Ratio) -> bool {
        (self.numerator, self.denominator) == (other.numerator, other.denominator)
    }
}

impl Eq for Ratio {}

impl Hash for Ratio {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.numerator, self.denominator).hash(hasher);
    }
}

/// `3`, `3/2` or `92.5`, with no sign and no spaces.
impl FromStr for Ratio {
    type Err = ();

    fn from_str(text: &str) -> Result<Ratio, ()> {
        let whole =
            |digits: &str| digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| digits.parse::<i64>().ok())?;
        let read = || match (text.split_once('/'), text.split_once('.')) {
            (Some((numerator, denominator)), _) => Ratio::new(whole(numerator)?, whole(denominator)?),
            (_, Some((units, decimals))) => {
                let decimals = decimals
                    .get(..decimals.len().min(12))
                    .filter(|_| decimals.bytes().all(|byte| byte.is_ascii_digit()))?;
                let digits = whole(&format!("{units}{decimals}"))?;
                Some(Ratio { has_point: true, ..Ratio::reduced(digits.into(), 10_i128.pow(decimals.len() as u32))? })
            }
            _ => whole(text).map(Ratio::whole),
        };
        read().ok_or(())
    }
}

impl fmt::Display for Ratio {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.denominator {
            1 => self.numerator.fmt(out),
            _ if self.has_point => self.as_f64().fmt(out),
            _ => out.pad(&self.as_fraction()),
        }
    }
}
