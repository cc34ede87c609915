//! Warnings for what has a meaning in a pattern's quotes, but seldom the one that was meant.

use crate::base::diagnostic::Diagnostic;
use crate::base::source::{Span, shorten};
use crate::music::pattern::Frac;

/// For two steps with no space between them. Brackets that meet leave no doubt.
pub fn touching(first: &str, second: &str, place: Span) -> Option<Diagnostic> {
    if first.ends_with([']', '>', '}']) && second.starts_with(['[', '<', '{']) {
        return None;
    }
    let (first, second) = (shorten(first, 20), shorten(second, 20));
    let number = second.strip_prefix(['-', '−']).filter(|rest| rest.starts_with(|digit: char| digit.is_ascii_digit()));
    let hint = match number {
        Some(number) if first.ends_with(|last: char| last.is_ascii_digit()) => format!(
            "the steps from one to the other are `{first} .. {number}`, two steps are `{first} {number}`, and a difference is `$({first} - {number})`"
        ),
        Some(_) => format!("the lowest octave is 0, as in `{first}0`; for two steps, write `{first} {second}`"),
        None => format!("write `{first} {second}` if they are two"),
    };
    let warning = Diagnostic::warning(format!("`{first}{second}` is two steps, `{first}` and `{second}`"));
    Some(warning.at(place, "there is no space between them").hint(hint))
}

/// For a step with both `@` and `!`, which comes to `weight` in all.
pub fn weighted_copies(word: &str, weight: Frac, place: Span) -> Diagnostic {
    let word = shorten(word, 20);
    Diagnostic::warning("a weight and a repeat on one step do not multiply")
        .at(place, format!("its copies have a weight of {} between them", weight.as_f64()))
        .hint(format!("for two copies with a weight of 2 each, write `{word}@2 {word}@2` or `[{word}!2]@4`"))
}
