//! Several ports, MIDI clock, knobs and recording.

use std::thread::sleep;
use std::time::Duration;

use crate::support::port::Port;
use crate::support::*;

const START: u8 = 0xfa;
const CONTINUE: u8 = 0xfb;
const STOP: u8 = 0xfc;
const PULSE: u8 = 0xf8;

#[test]
fn each_port_gets_only_its_own_parts_and_has_its_own_channels() {
    let sandbox = Sandbox::new();
    let (mut first, mut second) = (Port::new(&sandbox, "first"), Port::new(&sandbox, "second"));
    let script = "|:port=1: 1.. | & |:port=2: 3.. | & |:: 5.. | & |:port=3: 7.. |";
    let run = sandbox.run("repl --port raw:first --port raw:second --bpm 900", script).ok();
    let struck =
        |port: &mut Port| port.messages().into_iter().filter(|message| message[0] >> 4 == 9).collect::<Vec<_>>();
    assert_eq!(struck(&mut first), [[0x90, 60, 64], [0x91, 67, 64]]);
    assert_eq!(struck(&mut second), [[0x90, 64, 64], [0x91, 67, 64]]);
    assert_has(&run.err, "there is no port 3");
}

#[test]
fn thirty_parts_fit_two_ports_and_the_file_names_each_port() {
    let file = built("main = [for p in [1 2] loop for 0~<15 loop |:port=p: 1. | end end]").midi().unwrap();
    let ports = |port: u8| file.windows(4).filter(|bytes| *bytes == [0xff, 0x21, 1, port]).count();
    assert_eq!((ports(0), ports(1)), (15, 15));
}

#[test]
fn a_part_for_all_ports_and_one_for_a_single_port_share_their_keys() {
    assert_eq!(notes(&built("main = |:: KICK. | & |:port=2: [].. KICK.. |")), "0-1:36@10 1-2:36@2:10");
}

#[test]
fn a_slow_port_is_sent_its_notes_first() {
    let sandbox = Sandbox::new();
    let mut both = Port::new(&sandbox, "both");
    let script = ":set latency 2 300\n|:port=1: 1.. | & |:port=2: [].. 3.. |";
    sandbox.run("repl --port raw:both --port raw:both --bpm 900", script).ok();
    assert_eq!(both.keys(), [64, 60]);
}

#[test]
fn clock_out_sends_24_pulses_a_beat_through_ramps_and_silence() {
    let sandbox = Sandbox::new();
    let mut port = Port::new(&sandbox, "port");
    let script = ":wait 3\n|:: @[bpm=900 linear] 1.. 2.. 3.. @[bpm=500] |";
    sandbox.run("repl --port raw:port --clock-out --bpm 900", script).ok();
    let bytes: Vec<_> =
        port.messages().iter().map(|message| message[0]).filter(|&byte| byte == 0x90 || byte >= PULSE).collect();
    let pulses: Vec<_> =
        bytes.split(|&byte| byte == 0x90).map(|run| run.iter().filter(|&&byte| byte == PULSE).count()).collect();
    assert_eq!((bytes[0], pulses, bytes[bytes.len() - 1]), (START, vec![97, 24, 24, 23], STOP));
}

/// At about 250 bpm.
fn send_pulses(input: &mut Port, count: usize) {
    for _ in 0..count {
        input.send(&[PULSE]);
        sleep(Duration::from_millis(10));
    }
}

#[test]
fn clock_in_follows_start_stop_song_position_and_continue_and_replays() {
    let sandbox = Sandbox::new();
    let (mut port, mut input) = (Port::new(&sandbox, "port"), Port::new(&sandbox, "in"));
    let mut repl = sandbox.start("repl --port raw:port --in raw:in --clock-in --journal j.session");
    repl.send("live a = |:bpm=4: for n in 0~<16 loop key(n). end |");
    repl.await_text("loops from");
    send_pulses(&mut input, 10);
    assert!(port.keys().is_empty(), "it waits for Start");

    input.send(&[START]);
    send_pulses(&mut input, 60);
    port.await_message(&[0x90, 1]);
    input.send(&[STOP]);
    until(|| "Stop to end the note".into(), || port.held().is_empty());
    let before = port.keys().len();
    input.send(&[0xf2, 80, 0, CONTINUE]);
    send_pulses(&mut input, 30);
    repl.await_text("has ceased");
    port.await_message(&[0x90, 12]);
    assert_eq!(port.keys()[before..before + 3], [10, 11, 12], "it goes on from beat 20, and then holds the tempo");

    repl.send(":stop\n:take out.mid");
    assert_eq!(repl.wait(), Some(0));
    assert_eq!(by_channel(port.messages()), messages_in(&sandbox.read("out.mid")));
    assert_eq!(sandbox.replay("j.session"), sandbox.read("out.mid"));
    assert!(!take(&sandbox.text("j.session")).events().contains("ST(4)"));
}

