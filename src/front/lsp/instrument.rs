//! The session that an editor plays. It has a thread of its own, and opens nothing before its first entry.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};
use gen_lsp_types::MessageType;
use lsp_server::RequestId;

use super::documents::Documents;
use super::messenger::Messenger;
use super::sounding;
use super::wire::Outbox;
use crate::base::diagnostic::{Result, cannot_read};
use crate::base::locks::lock;
use crate::base::source::printable;
use crate::front::document::page::folder_of;
use crate::front::options::Repl;
use crate::host::files::read_file;
use crate::host::system;
use crate::live::session::commands::Line;
use crate::live::session::{Entry, Text};
use crate::rig::HostedSession;

/// An evaluation that has taken this long gives way to the next entry.
const RUNAWAY: Duration = Duration::from_secs(1);
/// Anything that has taken this long gives way to `:stop`.
const IN_THE_WAY: Duration = Duration::from_millis(250);

pub struct Job {
    pub id: RequestId,
    pub origin: String,
    pub entry: Option<Entry>,
    pub awaits_phrase: bool,
    /// For `octave.run`: its number, and its document.
    pub run: Option<(u64, String)>,
}

/// The entries that have not been answered.
#[derive(Default)]
struct Backlog {
    /// Whether each asks for silence.
    waiting: VecDeque<bool>,
    in_hand: Option<(RequestId, Instant)>,
    has_quit: bool,
}

pub struct Instrument {
    jobs: Option<Sender<Job>>,
    backlog: Arc<Mutex<Backlog>>,
    interrupt: Box<dyn Fn() + Send>,
    thinking_since: Box<dyn Fn() -> Option<Instant> + Send>,
    thread: JoinHandle<()>,
}

/// What the instrument shares with the server.
#[derive(Clone)]
pub struct ServerLinks {
    pub outbox: Outbox,
    pub messenger: Messenger,
    pub documents: Arc<Mutex<Documents>>,
    pub edits: Receiver<()>,
}

impl Job {
    fn asks_for_silence(&self) -> bool {
        let Some(Entry::Command(Text { text, .. }) | Entry::Paste { text: Text { text, .. }, .. }) = &self.entry else {
            return false;
        };
        Line::of(text)
            .is_some_and(|line| matches!(line.word, "stop" | "panic" | "quit" | "exit") && line.argument.is_empty())
    }
}

impl Instrument {
    pub fn start(options: Repl, links: ServerLinks) -> Result<Instrument> {
        let session = HostedSession::new(Box::new(links.messenger.clone()), None);
        let (interrupt, thinking_since) = (Box::new(session.interrupter()), Box::new(session.stopwatch()));
        let ((jobs, queue), backlog) = (crossbeam_channel::unbounded(), Arc::default());
        let performer = SessionThread { session, backlog: Arc::clone(&backlog), links };
        let thread = system::spawn("instrument", move || performer.run(options, &queue))?;
        Ok(Instrument { jobs: Some(jobs), backlog, interrupt, thinking_since, thread })
    }

    /// Gives it back if the session is over.
    pub fn enter(&self, job: Job) -> Option<Job> {
        let mut backlog = lock(&self.backlog);
        let Some(jobs) = self.jobs.as_ref().filter(|_| !backlog.has_quit) else { return Some(job) };
        backlog.waiting.push_back(job.asks_for_silence());
        jobs.send(job).err().map(|refused| refused.0)
    }

    pub fn cancel(&self, id: &RequestId) {
        let backlog = lock(&self.backlog);
        if backlog.in_hand.as_ref().is_some_and(|(own, _)| own == id) {
            (self.interrupt)();
        }
    }

    /// Interrupts an entry that is in the way, and tells whether to look again soon.
    pub fn supervise(&self) -> bool {
        let backlog = lock(&self.backlog);
        let wants_silence = self.jobs.is_none() || backlog.waiting.contains(&true);
        if let Some((_, since)) = backlog.in_hand {
            let is_runaway = (self.thinking_since)().is_some_and(|since| since.elapsed() > RUNAWAY);
            if wants_silence && since.elapsed() > IN_THE_WAY || is_runaway && !backlog.waiting.is_empty() {
                (self.interrupt)();
            }
        }
        !backlog.waiting.is_empty()
    }

