//! Drums as patterns, a bar at a time.

use rustc_hash::FxHashMap;

use std::collections::BTreeMap;
use std::collections::hash_map::Entry;
use std::ops::Range;

use super::bars::{joined, length, rests};
use super::measures::Measures;
use super::phrases::Cell;
use super::rows::{RowWriter, word};
use super::spelling;
use crate::music::{Key, Time, Velocity};
use crate::sequence::song::Note;

/// Steps in a row of a pattern.
const MOST_STEPS: i64 = 192;
/// Drums whose velocities are this near share one.
const ALIKE: u8 = 20;

/// A section has one velocity for all its patterns, so loud and soft strokes are in layers: the loudest first.
pub fn layers(notes: &[Note]) -> Vec<(Velocity, Vec<Note>)> {
    let mut by_key = vec![Vec::new(); 128];
    notes.iter().for_each(|note| by_key[usize::from(note.key.number())].push(note.velocity.get()));
    // Each drum's loud strokes, and its soft ones: their middle velocity, the key, and their least velocity.
    let mut groups = Vec::new();
    for (key, velocities) in by_key.iter_mut().enumerate().filter(|(_, velocities)| !velocities.is_empty()) {
        velocities.sort_unstable();
        // Accents and ghost notes show as a wide gap.
        let (count, gap) = (velocities.len(), |index: usize| velocities[index] - velocities[index - 1]);
        let split = (1..count)
            .filter(|&index| index.min(count - index) * 8 >= count && gap(index) >= ALIKE)
            .max_by_key(|&index| gap(index));
        let (soft, loud) = velocities.split_at(split.unwrap_or(0));
        groups.extend(
            [loud, soft].into_iter().filter(|own| !own.is_empty()).map(|own| (own[own.len() / 2], key, own[0])),
        );
    }
    groups.sort_unstable_by(|first, second| second.cmp(first));
    let (mut loudest, mut places) = (Vec::new(), vec![Vec::new(); 128]);
    for (middle, key, least) in groups {
        loudest.extend((loudest.len() < 3 && loudest.last().is_none_or(|top| top - middle >= ALIKE)).then_some(middle));
        places[key].push((least, loudest.len() - 1));
    }
    let mut layers = vec![Vec::new(); loudest.len()];
    for note in notes {
        let place = places[usize::from(note.key.number())].iter().find(|place| place.0 <= note.velocity.get());
        layers[place.map_or(0, |place| place.1)].push(*note);
    }
    let with_middle = |mut strokes: Vec<Note>| {
        strokes.sort_by_key(|note| note.start);
        strokes
            .chunk_by_mut(|first, second| first.start == second.start)
            .for_each(|together| together.sort_unstable_by_key(|note| note.key));
        let mut velocities: Vec<_> = strokes.iter().map(|note| note.velocity).collect();
        (*velocities.select_nth_unstable(strokes.len() / 2).1, strokes)
    };
    layers.into_iter().map(with_middle).collect()
}

pub struct Drummer<'a> {
    pub measures: &'a Measures,
    /// The length of a pattern's bar.
    pub bar: Time,
    /// Whether the strokes must keep their lengths, which no General MIDI drum heeds.
    pub keeps_lengths: bool,
    pub rows: RowWriter,
}

/// Each stroke with its start in the bar, and its length if that matters.
type Row = Vec<(Time, Time, Key)>;

