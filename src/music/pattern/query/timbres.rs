//! The rules for sound settings. What is done to a note's sound is only noted as the note passes, and worked out once the
//! note has its last place, since a filter follows its pattern for as long as that lasts.

use std::sync::Arc;

use super::notes::is_drum;
use super::{Ask, Atom, Fragment, Fragments, MOST, Query, too_many_notes};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::music::pattern::node::{Kind, Node};
use crate::music::pattern::{Frac, Stretch, Trail};
use crate::music::{ControlValue, Doubt, Ratio, SampleUse, Setting, SoundName, SoundSetting, SoundValue, Timbre, Time};

/// One thing on a note's [`Trail`].
#[derive(Clone)]
pub(super) enum Touch<'a> {
    Plain(&'a Timbre),
    Value(SoundSetting, SoundValue),
    /// A filter's pattern, with the speed of the time in which it was met.
    Follows(SoundSetting, &'a Node, Frac),
    /// So many equal slices, and which, from 0.
    Slice {
        index: i64,
        count: i64,
        of_drum: bool,
    },
    Retimed(TimeMap),
}

/// From one time to another. The factor is below 0 where that runs backwards.
#[derive(Clone, Copy)]
pub(super) struct TimeMap {
    factor: Frac,
    offset: Frac,
}

impl TimeMap {
    const SAME: TimeMap = TimeMap { factor: Frac::ONE, offset: Frac::ZERO };

    /// The way back from what `map` does.
    fn undoing(map: impl Fn(Stretch) -> Stretch) -> TimeMap {
        let [one, two] = [1, 2].map(|end| map(Stretch { begin: Frac::ZERO, end: Frac::whole(end) }));
        let factor = Frac::ONE / (one.end - one.begin);
        let (zero, factor) = if one.begin == two.begin { (one.begin, factor) } else { (one.end, -factor) };
        TimeMap { factor, offset: -(zero * factor) }
    }

    fn then(self, next: TimeMap) -> TimeMap {
        TimeMap { factor: self.factor * next.factor, offset: next.of(self.offset) }
    }

    fn of(self, at: Frac) -> Frac {
        at * self.factor + self.offset
    }
}

fn as_ratio(number: Frac) -> Ratio {
    let (numerator, denominator) = number.lowest_terms();
    Ratio::new(numerator, denominator).unwrap_or(Ratio::whole(0))
}

impl SoundValue {
    pub fn of_number(setting: SoundSetting, number: Frac) -> Result<SoundValue> {
        SoundValue::checked(setting, as_ratio(number))
    }
}

fn sound_value(setting: SoundSetting, value: &Fragment) -> Result<SoundValue> {
    match value.value {
        Atom::Knob(knob) => SoundValue::of_knob(setting, knob),
        _ => SoundValue::of_number(setting, value.number()),
    }
    .map_err(|error| error.or_at(value.place))
}

/// Of the stretch that it has so far.
fn slice(timbre: &mut Timbre, index: i64, count: i64, of_drum: bool) {
    let [from, to] = [(SoundSetting::From, 0), (SoundSetting::To, 100)].map(|(end, usual)| match timbre.get(end) {
        Some(&SoundValue::Number(percent)) => percent.into(),
        _ => Frac::whole(usual),
    });
    let Stretch { begin, end } = Stretch { begin: from, end: to }.piece(index, count);
    timbre.set(SoundSetting::From, SoundValue::Number(as_ratio(begin)));
    timbre.set(SoundSetting::To, SoundValue::Number(as_ratio(end)));
    if of_drum || timbre.sample_use() == Some(SampleUse::Whole) {
        timbre.set(SoundSetting::OneShot, SoundValue::whole(SampleUse::Cut as i16));
    }
}

impl<'a> Query<'a> {
    pub(super) fn timbre_rule(&mut self, node: &'a Node, ask: Ask<'a>, out: &mut Fragments<'a>) -> Result<()> {
        match node.kind() {
            Kind::Timbred { timbre, notes } => self.change(notes, ask, out, |query, note| {
                query.touch(note, Touch::Plain(timbre));
                Ok(())
            }),
            Kind::Shaped { setting, value, notes } => {
                self.change(notes, ask, out, |query, note| query.shape(note, *setting, value))
            }
            Kind::Sliced { count, order, notes } => self.with(order, ask, |query, steps| {
                steps.iter().try_for_each(|step| query.sliced(notes, count, step, ask, out))
            }),
            Kind::Chopped { count, notes } => {
                self.with(notes, ask, |query, notes| notes.iter().try_for_each(|note| query.chopped(note, count, out)))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn touch(&mut self, note: &mut Fragment, touch: Touch<'a>) {
        let before = note.style.trail;
        let follows = before.follows() || matches!(touch, Touch::Follows(..));
        self.touches.push((before, touch));
        note.style.trail = Trail::new(self.touches.len() - 1, follows);
    }

    /// For pieces whose times have been through `map`.
    #[inline]
    pub(super) fn note_retiming(&mut self, pieces: &mut [Fragment], map: impl Fn(Stretch) -> Stretch) {
        if !self.touches.is_empty() && pieces.iter().any(|piece| piece.style.trail.follows()) {
            let back = TimeMap::undoing(map);
            for piece in pieces.iter_mut().filter(|piece| piece.style.trail.follows()) {
                self.touch(piece, Touch::Retimed(back));
            }
        }
    }

    fn shape(&mut self, note: &mut Fragment<'a>, setting: SoundSetting, node: &'a Node) -> Result<()> {
        if setting.is_filter() && !node.has_dice() {
            self.touch(note, Touch::Follows(setting, node, self.speed));
            return Ok(());
        }
        let values = self.read_at_start(node, note, Ask { keeps_knobs: true, ..Ask::of(note.part) }, |values| {
            Ok(values.split_off(values.len().saturating_sub(2)))
        })?;
        if let Some(value) = self.last_value(setting, &values)? {
            self.touch(note, Touch::Value(setting, value));
        }
        Ok(())
    }

    /// Of values at one moment.
    fn last_value(&mut self, setting: SoundSetting, values: &[Fragment<'a>]) -> Result<Option<SoundValue>> {
        let mut read = |value: &Fragment<'a>| match setting {
            SoundSetting::Sound => self.sound_name(value).map(SoundValue::Name),
            _ => sound_value(setting, value),
        };
        let last = values.last().map(&mut read).transpose()?;
        if let [.., other, _] = values
            && Some(read(other)?) != last
        {
            self.doubts.note(Doubt::SeveralValues(Setting::Sound(setting)), other.place);
        }
        Ok(last)
    }

    fn sound_name(&mut self, value: &Fragment<'a>) -> Result<SoundName> {
        let timbre = self.timbre_of(value, Time::TICK)?;
        let name = timbre.name().ok_or_else(|| {
            Diagnostic::error("expected a waveform or a sample for the setting `sound`, found a note")
                .at(value.place, "here")
                .hint("a pattern of them is `sound(\"saw square\")`")
        })?;
        Ok(SoundName { index: timbre.file_index().min(u16::MAX.into()) as u16, ..name.clone() })
    }

    fn slice_count(&mut self, count: &'a Node, note: &Fragment<'a>) -> Result<i64> {
        self.at_start(count, note)?.map_or(Ok(1), |count| count.bounded("`n`", 1..=MOST))
    }

    fn sliced(
        &mut self,
        notes: &'a Node,
        count: &'a Node,
        step: &Fragment<'a>,
        ask: Ask<'a>,
        out: &mut Fragments<'a>,
    ) -> Result<()> {
        let count = self.slice_count(count, step)?;
        let index = step.bounded("a slice", 1..=count)? - 1;
        self.change(notes, ask.over(step.part), out, |query, note| {
            (note.whole, note.place, note.style.is_cut) = (step.whole, step.place, step.style.is_cut);
            query.touch(note, Touch::Slice { index, count, of_drum: is_drum(note) });
            Ok(())
        })
    }

    fn chopped(&mut self, note: &Fragment<'a>, count: &'a Node, out: &mut Fragments<'a>) -> Result<()> {
        let count = self.slice_count(count, note)?;
        self.spend(count as usize)?;
        for (index, whole) in
            note.whole.iter().flat_map(|whole| (0..count).map(|index| (index, whole.piece(index, count))))
        {
            if let Some(part) = whole.within(note.part) {
                let mut piece = Fragment { whole: Some(whole), part, ..*note };
                self.touch(&mut piece, Touch::Slice { index, count, of_drum: is_drum(note) });
                out.push(piece);
            }
        }
        if out.len() > limits::NOTES_IN_BAR { Err(too_many_notes()) } else { Ok(()) }
    }

    /// Of a note that lasts for `length`. It is shared with the last one's, if they are alike.
    #[inline]
    pub fn shared_timbre(&mut self, note: &Fragment<'a>, length: Time) -> Result<Option<Arc<Timbre>>> {
        if note.style.trail.last().is_none() {
            return Ok(None);
        }
        Ok(self.timbre_of(note, length)?.shared(&mut self.last_timbre))
    }

    fn timbre_of(&mut self, note: &Fragment<'a>, length: Time) -> Result<Timbre> {
        let mut touches = Vec::new();
        let mut map = TimeMap::SAME;
        let mut trail = note.style.trail;
        while let Some((before, touch)) = trail.last().map(|index| self.touches[index].clone()) {
            match touch {
                Touch::Retimed(back) => map = map.then(back),
                touch => touches.push((touch, map)),
            }
            trail = before;
        }
        self.spend(touches.len())?;
        let mut timbre = Timbre::default();
        for (touch, map) in touches.into_iter().rev() {
            match touch {
                Touch::Plain(plain) => plain.values().iter().for_each(|(own, value)| timbre.set(*own, value.clone())),
                Touch::Value(setting, value) => timbre.set(setting, value),
                Touch::Slice { index, count, of_drum } => slice(&mut timbre, index, count, of_drum),
                Touch::Follows(setting, node, speed) => {
                    let outer = std::mem::replace(&mut self.speed, speed);
                    let points = self.points(setting, node, map, note.extent(), SoundValue::steps_in(length));
                    self.speed = outer;
                    follow(&mut timbre, setting, &points?);
                }
                Touch::Retimed(_) => {}
            }
        }
        Ok(timbre)
    }

    /// A filter's values under a note, from its start to just before its end; `None` in a rest.
    fn points(
        &mut self,
        setting: SoundSetting,
        node: &'a Node,
        map: TimeMap,
        note: Stretch,
        steps: i64,
    ) -> Result<Vec<Option<ControlValue>>> {
        const GLIMPSES: i64 = 256;
        let own = note.map(|at| map.of(at));
        let backwards = map.factor < Frac::ZERO;
        let point = |step: i64| {
            let glimpse = own.piece((step * GLIMPSES).min(steps * GLIMPSES - 1), steps * GLIMPSES);
            let span = if backwards { Stretch { begin: glimpse.end, end: glimpse.begin } } else { glimpse };
            self.with(node, Ask { keeps_knobs: true, backwards, ..Ask::of(span) }, |query, values| {
                values.retain(
                    |value| if backwards { value.part.end == span.end } else { value.part.begin == span.begin },
                );
                Ok(match query.last_value(setting, values)? {
                    Some(SoundValue::Knob(knob)) => Some(ControlValue::Knob(knob)),
                    other => other.and_then(|value| value.at(0.0)).map(|number| ControlValue::Number(number as i16)),
                })
            })
        };
        (0..=steps).map(point).collect()
    }
}

/// Through a rest, a filter stays as it was.
fn follow(timbre: &mut Timbre, setting: SoundSetting, points: &[Option<ControlValue>]) {
    if points.iter().any(Option::is_some) {
        let mut last = ControlValue::Number(timbre.number(setting).map_or(setting.open(), |before| before as i16));
        let held = points.iter().map(|point| {
            last = point.unwrap_or(last);
            last
        });
        timbre.set(setting, SoundValue::of_points(held.collect()));
    }
}
