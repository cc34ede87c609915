//! Reading the arguments of commands.

use std::ops::RangeInclusive;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::base::source::{Source, is_blank};
use crate::music::Time;

/// A `:command`, as it was entered.
pub struct Call<'a> {
    pub source: &'a Source,
    pub word: &'a str,
    /// Without any comment.
    pub argument: &'a str,
    /// Where in the source its expression starts, if it takes one.
    pub expression_offset: Option<usize>,
}

const QUOTES: [(char, char); 4] = [('"', '"'), ('\'', '\''), ('“', '”'), ('‘', '’')];

/// What is inside the quotes that `text` starts with, and what follows them.
fn quoted(text: &str) -> Option<(&str, &str)> {
    QUOTES.iter().find_map(|&(open, close)| text.strip_prefix(open)?.split_once(close))
}

/// Up to a `//` that follows a space and is not inside the opening quotes.
pub fn without_comment(text: &str) -> &str {
    let protected = quoted(text).map_or(0, |(_, rest)| text.len() - rest.len());
    let is_comment =
        |&(start, _): &(usize, &str)| start >= protected && text[..start].chars().next_back().is_none_or(is_blank);
    text[..text.match_indices("//").find(is_comment).map_or(text.len(), |comment| comment.0)].trim_end_matches(is_blank)
}

pub fn unquoted(text: &str) -> &str {
    quoted(text).filter(|(_, rest)| rest.is_empty()).map_or(text, |(inside, _)| inside)
}

/// A file's name and what follows it. Unquoted, the name may hold spaces up to its extension.
pub fn split_file(text: &str) -> (&str, &str) {
    quoted(text).unwrap_or_else(|| {
        let mut word_ends = text.match_indices(is_blank).map(|(end, _)| end).chain([text.len()]).take(64);
        let first = word_ends.clone().next();
        let has_extension = |&end: &usize| {
            let extension = text[..end].rsplit_once('.').map_or("", |(_, extension)| extension);
            ["mid", "midi", "smf", "wav", "svg", "oct", "session"]
                .iter()
                .any(|known| known.eq_ignore_ascii_case(extension))
        };
        text.split_at(word_ends.find(has_extension).or(first).unwrap_or(0))
    })
}

pub fn words(text: &str) -> Vec<&str> {
    text.split(|character| is_blank(character) || character == ',').filter(|word| !word.is_empty()).collect()
}

fn found(text: &str) -> String {
    if text.is_empty() { "nothing".to_owned() } else { format!("`{text}`") }
}

pub fn number(text: &str, what: &str, range: RangeInclusive<i64>) -> Result<i64> {
    text.replace(['−', '–'], "-").parse().ok().filter(|number| range.contains(number)).ok_or_else(|| {
        let bounds = if *range.end() == i64::MAX {
            String::new()
        } else {
            format!(" from {} to {}", range.start(), range.end())
        };
        Diagnostic::error(format!("expected {what}, a whole number{bounds}, found {}", found(text)))
    })
}

/// `3`, `0.5` or `1/3`, exactly.
pub fn beats(text: &str) -> Result<Time> {
    let whole = |digits: &str| digits.bytes().all(|byte| byte.is_ascii_digit()).then(|| digits.parse::<i64>().ok())?;
    let fraction = match (text.split_once('/'), text.split_once('.')) {
        (Some((numerator, denominator)), _) => whole(numerator).zip(whole(denominator)),
        (_, Some((units, decimals))) if decimals.is_ascii() => {
            let decimals = &decimals[..decimals.len().min(10)];
            whole(&format!("{units}{decimals}")).map(|digits| (digits, 10_i64.pow(decimals.len() as u32)))
        }
        _ => whole(text).zip(Some(1)),
    };
    let (numerator, denominator) = fraction.filter(|fraction| fraction.1 > 0).ok_or_else(|| {
        Diagnostic::error(format!("expected beats, such as `3`, `0.5` or `1/3`, found {}", found(text)))
    })?;
    Ok(Time::BEAT.scaled(numerator, denominator))
}

pub fn wait(text: &str) -> Result<Time> {
    Some(beats(text)?)
        .filter(|&length| length <= Time::beats(limits::WAIT_BEATS))
        .ok_or_else(|| Diagnostic::over_limit("1 million beats in one `:wait`"))
}

/// `None` where nothing is said.
pub fn switch(argument: &str) -> Result<Option<bool>> {
    match argument {
        "" => Ok(None),
        "on" | "off" => Ok(Some(argument == "on")),
        other => Err(Diagnostic::error(format!("expected `on`, `off` or nothing, found `{other}`"))),
    }
}
