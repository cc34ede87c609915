//! SoundFonts sound as their format says, and the synth heeds the modes of GS, XG and General MIDI 2.

use std::f64::consts::TAU;

use crate::support::sound::*;
use crate::support::*;

fn with_font(font: &[u8], main: &str) -> Vec<f64> {
    rendered(Sandbox::new().write("a.sf2", font), main, "--soundfont a.sf2")
}

fn sine_with(generators: &[[i16; 2]], modulators: &[[i16; 5]]) -> Vec<u8> {
    font_with(|turns| (turns * TAU).sin(), generators, modulators)
}

fn decibels(ours: &[f64], theirs: &[f64]) -> f64 {
    20.0 * (level(ours) / level(theirs)).log10()
}

/// By its crossings of zero, in the tenth of a second around `seconds`.
fn hertz_at(sound: &[f64], seconds: f64) -> f64 {
    let around = &sound[((seconds - 0.05) * RATE) as usize..][..4410];
    let rises: Vec<_> = (1..around.len()).filter(|&index| around[index - 1] < 0.0 && around[index] >= 0.0).collect();
    (rises.len() - 1) as f64 * RATE / (rises[rises.len() - 1] - rises[0]) as f64
}

#[test]
fn a_controller_or_pressure_moves_a_note_that_sounds() {
    let breath = with_font(
        include_bytes!("../stored/fonts/breath.sf2"),
        "|:channel=1, reverb=0, cc2=127: 6!100 | & |:channel=1: []. @[cc2=0] []. |",
    );
    assert!((decibels(&breath[10_000..40_000], &breath[50_000..80_000]) - 30.0).abs() < 0.5);
    for (source, moved) in [(13, "pressure=127"), (10, "send=\"A0 45 7F\"")] {
        let main = format!("|:channel=1, reverb=0: 6!100 | & |:channel=1: []. @[{moved}] []. |");
        let sound = with_font(&sine_with(&[], &[[source, 51, 12, 0, 0], [13, 6, 0, 0, 0]]), &main);
        assert_eq!([0.5, 1.5].map(|seconds| hertz_at(&sound, seconds).round()), [440.0, 880.0], "{moved}");
    }
}

#[test]
fn a_font_s_modulator_takes_the_place_of_the_default() {
    let deaf = sine_with(&[], &[[0x0587, 48, 0, 0, 0]]);
    let [quiet, loud] = [20, 127].map(|volume| with_font(&deaf, &format!("|:volume={volume}: 6. |")));
    assert!(decibels(&quiet[..40_000], &loud[..40_000]).abs() < 0.1);
}

#[test]
fn a_modulator_moves_the_start_of_a_sample() {
    let font = font_with(|turns| if turns < 4.0 { 0.0 } else { (turns * TAU).sin() }, &[], &[[0x0002, 0, 400, 0, 0]]);
    let start = |velocity: u8| {
        with_font(&font, &format!("|:velocity={velocity}: 6. |"))
            .iter()
            .position(|sample| sample.abs() > 0.001)
            .unwrap()
    };
    assert!(start(127) < 30 && (180..230).contains(&start(64)), "{} {}", start(127), start(64));
}

#[test]
fn a_font_sends_to_the_reverb_by_itself() {
    let tail = |generators: &[[i16; 2]]| {
        level(&with_font(&sine_with(generators, &[]), "|:reverb=0: 6.. []. |")[30_000..40_000])
    };
    assert!(tail(&[]) == 0.0 && tail(&[[16, 200]]) > 0.001);
}

#[test]
fn the_modulation_envelope_rises_in_a_convex_curve() {
    let sound = with_font(include_bytes!("../stored/fonts/slow-sweep.sf2"), "|:reverb=0: 6!100 |");
    assert!((hertz_at(&sound, 1.0) - 808.0).abs() < 4.0, "{}", hertz_at(&sound, 1.0));
}

#[test]
fn a_loop_that_is_moved_to_the_end_of_its_sample_is_not_faded() {
    let sound = with_font(&sine_with(&[[2, 700], [3, 100]], &[]), "|:reverb=0: 6. |");
    let peaks = sound[5000..15_000].chunks(50).map(peak);
    assert!(peaks.fold(1.0, f64::min) > 0.95 * peak(&sound[5000..15_000]));
}

#[test]
fn only_hats_choke_one_another() {
    let sandbox = Sandbox::new();
    let ringing = |kit: u8, after: &str| {
        level(
            &rendered(
                &sandbox,
                &format!("|:channel=10, instrument={kit}, reverb=0: key(46)... @[velocity=1] {after}. |"),
                "",
            )[18_000..22_000],
        )
    };
    assert!(ringing(0, "key(42)") < 0.1 * ringing(0, "[]"));
    assert!(ringing(48, "key(42)") > 0.9 * ringing(48, "[]"), "in the orchestra's kit they are timpani");
}

#[test]
fn a_part_is_drums_where_a_standard_says_so() {
    let sandbox = Sandbox::new();
    let snare = |channel: u8, label: &str| {
        rendered(&sandbox, &format!("|:channel={channel}: @[{label}] []... key(38).. |"), "")
    };
    let (drums, piano) = (snare(10, "instrument=0"), snare(3, "instrument=0"));
    let (gs, xg) = ("F0 41 10 42 12 40 00 7F 00 41 F7", "F0 43 10 4C 00 00 7E 00 F7");
    let as_drums = [
        "bank=120 instrument=0".to_owned(),
        format!("send=\"{xg}\" bank=127 instrument=0"),
        format!("send=\"{xg} F0 43 10 4C 08 02 07 02 F7\""),
        format!("send=\"{gs} F0 41 10 42 12 40 13 15 02 16 F7\""),
    ];
    for label in as_drums {
        assert!(snare(3, &label) == drums, "{label}");
    }
    assert!(snare(3, &format!("send=\"{gs}\" bank=127 instrument=0")) == piano);
    for label in ["bank=121 instrument=0", "send=\"F0 41 10 42 12 40 10 15 00 1B F7\""] {
        assert!(snare(10, label) == piano, "{label}");
    }
}

#[test]
fn portamento_glides_and_mono_mode_has_one_note() {
    let font = sine_font();
    let glide = with_font(&font, "|:reverb=0, cc65=127, cc5=7, cc37=104: 6. o'6!100 |");
    assert!((hertz_at(&glide, 1.5) - 622.0).abs() < 6.0 && hertz_at(&glide, 2.5).round() == 880.0);
    let mono = with_font(&font, "|:channel=1, reverb=0: @[send=\"B0 7E 01\"] 6!3/2 | & |:channel=1: []. o'6. |");
    assert_eq!([0.5, 1.5, 2.5].map(|seconds| hertz_at(&mono, seconds).round()), [440.0, 880.0, 440.0]);
    assert!(decibels(&mono[55_000..75_000], &mono[10_000..30_000]).abs() < 0.2);
}
