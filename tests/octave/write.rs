//! `:write` gives a program that evaluates to the same σ.

use proptest::prelude::*;

use crate::support::*;

/// The program without its first line, once it has been shown to give the same names.
#[track_caller]
fn written(script: &str) -> String {
    let mut original = session(script);
    let program = original.program().unwrap();
    let mut again = session(&format!(":begin\n{program}:end"));
    assert_eq!(again.run(":env").answers(), original.run(":env").answers());
    program.split_once('\n').unwrap().1.to_owned()
}

#[test]
fn a_redeclaration_keeps_what_it_was_made_from_and_nothing_else() {
    assert_eq!(written("x = 7\nx = 1\ny = x * 2\nx = x + 1\nz = 3\nz = 4"), "x = 1\ny = x * 2\nx = x + 1\nz = 4\n");
}

#[test]
fn a_section_keeps_the_settings_that_it_inherited() {
    let script = "a = |:: 1. |\nscale = /D 5 MAJ/\nb = |:: 1. |\nscale = /E 5 MAJ/\n";
    assert_eq!(written(script), script);
}

#[test]
fn live_names_come_after_the_latest_of_what_they_read() {
    let script = "root = 1\nf(n) = n + root\nlive a = |:: f(1). |\nroot = 2\nlive a = fast(a, 2)\nroot = 3";
    assert_eq!(written(script), "root = 3\nf(n) = n + root\nlive a = |:: f(1). |\nlive a = fast(a, 2)\n");
}

#[test]
fn what_its_text_would_not_give_again_is_written_out() {
    assert_eq!(written("x = 1\ny = x + 1\n:forget x"), "y = 2\n");
    assert_eq!(written(":cc 1 9\nx = cc(1)\ny = x + 1"), "x = 9\ny = x + 1\n");
    assert_eq!(written(":seed 5\nx = rand(4, 4)\n:seed 0\nbpm = 80\n:bpm 90"), "x = 4\nbpm = 90\n");
}

#[test]
fn an_undone_entry_is_left_out() {
    assert_eq!(written("x = 1\nx = x + 1\n:undo\ny = x"), "x = 1\ny = x\n");
}

#[test]
fn a_written_out_section_does_not_inherit_a_later_setting() {
    written("a = |:: 1. |\nvolume = 50\nb = a & a\n:forget a");
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn any_session_can_be_written(entries in prop::collection::vec(crate::sequences::entry(), 1..25)) {
        let mut original = session("x = 1");
        entries.iter().for_each(|entry| drop(original.run(entry)));
        original.run(":stop\n:seed 0\n:cc 1 0");
        let program = original.program().map_err(|error| TestCaseError::fail(error.to_string()))?;
        let mut again = session(&format!(":begin\n{program}:end"));
        again.run(":stop\n:bpm 120\n:set beats 4"); original.run(":bpm 120\n:set beats 4");
        for question in [":env", ":events a", ":events b", ":events c"] {
            prop_assert_eq!(again.run(question).answers().to_owned(), original.run(question).answers().to_owned());
        }
    }
}
