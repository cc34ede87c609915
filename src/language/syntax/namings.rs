//! Every place where a statement has a name, for an editor.

use super::ast::{Expr, ExprKind, Ident, Statement};
use super::lexer::Token;
use super::marks::{TextPiece, pieces};
use super::names::name_of;
use crate::base::limits;
use crate::base::source::{Source, Span};
use crate::music::Name;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NameUse {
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
    pub usage: NameUse,
    /// Where it is bound, unless that is the top level.
    pub local: Option<Span>,
}

struct NamingWalk<'a> {
    source: &'a Source,
    locals: Vec<Ident>,
    found: Vec<Naming>,
}

pub fn namings(statement: &Statement, source: &Source) -> Vec<Naming> {
    let mut walk = NamingWalk { source, locals: Vec::new(), found: Vec::new() };
    if let Some(Ident { name, span }) = statement.name() {
        walk.found.push(Naming { name: name.clone(), span: *span, usage: NameUse::Declared, local: None });
    }
    if let Statement::Declaration(declaration) = statement {
        for parameter in declaration.parameters() {
            walk.bind(parameter, NameUse::Declared);
        }
    }
    if let Some(body) = statement.body() {
        walk.expr(body, NameUse::Read);
    }
    walk.found
}

/// The names in text that has no tree, taken to be those of the top level. What is set with `=` is none of those.
pub fn guessed(source: &Source, span: Span) -> Vec<Naming> {
    let (text, start) = (source.slice(span), source.offset(span.start));
    let pieces = pieces(text);
    let names = pieces.iter().enumerate().filter(|(_, piece)| piece.0 == TextPiece::Code(Token::Name));
    let naming = |(index, (_, range)): (usize, &(TextPiece, std::ops::Range<usize>))| {
        let usage = match pieces.get(index + 1).map(|next| next.0) {
            Some(TextPiece::Code(Token::Assign)) => return None,
            Some(TextPiece::Code(Token::OpenParen)) => NameUse::Called,
            _ => NameUse::Read,
        };
        let span = source.span(start + range.start, start + range.end);
        Some(Naming { name: name_of(&text[range.clone()]), span, usage, local: None })
    };
    names.filter_map(naming).collect()
}

impl NamingWalk<'_> {
    fn bind(&mut self, name: &Ident, usage: NameUse) {
        self.found.push(Naming { name: name.name.clone(), span: name.span, usage, local: Some(name.span) });
        self.locals.push(name.clone());
    }

    fn expr(&mut self, expr: &Expr, usage: NameUse) {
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
                    usage: NameUse::Called,
                    local: None,
                });
                expr.each_child(|argument| self.expr(argument, NameUse::Read));
            }
            ExprKind::Pipe(first, steps) => {
                self.expr(first, NameUse::Read);
                steps.iter().for_each(|step| self.expr(step, NameUse::Called));
            }
            ExprKind::For(repeat) => {
                repeat.over.expressions().for_each(|bound| self.expr(bound, NameUse::Read));
                if let Some(variable) = &repeat.variable {
                    self.bind(variable, NameUse::Declared);
                }
                repeat.body.iter().for_each(|item| self.expr(item, NameUse::Read));
            }
            ExprKind::Section(section) => {
                for (header, usage) in [(&section.locals, NameUse::Declared), (&section.settings, NameUse::Stated)] {
                    for (name, value) in header {
                        self.expr(value, NameUse::Read);
                        self.bind(name, usage);
                    }
                }
                section.body.iter().for_each(|item| self.expr(item, NameUse::Read));
            }
            _ => expr.each_child(|child| self.expr(child, NameUse::Read)),
        });
        self.locals.truncate(outer);
    }
}
