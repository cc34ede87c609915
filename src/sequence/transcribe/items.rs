//! The notes, rests and labels of one bar, as text.

use crate::language::eval::note_length;
use crate::music::Time;

/// The most items that are repeated together.
const LONGEST_GROUP: usize = 16;

pub fn write_times(count: i64, out: &mut String) {
    *out += &format!(" * {count}");
}

fn length(time: Time) -> String {
    match time.ratio(Time::WHOLE_NOTE) {
        (0, _) => String::new(),
        (1, 1) => "!100".into(),
        (3, 4) => "!75".into(),
        _ => note_length(time),
    }
}

pub fn rest(time: Time) -> String {
    format!("[]{}", length(time))
}

pub struct Items {
    /// With a space after each.
    pub text: String,
    /// Where each starts, and where the next will.
    edges: Vec<usize>,
}

impl Items {
    pub fn new() -> Items {
        Items { text: String::new(), edges: vec![0] }
    }

    /// Ends the note or the rest that has been added to the text.
    pub fn close(&mut self, time: Time) {
        self.text += &length(time);
        self.close_label();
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

    /// The group that starts at `first` and saves most by being counted: its size, and how often it comes in a row.
    fn best_repeat(&self, first: usize) -> Option<(usize, usize)> {
        let edges = &self.edges[first..];
        let repeated = |size: usize| {
            let group =
                |index: usize| Some(&self.text.as_bytes()[edges[index * size]..*edges.get((index + 1) * size)?]);
            let count = (1..).take_while(|&index| group(index) == group(0)).count() + 1;
            let saved = ((count - 1) * (edges[size] - edges[0])).checked_sub(if size == 1 { 12 } else { 20 })?;
            Some((saved, size, count))
        };
        let sizes = (1..((edges.len() - 1) / 2).min(LONGEST_GROUP) + 1).rev();
        sizes.filter_map(repeated).max_by_key(|best| best.0).map(|(_, size, count)| (size, count))
    }

    /// With `*` for what comes several times in a row, if that is much shorter.
    pub fn shortened(&self) -> Option<String> {
        let mut text = String::new();
        let mut index = 0;
        let mut copied = 0;
        while index + 2 < self.edges.len() {
            let Some((size, count)) = self.best_repeat(index) else {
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
