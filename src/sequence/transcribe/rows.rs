//! The shortest way to write one row of drum steps in the pattern notation.

use std::hash::{Hash, Hasher};
use std::ops::Range;

use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::music::Key;
use crate::music::euclid::{LoneRest, euclid};
use crate::music::general_midi::{DRUM_WORDS, drum_name};

/// A stroke of a drum that has a word, or a rest.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct RowStep(u8);

impl RowStep {
    pub const REST: RowStep = RowStep(0);

    pub fn of(key: Key) -> Option<RowStep> {
        has_word(key).then_some(RowStep(key.number()))
    }

    fn word(self) -> &'static str {
        DRUM_WORDS.iter().find(|drum| drum.1 == self.0).map(|drum| drum.0).or(drum_name(self.0)).unwrap_or("~")
    }
}

impl Hash for RowStep {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u8(self.0);
    }

    fn hash_slice<H: Hasher>(steps: &[RowStep], hasher: &mut H) {
        steps
            .chunks(8)
            .for_each(|some| hasher.write_u64(some.iter().fold(0, |all, step| all << 8 | u64::from(step.0))));
    }
}

pub fn has_word(key: Key) -> bool {
    drum_name(key.number()).is_some()
}

/// Steps that are written as one, by their place in the [`RowWriter`]'s text.
#[derive(Clone, Copy)]
pub struct Written {
    start: usize,
    end: usize,
    /// Whether `!` may follow it.
    may_be_copied: bool,
}

impl Written {
    fn size(self) -> usize {
        self.end - self.start
    }
}

pub struct RowWriter {
    /// Whether a stroke may fill the rests after it.
    may_lengthen: bool,
    text: String,
    /// Rows and their beats, since most come again.
    known: FxHashMap<Box<[RowStep]>, Written>,
    words: [Option<Written>; 128],
    /// The groups of the rows that are being written, each with how often it comes in a row.
    runs: Vec<(Written, usize)>,
}

impl RowWriter {
    pub fn new(may_lengthen: bool) -> RowWriter {
        RowWriter {
            may_lengthen,
            text: String::with_capacity(4096),
            known: FxHashMap::with_capacity_and_hasher(200, FxBuildHasher),
            words: [None; 128],
            runs: Vec::new(),
        }
    }

    /// What the step holds. A repeat such as `[bd sd]*2` needs its brackets.
    pub fn row(&self, step: Written) -> &str {
        let step = &self.text[step.start..step.end];
        step.strip_prefix('[').and_then(|inner| inner.strip_suffix(']')).unwrap_or(step)
    }

    pub fn as_step(&mut self, steps: &[RowStep]) -> Written {
        if steps[1..].iter().all(|&step| step == RowStep::REST)
            && (steps.len() == 1 || self.may_lengthen || steps[0] == RowStep::REST)
        {
            let known = self.words[usize::from(steps[0].0)];
            let word = known.unwrap_or_else(|| self.write(true, |text| *text += steps[0].word()));
            return *self.words[usize::from(steps[0].0)].insert(word);
        }
        self.known.get(steps).copied().unwrap_or_else(|| {
            let written = self.shortest(steps);
            self.known.insert(steps.into(), written);
            written
        })
    }

    fn write(&mut self, may_be_copied: bool, write: impl FnOnce(&mut String)) -> Written {
        let start = self.text.len();
        write(&mut self.text);
        Written { start, end: self.text.len(), may_be_copied }
    }

    fn shortest(&mut self, steps: &[RowStep]) -> Written {
        let count = steps.len();
        let is_period = |&size: &usize| {
            steps[size] == steps[0] && count.is_multiple_of(size) && steps[size..] == steps[..count - size]
        };
        if let Some(size) = (1..count / 2 + 1).find(is_period) {
            let once = self.as_step(&steps[..size]);
            return self.write(false, |text| {
                text.extend_from_within(once.start..once.end);
                *text += &format!("*{}", count / size);
            });
        }
        // Long rows go in beats or halves, which is how they are read.
        let groups = [4, 3, 2].into_iter().filter(|&groups| count > groups && count.is_multiple_of(groups)).take(2);
        let floor = self.runs.len();
        let mut best = (usize::MAX, 0..0);
        for size in groups.map(|groups| count / groups).chain([1]) {
            let first = self.runs.len();
            best = self.find_runs(steps, size, best.0).map_or(best, |length| (length, first..self.runs.len()));
        }
        let written = match as_euclid(steps).filter(|spread| spread.len() <= best.0) {
            Some(spread) => self.write(false, |text| *text += &spread),
            None => self.write_runs(best.1),
        };
        self.runs.truncate(floor);
        written
    }

    /// Adds them to the `runs`, and gives the length of their text if that is under `least`.
    fn find_runs(&mut self, mut steps: &[RowStep], size: usize, least: usize) -> Option<usize> {
        let mut length = 0;
        while let Some((group, later)) = steps.split_at_checked(size) {
            let copies = 1 + later.chunks(size).take_while(|next| next.iter().eq(group)).count();
            let once = self.as_step(group);
            self.runs.push((once, copies));
            length += if is_counted(once, copies) {
                once.size() + copies.ilog10() as usize + 3
            } else {
                copies * (once.size() + 1)
            };
            (length <= least).then_some(())?;
            steps = &steps[size * copies..];
        }
        Some(length - 1)
    }

    fn write_runs(&mut self, runs: Range<usize>) -> Written {
        let (start, text) = (self.text.len(), &mut self.text);
        text.push('[');
        for &(once, copies) in &self.runs[runs.clone()] {
            for _ in 0..if is_counted(once, copies) { 1 } else { copies } {
                text.extend_from_within(once.start..once.end);
                if is_counted(once, copies) {
                    *text += &format!("!{copies}");
                }
                text.push(' ');
            }
        }
        text.pop();
        text.push(']');
        Written { start, end: text.len(), may_be_copied: self.runs[runs].iter().all(|run| run.0.may_be_copied) }
    }
}

/// Whether they are written with `!`. Only a rest is one character long.
fn is_counted(once: Written, copies: usize) -> bool {
    once.may_be_copied && copies > if once.size() == 1 { 4 } else { 2 }
}

fn as_euclid(steps: &[RowStep]) -> Option<String> {
    let first = Some(steps[0])
        .filter(|&first| first != RowStep::REST && steps.iter().all(|step| [first, RowStep::REST].contains(step)))?;
    let count = steps.iter().filter(|&&step| step == first).count();
    let is_even = |rests: &[RowStep]| (rests.len() + 1).wrapping_sub(steps.len() / count) < 2;
    let is_euclid = count > 2
        && steps[1..].split(|&step| step == first).all(is_even)
        && euclid(count, steps.len(), LoneRest::Last).into_iter().eq(steps.iter().map(|&step| step == first));
    is_euclid.then(|| format!("{}({count},{})", first.word(), steps.len()))
}
