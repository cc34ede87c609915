//! The reports themselves, as snapshots.

use crate::support::*;

const PROGRAMS: [(&str, &str); 27] = [
    ("missing_length", "main = |::\n  1.. 2 3..\n|"),
    ("missing_spread", "riff = [1.. 2..]\nmain = |:: riff |"),
    ("missing_colons", "main = |instrument=FLUTE: 1.. 2.. |"),
    ("flat_after_its_letter", "main = |:scale=/Db 5 MAJ/: 1.. |"),
    ("sharp_after_its_letter", "main = |:scale=/F# 5 MAJ/: 1.. |"),
    ("setting_as_a_name", "x = beats"),
    ("list_for_a_note", "x = euclid(3, 4, [5... 7...])"),
    ("broken_sysex", "main = |:: @[send=\"F0 41 9C F7\"] 1.. |"),
    ("unclosed_quotes", "a = |:: @[marker=\"A] 1.. |\nmain = a"),
    ("impossible_metre", "main = |:metre=4/5: 1.. |"),
    ("missing_quote", "main = |:: b7.. |\nother = |:: #4.. |"),
    ("near_name", "chorus = [1 3 5]\nmain = |:: chrous.. |"),
    ("lower_case_mode", "main = |:scale=/C 5 maj/: 1.. |"),
    ("upper_case_main", "Main = |:: 1.. |"),
    ("commas_in_a_list", "main = |:: [1, 3, 5].. |"),
    ("unknown_setting", "main = |:volumn=80: 1.. |"),
    ("setting_out_of_range", "main = |:: @[volume=128] 1.. |"),
    ("key_out_of_range", "high = |:: 1.. oooo'8.. |\nmain = o'high"),
    ("unclosed_section", "a = |:: 1.. 2..\nmain = a"),
    ("unclosed_loop", "main = |:: for 0~<2 loop 1.. |"),
    ("chained_comparison", "x = 1 < 2 < 3"),
    ("reserved_word", "loop = 3"),
    ("error_in_a_function", "next(n) = n + 1\nmain = |:: next(true).. |"),
    ("broken_live_name", "root = 1\nlive a = |:: root.. |\nroot = true"),
    ("circular_live_names", "x = 1\nlive y = x + 1\nlive x = y"),
    ("every_declaration_is_reported", "a = [1 )\nb = a + 1\nc = true + 1\nd = missing\nmain = |:: c.. |"),
    ("too_many_parts", "a = |:: 1.. |\nmain = [for 0~<16 loop a end]"),
];

#[test]
fn errors_show_the_place_the_rule_and_a_hint() {
    for (name, program) in PROGRAMS {
        insta::assert_snapshot!(name, refused(program), program);
    }
}

#[test]
fn warnings_say_that_they_are_warnings() {
    insta::assert_snapshot!(built("main = |:: @[volume=50 linear] [3 -1]. |").warnings());
}

#[test]
fn each_failed_evaluation_is_reported_and_what_follows_from_it_is_not() {
    let report = refused("a = div(1, 0)\nb = a + 1\nc = |:: key(200).. |\nmain = c");
    assert_eq!(report.matches('×').count(), 2, "{report}");
}

#[test]
fn a_very_long_line_is_shown_only_around_its_error() {
    let report = refused(format!("main = |:: {} oops {} |", "1.. ".repeat(9000), "1.. ".repeat(9000)));
    assert_has(&report, "test.oct:1:36013");
    assert!(report.len() < 700, "{report}");
}
