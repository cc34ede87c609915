//! Sections: parts, put together or in order.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Name, Note, Scale, Setting, Settings, Sound, Store, Time, check_weight};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::base::source::Span;

/// One `| ... |`: notes for one channel. Every pitch in it is known to have a key.
#[derive(Debug)]
pub struct Part {
    /// The declaration that made it, which names its track.
    pub name: Option<Name>,
    pub settings: Settings,
    pub notes: Arc<Store<Note>>,
    pub span: Span,
    pub length: Time,
    /// It has drums and no other pitch.
    pub drums: bool,
    pub has_labels: bool,
}

impl Part {
    pub fn new(name: Option<Name>, settings: Settings, notes: Arc<Store<Note>>, span: Span) -> Result<Part> {
        let scale = settings.scale.unwrap_or(Scale::DEFAULT);
        let (mut length, mut drum, mut pitched, mut has_labels) = (Time::ZERO, None, None, false);
        for note in notes.iter() {
            length += note.length;
            has_labels |= matches!(note.sound, Sound::Label(_));
            for &pitch in note.pitches() {
                scale.resolve(pitch).map_err(|error| error.at(note.span, "this note"))?;
                if pitch.is_drum() { &mut drum } else { &mut pitched }.get_or_insert(note.span);
            }
        }
        if let (Some(drum), Some(pitched), None) = (drum, pitched, settings.get(Setting::Channel)) {
            return Err(Diagnostic::error("this section mixes drums with pitches, and states no channel")
                .at(drum, "a drum")
                .also_at(pitched, "a pitch")
                .hint("give the drums a section of their own and join the two with `&`, or state `channel=`"));
        }
        let drums = drum.is_some() && pitched.is_none();
        Ok(Part { name, settings, notes, span, length: length.within_limit()?, drums, has_labels })
    }
}

impl PartialEq for Part {
    fn eq(&self, other: &Part) -> bool {
        self.settings == other.settings && self.notes == other.notes
    }
}

#[derive(Debug, PartialEq)]
pub enum Shape {
    Part(Part),
    Together(Arc<Store<Section>>),
    InOrder(Arc<Store<Section>>),
}

#[derive(Debug, Clone, PartialEq)]
pub struct Section(Arc<Node>);

#[derive(Debug, PartialEq)]
struct Node {
    shape: Shape,
    length: Time,
    weight: usize,
    depth: usize,
}

impl Section {
    pub fn of(part: Part) -> Section {
        let (length, weight) = (part.length, part.notes.weight().max(1));
        Section(Arc::new(Node { shape: Shape::Part(part), length, weight, depth: 0 }))
    }

    pub fn together(members: &[Section]) -> Result<Section> {
        Self::group(members, true)
    }

    pub fn in_order(members: &[Section]) -> Result<Section> {
        Self::group(members, false)
    }

    /// A member of the group's own kind is spliced in, so `(a & b) & c` is `a & (b & c)` and chains stay shallow.
    fn group(members: &[Section], together: bool) -> Result<Section> {
        // An empty group adds nothing, whatever its kind.
        let filled = || members.iter().filter(|member| member.members() > 0);
        let weight = check_weight(filled().map(Section::weight).sum())?;
        let mut flat = Vec::with_capacity(members.len());
        for member in filled() {
            match (member.shape(), together) {
                (Shape::Together(inner), true) | (Shape::InOrder(inner), false) => flat.extend_from_slice(inner),
                _ => flat.push(member.clone()),
            }
        }
        if let [only] = &flat[..] {
            return Ok(only.clone());
        }
        let lengths = flat.iter().map(Section::length);
        let length = if together { lengths.max().unwrap_or_default() } else { lengths.fold(Time::ZERO, |a, b| a + b) };
        let depth = 1 + flat.iter().map(|member| member.0.depth).max().unwrap_or(0);
        if depth > limits::NESTING {
            return Err(Diagnostic::too_deep());
        }
        let members = Store::new(flat, weight)?;
        let shape = if together || members.is_empty() { Shape::Together(members) } else { Shape::InOrder(members) };
        Ok(Section(Arc::new(Node { shape, length: length.within_limit()?, weight: weight.max(1), depth })))
    }

    pub fn shape(&self) -> &Shape {
        &self.0.shape
    }

    pub fn length(&self) -> Time {
        self.0.length
    }

    pub fn weight(&self) -> usize {
        self.0.weight
    }

    /// How many sections stand directly in this one; 1 for a part.
    pub fn members(&self) -> usize {
        match self.shape() {
            Shape::Part(_) => 1,
            Shape::Together(members) | Shape::InOrder(members) => members.len(),
        }
    }

    /// The same form with every note changed. With a `name`, the parts are renamed.
    pub fn map_notes(&self, name: Option<&Name>, change: &dyn Fn(&Note) -> Result<Note>) -> Result<Section> {
        self.map_shared(name, change, &mut FxHashMap::default())
    }

    /// `done` keeps a part that is repeated a million times from being copied a million times.
    fn map_shared(
        &self,
        name: Option<&Name>,
        change: &dyn Fn(&Note) -> Result<Note>,
        done: &mut FxHashMap<*const Node, Section>,
    ) -> Result<Section> {
        if let Some(known) = done.get(&Arc::as_ptr(&self.0)) {
            return Ok(known.clone());
        }
        let changed = match self.shape() {
            Shape::Part(part) => {
                let notes = Store::new(part.notes.iter().map(change).collect::<Result<_>>()?, part.notes.weight())?;
                let name = name.or(part.name.as_ref()).cloned();
                Section::of(Part::new(name, part.settings.clone(), notes, part.span)?)
            }
            Shape::Together(members) | Shape::InOrder(members) => {
                let members = members.iter().map(|member| member.map_shared(name, change, done));
                Self::group(&members.collect::<Result<Vec<_>>>()?, matches!(self.shape(), Shape::Together(_)))?
            }
        };
        done.insert(Arc::as_ptr(&self.0), changed.clone());
        Ok(changed)
    }
}
