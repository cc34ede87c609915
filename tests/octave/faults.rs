//! Nothing stops the show, and no ending leaves a note sounding.

use std::os::unix::process::ExitStatusExt;
use std::thread::sleep;
use std::time::Duration;

use crate::support::port::{Port, make_fifo};
use crate::support::terminal::Terminal;
use crate::support::*;

const DRONE: &str = "live drone = |:cc64=127, bend=900: [1 5]!100/1 |";
/// Each pass is one key higher than the last, so a gap shows.
const COUNTER: &str = "live count = |:instrument=9: key(cycle % 128).... |";

#[test]
fn a_signal_releases_the_notes_the_pedal_and_the_bend() {
    for (signal, command) in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP]
        .into_iter()
        .flat_map(|signal| [(signal, "repl"), (signal, "play a.oct")])
    {
        let sandbox = Sandbox::new();
        let mut port = Port::new(&sandbox, "port");
        let mut octave =
            sandbox.write("a.oct", format!("{DRONE} main = drone")).start(&format!("{command} --port raw:port"));
        octave.send(DRONE);
        port.await_message(&[0x90, 67]);
        assert_eq!(port.held().len(), 4);
        octave.signal(signal);
        assert_eq!(octave.0.wait().unwrap().signal(), Some(signal));
        port.assert_silent();
    }
}

#[test]
fn every_way_out_of_the_prompt_releases_the_notes_and_restores_the_terminal() {
    let endings: [fn(&mut Terminal); 4] = [
        |terminal| terminal.press("\x04"),
        |terminal| terminal.press(":quit\r"),
        |terminal| terminal.signal(libc::SIGTERM),
        |terminal| terminal.signal(libc::SIGHUP),
    ];
    for end in endings {
        let sandbox = Sandbox::new();
        let mut port = Port::new(&sandbox, "port");
        let mut terminal = Terminal::open(sandbox.octave("repl --port raw:port"));
        terminal.enter(DRONE, "loops from");
        port.await_message(&[0x90, 67]);
        assert!(terminal.is_raw());
        end(&mut terminal);
        terminal.wait();
        assert!(!terminal.is_raw());
        port.assert_silent();
    }
}

#[cfg(debug_assertions)]
#[test]
fn a_panic_in_any_thread_releases_the_notes_restores_the_terminal_and_leaves_a_journal() {
    for thread in ["main", "editor", "feeder", "player", "passes", "input"] {
        let sandbox = Sandbox::new();
        let (mut port, mut input) = (Port::new(&sandbox, "port"), Port::new(&sandbox, "in"));
        let mut command = sandbox.octave("repl --port raw:port --in raw:in");
        command.env("OCTAVE_TEST_PANIC", thread);
        let mut terminal = Terminal::open(command);
        terminal.enter(DRONE, "loops from");
        terminal.enter(COUNTER, "loops from");
        port.await_message(&[0x90, 67]);
        sandbox.write("panic-now", "");
        input.send(&[0xb0, 1, 1]);
        terminal.press("x = 1\r");
        assert_eq!(terminal.wait().code(), Some(101), "{thread}");
        terminal.await_text(&format!("internal error in the {thread} thread"));
        assert!(!terminal.is_raw(), "{thread}");
        port.assert_silent();
        assert_has(&sandbox.run("repl --offline --resume", ":status").ok().out, "2 voices");
    }
}

#[test]
fn a_signal_between_two_prompts_restores_the_terminal() {
    for _ in 0..40 {
        let sandbox = Sandbox::new();
        let mut terminal = Terminal::open(sandbox.octave("repl --offline"));
        terminal.press(&"1\r".repeat(200));
        terminal.await_text("1 : Int");
        terminal.signal(libc::SIGTERM);
        assert_eq!(terminal.wait().signal(), Some(libc::SIGTERM));
        assert!(!terminal.is_raw());
    }
}

#[test]
fn after_a_stall_the_missed_notes_are_dropped_and_the_count_goes_on() {
    let sandbox = Sandbox::new();
    let mut port = Port::new(&sandbox, "port");
    let mut repl = sandbox.start("repl --port raw:port");
    repl.send("live count = |:: for n in 0~<128 loop key(n).... end |");
    port.await_more_notes(2);
    repl.signal(libc::SIGSTOP);
    sleep(Duration::from_secs(1));
    repl.signal(libc::SIGCONT);
    port.await_more_notes(3);
    repl.send(":status\n:quit");
    assert_eq!(repl.wait(), Some(0));
    // A second is eight sixteenths. A burst would have played them, and a slipped grid would not have skipped them.
    let keys = port.keys();
    assert!(keys.is_sorted() && keys.windows(2).any(|pair| pair[1] - pair[0] >= 8), "{keys:?}");
    assert_has(&repl.said(), "notes dropped");
    port.assert_silent();
}

