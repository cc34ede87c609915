//! Patterns: endless music, as a pure function of exact time. Only the bars that are asked for cost anything.

mod estimate;
mod frac;
mod from_section;
mod item;
mod node;
mod query;
mod render;
mod sharing;
mod signal;
mod strand;
mod tape;

use std::sync::Arc;

pub use frac::{Frac, Stretch};
pub use item::{Item, WrittenAt};
pub use node::{Arithmetic, Interval, Kind, Node, Retiming, Turn};
pub use query::Outside;
pub use render::Excerpt;
pub use signal::Wave;
pub use strand::{Layer, NoteKinds, Strand};

use super::{
    Control, Metre, Name, Pitch, Scale, Setting, Settings, SoundName, SoundSetting, SoundValue, StageChange, Stated,
    Timbre, Velocity,
};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::base::source::Span;

/// What has been done to a note's sound: the last thing, by its place among all that the query has noted.
#[derive(Debug, Clone, Copy, Default, Hash)]
struct Trail(u32);

impl Trail {
    fn new(last: usize, follows: bool) -> Trail {
        Trail((last as u32 + 1) << 1 | u32::from(follows))
    }

    fn last(self) -> Option<usize> {
        (self.0 as usize >> 1).checked_sub(1)
    }

    /// A filter follows a pattern, and so must be told how time is moved.
    fn follows(self) -> bool {
        self.0 & 1 == 1
    }
}

/// What a note carries with it, besides its pitch. `S` is a scale, or a reference to one.
#[derive(Debug, Clone, Copy, Hash)]
pub struct NoteStyle<S> {
    scale: Option<S>,
    velocity: Option<Velocity>,
    gate: Option<i16>,
    instrument: Option<u8>,
    /// From `humanize`: ticks, and a change of velocity.
    delay: u16,
    accent: i8,
    /// `rev` has turned it round about a bar that does not hold all of it.
    is_cut: bool,
    trail: Trail,
}

impl<S> Default for NoteStyle<S> {
    fn default() -> Self {
        NoteStyle {
            scale: None,
            velocity: None,
            gate: None,
            instrument: None,
            delay: 0,
            accent: 0,
            is_cut: false,
            trail: Trail(0),
        }
    }
}

impl NoteStyle<Scale> {
    fn borrowed(&self) -> NoteStyle<&Scale> {
        let NoteStyle { velocity, gate, instrument, delay, accent, is_cut, trail, .. } = *self;
        NoteStyle { scale: self.scale.as_ref(), velocity, gate, instrument, delay, accent, is_cut, trail }
    }
}

#[derive(Debug, Clone)]
pub struct Pattern {
    strands: Vec<Strand>,
    /// The tempo and the metre, which all its strands share.
    timing: Settings,
    /// How it was written, in short, and where.
    pub text: Arc<str>,
    pub span: Span,
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Pattern) -> bool {
        self.strands == other.strands && self.timing == other.timing
    }
}

impl Setting {
    /// Whether it may be given a pattern.
    pub fn may_vary(self) -> bool {
        match self {
            Setting::Control(control) => !control.is_message(),
            _ => matches!(self, Setting::Scale | Setting::Velocity | Setting::Gate | Setting::Sound(_)),
        }
    }
}

impl Pattern {
    pub fn of(strand: Strand, span: Span) -> Pattern {
        Pattern { strands: vec![strand], timing: Settings::default(), text: "a pattern".into(), span }
    }

    /// A waveform or a sample as a hit, once a bar.
    pub fn of_sound(name: SoundName, span: Span) -> Result<Pattern> {
        let timbre = Timbre::default()
            .with(SoundSetting::Sound, SoundValue::Name(name))
            .with(SoundSetting::OneShot, SoundValue::whole(1));
        let notes = Node::new(Kind::Timbred { timbre, notes: Node::word(Item::Pitch(Pitch::key(60)?), span) })?;
        Ok(Pattern::of(Strand::of(notes, NoteKinds { drums: false, pitches: true }), span))
    }

    /// The inverse of [`Pattern::of_sound`].
    pub fn sound_name(&self) -> Option<SoundName> {
        if let Kind::Timbred { timbre, .. } = self.strands.first()?.notes().kind() {
            timbre.name().cloned()
        } else {
            None
        }
    }

