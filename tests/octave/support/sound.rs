//! Reading and measuring rendered sound, and making small fonts.

use std::f64::consts::TAU;

use super::Sandbox;

pub const RATE: f64 = 44_100.0;

pub fn samples(sandbox: &Sandbox, name: &str) -> Vec<f64> {
    side(sandbox, name, 0)
}

/// 0 is the left, and 1 the right.
pub fn side(sandbox: &Sandbox, name: &str, side: usize) -> Vec<f64> {
    let mut reader = hound::WavReader::open(sandbox.path(name)).unwrap();
    assert_eq!((reader.spec().channels, reader.spec().bits_per_sample, reader.spec().sample_rate), (2, 16, 44_100));
    reader.samples::<i16>().skip(side).step_by(2).map(|sample| f64::from(sample.unwrap()) / 32768.0).collect()
}

pub fn loudest_key(samples: &[f64]) -> u8 {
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

pub fn rendered(sandbox: &Sandbox, main: &str, flags: &str) -> Vec<f64> {
    sandbox.run(&format!("render - -o a.wav {flags}"), format!("main = {main}")).ok();
    samples(sandbox, "a.wav")
}

pub fn level(samples: &[f64]) -> f64 {
    (samples.iter().map(|sample| sample * sample).sum::<f64>() / samples.len() as f64).sqrt()
}

/// Second differences, in which the treble and any click stand out.
pub fn bends(samples: &[f64]) -> Vec<f64> {
    samples.windows(3).map(|three| three[0] - 2.0 * three[1] + three[2]).collect()
}

pub fn peak(samples: &[f64]) -> f64 {
    samples.iter().fold(0.0, |peak, sample| sample.abs().max(peak))
}

pub fn sine_font() -> Vec<u8> {
    font_of(|turns| (turns * TAU).sin())
}

/// A SoundFont whose one instrument is a looped wave.
pub fn font_of(shape: fn(f64) -> f64) -> Vec<u8> {
    font_with(shape, &[], &[])
}

/// The same with further generators, each a number and a value, and modulators.
pub fn font_with(shape: fn(f64) -> f64, generators: &[[i16; 2]], modulators: &[[i16; 5]]) -> Vec<u8> {
    let signed = |words: &[i16]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>();
    let chunk = |name: &str, body: &[u8]| [name.as_bytes(), &(body.len() as u32).to_le_bytes(), body].concat();
    let list = |name: &str, chunks: &[Vec<u8>]| chunk("LIST", &[name.as_bytes(), &chunks.concat()].concat());
    let words = |words: &[u16]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>();
    let named = |rest: &[u16]| [vec![0; 20], words(rest)].concat();
    let wave: Vec<_> = (0..1100).map(|index| (shape(f64::from(index) / 100.0) * 20_000.0) as i16 as u16).collect();
    let tables = [
        chunk("phdr", &[named(&[0; 9]), named(&[0, 0, 1, 0, 0, 0, 0, 0, 0])].concat()),
        chunk("pbag", &words(&[0, 0, 1, 0])),
        chunk("pmod", &[0; 10]),
        chunk("pgen", &words(&[41, 0, 0, 0])),
        chunk("inst", &[named(&[0]), named(&[1])].concat()),
        chunk("ibag", &words(&[0, 0, 2 + generators.len() as u16, modulators.len() as u16])),
        chunk("imod", &[signed(modulators.as_flattened()), vec![0; 10]].concat()),
        chunk("igen", &[signed(generators.as_flattened()), words(&[54, 1, 53, 0, 0, 0])].concat()),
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

/// In mono, with its folder.
pub fn write_wave(sandbox: &Sandbox, name: &str, frames: &[f64]) {
    let spec = hound::WavSpec {
        channels: 1,
        sample_rate: 44_100,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    std::fs::create_dir_all(sandbox.path(name).parent().unwrap()).unwrap();
    let mut writer = hound::WavWriter::create(sandbox.path(name), spec).unwrap();
    frames.iter().for_each(|frame| writer.write_sample((frame * 32_767.0) as i16).unwrap());
    writer.finalize().unwrap();
}

pub fn hertz(key: u8) -> f64 {
    440.0 * 2_f64.powf((f64::from(key) - 69.0) / 12.0)
}

/// Each key for so many seconds, starting and ending at full height.
pub fn tones(keys: &[u8], seconds: f64) -> Vec<f64> {
    let tone = |&key: &u8| {
        (0..(seconds * RATE) as usize).map(move |frame| 0.8 * (TAU * hertz(key) * frame as f64 / RATE).cos())
    };
    keys.iter().flat_map(tone).collect()
}

/// In seconds.
pub fn between(samples: &[f64], from: f64, to: f64) -> &[f64] {
    &samples[((from * RATE) as usize).min(samples.len())..((to * RATE) as usize).min(samples.len())]
}

/// The height of one sine in it, under Blackman and Harris's window.
pub fn partial(samples: &[f64], hertz: f64) -> f64 {
    let (mut re, mut im) = (0.0, 0.0);
    for (index, sample) in samples.iter().enumerate() {
        let turn = TAU * index as f64 / samples.len() as f64;
        let window = 0.35875 - 0.48829 * turn.cos() + 0.14128 * (2.0 * turn).cos() - 0.01168 * (3.0 * turn).cos();
        let (sine, cosine) = (TAU * hertz * index as f64 / RATE).sin_cos();
        (re, im) = (re + window * sample * cosine, im + window * sample * sine);
    }
    2.0 * f64::hypot(re, im) / 0.35875 / samples.len() as f64
}

pub fn decibels(ratio: f64) -> f64 {
    20.0 * ratio.log10()
}

/// Of a sine, from its first and its last rise through 0.
pub fn frequency(samples: &[f64]) -> f64 {
    let rises = samples.windows(2).enumerate().filter(|(_, pair)| pair[0] < 0.0 && pair[1] >= 0.0);
    let times: Vec<_> = rises.map(|(index, pair)| index as f64 + pair[0] / (pair[0] - pair[1])).collect();
    RATE * (times.len() - 1) as f64 / (times[times.len() - 1] - times[0])
}

#[track_caller]
pub fn assert_near(found: f64, wanted: f64, within: f64) {
    assert!((found - wanted).abs() <= within, "{found} is not within {within} of {wanted}");
}
