//! The session that the page plays. Each call does what can be done at once, and the audio clock's ticks do the rest.

mod turn;

use std::sync::Arc;

use gen_lsp_types as lsp;
use serde_json::{Value, json};

use super::backstage::Backstage;
use super::bridge::{self, emit};
use super::calls::PlayerCall;
use super::checking::errors_in;
use super::downloads::{AwaitedWav, offer};
use super::dropped::{DroppedFiles, sample_name};
use super::host::{HostMode, PageConsole, PageHost};
use super::jobs::{JobState, PageJob, asks_for_silence};
use super::supply::SoundSupply;
use crate::base::cancel::Cancel;
use crate::base::diagnostic::Diagnostic;
use crate::base::source::{Sources, is_blank};
use crate::front::api;
use crate::front::document::page::Page;
use crate::live::import::import;
use crate::live::session::{Clock, Purpose, Session, Text};
use crate::live::stage::Stage;
use crate::live::survey::{Genre, Outline};
use crate::music::{Metre, RemoteOrder, Tempo, Time};
use crate::sequence::score::Wire;
use crate::sequence::transcribe::{Fidelity, Transcript};

/// In bytes: a larger file may take longer to read than the music has been sent ahead.
const SLOW_FILE: usize = 1 << 19;

pub struct PagePlayer {
    session: Box<Session<PageHost>>,
    supply: Arc<SoundSupply>,
    files: DroppedFiles,
    jobs: Vec<PageJob>,
    /// Those that have sent for their instruments.
    renderings: Vec<AwaitedWav>,
    /// As they were last shown.
    controls: Value,
    journalled_until: Time,
}

fn offline_session(supply: &Arc<SoundSupply>, files: &DroppedFiles) -> Box<Session<PageHost>> {
    let cancel = Cancel::default();
    let backstage = Backstage::new(Stage::new(cancel.clone()), cancel.clone(), supply);
    let host = PageHost::new(HostMode::Offline, backstage, files.clone());
    Box::new(Session::new(host, cancel, Box::new(PageConsole { is_silent: false })))
}

impl Default for PagePlayer {
    fn default() -> PagePlayer {
        let (supply, files, jobs, renderings, controls, journalled_until) = Default::default();
        PagePlayer {
            session: offline_session(&supply, &files),
            supply,
            files,
            jobs,
            renderings,
            controls,
            journalled_until,
        }
    }
}

impl PagePlayer {
    fn session(&mut self) -> &mut Session {
        &mut *self.session
    }

    fn now(&self) -> Time {
        self.session.host.deck().stage.transport.now()
    }

    /// Tells whether it was interrupted.
    fn watched(&mut self, work: impl FnOnce(&mut Session)) -> bool {
        Arc::clone(&self.session.host.backstage).watch(f64::INFINITY, || work(&mut *self.session))
    }

    pub fn take(&mut self, call: PlayerCall, bytes: Vec<u8>) {
        match call {
            PlayerCall::Piece { index } => self.supply.take_piece(index, bytes),
            PlayerCall::OpenFont { file_size, piece_size } => self.supply.open(file_size, piece_size),
            PlayerCall::Begin => self.begin(&bytes),
            PlayerCall::Tick => {}
            PlayerCall::Check { origin, name, text } => self.check(&origin, &name, &text),
            PlayerCall::Play { origin, name, text } => {
                self.clear_the_stage();
                self.jobs.push(PageJob::whole(origin, name, text));
            }
            PlayerCall::Run { origin, name, text, selection } => self.run(origin, &name, text, selection),
            PlayerCall::Enter { origin, line } => self.add(PageJob::typed(origin, &line)),
            PlayerCall::Level { name, percent } => {
                self.watched(|session| session.obey(&RemoteOrder::Level(name.into(), percent)));
            }
            PlayerCall::Knob { bytes } => _ = self.session.host.deck().stage.hear(None, Wire(bytes)),
            PlayerCall::Midi { is_open } => {
                let deck = &mut *self.session.host.deck();
                deck.announcer.has_midi = is_open;
                deck.announcer.restate(deck.present(), &deck.stage.transport);
            }
            PlayerCall::Drop { name } => self.take_file(name, bytes),
            PlayerCall::Journal => {
                self.session.host.deck().stage.run_on();
                self.session().read_notices();
                emit(&json!({"kind": "journalIsWhole"}), &[]);
            }
            PlayerCall::Offline { name, text } => self.run_offline(&name, text),
        }
        if self.session.host.mode == HostMode::Live {
            self.turn();
        }
    }

    fn begin(&mut self, journal: &[u8]) {
        self.stop();
        let old = std::mem::replace(&mut self.session, offline_session(&self.supply, &self.files));
        let whole = self
            .session()
            .replay("the journal", journal)
            .inspect_err(|error| bridge::report(error, &Sources::default()));
        if whole.is_err() {
            self.session = offline_session(&self.supply, &self.files);
        }
        let kept = String::from_utf8_lossy(&journal[..whole.unwrap_or(0)]);
        let opening = if kept.is_empty() { self.session().journal_opening() } else { kept.to_string() };
        self.session().read_notices();
        emit(&json!({"kind": "journal", "text": opening, "isNew": true}), &[]);
        self.session.host.mode = HostMode::Live;
        let library = Arc::clone(self.session().core().library());
        self.supply.use_library(&library);
        let old_deck = old.host.deck();
        let mut deck = self.session.host.deck();
        (deck.sent_until, deck.announcer.has_midi) = (old_deck.present(), old_deck.announcer.has_midi);
        drop((deck, old_deck));
        if !kept.is_empty() {
            self.session().go_on_from("the journal").unwrap_or_else(|error| self.session().say(&error));
            self.stop();
        }
        let mut held = self.session.host.deck();
        let deck = &mut *held;
        deck.stage.transport.discard_fresh();
        deck.announcer.reset_synth(deck.sent_until);
        deck.announcer.restate(deck.sent_until, &deck.stage.transport);
        drop(held);
        self.session.host.backstage.go_live();
        self.journalled_until = self.now();
        if self.files.has_sounds() {
            self.add_samples();
        }
    }

