//! The ways in: the command line, the prompt with its live view, the language server, the public items, and the
//! web page's WebAssembly module.

pub mod api;
mod assist;
#[cfg(not(target_family = "wasm"))]
pub mod cli;
mod document;
#[cfg(not(target_family = "wasm"))]
mod lsp;
#[cfg(not(target_family = "wasm"))]
mod options;
#[cfg(not(target_family = "wasm"))]
mod repl;
#[cfg(not(target_family = "wasm"))]
mod screen;
#[cfg(not(target_family = "wasm"))]
mod view;
#[cfg(target_family = "wasm")]
mod web;
