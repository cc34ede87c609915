//! A session runs entries: it has the core work each out, and carries the plan out on the stage. Its [`Host`] gives it
//! the time, files and devices.

pub mod commands;
mod console;
mod cue;
mod cue_check;
mod cues;
mod devices;
mod entries;
pub mod help;
mod host;
mod journal;
mod knobs;
mod loading;
mod looking;
#[cfg(target_family = "wasm")]
mod page;
mod recording;
mod remote;
mod samples;
mod saving;
mod script;
mod tutorial;
mod virtual_host;
mod waiting;

use std::sync::Arc;

use commands::{Line, Run};
pub use console::Console;
pub use entries::{Entry, Splitter, Text, split, split_paste};
use entries::{as_journalled, as_lines};
pub use host::{
    Clock, Devices, FileWatch, Files, HeldStage, Host, KitChange, Listeners, Notice, Purpose, Rewiring, missing_port,
};
#[cfg(target_family = "wasm")]
pub use loading::journalled_name;
pub use remote::command_for;
use rustc_hash::FxHashSet;
pub use saving::file_name;
pub use script::{Script, ScriptText};
pub use virtual_host::VirtualHost;

use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{Source, is_blank};
use crate::base::words::counted;
use crate::live::core::arguments::Call;
use crate::live::core::{Arrival, Core, Loading, NextBar, Plan, Refusal, Verdict};
use crate::live::stage::{StageTransport, StagedVersion};
use crate::music::{Budget, Tempo, Time};
use crate::sequence::score::Recording;

/// Whoever makes one keeps its host's type. The rules are written once, for `Session<dyn Host>`, to which a reference
/// to any other coerces.
pub struct Session<H: ?Sized = dyn Host> {
    core: Core,
    watched: Vec<loading::Watched>,
    tutorial: tutorial::Tutorial,
    cues: cues::Cues,
    said_once: samples::SaidOnce,
    /// What has been said of a controller's orders.
    refused_orders: FxHashSet<String>,
    /// Of the music that entries have started, for the check of a cue.
    longest_pickup: Time,
    console: Box<dyn Console>,
    /// Only errors are shown.
    quiet: bool,
    /// It is a copy that checks a cue, and leaves what is said of the sound to the session itself.
    is_trial: bool,
    failures: usize,
    has_quit: bool,
    pub host: H,
}

impl<H: Host> Session<H> {
    /// `cancel` is the one that the host's stage has.
    pub fn new(host: H, cancel: Cancel, console: Box<dyn Console>) -> Session<H> {
        Session::with_core(host, Core::new(cancel, Arc::default()), console)
    }

    pub fn with_core(host: H, core: Core, console: Box<dyn Console>) -> Session<H> {
        Session {
            core,
            watched: Vec::new(),
            tutorial: tutorial::Tutorial::default(),
            cues: cues::Cues::default(),
            said_once: samples::SaidOnce::default(),
            refused_orders: FxHashSet::default(),
            longest_pickup: Time::ZERO,
            console,
            quiet: false,
            is_trial: false,
            failures: 0,
            has_quit: false,
            host,
        }
    }
}

impl Session {
    pub fn core(&self) -> &Core {
        &self.core
    }

    /// A copy to try entries on. `host` must have a copy of the stage.
    pub fn trial_on<H: Host>(&self, host: H, console: Box<dyn Console>) -> Session<H> {
        Session { is_trial: true, ..Session::with_core(host, self.core.copy(), console) }
    }

    pub fn has_quit(&self) -> bool {
        self.has_quit
    }

    /// Whether anything has been refused since this was last asked.
    pub fn take_failure(&mut self) -> bool {
        std::mem::take(&mut self.failures) > 0
    }

    /// The performance so far.
    pub fn take(&self) -> Result<Recording> {
        let run_on = self.stage(Purpose::Present).run_on();
        run_on.into_take()
    }

