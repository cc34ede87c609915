//! A quick, seeded cousin of the targets in `fuzz/`: real files, cut up and spliced.

use octave::{Options, Session};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::support::*;

const PROGRAMS: [&str; 3] = [
    include_str!("../../sessions/first.oct"),
    include_str!("../../sessions/canon.oct"),
    include_str!("../../sessions/rain.oct"),
];
const SCRIPTS: [&str; 4] = [
    "live a = \"1 [3,5]\" |> sound=\"<saw fm>\" |> lowpass=knob(1, 99, 900) |> superimpose(detune=9)\n:wait 5\n:cc 1 9\n\
     live b = (sound(\"noise\") |> slice(4, \"1 3\") |> fit) & (\"bd:1 hh\" |> TR808)\n:wait 4\n:all delay=9\n:wait 4\n",
    include_str!("../../sessions/low-tide.session"),
    include_str!("../../sessions/groove.session"),
    include_str!("../stored/version-1.session"),
];

fn mutated(samples: &'static [&'static str]) -> impl Strategy<Value = Vec<u8>> {
    let words: Vec<_> = include_str!("../../fuzz/octave.dict")
        .lines()
        .map(|line| line.trim_matches('"').replace("\\x22", "\"").into_bytes())
        .collect();
    let insertion = prop_oneof![3 => select(words), 1 => prop::collection::vec(any::<u8>(), 0..3)];
    (select(samples), prop::collection::vec((any::<Index>(), 0..6_usize, insertion), 1..4)).prop_map(
        |(sample, edits)| {
            let mut bytes = sample.as_bytes().to_vec();
            for (place, removed, inserted) in edits {
                let start = place.index(bytes.len());
                bytes.splice(start..bytes.len().min(start + removed), inserted);
            }
            bytes
        },
    )
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn any_program_gives_a_sound_file_or_an_error(program in mutated(&PROGRAMS)) {
        match octave::compile("fuzz", &program, &Options::default()) {
            Ok(piece) => {
                notes(&piece);
                prop_assert!(midly::Smf::parse(&piece.midi().unwrap()).is_ok());
            }
            Err(error) => prop_assert!(error.to_string().contains('×') && !error.to_string().contains("type fault")),
        }
    }

    #[test]
    fn any_script_leaves_a_journal_that_gives_its_take(script in mutated(&SCRIPTS)) {
        let mut session = Session::new();
        session.run(&script);
        let piece = session.take().unwrap();
        notes(&piece);
        prop_assert_eq!(take(session.journal()).midi().unwrap(), piece.midi().unwrap());
    }
}
