//! TINY's abstract syntax.

use std::fmt;

use crate::base::source::Span;

pub struct Program<'a>(pub Vec<Statement<'a>>);

pub enum Statement<'a> {
    Assign(&'a str, Expr<'a>),
    Print(Expr<'a>),
}

pub struct Expr<'a> {
    pub kind: ExprKind<'a>,
    pub span: Span,
}

pub enum ExprKind<'a> {
    Num(i64),
    Var(&'a str),
    Input,
    Binary(Operator, Box<[Expr<'a>; 2]>),
}

#[derive(Clone, Copy)]
pub enum Operator {
    Plus,
    Times,
}

/// One node a line, indented by depth.
impl fmt::Display for Program<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        writeln!(out, "Program")?;
        self.0.iter().try_for_each(|statement| match statement {
            Statement::Assign(name, value) => writeln!(out, "  Assign {name}").and_then(|()| value.write(out, 2)),
            Statement::Print(value) => writeln!(out, "  Print").and_then(|()| value.write(out, 2)),
        })
    }
}

impl Expr<'_> {
    fn write(&self, out: &mut fmt::Formatter, depth: usize) -> fmt::Result {
        write!(out, "{:indent$}", "", indent = 2 * depth)?;
        match &self.kind {
            ExprKind::Num(number) => writeln!(out, "Num {number}"),
            ExprKind::Var(name) => writeln!(out, "Var {name}"),
            ExprKind::Input => writeln!(out, "Input"),
            ExprKind::Binary(operator, operands) => {
                writeln!(out, "Binary {}", if let Operator::Plus = operator { '+' } else { '*' })?;
                operands.iter().try_for_each(|operand| operand.write(out, depth + 1))
            }
        }
    }
}
