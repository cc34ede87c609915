//! What the session says is what plays.

use octave::Session;
use proptest::prelude::*;

use crate::support::*;

const BAR: &str = "live a = |:: 1!100 |\n";

fn tempos(script: &str) -> String {
    settings(&take(script), "ST")
}

#[test]
fn an_undo_brings_the_tempo_back_on_the_bar_line() {
    let start = format!("bpm = 100\n{BAR}x = 1\n:wait 5\n:bpm 140\n:wait 1\n:undo\n:wait 3");
    assert_eq!(tempos(&start), "0:ST(100) 5:ST(140) 8:ST(100)");
    assert_eq!(tempos(&format!("{start}\n:redo\n:wait 4")), "0:ST(100) 5:ST(140) 8:ST(100) 12:ST(140)");
    assert_eq!(tempos(&format!("{BAR}x = 1\n:wait 5\n:bpm 140\n:undo\n:wait 4")), "0:ST(120)");
    assert_eq!(tempos(&format!("{BAR}:wait 1\n:bpm 140\nx = 1\n:undo\n:wait 4")), "0:ST(120) 1:ST(140)");
}

#[test]
fn declaring_the_same_tempo_again_brings_it_back() {
    let script = format!("bpm = 100\n{BAR}:wait 1\n|:bpm=150: 3. |\n:wait 4\nbpm = 100\n:wait 4");
    assert_eq!(tempos(&script), "0:ST(100) 4:ST(150) 8:ST(100)");
}

#[test]
fn a_mute_comes_back_with_its_loop() {
    assert_eq!(notes(&take(&format!("{BAR}:wait 1\n:mute a\n:wait 4\n:forget a\n:wait 4\n:undo\n:wait 8"))), "0-4:60");
}

#[test]
fn sync_starts_every_loop_at_cycle_0() {
    let script = "live a = |:: key(cycle)!75 |\nlive b = |:: KICK!5/4 |\n:wait 2\n:sync\n:wait 3";
    assert!(notes(&take(script)).starts_with("0-3:0 0-4:36@10 3-4:1 4-7:0 4-9:36@10"));
}

#[test]
fn only_a_loop_of_whole_bars_that_is_off_the_line_gets_the_warning_and_only_once() {
    let warnings = |script: &str| Session::new().run(script).complaints().matches(":sync a").count();
    assert_eq!(warnings("live a = |:: 1!75 |\n:wait 2\nlive a = |:: 1!100 |\n:wait 20"), 1);
    assert_eq!(warnings("live a = |:: 1!75 |\n:wait 2\nlive a = |:: 2!75 |\n:wait 20"), 0);
    assert_eq!(warnings("live a = |:: 1!100 |\n:wait 2\nlive a = |:: 1!2/1 |\n:wait 20"), 0);
}

#[test]
fn stop_takes_a_played_or_a_waiting_section_out_of_the_queue() {
    let script = ":set autoplay off\nlong = |:: 1!2/1 |\n:play long\n:play long\n|:: 3. |\n:wait 1\n:stop long";
    assert_eq!(notes(&take(script)), "0-4:60 4-6:64");
    assert_has(&complaint("done = |:: 1. |\n:wait 4\n:stop done"), "`done` is not looping");
}

#[test]
fn a_queued_section_that_starts_off_the_beat_swings_with_the_piece() {
    assert_eq!(notes(&take("|:: 1... |\n|:swing=75: 2... 3... |")), "0-1/2:60 3/4-1:62 1-7/4:64");
}

#[test]
fn answers_count_bars_through_a_change_of_metre() {
    assert_has(&answer("|:beats=3: 1!3/2 |\n|:: 1!3/4 |\n|:: 1. |"), "plays at bar 4)");
    assert_has(&answer(&format!("{BAR}:wait 1\n:set metre 7/8\n:wait 8\nlive b = |:: 1. |")), "loops from bar 4)");
}

