//! Folders of samples: their names, their files, and how those are played.

use std::fs;

use crate::support::sound::*;
use crate::support::*;

/// `run` is four keys of a quarter of a second each, and `pack` a folder with a key in each file.
fn with_samples() -> Sandbox {
    let sandbox = Sandbox::new();
    write_wave(&sandbox, "own/Run.WAV", &tones(&[60, 64, 67, 72], 0.25));
    write_wave(&sandbox, "own/tone.wav", &tones(&[69], 1.5));
    for (name, key) in [("b", 62), ("A", 55), ("c", 71)] {
        write_wave(&sandbox, &format!("own/pack/{name}.wav"), &tones(&[key], 0.3));
    }
    sandbox
}

fn played(sandbox: &Sandbox, main: &str) -> Vec<f64> {
    rendered(sandbox, &format!("({main}) |> reverb=0"), "--samples own")
}

/// At each of these times; 0 in silence.
fn keys_at<const N: usize>(sound: &[f64], times: [f64; N]) -> [u8; N] {
    times
        .map(|at| between(sound, at, at + 0.05))
        .map(|own| if peak(own) < 0.003 { 0 } else { (69.0 + 12.0 * (frequency(own) / 440.0).log2()).round() as u8 })
}

#[test]
fn a_hit_plays_to_its_end_at_its_own_pitch_and_is_key_60_on_a_port() {
    let sandbox = with_samples();
    assert_eq!(keys_at(&played(&sandbox, "sound(\"run ~!15\")"), [0.1, 0.35, 0.6, 0.85, 1.1]), [60, 64, 67, 72, 0]);
    assert_eq!(keys_at(&played(&sandbox, "\"bd\" |> sound=\"RUN\""), [0.1, 0.85]), [60, 72]);
    assert_eq!(keys_at(&played(&sandbox, "sound(\"tone\") |> transpose(2)"), [0.1]), [71]);
    let events = sandbox.run("events - --samples own", "main = sound(\"run pack:2\")").ok().out;
    assert_eq!(events.matches("1  NO(60, 64)").count(), 2, "{events}");
    let together = played(&sandbox, "sound(\"tone, pack\")");
    assert!([69, 55].into_iter().all(|key| partial(between(&together, 0.05, 0.25), hertz(key)) > 0.05));
}

#[test]
fn a_pitched_sample_starts_from_its_root_and_ends_with_its_note() {
    let sandbox = with_samples();
    let sound = played(&sandbox, "\"1 5 ~ ~\" |> sound=\"tone\"");
    assert_eq!(keys_at(&sound, [0.1, 0.6, 1.06]), [69, 76, 0]);
    let mut sampler = [0_u8; 36];
    sampler[12] = 69;
    let mut file = [&sandbox.read("own/tone.wav")[..], b"smpl", &36_u32.to_le_bytes(), &sampler].concat();
    let size = file.len() as u32 - 8;
    file[4..8].copy_from_slice(&size.to_le_bytes());
    sandbox.write("own/rooted.wav", file);
    assert_eq!(keys_at(&played(&sandbox, "\"1 5\" |> sound=\"rooted\""), [0.1, 1.1]), [60, 67]);
    assert_eq!(keys_at(&played(&sandbox, "sound(\"rooted\") |> chop(2)"), [0.1, 1.1]), [69, 69]);
}

#[test]
fn a_number_chooses_in_a_folder_or_a_kit_and_wraps_round() {
    let sandbox = with_samples();
    let times = [0.1, 0.6, 1.1, 1.6];
    assert_eq!(keys_at(&played(&sandbox, "sound(\"pack pack:2 pack:4 tone:3\")"), times), [55, 71, 62, 69]);
    assert_eq!(
        keys_at(&played(&sandbox, "sound(\"pack:1*4\") |> sound=\"pack:1\" |> variant=\"0 1 2 3\""), times),
        [62, 71, 55, 62]
    );
    fs::create_dir(sandbox.path("kit"))
        .and_then(|()| fs::rename(sandbox.path("own/pack"), sandbox.path("kit/bd")))
        .unwrap();
    let drums = "\"bd bd:1 bd:2 bd:3\" |> reverb=0";
    assert_eq!(keys_at(&rendered(&sandbox, drums, "--kit kit"), times), [55, 62, 71, 55]);
    assert!(rendered(&sandbox, drums, "") == rendered(&sandbox, "\"bd*4\" |> reverb=0", ""));
}

