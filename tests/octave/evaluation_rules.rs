//! One test for each big-step rule of the report, named after it.

use crate::support::*;

/// The operator's answers for 1, 2 and 3 against 2.
fn against_two(operator: &str) -> String {
    answer(&format!("[(1 {operator} 2) (2 {operator} 2) (3 {operator} 2)]")).replace(" : List[Bool]", "")
}

#[test]
fn int() {
    assert_eq!(answer("9223372036854775807"), "9223372036854775807 : Int");
}

#[test]
fn pitch() {
    assert_eq!(answer("o#'4"), "o#'4 : Pitch");
    assert_eq!(answer("D"), "D : Pitch");
}

#[test]
fn note_value() {
    assert_eq!(answer("n = 3..\nn"), "3.. : Note");
}

#[test]
fn lookup() {
    assert_eq!(answer("x = 5\ny = 6\nx"), "5 : Int");
}

#[test]
fn expr_list() {
    assert_eq!(answer("[1 + 1 2 * 2 7]"), "[2 4 7] : List[Int]");
}

#[test]
fn int_add() {
    assert_eq!(answer("2 + 3"), "5 : Int");
    assert_has(&complaint("9223372036854775807 + 1"), "overflows");
}

#[test]
fn int_min() {
    assert_eq!(answer("2 - 3 - 4"), "-5 : Int");
    assert_has(&complaint("-9223372036854775807 - 2"), "overflows");
}

#[test]
fn bool_eq() {
    assert_eq!(against_two("=="), "[false true false]");
}

#[test]
fn bool_neq() {
    assert_eq!(against_two("!="), "[true false true]");
}

#[test]
fn bool_lt() {
    assert_eq!(against_two("<"), "[true false false]");
}

#[test]
fn bool_le() {
    assert_eq!(against_two("<="), "[true true false]");
}

#[test]
fn bool_gt() {
    assert_eq!(against_two(">"), "[false false true]");
}

#[test]
fn bool_ge() {
    assert_eq!(against_two(">="), "[false true true]");
}

#[test]
fn note() {
    assert_eq!(notes(&built("main = |c=[1 3]:: c. c... |")), "0-2:60 0-2:64 2-5/2:60 2-5/2:64");
}

#[test]
fn if_then_else_true() {
    assert_eq!(answer("if true then 1 else div(1, 0) end"), "1 : Int");
}

#[test]
fn if_then_else_false() {
    assert_eq!(answer("if false then div(1, 0) else 2 end"), "2 : Int");
}

#[test]
fn list_eval() {
    assert_eq!(answer("s = $[2 3]\n[1 s 4 $[] s]"), "[1 2 3 4 2 3] : List[Int]");
}

#[test]
fn list_unzip() {
    assert_eq!(answer("$[1 2]"), "$[1 2] : Spread[Int]");
}

#[test]
fn for_loop_true() {
    assert_eq!(answer("for 1~<3 loop 7 $[8 9] end"), "$[7 8 9 7 8 9] : Spread[Int]");
}

#[test]
fn for_loop_false() {
    assert_eq!(answer("for 3~<3 loop div(1, 0) end"), "$[] : Spread[Int]");
}

#[test]
fn cfg_eval() {
    let piece = built("volume = 70 instrument = 9 bpm = 80 main = |:: 1. | * 2");
    assert_eq!(["VTO", "SI", "ST"].map(|kind| settings(&piece, kind)), ["0:VTO(70)", "0:SI(9)", "0:ST(80)"]);
}

#[test]
fn section() {
    assert_eq!(notes(&built("main = |x=2, y=x+1 : scale=/D y MIN/ : x.. y.. |")), "0-1:40 1-2:41");
}

#[test]
fn decl() {
    assert_eq!(answer("x = 1\ny = x\nx = x + 1\n[x y]"), "[2 1] : List[Int]");
}

#[test]
fn pgm() {
    assert_eq!(notes(&built("main = |:: 1. | x = 3 main = |:: x. | x = 5")), "0-2:64");
    assert_has(&refused("x = 1"), "no `main`");
}
