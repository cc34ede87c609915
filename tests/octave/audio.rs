//! Rendered sound, measured: pitches, times, controllers and kits.

use std::f64::consts::TAU;

use crate::support::sound::*;
use crate::support::*;

#[test]
fn pitches_and_times_are_right_with_and_without_a_soundfont() {
    let sandbox = Sandbox::new();
    sandbox.write("sine.sf2", sine_font());
    // Onsets at 0.25, 1.25, 1.75 and, after the change of tempo, 2.75 seconds.
    sandbox.write("a.oct", "main = |:instrument=VIBRAPHONE, gate=40: []... 6.. [].. o'1.. @[bpm=60] o'3.. o'5.. |");
    for font in ["", "--soundfont sine.sf2"] {
        sandbox.run(&format!("render a.oct -o a.wav {font}"), "").ok();
        let sound = samples(&sandbox, "a.wav");
        assert_eq!(peak(&sound[..11_025]), 0.0, "{font}");
        for (seconds, key) in [(0.25, 69), (1.25, 72), (1.75, 76), (2.75, 79)] {
            let due = (seconds * RATE) as usize;
            assert_eq!(loudest_key(&sound[due + 400..due + 4400]), key, "{font}");
            let threshold = 0.002 + 1.5 * peak(&sound[due - 2000..due - 100]);
            let onset = due - 100 + sound[due - 100..].iter().position(|sample| sample.abs() > threshold).unwrap();
            assert!(onset.abs_diff(due) < 90, "{font}: key {key} at {onset}, not {due}");
        }
    }
}

#[test]
fn a_loud_piece_is_not_clipped_and_its_tail_dies_away() {
    let sandbox = Sandbox::new();
    let script = "[for 0~<15 loop |:velocity=127, volume=127: [s'1 1 3 5 8].... | end]\n:take loud.wav";
    sandbox.offline(script).ok();
    let sound = samples(&sandbox, "loud.wav");
    assert!((0.5..0.95).contains(&peak(&sound)), "{}", peak(&sound));
    assert!(peak(&sound[6000..8000]) > 0.01 && peak(&sound[sound.len() - 1000..]) < 0.001);
}

#[cfg(all(target_os = "linux", feature = "audio"))]
#[test]
fn the_synth_is_open_by_default_and_plays_to_the_audio_device() {
    let sandbox = Sandbox::new();
    let device = "pcm.!default { type plug slave { format S16_LE rate 44100 channels 2 pcm { type file file out.raw slave.pcm { type null } } } }";
    let run = sandbox.write("no-alsa.conf", device).run("repl", "|:instrument=VIBRAPHONE: [].. 6. |").ok();
    assert!(run.err.starts_with("playing to the built-in synth") && run.err.lines().count() == 1, "{}", run.err);
    let left = |frame: &[u8]| f64::from(i16::from_le_bytes([frame[0], frame[1]])) / 32768.0;
    let sound: Vec<_> =
        sandbox.read("out.raw").chunks_exact(4).map(left).skip_while(|sample| sample.abs() < 0.002).collect();
    assert_eq!(loudest_key(&sound[400..4400]), 69);
}

#[test]
fn a_damaged_soundfont_is_an_error() {
    let (sandbox, font) = (Sandbox::new(), sine_font());
    for damaged in [&font[..font.len() - 30], b"not a font", &font_of(|_| 0.0)] {
        sandbox
            .write("bad.sf2", damaged)
            .run("render - -o a.wav --soundfont bad.sf2", "main = |::|")
            .fails_with("SoundFont");
    }
}

