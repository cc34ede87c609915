//! Pitches, and the scales that turn them into keys.

use super::Key;
use crate::base::diagnostic::{Diagnostic, Result};
use std::hash::{Hash, Hasher};

pub const LETTERS: [(&str, i16); 7] = [("C", 0), ("D", 2), ("E", 4), ("F", 5), ("G", 7), ("A", 9), ("B", 11)];

const MAJOR: Mode = Mode::of(&[0, 2, 4, 5, 7, 9, 11]);
const MINOR: Mode = Mode::of(&[0, 2, 3, 5, 7, 8, 10]);

/// Of two names for one mode, the first is the one that is printed.
pub const MODES: [(&str, Mode); 16] = [
    ("MAJ", MAJOR),
    ("MIN", MINOR),
    ("ION", MAJOR),
    ("DOR", Mode::of(&[0, 2, 3, 5, 7, 9, 10])),
    ("PHRYG", Mode::of(&[0, 1, 3, 5, 7, 8, 10])),
    ("LYD", Mode::of(&[0, 2, 4, 6, 7, 9, 11])),
    ("MIXOLYD", Mode::of(&[0, 2, 4, 5, 7, 9, 10])),
    ("AEOL", MINOR),
    ("LOCR", Mode::of(&[0, 1, 3, 5, 6, 8, 10])),
    ("HARM_MIN", Mode::of(&[0, 2, 3, 5, 7, 8, 11])),
    ("MEL_MIN", Mode::of(&[0, 2, 3, 5, 7, 9, 11])),
    ("PENT_MAJ", Mode::of(&[0, 2, 4, 7, 9])),
    ("PENT_MIN", Mode::of(&[0, 3, 5, 7, 10])),
    ("BLUES", Mode::of(&[0, 3, 5, 6, 7, 10])),
    ("WHOLE", Mode::of(&[0, 2, 4, 6, 8, 10])),
    ("CHROM", Mode::of(&[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11])),
];

/// The semitones of one octave that a scale uses.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Mode {
    semitones: [u8; 12],
    size: u8,
}

impl Mode {
    const fn of(rising: &[u8]) -> Mode {
        let mut semitones = [0; 12];
        semitones.split_at_mut(rising.len()).0.copy_from_slice(rising);
        Mode { semitones, size: rising.len() as u8 }
    }

    pub fn from_semitones(semitones: &[i64]) -> Result<Mode> {
        if semitones.first() != Some(&0) || !semitones.is_sorted_by(|low, high| low < high && *high < 12) {
            return Err(Diagnostic::error("a mode is a list of rising semitones that starts at 0 and stays below 12")
                .hint("a major triad is `[0 4 7]`"));
        }
        Ok(Mode::of(&semitones.iter().map(|&semitone| semitone as u8).collect::<Vec<_>>()))
    }

    pub fn semitones(&self) -> &[u8] {
        &self.semitones[..usize::from(self.size)]
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct KeySignature {
    /// From -7 to 7; flats count down.
    pub sharps: i8,
    pub minor: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct Scale {
    /// The semitone of the letter that the tonic is spelt from.
    pub letter: i16,
    /// Semitones above the C of `octave`.
    pub tonic: i16,
    pub octave: i16,
    pub mode: Mode,
}

/// F sharp and G flat give the same keys.
impl PartialEq for Scale {
    fn eq(&self, other: &Scale) -> bool {
        (self.tonic, self.octave, self.mode) == (other.tonic, other.octave, other.mode)
    }
}

impl Hash for Scale {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.tonic, self.octave, self.mode).hash(hasher);
    }
}

impl Scale {
    pub const DEFAULT: Scale = Scale { letter: 0, tonic: 0, octave: 5, mode: MAJOR };

    pub fn new(tonic: Pitch, octave: i64, mode: Mode) -> Result<Scale> {
        if tonic.anchor != Anchor::Letter || tonic.steps != 0 {
            return Err(Diagnostic::error("a tonic is one of the letters C D E F G A B, qualified or not"));
        }
        Ok(Scale {
            letter: tonic.base,
            tonic: narrow(i64::from(tonic.base) + i64::from(tonic.shift))?,
            octave: narrow(octave)?,
            mode,
        })
    }

