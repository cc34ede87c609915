//! What the language server knows of a document.

use serde_json::{Value, json};

use crate::support::editor::{Editor, offset, position};
use crate::support::{ROOT, Sandbox, assert_has};

fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap_or_else(|| panic!("no list: {list}"))
}

fn field(list: &Value, pointer: &str) -> Vec<String> {
    items(list).iter().filter_map(|item| Some(item.pointer(pointer)?.as_str()?.to_owned())).collect()
}

fn edited(editor: &Editor, edit: &Value) -> String {
    let mut text = editor.text.clone();
    for change in items(&edit["changes"][&editor.uri]).iter().rev() {
        let [start, end] = ["start", "end"].map(|edge| offset(&editor.text, &change["range"][edge]));
        text.replace_range(start..end, change["newText"].as_str().unwrap());
    }
    text
}

#[test]
fn errors_of_every_stage_come_and_go_as_one_types() {
    let sandbox = Sandbox::new();
    let mut editor = Editor::with(
        &sandbox,
        "a.oct",
        "é = |:: @[lyric=\"🎵\"] 1.. nope |\r\nlive b = \"bd sn\"\r\nc = div(1, 0)\r\nd = (1 +",
    );
    editor.text = editor.text.replace('\r', "");
    let (unknown, word, zero) = (
        ("nope", "`nope` is not declared"),
        ("sn", "means nothing in a pattern\ndid you mean `sd`?"),
        ("div(1, 0)", "zero"),
    );
    editor.await_diagnostics(&[unknown, word, zero, ("", "found the end of the text")]);
    editor.replace("d = (1 +", "");
    editor.replace("nope", "2..");
    editor.await_diagnostics(&[word, zero]);
    editor.replace("sn\"\nc = div(1, 0)", "sd\"\nlive c = |:: void |");
    editor.await_diagnostics(&[("live c = |:: void |", "has no length")]);
    editor.replace("void", "@[volume=3 linear] 1..");
    editor.await_diagnostics(&[("@[volume=3 linear]", "no later label sets `volume`")]);
    editor.replace(" linear", "");
    editor.await_diagnostics(&[]);
    editor.replace("live b", "main = 3\nlive b");
    editor.await_diagnostics(&[("main = 3", "expected a Section")]);
}

#[test]
fn a_script_is_followed_through_its_commands() {
    let sandbox = Sandbox::new();
    sandbox.write("parts.oct", "riff = \"1 2\"\n");
    let script = ":load parts.oct\n// a remark\nlive a = riff\n:wait 1000000\n:mute b\n:bpm 5000\n:stpo\nx = 1\n:undo\n:record y 1\n:begin\ny\n\nx\n:end\n:load gone.oct\n:wait soon";
    let editor = Editor::with(&sandbox, "a.session", script);
    editor.await_diagnostics(&[
        (":mute b", "`b` is not looping"),
        (":bpm 5000", "expected a tempo from 4 to 1000"),
        (":stpo", "did you mean `:stop`?"),
        ("x", "`x` is not declared"),
        (":load gone.oct", "cannot read gone.oct"),
        (":wait soon", "expected beats"),
    ]);
}

#[test]
fn the_examples_have_no_diagnostics_and_opening_them_writes_nothing() {
    let sandbox = Sandbox::new();
    let mut editor = Editor::start(&sandbox, "--port raw:port --journal journal.session", Value::Null);
    for path in std::fs::read_dir(format!("{ROOT}/sessions")).unwrap().map(|entry| entry.unwrap().path()) {
        editor.open(path.file_name().unwrap().to_str().unwrap(), &std::fs::read_to_string(&path).unwrap());
        editor.await_diagnostics(&[]);
        editor.ask_at("inlayHint", "‸", json!({}));
    }
    assert!(
        editor.heard().iter().all(|message| message["params"]["diagnostics"].get(0).is_none()),
        "{:?}",
        editor.heard()
    );
    assert_eq!(sandbox.path("").read_dir().unwrap().count(), 0);
}

