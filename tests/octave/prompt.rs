//! The REPL in a pseudo-terminal.

use std::thread::sleep;
use std::time::Duration;

use crate::support::port::Port;
use crate::support::terminal::Terminal;
use crate::support::*;

fn offline(sandbox: &Sandbox) -> Terminal {
    Terminal::open(sandbox.octave("repl --offline"))
}

#[test]
fn a_multi_line_section_a_type_error_ctrl_c_and_a_save() {
    let sandbox = Sandbox::new();
    let mut port = Port::new(&sandbox, "port");
    let mut terminal = Terminal::open(sandbox.octave("repl --port raw:port --bpm 900"));
    terminal.enter("main = |c=[1 3]\r:instrument=FLUTE:\r  c.. 5!100/1\r|", "main : Section");
    port.await_message(&[0x90, 67]);
    terminal.enter("main = |:: true.. |", "found a Bool");
    terminal.press("main = |:: 7..\r half typed\x03");
    terminal.await_text("half typed\n");
    terminal.enter("1 + 1", "2 : Int");
    assert_eq!(port.held().len(), 1, "abandoning a line leaves the music alone");
    terminal.press("\x03");
    port.await_message(&[0x80, 67]);
    terminal.enter(":save out.mid", "saved main");
    terminal.quit();
    assert_eq!(messages_in(&sandbox.read("out.mid")), port.messages());
}

#[test]
fn a_performance_typed_at_any_moment_is_saved_as_heard_and_replays() {
    let sandbox = Sandbox::new();
    let mut port = Port::new(&sandbox, "port");
    let mut terminal = Terminal::open(sandbox.octave("repl --port raw:port --bpm 960 --journal j.session"));
    terminal.enter("live bar = |:: key(cycle % 100)!100 |", "loops from");
    let entries = [
        "live a = |:: rand(1, 7).. * 3 |",
        ":mute a",
        "|:: 5.. 6.. |",
        ":unmute a",
        "live a = |:gate=300: [1 3]!3/2 |",
        ":undo",
    ];
    // A bar is 250 ms, so these fall on both sides of the last moment that makes the bar line.
    for (entry, delay) in entries.into_iter().cycle().zip([3, 225, 228, 231, 234, 237, 240, 243, 246, 249, 120, 60]) {
        port.await_more_notes(1);
        let bars = |port: &mut Port| port.messages().iter().filter(|message| message[0] == 0x90).count();
        let before = bars(&mut port);
        until(|| "a bar line".into(), || bars(&mut port) > before);
        sleep(Duration::from_millis(delay));
        terminal.enter(entry, ">");
    }
    terminal.enter(":bpm 700", "700 bpm from");
    port.await_more_notes(3);
    terminal.press("\x03");
    terminal.await_text("stopped");
    terminal.await_prompt();
    terminal.enter(":take out.mid", "saved the take");
    terminal.quit();
    assert_eq!(by_channel(port.messages()), messages_in(&sandbox.read("out.mid")));
    assert_eq!(sandbox.replay("j.session"), sandbox.read("out.mid"));
}

#[test]
fn after_kill_9_resume_has_every_answered_entry_and_plays_on() {
    let sandbox = Sandbox::new();
    let mut terminal = Terminal::open(sandbox.octave("repl --port none"));
    terminal.enter("live a = |:instrument=9: 3.. |", "loops from");
    terminal.enter(":bpm 500", "500 bpm from");
    (0..5).for_each(|index| terminal.enter(&format!("x{index} = {index}"), " : Int"));
    terminal.signal(libc::SIGKILL);
    terminal.wait();

    let mut port = Port::new(&sandbox, "port");
    let mut terminal = Terminal::open(sandbox.octave("repl --resume --port raw:port"));
    assert_eq!(terminal.last_line(), "500 bpm, 1 voice>");
    terminal.enter("[x0 x1 x2 x3 x4]", "[0 1 2 3 4]");
    port.await_message(&[0x90, 64]);
    assert!(port.messages().contains(&vec![0xc0, 9]));
}

#[test]
fn two_repls_keep_two_journals() {
    let sandbox = Sandbox::new();
    let (mut first, mut second) = (offline(&sandbox), offline(&sandbox));
    first.enter("x = 1", " : Int");
    second.enter("x = 2", " : Int");
    first.quit();
    assert_eq!(sandbox.run("repl --offline --resume", "x").ok().out, "1 : Int\n");
    let mut named = Terminal::open(sandbox.octave("repl --offline --journal j.session"));
    named.enter("x = 3", " : Int");
    assert_has(&sandbox.run("repl --offline --journal j.session", "x = 4").ok().err, "another REPL");
    assert!(sandbox.text("j.session").ends_with("x = 3\n"));
}

#[test]
fn a_paste_is_one_entry_and_typed_ahead_lines_are_kept() {
    let sandbox = Sandbox::new();
    let mut terminal = offline(&sandbox);
    terminal.press("\x1b[200~a = |:: 1.. |\r\n:bpm 90\r\nb = |::\u{a0}o’3… |\r\n  & |:: 5... |\x1b[201~\r");
    terminal.press("x = 1\ry = x + 1\r:take out.mid\r");
    terminal.await_text("saved the take");
    assert_eq!(sandbox.read("out.mid"), take(":bpm 90\nb = |:: o'3... | & |:: 5... |").midi().unwrap());
    terminal.await_text("y : Int = 2");
}

