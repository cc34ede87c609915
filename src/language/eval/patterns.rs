//! Between patterns and the other values.

use std::borrow::Cow;
use std::cell::Cell;

use super::value::{Value, type_fault};
use super::{Evaluator, Inputs, Usage};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Span;
use crate::language::types::code::{Code, Op};
use crate::music::pattern::{Excerpt, Frac, Item, Node, NoteKinds, Outside, Pattern, Strand};
use crate::music::{Change, Joining, KnobId, Metre, Part, Section, Setting, Store, Time};

/// A step of a pattern takes as much memory as so many notes.
pub(super) const COST: usize = 100;

/// How much of a pattern is wanted.
#[derive(Clone, Copy)]
pub enum Extent {
    Bars(i64),
    Length(Time),
    /// One bar, as a pass of its loop.
    Pass,
}

/// Tells a pattern what it asks of the world, and notes that it did.
struct InputsRead<'a> {
    inputs: &'a Inputs,
    ramp_start: Option<&'a dyn Fn(Span) -> i64>,
    bars_a_cycle: Frac,
    usage: Cell<Usage>,
}

impl Outside for InputsRead<'_> {
    fn knob(&self, id: KnobId) -> u8 {
        let mut usage = self.usage.get();
        usage.note_knob(id);
        self.usage.set(usage);
        self.inputs.knobs.get(id)
    }

    fn ramp_start(&self, place: Span) -> Frac {
        self.usage.set(Usage { ramps: true, ..self.usage.get() });
        self.bars_a_cycle * Frac::whole(self.ramp_start.map_or(0, |start| start(place)))
    }
}

/// A number, a pitch, a scale or a chord, once a bar.
pub(super) fn plain(value: &Value, place: Span) -> Result<Strand> {
    let (item, drums) = match value {
        Value::Int(_) | Value::Ratio(_) => (Item::Number(value.ratio()?.into()), false),
        Value::Pitch(pitch) => (Item::Pitch(*pitch), pitch.is_drum()),
        Value::Scale(scale) => (Item::Scale(*scale), false),
        Value::List(items) => {
            let tones = items.iter().map(|item| plain(item, place)).collect::<Result<Vec<_>>>()?;
            let sounds = tones.iter().fold(NoteKinds::default(), |sounds, tone| sounds.or(tone.sounds));
            return Ok(Strand::of(Node::stack(tones.iter().map(Strand::notes).collect())?, sounds));
        }
        _ => return type_fault(),
    };
    Ok(Strand::of(Node::word(item, place), NoteKinds { drums, pitches: !drums }))
}

/// The first thing in a list, at any depth.
pub(super) fn innermost(value: &Value) -> Option<&Value> {
    if let Value::List(items) = value { items.iter().find_map(innermost) } else { Some(value) }
}