#[test]
fn a_cue_waits_for_the_bars_of_an_outside_clock_and_replays() {
    let sandbox = Sandbox::new();
    let (mut port, mut input) = (Port::new(&sandbox, "port"), Port::new(&sandbox, "in"));
    let mut repl = sandbox.start("repl --port raw:port --in raw:in --clock-in --journal j.session");
    repl.send("live a = \"1\"\n:fade a 50 2\n:after 2 live a = \"5\"");
    repl.await_text("cued for bar 3");
    send_pulses(&mut input, 10);
    input.send(&[START]);
    send_pulses(&mut input, 200);
    port.await_message(&[0x90, 67]);
    repl.send(":stop\n:take out.mid");
    assert_eq!(repl.wait(), Some(0));
    assert_eq!(port.keys()[..2], [60, 60]);
    assert_eq!(sandbox.replay("j.session"), sandbox.read("out.mid"));
}

#[test]
fn a_knob_changes_the_next_pass_and_is_in_the_journal() {
    let sandbox = Sandbox::new();
    let (mut port, mut input) = (Port::new(&sandbox, "port"), Port::new(&sandbox, "in"));
    let mut repl = sandbox.start("repl --port raw:port --in raw:in --journal j.session");
    repl.send("live a = |:: key(60 + cc(74)).. * 2 |");
    port.await_more_notes(1);
    // Among bytes that are stray, cut short, system exclusive and real-time.
    input.send(&[9, 0x90, 1, 0xf0, 3, 0xf7, 0xb2, 74, 0xfe, 5, 0xf5, 0xb0, 74]);
    port.await_more_notes(2);
    repl.send(":stop\n:take out.mid");
    assert_eq!(repl.wait(), Some(0));
    assert_eq!(port.keys()[..3], [60, 60, 65]);
    assert_eq!(sandbox.replay("j.session"), sandbox.read("out.mid"));
}

#[test]
fn one_fifo_is_refused_as_both_input_and_output() {
    let sandbox = Sandbox::new();
    let _cable = Port::new(&sandbox, "cable");
    sandbox.run("repl --port raw:cable --in raw:cable", "").fails_with("its own output");
    sandbox.run("repl --port raw:cable", ":in raw:./cable").fails_with("its own output");
}

#[test]
fn recorded_notes_come_out_as_source_that_builds_to_them() {
    let sandbox = Sandbox::new();
    let _cable = Port::new(&sandbox, "cable");
    let played =
        "main = |:: [1 3 5].. [].. #'4... @[velocity=100] s'b'7... oo'2.. | & |:: [].. 6. | & |:: KICK.. SNARE.. |";
    // The player is also the clock, so that where the notes fall does not depend on how fast this machine is.
    let mut repl = sandbox.start("repl --port none --in raw:cable --clock-in --journal j.session");
    repl.send("scale = /D 5 MIN/\n:set grid 8\n:record main 1");
    repl.await_text("recording 1 bar");
    sandbox
        .write("played.oct", format!("{played} ++ |:: [].. |"))
        .run("play played.oct --port raw:cable --clock-out", "")
        .ok();
    repl.await_text("main = ");
    repl.send(":take out.mid");
    assert_eq!(repl.wait(), Some(0));

    let said = sandbox.text("out.txt");
    let source = &said[said.find("main = ").unwrap()..said.find("saved").unwrap()];
    assert_has(source, "scale=/D 5 MIN/");
    let sorted = |program: &str| {
        let mut keys: Vec<_> =
            notes(&built(program)).split(' ').map(|note| note.split('@').next().unwrap().to_owned()).collect();
        keys.sort();
        keys
    };
    assert_eq!(sorted(source), sorted(played), "{source}");
    assert_eq!(sandbox.replay("j.session"), sandbox.read("out.mid"));
}

/// For each note-on, where a follower of the clock then is, in pulses; `None` while it is stopped.
fn follower_at_each_note(port: &mut Port) -> Vec<(u8, Option<u32>)> {
    let (mut next, mut running, mut found) = (0, false, Vec::new());
    for message in port.messages() {
        match message[..] {
            [START] => (next, running) = (0, true),
            [CONTINUE] => running = true,
            [STOP] => running = false,
            [PULSE] => next += u32::from(running),
            [0xf2, low, high] if !running => next = 6 * (u32::from(high) << 7 | u32::from(low)),
            [0x90, key, _] => found.push((key, running.then(|| next - 1))),
            _ => {}
        }
    }
    found
}

const SIXTEENTHS: &str = "live count = |:: for n in 0~<128 loop key(n).... end |";

#[track_caller]
fn assert_in_step(port: &mut Port) {
    let notes = follower_at_each_note(port);
    assert!(notes.iter().all(|&(key, pulse)| pulse.is_none_or(|pulse| pulse % 768 == u32::from(key) * 6)), "{notes:?}");
    assert!(notes.last().unwrap().1.is_some(), "{notes:?}");
}

