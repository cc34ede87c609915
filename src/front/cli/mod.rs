//! The `octave` command.

mod arguments;
mod doctor;
mod offline;
mod performing;

use std::process::ExitCode;

use arguments::{CliCommand, command_line};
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

type CommandResult<T = ()> = Result<T, Failure>;

pub fn main() -> ExitCode {
    let command = command_line();
    let mut sources = Sources::default();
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

fn run(command: CliCommand, sources: &mut Sources) -> CommandResult {
    match command {
        CliCommand::Repl(arguments) => performing::repl(&arguments),
        CliCommand::Lsp { session, .. } => crate::front::lsp::serve(session)?.then_some(()).ok_or(Failure(Vec::new())),
        CliCommand::Play { program, outputs } => performing::play(&program, &outputs, sources),
        CliCommand::Build { program, output } => offline::build(&program, output, sources),
        CliCommand::Render { program, output, samples } => offline::render(&program, output, &samples, sources),
        CliCommand::Show { program, output } => offline::show(&program, output, sources),
        CliCommand::Check { program } => offline::check(&program, sources),
        CliCommand::Events { program } => offline::events(&program, sources),
        CliCommand::Import(arguments) => offline::import(arguments),
        CliCommand::Tiny(arguments) => offline::tiny(&arguments, sources),
        CliCommand::Ports => Ok(screen::print(&printable(&(crate::rig::port_listing() + "\n")))?),
        CliCommand::Doctor => doctor::examine(),
        CliCommand::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut arguments::CommandLine::command(), "octave", &mut script);
            Ok(screen::print(&String::from_utf8_lossy(&script))?)
        }
    }
}
