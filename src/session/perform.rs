//! The commands that change the music.

use super::commands::Call;
use super::declare::{listed, queue};
use super::{Session, Verdict, arguments};
use crate::diagnostic::{Diagnostic, Result, did_you_mean};
use crate::music::{Name, Port, Setting, Tempo};
use crate::stage::Transport;
use crate::syntax::parse_entry;

impl Session {
    /// Changes the transport alone, and gives the next bar line in words.
    pub(super) fn act(&mut self, lines: &str, change: impl FnOnce(&mut Transport)) -> Result<String> {
        self.stage.act(lines, None, |transport| {
            change(transport);
            Ok(transport.describe(transport.next_bar()))
        })
    }

    pub(super) fn play(&mut self, call: &Call) -> Verdict {
        let (mut plan, outcomes) = self.plan_code(self.parse_expression(call)?)?;
        outcomes.iter().try_for_each(|outcome| queue(&mut plan, outcome))?;
        let committed = self.commit(plan, &call.lines(), |_| ())?;
        self.answer(&self.describe_outcomes(&outcomes, &[0], &committed));
        Ok(())
    }

    fn declared_names(&self, call: &Call) -> Result<Vec<Name>> {
        let declared = || self.context().declared().map(|(name, _)| &**name);
        let names = arguments::words(call.argument).into_iter().map(|word| match self.context().get(word) {
            Some(_) if !word.contains('#') => Ok(Name::from(word)),
            _ => Err(Diagnostic::error(format!("`{word}` is not declared")).maybe_hint(did_you_mean(word, declared()))),
        });
        names.collect()
    }

    fn looping_names(&self, call: &Call) -> Result<Vec<Name>> {
        let names = arguments::words(call.argument).into_iter().map(|word| {
            self.now.loops.iter().find(|name| ***name == *word).cloned().ok_or_else(|| {
                let all = listed(&self.now.loops)
                    .map_or("nothing is looping".into(), |names| format!("the loops are {names}"));
                let near = did_you_mean(word, self.now.loops.iter().map(|name| &**name));
                Diagnostic::error(format!("`{word}` is not looping")).hint(near.unwrap_or(all))
            })
        });
        names.collect()
    }

    fn announce(&mut self, names: &[Name], what: &str, bar: &str) -> Verdict {
        self.answer(&format!("{}: {what} {bar}", listed(names).unwrap_or_default()));
        Ok(())
    }

    pub(super) fn start_loops(&mut self, call: &Call) -> Verdict {
        let (names, mut plan) = (self.declared_names(call)?, self.plan());
        for name in &names {
            if !plan.next.loops.contains(name) {
                plan.next.loops.push(name.clone());
                self.revise_loop(&mut plan, name)?;
            }
        }
        let committed = self.commit(plan, &call.lines(), |_| ())?;
        self.announce(&names, "looping from", &committed.next_bar)
    }

    pub(super) fn stop(&mut self, call: &Call) -> Verdict {
        let (names, mut plan) = (self.looping_names(call)?, self.plan());
        if names.is_empty() {
            return self.stop_everything();
        }
        plan.next.loops.retain(|name| !names.contains(name));
        let committed = self.commit(plan, &call.lines(), |_| ())?;
        self.announce(&names, "stopping at", &committed.next_bar)
    }

    pub(super) fn stop_everything(&mut self) -> Verdict {
        self.act(":stop\n", Transport::stop)?;
        self.now.loops.clear();
        self.answer("stopped");
        Ok(())
    }

    pub(super) fn panic(&mut self, _: &Call) -> Verdict {
        self.stop_everything()?;
        self.stage.with_outlets(|outlets, _, due| outlets.panic(due));
        Ok(())
    }

    pub(super) fn mute(&mut self, call: &Call, muted: bool) -> Verdict {
        let names = self.looping_names(call)?;
        let bar = self.act(&call.lines(), |transport| names.iter().for_each(|name| transport.mute(name, muted)))?;
        self.announce(&names, if muted { "muted from" } else { "unmuted from" }, &bar)
    }

    pub(super) fn solo(&mut self, call: &Call) -> Verdict {
        let names = self.looping_names(call)?;
        let bar = self.act(&call.lines(), |transport| transport.solo(names.clone()))?;
        self.announce(&names, "solo from", &bar)
    }

    pub(super) fn unsolo(&mut self, call: &Call) -> Verdict {
        let bar = self.act(&call.lines(), |transport| transport.solo(Vec::new()))?;
        self.answer(&format!("the solo ends at {bar}"));
        Ok(())
    }

