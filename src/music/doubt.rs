//! What a pattern does that was most likely not meant. It is found as the bars are worked out.

use super::Setting;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Doubt {
    /// `rev` has met a note that crosses a bar line.
    CutByRev,
    /// A setting has several values at one moment.
    SeveralValues(Setting),
    /// Rests have controllers, and no channel to send them on.
    NoChannel,
}

/// Each with its place.
#[derive(Debug, Clone, Default)]
pub struct Doubts(Vec<(Doubt, Span)>);

impl Doubts {
    /// The first place of each kind is enough.
    pub fn note(&mut self, doubt: Doubt, place: Span) {
        if self.0.iter().all(|known| known.0 != doubt) {
            self.0.push((doubt, place));
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = (Doubt, Span)> {
        self.0.iter().copied()
    }
}

impl Doubt {
    pub fn warning(self, place: Span) -> Diagnostic {
        match self {
            Doubt::CutByRev => Diagnostic::warning(
                "`rev` turns each bar round by itself, so a note that crosses a bar line is moved, lost or doubled",
            )
            .at(place, "this note")
            .hint("to turn n bars round as one, write `fast(n) |> rev |> slow(n)`"),
            Doubt::SeveralValues(setting @ Setting::Control(_)) => Diagnostic::warning(format!(
                "`{setting}` belongs to the whole channel, so of several values at once only the last counts"
            ))
            .at(place, "this value is not sent")
            .hint(format!(
                "parts that are joined with `&` have a channel each: `(a |> {setting}=...) & (b |> {setting}=...)`"
            )),
            Doubt::SeveralValues(setting) => Diagnostic::warning(format!(
                "a note has one `{setting}`, so of several values at once only the last counts"
            ))
            .at(place, "this value is not used")
            .hint(format!("give each its own: `(a |> {setting}=...) & (b |> {setting}=...)`")),
            Doubt::NoChannel => {
                Diagnostic::warning("this has only rests, and so no channel to send its controllers on")
                    .at(place, "nothing is sent")
                    .hint("state one while it is a pattern, before any `*`: `|> channel=5`")
            }
        }
    }
}
