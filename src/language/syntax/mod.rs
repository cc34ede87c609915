//! From text to a tree. Nothing here knows of types.

pub mod ast;
mod completeness;
mod expression;
mod forms;
pub mod lexer;
mod mentions;
mod parser;
mod quotes;
mod values;
mod written;

pub use completeness::Unfinished;
pub use mentions::{METRE_IN_FORCE, Mention, mentions};
pub use parser::{Parsed, is_name, parse_entry, parse_program};
