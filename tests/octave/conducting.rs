//! Who sets the tempo and the metre, what an entry is blamed for, and what its answer says.

use crate::support::*;

fn tempos(script: &str) -> String {
    settings(&take(script), "ST")
}

fn answers(start: &str, entry: &str) -> String {
    session(start).run(entry).answers().to_owned()
}

fn warnings(start: &str, entry: &str) -> String {
    let reply = session(start).run(entry);
    assert!(reply.is_accepted(), "{}", reply.complaints());
    reply.complaints().to_owned()
}

const HELPER: &str = ":set autoplay off\nbpm = 120\nf = |:: 1!100 |\nlive k = \"bd\"\n";

#[test]
fn an_inherited_tempo_gives_way_wherever_it_is() {
    for entry in ["live s = f", ":play f", "live s = f & |:: 5!100 |", "live s = \"$f\"", ":play f ++ f"] {
        assert_eq!(
            tempos(&format!("{HELPER}:wait 4\n:bpm 140\n:wait 4\n{entry}\n:wait 12")),
            "0:ST(120) 4:ST(140)",
            "{entry}"
        );
    }
    let queued_before = format!("{HELPER}:play f\n:play f\n:wait 1\n:bpm 140\n:wait 8");
    assert_eq!(tempos(&queued_before), "0:ST(120) 1:ST(140)");
    let beside = take(&format!("{HELPER}:bpm 140\n:stop k\n:play f & |:: 5!100 |"));
    assert_eq!(notes(&beside), "0-4:60 0-4:67@2");
}

#[test]
fn music_that_has_moved_the_tempo_comes_back_to_the_stage_s() {
    assert_eq!(tempos(&format!("{HELPER}:bpm 140\n:play |:bpm=90: 1!100 | ++ f\n:wait 8")), "0:ST(90) 4:ST(140)");
}

#[test]
fn an_undo_gives_a_helper_its_tempo_again() {
    let script =
        format!("{HELPER}:wait 4\nbpm = 140\n:wait 4\n:undo\n:wait 4\n:play |:bpm=90: 1!100 |\n:play f\n:wait 8");
    assert_eq!(tempos(&script), "0:ST(120) 4:ST(140) 8:ST(120) 12:ST(90) 16:ST(120)");
}

#[test]
fn journals_of_version_2_keep_their_rules() {
    let old = |script: &str| take(&format!("// octave journal 2\n{script}"));
    let helper = format!("{HELPER}:wait 4\n:bpm 140\n:wait 4\nlive s = f\n:wait 4");
    assert_eq!(settings(&old(&helper), "ST"), "0:ST(120) 4:ST(140) 8:ST(120)");
    let rests = "\"~\" |> channel=5 |> cc74=9";
    assert!(events(&old(rests)).len() < events(&take(rests)).len());
    let swap = "live a = \"1\" & \"2\"\n:wait 4\nlive a = \"1\"\n:wait 4\nlive b = \"3\"\n:wait 4";
    assert!(notes(&old(swap)).ends_with(":64@3") && notes(&take(swap)).ends_with(":64@2"));
}

#[test]
fn a_declared_tempo_gives_way_to_a_loop_that_states_its_own_and_says_so() {
    assert_has(&warnings("live a = |:bpm=90: 1!100 |\n:wait 4", "bpm = 130"), "`a` states 90 bpm itself");
}

#[test]
fn an_answer_tells_of_the_tempo_and_the_metre() {
    let playing = "live k = \"bd\"\n:wait 1";
    assert!(
        answers(playing, "live a = |:bpm=90, metre=3/4: 1!75 |")
            .ends_with("\n90 bpm from bar 2\nmetre 3/4 from bar 2\n")
    );
    assert!(answers(playing, "|:: 1. @[bpm=70] 2. |").ends_with("\nthe tempo moves as it plays, to 70 bpm\n"));
    assert!(answers(playing, "|:: 1!100 |\n|:bpm=70: 2. |").ends_with("\n70 bpm from bar 3\n"));
    assert!(!answers(playing, "live a = |:bpm=120: 1!100 |").contains("bpm from"));
    assert_eq!(answers("bpm = 120\nlive a = |:bpm=90: 1. |\n:wait 1", "bpm"), "120 : Int  (the music is at 90 bpm)\n");
}

