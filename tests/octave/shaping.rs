//! What the sound settings do to the sound, measured in renders.

use crate::support::sound::*;
use crate::support::*;

const WAVEFORMS: [&str; 8] = ["sine", "tri", "saw", "square", "pulse", "supersaw", "fm", "noise"];

/// A section with no reverb. A bar lasts two seconds.
fn dry(settings: &str, notes: &str) -> Vec<f64> {
    rendered(&Sandbox::new(), &format!("|:reverb=0, velocity=127, {settings}: {notes} |"), "")
}

fn taken(script: &str) -> Vec<f64> {
    let sandbox = Sandbox::new();
    sandbox.offline(&format!("{script}\n:take a.wav\n")).ok();
    samples(&sandbox, "a.wav")
}

fn level_at(sound: &[f64], seconds: f64) -> f64 {
    level(between(sound, seconds - 0.005, seconds + 0.005))
}

#[test]
fn each_waveform_has_its_harmonics() {
    let wanted = [
        ("sine", [0.0, 0.0, 0.0]),
        ("tri", [0.0, 1.0 / 9.0, 0.0]),
        ("saw", [1.0 / 2.0, 1.0 / 3.0, 1.0 / 4.0]),
        ("square", [0.0, 1.0 / 3.0, 0.0]),
        ("pulse", [0.707, 1.0 / 3.0, 0.0]),
    ];
    for (waveform, heights) in wanted {
        let sound = dry(&format!("sound=\"{waveform}\""), "key(57)..");
        let height = |harmonic: f64| partial(between(&sound, 0.1, 0.4), 220.0 * harmonic);
        heights
            .into_iter()
            .zip([2.0, 3.0, 4.0])
            .for_each(|(wanted, own)| assert_near(height(own) / height(1.0), wanted, 0.002));
    }
}

#[test]
fn the_waveforms_are_in_tune_and_free_of_aliases_up_to_the_top_key() {
    for key in [24, 69, 127] {
        assert_near(
            frequency(between(&dry("sound=\"sine\"", &format!("key({key})..")), 0.1, 0.45)) / hertz(key),
            1.0,
            1e-4,
        );
    }
    for waveform in &WAVEFORMS[..7] {
        let sound = dry(&format!("sound=\"{waveform}\""), "key(100).. key(113).. key(127)..");
        for (start, key) in [(0.3, 100), (0.8, 113), (1.3, 127)] {
            let sound = between(&sound, start, start + 0.15);
            let folded = (1..40).map(|harmonic| f64::from(harmonic) * hertz(key)).filter(|&own| own > RATE / 2.0);
            let folded = folded.map(|own| (own - (own / RATE).round() * RATE).abs());
            let is_apart = |own: &f64| (own / hertz(key) - (own / hertz(key)).round()).abs() > 0.15;
            let worst = folded.filter(is_apart).take(6).map(|own| partial(sound, own)).fold(0.0, f64::max);
            assert!(decibels(worst / partial(sound, hertz(key))) < -66.0, "{waveform} {key}: {worst}");
        }
    }
}

#[test]
fn the_waveforms_are_as_loud_as_the_instruments() {
    let loudness = |settings: String| level(between(&dry(&settings, "1."), 0.1, 0.9));
    let mut instruments = [16, 19, 48, 56, 65, 71, 73, 80, 81].map(|program| loudness(format!("instrument={program}")));
    instruments.sort_by(f64::total_cmp);
    for waveform in WAVEFORMS {
        assert_near(decibels(loudness(format!("sound=\"{waveform}\"")) / instruments[4]), 0.0, 3.0);
    }
}

#[test]
fn an_envelope_keeps_its_times() {
    let full = level_at(&dry("sound=\"sine\"", "key(93).."), 0.2);
    let sound = dry("sound=\"sine\", attack=200, decay=300, sustain=50, release=600", "key(93).");
    for (seconds, share) in [(0.05, 0.25), (0.1, 0.5), (0.3, 0.55), (0.9, 0.5), (1.2, 0.05), (1.4, 0.005)] {
        assert_near(level_at(&sound, seconds) / full / share, 1.0, 0.05);
    }
    let pluck = dry("sound=\"sine\", decay=600", "key(93).");
    assert_near(decibels(level_at(&pluck, 0.404) / full), -40.0, 0.5);
}