impl Evaluator<'_> {
    /// The pattern that a value written at `span` stands in for.
    pub fn as_pattern(&mut self, value: &Value, span: Span) -> Result<Pattern> {
        let section = match (value, innermost(value)) {
            (Value::Pattern(pattern), _) => return Ok(Pattern::clone(pattern)),
            (Value::List(items), Some(Value::Pattern(_))) => {
                let first = self.as_pattern(&items[0], span)?;
                return items[1..].iter().try_fold(first, |chorus, item| chorus.beside(&self.as_pattern(item, span)?));
            }
            (_, Some(Value::Section(_))) => value.section()?,
            (_, Some(Value::Note(_))) => {
                let notes =
                    value.items().unwrap_or(std::slice::from_ref(value)).iter().map(|note| note.note().cloned());
                Section::of(Part::unchecked(Store::new(notes.collect::<Result<_>>()?, value.weight())?, span)?)
            }
            _ => {
                return self
                    .spend(value.weight() * COST)
                    .and_then(|()| plain(value, span))
                    .map(|strand| Pattern::of(strand, span));
            }
        };
        self.spend(section.weight() * 32 + COST)?;
        Pattern::repeating(&section, || self.metre(), span)
    }

    /// The section that a value stands in for: one bar, if it is a pattern.
    pub fn as_section(&mut self, value: &Value) -> Result<Section> {
        match value {
            Value::Pattern(pattern) => self.excerpt(pattern, Extent::Bars(1)),
            Value::List(items) if value.has_patterns() => Section::group(
                &items.iter().map(|item| self.as_section(item)).collect::<Result<Vec<_>>>()?,
                Joining::Together,
            ),
            _ => value.section(),
        }
    }

    /// A pattern that this declaration has made or changed.
    pub(super) fn own(&self, pattern: Pattern) -> Value {
        pattern.named(self.name.as_ref(), self.track_name().is_none()).into()
    }

    fn metre(&mut self) -> Metre {
        self.usage.metre = true;
        self.inputs.metre
    }

    /// A pattern fills the stage's bar if it has only inherited another, and the stage has changed since.
    fn on_stage<'p>(&mut self, pattern: &'p Pattern) -> Cow<'p, Pattern> {
        match self.inputs.stage.metre.and_then(|change| pattern.without_metre_before(change)) {
            Some(freed) if pattern.metre() != Some(self.metre()) => {
                self.usage.stage_metre = true;
                Cow::Owned(freed)
            }
            _ => Cow::Borrowed(pattern),
        }
    }

    pub fn has_own_metre(&mut self, pattern: &Pattern) -> bool {
        self.on_stage(pattern).metre().is_some()
    }

    /// In pass `cycle`, the stretch that follows so many others like it.
    pub fn excerpt(&mut self, pattern: &Pattern, extent: Extent) -> Result<Section> {
        let pattern = self.on_stage(pattern);
        let bar = pattern.metre().unwrap_or_else(|| self.metre()).bar();
        let length = match extent {
            Extent::Bars(count) if count < 0 => {
                return Err(Diagnostic::error(format!("expected a count of bars from 0 up, found {count}")));
            }
            Extent::Bars(count) => bar.times(count).within_limit()?,
            Extent::Length(length) => length,
            Extent::Pass => bar,
        };
        self.usage.cycle = true;
        self.usage.chance |= pattern.has_chance();
        let bars_a_cycle = Frac::of(length, bar);
        let outside =
            InputsRead { inputs: self.inputs, ramp_start: self.ramp_start, bars_a_cycle, usage: Cell::new(self.usage) };
        let made = pattern.excerpt(Excerpt {
            outside: &outside,
            from: bars_a_cycle * Frac::whole(self.inputs.cycle),
            length,
            bar,
            with_earlier: matches!(extent, Extent::Pass),
            rests_send: !self.inputs.omissions.controllers_of_rests,
            name: self.name.as_ref(),
            seed: self.inputs.seed,
            cancel: self.cancel,
        });
        self.usage = outside.usage.get();
        let (section, steps) = made?;
        self.spend(steps as usize + COST).map(|()| section)
    }

    /// `left & right`, where one at least is a pattern.
    pub(super) fn together(&mut self, left: &Value, right: &Value) -> Result<Value> {
        let members = match (left, right) {
            (Value::Pattern(left), Value::Pattern(right)) => {
                return self.spend(COST).and_then(|()| left.beside(right)).map(Value::from);
            }
            (Value::Pattern(pattern), Value::Section(section)) => {
                [self.excerpt(pattern, Extent::Length(section.length()))?, section.clone()]
            }
            (Value::Section(section), Value::Pattern(pattern)) => {
                [section.clone(), self.excerpt(pattern, Extent::Length(section.length()))?]
            }
            _ => return type_fault(),
        };
        Section::group(&members, Joining::Together).map(Value::Section)
    }

    /// `music |> setting=value`
    pub(super) fn stating(&mut self, setting: Setting, [music, value]: &[Code; 2], span: Span) -> Result<Value> {
        let music = self.eval(music)?;
        let place = value.span;
        let is_lone_sound = matches!(value.op, Op::Sound(_));
        let value = self.value_for(setting, value)?;
        if let (Value::Pattern(values), false) = (&value, is_lone_sound) {
            let values = values.values()?;
            self.spend(COST * music.pattern()?.strands().len())?;
            super::settings::check_extremes(setting, &values)?;
            return music.pattern()?.map(|strand| strand.set(setting, &values)).map(|pattern| self.own(pattern));
        }
        let mut stated = Vec::new();
        super::settings::state(setting, &value, &mut stated).map_err(|error| error.or_at(place))?;
        match &music {
            Value::Pattern(pattern) => self
                .spend(COST * pattern.strands().len())
                .and_then(|()| pattern.stating(&stated, place))
                .map(|pattern| self.own(pattern)),
            _ => self.map_notes(&music, span, Change::Stating(&stated)),
        }
    }
}
