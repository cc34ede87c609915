//! σ, the big-step rules and the built-ins. Nothing here knows of MIDI or clocks.

pub mod builtins;
mod machine;
mod operators;
mod print;
mod random;
mod rhythm;
mod value;

pub use machine::{Inputs, Knobs, Machine, Sigma, Usage};
pub use print::{Printer, note_length};
pub use value::Value;