#[test]
fn ctrl_z_releases_the_notes_and_the_terminal_first() {
    let sandbox = Sandbox::new();
    let mut port = Port::new(&sandbox, "port");
    let mut terminal = Terminal::open(sandbox.octave("repl --port raw:port --bpm 600"));
    terminal.enter(DRONE, "loops from");
    terminal.enter(COUNTER, "loops from");
    port.await_more_notes(4);
    terminal.press("\x1a");
    let is_stopped = || sandbox.shell(&format!("ps -o stat= -p {}", terminal.child.id())).out.starts_with('T');
    until(|| "the process to stop".into(), is_stopped);
    port.assert_silent();
    assert!(!terminal.is_raw());
    terminal.signal(libc::SIGCONT);
    port.await_more_notes(2);
    assert!(port.held().contains(&(0xb0, 64)), "the pedal is down again");
    terminal.enter("1 + 1", "2 : Int");
    terminal.quit();
    port.assert_silent();
}

#[test]
fn a_receiver_that_stops_reading_holds_up_no_other() {
    let sandbox = Sandbox::new();
    let (mut stuck, mut healthy) = (Port::new(&sandbox, "stuck"), Port::new(&sandbox, "healthy"));
    let mut repl = sandbox.start("repl --port raw:stuck --port raw:healthy --bpm 600");
    repl.send(COUNTER);
    stuck.await_more_notes(2);
    stuck.clog();
    healthy.await_more_notes(20);
    stuck.await_more_notes(3);
    assert_eq!(repl.wait(), Some(0));
    assert!(stuck.keys().len() + 10 < healthy.keys().len());
    stuck.assert_silent();
    healthy.assert_silent();
}

#[test]
fn a_fifo_is_connected_whenever_it_has_a_reader() {
    let sandbox = Sandbox::new();
    make_fifo(&sandbox, "port");
    let mut repl = sandbox.start("repl --port raw:port --bpm 600");
    repl.send(COUNTER);
    repl.await_text("has no reader");
    for _ in 0..2 {
        let mut port = Port::new(&sandbox, "port");
        port.await_more_notes(12);
        let messages = port.messages();
        let position = |kind: u8| messages.iter().position(|message| message[0] == kind).unwrap();
        assert!(position(0xc0) < position(0x90), "the program comes before the first note");
        drop(port);
        repl.await_text("has vanished");
    }
    assert_eq!(repl.wait(), Some(0));
}

#[test]
fn a_runaway_pass_repeats_its_loop_holds_up_no_other_and_replays() {
    let sandbox = Sandbox::new();
    let mut port = Port::new(&sandbox, "port");
    let runaway = "live slow = |n=len([for 0~<cycle * 9000 loop for 0~<10000 loop end end]):: KICK.. |";
    let script = format!(
        ":bpm 480\nlive count = |:: for n in 0~<8 loop key(n).. end |\n{runaway}\n:wait 8\n:stop\n:take out.mid"
    );
    let run = sandbox.write("s.session", script).run("repl s.session --port raw:port --journal j.session", "").ok();
    assert_eq!(port.keys(), (0..8).flat_map(|key| [key, 36]).collect::<Vec<_>>());
    assert_eq!(run.err.matches("repeats its last good pass").count(), 1);
    assert_eq!(sandbox.replay("j.session"), sandbox.read("out.mid"));
}

#[test]
fn ctrl_c_ends_a_long_evaluation_and_the_music_goes_on() {
    let sandbox = Sandbox::new();
    let mut port = Port::new(&sandbox, "port");
    let mut terminal = Terminal::open(sandbox.octave("repl --port raw:port --bpm 600"));
    terminal.enter(COUNTER, "loops from");
    terminal.press(&format!("{}\r", "x = [for i in 0~<9000000 loop i * i % 7 + i % 5 end] ".repeat(20)));
    until(|| "the evaluation to start".into(), || !terminal.is_raw());
    port.await_more_notes(5);
    terminal.press("\x03");
    terminal.await_text("interrupted");
    terminal.await_prompt();
    port.await_more_notes(5);
    terminal.enter("x", "not declared");
    assert_has(&terminal.last_line(), "1 voice");
}

#[cfg(target_os = "linux")]
#[test]
fn with_nothing_to_play_no_thread_wakes() {
    let sandbox = Sandbox::new();
    let mut port = Port::new(&sandbox, "port");
    let mut repl = sandbox.start("repl --port raw:port --bpm 900");
    repl.send("|:: 1.. |");
    port.await_message(&[0x80, 60]);
    let wakes = || sandbox.shell(&format!("cat /proc/{}/task/*/status | grep ctxt_switches", repl.0.id())).ok().out;
    let stays_asleep = || {
        let before = wakes();
        sleep(Duration::from_millis(1200));
        before == wakes()
    };
    until(|| "every thread to stay asleep".into(), stays_asleep);
}
