//! Values.

use std::sync::Arc;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::language::types::{Base, Type};
use crate::music::pattern::Pattern;
use crate::music::{Joining, Mode, Note, Pitch, Ratio, Scale, Section, Shape, Store, check_weight};

/// A Spread is a list here: the checker has already marked where items are spliced.
#[derive(Debug, Clone, PartialEq)]
pub enum Value {
    Int(i64),
    Ratio(Ratio),
    Bool(bool),
    Pitch(Pitch),
    Note(Note),
    Mode(Mode),
    Scale(Scale),
    Section(Section),
    Pattern(Arc<Pattern>),
    List(Arc<Store<Value>>),
}

/// The checker rules this out. It is an error and not a panic so that even a bug of ours leaves the music playing.
#[cold]
pub fn type_fault<T>() -> Result<T> {
    Err(Diagnostic::error("type fault: a value does not have its checked type").hint("this is a bug in Octave"))
}

impl From<Pattern> for Value {
    fn from(pattern: Pattern) -> Value {
        Value::Pattern(Arc::new(pattern))
    }
}

impl Value {
    pub fn list(items: Vec<Value>) -> Result<Value> {
        let weight = items.iter().map(Value::weight).sum();
        Ok(Value::List(Store::new(items, weight)?))
    }

    /// The notes and list items in this, at every depth.
    #[inline]
    pub fn weight(&self) -> usize {
        match self {
            Value::Note(note) => note.weight(),
            Value::Section(section) => section.weight(),
            Value::List(items) => items.weight().max(1),
            _ => 1,
        }
    }

    #[inline]
    pub fn int(&self) -> Result<i64> {
        if let Value::Int(number) = self { Ok(*number) } else { type_fault() }
    }

    pub fn ratio(&self) -> Result<Ratio> {
        if let Value::Ratio(ratio) = self { Ok(*ratio) } else { self.int().map(Ratio::whole) }
    }

    pub fn bool(&self) -> Result<bool> {
        if let Value::Bool(truth) = self { Ok(*truth) } else { type_fault() }
    }

    pub fn pitch(&self) -> Result<Pitch> {
        if let Value::Pitch(pitch) = self { Ok(*pitch) } else { type_fault() }
    }

    pub fn note(&self) -> Result<&Note> {
        if let Value::Note(note) = self { Ok(note) } else { type_fault() }
    }

    pub fn items(&self) -> Result<&[Value]> {
        if let Value::List(items) = self { Ok(items) } else { type_fault() }
    }

    pub fn pattern(&self) -> Result<&Pattern> {
        if let Value::Pattern(pattern) = self { Ok(pattern) } else { type_fault() }
    }

    /// Whether any of it is a pattern or was made from one, so that only its own text can give it again.
    pub fn has_patterns(&self) -> bool {
        match self {
            Value::Pattern(_) => true,
            Value::Section(section) => section.has_clips(),
            Value::List(items) => {
                let may_have = |item: &&Value| matches!(item, Value::Pattern(_) | Value::Section(_) | Value::List(_));
                items.iter().take_while(may_have).any(Value::has_patterns)
            }
            _ => false,
        }
    }

    /// The letters that the tonics of its scales are spelt from.
    pub fn spelling(&self) -> Vec<i16> {
        fn of_section(section: &Section) -> Vec<i16> {
            match section.shape() {
                Shape::Part(part) => part.settings.scale().iter().map(|scale| scale.letter).collect(),
                Shape::Clip(clip) => clip.hits.iter().filter_map(|hit| Some(hit.scale?.letter)).collect(),
                Shape::Group(group) => group.members().flat_map(of_section).collect(),
            }
        }
        match self {
            Value::Scale(scale) => vec![scale.letter],
            Value::Section(section) => of_section(section),
            Value::Pattern(pattern) => pattern.spelling(),
            Value::List(items) => items.iter().flat_map(Value::spelling).collect(),
            _ => Vec::new(),
        }
    }

    /// A section, or the chorus of a list's items.
    pub fn section(&self) -> Result<Section> {
        match self {
            Value::Section(section) => Ok(section.clone()),
            _ => Section::group(
                &self.items()?.iter().map(Value::section).collect::<Result<Vec<_>>>()?,
                Joining::Together,
            ),
        }
    }

    /// The pitches of a chord, with nested lists flattened.
    pub fn chord(&self) -> Result<Vec<Pitch>> {
        fn gather(value: &Value, pitches: &mut Vec<Pitch>) -> Result<()> {
            match value {
                Value::List(items) => items.iter().try_for_each(|item| gather(item, pitches)),
                pitch => pitch.pitch().map(|pitch| pitches.push(pitch)),
            }
        }
        let mut pitches = Vec::new();
        gather(self, &mut pitches)?;
        Ok(pitches)
    }

    pub fn map_items(&self, change: impl FnMut(&Value) -> Result<Value>) -> Result<Value> {
        Value::list(self.items()?.iter().map(change).collect::<Result<_>>()?)
    }

    /// This value standing in for one of type `wanted`, where no pattern is concerned.
    pub fn convert(&self, wanted: Type) -> Result<Value> {
        match (self, wanted.depth, wanted.item()) {
            (Value::Int(degree), 0, _) if wanted.base == Base::Pitch => Pitch::degree(*degree).map(Value::Pitch),
            (Value::Int(_), 0, _) if wanted.base == Base::Ratio => self.ratio().map(Value::Ratio),
            (Value::List(_), 0, _) => self.section().map(Value::Section),
            (Value::List(_), 1, _) if !matches!(wanted.base, Base::Ratio | Base::Pitch | Base::Section) => {
                Ok(self.clone())
            }
            (Value::List(_), _, Some(item)) => self.map_items(|value| value.convert(item)),
            (_, 1.., Some(item)) => Value::list(vec![self.convert(item)?]),
            _ => Ok(self.clone()),
        }
    }
}

/// Gathers the items of a list or the notes of a section, refusing as soon as they are too many.
pub struct Gather<T> {
    items: Vec<T>,
    weight: usize,
}

/// What can be gathered: values for a list, or bare notes for a section.
pub trait Gathered: Sized {
    fn from_value(value: Value) -> Result<Self>;
    fn from_note(note: Note) -> Self;
}

impl Gathered for Value {
    fn from_value(value: Value) -> Result<Value> {
        Ok(value)
    }

    fn from_note(note: Note) -> Value {
        Value::Note(note)
    }
}

impl Gathered for Note {
    fn from_value(value: Value) -> Result<Note> {
        if let Value::Note(note) = value { Ok(note) } else { type_fault() }
    }

    fn from_note(note: Note) -> Note {
        note
    }
}

impl<T: Gathered> Gather<T> {
    pub fn new() -> Self {
        Gather { items: Vec::new(), weight: 0 }
    }

    #[inline]
    pub fn push(&mut self, value: Value) -> Result<()> {
        self.weight = check_weight(self.weight + value.weight())?;
        self.items.push(T::from_value(value)?);
        Ok(())
    }

    pub fn splice(&mut self, values: &[Value]) -> Result<()> {
        self.items.reserve(values.len());
        values.iter().try_for_each(|value| self.push(value.clone()))
    }

    pub fn splice_notes(&mut self, notes: &Store<Note>) -> Result<()> {
        self.weight = check_weight(self.weight + notes.weight())?;
        self.items.extend(notes.iter().cloned().map(T::from_note));
        Ok(())
    }

    pub fn finish(mut self) -> Result<Arc<Store<T>>> {
        self.items.shrink_to_fit();
        Store::new(self.items, self.weight)
    }
}
