//! OSC, several inputs, and what Link leaves in a journal. `scripts/test-link` has Link itself.

use std::net::UdpSocket;
use std::time::Duration;

use rosc::{OscMessage, OscPacket, OscTime, OscType};

use crate::support::port::Port;
use crate::support::*;

fn socket() -> (UdpSocket, u16) {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let port = socket.local_addr().unwrap().port();
    (socket, port)
}

/// Each message as a line, after the beat of its stamp, where a beat is 0.1 s.
fn heard(script: &str, flags: &str) -> Vec<String> {
    let (socket, port) = socket();
    Sandbox::new().run(&format!("repl --bpm 600 --port osc:{port} {flags}"), script).ok();
    socket.set_read_timeout(Some(Duration::from_millis(100))).unwrap();
    let (mut bytes, mut first, mut lines) = ([0; 1024], None, Vec::new());
    while let Ok(size) = socket.recv(&mut bytes) {
        let OscPacket::Bundle(bundle) = rosc::decoder::decode_udp(&bytes[..size]).unwrap().1 else { panic!() };
        let [OscPacket::Message(message)] = &bundle.content[..] else { panic!() };
        let OscTime { seconds, fractional } = bundle.timetag;
        let stamp = f64::from(seconds) + f64::from(fractional) / 2_f64.powi(32);
        let word = |argument: &OscType| match argument {
            OscType::Int(number) => format!(" {number}"),
            OscType::Float(number) => format!(" {number:.1}"),
            OscType::String(text) => format!(" {text:?}"),
            other => panic!("{other:?}"),
        };
        let beat = (stamp - *first.get_or_insert(stamp)) * 10.0;
        lines.push(format!("{beat:.1} {}{}", &message.addr[8..], message.args.iter().map(word).collect::<String>()));
    }
    lines
}

fn only(lines: &[String], kind: &str) -> Vec<String> {
    lines.iter().filter(|line| line.contains(kind)).cloned().collect()
}

#[test]
fn osc_has_each_note_with_its_loop_length_and_sound_at_its_time() {
    let script = "live bass = \"1 ~ 5@2\" |> sound=\"saw\" |> lowpass=400 |> pan=20\nlive beat = \"~ sd\"\n:wait 4\n:stop\n\
                  |:instrument=FLUTE, velocity=90: 3.. |\n";
    let lines = heard(script, "");
    let notes = [
        "0.0 note \"bass\" 60 64 0.1 1 \"saw\"",
        "2.0 note \"bass\" 67 64 0.2 1 \"saw\"",
        "2.0 note \"beat\" 38 64 0.2 10 \"SNARE\"",
        "4.0 note \"\" 64 90 0.1 1 \"FLUTE\"",
    ];
    assert_eq!(only(&lines, "note"), notes);
    assert_eq!(only(&lines, "lowpass"), ["0.0 control \"bass\" \"lowpass\" 400.0"]);
    assert_eq!(only(&lines, "pan")[0], "0.0 control \"bass\" \"pan\" 20.0");
}

#[test]
fn osc_has_every_beat_through_silence_and_changes_of_tempo_and_metre() {
    let lines = heard(":wait 2\n:set metre 5/8\n:wait 2\n:bpm 300\n:wait 4\n", "");
    let beats = [
        "0.0 beat 1 1 600.0",
        "1.0 beat 1 2 600.0",
        "2.0 beat 1 3 600.0",
        "3.0 beat 1 4 600.0",
        "4.0 beat 2 1 300.0",
        "6.0 beat 2 2 300.0",
        "8.0 beat 2 3 300.0",
        "9.0 beat 3 1 300.0",
        "11.0 beat 3 2 300.0",
    ];
    assert_eq!(only(&lines, " beat "), beats);
}

#[test]
fn an_osc_port_gets_only_its_own_parts_and_none_that_are_muted() {
    let script = "live a = \"1\" |> port=2\nlive b = \"3\" |> port=1\n:wait 2\n:mute b\n:wait 6\n";
    assert_eq!(only(&heard(script, "--port none"), "note"), ["0.0 note \"b\" 64 64 0.4 1 \"ELECTRIC_GRAND\""]);
}

