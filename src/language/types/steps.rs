//! The type rules for the pipe and its steps. A step is checked where it is written, and is never a value.

use super::code::{Code, Op};
use super::sections::setting_named;
use super::{Base, Checked, Checker, Element, Parameter, Signature, Type};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::base::source::Span;
use crate::language::foreign;
use crate::language::syntax::ast::{Expr, ExprKind, Ident};
use crate::music::{Constant, Name, Setting, Takes};

impl Checker<'_> {
    pub(super) fn pipe(&mut self, first: &Expr, steps: &[Expr], span: Span) -> Result<(Op, Type)> {
        let reading = match &steps[0].kind {
            ExprKind::Name(name) if self.is_builtin_step(name) => self.context.builtins(name).next(),
            _ => None,
        };
        let mut value = self.read_as(first, reading.map_or(Parameter::Pattern, |row| row.1.parameters[0].1))?;
        for step in steps {
            value = self.step(value, step)?;
        }
        Ok(self.shown((value.code.op, value.ty), span))
    }

    fn is_function(&self, name: &str) -> bool {
        self.binding(name).is_some_and(|binding| binding.is_function())
    }

    /// A scale of the user's may have the name of a built-in that came in a later release.
    fn is_builtin_step(&self, name: &str) -> bool {
        let is_local = self.scope.locals.get(name).is_some_and(|shadows| !shadows.is_empty());
        let is_hidden = self.context.is_no_bare_step(name) && (is_local || self.binding(name).is_some());
        self.context.is_builtin(name) && !self.is_function(name) && !is_hidden
    }

    pub fn step(&mut self, value: Checked, step: &Expr) -> Result<Checked> {
        let span = if value.code.span.start < step.span.start { value.code.span.to(step.span) } else { step.span };
        let applied = limits::with_stack(|| match &step.kind {
            ExprKind::Name(name) => self.named_step(value, name, step),
            ExprKind::Call(callee, arguments) => self.call(callee, Some(value), arguments, step.span),
            ExprKind::Qualifier(semitones) => {
                self.shifted(Code { op: Op::Constant(Constant::Int(*semitones)), span: step.span }, value)
            }
            ExprKind::Scale(_) => self.check(step).and_then(|scale| self.stating(value, Setting::Scale, scale)),
            ExprKind::Setting(setting) => {
                let named =
                    setting_named(&setting.0).map_err(|error| error.maybe_hint(foreign::advice(&setting.0.name)))?;
                self.check_for(named, &setting.1).and_then(|stated| self.stating(value, named, stated))
            }
            ExprKind::Pipe(first, rest) => {
                let value = [&**first].into_iter().chain(rest).try_fold(value, |value, step| self.step(value, step))?;
                Ok((value.code.op, value.ty))
            }
            _ => Err(Diagnostic::error("expected a step, found a value")
                .hint("a step is whatever may follow `|>`: `rev`, `fast(2)`, `gate=50`, or several joined by it")),
        });
        let (op, ty) = applied.map_err(|error| error.or_at(step.span))?;
        Ok(Checked { code: Code { op, span }, ty })
    }

    /// A function, an instrument, or a scale of the user's.
    fn named_step(&mut self, value: Checked, name: &Name, step: &Expr) -> Result<(Op, Type)> {
        if !self.is_function(name) && !self.is_builtin_step(name) {
            if let Some(program @ Constant::Int(_)) = Constant::named(name) {
                return self.stating(
                    value,
                    Setting::INSTRUMENT,
                    Checked { code: Code { op: Op::Constant(program), span: step.span }, ty: Type::INT },
                );
            }
            let own = self.check(step)?;
            if own.ty.element().is_some_and(|element| element.fits(Element::Scale)) {
                return self.stating(value, Setting::Scale, own);
            }
            let hint = (own.ty.element() == Some(Element::Int))
                .then(|| format!("name the setting that it is for: `|> instrument={name}`"));
            return Err(Diagnostic::error(format!("expected a step, found {}", own.ty.described())).maybe_hint(hint));
        }
        self.call(&Ident { name: name.clone(), span: step.span }, Some(value), &[], step.span)
    }

    /// `|> setting=stated`
    fn stating(&mut self, value: Checked, setting: Setting, stated: Checked) -> Result<(Op, Type)> {
        let place = format!("for the setting `{setting}`");
        if setting.takes() == Takes::Text {
            return Err(Diagnostic::error(format!("`{setting}` belongs in a label"))
                .hint("write it among the notes of a section, beside the pattern"));
        } else if stated.ty.is_pattern() && !setting.may_vary() {
            return Err(Diagnostic::error(format!("expected a plain value {place}, found {}", stated.ty.described()))
                .at(stated.code.span, "here"));
        }
        let is_for_all = matches!(
            setting,
            Setting::Bpm | Setting::Metre | Setting::Beats | Setting::Send | Setting::Rpn | Setting::Nrpn
        );
        if is_for_all && self.scope.open_steps > 0 {
            let warning = Diagnostic::warning(format!(
                "`{setting}` cannot come and go, so it holds for the whole pattern from its start"
            ));
            self.warn(
                warning.at(stated.code.span, "in a step's argument").hint("a label in a section sets it at one place"),
            );
        }
        let is_lone_sound = matches!(stated.code.op, Op::Sound(_));
        let stated = if is_lone_sound {
            stated
        } else if stated.ty.is_pattern() {
            let wanted = match setting.takes() {
                Takes::Sounds => Parameter::Sounds,
                Takes::Scale => Parameter::Varying(Element::Scale),
                Takes::Ratio => Parameter::Varying(Element::Ratio),
                _ => Parameter::Varying(Element::Int),
            };
            self.pass_as(stated, wanted, &place)?
        } else {
            self.fits_setting(setting, stated.ty, stated.code.span).map(|()| stated)?
        };
        let is_section = value.ty.base == Base::Section && (is_lone_sound || !stated.ty.is_pattern());
        let wanted = if is_section { Parameter::Exactly(Type::SECTION) } else { Parameter::Tune };
        let value = self.pass_as(value, wanted, &format!("before `|> {setting}=`"))?;
        Ok((Op::State(setting, Box::new([value.code, stated.code])), value.ty))
    }

    /// A call of a built-in that gives a pattern of type `ty`, unless its step widens that.
    pub(super) fn weave(
        &mut self,
        (row, signature): (usize, &Signature),
        arguments: Vec<Code>,
        steps: &[Expr],
        ty: Type,
        span: Span,
    ) -> Result<(Op, Type)> {
        if steps.is_empty() {
            let code = Code { op: Op::Weave(row, arguments, Vec::new()), span };
            let is_signal = matches!(signature.parameters[0].1, Parameter::Varying(_));
            return Ok((if is_signal { self.inheriting(code)? } else { code }.op, ty));
        }
        let (mut joined, mut checked) = (ty, Vec::new());
        for step in steps {
            let input = Checked { code: Code { op: Op::Local(self.scope.slots), span: step.span }, ty };
            self.scope.slots += 1;
            self.scope.open_steps += 1;
            let changed = self.step(input, step);
            self.scope.slots -= 1;
            self.scope.open_steps -= 1;
            let changed = changed?;
            let wider = changed.ty.element().zip(joined.element()).and_then(|(changed, plain)| changed.join(plain));
            joined = (wider.map(Type::pattern))
                .ok_or_else(|| self.mismatch(Parameter::Exactly(ty), "from this step", changed.ty, step.span))?;
            checked.push(changed);
        }
        Ok((Op::Weave(row, arguments, checked.into_iter().map(|step| step.into_type(joined)).collect()), joined))
    }
}
