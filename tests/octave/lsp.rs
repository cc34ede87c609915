//! The language server as the instrument.

use serde_json::{Value, json};

use crate::support::editor::Editor;
use crate::support::port::Port;
use crate::support::{Sandbox, assert_has, until};

const RUNAWAY: &str = "x = len([for i in 0~<9000 loop len([for j in 0~<9000000 loop j end]) end])";

#[test]
fn a_run_enters_the_whole_statements_that_it_touches_as_one_paste() {
    let sandbox = Sandbox::new();
    let text = "a = |:: 1.. |\nb = |::\n  2..\n\n  3.. |\n\nc = 1\nd = c\n  + 1\n\n\nbad = nope\n";
    let mut editor = Editor::with(&sandbox, "set.oct", text);
    let both = editor.run("a‸ =");
    assert!(both.contains("(1 beat)\nb : Section") && both.ends_with("(2 beats, plays at bar 1)"), "{both}");
    assert!(editor.run("3..").starts_with("b : Section"));
    assert_eq!(editor.run("c = 1\n"), "c : Int = 1");
    assert_eq!(editor.run("+ 1"), "d : Int = 2");
    assert_eq!(editor.run("1\n\n‸\nbad"), "there is nothing to run here");
    assert_has(&editor.run("‸bad"), "[set.oct:12:7]");
    editor.await_message(|message| {
        message["params"]["type"] == 1
            && message["params"]["message"].as_str().unwrap().starts_with("set.oct:12: `nope`")
    });
    assert_has(&editor.enter(":save out.mid b"), "saved b to out.mid: 2 notes");
}

#[test]
fn lenses_and_actions_run_stop_and_mute() {
    let sandbox = Sandbox::new();
    let mut editor = Editor::with(&sandbox, "set.oct", "riff = \"1 2\"\nlive a = riff\n");
    let lenses = editor.ask_at("codeLens", "‸", json!({}));
    let commands: Vec<_> = lenses.as_array().unwrap().iter().map(|lens| lens["command"].clone()).collect();
    assert_eq!(
        commands.iter().map(|command| &command["title"]).collect::<Vec<_>>(),
        ["Run", "Run on the next phrase", "Run this loop", "Run on the next phrase", "Stop a", "Mute a", "Unmute a"]
    );
    for (index, wanted) in [
        (0, "loops from bar 1"),
        (5, "a: muted"),
        (6, "a: unmuted"),
        (4, "a: stopping"),
        (2, "loops from"),
        (3, "cued for bar"),
    ] {
        assert_has(editor.ask("workspace/executeCommand", commands[index].clone()).as_str().unwrap(), wanted);
    }
    let actions = editor.ask_at("codeAction", "live ‸a", json!({}));
    assert_eq!(editor.ask("workspace/executeCommand", actions[4]["command"].clone()), "stopped");
}

#[test]
fn the_lit_words_follow_edits_swaps_mutes_and_undo() {
    let sandbox = Sandbox::new();
    let mut editor = Editor::with(&sandbox, "set.session", "tune = \"3 4\"\n// 🎵\nlive a = \"1, $tune\"\n:wait 1\n");
    editor.run("‸tune");
    editor.await_lit(&["\"‹3› 4", "\"‹1›,"]);
    editor.replace("tune = \"", "// more\n\ntune = o'\"é ");
    editor.await_lit(&["é ‹3› 4", "\"‹1›,"]);
    editor.text =
        format!("live b = \"7\"\n\n{}", editor.text.replace("é ", "").replace("live a = \"1", "live a  = \"5"));
    editor.change(json!({"text": editor.text}));
    editor.await_lit(&["\"‹3› 4"]);
    editor.enter(":wait 2");
    editor.await_lit(&["3 ‹4›"]);
    editor.run("live a ");
    editor.enter(":wait 2");
    editor.await_lit(&["\"‹3› 4", "\"‹5›,"]);
    editor.enter(":undo\n:wait 4");
    editor.await_lit(&["\"‹3› 4"]);
    // A line that is cut and pasted is found again.
    editor.replace("live b = \"7\"", "live a = \"1, $tune\"");
    editor.replace("live a  = \"5, $tune\"\n", "");
    editor.await_lit(&["\"‹1›,", "\"‹3› 4"]);
    editor.replace("\"1,", "\"12,");
    editor.await_lit(&["\"‹3› 4"]);
    editor.enter(":mute a\n:wait 4");
    editor.await_lit(&[]);
}

#[test]
fn a_watched_file_and_a_resumed_set_are_lit_too() {
    let sandbox = Sandbox::new();
    let text = "// a set\nlive a = \"1 2\"\n";
    sandbox.write("set.oct", text);
    for options in [json!({"watch": "set.oct"}), json!({"resume": true})] {
        let mut editor = Editor::start(&sandbox, "--offline", options);
        editor.open("set.oct", text);
        editor.enter(":wait 1/2");
        editor.await_lit(&["‹1› 2"]);
    }
}

