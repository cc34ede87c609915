//! Which changes of velocity are worth writing.

use std::cell::LazyCell;
use std::hash::{BuildHasher, Hash, Hasher};

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::measures::Measures;
use super::voices::Chord;
use crate::music::Velocity;

/// No hand plays evenly, so only a change this large is written down.
const AUDIBLE: u8 = 8;
/// Labels that any voice may have.
const FREE_LABELS: usize = 6;

pub fn middle(velocities: impl ExactSizeIterator<Item = Velocity>) -> Velocity {
    let (mut below, mut counts, mut least) = (velocities.len() as u32 / 2, [0_u32; 128], 127);
    for velocity in velocities {
        counts[usize::from(velocity.get() & 0x7f)] += 1;
        least = least.min(velocity.get());
    }
    let passed =
        counts[least.into()..].iter().take_while(|&&count| below.checked_sub(count).map(|left| below = left).is_some());
    Velocity::clamped(i64::from(least) + passed.count() as i64)
}

fn usual(chords: &[Chord]) -> u8 {
    middle(chords.iter().map(|chord| chord.velocity)).get()
}

/// Every audible change.
pub fn keep_audible(voice: &mut [Chord]) {
    for index in 1..voice.len() {
        if voice[index].velocity.get().abs_diff(voice[index - 1].velocity.get()) < AUDIBLE {
            voice[index].velocity = voice[index - 1].velocity;
        }
    }
}

/// As much as can be kept with a label to every tenth note or so: each note's own, a few levels, or each bar's.
pub fn even_out(voice: &mut [Chord], measures: &Measures) {
    if voice.windows(2).filter(|pair| pair[0].velocity != pair[1].velocity).nth(FREE_LABELS).is_none() {
        return;
    }
    let (mut bars, mut rest, mut plain, mut notes) = (Vec::new(), &*voice, FxHashSet::default(), 0);
    while let Some(first) = rest.first() {
        let bar;
        let end = measures.bar_around(first.start).end;
        (bar, rest) = rest.split_at(rest.iter().take_while(|chord| chord.start < end).count());
        let mut hasher = FxBuildHasher.build_hasher();
        bar.iter().for_each(|chord| (end - chord.start, chord.keys).hash(&mut hasher));
        notes += if plain.insert(hasher.finish()) { bar.len() } else { 0 };
        bars.push((hasher.finish(), bar));
    }
    let level = i32::from(usual(voice));
    let by_note = |step: i32| {
        let rounded =
            |chord: &Chord| level + (i32::from(chord.velocity.get()) - level + step / 2).div_euclid(step) * step;
        voice.iter().map(|chord| rounded(chord).clamp(1, 127) as u8).collect::<Vec<_>>()
    };
    let levels = LazyCell::new(|| bars.iter().map(|bar| usual(bar.1)).collect::<Vec<_>>());
    let by_bar = |audible: u8| {
        let (mut velocities, mut now) = (Vec::with_capacity(voice.len()), levels[0]);
        for ((_, bar), &level) in bars.iter().zip(&*levels) {
            now = if level.abs_diff(now) >= audible { level } else { now };
            velocities.extend(std::iter::repeat_n(now, bar.len()));
        }
        velocities
    };
    let ways = [1, 16, 28].into_iter().map(by_note).chain([10, 18].into_iter().map(by_bar));
    let chosen = ways
        .into_iter()
        .find(|velocities| is_affordable(&bars, velocities, (notes / 10).max(FREE_LABELS)))
        .unwrap_or_else(|| by_bar(30));
    for (chord, velocity) in voice.iter_mut().zip(chosen) {
        chord.velocity = Velocity::clamped(velocity.into());
    }
}

/// A bar that comes again is written once, so its labels count once.
fn is_affordable(bars: &[(u64, &[Chord])], mut velocities: &[u8], most: usize) -> bool {
    let (mut seen, mut last, mut spent) = (FxHashSet::default(), velocities[0], 0);
    bars.iter().all(|&(notes, bar)| {
        let own;
        (own, velocities) = velocities.split_at(bar.len());
        let labels = own.iter().filter(|&&next| std::mem::replace(&mut last, next) != next).count();
        let cost = if labels > 0 && seen.insert((notes, own, labels)) { labels } else { 0 };
        spent += cost;
        spent <= most
    })
}
