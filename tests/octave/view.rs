//! The live view, in a terminal.

use regex::Regex;

use crate::support::terminal::Terminal;
use crate::support::{Sandbox, assert_has, until};

fn viewing(sandbox: &Sandbox, flags: &str) -> Terminal {
    let terminal = Terminal::open(sandbox.octave(&format!("repl --view {flags}")));
    terminal.await_text("bar 1  beat 1");
    terminal
}

#[track_caller]
fn await_match(terminal: &Terminal, pattern: &str) {
    let wanted = Regex::new(pattern).unwrap();
    until(|| format!("{pattern:?} on:\n{}", terminal.screen()), || wanted.is_match(&terminal.screen()));
}

#[track_caller]
fn await_lit(terminal: &Terminal, wanted: &str) {
    until(
        || format!("{wanted:?} to be lit, not {:?}, on:\n{}", terminal.lit(), terminal.screen()),
        || terminal.lit() == wanted,
    );
}

fn scrolls_whole(terminal: &Terminal) -> bool {
    Regex::new(r"\x1b\[[\d;]*r")
        .unwrap()
        .find_iter(&terminal.raw())
        .last()
        .is_some_and(|region| region.as_str() == "\x1b[r")
}

#[test]
fn it_shows_each_loop_with_its_state_its_words_and_its_roll() {
    let sandbox = Sandbox::new();
    let mut terminal = viewing(&sandbox, "--offline");
    terminal.enter("riff = \"3 5\"", "Pattern");
    terminal.enter("live tune = \"1, $riff\" |> CELLO // why", "loops from");
    terminal.enter("live beat = |:: at([KICK], div(1, 1 - cycle))!200 |", "loops from");
    await_match(&terminal, "tune +CELLO +\"1, \\$riff\" \\|> CELLO +▏\n +waiting");
    terminal.enter(":wait 3\r:bpm 90", "90 bpm from");
    await_match(
        &terminal,
        "^bar 1  beat 4 .* 90 bpm  4/4  2 loops  bar 1 of 8\n(?s:.*)riff = \"3 5\"(?s:.*)[⠁-⣿]{4}(?s:.*)beat +drums",
    );
    await_lit(&terminal, "15at([KICK], div(1, 1 - cycle))!200");
    terminal.enter(":mute tune\r:wait 6\r:status", "2 voices\n");
    await_match(&terminal, "^bar 3  beat 2(?s:.*)tune .*\n +muted(?s:.*)beat .*\n +failing");
    terminal.enter(":view", "> :view");
    until(|| terminal.screen(), || scrolls_whole(&terminal) && !terminal.screen().contains("bar 3  beat"));
}

#[test]
fn it_follows_a_watched_file_whose_text_cannot_act_on_the_terminal() {
    let sandbox = Sandbox::new();
    sandbox.write("set.oct", "live a = |:: 1!10000 |");
    let mut command = sandbox.octave("repl --view --port none --watch set.oct --bpm 900");
    command.env("NO_COLOR", "1");
    let terminal = Terminal::open(command);
    await_lit(&terminal, "1!10000");
    sandbox.write("set.oct", "live a = |:: @[lyric=\"\x1b]0;x\x07\u{9b}2J\"] 2!10000 |");
    await_lit(&terminal, "2!10000");
    assert!(!terminal.raw().contains("\x1b]") && !terminal.raw().contains(['\x07', '\u{9b}']));
    let styles = Regex::new(r"\x1b\[([\d;]*)m").unwrap();
    assert!(styles.captures_iter(&terminal.raw()).all(|style| matches!(&style[1], "0" | "7")));
}

#[test]
fn it_survives_any_size_and_long_answers_and_keeps_the_line() {
    let sandbox = Sandbox::new();
    let mut terminal = viewing(&sandbox, "--port none --bpm 600");
    terminal.enter(
        &format!(
            "\x1b[200~{}\x1b[201~",
            (0..14).map(|index| format!("live 音{index} = \"bd*{index}\"\n")).collect::<String>()
        ),
        "音13 :",
    );
    terminal.press("half = 1");
    for (rows, columns) in [(24, 80), (2, 30), (9, 4), (5, 40), (60, 20), (12, 50)] {
        terminal.resize(rows, columns);
        std::thread::sleep(std::time::Duration::from_millis(60));
    }
    await_match(&terminal, "^bar \\d+(?s:.*)and 11 more *\n─{50}(?s:.*)> half = 1\\s*$");
    terminal.enter("", "half : Int = 1");
    terminal.press(":help\r");
    await_match(&terminal, "^bar \\d+(?s:.*)─{50}(?s:.*)drums\\.\n.*> $");
    terminal.press("\x0c");
    await_match(&terminal, "^bar \\d+(?s:.*)─{50}\\s*600 bpm, 14 voices> $");
}

#[test]
fn the_terminal_is_whole_after_every_ending() {
    let sandbox = Sandbox::new();
    for signal in [None, Some(libc::SIGTERM), Some(libc::SIGHUP)] {
        let mut terminal = viewing(&sandbox, "--port none");
        terminal.enter("live a = \"1*8\"", "loops from");
        assert!(!scrolls_whole(&terminal));
        match signal {
            Some(signal) => terminal.signal(signal),
            None => terminal.press("\x04"),
        }
        terminal.wait();
        until(|| terminal.raw(), || scrolls_whole(&terminal) && !terminal.is_raw());
    }
    let mut command = sandbox.octave("repl --view --port none");
    command.env("OCTAVE_TEST_PANIC", "view");
    let mut terminal = Terminal::open(command);
    sandbox.write("panic-now", "");
    terminal.press("live a = \"1\"\r");
    assert_eq!(terminal.wait().code(), Some(101));
    until(|| terminal.raw(), || scrolls_whole(&terminal) && !terminal.is_raw());
}

#[test]
fn with_no_terminal_it_is_only_a_warning() {
    let finished = Sandbox::new().run("repl --offline --view", ":view\n1 + 1").ok();
    assert_has(&finished.err, "the live view needs a terminal");
    assert_eq!(finished.out, "2 : Int\n");
}
