//! σ, the big-step rules and the built-ins. Nothing here knows of MIDI or clocks.

pub mod builtins;
mod evaluator;
mod form;
mod notation;
mod operators;
mod patterns;
mod print;

mod settings;
mod step_call;
pub mod steps;
mod value;

pub use evaluator::{Evaluator, Inputs, Omissions, Sigma, Usage};
pub use patterns::Extent;
pub use print::{Printer, note_length};
pub use settings::check_if_setting;
pub use value::Value;

use crate::language::types::Signature;

/// Of every built-in: first those for plain values, and then those that give patterns.
pub fn signatures() -> impl Iterator<Item = &'static Signature> {
    let plain = builtins::BUILTINS.iter().map(|builtin| &builtin.signature);
    plain.chain(steps::TRANSFORMS.iter().map(|transform| &transform.signature))
}
