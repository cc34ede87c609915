//! The `octave` command.

mod arguments;
mod doctor;
mod offline;
mod performing;

use std::process::ExitCode;

use arguments::{Command, command_line};
use clap::CommandFactory;

use crate::base::diagnostic::Diagnostic;
use crate::base::source::{Sources, printable};
use crate::front::screen;
use crate::host::system;

/// Why a command failed. With no diagnostics, it has said so itself.
struct Failure(Vec<Diagnostic>);

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Failure {
        Failure(vec![error])
    }
}

type Outcome<T = ()> = Result<T, Failure>;

pub fn main() -> ExitCode {
    let (command, mut sources) = (command_line(), Sources::default());
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| run(command, &mut sources)));
    system::park_if_ending();
    match outcome {
        Ok(Ok(())) => ExitCode::SUCCESS,
        Ok(Err(Failure(diagnostics))) => {
            diagnostics.iter().for_each(|diagnostic| screen::report(diagnostic, &sources));
            ExitCode::FAILURE
        }
        Err(_) => ExitCode::from(101),
    }
}

fn run(command: Command, sources: &mut Sources) -> Outcome {
    match command {
        Command::Repl(arguments) => performing::repl(&arguments),
        Command::Lsp { session, .. } => crate::front::lsp::serve(session)?.then_some(()).ok_or(Failure(Vec::new())),
        Command::Play { program, outputs } => performing::play(&program, &outputs, sources),
        Command::Build { program, output } => offline::build(&program, output, sources),
        Command::Render { program, output, samples } => offline::render(&program, output, &samples, sources),
        Command::Show { program, output } => offline::show(&program, output, sources),
        Command::Check { program } => offline::check(&program, sources),
        Command::Events { program } => offline::events(&program, sources),
        Command::Import(arguments) => offline::import(arguments),
        Command::Tiny(arguments) => offline::tiny(&arguments, sources),
        Command::Ports => Ok(screen::print(&printable(&(crate::rig::port_listing() + "\n")))?),
        Command::Doctor => doctor::examine(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut arguments::CommandLine::command(), "octave", &mut script);
            Ok(screen::print(&String::from_utf8_lossy(&script))?)
        }
    }
}
