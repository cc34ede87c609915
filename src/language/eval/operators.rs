//! The rules for infix operators, and the transforms that qualifiers and built-ins share.

use super::Evaluator;
use super::patterns::{COST, Extent};
use super::value::{Gather, Value, type_fault};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Span;
use crate::language::types::code::{Code, Link, Operator};
use crate::language::types::{Base, Type};
use crate::music::pattern::{Interval, Kind, Node};
use crate::music::{Change, Joining, Ratio, Section, check_weight};

pub fn checked(result: Option<i64>) -> Result<Value> {
    result.map(Value::Int).ok_or_else(|| Diagnostic::error("this overflows an Int, which has 64 bits"))
}

pub fn checked_ratio(result: Option<Ratio>) -> Result<Value> {
    result.map(Value::Ratio).ok_or_else(|| Diagnostic::error("this overflows a Ratio, whose parts have 64 bits"))
}

fn on_ratios(operator: Operator, a: Ratio, b: Ratio) -> Result<Value> {
    let order = a.compare(b);
    match operator {
        Operator::Plus => checked_ratio(a.plus(b)),
        Operator::Minus => checked_ratio(b.negated().and_then(|b| a.plus(b))),
        Operator::Times => checked_ratio(a.times(b)),
        Operator::Less => Ok(Value::Bool(order.is_lt())),
        Operator::LessEqual => Ok(Value::Bool(order.is_le())),
        Operator::Greater => Ok(Value::Bool(order.is_gt())),
        Operator::GreaterEqual => Ok(Value::Bool(order.is_ge())),
        _ => type_fault(),
    }
}

/// The quotient rounded down, unless it overflows, and the remainder, which has the divisor's sign.
pub fn divide(dividend: i64, divisor: i64) -> Result<(Option<i64>, i64)> {
    if divisor == 0 {
        return Err(Diagnostic::error("this divides by zero"));
    }
    let remainder = dividend.wrapping_rem(divisor);
    let rounded_up = remainder != 0 && (remainder < 0) != (divisor < 0);
    let quotient = dividend.checked_div(divisor).map(|quotient| quotient - i64::from(rounded_up));
    Ok((quotient, if rounded_up { remainder + divisor } else { remainder }))
}