#[test]
fn write_says_what_a_program_cannot_hold() {
    let script = format!("{BAR}live b = a\nc = a\n:loop c\n:mute a\n:stop b\n:bpm 90\n:write set.oct");
    let warning = Sandbox::new().offline(&script).ok().err;
    ["a should be muted", "b should be stopped", "c should loop", ":bpm 90"]
        .iter()
        .for_each(|part| assert_has(&warning, part));
    assert_eq!(Sandbox::new().offline(&format!("{BAR}:write set.oct")).ok().err, "");
}

#[test]
fn a_journal_of_version_1_keeps_its_rules_and_what_follows_it_does_not() {
    let script = format!("{BAR}:solo a\n:mute a\n:wait 4\n");
    assert_eq!(notes(&take(&script)), "");
    let mut old = session(&format!("// octave journal 1\n{script}"));
    old.run(":wait 1\n:mute a\n:wait 8");
    assert_eq!(notes(&old.take().unwrap()), "0-4:60 4-8:60");
    assert_eq!(take(old.journal()).events(), old.take().unwrap().events());
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_loops_that_status_calls_audible_are_those_that_the_next_bar_has(
        entries in prop::collection::vec(r"(live [abc] = \|:: KEY!100 \||:(stop|mute|unmute|solo|forget|loop|sync) [abc]|:undo|:redo|:unsolo|:wait [1-4])", 1..25),
    ) {
        let mut played = Session::new();
        for entry in &entries {
            played.run(entry.replace("KEY", &format!("key({})", entry.as_bytes().get(5).unwrap_or(&0))));
        }
        let status = played.run(":status").answers().to_owned();
        let is_audible = |name: &char| ["starting", "playing", "about"].iter().any(|state| status.contains(&format!("  {name}: {state}")));
        let said: Vec<_> = ['a', 'b', 'c'].into_iter().filter(is_audible).collect();
        played.run(":wait 4\n:stop");
        let waited: u32 = entries.iter().filter_map(|entry| entry.strip_prefix(":wait ")?.parse::<u32>().ok()).sum();
        let struck = settings(&played.take().unwrap(), "NO(");
        let is_heard = |name: &char| struck.split(' ').any(|note| note == format!("{}:NO({},64)", waited.next_multiple_of(4), *name as u8));
        prop_assert_eq!(said, ['a', 'b', 'c'].into_iter().filter(is_heard).collect::<Vec<_>>());
    }
}

#[test]
fn an_undo_or_a_save_takes_back_a_tempo_and_a_metre_that_loops_stated() {
    let start = "live a = \"1\"\nlive b = \"2\" * 1\n:wait 3\n";
    let undone = take(&format!("{start}:begin\nmetre = 3/4\nbpm = 90\n:end\n:wait 6\n:undo\n:wait 6\n:redo\n:wait 4"));
    assert_eq!(
        settings(&undone, "ST") + " " + &settings(&undone, "TS"),
        "0:ST(120) 4:ST(90) 10:ST(120) 18:ST(90) 4:TS(3) 10:TS(4) 18:TS(3)"
    );
    assert_has(&notes(&undone), "10-14:62@2 10-14:60");
    let saved = |head: &str| format!(":begin watch a.oct\n{head}live a = \"1\"\n:end\n:wait 4\n");
    let deleted = take(&(saved("metre = 3/4\nbpm = 90\n") + &saved("")));
    assert_eq!(settings(&deleted, "ST") + " " + &notes(&deleted), "0:ST(90) 6:ST(120) 0-3:60 3-6:60 6-10:60");
}

#[test]
fn set_metre_sets_a_top_level_metre_too() {
    let script = "metre = 3/4\nlive a = \"1\"\n:wait 2\n:set metre 5/4\n:wait 2\nlive b = \"2\"\n:wait 5";
    assert_eq!(notes(&take(script)), "0-3:60 3-8:60 8-13:60 8-13:62@2");
}

#[test]
fn a_main_of_a_pattern_s_bars_is_saved_in_their_metre() {
    let sandbox = Sandbox::new();
    sandbox.offline(":set metre 7/8\nmain = \"1 2\" * 2\n:save a.mid\n:save b.mid main").ok();
    assert_eq!(sandbox.read("a.mid"), sandbox.read("b.mid"));
}
