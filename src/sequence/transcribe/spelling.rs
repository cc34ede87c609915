//! Finding the key, and writing keys as its degrees.

use crate::language::eval::{Printer, Value};
use crate::language::types::Type;
use crate::music::{Key, KeySignature, LETTERS, MODES, Pitch, Scale, Time, general_midi};
use crate::sequence::song::Song;
use std::iter::repeat_n;

/// How much each key is played.
type KeyCounts = [i64; 128];

fn counts(keys: impl Iterator<Item = Key>) -> KeyCounts {
    let mut counts = [0; 128];
    keys.for_each(|key| counts[usize::from(key.number())] += 1);
    counts
}

/// Each key that is played, with how often.
fn played(counts: &KeyCounts) -> Vec<(i64, i64)> {
    (0..).zip(counts.iter().copied()).filter(|&(_, count)| count > 0).collect()
}

fn scale_of(KeySignature { sharps, minor }: KeySignature) -> Scale {
    // Along the circle of fifths, from F.
    let fifths = i16::from(sharps) + if minor { 4 } else { 1 };
    let letter = LETTERS[(3 + 4 * fifths.rem_euclid(7) as usize) % 7].1;
    Scale { letter, tonic: letter + fifths.div_euclid(7), octave: 5, mode: MODES[usize::from(minor)].1 }
}

/// The file's key, unless that is the C major which programs write when they are told none, and the notes say otherwise.
pub fn find_scale(song: &Song) -> Scale {
    let notes = || song.notes.values().flatten().filter(|note| !note.is_drum);
    let mut counts = [0; 128];
    let mut sixteenths = [0; 128];
    let mut last_end = Time::ZERO;
    notes().for_each(|note| {
        let key = usize::from(note.key.number());
        counts[key] += 1;
        sixteenths[key] += (note.end - note.start).clamp(Time::ZERO, Time::WHOLE_NOTE).count(Time::part_of_beat(4));
        last_end = last_end.max(note.end);
    });
    let last_beat = last_end.round_to(Time::BEAT) - Time::BEAT.halved(1);
    let ending = notes().filter(|note| note.end >= last_beat).map(|note| note.key).min();
    let mut classes = [0; 12];
    let mut weights = [0; 12];
    let mut total = 0;
    let played = played(&counts);
    for &(key, count) in &played {
        classes[key as usize % 12] += count;
        weights[key as usize % 12] += 2 * count + sixteenths[key as usize];
        total += count;
    }
    let outside = move |scale: Scale| -> i64 {
        let class = |&semitones: &u8| classes[(scale.tonic + i16::from(semitones)).rem_euclid(12) as usize];
        total - scale.mode.semitones().iter().map(class).sum::<i64>()
    };
    let total = total.max(1) as f64;
    let weight = weights.iter().sum::<i64>().max(1) as f64;
    // Few accidentals count most; then the weight of the tonic's triad, and ending on the tonic.
    let merit = |signature: KeySignature| {
        let scale = scale_of(signature);
        let share = |step: usize| {
            weights[(scale.tonic + i16::from(scale.mode.semitones()[step])).rem_euclid(12) as usize] as f64 / weight
        };
        let ends_there = ending.is_some_and(|key| (i16::from(key.number()) - scale.tonic) % 12 == 0);
        let plainness =
            if signature.sharps == 0 { 0.3 } else { 0.0 } / total.sqrt() - f64::from(signature.sharps.abs()) / 1000.0;
        share(0) + 0.5 * (share(2) + share(4)) + 0.1 * f64::from(ends_there) - 4.0 * outside(scale) as f64 / total
            + plainness
    };
    let signatures = (-5..=6).flat_map(|sharps| [true, false].map(|minor| KeySignature { sharps, minor }));
    let found = signatures
        .map(|own| (merit(own), own))
        .max_by(|first, second| first.0.total_cmp(&second.0))
        .map_or(Scale::DEFAULT, |best| scale_of(best.1));
    let is_credible =
        |&stated: &Scale| stated != Scale::DEFAULT || (outside(stated) - outside(found)) as f64 <= total * 0.03;
    match song.key.map(scale_of).filter(is_credible) {
        None if outside(Scale::DEFAULT) == 0 && (total < 64.0 || found == Scale::DEFAULT) => Scale::DEFAULT,
        stated => {
            let scale = stated.unwrap_or(found);
            let speller = Speller::new(scale);
            let octaves =
                (-2..=1).rev().min_by_key(|&octaves| (speller.cost(&played, octaves), octaves.abs())).unwrap_or(0);
            Scale { octave: scale.octave + octaves as i16, ..scale }
        }
    }
}

