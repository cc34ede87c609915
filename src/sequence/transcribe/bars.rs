//! Writing a voice bar by bar.

use super::items::{self, Items};
use super::measures::Measures;
use super::phrases::{Id, PhraseKind, Phrases};
use crate::music::Time;

/// More bars of rest than this are written as one rest.
const MOST_RESTS: i64 = 1000;

/// The whole bars of rest from a bar line up to `until`: how long each is, and how many they are.
pub fn rests(measures: &Measures, line: Time, until: Time) -> Option<(Time, i64)> {
    let bar = measures.bar_around(line);
    let count = Some(measures.bars_alike(line, until)).filter(|&count| count > 0 && bar.start == line)?;
    Some(if count > MOST_RESTS { ((bar.end - line).times(count), 1) } else { (bar.end - line, count) })
}

pub struct BarWriter<'a> {
    measures: &'a Measures,
    phrases: &'a mut Phrases,
    line: Vec<Id>,
    /// Those that start in the present bar.
    items: Items,
    has_note: bool,
    position: Time,
    bar_end: Time,
}

impl<'a> BarWriter<'a> {
    pub fn new(measures: &'a Measures, phrases: &'a mut Phrases) -> Self {
        let bar_end = measures.bar_around(Time::ZERO).end;
        BarWriter {
            measures,
            phrases,
            line: Vec::with_capacity(128),
            items: Items::new(),
            has_note: false,
            position: Time::ZERO,
            bar_end,
        }
    }

    fn turn_if_due(&mut self) {
        if self.position >= self.bar_end {
            self.end_bar();
            self.bar_end = self.measures.bar_around(self.position).end;
        }
    }

    fn end_bar(&mut self) {
        if !self.items.is_empty() {
            let kind = if std::mem::take(&mut self.has_note) { PhraseKind::Bar } else { PhraseKind::Silent };
            self.line.push(self.phrases.shortened(self.items.plain(), kind, || self.items.shortened()));
            self.items.clear();
        }
    }

    /// Ends an item that lasts until `end`.
    fn close_item(&mut self, end: Time) {
        self.items.close(end - std::mem::replace(&mut self.position, end));
    }

    fn rest_until(&mut self, until: Time) {
        while self.position < until {
            self.turn_if_due();
            if self.items.is_empty()
                && until >= self.bar_end
                && let Some((each, count)) = rests(self.measures, self.position, until)
            {
                let once = self.phrases.text(&items::rest(each), PhraseKind::Rest);
                self.line.push(self.phrases.repeat(once, count));
                self.position += each.times(count);
            } else {
                // A gap of less than a tick cannot be written, so it goes with its neighbour.
                let line = self.bar_end.max(self.position + Time::TICK);
                let end = if until - line < Time::TICK { until } else { line };
                if end - self.position < Time::TICK {
                    return;
                }
                self.items.text += "[]";
                self.close_item(end);
            }
        }
    }

    pub fn note(&mut self, start: Time, end: Time, write_pitches: impl FnOnce(&mut String)) {
        if self.position < start {
            self.rest_until(start);
        }
        self.turn_if_due();
        write_pitches(&mut self.items.text);
        self.has_note = true;
        self.close_item(end.max(self.position + Time::TICK));
    }

    /// One that `leads` a bar stands apart from it, so that the bar is still known when it comes again. One that is
    /// after the end stands at the end.
    pub fn label(&mut self, at: Time, leads: bool, write: impl FnOnce(&mut String)) {
        self.rest_until(at.min(self.measures.length));
        if at < self.measures.length {
            self.turn_if_due();
        }
        write(&mut self.items.text);
        if leads && self.items.is_empty() {
            self.line.push(self.phrases.text(&self.items.text, PhraseKind::Lead));
            self.items.clear();
        } else {
            self.items.close_label();
        }
    }

    /// Gives the number of its line among the phrases.
    pub fn finish(mut self) -> usize {
        self.rest_until(self.measures.length);
        self.end_bar();
        self.phrases.add(self.line)
    }
}
