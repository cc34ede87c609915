//! Drums as patterns, a bar at a time.

use std::borrow::Cow;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::bars::rests;
use super::items::{self, Items};
use super::measures::Measures;
use super::phrases::{Id, PhraseKind, Phrases};
use super::rows::{RowStep, RowWriter, Written, has_word};
use super::spelling::{write_chord, write_drum};
use crate::music::{Channel, Key, Time};
use crate::sequence::song::PlayedNote;

/// Steps in a row of a pattern.
const MOST_STEPS: usize = 192;

pub struct DrumWriter<'a> {
    pub channel: Channel,
    pub measures: &'a Measures,
    /// The length of a pattern's bar.
    pub bar: Time,
    /// Whether the strokes must keep their lengths, which no General MIDI drum heeds.
    pub keeps_lengths: bool,
    pub rows: RowWriter,
    pub phrases: &'a mut Phrases,
}

/// Its key, its start in the bar, and its length if that matters.
type Stroke = (Key, Time, Time);

impl DrumWriter<'_> {
    /// `None` if the lengths cannot be kept.
    pub fn line(&mut self, mut notes: &[PlayedNote]) -> Option<Vec<Id>> {
        let mut known = FxHashMap::<(Time, Vec<Stroke>), Id>::default();
        let mut strokes = Vec::new();
        let mut bars = Vec::new();
        let mut line = Time::ZERO;
        let end = self.measures.length;
        while line < end {
            let bar = line..self.measures.bar_around(line).end.min(end);
            let (own, later) = notes.split_at(notes.iter().take_while(|note| note.start < bar.end).count());
            if own.is_empty() {
                let (each, count) = rests(self.measures, line, later.first().map_or(end, |next| next.start))
                    .unwrap_or((bar.end - line, 1));
                let text = if each == self.bar && !self.opens(line) {
                    "\"~\"".into()
                } else {
                    let rest = items::rest(each);
                    self.section(line, true, &rest)
                };
                let once = self.phrases.text(&text, PhraseKind::Rest);
                bars.push(self.phrases.repeat(once, count));
                line += each.times(count);
                continue;
            }
            strokes.clear();
            let length = |note: &PlayedNote| if self.keeps_lengths { note.end - note.start } else { Time::ZERO };
            strokes.extend(own.iter().map(|note| (note.key, note.start - line, length(note))));
            let content = (bar.end - line, strokes);
            bars.push(match known.get(&content) {
                Some(&id) => id,
                None => {
                    let id = self.new_bar(own, &content.1, &bar)?;
                    known.extend((!self.opens(line)).then(|| (content.clone(), id)));
                    id
                }
            });
            (notes, line, strokes) = (later, bar.end, content.1);
        }
        Some(bars)
    }

    fn new_bar(&mut self, notes: &[PlayedNote], strokes: &[Stroke], bar: &Range<Time>) -> Option<Id> {
        let pattern =
            (bar.end - bar.start == self.bar && !self.opens(bar.start)).then(|| self.pattern(strokes)).flatten();
        // A stroke in a section takes six characters at least.
        let may_be_shorter = pattern.as_ref().is_none_or(|pattern| pattern.len() > 6 * notes.len());
        let section = (!self.keeps_lengths && may_be_shorter).then(|| self.strokes(notes, bar));
        Some(self.phrases.text(&pattern.into_iter().chain(section).min_by_key(String::len)?, PhraseKind::Bar))
    }

    fn opens(&self, line: Time) -> bool {
        line < self.measures.pickup
    }

    fn section(&self, line: Time, needs_channel: bool, body: &str) -> String {
        let pickup = self
            .opens(line)
            .then(|| self.measures.pickup.ratio(Time::WHOLE_NOTE))
            .map(|(count, unit)| format!("pickup={count}/{unit}"));
        let settings: Vec<_> =
            needs_channel.then(|| format!("channel={}", self.channel)).into_iter().chain(pickup).collect();
        ["|:", &settings.join(", "), ": ", body, " |"].concat()
    }

    /// Each stroke lasts until the next.
    fn strokes(&mut self, notes: &[PlayedNote], bar: &Range<Time>) -> String {
        let mut items = Items::new();
        let mut position = bar.start;
        let mut strokes = notes.chunk_by(|first, second| first.start == second.start).peekable();
        while let Some(stroke) = strokes.next() {
            if stroke[0].start - position >= Time::TICK {
                items.text += "[]";
                items.close(stroke[0].start - position);
                position = stroke[0].start;
            }
            let end = strokes.peek().map_or(bar.end, |next| next[0].start).max(position + Time::TICK);
            write_chord(stroke.iter().map(|note| note.key), &mut items.text, write_drum);
            items.close(end - position);
            position = end;
        }
        let needs_channel = !notes.iter().all(|note| has_word(note.key));
        self.section(bar.start, needs_channel, items.shortened().as_deref().unwrap_or(items.plain()))
    }

    /// A row for each drum; two that never sound together share one if that is shorter.
    fn pattern(&mut self, strokes: &[Stroke]) -> Option<String> {
        let mut strokes = strokes.to_vec();
        strokes.sort_unstable_by_key(|stroke| stroke.0);
        let mut written: Vec<(Cow<[Stroke]>, Written)> = Vec::with_capacity(8);
        for row in strokes.chunk_by(|first, second| first.0 == second.0) {
            let text = self.step(row, &[])?;
            let shared = written.iter().enumerate().rev().take(4).find_map(|(index, (other, own))| {
                let is_apart = other.iter().all(|stroke| row.iter().all(|own| own.1 != stroke.1));
                let shared = is_apart.then(|| self.step(other, row)).flatten()?;
                let [both, one, another] = [shared, *own, text].map(|step| self.rows.row(step).len());
                (both < one + another + 2).then_some((index, shared))
            });
            match shared {
                Some((index, both)) => written[index] = ([&written[index].0, row].concat().into(), both),
                None => written.push((row.into(), text)),
            }
        }
        let mut text = String::with_capacity(100);
        for (_, row) in written {
            text.extend([if text.is_empty() { "\"" } else { ", " }, self.rows.row(row)]);
        }
        Some(text + "\"")
    }

    /// Two rows as one step of a bar.
    fn step(&mut self, first: &[Stroke], second: &[Stroke]) -> Option<Written> {
        let strokes = || first.iter().chain(second);
        let step = strokes().fold(self.bar, |step, stroke| step.common_step(stroke.1).common_step(stroke.2));
        let mut room = [RowStep::REST; MOST_STEPS];
        let steps = room.get_mut(..usize::try_from(self.bar.count(step)).ok()?)?;
        for &(key, start, length) in strokes() {
            let own = &mut steps[start.count(step) as usize];
            (*own == RowStep::REST && (!self.keeps_lengths || length == step)).then_some(())?;
            *own = RowStep::of(key)?;
        }
        Some(self.rows.as_step(steps))
    }
}
