//! Pieces of the sentences that Octave says.

use std::io;
use std::time::Duration;

/// The candidate that `word` is most likely a slip for.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lower = word.to_lowercase();
    let slips_allowed = (word.len() / 3).min(3) + usize::from(word.len() == 5);
    candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(word.len()) <= slips_allowed && candidate.len() < 64)
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        // A word in the other case is already some way off.
        .filter(|&(slips, candidate)| {
            slips <= slips_allowed && (slips < 2 || is_capitals(candidate) == is_capitals(word))
        })
        .min_by_key(|&(slips, candidate)| (slips, is_capitals(candidate) != is_capitals(word), candidate))
        .map(|(_, candidate)| candidate)
}

fn is_capitals(word: &str) -> bool {
    !word.contains(char::is_lowercase)
}

/// The word in the other case, and with any one character added, dropped, changed, or swapped with the next.
pub fn one_slip_from(word: &str) -> impl Iterator<Item = String> {
    let cuts = word.char_indices().map(|(at, _)| at).chain([word.len()]).filter(|_| word.len() < 64);
    let slips = cuts.flat_map(|at| {
        let (start, end) = word.split_at(at);
        let mut rest = end.chars();
        let (first, after) = (rest.next(), rest.as_str());
        let swapped = first.zip(rest.next()).map(|(first, second)| format!("{start}{second}{first}{}", rest.as_str()));
        let characters = ('a'..='z').chain('0'..='9').chain(['_']);
        let others = characters
            .flat_map(move |other| [end, after].map(|end| [start, other.encode_utf8(&mut [0; 4]), end].concat()));
        others.chain(swapped).chain([[start, after].concat()])
    });
    slips.chain([word.to_lowercase(), word.to_uppercase()])
}

pub fn did_you_mean<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    nearest(word, candidates).map(|near| {
        let reason = if near.eq_ignore_ascii_case(word) { " Upper and lower case differ." } else { "" };
        format!("did you mean `{near}`?{reason}")
    })
}

/// The system's words for an error, without its number.
pub fn reason(error: &io::Error) -> String {
    let text = error.to_string();
    let mut words = text.split(" (os error").next().unwrap_or(&text).chars();
    words.next().map(|first| first.to_ascii_lowercase()).into_iter().chain(words).collect()
}

/// `1 beat`, `3 beats`.
pub fn counted(count: impl std::fmt::Display, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

/// `3:07`.
pub fn clock_face(duration: Duration) -> String {
    format!("{}:{:02}", duration.as_secs() / 60, duration.as_secs() % 60)
}

/// `a, b, c`; `None` if there are none.
pub fn listed<T: AsRef<str>>(names: impl IntoIterator<Item = T>) -> Option<String> {
    let names: Vec<_> = names.into_iter().map(|name| name.as_ref().to_owned()).collect();
    (!names.is_empty()).then(|| names.join(", "))
}