    /// Lets the entries that have come be answered, and then releases the notes. Tells whether that was in time.
    pub fn close(mut self) -> bool {
        self.jobs = None;
        let patience = Instant::now() + Duration::from_secs(3);
        while !self.thread.is_finished() && Instant::now() < patience {
            self.supervise();
            std::thread::sleep(Duration::from_millis(2));
        }
        self.thread.is_finished()
    }
}

struct SessionThread {
    session: HostedSession,
    backlog: Arc<Mutex<Backlog>>,
    links: ServerLinks,
}

impl SessionThread {
    fn run(mut self, options: Repl, queue: &Receiver<Job>) {
        self.links.messenger.begin_answer();
        self.open(options);
        let (view_state, ServerLinks { outbox, documents, edits, .. }) = (self.session.admit(), self.links.clone());
        let lights = system::spawn("sounding", move || sounding::run(view_state, &documents, &edits, &outbox));
        while let Some(job) = self.session.await_input(queue) {
            let mut backlog = lock(&self.backlog);
            backlog.waiting.pop_front();
            backlog.in_hand = Some((job.id.clone(), Instant::now()));
            drop(backlog);
            self.perform(job);
            if self.session.has_quit() && queue.is_empty() {
                break;
            }
        }
        self.session.close(None);
        lights.map(JoinHandle::join).ok();
    }

    fn perform(&mut self, Job { id, origin, entry, awaits_phrase, run }: Job) {
        let ServerLinks { messenger, documents, outbox, .. } = &self.links;
        messenger.begin_answer();
        if let Some((number, uri)) = run {
            self.session.work_beside(folder_of(&uri));
            crate::front::document::page::path_of(&uri).iter().for_each(|path| self.session.add_samples_beside(path));
            lock(documents).note_run(number, &uri, &origin, self.session.core().sources());
        }
        match entry.filter(|_| !self.session.has_quit()) {
            Some(entry) if awaits_phrase => self.session.submit_on_the_phrase(&origin, entry.text()),
            Some(entry) => _ = self.session.submit(&origin, entry),
            None => {}
        }
        if let Err(interrupted) = self.session.await_moment() {
            self.session.say(&interrupted);
        }
        // Under the lock, so that an interruption meant for this entry cannot hit the next.
        let mut backlog = lock(&self.backlog);
        (backlog.in_hand, backlog.has_quit) = (None, self.session.has_quit());
        self.session.core().cancel().set(false);
        drop(backlog);
        outbox.respond(id, Ok(messenger.end_answer().into()));
    }

    /// What cannot be opened is reported, and the set goes on without it: `:port` can still mend that.
    fn open(&mut self, options: Repl) {
        let session = &mut self.session;
        let messenger = &self.links.messenger;
        let folders = || options.defaults.sample_folders(options.script.as_deref());
        session.core().library().add_all(folders().into_iter().flatten().filter(|_| options.resume));
        let resumed = options.resume
            && session.resume(options.journal.as_deref()).inspect_err(|error| session.say(error)).is_ok();
        session.set_defaults(options.defaults.seed, options.defaults.bpm);
        let folders = folders().inspect_err(|error| session.say(error));
        folders.into_iter().flatten().for_each(|folder| session.add_samples(folder));
        let sounds =
            options.outputs.samples.load(|warning| session.say(warning)).inspect_err(|error| session.say(error));
        match session.plug_in(options.wiring(), sounds.unwrap_or_else(|_| crate::host::sounds::built_in()), true) {
            Ok(lines) => messenger.tell(MessageType::Info, &printable(&lines.join("; "))),
            Err(error) => session.say(&error),
        }
        if !resumed {
            session.start_journal(options.journal.as_deref());
        }
        match (options.program(), options.script.as_deref()) {
            (Some(program), _) => session.open_at_start(program, false),
            (None, Some(script)) => match read_file(script) {
                Ok(text) => session.run_text(&script.display().to_string(), Ok(text)),
                Err(error) => session.say(&cannot_read(script, &error)),
            },
            (None, None) => {}
        }
        for path in &options.watch {
            session.open_at_start(path, true);
        }
    }
}
