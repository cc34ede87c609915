//! Chord symbols: `Am`, `F#m7b5`, `bVII`, `ii7`.

use super::pitch::ChordTone;
use super::{LETTERS, Pitch};

/// What may follow a root, with the semitones above it.
pub const QUALITIES: [(&str, &[u8]); 18] = [
    ("", &[0, 4, 7]),
    ("m", &[0, 3, 7]),
    ("5", &[0, 7]),
    ("6", &[0, 4, 7, 9]),
    ("m6", &[0, 3, 7, 9]),
    ("7", &[0, 4, 7, 10]),
    ("maj7", &[0, 4, 7, 11]),
    ("m7", &[0, 3, 7, 10]),
    ("9", &[0, 4, 7, 10, 14]),
    ("m9", &[0, 3, 7, 10, 14]),
    ("maj9", &[0, 4, 7, 11, 14]),
    ("add9", &[0, 4, 7, 14]),
    ("sus2", &[0, 2, 7]),
    ("sus4", &[0, 5, 7]),
    ("dim", &[0, 3, 6]),
    ("dim7", &[0, 3, 6, 9]),
    ("m7b5", &[0, 3, 6, 10]),
    ("aug", &[0, 4, 8]),
];

pub const NUMERALS: [&str; 7] = ["I", "II", "III", "IV", "V", "VI", "VII"];

pub struct Root {
    step: Option<u8>,
    semitones: i16,
    is_minor: bool,
}

/// The semitones of the flats and sharps that `text` starts with, and the rest of it.
pub fn accidentals(text: &str) -> (i16, &str) {
    let rest = text.trim_start_matches(['b', '#', '♭', '♯']);
    let signs = text[..text.len() - rest.len()].chars().take(24);
    (signs.map(|sign| if matches!(sign, 'b' | '♭') { -1 } else { 1 }).sum(), rest)
}

/// The root that a symbol starts with, and the rest of it.
pub fn root_of(symbol: &str) -> Option<(Root, &str)> {
    if let Some(&(letter, semitone)) = LETTERS.iter().find(|letter| symbol.starts_with(letter.0)) {
        let (shift, rest) = accidentals(&symbol[letter.len()..]);
        return Some((Root { step: None, semitones: semitone + shift, is_minor: false }, rest));
    }
    let (semitones, rest) = accidentals(symbol);
    let is_minor = rest.starts_with(['i', 'v']);
    let quality = rest.trim_start_matches(if is_minor { ['i', 'v'] } else { ['I', 'V'] });
    let step = NUMERALS.iter().position(|numeral| numeral.eq_ignore_ascii_case(&rest[..rest.len() - quality.len()]))?;
    Some((Root { step: Some(step as u8), semitones, is_minor }, quality))
}

pub fn tones(symbol: &str) -> Option<Vec<Pitch>> {
    let (root, quality) = root_of(symbol)?;
    let tone = |&interval: &u8| {
        let above = if root.is_minor && interval == 4 { 3 } else { interval };
        let semitones = (root.semitones + i16::from(above)).rem_euclid(12) as u8;
        Pitch::voiced(ChordTone { step: root.step, semitones, is_root: interval == 0 })
    };
    Some(QUALITIES.iter().find(|known| known.0 == quality)?.1.iter().map(tone).collect())
}
