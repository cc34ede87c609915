//! σ, the big-step rules and the built-ins. Nothing here knows of MIDI or clocks.

pub mod builtins;
mod machine;
mod notation;
mod operators;
mod patterns;
mod print;

mod settings;
pub mod steps;
mod value;

pub use machine::{Inputs, Knobs, Machine, Sigma, Usage};
pub use patterns::Extent;
pub use print::{Printer, note_length};
pub use settings::check_if_setting;
pub use value::Value;
