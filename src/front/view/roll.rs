//! A piano roll in Braille dots, which moves to the left. The present is at its right edge.

use std::collections::{BTreeSet, VecDeque};
use std::time::Instant;

use crate::music::{Channel, Key, Route, Time};
use crate::rig::Playhead;
use crate::sequence::score::Light;

/// A column of dots; a character has two.
const DOT: Time = Time::part_of_beat(8);
/// Longer than the widest roll, so that its rows keep their keys from one time round to the next.
const REMEMBERED: Time = Time::beats(64);
const MOST_NOTES: usize = 2048;

struct ShownNote {
    route: Route,
    key: Key,
    start: Time,
    end: Time,
}

#[derive(Default)]
pub struct Roll(VecDeque<ShownNote>);

/// When the rolls next move.
pub fn next_step(motion: Playhead, wall: Instant) -> Option<Instant> {
    let Playhead::Moving(timeline) = motion else { return None };
    Some(timeline.deadline(DOT.times(timeline.position(wall).count(DOT) + 1) + Time::TICK))
}

impl Roll {
    pub fn take_in(&mut self, Light { at, on, route, key, .. }: Light) {
        if let Some(last) = self.0.iter_mut().rev().find(|note| (note.route, note.key) == (route, key)) {
            last.end = last.end.min(at);
        }
        if on {
            self.0.push_back(ShownNote { route, key, start: at, end: Time::NEVER });
        }
        while self.0.len() > MOST_NOTES || self.0.front().is_some_and(|first| first.end < at - REMEMBERED) {
            self.0.pop_front();
        }
    }

    /// Keys keep their distances if there is room, and else only their order.
    pub fn rows(&self, now: Time, columns: usize, rows: usize) -> Vec<String> {
        let keys: Vec<_> =
            self.0.iter().map(|note| usize::from(note.key.number())).collect::<BTreeSet<_>>().into_iter().collect();
        let levels = rows * 4;
        let lowest = keys.first().copied().unwrap_or(0);
        let range = keys.last().map_or(0, |highest| highest - lowest);
        let level = |note: &ShownNote| {
            let key = usize::from(note.key.number());
            if range < levels && note.route.channel != Channel::DRUMS {
                key - lowest + (levels - 1 - range) / 2
            } else {
                (2 * keys.partition_point(|&other| other < key) + 1) * levels / (2 * keys.len())
            }
        };
        let width = 2 * columns as i64;
        let mut cells = vec![0_u8; columns * rows];
        let left = now.count(DOT) + 1 - width;
        for note in &self.0 {
            // A drum is a point, and other notes leave a gap before the next.
            let first = note.start.count(DOT) - left;
            let last =
                if note.route.channel == Channel::DRUMS { first } else { (note.end.count(DOT) - left - 2).max(first) };
            let down = levels - 1 - level(note);
            for across in (first.max(0)..=last.min(width - 1)).map(|across| across as usize) {
                const DOTS: [[u8; 4]; 2] = [[0x01, 0x02, 0x04, 0x40], [0x08, 0x10, 0x20, 0x80]];
                cells[down / 4 * columns + across / 2] |= DOTS[across % 2][down % 4];
            }
        }
        let character = |&dots: &u8| char::from_u32(0x2800 + u32::from(dots)).filter(|_| dots != 0).unwrap_or(' ');
        (0..rows).map(|row| cells[row * columns..][..columns].iter().map(character).collect()).collect()
    }
}