    /// `None` for a mode that is neither major nor minor, nor one of the major scale's.
    pub fn key_signature(&self) -> Option<KeySignature> {
        let (from_major, minor) = match MODES.iter().find(|named| named.1 == self.mode)?.0 {
            "LYD" => (1, false),
            "MAJ" | "PENT_MAJ" => (0, false),
            "MIXOLYD" => (-1, false),
            "DOR" => (-2, false),
            "MIN" | "HARM_MIN" | "MEL_MIN" | "PENT_MIN" | "BLUES" => (-3, true),
            "PHRYG" => (-4, false),
            "LOCR" => (-5, false),
            _ => return None,
        };
        // On the circle of fifths F is -1 and B is 5, and a sharp is seven fifths.
        let letter = (i32::from(self.letter) * 7 + 1).rem_euclid(12) - 1;
        let accidentals = (i32::from(self.tonic) - i32::from(self.letter) + 6).rem_euclid(12) - 6;
        let sharps = letter + 7 * accidentals + from_major;
        let writable = if sharps.abs() > 7 { (sharps + 6).rem_euclid(12) - 6 } else { sharps };
        Some(KeySignature { sharps: writable as i8, minor })
    }

    fn root(&self) -> i64 {
        12 * i64::from(self.octave) + i64::from(self.tonic)
    }

    /// The key `steps` scale steps above degree 1.
    #[inline]
    fn key_at(&self, steps: i32) -> i64 {
        let size = i32::from(self.mode.size);
        let (octaves, step) = (steps.div_euclid(size), steps.rem_euclid(size));
        self.root() + 12 * i64::from(octaves) + i64::from(self.mode.semitones[step as usize])
    }

    /// The scale step at or below `key`, and the semitones left over.
    fn locate(&self, key: i64) -> (i32, i64) {
        let (octaves, semitone) = ((key - self.root()).div_euclid(12), (key - self.root()).rem_euclid(12));
        let step = self.mode.semitones().partition_point(|&own| i64::from(own) <= semitone) - 1;
        let steps = octaves as i32 * i32::from(self.mode.size) + step as i32;
        (steps, semitone - i64::from(self.mode.semitones[step]))
    }

    /// A key outside the scale keeps its distance from the step below it.
    fn key_moved(&self, key: i64, steps: i16) -> i64 {
        let (from, rest) = self.locate(key);
        self.key_at(from + i32::from(steps)) + rest
    }

    /// Among the twelve keys that start so many `below` degree 1.
    fn key_of_tone(&self, tone: ChordTone, below: i64) -> i64 {
        let key = tone.step.map_or(0, |step| self.key_at(step.into())) + i64::from(tone.semitones);
        self.root() - below + (key - self.root() + below).rem_euclid(12)
    }

    /// The highest key of this `semitone` that is below all the tones of a packed `chord`.
    fn key_of_bass(&self, semitone: u8, chord: i16) -> i64 {
        let step = ((chord >> 12) as u8).checked_sub(1);
        let tones =
            (0..12).filter(|own| chord >> own & 1 == 1).map(|semitones| ChordTone { step, semitones, is_root: false });
        let below = tones.map(|tone| self.key_of_tone(tone, 5)).min().unwrap_or(self.root()) - 1;
        below - (below - i64::from(semitone)).rem_euclid(12)
    }

    /// A key as a degree of the first octave, with the octaves and sharps that it needs.
    pub fn spell(&self, key: Key) -> Pitch {
        let ((steps, sharps), size) = (self.locate(key.number().into()), i32::from(self.mode.size));
        let shift = (i64::from(steps.div_euclid(size)) * 12 + sharps) as i16;
        Pitch { steps: steps.rem_euclid(size) as i16, shift, ..Pitch::anchored(Anchor::Degree, 0) }
    }

    #[inline(always)]
    pub fn resolve(&self, pitch: Pitch) -> Result<Key> {
        let number = self.height(pitch);
        Key::new(number).ok_or_else(|| key_out_of_range(number))
    }

