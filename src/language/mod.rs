//! From text to values: syntax, types and evaluation. Nothing here knows of MIDI or clocks.

pub mod environment;
pub mod eval;
pub mod foreign;
mod idle_settings;
pub mod syntax;
pub mod types;