#[test]
fn speed_stretch_and_fit() {
    let sandbox = with_samples();
    let keys = |steps: &str, times| keys_at(&played(&sandbox, &format!("sound(\"run\") |> {steps}")), times);
    assert_eq!(keys("speed=2", [0.03, 0.15, 0.4, 0.55]), [72, 76, 84, 0]);
    assert_eq!(keys("speed=-1", [0.1, 0.35, 0.85, 1.1]), [72, 67, 60, 0]);
    assert_eq!(keys("from=25 |> to=75", [0.1, 0.35, 0.55, 0.8]), [64, 67, 0, 0]);
    assert_eq!(keys("fit", [0.1, 0.6, 1.9, 2.01]), [48, 52, 60, 0]);
    assert_eq!(keys("fit |> gate=10 |> bpm=240", [0.1, 0.35, 0.9, 1.01]), [60, 64, 72, 0]);
    assert_eq!(keys("chop(4)", [0.1, 0.35, 0.6, 1.6]), [60, 0, 64, 72]);
    assert_eq!(keys("slice(4, \"4 1 [2 3]@2\") |> fit", [0.1, 0.6, 1.1, 1.6]), [60, 48, 52, 55]);
    assert_eq!(keys("slice(2, \"2 ~!15\")", [0.05, 0.16, 0.3, 0.4]), [67, 0, 0, 0]);
    let crash = |steps: &str| rendered(&sandbox, &format!("\"cr\" |> reverb=0 |> {steps}"), "");
    let swell = crash("fit |> speed=-1");
    assert!(level(between(&swell, 1.8, 1.95)) > 10.0 * level(between(&swell, 0.2, 0.5)));
    assert!(crash("speed=4 |> bpm=1000").len() < crash("bpm=1000").len() / 2);
}

#[test]
fn a_fitted_sample_follows_the_tempo_and_a_mute_and_is_entered_in_its_middle() {
    let sandbox = with_samples();
    let taken = |script: &str| {
        sandbox
            .offline(&format!(
                ":samples own\nbpm = 480\nlive a = sound(\"run\") |> slow(2) |> reverb=0\n{script}\n:take a.wav\n"
            ))
            .ok();
        samples(&sandbox, "a.wav")
    };
    assert_eq!(
        keys_at(&taken("live a = a |> fit\n:wait 3.5\n:bpm 240\n:wait 4"), [0.1, 0.35, 0.6, 1.4]),
        [60, 64, 55, 60]
    );
    assert_eq!(keys_at(&taken(":wait 2\n:mute a\n:wait 6"), [0.35, 0.6]), [64, 0]);
    assert_eq!(keys_at(&taken(":mute a\n:wait 2\n:unmute a\n:wait 6"), [0.35, 0.6, 0.85]), [0, 67, 72]);
    assert_eq!(keys_at(&taken("live a = a |> gate=10\n:wait 3\n:stop\n:wait 5"), [0.3, 0.5]), [64, 0]);
}

#[test]
fn a_swap_to_another_sample_is_heard_in_the_middle_of_a_note() {
    let sandbox = with_samples();
    let script = ":samples own\nbpm = 480\nlive a = sound(\"tone\") |> slow(2) |> reverb=0\n:wait 2\n";
    sandbox.offline(&format!("{script}live a = sound(\"run\") |> slow(2) |> reverb=0\n:wait 6\n:take a.wav\n")).ok();
    assert_eq!(keys_at(&samples(&sandbox, "a.wav"), [0.3, 0.6, 0.85]), [69, 67, 72]);
}

#[test]
fn what_still_rings_stays_down_after_a_fade_and_ends_with_a_panic() {
    let sandbox = with_samples();
    let tail = |ending: &str| {
        let script = "bpm = 480\nlive a = \"1\" |> sound=\"saw\" |> release=3000 |> reverb=0\n:wait 3";
        sandbox.offline(&format!("{script}\n{ending}\n:wait 12\n:take a.wav\n")).ok();
        peak(between(&samples(&sandbox, "a.wav"), 1.2, 1.4))
    };
    assert!(tail(":wait 5\n:stop") > 0.003);
    for ending in [
        ":fade out 1\n:wait 5\n:stop",
        ":fade out 1\n:wait 4\n:stop a\n:wait 1\n|:velocity=1: ooo'1. |",
        ":wait 5\n:panic",
    ] {
        assert!(tail(ending) < 0.0005, "{ending}");
    }
}

