//! `octave repl` and `octave play`.

use std::fs::File;
use std::io::{self, IsTerminal};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;

use super::arguments::Program;
use super::{CommandResult, Failure};
use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result, cannot_read};
use crate::base::source::{Sources, printable};
use crate::base::words::reason;
use crate::front::options::{Outputs, Repl};
use crate::front::screen::{self, Screen};

use crate::host::progress::Progress;
use crate::host::system;
use crate::live::session::{Clock, Console, Devices, Notice, Purpose, ScriptText};
use crate::music::Time;
use crate::rig::{HostedSession, StageClock, Studio, read_in_background};

use crate::sequence::compile::Compiled;
use crate::sequence::transport::Request;

struct ScriptFeed {
    name: String,
    feed: Receiver<ScriptText>,
    is_file: bool,
}

impl ScriptFeed {
    fn open(path: &Path) -> Result<ScriptFeed> {
        if path == Path::new("-") {
            return Ok(ScriptFeed { name: "<stdin>".into(), feed: read_in_background(io::stdin())?, is_file: false });
        }
        let file = File::open(path).map_err(|error| cannot_read(path, &reason(&error)))?;
        Ok(ScriptFeed { name: path.display().to_string(), feed: read_in_background(file)?, is_file: path.is_file() })
    }
}

pub(super) fn repl(arguments: &Repl) -> CommandResult {
    system::guard();
    let &Repl { ref script, ref outputs, offline, ref watch, view, ref journal, resume, ref defaults, .. } = arguments;
    let at_prompt = io::stdin().is_terminal();
    let mut screen = Screen::default();
    let program = arguments.program();
    let script = script
        .as_deref()
        .filter(|_| program.is_none())
        .or((!at_prompt).then_some(Path::new("-")))
        .map(ScriptFeed::open)
        .transpose()?;
    let mut session = HostedSession::new(Box::new(screen.clone()), Some(Box::new(screen.clone())));
    let sounds = outputs.samples.load(|warning| session.say(warning))?;
    let beside = arguments.script.as_deref().or(Some(Path::new("-")));
    let folders = defaults.sample_folders(beside)?;
    if resume {
        // The journal's own folders may have moved to these.
        session.core().library().add_all(defaults.sample_folders(beside)?);
        session.resume(journal.as_deref())?;
    }
    session.set_defaults(defaults.seed, defaults.bpm);
    folders.into_iter().for_each(|folder| session.add_samples(folder));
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
        session.set_view(Some(true))?;
    }
    if let Some(path) = program {
        session.open_at_start(path, false);
    }
    for path in watch {
        session.open_at_start(path, true);
    }
    if let Some(script) = &script {
        session.run_feed(&script.name, &script.feed, script.is_file);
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

pub(super) fn play(program: &Program, outputs: &Outputs, sources: &mut Sources) -> CommandResult {
    system::guard();
    let (Compiled { score, warnings }, library) = program.compiled(sources)?;
    let score = Arc::new(score);
    warnings.iter().for_each(|warning| screen::report(warning, sources));
    let clock = StageClock::new(Cancel::default());
    let mut sounds = outputs.samples.load(|warning| screen::report(warning, sources))?;
    sounds.library = Arc::clone(&library);
    clock.stage(Purpose::Entry).transport.set_tempo(program.tempo(), Time::ZERO, false);
    let mut studio = Studio::new(Arc::clone(&clock), outputs.wiring(), sounds);
    let wired = studio.start(false)?;
    if !studio.has_output() {
        let error = Diagnostic::error(wired.split(';').next().unwrap_or(&wired));
        return Err(error
            .hint("`octave render` writes the sound to a file, and `octave ports` lists the ports")
            .into());
    }
    studio.prepare(&[&score]);
    let listeners = studio.listeners();
    let drums = score.drum_clash.as_ref().filter(|clash| listeners.minds(clash)).map(|clash| clash.warning.clone());
    let remarks = [studio.check_ports(&[&score]), drums, listeners.note_on_shaping(&[&score])];
    remarks.into_iter().flatten().chain(library.take_troubles()).for_each(|remark| screen::report(&remark, sources));
    let progress = Progress::new("playing", score.duration(program.tempo()));
    let started = Instant::now();
    clock.allow_running_ahead(!outputs.link);
    {
        let transport = &mut clock.stage(Purpose::Entry).transport;
        // The program's own `bpm` is later than any that Link has given.
        transport.unguard(true, false);
        transport.enqueue(Request { name: None, declares: false, score });
    }
    clock.finish();
    let end = loop {
        progress.set(started.elapsed());
        if let Ok(Notice::Say(diagnostic)) = clock.inbox.recv_timeout(Duration::from_millis(200)) {
            progress.suspend(|| screen::report(&diagnostic, sources));
        }
        if let Some(end) = clock.finished_at() {
            break end;
        }
    };
    clock.close(Some(end));
    Ok(())
}