#[test]
fn a_suggestion_is_a_quick_fix() {
    let sandbox = Sandbox::new();
    let mut editor = Editor::start(&sandbox, "", Value::Null);
    for (wrong, right) in [
        ("\"bd ‸sn\"", "\"bd sd\""),
        ("bass = 1\nx = ‸bas + 1", "bass = 1\nx = bass + 1"),
        ("r = 1\n\"‸r 2\"", "r = 1\n\"$r 2\""),
        ("|:‸tempo=90: 1.. |", "|:bpm=90: 1.. |"),
        ("|:: ‸3 |", "|:: 3.. |"),
        ("r = [1..]\n|:: ‸r |", "r = [1..]\n|:: $r |"),
        ("|:: ‸o1.. |", "|:: o'1.. |"),
        ("/‸Fs 4 MAJ/", "/#'F 4 MAJ/"),
        ("chords(\"‸Cmja7\")", "chords(\"Cmaj7\")"),
        ("‸:stpo", ":stop"),
        ("live mute2 = \"1\"\n:mute ‸mute3", "live mute2 = \"1\"\n:mute mute2"),
    ] {
        editor.open("a.session", &wrong.replace('‸', ""));
        let fixes = editor.ask_at("codeAction", wrong, json!({"context": {"only": ["quickfix"]}}));
        assert_eq!(items(&fixes).iter().map(|fix| edited(&editor, &fix["edit"])).collect::<Vec<_>>(), [right]);
    }
}

#[test]
fn completion_knows_its_place_in_half_typed_text() {
    let sandbox = Sandbox::new();
    let mut editor = Editor::start(&sandbox, "", Value::Null);
    for (name, marked, wanted) in [
        ("a.oct", "riff = 1\nrise = (\nx = ri‸\nrip = 2", "riff rise"),
        ("a.oct", "live a = \"bd\n  [s‸\nlive b = \"1\"", "sd sh"),
        ("a.oct", "tune = 1\nlive a = \"1 $‸\"", "tune"),
        ("a.oct", "live a = chords(\"C F#su‸", "F#sus2 F#sus4"),
        ("a.oct", "a = |:instrument=FLU‸", "FLUTE"),
        ("a.oct", "f(height) = for hei in 0~<2 loop he‸", "hei height"),
        ("a.session", "live bass = \"1\"\n:mute b‸\n", "bass"),
        ("a.session", "x = 1\n\n:unm‸", "unmute"),
        ("a.session", "xyz = 1\nxya = 1\n:forget xya\n\nxy‸", "xyz"),
        ("a.session", ":port v‸", "virtual"),
    ] {
        editor.open(name, &marked.replace('‸', ""));
        assert_eq!(
            field(&editor.ask_at("completion", marked, json!({}))["items"], "/label").join(" "),
            wanted,
            "{marked}"
        );
    }
}

#[test]
fn hover_gives_the_type_the_help_and_the_key() {
    let sandbox = Sandbox::new();
    let text = "scale = /A 4 MIN/\nbroken = (\nriff = [5.. 6..]\nidle = [7..]\ntwice(n) = n * 2\n\
        tune = |:scale=/D 5 MAJ/, gate=twice(40): 3.. $riff []. |\nlive a = \"bd <1 2>\" |> fast(2)\n:wait 4\n";
    let mut editor = Editor::with(&sandbox, "a.session", text);
    for (marked, wanted) in [
        ("‸3..", "sounds F#5 (key 66)"),
        ("‸3..", "3.. : Note"),
        ("[‸5..", "sounds A5 (key 69)"),
        ("[‸7..", "sounds G5 (key 67)"),
        ("<1 ‸2>", "sounds B4 (key 59)"),
        ("‸bd", "KICK (key 36)"),
        ("$ri‸ff", "riff : List[Note] = [5.. 6..]"),
        ("tu‸ne", "tune : Section"),
        ("live a‸ =", "live a : Pattern[Pitch]"),
        ("‸twice(40", "twice(n) = n * 2"),
        ("= ‸n * 2", "n : Int\n  a parameter"),
        ("‸gate", "the percent of each note that sounds"),
        ("‸fast", "fast("),
        ("‸MIN", "MIN : Mode"),
        (":wa‸it", "let time pass"),
    ] {
        assert_has(editor.ask_at("hover", marked, json!({}))["contents"]["value"].as_str().unwrap_or(marked), wanted);
    }
}

