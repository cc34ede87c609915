//! Functions, live names, drums, expression and chance.

use octave::Options;

use crate::support::*;

#[test]
fn a_function_reads_sigma_when_it_is_called() {
    assert_eq!(answer("x = 1\nf() = x\ny = f()\nx = true\n[(y == 1) f()]"), "[true true] : List[Bool]");
}

#[test]
fn a_function_has_its_names_checked_where_it_is_declared() {
    assert_has(&complaint("f(x) = x + y"), "`y` is not declared");
    assert_has(&complaint("f() = 1\ng() = f()\nf() = g()"), "circular");
}

#[test]
fn a_live_name_may_build_on_its_previous_definition() {
    assert_eq!(answer("x = 1\nlive a = x + 1\nlive a = a * 10\nlive a = a + 3\nx = 4\na"), "53 : Int");
    assert_eq!(answer("a = 2\nlive a = a * 2\na"), "4 : Int");
    assert_has(&complaint("live a = a + 1"), "`a` is not declared");
}

#[test]
fn functions_that_fan_out_are_checked_once_each() {
    let levels: String = (1..60).map(|level| format!("f{level}(x) = f{0}(x) + f{0}(x + 1)\n", level - 1)).collect();
    assert_eq!(answer(&format!("f0(x) = x\n{levels}:type f59(1)")), "f59(1) : Int");
}

#[test]
fn transforms_give_back_the_kind_that_they_take() {
    for (given, ty) in [("1..", "Note"), ("[1..]", "List[Note]"), ("$[1..]", "Spread[Note]"), ("|:: 1.. |", "Section")]
    {
        for transform in ["fast", "slow", "vel", "up"] {
            assert!(answer(&format!(":type {transform}({given}, 2)")).ends_with(&format!(" : {ty}")));
        }
    }
}

#[test]
fn up_moves_letters_and_keys_along_the_scale_and_leaves_drums() {
    let piece = built("main = |:channel=1: up([E key(66) KICK], 1).. | ++ up(o'|:: SNARE.. |, 3)");
    assert_eq!(notes(&piece), "0-1:65 0-1:68 0-1:36 1-2:38@10");
}

#[test]
fn lists_wrap_in_both_directions() {
    assert_eq!(answer("[at([1 2 3], -1) $rot([1 2 3], -1) $rot([], 5)]"), "[3 3 1 2] : List[Int]");
    assert_eq!(answer("invert([1 3 5], -1) ++ invert([1 3], 3)"), "[s'5 1 3 o'3 oo'1] : List[Pitch]");
    assert_has(&complaint("at([], 0)"), "a list with items");
}

#[test]
fn drums_take_kit_zero_and_inherit_no_instrument() {
    assert_eq!(settings(&built("instrument = FLUTE main = |:: KICK. | & |:: 1. |"), "SI"), "0:SI(0) 0:SI(73)");
    assert_has(&refused("main = |:: KICK. 1. |"), "mixes drums with pitches");
}

#[test]
fn a_stated_volume_overrules_a_default_on_a_shared_channel() {
    assert_eq!(settings(&built("main = |:volume=70: KICK. | & |:: HAT.. | * 2"), "VTO"), "0:VTO(70)");
    assert_has(built("main = |:volume=70: KICK. | & |:volume=80: HAT. |").warnings(), "`velocity=`");
    assert_eq!(settings(&take("live a = |:volume=70: KICK. |\nlive b = |:: HAT.. |\n:wait 8"), "VTO"), "0:VTO(70)");
}

#[test]
fn pan_bend_and_pedal_go_back_to_neutral_and_a_stated_channel_keeps_its_other_controllers() {
    let piece = built("main = |:channel=1, pan=0, bend=99, cc64=127, cc74=5: 1.. | ++ |:channel=1: 1.. |");
    assert_eq!(settings(&piece, "CC"), "0:CC(10,0) 0:CC(64,127) 0:CC(74,5) 1:CC(10,64) 1:CC(64,0)");
    assert_eq!(settings(&piece, "PB"), "0:PB(99) 1:PB(0)");
}

#[test]
fn a_new_bank_is_followed_by_its_program() {
    let piece = built("main = |:instrument=5, cc0=1: 1.. | ++ |:instrument=5, cc0=2: 1.. |");
    assert_eq!(settings(&piece, "SI"), "0:SI(5) 1:SI(5)");
}

#[test]
fn each_curve_has_its_shape() {
    for (curve, at_a_quarter) in [("linear", 1600), ("ease_in", 400), ("ease_out", 2800), ("smooth", 1000)] {
        let piece = built(&format!("main = |:: @[bend=0 cc1=0 {curve}] 1!100 @[bend=6400 cc1=64] |"));
        assert_has(&settings(&piece, "PB"), &format!(" 1:PB({at_a_quarter}) "));
        assert_has(&settings(&piece, "CC"), &format!(" 1:CC(1,{}) ", at_a_quarter / 100));
    }
}

#[test]
fn a_long_gate_overlaps_and_a_restrike_ends_the_old_note() {
    assert_eq!(notes(&built("main = |:gate=300: 1.. 2.. 1.. |")), "0-2:60 1-4:62 2-5:60");
}

#[test]
fn swing_follows_the_beat_across_sections() {
    assert_eq!(notes(&built("a = |:swing=75: 1... | main = a ++ o'a")), "0-3/4:60 3/4-1:72");
}

/// Users' pieces depend on these numbers. They must never change.
#[test]
fn the_random_sequence_is_pinned() {
    let draws = "[for 0~<6 loop rand(1, 1000) end]";
    assert_eq!(answer(&format!("a = {draws}")), "a : List[Int] = [192 759 27 300 899 605]");
    assert_eq!(answer(&format!("b = {draws}")), "b : List[Int] = [970 357 973 951 109 68]");
    assert_eq!(answer(&format!(":seed -7\na = {draws}")), "a : List[Int] = [19 806 188 229 561 529]");
    let mixed = "m = [choose([1 2 3]) $shuffle([1 2 3 4 5]) if chance(50) then 1 else 0 end]";
    assert_eq!(answer(mixed), "m : List[Int] = [2 4 5 1 3 2 0]");
    assert_eq!(notes(&take("live a = |:: key(rand(1, 100)).. |\n:wait 3")), "0-1:20 1-2:90 2-3:41");
}

#[test]
fn a_draw_depends_on_nothing_else_in_the_program() {
    let piece = |before: &str, seed| {
        let program = format!("{before} main = |:: for 0~<9 loop rand(1, 14).. end |");
        octave::compile("", program, &Options::default().seed(seed)).unwrap().events()
    };
    assert_eq!(piece("", 3), piece("x = rand(1, 5)", 3));
    assert_ne!(piece("", 3), piece("", 4));
}

#[test]
fn all_readers_of_a_live_name_get_the_same_draw() {
    assert_eq!(answer("live r = rand(1, 1000000)\na = r\nb = rand(0, 0) + r\na == b"), "true : Bool");
}
