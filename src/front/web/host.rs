//! The page as a session's host.

use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use serde_json::json;

use super::backstage::Backstage;
use super::bridge;
use super::deck::Deck;
use super::downloads::{self, AwaitedWav};
use super::dropped::DroppedFiles;
use crate::base::breath::breathe;
use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::locks::lock;
use crate::base::source::Sources;
use crate::live::session::{
    Clock, Console, Devices, FileWatch, Files, HeldStage, Host, KitChange, Listeners, Notice, Purpose, Rewiring,
    missing_port,
};
use crate::live::stage::{Stage, StagedVersion};
use crate::live::survey::Neighbours;
use crate::music::{Port, Position, Time};
use crate::sequence::score::{Recording, Score, Wire};
use crate::sound::SampleFolder;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum HostMode {
    /// Time passes only in a wait, and nothing is heard or journalled.
    Offline,
    /// The same, for a copy that only finds out which instruments will be needed.
    Scouting,
    Live,
}

pub struct PageHost {
    pub mode: HostMode,
    pub backstage: Arc<Backstage>,
    pub files: DroppedFiles,
    pub renderings: Mutex<Vec<AwaitedWav>>,
    /// The end of a wait in the middle of an entry.
    waits_until: Cell<Time>,
}

pub struct PageConsole {
    pub is_silent: bool,
}

impl Console for PageConsole {
    fn answer(&mut self, text: &str) {
        if !self.is_silent {
            bridge::answer(text);
        }
    }

    fn complain(&mut self, text: &str) {
        self.report(&Diagnostic::news(text), &Sources::default());
    }

    fn report(&mut self, diagnostic: &Diagnostic, sources: &Sources) {
        if !self.is_silent {
            bridge::report(diagnostic, sources);
        }
    }
}

fn needs_terminal(what: &str) -> Diagnostic {
    Diagnostic::error(format!("{what} needs Octave in a terminal"))
}

impl PageHost {
    pub fn new(mode: HostMode, backstage: Arc<Backstage>, files: DroppedFiles) -> PageHost {
        PageHost { mode, backstage, files, renderings: Mutex::default(), waits_until: Cell::default() }
    }

    pub fn deck(&self) -> MutexGuard<'_, Deck> {
        lock(&self.backstage.deck)
    }
}

impl Host for PageHost {
    fn clock(&self) -> &dyn Clock {
        self
    }

    fn files(&mut self) -> Option<&mut dyn Files> {
        Some(self)
    }

    fn devices(&mut self) -> Option<&mut dyn Devices> {
        (self.mode != HostMode::Offline).then_some(self)
    }

    fn sample_folder(&self, name: &str) -> Result<Box<dyn SampleFolder>> {
        self.files.sample_folder(name)
    }

    fn write_journal(&mut self, lines: &str) -> Result<()> {
        if self.mode == HostMode::Live && !lines.is_empty() {
            bridge::emit(&json!({"kind": "journal", "text": lines, "isNew": false}), &[]);
        }
        Ok(())
    }

    /// The page is its own view.
    fn set_view(&mut self, _: Option<bool>, _: &Sources) -> Result<bool> {
        Ok(true)
    }

    fn show_texts(&mut self, sources: &Sources) {
        let own = &mut self.deck().announcer.sources;
        sources.all()[own.all().len()..].iter().for_each(|text| own.follow(Arc::clone(text)));
    }
}

struct HeldDeck<'a>(MutexGuard<'a, Deck>);

impl Deref for HeldDeck<'_> {
    type Target = Stage;

    fn deref(&self) -> &Stage {
        &self.0.stage
    }
}

impl DerefMut for HeldDeck<'_> {
    fn deref_mut(&mut self) -> &mut Stage {
        &mut self.0.stage
    }
}

