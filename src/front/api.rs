//! The public items. Each is a promise for good, so there are few, and none shows its insides.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};

use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Style, cannot_read};
use crate::base::source::{self, Sources};
use crate::live::session::{self, Console, VirtualHost};
use crate::music::Tempo;
use crate::sequence::score::Recording;
use crate::sound::Library;

/// One or more errors. It displays as the report that the command would print, without colour.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{report}")]
pub struct Error {
    report: String,
}

fn render(diagnostics: &[Diagnostic], sources: &Sources) -> String {
    diagnostics.iter().map(|diagnostic| diagnostic.render(sources, Style::default()) + "\n").collect()
}

impl Error {
    fn of(diagnostic: Diagnostic) -> Error {
        Error { report: render(&[diagnostic], &Sources::default()) }
    }
}

/// What `--seed` and `--bpm` set.
#[derive(Debug, Clone, Default)]
pub struct Options {
    seed: i64,
    tempo: Tempo,
}

impl Options {
    #[must_use]
    pub fn seed(self, seed: i64) -> Options {
        Options { seed, ..self }
    }

    /// The tempo where the music states none. It is kept within 4 and 1000.
    #[must_use]
    pub fn bpm(self, bpm: u16) -> Options {
        Options { tempo: Tempo::new(bpm.into()), ..self }
    }
}

/// Finished music: a program's `main`, or a session's take.
#[derive(Debug, Clone)]
pub struct Piece {
    pub(super) recording: Recording,
    warnings: String,
}

impl Piece {
    /// A Standard MIDI File.
    pub fn midi(&self) -> Result<Vec<u8>, Error> {
        crate::sequence::smf::encode(&self.recording).map_err(Error::of)
    }

    /// The canonical track, as `octave events` prints it.
    pub fn events(&self) -> String {
        self.recording.track_pages().collect()
    }

    /// The report of any warnings; empty if there were none.
    pub fn warnings(&self) -> &str {
        &self.warnings
    }
}

/// Checks and evaluates a program, given as text or as a file's bytes. `name` is what errors call it.
pub fn compile(name: &str, program: impl AsRef<[u8]>, options: &Options) -> Result<Piece, Error> {
    let mut sources = Sources::default();
    let source = source::decode(program.as_ref().to_vec()).and_then(|text| sources.add(name, text, 1));
    let source = source.map_err(|error| Error::of(cannot_read(name.as_ref(), &error)))?;
    let compiled = crate::sequence::compile::compile(&source, &sources, options.seed, Arc::<Library>::default())
        .map_err(|errors| Error { report: render(&errors, &sources) })?;
    Ok(Piece {
        warnings: render(&compiled.warnings_for_midi().cloned().collect::<Vec<_>>(), &sources),
        recording: compiled.score.perform(options.tempo.into()).map_err(Error::of)?,
    })
}

/// What a session said to a script.
#[derive(Debug, Clone, Default)]
pub struct Reply {
    answers: String,
    complaints: String,
    refused: bool,
}

impl Reply {
    /// Whether every entry was accepted.
    pub fn is_accepted(&self) -> bool {
        !self.refused
    }

    /// What the REPL would print on standard output.
    pub fn answers(&self) -> &str {
        &self.answers
    }

    /// The errors and warnings.
    pub fn complaints(&self) -> &str {
        &self.complaints
    }
}

struct ReplyConsole {
    answers: Sender<String>,
    complaints: Sender<String>,
}

impl Console for ReplyConsole {
    fn answer(&mut self, text: &str) {
        self.answers.send(format!("{text}\n")).ok();
    }

    fn complain(&mut self, text: &str) {
        self.complaints.send(format!("{text}\n")).ok();
    }
}

/// The REPL on a virtual clock, where time passes only in `:wait`. It touches no file and no port, and refuses the
/// commands that would.
pub struct Session {
    inner: session::Session<VirtualHost>,
    answers: Receiver<String>,
    complaints: Receiver<String>,
}

impl Default for Session {
    fn default() -> Session {
        Session::new()
    }
}

impl Session {
    pub fn new() -> Session {
        let ((answer, answers), (complain, complaints)) = (channel(), channel());
        let console = Box::new(ReplyConsole { answers: answer, complaints: complain });
        let cancel = Cancel::default();
        Session { inner: session::Session::new(VirtualHost::new(cancel.clone()), cancel, console), answers, complaints }
    }

    fn inner(&self) -> &session::Session {
        &self.inner
    }

    /// Runs whole entries, given as text or as a file's bytes. One that is refused changes nothing, and the rest go on.
    pub fn run(&mut self, script: impl AsRef<[u8]>) -> Reply {
        let inner: &mut session::Session = &mut self.inner;
        inner.run_text("script", source::decode(script.as_ref().to_vec()));
        Reply {
            refused: inner.take_failure(),
            answers: self.answers.try_iter().collect(),
            complaints: self.complaints.try_iter().collect(),
        }
    }

    /// The performance so far, as `:take` would save it.
    pub fn take(&self) -> Result<Piece, Error> {
        Ok(Piece { recording: self.inner().take().map_err(Error::of)?, warnings: String::new() })
    }

    /// A program that gives every name its present value, as `:write` would save it.
    pub fn program(&self) -> Result<String, Error> {
        self.inner().core().program().map(|program| program.text).map_err(Error::of)
    }

    /// A script that gives the same take.
    pub fn journal(&self) -> &str {
        &self.inner.host.journal
    }
}
