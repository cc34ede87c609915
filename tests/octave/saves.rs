//! Saving a watched file means what loading it afresh would mean.

use octave::Session;
use proptest::prelude::*;

use crate::support::*;

fn save(text: &str) -> String {
    format!(":begin watch set.oct\n{text}\n:end\n:wait 4\n")
}

#[test]
fn a_file_that_builds_on_a_name_from_outside_does_not_climb_but_in_a_journal_of_version_1() {
    let script =
        format!(":set autoplay off\na = |:: 1!100 |\n{}{}", save("live a = o'a"), save("live a = o'a // again"));
    assert_eq!(notes(&take(&script)), "0-4:72 4-8:72");
    let on_top = format!("// octave journal 1\n{}", script.replace("o'a // again", "o'a & []"));
    assert_eq!(notes(&take(&on_top)), "0-4:72 4-8:84");
}

#[test]
fn a_name_that_the_file_hid_comes_back() {
    assert_eq!(answer(&format!("x = 1\n{}{}x", save("x = 2"), save("y = 3"))), "1 : Int");
}

#[test]
fn a_deleted_name_stays_while_a_loop_from_the_prompt_reads_it() {
    let script = format!("{}live a = |:: f(0)!100 |\n{}", save("root = 3\nf(n) = root + n"), save("other = 1"));
    assert_eq!(notes(&take(&script)), "4-8:64");
    assert_has(&complaint(&format!("{script}:forget a\n{}root", save("other = 2"))), "`root` is not declared");
}

#[test]
fn a_save_is_judged_by_the_loops_outside_it_only_once_it_is_whole() {
    let start = format!("{}live a = |:: (x + y)!100 |\n", save("x = 1\ny = 1"));
    assert_eq!(notes(&take(&format!("{start}{}", save("x = 2\ny = 3")))), "4-8:67");
    assert_has(&complaint(&format!("{start}{}", save("x = true\ny = 3"))), "would break the live name `a`");
}

#[test]
fn a_save_after_an_undo_starts_the_loop_that_the_undo_took() {
    let second = "live a = |:: 1!100 |";
    assert_eq!(notes(&take(&format!("{}{}:undo\n{}", save("x = 1"), save(second), save(second)))), "4-8:60 8-12:60");
}

#[test]
fn watching_again_after_resume_starts_afresh() {
    let sandbox = Sandbox::new();
    sandbox.write("set.oct", "x = x + 1\nscale = /A 3 MIN/").write("start.session", "x = 1\n:watch set.oct");
    sandbox.run("repl --offline --journal j.session start.session", "").ok();
    sandbox.write("set.oct", "x = x + 1");
    let resumed = sandbox.run("repl --offline --resume --journal j.session --watch ./set.oct", ":env").ok();
    assert!(resumed.out.ends_with("1 declaration\nx : Int = 2\n"), "{}", resumed.out);
}

fn file() -> impl Strategy<Value = String> {
    let line = r"(x = [1-3]|x = x \+ 1|y = x|y = \[1 3\]|scale = /[AD] 4 MIN/|volume = [35]0|metre = 3/4|[ab] = \|:: [xy]\.\. \||live [ab] = \|:: [xy]\. \||live a = o'a|live b = a|f\(n\) = n \+ x|y = f\(1\))";
    prop::collection::vec(line, 1..6).prop_map(|lines| lines.join("\n"))
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_last_save_gives_what_it_would_give_as_the_first(earlier in prop::collection::vec(file(), 1..4), last in file()) {
        let start = ":set autoplay off\nx = 5\na = |:: 7.. |\n";
        let (mut saved, mut fresh) = (session(start), session(start));
        earlier.iter().for_each(|text| drop(saved.run(save(text))));
        let is_accepted = fresh.run(save(&last)).is_accepted();
        prop_assert_eq!(saved.run(save(&last)).is_accepted(), is_accepted);
        let state = |session: &mut Session| {
            let status = session.run(":wait 4\n:set beats 4\n:status").answers().to_owned();
            (session.run(":env\n:events a\n:events b").answers().to_owned(), ["  a: ", "  b: "].map(|voice| status.contains(voice)))
        };
        if is_accepted {
            prop_assert_eq!(state(&mut saved), state(&mut fresh));
        }
        prop_assert_eq!(take(saved.journal()).events(), saved.take().unwrap().events());
    }
}
