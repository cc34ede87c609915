//! The commands that need no port.

use crate::support::*;

const SONG: &str = "main = |:: rand(1, 7).. 3.. |";

#[test]
fn every_way_to_build_gives_the_same_bytes() {
    let sandbox = Sandbox::new();
    sandbox.write("song.oct", SONG);
    let wanted = built(SONG).midi().unwrap();
    for (arguments, file) in
        [("build song.oct", "song.mid"), ("song.oct -o a.mid", "a.mid"), ("-o b.mid song.oct", "b.mid")]
    {
        assert_eq!((sandbox.run(arguments, "").ok().err, sandbox.read(file)), (String::new(), wanted.clone()));
    }
    assert_eq!(sandbox.run("build -", SONG).ok().bytes, wanted);
}

#[test]
fn saving_main_gives_the_bytes_of_a_build_at_that_seed_and_tempo() {
    let sandbox = Sandbox::new();
    let saved =
        sandbox.write("song.oct", SONG).offline(":seed 9\n:bpm 77\n:load song.oct\n:wait 9\n:save out.mid").ok();
    assert_has(&saved.out, "saved main to out.mid");
    assert_eq!(sandbox.read("out.mid"), sandbox.run("build song.oct --seed 9 --bpm 77 -o -", "").ok().bytes);
    assert_has(&sandbox.offline("|:: 1. |\n:save out.mid").ok().out, "saved the take");
}

#[test]
fn load_plays_only_main_and_the_live_sections() {
    let sandbox = Sandbox::new();
    sandbox
        .write("song.oct", "a = |:: 1. | live b = |:: 3. | main = |:: 5. | c = |:: 7. |")
        .offline(":load song.oct\n:take out.mid")
        .ok();
    assert_eq!(
        messages_in(&sandbox.read("out.mid")),
        messages_in(&take("live b = |:: 3. |\n|:: 5. |").midi().unwrap())
    );
}

#[test]
fn the_exit_status_tells_bad_input_from_wrong_usage() {
    let sandbox = Sandbox::new();
    sandbox.run("check missing.oct", "").fails_with("cannot read missing.oct");
    sandbox.run("check -", "main = 1").fails_with("<stdin>:1:1");
    for arguments in ["", "biuld", "build", "build a.oct --bpm 3", "repl --nonsense"] {
        assert_eq!(sandbox.run(arguments, "").status, Some(2), "{arguments}");
    }
}

#[test]
fn a_failed_entry_is_reported_by_its_line_and_the_script_goes_on() {
    let run =
        Sandbox::new().write("s.session", "x = 1\n\ny = |::\n oops |\nx + 1\n").run("repl --offline s.session", "");
    assert_eq!(run.fails_with("s.session:4:2").out, "x : Int = 1\n2 : Int\n");
}

#[cfg(target_os = "linux")]
#[test]
fn with_no_sound_system_the_repl_says_so_in_one_line_and_works() {
    let sandbox = Sandbox::new();
    let run = sandbox.run("repl", "|:: 1. |\n:wait 4000\n:save out.mid").ok();
    assert!(run.err.starts_with("no sound: ") && run.err.lines().count() == 1, "{}", run.err);
    assert_has(&run.out, "1 note");
    assert_eq!(sandbox.run("ports", "").ok().err, "");
    sandbox.run("play -", SONG).fails_with("octave render");
    sandbox.run("repl --port volca", "").fails_with("MIDI");
    sandbox.run("repl --port raw:nowhere", "").fails_with("cannot open raw:nowhere");
}

#[test]
fn help_has_examples_and_completions_know_the_flags() {
    let sandbox = Sandbox::new();
    assert_has(&sandbox.run("--help", "").ok().out, "Examples:");
    for shell in ["bash", "zsh", "fish"] {
        assert_has(&sandbox.run(&format!("completions {shell}"), "").ok().out, "soundfont");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_doctor_gives_each_problem_its_cure_and_leaves_nothing_behind() {
    let sandbox = Sandbox::new();
    let run = sandbox.run("doctor", "");
    for part in ["problem sound", "cure", "real-time priority", "99% of 400 sends", "ok      journals"] {
        assert_has(&run.out, part);
    }
    assert_eq!(run.out.matches("problem ").count(), run.out.matches("cure  ").count());
    assert!(!sandbox.path("state").exists());
    let run = sandbox.write("state", "a file").run("doctor", "").fails_with("");
    assert_has(&run.out, "problem journals  cannot write in");
}
