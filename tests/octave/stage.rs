//! Cues, levels, scenes and `:all`, and how they meet the rest of a performance.

use proptest::prelude::*;

#[cfg(unix)]
use crate::support::port::Port;
use crate::support::*;

const BAND: &str = "riff = \"1 3\"\nlive a = riff |> up(\"<0 1 2>\")\nlive b = |:: 5. 6. 8.. |\nlive d = \"bd sd\"\n:scene save first\n";

/// Each can be made after any others.
const CHANGES: [&str; 22] = [
    "riff = \"5 4 2\"",
    "live a = riff |> rev",
    "live b = |:cutoff=50: 1. | ++ |:: 2. |",
    "live c = \"8*2\" |> cutoff=ramp(0, 100, 3)",
    "live d = \"hh*4\" |> gain(dice(40, 100))",
    "live e = form(\"<$riff@2 ~>\")",
    ":fade out 2",
    ":fade in 1",
    ":fade 50",
    ":mute",
    ":unmute",
    ":unsolo",
    ":all gain(70)",
    ":all /D 4 DOR/",
    ":all off",
    ":scene first",
    ":scene save first",
    ":seed 3",
    ":set metre 3/4",
    ":sync",
    "scale = /G 4 MIN/",
    "\"1 2 3\"",
];

fn change() -> impl Strategy<Value = String> {
    prop::sample::select(&CHANGES[..]).prop_map(str::to_owned)
}

fn performance() -> impl Strategy<Value = String> {
    let line = prop_oneof![
        4 => change(),
        2 => (1..9).prop_map(|beats| format!(":wait {beats}")),
        1 => (60..180).prop_map(|bpm| format!(":bpm {bpm}")),
    ];
    prop::collection::vec(line, 0..10).prop_map(|lines| lines.join("\n"))
}

fn said(script: &str) -> String {
    session("").run(script).answers().to_owned()
}

fn velocities(script: &str) -> Vec<u8> {
    let struck = events(&take(script)).into_iter().filter(|event| event.2.starts_with("NO("));
    struck.map(|event| event.2.split([',', ')']).nth(1).unwrap().trim().parse::<u8>().unwrap()).collect()
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_cue_gives_the_take_of_its_entry_typed_in_the_bar_before(entry in change(), bars in 1..4, early in 1..4) {
        // An expression is queued at once, and not at a bar line.
        prop_assume!(!entry.starts_with('"'));
        let (until_line, start) = (3 + 4 * bars, format!("{BAND}:wait 1"));
        let typed = take(&format!("{start}\n:wait {}\n{entry}\n:wait {}", until_line - early, early + 12));
        for cue in [format!(":after {bars}"), format!(":on {}", bars + 1)] {
            let cued = take(&format!("{start}\n{cue} {entry}\n:wait {}", until_line + 12));
            prop_assert_eq!(events(&cued), events(&typed), "{}", cue);
        }
    }

    #[test]
    fn going_to_a_scene_twice_is_going_once(before in performance(), after in performance()) {
        let played = |scenes: &str| events(&take(&format!("{BAND}{before}\n{scenes}\n:wait 5\n{after}\n:wait 8")));
        prop_assert_eq!(played(":scene first\n:scene first"), played(":scene first"));
    }

    #[test]
    fn a_set_with_cues_replays_and_resumes_from_a_journal_with_none(
        before in performance(), entry in change(), after in performance(), undo in prop::sample::select(vec!["", ":undo"]),
    ) {
        let sandbox = Sandbox::new();
        let script = format!("{BAND}{before}\n:on 2 {entry}\n{after}\n{undo}\n:wait 16\n:take out.mid");
        sandbox.run("repl --offline --journal j.session", &script).ok();
        notes(&take(script.trim_end_matches(":take out.mid")));
        let heard = sandbox.read("out.mid");
        prop_assert!(!sandbox.text("j.session").contains(":on "));
        prop_assert_eq!(&sandbox.replay("j.session"), &heard);
        sandbox.run("repl --offline --resume --journal j.session", ":take again.mid\n:scene first").ok();
        prop_assert_eq!(sandbox.read("again.mid"), heard);
    }
}

