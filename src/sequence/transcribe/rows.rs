//! The shortest way to write one row of drum steps in the pattern notation.

use rustc_hash::FxHashMap;
use std::rc::Rc;

use crate::music::Key;
use crate::music::euclid::{LoneRest, euclid};
use crate::music::general_midi::{DRUM_WORDS, drum_name};

/// A stroke of a drum that has a [`word`], or a rest.
pub type Step = Option<Key>;

pub fn word(key: Key) -> Option<&'static str> {
    DRUM_WORDS.iter().find(|drum| drum.1 == key.number()).map(|drum| drum.0).or(drum_name(key.number()))
}

fn spelt(step: Step) -> &'static str {
    step.and_then(word).unwrap_or("~")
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

    pub fn row(&mut self, steps: &[Step]) -> String {
        let step = self.as_step(steps);
        // A repeat such as `[bd sd]*2` needs its brackets.
        step.strip_prefix('[').and_then(|inner| inner.strip_suffix(']')).unwrap_or(&step).to_owned()
    }

    fn as_step(&mut self, steps: &[Step]) -> Rc<str> {
        if let Some(known) = self.known.get(steps) {
            return Rc::clone(known);
        }
        let text: Rc<str> = self.shortest(steps).into();
        self.known.insert(steps.to_vec(), Rc::clone(&text));
        text
    }

    fn shortest(&mut self, steps: &[Step]) -> String {
        let count = steps.len();
        if count == 1 || steps[1..].iter().all(Option::is_none) && (self.may_lengthen || steps[0].is_none()) {
            return spelt(steps[0]).into();
        }
        let mut sizes = (1..count).filter(|&size| count.is_multiple_of(size));
        if let Some(size) = sizes.clone().find(|&size| steps[size..] == steps[..count - size]) {
            return format!("{}*{}", self.as_step(&steps[..size]), count / size);
        }
        // Long rows go in beats or halves, which is how they are read.
        let groups = [4, 3, 2].into_iter().filter(|&groups| count > groups && count.is_multiple_of(groups)).take(2);
        let sizes = groups.map(|groups| count / groups).chain(sizes.next());
        let listed = sizes.map(|size| self.in_groups(steps, size)).min_by_key(String::len).unwrap_or_default();
        as_euclid(steps).filter(|spread| spread.len() <= listed.len()).unwrap_or_else(|| format!("[{listed}]"))
    }

    fn in_groups(&mut self, steps: &[Step], size: usize) -> String {
        let (groups, mut text): (Vec<_>, _) =
            (steps.chunks(size).map(|group| self.as_step(group)).collect(), String::new());
        for run in groups.chunk_by(|first, second| first == second) {
            let (once, copies) = (&*run[0], run.len());
            if copies > 2 && !once.contains(['*', '(']) && (once != "~" || copies > 4) {
                text.extend([once, "!", &copies.to_string(), " "]);
            } else {
                (0..copies).for_each(|_| text.extend([once, " "]));
            }
        }
        text.pop();
        text
    }
}

fn as_euclid(steps: &[Step]) -> Option<String> {
    let strokes = || steps.iter().copied().filter(Option::is_some);
    let (first, count) = (strokes().next()?, strokes().count());
    let is_euclid = count > 2
        && strokes().all(|stroke| stroke == first)
        && euclid(count, steps.len(), LoneRest::Last).into_iter().eq(steps.iter().map(Option::is_some));
    is_euclid.then(|| format!("{}({count},{})", spelt(first), steps.len()))
}
