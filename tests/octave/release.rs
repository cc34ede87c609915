//! What release 0c1fd46 gave, stored in `tests/release/0c1fd46/`, which every later one must give too.
//!
//! Neither these tests nor those files are ever edited to pass. The one exception is a corrected wrong result,
//! whose reason goes on a `#` line beside the stored lines that it changes.

use std::fs;

use octave::{Error, Options, Piece, Reply, Session};

use crate::support::*;

fn stored(name: &str) -> String {
    fs::read_to_string(format!("{ROOT}/tests/release/0c1fd46/{name}")).unwrap().replace("\r\n", "\n")
}

/// The notes, tempos, programs and volumes of a MIDI file, by a reader that is not ours.
fn heard(file: &[u8]) -> Vec<String> {
    use midly::{MetaMessage::Tempo, MidiMessage::*, TrackEventKind::*};
    let mut lines = Vec::new();
    for track in midly::Smf::parse(file).unwrap().tracks {
        let mut tick = 0;
        for event in track {
            tick += event.delta.as_int();
            lines.push(match event.kind {
                Meta(Tempo(microseconds)) => format!("{tick} tempo {microseconds}"),
                Midi { channel, message: NoteOn { key, vel } } => format!("{tick} {channel} on {key} {vel}"),
                Midi { channel, message: NoteOff { key, .. } } => format!("{tick} {channel} off {key}"),
                Midi { channel, message: ProgramChange { program } } => format!("{tick} {channel} program {program}"),
                Midi { channel, message: Controller { controller, value } } if controller == 7 => {
                    format!("{tick} {channel} volume {value}")
                }
                _ => continue,
            });
        }
    }
    lines
}

#[track_caller]
fn assert_as_released(name: &str, file: &[u8]) {
    let (found, text) = (heard(file), stored(&format!("{name}.heard")));
    let wanted: Vec<_> = text.lines().filter(|line| !line.starts_with('#')).collect();
    assert!(wanted.len() > 10, "{name}");
    for (index, (found, wanted)) in found.iter().zip(&wanted).enumerate() {
        assert_eq!(found, wanted, "event {} of {name}", index + 1);
    }
    assert_eq!(found.len(), wanted.len(), "{name}");
}

#[test]
fn the_example_programs_build_as_they_did() {
    for name in ["first.oct", "canon.oct", "rain.oct"] {
        assert_as_released(name, &Sandbox::new().run("build -", stored(name)).ok().bytes);
    }
    assert_as_released("rain-seeded", &Sandbox::new().run("- --seed -7 --bpm 61", stored("rain.oct")).ok().bytes);
}

#[test]
fn the_example_scripts_and_a_varied_journal_give_their_takes() {
    for name in ["groove.session", "night-bus.session", "sketch.session", "journal.session"] {
        let sandbox = Sandbox::new();
        sandbox.offline(&format!("{}:take out.mid\n", stored(name))).ok();
        assert_as_released(name, &sandbox.read("out.mid"));
    }
}

#[test]
fn the_journal_resumes_to_the_same_take() {
    let sandbox = Sandbox::new();
    sandbox.write("j.session", stored("journal.session"));
    sandbox.run("repl --offline --resume --journal j.session", ":take out.mid").ok();
    assert_as_released("journal.session", &sandbox.read("out.mid"));
    assert_as_released("journal.session", &sandbox.replay("j.session"));
}

#[test]
fn every_command_is_still_taken() {
    let (sandbox, script) = (Sandbox::new(), stored("commands.session"));
    let help = sandbox.offline(&script).ok().out;
    assert_as_released("commands.session", &sandbox.read("out.mid"));
    for command in script.lines().filter(|line| line.starts_with(':')).filter_map(|line| line.split(' ').next()) {
        assert!(help.lines().any(|line| line.split(' ').next() == Some(command)), "{command}");
    }
}

#[test]
fn every_flag_is_still_there() {
    for line in stored("flags.txt").lines() {
        let (command, flags) = line.split_once(' ').unwrap();
        let help = Sandbox::new().run(&format!("{command} --help"), "").ok().out;
        for flag in flags.split(' ') {
            assert!(help.split([' ', ',', '\n']).any(|word| word == flag), "octave {command} {flag}");
        }
    }
}

#[test]
fn a_program_that_uses_each_public_item_compiles_and_gives_the_same() {
    fn is_value<T: Clone + std::fmt::Debug + Send + Sync + 'static>() {}
    fn moves_between_threads<T: Default + Send>() {}
    let _ = (is_value::<Error>, is_value::<Options>, is_value::<Piece>, is_value::<Reply>);
    let _ = (moves_between_threads::<Session>, moves_between_threads::<Reply>);
    let _: fn() -> std::process::ExitCode = octave::run_command_line;

    let options: Options = Options::default().seed(3_i64).bpm(77_u16);
    let program = "main = |:: @[volume=90 linear] for 0~<8 loop rand(1, 8)... end | & |:: KICK.. * 4 |";
    let piece: Piece = octave::compile("api.oct", program.as_bytes(), &options).unwrap();
    let (file, events, warnings): (Result<Vec<u8>, Error>, String, &str) =
        (piece.midi(), piece.events(), piece.warnings());
    assert_as_released("api-piece", &file.unwrap());
    assert!(events.starts_with("0           1  SI(2)\n0           1  VTO(90)\n"), "{events}");
    assert_has(warnings, "no later label sets `volume`");

    let error: Box<dyn std::error::Error> = octave::compile("api.oct", "main = oops", &options).unwrap_err().into();
    assert_has(&error.to_string(), "api.oct:1:8");

    let mut session: Session = Session::new();
    let reply: Reply = session.run("x = 2 + 3\ny = oops");
    let (accepted, answers, complaints): (bool, &str, &str) =
        (reply.is_accepted(), reply.answers(), reply.complaints());
    assert_eq!((accepted, answers), (false, "x : Int = 5\n"));
    assert_has(complaints, "`oops` is not declared");
    assert!(session.run(b"live a = |:: x.. shuffle([1 2 3]).. |\n:wait 5\n:bpm 90\n:wait 3").is_accepted());
    let (heard, program, journal): (Result<Piece, Error>, Result<String, Error>, &str) =
        (session.take(), session.program(), session.journal());
    assert_as_released("api-take", &heard.unwrap().midi().unwrap());
    assert_as_released("api-take", &take(journal).midi().unwrap());
    assert_has(&program.unwrap(), "x = 2 + 3\nlive a = |:: x.. shuffle([1 2 3]).. |\n");
}
