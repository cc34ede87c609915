//! The type rules for sections, settings and labels.

use super::check::IN_A_SECTION;
use super::code::{self, Code, ItemCode, Op};
use super::{Checked, Checker, Parameter, Type};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Span;
use crate::base::words::did_you_mean;
use crate::language::foreign;
use crate::language::syntax::METRE_IN_FORCE;
use crate::language::syntax::ast::{self, Expr, ExprKind, Ident};
use crate::music::{Name, Setting, Takes};

impl Checker<'_> {
    pub(super) fn section(&mut self, section: &ast::SectionExpr, span: Span) -> Result<(Op, Type)> {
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
            if setting.takes() == Takes::Text {
                return Err(Diagnostic::error(format!("`{setting}` belongs in a label"))
                    .at(name.span, "here")
                    .hint(format!("write `@[{setting}=\"...\"]` among the notes")));
            }
            let value = self.setting_value(setting, value)?;
            self.scope.bind(&name.name, value.ty, true);
            header.push((Some(setting), value.code));
            stated.push(setting);
        }
        let slots = self.scope.slots;
        let mut inherits_instrument = false;
        for (name, setting) in Setting::INHERITED.into_iter().filter(|row| !stated.contains(&row.1)) {
            if let Some(code) = self.inherited(&name.into(), span)? {
                inherits_instrument |= setting == Setting::INSTRUMENT;
                header.push((Some(setting), code));
            }
        }
        if !stated.contains(&Setting::Metre) && !stated.contains(&Setting::Beats) {
            header.extend(self.inherited_metre(span)?.map(|code| (Some(Setting::Metre), code)));
        }
        self.scope.slots += header.len() - section.locals.len() - section.settings.len();
        let body = section.body.iter().map(|item| self.body_item(item)).collect::<Result<_>>()?;
        self.scope.slots = slots;
        for (name, _) in section.locals.iter().chain(&section.settings) {
            self.scope.unbind(&name.name);
        }
        Ok((Op::Section(Box::new(code::SectionCode { header, inherits_instrument, body })), Type::SECTION))
    }

    /// Cfg-Eval: a setting from a section's local, or else from σ. A parameter or a loop's variable is neither.
    pub(super) fn inherited(&mut self, name: &Name, span: Span) -> Result<Option<Code>> {
        let local = self.scope.locals.get(name).and_then(|shadows| shadows.iter().rfind(|local| local.sets));
        let op = match local {
            Some(local) => Some(Op::Local(local.slot)),
            None => self.top_level_setting(name, span)?.map(|(op, _)| op),
        };
        Ok(op.map(|op| Code { op, span }))
    }

    fn top_level_setting(&mut self, name: &Name, span: Span) -> Result<Option<(Op, Type)>> {
        let Some(id) = self.binding(name).map(|binding| binding.id) else { return Ok(None) };
        Ok(self.global(name, span)?.map(|(op, ty)| (Op::Inherited(Box::new(Code { op, span }), id), ty)))
    }

    /// As [`Self::inherited`] for the metre, which only a Ratio states.
    pub(super) fn inherited_metre(&mut self, span: Span) -> Result<Option<Code>> {
        let locals = Setting::METRE_NAMES.iter().filter_map(|&name| self.scope.locals.get(name)).flatten();
        if let Some(local) = locals.filter(|local| local.sets && local.ty == Type::RATIO).max_by_key(|local| local.slot)
        {
            return Ok(Some(Code { op: Op::Local(local.slot), span }));
        } else if self.is_reading_metre || self.context.resolve(METRE_IN_FORCE, None).is_none() {
            return Ok(None);
        }
        self.is_reading_metre = true;
        let global = self.top_level_setting(&METRE_IN_FORCE.into(), span);
        self.is_reading_metre = false;
        Ok(global?.filter(|(_, ty)| *ty == Type::RATIO).map(|(op, _)| Code { op, span }))
    }

    fn body_item(&mut self, expr: &Expr) -> Result<ItemCode> {
        let Checked { code, ty } = self.check(expr)?;
        if !ty.fits(Type::NOTE) && !ty.fits(Type::NOTES.as_spread()) {
            return Err(self.mismatch(Parameter::Exactly(Type::NOTE), IN_A_SECTION, ty, expr.span));
        }
        Ok(ItemCode { code, splices: ty.spread })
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
            if matches!(
                setting,
                Setting::Bpm | Setting::Velocity | Setting::VOLUME | Setting::INSTRUMENT | Setting::Sound(_)
            ) {
                checked.retain(|earlier| earlier.0 != setting);
            }
            checked.push((setting, self.setting_value(setting, value)?.code));
        }
        Ok(checked)
    }

    fn setting_value(&mut self, setting: Setting, value: &Expr) -> Result<Checked> {
        let value = self.check_for(setting, value)?;
        if !matches!(value.code.op, Op::Sound(_)) {
            self.fits_setting(setting, value.ty, value.code.span)?;
        }
        Ok(value)
    }

    pub(super) fn check_for(&mut self, setting: Setting, value: &Expr) -> Result<Checked> {
        if let (Takes::Ratio, ExprKind::Pattern(notation)) = (setting.takes(), &value.kind) {
            self.warn_of_fractions(notation);
        }
        match (setting, &value.kind) {
            (Setting::SOUND, _) => self.sounds(value),
            (Setting::Bank, ExprKind::Pattern(_)) => {
                self.check(value).map_err(|error| error.maybe_hint(foreign::advice("bank")))
            }
            _ => self.check(value),
        }
    }

    pub fn fits_setting(&self, setting: Setting, found: Type, span: Span) -> Result<()> {
        let place = format!("for the setting `{setting}`");
        let (wanted, hint) = match setting.takes() {
            Takes::Sounds if found == Type::NEVER => return Ok(()),
            Takes::Sounds => {
                return Err(Diagnostic::error("expected one waveform or sample in quotes for the setting `sound`")
                    .at(span, "here")
                    .hint("write `sound=\"saw\"`; a pattern of them is a step: `x |> sound=\"<saw square>\"`"));
            }
            _ if found.is_pattern() && setting.may_vary() => {
                let wanted = if setting == Setting::Scale { Type::SCALE } else { Type::INT };
                (wanted, Some("a setting takes a pattern only as a step: `x |> velocity=\"100 60\"`"))
            }
            Takes::Scale => (Type::SCALE, Some("a scale is `/tonic octave mode/`, such as `/C 5 MAJ/`")),
            Takes::Int | Takes::IntOrList if found == Type::RATIO && !setting.unit().is_empty() => {
                let hint = format!("`{setting}` is a whole number, in{}", setting.unit());
                return Err(self.mismatch(Parameter::Exactly(Type::INT), &place, found, span).hint(hint));
            }
            Takes::Int => (Type::INT, None),
            Takes::Ratio => (Type::RATIO, None),
            Takes::IntOrList if found.depth == 0 => (Type::INT, Some(setting.meaning())),
            Takes::IntOrList | Takes::List | Takes::Bytes | Takes::Text => (Type::INTS, Some(setting.meaning())),
        };
        if found.fits(wanted) {
            return Ok(());
        }
        Err(self.mismatch(Parameter::Exactly(wanted), &place, found, span).maybe_hint(hint))
    }
}

pub(super) fn setting_named(name: &Ident) -> Result<Setting> {
    Setting::named(&name.name).ok_or_else(|| {
        let meant = match &*name.name {
            "tempo" => Some("bpm"),
            "time" | "time_signature" => Some("metre"),
            "key" => Some("scale"),

            "aftertouch" => Some("pressure"),
            "sysex" => Some("send"),
            "program" => Some("instrument"),
            _ => None,
        };
        let near = meant
            .map(|meant| format!("did you mean `{meant}`?"))
            .or_else(|| did_you_mean(&name.name, Setting::names()));
        Diagnostic::error(format!("`{}` is not a setting", name.name))
            .at(name.span, "here")
            .hint(near.unwrap_or("`:help settings` lists them; locals go before the first `:`".into()))
    })
}