#[test]
fn signature_help_counts_the_piped_argument() {
    let sandbox = Sandbox::new();
    let mut editor = Editor::start(&sandbox, "", Value::Null);
    for (marked, wanted) in [
        ("x = \"1, 2\" |> every(4, ‸", "STEP"),
        ("mix(left, right) = 1\nx = mix(|:gate=5, pan=1: 1.. |, div(1, 2)‸", "right"),
    ] {
        editor.open("a.oct", &marked.replace('‸', ""));
        let help = editor.ask_at("signatureHelp", marked, json!({}));
        let number = |value: &Value| value.as_u64().unwrap() as usize;
        let signature = &help["signatures"][number(&help["activeSignature"])];
        let edges = &signature["parameters"][number(&help["activeParameter"])]["label"];
        assert!(signature["label"].as_str().unwrap()[number(&edges[0])..number(&edges[1])].ends_with(wanted), "{help}");
    }
}

#[test]
fn names_are_followed_by_their_scopes() {
    let sandbox = Sandbox::new();
    let text = "fast = 1\nf(fast) = fast + 1\nfast = (fast) + 1\nlive a = \"$fast\" |> fast(fast)\n:forget fast\nbpm = 90\nb = (f(2) +\n";
    let mut editor = Editor::with(&sandbox, "a.session", text);
    let mut line_of_definition =
        |marked: &str| editor.ask_at("definition", marked, json!({}))["range"]["start"]["line"].as_u64();
    assert_eq!(
        ["(‸fast) +", "= ‸fast + 1", "$‸fast", "‸fast(fast)", "(‸f(2)"].map(&mut line_of_definition),
        [Some(0), Some(1), Some(2), None, Some(1)]
    );
    assert_eq!(
        items(&editor.ask_at("references", "‸fast = 1", json!({"context": {"includeDeclaration": false}}))).len(),
        4
    );
    let mut renamed = |marked: &str, name: &str| {
        let edit = editor.ask_at("rename", marked, json!({"newName": name}));
        edit["message"].as_str().map_or_else(|| edited(&editor, &edit), String::from)
    };
    assert_has(
        &renamed("$‸fast", "n"),
        "n = 1\nf(fast) = fast + 1\nn = (n) + 1\nlive a = \"$n\" |> fast(n)\n:forget n\n",
    );
    assert_has(&renamed("f(‸fast)", "a"), "fast = 1\nf(a) = a + 1\nfast = (fast)");
    assert_eq!(renamed("$‸fast", "a"), "`a` is in use already");
    assert_eq!(renamed("$‸fast", "end"), "`end` cannot be a name");
    assert_has(&renamed("‸bpm", "speed"), "is a setting");
    assert_eq!(
        field(&editor.ask_at("documentSymbol", "‸", json!({})), "/name"),
        ["fast", "f", "fast", "a", "bpm", "b"]
    );
}

