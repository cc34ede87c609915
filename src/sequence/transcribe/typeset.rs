//! The last touches to a program's text: short names for drums, and no line too long to read.

use std::collections::BTreeMap;

use super::layout::{INDENT, WIDTH};
use super::names::Names;
use crate::music::general_midi;

/// For the drums whose General MIDI names are long, by key.
#[rustfmt::skip]
const SHORT_DRUMS: [(u8, &str); 26] = [
    (35, "kick"), (40, "snare"), (41, "floor"), (43, "floor_hi"), (44, "foot"), (47, "tom_lo"), (48, "tom"),
    (53, "bell"), (54, "tamb"), (60, "bongo"), (61, "bongo_lo"), (62, "slap"), (63, "conga"), (64, "tumba"),
    (65, "timb"), (66, "timb_lo"), (67, "agogo"), (71, "peep"), (72, "whistle"), (73, "guiro"), (74, "scrape"),
    (76, "block"), (77, "block_lo"), (79, "cuica"), (80, "tick"), (81, "ting"),
];

/// How often a drum must be spelt out to be worth a name.
const OFTEN: usize = 2;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Region {
    Code,
    /// A pattern, or the bytes of a `send`, in which a line may be broken.
    Quoted,
    /// A comment, a lyric or a marker, which stays as it is.
    Words,
}

/// A line in pieces. A quoted one has its quotation marks.
fn regions(mut line: &str) -> impl Iterator<Item = (Region, &str)> {
    let mut next = if line.starts_with("//") { None } else { Some(Region::Code) };
    std::iter::from_fn(move || {
        let region = next.unwrap_or(Region::Words);
        let mut is_escaped = false;
        let mut closes = |byte: u8| {
            let was_escaped = std::mem::take(&mut is_escaped);
            is_escaped = byte == b'\\' && !was_escaped;
            byte == b'"' && !was_escaped
        };
        let end = match next {
            None => None,
            Some(Region::Code) => line.find('"'),
            Some(_) => line.bytes().skip(1).position(&mut closes).map(|at| at + 2),
        };
        let piece;
        (piece, line) = Some(line).filter(|line| !line.is_empty())?.split_at(end.unwrap_or(line.len()));
        next = Some(match region {
            Region::Code if piece.ends_with("lyric=") || piece.ends_with("marker=") => Region::Words,
            Region::Code => Region::Quoted,
            _ => Region::Code,
        });
        Some((region, piece))
    })
}

/// Names, and single other characters.
fn tokens(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let first = text.chars().next()?.len_utf8();
        let name = text.find(|character: char| !character.is_alphanumeric() && character != '_').unwrap_or(text.len());
        let token;
        (token, text) = text.split_at(name.max(first));
        Some(token)
    })
}

/// The declarations of short names for the drums that `body` spells out often, and the body with those names.
pub fn shorten_drums(body: &str, names: &mut Names) -> (String, String) {
    let pieces = || body.split_inclusive('\n').flat_map(regions);
    let mut uses = BTreeMap::<&str, usize>::new();
    for (_, piece) in pieces().filter(|piece| piece.0 != Region::Words) {
        let constants = tokens(piece).filter(|token| token.starts_with(|first: char| first.is_ascii_uppercase()));
        constants.for_each(|token| *uses.entry(token).or_default() += 1);
    }
    let often = SHORT_DRUMS.iter().filter_map(|&(key, short)| {
        general_midi::drum_name(key).filter(|long| uses.get(long) >= Some(&OFTEN)).map(|long| (long, names.part(short)))
    });
    let often: Vec<_> = often.collect();
    let mut text = String::with_capacity(body.len());
    for (region, piece) in pieces() {
        if region == Region::Words || often.iter().all(|drum| !piece.contains(drum.0)) {
            text += piece;
            continue;
        }
        for token in tokens(piece) {
            match often.iter().find(|drum| drum.0 == token) {
                Some((_, short)) => text.extend([if region == Region::Quoted { "$" } else { "" }, short]),
                None => text += token,
            }
        }
    }
    (often.iter().map(|(long, short)| format!("{short} = {long}\n")).collect(), text)
}

/// A space at which a line may be broken. It is the better, the lower its cost.
struct Gap {
    at: usize,
    cost: i32,
}

fn gaps(line: &str) -> Vec<Gap> {
    let (mut found, mut start, mut depth) = (Vec::new(), 0, 0);
    for (region, piece) in regions(line) {
        for (at, byte) in (start..).zip(piece.bytes()).filter(|_| region != Region::Words) {
            depth += i32::from(matches!(byte, b'[' | b'(')) - i32::from(matches!(byte, b']' | b')'));
            if byte != b' ' {
                continue;
            }
            let before = line[..at].rsplit(' ').next().unwrap_or_default();
            let after = line[at + 1..].split(' ').next().unwrap_or_default();
            let is_operator = |word: &str| ["", "=", "*", "++", "&", "|>", "|"].contains(&word);
            let awkwardness = match (before, after) {
                ("++" | "&", _) | (_, "|>") => 0,
                _ if before.ends_with(',') => 1,
                _ if is_operator(before) || is_operator(after) => continue,
                // A label belongs with what follows it.
                _ if after.starts_with('@') => 2,
                _ => 3,
            };
            found.push(Gap { at, cost: 4 * depth + awkwardness });
        }
        start += piece.len();
    }
    found
}

/// What goes on from a line is indented further.
pub fn wrapped(program: &str) -> String {
    let mut text = String::with_capacity(program.len());
    for line in program.lines() {
        let indent = [&line[..line.len() - line.trim_start().len()], INDENT].concat();
        let gaps = if line.len() > WIDTH { gaps(line) } else { Vec::new() };
        let (mut gaps, mut start, mut room) = (&gaps[..], 0, WIDTH);
        while line.len() - start > room && !gaps.is_empty() {
            let fitting = gaps.partition_point(|gap| gap.at - start <= room).max(1);
            let late = gaps[..fitting - 1].partition_point(|gap| gap.at - start < room / 2);
            let best = (late..fitting).rev().min_by_key(|&index| gaps[index].cost).unwrap_or(0);
            text.extend([&line[start..gaps[best].at], "\n", &indent]);
            (start, room, gaps) = (gaps[best].at + 1, WIDTH.saturating_sub(indent.len()), &gaps[best + 1..]);
        }
        text.extend([&line[start..], "\n"]);
    }
    text
}
