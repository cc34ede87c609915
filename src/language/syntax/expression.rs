//! The Pratt parser: operators by binding power.

use super::ast::{Expr, ExprKind, Operator};
use super::lexer::{self, Lexeme, Token};
use super::parser::Parser;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::music::{LETTERS, Pitch, Time};

/// Loosest first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Power {
    Any,
    Pipe,
    Or,
    And,
    Not,
    Compare,
    Then,
    Together,
    Sum,
    Product,
    Spread,
    Length,
    Qualifier,
    Negate,
}

fn infix(token: Token) -> Option<(Operator, Power)> {
    Some(match token {
        Token::Or => (Operator::Or, Power::Or),
        Token::And => (Operator::And, Power::And),
        Token::Equal => (Operator::Equal, Power::Compare),
        Token::NotEqual => (Operator::NotEqual, Power::Compare),
        Token::Less => (Operator::Less, Power::Compare),
        Token::LessEqual => (Operator::LessEqual, Power::Compare),
        Token::Greater => (Operator::Greater, Power::Compare),
        Token::GreaterEqual => (Operator::GreaterEqual, Power::Compare),
        Token::PlusPlus => (Operator::Then, Power::Then),
        Token::Ampersand => (Operator::Together, Power::Together),
        Token::Plus => (Operator::Plus, Power::Sum),
        Token::Minus => (Operator::Minus, Power::Sum),
        Token::Star => (Operator::Times, Power::Product),
        Token::Percent => (Operator::Remainder, Power::Product),
        _ => return None,
    })
}

pub(super) fn is_infix(token: Token) -> bool {
    infix(token).is_some()
}

fn dotted_length(dots: usize) -> Time {
    // Past twelve dots a note is shorter than a tick, and is refused whatever its exact length.
    Time::WHOLE_NOTE.halved(dots.min(20))
}