#[test]
fn the_sound_controllers_are_heard_with_and_without_a_soundfont() {
    let sandbox = Sandbox::new();
    sandbox.write("saw.sf2", font_of(|turns| 2.0 * turns.fract() - 1.0));
    for font in ["", "--soundfont saw.sf2"] {
        let with =
            |settings: &str| rendered(&sandbox, &format!("|:instrument=SAW_LEAD, {settings}: s'6.. [].. |"), font);
        let (held, after) = (5000..15_000, 33_000..40_000);
        let brightness = |sound: &[f64]| level(&bends(&sound[held.clone()])) / level(&sound[held.clone()]);
        let plain = with("reverb=0");
        let [dark, bright] = ["reverb=0, cutoff=10", "reverb=0, cc74=127"].map(|settings| brightness(&with(settings)));
        assert!(dark < brightness(&plain) / 5.0 && bright > 1.2 * brightness(&plain), "{font}");
        let [flat, peaked] =
            ["cutoff=30", "cutoff=30, resonance=127"].map(|settings| level(&with(settings)[held.clone()]));
        assert!(peaked > 1.3 * flat, "{font}: {peaked} against {flat}");
        assert!(level(&with("reverb=127")[after.clone()]) > 0.001 + 10.0 * level(&plain[after]), "{font}");
        let added: Vec<_> = with("reverb=0, chorus=127").iter().zip(&plain).map(|(wet, dry)| wet - dry).collect();
        assert!(level(&added[held.clone()]) > 0.2 * level(&plain[held.clone()]), "{font}");
        for (pan, loud, quiet) in [(0, 0, 1), (127, 1, 0)] {
            with(&format!("reverb=0, cc10={pan}"));
            assert!(level(&side(&sandbox, "a.wav", loud)) > 3.0 * level(&side(&sandbox, "a.wav", quiet)), "{font}");
        }
    }
}

#[test]
fn a_note_starts_and_ends_and_its_controllers_jump_with_no_click() {
    let sandbox = Sandbox::new();
    sandbox.write("a.sf2", font_of(|turns| (turns * TAU).cos()));
    let roughness = |main: &str| peak(&bends(&rendered(&sandbox, main, "--soundfont a.sf2")));
    let loudness = peak(&rendered(&sandbox, "|:reverb=0: 6.. |", "--soundfont a.sf2"));
    for jump in ["cc74=64", "cc74=0", "cc7=0", "cc10=0", "cc93=127"] {
        let rough =
            roughness(&format!("|:reverb=0: 6. |  & |:reverb=0, channel=1: 6. | & |:channel=1: [].. @[{jump}] [].. |"));
        assert!(rough < 0.06 * loudness, "{jump}: {rough} of {loudness}");
    }
}

#[test]
fn each_port_has_channels_of_its_own() {
    let sandbox = Sandbox::new();
    let [flute, tuba] =
        ["|:port=1, channel=1, instrument=FLUTE: o'1. []. |", "|:port=2, channel=1, instrument=TUBA: []. s'1. |"];
    let (together, alone) = (rendered(&sandbox, &format!("{flute} & {tuba}"), ""), rendered(&sandbox, flute, ""));
    assert!(peak(&alone) > 0.01 && together[..40_000] == alone[..40_000] && level(&together[50_000..80_000]) > 0.01);
}

#[test]
fn the_bytes_depend_neither_on_the_threads_nor_on_where_an_sf3_file_is() {
    let sandbox = Sandbox::new();
    sandbox.write("font.sf3", include_bytes!("../../assets/sounds.sf3"));
    sandbox.write("a.oct", "main = [for n in 0~<6 loop |:instrument=n * 9: (n + 1)... | end] & |:: KICK... |");
    let files = [("1", ""), ("5", ""), ("2", "--soundfont font.sf3")].map(|(threads, font)| {
        let mut command = sandbox.octave(&format!("render a.oct -o a.wav {font}"));
        command.env("RAYON_NUM_THREADS", threads);
        assert_eq!(finish(command, "").ok().err, "");
        sandbox.read("a.wav")
    });
    assert!(peak(&samples(&sandbox, "a.wav")) > 0.05 && files[0] == files[1] && files[0] == files[2]);
}

