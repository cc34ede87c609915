//! Rendered sound has the right pitches at the right times.

use std::f64::consts::TAU;

use crate::support::*;

const RATE: f64 = 44_100.0;

/// The left channel.
fn samples(sandbox: &Sandbox, name: &str) -> Vec<f64> {
    let mut reader = hound::WavReader::open(sandbox.path(name)).unwrap();
    assert_eq!((reader.spec().channels, reader.spec().bits_per_sample, reader.spec().sample_rate), (2, 16, 44_100));
    reader.samples::<i16>().step_by(2).map(|sample| f64::from(sample.unwrap()) / 32768.0).collect()
}

fn loudest_key(samples: &[f64]) -> u8 {
    let strength = |key: u8| {
        let step = TAU * 440.0 * 2_f64.powf((f64::from(key) - 69.0) / 12.0) / RATE;
        let turn = |(re, im): (f64, f64), (index, sample): (usize, &f64)| {
            (re + sample * (step * index as f64).cos(), im + sample * (step * index as f64).sin())
        };
        let (re, im) = samples.iter().enumerate().fold((0.0, 0.0), turn);
        re.hypot(im)
    };
    (48..96).map(|key| (strength(key), key)).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1
}

fn peak(samples: &[f64]) -> f64 {
    samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak))
}

/// A SoundFont whose one instrument is a looped sine wave.
fn sine_font() -> Vec<u8> {
    let chunk = |name: &str, body: &[u8]| [name.as_bytes(), &(body.len() as u32).to_le_bytes(), body].concat();
    let list = |name: &str, chunks: &[Vec<u8>]| chunk("LIST", &[name.as_bytes(), &chunks.concat()].concat());
    let words = |words: &[u16]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>();
    let named = |rest: &[u16]| [vec![0; 20], words(rest)].concat();
    let wave: Vec<_> =
        (0..1100).map(|index| ((f64::from(index) * TAU / 100.0).sin() * 20_000.0) as i16 as u16).collect();
    let tables = [
        chunk("phdr", &[named(&[0; 9]), named(&[0, 0, 1, 0, 0, 0, 0, 0, 0])].concat()),
        chunk("pbag", &words(&[0, 0, 1, 0])),
        chunk("pmod", &[0; 10]),
        chunk("pgen", &words(&[41, 0, 0, 0])),
        chunk("inst", &[named(&[0]), named(&[1])].concat()),
        chunk("ibag", &words(&[0, 0, 2, 0])),
        chunk("imod", &[0; 10]),
        chunk("igen", &words(&[54, 1, 53, 0, 0, 0])),
        // 44,000 samples a second make the hundred-sample wave an A at 440 Hz.
        chunk("shdr", &[named(&[0, 0, 1000, 0, 100, 0, 900, 0, 44_000, 0, 69, 0, 1]), named(&[0; 13])].concat()),
    ];
    let lists = [
        list("INFO", &[chunk("ifil", &words(&[2, 1]))]),
        list("sdta", &[chunk("smpl", &words(&wave))]),
        list("pdta", &tables),
    ];
    chunk("RIFF", &[b"sfbk".to_vec(), lists.concat()].concat())
}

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
    for damaged in [&font[..font.len() - 30], b"not a font"] {
        sandbox
            .write("bad.sf2", damaged)
            .run("render - -o a.wav --soundfont bad.sf2", "main = |::|")
            .fails_with("SoundFont");
    }
}
