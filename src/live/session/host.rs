//! What a session is given: the time, files and devices. It fetches none of them itself.

use std::ops::DerefMut;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Sources;
use crate::live::stage::{Stage, StagedVersion};
use crate::music::{Port, Position, RemoteOrder, Time};
use crate::sequence::score::{DrumClash, Recording, Score};
use crate::sound::SampleFolder;

pub(super) fn no_access() -> Diagnostic {
    Diagnostic::error("this session has no access to files or ports")
}

pub trait Host: Send {
    fn clock(&self) -> &dyn Clock;

    /// `None` where the session must touch no file.
    fn files(&mut self) -> Option<&mut dyn Files> {
        None
    }

    /// `None` where it must touch no port.
    fn devices(&mut self) -> Option<&mut dyn Devices> {
        None
    }

    fn sample_folder(&self, _name: &str) -> Result<Box<dyn SampleFolder>> {
        Err(no_access())
    }

    /// The folder called `samples` that is beside a file, if there is one.
    fn samples_beside(&self, _: &Path) -> Option<Box<dyn SampleFolder>> {
        None
    }

    /// The error is a warning.
    fn write_journal(&mut self, lines: &str) -> Result<()>;

    fn journal_path(&self) -> Option<&Path> {
        None
    }

    /// Opens or closes the live view, or with `None` does whichever is a change. Tells whether there is one to open.
    fn set_view(&mut self, _on: Option<bool>, _: &Sources) -> Result<bool> {
        Ok(false)
    }

    /// These are all the texts so far. The music may now point into any of them.
    fn show_texts(&mut self, _: &Sources) {}

    /// An evaluation starts, or is over.
    fn note_thinking(&self, _is_thinking: bool) {}
}

/// Why the stage is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// To see it as it was left.
    Glance,
    /// To see it, or change it, at the present moment.
    Present,
    /// The same for an entry, which ends a rest.
    Entry,
}

/// The music waits while this is held.
pub type HeldStage<'a> = Box<dyn DerefMut<Target = Stage> + 'a>;

/// What happens between entries.
pub enum Notice {
    Say(Diagnostic),
    /// A wait is over, a cue is due, the music has ended, or there are lines for the journal.
    Wake,
    FileChanged,
    Order(RemoteOrder),
    Interrupt,
}

/// What holds the stage, and moves it. The defaults are those of a clock that moves only in a wait.
pub trait Clock {
    fn stage(&self, purpose: Purpose) -> HeldStage<'_>;

    /// Lets so much time pass, or less if a cue is due before, or else only sets the time that [`Clock::is_waiting`] looks for.
    fn wait(&self, length: Time) -> Result<()>;

    /// The next notice, if there is one already.
    fn notice(&self) -> Option<Notice>;

    fn await_notice(&self) -> Option<Notice> {
        self.notice()
    }

    fn is_real_time(&self) -> bool {
        false
    }

    /// On the wall clock, from any moment.
    fn elapsed(&self) -> Duration {
        Duration::ZERO
    }

    fn is_waiting(&self) -> bool {
        false
    }

    /// For a clock that runs by itself: the same as a wait, up to a place in the music.
    fn wait_until(&self, _: Time) {}

    fn abandon_wait(&self) {}

    /// During a wait nothing new can come, so the music may be worked out far ahead.
    fn allow_running_ahead(&self, _allowed: bool) {}

    /// Sees to it that a version's passes are ready in time.
    fn start_passes(&self, _: &Arc<StagedVersion>) -> Result<()> {
        Ok(())
    }
}

pub trait Files {
    /// The file that a musician means by a name.
    fn locate(&self, name: &str) -> PathBuf;

    /// The same, for one that is to be read. An editor's may also be beside its document.
    fn find(&self, name: &str) -> PathBuf {
        self.locate(name)
    }

    fn read_program(&self, path: &Path) -> Result<String>;

    fn read_midi(&self, path: &Path) -> Result<Vec<u8>>;

    /// Each save gives a [`Notice::FileChanged`].
    fn watch(&self, path: &Path) -> Result<Box<dyn FileWatch>>;

    /// In the format that the name asks for. A take has the kits that came in during it.
    fn write_music(&self, path: &Path, music: &Recording, title: &str, is_take: bool, cancel: &Cancel) -> Result<()>;

    fn write_program(&self, path: &Path, text: &str, forced: bool) -> Result<()>;
}

/// Dropping it ends the watch.
pub trait FileWatch: Send {
    /// The file's text; `None` while it is missing.
    fn read(&self) -> Result<Option<String>>;
}

/// What `:port` and `:in` do.
#[derive(Clone, Copy)]
pub enum Rewiring {
    ReplaceOutputs,
    AddOutput,
    ReplaceInputs,
    AddInput,
}

/// The kit that `:kit` has loaded.
pub struct KitChange {
    pub drums: Vec<String>,
    pub start: Position,
    pub warning: Option<Diagnostic>,
}

/// What kinds of output are open.
#[derive(Clone, Copy, Default)]
pub struct Listeners {
    pub has_synth: bool,
    pub has_port: bool,
}

impl Listeners {
    /// With no output, the music is most likely for a MIDI file.
    pub fn minds(self, clash: &DrumClash) -> bool {
        self.has_port || !self.has_synth && clash.is_stated
    }

    pub fn note_on_shaping(self, scores: &[&Score]) -> Option<Diagnostic> {
        (!self.has_synth && scores.iter().any(|score| score.is_shaped)).then(|| {
            Diagnostic::news(
                "sound settings shape only the built-in synth, which is not open; a port gets the plain notes",
            )
            .hint("`--port synth` or `:port +synth` opens it, and a WAV file has them too")
        })
    }
}

/// A warning if some part is aimed at a port after the `last`.
pub fn missing_port(scores: &[&Score], last: Port) -> Option<Diagnostic> {
    let mut ports = scores.iter().flat_map(|score| &score.lanes).map(|lane| lane.channel_request.port);
    let missing = ports.find(|&port| port > last)?.number()?;
    Some(Diagnostic::warning(format!("there is no port {missing}, so the parts with `port={missing}` are not heard")))
}

pub trait Devices {
    fn is_offline(&self) -> bool;

    fn has_input(&self) -> bool;

    /// A line on the Link session, while there is one.
    fn link(&self) -> Option<String>;

    fn set_link(&mut self, on: bool) -> Result<()>;

    fn listeners(&self) -> Listeners;

    /// Every port that there is.
    fn listing(&self) -> String;

    /// The open ones, for `:status`.
    fn describe(&self) -> Vec<String>;

    fn rewire(&mut self, rewiring: Rewiring, spec: &str) -> Result<()>;

    fn set_latency(&mut self, port: Port, milliseconds: i32) -> Result<()>;

    /// Gives the bar line at which MIDI clock starts, if it was off.
    fn send_clock(&mut self, on: bool) -> Result<Option<Position>>;

    /// Ends the notes that hang on a synth through no doing of ours.
    fn panic(&self);

    /// With no folder, back to the synth's own drums.
    fn change_kit(&mut self, folder: Option<&str>) -> Result<KitChange>;

    /// Loads the sounds that these scores start with.
    fn prepare(&self, scores: &[&Score]);

    /// A warning if some part is aimed at a port that is not open.
    fn check_ports(&self, scores: &[&Score]) -> Option<Diagnostic>;
}
