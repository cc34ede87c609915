//! `octave import` and `:import`, on files that are made here.

use std::collections::BTreeMap;

use midly::{MidiMessage, Smf, TrackEventKind};
use proptest::prelude::*;

use crate::support::*;

const END: &[u8] = b"\0\xff\x2f\0";
const NOTE: &[u8] = b"\0\x90\x3c\x40\x60\x3c\0";

fn chunk(kind: &[u8], body: &[u8]) -> Vec<u8> {
    [kind, &(body.len() as u32).to_be_bytes(), body].concat()
}

fn file(format: u16, division: u16, tracks: &[&[u8]]) -> Vec<u8> {
    let header = chunk(b"MThd", &[format, tracks.len() as u16, division].map(u16::to_be_bytes).concat());
    [header].into_iter().chain(tracks.iter().map(|track| chunk(b"MTrk", &[track, END].concat()))).flatten().collect()
}

/// From messages at their ticks.
fn track(mut events: Vec<(u32, Vec<u8>)>) -> Vec<u8> {
    events.sort_by_key(|event| event.0);
    let mut last = 0;
    let bytes = |(tick, message): (u32, Vec<u8>)| {
        let delta = tick - std::mem::replace(&mut last, tick);
        [vec![0x80 | (delta >> 14) as u8, 0x80 | (delta >> 7) as u8, delta as u8 & 0x7f], message].concat()
    };
    events.into_iter().flat_map(bytes).collect()
}

/// Notes as (start, length, channel, key, velocity), at 480 ticks a beat.
fn played(notes: &[(u32, u32, u8, u8, u8)]) -> Vec<(u32, Vec<u8>)> {
    let ends = notes.iter().map(|&(start, length, channel, key, _)| (start + length, vec![0x80 | channel, key, 0]));
    ends.chain(notes.iter().map(|&(start, _, channel, key, velocity)| (start, vec![0x90 | channel, key, velocity])))
        .collect()
}

/// The program, and what was said of it.
#[track_caller]
fn import(bytes: &[u8], flags: &str) -> (String, String) {
    let finished = Sandbox::new().run(&format!("import - {flags}"), bytes).ok();
    assert_eq!(built(&finished.out).warnings(), "", "{}", finished.out);
    (finished.out, finished.err)
}

#[track_caller]
fn again(program: &str, flags: &str) -> String {
    import(&built(program).midi().unwrap(), flags).0
}

/// Each with its tick, but for the names of tracks.
fn sorted_events(program: &str) -> Vec<(u32, String)> {
    let (bytes, mut all) = (built(program).midi().unwrap(), Vec::new());
    for track in Smf::parse(&bytes).unwrap().tracks {
        let ticks = track.iter().scan(0, |tick, event| {
            *tick += event.delta.as_int();
            Some((*tick, format!("{:?}", event.kind)))
        });
        all.extend(
            ticks
                .filter(|event| !["TrackName", "KeySignature", "EndOfTrack"].iter().any(|kind| event.1.contains(kind))),
        );
    }
    all.sort();
    all
}

/// The starts in beats, by channel and key.
fn starts(bytes: &[u8]) -> BTreeMap<(u8, u8), Vec<f64>> {
    let (smf, mut found) = (Smf::parse(bytes).unwrap(), BTreeMap::<_, Vec<f64>>::new());
    let midly::Timing::Metrical(division) = smf.header.timing else { panic!() };
    for track in &smf.tracks {
        let mut tick = 0;
        for event in track {
            tick += event.delta.as_int();
            if let TrackEventKind::Midi { channel, message: MidiMessage::NoteOn { key, .. } } = event.kind {
                found
                    .entry((channel.as_int(), key.as_int()))
                    .or_default()
                    .push(f64::from(tick) / f64::from(division.as_int()));
            }
        }
    }
    found.values_mut().for_each(|own| {
        own.sort_by(f64::total_cmp);
        own.dedup();
    });
    found
}

