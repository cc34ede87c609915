//! TINY's scanner and recursive-descent parser.

use super::ast::{Expr, ExprKind, Operator, Program, Statement};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{Source, Span, is_blank, shorten};

const MOST_NESTING: usize = 200;

pub fn parse(source: &Source) -> Result<Program<'_>> {
    let mut parser = Parser { source, position: 0 };
    let mut statements = Vec::new();
    while !parser.peek().0.is_empty() {
        statements.push(parser.statement()?);
    }
    Ok(Program(statements))
}

struct Parser<'a> {
    source: &'a Source,
    /// The end of the last token taken.
    position: usize,
}

fn is_variable(token: &str) -> bool {
    token.starts_with(|first: char| first.is_ascii_alphabetic()) && !matches!(token, "print" | "input")
}

impl<'a> Parser<'a> {
    /// The next token and its place: a run of letters, a run of digits, or one other character. It is empty at the end.
    fn peek(&self) -> (&'a str, Span) {
        let rest = self.source.text[self.position..].trim_start_matches(is_blank);
        let run = |belongs: fn(&u8) -> bool| rest.bytes().take_while(belongs).count();
        let length = run(u8::is_ascii_alphabetic)
            .max(run(u8::is_ascii_digit))
            .max(rest.chars().next().map_or(0, char::len_utf8));
        let start = if rest.is_empty() { self.position } else { self.source.text.len() - rest.len() };
        (&rest[..length], self.source.span(start, start + length))
    }

    fn advance(&mut self) -> Span {
        let span = self.peek().1;
        self.position = self.source.offset(span.end);
        span
    }

    fn unexpected(&self, wanted: &str) -> Diagnostic {
        let (token, span) = self.peek();
        let found =
            if token.is_empty() { "the end of the text".to_owned() } else { format!("`{}`", shorten(token, 30)) };
        let hint =
            matches!(token, "+" | "*").then_some("each sum and product has its own parentheses: `( ( 1 + 2 ) + 3 )`");
        Diagnostic::error(format!("expected {wanted}, found {found}")).at(span, "here").maybe_hint(hint)
    }

    fn expect(&mut self, token: &str) -> Result<Span> {
        if self.peek().0 == token { Ok(self.advance()) } else { Err(self.unexpected(&format!("`{token}`"))) }
    }

    fn statement(&mut self) -> Result<Statement<'a>> {
        let first = self.peek().0;
        if first != "print" && !is_variable(first) {
            return Err(self.unexpected("`print` or a variable"));
        }
        self.advance();
        let statement = if first == "print" {
            Statement::Print(self.expression(0)?)
        } else {
            self.expect("=")?;
            Statement::Assign(first, self.expression(0)?)
        };
        self.expect(";").map(|_| statement)
    }

    fn expression(&mut self, depth: usize) -> Result<Expr<'a>> {
        let (token, span) = self.peek();
        let kind = match token {
            "(" if depth == MOST_NESTING => return Err(Diagnostic::too_deep().at(span, "here")),
            "(" => return self.parenthesised(depth + 1),
            "input" => ExprKind::Input,
            name if is_variable(name) => ExprKind::Var(name),
            digits if digits.starts_with(|first: char| first.is_ascii_digit()) => ExprKind::Num(
                digits.parse().map_err(|_| Diagnostic::error("this number overflows 64 bits").at(span, "too large"))?,
            ),
            _ => return Err(self.unexpected("a number, a variable, `input` or `(`")),
        };
        Ok(Expr { kind, span: self.advance() })
    }

    fn parenthesised(&mut self, depth: usize) -> Result<Expr<'a>> {
        let opening = self.advance();
        let left = self.expression(depth)?;
        let operator = match self.peek().0 {
            "+" => Operator::Plus,
            "*" => Operator::Times,
            ")" => return self.expect(")").map(|_| left),
            _ => return Err(self.unexpected("`+`, `*` or `)`")),
        };
        self.advance();
        let kind = ExprKind::Binary(operator, Box::new([left, self.expression(depth)?]));
        Ok(Expr { kind, span: opening.to(self.expect(")")?) })
    }
}
