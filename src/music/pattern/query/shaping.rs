//! The rules for song form, gain, arithmetic and voicings.

use super::notes::{height, is_hit};
use super::{Ask, Atom, Fragment, Fragments, Query, too_many_notes};
use crate::base::diagnostic::Result;
use crate::base::limits;
use crate::music::pattern::node::{Arithmetic, Kind, Node};
use crate::music::pattern::{Frac, Stretch};
use crate::music::{Anchor, MOST_GAIN, Pitch, Velocity};

fn move_by_octaves(ask: Ask, note: &mut Fragment, octaves: i64) -> Result<()> {
    if ask.for_roots && matches!(note.pitch()?.anchor, Anchor::Voiced | Anchor::Bass(_)) {
        return Ok(());
    }
    let moved = note.pitch()?.moved(0, octaves.saturating_mul(12)).map_err(|error| error.or_at(note.place))?;
    note.value = Atom::Pitch(moved);
    Ok(())
}

impl Arithmetic {
    fn applied<'a>(self, note: &Fragment<'a>, operand: &Fragment) -> Fragment<'a> {
        let number = match self {
            Arithmetic::Add => note.number() + operand.number(),
            Arithmetic::Multiply => Frac::whole((note.number() * operand.number() + Frac::new(1, 2)).floor()),
        };
        Fragment { value: Atom::Number(number), ..*note }
    }
}

impl<'a> Query<'a> {
    pub(super) fn shaping_rule(&mut self, node: &'a Node, ask: Ask<'a>, out: &mut Fragments<'a>) -> Result<()> {
        match node.kind() {
            Kind::Gained { percent, notes } => self.with(notes, ask, |query, notes| {
                for note in notes {
                    let percent = query.at_start(percent, note)?;
                    let percent = percent.map_or(Ok(100), |percent| percent.bounded("`percent`", 0..=MOST_GAIN))?;
                    note.style.velocity = note.style.velocity.unwrap_or(Velocity::DEFAULT).gained(percent);
                    out.extend(note.style.velocity.map(|_| *note));
                }
                Ok(())
            }),
            Kind::Reckoned { arithmetic, operand, numbers } => self.with(numbers, ask, |query, numbers| {
                numbers.iter().try_for_each(|number| query.reckon(*arithmetic, number, operand, out))
            }),
            Kind::Keys(numbers) => self.change(numbers, ask, out, |_, note| {
                note.value = Atom::Pitch(Pitch::key(note.bounded("a key", 0..=127)?)?);
                Ok(())
            }),
            Kind::Inverted { count, notes } => self.change(notes, ask, out, |query, note| {
                let count = query.at_start(count, note)?.map_or(Ok(0), |count| count.bounded("`n`", -1000..=1000))?;
                let (rank, size) = query.rank(notes, note, ask)?;
                move_by_octaves(ask, note, (count - rank + size - 1).div_euclid(size))
            }),
            Kind::Under { top, notes } => self.change(notes, ask, out, |query, note| {
                let top =
                    query.sounding(top, note, ask.scale, |tops| Ok(tops.iter().map(|top| height(top, ask)).max()))?;
                top.map_or(Ok(()), |top| move_by_octaves(ask, note, (top - height(note, ask)).div_euclid(12)))
            }),
            _ => self.timbre_rule(node, ask, out),
        }
    }

    /// A number keeps its rhythm, and a signal has none to keep.
    fn reckon(
        &mut self,
        arithmetic: Arithmetic,
        number: &Fragment<'a>,
        operand: &'a Node,
        out: &mut Fragments<'a>,
    ) -> Result<()> {
        if number.whole.is_some() {
            self.sounding(operand, number, None, |operands| {
                out.extend(operands.iter().map(|operand| arithmetic.applied(number, operand)));
                Ok(())
            })?;
        } else {
            self.with(operand, Ask::of(number.part), |_, operands| {
                out.extend(operands.iter().map(|own| Fragment { part: own.part, ..arithmetic.applied(number, own) }));
                Ok(())
            })?;
        }
        if out.len() > limits::NOTES_IN_BAR { Err(too_many_notes()) } else { Ok(()) }
    }

    /// Among the keys that start with `note`: how many are below it, and how many there are.
    fn rank(&mut self, notes: &'a Node, note: &Fragment<'a>, ask: Ask<'a>) -> Result<(i64, i64)> {
        self.sounding(notes, note, ask.scale, |chord| {
            chord.retain(|other| {
                other.extent().begin == note.extent().begin && !other.pitch().is_ok_and(Pitch::is_drum)
            });
            chord.sort_by_key(|other| height(other, ask));
            chord.dedup_by_key(|other| height(other, ask));
            let below = chord.partition_point(|other| height(other, ask) < height(note, ask));
            Ok((below as i64, chord.len().max(1) as i64))
        })
    }

    /// Each of the `steps` plays a pattern from its start: the one of its number, from 1, or else the only one.
    pub(super) fn form(
        &mut self,
        steps: &'a Node,
        patterns: &'a [Node],
        ask: Ask<'a>,
        out: &mut Fragments<'a>,
    ) -> Result<()> {
        self.with(steps, Ask::of(ask.span), |query, steps| {
            for (step, whole) in steps.iter().filter(|step| is_hit(step)).filter_map(|step| Some((step, step.whole?))) {
                let index = if patterns.len() == 1 { 0 } else { step.number().floor() as usize - 1 };
                let before = out.len();
                // A ramp starts again with the rest of its pattern.
                let speed = std::mem::replace(&mut query.speed, Frac::ZERO);
                let played = query.late(&patterns[index], whole.begin, ask.over(step.part), out);
                query.speed = speed;
                played?;
                for piece in &mut out[before..] {
                    piece.whole = piece.whole.map(|own| Stretch { end: own.end.min(whole.end), ..own });
                }
            }
            Ok(())
        })
    }
}
