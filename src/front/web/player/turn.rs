//! What the player does after each call: the jobs whose time has come, and what has waited for instruments.

use std::sync::Arc;

use serde_json::json;

use super::PagePlayer;
use crate::base::diagnostic::Diagnostic;
use crate::base::locks::lock;
use crate::front::web::backstage::Backstage;
use crate::front::web::bridge::{self, emit};
use crate::front::web::checking::hint_for;
use crate::front::web::host::{HostMode, PageConsole, PageHost};
use crate::front::web::jobs::{JobState, PageJob, answer_of_the_page, wait_of};
use crate::live::session::{Clock, Entry, Host, Purpose, Session};
use crate::music::Time;

/// In seconds: looking ahead for instruments is given up after so long.
const SCOUTING: f64 = 0.28;
/// While music plays, the journal is told this often how far it has come, in case the page is closed.
const JOURNAL_STEP: Time = Time::beats(16);

impl PagePlayer {
    pub(super) fn turn(&mut self) {
        self.session.host.backstage.keep_going();
        while let Some(index) = self.next_job() {
            let mut job = self.jobs.remove(index);
            if self.work_on(&mut job) {
                self.jobs.insert(index, job);
            }
            let waits = self
                .jobs
                .iter()
                .filter_map(|job| if let JobState::Waiting(until) = job.state { Some(until) } else { None });
            self.session.host.deck().hold = waits.min().unwrap_or(Time::NEVER);
            self.session.host.backstage.keep_going();
        }
        let now = self.now();
        if now >= self.journalled_until + JOURNAL_STEP && !self.session.host.deck().is_standing() {
            self.journalled_until = now;
            self.session.host.deck().stage.log("");
        }
        self.watched(Session::read_notices);
        self.render();
        self.show_controls();
    }

    /// A script whose wait is over, or else the first of the others once its instruments have come.
    fn next_job(&self) -> Option<usize> {
        let now = self.now();
        let is_due = |job: &PageJob| matches!(job.state, JobState::Waiting(until) if until <= now);
        let first = self.jobs.iter().position(|job| !matches!(job.state, JobState::Waiting(_)));
        let can_go_on = |&index: &usize| self.jobs[index].state != JobState::Fetching || !self.supply.is_fetching();
        self.jobs.iter().position(is_due).or(first.filter(can_go_on))
    }

    /// Tells whether there is more of it.
    fn work_on(&mut self, job: &mut PageJob) -> bool {
        if job.state == JobState::New {
            job.state = if self.scout(job) { JobState::Fetching } else { JobState::Running };
            return true;
        }
        // From silence, all its entries up to a wait start together.
        if self.session.host.deck().is_standing() {
            self.session.host.deck().hold = Time::ZERO;
        }
        while let Some(entry) = job.entries.pop_front() {
            if let Some(length) = wait_of(&entry) {
                let now = self.session.host.stage(Purpose::Entry).transport.now();
                job.state = JobState::Waiting(if let JobState::Waiting(due) = job.state { due } else { now } + length);
                return true;
            } else if self.submit(job, entry) {
                break;
            }
        }
        false
    }

    /// Tells whether it was interrupted.
    fn submit(&mut self, job: &PageJob, entry: Entry) -> bool {
        if let Some(answer) = answer_of_the_page(&entry, self.files.has_sounds()) {
            bridge::answer(&answer);
            return false;
        }
        let (files, text) = (self.files.clone(), entry.text().text.clone());
        self.watched(|session| {
            if session.submit(&job.origin, entry) {
                job.typed.iter().for_each(|line| session.follow_tutorial(line));
            } else if let Some(hint) = job.whole.as_ref().and_then(|whole| hint_for(&files, &text, whole)) {
                session.say(&hint);
            }
            session.await_moment().unwrap_or_else(|interrupted| session.say(&interrupted));
            if let Some(line) = session.take_suggestion() {
                emit(&json!({"kind": "suggestion", "line": line}), &[]);
            }
            if session.stay() {
                session.say(&Diagnostic::news("to leave, close the page; your text and the journal are kept"));
            }
        })
    }

    /// Makes its entries on a copy of the session, so that their instruments are there when they are heard. Tells whether
    /// any has been sent for.
    fn scout(&mut self, job: &PageJob) -> bool {
        let (host, missed_before) = (&self.session.host, self.supply.missed_count());
        let copy = host.clock().stage(Purpose::Glance).copy();
        let backstage = Backstage::new(copy, host.backstage.cancel.clone(), &self.supply);
        let host = PageHost::new(HostMode::Scouting, backstage, self.files.clone());
        let scout: &mut Session = &mut self.session().trial_on(host, Box::new(PageConsole { is_silent: true }));
        self.session.host.backstage.watch(SCOUTING, || {
            for entry in job.entries.iter().filter(|entry| wait_of(entry).is_none() && entry.may_sound()) {
                if scout.core().cancel().check().is_ok() {
                    scout.submit(&job.origin, entry.clone());
                    scout.make_all_cues();
                }
            }
        });
        self.supply.missed_count() > missed_before
    }

    fn render(&mut self) {
        let waited = if self.supply.is_fetching() { Vec::new() } else { std::mem::take(&mut self.renderings) };
        let new = std::mem::take(&mut *lock(&self.session.host.renderings));
        for (rendering, may_wait) in
            waited.into_iter().map(|own| (own, false)).chain(new.into_iter().map(|own| (own, true)))
        {
            let (supply, mut unfinished) = (Arc::clone(&self.supply), None);
            self.watched(|session| match rendering.finish(&supply, session.core().cancel(), may_wait) {
                Ok(left) => unfinished = left,
                Err(error) => session.say(&error),
            });
            self.renderings.extend(unfinished);
        }
    }

    /// What the page's switches show, which is as it has been asked for and need not be heard yet.
    fn show_controls(&mut self) {
        let (has_job, is_loading) =
            (!self.jobs.is_empty(), self.jobs.iter().any(|job| job.state == JobState::Fetching));
        let core = self.session().core();
        let ([muted, solo], [can_undo, can_redo]) = (core.muted_and_soloed(), core.can_undo_and_redo());
        let controls = json!({
            "kind": "controls", "muted": muted, "solo": solo, "scenes": core.scene_names(), "canUndo": can_undo,
            "canRedo": can_redo, "hasJob": has_job, "isLoading": is_loading,
        });
        if controls != self.controls {
            emit(&controls, &[]);
            self.controls = controls;
        }
    }
}
