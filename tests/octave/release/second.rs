//! Release 3f80161.

use super::Release;
use crate::support::*;

const RELEASE: Release = Release {
    commit: "3f80161",
    kinds: &["tempo", "metre", "key", "marker", "on", "off", "program", "volume", "control", "bend", "pressure"],
};

#[test]
fn the_example_programs_build_as_they_did() {
    RELEASE.assert_programs_build(&["first.oct", "canon.oct", "rain.oct", "greensleeves.oct"]);
}

#[test]
fn patterns_draw_the_same_chance() {
    RELEASE.assert_programs_build(&["chance.oct"]);
    let seeded = Sandbox::new().run("- --seed 41 --bpm 92.5", RELEASE.text("chance.oct")).ok();
    RELEASE.assert_gave("chance-seeded", &seeded.bytes);
}

#[test]
fn the_example_scripts_and_a_varied_journal_give_their_takes() {
    RELEASE.assert_scripts_give_their_takes(&[
        "engine-room.session",
        "groove.session",
        "low-tide.session",
        "night-bus.session",
        "sketch.session",
        "journal.session",
    ]);
}

#[test]
fn the_journal_resumes_to_the_same_take() {
    assert!(RELEASE.text("journal.session").starts_with("// octave journal 2\n"));
    RELEASE.assert_journal_resumes("journal.session");
}

/// The words of an import may get better. What it plays, and what the old words play, may not change.
#[test]
fn an_import_plays_what_it_did() {
    for (flags, name) in [("", "imported.oct"), ("--exact", "imported-exact.oct"), ("--grid 8", "imported-grid.oct")] {
        RELEASE.assert_programs_build(&[name]);
        let program = Sandbox::new().run(&format!("import - {flags}"), RELEASE.bytes("played.mid")).ok().out;
        RELEASE.assert_gave(name, &Sandbox::new().run("build -", program).ok().bytes);
    }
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
fn the_language_server_has_its_commands_and_its_notification() {
    use serde_json::json;
    let sandbox = Sandbox::new();
    let mut editor = editor::Editor::spawn(&sandbox, "--stdio");
    editor.listen();
    let options = json!({"offline": true, "journal": "j.session", "bpm": 90, "quiet": true});
    let offer = editor.ask("initialize", json!({"capabilities": {}, "initializationOptions": options}));
    for command in ["octave.run", "octave.enter"] {
        assert!(
            offer["capabilities"]["executeCommandProvider"]["commands"].as_array().unwrap().contains(&json!(command))
        );
    }
    editor.open("set.session", "root = 2 + 3\n\nlive a = \"1 5\"\n");
    assert_eq!(editor.run("root‸").trim_end(), "root : Int = 5");
    assert_has(&editor.run("live a"), "a : Pattern[Int]");
    editor.enter(":wait 3");
    editor.await_lit(&["1 ‹5›"]);
    editor.enter(":take out.mid");
    let piece = take(&sandbox.text("j.session"));
    assert_eq!((notes(&piece), settings(&piece, "ST")), ("0-2:60 2-4:67".into(), "0:ST(90)".into()));
    assert_eq!(sandbox.read("out.mid"), piece.midi().unwrap());
}
