//! TINY, a calculator language from a compilers course. It shares only source loading and diagnostics with Octave.

mod ast;
mod interpreter;
mod parser;
mod scope;

pub use interpreter::{Interpreter, Prompting};
pub use parser::parse;
pub use scope::check_scope;
