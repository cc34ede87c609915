//! A session on a real machine. This is its [`Host`]: the wall clock, the ports, the disk and the journal's file.

mod clock;
mod clock_in;
mod clock_out;
mod disk;
mod feeder;
mod hosted;
mod inputs;
mod journal;
mod layout_thread;
mod linking;
mod listening;
mod osc_news;
mod outlets;
mod pass_thread;
mod preloader;
mod script;
mod shared_beat;
mod studio;
mod view_feed;

use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Instant;

pub use clock::StageClock;
pub use disk::DocumentFolder;
pub use hosted::HostedSession;
use journal::JournalFile;
pub use script::read_in_background;
pub use studio::{Studio, Wiring, port_listing};
pub use view_feed::{Playhead, ViewState};

use crate::base::diagnostic::Result;
use crate::base::locks::lock;
use crate::base::source::Sources;
use crate::host::sound_files::DiskFolder;
use crate::host::system;
use crate::live::session::{Clock, Devices, Files, Host};
use crate::live::survey::Neighbours;
use crate::sound::SampleFolder;

/// Where the live view is drawn.
pub trait Display: Send {
    fn can_show(&self) -> bool;

    /// Opens the view, or with `None` closes it.
    fn show(&mut self, view_state: Option<ViewState>) -> Result<()>;
}

pub struct Rig {
    clock: Arc<StageClock>,
    /// `None` until the session is plugged in, so that replaying a journal writes no file and opens no port.
    studio: Option<Studio>,
    journal: JournalFile,
    display: Option<Box<dyn Display>>,
    /// While there is a view: how many texts it has been sent.
    texts_shown: Option<usize>,
    thinking_since: Arc<Mutex<Option<Instant>>>,
}

impl Rig {
    fn admit(&mut self, sources: &Sources) -> ViewState {
        self.texts_shown = Some(sources.all().len());
        self.clock.admit(sources.all())
    }

    fn show(&mut self, view_state: Option<ViewState>) -> Result<()> {
        self.display.as_mut().map_or(Ok(()), |display| display.show(view_state))
    }
}

impl Host for Rig {
    fn clock(&self) -> &dyn Clock {
        &*self.clock
    }

    fn files(&mut self) -> Option<&mut dyn Files> {
        self.studio.as_mut().map(|studio| studio as _)
    }

    fn devices(&mut self) -> Option<&mut dyn Devices> {
        self.studio.as_mut().map(|studio| studio as _)
    }

    fn sample_folder(&self, name: &str) -> Result<Box<dyn SampleFolder>> {
        DocumentFolder(self.studio.as_ref().and_then(|studio| studio.document_folder.as_deref())).sample_folder(name)
    }

    fn samples_beside(&self, file: &Path) -> Option<Box<dyn SampleFolder>> {
        DiskFolder::beside(file)
    }

    fn write_journal(&mut self, lines: &str) -> Result<()> {
        self.journal.append(lines)
    }

    fn journal_path(&self) -> Option<&Path> {
        self.journal.path()
    }

    fn set_view(&mut self, on: Option<bool>, sources: &Sources) -> Result<bool> {
        if !self.display.as_ref().is_some_and(|display| display.can_show()) {
            return Ok(false);
        }
        let was_on = self.texts_shown.is_some();
        if !on.unwrap_or(!was_on) {
            self.texts_shown = None;
            self.show(None)?;
            self.clock.dismiss();
        } else if !was_on {
            let view_state = self.admit(sources);
            self.show(Some(view_state))?;
        }
        Ok(true)
    }

    fn show_texts(&mut self, sources: &Sources) {
        if let Some(shown) = &mut self.texts_shown {
            let texts = sources.all();
            self.clock.show_texts(&texts[std::mem::replace(shown, texts.len())..]);
        }
    }

    fn note_thinking(&self, is_thinking: bool) {
        system::fault_point();
        *lock(&self.thinking_since) = is_thinking.then(Instant::now);
    }
}

#[cfg(test)]
mod tests;
