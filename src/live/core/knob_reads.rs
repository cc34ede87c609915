//! The knobs in a written program. It is run with every knob at 0, where a set that played well may fail.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::lineup::Footing;
use super::{Core, Version};
use crate::base::limits;
use crate::base::source::Sources;
use crate::language::eval::Inputs;

use crate::language::syntax::ast::{Expr, ExprKind, Statement};
use crate::language::syntax::parse_program;
use crate::language::types::{Binding, DeclId};
use crate::music::{Knobs, Name};

/// A call of `cc` in a text, with its controller if that is written as a number.
type KnobRead = (Range<usize>, Option<usize>);

fn knob_reads(text: &str) -> Vec<KnobRead> {
    fn visit(expr: &Expr, base: u32, found: &mut Vec<KnobRead>) {
        match &expr.kind {
            ExprKind::Call(callee, arguments) if &*callee.name == "cc" && arguments.len() == 1 => {
                let number =
                    if let ExprKind::Int(number) = arguments[0].kind { usize::try_from(number).ok() } else { None };
                found.push(((expr.span.start - base) as usize..(expr.span.end - base) as usize, number));
            }
            _ => limits::with_stack(|| expr.each_child(|child| visit(child, base, found))),
        }
    }
    let mut found = Vec::new();
    if let Ok(source) = Sources::default().add("", text.to_owned(), 1) {
        for statement in parse_program(&source).statements {
            if let Statement::Declaration(declaration) = statement {
                visit(&declaration.body, source.span(0, 0).start, &mut found);
            }
        }
    }
    found.sort_by_key(|read| read.0.start);
    found
}

/// A declaration's text, in which `rewrite` may give a text for each call of `cc`, from that call and its controller.
pub fn rewritten(text: &str, rewrite: impl Fn(&str, Option<usize>) -> Option<String>) -> String {
    let mut result = String::new();
    let mut copied = 0;
    for (call, number) in knob_reads(text) {
        if let Some(new) = rewrite(&text[call.clone()], number) {
            // An expression's span takes in its parentheses, which `$(...)` needs.
            let (open, close) = if text[call.clone()].starts_with('(') { ("(", ")") } else { ("", "") };
            result.extend([&text[copied..call.start], open, &new, close]);
            copied = call.end;
        }
    }
    result + &text[copied..]
}

pub fn reads_knobs(text: &str) -> bool {
    !knob_reads(text).is_empty()
}

/// What a call of `cc` gave with these `knobs`; all others were at 0.
pub fn turned(call: &str, number: Option<usize>, knobs: &[(usize, u8)]) -> Option<String> {
    if number.is_some() {
        return knobs.iter().find(|knob| Some(knob.0) == number).map(|knob| knob.1.to_string());
    }
    let argument = call.split_once("cc")?.1;
    let argument = &argument[..argument.len() - (call.len() - call.trim_start_matches('(').len())];
    let cases: String =
        knobs.iter().map(|(number, value)| format!("if {argument} == {number} then {value} else ")).collect();
    Some(format!("({cases}0)"))
}

/// What must be done to live names for a program to run.
#[derive(Default)]
pub struct Mending {
    /// For each declaration, the values that stand in for knobs at 0.
    stand_ins: FxHashMap<DeclId, Knobs>,
    pub guarded: Vec<Name>,
    /// These fail wherever the knobs are.
    pub hopeless: FxHashSet<Name>,
}

impl Mending {
    pub fn changes(&self, binding: &Binding) -> bool {
        self.stand_ins.contains_key(&binding.id)
    }

    pub fn text_of(&self, id: DeclId, text: &str) -> Option<String> {
        let values = &self.stand_ins.get(&id)?.latest;
        Some(rewritten(text, |call, number| {
            let value = number.map_or(values.iter().max(), |number| values.get(number)).filter(|&&value| value > 0)?;
            Some(format!("(if {call} == 0 then {value} else {call})"))
        }))
    }
}

impl Core {
    /// Whether a program that declares the live name `name` could be loaded with these knobs.
    fn works_with(&self, name: &Name, knobs: Knobs) -> bool {
        let environment = &self.now.environment;
        let inputs = Inputs { seed: self.seed(), knobs, ..Inputs::default() };
        match self.recipe(environment, name, inputs, Footing::default(), None) {
            Ok(recipe) => Version::new(recipe, None, 0, &knobs, &self.cancel, &|_| false).is_ok(),
            Err(_) => self.try_live_name(environment, name, &inputs).is_ok(),
        }
    }

    /// Knobs with which it works, as they are now if that will do, with as many at 0 as can be.
    fn stand_ins(&self, name: &Name) -> Option<Knobs> {
        let present = [64, 1, 127]
            .map(|other| Knobs::alike(self.knobs.latest.map(|value| if value > 0 { value } else { other })));
        let candidates =
            [self.knobs].into_iter().chain(present).chain([64, 1, 127].map(|value| Knobs::alike([value; 128])));
        let mut knobs = candidates.into_iter().find(|&knobs| self.works_with(name, knobs))?;
        let lazies = self.now.environment.made_from([name]).into_iter().filter(|read| read.lazy().is_some());
        let written: FxHashSet<_> =
            lazies.flat_map(|read| knob_reads(self.sources.slice(read.span))).map(|read| read.1).collect();
        for number in 0..128 {
            let value = std::mem::take(&mut knobs.latest[number]);
            let may_matter = written.contains(&None) || written.contains(&Some(number));
            if value > 0 && may_matter && !self.works_with(name, knobs) {
                knobs.latest[number] = value;
            }
        }
        Some(knobs)
    }

    pub(super) fn mending(&self, names: &[&Name]) -> Mending {
        let mut mending = Mending::default();
        let is_live = |name: &&&Name| self.context().get(name).is_some_and(Binding::is_live);
        for &name in names.iter().filter(is_live).filter(|name| !self.works_with(name, Knobs::default())) {
            let Some(knobs) = self.stand_ins(name) else {
                mending.hopeless.insert(name.clone());
                continue;
            };
            mending.guarded.push(name.clone());
            for read in self.now.environment.made_from([name]).into_iter().filter(|read| read.lazy().is_some()) {
                let known = mending.stand_ins.entry(read.id).or_default();
                known.latest = std::array::from_fn(|number| known.latest[number].max(knobs.latest[number]));
            }
        }
        mending
    }
}