#[test]
fn a_missing_osc_listener_costs_no_note_and_a_bad_address_is_named() {
    let sandbox = Sandbox::new();
    let mut port = Port::new(&sandbox, "port");
    sandbox.run(&format!("repl --bpm 900 --port osc:{} --port raw:port", socket().1), "\"1 2 3\"").ok();
    assert_eq!(port.keys(), [60, 62, 64]);
    sandbox
        .run(&format!("repl --port osc:{0} --port osc:127.0.0.1:{0}", socket().1), "")
        .fails_with("an output already");
    sandbox.run("repl --port osc:70000", "").fails_with("from 1 to 65535");
    sandbox.run("repl --port osc:nine", "").fails_with("`osc:PORT`");
    let (_taken, number) = socket();
    sandbox.run(&format!("repl --port none --in osc:{number}"), "").fails_with(&format!("cannot open osc:{number}"));
    sandbox.run(&format!("repl --port osc:{0} --in osc:{0}", socket().1), "").fails_with("its own output");
}

struct Tablet(UdpSocket, u16);

impl Tablet {
    fn new() -> Tablet {
        Tablet(socket().0, socket().1)
    }

    fn send_bytes(&self, bytes: &[u8]) {
        self.0.send_to(bytes, ("127.0.0.1", self.1)).unwrap();
    }

    fn send(&self, address: &str, args: &[OscType]) {
        let message = OscMessage { addr: format!("/octave/{address}"), args: args.into() };
        self.send_bytes(&rosc::encoder::encode(&OscPacket::Message(message)).unwrap());
    }
}

fn await_answer(running: &mut Running, command: &str, wanted: &str) {
    until(
        || wanted.into(),
        || {
            running.send(command);
            std::thread::sleep(Duration::from_millis(20));
            running.said().contains(wanted)
        },
    );
}

#[test]
fn a_controller_turns_knobs_and_gives_orders_even_in_a_wait_and_the_journal_replays_them() {
    let (sandbox, tablet) = (Sandbox::new(), Tablet::new());
    let mut port = Port::new(&sandbox, "port");
    let mut running = sandbox.start(&format!("repl --bpm 900 --port raw:port --in osc:{} --journal journal", tablet.1));
    running.send("live out = \"1*4\" |> cutoff=knob(21, 0, 127)\nlive b = \"bd\"\n:scene save verse\n:wait 40\n");
    running.await_text("verse");
    tablet.send("cc", &[21.into(), 1.0_f32.into()]);
    port.await_message(&[0xb0, 74, 127]);
    tablet.send("level", &["out".into(), 0.5_f32.into()]);
    port.await_message(&[0xb0, 11, 64]);
    tablet.send("mute", &["b".into(), 1.into()]);
    running.await_text("muted");
    (0..3).for_each(|_| tablet.send("mute", &["nobody".into(), 1.into()]));
    tablet.send("scene", &["verse".into()]);
    port.await_message(&[0xb0, 11, 127]);
    running.send(":stop\n:take heard.mid\n");
    assert_eq!(running.wait(), Some(0));
    assert_eq!(running.said().matches("did nothing").count(), 1);
    let journal = sandbox.text("journal");
    for line in [":cc 21 127\n", ":fade out 50 0\n", ":mute b\n", ":scene verse\n"] {
        assert_has(&journal, line);
    }
    assert_eq!(messages_in(&sandbox.replay("journal")), messages_in(&sandbox.read("heard.mid")));
}