#[test]
fn a_short_program_comes_back_as_it_was_typed() {
    for program in [
        "main = |:: 1.. 3.. 5. |",
        "bpm = 92.5\nmetre = 6/8\nscale = /b'E 5 MIN/\n\nmain = |:instrument=FLUTE, pickup=1/8:\n    5...\n    1!3/8 #'7!3/8\n    1!5/8\n|",
        "main = |:velocity=90, gate=50: $[1... 3... 5... 8...] * 2 * 16 |",
        "main = |:swing=66: 1... 2... 3... 4... 5... 6... 5.. |",
        "main = |:: 1!1/12 2!1/12 3!1/12 4.... 5.... 6... [1 3 5]. |",
        "main = |:: @[cutoff=0 ease_in] 1!100 @[cutoff=127] |",
        "main = \"[bd sd]*2, hh*8, cb(3,8)\" * 8 |> velocity=100",
    ] {
        assert_eq!(
            again(program, ""),
            format!("// From \"-\"\n{}{program}\n", if program.starts_with("main") { "\n" } else { "" })
        );
    }
}

#[test]
fn the_examples_come_back_with_their_notes_and_their_phrases() {
    for name in ["first", "canon", "greensleeves"] {
        let program = std::fs::read_to_string(format!("{ROOT}/sessions/{name}.oct")).unwrap();
        let imported = again(&program, "");
        assert_eq!(starts(&built(&imported).midi().unwrap()), starts(&built(&program).midi().unwrap()));
        assert!(imported.len() < program.len() * 3 / 2, "{imported}");
        assert_eq!(sorted_events(&again(&program, "--exact")), sorted_events(&program));
    }
}

#[test]
fn a_part_played_by_hand_gets_its_grid_its_gate_and_its_key() {
    let keys = [62, 64, 66, 67, 69, 71, 73, 74, 73, 71, 69, 67, 66, 64, 61, 62];
    let notes: Vec<_> = (0..16)
        .map(|index| {
            (
                20 + index * 240 + index * 7 % 5 * 8 - 16,
                110 + index % 3 * 10,
                0,
                keys[index as usize],
                80 + index as u8 % 3,
            )
        })
        .collect();
    let (program, report) = import(&file(0, 480, &[&track(played(&notes))]), "");
    assert_has(&program, "scale = /D 5 MAJ/");
    assert_has(
        &program,
        "gate=50:\n    1... 2... 3... 4... 5... 6... 7... 8...\n    7... 6... 5... 4... 3... 2... s'7... 1...\n|",
    );
    assert_has(&report, "grid: 1/16; the largest shift of a start is 0.075 of a beat");
    let (coarse, _) = import(
        &file(0, 480, &[&track(played(&[(0, 100, 0, 60, 64), (120, 100, 0, 60, 64), (500, 400, 0, 64, 64)]))]),
        "--grid 4",
    );
    assert_eq!(starts(&built(&coarse).midi().unwrap()).into_values().collect::<Vec<_>>(), [vec![0.0, 0.25], vec![1.0]]);
}

#[test]
fn the_main_stroke_of_a_flam_is_on_the_beat() {
    let flam = track(played(&[(420, 30, 0, 60, 64), (475, 480, 0, 60, 64)]));
    let other = track(played(&[(0, 480, 0, 48, 64)]));
    for tracks in [&[&flam[..]][..], &[&other, &flam]] {
        let (program, report) = import(&file(1, 480, tracks), "--grid 8");
        assert_eq!(starts(&built(&program).midi().unwrap())[&(0, 60)], [0.875, 1.0]);
        assert_has(&report, "the largest shift of a start is 0.010 of a beat");
    }
}

#[test]
fn two_short_bars_are_no_pickup() {
    let metres =
        track(vec![(0, b"\xff\x58\x04\x02\x02\x18\x08".into()), (1920, b"\xff\x58\x04\x06\x02\x18\x08".into())]);
    let kicks = track(played(&(0..10).map(|beat| (beat * 480, 60, 9, 36, 64)).collect::<Vec<_>>()));
    for tracks in [&[&metres[..]][..], &[&metres, &kicks]] {
        let (program, _) = import(&file(1, 480, tracks), "");
        assert!(program.contains("metre = 2/4\n") && !program.contains("pickup"), "{program}");
    }
}

