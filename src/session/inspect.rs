//! The commands that only look.

use super::commands::Call;
use super::declare::beats;
use super::{Refusal, Session, Verdict};
use crate::compile::{Compiled, lay_out};
use crate::diagnostic::{Diagnostic, Result, counted};
use crate::eval::builtins;
use crate::roll;
use crate::score::Recording;
use crate::syntax::ast::Statement;
use crate::syntax::{Parsed, parse_entry};
use crate::transport::VoiceState;
use crate::types::Checker;

impl Session {
    /// The one expression that a command ends with.
    pub(super) fn parse_expression(&self, call: &Call) -> Verdict<Parsed> {
        let parsed = parse_entry(call.source, call.line.expression_offset().unwrap_or(call.source.text.len()));
        match parsed.statements[..] {
            _ if parsed.diagnostics.iter().any(Diagnostic::is_error) => Err(Refusal(parsed.diagnostics)),
            [Statement::Expression(_)] => Ok(parsed),
            _ => Err(Diagnostic::error(format!("expected one expression after `:{}`", call.line.word)).into()),
        }
    }

    /// A command's expression, played alone at the present tempo.
    pub(super) fn perform_expression(&mut self, call: &Call) -> Verdict<Recording> {
        let (plan, mut outcomes) = self.plan_code(self.parse_expression(call)?)?;
        plan.warnings.iter().for_each(|warning| self.say(warning));
        let outcome = outcomes.pop().and_then(|outcome| Some((outcome.result?, outcome.span)));
        let ((value, ty), span) = outcome.ok_or_else(|| Diagnostic::error("expected a section"))?;
        Ok(self.perform(lay_out(&value, ty, span)?)?)
    }

    pub(super) fn perform(&mut self, compiled: Compiled) -> Result<Recording> {
        compiled.warnings.iter().for_each(|warning| self.say(warning));
        compiled.score.perform(self.stage.read(|transport| transport.tempo()))
    }

    pub(super) fn show_type(&mut self, call: &Call) -> Verdict {
        let answer = match (self.context().get(call.argument), builtins::named(call.argument)) {
            (None, Some(builtin)) => builtin.signature.to_string(),
            (Some(binding), _) if binding.lazy().is_some() && !binding.is_live() => {
                self.describe(None, binding.lazy().map(|lazy| &**lazy), None)
            }
            _ => {
                let Some(Statement::Expression(expr)) = self.parse_expression(call)?.statements.pop() else {
                    return Ok(());
                };
                let ty = Checker::new(self.context(), &self.sources).check(&expr)?.ty;
                format!("{} : {ty}", self.sources.slice(expr.span))
            }
        };
        self.answer(&answer);
        Ok(())
    }

    pub(super) fn show_events(&mut self, call: &Call) -> Verdict {
        for lines in self.perform_expression(call)?.track_pages() {
            self.cancel.check()?;
            self.answer(&lines);
        }
        Ok(())
    }

    pub(super) fn show_roll(&mut self, call: &Call) -> Verdict {
        let recording = self.perform_expression(call)?;
        self.answer_painted(&roll::for_terminal(&recording, self.console.answer_style()));
        Ok(())
    }

    pub(super) fn list_environment(&mut self, _: &Call) -> Verdict {
        let (environment, inputs) = (&self.now.environment, self.inputs());
        let mut declared: Vec<_> = environment.context.declared().collect();
        declared.sort_by_key(|(name, _)| *name);
        let lines = declared.into_iter().map(|(name, binding)| {
            let evaluated = environment.check_name(name, &self.sources).and_then(|checked| {
                Ok((environment.evaluate(&checked, Some(name), self.surroundings(&inputs))?.0, checked.ty))
            });
            let line = self.describe(Some(name), binding.lazy().map(|lazy| &**lazy), evaluated.as_ref().ok());
            if binding.is_live() && evaluated.is_ok() { line + "  (live)" } else { line }
        });
        let listing = lines.collect::<Vec<_>>().join("\n");
        self.answer(if listing.is_empty() { "nothing is declared" } else { &listing });
        Ok(())
    }

    pub(super) fn show_status(&mut self, _: &Call) -> Verdict {
        let (heading, status) = self.stage.read(|transport| {
            let source = if transport.is_following() { " (from MIDI clock)" } else { "" };
            let (tempo, metre, position) =
                (transport.tempo(), transport.beats_per_bar(), transport.describe(transport.now()));
            (
                format!("tempo {tempo} bpm{source}, {} a bar; position {position}", counted(metre, "beat")),
                transport.status(),
            )
        });
        let mut lines = vec![heading, counted(status.voices.len(), "voice")];
        lines.extend(status.voices.iter().map(|voice| {
            let state = match voice.state {
                VoiceState::Starting => "starting",
                VoiceState::Playing => "playing",
                VoiceState::Muted => "muted",
                VoiceState::Swapping => "about to swap",
                VoiceState::Stopping => "stopping",
            };
            let channels: String = voice.routes.iter().map(|route| format!(", channel {route}")).collect();
            format!("  {}: {state}, cycle {}, {}{channels}", voice.name, voice.cycle, beats(voice.length))
        }));
        if !status.queued.is_empty() {
            let names: Vec<_> =
                status.queued.iter().take(8).map(|name| name.as_deref().unwrap_or("a section")).collect();
            lines.push(format!("{} queued: {}", status.queued.len(), names.join(", ")));
        }
        lines.extend(self.rig.iter().flat_map(|rig| rig.describe(&self.stage)));
        lines.extend(self.files.watched().map(|path| format!("watching {}", path.display())));
        lines.extend(self.journal.path().map(|path| format!("journal {}", path.display())));
        self.answer(&lines.join("\n"));
        Ok(())
    }
}
