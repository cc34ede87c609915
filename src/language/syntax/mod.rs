//! From text to a tree. Nothing here knows of types.

pub mod ast;
mod completeness;
mod expression;
mod forms;
pub mod lexer;
pub mod marks;
mod mentions;
pub mod names;
pub mod namings;
mod notation;
mod notation_slips;
mod parser;
mod quotes;
mod steps;
mod values;
mod written;

pub use completeness::Unfinished;
pub use mentions::{METRE_IN_FORCE, Mention, Reference, mentions};
pub use parser::{Parsed, is_name, parse_entry, parse_program};
pub use steps::parse_steps;
