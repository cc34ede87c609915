//! Values written as Octave source that gives them back.

use std::fmt::{self, Write};

use super::Value;
use crate::base::source::shorten;
use crate::language::types::{Base, Type};
use crate::music::{
    Anchor, LETTERS, MODES, Mode, Note, Part, Pitch, Scale, Section, Setting, Settings, Shape, Sound, Time,
    general_midi,
};

/// Stops at a length, so that showing a huge value costs nothing.
pub struct Printer {
    text: String,
    most: usize,
    detail: Detail,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Detail {
    /// Spelt so that the type shows, at some cost in plainness.
    Exact,
    Plain,
    /// Without the sections' settings, which would leave no room for their notes.
    Brief,
}

impl Write for Printer {
    fn write_str(&mut self, piece: &str) -> fmt::Result {
        self.text.push_str(piece);
        if self.text.len() > self.most { Err(fmt::Error) } else { Ok(()) }
    }
}

/// The shortest qualifier for a shift, with its quote.
fn qualifier(semitones: i64) -> String {
    let (octaves, rest) = ((semitones + 6).div_euclid(12), (semitones + 6).rem_euclid(12) - 6);
    let signs =
        |count: i64, up: &str, down: &str| if count > 0 { up } else { down }.repeat(count.unsigned_abs() as usize);
    match semitones {
        0 => String::new(),
        _ if rest.abs() <= 2 && octaves.abs() <= 8 => format!("{}{}'", signs(octaves, "o", "s"), signs(rest, "#", "b")),
        1.. => format!("{semitones}'"),
        _ => format!("({semitones})'"),
    }
}

/// Dots where they fit, or else a fraction.
pub fn note_length(length: Time) -> String {
    match length.ratio(Time::WHOLE_NOTE) {
        (1, parts @ (2 | 4 | 8 | 16 | 32 | 64)) => ".".repeat(parts.ilog2() as usize),
        (numerator, denominator) => format!("!{numerator}/{denominator}"),
    }
}

fn shows_its_base(value: &Value) -> bool {
    if let Value::List(items) = value { items.iter().any(shows_its_base) } else { true }
}

impl Printer {
    /// Source that gives the value with exactly its type. `None` if that would be longer than `most` bytes.
    pub fn source(value: &Value, ty: Type, most: usize) -> Option<String> {
        let mut printer = Printer { text: String::new(), most, detail: Detail::Exact };
        if shows_its_base(value) || ty.base == Base::Never {
            return printer.top(value, ty).ok().map(|()| printer.text);
        }
        // Nothing in `[]` tells what it is a list of, so a branch that is never taken does.
        let sample = match ty.base {
            Base::Bool => "true",
            Base::Pitch => "0'1",
            Base::Note => "void",
            Base::Mode => "MAJ",
            Base::Scale => "/C 5 MAJ/",
            Base::Section => "|::|",
            Base::Int | Base::Never => "0",
        };
        let (open, close) = ("[".repeat(ty.depth.into()), "]".repeat(ty.depth.into()));
        write!(printer, "if false then {}{open}{sample}{close} else ", if ty.spread { "$" } else { "" }).ok()?;
        printer.top(value, ty).ok().map(|()| printer.text)
    }

    pub fn shortened(value: &Value, ty: Type, width: usize) -> String {
        let attempt = |detail| {
            let mut printer = Printer { text: String::new(), most: width, detail };
            // Running out of room is the one error, and what was written until then is what is wanted.
            (printer.top(value, ty).is_ok(), printer.text)
        };
        let (fits, text) = attempt(Detail::Plain);
        shorten(&if fits { text } else { attempt(Detail::Brief).1 }, width)
    }

    fn top(&mut self, value: &Value, ty: Type) -> fmt::Result {
        self.write_str(if ty.spread { "$" } else { "" })?;
        match value {
            &Value::Int(number) if number != i64::MIN => write!(self, "{number}"),
            _ => self.value(value),
        }
    }

    fn value(&mut self, value: &Value) -> fmt::Result {
        match value {
            Value::Int(number) => self.int(*number),
            Value::Bool(truth) => write!(self, "{truth}"),
            Value::Pitch(pitch)
                if self.detail == Detail::Exact && (pitch.anchor, pitch.shift) == (Anchor::Degree, 0) =>
            {
                self.write_str("0'")?;
                self.pitch(*pitch)
            }
            Value::Pitch(pitch) => self.pitch(*pitch),
            Value::Note(note) => self.note(note),
            Value::Mode(mode) => self.mode(mode),
            Value::Scale(scale) => self.scale(scale),
            Value::Section(section) => self.section(section),
            Value::List(items) => self.list(items, Self::value),
        }
    }

    fn separated<T>(
        &mut self,
        items: &[T],
        separator: &str,
        each: impl Fn(&mut Self, &T) -> fmt::Result,
    ) -> fmt::Result {
        items.iter().enumerate().try_for_each(|(index, item)| {
            self.write_str(if index > 0 { separator } else { "" })?;
            each(self, item)
        })
    }

