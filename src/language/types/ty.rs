//! Types, and which of them stand in for which.

use std::fmt;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Base {
    Int,
    Ratio,
    Bool,
    Pitch,
    Note,
    Mode,
    Scale,
    Section,
    Pattern(Element),
    /// The item of `[]`, and the type of a name whose declaration failed. No value has it, so it fits anywhere.
    Never,
}

/// What a pattern is of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Element {
    Int,
    Ratio,
    Pitch,
    Scale,
    /// It has only rests.
    Never,
}

impl Element {
    pub fn join(self, other: Element) -> Option<Element> {
        match (self, other) {
            _ if self == other => Some(self),
            (Element::Never, known) | (known, Element::Never) => Some(known),
            (Element::Int, wider @ (Element::Ratio | Element::Pitch))
            | (wider @ (Element::Ratio | Element::Pitch), Element::Int) => Some(wider),
            _ => None,
        }
    }

    pub fn fits(self, wanted: Element) -> bool {
        self.join(wanted) == Some(wanted)
    }

    pub fn base(self) -> Base {
        match self {
            Element::Int => Base::Int,
            Element::Ratio => Base::Ratio,
            Element::Pitch => Base::Pitch,
            Element::Scale => Base::Scale,
            Element::Never => Base::Never,
        }
    }
}

/// A base inside `depth` lists, of which the outermost may be a Spread.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Type {
    pub base: Base,
    pub depth: u8,
    pub spread: bool,
}

impl Type {
    pub const INT: Type = Type::of(Base::Int, 0);
    pub const RATIO: Type = Type::of(Base::Ratio, 0);
    pub const INTS: Type = Type::of(Base::Int, 1);
    pub const BOOL: Type = Type::of(Base::Bool, 0);
    pub const PITCH: Type = Type::of(Base::Pitch, 0);
    pub const NOTE: Type = Type::of(Base::Note, 0);
    pub const MODE: Type = Type::of(Base::Mode, 0);
    pub const SCALE: Type = Type::of(Base::Scale, 0);
    pub const SECTION: Type = Type::of(Base::Section, 0);
    pub const NEVER: Type = Type::of(Base::Never, 0);
    pub const CHORD: Type = Type::of(Base::Pitch, 1);
    pub const NOTES: Type = Type::of(Base::Note, 1);

    pub const fn of(base: Base, depth: u8) -> Type {
        Type { base, depth, spread: false }
    }

    pub fn list_of(item: Type) -> Result<Type> {
        if usize::from(item.depth) >= limits::NESTING {
            return Err(Diagnostic::too_deep());
        }
        Ok(Type::of(item.base, item.depth + 1))
    }

    pub fn as_spread(self) -> Type {
        Type { spread: self.depth > 0, ..self }
    }

    pub fn as_list(self) -> Type {
        Type { spread: false, ..self }
    }

    /// The type of a list's or a Spread's items.
    pub fn item(self) -> Option<Type> {
        if self == Self::NEVER { Some(self) } else { Some(Type::of(self.base, self.depth.checked_sub(1)?)) }
    }

    pub fn is_pitched(self) -> bool {
        matches!(self.base, Base::Int | Base::Pitch | Base::Never)
    }

    /// A section or a pattern of notes, or a list that stands for the chorus of those. `[]` could be one, but is not played.
    pub fn is_playable(self) -> bool {
        !self.spread
            && (self.base == Base::Section
                || matches!(self.base, Base::Pattern(element) if element.fits(Element::Pitch)))
    }

    pub const fn pattern(element: Element) -> Type {
        Type::of(Base::Pattern(element), 0)
    }

    /// A pattern, or a list that stands for the chorus of some.
    pub fn is_pattern(self) -> bool {
        matches!(self.base, Base::Pattern(_)) && !self.spread
    }

    /// What it is a pattern of, or would be if it stood in for one.
    pub fn element(self) -> Option<Element> {
        Some(match (self.base, self.depth) {
            _ if self.spread && self.base != Base::Note => return None,
            (Base::Pattern(element), _) => element,
            (Base::Never, _) => Element::Never,
            (Base::Int, 0) => Element::Int,
            (Base::Ratio, 0) => Element::Ratio,
            (Base::Scale, 0) => Element::Scale,
            (Base::Int | Base::Pitch | Base::Section, _) | (Base::Note, 0 | 1) => Element::Pitch,
            _ => return None,
        })
    }

    /// The join of a pattern and something else.
    fn join_pattern(self, other: Type) -> Option<Type> {
        let element = self.element()?;
        let depth = self.depth.min(other.depth);
        match other.base {
            Base::Section => element.fits(Element::Pitch).then_some(Type::of(Base::Section, depth)),
            Base::Pattern(theirs) => Some(Type::of(Base::Pattern(element.join(theirs)?), depth)),
            _ => {
                let item = Type { depth: other.depth.checked_sub(self.depth)?, ..other };
                Some(Type::of(Base::Pattern(element.join(item.element()?)?), self.depth))
            }
        }
    }

    pub fn fits(self, wanted: Type) -> bool {
        self.join(wanted) == Some(wanted)
    }

    /// The nearest type that both can stand in for.
    pub fn join(self, other: Type) -> Option<Type> {
        if self == other || other == Self::NEVER {
            return Some(self);
        } else if self == Self::NEVER {
            return Some(other);
        } else if self.spread != other.spread {
            return None;
        } else if self.spread {
            return Some(Type::list_of(self.item()?.join(other.item()?)?).ok()?.as_spread());
        }
        let (shallow, deep) = if self.depth <= other.depth { (self, other) } else { (other, self) };
        match (shallow.base, deep.base) {
            (Base::Never, _) => Some(deep),
            (_, Base::Never) if shallow.depth == deep.depth => Some(shallow),
            _ if shallow.is_pitched() && deep.is_pitched() => Some(Type::of(Base::Pitch, deep.depth)),
            (Base::Pattern(_), _) => shallow.join_pattern(deep),
            (_, Base::Pattern(_)) => deep.join_pattern(shallow),
            (Base::Int, Base::Ratio) | (Base::Ratio, Base::Int) if shallow.depth == deep.depth => {
                Some(Type::of(Base::Ratio, deep.depth))
            }
            (Base::Section, Base::Section | Base::Never) => Some(shallow),
            _ => None,
        }
    }

    /// With its article: `an Int`, `a List[Note]`.
    pub fn described(self) -> String {
        format!("{} {self}", if self == Self::INT { "an" } else { "a" })
    }
}

impl fmt::Display for Type {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        for level in 0..self.depth {
            out.write_str(if level == 0 && self.spread { "Spread[" } else { "List[" })?;
        }
        match self.base {
            Base::Never => out.write_str("_")?,
            Base::Pattern(element) => write!(out, "Pattern[{}]", Type::of(element.base(), 0))?,
            base => write!(out, "{base:?}")?,
        }
        out.write_str(&"]".repeat(self.depth.into()))
    }
}
