//! Everything else that a synth listens to.

use crate::support::*;

const EVERYTHING: &str = r#"|:scale=/b'D 5 MAJ/, bpm=92.5, metre=6/8, pickup=1/8, swing=60, swing_unit=16, bank=[121 1], bend_range=12,
  cutoff=9, rpn=[1 8000], send="F0 7E 7F 09 01 F7": 1... @[pressure=5 nrpn=[130 257] send="A0 3C 10 F3 05"] 2..
  @[marker="a \"$(b\" \\" lyric="là"] 3. |"#;

#[test]
fn a_section_that_is_written_out_is_the_same_section() {
    let program = session(&format!(":set autoplay off\nx = {EVERYTHING}\nmain = x\n:forget x")).program().unwrap();
    assert_has(&program, "bend_range=12");
    assert_eq!(built(&program).midi().unwrap(), built(&format!("main = {EVERYTHING}")).midi().unwrap());
}

#[test]
fn the_canonical_track_the_take_and_the_journal_have_it_all() {
    let played = session(&format!("main = {EVERYTHING}"));
    let track = played.take().unwrap().events();
    for line in [
        "SYS(F0 7E 7F 09 01 F7)",
        "CP(5)",
        "KP(60, 16)",
        "SYS(F3 05)",
        r#"MARKER("a \"$(b\" \\")"#,
        "LYRIC(\"là\")",
        "TS(6/8)",
    ] {
        assert_has(&track, line);
    }
    assert_eq!(take(played.journal()).midi().unwrap(), built(&format!("main = {EVERYTHING}")).midi().unwrap());
}

#[test]
fn a_reset_goes_before_the_settings_that_it_would_undo() {
    let track = built(r#"main = |:instrument=9: 1. | & |:: @[send="f07e7f0901f7"] 3. |"#).events();
    assert!(track.lines().next().unwrap().contains("SYS("), "{track}");
    assert_has(&track, "SI(9)");
}

#[test]
fn a_swap_in_mid_pass_is_sent_the_sysex_that_it_has_passed() {
    let script = "live a = |:: 1!2/1 |\n:wait 1\nlive a = |:: @[send=\"F0 7D 01 F7\"] 1!2/1 |\n:wait 4";
    assert_eq!(settings(&take(script), "SYS"), "4:SYS(F07D01F7)");
}

#[test]
fn what_is_not_allowed_is_refused_with_what_is() {
    let cases = [
        ("@[send=\"F8\"]", "clock"),
        ("@[send=\"B0 07\"]", "has 3 bytes"),
        ("@[send=\"F0 7G F7\"]", "found `7G`"),
        ("@[send=\"\"]", "found none"),
        ("@[send=[256]]", "from 0 to 255"),
        ("@[send=[240 $[0] * 70000 247]]", "64 KiB"),
        ("@[bank=[1 2 3]]", "one or two numbers"),
        ("@[rpn=[1 16384]]", "from 0 to 16383"),
        ("@[rpn=5]", "[address value]"),
        ("@[pressure=128]", "from 0 to 127"),
        ("@[marker=1]", "a text in quotes"),
        ("@[lyric=\"a\\q\"]", "`\\q`"),
        ("@[pickup=1/8]", "a label cannot set"),
        ("@[bpm=1000.5]", "from 4 to 1000"),
        ("|:swing_unit=12: 1. |", "4, 8, 16 or 32"),
        ("|:marker=\"A\": 1. |", "in a label"),
    ];
    cases.iter().for_each(|(entry, wanted)| assert_has(&complaint(entry), wanted));
}

#[test]
fn open_quotes_swallow_neither_a_command_nor_the_next_declaration() {
    for opening in ["|:: @[marker=\"A] 1. |", "|:: @[send=\"F0 7D] 1. |"] {
        let reply = octave::Session::new().run(format!("{opening}\n:bpm 90\n{opening}\nx = 2"));
        assert_eq!(reply.answers(), "90 bpm from bar 1\nx : Int = 2\n");
    }
    assert_eq!(settings(&take("|:: @[send=\"F0 7D\n\n  01 F7\"] 1. |"), "SYS"), "0:SYS(F07D01F7)");
}

#[cfg(unix)]
#[test]
fn a_long_sysex_arrives_whole_and_holds_up_no_other_port() {
    use crate::support::port::Port;
    let sandbox = Sandbox::new();
    let (mut slow, mut other) = (Port::new(&sandbox, "slow"), Port::new(&sandbox, "other"));
    let mut repl = sandbox.start("repl --port raw:slow --port raw:other --bpm 900");
    // Two of them are more than a pipe holds, so the second waits for a reader.
    repl.send("dump(n) = @[send=[240 $[n] * 60000 247]]\n|:port=1: dump(1) dump(2) []. | & |:port=2: 1.. 2.. |");
    other.await_message(&[0x80, 62]);
    until(|| "both dumps".into(), || slow.messages().iter().filter(|message| **message == [0xf7]).count() == 2);
    let dumps: Vec<_> = slow.messages().into_iter().filter(|message| message[0] == 0xf0).collect();
    assert_eq!(dumps, [1, 2].map(|byte| [vec![0xf0], vec![byte; 60_000]].concat()));
    assert_eq!(other.keys(), [60, 62]);
}

#[cfg(unix)]
#[test]
fn a_port_that_is_added_is_sent_the_sysex_the_patch_and_the_parameters_in_order() {
    let sandbox = Sandbox::new();
    let mut port = crate::support::port::Port::new(&sandbox, "port");
    let script = "|:channel=1, bend=1, bend_range=12, instrument=4, bank=8, send=\"F0 7D F7\": 1!100 |\n:wait 1\n:port +raw:port";
    sandbox.run("repl --port none --bpm 900", script).ok();
    let wanted = [
        0xf0, 0x7d, 0xf7, 0xb0, 0, 8, 0xc0, 4, 0xb0, 101, 0, 0xb0, 100, 0, 0xb0, 6, 12, 0xb0, 101, 127, 0xb0, 100, 127,
        0xe0, 1, 64,
    ];
    assert_eq!(port.messages().concat()[..wanted.len()], wanted);
}