    fn add_samples(&mut self) {
        let folder = Box::new(self.files.clone());
        self.watched(|session| session.add_samples(folder));
    }

    /// Without a word.
    fn stop(&mut self) {
        self.jobs.clear();
        if self.session.host.mode == HostMode::Live && !self.session.host.deck().stage.is_at_rest() {
            self.session().submit_quietly(":stop");
            self.session.host.deck().hold = Time::NEVER;
            self.session.host.deck().feed(f64::NAN, 0.0);
        }
    }

    fn check(&mut self, origin: &str, name: &str, text: &str) {
        let (files, is_silent) = (self.files.clone(), self.session.host.deck().stage.is_at_rest());
        let (errors, sources) =
            if is_silent { Default::default() } else { errors_in(&files, origin, Genre::of(name), text) };
        if errors.is_empty() {
            return emit(&json!({"kind": "checked", "origin": origin, "name": name, "text": text}), &[]);
        }
        errors.iter().for_each(|error| bridge::report(error, &sources));
        self.session().say(&Diagnostic::news("so nothing was run, and the music goes on as it was"));
    }

    /// So that a piece sounds as it does in a new session.
    fn clear_the_stage(&mut self) {
        self.stop();
        self.session.host.deck().hold = Time::NEVER;
        self.session.host.backstage.keep_going();
        let stage = self.session.host.stage(Purpose::Glance);
        let (tempo, metre) = (stage.transport.tempo(), stage.transport.metre());
        drop(stage);
        let resets = [
            self.session().core().all_steps().map(|_| ":all off".to_owned()),
            (tempo != Tempo::DEFAULT).then(|| format!(":bpm {}", Tempo::DEFAULT)),
            (metre != Metre::default()).then(|| format!(":set metre {}", Metre::default())),
        ];
        resets.iter().flatten().for_each(|line| self.session().submit_quietly(line));
    }

    /// A plain `:stop` also ends the scripts, and waits for nothing.
    fn add(&mut self, mut job: PageJob) {
        if job.entries.front().is_some_and(asks_for_silence) {
            self.jobs.clear();
            job.state = JobState::Running;
        }
        self.jobs.push(job);
    }

    fn run(&mut self, origin: String, name: &str, text: String, selection: lsp::Range) {
        let Ok(page) = Page::new(text) else { return };
        let bytes = Outline::of(&page.source, Genre::of(name)).to_enter(&page.source, page.offsets(selection));
        let text = Text { text: page.text()[bytes.clone()].to_owned(), line: page.line_of(bytes.start) + 1 };
        if text.text.chars().all(is_blank) {
            return bridge::answer("there is nothing to run here");
        }
        emit(&json!({"kind": "ran", "origin": origin, "range": page.range_of(bytes)}), &[]);
        self.add(PageJob {
            whole: Some((Genre::of(name), page.text().to_owned())),
            ..PageJob::paragraph(origin, text)
        });
    }

    fn take_file(&mut self, name: String, bytes: Vec<u8>) {
        if bytes.len() > SLOW_FILE {
            self.session.host.backstage.brace();
        }
        self.files.add(name.clone(), bytes.clone());
        if let Some(sample) = sample_name(&name) {
            self.add_samples();
            if self.supply.sounds().try_sample(&sample) {
                bridge::answer(&format!("{name} is a sample now: sound(\"{sample}\")"));
            }
        } else if Genre::of(&name) == Genre::Script && !name.to_lowercase().ends_with(".session") {
            self.watched(|session| match import(name.as_ref(), &bytes, Fidelity::Tidy(None), None) {
                Ok((Transcript { text, report, warning, .. }, notes)) => {
                    emit(&json!({"kind": "imported", "name": name, "text": text}), &[]);
                    warning.iter().for_each(|warning| session.say(warning));
                    bridge::answer(&format!("imported {notes} from {name}; Play plays them\n{}", report.join("\n")));
                }
                Err(error) => session.say(&error),
            });
        }
    }

    fn run_offline(&self, name: &str, text: String) {
        let is_accepted = if Genre::of(name) == Genre::Program {
            let built = api::compile(name, text, &api::Options::default()).and_then(|piece| piece.midi());
            built.map(|bytes| offer("out.mid".as_ref(), &bytes)).is_ok()
        } else {
            let session: &mut Session = &mut *offline_session(&self.supply, &self.files);
            session.run_text(name, Ok(text));
            session.wait_for_cues().is_ok() && !session.take_failure()
        };
        emit(&json!({"kind": "offlineIsOver", "isAccepted": is_accepted}), &[]);
    }
}