#[test]
fn an_envelope_shapes_instruments_and_drums_too() {
    let change = |part: &str, stated: &str, notes: &str, seconds: f64| {
        let [plain, shaped] = ["gate=100", stated]
            .map(|own| level(between(&dry(&format!("{part}, {own}"), notes), seconds, seconds + 0.05)) + 1e-6);
        decibels(shaped / plain)
    };
    assert_near(change("instrument=DRAWBAR_ORGAN", "attack=1000", "1.", 0.225), -12.0, 1.0);
    assert!(change("instrument=DRAWBAR_ORGAN", "decay=300", "1.", 0.3) < -50.0);
    assert!(change("instrument=DRAWBAR_ORGAN", "release=3000", "1.. []. ", 0.9) > 30.0);
    assert!(change("instrument=TR808", "decay=100", "CRASH.", 0.2) < -40.0);
    assert!(change("instrument=0", "release=50", "CRASH.... []..", 0.3) < -40.0);
    assert!(change("instrument=DRAWBAR_ORGAN", "cc73=127", "1.", 0.1) < -12.0);
    assert!(change("instrument=DRAWBAR_ORGAN", "cc72=127", "1.. [].", 0.7) > 20.0);
    assert!(change("instrument=HARP", "cc72=0", "1.. [].", 0.8) < -12.0);
    assert!(change("instrument=PIANO", "cc75=0", "1!100", 1.2) < -12.0);
    assert!(change("sound=\"sine\", decay=400", "cc75=90", "1.", 0.3) > 20.0);
}

#[test]
fn each_filter_has_its_corner_and_its_slope() {
    let plain = dry("sound=\"saw\"", "key(45)..");
    let gain = |settings: &str, harmonic: f64| {
        let [filtered, plain] = [&dry(&format!("sound=\"saw\", {settings}"), "key(45).."), &plain];
        decibels(
            partial(between(filtered, 0.2, 0.5), 110.0 * harmonic)
                / partial(between(plain, 0.2, 0.5), 110.0 * harmonic),
        )
    };
    for (settings, harmonic, wanted) in [
        ("lowpass=880", 1.0, 0.0),
        ("lowpass=880", 8.0, -3.0),
        ("lowpass=880", 32.0, -24.4),
        ("highpass=880", 32.0, 0.0),
        ("highpass=880", 8.0, -3.0),
        ("highpass=880", 2.0, -24.1),
        ("lowpass=880, resonance=127", 8.0, 16.6),
        ("lowpass=220, sweep=24, sweep_time=30000", 8.0, -3.3),
        ("lowpass=880, sweep=48, sweep_time=190", 8.0, -3.0),
    ] {
        assert_near(gain(settings, harmonic), wanted, 0.3);
    }
    // The channel's own peak is near 2 kHz, and gives way.
    assert!(gain("lowpass=440, resonance=127", 18.0) < -25.0);
}

#[test]
fn a_filter_moves_under_a_held_note() {
    let brightness = |sound: &[f64], seconds: f64| decibels(level(&bends(between(sound, seconds, seconds + 0.1))));
    for script in [
        "live a = \"1\" |> sound=\"saw\" |> reverb=0 |> lowpass=\"300 8000\"\n:wait 3",
        "live a = \"1\" |> sound=\"saw\" |> reverb=0 |> lowpass=knob(1, 300, 8000)\n:wait 2\n:cc 1 127\n:wait 1",
        "bpm = 240\nlive a = \"1/2\" |> SAW_LEAD |> reverb=0 |> lowpass=300\n:wait 3\n:undo\nlive a = \"1/2\" |> SAW_LEAD |> reverb=0\n:wait 5",
    ] {
        let sound = taken(script);
        assert!(brightness(&sound, 1.1) > brightness(&sound, 0.8) + 20.0, "{script}");
    }
}

#[test]
fn drive_adds_harmonics_at_the_same_loudness_and_crush_leaves_few_levels() {
    for part in ["sound=\"sine\"", "instrument=FLUTE"] {
        let plain = level(between(&dry(part, "key(69).."), 0.2, 0.5));
        for percent in [10, 100] {
            let driven = dry(&format!("{part}, drive={percent}"), "key(69)..");
            let driven = between(&driven, 0.2, 0.5);
            assert_near(decibels(level(driven) / plain), 0.0, 1.0);
            assert!(percent < 100 || part.contains("FLUTE") || partial(driven, 1320.0) > 0.2 * partial(driven, 440.0));
        }
    }
    let mut levels = between(&dry("sound=\"sine\", crush=3", "1.."), 0.1, 0.4).to_vec();
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    assert_eq!(levels.len(), 9);
}

