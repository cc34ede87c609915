//! Which changes of velocity are worth writing.

use std::cell::LazyCell;
use std::hash::{BuildHasher, Hash, Hasher};
use std::iter::once_with;

use rustc_hash::{FxBuildHasher, FxHashSet};

use super::measures::Measures;
use super::voices::Chord;
use crate::music::Velocity;

/// No hand plays evenly, so only a change this large is written down.
const AUDIBLE: u8 = 8;
/// Labels that any voice may have.
const FREE_LABELS: usize = 6;

pub fn middle(velocities: impl ExactSizeIterator<Item = Velocity>) -> Velocity {
    let mut below = velocities.len() as u32 / 2;
    let mut counts = [0_u32; 128];
    let mut least = 127;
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

/// Gives the voice every audible change among the `wanted` velocities, and tells how far that moved any.
pub fn keep_audible(voice: &mut [Chord], wanted: &[u8]) -> u8 {
    let mut now = wanted[0];
    let mut furthest = 0;
    for (chord, &own) in voice.iter_mut().zip(wanted) {
        now = if own.abs_diff(now) < AUDIBLE { now } else { own };
        furthest = furthest.max(now.abs_diff(chord.velocity.get()));
        chord.velocity = Velocity::clamped(now.into());
    }
    furthest
}

pub fn as_played(voice: &[Chord]) -> Vec<u8> {
    voice.iter().map(|chord| chord.velocity.get()).collect()
}

/// As much as can be kept with a label to every tenth note or so: each note's own, a few levels, or each bar's.
pub fn evened(voice: &[Chord], measures: &Measures) -> Vec<u8> {
    if voice.windows(2).filter(|pair| pair[0].velocity != pair[1].velocity).nth(FREE_LABELS).is_none() {
        return as_played(voice);
    }
    let mut bars = Vec::new();
    let mut rest = voice;
    let mut plain = FxHashSet::with_capacity_and_hasher(voice.len().min(100), FxBuildHasher);
    let mut notes = 0;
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
        let mut velocities = Vec::with_capacity(voice.len());
        let mut now = levels[0];
        for ((_, bar), &level) in bars.iter().zip(&*levels) {
            now = if level.abs_diff(now) >= audible { level } else { now };
            velocities.extend(std::iter::repeat_n(now, bar.len()));
        }
        velocities
    };
    let ways = once_with(|| as_played(voice)).chain([16, 28].into_iter().map(by_note));
    ways.chain([10, 18].into_iter().map(by_bar))
        .find(|velocities| is_affordable(&bars, velocities, (notes / 10).max(FREE_LABELS)))
        .unwrap_or_else(|| by_bar(30))
}

/// A bar that comes again is written once, so its labels count once.
fn is_affordable(bars: &[(u64, &[Chord])], mut velocities: &[u8], most: usize) -> bool {
    let mut seen = FxHashSet::with_capacity_and_hasher(most.min(bars.len()), FxBuildHasher);
    let mut last = velocities[0];
    let mut spent = 0;
    bars.iter().all(|&(notes, bar)| {
        let own;
        (own, velocities) = velocities.split_at(bar.len());
        let labels = own.iter().filter(|&&next| std::mem::replace(&mut last, next) != next).count();
        let cost = if labels > 0 && seen.insert((notes, own, labels)) { labels } else { 0 };
        spent += cost;
        spent <= most
    })
}
