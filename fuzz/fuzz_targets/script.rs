//! The reader of scripts and journals: whatever is entered, its journal must give the same take.
#![no_main]

use octave::Session;

libfuzzer_sys::fuzz_target!(|script: &[u8]| {
    // Long waits and large repeats are only slow, and the limits have tests of their own.
    if script.windows(4).any(|run| run.iter().all(u8::is_ascii_digit)) {
        return;
    }
    let mut session = Session::new();
    let reply = session.run(script);
    assert!(!reply.complaints().contains("× type fault"), "{}", reply.complaints());
    assert!(!reply.complaints().contains('\x1b') && !reply.answers().contains('\x1b'));
    let Ok(take) = session.take() else { return };

    let mut replay = Session::new();
    let again = replay.run(session.journal());
    assert!(again.is_accepted(), "{}\n{}", session.journal(), again.complaints());
    assert!(replay.take().unwrap().midi().unwrap() == take.midi().unwrap(), "{}", session.journal());
});