#[test]
fn detune_vibrato_and_glide_move_the_pitch() {
    let cents =
        |sound: &[f64], from: f64, key: u8| 1200.0 * (frequency(between(sound, from, from + 0.01)) / hertz(key)).log2();
    assert_near(cents(&dry("sound=\"sine\", detune=-35", "key(81).."), 0.2, 81), -35.0, 0.5);
    let swaying = dry("sound=\"sine\", vibrato=80", "key(81)..");
    let all = || (5..45).map(|step| cents(&swaying, f64::from(step) / 100.0, 81));
    assert_near(all().fold(0.0, f64::max), 80.0, 3.0);
    assert_near(all().fold(0.0, f64::min), -80.0, 3.0);
    let sliding = dry("sound=\"sine\", glide=400", "key(81).. key(93)..");
    for (seconds, wanted) in [(0.05, -1200.0), (0.595, -900.0), (0.795, -300.0), (0.95, 0.0)] {
        assert_near(cents(&sliding, seconds, 93), wanted, 10.0);
    }
}

/// The start and the height of each burst.
fn bursts(sound: &[f64]) -> Vec<(f64, f64)> {
    let starts =
        (0..sound.len()).filter(|&at| sound[at].abs() > 0.001 && peak(&sound[at.saturating_sub(200)..at]) <= 0.001);
    starts.map(|at| (at as f64 / RATE, peak(&sound[at..sound.len().min(at + 1000)]))).collect()
}

#[test]
fn echoes_keep_their_level_and_follow_the_tempo_and_the_metre_after_the_loop_has_stopped() {
    let tick = "\"c7 ~!63\" |> sound=\"square\" |> reverb=0 |> vel(127) |> decay=40";
    let hurried = bursts(&taken(&format!(
        "live a = {tick} |> delay=100 |> delay_time=1/2\nlive b = \"~\"\n:wait 0.5\n:stop a\n:bpm 180\n:wait 12"
    )));
    assert_near(hurried[1].0, 0.5 + 1.0 / 3.0, 0.01);
    assert_near(hurried[2].0, 0.5 + 1.0, 0.01);
    let usual = bursts(&taken(&format!("{tick} |> delay=50")));
    for (index, share) in [(1, 0.5), (2, 0.2), (3, 0.08)] {
        assert_near(usual[index].0, 0.375 * index as f64, 0.002);
        assert_near(usual[index].1 / usual[0].1, share, 0.002);
    }
    let script = format!(
        "live a = {tick} |> delay=100 |> delay_time=1/4 |> feedback=80\nlive b = \"~\"\n:wait 3.5\n:stop a\n:bpm 60\n:wait 4"
    );
    let times: Vec<_> = bursts(&taken(&script)).iter().map(|burst| burst.0).collect();
    assert_near(times[3], 1.5, 0.002);
    assert_near(times[5], 3.0, 0.025);
    assert_near(times[times.len() - 1] - times[times.len() - 2], 1.0, 0.002);
    assert!(times[times.len() - 1] > 14.0, "{times:?}");
    assert_near(bursts(&taken(&format!("metre = 3/4\n{tick} |> delay=50 |> delay_time=1/3")))[1].0, 0.5, 0.002);
    let upbeat = dry("sound=\"square\", decay=40, delay=50, delay_time=1/4, pickup=1/8", "o'1... []..");
    assert_near(bursts(&upbeat)[1].0, 0.5, 0.002);
}

#[test]
fn no_edge_clicks() {
    let sine = "|> sound=\"sine\" |> reverb=0 |> vel(127)";
    let scripts = [
        format!("\"c3 ~ e3 g3*3\" {sine}"),
        format!("\"c3*7\" {sine} |> attack=0 |> release=0 |> gate=70"),
        format!(
            "bpm = 240\nlive a = \"c3/3\" {sine}\n:wait 3\nlive a = a |> lowpass=40\n:wait 4\nlive a = \"e3/3\" {sine}\n:wait 3\n:mute a\n:wait 4"
        ),
        format!("live a = \"c3\" {sine} |> delay=50\n:wait 1\n:bpm 173\n:wait 2\n:panic\n:wait 1"),
    ];
    for script in scripts {
        let sound = taken(&script);
        // A jump of a tenth of its height would be 0.1.
        assert!(peak(&bends(&sound)) / peak(&sound) < 0.02, "{script}: {}", peak(&bends(&sound)) / peak(&sound));
    }
    let stolen = rendered(
        &Sandbox::new(),
        "\"c3*128\" |> fast(2) |> sound=\"sine\" |> reverb=0 |> vel(20) |> sustain=100 |> release=30000 |> cc72=10",
        "",
    );
    assert!(peak(&bends(&stolen)) / peak(&stolen) < 0.02);
}

