//! Sound settings as the language has them, read from the meta events of a MIDI file.

use midly::{MetaMessage, Smf, TrackEventKind};
use octave::{Piece, Session};
use proptest::prelude::*;
use proptest::sample::select;

use crate::support::*;

/// `beat:key` with its settings for each layer of each note, and `beat~key` where a note's filters change.
fn shapes_in(file: &[u8]) -> Vec<String> {
    let mut found = Vec::new();
    for track in Smf::parse(file).unwrap().tracks {
        let mut tick = 0;
        for event in track {
            tick += event.delta.as_int();
            if let TrackEventKind::Meta(MetaMessage::SequencerSpecific(bytes)) = event.kind {
                let text = str::from_utf8(bytes.strip_prefix(b"\x7dOctave ").unwrap()).unwrap();
                let (head, settings) = text.split_once(',').unwrap_or((text, ""));
                let head: Vec<_> = head.split(' ').collect();
                let sign = if head[0] == "note" { ':' } else { '~' };
                found.push((
                    tick,
                    format!("{}{sign}{} {settings}", f64::from(tick) / 960.0, head[2]).trim_end().to_owned(),
                ));
            }
        }
    }
    found.sort();
    found.into_iter().map(|shape| shape.1).collect()
}

fn shapes(piece: &Piece) -> Vec<String> {
    shapes_in(&piece.midi().unwrap())
}

#[track_caller]
fn assert_shapes(main: &str, wanted: &[&str]) {
    assert_eq!(shapes(&built(&format!("main = {main}"))), wanted, "{main}");
}

/// The values of the only setting of a note.
fn contour(shape: &str) -> Vec<i32> {
    shape.split_once('=').unwrap().1.trim_matches(['[', ']']).split(' ').map(|value| value.parse().unwrap()).collect()
}

