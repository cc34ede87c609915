//! One test for each type rule of the report, named after it.

use crate::support::*;

#[track_caller]
fn assert_type(expr: &str, wanted: &str) {
    assert_eq!(answer(&format!(":type {expr}")), format!("{expr} : {wanted}"));
}

#[track_caller]
fn assert_takes_ints(operator: &str, gives: &str) {
    assert_type(&format!("1 {operator} 2"), gives);
    assert_has(&complaint(&format!(":type true {operator} 2")), "found a Bool");
    assert_has(&complaint(&format!(":type 1 {operator} o'2")), "found a Pitch");
}

#[track_caller]
fn assert_compares_one_type(operator: &str) {
    for pair in [
        "1 ? 2",
        "true ? false",
        "[1 3] ? [o'1]",
        "1.. ? void",
        "MAJ ? MIN",
        "/C 5 MAJ/ ? /D 5 MAJ/",
        "|::| ? |:: 1. |",
    ] {
        assert_type(&pair.replace('?', operator), "Bool");
    }
    assert_has(&complaint(&format!(":type 1 {operator} true")), "expected an Int");
}

#[test]
fn t_int() {
    assert_type("42", "Int");
}

#[test]
fn t_bool_true() {
    assert_type("true", "Bool");
}

#[test]
fn t_bool_false() {
    assert_type("false", "Bool");
}

#[test]
fn t_var() {
    assert_eq!(answer("x = [1.. 2..]\n:type x"), "x : List[Note]");
    assert_has(&complaint(":type x"), "`x` is not declared");
}

#[test]
fn t_add() {
    assert_takes_ints("+", "Int");
}

#[test]
fn t_sub() {
    assert_takes_ints("-", "Int");
}

#[test]
fn t_mul() {
    assert_takes_ints("*", "Int");
}

#[test]
fn t_lt() {
    assert_takes_ints("<", "Bool");
}

#[test]
fn t_leq() {
    assert_takes_ints("<=", "Bool");
}

#[test]
fn t_gt() {
    assert_takes_ints(">", "Bool");
}

#[test]
fn t_geq() {
    assert_takes_ints(">=", "Bool");
}

#[test]
fn t_eq() {
    assert_compares_one_type("==");
}

#[test]
fn t_neq() {
    assert_compares_one_type("!=");
}

#[test]
fn t_list() {
    assert_type("[1 2]", "List[Int]");
    assert_type("[1 o'2]", "List[Pitch]");
    assert_type("[1 [2 3]]", "List[List[Pitch]]");
    assert_type("[$[1.. 2..] 3..]", "List[Note]");
    assert_type("[[] [true]]", "List[List[Bool]]");
    assert_type("[|::| [|::|]]", "List[Section]");
    assert_has(&complaint(":type [1 2..]"), "like the items before it");
}

#[test]
fn t_if() {
    assert_type("if true then 1 else 2 end", "Int");
    assert_type("if true then 1 else [1 3]", "List[Pitch]");
    assert_has(&complaint(":type if 1 then 1 else 2"), "expected a Bool");
    assert_has(&complaint(":type if true then 1 else 2.."), "like the `then` branch");
}

#[test]
fn t_for() {
    assert_type("for 0~<2 loop 1.. $[2..] end", "Spread[Note]");
    assert_type("for 0~<=2 loop true end", "Spread[Bool]");
    assert_has(&complaint(":type for true~<2 loop 1 end"), "start of a range");
    assert_has(&complaint(":type for 0~<1.. loop 1 end"), "end of a range");
    assert_has(&complaint(":type for 0~<2 loop 1 true end"), "found a Bool");
}

#[test]
fn t_note_ctor() {
    assert_type("o'1..", "Note");
    assert_type("[1 [3 5]]!3/8", "Note");
    assert_type("[].", "Note");
    assert_has(&complaint(":type true.."), "before a length");
    assert_has(&complaint(":type (1..).."), "has a length already");
}

// The rules for events and tracks describe the lowered form, which has no syntax.

#[test]
fn t_note_on() {
    assert_eq!(settings(&built("main = |:velocity=90: [].. 3.. |"), "NO("), "1:NO(64,90)");
}

#[test]
fn t_note_off() {
    assert_eq!(settings(&built("main = |:: 3. |"), "NOF"), "2:NOF(64)");
}

#[test]
fn t_set_tempo() {
    assert_eq!(settings(&built("main = |:bpm=70: 1. |"), "ST"), "0:ST(70)");
    assert_has(&complaint(":type |:bpm=true: 1. |"), "expected a Ratio");
    assert_has(&complaint(":type @[bpm=1..]"), "expected a Ratio");
}

#[test]
fn t_set_instr() {
    assert_eq!(settings(&built("main = |:instrument=70: 1. |"), "SI"), "0:SI(70)");
    assert_has(&complaint(":type |:instrument=true: 1. |"), "expected an Int");
    assert_has(&complaint(":type @[instrument=1..]"), "expected an Int");
}

#[test]
fn t_set_volume() {
    assert_eq!(settings(&built("main = |:volume=70: 1. |"), "VTO"), "0:VTO(70)");
    assert_has(&complaint(":type |:volume=true: 1. |"), "expected an Int");
    assert_has(&complaint(":type @[volume=1..]"), "expected an Int");
}

#[test]
fn t_track() {
    let track: Vec<_> = events(&built("main = |:: 1.. @[volume=9] 2.. |")).into_iter().map(|event| event.2).collect();
    assert_eq!(track.join(" "), "VTO(100) SI(2) ST(120) NO(60,64) NOF(60) VTO(9) NO(62,64) NOF(62)");
}

#[test]
fn t_decl() {
    assert_eq!(answer("x = 1\nx = [x x]"), "x : List[Int] = [1 1]");
}

#[test]
fn t_program() {
    assert_has(&refused("main = |:: x.. |\nx = 1"), "`x` is not declared");
    // Nothing is evaluated until all is checked, so the overflow is never reached.
    let report = refused("a = 9223372036854775807 + 1\nb = a + true\nmain = |::|");
    assert!(report.contains("found a Bool") && !report.contains("overflow"), "{report}");
}