    pub fn with_sound(&self, setting: SoundSetting, value: &SoundValue) -> Result<Pattern> {
        self.with_notes(|notes| Kind::Timbred { timbre: Timbre::default().with(setting, value.clone()), notes })
    }

    pub fn strands(&self) -> &[Strand] {
        &self.strands
    }

    pub fn metre(&self) -> Option<Metre> {
        self.timing.metre()
    }

    /// Itself with no metre, if it has only inherited one that `change` supersedes.
    pub fn without_metre_before(&self, change: StageChange<Metre>) -> Option<Pattern> {
        self.timing.metre_and_inheritance().filter(|&(_, from)| change.supersedes(from))?;
        let mut pattern = self.clone();
        pattern.timing.unset(Setting::Metre);
        Some(pattern)
    }

    /// For each part, a number that differs where its keys are spelt differently.
    pub fn spelling(&self) -> Vec<i16> {
        self.strands.iter().map(|strand| strand.notes().spelling()).collect()
    }

    pub fn has_chance(&self) -> bool {
        self.strands.iter().flat_map(|strand| strand.layers.values()).any(Node::has_chance)
    }

    pub fn with_strands(&self, strands: Vec<Strand>) -> Result<Pattern> {
        if strands.len() > limits::STRANDS {
            return Err(Diagnostic::over_limit("256 parts in one pattern"));
        }
        Ok(Pattern { strands, timing: self.timing.clone(), text: Arc::clone(&self.text), span: self.span })
    }

    /// With the tempo and the metre of `other`, where it has none of its own.
    pub fn timed_like(mut self, other: &Pattern) -> Pattern {
        self.timing = other.timing.clone().with(self.timing.stated().iter().cloned());
        self
    }

    /// All its values, whatever part they are in.
    pub fn values(&self) -> Result<Node> {
        Node::stack(self.strands.iter().map(|strand| strand.notes()).collect())
    }

    pub fn map(&self, change: impl Fn(&Strand) -> Result<Strand>) -> Result<Pattern> {
        self.with_strands(self.strands.iter().map(change).collect::<Result<_>>()?)
    }

    pub fn with_notes(&self, rule: impl Fn(Node) -> Kind) -> Result<Pattern> {
        self.map(|strand| strand.with_notes(|notes| Node::new(rule(notes))))
    }

    /// The same for a rule that gives a rhythm, and so makes notes even of a signal.
    pub fn in_rhythm(&self, rule: impl Fn(Node) -> Kind) -> Result<Pattern> {
        let mut pattern = self.with_notes(rule)?;
        for strand in &mut pattern.strands {
            strand.sounds.pitches |= !strand.sounds.drums;
        }
        Ok(pattern)
    }

    pub fn in_time(&self, rule: impl Fn(Node) -> Kind) -> Result<Pattern> {
        self.map(|strand| strand.in_time(|node| Node::new(rule(node))))
    }

    /// A part's track is named after the last declaration to change it, or if `only_new`, to make it.
    pub fn named(mut self, name: Option<&Name>, only_new: bool) -> Pattern {
        for strand in self.strands.iter_mut().filter(|strand| strand.name.0.is_none() || !only_new) {
            strand.name.0 = name.or(strand.name.0.as_ref()).cloned();
        }
        self
    }

    /// `self & other`
    pub fn beside(&self, other: &Pattern) -> Result<Pattern> {
        let families = self.strands.iter().map(|strand| strand.family + 1).max().unwrap_or(0);
        let others = other.strands.iter().map(|strand| Strand { family: families + strand.family, ..strand.clone() });
        Ok(self.with_strands(self.strands.iter().cloned().chain(others).collect())?.timed_like(other))
    }

    /// With a changed copy, which stays in its part unless it needs a channel of its own.
    pub fn with_copy(&self, copy: &Pattern) -> Result<Pattern> {
        let mut strands = self.strands.clone();
        for (index, copied) in copy.strands.iter().enumerate() {
            match self.strands.get(index).filter(|own| own.can_hold(copied)) {
                Some(own) => {
                    strands[index] = own.with_notes(|notes| Node::stack(vec![notes, copied.notes()]))?;
                    strands[index].sounds = own.sounds.or(copied.sounds);
                }
                None => strands.push(copied.clone()),
            }
        }
        Ok(self.with_strands(strands)?.timed_like(copy))
    }

