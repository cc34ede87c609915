//! Writing a voice bar by bar.

use super::measures::Measures;
use super::phrases::Cell;
use crate::language::eval::note_length;
use crate::music::Time;
use std::ops::Range;

/// More bars of rest than this are written as one rest.
const MOST_RESTS: i64 = 1000;

pub fn length(time: Time) -> String {
    match time.ratio(Time::WHOLE_NOTE) {
        (1, 1) => "!100".into(),
        (3, 4) => "!75".into(),
        _ => note_length(time),
    }
}

/// The whole bars of rest from a bar line up to `until`: how long each is, and how many they are.
pub fn rests(measures: &Measures, line: Time, until: Time) -> Option<(Time, i64)> {
    let bar = measures.bar_around(line);
    let count = Some(measures.bars_alike(line, until)).filter(|&count| count > 0 && bar.start == line)?;
    Some(if count > MOST_RESTS { ((bar.end - line).times(count), 1) } else { (bar.end - line, count) })
}

pub struct Scribe<'a> {
    measures: &'a Measures,
    cells: Vec<Cell>,
    /// The items that start in the present bar.
    text: String,
    items: Vec<Range<usize>>,
    lengths: Vec<(Time, String)>,
    position: Time,
    bar_end: Time,
}

impl<'a> Scribe<'a> {
    pub fn new(measures: &'a Measures) -> Self {
        Scribe {
            measures,
            cells: Vec::new(),
            text: String::new(),
            items: Vec::new(),
            lengths: Vec::new(),
            position: Time::ZERO,
            bar_end: measures.bar_around(Time::ZERO).end,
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
            let items: Vec<_> = self.items.drain(..).map(|item| &self.text[item]).collect();
            self.cells.push(Cell::bar(joined(&items)));
            self.text.clear();
        }
    }

    /// Ends an item that began at `start` in the text, and lasts until `end`.
    fn close_item(&mut self, start: usize, end: Time) {
        let time = end - std::mem::replace(&mut self.position, end);
        match self.lengths.iter().find(|known| known.0 == time) {
            Some((_, written)) => self.text += written,
            None if time == Time::ZERO => {}
            None => {
                self.text += &length(time);
                self.lengths.truncate(31);
                self.lengths.push((time, length(time)));
            }
        }
        self.items.push(start..self.text.len());
    }

    fn add(&mut self, text: &str, end: Time) {
        self.text += text;
        self.close_item(self.text.len() - text.len(), end);
    }

    fn rest_until(&mut self, until: Time) {
        while self.position < until {
            self.turn_if_due();
            if self.items.is_empty()
                && until >= self.bar_end
                && let Some((each, count)) = rests(self.measures, self.position, until)
            {
                self.cells.push(Cell { count, is_rest: true, ..Cell::bar(format!("[]{}", length(each))) });
                self.position += each.times(count);
            } else {
                // A gap of less than a tick cannot be written, so it goes with its neighbour.
                let line = self.bar_end.max(self.position + Time::TICK);
                let end = if until - line < Time::TICK { until } else { line };
                if end - self.position < Time::TICK {
                    return;
                }
                self.add("[]", end);
            }
        }
    }

    pub fn note(&mut self, start: Time, end: Time, pitches: &str) {
        self.rest_until(start);
        self.turn_if_due();
        self.add(pitches, end.max(self.position + Time::TICK));
    }

    /// One that `leads` a bar stands apart from it, so that the bar is still known when it comes again.
    pub fn label(&mut self, at: Time, text: String, leads: bool) {
        self.rest_until(at);
        if at < self.measures.length {
            self.turn_if_due();
        }
        if leads && self.items.is_empty() {
            self.cells.push(Cell { is_lead: true, ..Cell::bar(text) });
        } else {
            self.add(&text, self.position);
        }
    }

    pub fn finish(mut self) -> Vec<Cell> {
        self.rest_until(self.measures.length);
        self.end_bar();
        self.cells
    }
}

/// With `*` for what comes several times in a row, where that is much shorter.
pub fn joined(items: &[&str]) -> String {
    let (mut text, mut rest) = (String::with_capacity(items.iter().map(|item| item.len() + 1).sum()), items);
    while !rest.is_empty() {
        let repeated = |size: usize| {
            let count = 1 + rest[size..].chunks(size).take_while(|next| *next == &rest[..size]).count();
            let once: usize = rest[..size].iter().map(|item| item.len() + 1).sum();
            ((count - 1) * once).checked_sub(if size == 1 { 12 } else { 20 }).map(|saved| (saved, size, count))
        };
        let sizes = (1..=(rest.len() / 2).min(16)).rev().filter(|&size| rest[size] == rest[0]);
        let (_, size, count) = sizes.filter_map(repeated).max_by_key(|best| best.0).unwrap_or((0, 1, 1));
        match (size, count) {
            (_, 1) => text += rest[0],
            (1, _) => text += &format!("{} * {count}", rest[0]),
            _ => text += &format!("$[{}] * {count}", rest[..size].join(" ")),
        }
        rest = &rest[size * count..];
        text.extend((!rest.is_empty()).then_some(' '));
    }
    text
}
