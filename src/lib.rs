//! Octave is a statically typed music language, and the instrument that plays it. Most people want the `octave`
//! command; this library compiles programs, and runs sessions on a virtual clock.
//!
//! To make a MIDI file:
//!
//! ```
//! let piece = octave::compile("tune.oct", "main = |:: 1.. 3.. 5. |", &octave::Options::default())?;
//! assert!(piece.midi()?.starts_with(b"MThd"));
//! # Ok::<(), octave::Error>(())
//! ```
//!
//! To perform:
//!
//! ```
//! let mut session = octave::Session::new();
//! assert_eq!(session.run("root = 2 + 3").answers(), "root : Int = 5\n");
//! assert!(session.run("live bass = |:: root.. * 4 |\n:wait 8").is_accepted());
//! assert_eq!(session.take()?.events().matches("NO(67").count(), 8);
//! # Ok::<(), octave::Error>(())
//! ```

// Only a part of the engine is reached from the WebAssembly module.
#![cfg_attr(target_family = "wasm", allow(dead_code, unused_imports))]

// The layers, each of which imports only those before it. `tests/octave/layers.rs` holds them to that.
mod base;

mod music;

mod language;

mod sequence;

mod sound;

mod live;

#[cfg(not(target_family = "wasm"))]
mod host;

#[cfg(not(target_family = "wasm"))]
mod rig;

mod front;

#[cfg(not(target_family = "wasm"))]
mod tiny;

pub use front::api::{Error, Options, Piece, Reply, Session, compile};

/// The whole `octave` command, with this process's arguments. It takes over signals and panics.
#[cfg(not(target_family = "wasm"))]
pub fn run_command_line() -> std::process::ExitCode {
    front::cli::main()
}

/// For the fuzz target: the program for a MIDI file's bytes.
#[cfg(fuzzing)]
pub fn import(bytes: &[u8], exact: bool) -> Option<String> {
    use sequence::transcribe::{self, Fidelity};
    let fidelity = if exact { Fidelity::Exact } else { Fidelity::Tidy(None) };
    Some(transcribe::import(sequence::smf::decode(bytes).ok()?, "fuzz", fidelity, None).ok()?.text)
}