#[test]
fn every_kind_of_file_is_read() {
    let plain = file(1, 96, &[NOTE]);
    let riff = [
        b"RIFF\0\0\0\0RMID".to_vec(),
        b"INFO\x01\0\0\0x\0data".to_vec(),
        (plain.len() as u32).to_le_bytes().to_vec(),
        plain.clone(),
    ]
    .concat();
    let alien = [&plain[..14], &chunk(b"XFIH", b"MTrk"), &plain[14..]].concat();
    let running = file(0, 96, &[b"\0\x90\x3c\x40\0\xff\x01\x01x\x60\x3c\0"]);
    // 24 frames of 8 ticks, at 60 bpm: a beat has 192.
    let smpte = file(0, 0xe808, &[b"\0\xff\x51\x03\x0f\x42\x40\0\x90\x3c\x40\x81\x40\x3c\0"]);
    for bytes in [plain.clone(), riff, alien, running, smpte, [vec![0; 128], plain].concat()] {
        let (program, said) = import(&bytes, "--exact");
        assert_eq!((notes(&built(&program)).as_str(), said.contains("warning")), ("0-1:60", false), "{said}");
    }
    assert_eq!(notes(&built(&import(&file(2, 96, &[NOTE, NOTE]), "").0)), "0-1:60 1-2:60");
    let ports = file(1, 96, &[&[b"\0\xff\x21\x01\0", NOTE].concat(), &[b"\0\xff\x21\x01\x01", NOTE].concat()]);
    assert_eq!(notes(&built(&import(&ports, "").0)), "0-1:60@1:1 0-1:60@2:1");
    assert_eq!(notes(&built(&import(&file(1, 96, &[b""]), "").0)), "");
}

#[test]
fn slips_are_taken_with_a_warning() {
    let with_length = |length: u8| {
        let mut bytes = file(1, 96, &[NOTE, b""]);
        bytes[21] = length;
        bytes
    };
    for (bytes, warning) in [
        (file(0, 96, &[&[b"\0\xff\x59\x02\x09\xff", NOTE].concat()]), "1 nonsense key signature"),
        (file(0, 96, &[b"\0\x90\x3c\x40\x60\xff\x01\0"]), "1 note with no end"),
        ([file(0, 96, &[NOTE]), b"\x1a\x1a".to_vec()].concat(), "2 bytes after the last track"),
        (with_length(3), "1 track with a wrong length"),
        (with_length(200), "1 track with a wrong length"),
        (file(0, 96, &[&[b"\0\xf8\0\xf2\x01\x02", NOTE].concat()]), "2 messages that no MIDI file may hold"),
        (file(1, 96, &[NOTE, NOTE]), "1 note in unison"),
    ] {
        let (program, said) = import(&bytes, "--exact");
        assert_has(&said, warning);
        assert_eq!(notes(&built(&program)), "0-1:60");
    }
}

