//! The shortest way to write one row of drum steps in the pattern notation.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use rustc_hash::FxHashMap;

use crate::music::Key;
use crate::music::euclid::{LoneRest, euclid};
use crate::music::general_midi::{DRUM_WORDS, drum_name};

/// A stroke of a drum that has a word, or a rest.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Step(u8);

impl Step {
    pub const REST: Step = Step(0);

    pub fn of(key: Key) -> Option<Step> {
        has_word(key).then_some(Step(key.number()))
    }

    fn word(self) -> &'static str {
        DRUM_WORDS.iter().find(|drum| drum.1 == self.0).map(|drum| drum.0).or(drum_name(self.0)).unwrap_or("~")
    }
}

impl Hash for Step {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u8(self.0);
    }

    fn hash_slice<H: Hasher>(steps: &[Step], hasher: &mut H) {
        steps
            .chunks(8)
            .for_each(|some| hasher.write_u64(some.iter().fold(0, |all, step| all << 8 | u64::from(step.0))));
    }
}

pub fn has_word(key: Key) -> bool {
    drum_name(key.number()).is_some()
}

/// What a step holds. A repeat such as `[bd sd]*2` needs its brackets.
pub fn as_row(step: &str) -> &str {
    step.strip_prefix('[').and_then(|inner| inner.strip_suffix(']')).unwrap_or(step)
}

pub struct RowWriter {
    /// Whether a stroke may fill the rests after it.
    may_lengthen: bool,
    /// Rows and their beats, each written as one step, since most come again.
    known: FxHashMap<Vec<Step>, Rc<str>>,
}

impl RowWriter {
    pub fn new(may_lengthen: bool) -> RowWriter {
        RowWriter { may_lengthen, known: FxHashMap::default() }
    }

    pub fn as_step(&mut self, steps: &[Step]) -> Rc<str> {
        if let Some(known) = self.known.get(steps) {
            return Rc::clone(known);
        }
        let text = self.shortest(steps);
        self.known.insert(steps.to_vec(), Rc::clone(&text));
        text
    }

    fn shortest(&mut self, steps: &[Step]) -> Rc<str> {
        let count = steps.len();
        if steps[1..].iter().all(|&step| step == Step::REST)
            && (count == 1 || self.may_lengthen || steps[0] == Step::REST)
        {
            return steps[0].word().into();
        }
        let mut sizes = (1..count / 2 + 1).filter(|&size| count.is_multiple_of(size));
        if let Some(size) = sizes.find(|&size| steps[size..] == steps[..count - size]) {
            return [&self.as_step(&steps[..size]), "*", itoa::Buffer::new().format(count / size)].concat().into();
        }
        // Long rows go in beats or halves, which is how they are read.
        let groups = [4, 3, 2].into_iter().filter(|&groups| count > groups && count.is_multiple_of(groups)).take(2);
        let (mut listed, mut other) = (String::with_capacity(64), String::with_capacity(64));
        for size in groups.map(|groups| count / groups).chain([1]) {
            let most = if listed.is_empty() { usize::MAX } else { listed.len() - 1 };
            if self.write_groups(steps, size, most, &mut other) {
                std::mem::swap(&mut listed, &mut other);
            }
        }
        as_euclid(steps, listed.len() - 2).unwrap_or(listed).into()
    }

    /// Tells whether they fit in `most` characters.
    fn write_groups(&mut self, mut steps: &[Step], size: usize, most: usize, text: &mut String) -> bool {
        text.clear();
        text.push('[');
        while let Some(group) = steps.get(..size).filter(|_| text.len() <= most) {
            let copies =
                1 + steps[size..].iter().zip(steps).take_while(|(later, earlier)| later == earlier).count() / size;
            let once = self.as_step(group);
            if copies > 2 && !once.contains(['*', '(']) && (&*once != "~" || copies > 4) {
                text.extend([&once, "!", itoa::Buffer::new().format(copies), " "]);
            } else {
                for _ in 0..copies {
                    *text += &once;
                    text.push(' ');
                }
            }
            steps = &steps[size * copies..];
        }
        text.pop();
        text.push(']');
        text.len() <= most
    }
}

/// If it takes `most` characters at most.
fn as_euclid(steps: &[Step], most: usize) -> Option<String> {
    let strokes = || steps.iter().copied().filter(|&step| step != Step::REST);
    let (first, count) = (strokes().next()?, strokes().count());
    let is_euclid = count > 2
        && steps[0] == first
        && strokes().all(|stroke| stroke == first)
        && euclid(count, steps.len(), LoneRest::Last).into_iter().eq(steps.iter().map(|&step| step == first));
    is_euclid.then(|| format!("{}({count},{})", first.word(), steps.len())).filter(|spread| spread.len() <= most)
}
