//! Driving a session on this machine: plugging it in, waiting for input, and ending.

use std::ops::{Deref, DerefMut};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use crossbeam_channel::{Receiver, select};

use super::{Display, JournalFile, Rig, StageClock, Studio, ViewState, Wiring};
use crate::base::cancel::Cancel;
use crate::base::diagnostic::Result;
use crate::base::locks::lock;
use crate::live::session::{Console, Notice, Session};
use crate::sound::Sounds;

pub struct HostedSession(Session<Rig>);

impl Deref for HostedSession {
    type Target = Session;

    fn deref(&self) -> &Session {
        &self.0
    }
}

impl DerefMut for HostedSession {
    fn deref_mut(&mut self) -> &mut Session {
        &mut self.0
    }
}

impl HostedSession {
    /// On the virtual clock, with no files, ports or journal yet.
    pub fn new(console: Box<dyn Console>, display: Option<Box<dyn Display>>) -> HostedSession {
        let cancel = Cancel::default();
        let rig = Rig {
            clock: StageClock::new(cancel.clone()),
            studio: None,
            journal: JournalFile::Off,
            display,
            texts_shown: None,
            thinking_since: Arc::default(),
        };
        HostedSession(Session::new(rig, cancel, console))
    }

    pub(super) fn rig(&mut self) -> &mut Rig {
        &mut self.0.host
    }

    fn clock(&self) -> &StageClock {
        &self.0.host.clock
    }

    /// Gives the session its files and ports, and gives the lines that say what has been opened and what else there is.
    pub fn plug_in(&mut self, wiring: Wiring, mut sounds: Sounds, at_prompt: bool) -> Result<Vec<String>> {
        sounds.library = Arc::clone(self.core().library());
        let rig = self.rig();
        let studio = rig.studio.insert(Studio::new(Arc::clone(&rig.clock), wiring, sounds));
        let opened = studio.start(at_prompt)?;
        let others = at_prompt.then(|| studio.other_ports()).flatten();
        self.note_ways_in();
        self.prepare_sounds();
        Ok([opened].into_iter().chain(others).collect())
    }

    /// A file that the working folder lacks is looked for in this one.
    pub fn work_beside(&mut self, folder: Option<PathBuf>) {
        if let Some(studio) = &mut self.rig().studio {
            studio.document_folder = folder;
        }
    }

    /// For a front end that shows the music as it plays.
    pub fn admit(&mut self) -> ViewState {
        let sources = self.core().sources().clone();
        self.rig().admit(&sources)
    }

    /// What Ctrl-C calls, on any thread: it ends the evaluation or the wait, or else asks for silence.
    pub fn interrupter(&self) -> impl Fn() + Send + 'static {
        let (cancel, notices) = (self.core().cancel().clone(), self.clock().notices.clone());
        move || {
            cancel.set(true);
            notices.send(Notice::Interrupt).ok();
        }
    }

    /// Tells, on any thread, since when the present evaluation has been going on.
    pub fn stopwatch(&self) -> impl Fn() -> Option<Instant> + Send + 'static {
        let since = Arc::clone(&self.0.host.thinking_since);
        move || *lock(&since)
    }

    /// Lets time pass until there is input; `None` once there will be no more.
    pub fn await_input<T>(&mut self, input: &Receiver<T>) -> Option<T> {
        let clock = Arc::clone(&self.rig().clock);
        await_input(self, &clock, input)
    }

    /// The end of input: the queue plays out, and the loops stop at the end of their pass.
    pub fn play_out(&mut self) {
        self.see_cues_out();
        if self.clock().is_live() && !self.has_quit() && self.await_moment().is_ok() {
            self.clock().finish();
            while self.clock().finished_at().is_none() {
                self.await_notice();
            }
        }
        let due = self.clock().finished_at().unwrap_or_else(|| self.clock().present());
        self.close(Some(due));
    }

    fn see_cues_out(&mut self) {
        if self.has_quit() || !self.has_cues() {
            return;
        } else if !self.clock().is_live() {
            return self.wait_for_cues().unwrap_or_else(|error| self.say(&error));
        } else if self.await_moment().is_ok() {
            self.clock().input_exhausted();
        }
        while self.has_cues() && self.clock().finished_at().is_none() && self.core().cancel().check().is_ok() {
            self.await_notice();
        }
    }

    /// Releases the notes: at `due`, or else at once.
    pub fn close(&mut self, due: Option<Instant>) {
        self.stop_watching();
        let due = if self.clock().end_levels() { due.or(Some(self.clock().present())) } else { due };
        let rig = self.rig();
        rig.show(None).ok();
        rig.clock.close(due);
        if let Some(studio) = &mut rig.studio {
            studio.close();
        }
        self.read_notices();
    }
}

pub(super) fn await_input<T>(session: &mut Session, clock: &StageClock, input: &Receiver<T>) -> Option<T> {
    clock.input_exhausted();
    let input = loop {
        select! {
            recv(input) -> input => break input.ok(),
            recv(clock.inbox) -> notice => match notice {
                // One that is no longer set has already ended an evaluation.
                Ok(Notice::Interrupt) if session.core().cancel().check().is_err() => {
                    session.core().cancel().set(false);
                    session.silence();
                }
                Ok(notice) => session.attend(notice),
                Err(_) => {}
            },
        }
    };
    clock.input_ready();
    input
}
