//! The type rules for expressions. Each is marked with its name in the report.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::code::{self, Body, Code, ItemCode, Op};
use super::{Base, Context, DeclId, Element, Lazy, Parameter, Type};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::base::source::{Sources, Span, shorten};
use crate::language::syntax::ast::{self, Expr, ExprKind};
use crate::music::{Constant, Name};

pub(super) const IN_A_SECTION: &str = "in a section";
const LIKE_THE_ITEMS: &str = "like the items before it";
/// The places where a Spread may stand.
const AMONG_ITEMS: [&str; 2] = [IN_A_SECTION, LIKE_THE_ITEMS];

#[derive(Debug)]
pub struct Checked {
    pub code: Code,
    pub ty: Type,
}

impl Checked {
    /// The code for this value standing in for `wanted`, which it must fit.
    pub fn into_type(self, wanted: Type) -> Code {
        let span = self.code.span;
        if self.ty == wanted { self.code } else { Code { op: Op::Convert(Box::new(self.code), wanted), span } }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Local {
    pub slot: usize,
    pub ty: Type,
    /// A section's local, which counts as a setting if it has the name of one.
    pub sets: bool,
}

/// The local names of one declaration or call.
#[derive(Default)]
pub(super) struct Scope {
    pub inside: Option<Arc<Lazy>>,
    pub locals: FxHashMap<Name, Vec<Local>>,
    pub slots: usize,
    pub deepest_call: usize,
    /// Steps that are arguments, around what is being checked.
    pub open_steps: usize,
}

impl Scope {
    pub fn bind(&mut self, name: &Name, ty: Type, sets: bool) {
        self.locals.entry(name.clone()).or_default().push(Local { slot: self.slots, ty, sets });
        self.slots += 1;
    }

    pub fn unbind(&mut self, name: &Name) {
        self.locals.get_mut(name).and_then(Vec::pop);
        self.slots -= 1;
    }
}

/// Checks expressions against one Γ.
pub struct Checker<'a> {
    pub(super) context: &'a Context,
    pub(super) sources: &'a Sources,
    pub(super) scope: Scope,
    /// Each function is checked once for each tuple of argument types, which keeps checking from growing
    /// exponentially with the depth of calls.
    pub(super) bodies: FxHashMap<(DeclId, Vec<Type>), Arc<Body>>,
    pub(super) calls_open: usize,
    /// A live `metre` is being checked, so a section inside it cannot have that metre.
    pub(super) is_reading_metre: bool,
    steps: usize,
    pub warnings: Vec<Diagnostic>,
    /// If wanted: the type of each expression that has been checked.
    pub trace: Option<Vec<(Span, Type)>>,
}

impl<'a> Checker<'a> {
    pub fn new(context: &'a Context, sources: &'a Sources) -> Self {
        Checker {
            context,
            sources,
            scope: Scope::default(),
            bodies: FxHashMap::default(),
            calls_open: 0,
            is_reading_metre: false,
            steps: 0,
            warnings: Vec::new(),
            trace: None,
        }
    }

    pub fn check(&mut self, expr: &Expr) -> Result<Checked> {
        self.steps += usize::from(self.calls_open > 1);
        if self.steps > limits::CHECK_STEPS {
            return Err(Diagnostic::over_limit("2 million steps to check one declaration's calls").or_at(expr.span));
        }
        let (op, ty) = limits::with_stack(|| self.rule(expr)).map_err(|error| error.or_at(expr.span))?;
        if let Some(trace) = &mut self.trace {
            if let ExprKind::Written(notes) = &expr.kind {
                trace.extend(notes.iter().map(|note| (note.span, Type::NOTE)));
            }
            trace.push((expr.span, ty));
        }
        Ok(Checked { code: Code { op, span: expr.span }, ty })
    }

