//! The type rules for sections, settings and labels.

use super::code::{self, Code, Item, Op};
use super::{Checked, Checker, Parameter, Type};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Span;
use crate::base::words::did_you_mean;
use crate::language::syntax::ast::{self, Expr, Ident};
use crate::music::{Name, Setting};

impl Checker<'_> {
    pub(super) fn section(&mut self, section: &ast::Section, span: Span) -> Result<(Op, Type)> {
        let mut header = Vec::new();
        for (local, value) in &section.locals {
            let value = self.check(value)?;
            if let Some(setting) = Setting::inherited_as(&local.name) {
                self.fits_setting(setting, value.ty, value.code.span)?;
            }
            self.scope.bind(&local.name, value.ty, true);
            header.push((None, value.code));
        }
        let mut stated = Vec::new();
        for (name, value) in &section.settings {
            let setting = setting_named(name)?;
            let value = self.setting_value(setting, value)?;
            self.scope.bind(&name.name, value.ty, true);
            header.push((Some(setting), value.code));
            stated.push(setting);
        }
        let (slots, mut inherits_instrument) = (self.scope.slots, false);
        for (name, setting) in Setting::INHERITED.into_iter().filter(|row| !stated.contains(&row.1)) {
            if let Some(code) = self.inherited(&name.into(), span)? {
                inherits_instrument |= setting == Setting::INSTRUMENT;
                header.push((Some(setting), code));
            }
        }
        self.scope.slots += header.len() - section.locals.len() - section.settings.len();
        let body = section.body.iter().map(|item| self.body_item(item)).collect::<Result<_>>()?;
        self.scope.slots = slots;
        section.locals.iter().chain(&section.settings).for_each(|(name, _)| self.scope.unbind(&name.name));
        Ok((Op::Section(Box::new(code::Section { header, inherits_instrument, body })), Type::SECTION))
    }

    /// Cfg-Eval: a setting from a section's local, or else from σ. A parameter or a loop's variable is neither.
    fn inherited(&mut self, name: &Name, span: Span) -> Result<Option<Code>> {
        let local = self.scope.locals.get(name).and_then(|shadows| shadows.iter().rfind(|local| local.sets));
        let op = match local {
            Some(local) => Some(Op::Local(local.slot)),
            None => self.global(name, span)?.map(|(op, _)| op),
        };
        Ok(op.map(|op| Code { op, span }))
    }

    fn body_item(&mut self, expr: &Expr) -> Result<Item> {
        let Checked { code, ty } = self.check(expr)?;
        if !ty.fits(Type::NOTE) && !ty.fits(Type::NOTES.as_spread()) {
            return Err(self.mismatch(Parameter::Exactly(Type::NOTE), "in a section", ty, expr.span));
        }
        Ok(Item { code, splices: ty.spread })
    }

    pub(super) fn label(&mut self, values: &[(Ident, Expr)]) -> Result<Vec<(Setting, Code)>> {
        let mut checked: Vec<(Setting, Code)> = Vec::new();
        for (name, value) in values {
            let setting = setting_named(name)?;
            if !setting.fits_label() {
                return Err(Diagnostic::error(format!("a label cannot set `{setting}`"))
                    .at(name.span, "here")
                    .hint("state it in a section's settings, and join sections with `++`"));
            }
            checked.retain(|earlier| earlier.0 != setting);
            checked.push((setting, self.setting_value(setting, value)?.code));
        }
        Ok(checked)
    }

    fn setting_value(&mut self, setting: Setting, value: &Expr) -> Result<Checked> {
        let value = self.check(value)?;
        self.fits_setting(setting, value.ty, value.code.span)?;
        Ok(value)
    }

    pub fn fits_setting(&self, setting: Setting, found: Type, span: Span) -> Result<()> {
        let wanted = if setting == Setting::Scale { Type::SCALE } else { Type::INT };
        if found.fits(wanted) {
            return Ok(());
        }
        let hint = (setting == Setting::Scale).then_some("a scale is `/tonic octave mode/`, such as `/C 5 MAJ/`");
        Err(self
            .mismatch(Parameter::Exactly(wanted), &format!("for the setting `{setting}`"), found, span)
            .maybe_hint(hint))
    }
}

fn setting_named(name: &Ident) -> Result<Setting> {
    Setting::named(&name.name).ok_or_else(|| {
        let names = Setting::NAMED.map(|row| row.0);
        let near = did_you_mean(&name.name, names).or((&*name.name == "tempo").then(|| "did you mean `bpm`?".into()));
        let all = || format!("the settings are {} and cc0 to cc119; locals go before the first `:`", names.join(", "));
        Diagnostic::error(format!("`{}` is not a setting", name.name))
            .at(name.span, "here")
            .hint(near.unwrap_or_else(all))
    })
}