    pub(super) fn set_tempo(&mut self, call: &Call) -> Verdict {
        let bpm = arguments::number(call.argument, "a tempo", 4..=1000)?;
        let (mut plan, mut outcomes) = (self.plan(), Vec::new());
        if self.context().get("bpm").is_some() {
            let declaration = self.add_source(":bpm", format!("bpm = {bpm}"), 1)?;
            (plan, outcomes) = self.plan_code(parse_entry(&declaration, 0))?;
            self.follow_changes(&mut plan, &["bpm".into()], call.source.whole())?;
        }
        let mut answer = String::new();
        self.commit(plan, &call.lines(), |transport| {
            let at = transport.set_tempo(Tempo::new(bpm as f64));
            answer = match transport.is_following() {
                true => "the tempo follows the MIDI clock".into(),
                false => format!("{bpm} bpm from {}", transport.describe(at)),
            };
        })?;
        self.origins.note(&outcomes, self.seed);
        self.answer(&answer);
        Ok(())
    }

    pub(super) fn wait(&mut self, call: &Call) -> Verdict {
        Ok(self.stage.wait(arguments::wait(call.argument)?)?)
    }

    /// `:undo` goes `back`, and `:redo` forward.
    pub(super) fn travel(&mut self, call: &Call, back: bool) -> Verdict {
        let (target, verb) = if back { (self.undo.back(), "undo") } else { (self.redo.last(), "redo") };
        let mut plan = self.plan();
        plan.next = target.ok_or_else(|| Diagnostic::error(format!("there is nothing to {verb}")))?.clone();
        plan.next.loops.clone().iter().try_for_each(|name| self.revise_loop(&mut plan, name))?;
        let left = self.now.clone();
        let committed = self.commit(plan, &call.lines(), |_| ())?;
        if back {
            self.undo.pop_back();
            self.redo.push(left);
        } else {
            self.redo.pop();
            self.undo.push_back(left);
        }
        self.answer(&format!("{verb}ne, from {}", committed.next_bar));
        Ok(())
    }

    pub(super) fn forget(&mut self, call: &Call) -> Verdict {
        let (names, mut plan) = (self.declared_names(call)?, self.plan());
        names.iter().for_each(|name| plan.next.environment.forget(name));
        plan.next.loops.retain(|name| !names.contains(name));
        let context = &plan.next.environment.context;
        for (reader, lazy) in
            context.dependents(&names).into_iter().filter_map(|name| Some((name, context.get(name)?.lazy()?)))
        {
            if let Some(read) = lazy.reads.iter().find(|read| !read.implied && !context.knows(&read.name)) {
                let error = Diagnostic::error(format!("`{}` cannot be forgotten while `{reader}` reads it", read.name));
                return Err(error.also_at(read.span, "it is read here").into());
            }
        }
        self.follow_changes(&mut plan, &names, call.source.whole())?;
        plan.declares = true;
        self.commit(plan, &call.lines(), |_| ())?;
        self.answer(&format!("forgot {}", listed(&names).unwrap_or_default()));
        Ok(())
    }

    pub(super) fn set_seed(&mut self, call: &Call) -> Verdict {
        if !call.argument.is_empty() {
            let mut plan = self.plan();
            plan.inputs.seed = arguments::number(call.argument, "a seed", i64::MIN..=i64::MAX)?;
            self.now.loops.iter().try_for_each(|name| self.revise_loop(&mut plan, name))?;
            self.commit(plan, &call.lines(), |_| ())?;
        }
        self.answer(&format!("seed {}", self.seed));
        Ok(())
    }

    pub(super) fn set(&mut self, call: &Call) -> Verdict {
        match arguments::words(call.argument)[..] {
            [] => {}
            ["autoplay", state @ ("on" | "off")] => {
                self.act(&call.lines(), |_| ())?;
                self.autoplay = state == "on";
            }
            ["beats", count] => {
                let count = Setting::Beats.check(arguments::number(count, "the beats in a bar", 0..=i64::MAX)?)?;
                self.act(&call.lines(), |transport| transport.set_beats_per_bar(count as u8))?;
            }
            ["grid", parts] => {
                let parts = arguments::number(parts, "the steps in a whole note", 1..=192)?;
                self.act(&call.lines(), |_| ())?;
                self.grid = parts;
            }
            ["latency", port, milliseconds] => {
                let number = arguments::number(port, "a port's number", 1..=Port::MOST.into())?;
                let milliseconds = arguments::number(milliseconds, "milliseconds", -1000..=1000)? as i32;
                self.rig
                    .iter_mut()
                    .zip(Port::numbered(number))
                    .for_each(|(rig, port)| rig.set_latency(&self.stage, port, milliseconds));
                self.answer(&format!(
                    "port {number} is sent its notes {milliseconds} ms before a port with no latency"
                ));
                return Ok(());
            }
            _ => {
                let error = Diagnostic::error(
                    "expected `autoplay on`, `autoplay off`, `beats N`, `grid N` or `latency PORT MS`",
                );
                return Err(error.into());
            }
        }
        let (autoplay, beats) =
            (if self.autoplay { "on" } else { "off" }, self.stage.read(|transport| transport.beats_per_bar()));
        self.answer(&format!("autoplay {autoplay}, beats {beats}, grid {}", self.grid));
        Ok(())
    }
}