#[test]
fn all_that_waits_for_a_bar_line_gets_a_label_s() {
    let start = "live b = |:: @[metre=7/8] []!75 |\n:wait 4\n";
    assert_eq!(notes(&take(&format!("{start}|:: 1.. |"))), "6-7:60@2");
    assert_eq!(notes(&take(&format!("{start}|:pickup=1/16: 1.... 2.. |"))), "23/4-6:60@2 6-7:62@2");
    assert_eq!(notes(&take(&format!("{start}live c = \"bd\"\n:wait 3\n:undo\n:wait 9"))), "6-9:36@10");
    assert_eq!(notes(&take(&format!("{start}live c = \"bd\"\n:wait 3"))), "6-9:36@10");
}

#[test]
fn a_pattern_that_joins_under_a_label_fills_its_bar() {
    let script = "metre = 4/4\nlive b = |:: @[metre=3/4] []!75 |\n:wait 3\nlive c = \"bd\"\n:wait 6";
    assert_eq!(notes(&take(script)), "3-6:36@10 6-9:36@10");
}

#[test]
fn what_starts_beside_a_pickup_is_told_of_the_bar_after_that() {
    assert_has(&answer("live b = |:pickup=1/4: 5.. 1!100 |\nlive c = \"1\""), "loops from bar 2");
}

const FAILING: &str = "bpm = 120\nscale = /C 5 MAJ/\n:cc 1 64\nlive a = \"1 2\" |> velocity=cc(1)\nlive b = \"5\"\n:wait 4\n:cc 1 0\n:wait 4\n";

#[test]
fn an_entry_is_not_blamed_for_a_loop_that_fails_already() {
    for before in ["", ":stop a\n:wait 4\n"] {
        for entry in [
            ":bpm 130",
            "bpm = 90",
            "scale = /D 5 MAJ/",
            ":seed 3",
            "scale = /D 5 MAJ/\n:undo",
            ":undo",
            ":set metre 3/4",
        ] {
            let played = session(&format!("{FAILING}{before}{entry}\n:cc 1 50\n:wait 8"));
            assert_eq!(played.take().unwrap().events(), take(played.journal()).events(), "{entry}");
        }
    }
    assert!(!answers(FAILING, "scale = /D 5 MAJ/").contains("a, b: changed"));
    let mended = take(&format!("{FAILING}:stop b\nscale = /D 5 MAJ/\n:wait 4\n:cc 1 50\n:wait 4"));
    assert!(notes(&mended).ends_with("8-10:60 10-12:62 12-14:62 14-16:64"), "{}", notes(&mended));
}

#[test]
fn nor_for_one_that_will_fail_but_for_what_it_breaks() {
    let later = "bpm = 120\nroot = 1\nlive a = \"<$root!20 99>\"\n:wait 24\n";
    session(&format!("{later}:bpm 130\nroot = 2"));
    assert_has(&complaint(&format!("{later}root = 98")), "would break the live name `a`");
}

#[test]
fn a_save_is_not_blamed_for_a_failing_loop_that_it_leaves_alone() {
    let file = |degree: u8| format!("live a = \"1\" |> velocity=cc(1)\nlive b = \"{degree}\"\n:end\n");
    let script = format!(":cc 1 9\n:begin load f\n{}:wait 4\n:cc 1 0\n:begin watch f\n{}:wait 4", file(2), file(3));
    assert_eq!(notes(&take(&script)), "0-4:60 0-4:62@2 4-8:60 4-8:64@2");
}

