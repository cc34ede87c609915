//! Top-level names that look like settings, and set nothing.

use crate::base::diagnostic::Diagnostic;
use crate::language::syntax::ast::{Form, Ident, Statement};

use crate::language::types::{Context, Meaning, Type};

/// Not the names of controllers, such as `chorus`, which make good names for other things.
const NAMES: [&str; 12] =
    ["beats", "swing", "swing_unit", "velocity", "gate", "channel", "port", "pan", "bend", "pickup", "metre", "meter"];

/// Those that `statements` declare, and that neither they nor anything in `context` reads.
pub fn find(statements: &[Statement], context: &Context) -> Vec<Ident> {
    let mut idle: Vec<Ident> = Vec::new();
    for statement in statements {
        if let Statement::Declaration(declaration) = statement
            && NAMES.contains(&&*declaration.name.name)
            && matches!(declaration.form, Form::Value)
            && context.dependents([&declaration.name.name]).is_empty()
        {
            idle.retain(|earlier| earlier.name != declaration.name.name);
            idle.push(declaration.name.clone());
        }
    }
    for statement in statements {
        if idle.is_empty() {
            break;
        }
        let reads = match statement {
            Statement::Declaration(declaration) => context.mentions(&declaration.body, declaration.parameters()),
            Statement::Expression(expr) => context.mentions(expr, &[]),
            Statement::Broken(_) => return Vec::new(),
        };
        idle.retain(|name| reads.iter().all(|read| read.name != name.name));
    }
    idle
}

/// `None` unless it has the type that the setting takes.
pub fn warning(Ident { name, span }: &Ident, context: &Context) -> Option<Diagnostic> {
    let hint = match (&**name, &context.get(name)?.meaning) {
        ("beats" | "metre" | "meter", Meaning::Value(Type::INT)) => {
            "`metre = 3/4` sets the bar of what follows".to_owned()
        }
        ("pickup", Meaning::Value(Type::RATIO)) | (_, Meaning::Value(Type::INT)) => {
            format!("state it in a section: `|:{name}={name}: 1.. |`")
        }
        _ => return None,
    };
    let message = format!("nothing reads `{name}`, and at the top level it sets nothing");
    Some(Diagnostic::warning(message).at(*span, "only a name").hint(hint))
}
