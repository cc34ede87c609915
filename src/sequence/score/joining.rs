//! What a score's channels must be sent when it is entered in its middle.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::parameters::Parameters;
use super::{Act, LaneId, PartId, SetUp, TimedAct};
use crate::music::{Blob, Control, Knob, Time, is_reset};

/// A part that has started and not ended.
struct OpenPart<'a> {
    lane: LaneId,
    set_up: &'a SetUp,
    values: BTreeMap<Control, i16>,
    knobs: BTreeMap<Control, Knob>,
}

#[derive(Default)]
struct Passed<'a> {
    playing: BTreeMap<PartId, OpenPart<'a>>,
    /// What parts that have ended left on the channels that they stated.
    left: BTreeMap<(LaneId, Control), i16>,
    parameters: BTreeMap<LaneId, Parameters>,
    /// Each with the place of its last sending.
    system: BTreeMap<(LaneId, &'a Blob), usize>,
}

impl<'a> Passed<'a> {
    fn take(&mut self, index: usize, &TimedAct { lane, part, ref act, .. }: &'a TimedAct) {
        match *act {
            Act::Enter(ref set_up) => {
                let values = set_up.values.iter().copied().collect();
                self.playing.insert(part, OpenPart { lane, set_up, values, knobs: BTreeMap::new() });
                if let Some(parameters) = self.parameters.get_mut(&lane).filter(|_| set_up.is_guest) {
                    parameters.retain(|parameter| parameter.registered().and_then(Control::registered).is_none());
                }
            }
            Act::Leave => {
                if let Some(ended) = self.playing.remove(&part).filter(|ended| !ended.set_up.is_guest) {
                    let kept = ended.values.into_iter().filter(|(control, _)| !control.is_gesture());
                    self.left.extend(kept.map(|(control, value)| ((lane, control), value)));
                }
            }
            Act::Set(Control::Controller(number), value) | Act::Insist(Control::Controller(number), value)
                if Control::Controller(number).is_message() =>
            {
                self.parameters.entry(lane).or_default().take((number, value as u8));
            }
            Act::Set(control, value) | Act::Insist(control, value) => {
                // On a shared channel the latest counts, whoever set it.
                for (&other, playing) in self.playing.iter_mut().filter(|(_, playing)| playing.lane == lane) {
                    if other == part || playing.values.contains_key(&control) {
                        playing.values.insert(control, value);
                        playing.knobs.remove(&control);
                    }
                }
            }
            Act::Follow(control, knob) => {
                if let Some(playing) = self.playing.get_mut(&part) {
                    playing.values.remove(&control);
                    playing.knobs.insert(control, knob);
                }
            }
            Act::System(ref message) | Act::Recall(ref message) => {
                if is_reset(message) {
                    self.system.clear();
                }
                self.system.insert((lane, message), index);
            }
            Act::KeyPressure(..) | Act::Marker(_) | Act::Lyric(_) => {}
        }
    }
}

/// Acts at `at` that leave the channels as all of `passed` would have.
pub fn acts_due(passed: &[TimedAct], at: Time) -> Vec<TimedAct> {
    let is_value = |act: &Act| match *act {
        Act::Set(control, _) | Act::Insist(control, _) => !control.is_message(),
        _ => matches!(act, Act::Enter(_) | Act::Leave | Act::Follow(..)),
    };
    let mut state = Passed::default();
    let mut due_anyway = Vec::new();
    for (index, change) in passed.iter().enumerate() {
        if change.at == at && !is_value(&change.act) {
            due_anyway.push(change.clone());
        } else {
            state.take(index, change);
        }
    }
    let mut due = Vec::new();
    let mut add = |lane: LaneId, part: PartId, act: Act| due.push(TimedAct { at, lane, part, act });
    let mut system: Vec<_> = state.system.into_iter().collect();
    system.sort_by_key(|sent| sent.1);
    for ((lane, message), _) in system {
        add(lane, PartId::NONE, Act::Recall(Blob::clone(message)));
    }
    let on_lane = |lane: LaneId| state.playing.iter().filter(move |(_, playing)| playing.lane == lane);
    for (&(lane, control), &value) in &state.left {
        if on_lane(lane).all(|(_, playing)| !playing.set_up.is_guest && !playing.values.contains_key(&control)) {
            add(lane, PartId::NONE, Act::Set(control, value));
        }
    }
    for (&part, playing) in &state.playing {
        let values = playing.values.iter().map(|(&control, &value)| (control, value)).collect();
        add(playing.lane, part, Act::Enter(Arc::new(SetUp { values, ..*playing.set_up })));
        playing.knobs.iter().for_each(|(&control, &knob)| add(playing.lane, part, Act::Follow(control, knob)));
    }
    for (&lane, parameters) in &state.parameters {
        let part = on_lane(lane).next().map_or(PartId::NONE, |(&part, _)| part);
        for (number, value) in parameters.replay() {
            add(lane, part, Act::Set(Control::Controller(number), value.into()));
        }
    }
    due.extend(due_anyway);
    due
}