#[test]
fn an_imported_pass_after_an_unmute_has_its_whole_sample() {
    let sandbox = with_samples();
    let script = "live a = sound(\"run\") |> slow(2) |> fit\n:mute a\n:wait 2\n:unmute a\n:wait 14\n:take a.mid\n";
    sandbox.offline(&format!(":samples own\n{script}")).ok();
    let program = sandbox.run("import a.mid -o -", "").ok().out;
    assert_has(program.split_once("from=50").unwrap().1, "from=0");
}

#[test]
fn a_written_program_warns_of_the_folders_that_it_needs() {
    let said = with_samples().offline(":samples own\nlive a = sound(\"run\")\n:write a.oct\n").ok().err;
    assert_has(&said, "that samples are in");
}

#[test]
fn names_complete_and_slips_in_them_get_hints() {
    let sandbox = with_samples();
    let said = sandbox.offline(":samples own\nsound(\"run.wav\")\n\"1\" |> sound=saw\n\"1\" |> sound=tone\n").err;
    for hint in ["without `.wav`", "in quotes: `\"saw\"`", "in quotes: `\"tone\"`"] {
        assert_has(&said, hint);
    }
    let mut editor = editor::Editor::with(&sandbox, "set.session", ":samples own\nsound(\"ton\")\n");
    assert_eq!(editor.ask_at("completion", "\"ton‸", serde_json::json!({}))["items"][0]["label"], "tone");
}

#[test]
fn no_edge_of_a_slice_clicks() {
    let sandbox = Sandbox::new();
    write_wave(&sandbox, "own/low.wav", &tones(&[45], 1.003));
    for steps in [
        "fit",
        "chop(7)",
        "chop(7) |> fit |> rev",
        "slice(3, \"3 1*9 2\")",
        "from=13 |> to=31 |> speed=-1",
        "chop(3) |> lowpass=99",
    ] {
        let sound = played(&sandbox, &format!("sound(\"low\") |> {steps} |> vel(127)"));
        assert!(peak(&bends(&sound)) / peak(&sound) < 0.02, "{steps}: {}", peak(&bends(&sound)) / peak(&sound));
    }
}

#[test]
fn any_file_s_name_can_be_written_and_an_unknown_one_gets_a_suggestion() {
    let sandbox = with_samples();
    for name in ["808", "808 Kick", "amen-break", "Snäre.01", "e"] {
        write_wave(&sandbox, &format!("own/{name}.wav"), &tones(&[57], 0.1));
    }
    sandbox.write("own/notes.txt", "").write("own/.hidden.wav", "");
    let sound = played(&sandbox, "sound(\"808 808_kick amen-break AMEN_BREAK:1 snäre_01 e ~ -\")");
    assert_eq!(keys_at(&sound, [0.02, 0.27, 0.52, 0.77, 1.02, 1.27, 1.52]), [57, 57, 57, 57, 57, 57, 0]);
    assert_has(&sandbox.offline(":samples own\n").ok().out, "own: 808 808_kick amen_break e pack run snäre_01 tone");
    let check = |main: &str| sandbox.run("check - --samples own", format!("main = {main}"));
    assert_has(&check("sound(\"run tome\")").fails_with("did you mean `tone`?").err, "<stdin>:1:19");
    check("sound(\"amen\")").fails_with("did you mean `amen_break`?");
    check("sound(\"notes\")").fails_with("no waveform or sample called `notes`");
    check("\"run\"").fails_with("`sound(\"run\")`");
    sandbox.run("check - --samples gone", "main = \"1\"").fails_with("cannot read gone");
}

#[test]
fn a_folder_called_samples_is_found_beside_a_program_or_a_script() {
    let sandbox = Sandbox::new();
    write_wave(&sandbox, "set/samples/tone.wav", &tones(&[69], 0.2));
    write_wave(&sandbox, "other/tone.wav", &tones(&[57], 0.2));
    sandbox.write("set/a.oct", "main = sound(\"tone\")").write("set/a.session", "sound(\"tone\")\n:take a.wav\n");
    for (arguments, input, key) in [
        ("render set/a.oct -o a.wav", "", 69),
        ("render set/a.oct -o a.wav --samples other", "", 57),
        ("repl --offline set/a.session", "", 69),
        ("repl --offline", ":load set/a.oct\n:save a.wav\n", 69),
        ("repl --offline", ":watch set/a.oct\n:save a.wav\n", 69),
    ] {
        sandbox.run(arguments, input).ok();
        assert_eq!(keys_at(&samples(&sandbox, "a.wav"), [0.05]), [key], "{arguments} {input}");
    }
}