    pub(super) fn warn(&mut self, warning: Diagnostic) {
        if self.warnings.len() < limits::ERRORS && !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    fn rule(&mut self, expr: &Expr) -> Result<(Op, Type)> {
        Ok(match &expr.kind {
            // T-Int
            ExprKind::Int(number) => (Op::Constant(Constant::Int(*number)), Type::INT),
            ExprKind::Ratio(ratio) => (Op::Ratio(*ratio), Type::RATIO),
            ExprKind::Bytes(bytes) => (Op::Bytes(Arc::clone(bytes)), Type::INTS),
            // T-BoolTrue, T-BoolFalse
            ExprKind::Bool(truth) => (Op::Bool(*truth), Type::BOOL),
            ExprKind::Void => (Op::Void, Type::NOTE),
            ExprKind::Tonic(letter) => (Op::Constant(Constant::Pitch(*letter)), Type::PITCH),
            ExprKind::Written(notes) => (Op::Written(Arc::clone(notes)), Type::NOTES.as_spread()),
            ExprKind::Name(name) => self.name(name, expr.span)?,
            ExprKind::Call(callee, arguments) => {
                let called = self.call(callee, None, arguments, expr.span)?;
                self.shown(called, expr.span)
            }
            ExprKind::Pattern(notation) => self.pattern(notation, Parameter::Pattern, expr.span)?,
            ExprKind::Pipe(first, steps) => self.pipe(first, steps, expr.span)?,
            ExprKind::Setting(_) | ExprKind::Qualifier(_) => {
                return Err(Diagnostic::error("expected a value, found a step")
                    .hint("a step follows `|>`, or is the last argument of `every`, `off` and their kin"));
            }
            ExprKind::Negate(inner) => {
                let Checked { code, ty } = self.check(inner)?;
                if !ty.fits(Type::RATIO) {
                    return Err(self.mismatch(Parameter::Exactly(Type::INT), "after `-`", ty, inner.span));
                }
                (Op::Negate(Box::new(code)), if ty == Type::RATIO { ty } else { Type::INT })
            }
            ExprKind::Not(inner) => (Op::Not(Box::new(self.expect(inner, Type::BOOL, "after `not`")?)), Type::BOOL),
            ExprKind::Spread(inner) => {
                let list = self.accept(inner, Parameter::List, "after `$`")?;
                (list.code.op, list.ty.as_spread())
            }
            ExprKind::Shift(semitones, operand) => {
                let semitones = self.expect(semitones, Type::INT, "before `'`")?;
                let operand = self.check(operand)?;
                let shifted = self.shifted(semitones, operand)?;
                self.shown(shifted, expr.span)
            }
            // T-NoteCtor
            ExprKind::Length(chord, length) => {
                let chord = self.accept(chord, Parameter::Chord, "before a length")?;
                (Op::Length(Box::new(chord.code), *length), Type::NOTE)
            }
            ExprKind::Chain(first, links) => self.chain(first, links)?,
            // T-List
            ExprKind::List(items) => {
                let (items, ty) = self.items(items)?;
                (Op::List(items), ty)
            }
            ExprKind::If(three) => self.conditional(three)?,
            ExprKind::For(repeat) => self.for_loop(repeat)?,
            ExprKind::Scale(three) => self.scale(three)?,
            ExprKind::Section(section) => self.section(section, expr.span)?,
            ExprKind::Label(values, curve) => (Op::Label(self.label(values)?, *curve), Type::NOTE),
        })
    }

    /// `place` completes the sentence "expected an Int ...".
    pub(super) fn expect(&mut self, expr: &Expr, wanted: Type, place: &str) -> Result<Code> {
        Ok(self.accept(expr, Parameter::Exactly(wanted), place)?.code)
    }

    pub(super) fn accept(&mut self, expr: &Expr, wanted: Parameter, place: &str) -> Result<Checked> {
        let found = self.check(expr)?;
        self.pass_as(found, wanted, place)
    }

    pub(super) fn pass_as(&mut self, found: Checked, wanted: Parameter, place: &str) -> Result<Checked> {
        let ty = wanted.accept(found.ty).ok_or_else(|| self.mismatch(wanted, place, found.ty, found.code.span))?;
        let inherits =
            matches!(wanted, Parameter::Pattern | Parameter::Tune) && !found.ty.is_playable() && !found.ty.is_pattern();
        let code = found.into_type(ty);
        Ok(Checked { code: if inherits { self.inheriting(code)? } else { code }, ty })
    }

    pub(super) fn shifted(&mut self, semitones: Code, operand: Checked) -> Result<(Op, Type)> {
        let wanted = if operand.ty.is_pattern() { Parameter::Tune } else { Parameter::Movable };
        let operand = self.pass_as(operand, wanted, "after a qualifier")?;
        Ok((
            Op::Shift(Box::new([semitones, operand.code])),
            if operand.ty.is_pattern() { Type::pattern(Element::Pitch) } else { operand.ty },
        ))
    }

    pub(super) fn mismatch(&self, wanted: Parameter, place: &str, found: Type, span: Span) -> Diagnostic {
        Diagnostic::error(format!("expected {} {place}, found {}", wanted.described(), found.described()))
            .at(span, format!("this is {}", found.described()))
            .maybe_hint(self.remedy(wanted, AMONG_ITEMS.contains(&place), found, span))
    }

    fn remedy(&self, wanted: Parameter, among_items: bool, found: Type, span: Span) -> Option<String> {
        let text = shorten(self.sources.slice(span).lines().next().unwrap_or(""), 40);
        let fits = |ty: Type| wanted.accept(ty).is_some();
        Some(if found.is_pitched() && !found.spread && fits(Type::NOTE) {
            let is_one_piece = !text.contains(' ') || text.ends_with([']', ')']);
            let text = if is_one_piece { text } else { format!("({text})") };
            format!("give it a length: `{text}..` is a quarter note, `{text}.` a half note")
        } else if found.base == Base::Note && found.depth == 1 && fits(Type::NOTE) && !among_items {
            "this takes one note: a chord is `[1 3]..`, and `at(list, 0)` picks a note from a list".to_owned()
        } else if found.is_pitched() && found.spread && fits(Type::NOTE) && among_items {
            "give each pitch a length, or write `notes(list, 4)` for quarter notes".to_owned()
        } else if found == Type::NOTES && fits(Type::NOTE) {
            format!("splice its notes in with `$`: `${text}`")
        } else if found.base == Base::Note && found.depth <= 1 && fits(Type::SECTION) {
            format!("put it in a section: `|:: {}{text} |`", if found == Type::NOTES { "$" } else { "" })
        } else if found.base == Base::Section && fits(Type::NOTE) {
            "sections are joined with `++`, one after another, or with `&`, together".to_owned()
        } else if found.spread && fits(found.as_list()) {
            format!("make a list of it: `[{text}]`")
        } else if found == Type::NOTE && matches!(wanted, Parameter::Chord) {
            "this note has a length already".to_owned()
        } else if found.is_pattern() && fits(Type::NOTE) {
            "a pattern is not a note; join it to a section with `&` or `++`".to_owned()
        } else if found.is_pattern() && matches!(wanted, Parameter::Chord) {
            "the steps of a pattern share its bar; `|> fast(2)` and `|> slow(2)` change its speed".to_owned()
        } else if text.starts_with("0.") && fits(Type::INT) {
            "this takes a whole number, and no share of 1: a percent, or for a MIDI value 0 to 127".to_owned()
        } else if found.element() == Some(Element::Ratio) && fits(Type::INT) {
            "this takes a whole number; `div(a, b)` divides and rounds down".to_owned()
        } else if found == Type::INT && fits(Type::BOOL) {
            format!("compare it with something: `{text} != 0`")
        } else {
            return None;
        })
    }

    /// The items of a list or a loop body, each standing in for their common type, and the type of their list.
    fn items(&mut self, expressions: &[Expr]) -> Result<(Vec<ItemCode>, Type)> {
        let mut common = Type::NEVER;
        let mut checked = Vec::with_capacity(expressions.len());
        for expr in expressions {
            let found = self.check(expr)?;
            let item = found.ty.item().filter(|_| found.ty.spread).unwrap_or(found.ty);
            common = common
                .join(item)
                .ok_or_else(|| self.mismatch(Parameter::Exactly(common), LIKE_THE_ITEMS, item, expr.span))?;
            checked.push(found);
        }
        let list = Type::list_of(common)?;
        let items = checked.into_iter().map(|found| {
            let splices = found.ty.spread;
            ItemCode { code: found.into_type(if splices { list.as_spread() } else { common }), splices }
        });
        Ok((items.collect(), list))
    }

    /// T-If
    fn conditional(&mut self, [condition, yes, no]: &[Expr; 3]) -> Result<(Op, Type)> {
        let condition = self.expect(condition, Type::BOOL, "as a condition")?;
        let (yes, no) = (self.check(yes)?, self.check(no)?);
        let ty = yes.ty.join(no.ty).ok_or_else(|| {
            let error = self.mismatch(Parameter::Exactly(yes.ty), "like the `then` branch", no.ty, no.code.span);
            let hint = "`$[1..]` makes a Spread of one note, and `$[]` an empty one";
            error.maybe_hint((yes.ty.spread != no.ty.spread).then_some(hint))
        })?;
        Ok((Op::If(Box::new([condition, yes.into_type(ty), no.into_type(ty)])), ty))
    }

    /// T-For
    fn for_loop(&mut self, repeat: &ast::For) -> Result<(Op, Type)> {
        let (over, variable_type) = match &repeat.over {
            ast::Over::Range { from, to, inclusive } => {
                let from = self.expect(from, Type::INT, "as the start of a range")?;
                let to = self.expect(to, Type::INT, "as the end of a range")?;
                (code::OverCode::Range { from, to, inclusive: *inclusive }, Type::INT)
            }
            ast::Over::List(list) => {
                let list = self.accept(list, Parameter::List, "or a range after `in`")?;
                (code::OverCode::List(list.code), list.ty.item().unwrap_or(Type::NEVER))
            }
        };
        if let Some(variable) = &repeat.variable {
            self.scope.bind(&variable.name, variable_type, false);
        }
        let (body, ty) = self.items(&repeat.body)?;
        if let Some(variable) = &repeat.variable {
            self.scope.unbind(&variable.name);
        }
        Ok((Op::For(Box::new(code::ForCode { over, binds: repeat.variable.is_some(), body })), ty.as_spread()))
    }

    fn scale(&mut self, [tonic, octave, mode]: &[Expr; 3]) -> Result<(Op, Type)> {
        let tonic = self.check(tonic)?;
        if tonic.ty != Type::PITCH && tonic.ty != Type::NEVER {
            let message = format!("expected a letter from A to G as the tonic, found {}", tonic.ty.described());
            return Err(Diagnostic::error(message).at(tonic.code.span, "here"));
        }
        let octave = self.expect(octave, Type::INT, "as the scale's octave")?;
        let mode = self.check(mode)?;
        if !mode.ty.fits(Type::MODE) && !mode.ty.fits(Type::INTS) {
            return Err(self.mismatch(
                Parameter::Exactly(Type::MODE),
                "or a List of semitones",
                mode.ty,
                mode.code.span,
            ));
        }
        Ok((Op::Scale(Box::new([tonic.code, octave, mode.code])), Type::SCALE))
    }
}
