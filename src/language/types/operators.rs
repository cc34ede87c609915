//! The type rules for infix operators.

use super::code::{Link, Op, Operator};
use super::{Base, Checker, Element, Parameter, Type};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Span;
use crate::language::syntax::ast::{Expr, ExprKind};

/// The types in which an operator takes its operands, and the type that it gives.
struct Typing {
    left: Type,
    right: Type,
    result: Type,
}

impl Checker<'_> {
    pub(super) fn chain(&mut self, first: &Expr, links: &[(Operator, Expr)]) -> Result<(Op, Type)> {
        if let (ExprKind::Section(_), Operator::Greater) = (&first.kind, links[0].0) {
            return Err(Diagnostic::error("this section has been closed by the bar of `|>`")
                .at(Span { start: first.span.end - 1, end: first.span.end + 1 }, "here")
                .hint("close it first, `|:: 1.. | |> rev`, or put a pipe among its notes in parentheses"));
        }
        let first = self.check(first)?;
        let mut ty = first.ty;
        let mut span = first.code.span;
        let mut checked = Vec::with_capacity(links.len());
        for (operator, operand) in links {
            let right = self.check(operand)?;
            let typing = self.operator(*operator, (ty, span), (right.ty, operand.span))?;
            let left_as = (typing.left != ty).then_some(typing.left);
            checked.push(Link { operator: *operator, left_as, right: right.into_type(typing.right) });
            (ty, span) = (typing.result, span.to(operand.span));
        }
        Ok(self.shown((Op::Chain(Box::new(first.code), checked), ty), span))
    }

    fn operator(&self, operator: Operator, left: (Type, Span), right: (Type, Span)) -> Result<Typing> {
        let place = |side: &str| format!("{side} `{}`", operator.symbol());
        let require = |(found, span): (Type, Span), wanted: Type, side: &str| {
            let hint = match (operator, found.base) {
                (Operator::Plus | Operator::Minus, Base::Pitch) => Some("`up(pitch, n)` moves by scale steps"),
                (Operator::Plus | Operator::Minus, Base::Pattern(_)) => {
                    Some("`|> up(2)` moves a pattern by steps, and `|> transpose(2)` by semitones")
                }
                (Operator::Plus, Base::Section | Base::Note) => Some("`++` joins lists or sections"),
                (Operator::Times, _) if left.0 == Type::INT => Some("to repeat it, put the count last: `x * 2`"),
                _ => None,
            };
            let error = || self.mismatch(Parameter::Exactly(wanted), &place(side), found, span).maybe_hint(hint);
            found.fits(wanted).then_some(wanted).ok_or_else(error)
        };
        let both = |operand: Type, result: Type| {
            Ok(Typing { left: require(left, operand, "before")?, right: require(right, operand, "after")?, result })
        };
        let number = if left.0 == Type::RATIO || right.0 == Type::RATIO { Type::RATIO } else { Type::INT };
        match operator {
            // T-Add, T-Sub
            Operator::Plus | Operator::Minus => both(number, number),
            Operator::Remainder => both(Type::INT, Type::INT),
            // T-Lt, T-Leq, T-Gt, T-Geq
            Operator::Less | Operator::LessEqual | Operator::Greater | Operator::GreaterEqual => {
                both(number, Type::BOOL)
            }
            Operator::And | Operator::Or => both(Type::BOOL, Type::BOOL),
            Operator::Together if left.0.is_pattern() || right.0.is_pattern() => {
                let is_section = |ty: Type| ty.base == Base::Section;
                if is_section(left.0) || is_section(right.0) {
                    // The pattern fills the section.
                    let wanted = |ty: Type| if is_section(ty) { Type::SECTION } else { Type::pattern(Element::Pitch) };
                    return Ok(Typing {
                        left: require(left, wanted(left.0), "before")?,
                        right: require(right, wanted(right.0), "after")?,
                        result: Type::SECTION,
                    });
                }
                let element = left.0.element().zip(right.0.element()).and_then(|(left, right)| left.join(right));
                let pattern = Type::pattern(element.unwrap_or(Element::Pitch));
                both(pattern, pattern)
            }
            Operator::Together => both(Type::SECTION, Type::SECTION),
            // T-Eq, T-Neq
            Operator::Equal | Operator::NotEqual => match left.0.join(right.0) {
                Some(common) => both(common, Type::BOOL),
                None => both(left.0, Type::BOOL),
            },
            Operator::Then if left.0.is_playable() || right.0.is_playable() => both(Type::SECTION, Type::SECTION),
            Operator::Then => self.list_join(left, right),
            // T-Mul, and repetition
            Operator::Times if number == Type::RATIO && left.0.fits(number) => both(number, number),
            Operator::Times => {
                let (operand, result) = match left.0 {
                    found if found.is_pattern() && (found.depth == 0 || found.is_playable()) => {
                        (require(left, Type::pattern(Element::Pitch), "before")?, Type::SECTION)
                    }
                    found if found.is_playable() => (Type::SECTION, Type::SECTION),
                    Type::NOTE => (Type::NOTE, Type::NOTES.as_spread()),
                    found if found.item().is_some() => (found, found),
                    _ => (require(left, Type::INT, "or something to repeat before")?, Type::INT),
                };
                Ok(Typing { left: operand, right: require(right, Type::INT, "after")?, result })
            }
        }
    }

    fn list_join(&self, left: (Type, Span), right: (Type, Span)) -> Result<Typing> {
        let Some(list) = left.0.as_list().join(right.0.as_list()) else {
            return Err(self.mismatch(Parameter::Exactly(left.0), "after `++`", right.0, right.1));
        };
        let spread = left.0.spread || right.0.spread;
        if list.item().is_none() && (spread || left.0 != Type::NEVER && right.0 != Type::NEVER) {
            return Err(Diagnostic::error(format!(
                "expected two Lists or two Sections around `++`, found {}",
                list.described()
            ))
            .at(left.1.to(right.1), "here")
            .hint("notes follow one another with only a space between them"));
        }
        Ok(Typing { left: list, right: list, result: if spread { list.as_spread() } else { list } })
    }
}
