//! `:watch`, with the ways in which editors save.

use std::fs;
use std::io::Write;

use crate::support::*;

const FIRST: &str = "root = 1\nlive a = |:: root!100 |\nlive b = |:: 5!100 |\nlive c = |:: key(cycle)!100 |\n";

fn watching(sandbox: &Sandbox) -> Running<'_> {
    let repl = sandbox.write("set.oct", FIRST).start("repl --offline --watch set.oct --journal j.session");
    repl.await_text("starting a, b, c");
    repl
}

fn play_on(repl: &mut Running, mark: u32) {
    repl.send(&format!(":wait 4\n{mark}"));
    repl.await_text(&format!("{mark} : Int"));
}

#[test]
fn changed_loops_swap_deleted_ones_stop_and_the_others_go_on() {
    let sandbox = Sandbox::new();
    let mut repl = watching(&sandbox);
    play_on(&mut repl, 101);
    sandbox.write("set.oct", FIRST.replace("root = 1", "root = 2").replace("live b", "// live b"));
    repl.await_text("reloaded set.oct: 3 declarations; swapping a at bar 2; stopping b at bar 2\n");
    play_on(&mut repl, 102);
    assert_eq!(repl.wait(), Some(0));
    assert_eq!(notes(&take(&sandbox.text("j.session"))), "0-4:60 0-4:67@2 0-4:0@3 4-8:62 4-8:1@3");
}

/// Through another name in another folder, of which the watched folder hears nothing.
#[test]
fn a_save_that_sends_no_event_is_seen() {
    let (sandbox, elsewhere) = (Sandbox::new(), Sandbox::new());
    let mut repl = watching(&sandbox);
    play_on(&mut repl, 101);
    fs::hard_link(sandbox.path("set.oct"), elsewhere.path("same.oct")).unwrap();
    fs::write(elsewhere.path("same.oct"), FIRST.replace("root = 1", "root = 2")).unwrap();
    repl.await_text("swapping a at bar 2");
}

#[test]
fn a_save_by_renaming_or_by_truncating_first_is_one_reload() {
    let sandbox = Sandbox::new();
    let mut repl = watching(&sandbox);
    play_on(&mut repl, 101);
    fs::rename(sandbox.path("set.oct"), sandbox.path("set.oct~")).unwrap();
    sandbox.write("set.tmp", format!("{FIRST}x = 1\n"));
    fs::rename(sandbox.path("set.tmp"), sandbox.path("set.oct")).unwrap();
    repl.await_text("5 declarations\n");

    let mut file = fs::File::create(sandbox.path("set.oct")).unwrap();
    for piece in format!("{FIRST}x = 1\ny = 2\n").split_inclusive('\n') {
        std::thread::sleep(std::time::Duration::from_millis(50));
        file.write_all(piece.as_bytes()).unwrap();
    }
    drop(file);
    repl.await_text("6 declarations\n");
    assert_eq!(repl.said().matches("reloaded").count(), 2, "{}", repl.said());
}

#[test]
fn an_error_leaves_the_music_as_it_is_and_a_stopped_loop_stays_stopped() {
    let sandbox = Sandbox::new();
    let mut repl = watching(&sandbox);
    repl.send(":stop b");
    play_on(&mut repl, 101);
    sandbox.write("set.oct", "live a = |:: 2!100 |\nlive c = |:: oops |");
    repl.await_text("set.oct:2:14");
    play_on(&mut repl, 102);
    sandbox.write("set.oct", format!("{FIRST}// mended"));
    repl.await_text("reloaded set.oct: 4 declarations\n");
    assert_eq!(repl.wait(), Some(0));
    assert_eq!(notes(&take(&sandbox.text("j.session"))), "0-4:60 0-4:0@2 4-8:60 4-8:1@2");
}

#[test]
fn the_watch_outlives_its_folder_and_follows_a_link_that_is_repointed() {
    let sandbox = Sandbox::new();
    sandbox.shell("mkdir -p sets/a other && echo 'x = 1' > sets/a/set.oct && ln -s sets/a/set.oct now.oct").ok();
    let repl = sandbox.start("repl --offline --watch now.oct");
    repl.await_text("loaded now.oct");
    let steps = [
        "rm -r sets && sleep 0.2 && mkdir -p sets/a && cp new sets/a/set.oct",
        "cp new sets/a/set.oct",
        "rm -r sets/a && mkdir sets/a && cp new sets/a/set.oct",
        "cp new sets/a/set.oct",
        "cp new other/b.oct && ln -sf other/b.oct now.oct",
        "cp new other/b.oct",
        "mv other old && mkdir real && cp new real/b.oct && ln -s real other",
        "cp new real/b.oct",
    ];
    for (step, count) in steps.iter().zip(2..) {
        sandbox.write("new", "x = 1\n".repeat(count)).shell(step).ok();
        repl.await_text(&format!(": {count} declarations"));
    }
}