impl Evaluator<'_> {
    /// A value written at `span`, standing in for one of type `wanted`.
    pub(super) fn convert(&mut self, value: &Value, wanted: Type, span: Span) -> Result<Value> {
        let concerns_patterns =
            matches!(wanted.base, Base::Pattern(_)) || wanted.base == Base::Section && value.has_patterns();
        match (wanted.item(), value) {
            _ if !concerns_patterns => self.spend(value.weight()).and_then(|()| value.convert(wanted)),
            (None, _) if wanted.base == Base::Section => self.as_section(value).map(Value::Section),
            (None, Value::Pattern(_)) => Ok(value.clone()),
            (None, _) => self.as_pattern(value, span).map(Value::from),
            (Some(item), _) => value.map_items(|value| self.convert(value, item, span)),
        }
    }

    pub(super) fn chain(&mut self, first: &Code, links: &[Link]) -> Result<Value> {
        let mut value = self.eval(first)?;
        let mut rest = links;
        while let Some(link) = rest.first() {
            if let Some(wanted) = link.left_as {
                value = self.convert(&value, wanted, first.span)?;
            }
            let run = if matches!(link.operator, Operator::Then | Operator::Together) {
                // All at once, or a long chain would copy its start again at every link.
                let run = 1 + rest[1..].iter().take_while(|next| next.left_as.is_none()).count();
                value = self.join(value, &rest[..run])?;
                run
            } else {
                value = self.apply(value, link).map_err(|error| error.or_at(first.span.to(link.right.span)))?;
                1
            };
            rest = &rest[run..];
        }
        Ok(value)
    }

    #[inline]
    fn apply(&mut self, left: Value, link: &Link) -> Result<Value> {
        if matches!(link.operator, Operator::And | Operator::Or) {
            return if left.bool()? == (link.operator == Operator::Or) { Ok(left) } else { self.eval(&link.right) };
        }
        let right = self.eval(&link.right)?;
        match (link.operator, &left, &right) {
            // Int-Add, Int-Min
            (Operator::Plus, &Value::Int(a), &Value::Int(b)) => checked(a.checked_add(b)),
            (Operator::Minus, &Value::Int(a), &Value::Int(b)) => checked(a.checked_sub(b)),
            (Operator::Times, &Value::Int(a), &Value::Int(b)) => checked(a.checked_mul(b)),
            (Operator::Remainder, &Value::Int(a), &Value::Int(b)) => Ok(Value::Int(divide(a, b)?.1)),
            // Bool-Lt, Bool-Le, Bool-Gt, Bool-Ge
            (Operator::Less, Value::Int(a), Value::Int(b)) => Ok(Value::Bool(a < b)),
            (Operator::LessEqual, Value::Int(a), Value::Int(b)) => Ok(Value::Bool(a <= b)),
            (Operator::Greater, Value::Int(a), Value::Int(b)) => Ok(Value::Bool(a > b)),
            (Operator::GreaterEqual, Value::Int(a), Value::Int(b)) => Ok(Value::Bool(a >= b)),
            // Bool-Eq, Bool-Neq
            (Operator::Equal | Operator::NotEqual, ..) => {
                self.spend(left.weight().min(right.weight()))?;
                Ok(Value::Bool((left == right) == (link.operator == Operator::Equal)))
            }
            (operator, &Value::Ratio(a), &Value::Ratio(b)) => on_ratios(operator, a, b),
            (Operator::Times, Value::Pattern(pattern), &Value::Int(count)) => {
                self.excerpt(pattern, Extent::Bars(count)).map(Value::Section)
            }
            (Operator::Times, _, &Value::Int(count)) => self.repeat(&left, count),
            _ => type_fault(),
        }
    }

    fn join(&mut self, first: Value, links: &[Link]) -> Result<Value> {
        let mut weight = first.weight();
        let mut operands = vec![first];
        for link in links {
            let operand = self.eval(&link.right)?;
            // An empty operand weighs one, which must not count against the whole.
            weight = check_weight(weight + operand.weight() - 1)?;
            operands.push(operand);
        }
        if operands.iter().any(|operand| matches!(operand, Value::Pattern(_))) {
            return operands[1..].iter().try_fold(operands[0].clone(), |left, right| match (&left, right) {
                (Value::Section(left), Value::Section(right)) => {
                    Section::group(&[left.clone(), right.clone()], Joining::Together).map(Value::Section)
                }
                _ => self.together(&left, right),
            });
        } else if let Value::List(_) = operands[0] {
            self.spend(weight)?;
            let mut list = Gather::new();
            operands.iter().try_for_each(|operand| list.splice(operand.items()?))?;
            return Ok(Value::List(list.finish()?));
        }
        let sections = operands.iter().map(Value::section).collect::<Result<Vec<_>>>()?;
        let joining = if links[0].operator == Operator::Then { Joining::InOrder } else { Joining::Together };
        let joined = Section::group(&sections, joining)?;
        self.spend(joined.pieces())?;
        Ok(Value::Section(joined))
    }

    fn repeat(&mut self, value: &Value, count: i64) -> Result<Value> {
        let count = usize::try_from(count)
            .map_err(|_| Diagnostic::error(format!("expected a count of repeats from 0 up, found {count}")))?;
        let items = match value {
            Value::List(items) if items.is_empty() => return Ok(value.clone()),
            Value::List(items) => items,
            single => std::slice::from_ref(single),
        };
        check_weight(value.weight().saturating_mul(count))?;
        if let Value::Section(section) = value {
            self.spend(section.pieces() * count)?;
            return Section::group(&vec![section.clone(); count], Joining::InOrder).map(Value::Section);
        }
        self.spend(items.len() * count)?;
        Value::list(items.iter().cycle().take(items.len() * count).cloned().collect())
    }

    /// Pitches, chords or music moved by scale steps and semitones.
    pub(super) fn moved(&mut self, value: &Value, steps: i64, semitones: i64, span: Span) -> Result<Value> {
        match value {
            Value::Pitch(pitch) => pitch.moved(steps, semitones).map(Value::Pitch),
            Value::List(items) => {
                self.spend(items.len())?;
                value.map_items(|item| self.moved(item, steps, semitones, span))
            }
            Value::Pattern(pattern) => {
                self.spend(COST * pattern.strands().len())?;
                let moved =
                    |notes| Kind::Moved { interval: Interval::Semitones, amount: Node::number(semitones, span), notes };
                pattern.with_notes(moved).map(|pattern| self.own(pattern))
            }
            music => self.map_notes(music, span, Change::Moved { steps, semitones }),
        }
    }

    /// Music of the same kind with each note changed. An error points at the note, and at the change at `span`.
    pub(super) fn map_notes(&mut self, music: &Value, span: Span, change: Change) -> Result<Value> {
        match music {
            Value::Note(note) => self.spend(note.weight()).and_then(|()| change.note(note)).map(Value::Note),
            Value::Section(section) => {
                self.spend(section.weight() + 16)?;
                let changed = section.changed(self.track_name(), change);
                changed.map(Value::Section).map_err(|error| match error.span() {
                    Some(_) => error.also_at(span, "once it is changed here"),
                    None => error,
                })
            }
            list => list.map_items(|item| self.map_notes(item, span, change)),
        }
    }
}