#[test]
fn followers_stay_on_the_beat_through_a_stall_and_when_they_are_added_late() {
    let sandbox = Sandbox::new();
    let (mut first, mut late) = (Port::new(&sandbox, "first"), Port::new(&sandbox, "late"));
    let mut repl = sandbox.start("repl --port raw:first --clock-out --bpm 200");
    repl.send(SIXTEENTHS);
    for stall in [130, 250] {
        first.await_more_notes(3);
        repl.signal(libc::SIGSTOP);
        sleep(Duration::from_millis(stall));
        repl.signal(libc::SIGCONT);
    }
    repl.send(":port +raw:late");
    late.await_more_notes(4);
    assert_in_step(&mut first);
    assert_in_step(&mut late);
    assert!(first.messages().contains(&vec![CONTINUE]));
}

#[test]
fn set_clock_stops_the_followers_and_starts_them_on_a_bar_line() {
    let sandbox = Sandbox::new();
    let mut port = Port::new(&sandbox, "port");
    let script = ":set metre 7/8\nlive a = |:: key(cycle)!7/8 |\n:wait 1\n:set clock on\n:wait 7\n:set clock off\n:wait 3\n:set clock on\n:wait 4";
    assert_has(&sandbox.run("repl --port raw:port --bpm 600", script).ok().out, "MIDI clock starts at bar 2");
    assert_eq!(follower_at_each_note(&mut port), [(0, None), (1, Some(0)), (2, Some(84)), (3, None), (4, Some(0))]);
}

#[test]
fn stop_start_and_song_position_are_passed_on() {
    let sandbox = Sandbox::new();
    let (mut port, mut input) = (Port::new(&sandbox, "port"), Port::new(&sandbox, "in"));
    let mut repl = sandbox.start("repl --port raw:port --in raw:in --clock-in --clock-out");
    repl.send(SIXTEENTHS);
    repl.await_text("loops from");
    for (start, stops) in [&[START][..], &[CONTINUE], &[0xf2, 40, 0, CONTINUE], &[START]].into_iter().zip(1..) {
        input.send(start);
        send_pulses(&mut input, 27);
        input.send(&[STOP]);
        until(|| "a Stop".into(), || port.messages().iter().filter(|message| **message == [STOP]).count() >= stops);
    }
    assert_in_step(&mut port);
    assert_eq!(port.messages().iter().filter(|message| **message == [START]).count(), 2);
}

#[test]
fn a_recording_in_seven_eight_keeps_the_pedal_the_bend_and_the_controllers() {
    let sandbox = Sandbox::new();
    let _cable = Port::new(&sandbox, "cable");
    let played = "main = |:channel=1: @[pedal=127] 1.. @[bend=4000 cutoff=9] 3.. @[pedal=0 pressure=7] 5!3/8 | & |:channel=1: [].. 8. |";
    let mut repl = sandbox.start("repl --port none --in raw:cable --clock-in");
    repl.send(":set metre 7/8\n:set grid 8\n:record main 1");
    repl.await_text("recording 1 bar");
    sandbox
        .write("played.oct", format!("{played} ++ |:: [].. |"))
        .run("play played.oct --port raw:cable --clock-out", "")
        .ok();
    repl.await_text("main = ");
    let said = sandbox.text("out.txt");
    let piece = built(&said[said.find("main = ").unwrap()..]);
    assert_eq!(notes(&piece), "0-1:60 1-3:72 1-2:64 2-7/2:67");
    assert_eq!(
        settings(&piece, "C") + &settings(&piece, "PB"),
        "0:CC(64,127) 1:CC(74,9) 2:CC(64,0) 2:CP(7)1:PB(4000) 7/2:PB(0)"
    );
}

#[test]
fn a_lost_input_is_reported_leaves_the_status_and_is_reconnected() {
    let sandbox = Sandbox::new();
    drop(Port::new(&sandbox, "in"));
    let mut repl = sandbox.start("repl --port none --in raw:in");
    repl.send("1");
    repl.await_text("1 : Int");
    std::fs::remove_file(sandbox.path("in")).unwrap();
    repl.await_text("the input raw:in has vanished");
    repl.send(":status\n2");
    repl.await_text("2 : Int");
    assert!(!repl.said().contains("input: "));
    let mut input = Port::new(&sandbox, "in");
    input.send(&[0xb0, 9, 77]);
    repl.await_text("the input raw:in is reconnected");
    repl.send(":status\ncc(9)");
    repl.await_text("input: raw:in\n77 : Int");
}

#[cfg(target_os = "linux")]
#[test]
fn a_serial_line_has_flow_control_off() {
    let script = "import os, pty, subprocess, termios as t
line = pty.openpty()[1]
mode = t.tcgetattr(line)
mode[0] |= t.IXON | t.IXOFF | t.IXANY
mode[2] |= t.CRTSCTS
t.tcsetattr(line, t.TCSANOW, mode)
subprocess.run([os.environ['OCTAVE'], 'repl', '--port', 'raw:' + os.ttyname(line)], input=b'', check=True)
mode = t.tcgetattr(line)
print(mode[0] & (t.IXON | t.IXOFF | t.IXANY), mode[2] & t.CRTSCTS)";
    assert_eq!(Sandbox::new().write("line.py", script).shell("python3 line.py").ok().out, "0 0\n");
}
