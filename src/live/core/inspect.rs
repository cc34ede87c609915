//! What can be asked of the core without changing it.

use super::arguments::Call;
use super::chain::chain_text;
use super::describe::describe;
use super::lineup::Lineup;
use super::{Core, Refusal, Verdict};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::shorten;
use crate::language::eval::{Inputs, Value};
use crate::language::syntax::METRE_IN_FORCE;
use crate::language::syntax::ast::Statement;
use crate::language::syntax::{Parsed, parse_entry};
use crate::language::types::{Checker, Type};
use crate::music::{Metre, Name, Scale, Tempo};
use crate::sequence::compile::{Compiled, lay_out, main_of};

/// The one expression that a command ends with.
pub fn parse_expression(call: &Call) -> Verdict<Parsed> {
    let parsed = parse_entry(call.source, call.expression_offset.unwrap_or(call.source.text.len()));
    match parsed.statements[..] {
        _ if parsed.diagnostics.iter().any(Diagnostic::is_error) => Err(Refusal(parsed.diagnostics)),
        [Statement::Expression(_)] => Ok(parsed),
        _ => Err(Diagnostic::error(format!("expected one expression after `:{}`", call.word)).into()),
    }
}

impl Core {
    /// Off the stage, so with the tempo and the metre that it was made with.
    pub fn score_of_expression(&self, call: &Call) -> Verdict<Compiled> {
        let mut plan = self.plan();
        plan.next.lineup = Lineup::default();
        let mut plan = self.run(plan, parse_expression(call)?)?;
        let outcome = plan.outcomes.pop().and_then(|outcome| Some((outcome.result?, outcome.span)));
        let ((value, ty), span) = outcome.ok_or_else(|| Diagnostic::error("expected a section"))?;
        let Compiled { score, warnings } = lay_out(&value, ty, None, span, self.surroundings(&plan.inputs()))?;
        Ok(Compiled { score, warnings: plan.warnings.into_iter().chain(warnings).collect() })
    }

    /// A file has 4/4 where it states nothing, as `octave build` would give it. Only a `main` that has been made from
    /// bars of a pattern has the present bar.
    pub fn metre_of_main(&self) -> Metre {
        let value = self.context().get("main").and_then(|main| self.now.environment.sigma.get(&main.id));
        if matches!(value, Some(Value::Section(main)) if main.has_clips()) {
            self.coming_bar.metre
        } else {
            Metre::default()
        }
    }

    pub fn score_of_main(&self) -> Result<Compiled> {
        main_of(
            &self.now.environment,
            self.surroundings(&Inputs { seed: self.seed(), knobs: self.knobs, ..Inputs::default() }),
        )
    }

    fn value_of(&self, name: &Name) -> Result<(Value, Type)> {
        let environment = &self.now.environment;
        let inputs = self.inputs();
        let checked = environment.check_name(name, &self.sources)?;
        Ok((environment.evaluate(&checked, Some(name), self.surroundings(&inputs))?.0, checked.ty))
    }

    pub fn scale(&self) -> Scale {
        if let Ok((Value::Scale(scale), _)) = self.value_of(&"scale".into()) { scale } else { Scale::DEFAULT }
    }

    /// The bar of a pattern that states none.
    pub fn metre_of_patterns(&self, current: Metre) -> Metre {
        let declared = self.value_of(&METRE_IN_FORCE.into()).ok();
        declared.and_then(|(value, _)| Metre::new(value.ratio().ok()?).ok()).unwrap_or(current)
    }

    pub fn show_type(&self, call: &Call) -> Verdict<String> {
        let signatures: Vec<_> =
            self.context().builtins(call.argument).map(|(_, signature)| signature.to_string()).collect();
        Ok(match (self.context().get(call.argument), signatures.is_empty()) {
            (None, false) => signatures.join("\n"),
            (Some(binding), _) if binding.lazy().is_some() && !binding.is_live() => describe(self, Some(binding), None),
            _ => {
                let Some(Statement::Expression(expr)) = parse_expression(call)?.statements.pop() else {
                    return Ok(String::new());
                };
                let ty = Checker::new(self.context(), &self.sources).check(&expr)?.ty;
                format!("{} : {ty}", self.sources.slice(expr.span))
            }
        })
    }

    /// For the name `bpm`, while the music itself has taken the tempo elsewhere.
    pub(super) fn tempo_remark(&self, name: &str, value: &Value) -> Option<String> {
        let declared = Tempo::stated(value.ratio().ok().filter(|_| name == "bpm")?).ok()?;
        self.heard_tempo.filter(|&heard| heard != declared).map(|heard| format!("  (the music is at {heard} bpm)"))
    }

    pub fn list_environment(&self, _: &Call) -> Verdict<String> {
        let mut declared: Vec<_> = self.context().declared().collect();
        declared.sort_by_key(|binding| &binding.name);
        let lines = declared.into_iter().map(|binding| {
            let evaluated = self.value_of(&binding.name);
            let line = match &evaluated {
                Ok((_, ty)) if ty.is_pattern() && binding.lineage().nth(1).is_some() => {
                    format!("{} : {ty} = {}", binding.name, shorten(&chain_text(binding, &self.sources), 2000))
                }
                _ => describe(self, Some(binding), evaluated.as_ref().ok()),
            };
            let remark = evaluated.as_ref().ok().and_then(|(value, _)| self.tempo_remark(&binding.name, value));
            line + if binding.is_live() && evaluated.is_ok() { "  (live)" } else { "" } + &remark.unwrap_or_default()
        });
        let listing = lines.collect::<Vec<_>>().join("\n");
        Ok(if listing.is_empty() { "nothing is declared".into() } else { listing })
    }
}
