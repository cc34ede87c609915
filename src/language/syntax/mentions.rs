//! The outside names that an expression reads.

use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::{Expr, ExprKind, Ident, Over};
use crate::base::limits;
use crate::base::source::Span;
use crate::music::{Name, Setting};

/// What a section mentions for the top-level metre. It is no name, since `metre` is an ordinary one unless it is a
/// Ratio.
pub const METRE_IN_FORCE: &str = "metre=";

#[derive(Debug, Clone)]
pub struct Mention {
    pub name: Name,
    pub span: Span,
    /// Not written, but read by a section that does not state this setting. It need not exist.
    pub implied: bool,
}

/// Each outside name that `body` reads, at its first place.
pub fn mentions(body: &Expr, parameters: &[Ident]) -> Vec<Mention> {
    let mut walk = Walk::default();
    for parameter in parameters {
        walk.bind(&parameter.name, false);
    }
    walk.expr(body);
    walk.found
}

#[derive(Default)]
struct Walk {
    /// For each local name, whether each of its nested bindings counts as a setting.
    scopes: FxHashMap<Name, Vec<bool>>,
    seen: FxHashSet<(Name, bool)>,
    found: Vec<Mention>,
}

impl Walk {
    fn bind(&mut self, name: &Name, sets: bool) {
        self.scopes.entry(name.clone()).or_default().push(sets);
    }

    fn unbind(&mut self, name: &Name) {
        self.scopes.get_mut(name).and_then(Vec::pop);
    }

    fn read(&mut self, name: &Name, span: Span, implied: bool) {
        let local = self.scopes.get(name).is_some_and(|bindings| bindings.iter().any(|&sets| sets || !implied));
        if !local && self.seen.insert((name.clone(), implied)) {
            self.found.push(Mention { name: name.clone(), span, implied });
        }
    }

    fn each<'a>(&mut self, expressions: impl IntoIterator<Item = &'a Expr>) {
        expressions.into_iter().for_each(|expr| self.expr(expr));
    }

    fn expr(&mut self, expr: &Expr) {
        limits::with_stack(|| match &expr.kind {
            ExprKind::Int(_)
            | ExprKind::Ratio(_)
            | ExprKind::Bytes(_)
            | ExprKind::Bool(_)
            | ExprKind::Void
            | ExprKind::Tonic(_)
            | ExprKind::Written(_) => {}
            ExprKind::Name(name) => self.read(name, expr.span, false),
            ExprKind::Call(callee, arguments) => {
                self.read(&callee.name, callee.span, false);
                self.each(arguments);
            }
            ExprKind::Negate(inner) | ExprKind::Not(inner) | ExprKind::Spread(inner) | ExprKind::Length(inner, _) => {
                self.expr(inner);
            }
            ExprKind::Shift(semitones, operand) => self.each([&**semitones, &**operand]),
            ExprKind::Chain(first, links) => self.each([&**first].into_iter().chain(links.iter().map(|link| &link.1))),
            ExprKind::List(items) => self.each(items),
            ExprKind::If(three) | ExprKind::Scale(three) => self.each(&**three),
            ExprKind::Label(values, _) => self.each(values.iter().map(|value| &value.1)),
            ExprKind::For(repeat) => {
                match &repeat.over {
                    Over::Range { from, to, .. } => self.each([from, to]),
                    Over::List(list) => self.expr(list),
                }
                if let Some(variable) = &repeat.variable {
                    self.bind(&variable.name, false);
                }
                self.each(&repeat.body);
                if let Some(variable) = &repeat.variable {
                    self.unbind(&variable.name);
                }
            }
            ExprKind::Section(section) => {
                let header = section.locals.iter().chain(&section.settings);
                for (local, value) in header.clone() {
                    self.expr(value);
                    self.bind(&local.name, true);
                }
                for (name, _) in Setting::INHERITED {
                    self.read(&name.into(), expr.span, true);
                }
                self.read(&METRE_IN_FORCE.into(), expr.span, true);
                self.each(&section.body);
                for (local, _) in header {
                    self.unbind(&local.name);
                }
            }
        });
    }
}
