use std::io::Cursor;
use std::sync::Mutex;

use crossbeam_channel::{Sender, bounded};

use super::*;
use crate::base::source::Sources;
use crate::host::sound_files::DiskFolder;
use crate::host::{heap, sounds};
use crate::music::Time;
use crate::sequence::compile::compile;
use crate::sequence::score::Wire;
use crate::sound::{Library, render};

type Post<T> = Sender<(Instant, T)>;

fn synth(sounds: &Sounds) -> (LiveSynth, Post<SynthOrder>, Post<Arc<Kit>>) {
    let ((messages, coming), (kits, kits_coming)) = (bounded(4096), bounded(4));
    sounds.load_all();
    (LiveSynth::new(sounds.clone(), 48_000, coming, kits_coming, Arc::default()), messages, kits)
}

fn midi(bytes: [u8; 3]) -> SynthOrder {
    SynthOrder::Midi(Wire(bytes))
}

fn left_side(live: &mut LiveSynth, frames: usize) -> Vec<f32> {
    let mut left = Vec::new();
    live.fill(frames, Duration::ZERO, |frame| left.push(frame[0]));
    left
}

#[test]
fn the_callback_neither_allocates_nor_frees_nor_waits_for_a_font() {
    let font = Arc::new(sounds::FontFile(Mutex::new(Cursor::new(sounds::BUILT_IN_FONT))));
    let sounds = Sounds::new(font.clone());
    let (mut live, messages, kits) = synth(&sounds);
    let kept = [Arc::clone(&sounds.kit), Arc::default()];
    // The only lock that a note could want. With it held, taking it would never end.
    let _source = font.0.lock().unwrap();
    let before = heap::calls();
    let mut energy = 0.0;
    for step in 0..3000_u32 {
        let (channel, value) = ((step % 16) as u8, (step * 37 % 128) as u8);
        let controller = [74, 71, 64, 93, 10, 1, 66, 0, 6, 101, 91][step as usize % 11];
        let all = [
            [0xc0 | channel, value, 0],
            [0xb0 | channel, controller, value],
            [0x90 | channel, value, 100],
            [0x90, value, 9],
            [0x80 | channel, 127 - value, 0],
        ];
        for wire in all.map(Wire).into_iter().chain((step % 1000 == 999).then_some(Wire([0xff, 0, 0]))) {
            messages.try_send((Instant::now(), SynthOrder::Midi(wire))).unwrap();
        }
        kits.try_send((Instant::now(), Arc::clone(&kept[step as usize % 2]))).ok();
        live.fill(100, Duration::ZERO, |frame| energy += frame[0].abs());
    }
    assert_eq!(heap::calls(), before);
    assert!(energy > 100.0 && live.gauges.faded.load(Ordering::Relaxed) > 0);
}

#[test]
fn nor_does_it_with_sound_settings_and_samples() {
    let folder = tempfile::tempdir().unwrap();
    let header = [24, 9000, 3, 8000, 1].map(u32::to_be_bytes);
    std::fs::write(folder.path().join("own.au"), [b".snd", header.as_flattened(), &[9; 9000]].concat()).unwrap();
    let mut sounds = sounds::built_in();
    sounds.library = Arc::default();
    sounds.library.add_all([DiskFolder::open(folder.path()).unwrap()]);
    let program = r#"shaped(p) = p |> lowpass=sine(99, 9000) |> highpass=200 |> sweep=30 |> drive=50 |> crush=5 |> delay=50
            |> delay_time="[0.01 0.02 0.03 0.04 0.05]" |> glide=20 |> vibrato=9 |> release=9000 |> superimpose(detune=9)
        main = (shaped("[1,3,5]*32" |> sound="sine tri saw square pulse supersaw fm noise own") & shaped("1*8" |> speed=-1)
            & shaped(sound("own") |> chop(8) |> fit) & shaped("bd*8" |> pan=saw(0, 127)) & ("hh*8" |> TR808)) * 2"#;
    let mut sources = Sources::default();
    let compiled = compile(&sources.add("", program.into(), 1).unwrap(), &sources, 0, Arc::clone(&sounds.library) as _);
    let recording = compiled.unwrap().score.perform(Default::default()).unwrap();
    let mut orders: Vec<_> = render::orders(&recording).map(|order| order.3).collect();
    for order in &mut orders {
        if let SynthOrder::Cue { cue, sample, .. } = order {
            *sample = sounds.load_sample(cue, Time::NEVER);
        }
    }
    let (mut live, messages, _) = synth(&sounds);
    let overdue = Instant::now() - Duration::from_secs(9);
    let before = heap::calls();
    let mut energy = 0.0;
    for some in orders.chunks(8).chain([&[midi([0xb0, 120, 0])][..]]) {
        some.iter().for_each(|order| messages.try_send((overdue, order.clone())).ok().unwrap());
        live.fill(100, Duration::ZERO, |frame| energy += frame[0].abs());
    }
    assert_eq!(heap::calls(), before);
    assert!(energy > 100.0 && live.gauges.faded.load(Ordering::Relaxed) > 0 && messages.is_empty());
    assert_eq!(live.gauges.unloaded.load(Ordering::Relaxed), 0);
}

