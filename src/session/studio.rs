//! The commands for ports and the input, and those by which a journal replays what came in on it.

use super::commands::Call;
use super::declare::Manner;
use super::{Rig, Session, Verdict, arguments, port_listing};
use crate::diagnostic::{Diagnostic, Result, counted};
use crate::eval::Value;
use crate::input::transcribe::transcribe;
use crate::music::{Scale, Tempo, Time};
use crate::output::Spec;
use crate::stage::Stage;
use crate::syntax::is_name;

impl Session {
    /// Whether only the script can change anything, so that its music can be worked out well ahead.
    pub(super) fn can_run_ahead(&self) -> bool {
        self.files.watched().next().is_none() && !self.rig.as_ref().is_some_and(|rig| rig.has_input())
    }

    pub fn note_ways_in(&self) {
        self.stage.allow_running_ahead(self.can_run_ahead());
    }

    pub(super) fn list_ports(&mut self, _: &Call) -> Verdict {
        self.rig()?;
        self.answer(&port_listing());
        Ok(())
    }

    fn rewire(&mut self, text: &str, change: impl FnOnce(&mut Rig, &mut Stage, &Spec) -> Result<()>) -> Verdict {
        let Ok(spec) = arguments::unquoted(text).parse::<Spec>();
        self.rig()?;
        let Some(rig) = self.rig.as_mut().filter(|rig| !rig.is_offline()) else {
            self.answer("offline, so nothing is opened");
            return Ok(());
        };
        change(rig, &mut self.stage, &spec)?;
        let lines = rig.describe(&self.stage);
        self.note_ways_in();
        self.answer(&lines.iter().filter_map(|line| line.lines().next()).collect::<Vec<_>>().join("\n"));
        Ok(())
    }

    pub(super) fn change_port(&mut self, call: &Call) -> Verdict {
        match call.argument.strip_prefix('+') {
            Some(spec) => self.rewire(spec.trim_start(), Rig::add_output),
            None => self.rewire(call.argument, Rig::replace_outputs),
        }
    }

    pub(super) fn change_input(&mut self, call: &Call) -> Verdict {
        self.rewire(call.argument, Rig::listen)
    }

    pub(super) fn record(&mut self, call: &Call) -> Verdict {
        let (name, bars) = match arguments::words(call.argument)[..] {
            [name, bars] if is_name(name) => (name, arguments::number(bars, "a count of bars", 1..=1000)?),
            _ => return Err(Diagnostic::error("expected a name and a count of bars, as in `:record riff 2`").into()),
        };
        if !self.rig()?.has_input() {
            return Err(Diagnostic::error("there is no input to record from")
                .hint("`:in SPEC` opens one, and `:ports` lists them")
                .into());
        }
        let (start, length) = self.stage.start_recording(bars)?;
        let from = self.stage.read(|transport| transport.describe(start));
        self.answer(&format!("recording {} from {from}", counted(bars, "bar")));
        let waited = self.await_moment();
        let played: Vec<_> = self.stage.stop_recording().into_iter().map(|(at, wire)| (at - start, wire)).collect();
        waited?;
        let section = transcribe(&played, length, Time::WHOLE_NOTE.scaled(1, self.grid), self.current_scale())
            .ok_or_else(|| Diagnostic::error(format!("no note came in, so `{name}` is as it was")))?;
        // In parentheses, so that a chorus over several lines is still one entry.
        let declaration =
            if section.contains('\n') { format!("{name} = ({section})") } else { format!("{name} = {section}") };
        let source = self.add_source("recording", declaration, 1)?;
        let verdict = self.enter_code(&source, &Manner::Typed);
        self.answer(&source.text);
        verdict
    }

    fn current_scale(&self) -> Scale {
        let (environment, inputs) = (&self.now.environment, self.inputs());
        let checked = environment.check_name(&"scale".into(), &self.sources);
        match checked.and_then(|checked| environment.evaluate(&checked, None, self.surroundings(&inputs))) {
            Ok((Value::Scale(scale), _)) => scale,
            _ => Scale::DEFAULT,
        }
    }

    pub(super) fn turn_knob(&mut self, call: &Call) -> Verdict {
        let [number, value] = arguments::words(call.argument)[..] else {
            return Err(Diagnostic::error("expected a controller and its value, as in `:cc 74 100`").into());
        };
        let (number, value) =
            (arguments::number(number, "a controller", 0..=127)?, arguments::number(value, "a value", 0..=127)?);
        self.stage.set_knob(number as usize, value as u8);
        Ok(())
    }

    pub(super) fn mark_late(&mut self, call: &Call) -> Verdict {
        arguments::words(call.argument).into_iter().for_each(|name| self.stage.mark_late(name.into()));
        Ok(())
    }

    pub(super) fn follow_clock(&mut self, call: &Call) -> Verdict {
        let bpm = call.argument.parse().ok().filter(|bpm| (4.0..=1000.0).contains(bpm));
        if bpm.is_none() && call.argument != "off" {
            return Err(Diagnostic::error(format!(
                "expected a tempo from 4 to 1000 or `off`, found `{}`",
                call.argument
            ))
            .into());
        }
        self.act(&call.lines(), |transport| transport.follow(bpm.map(Tempo::new)))?;
        Ok(())
    }

    pub(super) fn locate(&mut self, call: &Call) -> Verdict {
        let position = arguments::beats(call.argument)?.within_limit()?;
        self.act(&call.lines(), |transport| transport.locate(position))?;
        Ok(())
    }
}