#[test]
fn sections_show_their_length_in_bars() {
    let sandbox = Sandbox::new();
    let text = "a = |:: 1. * 4 |\nb = |:metre=6/8, pickup=1/8: 5... 1!75 1!5/8 |\nbroken = 1 +\nc = a ++ |:: 1.. |\np = \"1\"\nd = p * 16\n:set metre 2/4\nlive e = a\n";
    let mut editor = Editor::with(&sandbox, "a.session", &text.replace("1 +\n", "1 + )\n"));
    let hints = editor.ask_at("inlayHint", "‸", json!({}));
    assert_eq!(field(&hints, "/label"), ["2 bars", "2 bars", "2 bars + 1 beat", "16 bars", "4 bars"]);
    assert_eq!(hints[0]["position"], json!({"line": 0, "character": 16}));
}

#[test]
fn colours_reach_inside_patterns() {
    let sandbox = Sandbox::new();
    let mut editor = Editor::with(&sandbox, "a.session", "// 🎵\nlive é = \"bd*2\n $é\" |> gate=5 // x\n:stop é\n");
    let legend = editor.heard()[0]["result"]["capabilities"]["semanticTokensProvider"]["legend"]["tokenTypes"].clone();
    let data: Vec<u64> =
        serde_json::from_value(editor.ask_at("semanticTokens/full", "‸", json!({}))["data"].take()).unwrap();
    let (mut line, mut column) = (0, 0);
    let tokens = data.chunks(5).map(|token| {
        (line, column) = (line + token[0], if token[0] == 0 { column + token[1] } else { token[1] });
        let range = json!({"start": {"line": line, "character": column}, "end": {"line": line, "character": column + token[2]}});
        format!("{}:{}", editor.slice(&range), legend[token[3] as usize].as_str().unwrap())
    });
    assert_eq!(
        tokens.collect::<Vec<_>>().join(" "),
        "// 🎵:comment live:keyword é:variable \":string bd:enumMember *:operator 2:number $:operator é:variable \":string \
         |>:operator gate:property 5:number // x:comment :stop:macro"
    );
}

#[test]
fn every_question_is_answered_at_every_stage_of_typing() {
    let sandbox = Sandbox::new();
    let text = ":set metre 3/4\nf(x) = for i in 0~<x loop i.. end // é\nlive a = “bd $(f(2))” |> off(1/8, up(2))\n:begin\n|:gate=5: @[lyric=\"🎵\"] $f(1) |\n:end\n:play a\n:save x.mid a";
    let mut editor = Editor::start(&sandbox, "", Value::Null);
    for (name, step) in [("a.session", 1), ("a.oct", 5)] {
        for (cut, _) in text.char_indices().step_by(step) {
            editor.open(name, &text[..cut]);
            let methods = "completion signatureHelp hover inlayHint definition references documentSymbol semanticTokens/full codeAction codeLens";
            let parameters = |at| json!({"textDocument": {"uri": format!("file:///set/{name}")}, "position": position(text, text.floor_char_boundary(at))});
            let asked: Vec<_> = methods
                .split(' ')
                .flat_map(|method| [cut, cut * 2 / 3].map(|at| (method, at)))
                .map(|(method, at)| editor.request(&format!("textDocument/{method}"), parameters(at)))
                .collect();
            for id in asked {
                assert_eq!(editor.response(id).get("error"), None, "request {id} on {:?}", &text[..cut]);
            }
        }
    }
}

#[test]
fn a_slip_stays_in_its_own_paragraph_and_hides_no_other() {
    let sandbox = Sandbox::new();
    for name in ["a.oct", "a.session"] {
        let mut editor = Editor::with(
            &sandbox,
            name,
            "live a = \"bd\" |>\n\nlive b = \"hh\" // fa\n\nlive c = \"1 200\"\nn = 2\nd = n'1\n",
        );
        editor.await_diagnostics(&[("|>", "expected a step"), ("200", "expected a key from 0 to 127")]);
        assert_has(&editor.run("‸live b"), "loops from");
        assert_eq!(editor.ask_at("completion", "// fa‸", json!({})), json!([]));
        assert_has(&editor.ask_at("rename", "‸n = 2", json!({"newName": "b"})).to_string(), "would be a qualifier");
    }
}