#[test]
fn nothing_clips_or_runs_away_with_every_setting_at_either_end() {
    let least = "attack=0, decay=0, sustain=100, release=0, lowpass=20, sweep=96, sweep_time=0, crush=1, delay_time=1/1000, \
                 detune=-4800, glide=0, speed=-100, highpass=20";
    let most = "attack=1, decay=30000, sustain=100, release=50, lowpass=20000, sweep=-96, sweep_time=5, crush=16, delay_time=1/200, \
                detune=4800, vibrato=1200, glide=30000, speed=100, highpass=[20 20000 20 20000 20]";
    let flailing = "lowpass=[20 20000 20 20000 20 20000 20 20000 20], sweep=96, sweep_time=1, delay_time=1/500";
    for settings in [least, most, flailing] {
        let parts = ["sound=\"supersaw\"", "sound=\"fm\"", "sound=\"noise\"", "instrument=STRINGS"].map(|part| {
            format!("|:{part}, {settings}, resonance=127, drive=100, delay=100, feedback=95, velocity=127, volume=127: [key(0) key(60) key(127)]..... * 4 |")
        });
        let sound = rendered(&Sandbox::new(), &parts.join(" & "), "");
        assert!(
            (0.01..0.91).contains(&peak(&sound)) && sound.len() < 12 * RATE as usize,
            "{settings}: {}",
            peak(&sound)
        );
        assert!(peak(&sound[sound.len() - 100..]) < 0.001);
    }
}

#[test]
fn each_drum_loop_has_its_own_mix_on_the_synth() {
    let sandbox = Sandbox::new();
    let both_sides = |script: &str| {
        sandbox.offline(&format!("{script}\n:wait 2\n:take a.wav\n")).ok();
        [0, 1].map(|own| between(&side(&sandbox, "a.wav", own), 0.0, 0.45).to_vec())
    };
    let kick = "live kick = \"bd ~\" |> reverb=0";
    let alone = both_sides(kick);
    // The hats come when the kick has been measured.
    for step in ["pan=sine(0, 127)", "TR808", "volume=9", "cutoff=0", "resonance=127", "reverb=127", "chorus=127"] {
        let hats = format!("(\"~ hh\" |> {step})");
        for script in [format!("{kick}\nlive hats = {hats}"), format!("live a = (\"bd ~\" |> reverb=0) & {hats}")] {
            for (found, wanted) in both_sides(&script).iter().zip(&alone) {
                assert!(found.iter().zip(wanted).all(|(found, wanted)| (found - wanted).abs() < 1e-4), "{script}");
            }
        }
    }
    let [left, right] = both_sides("live hats = \"hh*8\" |> pan=0 |> reverb=0\nlive kick = \"~ bd\" |> pan=127");
    assert!(level(&left) > 10.0 * level(&right));
    let [left, right] = both_sides(&format!("{kick}\nlive desk = \"~\" |> channel=10 |> pan=127"));
    assert!(level(&right) > 10.0 * level(&left));
}

#[test]
fn the_kits_have_names_and_differ() {
    let kits =
        ["STANDARD_KIT", "ROOM_KIT", "POWER_KIT", "ELECTRONIC_KIT", "TR808", "JAZZ_KIT", "BRUSH_KIT", "ORCHESTRA_KIT"];
    let programs = kits.map(|kit| settings(&built(&format!("main = \"bd\" |> {kit}")), "SI"));
    assert_eq!(programs, [0, 8, 16, 24, 25, 32, 40, 48].map(|program| format!("0:SI({program})")));
    let sounds = kits.map(|kit| dry(&format!("instrument={kit}"), "[KICK SNARE LOW_TOM]...."));
    assert!(sounds.iter().enumerate().all(|(index, sound)| peak(sound) > 0.05 && !sounds[..index].contains(sound)));
}

#[test]
fn on_a_port_drum_loops_that_differ_get_one_warning() {
    let script = "bpm = 1000\nlive kick = \"bd\"\nlive hats = \"hh\" |> pan=0\nlive clap = \"cp\" |> TR808 |> pan=9\n";
    let warnings = |flags: &str| Sandbox::new().write("p", "").run(&format!("repl {flags}"), script).ok().err;
    assert_eq!(warnings("--port raw:p").matches('⚠').count(), 1);
    assert_has(&warnings("--port raw:p"), "`hats` and `kick` share a channel and so its pan");
    assert_has(&warnings("--offline"), "`clap` and `hats` share a channel and so its pan");
    let program = "main = (\"bd\" |> reverb=0) & (\"hh\" |> reverb=9 |> TR808)";
    assert_has(built(program).warnings(), "share its reverb");
    assert_eq!(Sandbox::new().run("render - -o a.wav", program).ok().err, "");
    assert_eq!(built("main = \"bd hh\" |> jux(rev)").warnings(), "");
}
