//! `octave repl` and `octave play`.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;

use super::arguments::Program;
use super::{Failure, Outcome};
use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{Sources, printable};
use crate::base::words::reason;
use crate::front::options::{Outputs, Repl};
use crate::front::screen::{self, Screen};
use crate::host::files::cannot_read;
use crate::host::progress::Progress;
use crate::host::system;
use crate::live::session::{Console, Feed, Rig, Session, read_in_background};
use crate::live::stage::{Notice, Stage};
use crate::sequence::transport::Request;

struct Script {
    name: String,
    feed: Receiver<Feed>,
    is_file: bool,
}

impl Script {
    fn open(path: &Path) -> Result<Script> {
        if path == Path::new("-") {
            return Ok(Script { name: "<stdin>".into(), feed: read_in_background(io::stdin())?, is_file: false });
        }
        let file = File::open(path).map_err(|error| cannot_read(path, &reason(&error)))?;
        Ok(Script { name: path.display().to_string(), feed: read_in_background(file)?, is_file: path.is_file() })
    }
}

pub(super) fn repl(arguments: &Repl) -> Outcome {
    system::guard();
    let &Repl { ref script, ref outputs, offline, ref watch, view, ref journal, resume, ref defaults, .. } = arguments;
    let (at_prompt, mut screen) = (io::stdin().is_terminal(), Screen::default());
    let program = arguments.program();
    let script = script
        .as_deref()
        .filter(|_| program.is_none())
        .or((!at_prompt).then_some(Path::new("-")))
        .map(Script::open)
        .transpose()?;
    let mut session = Session::new(Box::new(screen.clone()));
    let sounds = outputs.samples.load(|warning| session.say(warning))?;
    if resume {
        session.resume(journal.as_deref())?;
    }
    session.set_defaults(defaults.seed, defaults.bpm);
    let wiring = arguments.wiring();
    let asked_for_ports = offline || !wiring.ports.is_empty();
    let wired = session.plug_in(wiring, sounds, at_prompt)?.join("\n");
    if at_prompt {
        let version = env!("CARGO_PKG_VERSION");
        let banner = format!(
            "Octave {version}. Try \"bd sd [bd bd] sd\", with its quotes. `:tutorial` teaches, `:help` lists, Ctrl-D leaves.\n{wired}"
        );
        screen.answer(&screen.answer_style().wrap(&printable(&banner)));
    } else if !asked_for_ports {
        screen.complain(&printable(&wired));
    }
    if !resume && (at_prompt || journal.is_some()) {
        session.start_journal(journal.as_deref());
    }

    if view {
        session.set_view(true)?;
    }
    if let Some(path) = program {
        session.open_at_start(path, false);
    }
    for path in watch {
        session.open_at_start(path, true);
    }
    if let Some(script) = &script {
        session.run_script(&script.name, &script.feed, script.is_file);
    }
    // What goes wrong at the prompt is seen there, and is no reason for a failing exit status.
    let failed = session.take_failure();
    if at_prompt && !session.has_quit() {
        let ran = crate::front::repl::run(&mut session, &screen);
        session.close(None);
        ran?;
    } else {
        session.play_out();
    }
    if failed || screen.output_failed() { Err(Failure(Vec::new())) } else { Ok(()) }
}

pub(super) fn play(program: &Program, outputs: &Outputs, sources: &mut Sources) -> Outcome {
    system::guard();
    let score = Arc::new(program.score(sources)?);
    let (notices, inbox) = crossbeam_channel::unbounded();
    let mut stage = Stage::new(notices.clone(), Cancel::default());

    let mut rig =
        Rig::new(outputs.wiring(), outputs.samples.load(|warning| screen::report(warning, sources))?, notices);
    let wired = rig.start(&mut stage, false)?;
    if !rig.has_output() {
        let error = Diagnostic::error(wired.split(';').next().unwrap_or(&wired));
        return Err(error
            .hint("`octave render` writes the sound to a file, and `octave ports` lists the ports")
            .into());
    }
    if let Some(warning) = rig.check_ports([&*score].into_iter()) {
        screen::report(&warning, sources);
    }

    rig.prepare([&*score].into_iter());
    let (progress, started) = (Progress::new("playing", score.duration(program.tempo())), Instant::now());
    stage.allow_running_ahead(true);
    stage.act("", None, |transport| {
        transport.set_tempo(program.tempo(), transport.now());
        transport.enqueue(Request { name: None, declares: false, score });
        Ok(Some(()))
    })?;
    stage.finish();
    let end = loop {
        progress.set(started.elapsed());
        if let Ok(Notice::Say(diagnostic)) = inbox.recv_timeout(Duration::from_millis(200)) {
            progress.suspend(|| screen::report(&diagnostic, sources));
        }
        if let Some(end) = stage.finished_at() {
            break end;
        }
    };
    stage.close(Some(end));
    Ok(())
}
