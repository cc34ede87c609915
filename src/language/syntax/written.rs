//! Plain notes such as `o'3..`, `[1 3 5]!3/8` and `[].` are kept as values. Long scores are mostly these, and ten
//! million of them would not fit in memory as a tree.

use super::ast::{Expr, ExprKind};
use crate::music::{Note, Pitch};

/// `None` for anything else, and for a note with an error, which its evaluation will report.
pub fn plain_note(item: &Expr) -> Option<Note> {
    let ExprKind::Length(chord, length) = &item.kind else { return None };
    let pitches = match &chord.kind {
        ExprKind::List(tones) => tones.iter().map(plain_pitch).collect::<Option<_>>()?,
        _ => vec![plain_pitch(chord)?],
    };
    Note::new(pitches, *length, item.span).ok()
}

fn plain_pitch(pitch: &Expr) -> Option<Pitch> {
    match &pitch.kind {
        ExprKind::Int(degree) => Pitch::degree(*degree).ok(),
        ExprKind::Shift(semitones, operand) => {
            let ExprKind::Int(semitones) = semitones.kind else { return None };
            plain_pitch(operand)?.moved(0, semitones).ok()
        }
        _ => None,
    }
}