    fn list<T>(&mut self, items: &[T], each: impl Fn(&mut Self, &T) -> fmt::Result) -> fmt::Result {
        self.write_str("[")?;
        self.separated(items, " ", each)?;
        self.write_str("]")
    }

    fn int(&mut self, number: i64) -> fmt::Result {
        match number {
            i64::MIN => write!(self, "({} - 1)", number + 1),
            _ if number < 0 => write!(self, "({number})"),
            _ => write!(self, "{number}"),
        }
    }

    fn letter(&mut self, semitone: i16) -> fmt::Result {
        self.write_str(LETTERS.iter().find(|letter| letter.1 == semitone).map_or("C", |letter| letter.0))
    }

    fn pitch(&mut self, pitch: Pitch) -> fmt::Result {
        self.write_str(&qualifier(pitch.shift.into()))?;
        match pitch.anchor {
            Anchor::Degree => self.int(i64::from(pitch.steps) + 1),
            _ if pitch.steps != 0 => {
                self.write_str("up(")?;
                self.pitch(Pitch { steps: 0, shift: 0, ..pitch })?;
                write!(self, ", {})", pitch.steps)
            }
            Anchor::Letter => self.letter(pitch.base),
            Anchor::Key => write!(self, "key({})", pitch.base),
            Anchor::Drum => self.write_str(general_midi::drum_name(pitch.base as u8).ok_or(fmt::Error)?),
        }
    }

    fn note(&mut self, note: &Note) -> fmt::Result {
        if let Sound::Label(label) = &note.sound {
            self.write_str("@[")?;
            self.separated(&label.values, " ", |printer, (setting, value)| write!(printer, "{setting}={value}"))?;
            label.curve.iter().try_for_each(|curve| write!(self, " {}", curve.name()))?;
            return self.write_str("]");
        } else if note.length == Time::ZERO {
            return self.write_str("void");
        }
        self.write_str(if note.velocity().is_some() { "vel(" } else { "" })?;
        match note.pitches() {
            [pitch] => self.pitch(*pitch)?,
            chord => self.list(chord, |printer, pitch| printer.pitch(*pitch))?,
        }
        self.write_str(&note_length(note.length))?;
        note.velocity().iter().try_for_each(|velocity| write!(self, ", {})", velocity.get()))
    }

    fn mode(&mut self, mode: &Mode) -> fmt::Result {
        match MODES.iter().find(|named| named.1 == *mode) {
            Some((name, _)) => self.write_str(name),
            None => self.list(mode.semitones(), |printer, semitone| write!(printer, "{semitone}")),
        }
    }

    fn scale(&mut self, scale: &Scale) -> fmt::Result {
        // The black keys by their commonest names: C#, Eb, F#, Ab, Bb.
        let semitone = scale.tonic.rem_euclid(12);
        let letter = semitone + [0, -1, 0, 1, 0, 0, -1, 0, 1, 0, 1, 0][semitone as usize];
        write!(self, "/{}", qualifier(i64::from(scale.tonic) - i64::from(letter)))?;
        self.letter(letter)?;
        self.write_str(" ")?;
        self.int(scale.octave.into())?;
        self.write_str(" ")?;
        self.mode(&scale.mode)?;
        self.write_str("/")
    }

    fn section(&mut self, section: &Section) -> fmt::Result {
        let member = |printer: &mut Self, member: &Section| {
            let grouped = matches!(member.shape(), Shape::InOrder(_));
            printer.write_str(if grouped { "(" } else { "" })?;
            printer.section(member)?;
            printer.write_str(if grouped { ")" } else { "" })
        };
        match section.shape() {
            Shape::Part(part) => self.part(part),
            Shape::Together(members) if members.is_empty() => self.write_str("([] & [])"),
            Shape::Together(members) => self.separated(members, " & ", member),
            Shape::InOrder(members) => self.separated(members, " ++ ", member),
        }
    }

    fn part(&mut self, part: &Part) -> fmt::Result {
        self.write_str("|:")?;
        if self.detail == Detail::Brief && part.settings != Settings::default() {
            self.write_str("…")?;
        } else {
            self.settings(part)?;
        }
        self.write_str(": ")?;
        self.separated(&part.notes, " ", Self::note)?;
        self.write_str(" |")
    }

    fn settings(&mut self, part: &Part) -> fmt::Result {
        if let Some(scale) = &part.settings.scale {
            write!(self, "{}=", Setting::Scale)?;
            self.scale(scale)?;
            self.write_str(if part.settings.numbers().is_empty() { "" } else { ", " })?;
        }
        self.separated(part.settings.numbers(), ", ", |printer, (setting, value)| write!(printer, "{setting}={value}"))
    }
}
