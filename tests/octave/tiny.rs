//! TINY. The first tests are named after the rules of the handout's appendix B.

use crate::support::*;

fn tiny(program: &str, flags: &str, input: &str) -> Finished {
    Sandbox::new().write("p.tiny", program).run(&format!("tiny p.tiny {flags}"), input)
}

#[track_caller]
fn prints(program: &str, input: &str) -> String {
    let run = tiny(program, "", input).ok();
    assert_eq!(run.err, "", "there is no prompt away from a terminal");
    run.out
}

#[test]
fn empty() {
    assert_eq!(prints(" \n", ""), "");
}

#[test]
fn statement() {
    assert_eq!(prints("a = input; print a; a = input; print a;", "1 2"), "1\n2\n");
}

#[test]
fn assign() {
    assert_eq!(prints("a = 1; b = a; a = 5; print (a + b);", ""), "6\n");
}

#[test]
fn print() {
    assert_eq!(prints("print 1; print 2;", ""), "1\n2\n");
}

#[test]
fn num() {
    assert_eq!(prints("print 007; print 9223372036854775807;", ""), "7\n9223372036854775807\n");
}

#[test]
fn input() {
    assert_eq!(prints("print input; print input; print input;", "  -3\r\n\t+4 5 unread"), "-3\n4\n5\n");
}

#[test]
fn plus() {
    assert_eq!(prints("print ((input * 10) + input);", "1 2"), "12\n");
}

#[test]
fn var() {
    assert_eq!(prints("inputs=4;Print=5;print(((inputs))*Print);", ""), "20\n");
}

#[test]
fn the_scope_check_comes_first_unless_it_is_skipped() {
    let program = "print 1;\nprint x;\nprint y;";
    assert_eq!(tiny(program, "", "").fails_with("p.tiny:2:7").fails_with("p.tiny:3:7").out, "");
    assert_eq!(tiny(program, "--dynamic", "").fails_with("p.tiny:2:7").out, "1\n");
    assert_eq!(tiny("print input;", "--check", "").ok().out, "");
    tiny(program, "--check", "").fails_with("`x` is used before it is defined");
}

#[test]
fn the_tree_has_one_node_for_both_operators() {
    let tree = "Program\n  Assign x\n    Binary +\n      Num 1\n      Binary *\n        Input\n        Num 2\n  Print\n    Var x\n";
    assert_eq!(tiny("x = (1 + ((input * 2))); print x;", "--ast", "").ok().out, tree);
}

#[test]
fn faults_are_located() {
    for (input, cause) in [("", "run out"), ("1.5", "found `1.5`"), ("99999999999999999999", "overflows")] {
        tiny("\nprint input;", "", input).fails_with("p.tiny:2:7").fails_with(cause);
    }
    tiny("print (4611686018427387904 * 2);", "", "").fails_with("p.tiny:1:7").fails_with("overflows");
    tiny("print (1 + 2 + 3);", "", "").fails_with("p.tiny:1:14");
    tiny("x1 = 2;", "", "").fails_with("p.tiny:1:2");
    tiny(&format!("print {}1;", "(".repeat(100_000)), "", "").fails_with("p.tiny:1:207").fails_with("200 levels");
}
