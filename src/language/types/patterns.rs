//! The type rules for patterns in quotes.

use std::sync::Arc;

use super::code::{self, Code, Op, Role};
use super::sounds::SOUNDS;
use super::words::{as_qualified_degree, unknown_symbol, unknown_word, word_meaning};
use super::{Base, Checked, Checker, Element, Parameter, Type};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::{Span, shorten};
use crate::language::syntax::ast::{Expr, ExprKind, Leaf, LeafKind, Notation};
use crate::music::{Constant, Setting, chord};

/// Characters of its text that a pattern keeps, to be shown by.
const SHOWN: usize = 60;

impl Checker<'_> {
    /// An argument, which `chords`, `sound` and `form` read in their own ways.
    pub(super) fn read_as(&mut self, expr: &Expr, reading: Parameter) -> Result<Checked> {
        match (&expr.kind, reading) {
            (ExprKind::Pattern(notation), Parameter::Symbols | Parameter::Sounds | Parameter::Form) => {
                let (op, ty) = self.pattern(notation, reading, expr.span)?;
                Ok(Checked { code: Code { op, span: expr.span }, ty })
            }
            (_, Parameter::Form) => Err(Diagnostic::error("expected the steps of `form` in quotes")
                .at(expr.span, "here")
                .hint("write `form(\"<$verse@8 $chorus@4>\")`")),
            _ => self.check(expr),
        }
    }

    pub(super) fn pattern(&mut self, notation: &Notation, reading: Parameter, span: Span) -> Result<(Op, Type)> {
        let has_symbols = matches!(reading, Parameter::Symbols);
        let mut element = Element::Never;
        let mut leaves = Vec::with_capacity(notation.leaves.len());
        for leaf in &notation.leaves {
            if has_symbols && leaf.role == Role::Speed && matches!(leaf.kind, LeafKind::Word(_)) {
                return Err(Diagnostic::error("expected a number, or straight after the slash a bass from A to G")
                    .at(leaf.span, "here")
                    .hint("`C/E` has E in the bass, and `C/2` is twice as slow"));
            }
            let is_value = matches!(leaf.role, Role::Value | Role::Pitch | Role::Bound);
            let Checked { code, ty } =
                match (matches!(reading, Parameter::Sounds) && is_value).then(|| self.sound_word(leaf)).flatten() {
                    Some(name) => Checked { code: Code { op: Op::Sound(name?), span: leaf.span }, ty: SOUNDS },
                    None => self.leaf(leaf, has_symbols && is_value)?,
                };
            // A list is a row, and a list in that is a chord.
            let own = if ty.base == Base::Note { ty } else { ty.as_list().item().unwrap_or(ty) }.element();
            let (wanted, what) = match leaf.role {
                Role::Value => (
                    element,
                    if element == Element::Never {
                        "a number, a pitch, a scale or a pattern"
                    } else {
                        "a step like those before it"
                    },
                ),
                Role::Pitch => (Element::Pitch, "a pitch after a qualifier"),
                Role::Speed => (Element::Ratio, "a number"),
                Role::Count | Role::Bound => (Element::Int, "a whole number"),
            };
            let mismatch = |what: &str| {
                Diagnostic::error(format!("expected {what}, found {}", ty.described()))
                    .at(leaf.span, format!("this is {}", ty.described()))
            };
            let joined = own
                .and_then(|own| own.join(wanted))
                .filter(|&joined| leaf.role == Role::Value || joined == wanted)
                .ok_or_else(|| mismatch(what))?;
            if is_value {
                element = element.join(joined).ok_or_else(|| mismatch("a step like those before it"))?;
            }
            leaves.push((leaf.role, Code { span: leaf.span, ..code }));
        }
        if !matches!(reading, Parameter::Sounds) {
            self.warn_of_flats(notation);
        }
        notation.warnings.iter().for_each(|warning| self.warn(warning.clone()));
        let pattern = code::PatternCode {
            figure: Arc::clone(&notation.figure),
            leaves,
            chances: notation.chances,
            is_form: matches!(reading, Parameter::Form),
        };
        let code = self.inheriting(Code { op: Op::Pattern(Box::new(pattern)), span })?;
        Ok(self.shown((code.op, Type::pattern(element)), span))
    }

    fn leaf(&mut self, leaf: &Leaf, is_symbol: bool) -> Result<Checked> {
        let (op, ty) = match &leaf.kind {
            LeafKind::Value(Expr { kind: ExprKind::Int(_) | ExprKind::Ratio(_), span }) if is_symbol => {
                return Err(unknown_symbol(self.sources.slice(*span)).at(leaf.span, "here"));
            }
            LeafKind::Value(value) => return self.check(value),
            LeafKind::Word(word) if is_symbol => (
                Op::Tones(chord::tones(word).ok_or_else(|| unknown_symbol(word).at(leaf.span, "here"))?),
                Type::of(Base::Pitch, 2),
            ),
            LeafKind::Word(word) => {
                let is_declared = || {
                    self.binding(word).is_some()
                        || self.scope.locals.get(word).is_some_and(|shadows| !shadows.is_empty())
                };
                let constant = word_meaning(word).ok_or_else(|| {
                    unknown_word(word, is_declared(), self.context.samples()).at(leaf.span, "an unknown word")
                })?;
                (Op::Constant(constant), if let Constant::Int(_) = constant { Type::INT } else { Type::PITCH })
            }
        };
        Ok(Checked { code: Code { op, span: leaf.span }, ty })
    }

    /// For a pattern of times or speeds, where `1/8` is more likely meant as a fraction than as a slow 1.
    pub(super) fn warn_of_fractions(&mut self, notation: &Notation) {
        let spans = notation
            .leaves
            .windows(2)
            .filter(|pair| pair[0].role == Role::Value && pair[0].span < pair[1].span)
            .map(|pair| pair[0].span.to(pair[1].span));
        for span in spans {
            let text = self.sources.slice(span);
            if text
                .split_once('/')
                .is_some_and(|(above, below)| [above, below].iter().all(|number| number.parse::<u32>().is_ok()))
            {
                let warning =
                    Diagnostic::warning(format!("in quotes, `/` slows a step down, so `{text}` is no fraction"));
                self.warn(warning.at(span, "here").hint(format!("did you mean `$({text})`?")));
            }
        }
    }

    /// `b7` is a key, but among degrees it is more likely meant as one of them.
    fn warn_of_flats(&mut self, notation: &Notation) {
        let notes = || notation.leaves.iter().filter(|leaf| !matches!(leaf.role, Role::Speed | Role::Count));
        if !notes().any(|leaf| matches!(leaf.kind, LeafKind::Value(Expr { kind: ExprKind::Int(_), .. }))) {
            return;
        }
        for leaf in notes() {
            if let LeafKind::Word(word) = &leaf.kind
                && let Some(degree) = as_qualified_degree(word)
            {
                let warning = Diagnostic::warning(format!(
                    "`{word}` is a key, by its letter and its octave; the degree is `{degree}`"
                ));
                self.warn(warning.at(leaf.span, "among degrees"));
            }
        }
    }

    /// Cfg-Eval, for a pattern.
    pub(super) fn inheriting(&mut self, pattern: Code) -> Result<Code> {
        let span = pattern.span;
        let mut settings = Vec::new();
        // A function or a live name follows only the settings that it was seen to read when it was declared.
        if self.scope.inside.as_ref().is_none_or(|lazy| lazy.reads.iter().any(|read| read.is_implied())) {
            for (name, setting) in Setting::INHERITED {
                settings.extend(self.inherited(&name.into(), span)?.map(|code| (setting, code)));
            }
            settings.extend(self.inherited_metre(span)?.map(|code| (Setting::Metre, code)));
        }
        Ok(if settings.is_empty() { pattern } else { Code { op: Op::Inherit(Box::new(pattern), settings), span } })
    }

    /// A pattern is shown as the expression at `span` that made it.
    pub(super) fn shown(&self, (op, ty): (Op, Type), span: Span) -> (Op, Type) {
        if !ty.is_pattern() || ty.depth > 0 {
            return (op, ty);
        }
        let lines = self.sources.slice(span).lines().map(|line| line.split("//").next().unwrap_or(line));
        let words: Vec<_> = lines.flat_map(str::split_whitespace).take(SHOWN).collect();
        (Op::Shown(Box::new(Code { op, span }), shorten(&words.join(" "), SHOWN).into()), ty)
    }
}