    /// Its key's number, even if there is no such key.
    #[inline(always)]
    pub fn height(&self, pitch: Pitch) -> i64 {
        let from_key = |key: i64| self.key_moved(key, pitch.steps);
        i64::from(pitch.shift)
            + match pitch.anchor {
                Anchor::Degree => self.key_at(pitch.steps.into()),
                Anchor::Letter => from_key(12 * i64::from(self.octave) + i64::from(pitch.base)),
                Anchor::Key | Anchor::Drum => from_key(pitch.base.into()),
                Anchor::Voiced => from_key(self.key_of_tone(ChordTone::unpack(pitch.base), 5)),
                Anchor::Bass(semitone) => from_key(self.key_of_bass(semitone, pitch.base)),
                Anchor::Root => from_key(self.key_of_tone(ChordTone::unpack(pitch.base), 0)),
            }
    }
}

#[cold]
fn key_out_of_range(number: i64) -> Diagnostic {
    let hint = if number < 0 { "`o'` moves a note up an octave" } else { "`s'` moves a note down an octave" };
    Diagnostic::error(format!("expected a key from 0 to 127, found key {number}")).hint(hint)
}

#[derive(Debug, Clone, Copy)]
pub struct ChordTone {
    /// Of the scale, from 0, for a numeral. A letter counts from C.
    pub step: Option<u8>,
    /// Above that; below 12.
    pub semitones: u8,
    pub is_root: bool,
}

impl ChordTone {
    fn pack(self) -> i16 {
        self.step.map_or(0, |step| i16::from(step) + 1) << 5 | i16::from(self.is_root) << 4 | i16::from(self.semitones)
    }

    fn unpack(bits: i16) -> ChordTone {
        ChordTone { step: ((bits >> 5) as u8).checked_sub(1), semitones: bits as u8 & 15, is_root: bits & 16 != 0 }
    }
}

/// What a pitch is counted from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Anchor {
    Degree,
    Letter,
    Key,
    Drum,
    /// A tone of a chord symbol, near degree 1.
    Voiced,
    /// The root of one, from degree 1 up.
    Root,
    /// The semitone after its slash, below its other tones.
    Bass(u8),
}

/// An anchor, moved by scale steps and then by semitones. It has no key until a section plays it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
// Aligned so that it is copied as one word.
#[repr(align(8))]
pub struct Pitch {
    pub anchor: Anchor,
    /// The letter's semitone, the key's number, a packed [`ChordTone`] or the chord above a bass; 0 for a degree.
    pub base: i16,
    pub steps: i16,
    pub shift: i16,
}

impl Pitch {
    const fn anchored(anchor: Anchor, base: i16) -> Pitch {
        Pitch { anchor, base, steps: 0, shift: 0 }
    }

    #[inline]
    pub fn degree(degree: i64) -> Result<Pitch> {
        Ok(Pitch { steps: narrow(degree.saturating_sub(1))?, ..Self::anchored(Anchor::Degree, 0) })
    }

    pub const fn letter(semitone: i16) -> Pitch {
        Self::anchored(Anchor::Letter, semitone)
    }

    pub fn key(number: i64) -> Result<Pitch> {
        Ok(Self::anchored(Anchor::Key, narrow(number)?))
    }

    pub fn drum(key: u8) -> Pitch {
        Self::anchored(Anchor::Drum, key.into())
    }

    pub fn voiced(tone: ChordTone) -> Pitch {
        Self::anchored(Anchor::Voiced, tone.pack())
    }

    /// The chord is packed as its numeral, over a bit for each of its semitones.
    pub fn bass(semitone: u8, chord: &[ChordTone]) -> Pitch {
        let packed = |tone: &ChordTone| tone.step.map_or(0, |step| i16::from(step) + 1) << 12 | 1 << tone.semitones;
        Self::anchored(Anchor::Bass(semitone), chord.iter().fold(0, |all, tone| all | packed(tone)))
    }

    /// `None` for a tone of a chord symbol that is not its root.
    pub fn as_root(self) -> Option<Pitch> {
        match self.anchor {
            Anchor::Voiced => ChordTone::unpack(self.base).is_root.then_some(Pitch { anchor: Anchor::Root, ..self }),
            Anchor::Bass(semitones) => {
                let base = ChordTone { step: None, semitones, is_root: true }.pack();
                Some(Pitch { anchor: Anchor::Root, base, ..self })
            }
            _ => Some(self),
        }
    }

    pub fn is_drum(self) -> bool {
        self.anchor == Anchor::Drum
    }

    /// Moved by scale steps and by semitones. Nothing moves a drum.
    #[inline]
    pub fn moved(self, steps: i64, semitones: i64) -> Result<Pitch> {
        if self.is_drum() {
            return Ok(self);
        }
        let steps = narrow(steps.saturating_add(self.steps.into()))?;
        Ok(Pitch { steps, shift: narrow(semitones.saturating_add(self.shift.into()))?, ..self })
    }
}

#[inline]
fn narrow(number: i64) -> Result<i16> {
    i16::try_from(number).map_err(|_| Diagnostic::error("this pitch is far outside the keys from 0 to 127"))
}