impl Clock for PageHost {
    fn stage(&self, purpose: Purpose) -> HeldStage<'_> {
        let mut deck = self.deck();
        if purpose == Purpose::Entry {
            deck.begin_entry();
        }
        Box::new(HeldDeck(deck))
    }

    fn wait(&self, length: Time) -> Result<()> {
        let mut stage = self.stage(Purpose::Entry);
        let until = (stage.transport.now() + length).within_limit()?;
        match self.mode {
            HostMode::Offline => return stage.wait_virtually(until, |_| {}),
            HostMode::Scouting => return Err(Diagnostic::interrupted()),
            HostMode::Live => drop(stage),
        }
        self.waits_until.set(until);
        self.deck().hold = until;
        Ok(())
    }

    fn notice(&self) -> Option<Notice> {
        self.deck().stage.next_warning().map(Notice::Say)
    }

    /// A worker cannot sleep in the middle of a call.
    fn await_notice(&self) -> Option<Notice> {
        breathe();
        self.notice().or(Some(Notice::Wake))
    }

    fn is_real_time(&self) -> bool {
        self.mode == HostMode::Live
    }

    fn elapsed(&self) -> Duration {
        Duration::from_secs_f64(bridge::wall_time())
    }

    fn is_waiting(&self) -> bool {
        self.waits_until.get() > self.deck().stage.transport.now()
    }

    fn abandon_wait(&self) {
        self.waits_until.set(Time::ZERO);
    }

    fn start_passes(&self, version: &Arc<StagedVersion>) -> Result<()> {
        if self.mode == HostMode::Live {
            self.backstage.passes.admit(version);
        }
        Ok(())
    }
}

impl Files for PageHost {
    fn locate(&self, name: &str) -> PathBuf {
        name.into()
    }

    fn read_program(&self, path: &Path) -> Result<String> {
        self.files.text(path)
    }

    fn read_midi(&self, path: &Path) -> Result<Vec<u8>> {
        self.files.bytes(path)
    }

    fn watch(&self, _: &Path) -> Result<Box<dyn FileWatch>> {
        Err(needs_terminal("watching a file"))
    }

    fn write_music(&self, path: &Path, music: &Recording, title: &str, is_take: bool, _: &Cancel) -> Result<()> {
        if self.mode != HostMode::Scouting {
            lock(&self.renderings).extend(downloads::offer_music(path, music, title, is_take)?);
        }
        Ok(())
    }

    fn write_program(&self, path: &Path, text: &str, _: bool) -> Result<()> {
        if self.mode != HostMode::Scouting {
            downloads::offer(path, text.as_bytes());
        }
        Ok(())
    }
}

impl Devices for PageHost {
    fn is_offline(&self) -> bool {
        false
    }

    fn has_input(&self) -> bool {
        false
    }

    fn link(&self) -> Option<String> {
        None
    }

    fn set_link(&mut self, on: bool) -> Result<()> {
        if on { Err(needs_terminal("Link")) } else { Ok(()) }
    }

    fn listeners(&self) -> Listeners {
        Listeners { has_synth: true, has_port: self.deck().announcer.has_midi }
    }

    fn listing(&self) -> String {
        "the ports are under MIDI, at the top of the page".into()
    }

    fn describe(&self) -> Vec<String> {
        vec![format!(
            "port 1: the built-in synth{}",
            if self.listeners().has_port { ", and a MIDI output" } else { "" }
        )]
    }

    fn rewire(&mut self, _: Rewiring, _: &str) -> Result<()> {
        Err(Diagnostic::error(self.listing()).hint("several ports, OSC and `:record` need Octave in a terminal"))
    }

    fn set_latency(&mut self, _: Port, _: i32) -> Result<()> {
        Err(needs_terminal("a port's latency"))
    }

    fn send_clock(&mut self, on: bool) -> Result<Option<Position>> {
        if on { Err(needs_terminal("MIDI clock")) } else { Ok(None) }
    }

    fn panic(&self) {
        let mut deck = self.deck();
        let due = deck.present();
        Wire::panic().for_each(|wire| deck.announcer.wire(due, wire));
    }

    fn change_kit(&mut self, _: Option<&str>) -> Result<KitChange> {
        Err(needs_terminal("a kit").hint("sound files that are dropped on the page are samples"))
    }

    fn prepare(&self, scores: &[&Score]) {
        scores.iter().for_each(|score| self.backstage.supply.load_for(score));
    }

    fn check_ports(&self, scores: &[&Score]) -> Option<Diagnostic> {
        missing_port(scores, Port::FIRST).map(|warning| warning.hint("the page has one port"))
    }
}