#[test]
fn options_are_the_flags_and_the_lights_keep_time_with_the_port() {
    let sandbox = Sandbox::new();
    let mut port = Port::new(&sandbox, "port");
    let mut editor = Editor::start(
        &sandbox,
        "--bpm 30 --stdio",
        json!({"port": ["raw:port"], "clockOut": true, "bpm": 200, "colour": 3}),
    );
    editor.await_message(|message| message["params"]["message"].as_str().is_some_and(|text| text.contains("--colour")));
    editor.open("set.oct", "live a = |:: 1.. 2!1000 |");
    editor.run("‸live");
    editor.await_lit(&["‹2!1000›"]);
    port.await_message(&[0x90, 62]);
    port.await_message(&[0xf8]);
    assert_has(&editor.enter(":status"), "tempo 200 bpm");
    assert_eq!(editor.enter(":stop"), "stopped");
    editor.await_lit(&[]);
}

#[test]
fn a_runaway_holds_up_nothing() {
    let sandbox = Sandbox::new();
    let mut editor = Editor::with(&sandbox, "set.oct", &format!("y = 2\n{RUNAWAY}\nz = nope"));
    editor.await_diagnostics(&[("nope", "not declared")]);
    let runaway = editor.begin_entry(RUNAWAY);
    assert_has(&editor.ask_at("hover", "‸y = 2", json!({})).to_string(), "y : Int = 2");
    assert_eq!(editor.enter("1 + 1"), "2 : Int");
    assert_has(&editor.response(runaway).to_string(), "interrupted");

    let mut editor = Editor::start(&sandbox, "--port none", Value::Null);
    let waiting = editor.begin_entry("live a = \"1\"\n:wait 100000");
    assert_eq!(editor.enter(":stop"), "stopped");
    assert_has(&editor.response(waiting).to_string(), "interrupted");
}

