//! The core language, beyond the conformance cases.

use proptest::prelude::*;

use crate::support::*;

#[track_caller]
fn assert_notes(body: &str, wanted: &str) {
    assert_eq!(notes(&built(&format!("main = {body}"))), wanted);
}

#[test]
fn the_conformance_cases_pass() {
    let mut check = Sandbox::new().program("python3");
    check.current_dir(ROOT).args(["scripts/tools/check-cases", OCTAVE]);
    let run = finish(check, "");
    assert!(run.out.ends_with(" passed, 0 failed\n") && run.status == Some(0), "{}{}", run.out, run.err);
}

#[test]
fn operators_bind_as_the_table_says() {
    assert_eq!(answer("[(-7 % 3) (7 % -3) (2 + 3 * 4 % 5) div(-7, 2)]"), "[2 (-2) 4 (-4)] : List[Int]");
    assert_eq!(answer("not 1 == 2 and false or true"), "true : Bool");
    assert_eq!(answer("false and div(1, 0) == 1"), "false : Bool");
    assert_notes("|:: -12'1.. 1'2'1.. $[3..] * 2 |", "0-1:48 1-2:63 2-3:64 3-4:64");
}

#[test]
fn a_minus_between_items_subtracts_with_a_warning() {
    let piece = built("main = |:: [3 -2].. (3 -2).. [3 - 2].. |");
    assert_eq!(notes(&piece), "0-1:60 1-2:60 2-3:60");
    assert_eq!(piece.warnings().matches("`(-2)`").count(), 1);
}

#[test]
fn each_reading_of_end_closes_its_loop() {
    for ends in ["end end end", "end end", "end"] {
        let body = format!("|:: for i in 0~<3 loop if i == 0 then 1.. else if i == 1 then 2.. else 3.. {ends} 5.. |");
        assert_notes(&body, "0-1:60 1-2:62 2-3:64 3-4:67");
    }
}

#[test]
fn a_tonic_is_always_the_letter_and_may_be_computed() {
    assert_eq!(
        notes(&built("A = |:: 1.. | t = b'E main = |:scale=/A 4 MIN/: 1.. | ++ |:scale=/t 2+2 MAJ/: 1.. |")),
        "0-1:57 1-2:51"
    );
    assert_has(&refused("t = o'1 main = |:scale=/t 4 MAJ/: 1.. |"), "a tonic is one of the letters");
}

#[test]
fn a_value_has_the_type_that_was_checked() {
    // The item is a chord, though it was written as an Int, so `*` repeats it.
    assert_eq!(answer("at([3 [1 5]], 0) * 2"), "[3 3] : List[Pitch]");
    assert_eq!(answer("len(if true then 5 else [1 2])"), "1 : Int");
    assert_eq!(answer("[(1 == 0'1) (triad(1) == [1 3 5]) (8 == o'1)]"), "[true true false] : List[Bool]");
}

#[test]
fn a_tick_is_the_shortest_note() {
    assert_notes("|:: 1!1/3840 |", "0-1/960:60");
    for note in ["1!1/3841", "[]!0", "1............", "fast(1!1/3840, 2)"] {
        assert_has(&refused(format!("main = |:: {note} |")), "shorter than one tick");
    }
}

#[test]
fn locals_set_but_parameters_and_loop_variables_do_not() {
    let volumes = |program: &str| settings(&built(program), "VTO");
    assert_eq!(volumes("main = |volume=30:: 1. |"), "0:VTO(30)");
    assert_eq!(volumes("volume = 50 f(volume) = |:: volume. | main = f(3)"), "0:VTO(50)");
    assert_eq!(volumes("main = [for volume in [3] loop |:: 1. | end]"), "0:VTO(100)");
    assert_has(&refused("volume = true"), "for the setting `volume`");
    assert_has(&refused("bpm = 2"), "from 4 to 1000");
}

#[test]
fn a_stated_channel_gets_only_what_is_stated() {
    let piece = built("main = |:channel=4: 1. | & |:channel=5, volume=9: 1. |");
    assert_eq!((settings(&piece, "SI"), settings(&piece, "VTO")), (String::new(), "0:VTO(9)".into()));
}

#[test]
fn one_key_struck_twice_at_once_on_a_channel_sounds_once() {
    assert_notes("|:channel=1: 1.. | & |:channel=1: 1. |", "0-2:60");
}

#[test]
fn a_part_keeps_its_own_tempo_while_the_leader_changes() {
    let piece = built("main = (|:bpm=60: 1.. | ++ |:bpm=120: 2. |) & |:bpm=60: 5.. 6.. |");
    assert_eq!(notes(&piece), "0-1:60 0-1:67@2 1-3:62 1-3:69@2");
    assert_eq!(settings(&piece, "ST"), "0:ST(60) 1:ST(120)");
}