#[test]
fn a_take_has_the_files_that_were_heard() {
    let sandbox = with_samples();
    write_wave(&sandbox, "later/tone.wav", &tones(&[57], 0.2));
    sandbox
        .offline(":samples own\nlive a = sound(\"tone\") |> reverb=0\n:wait 3\n:samples later\n:wait 4\n:take a.wav\n")
        .ok();
    assert_eq!(keys_at(&samples(&sandbox, "a.wav"), [0.05, 2.05]), [69, 57]);
}

#[test]
fn a_file_that_is_of_no_use_is_named_and_the_rest_plays() {
    let sandbox = with_samples();
    sandbox.write("own/empty.wav", "").write("own/junk.flac", "fLaC not at all").write("own/unplayed.wav", "junk");
    write_wave(&sandbox, "own/mute.wav", &[]);
    fs::create_dir(sandbox.path("own/bare")).unwrap();
    let spec =
        hound::WavSpec { channels: 1, sample_rate: 400, bits_per_sample: 8, sample_format: hound::SampleFormat::Int };
    let mut long = hound::WavWriter::create(sandbox.path("own/long.wav"), spec).unwrap();
    (0..400 * 601).for_each(|_| long.write_sample(9_i8).unwrap());
    long.finalize().unwrap();
    let said =
        sandbox.run("render - -o a.wav --samples own", "main = sound(\"[empty junk mute bare long]*2 tone\")").ok().err;
    let said = said.split_whitespace().filter(|word| *word != "│").collect::<String>();
    for wanted in
        ["empty.wavisleftout:itisempty", "junk.flac", "mute.wav", "barehasnosoundfiles", "overthelimitof600seconds"]
    {
        assert_eq!(said.matches(wanted).count(), 1, "{wanted} in {said}");
    }
    assert!(!said.contains("unplayed"));
    assert_eq!(keys_at(&samples(&sandbox, "a.wav"), [0.5, 1.1]), [0, 69]);
}

#[test]
fn a_journal_finds_its_samples_again_and_replays_without_them() {
    let sandbox = with_samples();
    let script = "live a = sound(\"run tone\") |> reverb=0\n:wait 4\n:take a.mid\n:take a.wav\n";
    sandbox.run("repl --offline --samples own --journal j.session", script).ok();
    sandbox.run("repl --offline --resume --journal j.session", ":take b.wav\n").ok();
    assert_eq!(sandbox.read("b.wav"), sandbox.read("a.wav"));
    fs::rename(sandbox.path("own"), sandbox.path("moved")).unwrap();
    let replayed = sandbox.offline(&format!("{}:take b.mid\n", sandbox.text("j.session"))).ok();
    assert_has(&replayed.err, "no folder of samples has `run`, `tone`");
    assert_eq!(sandbox.read("b.mid"), sandbox.read("a.mid"));
    let resumed = sandbox.run("repl --offline --resume --journal j.session", "live a = a |> rev\nsound(\"new\")\n");
    assert_has(&resumed.fails_with("no folder of samples has `run`, `tone`").out, "a : ");
    let found = sandbox.run("repl --offline --resume --journal j.session --samples moved", ":take c.wav\n").ok();
    assert!(!found.err.contains("no folder of samples"), "{}", found.err);
    assert_eq!(keys_at(&samples(&sandbox, "c.wav"), [0.1]), [60]);
    assert_has(&sandbox.offline(":import a.mid\n").ok().err, "no folder of samples has `run`, `tone`");
}

#[cfg(target_os = "linux")]
#[test]
fn the_live_synth_has_a_sample_before_it_is_due() {
    let sandbox = with_samples();
    let device = "pcm.!default { type file slave.pcm { type null } file \"heard.raw\" format raw }";
    sandbox.write("no-alsa.conf", device);
    let script = "bpm = 480\nlive a = sound(\"pack:<0 1 2>\") |> delay=9\nlive b = \"bd\" |> pan=0\nlive c = \"hh\" |> TR808\n:wait 12\n:status\n";
    let ran = sandbox.run("repl --port synth --samples own", script).ok();
    assert_has(&ran.out, "0 notes lost while loading");
    assert!(!ran.err.contains("share") && !ran.err.contains("only the built-in"), "{}", ran.err);
    assert!(sandbox.read("heard.raw").iter().any(|&byte| byte != 0));
}
