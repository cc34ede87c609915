//! A session owns σ and the transport. It takes entries as transactions, and knows nothing of the terminal.

mod arguments;
pub mod commands;
mod declare;
mod entries;
pub mod help;
mod inspect;
pub mod journal;
mod perform;
mod plan;
mod program;
mod rig;
mod saving;
mod script;
mod studio;
mod tutorial;
mod watch;

use std::collections::VecDeque;
use std::sync::Arc;

use crossbeam_channel::{Receiver, Sender};
use declare::Manner;
use entries::{Block, Text};
pub use entries::{Entry, Splitter};
use journal::Journal;
pub use rig::{Rig, Wiring, port_listing};
pub use script::{Feed, read_in_background};

use crate::diagnostic::{Diagnostic, Result, Style};
use crate::environment::{Environment, Surroundings};
use crate::eval::{Cancel, Inputs};
use crate::music::{Name, Tempo};
use crate::source::{Source, Sources, printable};
use crate::stage::{Notice, Stage};
use crate::types::Context;

/// Where a session's words go.
pub trait Console: Send {
    /// A result, of one or more lines.
    fn answer(&mut self, text: &str);
    /// An error, a warning or news.
    fn complain(&mut self, text: &str);
    fn answer_style(&self) -> Style;
    fn complaint_style(&self) -> Style;
}

/// Why an entry was refused: one error or several, with any warnings among them.
pub struct Refusal(Vec<Diagnostic>);

impl From<Diagnostic> for Refusal {
    fn from(error: Diagnostic) -> Refusal {
        Refusal(vec![error])
    }
}

type Verdict<T = ()> = Result<T, Refusal>;

/// What `:undo` brings back.
#[derive(Clone, Default)]
struct Snapshot {
    environment: Environment,
    /// The names that loop, in the order in which they started.
    loops: Vec<Name>,
}

pub struct Session {
    now: Snapshot,
    undo: VecDeque<Snapshot>,
    redo: Vec<Snapshot>,
    sources: Sources,
    origins: program::Origins,
    files: watch::Files,
    seed: i64,
    autoplay: bool,
    /// The steps in a whole note to which `:record` quantises.
    grid: i64,
    tutorial_step: Option<usize>,
    /// What the next prompt should start with.
    pub suggestion: Option<&'static str>,
    pub stage: Stage,
    /// `None` where the session must touch no file and no port.
    pub rig: Option<Rig>,
    pub journal: Journal,
    console: Box<dyn Console>,
    /// While a journal is being restored, its answers are not shown.
    quiet: bool,
    pub cancel: Cancel,
    pub notices: Sender<Notice>,
    pub inbox: Receiver<Notice>,
    pub failures: usize,
    pub has_quit: bool,
}

impl Session {
    /// On the virtual clock, with no files, ports or journal.
    pub fn new(console: Box<dyn Console>) -> Session {
        let ((notices, inbox), cancel) = (crossbeam_channel::unbounded(), Cancel::default());
        Session {
            now: Snapshot::default(),
            undo: VecDeque::new(),
            redo: Vec::new(),
            sources: Sources::default(),
            origins: program::Origins::default(),
            files: watch::Files::default(),
            seed: 0,
            autoplay: true,
            grid: 16,
            tutorial_step: None,
            suggestion: None,
            stage: Stage::new(notices.clone(), cancel.clone()),
            rig: None,
            journal: Journal::default(),
            console,
            quiet: false,
            cancel,
            notices,
            inbox,
            failures: 0,
            has_quit: false,
        }
    }

    /// Runs one entry from the script or prompt called `origin`, and tells whether it was accepted.
    pub fn submit(&mut self, origin: &str, entry: Entry) -> bool {
        let failures = self.failures;
        match entry {
            Entry::Code(text) => {
                self.attempt(origin, text, |session, source| session.enter_code(source, &Manner::Typed))
            }
            Entry::Command(text) => self.attempt(origin, text, Session::enter_command),
            Entry::Broken(text, error) => self.attempt(origin, text, |_, _| Err(error.into())),
            Entry::Block(Block::Paste { quiet }, text) => self.paste(origin, &text, quiet),
            Entry::Block(Block::File { name, reload }, text) => {
                let manner = Manner::File { name: name.clone(), reload };
                self.attempt(origin, text, |session, source| session.enter_code(source, &manner));
            }
        }
        self.failures == failures
    }

