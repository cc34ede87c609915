//! Saving never loses anything.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::support::port::make_fifo;
use crate::support::*;

const SONG: &str = "main = |:: 1.. * 2000 |\n";

#[test]
fn source_is_never_written_over() {
    let sandbox = Sandbox::new();
    sandbox.write("song.oct", SONG).write("notes.txt", "mine");
    symlink("song.oct", sandbox.path("link.mid")).unwrap();
    for arguments in [
        "build song.oct -o song.oct",
        "build song.oct -o link.mid",
        "show song.oct -o notes.txt",
        "render song.oct -o notes.txt",
    ] {
        sandbox.run(arguments, "").fails_with("refusing");
    }
    for command in
        [":save song.oct", ":take notes.txt", ":save new.oct", ":save .", ":write song.oct", ":write new.mid"]
    {
        sandbox.offline(&format!("|:: 1. |\n{command}")).fails_with("refusing");
    }
    assert_eq!([sandbox.text("song.oct"), sandbox.text("notes.txt")], [SONG, "mine"]);
}

#[test]
fn write_replaces_its_own_files_and_others_only_when_forced() {
    let sandbox = Sandbox::new();
    sandbox
        .write("theirs.oct", SONG)
        .offline("x = 1\n:write ours.oct\nx = 2\n:write ours.oct\n:write --force theirs.oct")
        .ok();
    assert!(sandbox.text("ours.oct").ends_with("\nx = 2\n") && sandbox.text("theirs.oct") == sandbox.text("ours.oct"));
}

#[test]
fn a_symbolic_link_and_the_permissions_are_kept() {
    let sandbox = Sandbox::new();
    symlink("real.mid", sandbox.path("link.mid")).unwrap();
    sandbox.offline("|:: 1. |\n:save link.mid").ok();
    fs::set_permissions(sandbox.path("real.mid"), fs::Permissions::from_mode(0o640)).unwrap();
    sandbox.offline("|:: 5. |\n:save link.mid").ok();
    assert!(sandbox.path("link.mid").is_symlink());
    assert_eq!(sandbox.read("real.mid"), take("|:: 5. |").midi().unwrap());
    assert_eq!(fs::metadata(sandbox.path("real.mid")).unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn names_may_hold_spaces_quotes_or_a_tilde() {
    let sandbox = Sandbox::new();
    sandbox.offline("a = |:: 1. |\n:save my first song.mid o'a // high\n:save \"odd name\" a\n:take ~/at home.mid\n:take “smart.mid”").ok();
    assert_eq!(messages_in(&sandbox.read("my first song.mid")), messages_in(&take("|:: 8. |").midi().unwrap()));
    assert!(["odd name", "at home.mid", "smart.mid"].iter().all(|name| sandbox.read(name).starts_with(b"MThd")));
}

#[test]
fn a_full_disk_leaves_the_old_file_whole_and_nothing_else() {
    let sandbox = Sandbox::new();
    sandbox.offline("|:: 1. |\n:save old.mid\n:save old.wav").ok();
    let before = [sandbox.read("old.mid"), sandbox.read("old.wav")];
    sandbox.write("s.session", format!("{SONG}:save old.mid\n:save old.wav\n1 + 1"));
    let run = sandbox.shell("ulimit -f 4; exec $OCTAVE repl --offline s.session");
    assert_has(&run.fails_with("cannot write old.mid").fails_with("cannot write old.wav").out, "2 : Int");
    assert_eq!([sandbox.read("old.mid"), sandbox.read("old.wav")], before);
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 3);
}

#[cfg(target_os = "linux")]
#[test]
fn a_missing_or_unwritable_place_is_a_clear_error() {
    let sandbox = Sandbox::new();
    sandbox.run("build - -o no/such.mid", SONG).fails_with("there is no folder no");
    sandbox.run("build - -o /dev/full", SONG).fails_with("no space left");
    // Not even root can make a file here.
    sandbox.run("build - -o /sys/out.mid", SONG).fails_with("cannot write /sys/out.mid");
}

#[test]
fn a_fifo_is_written_directly() {
    let sandbox = Sandbox::new();
    make_fifo(&sandbox, "pipe.mid");
    sandbox.write("song.oct", SONG).shell("cat pipe.mid > got.mid & $OCTAVE build song.oct -o pipe.mid && wait").ok();
    assert_eq!(sandbox.read("got.mid"), built(SONG).midi().unwrap());
    sandbox.run("build song.oct -o pipe.mid", "").fails_with("nothing is reading");
}

#[test]
fn a_closed_standard_output_is_reported_once_and_the_session_goes_on() {
    let sandbox = Sandbox::new();
    sandbox.write("song.oct", SONG).write("s.session", format!("{SONG}:env\n:save out.mid"));
    for arguments in ["events song.oct", "build song.oct -o -", "repl --offline s.session"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = sandbox.octave(arguments).stdout(writer).output().unwrap();
        assert_eq!(
            (output.status.code(), String::from_utf8_lossy(&output.stderr).matches("broken pipe").count()),
            (Some(1), 1),
            "{arguments}"
        );
    }
    assert_eq!(sandbox.read("out.mid"), built(SONG).midi().unwrap());
}
