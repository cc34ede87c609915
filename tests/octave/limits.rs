//! Hostile sizes are refused by name, under a 3 GiB cap, and never overflow the stack.

use crate::support::*;

#[track_caller]
fn assert_refused_by(command: &str, program: &str, limit: &str) {
    let sandbox = Sandbox::new();
    sandbox
        .write("big.oct", program)
        .shell(&format!("ulimit -v 3145728; exec $OCTAVE {command} big.oct"))
        .fails_with(limit);
}

#[track_caller]
fn assert_refused(program: &str, limit: &str) {
    assert_refused_by("check", program, limit);
}

#[test]
fn the_rows_of_patterns_and_their_long_stretches() {
    for row in ["\"1!100000\"", "\"1(50000,100000)\"", "\"$many\"", "\"$long\""] {
        let start = "many = [for n in 0~<100000 loop n end]\nlong = |:: 1.. * 100000 |";
        assert_refused(&format!("{start}\nx = [for 0~<2000 loop {row} end]"), "100 million evaluation steps");
    }
    assert_refused("main = (\"1\" |> cutoff=sine(5,5)) * 1000000", "100 million evaluation steps");
    assert_refused("main = \"1*64\" * 1000000", "10 million notes");
    assert_refused("main = \"1!200000\"", "100,000 notes in one bar");
    assert_eq!(notes(&built("main = \"<1 2!300000>\" * 2")), "0-4:60 4-8:62");
    assert_eq!(built("main = \"<1*3000 ~!999>\" * 4000").events().matches("NO(").count(), 12_000);
}

#[test]
fn nesting_of_every_kind() {
    let kinds = [
        ("(", ")"),
        ("[", "]"),
        ("-", ""),
        ("not ", ""),
        ("$", ""),
        ("o'", ""),
        ("1'", ""),
        ("", " ."),
        ("rev(", ")"),
        ("|a=", "::|"),
        ("if true then 1 else ", ""),
        ("for 0~<1 loop ", " end"),
        ("@[pan=", "]"),
        ("/C (", ") MAJ/ "),
    ];
    for (open, close) in kinds {
        assert_refused(&format!("x = {}1{}", open.repeat(50_000), close.repeat(50_000)), "200 levels of nesting");
    }
    assert_eq!(answer(&format!("{}1{}", "(".repeat(200), ")".repeat(200))), "1 : Int");
}

#[test]
fn nesting_built_line_by_line() {
    assert_refused(&format!("a = 1\n{}", "a = [a]\n".repeat(5000)), "200 levels of nesting");
    assert_refused(&format!("b = |::| a = b\n{}", "a = (a ++ b) & b\n".repeat(5000)), "200 levels of nesting");
    assert_refused(&format!("live a = 1\n{}", "live a = a + 1\n".repeat(5000)), "200 levels of nesting");
    let calls: String = (1..5000).map(|level| format!("f{level}(x) = f{}(x)\n", level - 1)).collect();
    assert_refused(&format!("f0(x) = x\n{calls}y = f4999(1)"), "200 levels of nesting");
}

#[test]
fn deep_bodies_under_deep_calls_fit_any_stack() {
    let calls: String =
        (1..150).map(|level| format!("f{level}(x) = {}f{}(x)\n", "- ".repeat(190), level - 1)).collect();
    assert_eq!(answer(&format!("f0(x) = x\n{calls}f149(1)")), "1 : Int");
}

#[test]
fn huge_and_empty_loops() {
    assert_refused("x = for 0~<9223372036854775807 loop end", "100 million evaluation steps");
    assert_refused("x = for 0~<50000 loop for 0~<90000000 loop end end", "100 million evaluation steps");
    assert_refused("x = |:: for 0~<20000000 loop 1.. end |", "10 million notes");
    for value in
        ["1.. * 99999999999", "|::| * 9223372036854775807", "euclid(1, 99999999999, 1..)", "[[]] * 99999999999"]
    {
        assert_refused(&format!("x = {value}"), "10 million notes");
    }
}

#[test]
fn values_that_double_line_by_line() {
    for (first, next) in [
        ("[1] * 1000", "[a a]"),
        ("[1..] * 3000000", "a ++ a"),
        ("|:: 1.. * 1000 |", "a & a"),
        ("|:: 1.. * 1000 |", "a * 2"),
    ] {
        assert_refused(&format!("a = {first}\n{}", format!("a = {next}\n").repeat(60)), "10 million notes");
    }
}

#[test]
fn many_large_values_together() {
    let copies: String = (0..40).map(|index| format!("b{index} = rev(a)\n")).collect();
    assert_refused(&format!("a = [1] * 9000000\n{copies}"), "40 million notes or list items in all values");
}

#[test]
fn functions_that_call_each_other_exponentially() {
    let doubling = |body: &str| {
        (1..90).map(|level| format!("f{level}{}\n", body.replace('#', &(level - 1).to_string()))).collect::<String>()
    };
    let values = doubling("(x) = f#(x) + f#(x)");
    assert_refused(&format!("f0(x) = len(rev(x))\n{values}y = f89([1] * 100000)"), "100 million evaluation steps");
    let types = doubling("(a, b, c, d, e) = f#([a], b, c, d, e) + f#(b, c, d, e, a) + f#(b, a, c, d, e)");
    assert_refused(&format!("f0(a, b, c, d, e) = 1\n{types}y = f89(1, 1, 1, 1, 1)"), "2 million steps to check");
}

#[test]
fn long_notes_ramps_pictures_and_sounds() {
    assert_refused("main = |:: 1!9223372036854775807/1 |", "100 million beats");
    assert_refused("main = |:bpm=1000: 1.. | & |:bpm=4: 1!20000000/1 |", "100 million beats");
    assert_refused("main = |:: @[bend=0 linear] 1!9000000/1 @[bend=1] |", "10 million changes");
    assert_refused_by("render", "main = |:: 1!99999/1 |", "6 hours");
    assert_refused_by("show -o out.svg", "main = |:: 1.. * 200001 |", "200,000 notes");
    let sandbox = Sandbox::new();
    sandbox.write("long.oct", "main = |:beats=1: 1.. []!20000000/1 1.. |");
    assert!(
        sandbox.run("show long.oct", "").ok().out.len() + sandbox.run("show long.oct -o -", "").ok().out.len() < 20_000
    );
}

#[test]
fn source_and_errors() {
    Sandbox::new().shell("yes '// a comment' | $OCTAVE check -").fails_with("64 MiB");
    assert_refused(&"a=1\n".repeat(1_400_000), "12 million expressions");
    assert_refused(&"x = )\n".repeat(100_000), "200 errors");
    assert_has(&complaint(":wait 1000001"), "1 million beats");
}

#[test]
fn values_that_no_name_reaches_do_not_count() {
    let program = format!("b = |:: 1.. * 4 |\na = b\n{}main = a", "a = a ++ b\n".repeat(9000));
    assert_eq!(built(&program).events().matches("NO(").count(), 36_004);
    let lists = format!("{}len(a)", "a = [0] * 9000000\n".repeat(6));
    assert_eq!(answer(&format!(":begin\n{lists}\n:end")), "9000000 : Int");
}

#[test]
fn old_undo_steps_make_room() {
    let mut session = session("a = [0] * 9900000\nb = a * 1\nc = a * 1\nd = a * 1\n:forget a b c\nx = 1");
    let reply = session.run("e = [0] * 1000000\n:undo\nx");
    assert!(reply.is_accepted() && reply.answers().ends_with("1 : Int\n"), "{}", reply.complaints());
    assert_has(reply.complaints(), "`:undo` has forgotten");
}