impl Parser<'_> {
    pub fn expression(&mut self) -> Result<Expr> {
        self.tighter_than(Power::Any)
    }

    /// An expression whose operators all bind more tightly than `floor`.
    pub fn tighter_than(&mut self, floor: Power) -> Result<Expr> {
        limits::with_stack(|| {
            self.grow(1)?;
            let first = self.next;
            let mut left = self.prefix()?;
            let depth = self.state.depth;
            loop {
                let kind = match self.next.token {
                    Token::Quote if floor < Power::Qualifier => {
                        self.advance();
                        ExprKind::Shift(Box::new(left), Box::new(self.nested(Power::Length)?))
                    }
                    Token::Pipe if floor < Power::Pipe && self.is_at_pipe() => {
                        ExprKind::Pipe(Box::new(left), self.steps()?)
                    }
                    Token::Dots | Token::Bang if floor < Power::Length => {
                        if matches!(left.kind, ExprKind::Pattern(_)) || !self.state.among_items && self.is_method(&left)
                        {
                            self.refuse_method()?;
                        }
                        // `1. . . .` nests to the left without recursing, so it is counted here.
                        if matches!(left.kind, ExprKind::Length(..)) {
                            self.descend()?;
                        }
                        ExprKind::Length(Box::new(left), self.length()?)
                    }
                    token => match infix(token) {
                        Some((_, power)) if floor < power => ExprKind::Chain(Box::new(left), self.chain(power)?),
                        _ => break,
                    },
                };
                // A quote after a length would nest to the left without end too.
                if matches!(kind, ExprKind::Length(..)) && self.next.token == Token::Quote {
                    return Err(self.unexpected("the qualifier before its pitch").hint("write `o'1..`"));
                }
                left = Expr { kind, span: self.span_from(first) };
            }
            self.state.depth = depth;
            Ok(left)
        })
    }

    /// Whether a dot and a name after `left` are more likely another language's call than a half note.
    fn is_method(&self, left: &Expr) -> bool {
        let name = self.after(self.next);
        matches!(left.kind, ExprKind::Call(..) | ExprKind::Name(_) | ExprKind::Pipe(..))
            && self.after(name).token == Token::OpenParen
            && Parser { next: name, warnings: Vec::new(), ..*self }.declaration_ahead().is_none()
    }

    pub fn descend(&mut self) -> Result<()> {
        self.state.depth += 1;
        if self.state.depth > limits::NESTING {
            return Err(Diagnostic::too_deep().at(self.span(self.last), "here"));
        }
        Ok(())
    }

    /// Reads something that counts as one level of nesting.
    pub fn deeper<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.descend()?;
        let inner = read(self)?;
        self.state.depth -= 1;
        Ok(inner)
    }

    fn nested(&mut self, floor: Power) -> Result<Expr> {
        self.deeper(|parser| parser.tighter_than(floor))
    }

    fn chain(&mut self, power: Power) -> Result<Vec<(Operator, Expr)>> {
        let mut links = Vec::new();
        while let Some((operator, _)) = infix(self.next.token).filter(|found| found.1 == power) {
            if power == Power::Compare && !links.is_empty() {
                return Err(Diagnostic::error("comparisons do not chain")
                    .at(self.span(self.next), "a second comparison")
                    .hint("join two comparisons with `and`"));
            }
            let spaced_before = self.last.end < self.next.start;
            let sign = self.advance();
            if operator == Operator::Minus && self.state.among_items && spaced_before && sign.end == self.next.start {
                self.warn_of_subtraction(sign);
            }
            links.push((operator, self.tighter_than(power)?));
            crate::music::check_weight(links.len()).map_err(|error| error.or_at(self.span(sign)))?;
        }
        Ok(links)
    }

    fn warn_of_subtraction(&mut self, sign: Lexeme) {
        if self.warnings.len() < limits::ERRORS {
            let warning = Diagnostic::warning("this `-` subtracts from the item before it")
                .at(self.span(sign), "a subtraction")
                .hint(format!("for a negative item, write `(-{})`", self.text(self.next)));
            self.warnings.push(warning);
        }
    }

    fn prefix(&mut self) -> Result<Expr> {
        let first = self.next;
        let mut operand = |floor: Power| {
            self.advance();
            self.nested(floor).map(Box::new)
        };
        let kind = match first.token {
            Token::Minus => ExprKind::Negate(operand(Power::Negate)?),
            Token::Not => ExprKind::Not(operand(Power::Not)?),
            Token::Dollar => ExprKind::Spread(operand(Power::Spread)?),
            Token::Qualifier => {
                let operand = operand(Power::Length)?;
                let semitones =
                    Expr { kind: ExprKind::Int(lexer::semitones(self.text(first))), span: self.span(first) };
                ExprKind::Shift(Box::new(semitones), operand)
            }
            _ => self.primary()?,
        };
        Ok(Expr { kind, span: self.span_from(first) })
    }

    fn primary(&mut self) -> Result<ExprKind> {
        let literal = |parser: &mut Self, kind: ExprKind| {
            parser.advance();
            Ok(kind)
        };
        match self.next.token {
            Token::Int => self.number(),
            Token::True => literal(self, ExprKind::Bool(true)),
            Token::False => literal(self, ExprKind::Bool(false)),
            Token::Void => literal(self, ExprKind::Void),
            Token::Name if self.declaration_ahead().is_none() => self.name_or_call(),
            Token::OpenParen => self.deeper(Self::parenthesised),
            Token::OpenBracket => self.deeper(Self::list),
            Token::If => self.deeper(Self::conditional),
            Token::For => self.deeper(Self::for_loop),
            Token::Slash => self.deeper(Self::scale),
            Token::Bar => self.deeper(Self::section),
            Token::Label => self.deeper(Self::label),
            Token::Quoted | Token::Unclosed => self.deeper(Self::pattern),
            Token::Dots => self.refuse_method().and_then(|()| Err(self.unexpected("a value"))),
            Token::Name if self.starts_paragraph() && self.last.token != Token::Eof => {
                Err(Diagnostic::error("expected a value, found a declaration")
                    .at(self.span(self.last), "nothing follows this")
                    .also_at(self.span(self.next), "a declaration starts here"))
            }
            Token::Name => Err(self.arrow_function().unwrap_or_else(|| {
                Diagnostic::error("expected a value, found a declaration")
                    .at(self.span(self.next), "a declaration starts here")
                    .hint("`==` compares; `=` only declares")
            })),
            _ => Err(self.unexpected("a value")),
        }
    }

    pub fn name_or_call(&mut self) -> Result<ExprKind> {
        let name = self.ident("a name")?;
        if self.next.token == Token::OpenParen && self.next.start == self.last.end {
            return Ok(ExprKind::Call(Box::new(name), self.deeper(Self::arguments)?));
        }
        Ok(match LETTERS.iter().find(|letter| self.state.in_tonic && *letter.0 == *name.name) {
            Some(&(_, semitone)) => ExprKind::Tonic(Pitch::letter(semitone)),
            None => ExprKind::Name(name.name),
        })
    }

    /// An Int, or a Ratio: `3/2`, or away from notes `1.5`.
    fn number(&mut self) -> Result<ExprKind> {
        let first = self.next;
        let sign = self.after(self.next);
        let may_be_ratio = sign.start == first.end
            && (sign.token == Token::Slash || self.text(sign) == "." && !self.state.among_items);
        let second = Some(sign).filter(|_| may_be_ratio).map(|sign| self.after(sign));
        let is_pitch = |second: &Lexeme| matches!(self.after(*second).token, Token::Dots | Token::Bang | Token::Quote);
        let is_whole = |second: &Lexeme| {
            second.token == Token::Int && second.start == sign.end && (sign.token == Token::Slash || !is_pitch(second))
        };
        let Some(second) = second.filter(is_whole) else { return self.int().map(ExprKind::Int) };
        (self.last, self.next) = (second, self.after(second));
        self.source.text[first.start..second.end].parse().map(ExprKind::Ratio).map_err(|()| {
            let is_zero = sign.token == Token::Slash && self.text(second).bytes().all(|digit| digit == b'0');
            let message = if is_zero {
                "this divides by zero"
            } else {
                "this number overflows a Ratio, whose parts have 64 bits"
            };
            Diagnostic::error(message).at(self.span_from(first), "here")
        })
    }

    fn int(&mut self) -> Result<i64> {
        if self.next.token != Token::Int {
            return Err(self.unexpected("a number").hint("`dur(1, n, d)` makes a note of a computed length"));
        }
        let digits = self.advance();
        self.text(digits).parse().map_err(|_| {
            Diagnostic::error("this number overflows an Int, which has 64 bits").at(self.span(digits), "too large")
        })
    }

    fn length(&mut self) -> Result<Time> {
        let first = self.advance();
        if first.token == Token::Dots {
            return Ok(dotted_length(lexer::count_dots(self.text(first))));
        }
        let numerator = self.int()?;
        let is_fraction = self.next.token == Token::Slash && self.after(self.next).token == Token::Int;
        let denominator = if is_fraction && self.take(Token::Slash) { self.int()? } else { 100 };
        if denominator == 0 {
            return Err(Diagnostic::error("a length cannot be divided by zero").at(self.span_from(first), "here"));
        }
        Ok(Time::WHOLE_NOTE.scaled(numerator, denominator))
    }
}