#[test]
fn a_cue_changes_nothing_until_its_bar_and_can_be_dropped() {
    let start = "live a = \"1\"\n:wait 1\n:on 2 live a = \"2\"\n";
    assert_eq!(notes(&take(&format!("{start}:wait 10"))), "0-4:60 4-8:60 8-12:62");
    assert_eq!(notes(&take(&format!("{start}:cancel\n:wait 10"))), "0-4:60 4-8:60 8-12:60");
    assert_has(&answer(&format!("{start}:cues")), "bar 3");
    assert_has(&said(&format!("{start}:set phrase 4\n:status")), "bar 1 of 4");
    assert_eq!(answer(&format!("{start}:stop\n:cues")), answer(":cues"));
}

#[test]
fn a_cue_is_checked_as_if_those_before_it_were_made() {
    assert_eq!(notes(&take(":after 1 riff = \"3\"\n:after 1 live a = riff\n:wait 8")), "4-8:64");
    assert_has(&complaint(":after 2 riff = \"3\"\n:after 1 live a = riff"), "riff");
}

#[test]
fn slips_are_named_with_their_cure() {
    for (wrong, cure) in [
        (":on 8 live a = rif", "`riff`"),
        (":on x :mute", ":on 8"),
        (":on 8 :mtue", ":mute"),
        (":scene frist", "`first`"),
        (":fade a 101", "100"),
        (":all degrad(50)", "degrade"),
        ("chords(\"C7su4\")", "7sus4"),
    ] {
        assert_has(&complaint(&format!("{BAND}{wrong}")), cure);
    }
}

#[test]
fn cues_and_scenes_have_limits() {
    assert_has(&complaint(&format!("live a = \"1\"\n{}", ":after 9 :mute\n".repeat(1001))), "1,000 cues");
    let scenes: String = (0..257).map(|index| format!(":scene save s{index}\n")).collect();
    assert_has(&complaint(&scenes), "256 scenes");
}

#[test]
fn a_level_keeps_the_accents_of_drums_outlives_a_swap_and_is_undone() {
    let start = "live d = \"bd sd\" |> velocity=\"100 60\"\n:fade d 50\n:wait 4\n";
    assert_eq!(velocities(&format!("{start}live d = \"hh\" |> velocity=80\n:wait 4")), [50, 30, 40]);
    assert_eq!(velocities(&format!("{start}live d = \"hh\"\n:fade d 10\n:undo\n:wait 4")), [50, 30, 50, 30]);
    assert_eq!(velocities(&format!("{start}:stop d\nlive d = \"hh\" |> velocity=80\n:wait 4")), [50, 30, 80]);
}

#[test]
fn a_fade_is_measured_in_bars_whatever_the_tempo() {
    let script = "live d = \"bd*2\" |> velocity=100\n:fade d out 2\n:wait 3\n:bpm 200\n:wait 9";
    assert_eq!(velocities(script), [100, 75, 50, 25]);
}

#[test]
fn a_scene_is_one_step_of_undo_and_leaves_the_tempo() {
    let start = "live a = \"1\"\n:scene save v\n:wait 4\nlive a = \"2\"\n:bpm 90\n:wait 4\n:scene v\n:wait 4\n";
    assert_eq!(notes(&take(&format!("{start}:undo\n:wait 4"))), "0-4:60 4-8:62 8-12:60 12-16:62");
    assert_has(&said(&format!("{start}:status")), "tempo 90 bpm");
}

#[test]
fn the_step_for_every_loop_reaches_later_ones_and_is_not_written() {
    let script = ":all up(1)\nlive a = \"1\"\n:wait 4\n:all off\n:wait 4";
    assert_eq!(notes(&take(script)), "0-4:62 4-8:60");
    assert!(!session(":all up(1)\nlive a = \"1\"").program().unwrap().contains("up(1)"));
}

#[test]
fn notes_that_start_together_throw_their_own_dice() {
    for notes in ["1,3,5", "bd,sd,hh"] {
        let mut thrown = velocities(&format!("\"{notes}\" |> velocity=dice(1, 127)"));
        thrown.dedup();
        assert_eq!(thrown.len(), 3, "{notes}");
    }
}

#[test]
fn a_voicing_leaves_the_roots_where_they_are() {
    let roots = |steps: &str| notes(&take(&format!("chords(\"Am F C/E G7sus4\") {steps} |> roots")));
    assert_eq!(roots(""), "0-1:69 1-2:65 2-3:64 3-4:67");
    for steps in ["|> under(\"e6\") |> WARM_PAD", "|> invert(2)"] {
        assert_eq!(roots(steps), roots(""), "{steps}");
    }
}

