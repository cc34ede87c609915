//! The command line, with clap.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{Args, Parser, Subcommand, ValueHint};

use crate::host::output::Spec;
use crate::music::Tempo;

const EXAMPLES: &str = "\
Examples:
  octave repl                          type \"bd sd\" in its quotes and hear it; `:tutorial` teaches the rest
  octave repl --watch set.oct          live-code from any editor
  octave repl --resume                 go on from where the last session ended
  octave play song.oct --port fluid    play to the MIDI port with `fluid` in its name
  octave song.oct -o song.mid          the same as `octave build`
  octave render song.oct -o song.wav";

/// A statically typed music language, and the instrument that plays it.
#[derive(Parser)]
#[command(name = "octave", version, after_help = EXAMPLES, arg_required_else_help = true)]
pub struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
#[command(defer = true)]
pub enum Command {
    /// Type music and hear it; loops change while they play
    Repl(Repl),
    /// Play a program's `main` once
    Play {
        #[command(flatten)]
        program: Program,
        #[command(flatten)]
        outputs: Outputs,
    },
    /// Write a program's `main` as a Standard MIDI File
    Build {
        #[command(flatten)]
        program: Program,
        /// Where to write, or - for standard output [default: beside FILE, as .mid]
        #[arg(short, long, value_name = "OUT")]
        output: Option<PathBuf>,
    },
    /// Check and evaluate a program
    Check {
        #[command(flatten)]
        program: Program,
    },
    /// Print a program's canonical track
    Events {
        #[command(flatten)]
        program: Program,
    },
    /// Write a program's `main` as sound
    Render {
        #[command(flatten)]
        program: Program,
        /// Where to write, or - for standard output [default: beside FILE, as .wav]
        #[arg(short, long, value_name = "OUT.wav")]
        output: Option<PathBuf>,
        /// Use this SoundFont in place of the built-in sounds
        #[arg(long, value_name = "FILE")]
        soundfont: Option<PathBuf>,
    },
    /// Draw a program's `main` as a piano roll
    Show {
        #[command(flatten)]
        program: Program,
        /// Write a picture, in place of drawing in the terminal
        #[arg(short, long, value_name = "OUT.svg")]
        output: Option<PathBuf>,
    },
    /// List the MIDI ports
    Ports,
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
    /// Run a program in the TINY calculator language
    Tiny(Tiny),
}

#[derive(Args)]
pub struct Program {
    /// The program, or - for standard input
    pub file: PathBuf,
    #[command(flatten)]
    pub defaults: Defaults,
}

#[derive(Args)]
pub struct Defaults {
    /// The seed of all chance [default: 0]
    #[arg(long, value_name = "N", allow_negative_numbers = true)]
    pub seed: Option<i64>,
    /// The tempo where the music states none, such as 92.5 [default: 120]
    #[arg(long, value_name = "N")]
    pub bpm: Option<Tempo>,
}

#[derive(Args)]
pub struct Outputs {
    /// A port's name or number, virtual, synth, raw:PATH or none; may be repeated [default: synth and virtual]
    #[arg(long = "port", value_name = "SPEC", value_hint = ValueHint::Other)]
    pub ports: Vec<Spec>,
    /// Use this SoundFont in place of the built-in sounds
    #[arg(long, value_name = "FILE")]
    pub soundfont: Option<PathBuf>,
    /// Send MIDI clock: Start, 24 pulses a beat, and Stop
    #[arg(long)]
    pub clock_out: bool,
}

#[derive(Args)]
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
    /// Keep the journal here, and not in the state folder
    #[arg(long, value_name = "FILE")]
    pub journal: Option<PathBuf>,
    /// Restore the names, tempo, loops and take from the latest journal, or from --journal
    #[arg(long)]
    pub resume: bool,
    /// Listen to a port's name or number, virtual or raw:PATH
    #[arg(long = "in", value_name = "SPEC", value_hint = ValueHint::Other)]
    pub input: Option<Spec>,
    /// Follow the MIDI clock on the input
    #[arg(long)]
    pub clock_in: bool,
    #[command(flatten)]
    pub defaults: Defaults,
}

#[derive(Args)]
pub struct Tiny {
    /// The program
    pub file: PathBuf,
    /// Only check it
    #[arg(long, conflicts_with = "dynamic")]
    pub check: bool,
    /// Print its syntax tree, and do not run it
    #[arg(long)]
    pub ast: bool,
    /// Skip the scope check, so that an undefined variable is an error only when it is reached
    #[arg(long)]
    pub dynamic: bool,
}

/// Exits with status 2 on wrong usage.
pub fn command_line() -> Command {
    let mut words: Vec<OsString> = std::env::args_os().collect();
    // `octave FILE -o OUT` is `octave build`. A word that is no file is left for clap, which suggests a command.
    let names_a_file =
        |word: &OsString| word == "-" || Path::new(word).extension().is_some() || Path::new(word).is_file();
    let is_command =
        |word: &OsString| word.to_str().is_some_and(|word| Command::has_subcommand(word) || word == "help");
    let is_build_flag = |word: &OsString| {
        ["-o", "--output", "--seed", "--bpm"].iter().any(|flag| word.to_string_lossy().starts_with(flag))
    };
    if words.get(1).is_some_and(|first| !is_command(first) && (names_a_file(first) || is_build_flag(first))) {
        words.insert(1, "build".into());
    }
    CommandLine::parse_from(words).command
}
