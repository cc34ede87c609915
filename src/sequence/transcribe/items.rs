//! The notes, rests and labels of one bar, as text.

use std::fmt::Write;

use rustc_hash::FxHashMap;

use crate::language::eval::note_length;
use crate::music::Time;

/// How each length is written.
#[derive(Default)]
pub struct Lengths(FxHashMap<Time, String>);

impl Lengths {
    #[inline]
    pub fn written(&mut self, time: Time) -> &str {
        self.0.entry(time).or_insert_with(|| match time.ratio(Time::WHOLE_NOTE) {
            (0, _) => String::new(),
            (1, 1) => "!100".into(),
            (3, 4) => "!75".into(),
            _ => note_length(time),
        })
    }
}

#[derive(Default)]
pub struct Items {
    /// With a space after each.
    pub text: String,
    ends: Vec<usize>,
}

/// An item, in a form that is quick to compare: most are all in their `head`.
#[derive(Clone, Copy)]
struct Word<'a> {
    head: u64,
    text: &'a str,
}

impl PartialEq for Word<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.head == other.head
            && self.text.len() == other.text.len()
            && (self.text.len() <= 8 || self.text == other.text)
    }
}

impl Items {
    /// Ends the item that has been added to the text.
    #[inline]
    pub fn close(&mut self, length: &str) {
        self.text += length;
        self.text.push(' ');
        self.ends.push(self.text.len());
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    pub fn clear(&mut self) {
        self.text.clear();
        self.ends.clear();
    }

    pub fn plain(&self) -> &str {
        &self.text[..self.text.len().saturating_sub(1)]
    }

    /// With `*` for what comes several times in a row, if that is much shorter.
    pub fn shortened(&self) -> Option<String> {
        if self.ends.len() < 2 {
            return None;
        }
        let start = |index: usize| index.checked_sub(1).map_or(0, |before| self.ends[before]);
        let word = |index: usize| {
            let text = &self.text[start(index)..self.ends[index] - 1];
            Word { head: text.bytes().take(8).fold(0, |head, byte| head << 8 | u64::from(byte)), text }
        };
        let words: Vec<_> = (0..self.ends.len()).map(word).collect();
        let (mut text, mut index, mut copied) = (String::new(), 0, 0);
        while index < words.len() {
            let rest = &words[index..];
            let repeated = |size: usize| {
                let count =
                    1 + rest[size..].iter().zip(rest).take_while(|(later, earlier)| later == earlier).count() / size;
                let once = start(index + size) - start(index);
                ((count - 1) * once).checked_sub(if size == 1 { 12 } else { 20 }).map(|saved| (saved, size, count))
            };
            let sizes = (1..(rest.len() / 2).min(16) + 1).rev().filter(|&size| rest[size] == rest[0]);
            let Some((_, size, count)) = sizes.filter_map(repeated).max_by_key(|best| best.0) else {
                index += 1;
                continue;
            };
            let (before, once) = (&self.text[copied..start(index)], &self.text[start(index)..start(index + size) - 1]);
            let (opener, closer) = if size == 1 { ("", "") } else { ("$[", "]") };
            write!(text, "{before}{opener}{once}{closer} * {count}").ok()?;
            index += size * count;
            copied = start(index) - 1;
        }
        (copied > 0).then(|| text + &self.plain()[copied..])
    }
}
