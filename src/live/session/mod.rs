//! A session is the core in the world: it owns the stage, the ports, the files and the journal, and carries out the
//! core's plans. It knows nothing of the terminal.

pub mod commands;
mod entries;
pub mod help;
mod journal;
mod loading;
mod looking;
mod rig;
mod saving;
mod script;
mod studio;
mod tutorial;

use std::sync::{Arc, Mutex};
use std::time::Instant;

use commands::{Line, Run};
use crossbeam_channel::{Receiver, Sender, select};
pub use entries::{Entry, Splitter, Text, split, split_paste};
use entries::{as_journalled, as_lines};
use journal::Journal;
pub use rig::{Rig, Wiring, port_listing};
pub use saving::file_path;
pub use script::{Feed, read_in_background};

use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result, Style};
use crate::base::source::{Source, Sources, is_blank, printable};
use crate::base::words::counted;
use crate::host::system::lock;
use crate::live::core::arguments::Call;
use crate::live::core::{Core, Loading, Manner, Outlook, Plan, Refusal, Verdict};
use crate::live::stage::{Notice, Spectator, Stage};
use crate::music::{Budget, Tempo};
use crate::sequence::score::Recording;

/// Where a session's words go.
pub trait Console: Send {
    /// A result, of one or more lines.
    fn answer(&mut self, text: &str);
    /// An error, a warning or news.
    fn complain(&mut self, text: &str);
    fn answer_style(&self) -> Style;
    fn complaint_style(&self) -> Style;

    fn report(&mut self, diagnostic: &Diagnostic, sources: &Sources) {
        self.complain(&diagnostic.render(sources, self.complaint_style()));
    }

    /// Whether it has a live view.
    fn can_show(&self) -> bool {
        false
    }

    /// Opens that view, or with `None` closes it.
    fn show(&mut self, _: Option<Spectator>) -> Result<()> {
        Ok(())
    }
}

pub struct Session {
    core: Core,
    stage: Stage,
    /// `None` where the session must touch no file and no port.
    rig: Option<Rig>,
    journal: Journal,
    watched: Vec<loading::Watched>,
    tutorial: tutorial::Tutorial,
    console: Box<dyn Console>,
    /// While a journal is being restored, its answers are not shown.
    quiet: bool,
    notices: Sender<Notice>,
    inbox: Receiver<Notice>,
    failures: usize,
    has_quit: bool,
    /// While there is a spectator: how many texts it has been sent.
    texts_shown: Option<usize>,
    thinking_since: Arc<Mutex<Option<Instant>>>,
}

impl Session {
    /// On the virtual clock, with no files, ports or journal.
    pub fn new(console: Box<dyn Console>) -> Session {
        Session::cancelled_by(Cancel::default(), console)
    }

    pub fn cancelled_by(cancel: Cancel, console: Box<dyn Console>) -> Session {
        let ((notices, inbox), core) = (crossbeam_channel::unbounded(), Core::cancelled_by(cancel));
        Session {
            stage: Stage::new(notices.clone(), core.cancel().clone()),
            core,
            rig: None,
            journal: Journal::default(),
            watched: Vec::new(),
            tutorial: tutorial::Tutorial::default(),
            console,
            quiet: false,
            notices,
            inbox,
            failures: 0,
            has_quit: false,
            texts_shown: None,
            thinking_since: Arc::default(),
        }
    }

    pub fn core(&self) -> &Core {
        &self.core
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
        self.stage.take()
    }

    /// The tempo once what has been entered has started.
    pub fn coming_tempo(&self) -> Tempo {
        self.stage.read(|transport| transport.coming_tempo())
    }

    /// Runs one entry from the script or prompt called `origin`, and tells whether it was accepted.
    pub fn submit(&mut self, origin: &str, entry: Entry) -> bool {
        let failures = self.failures;
        match entry {
            Entry::Code(manner, text) => {
                self.attempt(origin, text, |session, source| session.enter_code(source, &manner))
            }
            Entry::Command(text) => self.attempt(origin, text, Session::enter_command),
            Entry::Broken(text, error) => self.attempt(origin, text, |_, _| Err(error.into())),
            Entry::Paste { quiet, text } => self.paste(origin, &text, quiet),
        }
        self.failures == failures
    }

