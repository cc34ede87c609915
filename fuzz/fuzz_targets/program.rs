//! From source to SMF.
#![no_main]

use midly::{MidiMessage, Smf, TrackEventKind};

libfuzzer_sys::fuzz_target!(|program: &[u8]| {
    match octave::compile("fuzz", program, &octave::Options::default()).and_then(|piece| piece.midi()) {
        Ok(file) => Smf::parse(&file).expect("a well-formed file").tracks.iter().for_each(|track| {
            let mut sounding = [false; 128];
            for event in track {
                if let TrackEventKind::Midi { message, .. } = event.kind
                    && let MidiMessage::NoteOn { key, .. } | MidiMessage::NoteOff { key, .. } = message
                {
                    let strikes = matches!(message, MidiMessage::NoteOn { .. });
                    assert_ne!(std::mem::replace(&mut sounding[usize::from(key.as_int())], strikes), strikes);
                }
            }
            assert!(!sounding.contains(&true));
        }),
        Err(error) => {
            let report = error.to_string();
            assert!(report.contains('×') && !report.contains("× type fault") && !report.contains('\x1b'), "{report}");
        }
    }
});
