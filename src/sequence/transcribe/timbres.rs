//! The sound settings of imported notes, made to suit the lengths that the notes are written with.

use rustc_hash::FxHashMap;

use super::values::SettingText;
use crate::music::{ControlValue, Ratio, SampleUse, Setting, SoundSetting, SoundValue, Timbre, Time};
use crate::sequence::score::Voicing;
use crate::sequence::song::{PlayedNote, PlayedSound};

/// How closely a tidy import follows a filter, as a factor: half a semitone.
const NEAR: f64 = 1.03;

/// Each once. A note has its place here, from 1.
#[derive(Default)]
pub struct Timbres {
    all: Vec<Timbre>,
    places: FxHashMap<Timbre, u32>,
}

impl Timbres {
    /// The note then has a place here, and no longer among the song's `sounds`.
    pub fn settle(&mut self, note: &mut PlayedNote, sounds: &[PlayedSound], may_tidy: bool) {
        let Some(sound) = note.sound.checked_sub(1).map(|index| &sounds[index as usize]) else { return };
        let timbre = for_length(sound, note.end - note.start, may_tidy);
        note.sound = *self.places.entry(timbre).or_insert_with_key(|timbre| {
            self.all.push(timbre.clone());
            self.all.len() as u32
        });
    }

    fn get(&self, place: u32) -> Option<&Timbre> {
        self.all.get(place.checked_sub(1)? as usize)
    }

    /// What must be stated to go from one to another that has the same settings.
    pub fn changes(&self, from: u32, to: u32) -> Vec<SettingText> {
        let values = self.get(to).map_or(&[][..], Timbre::values).iter();
        let changed =
            values.filter(|(setting, value)| self.get(from).and_then(|before| before.get(*setting)) != Some(value));
        changed.map(|(setting, value)| SettingText::text(Setting::Sound(*setting), value.to_string())).collect()
    }
}

impl PlayedSound {
    /// A bit for each setting that it has. No label takes a setting away, so one section's notes must agree in these.
    pub fn settings(&self) -> u32 {
        let filters =
            self.refilters.iter().flat_map(|(_, later)| later.timbre.values()).filter(|own| own.0.is_filter());
        self.struck.timbre.values().iter().chain(filters).fold(0, |bits, own| bits | 1 << own.0 as u32)
    }

    /// Whether a drum would sound otherwise if its note had another length.
    pub fn heeds_length(&self) -> bool {
        let timbre = &self.struck.timbre;
        let moves =
            timbre.values().iter().any(|own| matches!(own.1, SoundValue::Contour(_))) || !self.refilters.is_empty();
        let ends =
            timbre.sample_use() == Some(SampleUse::Cut) || timbre.name().is_some_and(|name| name.waveform().is_some());
        moves || ends || [SoundSetting::Release, SoundSetting::Fit].iter().any(|&own| timbre.get(own).is_some())
    }

    fn filter_at(&self, setting: SoundSetting, offset: Time) -> i16 {
        let later = self.refilters[..self.refilters.partition_point(|own| own.0 <= offset)].last();
        let (since, Voicing { timbre, length, elapsed, .. }) =
            later.map_or((Time::ZERO, &self.struck), |own| (own.0, &own.1));
        let share = (*elapsed + offset - since).as_beats() / length.as_beats();
        timbre.get(setting).and_then(|value| value.at(share)).map_or(setting.open(), |hertz| hertz.round() as i16)
    }
}

fn for_length(sound: &PlayedSound, length: Time, may_tidy: bool) -> Timbre {
    let Voicing { length: was, elapsed, .. } = sound.struck;
    let mut timbre = Timbre::clone(&sound.struck.timbre);
    let is_same = (length.distance(was) <= Time::TICK, elapsed) == (true, Time::ZERO);
    for setting in [SoundSetting::LowPass, SoundSetting::HighPass]
        .into_iter()
        .filter(|&own| sound.settings() >> own as u32 & 1 == 1)
    {
        let at = |step: i64, steps: i64| sound.filter_at(setting, length.scaled(step, steps));
        let in_steps =
            |steps: i64| SoundValue::of_points((0..=steps).map(|step| ControlValue::Number(at(step, steps))).collect());
        let most = SoundValue::steps_in(length);
        let is_near = |value: &SoundValue| {
            let factor = |step: i64| value.at(step as f64 / most as f64).unwrap_or(0.0) / f64::from(at(step, most));
            (0..=most).all(|step| (1.0 / NEAR..NEAR).contains(&factor(step)))
        };
        let fewer = (0..most.ilog2()).filter(|_| may_tidy).map(|power| in_steps(1 << power)).find(is_near);
        if let Some(value) = fewer.or_else(|| (!is_same || !sound.refilters.is_empty()).then(|| in_steps(most))) {
            timbre.set(setting, value);
        }
    }
    if timbre.number(SoundSetting::Fit) == Some(1.0) && !is_same && elapsed < was {
        refit(&mut timbre, elapsed.as_beats() / was.as_beats(), length.as_beats() / (was - elapsed).as_beats());
    } else if timbre.number(SoundSetting::Fit) == Some(1.0) {
        // A note before it in the section may have had other values.
        refit(&mut timbre, 0.0, 1.0);
    }
    timbre
}

/// For a note that starts when so much of the sample is `over`, and is so many times as long as the rest was.
fn refit(timbre: &mut Timbre, over: f64, times: f64) {
    let [speed, from, to] = [(SoundSetting::Speed, 1.0), (SoundSetting::From, 0.0), (SoundSetting::To, 100.0)]
        .map(|(setting, usual)| timbre.number(setting).unwrap_or(usual));
    let skipped = (to - from) * (over * speed.abs()).min(1.0);
    let (from, to) = if speed < 0.0 { (from, to - skipped) } else { (from + skipped, to) };
    for (setting, value) in [(SoundSetting::Speed, speed * times), (SoundSetting::From, from), (SoundSetting::To, to)] {
        let near = Ratio::new((value * 10_000.0).round() as i64, 10_000)
            .and_then(|own| SoundValue::checked(setting, own).ok());
        near.into_iter().for_each(|value| timbre.set(setting, value));
    }
}