    fn attempt(&mut self, origin: &str, text: Text, run: impl FnOnce(&mut Session, &Arc<Source>) -> Verdict) {
        crate::host::system::fault_point();
        let verdict = self.core.add_source(origin, text.text, text.line).map_err(Refusal::from).and_then(|source| {
            let placed = |diagnostic: Diagnostic| diagnostic.or_at(source.whole());
            run(self, &source).map_err(|refusal| Refusal(refusal.0.into_iter().map(placed).collect()))
        });
        self.read_inbox();
        self.conclude(verdict);
    }

    fn conclude(&mut self, verdict: Verdict) {
        if let Err(Refusal(diagnostics)) = verdict {
            self.failures += 1;
            self.say_all(&diagnostics);
        }
    }

    /// Its loops all start, but of its other sections only the last is played.
    fn paste(&mut self, origin: &str, text: &Text, quiet: bool) {
        let entries = entries::split_paste(text);
        let mut code =
            entries.iter().enumerate().filter_map(|(index, entry)| Some((index, &*entry.typed_code()?.text)));
        let last_played = match code.clone().count() {
            _ if quiet => None,
            0 | 1 => code.next().map(|(index, _)| index),
            _ => self.core.last_with_a_section(code),
        };
        for (index, entry) in entries.into_iter().enumerate() {
            let manner = Manner::Pasted { quiet: last_played != Some(index) };
            match entry {
                _ if self.has_quit || self.core.cancel().check().is_err() => return,
                Entry::Code(Manner::Typed, text) => self.submit(origin, Entry::Code(manner, text)),
                other => self.submit(origin, other),
            };
        }
    }

    /// Lets the core evaluate, with the knobs as they are now. Where values do not fit, the history makes room.
    fn think<T>(&mut self, work: impl Fn(&mut Core) -> Verdict<T>) -> Verdict<T> {
        let _charging = self.core.budget().charge();
        self.core.look_out(self.stage.knobs(), self.stage.outlook());
        *lock(&self.thinking_since) = Some(Instant::now());
        let mut dropped = 0;
        let verdict = loop {
            let verdict = work(&mut self.core);
            let lacks_room = verdict.as_ref().is_err_and(|refusal| refusal.0.iter().any(Budget::is_cause_of));
            match if lacks_room { self.core.shorten_history() } else { 0 } {
                0 => break verdict,
                steps => dropped += steps,
            }
        };
        *lock(&self.thinking_since) = None;
        if dropped > 0 {
            self.say(&Diagnostic::news(format!(
                "to make room, `:undo` has forgotten its oldest {}",
                counted(dropped, "step")
            )));
        }
        verdict
    }

    fn enter_code(&mut self, source: &Source, manner: &Manner) -> Verdict {
        // Where nothing else can change σ meanwhile, a script's entry is evaluated during the wait before it.
        let is_reload = matches!(manner, Manner::File { loading: Loading::Saved, .. });
        if !is_reload && !self.can_run_ahead() {
            self.await_moment()?;
        }
        let think = |core: &mut Core| core.enter_code(source, manner);
        let early = self.think(think);
        let outlook = self.stage.outlook();
        if !is_reload {
            self.await_moment()?;
        }
        // A pattern that would fail in the bars ahead may well play in those after the wait.
        let plan = if early.is_err() && self.stage.outlook() != outlook { self.think(think) } else { early }?;
        self.core.cancel().check()?;
        self.carry_out(plan, think, &as_journalled(manner, &source.text))
    }

    fn enter_command(&mut self, source: &Arc<Source>) -> Verdict {
        let line = Line::of(&source.text).ok_or_else(|| Diagnostic::error("expected a command"))?;
        let command = line.command()?;
        let call =
            Call { source, word: line.word, argument: line.argument, expression_offset: line.expression_offset() };
        self.await_moment()?;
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
        self.show_new_texts();
        if let Some(rig) = &self.rig {
            rig.prepare(plan.scores());
        }
        let mut tries_left = 3;
        let placed = loop {
            let kitchens =
                plan.versions.iter().map(|version| self.stage.open_kitchen(version)).collect::<Result<Vec<_>>>()?;
            let told = self.stage.act(lines, Some(plan.knobs_read()), |transport| {
                let is_stale = tries_left > 0 && plan.is_stale(Outlook::of(transport));
                (!is_stale).then(|| plan.tell(&self.core, transport, &kitchens)).transpose()
            })?;
            match told {
                Some(placed) => break placed,
                None => {
                    (plan, tries_left) = (self.think(&again)?, tries_left - 1);
                    self.show_new_texts();
                }
            }
        };
        let closed_port = self.rig.as_ref().and_then(|rig| rig.check_ports(plan.scores()));
        self.say_all(plan.warnings.iter().chain(&closed_port));
        let answer = self.core.adopt(plan, &placed);
        self.answer(&answer);
        Ok(())
    }