#[test]
fn a_font_with_no_drums_gets_a_warning_and_the_built_in_ones() {
    let sandbox = Sandbox::new();
    let run =
        sandbox.write("a.sf2", sine_font()).run("render - -o b.wav --soundfont a.sf2", "main = |:: SNARE.. |").ok();
    assert_has(&run.err, "a.sf2 has no drum bank");
    assert!(samples(&sandbox, "b.wav") == rendered(&sandbox, "|:: SNARE.. |", ""));
}

#[cfg(unix)]
mod kits {
    use super::*;

    /// Each drum is two seconds of a sine wave on a key of its own.
    fn with_kit() -> Sandbox {
        let sandbox = Sandbox::new();
        let files = [
            ("kick.wav", "-r 22050 -b 8 -c 1", 220),
            ("SD.flac", "-r 96000 -b 24 -c 2", 440),
            ("42.WAV", "-r 48000 -b 32 -e float -c 6", 880),
            ("open_hat/a.wav", "-r 44100 -b 16 -c 2", 330),
            ("open_hat/b.wav", "-r 44100 -b 16 -c 2", 990),
            ("laser.wav", "-r 44100 -b 16 -c 1", 100),
        ];
        sandbox.shell("mkdir -p kit/open_hat && echo noise > kit/clap.wav").ok();
        for (name, format, hertz) in files {
            sandbox.shell(&format!("sox -n {format} kit/{name} synth 2 sine {hertz} vol 0.3")).ok();
        }
        sandbox
    }

    #[test]
    fn files_of_any_usual_format_replace_their_drums_and_the_others_are_listed() {
        let sandbox = with_kit();
        for (drum, key) in [("KICK", 57), ("SNARE", 69), ("HAT", 81), ("OPEN_HAT", 64)] {
            let run = sandbox.run("render - -o a.wav --kit kit", format!("main = |:reverb=0: {drum}.... |")).ok();
            assert!(
                run.err.contains("laser.wav") && run.err.contains("clap.wav") && !run.err.contains("SD."),
                "{}",
                run.err
            );
            assert_eq!(loudest_key(&samples(&sandbox, "a.wav")[60_000..64_000]), key, "{drum}");
        }
        assert!(rendered(&sandbox, "|:: CLAP.. |", "--kit kit") == rendered(&sandbox, "|:: CLAP.. |", ""));
        sandbox.run("render - -o a.wav --kit nowhere", "main = |:: KICK |").fails_with("nowhere");
    }

    #[test]
    fn velocity_scales_a_drum_and_the_closed_hat_chokes_the_open_one() {
        let sandbox = with_kit();
        let [soft, loud] = [50, 100]
            .map(|velocity| peak(&rendered(&sandbox, &format!("|:velocity={velocity}: KICK.. |"), "--kit kit")));
        assert!((3.5..4.5).contains(&(loud / soft)), "{loud} against {soft}");
        let after = |drum: &str| {
            loudest_key(
                &rendered(&sandbox, &format!("|:: OPEN_HAT.. @[velocity=30] {drum}.. |"), "--kit kit")[33_000..37_000],
            )
        };
        assert_eq!([after("KICK"), after("HAT")], [64, 81]);
    }

    #[test]
    fn a_kit_changes_on_the_bar_line_and_leaves_the_midi_alone() {
        let sandbox = with_kit();
        let set = |kit: &str| format!("live a = \"sd*2\"\n:wait 1\n{kit}\n:wait 7\n:take a.wav\n:take a.mid");
        sandbox.offline(&set("")).ok();
        let (plain, notes) = (samples(&sandbox, "a.wav"), sandbox.read("a.mid"));
        sandbox.offline(&set(":kit kit")).ok();
        let sound = samples(&sandbox, "a.wav");
        assert!(sound[..88_000] == plain[..88_000] && sandbox.read("a.mid") == notes);
        assert_eq!(loudest_key(&sound[110_000..114_000]), 69);
    }
}
