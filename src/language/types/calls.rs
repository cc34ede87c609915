//! The type rules for names and calls.

use std::mem;
use std::sync::Arc;

use super::check::Scope;
use super::code::{Body, Code, Op};
use super::{Binding, Checked, Checker, DeclId, Element, Lazy, Meaning, Parameter, Returns, Signature, Type};
use crate::base::diagnostic::{Diagnostic, Gravity, Result};
use crate::base::limits;
use crate::base::source::Span;
use crate::base::words::{counted, did_you_mean};
use crate::language::foreign;
use crate::language::syntax::ast::{Expr, ExprKind, Form, Ident};
use crate::music::general_midi::DRUM_WORDS;
use crate::music::{Constant, Name, Setting};

impl Checker<'_> {
    /// A top-level name, as if it were written alone at `span`.
    pub fn check_name(&mut self, name: &Name, span: Span) -> Result<Checked> {
        let (op, ty) = self.name(name, span)?;
        Ok(Checked { code: Code { op, span }, ty })
    }

    /// T-Var
    pub(super) fn name(&mut self, name: &Name, span: Span) -> Result<(Op, Type)> {
        if let Some(local) = self.scope.locals.get(name).and_then(|shadows| shadows.last()) {
            return Ok((Op::Local(local.slot), local.ty));
        } else if let Some(global) = self.global(name, span)? {
            return Ok(global);
        } else if &**name == "cycle" {
            return Ok((Op::Cycle, Type::INT));
        }
        match Constant::named(name) {
            Some(constant @ Constant::Int(_)) => Ok((Op::Constant(constant), Type::INT)),
            Some(constant @ Constant::Pitch(_)) => Ok((Op::Constant(constant), Type::PITCH)),
            Some(constant @ Constant::Mode(_)) => Ok((Op::Constant(constant), Type::MODE)),
            None if self.context.is_builtin(name) => Err(uncalled(name, span)),
            None => Err(self.unknown(name, span)),
        }
    }

    pub(super) fn binding(&self, name: &str) -> Option<Binding> {
        self.context.resolve(name, self.scope.inside.as_deref()).cloned()
    }

    pub(super) fn global(&mut self, name: &Name, span: Span) -> Result<Option<(Op, Type)>> {
        let Some(binding) = self.binding(name) else { return Ok(None) };
        Ok(Some(match &binding.meaning {
            Meaning::Value(ty) => (Op::Global(binding.id), *ty),
            Meaning::Lazy(lazy) if lazy.is_live() => {
                let body = self.body(binding.id, lazy, Vec::new(), span)?;
                let ty = body.ty;
                (Op::Live(body), ty)
            }
            Meaning::Lazy(_) => return Err(uncalled(name, span)),
        }))
    }

    pub fn unknown(&self, name: &str, span: Span) -> Diagnostic {
        let locals = self.scope.locals.iter().filter(|(_, shadows)| !shadows.is_empty()).map(|(name, _)| &**name);
        let (signs, degree) = name.split_at(name.len() - name.trim_start_matches(['o', 's', 'b']).len());
        let hint = if !signs.is_empty() && degree.parse::<u8>().is_ok() {
            Some(format!("a qualifier ends with a quote: `{signs}'{degree}`"))
        } else if matches!(name, "help" | "quit" | "exit" | "stop" | "tutorial") {
            Some(format!("in the REPL, a command starts with a colon: `:{name}`"))
        } else if DRUM_WORDS.iter().any(|drum| drum.0 == name) {
            Some(format!("`{name}` is a drum inside a pattern's quotes: `\"{name}*4\"`"))
        } else if let Some(pitch) = as_qualified_letter(name) {
            Some(format!("a sharp or a flat comes first: `{pitch}`"))
        } else if let Some(mode) = foreign::mode(name) {
            Some(format!("did you mean `{mode}`?"))
        } else if Setting::named(name).is_some() {
            Some(format!(
                "`{name}` is a setting, as in `|:{name}=...: 1.. |` or `|> {name}=...`; to read it as a name, declare it first"
            ))
        } else {
            let own =
                did_you_mean(name, locals.clone().chain(self.context.names_near(name))).filter(|_| name.len() > 2);
            let foreign = foreign::advice(name).filter(|_| own.is_none()).map(String::from);
            foreign.or_else(|| {
                did_you_mean(name, locals.chain(self.context.names_near(name)).chain(self.context.built_in_names()))
            })
        };
        Diagnostic::error(format!("`{name}` is not declared")).at(span, "an unknown name").maybe_hint(hint)
    }

    /// `piped` is the first argument, where that came through a pipe.
    pub(super) fn call(
        &mut self,
        callee: &Ident,
        piped: Option<Checked>,
        arguments: &[Expr],
        span: Span,
    ) -> Result<(Op, Type)> {
        let name = &callee.name;
        let not_callable = || {
            let hint = foreign::advice(name).unwrap_or("if the parenthesis starts another item, put a space before it");
            Diagnostic::error(format!("`{name}` is not a function")).at(callee.span, "called here").hint(hint)
        };
        let is_local = self.scope.locals.get(name).is_some_and(|shadows| !shadows.is_empty());
        let Some(binding) =
            self.binding(name).filter(|binding| binding.is_function() || !self.context.is_builtin(name))
        else {
            return match self.context.is_builtin(name) {
                true => self.builtin_call(name, piped, arguments, span),
                false if is_local || self.context.knows(name) => Err(not_callable()),
                false => {
                    let advice = foreign::advice(name).filter(|_| Setting::named(name).is_some());
                    Err(self.unknown(name, callee.span).maybe_hint(advice))
                }
            };
        };
        let (lazy, parameters) = match &binding.meaning {
            Meaning::Lazy(lazy) => match &lazy.declaration.form {
                Form::Function(parameters) => (lazy, parameters),
                _ => return Err(not_callable()),
            },
            Meaning::Value(Type::NEVER) => return Err(Diagnostic::new(Gravity::Consequence, "a broken function")),
            Meaning::Value(_) => return Err(not_callable()),
        };
        let count = usize::from(piped.is_some()) + arguments.len();
        if parameters.len() != count {
            return Err(wrong_count(name, parameters.len(), count, span)
                .also_at(lazy.declaration.name.span, format!("`{name}` is declared here")));
        }
        let checked = piped
            .map(Ok)
            .into_iter()
            .chain(arguments.iter().map(|argument| self.check(argument)))
            .collect::<Result<Vec<_>>>()?;
        let body = self.body(binding.id, lazy, checked.iter().map(|argument| argument.ty).collect(), span)?;
        let ty = body.ty;
        Ok((Op::Call(body, checked.into_iter().map(|argument| argument.code).collect()), ty))
    }

    /// Of the built-ins with this name, the first that fits.
    fn builtin_call(
        &mut self,
        name: &str,
        piped: Option<Checked>,
        arguments: &[Expr],
        span: Span,
    ) -> Result<(Op, Type)> {
        let count = usize::from(piped.is_some()) + arguments.len();
        let is_piped = piped.is_some();
        let rows: Vec<_> = self.context.builtins(name).filter(|(_, signature)| signature.takes(count)).collect();
        let Some(&(last_row, last)) = rows.last() else {
            let as_setting = foreign::advice(name).filter(|_| is_piped && name == "sound");
            return Err(self.wrong_builtin_count(name, count, is_piped, span).maybe_hint(as_setting));
        };
        let (plain, steps) = arguments.split_at(match last.parameters {
            [before @ .., (_, Parameter::Step | Parameter::Steps)] => before.len() - usize::from(is_piped),
            _ => arguments.len(),
        });
        let mut found: Vec<_> = piped.into_iter().collect();
        for (argument, (_, wanted)) in plain.iter().zip(&last.parameters[usize::from(is_piped)..]) {
            if let (Parameter::Varying(Element::Ratio), ExprKind::Pattern(notation)) = (wanted, &argument.kind) {
                self.warn_of_fractions(notation);
            }
            found.push(self.read_as(argument, last.parameters[0].1)?);
        }
        let fitting = |signature: &Signature| {
            found
                .iter()
                .zip(signature.parameters)
                .take_while(|(found, wanted)| wanted.1.accept(found.ty).is_some())
                .count()
        };
        let is_for_patterns = found.iter().any(|found| found.ty.is_pattern());
        let nearest = if is_for_patterns { (last_row, last) } else { rows[0] };
        let (row, signature) =
            rows.iter().copied().find(|(_, signature)| fitting(signature) == found.len()).unwrap_or(nearest);
        let mut checked = Vec::with_capacity(count);
        for (found, &(parameter, kind)) in found.into_iter().zip(signature.parameters) {
            let accepted = self.pass_as(found, kind, &format!("as `{parameter}` of `{name}`"));
            checked
                .push(accepted.map_err(|error| error.maybe_hint(foreign::advice(name).filter(|_| is_for_patterns)))?);
        }
        let first = checked.first().map_or(Type::NEVER, |argument| argument.ty);
        let ty = match signature.returns {
            Returns::Exactly(ty) => ty,
            Returns::Same => first,
            Returns::Item => first.item().unwrap_or(Type::NEVER),
        };
        let codes = checked.into_iter().map(|argument| argument.code).collect();
        if signature.gives_pattern() {
            self.weave((row, signature), codes, steps, ty, span)
        } else {
            Ok((Op::Builtin(row, codes), ty))
        }
    }

    fn wrong_builtin_count(&self, name: &str, count: usize, is_piped: bool, span: Span) -> Diagnostic {
        let signatures: Vec<_> = self.context.builtins(name).map(|(_, signature)| signature).collect();
        let wanted = signatures.first().map_or(0, |first| first.parameters.len());
        let forms: Vec<_> = signatures.iter().map(|signature| format!("`{signature}`")).collect();
        let piping = if is_piped { ", and the pipe gives it the first" } else { "" };
        wrong_count(name, wanted, count, span).hint(format!("it is {}{piping}", forms.join(" or ")))
    }

    /// A live name's expression, or a function's at these argument types.
    fn body(&mut self, id: DeclId, lazy: &Arc<Lazy>, types: Vec<Type>, used_at: Span) -> Result<Arc<Body>> {
        let key = (id, types);
        let body = match self.bodies.get(&key) {
            Some(known) => Arc::clone(known),
            None if self.calls_open >= limits::NESTING => return Err(Diagnostic::too_deep().or_at(used_at)),
            None => Arc::new(self.check_body(lazy, &key.1).map_err(|error| in_use(error, lazy, &key.1, used_at))?),
        };
        if self.calls_open + body.depth > limits::NESTING {
            return Err(Diagnostic::too_deep().or_at(used_at));
        }
        self.scope.deepest_call = self.scope.deepest_call.max(body.depth);
        self.bodies.insert(key, Arc::clone(&body));
        Ok(body)
    }

    fn check_body(&mut self, lazy: &Arc<Lazy>, types: &[Type]) -> Result<Body> {
        let outer = mem::replace(&mut self.scope, Scope { inside: Some(Arc::clone(lazy)), ..Scope::default() });
        if let Form::Function(parameters) = &lazy.declaration.form {
            parameters.iter().zip(types).for_each(|(parameter, &ty)| self.scope.bind(&parameter.name, ty, false));
        }
        self.calls_open += 1;
        let checked = self.check(&lazy.declaration.body);
        self.calls_open -= 1;
        let depth = mem::replace(&mut self.scope, outer).deepest_call + 1;
        let Checked { code, ty } = checked?;
        Ok(Body { name: lazy.declaration.name.name.clone(), code, ty, depth })
    }
}