    /// Only changed copies. Those that need no channel of their own share one.
    pub fn replaced_by(&self, copies: &[Pattern]) -> Result<Pattern> {
        let mut held: Vec<Option<Strand>> = vec![None; self.strands.len()];
        let mut others = Vec::new();
        for (index, copied) in copies.iter().flat_map(|copy| copy.strands.iter().enumerate()) {
            match held.get_mut(index).filter(|_| self.strands[index].can_hold(copied)) {
                Some(Some(first)) => {
                    let sounds = first.sounds.or(copied.sounds);
                    *first = Strand { sounds, ..first.with_notes(|notes| Node::stack(vec![notes, copied.notes()]))? };
                }
                Some(empty) => *empty = Some(copied.clone()),
                None => others.push(copied.clone()),
            }
        }
        let pattern = self.with_strands(held.into_iter().flatten().chain(others).collect())?;
        Ok(copies.iter().fold(pattern, Pattern::timed_like))
    }

    /// `changed` when it is its turn, and otherwise this.
    pub fn taking_turns(&self, turn: Turn, count: &Node, changed: &Pattern) -> Result<Pattern> {
        let turns = |plain: Node, changed: Node| Node::new(Kind::Turns { turn, count: count.clone(), changed, plain });
        let is_paired = |index: usize| {
            self.strands.get(index).zip(changed.strands.get(index)).is_some_and(|(a, b)| a.settings == b.settings)
        };
        let mut strands = Vec::new();
        for (index, own) in self.strands.iter().enumerate() {
            strands.push(if is_paired(index) {
                own.zip(&changed.strands[index], turns)?
            } else {
                own.with_notes(|notes| turns(notes, Node::silence()))?
            });
        }
        for (_, other) in changed.strands.iter().enumerate().filter(|&(index, _)| !is_paired(index)) {
            strands.push(other.with_notes(|notes| turns(Node::silence(), notes))?);
        }
        Ok(self.with_strands(strands)?.timed_like(changed))
    }

    /// With plain values, written at `span`. The last one wins.
    pub fn stating(&self, stated: &[Stated], span: Span) -> Result<Pattern> {
        stated.iter().try_fold(self.clone(), |mut pattern, stated| {
            let (setting, value) = match (stated, stated.control()) {
                (Stated::Tempo(..) | Stated::Metre(..), _) => {
                    pattern.timing = pattern.timing.with([stated.clone()]);
                    return Ok(pattern);
                }
                (Stated::Sound(setting, value), _) => return pattern.with_sound(*setting, value),
                (Stated::Scale(scale), _) => (Setting::Scale, Node::word(Item::Scale(*scale), span)),
                (_, Some((control, value))) if !control.is_message() => {
                    (Setting::Control(control), Node::number(value.into(), span))
                }
                (&Stated::Number(setting, value), _) if setting.may_vary() => {
                    (setting, Node::number(value.into(), span))
                }
                _ => {
                    return pattern.map(|strand| {
                        Ok(Strand { settings: strand.settings.clone().with([stated.clone()]), ..strand.clone() })
                    });
                }
            };
            pattern.map(|strand| strand.set(setting, &value))
        })
    }

    /// Cfg-Eval: with the top-level settings, where it has none of its own.
    pub fn inheriting(&self, stated: Vec<Stated>) -> Result<Pattern> {
        let settings = Settings::default().with(stated);
        let instrument = settings.number(Setting::INSTRUMENT).map(|program| program as u8);
        let style = NoteStyle { scale: settings.scale(), instrument, ..NoteStyle::default() };
        let mut pattern = if style.scale.is_some() || instrument.is_some() {
            self.with_notes(|notes| Kind::Inheriting { style, notes })?
        } else {
            self.clone()
        };
        for strand in &mut pattern.strands {
            strand.instruments[0] = strand.instruments[0].or(instrument);
            if let Some(volume) = settings.number(Setting::VOLUME) {
                strand
                    .layers
                    .entry(Layer::Control(Control::VOLUME))
                    .or_insert_with(|| Node::number(volume.into(), self.span));
            }
        }
        let timing = settings.stated().iter().filter(|stated| matches!(stated, Stated::Tempo(..) | Stated::Metre(..)));
        pattern.timing = Settings::default().with(timing.chain(self.timing.stated()).cloned());
        Ok(pattern)
    }
}