#[test]
fn a_main_that_a_save_deletes_stops() {
    let script = ":begin load f\nmain = |:: 1!100 2!100 |\n:end\n:wait 1\n:begin watch f\nx = 1\n:end";
    assert_has(&answer(script), "stopping main at bar 2");
    assert_eq!(notes(&take(script)), "0-4:60");
}

#[test]
fn a_helper_that_misses_a_change_is_named_and_no_other() {
    let start =
        "scale = /C 5 MAJ/\nroot = 1\nbeat = \"bd*4\"\norder = \"1 2\"\nriff = \"$root 3\"\nriff = riff |> rev\n";
    let looping = |music: &str| format!("{start}live a = {music}\n");
    let warned = warnings(&looping("beat & (riff |> arp(order))"), "scale = /D 5 MAJ/");
    assert_has(&warned, "made from `riff`, which");
    assert_has(&warned, "riff() = ...");
    assert_has(&warnings(&looping("riff"), "instrument = 40"), "`riff`");
    assert!(!answers(&looping("riff |> fast(2)"), "scale = /D 5 MAJ/").contains("changed"));
    assert_has(&answers(&looping("riff & \"5\""), "scale = /D 5 MAJ/"), "a: changed");
    for music in ["beat", "\"[1,3]\" |> arp(order)", "riff |> /E 5 MIN/"] {
        assert_eq!(warnings(&looping(music), "scale = /D 5 MAJ/"), "", "{music}");
    }
}

#[test]
fn a_refusal_counts_the_channels() {
    let eight = "\"1\" |> jux(rev) |> jux(rev) |> jux(rev)";
    let refusal = complaint(&format!("live a = {eight}\n:wait 1\nlive b = {eight}")).replace("\n  │", "");
    assert_has(&refusal, "8 more channels would be needed, and only 7 are free");
    assert_has(&refusal, "`a` has 8");
}

#[test]
fn a_section_is_shown_with_its_steps() {
    assert_has(&answer("\"1 2\" * 2 |> up(2) |> gate=50"), "\"1 2\" * 2 |> up(2) |> gate=50 : Section");
    assert_has(&answer("x = \"1\" * 1\nx & (x |> fast(2))"), "\"1\" * 1 & (\"1\" * 1 |> fast(2))");
}

#[test]
fn a_key_that_is_only_spelt_anew_is_written() {
    let keys = |script: &str| take(script).midi().unwrap().windows(3).filter(|bytes| bytes == b"\xff\x59\x02").count();
    assert_eq!(keys("scale = /b'G 5 MAJ/\nlive a = \"1\"\n:wait 4\nscale = /#'F 5 MAJ/\n:wait 4"), 2);
    assert_eq!(keys("(\"1\" |> scale=\"<$(/b'G 5 MAJ/) $(/#'F 5 MAJ/)>\") * 2"), 2);
}

#[test]
fn what_a_pattern_would_ignore_is_warned_of() {
    let doubtful = [
        ("\"1-2\"", "`1 .. 2`"),
        ("\"c#-1\"", "lowest octave"),
        ("\"1~2\"", "two steps"),
        ("\"1!2@2 5\"", "do not multiply"),
        ("live a = \"1/2\" |> fill(4, rev)", "crosses a bar line"),
        ("\"[1,3]\" |> bend=\"[0,900]\"", "whole channel"),
        ("\"[1,3]\" |> velocity=\"[50,90]\"", "one `velocity`"),
        ("\"~\" |> cutoff=9", "no channel"),
    ];
    for (entry, warning) in doubtful {
        assert_has(&warnings("", entry), warning);
    }
    for sound in [
        "\"[1 2][3 4]\"",
        "\"1 -2\"",
        "\"1/2\" |> rev |> rev",
        "\"1/2\" |> rev |> struct(\"x x\")",
        "\"1\" |> pan=\"[9,9]\"",
    ] {
        assert_eq!(warnings("", sound), "", "{sound}");
    }
}