/// `b'D` for `Db`, and `#'F` for `Fs` or `Fsharp`.
fn as_qualified_letter(name: &str) -> Option<String> {
    let (letter, accidental) = name.split_at_checked(1).filter(|(letter, _)| ("A"..="G").contains(letter))?;
    let signs = match accidental.trim_start_matches('_') {
        "b" | "flat" => "b",
        "bb" => "bb",
        "s" | "sharp" => "#",
        _ => return None,
    };
    Some(format!("{signs}'{letter}"))
}

/// Adds the call to an error found in a function's body.
fn in_use(error: Diagnostic, lazy: &Lazy, types: &[Type], used_at: Span) -> Diagnostic {
    let name = &lazy.declaration.name;
    if used_at == name.span {
        error
    } else if lazy.is_live() {
        error.also_at(used_at, format!("`{}` is read here", name.name))
    } else {
        let types: Vec<_> = types.iter().map(Type::to_string).collect();
        error.also_at(used_at, format!("in this call, as `{}({})`", name.name, types.join(", ")))
    }
}

fn uncalled(name: &str, span: Span) -> Diagnostic {
    Diagnostic::error(format!("expected a value, found the function `{name}`"))
        .at(span, "not called")
        .hint(format!("call it as `{name}(...)`, with no space before the parenthesis"))
}

fn wrong_count(name: &str, wanted: usize, found: usize, span: Span) -> Diagnostic {
    Diagnostic::error(format!("expected {} for `{name}`, found {found}", counted(wanted, "argument")))
        .at(span, "this call")
}
