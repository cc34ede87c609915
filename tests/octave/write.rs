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

#[test]
fn only_calls_of_cc_are_written_as_their_values() {
    let program = session("acc(n) = n\n:cc 1 3\np = \"1 $(cc( 1 ))\" |> up(acc(1))").program().unwrap();
    assert!(program.ends_with("acc(n) = n\np = \"1 $(3)\" |> up(acc(1))\n"), "{program}");
}

#[test]
fn a_loop_that_needs_its_knob_is_written_so_that_it_plays_and_follows_it() {
    for (music, knob) in
        [("\"1\" |> velocity=cc(1)", 50), ("\"1\" |> velocity=level()", 50), ("\"1\" |> velocity=cc(1)", 0)]
    {
        let set = session(&format!("level() = cc(1)\n:cc 1 50\nlive a = {music}\nlive b = \"bd\"\n:cc 1 {knob}\n:env"));
        let again = take(&format!(":begin\n{}:end\n:wait 4\n:cc 1 9\n:wait 4", set.program().unwrap()));
        let first = if knob == 0 { 64 } else { knob };
        assert_eq!(settings(&again, "NO(60"), format!("0:NO(60,{first}) 4:NO(60,9)"));
    }
}

#[test]
fn a_helper_keeps_the_knob_that_it_read_by_any_way() {
    for read in ["level()", "cc(k)"] {
        let set = session(&format!(":cc 1 50\nk = 1\nlevel() = cc(k)\nz = \"1\" |> velocity={read}\nlive a = z"));
        let mut again = session(&format!(":begin\n{}:end\n:cc 1 9", set.program().unwrap()));
        assert_eq!(settings(&again.take().unwrap(), "NO(60"), "0:NO(60,50)");
        assert_eq!(again.run("level()").answers(), "9 : Int\n");
    }
}

#[test]
fn a_helper_that_would_bring_its_tempo_back_is_named() {
    let run = Sandbox::new().offline("bpm = 120\nf = \"sd\"\nlive s = f\n:bpm 140\n:write w.oct").ok();
    assert_has(&run.err, "that f should give way");
}

#[test]
fn a_loop_that_no_knob_mends_is_kept_as_a_comment() {
    let sandbox = Sandbox::new();
    let run =
        sandbox.offline("live b = \"bd\"\n:wait 8\nlive a = \"<1 99 1!30>\"\nlive c = a |> rev\n:write w.oct").ok();
    assert_has(&run.err, "a, c would fail");
    assert!(sandbox.text("w.oct").ends_with("live b = \"bd\"\n// live a = \"<1 99 1!30>\"\n// live c = a |> rev\n"));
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