#[test]
fn tempo_labels_in_two_parts_must_agree() {
    assert_eq!(settings(&built("a = |:: 1.. @[bpm=90] 1.. | main = a & o'a"), "ST"), "0:ST(120) 1:ST(90)");
    assert_has(&refused("main = |:: @[bpm=90] 1.. | & |:: @[bpm=91] 1.. |"), "disagree");
}

#[test]
fn a_ramp_passes_each_value_at_its_time() {
    let piece = built("main = |:: @[volume=10 linear] 1. @[pan=0] 1. @[volume=6] |");
    assert_eq!(settings(&piece, "VTO"), "0:VTO(10) 1:VTO(9) 2:VTO(8) 3:VTO(7) 4:VTO(6)");
}

#[test]
fn tracks_are_named_after_their_declarations() {
    let file = built("lead = |:: 1. | bass = s'lead main = lead & bass & |:: KICK. |").midi().unwrap();
    let smf = midly::Smf::parse(&file).unwrap();
    let names = smf.tracks.iter().flatten().filter_map(|event| match event.kind {
        midly::TrackEventKind::Meta(midly::MetaMessage::TrackName(name)) => Some(String::from_utf8_lossy(name)),
        _ => None,
    });
    assert_eq!(names.collect::<Vec<_>>(), ["lead", "bass", "main"]);
    assert_eq!(smf.header, midly::Header::new(midly::Format::Parallel, midly::Timing::Metrical(960.into())));
}

#[test]
fn a_gap_longer_than_the_largest_delta_is_bridged() {
    let piece = built("main = |:: 1.. []!200000/1 3.. |");
    let file = piece.midi().unwrap();
    let ticks: u32 = midly::Smf::parse(&file).unwrap().tracks[1].iter().map(|event| event.delta.as_int()).sum();
    assert_eq!((ticks, length(&piece)), (800_002 * 960, 800_002 * 960));
}

#[test]
fn a_long_chain_is_one_level_of_nesting() {
    assert_eq!(answer(&format!("0{}", " + 1".repeat(50_000))), "50000 : Int");
    assert_eq!(length(&built(&format!("a = |:: 1.. | main = a{}", " ++ a".repeat(5000)))), 5001 * 960);
}

proptest! {
    #![proptest_config(seeded(300))]

    /// Plain notes are kept as values, and inside an `if` they are evaluated.
    #[test]
    fn plain_notes_read_the_same_either_way(
        items in prop::collection::vec(r"(([so#b]{1,2}')?[0-9]|\[([0-9] ){0,3}\])(\.{1,4}|![1-9][0-9]|![1-3]/(4|8|12))( \* 2)?", 1..8),
        gap in "( |\n|  // a comment\n|\u{a0})",
    ) {
        let wrapped: Vec<_> = items.iter().map(|item| format!("(if true then {item} else {item})")).collect();
let [short, long] = [items, wrapped].map(|items| built(&format!("main = |:: {} |", items.join(&gap))).events());
        prop_assert_eq!(short, long);
    }
}

#[test]
fn notes_side_by_side_and_a_section_without_colons_are_sections() {
    for entry in
        ["1.. o'3..", "| 1.. o'3.. |", "x = 1.. o'3..", ":play $[1..] o'3..", "|\n1..\no'3.. |", "n = 1\n| n.. o'3.. |"]
    {
        assert_eq!(notes(&take(entry)), "0-1:60 1-2:76", "{entry}");
    }
    assert_eq!(answer("1.."), "1.. : Note");
    assert_has(&complaint("x = 1 2"), "expected an operator");
    assert_has(octave::Session::new().run("| a\n:bpm 90").answers(), "90 bpm");
}

#[test]
fn a_name_may_have_any_letters_however_they_are_composed() {
    assert_eq!(answer("flu\u{302}te = 1\n笛 = 2\nбас_2 = 3\n[flûte 笛 бас_2]"), "[1 2 3] : List[Int]");
    assert_has(&answer("live é = |:: 1. |\n:mute e\u{301}"), "muted");
    assert_eq!(answer("é = 2\néʼ1"), "##'1 : Pitch");
}

#[test]
fn a_top_level_name_that_looks_like_a_setting_is_warned_of_unless_it_is_read() {
    for name in ["beats", "swing", "velocity", "gate", "pan", "metre"] {
        assert_has(built(&format!("{name} = 60 main = |:: 1. |")).warnings(), &format!("nothing reads `{name}`"));
    }
    assert_eq!(built("gate = 60 swing = [1..] main = |:gate=gate: 1. |").warnings(), "");
    assert_eq!(
        octave::Session::new().run(":begin\ngate = 9\nlive a = |:gate=gate: 1. |\n:end\ngate = 8").complaints(),
        ""
    );
}

#[test]
fn a_slip_is_found_among_very_many_names() {
    let names: String = (0..1000).map(|index| format!("name{index} = 1\n")).collect();
    assert_has(&refused(format!("{names}chorus_2 = 1\nmain = chrous_2")), "did you mean `chorus_2`?");
}
