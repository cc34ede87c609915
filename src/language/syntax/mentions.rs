//! The outside names that an expression reads.

use rustc_hash::{FxHashMap, FxHashSet};

use super::ast::{Expr, ExprKind, Ident};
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
    pub reference: Reference,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Reference {
    Read,
    /// A call or a step, which looks past a name that is no function.
    Called,
    /// Not written, but read by a section or a pattern that does not state this setting. It need not exist.
    Implied,
}

impl Mention {
    pub fn is_implied(&self) -> bool {
        self.reference == Reference::Implied
    }
}

/// Each outside name that `body` reads, at its first place. `makes_pattern` tells which calls read the top-level settings,
/// and `is_value` which bare steps are the user's values in spite of a built-in.
pub fn mentions(
    body: &Expr,
    parameters: &[Ident],
    makes_pattern: &dyn Fn(&str) -> bool,
    is_value: &dyn Fn(&str) -> bool,
) -> Vec<Mention> {
    let mut walk = MentionWalk {
        scopes: FxHashMap::default(),
        seen: FxHashSet::default(),
        found: Vec::new(),
        makes_pattern,
        is_value,
    };
    for parameter in parameters {
        walk.bind(&parameter.name, false);
    }
    walk.expr(body);
    walk.found
}

struct MentionWalk<'a> {
    /// For each local name, whether each of its nested bindings counts as a setting.
    scopes: FxHashMap<Name, Vec<bool>>,
    seen: FxHashSet<(Name, Reference)>,
    found: Vec<Mention>,
    makes_pattern: &'a dyn Fn(&str) -> bool,
    is_value: &'a dyn Fn(&str) -> bool,
}

impl MentionWalk<'_> {
    fn bind(&mut self, name: &Name, sets: bool) {
        self.scopes.entry(name.clone()).or_default().push(sets);
    }

    fn unbind(&mut self, name: &Name) {
        self.scopes.get_mut(name).and_then(Vec::pop);
    }

    fn read(&mut self, name: &Name, span: Span, reference: Reference) {
        let hides = |&sets: &bool| reference == Reference::Read || sets && reference == Reference::Implied;
        let is_local = self.scopes.get(name).is_some_and(|bindings| bindings.iter().any(hides));
        if !is_local && self.seen.insert((name.clone(), reference)) {
            self.found.push(Mention { name: name.clone(), span, reference });
        }
    }

    fn read_settings(&mut self, span: Span) {
        for name in Setting::INHERITED.map(|row| row.0).into_iter().chain([METRE_IN_FORCE]) {
            self.read(&name.into(), span, Reference::Implied);
        }
    }

    fn call(&mut self, name: &Name, span: Span) {
        self.read(name, span, Reference::Called);
        if (self.makes_pattern)(name) {
            self.read_settings(span);
        }
    }

    fn each<'a>(&mut self, expressions: impl IntoIterator<Item = &'a Expr>) {
        expressions.into_iter().for_each(|expr| self.expr(expr));
    }

    fn expr(&mut self, expr: &Expr) {
        limits::with_stack(|| match &expr.kind {
            ExprKind::Name(name) => self.read(name, expr.span, Reference::Read),
            ExprKind::Pattern(_) => {
                self.read_settings(expr.span);
                expr.each_child(|value| self.expr(value));
            }
            ExprKind::Pipe(first, steps) => {
                self.expr(first);
                self.read_settings(expr.span);
                for step in steps {
                    match &step.kind {
                        ExprKind::Name(name)
                            if self.scopes.get(name).is_none_or(Vec::is_empty) && !(self.is_value)(name) =>
                        {
                            self.call(name, step.span)
                        }
                        _ => self.expr(step),
                    }
                }
            }
            ExprKind::Call(callee, arguments) => {
                self.call(&callee.name, callee.span);
                self.each(arguments);
            }
            ExprKind::For(repeat) => {
                self.each(repeat.over.expressions());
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
                self.read_settings(expr.span);
                self.each(&section.body);
                for (local, _) in header {
                    self.unbind(&local.name);
                }
            }
            _ => expr.each_child(|child| self.expr(child)),
        });
    }
}
