//! A section has one velocity for all its patterns, so loud and soft strokes are in layers.

use super::dynamics::middle;
use crate::music::Velocity;
use crate::sequence::song::PlayedNote;

/// Drums whose velocities are this near share one.
const ALIKE: u8 = 20;

/// The velocities of one drum.
fn groups(velocities: &mut [u8]) -> impl Iterator<Item = &[u8]> {
    velocities.sort_unstable();
    // Accents and ghost notes show as a wide gap.
    let count = velocities.len();
    let gap = |index: usize| velocities[index] - velocities[index - 1];
    let split = (count.div_ceil(8)..count - count.div_ceil(8) + 1)
        .filter(|&index| gap(index) >= ALIKE)
        .max_by_key(|&index| gap(index));
    let (soft, loud) = velocities.split_at(split.unwrap_or(0));
    [loud, soft].into_iter().filter(|own| !own.is_empty())
}

/// The loudest first, each with its middle velocity, and its strokes in order of time and key.
pub fn layers(notes: &[PlayedNote]) -> Vec<(Velocity, Vec<PlayedNote>)> {
    let mut by_key: [Vec<u8>; 128] = std::array::from_fn(|_| Vec::new());
    notes.iter().for_each(|note| by_key[usize::from(note.key.number())].push(note.velocity.get()));
    // Each drum's loud strokes, and its soft ones: their middle velocity, the key, their least velocity and their count.
    let mut found = Vec::new();
    for (key, velocities) in by_key.iter_mut().enumerate().filter(|(_, velocities)| !velocities.is_empty()) {
        found.extend(groups(velocities).map(|own| (own[own.len() / 2], key, own[0], own.len())));
    }
    found.sort_unstable_by(|first, second| second.cmp(first));
    // For each key, the least velocity of its loud strokes, their layer, and the layer of its soft ones.
    let mut tops = Vec::<(u8, usize)>::new();
    let mut places = [None; 128];
    for (middle, key, least, count) in found {
        tops.extend((tops.len() < 3 && tops.last().is_none_or(|top| top.0 - middle >= ALIKE)).then_some((middle, 0)));
        let layer = tops.len() - 1;
        tops[layer].1 += count;
        places[key].get_or_insert((least, [layer; 2])).1[1] = layer;
    }
    let mut layers: Vec<_> = tops.iter().map(|top| Vec::with_capacity(top.1)).collect();
    for note in notes {
        let (least, own) = places[usize::from(note.key.number())].unwrap_or_default();
        layers[own[usize::from(note.velocity.get() < least)]].push(*note);
    }
    let with_middle = |mut strokes: Vec<PlayedNote>| {
        if !strokes.is_sorted_by_key(|note| note.start) {
            strokes.sort_by_key(|note| note.start);
        }
        strokes
            .chunk_by_mut(|first, second| first.start == second.start)
            .for_each(|together| together.sort_unstable_by_key(|note| note.key));
        (middle(strokes.iter().map(|note| note.velocity)), strokes)
    };
    layers.into_iter().map(with_middle).collect()
}