#[test]
fn each_is_read_at_a_note_s_start_and_the_last_one_wins() {
    assert_shapes(r#""1 2" |> decay="100 ~ 300 400""#, &["0:60 decay=100", "2:62 decay=300"]);
    assert_shapes(
        r#""1 2" |> decay=5 |> decay="~ 7" |> sweep=-12"#,
        &["0:60 decay=5,sweep=-12", "2:62 decay=7,sweep=-12"],
    );
    assert_shapes(r#""1 2" |> drive=saw(0, 100) |> rev"#, &["0:62 drive=50", "2:60 drive=0"]);
    assert_shapes(r#""1 2" |> sound="SAW sine:2""#, &["0:60 sound=\"saw\"", "2:62 sound=\"sine:2\""]);
    assert_shapes(
        r#""bd:3 sd:<1 2>" |> speed="-0.5 $(4/3)""#,
        &["0:36 variant=3,speed=-1/2", "2:38 variant=1,speed=4/3"],
    );
    assert_shapes(
        r#""1 2" |> sound=(if true then sound("fm") else sound("saw"))"#,
        &["0:60 sound=\"fm\"", "2:62 sound=\"fm\""],
    );
}

#[test]
fn a_section_and_its_labels_state_them() {
    assert_shapes(
        r#"|:sound="tri", attack=9: 1.. @[sound="fm" sweep=-3] [2 3].. |"#,
        &["0:60 sound=\"tri\",attack=9", "1:62 sound=\"fm\",attack=9,sweep=-3", "1:64 sound=\"fm\",attack=9,sweep=-3"],
    );
    assert_shapes(
        "|:: 1.. @[drive=0 linear] 2.. 3.. @[drive=50] 4.. |",
        &["1:62 drive=0", "2:64 drive=25", "3:65 drive=50"],
    );
    assert_shapes(r#"(|:: 1.. | ++ "2" * 1) |> sound="saw""#, &["0:60 sound=\"saw\"", "1:62 sound=\"saw\""]);
    assert_shapes("|:crush=4: 1. 2. | |> rev", &["0:62 crush=4", "2:60 crush=4"]);
    assert_has(&answer(r#"|:: 1.. | |> sound="saw""#), "Section");
}

#[test]
fn a_filter_follows_its_pattern_under_a_held_note() {
    let of =
        |main: &str| shapes(&built(&format!("main = {main}"))).iter().map(|shape| contour(shape)).collect::<Vec<_>>();
    let rising: Vec<_> = (0..=128).map(|step| 100 + 10 * step).collect();
    let falling: Vec<_> = rising.iter().rev().copied().collect();
    assert_eq!(of(r#""1" |> lowpass=saw(100, 1380)"#), [&rising[..]]);
    assert_eq!(of("|:: @[highpass=100 linear] 1!100 @[highpass=1380] |"), [&rising[..]]);
    assert_eq!(of(r#""1" |> lowpass=saw(100, 1380) |> rev"#), [&falling[..]]);
    assert_eq!(of(r#""1" |> lowpass=saw(100, 1380) |> struct("x x")"#), [&rising[..65], &rising[64..]]);
    assert_eq!(of(r#""[$("1" |> lowpass=saw(100, 740)) ~]" |> late(1/4)"#), [&rising[..65]]);
    assert_eq!(of(r#"("1/2" |> lowpass=ramp(100, 2660, 2)) * 2"#)[0][..129], rising);
    assert_eq!(of(r#""1" |> lowpass="400 ~ 800 ~""#), [[[400; 64].as_slice(), &[800; 65]].concat()]);
    assert_eq!(of(r#""1 2" |> lowpass="400 800""#), [[400], [800]]);
    assert_eq!(of(r#""1" |> lowpass=dice(100, 9000)"#)[0].len(), 1);
    assert_eq!(of("|:lowpass=[400 4000 400]: 1.. |"), [[400, 4000, 400]]);
}

#[test]
fn slices_are_stretches_of_what_is_left() {
    let hit = |at: &str, from: &str, to: &str| format!("{at}:60 sound=\"noise\",oneshot=2,from={from},to={to}");
    let of = |steps: &str| shapes(&built(&format!(r#"main = sound("noise") |> {steps}"#)));
    assert_eq!(of(r#"slice(8, "2 [8 ~]")"#), [hit("0", "25/2", "25"), hit("2", "175/2", "100")]);
    assert_eq!(of("from=50 |> chop(2)"), [hit("0", "50", "75"), hit("2", "75", "100")]);
    assert_eq!(of(r#"slice(2, "2") |> chop(2) |> rev"#), [hit("0", "75", "100"), hit("2", "50", "75")]);
    assert_eq!(notes(&built(r#"main = sound("noise") |> slice(4, "1 [2 3]") |> fit"#)), "0-2:60 2-3:60 3-4:60");
    assert_has(&refused(r#"main = sound("noise") |> slice(4, "1 5")"#), "expected a slice to be from 1 to 4, found 5");
    assert_has(built(r#"main = "cr" |> from=60 |> to=40"#).warnings(), "`from` is not before `to`");
}

#[test]
fn a_value_out_of_range_is_refused_at_its_place_with_its_unit() {
    let slips = [
        ("attack=30001", "from 0 to 30000 ms"),
        ("sustain=101", "from 0 to 100 percent"),
        ("lowpass=19", "from 20 to 20000 Hz"),
        ("highpass=[20 20001]", "from 20 to 20000 Hz"),
        (r#"lowpass="<400!99 30000>""#, "from 20 to 20000 Hz"),
        ("lowpass=knob(1, 0, 900)", "from 20 to 20000 Hz"),
        ("sweep=-97", "from -96 to 96 semitones"),
        ("crush=0", "from 1 to 16 bits"),
        ("feedback=96", "from 0 to 95 percent"),
        ("delay_time=0", "from 0.001 to 4 bars"),
        ("speed=0", "at least 0.01 times its own"),
        (r#"speed="-1 0 1" |> fast(1)"#, "at least 0.01 times its own"),
        ("speed=knob(1, -1, 1)", "at least 0.01 times its own"),
        ("detune=sine(0, 5000)", "from -4800 to 4800 cents"),
    ];
    for (step, wanted) in slips {
        let report = refused(format!(r#"main = "1*3" |> {step}"#));
        assert_has(&report, wanted);
        let column: usize = report.split("test.oct:1:").nth(1).unwrap().split(']').next().unwrap().parse().unwrap();
        assert!(column > 17 + step.find('=').unwrap(), "{report}");
    }
    assert_has(&refused("main = |:: @[drive=101] 1.. |"), "from 0 to 100 percent");
    assert_has(&refused(r#"main = |:sound="saw sine": 1.. |"#), "expected one waveform or sample");
    assert_has(&refused(r#"main = "1" |> sound=3"#), "expected one waveform or sample");
    assert_has(&refused("p = \"c e\"\nmain = \"1\" |> sound=p"), "expected a waveform or a sample");
}

#[test]
fn copies_in_unison_are_one_note_on_a_port_and_layers_in_the_synth() {
    let piece = built(r#"main = "1" |> superimpose(detune=10) |> superimpose(gain(50) |> sound="saw")"#);
    assert_eq!(notes(&piece), "0-4:60");
    assert_eq!(shapes(&piece), ["0:60", "0:60 detune=10", "0:60 sound=\"saw\"", "0:60 sound=\"saw\",detune=10"]);
    let joined = take("live a = \"1/2\" |> superimpose(detune=10)\n:mute a\n:wait 3\n:unmute a\n:wait 2");
    assert_eq!(shapes(&joined), ["4:60", "4:60 detune=10"]);
}

#[test]
fn a_knob_is_read_as_each_note_starts_and_a_filter_follows_it_at_once() {
    let script =
        "live a = \"1 2\" |> decay=knob(1, 0, 127) |> lowpass=knob(2, 100, 227)\n:wait 1\n:cc 1 5\n:cc 2 7\n:wait 2";
    let session = session(script);
    let wanted = ["0:60 decay=0,lowpass=100", "1~60 decay=5,lowpass=107", "2:62 decay=5,lowpass=107"];
    assert_eq!(shapes(&session.take().unwrap()), wanted);
    assert_eq!(shapes(&take(session.journal())), wanted);
}

#[test]
fn a_note_that_is_held_over_a_swap_or_an_undo_follows_the_new_filters() {
    let piece = take(
        "live a = \"1/4\"\n:wait 3\nlive a = a |> lowpass=500\n:wait 4\n:all highpass=90\n:wait 4\n:undo\n:undo\n:wait 2",
    );
    assert_eq!(notes(&piece), "0-16:60");
    assert_eq!(shapes(&piece), ["4~60 lowpass=500", "8~60 lowpass=500,highpass=90", "12~60"]);
}

#[test]
fn a_written_program_has_the_same_sound() {
    let session = session(
        ":set autoplay off\na = |:sound=\"saw:1\", lowpass=[99 900], speed=-1/3: 1.. @[sweep=-5 from=12.5 linear] 2.. @[sweep=5 from=20] |\n\
         main = a & (sound(\"fm\") |> chop(2) |> highpass=sine(20, 90))",
    );
    let direct = built(
        "a = |:sound=\"saw:1\", lowpass=[99 900], speed=-1/3: 1.. @[sweep=-5 from=12.5 linear] 2.. @[sweep=5 from=20] |\n\
         main = a & (sound(\"fm\") |> chop(2) |> highpass=sine(20, 90))",
    );
    assert_eq!(shapes(&built(&session.program().unwrap())), shapes(&direct));
}

#[test]
fn names_of_the_musician_s_own_keep_their_meaning() {
    let program =
        "fit = /D 5 MAJ/\nsound(p) = p |> up(1)\nslice = 3\nTR808 = 7\nmain = (sound(\"1 $slice $TR808\") |> fit)";
    assert_eq!(
        notes(&built(program)).split(' ').map(|note| &note[note.len() - 2..]).collect::<Vec<_>>(),
        ["64", "67", "74"]
    );
}

#[test]
fn import_restores_them() {
    let programs = [
        r#"("1 3 5 8" |> sound="<saw fm:2>" |> decay="90 180" |> sweep=-12 |> every(2, drive=40)) * 4"#,
        r#"(chords("<C Am>") |> sound="supersaw" |> lowpass=sine(300, 3000) |> superimpose(detune=9)) * 2"#,
        r#"(sound("noise") |> slice(8, "1 2 [4 4] 7") |> fit |> speed="1 -1") * 2"#,
        r#"(("bd:2*4" |> drive=30) & ("hh*8" |> TR808 |> highpass=6000 |> delay="20 40")) * 2"#,
    ];
    for program in programs {
        let sandbox = Sandbox::new();
        let file = built(&format!("main = {program}")).midi().unwrap();
        for flags in ["--exact", ""] {
            let imported = sandbox.run(&format!("import - -o - {flags}"), &file).ok();
            assert!(!imported.err.contains("sequencer") && !imported.err.contains('⚠'), "{}", imported.err);
            let [found, wanted] = [shapes(&built(&imported.out)), shapes_in(&file)];
            // A tidy import has fewer values for a filter.
            let brief = |shapes: Vec<String>| {
                shapes.iter().map(|own| own.split('[').next().unwrap().to_owned()).collect::<Vec<_>>()
            };
            let [found, wanted] = if flags.is_empty() { [brief(found), brief(wanted)] } else { [found, wanted] };
            assert_eq!(found, wanted, "{flags} {}", imported.out);
        }
    }
}

#[test]
fn import_gives_a_filter_the_way_that_it_went_and_survives_damage() {
    let sandbox = Sandbox::new();
    let file = take("live a = \"1\" |> lowpass=knob(1, 100, 227)\n:wait 2\n:cc 1 100\n:wait 1").midi().unwrap();
    let imported = sandbox.run("import - -o - --exact", &file).ok().out;
    assert_eq!(contour(&shapes(&built(&imported))[0]), [[100; 64].as_slice(), &[200; 65]].concat());
    let place = file.windows(11).position(|bytes| bytes == b"lowpass=100").unwrap();
    let mut damaged = file.clone();
    damaged[place + 8..place + 11].copy_from_slice(b"001");
    let imported = sandbox.run("import - -o -", &damaged).ok();
    assert_has(&imported.err, "1 damaged sound setting");
    assert_eq!(notes(&built(&imported.out)), "0-4:60");
}

#[test]
fn with_no_synth_the_first_use_gets_a_note() {
    let said = Sandbox::new()
        .run("repl --port none", "bpm = 1000\n\"1\"\n\"1\" |> drive=9\n\"2\" |> sound=\"saw\"\n")
        .ok()
        .err;
    assert_eq!(said.matches("only the built-in synth").count(), 1, "{said}");
    assert_eq!(Sandbox::new().offline("\"1\" |> cutoff=9\n").ok().err, "");
}

const TUNES: [&str; 6] = [
    r#""1 [3,5] <2 4>/2" |> $ |> degrade(30) |> velocity=dice(1, 127)"#,
    r#""bd hh*2? sd" |> superimpose($) |> jux(rev) |> pan=noise(0, 127)"#,
    r#""1 1@2 5" |> off(1/8, gain(50) |> $) |> sometimes($) |> up(rand(0, 3))"#,
    r#"sine(1, 8) |> $ |> segment(4) |> layer($, late(1/4) |> gate=300)"#,
    r#"chords("<C F>") |> every(2, $) |> arp("1 2 3") |> echo(3, 1/3, 50)"#,
    r#"|:channel=2, cutoff=9: 1. [1 3].. 1.. | |> $"#,
];
const STEPS: [&str; 9] = [
    r#"sound="saw | fm""#,
    "lowpass=noise(100, 900)",
    "highpass=ramp(20, 900, 3)",
    "decay=dice(1, 900)",
    "detune=rand(-9, 9)",
    r#"drive="10 20? | 30""#,
    "speed=-2",
    "delay=knob(3, 0, 99)",
    "fit",
];

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn adding_one_changes_no_byte_on_a_wire(tune in select(&TUNES[..]), step in select(&STEPS[..])) {
        let wire = |step: &str| {
            let tune = tune.replace('$', step);
            let mut session = Session::new();
            let reply = session.run(format!("live a = {tune}\n:wait 5\nlive a = a |> late(1/2)\n:wait 4\n:mute a\n:wait 4\n:unmute a\n:wait 8"));
            assert!(reply.is_accepted(), "{}", reply.complaints());
            (session.take().unwrap().events(), !shapes(&session.take().unwrap()).is_empty())
        };
        let (plain, shaped) = (wire("fast(1)"), wire(step));
        prop_assert_eq!(plain.0, shaped.0);
        prop_assert!(shaped.1 && !plain.1);
    }
}
