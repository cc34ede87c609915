//! Every place where a statement has a name, for an editor.

use super::ast::{Expr, ExprKind, Ident, Statement};
use super::lexer::Token;
use super::marks::{Piece, pieces};
use super::names::name_of;
use crate::base::limits;
use crate::base::source::{Source, Span};
use crate::music::Name;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Usage {
    Declared,
    /// In a section's settings, where it is a local name too.
    Stated,
    Read,
    /// A call, or a step.
    Called,
}

#[derive(Debug, Clone)]
pub struct Naming {
    pub name: Name,
    pub span: Span,
    pub usage: Usage,
    /// Where it is bound, unless that is the top level.
    pub local: Option<Span>,
}

struct Walk<'a> {
    source: &'a Source,
    locals: Vec<Ident>,
    found: Vec<Naming>,
}

pub fn namings(statement: &Statement, source: &Source) -> Vec<Naming> {
    let mut walk = Walk { source, locals: Vec::new(), found: Vec::new() };
    if let Some(Ident { name, span }) = statement.name() {
        walk.found.push(Naming { name: name.clone(), span: *span, usage: Usage::Declared, local: None });
    }
    if let Statement::Declaration(declaration) = statement {
        for parameter in declaration.parameters() {
            walk.bind(parameter, Usage::Declared);
        }
    }
    if let Some(body) = statement.body() {
        walk.expr(body, Usage::Read);
    }
    walk.found
}

/// The names in text that has no tree, taken to be those of the top level. What is set with `=` is none of those.
pub fn guessed(source: &Source, span: Span) -> Vec<Naming> {
    let (text, start) = (source.slice(span), source.offset(span.start));
    let pieces = pieces(text);
    let names = pieces.iter().enumerate().filter(|(_, piece)| piece.0 == Piece::Code(Token::Name));
    let naming = |(index, (_, range)): (usize, &(Piece, std::ops::Range<usize>))| {
        let usage = match pieces.get(index + 1).map(|next| next.0) {
            Some(Piece::Code(Token::Assign)) => return None,
            Some(Piece::Code(Token::OpenParen)) => Usage::Called,
            _ => Usage::Read,
        };
        let span = source.span(start + range.start, start + range.end);
        Some(Naming { name: name_of(&text[range.clone()]), span, usage, local: None })
    };
    names.filter_map(naming).collect()
}

impl Walk<'_> {
    fn bind(&mut self, name: &Ident, usage: Usage) {
        self.found.push(Naming { name: name.name.clone(), span: name.span, usage, local: Some(name.span) });
        self.locals.push(name.clone());
    }

    fn expr(&mut self, expr: &Expr, usage: Usage) {
        let outer = self.locals.len();
        limits::with_stack(|| match &expr.kind {
            ExprKind::Name(name) => {
                // Its span takes in any parentheses around it.
                let span = guessed(self.source, expr.span).first().map_or(expr.span, |inner| inner.span);
                let local = self.locals.iter().rfind(|local| local.name == *name).map(|local| local.span);
                self.found.push(Naming { name: name.clone(), span, usage, local });
            }
            ExprKind::Call(callee, _) => {
                self.found.push(Naming {
                    name: callee.name.clone(),
                    span: callee.span,
                    usage: Usage::Called,
                    local: None,
                });
                expr.each_child(|argument| self.expr(argument, Usage::Read));
            }
            ExprKind::Pipe(first, steps) => {
                self.expr(first, Usage::Read);
                steps.iter().for_each(|step| self.expr(step, Usage::Called));
            }
            ExprKind::For(repeat) => {
                repeat.over.expressions().for_each(|bound| self.expr(bound, Usage::Read));
                if let Some(variable) = &repeat.variable {
                    self.bind(variable, Usage::Declared);
                }
                repeat.body.iter().for_each(|item| self.expr(item, Usage::Read));
            }
            ExprKind::Section(section) => {
                for (header, usage) in [(&section.locals, Usage::Declared), (&section.settings, Usage::Stated)] {
                    for (name, value) in header {
                        self.expr(value, Usage::Read);
                        self.bind(name, usage);
                    }
                }
                section.body.iter().for_each(|item| self.expr(item, Usage::Read));
            }
            _ => expr.each_child(|child| self.expr(child, Usage::Read)),
        });
        self.locals.truncate(outer);
    }
}