#[test]
fn names_and_texts_stay_text() {
    let meta = |kind: u8, text: &[u8]| [&[0, 0xff, kind, text.len() as u8], text].concat();
    let named =
        |name: &str, channel: u8| [meta(3, name.as_bytes()), vec![0, 0x90 | channel, 60, 64, 0x60, 60, 0]].concat();
    let evil = b"\"] |\r\nx = 1 // \\ $(y) \x1b[2J";
    let words = [meta(2, evil), meta(6, evil), meta(5, b"Gr\xfc\xdfe aus K\xf6ln")].concat();
    let tracks =
        [words, named("end", 0), named("scale", 1), named("1 + Flûte\n= (", 2), named("end", 3), named("main", 4)];
    let (program, _) = import(&file(1, 96, &tracks.each_ref().map(Vec::as_slice)), "");
    assert_has(&program, "main = conductor & lyrics & end_2 & scale_2 & flûte & end_3 &\n    piano\n");
    assert_has(&built(&program).events(), r#"MARKER("\"] |\r\nx = 1 // \\ $(y) [2J")"#);
    assert_has(&program, "lyric=\"Grüße aus Köln\"");
    let karaoke =
        [meta(1, b"@KMIDI KARAOKE FILE"), meta(1, b"\x82\xb1\x82\xf1\x82\xc9\x82\xbf\x82\xcd"), NOTE.to_vec()].concat();
    assert_has(&import(&file(0, 96, &[&karaoke]), "").0, "lyric=\"こんにちは\"");
    let notice = [meta(2, b"\xa9 1999 Nobody"), NOTE.to_vec()].concat();
    assert_has(&import(&file(0, 96, &[&notice]), "").0, "© 1999 Nobody");
}

#[test]
fn a_bad_file_is_a_named_error_and_leaves_nothing() {
    let (sandbox, whole) = (Sandbox::new(), file(1, 96, &[NOTE, NOTE]));
    let refuse = |bytes: &[u8], cause: &str| {
        sandbox.write("a.mid", bytes).run("import a.mid", "").fails_with(cause);
        assert!(!sandbox.path("a.oct").exists());
    };
    (1..whole.len()).for_each(|size| refuse(&whole[..size], "cut short"));
    refuse(b"", "it is empty");
    refuse(b"main = |:: 1.. |", "not a MIDI file");
    refuse(&[&whole[..14], b"MTrk\xff\xff\xff\xff\0\xff\x01\xff\xff\xff\x7f"].concat(), "cut short");
    refuse(&file(0, 0, &[NOTE]), "ticks no length");
    refuse(&file(0, 1, &[b"\xff\xff\xff\x7f\x90\x3c\x40"]), "100 million beats");
    refuse(&file(0, 96, &[&[NOTE, &b"\0\x3c\x40".repeat(1_000_000)].concat()]), "1 million notes");
}

#[test]
fn no_file_is_replaced_without_force() {
    let sandbox = Sandbox::new();
    sandbox.write("a.mid", file(0, 96, &[NOTE])).write("a.oct", "// Written by Octave's :write.\n");
    sandbox.run("import a.mid", "").fails_with("`--force` replaces it");
    sandbox.run("import a.mid -o a.mid --force", "").fails_with("it is the source");
    assert_has(&sandbox.run("import a.mid --force", "").ok().out, "wrote 1 note to a.oct");
    assert_has(&sandbox.text("a.oct"), "main = piano");
}

#[test]
fn an_import_joins_a_set_without_changing_it() {
    let sandbox = Sandbox::new();
    let piece = "bpm = 80\nbass = |:scale=/E 3 MIN/, instrument=CELLO: 1!100 5!100 |\ndrums = \"bd sd\" * 2\nmain = bass & drums";
    sandbox.write("a.mid", built(piece).midi().unwrap());
    let set = "scale = /D 5 MAJ/\nvolume = 70\ninstrument = FLUTE\nlive bass = \"1\"\n:wait 1\n";
    let script = format!(
        "{set}:import a.mid\n:wait 4\n:loop bass_2 drums\n:wait 8\n:mute drums\n:write w.oct\n:undo\n:wait 4\n:take t.mid\n"
    );
    let said = sandbox.run("repl --offline --journal j.session", script).ok();
    assert_has(&said.out, "imported 6 notes from a.mid as bass_2, drums, main");
    std::fs::remove_file(sandbox.path("a.mid")).unwrap();
    assert_eq!(sandbox.replay("j.session"), sandbox.read("t.mid"));
    let heard = take(&sandbox.text("j.session"));
    assert_has(&notes(&heard), "0-4:62 4-8:62 8-12:40@2 8-10:36@10 8-12:62");
    assert_eq!([settings(&heard, "ST"), settings(&heard, "SI")], ["0:ST(120)", "0:SI(73) 8:SI(42) 8:SI(0)"]);
    assert_eq!(notes(&built(&sandbox.text("w.oct"))), notes(&built(piece)));
}

#[test]
fn an_import_keeps_its_bars_and_leaves_the_sessions_main_alone() {
    let sandbox = Sandbox::new();
    sandbox.write("a.mid", built("main = \"bd*4\" * 2").midi().unwrap());
    for metre in ["metre = 3/4", "meter = 7/8", ":set metre 5/4"] {
        let script = format!("{metre}\nmain = 7\n:import a.mid\nmain + 1\n:play main_2\n:wait 9");
        assert_has(&sandbox.run("repl --offline --journal j.session", script).ok().out, "8 : Int");
        assert_has(&notes(&take(&sandbox.text("j.session"))), "5-21/4:36@10 6-25/4:36@10 7-29/4:36@10");
    }
}

#[test]
fn undoing_an_import_takes_back_the_tempo_of_its_looped_parts() {
    let sandbox = Sandbox::new();
    sandbox.write("a.mid", built("bpm = 80\nbass = |:: 1!100 |\nmain = bass").midi().unwrap());
    assert_has(
        &sandbox.offline(":import a.mid\n:loop bass\n:wait 4\n:undo\n:wait 8\n:status").ok().out,
        "tempo 120 bpm",
    );
}

fn stored(name: &str) -> Vec<u8> {
    std::fs::read(format!("{ROOT}/tests/stored/midi/{name}.mid")).unwrap()
}

#[test]
fn drums_have_their_kit_from_the_first_stroke() {
    let heard = built(&import(&stored("drum-settings"), "").0);
    assert_eq!([settings(&heard, "SI"), settings(&heard, "VTO")], ["0:SI(25)", "0:VTO(30)"]);
}

#[test]
fn a_bend_is_judged_in_cents() {
    let bends = |bytes: &[u8]| -> Vec<i16> {
        let value = |event: &midly::TrackEvent| match event.kind {
            TrackEventKind::Midi { message: MidiMessage::PitchBend { bend }, .. } => Some(bend.as_int()),
            _ => None,
        };
        Smf::parse(bytes).unwrap().tracks.iter().flatten().filter_map(value).collect()
    };
    let swings = |values: Vec<i16>| {
        let mut sides: Vec<_> = values.iter().filter(|value| value.abs() > 160).map(|value| value.signum()).collect();
        sides.dedup();
        sides.len()
    };
    let (program, report) = import(&stored("small-vibrato"), "");
    assert_eq!(swings(bends(&built(&program).midi().unwrap())), swings(bends(&stored("small-vibrato"))));
    assert_has(&report, "within 10 cents of a bend");
}

#[test]
fn a_part_is_drums_when_a_standard_says_so() {
    let beat = played(&[(0, 60, 3, 36, 64), (960, 60, 3, 38, 64), (3840, 60, 3, 36, 64)]);
    let roland = vec![(0, b"\xf0\x0a\x41\x10\x42\x12\x40\x14\x15\x02\x15\xf7".to_vec())];
    let yamaha = vec![(0, vec![0xb3, 0, 127]), (0, vec![0xc3, 8])];
    for (order, kit) in [(roland, "0:SI(0)"), (yamaha, "0:SI(8)")] {
        let (program, _) = import(&file(0, 480, &[&track([order, beat.clone()].concat())]), "");
        assert_has(&program, "drums = (\"bd sd\" ++ \"~\" ++ \"bd\")");
        assert_eq!(notes(&built(&program)), "0-2:36@4 2-4:38@4 8-12:36@4");
        assert_eq!(settings(&built(&program), "SI"), kit);
    }
    assert_has(&import(&stored("gm2-drums"), "").0, "drums = \"bd hh sd hh\" * 1");
    let tune = [vec![(0, vec![0xb9, 0, 121]), (0, vec![0xc9, 73])], played(&[(0, 1920, 9, 60, 64)])].concat();
    assert_has(&import(&file(0, 480, &[&track(tune)]), "").0, "flute = |:channel=10, instrument=FLUTE");
}

#[test]
fn device_names_and_changes_of_port_are_followed() {
    let named = |name: &[u8]| [&[0, 0xff, 9, name.len() as u8], name, NOTE].concat();
    let devices = file(1, 96, &[&named(b"left"), &named(b"right")]);
    assert_eq!(notes(&built(&import(&devices, "").0)), "0-1:60@1:1 0-1:60@2:1");
    // The first note ends after its track has moved on.
    let moving = file(0, 96, &[b"\0\x90\x3c\x40\x30\xff\x21\x01\x01\x30\x80\x3c\0\0\x90\x3e\x40\x60\x3e\0"]);
    assert_eq!(notes(&built(&import(&moving, "--exact").0)), "0-1:60@1:1 1-2:62@2:1");
}

#[test]
fn escapes_and_all_notes_off_are_heard() {
    let escaped = file(0, 96, &[b"\0\xf7\x07\xc0\x49\x90\x3c\x40\x40\x40\x60\xb0\x7b\0\x83\0\xff\x01\0"]);
    for flags in ["", "--exact"] {
        let (program, said) = import(&escaped, flags);
        assert_eq!((notes(&built(&program)).as_str(), said.contains("warning")), ("0-1:60 0-1:64", false), "{said}");
        assert_has(&settings(&built(&program), "SI"), "SI(73)");
    }
}

#[test]
fn what_has_no_place_in_a_program_is_reported() {
    let extras = [b"\0\xff\x01\x02hi\0\xff\x59\x02\0\0", NOTE, b"\0\xff\x59\x02\x02\0\0\xff\x07\x01x"].concat();
    for flags in ["", "--exact"] {
        assert_has(&import(&file(0, 96, &[&extras]), flags).1, "left out: 1 cue point, 1 later key signature, 1 text");
    }
}

#[test]
fn long_lines_are_wrapped_and_long_drums_get_short_names() {
    let words = "la ELECTRIC_SNARE ".repeat(4);
    let run: String = (0..32).map(|step| format!("[{} {}]..... ", step % 7 + 1, step % 5 + 9)).collect();
    let piece = format!(
        "main = |:: @[lyric=\"{words}\"] {run}| & \"ELECTRIC_SNARE [~ ELECTRIC_SNARE] ~ [ELECTRIC_SNARE ~ ELECTRIC_SNARE]\""
    );
    let program = again(&piece, "");
    assert!(program.lines().all(|line| line.len() <= 120) && program.contains("snare = ELECTRIC_SNARE\n"), "{program}");
    assert_has(&program, &words);
    assert_eq!(starts(&built(&program).midi().unwrap()), starts(&built(&piece).midi().unwrap()));
}

#[test]
fn a_phrase_of_several_parts_is_called_after_none() {
    let phrase = "$[1... 2... 3... 5... 6... 5... 3... 2... 1... 2... 3... 5... 8... 6... 5... 4...]";
    let piece = format!(
        "main = |:instrument=OBOE: {phrase} 1!100 {phrase} | & |:instrument=FLUTE: 3!100 {phrase} 5!100 {phrase} |"
    );
    let program = again(&piece, "");
    assert!(program.contains("riff_a = [") && !program.contains("oboe_a"), "{program}");
}

fn any_program() -> impl Strategy<Value = String> {
    let length = prop::sample::select(&["....", "...", "..", ".", "!3/8", "!1/12", "!1/6", "!100", "!3/40"][..]);
    let sound = prop::sample::select(&["1", "3", "#'4", "o'2", "ss'5", "[1 3 5]", "[]"][..]);
    let label = prop::sample::select(
        &[
            "velocity=100",
            "bend=-300",
            "pedal=127",
            "cutoff=3 linear] 1. @[cutoff=90",
            "instrument=OBOE",
            "nrpn=[130 40]",
            "lyric=\"a\"",
            "pressure=4",
            "send=\"F0 01 F7\"",
        ][..],
    );
    let item = prop_oneof![6 => (sound, length).prop_map(|(sound, length)| format!("{sound}{length}")), 1 => label.prop_map(|label| format!("@[{label}]"))];
    let setting = prop::sample::select(&["", "gate=60", "gate=150", "swing=66", "scale=/b'B 4 MIN/, pan=3"][..]);
    let section = (setting, prop::collection::vec(item, 1..14), 1..4)
        .prop_map(|(setting, items, times)| format!("|:{setting}: $[1.. {}] * {times} |", items.join(" ")));
    let head = prop::sample::select(&["", "bpm = 97.3\nmetre = 7/8", "metre = 3/4"][..]);
    let drums = prop::sample::select(&["", " & \"bd(3,8), hh*6?\"", " & (\"[~ sd]*2\" |> velocity=\"40 110\")"][..]);
    (head, prop::collection::vec(section, 1..4), drums)
        .prop_map(|(head, sections, drums)| format!("{head}\nmain = ({}){drums}", sections.join(" & ")))
}

#[track_caller]
fn assert_in_place(original: &[u8], program: &str) {
    let (wanted, found) = (starts(original), starts(&built(program).midi().unwrap()));
    assert!(wanted.keys().eq(found.keys()), "{program}");
    for (wanted, found) in wanted.values().zip(found.values()) {
        assert!(
            wanted.len() == found.len() && wanted.iter().zip(found).all(|(a, b)| (a - b).abs() <= 0.13),
            "{wanted:?}\n{found:?}\n{program}"
        );
    }
}

proptest! {
    #![proptest_config(seeded(80))]

    #[test]
    fn build_import_build(program in any_program()) {
        let bytes = built(&program).midi().unwrap();
        prop_assert_eq!(sorted_events(&import(&bytes, "--exact").0), sorted_events(&program));
        assert_in_place(&bytes, &import(&bytes, "").0);
    }

    /// With running status and short times, or as `track` writes them.
    #[test]
    fn how_a_message_is_spelt_makes_no_difference(
        messages in prop::collection::vec((
            prop::sample::select(&[0_u32, 0, 1, 127, 128, 480, 16383][..]),
            prop::sample::select(&[0x90_u8, 0x90, 0x90, 0x80, 0xa0, 0xb0, 0xc0, 0xd0, 0xe0, 0x91, 0xc1][..]),
            [prop::sample::select(&[7_u8, 60, 62][..]), prop::sample::select(&[0, 64, 127, 200][..])],
            any::<bool>(),
        ), 1..60),
    ) {
        let (mut brief, mut timed, mut tick, mut running) = (Vec::new(), Vec::new(), 0, 0);
        for (delta, status, data, may_run) in messages {
            let data = &data[..if (0xc0..0xe0).contains(&status) { 1 } else { 2 }];
            brief.extend((delta > 127).then_some(0x80 | (delta >> 7) as u8));
            brief.push(delta as u8 & 0x7f);
            brief.extend((std::mem::replace(&mut running, status) != status || !may_run).then_some(status));
            brief.extend(data);
            tick += delta;
            timed.push((tick, [&[status], data].concat()));
        }
        prop_assert_eq!(import(&file(0, 480, &[&brief]), "--exact"), import(&file(0, 480, &[&track(timed)]), "--exact"));
    }

    #[test]
    fn no_note_of_any_playing_is_lost_or_far_from_its_place(
        notes in prop::collection::vec((0..4000_u32, 0..900_u32, prop::sample::select(&[0_u8, 9][..]), prop::sample::select(&[0_u8, 36, 38, 60, 61, 127][..]), 1..128_u8), 1..70),
        metres in prop::collection::vec((
            prop::sample::select(&[0_u32, 0, 0, 30, 240, 480, 960, 1230, 1920][..]),
            prop::sample::select(&[[4_u8, 2], [7, 3], [1, 6], [1, 2], [6, 2]][..]),
        ), 0..4),
        split in 0..70_usize,
    ) {
        let (first, second) = notes.split_at(split.min(notes.len()));
        let change = track(metres.iter().map(|(tick, metre)| (*tick, [&[0xff, 0x58, 4], &metre[..], &[24, 8]].concat())).collect());
        let bytes = file(1, 480, &[&change, &track(played(first)), &track(played(second))]);
        assert_in_place(&bytes, &import(&bytes, "").0);
        prop_assert_eq!(starts(&built(&import(&bytes, "--exact").0).midi().unwrap()), starts(&bytes));
    }
}
