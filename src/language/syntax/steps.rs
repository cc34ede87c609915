//! The pipe, and the steps that follow it.

use super::ast::{Expr, ExprKind};
use super::expression::{Power, is_infix};
use super::lexer::{self, Token};
use super::parser::Parser;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Source;
use crate::language::foreign;
use crate::music::Setting;

/// `a |> b`, from byte `start` to the end, as a pipe that starts with nothing.
pub fn parse_steps(source: &Source, start: usize) -> Result<Expr> {
    let mut parser = Parser::new(source, start);
    let first = parser.next;
    let mut steps = if parser.is_at_pipe() { Vec::new() } else { vec![parser.step()?] };
    steps.extend(parser.steps()?);
    if parser.next.token != Token::Eof {
        return Err(parser.unexpected("`|>` or the end of the steps"));
    }
    let span = parser.span_from(first);
    Ok(Expr { kind: ExprKind::Pipe(Box::new(Expr { kind: ExprKind::Void, span }), steps), span })
}

impl Parser<'_> {
    /// Directly between a section's bars, `|` closes the section, whatever follows it.
    pub fn is_at_pipe(&self) -> bool {
        self.next.token == Token::Pipe && !self.state.between_bars
    }

    /// `|> a |> b`
    pub fn steps(&mut self) -> Result<Vec<Expr>> {
        let mut steps = Vec::new();
        while self.is_at_pipe() {
            let pipe = self.advance();
            if self.starts_paragraph() {
                return Err(Diagnostic::error("expected a step after `|>`").at(self.span(pipe), "here"));
            }
            self.descend()?;
            steps.push(self.step()?);
            self.refuse_method()?;
            if is_infix(self.next.token) {
                return Err(self.unexpected("`|>` or the end of the pipe").hint(format!(
                    "a pipe binds loosest of all, so put it in parentheses: `(x |> step) {} ...`",
                    self.text(self.next)
                )));
            }
        }
        Ok(steps)
    }

    fn step(&mut self) -> Result<Expr> {
        let first = self.next;
        let kind =
            match first.token {
                Token::Name if self.after(first).token == Token::Assign => {
                    let name = self.ident("a setting")?;
                    self.advance();
                    let value = self.deeper(|parser| parser.setting_value(&name, Power::Pipe))?;
                    ExprKind::Setting(Box::new((name, value)))
                }
                Token::Name => self.name_or_call()?,
                Token::Qualifier => {
                    self.advance();
                    ExprKind::Qualifier(lexer::semitones(self.text(first)))
                }
                Token::Slash => self.deeper(Self::scale)?,
                _ => return Err(self.unexpected("a step").hint(
                    "a step is a function, a setting, a scale or an instrument: `rev`, `fast(2)`, `gate=50`, `CELLO`",
                )),
            };
        Ok(Expr { kind, span: self.span_from(first) })
    }

    /// Whether the next argument can only be a step: `gate=50`, or a qualifier alone.
    pub fn is_at_step(&self) -> bool {
        let second = self.after(self.next);
        match (self.next.token, second.token) {
            (Token::Name, Token::Assign) => {
                self.on_one_line(self.last, self.next) || Setting::named(self.text(self.next)).is_some()
            }
            (Token::Qualifier, Token::CloseParen | Token::Comma | Token::Pipe) => true,
            _ => false,
        }
    }

    pub fn argument(&mut self) -> Result<Expr> {
        if let Some(error) = self.arrow_function() {
            return Err(error);
        } else if !self.is_at_step() {
            return self.lone_expression();
        }
        let first = self.next;
        let depth = self.state.depth;
        let (step, rest) = self.with_items(false, |parser| Ok((parser.step()?, parser.steps()?)))?;
        self.state.depth = depth;
        Ok(if rest.is_empty() {
            step
        } else {
            Expr { kind: ExprKind::Pipe(Box::new(step), rest), span: self.span_from(first) }
        })
    }

    /// The error for `x => ...` or `(x) => ...`, if that comes next.
    pub fn arrow_function(&self) -> Option<Diagnostic> {
        let mut sign = self.after(self.next);
        if self.next.token == Token::OpenParen && sign.token == Token::Name {
            sign = self.after(self.after(sign));
        }
        self.source.text[sign.start..].starts_with("=>").then(|| {
            Diagnostic::error("Octave has no `=>`: a step is written as it is")
                .at(self.source.span(self.next.start, sign.start + 2), "here")
                .hint("for `every(4, x => x.fast(2).rev())` write `every(4, fast(2) |> rev)`")
        })
    }

    /// Refuses `.fast(2)`, where a length cannot be what is meant.
    pub fn refuse_method(&self) -> Result<()> {
        let name = Some(self.next).filter(|&dot| self.text(dot) == ".").map(|dot| self.after(dot));
        let Some(name) = name.filter(|name| name.token == Token::Name && name.start == self.next.end) else {
            return Ok(());
        };
        Err(Diagnostic::error(format!("Octave has no `.{}`: a step follows `|>`", self.text(name)))
            .at(self.source.span(self.next.start, name.end), "here")
            .hint(
                foreign::advice(self.text(name))
                    .map_or(format!("write `|> {}`, as in `\"1 2\" |> fast(2)`", self.text(name)), String::from),
            ))
    }
}
