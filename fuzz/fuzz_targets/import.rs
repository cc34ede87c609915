//! Any bytes as a MIDI file. What is imported must build, with no warning.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for program in [false, true].into_iter().filter_map(|exact| octave::import(bytes, exact)) {
        match octave::compile("fuzz", &program, &octave::Options::default()) {
            Ok(piece) => assert_eq!(piece.warnings(), "", "{program}"),
            Err(error) => panic!("{error}\n{program}"),
        }
    }
});
