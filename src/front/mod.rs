//! The ways in: the command line, the prompt and the public items.

pub mod api;
pub mod cli;
pub mod repl;
pub mod screen;
