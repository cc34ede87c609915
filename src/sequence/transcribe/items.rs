//! The notes, rests and labels of one bar, as text.

use rustc_hash::FxHashMap;

use crate::language::eval::note_length;
use crate::music::Time;

/// Most degrees and lengths are no longer.
const SHORT: usize = 8;
/// The most items that are repeated together.
const LONGEST_GROUP: usize = 16;

/// Adds the first `size` bytes. A copy of a fixed size is far quicker, so there should be [`SHORT`] at least to take.
#[inline]
pub fn push_short(text: &mut String, padded: &str, size: usize) {
    let end = text.len() + size;
    match padded.get(..SHORT).filter(|_| size <= SHORT) {
        Some(more) => *text += more,
        None => *text += &padded[..size],
    }
    text.truncate(end);
}

pub fn padded(text: String) -> String {
    text + &" ".repeat(SHORT)
}

pub fn write_times(count: i64, out: &mut String) {
    *out += " * ";
    *out += itoa::Buffer::new().format(count);
}

fn length(time: Time) -> String {
    match time.ratio(Time::WHOLE_NOTE) {
        (0, _) => String::new(),
        (1, 1) => "!100".into(),
        (3, 4) => "!75".into(),
        _ => note_length(time),
    }
}

/// How each length is written, [`padded`].
#[derive(Default)]
pub struct Lengths(FxHashMap<Time, String>);

impl Lengths {
    #[inline]
    fn written(&mut self, time: Time) -> &str {
        self.0.entry(time).or_insert_with(|| padded(length(time)))
    }

    pub fn rest(&mut self, time: Time) -> String {
        ["[]", self.written(time).trim_ascii_end()].concat()
    }
}

pub struct Items {
    /// With a space after each.
    pub text: String,
    /// Where each starts, and where the next will.
    edges: Vec<usize>,
}

impl Items {
    pub fn new() -> Items {
        let mut edges = Vec::with_capacity(64);
        edges.push(0);
        Items { text: String::with_capacity(256), edges }
    }

    /// Ends the note or the rest that has been added to the text.
    #[inline]
    pub fn close(&mut self, length: Time, lengths: &mut Lengths) {
        let written = lengths.written(length);
        push_short(&mut self.text, written, written.len() - SHORT + 1);
        self.edges.push(self.text.len());
    }

    pub fn close_label(&mut self) {
        self.text.push(' ');
        self.edges.push(self.text.len());
    }

    pub fn is_empty(&self) -> bool {
        self.edges.len() == 1
    }

    pub fn clear(&mut self) {
        self.text.clear();
        self.edges.truncate(1);
    }

    pub fn plain(&self) -> &str {
        &self.text[..self.text.len().saturating_sub(1)]
    }

    /// A byte for each item, which is the same for those that are alike, and seldom for others. Zeros follow, so that
    /// any item can be compared with a whole group at once.
    fn marks(&self) -> Vec<u8> {
        let bytes = self.text.as_bytes();
        let mark = |edges: &[usize]| {
            let (item, middle) = (&bytes[edges[0]..edges[1]], (edges[1] - edges[0]) / 2);
            [0, 1, middle - 1, middle, item.len() - 2]
                .into_iter()
                .fold(item.len() as u8, |mark, at| mark.wrapping_mul(29) ^ item[at])
        };
        let mut marks = Vec::with_capacity(self.edges.len() + LONGEST_GROUP);
        marks.extend(self.edges.windows(2).map(mark));
        marks.extend([0; LONGEST_GROUP + 1]);
        marks
    }

    /// The group that starts at `first` and saves most by being counted: its size, and how often it comes in a row.
    fn best_repeat(&self, first: usize, marks: &[u8]) -> Option<(usize, usize)> {
        let (edges, marks) = (&self.edges[first..], &marks[first..]);
        let near = marks.first_chunk::<{ LONGEST_GROUP + 2 }>()?;
        let comes_again = |size: usize| (near[size] == near[0]) & (near[size + 1] == near[1]);
        (1..LONGEST_GROUP + 1)
            .fold(near[1] == near[0], |may_repeat, size| may_repeat | comes_again(size))
            .then_some(())?;
        let repeated = |size: usize| {
            let group =
                |index: usize| Some(&self.text.as_bytes()[edges[index * size]..*edges.get((index + 1) * size)?]);
            let count = (1..).take_while(|&index| group(index) == group(0)).count() + 1;
            let saved = ((count - 1) * (edges[size] - edges[0])).checked_sub(if size == 1 { 12 } else { 20 })?;
            Some((saved, size, count))
        };
        let sizes = (1..((edges.len() - 1) / 2).min(LONGEST_GROUP) + 1).rev();
        let likely = sizes.filter(|&size| (marks[size] == marks[0]) & (marks[2 * size - 1] == marks[size - 1]));
        likely.filter_map(repeated).max_by_key(|best| best.0).map(|(_, size, count)| (size, count))
    }

    /// With `*` for what comes several times in a row, if that is much shorter.
    pub fn shortened(&self) -> Option<String> {
        let marks = (self.edges.len() > 2).then(|| self.marks())?;
        let (mut text, mut index, mut copied) = (String::new(), 0, 0);
        while index + 2 < self.edges.len() {
            let Some((size, count)) = self.best_repeat(index, &marks) else {
                index += 1;
                continue;
            };
            let (start, end) = (self.edges[index], self.edges[index + size] - 1);
            let (opener, closer) = if size == 1 { ("", "") } else { ("$[", "]") };
            text.reserve(self.text.len() - copied);
            text.extend([&self.text[copied..start], opener, &self.text[start..end], closer]);
            write_times(count as i64, &mut text);
            index += size * count;
            copied = self.edges[index] - 1;
        }
        (copied > 0).then(|| text + &self.plain()[copied..])
    }
}
