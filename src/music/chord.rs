//! Chord symbols: `Am`, `F#m7b5`, `bVII`, `ii7`.

use super::pitch::ChordTone;
use super::{LETTERS, Pitch};

/// What may follow a root, with the semitones above it.
pub const QUALITIES: [(&str, &[u8]); 36] = [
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
    ("11", &[0, 4, 7, 10, 14, 17]),
    ("m11", &[0, 3, 7, 10, 14, 17]),
    // Players leave the eleventh out of a thirteenth.
    ("13", &[0, 4, 7, 10, 14, 21]),
    ("m13", &[0, 3, 7, 10, 14, 21]),
    ("maj13", &[0, 4, 7, 11, 14, 21]),
    ("69", &[0, 4, 7, 9, 14]),
    ("7b5", &[0, 4, 6, 10]),
    ("7#5", &[0, 4, 8, 10]),
    ("7b9", &[0, 4, 7, 10, 13]),
    ("7#9", &[0, 4, 7, 10, 15]),
    ("7#11", &[0, 4, 7, 10, 18]),
    ("7b13", &[0, 4, 7, 10, 20]),
    ("7sus4", &[0, 5, 7, 10]),
    ("9sus4", &[0, 5, 7, 10, 14]),
    ("mmaj7", &[0, 3, 7, 11]),
    ("madd9", &[0, 3, 7, 14]),
    ("^7", &[0, 4, 7, 11]),
    ("M7", &[0, 4, 7, 11]),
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

/// The chord, and the semitone of the letter after its slash.
fn without_bass(symbol: &str) -> Option<(&str, Option<u8>)> {
    let Some((chord, bass)) = symbol.split_once('/') else { return Some((symbol, None)) };
    let (bass, _) = root_of(bass).filter(|(bass, rest)| bass.step.is_none() && rest.is_empty())?;
    Some((chord, Some(bass.semitones.rem_euclid(12) as u8)))
}

/// Whether it has the shape of one, so that a wrong quality is reported with all of it.
pub fn is_symbol(word: &str) -> bool {
    without_bass(word).and_then(|(chord, _)| root_of(chord)).is_some()
}

pub fn tones(symbol: &str) -> Option<Vec<Pitch>> {
    let (chord, bass) = without_bass(symbol)?;
    let (root, quality) = root_of(chord)?;
    let tone = |&interval: &u8| {
        let above = if root.is_minor && interval == 4 { 3 } else { interval };
        let semitones = (root.semitones + i16::from(above)).rem_euclid(12) as u8;
        ChordTone { step: root.step, semitones, is_root: interval == 0 && bass.is_none() }
    };
    let tones: Vec<_> = QUALITIES.iter().find(|known| known.0 == quality)?.1.iter().map(tone).collect();
    let bass = bass.map(|bass| Pitch::bass(bass, &tones));
    Some(bass.into_iter().chain(tones.into_iter().map(Pitch::voiced)).collect())
}
