//! Release 0c1fd46.

use octave::{Error, Options, Piece, Reply, Session};

use super::Release;
use crate::support::*;

const RELEASE: Release = Release { commit: "0c1fd46", kinds: &["tempo", "on", "off", "program", "volume"] };

#[test]
fn the_example_programs_build_as_they_did() {
    RELEASE.assert_programs_build(&["first.oct", "canon.oct", "rain.oct"]);
    RELEASE
        .assert_gave("rain-seeded", &Sandbox::new().run("- --seed -7 --bpm 61", RELEASE.text("rain.oct")).ok().bytes);
}

#[test]
fn the_example_scripts_and_a_varied_journal_give_their_takes() {
    RELEASE.assert_scripts_give_their_takes(&[
        "groove.session",
        "night-bus.session",
        "sketch.session",
        "journal.session",
    ]);
}

#[test]
fn the_journal_resumes_to_the_same_take() {
    RELEASE.assert_journal_resumes("journal.session");
}

#[test]
fn every_command_is_still_taken() {
    RELEASE.assert_commands_are_taken();
}

#[test]
fn every_flag_is_still_there() {
    RELEASE.assert_flags_are_there();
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
    RELEASE.assert_gave("api-piece", &file.unwrap());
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
    RELEASE.assert_gave("api-take", &heard.unwrap().midi().unwrap());
    RELEASE.assert_gave("api-take", &take(journal).midi().unwrap());
    assert_has(&program.unwrap(), "x = 2 + 3\nlive a = |:: x.. shuffle([1 2 3]).. |\n");
}
