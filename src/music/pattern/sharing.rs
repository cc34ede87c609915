//! A channel's worth of a pattern, and what becomes of copies that must share one, as drums must.

use std::collections::{BTreeMap, BTreeSet};

use crate::music::{Control, ControlValue, Doubts, Hit, Name, Settings, Stated, Time};

pub type ControlChange = (Time, Control, ControlValue);

#[derive(Default)]
pub struct ClipDraft {
    pub name: Option<Name>,
    pub family: usize,
    /// With others of its family.
    pub shares_channel: bool,
    pub settings: Settings,
    pub drums: Option<bool>,
    pub hits: Vec<Hit>,
    /// Only where a value changes.
    pub controls: Vec<ControlChange>,
    pub messages: Vec<(Time, Stated)>,
    pub doubts: Doubts,
}

/// The controls of several lanes on one channel: at each moment, those of the lane that last struck a note. Where
/// several strike together the last counts, but their pans meet in the middle.
pub fn shared_controls(lanes: &[&ClipDraft]) -> Vec<ControlChange> {
    let all: BTreeSet<Control> = lanes.iter().flat_map(|lane| lane.controls.iter().map(|change| change.1)).collect();
    let mut happenings = Vec::new();
    for (index, lane) in lanes.iter().enumerate().filter(|_| !all.is_empty()) {
        happenings.extend(lane.controls.iter().map(|&(at, control, value)| (at, index, Some((control, value)))));
        happenings.extend(lane.hits.iter().filter(|hit| hit.start >= Time::ZERO).map(|hit| (hit.start, index, None)));
    }
    happenings.sort_by_key(|happening| happening.0);
    let (mut values, mut sent) = (BTreeMap::new(), BTreeMap::new());
    let mut leaders = BTreeSet::from([0]);
    let mut changes = Vec::new();
    for instant in happenings.chunk_by(|a, b| a.0 == b.0) {
        values
            .extend(instant.iter().filter_map(|&(_, lane, set)| set.map(|(control, value)| ((lane, control), value))));
        let strikers: BTreeSet<_> =
            instant.iter().filter(|happening| happening.2.is_none()).map(|happening| happening.1).collect();
        if !strikers.is_empty() {
            leaders = strikers;
        }
        for &control in &all {
            let default = ControlValue::Number(control.default_value());
            let mut wanted = leaders.iter().map(|&lane| values.get(&(lane, control)).copied().unwrap_or(default));
            let numbers =
                wanted.clone().map(|value| if let ControlValue::Number(number) = value { Some(number) } else { None });
            let count = leaders.len() as i16;
            let value = match numbers.filter(|_| control == Control::PAN).sum::<Option<i16>>() {
                Some(sum) if control == Control::PAN => ControlValue::Number((sum + count / 2) / count),
                _ => wanted.next_back().unwrap_or(default),
            };
            if sent.insert(control, value) != Some(value) {
                changes.push((instant[0].0, control, value));
            }
        }
    }
    changes
}