#[test]
fn the_history_lasts() {
    let sandbox = Sandbox::new();
    offline(&sandbox).enter("[40\r2]", "[40 2] :");
    offline(&sandbox).enter("\x1b[A", "[40 2] :");
}

#[test]
fn a_message_from_the_music_appears_above_the_line_being_typed() {
    let sandbox = Sandbox::new();
    let mut terminal = Terminal::open(sandbox.octave("repl --port none --bpm 300"));
    terminal.press("live a = |:: key(127 + cycle)!100 |\rhalf = 20");
    terminal.await_text("repeats its last good pass");
    terminal.enter(" + 1", "half : Int = 21");
    assert_has(&terminal.screen(), "300 bpm, 1 voice> half = 20 + 1\n");
}

#[test]
fn tab_completes_and_a_builtin_shows_its_signature() {
    let sandbox = Sandbox::new();
    let mut terminal = offline(sandbox.write("melody.oct", ""));
    terminal.enter("chorus = 1", " : Int");
    let cases = [
        ("1 + cho\tru\t", "1 + chorus"),
        ("\"bd ri\t", "\"bd rim"),
        ("\"bd $choru\t", "\"bd $chorus"),
        ("chords(\"C F#m7b\t", "chords(\"C F#m7b5"),
        ("\"1\" |> palin\t", "|> palindrome"),
        ("\"1\" |> fast(", "fast(pattern: Pattern[T], n: Ratio)"),
        ("|:inst\t=vib\t", "|:instrument=VIBRAPHONE"),
        (":unm\t", ":unmute"),
        (":load mel\t", ":load melody.oct"),
        (":port vi\t", ":port virtual"),
        ("euclid(3, ", "euclid(k: Int, n: Int, note: Note) : List[Note]"),
    ];
    for (keys, wanted) in cases {
        terminal.press(keys);
        terminal.await_text(wanted);
        terminal.press("\x03");
        terminal.await_prompt();
    }
}

#[test]
fn colours_and_matching_brackets_give_way_to_no_color_and_dumb_terminals() {
    let sandbox = Sandbox::new();
    let typed_with = |name: &str, value: &str| {
        let mut command = sandbox.octave("repl --offline");
        command.env(name, value);
        let mut terminal = Terminal::open(command);
        terminal.enter(":show |::\r[1 3].. |", "C5");
        terminal.enter("[1 3] + oops", "not declared");
        terminal.enter("\"<bd hj>\"", "means nothing");
        terminal.raw()
    };
    let coloured = typed_with("TERM", "xterm");
    ["\x1b[33m1\x1b[0m", "\x1b[1;7m[\x1b[0m", "\x1b[36m█", "\x1b[1;7m<\x1b[0m\x1b[34mbd\x1b[0m \x1b[31mhj"]
        .iter()
        .for_each(|part| assert_has(&coloured, part));
    assert!(!regex::Regex::new("\x1b\\[[0-9;]*m").unwrap().is_match(&typed_with("NO_COLOR", "1")));
    assert!(!typed_with("TERM", "dumb").contains('\x1b'));
}

#[test]
fn the_tutorial_goes_from_one_note_to_a_saved_set_by_pressing_enter() {
    let sandbox = Sandbox::new();
    let mut terminal = offline(&sandbox);
    terminal.press(":tutorial\r");
    for step in 1..=15 {
        terminal.await_text(&format!("Step {step} of 15"));
        until(|| "a suggested line".into(), || terminal.last_line().contains("> "));
        terminal.press("\r");
    }
    terminal.await_text("whole tutorial");
    let screen = terminal.screen();
    assert!(!screen.contains(['×', '⚠']), "{screen}");
    assert!(screen.contains("cued for bar") && screen.contains("scene "), "{screen}");
    assert!(messages_in(&sandbox.read("first-set.mid")).len() > 200);
}

#[test]
fn play_shows_its_progress_and_tiny_its_prompt_on_a_terminal() {
    let sandbox = Sandbox::new();
    sandbox.write("a.oct", "main = |:: 1!100 |").write("p.tiny", "print (input * 2);");
    Terminal::with_width(sandbox.octave("play a.oct --port none"), 40).await_text("/ 0:02");
    let mut terminal = Terminal::with_width(sandbox.octave("tiny p.tiny"), 40);
    terminal.await_text("input:");
    terminal.press("21\r");
    terminal.await_text("42");
}

#[test]
fn only_ctrl_c_on_an_empty_line_stops_the_music() {
    let sandbox = Sandbox::new();
    let mut terminal = offline(&sandbox);
    terminal.enter("live a = |:: 1. |", "loops from");
    for (keys, shown, interrupt) in [("\x12zzz", "failed", "\x03"), ("half", "half", "\x1c"), ("", ">", "\x1c")] {
        terminal.press(keys);
        terminal.await_text(shown);
        let lines = terminal.screen().lines().count();
        terminal.press(interrupt);
        until(|| "a new prompt".into(), || terminal.screen().lines().count() > lines);
        terminal.enter("1 + 1", "2 : Int");
        assert_eq!(terminal.last_line(), "120 bpm, 1 voice>");
    }
    terminal.press("\x12zzz\x07\x03");
    terminal.await_text("stopped");
}

#[test]
fn an_unclosed_quote_does_not_take_the_next_entry_with_it() {
    let sandbox = Sandbox::new();
    let mut terminal = Terminal::open(sandbox.octave("repl --offline"));
    terminal.enter("live a = \"bd sd\rlive b = \"hh*4\"", "loops from");
    terminal.await_text("to close these quotes");
}
