//! The static check that every variable is defined before it is used.

use std::collections::HashSet;

use super::ast::{Expr, ExprKind, Program, Statement};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::Span;
use crate::base::words::did_you_mean;

const MOST_ERRORS: usize = 200;

pub fn undefined<'a>(name: &str, span: Span, defined: impl IntoIterator<Item = &'a str>) -> Diagnostic {
    Diagnostic::error(format!("`{name}` is used before it is defined"))
        .at(span, "undefined here")
        .maybe_hint(did_you_mean(name, defined))
}

/// An error for each use that comes too early.
pub fn check_scope(program: &Program) -> Vec<Diagnostic> {
    let (mut defined, mut errors) = (HashSet::new(), Vec::new());
    for statement in &program.0 {
        let (Statement::Assign(_, value) | Statement::Print(value)) = statement;
        check(value, &defined, &mut errors);
        if let Statement::Assign(name, _) = statement {
            defined.insert(*name);
        }
    }
    errors
}

fn check(expr: &Expr, defined: &HashSet<&str>, errors: &mut Vec<Diagnostic>) {
    match &expr.kind {
        ExprKind::Var(name) if !defined.contains(name) && errors.len() < MOST_ERRORS => {
            errors.push(undefined(name, expr.span, defined.iter().copied()));
        }
        ExprKind::Binary(_, operands) => operands.iter().for_each(|operand| check(operand, defined, errors)),
        _ => {}
    }
}
