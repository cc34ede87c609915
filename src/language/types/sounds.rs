//! The type rules for the names of waveforms and samples.

use super::code::{Code, Op};
use super::{Checked, Checker, Element, Parameter, Type};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{Span, shorten};
use crate::base::words::did_you_mean;
use crate::language::syntax::ast::{Expr, ExprKind, Figure, Leaf, LeafKind, Notation};
use crate::music::general_midi::DRUM_WORDS;
use crate::music::{Constant, HOW_TO_ADD_SAMPLES, Name, SoundName, Waveform};

pub(super) const SOUNDS: Type = Type::pattern(Element::Pitch);

impl Checker<'_> {
    /// What follows `sound=`. One name alone is a plain value, which a section can state.
    pub(super) fn sounds(&mut self, expr: &Expr) -> Result<Checked> {
        let lone = if let ExprKind::Pattern(notation) = &expr.kind { self.lone_sound(notation) } else { None };
        if let Some(name) = lone {
            return Ok(Checked { code: Code { op: Op::Sound(name?), span: expr.span }, ty: SOUNDS });
        }
        let written = self.sources.slice(expr.span);
        self.read_as(expr, Parameter::Sounds).map_err(|error| {
            let is_sound =
                Waveform::named(written).is_some() || self.context.samples().is_some_and(|own| own.knows(written));
            error.maybe_hint(is_sound.then(|| format!("a sound's name stands in quotes: `\"{written}\"`")))
        })
    }

    fn lone_sound(&self, notation: &Notation) -> Option<Result<SoundName>> {
        let Figure::Row(steps) = &*notation.figure else { return None };
        let index = match (&steps[..], &notation.leaves[..]) {
            ([(_, Figure::Leaf(_))], _) => 0,
            ([(_, Figure::Variant(pair))], [_, Leaf { kind: LeafKind::Value(number), .. }]) => {
                match (&**pair, &number.kind) {
                    ([Figure::Leaf(_), Figure::Leaf(_)], &ExprKind::Int(index @ 0..=9999)) => index as u16,
                    _ => return None,
                }
            }
            _ => return None,
        };
        Some(self.sound_word(&notation.leaves[0])?.map(|name| SoundName { index, ..name }))
    }

    /// `None` for a value that follows `$`. A name may be all digits, as `808` is.
    pub(super) fn sound_word(&self, leaf: &Leaf) -> Option<Result<SoundName>> {
        let word = match &leaf.kind {
            LeafKind::Word(word) => word,
            LeafKind::Value(Expr { kind: ExprKind::Int(_) | ExprKind::Ratio(_), span }) => self.sources.slice(*span),
            LeafKind::Value(_) => return None,
        };
        let name = SoundName::folded(word);
        let is_known = Waveform::named(&name).is_some() || self.context.samples().is_none_or(|own| own.knows(&name));
        Some(if is_known { Ok(SoundName { name, index: 0 }) } else { Err(self.unknown_sound(word, &name, leaf.span)) })
    }

    fn unknown_sound(&self, word: &str, name: &str, place: Span) -> Diagnostic {
        let samples: Vec<Name> = self.context.samples().map(|samples| samples.all()).unwrap_or_default();
        let waveforms = Waveform::NAMED.map(|named| named.0);
        let known = || waveforms.into_iter().chain(samples.iter().map(|own| &**own));
        let meant = [("sawtooth", "saw"), ("triangle", "tri"), ("sin", "sine"), ("white", "noise")];
        let hint = if DRUM_WORDS.iter().any(|drum| drum.0 == name) {
            format!("`{name}` is a drum, which needs no `sound`: `\"{name}*4\"`")
        } else if ["wav", "flac", "aif", "aiff", "ogg", "mp3"].contains(&name) {
            format!("a sample's name is its file's without `.{name}`")
        } else if let Some(Constant::Int(_)) = Constant::named(&name.to_uppercase()) {
            format!("an instrument is a step of its own: `|> {}`", name.to_uppercase())
        } else if let Some((_, ours)) = meant.iter().find(|own| own.0 == name) {
            format!("did you mean `{ours}`?")
        } else if let Some(near) = did_you_mean(name, known()) {
            near
        } else if let Some(longer) = known().find(|own| name.len() > 2 && own.contains(name)) {
            format!("did you mean `{longer}`?")
        } else {
            format!("the waveforms are {}; {HOW_TO_ADD_SAMPLES}", waveforms.join(" "))
        };
        Diagnostic::error(format!("there is no waveform or sample called `{}`", shorten(word, 40)))
            .at(place, "an unknown sound")
            .hint(hint)
    }
}
