//! Text as it really arrives gives the same result as clean text.

use octave::Options;

use crate::support::*;

const CLEAN: &str = "// café\nshift = -1\nmain = |: scale=/b'E 5 MAJ/ :\n  o'1... #'4.... shift'[1 3]..\n|\n";

fn variants(text: &str) -> Vec<(&'static str, Vec<u8>)> {
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let typeset = text.replace("...", "…").replace("b'", "♭'").replace('#', "♯").replace('\'', "’").replace('-', "–");
    let latin = |character| match character {
        '’' => 0x92,
        '…' => 0x85,
        other => other as u8,
    };
    vec![
        ("byte-order mark", format!("\u{feff}{text}").into()),
        ("UTF-16 LE", utf16(&format!("\u{feff}{text}"), u16::to_le_bytes)),
        ("UTF-16 BE", utf16(&format!("\u{feff}{text}"), u16::to_be_bytes)),
        ("UTF-16 with no mark", utf16(text, u16::to_le_bytes)),
        ("Windows-1252", text.replace("...", "…").replace('\'', "’").chars().map(latin).collect()),
        ("CRLF", text.replace('\n', "\r\n").into()),
        ("CR", text.replace('\n', "\r").into()),
        ("tabs", text.replace(' ', "\t").into()),
        ("no final newline", text.trim_end().into()),
        ("no-break spaces", text.replace(' ', "\u{a0}").into()),
        ("zero-width spaces", text.replace(' ', " \u{200b}").into()),
        ("a word processor", typeset.into()),
    ]
}

#[test]
fn programs() {
    for (name, bytes) in variants(CLEAN) {
        let piece = octave::compile("", bytes, &Options::default()).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!(piece.events(), built(CLEAN).events(), "{name}");
    }
}

#[test]
fn scripts_and_pipes() {
    let (sandbox, script) = (Sandbox::new(), format!("{CLEAN}:wait 5 // a rest\n:play o'main\n:take out.mid\n"));
    sandbox.offline(&script).ok();
    let wanted = sandbox.read("out.mid");
    for (name, bytes) in variants(&script) {
        for arguments in ["repl --offline s.session", "repl --offline"] {
            sandbox.write("out.mid", "").write("s.session", &bytes).run(arguments, &bytes).ok();
            assert_eq!(sandbox.read("out.mid"), wanted, "{name}: {arguments}");
        }
    }
}

#[test]
fn columns_count_characters_as_they_were_written() {
    assert_has(&refused("\u{feff}// é\r\nmain = |::\u{a0}♯’1… oops |"), "test.oct:2:17]");
    assert_has(&refused("x = 1\r\tmain = oops"), "test.oct:2:9]");
}

#[test]
fn a_binary_file_is_named_for_what_it_is() {
    assert_has(&refused(built(CLEAN).midi().unwrap()), "a MIDI file");
    assert_has(&refused((0..=255).cycle().take(2000).collect::<Vec<u8>>()), "a binary file");
    assert_has(&refused("{\\rtf1\\ansi main = |::|}"), "rich text");
    Sandbox::new().run("repl --offline", built(CLEAN).midi().unwrap()).fails_with("a MIDI file");
}

#[test]
fn control_characters_never_reach_the_terminal() {
    let sandbox = Sandbox::new();
    sandbox.write("a\x1b[2J.oct", "main = \x1b]0;title\x07 \u{9b}2J \u{202e}");
    let script = "f(x) = [x // \x1b[2J\n]\n:env\n:\x1b[2J\n:help \x1b[2J\n:load a\x1b[2J.oct\n:mute \x1b[2J\n:save \x1b[2J.mid\n";
    for run in [sandbox.run("check a\x1b[2J.oct", ""), sandbox.offline(script), sandbox.run("tiny a\x1b[2J.oct", "")] {
        let said = run.out + &run.err;
        assert!(said.contains('␛') && !said.contains(['\x1b', '\x07', '\u{9b}', '\u{202e}']), "{said:?}");
    }
}
