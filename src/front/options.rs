//! The flags that set up a session, at the prompt or in an editor.

use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};

use crate::base::diagnostic::{Diagnostic, Result};
use crate::host::output::Spec;
use crate::host::sound_files::DiskFolder;
use crate::music::Tempo;
use crate::rig::Wiring;
use crate::sound::{SampleFolder, Sounds};

#[derive(Args, Clone)]
pub struct Defaults {
    /// The seed of all chance [default: 0]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub seed: Option<i64>,
    /// The tempo where the music states none, such as 92.5 [default: 120]
    #[arg(long, value_name = "N")]
    pub bpm: Option<Tempo>,
    /// Add a folder of samples; may be repeated [default: `samples`, beside the program or script]
    #[arg(long = "samples", value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub folders: Vec<PathBuf>,
}

impl Defaults {
    /// The one beside `file` comes first, so that those which are asked for hide it.
    pub fn sample_folders(&self, file: Option<&Path>) -> Result<Vec<Box<dyn SampleFolder>>> {
        let asked = self.folders.iter().map(|folder| DiskFolder::open(folder));
        file.and_then(DiskFolder::beside).map(Ok).into_iter().chain(asked).collect()
    }
}

#[derive(Args, Clone, Default)]
pub struct Samples {
    /// Use this SoundFont, SF2 or SF3, in place of the built-in sounds
    #[arg(long, value_name = "FILE")]
    pub soundfont: Option<PathBuf>,
    /// Use the sound files here for the drums that they are named after
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub kit: Option<PathBuf>,
}

impl Samples {
    pub fn load(&self, mut warn: impl FnMut(&Diagnostic)) -> Result<Sounds> {
        let (sounds, warnings) = crate::host::sounds::load(self.soundfont.as_deref(), self.kit.as_deref())?;
        warnings.iter().for_each(&mut warn);
        Ok(sounds)
    }
}

impl Outputs {
    pub fn wiring(&self) -> Wiring {
        let &Outputs { clock_out, link, buffer, .. } = self;
        Wiring { ports: self.ports.clone(), clock_out, link, buffer, ..Wiring::default() }
    }
}

#[derive(Args, Clone)]
pub struct Outputs {
    /// A port's name or number, virtual, synth, raw:PATH, osc:[HOST:]PORT or none; may be repeated [default: synth and virtual]
    #[arg(long = "port", value_name = "SPEC", value_hint = ValueHint::Other)]
    pub ports: Vec<Spec>,
    #[command(flatten)]
    pub samples: Samples,
    /// Frames in the synth's audio buffer [default: 128, and more if the sound drops out]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=65_536))]
    pub buffer: Option<u32>,
    /// Send MIDI clock: Start, 24 pulses a beat, and Stop
    #[arg(long)]
    pub clock_out: bool,
    /// Share the tempo and the bar lines through Ableton Link, in a build with `--features link`
    #[arg(long)]
    pub link: bool,
}

#[derive(Args, Clone)]
pub struct Repl {
    /// A script to run first; the prompt follows if standard input is a terminal
    pub script: Option<PathBuf>,
    #[command(flatten)]
    pub outputs: Outputs,
    /// Run on a virtual clock, at full speed and with no output
    #[arg(long)]
    pub offline: bool,
    /// Load this program, and again each time it is saved
    #[arg(long, value_name = "FILE")]
    pub watch: Vec<PathBuf>,
    /// Show the loops, their sounding words and a moving roll above the prompt
    #[arg(long)]
    pub view: bool,
    /// Keep the journal here, and not in the state folder
    #[arg(long, value_name = "FILE")]
    pub journal: Option<PathBuf>,
    /// Restore the names, tempo, loops and take from the latest journal, or from --journal
    #[arg(long)]
    pub resume: bool,
    /// Listen to a port's name or number, virtual, raw:PATH or osc:[HOST:]PORT; may be repeated
    #[arg(long = "in", value_name = "SPEC", value_hint = ValueHint::Other)]
    pub inputs: Vec<Spec>,
    /// Follow the MIDI clock of the first input that sends one
    #[arg(long)]
    pub clock_in: bool,
    #[command(flatten)]
    pub defaults: Defaults,
}

impl Repl {
    pub fn wiring(&self) -> Wiring {
        Wiring { inputs: self.inputs.clone(), clock_in: self.clock_in, offline: self.offline, ..self.outputs.wiring() }
    }

    /// A program is loaded, and not run as a script, so that only its `main` and its loops play.
    pub fn program(&self) -> Option<&Path> {
        self.script.as_deref().filter(|path| path.extension().is_some_and(|ending| ending == "oct"))
    }

    /// These, and `others` where these say nothing.
    pub fn or(self, others: Repl) -> Repl {
        Repl {
            script: self.script.or(others.script),
            outputs: Outputs {
                ports: if self.outputs.ports.is_empty() { others.outputs.ports } else { self.outputs.ports },
                samples: Samples {
                    soundfont: self.outputs.samples.soundfont.or(others.outputs.samples.soundfont),
                    kit: self.outputs.samples.kit.or(others.outputs.samples.kit),
                },
                buffer: self.outputs.buffer.or(others.outputs.buffer),
                clock_out: self.outputs.clock_out || others.outputs.clock_out,
                link: self.outputs.link || others.outputs.link,
            },
            offline: self.offline || others.offline,
            watch: [others.watch, self.watch].concat(),
            view: self.view || others.view,
            journal: self.journal.or(others.journal),
            resume: self.resume || others.resume,
            inputs: if self.inputs.is_empty() { others.inputs } else { self.inputs },
            clock_in: self.clock_in || others.clock_in,
            defaults: Defaults {
                seed: self.defaults.seed.or(others.defaults.seed),
                bpm: self.defaults.bpm.or(others.defaults.bpm),
                folders: [others.defaults.folders, self.defaults.folders].concat(),
            },
        }
    }
}
