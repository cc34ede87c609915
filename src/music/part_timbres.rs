//! The sound settings of a part's notes, from what it states and from its labels.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::ramp::Ramp;
use super::{ControlValue, Ratio, Settings, SoundSetting, SoundValue, Stated, Timbre, Time};

pub struct PartTimbres<'a> {
    stated: Timbre,
    /// The next one last.
    coming: Vec<(SoundSetting, &'a SoundValue, &'a Ramp<'a>)>,
    in_force: BTreeMap<SoundSetting, (&'a SoundValue, &'a Ramp<'a>)>,
    last: Option<Arc<Timbre>>,
}

impl<'a> PartTimbres<'a> {
    pub fn new(settings: &Settings, ramps: &'a [Ramp]) -> PartTimbres<'a> {
        let stated = Stated::laid_over(settings.stated(), Timbre::default());
        let labelled = |ramp: &'a Ramp| ramp.stated.sound().map(|(setting, value)| (setting, value, ramp));
        let mut last = None;
        stated.clone().shared(&mut last);
        PartTimbres {
            stated,
            coming: ramps.iter().rev().filter_map(labelled).collect(),
            in_force: BTreeMap::new(),
            last,
        }
    }

    /// For the notes in their order.
    #[inline]
    pub fn of_note(&mut self, start: Time, length: Time) -> Option<Arc<Timbre>> {
        while let Some((setting, value, ramp)) = self.coming.pop_if(|next| next.2.start <= start) {
            self.in_force.insert(setting, (value, ramp));
        }
        if self.in_force.is_empty() {
            return self.last.clone();
        }
        let mut timbre = self.stated.clone();
        for (&setting, &(value, ramp)) in &self.in_force {
            timbre.set(
                setting,
                ramp.is_moving().then(|| ramped(setting, ramp, start, length)).flatten().unwrap_or(value.clone()),
            );
        }
        timbre.shared(&mut self.last)
    }
}

/// `None` where a speed passes through 0.
fn ramped(setting: SoundSetting, ramp: &Ramp, start: Time, length: Time) -> Option<SoundValue> {
    if setting.is_filter() {
        let steps = SoundValue::steps_in(length);
        let point = |step| ControlValue::Number(ramp.value_at(start + length.scaled(step, steps)).round() as i16);
        return Some(SoundValue::of_points((0..=steps).map(point).collect()));
    }
    let parts = if setting.takes_ratios() { 1000 } else { 1 };
    SoundValue::checked(setting, Ratio::new((ramp.value_at(start) * parts as f64).round() as i64, parts)?).ok()
}
