//! A program that passes the checker never meets a type fault.

use octave::Session;
use proptest::prelude::*;

use crate::support::*;

/// For each kind of expression, its forms. `{Kind}` is a hole; the first two forms have none.
const GRAMMAR: [(&str, &[&str]); 9] = [
    (
        "Int",
        &[
            "2",
            "cycle",
            "({Int} + {Int})",
            "({Int} * {Int} % 5)",
            "(-{Int})",
            "len({Notes})",
            "len({Chord})",
            "max({Int}, 1)",
            "rand(1, 4)",
            "same({Int})",
            "at([{Int} 3], {Int})",
            "(if {Bool} then {Int} else {Int} end)",
        ],
    ),
    (
        "Bool",
        &[
            "true",
            "chance(50)",
            "({Int} < {Int})",
            "({Chord} == {Pitch})",
            "({Notes} != {Notes})",
            "({Section} == [{Section}])",
            "(not {Bool} or {Bool})",
        ],
    ),
    (
        "Pitch",
        &[
            "3",
            "E",
            "{Int}",
            "#'{Pitch}",
            "({Int})'{Pitch}",
            "up({Pitch}, {Int})",
            "key(60)",
            "choose([{Pitch} {Int}])",
        ],
    ),
    (
        "Chord",
        &[
            "[1 3]",
            "[]",
            "[{Pitch} {Chord}]",
            "triad({Pitch})",
            "invert({Chord}, {Int})",
            "({Chord} ++ {Chord})",
            "({Chord} * 2)",
            "o'{Chord}",
            "at([{Pitch} {Chord}], {Int})",
            "(if {Bool} then {Pitch} else {Chord} end)",
            "[for p in {Chord} loop p {Pitch} end]",
            "shuffle({Chord})",
        ],
    ),
    (
        "Note",
        &[
            "1..",
            "void",
            "({Pitch})..",
            "({Chord})!3/8",
            "dur({Chord}, 1, 8)",
            "vel({Note}, 90)",
            "@[pan={Int} linear]",
            "s'({Note})",
            "same({Note})",
        ],
    ),
    (
        "Notes",
        &[
            "[1.. 2...]",
            "[]",
            "[{Note} {Spread}]",
            "notes({Chord}, 8)",
            "euclid(2, 3, {Note})",
            "fast({Notes}, 2)",
            "rot({Notes}, {Int})",
            "({Notes} ++ {Notes})",
            "twice({Note})",
            "at([{Notes} {Notes}], {Int})",
        ],
    ),
    (
        "Spread",
        &[
            "($[])",
            "($[5.])",
            "(${Notes})",
            "({Note} * 2)",
            "({Spread} ++ {Notes})",
            "rev({Spread})",
            "for i in 0~<{Int} loop i.. {Spread} end",
            "for n in {Notes} loop n {Note} end",
            "(if {Bool} then {Spread} else {Spread} end)",
        ],
    ),
    (
        "Section",
        &[
            "(|:: 1.. |)",
            "(|::|)",
            "(|x={Chord}, bpm=90 : velocity=70 : x.. {Spread} {Note} |)",
            "(|: scale=/D 5 [0 2 7]/ : {Spread} |)",
            "({Section} & {Sections})",
            "({Sections} ++ {Section})",
            "({Sections} * 2)",
            "slow({Section}, 2)",
            "o'{Section}",
            "wrap({Notes}, {Pitch})",
            "(if {Bool} then {Sections} else {Section} end)",
        ],
    ),
    (
        "Sections",
        &[
            "[(|:: 5.. |)]",
            "[(|::|) []]",
            "[{Section} {Sections}]",
            "twice({Section})",
            "up({Sections}, 1)",
            "[for 0~<2 loop {Section} end]",
        ],
    ),
];

const FUNCTIONS: &str = "same(x) = x\ntwice(x) = [x x]\nwrap(l, p) = |q=p:: for n in l loop n q.. end |\n";

/// With `slips`, a hole is sometimes filled from the wrong kind, to probe what the checker lets through.
fn generate(kind: &str, depth: usize, slips: bool, draws: &mut impl Iterator<Item = usize>) -> String {
    let mut draw = || draws.next().unwrap();
    let wrong = (slips && draw() % 12 == 0).then(|| GRAMMAR[draw() % GRAMMAR.len()]);
    let forms = wrong.or(GRAMMAR.into_iter().find(|row| row.0 == kind)).unwrap().1;
    let form = forms[draw() % if depth == 0 { 2 } else { forms.len() }];
    let pieces = form.split(['{', '}']).enumerate();
    pieces
        .map(|(index, piece)| if index % 2 == 0 { piece.into() } else { generate(piece, depth - 1, slips, draws) })
        .collect()
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_well_typed_program_never_meets_a_type_fault(draws in prop::collection::vec(0..9973_usize, 97), slips: bool) {
        let kind = GRAMMAR[draws[0] % GRAMMAR.len()].0;
        let expr = generate(kind, 4, slips, &mut draws.into_iter().cycle().skip(1));
        let mut session = session(FUNCTIONS);
        let checked = session.run(format!(":type {expr}"));
        prop_assert!(slips || checked.is_accepted(), "{}", checked.complaints());
        let reply = session.run(format!("x = {expr}"));
        prop_assert!(!reply.complaints().contains("type fault"), "{}", reply.complaints());
        if reply.is_accepted() {
            // Written out, the value must read back as itself, with the type that was checked.
            session.run(":forget same twice wrap\n:seed 1");
            let mut again = Session::new();
            let program = session.program().unwrap_or_else(|error| panic!("{expr}\n{error}"));
            prop_assert!(again.run(program).is_accepted());
            // A pattern is written as its text, which brings the functions that it calls.
            prop_assert_eq!(again.run(":env").answers().lines().last().map(str::to_owned), session.run(":env").answers().lines().last().map(str::to_owned));
        }
    }
}
