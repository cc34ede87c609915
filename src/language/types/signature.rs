//! The types of built-in functions.

use std::fmt;

use super::{Base, Element, Type};

#[derive(Debug)]
pub struct Signature {
    pub name: &'static str,
    pub parameters: &'static [(&'static str, Parameter)],
    pub returns: Returns,
}

#[derive(Debug, Clone, Copy)]
pub enum Parameter {
    Exactly(Type),
    /// Any list or Spread.
    List,
    /// A pitch, or lists of them to any depth.
    Chord,
    /// A list or Spread of chords.
    Chords,
    /// A Note, a list of Notes or a Section.
    Music,
    /// Whatever a qualifier applies to, but for a pattern.
    Movable,
    /// A pattern of anything, or what stands in for one.
    Pattern,
    /// The same, of notes.
    Tune,
    /// A pattern in quotes whose words are chord symbols.
    Symbols,
    /// A pattern in quotes whose words are waveforms and samples.
    Sounds,
    /// A pattern in quotes whose steps are whole patterns.
    Form,
    /// A number, or a pattern of them.
    Varying(Element),
    /// Whatever may follow `|>`.
    Step,
    /// One of those or more.
    Steps,
}

#[derive(Debug, Clone, Copy)]
pub enum Returns {
    Exactly(Type),
    /// The type of the first argument.
    Same,
    /// An item of the first argument.
    Item,
}

impl Signature {
    pub fn takes(&self, count: usize) -> bool {
        count == self.parameters.len()
            || count > self.parameters.len() && matches!(self.parameters, [.., (_, Parameter::Steps)])
    }

    pub fn gives_pattern(&self) -> bool {
        matches!(
            self.parameters[0].1,
            Parameter::Pattern
                | Parameter::Tune
                | Parameter::Symbols
                | Parameter::Sounds
                | Parameter::Form
                | Parameter::Varying(_)
        )
    }
}

impl Parameter {
    /// The type in which an argument of type `found` is passed, if it fits.
    pub fn accept(self, found: Type) -> Option<Type> {
        let pitches = Type { base: if found.base == Base::Int { Base::Pitch } else { found.base }, ..found };
        let is_music = matches!(found.base, Base::Note | Base::Section | Base::Never);
        match self {
            Parameter::Exactly(wanted) => found.fits(wanted).then_some(wanted),
            Parameter::List => found.item().map(|_| found),
            Parameter::Chord => found.is_pitched().then_some(pitches),
            Parameter::Chords => found.item().filter(|item| item.is_pitched()).map(|_| pitches),
            Parameter::Music => is_music.then_some(found),
            Parameter::Movable => (is_music || found.is_pitched()).then_some(pitches),
            Parameter::Pattern | Parameter::Form => found.element().map(Type::pattern),
            Parameter::Tune | Parameter::Symbols => {
                found.element().filter(|element| element.fits(Element::Pitch)).map(Type::pattern)
            }
            Parameter::Sounds => (found == Type::NEVER || found.is_pattern() && found.element() != Some(Element::Int))
                .then(|| Parameter::Tune.accept(found))?,
            Parameter::Varying(wanted) => found.element().filter(|element| element.fits(wanted)).map(Type::pattern),
            Parameter::Step | Parameter::Steps => None,
        }
    }

    pub fn described(self) -> String {
        match self {
            Parameter::Exactly(wanted) => return wanted.described(),
            Parameter::Varying(wanted) => {
                return format!("{} or a pattern of them", Type::of(wanted.base(), 0).described());
            }
            Parameter::Pattern => "a Pattern",
            Parameter::Tune => "a Pattern of pitches",
            Parameter::Symbols => "chord symbols in quotes",
            Parameter::Sounds => "waveforms or samples in quotes",
            Parameter::Form => "steps in quotes",
            Parameter::Step | Parameter::Steps => "a step",
            Parameter::List => "a List",
            Parameter::Chord => "a Pitch or a chord",
            Parameter::Chords => "a List of pitches or chords",
            Parameter::Music => "a Note, a List of Notes or a Section",
            Parameter::Movable => "a Pitch, a chord, a Note, a List of Notes or a Section",
        }
        .to_owned()
    }
}

impl fmt::Display for Parameter {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Parameter::Exactly(wanted) => wanted.fmt(out),
            Parameter::List => out.write_str("List[T]"),
            Parameter::Chord => out.write_str("Chord"),
            Parameter::Chords => out.write_str("List[Chord]"),
            Parameter::Music => out.write_str("Music"),
            Parameter::Pattern => out.write_str("Pattern[T]"),
            Parameter::Tune => out.write_str("Pattern[Pitch]"),
            Parameter::Symbols => out.write_str("\"symbols\""),
            Parameter::Sounds => out.write_str("\"names\""),
            Parameter::Varying(wanted) => Type::of(wanted.base(), 0).fmt(out),
            Parameter::Step => out.write_str("STEP"),
            Parameter::Steps => out.write_str("STEP..."),
            Parameter::Form => out.write_str("\"steps\""),
            Parameter::Movable => out.write_str("Chord or Music"),
        }
    }
}

impl fmt::Display for Signature {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let parameters: Vec<_> = self.parameters.iter().map(|(name, kind)| format!("{name}: {kind}")).collect();
        write!(out, "{}({}) : ", self.name, parameters.join(", "))?;
        match (self.returns, self.parameters.first()) {
            (Returns::Exactly(result), _) => result.fmt(out),
            (Returns::Same, Some((_, Parameter::Form | Parameter::Varying(_)))) => Parameter::Pattern.fmt(out),
            (Returns::Same, Some((_, first))) => first.fmt(out),
            _ => out.write_str("T"),
        }
    }
}
