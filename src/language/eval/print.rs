//! Values written as Octave source that gives them back.

use std::fmt::{self, Write};

use super::Value;
use crate::base::source::{quoted, shorten};
use crate::language::types::{Base, Type};
use crate::music::{
    Anchor, Applied, Clip, Control, ControlValue, Joining, LETTERS, MODES, Mode, Note, Part, Pitch, Ratio, Scale,
    Section, Setting, Settings, Shape, Sound, Stated, Time, general_midi, hexadecimal,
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
            Base::Ratio => "1/1",
            Base::Pitch => "0'1",
            Base::Note => "void",
            Base::Mode => "MAJ",
            Base::Scale => "/C 5 MAJ/",
            Base::Section => "|::|",
            Base::Pattern(_) => return None,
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
            Value::Ratio(ratio) if self.detail != Detail::Exact => write!(self, "{ratio}"),
            _ => self.value(value),
        }
    }

    fn value(&mut self, value: &Value) -> fmt::Result {
        match value {
            Value::Int(number) => self.int(*number),
            Value::Ratio(ratio) => self.ratio(*ratio),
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
            Value::Pattern(pattern) => self.as_written(&pattern.text),
            Value::List(items) => self.list(items, Self::value),
        }
    }

    fn separated<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        separator: &str,
        each: impl Fn(&mut Self, T) -> fmt::Result,
    ) -> fmt::Result {
        items.into_iter().enumerate().try_for_each(|(index, item)| {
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

    fn ratio(&mut self, ratio: Ratio) -> fmt::Result {
        let (open, close) = if ratio.numerator() < 0 { ("(", ")") } else { ("", "") };
        write!(self, "{open}{}{close}", ratio.as_fraction())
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
            // These never leave their pattern.
            Anchor::Voiced | Anchor::Root | Anchor::Bass(_) => Err(fmt::Error),
            Anchor::Letter => self.letter(pitch.base),
            Anchor::Key => write!(self, "key({})", pitch.base),
            Anchor::Drum => self.write_str(general_midi::drum_name(pitch.base as u8).ok_or(fmt::Error)?),
        }
    }

    fn note(&mut self, note: &Note) -> fmt::Result {
        if let Sound::Label(label) = &note.sound {
            self.write_str("@[")?;
            self.separated(&label.values, " ", Self::stated)?;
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
        write!(self, "/{}", qualifier(i64::from(scale.tonic) - i64::from(scale.letter)))?;
        self.letter(scale.letter)?;
        self.write_str(" ")?;
        self.int(scale.octave.into())?;
        self.write_str(" ")?;
        self.mode(&scale.mode)?;
        self.write_str("/")
    }

    fn section(&mut self, section: &Section) -> fmt::Result {
        let member = |printer: &mut Self, member: &Section| {
            let first = member.group_of(Joining::Together).and_then(|group| group.members().next()).unwrap_or(member);
            let has_steps = matches!(first.shape(), Shape::Clip(clip) if !clip.applied.is_empty());
            let grouped = has_steps || member.group_of(Joining::InOrder).is_some();
            printer.write_str(if grouped { "(" } else { "" })?;
            printer.section(member)?;
            printer.write_str(if grouped { ")" } else { "" })
        };
        match section.shape() {
            Shape::Part(part) => self.part(part),
            Shape::Clip(clip) => self.clip(clip),
            Shape::Group(group) if group.is_empty() => self.write_str("([] & [])"),
            Shape::Group(group) if group.joining == Joining::InOrder => self.separated(group.members(), " ++ ", member),
            Shape::Group(group) => {
                // The parts of one pattern are shown as that pattern, once.
                let is_new = |member: &&Section| !matches!(member.shape(), Shape::Clip(clip) if clip.is_further_part);
                let mut shown = group.members().filter(is_new);
                match (shown.next(), shown.next()) {
                    (Some(only), None) => self.section(only),
                    _ => self.separated(group.members().filter(is_new), " & ", member),
                }
            }
        }
    }

    fn clip(&mut self, clip: &Clip) -> fmt::Result {
        let (open, close) = if clip.text.contains(['|', '&']) { ("(", ")") } else { ("", "") };
        let (bars, parts) = clip.length.ratio(clip.bar);
        self.as_written(&format!("{open}{}{close} * {}", clip.text, Ratio::new(bars, parts).ok_or(fmt::Error)?))?;
        clip.applied.iter().try_for_each(|applied| {
            self.write_str(" |> ")?;
            match *applied {
                Applied::Moved { steps, semitones: 0 } => write!(self, "up({steps})"),
                Applied::Moved { semitones, .. } => write!(self, "transpose({semitones})"),
                Applied::Stretched { numerator: 1, denominator } => write!(self, "fast({denominator})"),
                Applied::Stretched { numerator, denominator } => {
                    write!(self, "slow({})", Ratio::new(numerator, denominator).ok_or(fmt::Error)?)
                }
                Applied::Struck(velocity) => write!(self, "vel({})", velocity.get()),
                Applied::Gained(percent) => write!(self, "gain({percent})"),
                Applied::Stated(ref stated) => self.stated(stated),
            }
        })
    }

    /// Such a text reads names that may have changed since.
    fn as_written(&mut self, text: &str) -> fmt::Result {
        if self.detail == Detail::Exact { Err(fmt::Error) } else { self.write_str(text) }
    }

    fn part(&mut self, part: &Part) -> fmt::Result {
        self.write_str("|:")?;
        if self.detail == Detail::Brief && part.settings != Settings::default() {
            self.write_str("…")?;
        } else {
            self.separated(part.settings.stated(), ", ", Self::stated)?;
        }
        self.write_str(": ")?;
        self.separated(part.notes.iter(), " ", Self::note)?;
        self.write_str(" |")
    }

    fn stated(&mut self, stated: &Stated) -> fmt::Result {
        match *stated {
            Stated::Metre(metre, _) if metre.beats().is_some() => return write!(self, "beats={}", metre.count()),
            Stated::Number(Setting::Control(control @ Control::Controller(number)), value)
                if !matches!(control, Control::VOLUME | Control::PAN) =>
            {
                return write!(self, "cc{number}={value}");
            }
            _ => write!(self, "{}=", stated.setting())?,
        }
        match stated {
            Stated::Scale(scale) => self.scale(scale),
            Stated::Tempo(tempo, _) => write!(self, "{tempo}"),
            Stated::Metre(metre, _) => write!(self, "{metre}"),
            Stated::Pickup(length) => {
                let (numerator, denominator) = length.ratio(Time::WHOLE_NOTE);
                write!(self, "{numerator}/{denominator}")
            }
            Stated::Number(_, number) => write!(self, "{number}"),
            Stated::Knob(_, knob) => write!(self, "{}", ControlValue::Knob(*knob)),

            Stated::Sound(_, value) => write!(self, "{value}"),
            Stated::Parameter(_, address, value) => write!(self, "[{address} {value}]"),
            Stated::Send(packet) => write!(self, "\"{}\"", hexadecimal(packet.bytes())),
            Stated::Text(_, text) => self.write_str(&quoted(&String::from_utf8_lossy(text))),
        }
    }
}
