//! What is saved is what was heard.

use crate::support::port::Port;
use crate::support::*;

const SET: &str = "\
:bpm 600
root = 1
live bass = |:gate=150: s'root.. s'rand(1, 7).. []. |
live pad = |:: @[volume=20 linear] triad(root)!2/1 @[volume=60] |
|:instrument=FLUTE: 5... * 6 |
:wait 5
live beat = |:swing=60: $euclid(3, 8, KICK...) |
root = 4
:wait 4
:mute pad
:bpm 900
:wait 4
:unmute pad
live bass = fast(bass, 2)
:wait 4.5
:undo
:stop beat
:wait 2
";

#[test]
fn the_wire_the_take_the_offline_run_and_the_replay_agree() {
    let sandbox = Sandbox::new();
    let mut port = Port::new(&sandbox, "port");
    sandbox
        .write("set.session", format!("{SET}:take heard.mid"))
        .run("repl set.session --port raw:port --journal j.session", "")
        .ok();
    let heard = sandbox.read("heard.mid");
    assert!(port.keys().len() > 30);
    assert_eq!(by_channel(port.messages()), messages_in(&heard));
    assert_eq!(take(SET).midi().unwrap(), heard);
    assert_eq!(sandbox.replay("j.session"), heard);
}

#[test]
fn play_sends_the_events_of_the_built_file_which_midicsv_reads() {
    let sandbox = Sandbox::new();
    let mut port = Port::new(&sandbox, "port");
    sandbox.write("a.oct", "main = |:: @[bend=0 linear] 1.. [3 5]. @[bend=-90] @[bend=0] | & |:pan=9: KICK.. * 3 |");
    sandbox.run("play a.oct --bpm 900 --port raw:port", "").ok();
    sandbox.run("build a.oct --bpm 900", "").ok();
    assert_eq!(by_channel(port.messages()), messages_in(&sandbox.read("a.mid")));
    let table = sandbox.shell("midicsv a.mid").ok().out;
    ["0, 0, Header, 1, 3, 960", "1, 0, Tempo, 66667", "2, 960, Note_on_c, 0, 67, 64", "3, 2880, Note_off_c, 9, 36, 0"]
        .iter()
        .for_each(|row| assert_has(&table, row));
}

#[test]
fn on_an_open_pipe_time_passes_and_the_transport_rests_on_a_bar_line() {
    let sandbox = Sandbox::new();
    let mut port = Port::new(&sandbox, "port");
    let mut repl = sandbox.start("repl --port raw:port --bpm 900 --journal j.session");
    repl.send("|:: 1.. |");
    port.await_message(&[0x80, 60]);
    repl.send("|:: 3.. |");
    port.await_message(&[0x80, 64]);
    repl.send(":take out.mid\n:status");
    assert_eq!(repl.wait(), Some(0));
    assert_eq!(sandbox.read("out.mid"), take(":bpm 900\n|:: 1.. |\n:wait 4\n|:: 3.. |").midi().unwrap());
    assert_eq!(sandbox.replay("j.session"), sandbox.read("out.mid"));
    ["real-time priority", "lateness: 99% of 4 sends"].iter().for_each(|part| assert_has(&repl.said(), part));
}

#[test]
fn changing_port_releases_the_old_and_sets_up_the_new() {
    let sandbox = Sandbox::new();
    let (mut old, mut new) = (Port::new(&sandbox, "old"), Port::new(&sandbox, "new"));
    let script = "|:bpm=900, instrument=40, cc64=127: 1!100 3.. |\n:wait 2\n:port raw:missing\n:port raw:new";
    sandbox.run("repl --port raw:old", script).fails_with("raw:missing");
    assert_eq!((old.keys(), new.keys()), (vec![60], vec![64]));
    assert_eq!(new.messages()[..3], [vec![0xb0, 7, 100], vec![0xb0, 64, 127], vec![0xc0, 40]]);
    old.assert_silent();
    new.assert_silent();
}

#[test]
fn panic_sends_all_notes_off_on_every_channel() {
    let sandbox = Sandbox::new();
    let mut port = Port::new(&sandbox, "port");
    sandbox.run("repl --port raw:port --bpm 900", "live a = |:: 1!100 |\n:wait 1\n:panic").ok();
    assert_eq!(port.messages().iter().filter(|message| message[1] == 123).count(), 16);
    port.assert_silent();
}