impl Drummer<'_> {
    /// `None` if the lengths cannot be kept.
    pub fn cells(&mut self, mut notes: &[Note]) -> Option<Vec<Cell>> {
        let mut known: FxHashMap<Vec<(Time, Time, Key)>, String> = FxHashMap::default();
        let (mut cells, mut line, end) = (Vec::new(), Time::ZERO, self.measures.length);
        while line < end {
            let bar = line..self.measures.bar_around(line).end.min(end);
            let (own, later) = notes.split_at(notes.partition_point(|note| note.start < bar.end));
            if own.is_empty() {
                let (each, count) = rests(self.measures, line, later.first().map_or(end, |next| next.start))
                    .unwrap_or((bar.end - line, 1));
                let text = if each == self.bar && !self.opens(line) {
                    "\"~\"".into()
                } else {
                    self.section(line, true, &format!("[]{}", length(each)))
                };
                cells.push(Cell { count, is_rest: true, ..Cell::bar(text) });
                line += each.times(count);
                continue;
            }
            let strokes = own
                .iter()
                .map(|note| (note.start - line, if self.keeps_lengths { note.end } else { bar.end } - line, note.key));
            let text = match known.entry(strokes.collect()) {
                Entry::Occupied(entry) => entry.get().clone(),
                entry => {
                    let pattern =
                        (bar.end - line == self.bar && !self.opens(line)).then(|| self.pattern(own, line)).flatten();
                    // A stroke in a section takes six characters at least.
                    let may_be_shorter = pattern.as_ref().is_none_or(|pattern| pattern.len() > 6 * own.len());
                    let section = (!self.keeps_lengths && may_be_shorter).then(|| self.strokes(own, &bar));
                    let text = pattern.into_iter().chain(section).min_by_key(String::len)?;
                    if !self.opens(line) {
                        entry.insert_entry(text.clone());
                    }
                    text
                }
            };
            cells.push(Cell::bar(text));
            (notes, line) = (later, bar.end);
        }
        Some(cells)
    }

    fn opens(&self, line: Time) -> bool {
        line < self.measures.pickup
    }

    fn section(&self, line: Time, needs_channel: bool, body: &str) -> String {
        let pickup = self
            .opens(line)
            .then(|| self.measures.pickup.ratio(Time::WHOLE_NOTE))
            .map(|(count, unit)| format!("pickup={count}/{unit}"));
        let settings: Vec<_> = needs_channel.then(|| "channel=10".to_owned()).into_iter().chain(pickup).collect();
        format!("|:{}: {body} |", settings.join(", "))
    }

    /// Each stroke lasts until the next.
    fn strokes(&self, notes: &[Note], bar: &Range<Time>) -> String {
        let (mut items, mut position) = (Vec::new(), bar.start);
        let mut strokes = notes.chunk_by(|first, second| first.start == second.start).peekable();
        while let Some(stroke) = strokes.next() {
            if stroke[0].start - position >= Time::TICK {
                items.push(format!("[]{}", length(stroke[0].start - position)));
                position = stroke[0].start;
            }
            let end = strokes.peek().map_or(bar.end, |next| next[0].start).max(position + Time::TICK);
            let names: Vec<_> = stroke.iter().map(|note| spelling::drum(note.key)).collect();
            items.push(
                if let [only] = &names[..] { only.clone() } else { format!("[{}]", names.join(" ")) }
                    + &length(end - position),
            );
            position = end;
        }
        self.section(
            bar.start,
            notes.iter().any(|note| word(note.key).is_none()),
            &joined(&items.iter().map(String::as_str).collect::<Vec<_>>()),
        )
    }

    /// A row for each drum; two that never sound together share one if that is shorter.
    fn pattern(&mut self, notes: &[Note], line: Time) -> Option<String> {
        let mut rows: BTreeMap<Key, Row> = BTreeMap::new();
        for note in notes {
            rows.entry(note.key).or_default().push((
                note.start - line,
                if self.keeps_lengths { note.end - note.start } else { Time::ZERO },
                note.key,
            ));
        }
        let mut written: Vec<(Row, String)> = Vec::new();
        for row in rows.into_values() {
            let text = self.row(&row)?;
            let is_apart = |other: &Row| other.iter().all(|stroke| row.iter().all(|own| own.0 != stroke.0));
            let shared = written.iter().enumerate().rev().take(4).filter(|(_, other)| is_apart(&other.0)).find_map(
                |(index, (other, own))| {
                    let both = [&other[..], &row].concat();
                    self.row(&both)
                        .filter(|shared| shared.len() < own.len() + text.len() + 2)
                        .map(|shared| (index, (both, shared)))
                },
            );
            match shared {
                Some((index, both)) => written[index] = both,
                None => written.push((row, text)),
            }
        }
        Some(format!("\"{}\"", written.into_iter().map(|row| row.1).collect::<Vec<_>>().join(", ")))
    }

    fn row(&mut self, strokes: &Row) -> Option<String> {
        let step = strokes
            .iter()
            .flat_map(|stroke| [stroke.0, stroke.1])
            .fold(self.bar, |step, edge| step.scaled(1, edge.ratio(step).1));
        let mut steps = vec![None; Some(self.bar.count(step)).filter(|&count| count <= MOST_STEPS)? as usize];
        for &(start, length, key) in strokes {
            let own = &mut steps[start.count(step) as usize];
            (own.is_none() && (!self.keeps_lengths || length == step)).then_some(())?;
            *own = Some(word(key).map(|_| key)?);
        }
        Some(self.rows.row(&steps))
    }
}
