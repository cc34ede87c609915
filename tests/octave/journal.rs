//! The journal as a file.

use crate::support::*;

const SET: &str = ":seed 3\nx = 1\nlive a = |x=x\n:: rand(1, 8).. x.. |\n:wait 5/2\n:bpm 90\n:begin\nx = 4\nb = |:: 2. |\n:end\n:wait 4\n";

#[test]
fn a_journal_has_a_version_and_the_loaded_text_but_no_file_or_port_command() {
    let sandbox = Sandbox::new();
    sandbox.write("song.oct", "a = |:: 1. |\nlive b = |:: rand(1, 7). |\nmain = |\n:: 5. |");
    sandbox.run(
        "repl --offline --journal j.session --seed 4 --bpm 77",
        ":load song.oct\n:port none\nx = true + 1\n:wait 3\n:take a.mid\n",
    );
    sandbox.write("song.oct", "changed since");
    let journal = sandbox.text("j.session");
    assert!(journal.starts_with("// octave journal 3\n:seed 4\n:bpm 77\n"), "{journal}");
    assert!([":port", ":take", ":load", "true"].iter().all(|absent| !journal.contains(absent)), "{journal}");
    assert_eq!(sandbox.replay("j.session"), sandbox.read("a.mid"));
}

#[test]
fn control_characters_in_a_comment_do_not_spoil_the_journal() {
    let played = session(&format!("// {}\n|:: 1. | // {}", "padding ".repeat(99), "\0".repeat(20)));
    assert_eq!(notes(&take(played.journal())), "0-2:60");
}

/// A journal of this version must give this take in every later release.
#[test]
fn a_stored_journal_of_version_1_gives_its_take() {
    insta::assert_snapshot!(notes(&take(include_str!("../stored/version-1.session"))).replace(' ', "\n"));
}

#[test]
fn a_journal_from_a_later_release_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("j.session", "// octave journal 4\nx = 1\n");
    sandbox.run("repl --offline j.session", "").fails_with("version 4");
    sandbox.run("repl --offline --resume --journal j.session", "").fails_with("version 4");
}

#[test]
fn resume_restores_the_names_the_tempo_the_loops_and_the_take() {
    let sandbox = Sandbox::new();
    let rest = ":undo\n:wait 6\n:env\n:take";
    sandbox.run("repl --offline --journal j.session", SET).ok();
    let resumed = sandbox.run("repl --offline --resume --journal j.session", format!("{rest} resumed.mid")).ok();
    sandbox.offline(&format!("{SET}{rest} whole.mid")).ok();
    assert_has(&resumed.out, "x : Int = 1");
    assert_eq!(sandbox.read("resumed.mid"), sandbox.read("whole.mid"));
    assert_eq!(sandbox.replay("j.session"), sandbox.read("whole.mid"));
}

#[test]
fn a_journal_torn_at_any_byte_resumes_and_goes_on() {
    let sandbox = Sandbox::new();
    sandbox.run("repl --offline --journal whole.session", SET).ok();
    let whole = sandbox.read("whole.session");
    for size in (0..whole.len()).step_by(3) {
        sandbox.write("torn.session", &whole[..size]);
        sandbox.run("repl --offline --resume --journal torn.session", "|:: 7. |\n:take resumed.mid").ok();
        assert_eq!(sandbox.replay("torn.session"), sandbox.read("resumed.mid"), "torn at {size}");
    }
}

#[test]
fn an_earlier_journal_is_moved_aside_and_another_file_is_left_alone() {
    let sandbox = Sandbox::new();
    for entry in ["x = 1", "x = 2"] {
        sandbox.run("repl --offline --journal j.session", entry).ok();
    }
    assert!(sandbox.text("j.1.session").ends_with("x = 1\n") && sandbox.text("j.session").ends_with("x = 2\n"));
    sandbox.write("song.oct", "main = |::|");
    assert_has(&sandbox.run("repl --offline --journal song.oct", "x = 1").ok().err, "not a journal");
    sandbox.run("repl --offline --resume --journal song.oct", "").fails_with("not a journal");
    assert_eq!(sandbox.text("song.oct"), "main = |::|");
}

#[test]
fn a_journal_that_cannot_be_written_gives_one_warning() {
    for path in ["no/such/folder.session", "/dev/full"] {
        let run = Sandbox::new().run(&format!("repl --offline --journal {path}"), SET).ok();
        assert_eq!(run.err.matches("cannot write the journal").count(), 1, "{}", run.err);
        assert_has(&run.out, "b : Section");
    }
}
