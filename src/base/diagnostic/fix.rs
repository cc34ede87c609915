//! The hints that an editor can carry out.

use super::Diagnostic;
use crate::base::source::{Source, Span};

/// What the hint's last quotation takes the place of.
#[derive(Clone, Copy)]
enum Replaces {
    /// The word that the message quotes first.
    Word,
    Place,
}

/// How such hints start. Each goes on with its replacement, up to a backquote.
const LEADS: [(&str, Replaces); 10] = [
    ("did you mean `", Replaces::Word),
    ("a value of yours is `", Replaces::Word),
    ("the note is `", Replaces::Word),
    ("a qualifier ends with a quote: `", Replaces::Word),
    ("a sharp or a flat comes first: `", Replaces::Word),
    ("give it a length: `", Replaces::Place),
    ("splice its notes in with `$`: `", Replaces::Place),
    ("put it in a section: `", Replaces::Place),
    ("make a list of it: `", Replaces::Place),
    ("compare it with something: `", Replaces::Place),
];

impl Diagnostic {
    /// What to replace in `source`, and with what.
    pub fn fix(&self, source: &Source) -> Option<(Span, &str)> {
        let hint = self.advice()?;
        let span = self.span().filter(|&span| source.holds(span))?;
        let (rest, replaces) = LEADS.iter().find_map(|&(lead, replaces)| Some((hint.strip_prefix(lead)?, replaces)))?;
        let replacement = rest.split_once('`')?.0;
        let marked = source.slice(span);
        if let Replaces::Place = replaces {
            // A long place is only quoted in part.
            return replacement.contains(marked).then_some((span, replacement));
        }
        let is_in_word = |character: char| character.is_alphanumeric() || character == '_';
        let (start, word) = self.message().split('`').skip(1).step_by(2).find_map(|word| {
            let stands_alone = |&(at, _): &(usize, &str)| {
                !marked[..at].ends_with(is_in_word) && !marked[at + word.len()..].starts_with(is_in_word)
            };
            marked.rmatch_indices(word).find(stands_alone).filter(|_| word.contains(is_in_word))
        })?;
        let start = source.offset(span.start) + start;
        Some((source.span(start, start + word.len()), replacement))
    }
}