#[test]
fn malformed_messages_are_answered_or_skipped() {
    let sandbox = Sandbox::new();
    let mut editor = Editor::with(&sandbox, "set.oct", "a = 1");
    let error = |editor: &Editor, code: i64| editor.await_message(|message| message["error"]["code"] == code);
    editor.send("{not json");
    assert_eq!(error(&editor, -32700)["id"], Value::Null);
    editor.send(r#"{"id": 77}"#);
    assert_eq!(error(&editor, -32600)["id"], 77);
    assert_eq!(editor.ask("no/such", json!({}))["code"], -32601);
    assert_eq!(editor.ask("textDocument/hover", json!([1]))["code"], -32602);
    assert_eq!(
        editor.ask("workspace/executeCommand", json!({"command": "octave.run", "arguments": [3]}))["code"],
        -32602
    );
    for junk in [
        &b"\xff\x00 junk\r\n\r\n"[..],
        b"Content-Length: 99999999999999\r\n\r\n",
        b"Content-Length: 2\r\n\r\n{\"a\": 1}",
        b"Content-Length: 5000\r\n\r\n{}",
        b"Content-Length: x\r\n\r\n",
    ] {
        editor.write(junk);
        assert_eq!(editor.enter("1 + 1"), "2 : Int");
    }
    editor.change(
        json!({"range": {"start": {"line": 9, "character": 9}, "end": {"line": 0, "character": 99}}, "text": " + b"}),
    );
    editor.text += " + b";
    editor.await_diagnostics(&[("b", "not declared")]);
}

fn playing(sandbox: &Sandbox, reads: bool) -> (Editor, Port) {
    let (mut port, mut editor) = (Port::new(sandbox, "port"), Editor::spawn(sandbox, "--port raw:port"));
    if reads {
        editor.listen();
    }
    editor.request("initialize", json!({}));
    editor.begin_entry("live a = |:pedal=127: 1!10000 |");
    port.await_message(&[0x90, 60]);
    (editor, port)
}

#[test]
fn a_client_that_stops_reading_holds_up_no_entry() {
    let sandbox = Sandbox::new();
    let (mut editor, mut port) = playing(&sandbox, false);
    for _ in 0..200 {
        editor.begin_entry(":help builtins");
    }
    let last = editor.begin_entry(":stop\n|:: 2.. |");
    port.await_message(&[0x90, 62]);
    editor.listen();
    assert_has(&editor.response(last).to_string(), "stopped");
}

#[test]
fn however_the_editor_goes_the_notes_are_released_and_the_set_is_kept() {
    type Ending = fn(&mut Editor);
    let endings: [(bool, Ending); 6] = [
        (true, |editor| {
            assert_eq!(editor.ask("shutdown", Value::Null), Value::Null);
            editor.notify("exit", Value::Null);
            assert_eq!(editor.wait(), Some(0));
        }),
        (true, |editor| editor.notify("exit", Value::Null)),
        (true, |editor| {
            editor.begin_entry(RUNAWAY);
            editor.child.stdin = None;
        }),
        (false, |editor| {
            (0..200).for_each(|_| _ = editor.begin_entry(":help builtins"));
            editor.child.stdin = None;
        }),
        (false, |editor| {
            editor.child.stdout = None;
            editor.begin_entry(":status");
        }),
        (true, |editor| {
            editor.response(2);
            // SAFETY: `kill` takes no pointer, and the process is our own child.
            unsafe { libc::kill(editor.child.id() as i32, libc::SIGTERM) };
        }),
    ];
    for (reads, end) in endings {
        let sandbox = Sandbox::new();
        let (mut editor, mut port) = playing(&sandbox, reads);
        end(&mut editor);
        editor.wait();
        port.assert_silent();
        assert_has(&sandbox.run("repl --offline --resume", "").ok().err, "1 name, 1 loop");
    }
}

#[test]
fn it_ends_with_an_editor_that_leaves_the_pipe_open() {
    let sandbox = Sandbox::new();
    let mut parent = sandbox.program("sleep").arg("100").spawn().unwrap();
    let (mut port, mut editor) = (Port::new(&sandbox, "port"), Editor::spawn(&sandbox, "--port raw:port"));
    editor.request("initialize", json!({"processId": parent.id()}));
    editor.begin_entry("|:: 1!10000 |");
    port.await_message(&[0x90]);
    parent.kill().and_then(|()| parent.wait()).unwrap();
    editor.wait();
    port.assert_silent();
}

#[test]
fn after_quit_the_next_entry_starts_afresh() {
    let sandbox = Sandbox::new();
    let mut port = Port::new(&sandbox, "port");
    let mut editor = Editor::start(&sandbox, "--port raw:port", Value::Null);
    editor.enter("live a = |:: 1!10000 |");
    port.await_message(&[0x90]);
    editor.enter(":quit");
    until(|| "silence".into(), || port.held().is_empty());
    assert_has(&editor.enter(":env"), "nothing is declared");
}

#[test]
fn checking_completion_and_running_find_a_file_beside_the_document() {
    let (sandbox, elsewhere) = (Sandbox::new(), Sandbox::new());
    elsewhere.write("lib.oct", "root = 3");
    let mut editor = Editor::start(&sandbox, "--offline", Value::Null);
    editor.uri = format!("file:{}", elsewhere.path("set.session").display());
    editor.notify("textDocument/didOpen", json!({"textDocument": {"uri": editor.uri, "version": 0, "text": ""}}));
    editor.replace("", ":load lib.oct\nroot + fifth\n");
    editor.await_diagnostics(&[("fifth", "fifth")]);

    elsewhere.write("lib.oct", "root = 3\nfifth = 4");
    editor.notify("textDocument/didSave", json!({"textDocument": {"uri": "file:///lib.oct"}}));
    editor.await_diagnostics(&[]);
    assert_eq!(editor.ask_at("completion", ":load li‸", json!({}))["items"][0]["label"], "lib.oct");
    assert_has(&editor.run(":load‸"), "7 : Int");
}

#[test]
fn a_client_gets_nothing_that_it_cannot_take() {
    let sandbox = Sandbox::new();
    let mut editor = Editor::spawn(&sandbox, "--offline");
    editor.listen();
    let plain = json!({"codeAction": {}, "documentSymbol": {}, "hover": {"contentFormat": ["plaintext"]}});
    editor.ask("initialize", json!({"capabilities": {"textDocument": plain}}));
    editor.open("a.oct", "root = 3\nmain = |:: rooot.. |");
    let hover = editor.ask_at("hover", "ro‸ot", json!({}));
    assert_eq!(hover["contents"], json!({"kind": "plaintext", "value": "root : Int = 3"}));
    assert_eq!(editor.ask_at("documentSymbol", "‸root", json!({}))[0]["location"]["uri"], editor.uri);

    let actions = editor.ask_at("codeAction", "ro‸oot", json!({}));
    assert!(actions.as_array().unwrap().iter().all(|action| action["command"].is_string()), "{actions}");
    editor.ask("workspace/executeCommand", actions[0].clone());
    let request = editor.await_message(|message| message["method"] == "workspace/applyEdit");
    assert_eq!(request["params"]["edit"]["changes"][&editor.uri][0]["newText"], "root");
}

#[test]
fn half_of_a_character_can_be_edited() {
    let sandbox = Sandbox::new();
    let mut editor = Editor::with(&sandbox, "a.session", ":events |:: @[lyric=\"😀 x\"] 1.. |");
    let mut edit = |from: u32, to: u32, text: &str| {
        let range = json!({"start": {"line": 0, "character": from}, "end": {"line": 0, "character": to}});
        let change = json!({"textDocument": {"uri": editor.uri}, "contentChanges": [{"range": range, "text": "TEXT"}]});
        let message = json!({"jsonrpc": "2.0", "method": "textDocument/didChange", "params": change});
        editor.send(&message.to_string().replace("TEXT", text));
    };
    edit(22, 23, r"\ude01");
    edit(23, 24, r"\ud83d\\\\ud83d\ud83c\udfb5");
    assert_has(&editor.run(":events‸"), "😁\u{fffd}\\\\ud83d🎵x");
}
