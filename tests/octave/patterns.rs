//! Patterns: their steps, and how they meet sections and loops.

use octave::{Options, Piece, Session};
use proptest::prelude::*;

use crate::support::*;

#[track_caller]
fn assert_notes(main: &str, wanted: &str) {
    assert_eq!(notes(&built(&format!("main = {main}"))), wanted, "{main}");
}

fn sent(main: &str, kind: &str) -> String {
    settings(&built(&format!("main = {main}")), kind)
}

#[test]
fn a_pattern_has_the_type_of_its_words_and_is_shown_in_one_line() {
    for (entry, ty) in [
        (r#""1 x""#, "Int"),
        (r#""1 0.5""#, "Ratio"),
        (r#""1 bd""#, "Pitch"),
        (r#""$(/C 5 MIN/)""#, "Scale"),
        (r#""~""#, "_"),
        (r#""1" |> up(1)"#, "Pitch"),
    ] {
        assert_eq!(answer(&format!("p = {entry}")), format!("p : Pattern[{ty}] = {entry}"));
    }
    assert_eq!(answer("p = \"1\n  2\" // two\n  |> rev"), "p : Pattern[Int] = \"1 2\" |> rev");
    assert_eq!(answer(r#""bd, 1" * 2"#), r#""bd, 1" * 2 : Section  (8 beats, plays at bar 1)"#);
    assert_eq!(answer(r#"[("1 2" == "1  2") ("1 2" == "2 1")]"#), "[true false] : List[Bool]");
}

#[test]
fn plain_values_notes_and_lists_stand_in() {
    assert_notes(r#"[1 3] |> struct("x x")"#, "0-2:60 0-2:64 2-4:60 2-4:64");
    assert_notes("[1... 2!3/8] |> late(1/8)", "1/2-1:60 1-5/2:62 5/2-3:60 3-9/2:62");
    assert_notes(r#"["1" "bd"]"#, "0-4:60 0-4:36@10");
    assert_notes(r#"if false then "1 2" else 5"#, "0-4:67");
    assert_notes(r#""$([[1 3] [5]]) ~""#, "0-1:60 0-1:64 1-2:67");
    assert_eq!(notes(&built("scale = /A 4 MIN/ main = saw(1, 3) |> segment(2)")), "0-2:57 2-4:59");
    assert_has(&refused("main = |:: 1. @[bpm=90] 2. | |> rev"), "tempo label");
}

#[test]
fn a_section_keeps_its_sounds_and_its_labels_as_a_pattern() {
    let section = "(|:instrument=9, cutoff=20: 1.. @[cutoff=30 marker=\"A\"] 2.. | ++ |:velocity=90: 3. |) |> rev";
    assert_eq!(
        settings(&built(&format!("main = {section}")), ""),
        "0:VTO(100) 0:CC(74,64) 0:SI(2) 0:ST(120) 0:NO(64,90) 2:NOF(64) 2:SI(9) 2:CC(74,30) 2:NO(62,64) 2879/960:MARKER(\"A\") 3:NOF(62) 3:CC(74,20) 3:NO(60,64) 4:NOF(60)"
    );
}

#[test]
fn a_section_made_from_a_pattern_takes_the_transforms_of_sections() {
    assert_notes(r#""<1 2>" * 2 |> fast(2) |> up(1) |> /D 5 MAJ/ |> gate=50"#, "0-1:64 2-3:66");
    assert_eq!(sent(r#"("1" |> cutoff="1 2") * 1 |> cutoff=9"#, "CC"), "0:CC(74,9)");
    assert_notes("|:: 1!2/1 | |> transpose(2)", "0-8:62");
}

#[test]
fn a_copy_stays_in_its_part_unless_it_needs_a_channel() {
    assert_notes(r#""1 ~" |> off(1/2, up(1) |> vel(9))"#, "0-2:60 2-4:62");
    for step in ["FLUTE", "pan=0", "channel=2", "swing=60"] {
        assert_notes(&format!(r#""1 ~" |> off(1/2, {step})"#), "0-2:60 2-4:60@2");
    }
}

#[test]
fn copies_of_drums_set_their_one_channel_as_their_notes_come() {
    assert_eq!(sent(r#""bd ~ sd ~" |> jux(fast(2) |> mask("~ x"))"#, "CC"), "0:CC(10,0) 2:CC(10,64) 3:CC(10,127)");
}

#[test]
fn settings_follow_their_patterns_through_later_steps() {
    assert_eq!(sent(r#""1" |> pan=saw(0, 2) |> rev"#, "CC"), "0:CC(10,2) 33/32:CC(10,1) 97/32:CC(10,0)");
    assert_eq!(sent(r#"("1" |> every(2, cutoff=30)) * 3"#, "CC"), "0:CC(74,30) 4:CC(74,64) 8:CC(74,30)");
    assert_eq!(sent(r#""1 2" |> instrument="FLUTE CELLO""#, "SI"), "0:SI(73) 2:SI(42)");
    assert_eq!(sent(r#""1, bd" |> CELLO"#, "SI"), "0:SI(42) 0:SI(0)");
    let program = r#"a = "1" |> FLUTE |> cutoff=9 b = "2" main = "<$a $b>" * 2"#;
    assert_eq!(
        settings(&built(program), "SI") + &settings(&built(program), "CC"),
        "0:SI(73) 4:SI(2)0:CC(74,9) 4:CC(74,64)"
    );
}

#[test]
fn chords_are_voiced_by_the_scale_that_they_end_up_with() {
    assert_notes(r#"chords("Am") |> arp("1 2 3 0") |> /F 5 MAJ/"#, "0-1:60 1-2:64 2-3:69 3-4:57");
    assert_notes(r#""ii7 bVII" |> chords |> arp("1 2")"#, "0-2:57 2-4:62");
    assert_notes(r#"chords("F#m7b5") |> roots |> s'"#, "0-4:54");
    assert_notes(r#"[5 1 3] |> roots"#, "0-4:60");
}

#[test]
fn a_step_looks_past_a_loop_of_its_name_and_does_not_follow_it() {
    let script = "live chords = chords(\"I\")\nlive bass = chords(\"V\") |> roots\nlive chords = chords(\"IV\") & bass";
    assert_eq!(answer(script), "chords : Pattern[Pitch] = chords(\"IV\") & bass  (4 beats, loops from bar 1)");
    assert_eq!(answer("rev(x) = 7\n\"1\" |> rev"), "7 : Int");
}

#[test]
fn chance_depends_on_the_seed_the_name_the_use_and_the_time() {
    let keys = |program: &str, seed| notes(&octave::compile("", program, &Options::default().seed(seed)).unwrap());
    let plain = keys(r#"a = "1*64?" main = a"#, 0);
    assert!((20..44).contains(&plain.split(' ').count()), "{plain}");
    assert_eq!(keys(r#"b = "1?" a = if rand(0, 1) < 2 then "1*64?" else b main = a"#, 0), plain);
    for other in
        [keys(r#"a = "1*64?" main = a"#, 1), keys(r#"b = "1*64?" main = b"#, 0), keys(r#"a = "~?, 1*64?" main = a"#, 0)]
    {
        assert_ne!(other, plain);
    }
    assert_eq!(keys(r#"main = "1*64" |> sometimes(up(1))"#, 0).split(' ').count(), 64);
}

#[test]
fn the_count_of_bars_starts_again_only_when_no_loop_runs() {
    let keys = |script: &str| {
        settings(&take(&format!("p = \"<1 2 3 4 5>\"\nlive a = p\n:wait 6\n{script}\n:wait 4")), "NO(")
            .rsplit(':')
            .next()
            .unwrap()
            .to_owned()
    };
    assert_eq!(keys(":stop a\nlive b = p"), "NO(60,64)");
    assert_eq!(keys(":sync"), "NO(60,64)");
    assert_eq!(keys(":mute a\nlive b = p"), "NO(64,64)");
    assert_eq!(keys("live a = \"$(cycle + 3)\""), "NO(67,64)");
    assert_eq!(keys(":locate 16\n:wait 1"), "NO(60,64)");
}

#[test]
fn an_edit_is_tried_from_the_bar_where_it_enters() {
    let start = "live a = \"1\"\n:wait 79\n";
    assert_has(&answer(&format!("{start}live a = \"<99 1!39>\"")), "swaps in");
    assert_has(&complaint(&format!("{start}live a = \"<1!35 99 1!4>\"")), "15 bars later");
    assert_has(&answer(&format!("{start}live a = \"<1!36 99 1!3>\"")), "swaps in");
}

#[test]
fn a_long_note_goes_on_through_a_swap_and_comes_back_after_a_mute() {
    assert_eq!(notes(&take("live a = \"1/2\"\n:wait 1\nlive a = \"1/2, bd\"\n:wait 7")), "0-8:60 4-8:36@10");
    assert_eq!(notes(&take("live a = \"1/4\"\n:wait 1\n:mute a\n:wait 4\n:unmute a\n:wait 11")), "0-4:60 8-16:60");
}

#[test]
fn a_pattern_fills_whatever_bar_there_is_unless_it_states_its_own() {
    let script = "live a = \"1 2\"\n|:: []!100 @[metre=3/4] []!75 @[metre=7/8] []!7/8 |\n:wait 10";
    assert_eq!(notes(&take(script)), "0-2:60 2-4:62 4-11/2:60 11/2-7:62 7-35/4:60 35/4-21/2:62");
    assert_eq!(notes(&take("live a = \"1\" * 1\n:wait 1\n:set beats 3\n:wait 9")), "0-4:60 4-7:60 7-10:60");
    assert_eq!(settings(&take("live a = \"1\" |> metre=6/8\n:wait 4"), "TS"), "0:TS(6/8)");
}

#[test]
fn a_loop_sends_its_messages_when_it_enters_and_not_in_every_bar() {
    assert_eq!(settings(&take("live a = \"1\" |> send=\"F0 7D F7\"\n:wait 12"), "SYS"), "0:SYS(F07DF7)");
}

#[test]
fn a_track_is_named_after_the_pattern_s_declaration() {
    let file = built(r#"drums = "bd" tune = "1" lead = o'tune main = (drums & lead |> fast(2)) * 2"#).midi().unwrap();
    let has_name = |name: &[u8]| file.windows(name.len()).any(|bytes| bytes == name);
    assert_eq!([&b"drums"[..], b"lead", b"tune", b"main"].map(has_name), [true, true, false, false]);
}

#[test]
fn write_keeps_a_pattern_s_text_with_what_it_was_made_from() {
    let written = |script: &str| session(script).program().unwrap().split_once('\n').unwrap().1.to_owned();
    assert_eq!(written("x = 3\np = \"$x\"\n:forget x"), "x = 3\np = \"$x\"\n");
    assert_eq!(written(":cc 1 9\np = \"1\" |> pan=cc(1)"), "p = \"1\" |> pan=9\n");
    assert_eq!(written(":seed 5\ns = \"1*8?\" * 2"), "s = \"1*8?\" * 2\n");
    assert_has(&Sandbox::new().offline("s = \"1*32?\" * 2\n:seed 5\n:write s.oct").ok().err, "with which s came about");
}

#[test]
fn a_step_may_start_a_line_of_a_script_and_of_its_journal() {
    let played = session("live a = \"1 2\"\n  // |> fast(2)\n\n  |> rev |>\n up(1)\n:play \"5\"\n |> o'\n:wait 4");
    assert_eq!(notes(&played.take().unwrap()), "0-4:79@2 0-2:64 2-4:62");
    assert_eq!(take(played.journal()).events(), played.take().unwrap().events());
}

fn notation() -> impl Strategy<Value = String> {
    let word = r"([1-7]|~|bd|o'2|eb)";
    let step = word.prop_recursive(3, 12, 3, |step| {
        (prop::collection::vec(step, 1..4), 0..5_usize, r"(|||\*2|\*1\.5|/2|/3|@2|!|\?|\(3,8\)|\*<1 2>)").prop_map(
            |(steps, form, suffix)| {
                let (open, between, close) =
                    [("[", " ", "]"), ("<", " ", ">"), ("[", ", ", "]"), ("{", " ", "}%4"), ("[", " | ", "]")][form];
                format!("{open}{}{close}{suffix}", steps.join(between))
            },
        )
    });
    prop::collection::vec(step, 1..4).prop_map(|steps| format!("\"{}\"", steps.join(" ")))
}

pub fn pattern() -> impl Strategy<Value = String> {
    let step = r#"(rev|palindrome|fast\(3/2\)|slow\("<1 2>"\)|fast\(saw\(1, 3\)\)|late\(1/8\)|early\(1/3\)|up\("0 2"\)|up\(sine\(0, 4\)\)|iter\(4\)|ply\(2\)|degrade\(30\)|struct\("x\(3,8\)"\)|mask\("x ~ x"\)|segment\(4\)|arp\("1 2"\)|echo\(2, 1/8, 50\)|velocity=noise\(40, 90\)|gate="50 150"|cutoff=tri\(60, 64\)|pan="<1 ~> 9"|CELLO|/D 4 DOR/)"#;
    let step = (step, r"(||||every\(2, |fill\(3, |chunk\(4, |sometimes\(|off\(1/4, |jux\()")
        .prop_map(|(step, around)| format!(" |> {around}{step}{}", if around.is_empty() { "" } else { ")" }));
    (notation(), prop::collection::vec(step, 0..3))
        .prop_map(|(notation, steps)| format!("({notation}{})", steps.concat()))
}

/// The notes that start in the first four bars, and the controllers at each: (tick, channel, what), in ticks.
fn heard(piece: &Piece) -> Vec<(u32, String)> {
    use midly::{MidiMessage::*, TrackEventKind::Midi};
    let (file, mut found) = (piece.midi().unwrap(), Vec::new());
    for track in midly::Smf::parse(&file).unwrap().tracks {
        let (mut tick, mut values, mut sounding) = (0, [64; 128], [const { None }; 128]);
        for event in track {
            tick += event.delta.as_int();
            match event.kind {
                Midi { message: Controller { controller, value }, .. } => {
                    values[usize::from(controller.as_int())] = value.as_int()
                }
                Midi { channel, message: NoteOn { key, vel } } => {
                    let pitched = (channel != 9).then_some([values[10], values[74]]);
                    sounding[usize::from(key.as_int())] = Some((tick, format!("{channel} {key} {vel} {pitched:?}")));
                }
                Midi { message: NoteOff { key, .. }, .. } => {
                    found.extend(
                        sounding[usize::from(key.as_int())]
                            .take()
                            .map(|(start, note)| (start, format!("{note} {}", tick.min(16 * 960)))),
                    );
                }
                _ => {}
            }
        }
    }
    found.sort();
    found
}

proptest! {
    #![proptest_config(seeded(250))]

    #[test]
    fn a_loop_s_take_is_so_many_bars_of_its_pattern_however_they_are_cut(pattern in pattern(), cut in "(1/8|1/3|1/2|2/1|4/3)") {
        let (start, mut whole) = (format!("p = {pattern}\n"), Session::new());
        prop_assume!(whole.run(format!("{start}x = p * 20\n:stop")).is_accepted());
        let wanted = heard(&built(&format!("{start}main = p * 4")));
        prop_assert_eq!(&heard(&take(&format!("{start}live a = p\n:wait 16"))), &wanted);
        prop_assert_eq!(&heard(&take(&format!("{start}live a = p & |:channel=16: []!{cut} |\n:wait 16"))), &wanted);
    }
}

#[test]
fn an_echo_that_falls_on_its_note_does_not_soften_it() {
    assert_eq!(
        settings(&built(r#"main = "hh*2" |> velocity=100 |> echo(3, 1/2, 50)"#), "NO("),
        "0:NO(42,100) 2:NO(42,100)"
    );
}

#[test]
fn habits_from_elsewhere_are_met_with_our_spelling() {
    for (entry, wanted) in [
        (r#""1" |> off("<1/8 1/4>", up(2))"#, "did you mean `$(1/8)`?"),
        (r#""1" |> every(2, bpm=60)"#, "`bpm` cannot come and go"),
        ("live a = \"1\"\nlive b = \"2\"\n:sync b", "keeps the count of bars"),
        (r#""1" |> slow(1000000) |> slow(1000000) |> slow(1000000) |> slow(1000000)"#, "over the limit"),
        ("/C 4 minor/", "did you mean `MIN`?"),
        (r#""1" |> scale("C:minor")"#, "a scale is `/C 5 MIN/`"),
        (r#""1" |> degrade(0.3)"#, "a percent"),
        (r#""1" |> arp("up")"#, "`arp(\"1 2 3 2\")`"),
        (r#""1" |> late(1 / 8)"#, "a ratio has no spaces"),
        (r#""1 2" | fast(2)"#, "a step follows `|>`"),
        (r#""1" |> irand(8)"#, "dice(1, 8)"),
        (r#":loop "bd sd""#, "a loop is declared as"),
    ] {
        assert_has(octave::Session::new().run(entry).complaints(), wanted);
    }
}

#[test]
fn a_note_in_the_last_tick_of_a_bar_is_where_it_is_in_a_loop_too() {
    let pattern = "\"1*88/21*211\"";
    let starts = |piece| events(&piece).into_iter().filter(|event| event.2.starts_with("NO(")).collect::<Vec<_>>();
    assert_eq!(starts(take(&format!("live a = {pattern}\n:wait 12"))), starts(built(&format!("main = {pattern} * 3"))));
}