#[test]
fn what_is_malformed_or_too_much_is_counted_and_never_run() {
    let (sandbox, tablet) = (Sandbox::new(), Tablet::new());
    let mut running = sandbox.start(&format!("repl --port none --in osc:{} --journal journal", tablet.1));
    running.send("live a = \"1\"\n:scene save one\n");
    running.await_text("one");
    for name in ["save two", "one\n:write made.oct", "one // x", "", "5", "../one"] {
        tablet.send("scene", &[name.into()]);
    }
    tablet.send("level", &["a".into(), 101.into()]);
    tablet.send("run", &[":write made.oct".into()]);
    [&b""[..], b"/octave/cc", b"#bundle\0", &[0xff; 5000]].iter().for_each(|bytes| tablet.send_bytes(bytes));
    await_answer(&mut running, ":status\n", &format!("input: osc:127.0.0.1:{}; dropped 12 as malformed", tablet.1));
    assert!(!sandbox.path("made.oct").exists() && !sandbox.text("journal").contains(":scene one"));
    (0..60).for_each(|_| tablet.send("scene", &["one".into()]));
    tablet.send("cc", &[7.into(), 9.into()]);
    await_answer(&mut running, ":knobs\n", "controller 7 is at 9");
    running.send(":status\n:quit\n");
    running.wait();
    assert!(!running.said().rsplit("input:").next().unwrap().contains(" 0 as too many"));
}

#[test]
fn of_several_inputs_all_turn_knobs_and_the_first_to_send_a_clock_is_the_clock() {
    let sandbox = Sandbox::new();
    let [mut port, mut keys, mut clock, mut knobs] =
        ["port", "keys", "clock", "knobs"].map(|name| Port::new(&sandbox, name));
    let mut running = sandbox.start("repl --port raw:port --in raw:keys --in raw:clock --clock-in");
    running.send(":in +raw:knobs\n:in +raw:./keys\nlive a = \"1*16\"\n");
    running.await_text("raw:keys is an input already");
    keys.send(&[0xfe, 0xb0, 1, 11]);
    knobs.send(&[0xb0, 2, 22]);
    await_answer(&mut running, ":knobs\n", "controller 1 is at 11");
    await_answer(&mut running, ":knobs\n", "controller 2 is at 22");
    clock.send(&[0xfa, 0xf8]);
    await_answer(&mut running, ":status\n", "input: raw:clock, the clock");
    keys.send(&[0xfc, 0xb0, 3, 33]);
    await_answer(&mut running, ":knobs\n", "controller 3 is at 33");
    port.await_more_notes(2);

    running.send(":in raw:knobs\n:in +raw:keys\n:set grid 8\n");
    running.await_text("input: raw:knobs\ninput: raw:keys");
    keys.send(&[0xf8]);
    await_answer(&mut running, ":status\n", "input: raw:keys, the clock");
}

#[test]
fn link_is_refused_beside_a_midi_clock_and_a_build_without_it_says_how_to_get_it() {
    let sandbox = Sandbox::new();
    sandbox.run("repl --port none --link --clock-in", "").fails_with("each would set the tempo");
    sandbox.run("repl --port none --clock-in", ":link on").fails_with("each would set the tempo");
    assert_has(&sandbox.run("repl --port none", ":link off\n:link").ok().out, "Link is off");
    assert_has(&sandbox.offline(":link on").ok().out, "nothing is opened");
    if !cfg!(feature = "link") {
        sandbox.run("repl --port none --link", "").fails_with("--features link");
    }
}

#[test]
fn a_peer_s_tempo_holds_against_what_was_inherited_until_one_is_stated_here() {
    let start = "bpm = 100\ntune = |:: 1!4 |\n:shared on\n:wait 5\n:shared 133\n:wait 3\ntune\n:wait 4\n";
    let tempos = |more: &str| settings(&take(&format!("{start}{more}")), "ST").replace("ST(", "").replace(')', "");
    assert_eq!(tempos("live a = tune\n:wait 4"), "0:100 5:133");
    assert_eq!(tempos("|:bpm=90: 1!4 |"), "0:100 5:133 12:90");
    assert_eq!(tempos("bpm = 110\n|:: 1!4 |"), "0:100 5:133 12:110");
    assert_eq!(tempos(":bpm 80\n:wait 1"), "0:100 5:133 12:80");
    assert_eq!(tempos("x = 1\n:bpm 80\n:wait 1\n:shared 170\n:wait 1\n:undo\n:wait 8"), "0:100 5:133 12:80 13:170");
}

#[test]
fn on_a_shared_beat_a_pickup_waits_for_its_place_in_the_bar() {
    assert_eq!(notes(&take(":shared on\n|:pickup=1/4: 5.. 1.. |")), "3-4:67 4-5:60");
}
