//! Ratios, metres, pickups, tempos and key signatures.

use midly::{MetaMessage, TrackEventKind};

use crate::support::*;

/// `tick:what` for the time and key signatures of a file.
fn signatures(file: &[u8]) -> String {
    let (mut tick, mut found) = (0, Vec::new());
    for event in &midly::Smf::parse(file).unwrap().tracks[0] {
        tick += event.delta.as_int();
        match event.kind {
            TrackEventKind::Meta(MetaMessage::TimeSignature(count, unit, click, _)) => {
                found.push(format!("{tick}:{count}/{}:{click}", 1 << unit))
            }
            TrackEventKind::Meta(MetaMessage::KeySignature(sharps, minor)) => {
                found.push(format!("{tick}:{sharps}{}", if minor { "m" } else { "" }))
            }
            _ => {}
        }
    }
    found.join(" ")
}

#[test]
fn a_ratio_keeps_its_spelling_and_an_int_stands_in() {
    let cases = [
        ("6/8", "6/8 : Ratio"),
        ("-92.5", "-92.5 : Ratio"),
        ("1/2 + 1/3 * 2 - 1", "1/6 : Ratio"),
        ("[1 (-3/2)]", "[1/1 (-3/2)] : List[Ratio]"),
        ("[(6/8 == 3/4) (1.5 == 3/2) (6/8 <= 3/4) (2 > 3/2)]", "[false true true true] : List[Bool]"),
        ("[1.5.]", "[1. 5.] : List[Note]"),
        ("slow(1.., 1.5)", "1!3/8 : Note"),
    ];
    cases.iter().for_each(|(entry, wanted)| assert_eq!(answer(entry), *wanted));
    for (entry, wanted) in [
        ("1/0", "by zero"),
        ("fast(1.., 0/1)", "more than 0"),
        ("key(3/2)", "found a Ratio"),
        ("9223372036854775807/2 * 4", "overflows"),
    ] {
        assert_has(&complaint(entry), wanted);
    }
}

#[test]
fn the_click_is_dotted_in_compound_metres() {
    let file =
        built("main = |:: @[metre=12/8] 1!3/2 @[metre=3/8] 1!3/8 @[metre=2/2] 1!100 @[beats=5] 1. |").midi().unwrap();
    assert_eq!(signatures(&file), "0:12/8:36 5760:3/8:12 7200:2/2:48 11040:5/4:24");
}

#[test]
fn only_a_ratio_called_metre_is_the_metre() {
    let metres = |program: &str| settings(&built(program), "TS");
    assert_eq!(metres("meter = 6/8 main = |:: 1. |"), "0:TS(6/8)");
    assert_eq!(metres("metre = 6/8 main = |:beats=3: 1. |"), "0:TS(3)");
    assert_eq!(metres("main = |metre=5/8:: 1. |"), "0:TS(5/8)");
    assert_eq!(metres("x = 7/8 live metre = x live main = |:: 1. | x = 9/8"), "0:TS(9/8)");
    assert_eq!(metres("a = |:: 1. | metre = 6/8 main = a"), "");
    assert_eq!(metres("metre(n) = |:: n. | live a = metre(1) live meter = a main = meter"), "");
    assert_has(&refused("metre = 3/5"), "there is no metre 3/5");
}

#[test]
fn a_loop_follows_the_top_level_metre_through_an_undo() {
    let script = "metre = 3/4\nlive a = |:: 1.. |\n:wait 1\nmetre = 7/8\n:wait 3\n:undo\n:wait 4";
    assert_eq!(settings(&take(script), "TS"), "0:TS(3) 3:TS(7/8) 13/2:TS(3)");
}

#[test]
fn a_pickup_is_a_short_bar_only_at_the_start() {
    let piece = built("a = |:metre=6/8, pickup=1/4: 5.. 1!1/2 | main = a ++ a");
    assert_eq!(signatures(&piece.midi().unwrap()), "0:2/8:12 960:6/8:36");
    assert_eq!(notes(&piece), "0-1:67 1-3:60 3-4:67 4-6:60");
    assert_has(&refused("main = |:pickup=1/12: 1. |"), "there is no pickup of 1/12");
    assert_has(&refused("main = |:pickup=3/4: 1. |"), "shorter than its `pickup`");
}

#[test]
fn a_loop_with_a_pickup_lands_on_the_bar_line() {
    let script = "live k = |:: KICK!100 |\n:wait 7/2\nlive a = |:pickup=1/4: 5.. 1!75 |\n:wait 8";
    assert!(notes(&take(script)).starts_with("0-4:36@10 4-8:36@10 7-8:67 8-12:36@10 8-11:60 11-12:67"));
}

#[test]
fn each_mode_has_its_key_signature() {
    let cases = [
        ("#'F 5 MAJ", "6"),
        ("b'G 5 MAJ", "-6"),
        ("#'G 5 MAJ", "-4"),
        ("D 5 HARM_MIN", "-1m"),
        ("E 5 BLUES", "1m"),
        ("A 5 PENT_MAJ", "3"),
        ("C 5 LYD", "1"),
        ("B 5 LOCR", "0"),
        ("G 5 PHRYG", "-3"),
        ("C 5 MIXOLYD", "-1"),
    ];
    let signature =
        |scale: &str| signatures(&built(&format!("main = |:: KICK. | & |:scale=/{scale}/: 1. |")).midi().unwrap());
    cases.iter().for_each(|(scale, key)| assert_eq!(signature(scale), format!("0:4/4:24 0:{key}"), "{scale}"));
    assert_eq!(signature("C 5 WHOLE"), "0:4/4:24");
}

#[test]
fn a_tempo_with_a_point_reaches_the_flag_the_journal_and_the_program() {
    let sandbox = Sandbox::new();
    assert_has(&sandbox.run("events - --bpm 92.5", "main = |:: 1. |").ok().out, "ST(92.5)");
    sandbox.run("repl --offline --journal j.session --bpm 185/2", "bpm = 60\n:bpm 61.25\n:write p.oct").ok();
    assert_has(&sandbox.text("j.session"), ":bpm 92.5\n");
    assert_has(&sandbox.text("p.oct"), "bpm = 61.25\n");
    assert_eq!(sandbox.run("events - --bpm 3.9", "").status, Some(2));
}

#[test]
fn the_rolls_count_from_the_bar_after_a_pickup_and_show_markers() {
    let program = r#"main = |:metre=6/8, pickup=1/8: 5... @[marker="A <1>"] 1!75 @[marker="B"] 1!75 |"#;
    let roll = Sandbox::new().run("show -", program).ok().out;
    let columns = |line: usize, wanted: &[char]| {
        roll.lines()
            .nth(line)
            .unwrap()
            .chars()
            .zip(0..)
            .filter(|cell| wanted.contains(&cell.0))
            .map(|cell| cell.1)
            .collect::<Vec<_>>()
    };
    assert_eq!((columns(0, &['▾']), columns(1, &['1', '2'])), (vec![7, 31], vec![7, 31]), "{roll}");
    assert_has(&Sandbox::new().run("show - -o -", program).ok().out, ">A &lt;1&gt;</text>");
}