#[test]
fn what_will_not_be_heard_is_said_at_once() {
    assert_has(&answer(&format!("{BAND}:solo a\n:fade b in")), "a solo keeps b silent");
    for cues in [":after 1 :stop\n:after 2 :mute", ":after 2 :mute\n:after 1 :stop"] {
        assert_has(&answer(&format!("{BAND}{cues}")), "will drop the cues");
    }
    assert_has(&answer(&format!("{BAND}:after 1 :mute\n:after 2 :stop")), "cued for bar 3");
}

#[test]
fn a_loops_warning_is_not_given_again_by_a_scene_or_a_step_for_all() {
    let mut session = session("");
    assert_has(session.run("live a = \"1 2\" |> late(1/8) |> rev\n:scene save v").complaints(), "crosses a bar line");
    assert_eq!(session.run(":all gain(50)\n:scene v").complaints(), "");
}

#[test]
fn the_new_steps_are_written_as_a_program_that_plays_the_same() {
    let loops = "v = \"1 3\" |> add(\"<0 2>\") |> mul(3/2)
live a = form(\"<$v@2 ~>\") |> layer(gain(dice(40, 90)), up(2)) |> cutoff=ramp(0, 90, 2) |> pan=knob(1, 20, 90)
live b = chords(\"C/E G13\") |> under(\"g6\") |> invert(1) |> restart(\"x ~ x\")
live c = key(\"48 52\")";
    let program = session(loops).program().unwrap();
    assert_eq!(events(&take(&format!("{program}\n:wait 16"))), events(&take(&format!("{loops}\n:wait 16"))));
}

#[test]
fn a_loop_built_on_itself_is_listed_whole() {
    assert_has(&answer("live a = \"1 2\"\nlive a = a |> rev\nlive a = a |> up(2)\n:env"), "\"1 2\" |> rev |> up(2)");
}

#[cfg(unix)]
#[test]
fn a_save_that_keeps_a_ramp_does_not_start_it_again() {
    let (sandbox, text) = (Sandbox::new(), "root = 1\nlive a = \"$root\" |> velocity=ramp(20, 100, 4)\n");
    let mut repl = sandbox.write("set.oct", text).start("repl --offline --watch set.oct --journal j.session");
    repl.await_text("starting a");
    repl.send(":wait 8\n101");
    repl.await_text("101 : Int");
    sandbox.write("set.oct", text.replace("root = 1", "root = 3"));
    repl.await_text("swapping a");
    repl.send(":wait 4\n:take out.mid");
    assert_eq!(repl.wait(), Some(0));
    let struck: Vec<_> = messages_in(&sandbox.read("out.mid")).into_iter().filter(|bytes| bytes[0] == 0x90).collect();
    assert_eq!(struck, [[0x90, 60, 20], [0x90, 60, 40], [0x90, 64, 60]]);
    assert_eq!(sandbox.replay("j.session"), sandbox.read("out.mid"));
}

#[cfg(unix)]
#[test]
fn cues_fades_and_knobs_reach_a_port_in_real_time_and_replay() {
    let sandbox = Sandbox::new();
    let (mut port, mut input) = (Port::new(&sandbox, "port"), Port::new(&sandbox, "in"));
    let mut repl = sandbox.start("repl --bpm 480 --port raw:port --in raw:in --journal j.session");
    repl.send("live a = \"1\" |> cutoff=knob(21, 0, 127)\n:after 2 live a = a |> up(4)");
    port.await_more_notes(1);
    input.send(&[0xb3, 21, 99]);
    port.await_message(&[0xb0, 74, 99]);
    until(|| "the cued note".into(), || port.keys().contains(&67));
    repl.send(":knobs\n:fade a out 1");
    port.await_message(&[0xb0, 11, 0]);
    repl.send(":stop\n:take out.mid");
    assert_eq!(repl.wait(), Some(0));
    port.assert_silent();
    assert_eq!(port.messages().iter().rfind(|bytes| bytes.starts_with(&[0xb0, 11])).unwrap()[2], 127);
    assert_eq!(sandbox.replay("j.session"), sandbox.read("out.mid"));
}
