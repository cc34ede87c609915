//! The ways in: the command line, the prompt with its live view, the language server and the public items.

pub mod api;
mod assist;
pub mod cli;
mod lsp;
mod options;
mod repl;
mod screen;
mod view;
