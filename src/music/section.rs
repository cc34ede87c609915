//! Sections: parts, put together or in order.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::ramp::usual_velocities;
use super::{Change, Clip, Name, Note, Scale, Setting, Settings, Sound, Stated, Store, Time, check_weight};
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
        let scale = settings.scale().unwrap_or(Scale::DEFAULT);
        let mut length = Time::ZERO;
        let mut drum = None;
        let mut pitched = None;
        let mut has_labels = false;
        for note in notes.iter() {
            length += note.length;
            has_labels |= matches!(note.sound, Sound::Label(_));
            for &pitch in note.pitches() {
                scale.resolve(pitch).map_err(|error| error.at(note.span, "this note"))?;
                if pitch.is_drum() { &mut drum } else { &mut pitched }.get_or_insert(note.span);
            }
        }
        if let (Some(drum), Some(pitched), None) = (drum, pitched, settings.number(Setting::Channel)) {
            return Err(Diagnostic::error("this section mixes drums with pitches, and states no channel")
                .at(drum, "a drum")
                .also_at(pitched, "a pitch")
                .hint("give the drums a section of their own and join the two with `&`, or state `channel=`"));
        }
        if settings.pickup().is_some_and(|pickup| pickup > length) {
            return Err(Diagnostic::error("this section is shorter than its `pickup`")
                .hint("a pickup is a fraction of a whole note: `pickup=1/4` is one beat"));
        }
        let drums = drum.is_some() && pitched.is_none();
        Ok(Part { name, settings, notes, span, length: length.within_limit()?, drums, has_labels })
    }

    /// Only to be read as a pattern, which may yet get another scale, and gives its drums a channel of their own.
    pub fn unchecked(notes: Arc<Store<Note>>, span: Span) -> Result<Part> {
        let length = notes.iter().fold(Time::ZERO, |sum, note| sum + note.length).within_limit()?;
        let has_labels = notes.iter().any(|note| matches!(note.sound, Sound::Label(_)));
        Ok(Part { name: None, settings: Settings::default(), notes, span, length, drums: false, has_labels })
    }

    fn changed(&self, name: Option<&Name>, change: Change) -> Result<Part> {
        let notes = match change {
            Change::Stating(_) => Arc::clone(&self.notes),
            Change::Gained(percent) => {
                let notes = self.notes.iter().zip(usual_velocities(&self.notes, &self.settings));
                Store::new(notes.map(|(note, usual)| note.gained(usual, percent)).collect(), self.notes.weight())?
            }
            _ => {
                let notes = self.notes.iter().map(|note| change.note(note).map_err(|error| error.or_at(note.span)));
                Store::new(notes.collect::<Result<_>>()?, self.notes.weight())?
            }
        };
        // The pickup is so much of the notes, and shrinks or grows with them.
        let length = notes.iter().fold(Time::ZERO, |sum, note| sum + note.length);
        let pickup = self.settings.pickup().map(|pickup| Stated::Pickup(change.time(pickup).min(length)));
        let settings = self.settings.clone().with(pickup.into_iter().chain(change.stated().iter().cloned()));
        let changed = Part::new(name.or(self.name.as_ref()).cloned(), settings, notes, self.span)?;
        // Drums that are turned down to rests stay on their channel.
        Ok(Part { drums: changed.drums || self.drums, ..changed })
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
    Clip(Clip),
    Group(Group),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Joining {
    Together,
    InOrder,
}

/// No member is a group of the same joining, so `(a & b) & c` is `a & (b & c)`.
#[derive(Debug)]
pub struct Group {
    pub joining: Joining,
    /// A large group of the same joining stands here whole, for its members, so that `a = a ++ b` copies little.
    /// `None` only while it is dropped.
    pieces: Option<Arc<Store<Section>>>,
}

/// A group with more pieces than this is shared, not copied.
const COPIED: usize = 16;

impl Group {
    fn pieces(&self) -> &[Section] {
        self.pieces.as_ref().map_or(&[], |pieces| pieces)
    }

    pub fn is_empty(&self) -> bool {
        self.pieces().is_empty()
    }

    pub fn members(&self) -> impl Iterator<Item = &Section> {
        let mut current = self.pieces().iter();
        let mut outer = Vec::new();
        std::iter::from_fn(move || {
            loop {
                match current.next() {
                    Some(piece) => match piece.group_of(self.joining) {
                        Some(inner) => outer.push(std::mem::replace(&mut current, inner.pieces().iter())),
                        None => return Some(piece),
                    },
                    None => current = outer.pop()?,
                }
            }
        })
    }
}

impl PartialEq for Group {
    fn eq(&self, other: &Group) -> bool {
        self.joining == other.joining && self.members().eq(other.members())
    }
}

/// Shared groups can lie inside one another to any depth.
impl Drop for Group {
    fn drop(&mut self) {
        limits::with_stack(|| self.pieces = None);
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Section(Arc<SectionData>);

#[derive(Debug, PartialEq)]
struct SectionData {
    length: Time,
    weight: usize,
    depth: usize,
    /// That of the first part at its start that states one.
    pickup: Option<Time>,
    has_clips: bool,
    shape: Shape,
}

impl Section {
    pub fn of(part: Part) -> Section {
        let length = part.length;
        let weight = part.notes.weight().max(1);
        let pickup = part.settings.pickup();
        Section(Arc::new(SectionData { shape: Shape::Part(part), length, weight, depth: 0, pickup, has_clips: false }))
    }

    pub fn of_clip(clip: Clip) -> Section {
        let length = clip.length;
        let weight = (clip.hits.len() + clip.moves.len()).max(1);
        let pickup = clip.settings.pickup();
        Section(Arc::new(SectionData { shape: Shape::Clip(clip), length, weight, depth: 0, pickup, has_clips: true }))
    }

    pub fn group(members: &[Section], joining: Joining) -> Result<Section> {
        // An empty group adds nothing, whatever its kind.
        let filled = || members.iter().filter(|member| member.pieces() > 0);
        let weight = check_weight(filled().map(Section::weight).sum())?;
        let mut pieces = Vec::with_capacity(members.len());
        for member in filled() {
            match member.group_of(joining).map(Group::pieces) {
                Some(inner) if inner.len() <= COPIED => pieces.extend_from_slice(inner),
                _ => pieces.push(member.clone()),
            }
        }
        if let [only] = &pieces[..] {
            return Ok(only.clone());
        }
        let lengths = pieces.iter().map(Section::length);
        let (length, pickup) = match joining {
            Joining::Together => (lengths.max().unwrap_or_default(), pieces.iter().find_map(|piece| piece.0.pickup)),
            Joining::InOrder => (
                lengths.fold(Time::ZERO, |a, b| a + b),
                pieces.iter().find(|piece| piece.length() > Time::ZERO).and_then(|first| first.0.pickup),
            ),
        };
        let depth_in_group = |piece: &Section| piece.0.depth + usize::from(piece.group_of(joining).is_none());
        let depth = pieces.iter().map(depth_in_group).max().unwrap_or(1);
        if depth > limits::NESTING {
            return Err(Diagnostic::too_deep());
        }
        let joining = if pieces.is_empty() { Joining::Together } else { joining };
        let has_clips = pieces.iter().any(Section::has_clips);
        let shape = Shape::Group(Group { joining, pieces: Some(Store::new(pieces, weight)?) });
        Ok(Section(Arc::new(SectionData {
            shape,
            length: length.within_limit()?,
            weight: weight.max(1),
            depth,
            pickup,
            has_clips,
        })))
    }

    pub fn shape(&self) -> &Shape {
        &self.0.shape
    }

    pub fn group_of(&self, joining: Joining) -> Option<&Group> {
        match self.shape() {
            Shape::Group(group) if group.joining == joining => Some(group),
            _ => None,
        }
    }

    pub fn length(&self) -> Time {
        self.0.length
    }

    /// How much of it comes before its first bar line.
    pub fn pickup(&self) -> Time {
        self.0.pickup.unwrap_or_default()
    }

    /// Whether some of it was made from a pattern.
    pub fn has_clips(&self) -> bool {
        self.0.has_clips
    }

    pub fn weight(&self) -> usize {
        self.0.weight
    }

    /// How many sections were copied to make this one; 1 for a part.
    pub fn pieces(&self) -> usize {
        if let Shape::Group(group) = self.shape() { group.pieces().len() } else { 1 }
    }

    /// The same form with every part changed, and given `name`.
    pub fn changed(&self, name: Option<&Name>, change: Change) -> Result<Section> {
        self.map_shared(name, change, &mut FxHashMap::default())
    }

    /// `done` keeps a part that is repeated a million times from being copied a million times.
    fn map_shared(
        &self,
        name: Option<&Name>,
        change: Change,
        done: &mut FxHashMap<*const SectionData, Section>,
    ) -> Result<Section> {
        if let Some(known) = done.get(&Arc::as_ptr(&self.0)) {
            return Ok(known.clone());
        }
        let changed = match self.shape() {
            Shape::Part(part) => Section::of(part.changed(name, change)?),
            Shape::Clip(clip) => Section::of_clip(clip.changed(name, change)?),
            Shape::Group(group) => {
                let members = group.members().map(|member| member.map_shared(name, change, done));
                Self::group(&members.collect::<Result<Vec<_>>>()?, group.joining)?
            }
        };
        done.insert(Arc::as_ptr(&self.0), changed.clone());
        Ok(changed)
    }
}
