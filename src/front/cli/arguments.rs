//! The command line, with clap.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::{Args, Parser, Subcommand};

use crate::front::options::{Defaults, Outputs, Repl, Samples};

const EXAMPLES: &str = "\
Examples:
  octave repl                          type \"bd sd\" in its quotes and hear it; `:tutorial` teaches the rest
  octave repl --watch set.oct --view   live-code from any editor, and see the music play
  octave repl --resume                 go on from where the last session ended
  octave play song.oct --port fluid    play to the MIDI port with `fluid` in its name
  octave song.oct -o song.mid          the same as `octave build`
  octave render song.oct -o song.wav";

/// A statically typed music language, and the instrument that plays it.
#[derive(Parser)]
#[command(name = "octave", version, after_help = EXAMPLES, arg_required_else_help = true)]
pub struct CommandLine {
    #[command(subcommand)]
    command: CliCommand,
}

#[derive(Subcommand)]
#[command(defer = true)]
pub enum CliCommand {
    /// Type music and hear it; loops change while they play
    Repl(Repl),
    /// Serve an editor on standard input and output: errors, completion, and performing
    Lsp {
        #[command(flatten)]
        session: Repl,
        /// Editors add this, and it is the only way there is
        #[arg(long, hide = true)]
        stdio: bool,
    },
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
        #[command(flatten)]
        samples: Samples,
    },
    /// Draw a program's `main` as a piano roll
    Show {
        #[command(flatten)]
        program: Program,
        /// Write a picture, in place of drawing in the terminal
        #[arg(short, long, value_name = "OUT.svg")]
        output: Option<PathBuf>,
    },
    /// Turn a MIDI file into a program
    Import(Import),
    /// List the MIDI ports
    Ports,
    /// Check MIDI, sound, priority, timing and the journals' folder
    Doctor,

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
pub struct Import {
    /// The MIDI file, or - for standard input
    #[arg(value_name = "FILE.mid")]
    pub file: PathBuf,
    /// Where to write, or - for standard output [default: beside FILE, as .oct]
    #[arg(short, long, value_name = "OUT.oct")]
    pub output: Option<PathBuf>,
    /// Keep every time, velocity and message as it is
    #[arg(long, conflicts_with = "grid")]
    pub exact: bool,
    /// Round to 1/N notes, such as 16, or 12 for triplets [default: a grid that is found for each part]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i64).range(1..=192))]
    pub grid: Option<i64>,
    /// Replace OUT if it exists
    #[arg(long)]
    pub force: bool,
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
pub fn command_line() -> CliCommand {
    let mut words: Vec<OsString> = std::env::args_os().collect();
    // `octave FILE -o OUT` is `octave build`. A word that is no file is left for clap, which suggests a command.
    let names_a_file =
        |word: &OsString| word == "-" || Path::new(word).extension().is_some() || Path::new(word).is_file();
    let is_command =
        |word: &OsString| word.to_str().is_some_and(|word| CliCommand::has_subcommand(word) || word == "help");
    let is_build_flag = |word: &OsString| {
        ["-o", "--output", "--seed", "--bpm", "--samples"].iter().any(|flag| word.to_string_lossy().starts_with(flag))
    };
    if words.get(1).is_some_and(|first| !is_command(first) && (names_a_file(first) || is_build_flag(first))) {
        words.insert(1, "build".into());
    }
    CommandLine::parse_from(words).command
}