    fn attempt(&mut self, origin: &str, text: Text, run: impl FnOnce(&mut Session, &Arc<Source>) -> Verdict) {
        crate::system::fault_point();
        let verdict = self.add_source(origin, text.text, text.line).map_err(Refusal::from).and_then(|source| {
            let placed = |diagnostic: Diagnostic| diagnostic.or_at(source.whole());
            run(self, &source).map_err(|refusal| Refusal(refusal.0.into_iter().map(placed).collect()))
        });
        self.read_inbox();
        self.conclude(verdict);
    }

    fn conclude(&mut self, verdict: Verdict) {
        if let Err(Refusal(diagnostics)) = verdict {
            self.failures += 1;
            diagnostics.iter().for_each(|diagnostic| self.say(diagnostic));
        }
    }

    fn add_source(&mut self, origin: &str, text: String, line: usize) -> Result<Arc<Source>> {
        self.sources
            .add(origin, text, line)
            .map_err(|error| Diagnostic::error(format!("cannot take {origin}:{line}: {error}")))
    }

    /// Its loops all start, but of its other sections only the last is played.
    fn paste(&mut self, origin: &str, text: &Text, quiet: bool) {
        let entries = entries::split_paste(text);
        let last_played = self.last_with_a_section(&entries).filter(|_| !quiet);
        for (index, entry) in entries.into_iter().enumerate() {
            let manner = Manner::Pasted { quiet: last_played != Some(index) };
            match entry {
                _ if self.has_quit || self.cancel.check().is_err() => return,
                Entry::Code(text) => self.attempt(origin, text, |session, source| session.enter_code(source, &manner)),
                other => _ = self.submit(origin, other),
            }
        }
    }

    /// Only types are looked at, since the paste's commands have not run yet.
    fn last_with_a_section(&mut self, entries: &[Entry]) -> Option<usize> {
        let code = entries.iter().enumerate().filter_map(|(index, entry)| Some((index, entry.code()?)));
        if code.clone().count() < 2 {
            return code.map(|(index, _)| index).next();
        }
        let (mut environment, inputs) = (self.now.environment.clone(), self.inputs());
        let mut found = None;
        for (index, text) in code {
            let parsed = crate::syntax::parse_entry(&*self.sources.add("", text.text.clone(), 1).ok()?, 0);
            let steps = environment.check_all(parsed.statements, self.surroundings(&inputs), &mut Vec::new());
            found = if steps.iter().any(|step| step.plays_once()) { Some(index) } else { found };
        }
        found
    }

    fn inputs(&self) -> Inputs {
        Inputs { seed: self.seed, cycle: 0, knobs: self.stage.knobs() }
    }

    fn surroundings<'a>(&'a self, inputs: &'a Inputs) -> Surroundings<'a> {
        Surroundings { sources: &self.sources, inputs, cancel: &self.cancel, traces: true }
    }

    /// Blocks until the last `:wait` is over, attending meanwhile to what other threads report.
    pub fn await_moment(&mut self) -> Result<()> {
        while self.stage.is_waiting() {
            self.cancel.check().inspect_err(|_| self.stage.abandon_wait())?;
            self.await_notice();
        }
        Ok(())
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

    pub fn attend(&mut self, notice: Notice) {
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
            let report = diagnostic.render(&self.sources, self.console.complaint_style());
            self.console.complain(&report);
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

    pub fn context(&self) -> &Context {
        &self.now.environment.context
    }

    /// For the prompt: the tempo, and the number of voices.
    pub fn summary(&self) -> (Tempo, usize) {
        (self.stage.read(|transport| transport.coming_tempo()), self.now.loops.len())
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
    pub fn close(&mut self, due: Option<std::time::Instant>) {
        self.files.stop_watching();
        self.stage.close(due);
        self.rig.iter_mut().for_each(Rig::close);
        self.read_inbox();
    }
}
