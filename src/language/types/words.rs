//! What the words in a pattern's quotes mean. A word is never one of the user's names.

use crate::base::diagnostic::Diagnostic;
use crate::base::source::shorten;
use crate::base::words::{did_you_mean, nearest};
use crate::music::chord::{self, QUALITIES, accidentals};
use crate::music::general_midi::DRUM_WORDS;
use crate::music::{Constant, LETTERS, Pitch, SampleNames, SoundName, Waveform};

pub fn word_meaning(word: &str) -> Option<Constant> {
    if let Some(&(_, key)) = DRUM_WORDS.iter().find(|drum| drum.0 == word) {
        return Some(Constant::Pitch(Pitch::drum(key)));
    } else if word == "x" {
        return Some(Constant::Int(1));
    }
    letter(word)
        .map(Constant::Pitch)
        .or_else(|| Constant::named(word).filter(|constant| !matches!(constant, Constant::Mode(_))))
}

/// `c`, `eb`, `f#3`
fn letter(word: &str) -> Option<Pitch> {
    let (letter, rest) = word.split_at_checked(1).filter(|(letter, _)| ("a"..="g").contains(letter))?;
    let (_, semitone) = LETTERS.into_iter().find(|known| known.0.eq_ignore_ascii_case(letter))?;
    match accidentals(rest) {
        (shift, "") => Pitch::letter(semitone).moved(0, shift.into()).ok(),
        (shift, octave) => Pitch::key(12 * i64::from(octave.parse::<u8>().ok()?) + i64::from(semitone + shift)).ok(),
    }
}

/// `b'7` for `b7`, `#'4` for `#4` or `4#`, `o'1` for `o1`.
pub fn as_qualified_degree(word: &str) -> Option<String> {
    let degree = word.trim_matches(['o', 's', 'b', '#', '♭', '♯']);
    (degree.len() < word.len() && degree.parse::<u8>().is_ok())
        .then(|| format!("{}'{degree}", word.replace(degree, "")))
}

pub fn unknown_word(word: &str, is_declared: bool, samples: Option<&dyn SampleNames>) -> Diagnostic {
    let lower = word.to_lowercase();
    let drums = DRUM_WORDS.map(|drum| drum.0);
    let spelt_out =
        lower.split_at_checked(1).map(|(letter, rest)| format!("{letter}{}", rest.replace('s', "#").replace('f', "b")));
    let as_note = spelt_out.filter(|note| word_meaning(note).is_some());
    let hint = match (chord::tones(word).is_some(), as_note) {
        _ if is_declared => format!("a value of yours is `${word}`"),
        _ if Waveform::named(word).is_some() => format!("a waveform is a setting: `\"1 3\" |> sound=\"{word}\"`"),
        _ if samples.is_some_and(|samples| samples.all().contains(&SoundName::folded(word))) => {
            format!("samples go into `sound`: `sound(\"{word}\")`")
        }
        _ if matches!(word, "up" | "down" | "updown" | "downup") => {
            "`arp` takes the places in the chord: `arp(\"1 2 3 2\")`".into()
        }
        _ if matches!(word, "t" | "true" | "false") => {
            "Tidal's `t` and `f` are `x` and `~` here, as in `\"x ~ x ~\"`; `f` is a note".into()
        }
        (true, None) => format!("chord symbols go straight into `chords`: `chords(\"{word}\")`"),
        (true, Some(note)) => format!("the note is `{note}`, and the chord is `chords(\"{word}\")`"),
        (false, Some(note)) => format!("did you mean `{note}`?"),
        (false, None) => {
            let other_kit = [("sn", "sd"), ("ch", "hh"), ("hc", "hh"), ("ho", "oh"), ("r", "~")]
                .into_iter()
                .find(|known| known.0 == word);
            let drum = drums
                .into_iter()
                .filter(|drum| word.len() > 1 && strsim::osa_distance(drum, &lower) == 1)
                .min_by_key(|drum| !lower.starts_with(&drum[..1]));
            let near = as_qualified_degree(word).or(other_kit.map(|known| known.1).or(drum).map(String::from));
            let constants = Constant::all().filter(|constant| !matches!(constant.1, Constant::Mode(_)));
            let near = near
                .map(|near| format!("did you mean `{near}`?"))
                .or_else(|| did_you_mean(word, constants.map(|constant| constant.0)));
            near.unwrap_or(format!(
                "a word is a degree, a letter such as `eb4`, `x`, a constant, or a drum: {}",
                drums.join(" ")
            ))
        }
    };
    Diagnostic::error(format!("`{}` means nothing in a pattern", shorten(word, 40))).hint(hint)
}

pub fn unknown_symbol(word: &str) -> Diagnostic {
    let mut capital = word.to_owned();
    if let Some(first) = capital.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    let others = [
        ("Δ7", "maj7"),
        ("M9", "maj9"),
        ("mM7", "mmaj7"),
        ("7sus", "7sus4"),
        ("min", "m"),
        ("min7", "m7"),
        ("maj", ""),
        ("M", ""),
        ("sus", "sus4"),
        ("o", "dim"),
        ("o7", "dim7"),
    ];
    let qualities: Vec<_> = QUALITIES[1..].iter().map(|quality| quality.0).collect();
    let meant = chord::root_of(word).and_then(|(_, rest)| {
        let spelt_otherwise = others.iter().find(|other| other.0 == rest).map(|other| other.1);
        let quality = spelt_otherwise.or_else(|| nearest(rest, qualities.iter().copied()))?;
        Some([word.strip_suffix(rest)?, quality].concat())
    });
    let hint = match meant.or(Some(capital).filter(|capital| chord::tones(capital).is_some())) {
        Some(meant) => format!("did you mean `{meant}`?"),
        None => format!(
            "a symbol is a capital letter or a Roman numeral, and then nothing or one of: {}",
            qualities.join(" ")
        ),
    };
    Diagnostic::error(format!("`{}` is not a chord symbol", shorten(word, 40))).hint(hint)
}