    /// What Ctrl-C calls, on any thread: it ends the evaluation or the wait, or else asks for silence.
    pub fn interrupter(&self) -> impl Fn() + Send + 'static {
        let (cancel, notices) = (self.core.cancel().clone(), self.notices.clone());
        move || {
            cancel.set(true);
            notices.send(Notice::Interrupt).ok();
        }
    }

    /// Tells, on any thread, since when the present evaluation has been going on.
    pub fn stopwatch(&self) -> impl Fn() -> Option<Instant> + Send + 'static {
        let since = Arc::clone(&self.thinking_since);
        move || *lock(&since)
    }

    /// Blocks until the last `:wait` is over, attending meanwhile to what other threads report.
    pub fn await_moment(&mut self) -> Result<()> {
        while self.stage.is_waiting() {
            self.core.cancel().check().inspect_err(|_| self.stage.abandon_wait())?;
            self.await_notice();
        }
        Ok(())
    }

    /// Lets time pass until there is input; `None` once there will be no more.
    pub fn await_input<T>(&mut self, input: &Receiver<T>) -> Option<T> {
        self.stage.input_exhausted();
        let inbox = self.inbox.clone();
        let input = loop {
            select! {
                recv(input) -> input => break input.ok(),
                recv(inbox) -> notice => match notice {
                    // One that is no longer set has already ended an evaluation.
                    Ok(Notice::Interrupt) if self.core.cancel().check().is_err() => {
                        self.core.cancel().set(false);
                        self.silence();
                    }
                    Ok(notice) => self.attend(notice),
                    Err(_) => {}
                },
            }
        };
        self.stage.input_ready();
        input
    }

    fn await_notice(&mut self) {
        if let Ok(notice) = self.inbox.recv() {
            self.attend(notice);
        }
    }

    fn read_inbox(&mut self) {
        while let Ok(notice) = self.inbox.try_recv() {
            self.attend(notice);
        }
        self.write_journal();
    }

    fn attend(&mut self, notice: Notice) {
        match notice {
            Notice::Say(diagnostic) => self.say(&diagnostic),
            Notice::FileChanged => self.reload_watched(),
            Notice::Wake | Notice::Interrupt => self.write_journal(),
        }
    }

    fn write_journal(&mut self) {
        if let Err(warning) = self.journal.append(&self.stage.drain_log()) {
            self.say(&warning);
        }
    }

    pub fn say(&mut self, diagnostic: &Diagnostic) {
        if !self.quiet || diagnostic.is_error() {
            self.console.report(diagnostic, self.core.sources());
        }
    }

    fn say_all<'a>(&mut self, diagnostics: impl IntoIterator<Item = &'a Diagnostic>) {
        for diagnostic in diagnostics {
            self.say(diagnostic);
        }
    }

    /// Nothing is answered before it is in the journal.
    fn answer(&mut self, text: &str) {
        self.answer_painted(&printable(text));
    }

    /// For text of our own, which may have colours in it.
    fn answer_painted(&mut self, text: &str) {
        self.write_journal();
        if !self.quiet && !text.is_empty() {
            self.console.answer(text.trim_end_matches('\n'));
        }
    }

    /// Ctrl-C on an empty line.
    pub fn silence(&mut self) {
        let verdict = self.stop_everything();
        self.conclude(verdict);
    }

    fn stop_everything(&mut self) -> Verdict {
        self.carry_out(self.core.stop_everything(), |core| Ok(core.stop_everything()), ":stop\n")
    }

    /// The end of input: the queue plays out, and the loops stop at the end of their pass.
    pub fn play_out(&mut self) {
        if self.stage.is_live() && !self.has_quit && self.await_moment().is_ok() {
            self.stage.finish();
            while self.stage.finished_at().is_none() {
                self.await_notice();
            }
        }
        let due = self.stage.finished_at().unwrap_or_else(|| self.stage.present());
        self.close(Some(due));
    }

    /// Releases the notes: at `due`, or else at once.
    pub fn close(&mut self, due: Option<Instant>) {
        self.watched.clear();
        self.console.show(None).ok();
        self.stage.close(due);
        if let Some(rig) = &mut self.rig {
            rig.close();
        }
        self.read_inbox();
    }
}

#[cfg(test)]
mod tests;
