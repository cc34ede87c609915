//! A sound file of any usual kind is the same drum, whatever is wrapped around its sound.

use crate::support::sound::*;
use crate::support::*;

fn made_by_sox(name: &str, format: &str) -> Vec<u8> {
    let sandbox = Sandbox::new();
    sandbox.shell(&format!("sox -D -n -r 44100 -c 1 {format} {name} synth 0.5 sine 440 vol 0.5")).ok();
    sandbox.read(name)
}

#[track_caller]
fn assert_is_the_drum(name: &str, file: &[u8]) {
    let sandbox = Sandbox::new();
    sandbox.shell("mkdir kit").ok();
    sandbox.write(&format!("kit/kick.{}", name.rsplit('.').next().unwrap()), file);
    assert_eq!(
        sandbox.run("render - -o a.wav --kit kit", "main = |:reverb=0, velocity=127: KICK.. |").ok().err,
        "",
        "{name}"
    );
    let sound = samples(&sandbox, "a.wav");
    for part in [3000..6000, 17_000..20_000] {
        assert!((level(&sound[part.clone()]) / 0.1705 - 1.0).abs() < 0.06, "{name}: {}", level(&sound[part.clone()]));
        assert_eq!(loudest_key(&sound[part]), 69, "{name}");
    }
}

#[test]
fn what_sox_writes() {
    let kinds = [
        ("8.wav", "-b 8"),
        ("24.wav", "-b 24"),
        ("32.wav", "-b 32"),
        ("double.wav", "-b 64 -e float"),
        ("big-endian.wav", "-b 24 -B"),
        ("mu-law.wav", "-e mu-law"),
        ("a-law.wav", "-e a-law"),
        ("ima.wav", "-e ima-adpcm"),
        ("ms.wav", "-e ms-adpcm"),
        ("8.aiff", "-b 8"),
        ("24.aif", "-b 24"),
        ("float.aifc", "-b 32 -e float"),
        ("8.au", "-b 8 -e signed"),
        ("24.au", "-b 24"),
        ("8.flac", "-b 8"),
        ("24.flac", "-b 24 -C 8"),
        ("vorbis.ogg", ""),
        ("layer-3.mp3", ""),
    ];
    for (name, format) in kinds {
        assert_is_the_drum(name, &made_by_sox(name, format));
    }
}

fn chunk(name: &str, body: &[u8]) -> Vec<u8> {
    [name.as_bytes(), &(body.len() as u32).to_le_bytes(), body].concat()
}

#[test]
fn a_wav_file_with_any_chunks_and_widths() {
    let sound = |bytes: usize, shift: u32| -> Vec<u8> {
        let sample =
            |index: i32| ((f64::from(index) * 440.0 * std::f64::consts::TAU / RATE).sin() * f64::from(1 << 22)) as i32;
        (0..22_050).flat_map(|index| (sample(index) << shift).to_le_bytes().into_iter().take(bytes)).collect()
    };
    let format = |bytes: u16, bits: u16, more: &[u8]| {
        let fields = [1, 1, 44_100, 0, 0, 2, bytes, bits].map(u16::to_le_bytes);
        chunk("fmt ", &[fields.as_flattened(), more].concat())
    };
    let wave = |chunks: &[Vec<u8>]| chunk("RIFF", &[b"WAVE".to_vec(), chunks.concat()].concat());
    let (plain, data) = (format(3, 24, &[]), chunk("data", &sound(3, 0)));
    let streamed = |size: [u8; 4]| [b"RIFF", &size[..], b"WAVE", &plain, b"data", &size, &sound(3, 0)].concat();
    let files = [
        ("padded.wav", wave(&[chunk("iXML", b"<a>"), vec![0], plain.clone(), data.clone()])),
        ("unpadded.wav", wave(&[plain.clone(), chunk("bext", b"odd"), data.clone()])),
        ("latin-1.wav", wave(&[plain.clone(), chunk("LIST", b"INFOINAM\x03\0\0\0\xe9t\xe9"), vec![0], data.clone()])),
        ("long-format.wav", wave(&[format(3, 24, &[4, 0, 1, 2, 3, 4]), data.clone()])),
        ("20-in-24.wav", wave(&[format(3, 20, &[]), data.clone()])),
        ("24-in-32.wav", wave(&[format(4, 24, &[]), chunk("data", &sound(4, 8))])),
        ("24-low-in-32.wav", wave(&[format(4, 24, &[]), chunk("data", &sound(4, 0))])),
        ("no-length.wav", streamed([0; 4])),
        ("endless.wav", streamed([0xff; 4])),
    ];
    for (name, file) in files {
        assert_is_the_drum(name, &file);
    }
}

#[test]
fn a_flac_file_with_any_tags() {
    let flac = made_by_sox("a.flac", "-b 16 --comment title=cafe");
    assert_is_the_drum("id3.flac", &[b"ID3\x03\0\0\0\0\x01\0".as_slice(), &[0; 128], &flac].concat());
    let mut latin = flac.clone();
    latin[flac.windows(4).position(|word| word == b"cafe").unwrap() + 3] = 0xe9;
    assert_is_the_drum("latin-1.flac", &latin);
}

#[test]
fn a_flac_file_with_an_escaped_partition() {
    let crc = |bytes: &[u8], width: u32, polynomial: u32| {
        let step = |crc: u32, _| crc << 1 ^ if crc >> (width - 1) & 1 == 1 { polynomial } else { 0 };
        bytes.iter().fold(0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte) << (width - 8), step) & ((1 << width) - 1))
    };
    let bits = |fields: &[(i64, u32)]| -> Vec<u8> {
        let all: Vec<_> =
            fields.iter().flat_map(|&(value, size)| (0..size).rev().map(move |bit| (value >> bit & 1) as u8)).collect();
        all.chunks(8).map(|byte| byte.iter().fold(0, |sum, bit| sum << 1 | bit) << (8 - byte.len())).collect()
    };
    let mut file = [
        b"fLaC\x80\0\0\x22".to_vec(),
        bits(&[(4096, 16), (4096, 16), (0, 48), (44_100, 20), (0, 3), (15, 5), (6 * 4096, 36)]),
        vec![0; 16],
    ]
    .concat();
    for number in 0..6 {
        let mut frame = vec![0xff, 0xf8, 0xc9, 0x08, number];
        frame.push(crc(&frame, 8, 0x07) as u8);
        let sample = |index: i32| ((f64::from(index) * 440.0 * std::f64::consts::TAU / RATE).sin() * 16_384.0) as i64;
        // A fixed predictor of order 0, and one partition whose residuals are plain 16-bit numbers.
        let mut fields = vec![(0x10, 8), (0, 2), (0, 4), (15, 4), (16, 5)];
        fields.extend((0..4096).map(|index| (sample(4096 * i32::from(number) + index), 16)));
        frame.extend(bits(&fields));
        frame.extend((crc(&frame, 16, 0x8005) as u16).to_be_bytes());
        file.extend(frame);
    }
    assert_is_the_drum("escaped.flac", &file);
}