#[test]
fn a_note_sounds_on_in_another_stream_and_new_ones_still_come() {
    let (mut live, messages, _) = synth(&sounds::built_in());
    let overdue = Instant::now() - Duration::from_secs(1);
    for wire in [[0xc0, 19, 0], [0x90, 60, 100]] {
        messages.send((overdue, midi(wire))).unwrap();
    }
    for _ in 0..800 {
        left_side(&mut live, 256);
    }
    let voices = live.synth.voice_counts().sum::<usize>();
    live.change_stream();
    assert!(voices > 0);
    assert!(left_side(&mut live, 2400).iter().any(|sample| sample.abs() > 0.001));
    messages.send((overdue, midi([0x90, 67, 100]))).unwrap();
    left_side(&mut live, 2400);
    assert!(live.excess().is_zero());
    assert!(live.synth.voice_counts().sum::<usize>() > voices);
}

#[test]
fn what_a_score_needs_is_loaded_and_any_other_note_is_counted() {
    let mut sources = Sources::default();
    let program = "main = |:instrument=40, bank=8: 1.. @[instrument=73] 2.. | ++ |:: 3.. |";
    let score =
        compile(&sources.add("", program.into(), 1).unwrap(), &sources, 0, Arc::<Library>::default()).unwrap().score;
    let sounds = Sounds::new(Arc::new(sounds::BUILT_IN_FONT));
    sounds.load_for(&score, &Default::default());
    let mut live = LiveSynth::new(sounds, 48_000, bounded(1).1, bounded(1).1, Arc::default());
    for wire in score.perform(Default::default()).unwrap().events().filter_map(|event| event.message.wire()) {
        live.synth.send(&SynthOrder::Midi(wire), 0);
    }
    left_side(&mut live, 64);
    assert_eq!(live.gauges.unloaded.load(Ordering::Relaxed), 0);
    live.synth.send(&midi([0x99, 38, 100]), 0);
    left_side(&mut live, 64);
    assert_eq!(live.gauges.unloaded.load(Ordering::Relaxed), 1);
}

#[test]
fn under_strain_the_least_audible_voices_fade_first_and_with_no_click() {
    let (mut live, ..) = synth(&sounds::built_in());
    for (channel, velocity) in [(0, 127), (1, 20), (2, 20)] {
        for [status, first, second] in
            [[0xc0, 79, 0], [0xb0, 91, 0]].into_iter().chain((48..68).map(|key| [0x90, key, velocity]))
        {
            live.synth.send(&midi([status | channel, first, second]), 0);
        }
    }
    let loud = live.synth.voice_counts().next().unwrap();
    let render = |live: &mut LiveSynth| {
        let mut left = Vec::new();
        live.synth.fill(300 * BLOCK, |_| {}, |frame| left.push(frame[0]));
        left
    };
    let roughness =
        |sound: &[f32]| sound.windows(3).map(|three| (three[0] - 2.0 * three[1] + three[2]).abs()).fold(0.0, f32::max);
    let before = render(&mut live);
    (0..200).for_each(|_| live.keep_up(1.0, 0.003));
    let counts: Vec<_> = live.synth.voice_counts().collect();
    assert_eq!((counts[0], counts.iter().sum()), (loud.min(FEWEST_VOICES), FEWEST_VOICES));
    let across = [&before[before.len() - 2..], &render(&mut live)].concat();
    assert!(roughness(&across) < 1.5 * roughness(&before));
    (0..2000).for_each(|_| live.keep_up(0.1, 0.003));
    assert_eq!(live.allowance, MOST_VOICES as f32);
    assert!(left_side(&mut live, 100).iter().any(|&sample| sample != 0.0));
}