    fn stage(&self, purpose: Purpose) -> HeldStage<'_> {
        self.host.clock().stage(purpose)
    }

    /// Looks at the transport at the present moment.
    fn read<T>(&self, read: impl FnOnce(&StageTransport) -> T) -> T {
        read(&self.stage(Purpose::Present).transport)
    }

    fn coming_bar(&self) -> NextBar {
        NextBar::of(&self.stage(Purpose::Glance).transport)
    }

    fn quietly<T>(&mut self, work: impl FnOnce(&mut Session) -> T) -> T {
        let was_quiet = std::mem::replace(&mut self.quiet, true);
        let result = work(self);
        self.quiet = was_quiet;
        result
    }

    /// The tempo once what has been entered has started.
    pub fn coming_tempo(&self) -> Tempo {
        self.read(|transport| transport.coming_tempo())
    }

    /// Runs one entry from the script or prompt called `origin`, and tells whether it was accepted.
    pub fn submit(&mut self, origin: &str, entry: Entry) -> bool {
        let failures = self.failures;
        match entry {
            Entry::Code(arrival, text) => {
                self.attempt(origin, text, |session, source| session.enter_code(source, &arrival))
            }
            Entry::Command(text) => self.attempt(origin, text, Session::enter_command),
            Entry::Broken(text, error) => self.attempt(origin, text, |_, _| Err(error.into())),
            Entry::Paste { quiet, text } => self.paste(origin, &text, quiet),
        }
        self.failures == failures
    }

    fn attempt(&mut self, origin: &str, text: Text, run: impl FnOnce(&mut Session, &Arc<Source>) -> Verdict) {
        let verdict = self.core.add_source(origin, text.text, text.line).map_err(Refusal::from).and_then(|source| {
            let placed = |diagnostic: Diagnostic| diagnostic.or_at(source.whole());
            run(self, &source).map_err(|refusal| Refusal(refusal.0.into_iter().map(placed).collect()))
        });
        self.conclude(verdict);
        self.read_notices();
    }

    fn conclude(&mut self, verdict: Verdict) {
        if let Err(Refusal(diagnostics)) = verdict {
            self.failures += 1;
            self.say_all(&diagnostics);
        }
    }

    /// From a line that has only `:on N` or `:after N`, it is a cue.
    fn paste(&mut self, origin: &str, text: &Text, quiet: bool) {
        let entries = entries::split_paste(text);
        let is_heading = |entry: &Entry| entry.command_line().is_some_and(|line| line.is_heading());
        for group in entries.chunk_by(|_, next| !is_heading(next)) {
            let (heading, body) = group.split_at(usize::from(is_heading(&group[0])));
            let body = self.arrivals(body.to_vec(), quiet);
            let is_over = |session: &Session| session.has_quit || session.core.cancel().check().is_err();
            match heading {
                _ if is_over(self) => return,
                [heading] => self.cue_paste(origin, heading.text().clone(), body),
                _ => body.into_iter().for_each(|entry| _ = is_over(self) || self.submit(origin, entry)),
            }
        }
    }

    /// The entries of a paste: its loops all start, but of its other sections only the last is played.
    fn arrivals(&mut self, entries: Vec<Entry>, quiet: bool) -> Vec<Entry> {
        let mut code =
            entries.iter().enumerate().filter_map(|(index, entry)| Some((index, &*entry.typed_code()?.text)));
        let last_played = match code.clone().count() {
            _ if quiet => None,
            0 | 1 => code.next().map(|(index, _)| index),
            _ => self.core.last_with_a_section(code),
        };
        let pasted = |(index, entry): (usize, Entry)| match entry {
            Entry::Code(Arrival::Typed, text) => {
                Entry::Code(Arrival::Pasted { quiet: last_played != Some(index) }, text)
            }
            other => other,
        };
        entries.into_iter().enumerate().map(pasted).collect()
    }

    /// Lets the core evaluate, with the knobs as they are now. Where values do not fit, the history makes room.
    fn think<T>(&mut self, work: impl Fn(&mut Core) -> Verdict<T>) -> Verdict<T> {
        let _charging = self.core.budget().charge();
        let stage = self.host.clock().stage(Purpose::Glance);
        self.core.look_out(stage.knobs(), stage.ramps(), &stage.transport);
        drop(stage);
        self.host.note_thinking(true);
        let mut dropped = 0;
        let verdict = loop {
            let verdict = work(&mut self.core);
            let lacks_room = verdict.as_ref().is_err_and(|refusal| refusal.0.iter().any(Budget::is_cause_of));
            match if lacks_room { self.core.shorten_history() } else { 0 } {
                0 => break verdict,
                steps => dropped += steps,
            }
        };
        self.host.note_thinking(false);
        if dropped > 0 {
            self.say(&Diagnostic::news(format!(
                "to make room, `:undo` has forgotten its oldest {}",
                counted(dropped, "step")
            )));
        }
        verdict
    }

    fn enter_code(&mut self, source: &Source, arrival: &Arrival) -> Verdict {
        // Where nothing else can change σ meanwhile, a script's entry is evaluated during the wait before it.
        let is_reload = matches!(arrival, Arrival::File { loading: Loading::Saved, .. });
        if !is_reload && !self.can_run_ahead() {
            self.await_moment()?;
        }
        let think = |core: &mut Core| core.enter_code(source, arrival);
        let early = self.think(think);
        let coming_bar = self.coming_bar();
        if !is_reload {
            self.await_moment()?;
        }
        // A pattern that would fail in the bars ahead may well play in those after the wait.
        let plan = if early.is_err() && self.coming_bar() != coming_bar { self.think(think) } else { early }?;
        self.core.cancel().check()?;
        self.carry_out(plan, think, &as_journalled(arrival, &source.text))
    }

    fn enter_command(&mut self, source: &Arc<Source>) -> Verdict {
        self.run_command(source, Session::await_moment)
    }

    fn run_command(&mut self, source: &Arc<Source>, await_turn: fn(&mut Session) -> Result<()>) -> Verdict {
        let line = Line::of(&source.text).ok_or_else(|| Diagnostic::error("expected a command"))?;
        let command = line.command()?;
        let call = Call { source, word: line.word, argument: line.argument, expression_offset: line.code_offset() };
        await_turn(self)?;
        match command.run {
            Run::Change(plan) => self.change(&call, |core| plan(core, &call)),
            Run::Ask(ask) => self.think(|core| ask(core, &call)).map(|answer| self.answer(&answer)),
            Run::Host(run) => run(self, &call),
        }
    }

    /// Carries out a command that the journal keeps as it was typed.
    fn change(&mut self, call: &Call, plan: impl Fn(&mut Core) -> Verdict<Plan>) -> Verdict {
        let first = self.think(&plan)?;
        self.carry_out(first, plan, &as_lines(call.source.text.trim_start_matches(is_blank)))
    }

    /// Makes the change and writes `lines` to the journal, at one moment, or else does nothing at all. If a bar line has
    /// passed meanwhile, a plan with patterns is worked out `again`, unless that too keeps taking so long.
    fn carry_out(&mut self, mut plan: Plan, again: impl Fn(&mut Core) -> Verdict<Plan>, lines: &str) -> Verdict {
        self.host.show_texts(self.core.sources());
        if let Some(devices) = self.host.devices() {
            devices.prepare(&plan.scores());
        }
        let mut tries_left = 3;
        let placed = loop {
            let staged: Vec<_> = plan.versions.iter().map(StagedVersion::new).collect();
            staged.iter().try_for_each(|version| self.host.clock().start_passes(version))?;
            let (knobs, read) = plan.knobs_read();
            let told = self.stage(Purpose::Entry).act(lines, (&knobs, read), |transport| {
                let is_stale = tries_left > 0 && plan.is_stale(NextBar::of(transport));
                (!is_stale).then(|| plan.tell(&self.core, transport, &staged)).transpose()
            })?;
            match told {
                Some(placed) => break placed,
                None => {
                    (plan, tries_left) = (self.think(&again)?, tries_left - 1);
                    self.host.show_texts(self.core.sources());
                }
            }
        };
        let closed_port = self.host.devices().and_then(|devices| devices.check_ports(&plan.scores()));
        self.say_all(plan.warnings.iter().chain(&closed_port));
        self.remark_on_sound(&plan);
        self.longest_pickup =
            plan.scores().iter().fold(self.longest_pickup, |longest, score| longest.max(score.pickup));
        self.cues.check = None;
        let (phrase, dropped) = (self.core.phrase(), if plan.stops_everything() { self.drop_cues() } else { 0 });
        let answer = self.core.adopt(plan, &placed);
        if self.core.phrase() != phrase {
            self.post_agenda();
        }
        self.answer(&if dropped > 0 { format!("{answer}, and dropped {}", counted(dropped, "cue")) } else { answer });
        Ok(())
    }

    /// Ctrl-C on an empty line.
    pub fn silence(&mut self) {
        let verdict = self.carry_out(self.core.stop_everything(), |core| Ok(core.stop_everything()), ":stop\n");
        self.conclude(verdict);
    }
}
