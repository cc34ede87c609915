//! The system's libraries are loaded by the commands that need them.

use crate::support::*;

const SONG: &str = "main = |:: 1.. 3.. 5. |";

/// The loader finds an empty file in place of the library.
fn without(library: &str, arguments: &str, input: impl AsRef<[u8]>) -> Finished {
    let sandbox = Sandbox::new();
    let mut command = sandbox.write(library, "").octave(arguments);
    command.env("LD_LIBRARY_PATH", sandbox.path(""));
    finish(command, input)
}

#[test]
fn files_are_made_and_imported_without_the_sound_library() {
    let file = without("libasound.so.2", "build -", SONG).ok().bytes;
    assert_has(&without("libasound.so.2", "import -", file).ok().out, SONG);
}

#[test]
#[cfg(feature = "midi")]
fn a_session_does_not_start_without_the_sound_library() {
    let finished = without("libasound.so.2", "repl --offline", "a = 1");
    assert_eq!((finished.status, finished.out.as_str()), (Some(127), ""));
    assert_has(&finished.err, "libasound.so.2: file too short");
}

#[test]
fn a_session_runs_without_the_unwinder() {
    assert_has(&without("libgcc_s.so.1", "repl --offline", "a = 1 + 2").ok().out, "a : Int = 3");
}