pub fn written(scale: Scale) -> String {
    Printer::shortened(&Value::Scale(scale), Type::SCALE, usize::MAX)
}

pub fn write_drum(key: Key, text: &mut String) {
    match general_midi::drum_name(key.number()) {
        Some(name) => *text += name,
        None => *text += &format!("key({})", key.number()),
    }
}

/// In brackets if there are several.
pub fn write_chord(mut keys: impl Iterator<Item = Key>, text: &mut String, write: impl Fn(Key, &mut String)) {
    match (keys.next(), keys.next()) {
        (Some(only), None) => write(only, text),
        (first, second) => {
            for (index, key) in first.into_iter().chain(second).chain(keys).enumerate() {
                text.push(if index == 0 { '[' } else { ' ' });
                write(key, text);
            }
            text.push(']');
        }
    }
}

/// `ss'`, `o#'` or nothing.
pub fn qualifier(octaves: i64, sharps: i64) -> impl Iterator<Item = char> {
    let signs = |count: i64, up, down| repeat_n(if count > 0 { up } else { down }, count.unsigned_abs() as usize);
    signs(octaves, 'o', 's').chain(signs(sharps, '#', 'b')).chain(((octaves, sharps) != (0, 0)).then_some('\''))
}

/// Each key's degree in one scale.
pub struct Speller {
    text: String,
    /// Where each starts in the text, and where the last ends.
    edges: Vec<usize>,
}

impl Speller {
    pub fn new(scale: Scale) -> Speller {
        let size = scale.mode.semitones().len() as i64;
        let mut speller = Speller { text: String::with_capacity(1024), edges: vec![0] };
        let mut pitches = (0..).map_while(Key::new).map(|key| (key, scale.spell(key))).peekable();
        while let Some((key, own)) = pitches.next() {
            let is_flat = |above: &Pitch| {
                let class = (i64::from(key.number()) - i64::from(scale.tonic)).rem_euclid(12);
                own.shift % 12 != 0 && above.shift % 12 == 0 && matches!(class, 1 | 3 | 8 | 10)
            };
            let flat = pitches.peek().map(|above| above.1).filter(is_flat);
            let Pitch { steps, shift, .. } = flat.unwrap_or(own);
            let (octaves, sharps) =
                (i64::from(shift).div_euclid(12), i64::from(shift).rem_euclid(12) - i64::from(flat.is_some()));
            // The second octave goes on counting, as ninths and thirteenths do.
            let counted = i64::from(octaves == 1);
            speller.text.extend(qualifier(octaves - counted, sharps));
            speller.text += &(i64::from(steps) + 1 + counted * size).to_string();
            speller.edges.push(speller.text.len());
        }
        speller
    }

    /// In a section that is then moved by so many octaves.
    pub fn write_degree(&self, key: Key, octaves: i64, text: &mut String) {
        let index = (i64::from(key.number()) - 12 * octaves) as usize;
        *text += &self.text[self.edges[index]..self.edges[index + 1]];
    }

    fn cost(&self, played: &[(i64, i64)], octaves: i64) -> i64 {
        let length = |key: i64| {
            let edges = self.edges.get(usize::try_from(key - 12 * octaves).ok()?..)?.first_chunk::<2>()?;
            Some((edges[1] - edges[0]) as i64)
        };
        played.iter().map(|&(key, count)| Some(length(key)? * count)).sum::<Option<i64>>().unwrap_or(i64::MAX)
    }

    /// By how many octaves to move a section of these keys, so that its degrees are shortest.
    pub fn best_octaves(&self, keys: impl Iterator<Item = Key>) -> i64 {
        let played = played(&counts(keys));
        (-5..=5_i64)
            .min_by_key(|&octaves| {
                self.cost(&played, octaves).saturating_add(if octaves == 0 { 0 } else { 3 + octaves.abs() })
            })
            .unwrap_or(0)
    }
}
