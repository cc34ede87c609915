//! From a pattern in quotes to its value.

use std::cell::RefCell;
use std::collections::BTreeSet;

use super::Evaluator;
use super::form::FormStep;
use super::patterns::{COST, innermost, plain};
use super::settings::check_extremes;
use super::value::Value;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::base::source::Span;
use crate::language::types::code::{self, Figure, Role};
use crate::music::pattern::{Frac, Interval, Item, Kind, Layer, Node, Pattern, Strand};
use crate::music::random::Salt;
use crate::music::{Setting, SoundSetting};

/// What a word, and any other step of a row, count for in evaluation steps.
const WORD_COST: usize = 80;
const STEP_COST: usize = 24;

/// Builds one layer of one part at a time. The words are in the first part, and the nth part of a pattern among them
/// is in the nth.
struct LayerBuilder<'a, 'e> {
    /// Which is charged for each step, so that no pattern can take much more time or memory than a list.
    evaluator: RefCell<&'a mut Evaluator<'e>>,
    /// Each leaf, as a row.
    leaves: &'a [Vec<Pattern>],
    salts: &'a [Salt],
    span: Span,
    /// For `form`: the leaves that its steps play, each with the semitones by which it is moved.
    steps: RefCell<Vec<(usize, i64)>>,
}

/// What is made of a figure.
#[derive(Clone, Copy)]
enum Woven {
    Layer(usize, Layer),
    /// The numbers of a form's steps, which are moved by so many semitones.
    Order(i64),
}

impl Evaluator<'_> {
    pub(super) fn notation(&mut self, notation: &code::PatternCode, span: Span) -> Result<Value> {
        let mut leaves = Vec::with_capacity(notation.leaves.len());
        for (_, code) in &notation.leaves {
            let value = self.eval(code)?;
            let is_row = matches!(value, Value::List(_)) && !matches!(innermost(&value), Some(Value::Note(_)));
            let steps = if is_row { value.items()? } else { std::slice::from_ref(&value) };
            let row = steps.iter().map(|step| match innermost(step) {
                Some(Value::Pattern(_) | Value::Section(_) | Value::Note(_)) => self.as_pattern(step, code.span),
                _ => self
                    .spend(step.weight() * WORD_COST)
                    .and_then(|()| plain(step, code.span))
                    .map(|strand| Pattern::of(strand, code.span)),
            });
            leaves.push(row.collect::<Result<Vec<_>>>()?);
        }
        let salts: Vec<_> = (0..notation.chances).map(|_| self.salt()).collect();
        let builder = LayerBuilder {
            evaluator: RefCell::new(&mut *self),
            leaves: &leaves,
            salts: &salts,
            span,
            steps: RefCell::default(),
        };
        if notation.is_form {
            let order = builder.weave(&notation.figure, Woven::Order(0))?;
            let steps: Vec<_> = builder
                .steps
                .take()
                .into_iter()
                .map(|(leaf, semitones)| FormStep { row: &leaves[leaf], semitones })
                .collect();
            return self.form(&order, &steps, span);
        }
        let is_heard = |role: Role| !matches!(role, Role::Speed | Role::Count);
        let heard =
            || leaves.iter().zip(&notation.leaves).filter(|(_, leaf)| is_heard(leaf.0)).flat_map(|(row, _)| row);
        let mut strands = Vec::new();
        for part in 0..heard().map(|pattern| pattern.strands().len()).max().unwrap_or(1) {
            let own = || heard().filter_map(|pattern| pattern.strands().get(part));
            let mut strand = own().fold(Strand { family: part, ..Strand::default() }, Strand::borrowing);
            for &layer in own().flat_map(|strand| strand.layers.keys()).collect::<BTreeSet<_>>() {
                builder.spend(COST)?;
                strand.layers.insert(layer, builder.weave(&notation.figure, Woven::Layer(part, layer))?);
            }
            strands.push(strand);
        }
        let pattern = Pattern::of(Strand::default(), span).with_strands(strands)?;
        Ok(self.own(heard().fold(pattern, Pattern::timed_like)))
    }
}

impl LayerBuilder<'_, '_> {
    fn spend(&self, steps: usize) -> Result<()> {
        self.evaluator.borrow_mut().spend(steps)
    }

    fn number(&self, figure: &Figure) -> Result<Node> {
        self.weave(figure, Woven::Layer(0, Layer::Notes))
    }

    fn weave(&self, figure: &Figure, woven: Woven) -> Result<Node> {
        self.spend(STEP_COST)?;
        limits::with_stack(|| self.rule(figure, woven))
    }

    fn rule(&self, figure: &Figure, woven: Woven) -> Result<Node> {
        let weave = |figure: &Figure| self.weave(figure, woven);
        let number = |number: Frac| Node::word(Item::Number(number), self.span);
        let kind = match (figure, woven) {
            (Figure::Leaf(index), Woven::Order(semitones)) => {
                self.steps.borrow_mut().push((*index, semitones));
                return Ok(Node::number(self.steps.borrow().len() as i64, self.span));
            }
            (Figure::Shifted(step, more), Woven::Order(semitones)) => {
                return self.weave(step, Woven::Order(semitones + more));
            }
            (Figure::Range(_), Woven::Order(_)) => {
                return Err(Diagnostic::error("a step of `form` is a pattern, and cannot be a run")
                    .hint("put the run in a pattern of its own, and write `$name`"));
            }
            (Figure::Rest, _) => return Ok(Node::silence()),
            (Figure::Number(constant), _) => return Ok(number(*constant)),
            (Figure::Leaf(index), Woven::Layer(part, layer)) => {
                let step = |pattern: &Pattern| {
                    (Frac::ONE, pattern.strands().get(part).map_or(Node::silence(), |strand| strand.layer(layer)))
                };
                self.spend(STEP_COST * self.leaves[*index].len().saturating_sub(1))?;
                return Node::row(self.leaves[*index].iter().map(step).collect());
            }
            (Figure::Row(steps), _) => {
                return Node::row(
                    steps.iter().map(|(weight, step)| Ok((*weight, weave(step)?))).collect::<Result<_>>()?,
                );
            }
            (Figure::Repeated(step, copies), _) => {
                let step = weave(step)?;
                self.spend(if step.is_silence() { 0 } else { *copies })?;
                return step.copied(*copies);
            }
            (Figure::Stack(rows), _) => return Node::stack(rows.iter().map(weave).collect::<Result<_>>()?),
            (Figure::Choice(rows, chance), _) => {
                Kind::Choice(rows.iter().map(weave).collect::<Result<_>>()?, self.salts[*chance as usize])
            }
            (Figure::Timed(timing, pair), _) => Kind::Timed(*timing, self.number(&pair[1])?, weave(&pair[0])?),
            (Figure::Range(pair), Woven::Layer(0, Layer::Notes)) => {
                Kind::Range(self.number(&pair[0])?, self.number(&pair[1])?)
            }
            (Figure::Range(_), _) => return Ok(Node::silence()),
            (Figure::Thinned(step, share, chance), Woven::Layer(_, Layer::Notes) | Woven::Order(_)) => Kind::Thinned {
                share: number(*share),
                whole: 1,
                keeps_share: false,
                salt: self.salts[*chance as usize],
                notes: weave(step)?,
            },
            (Figure::Shifted(step, semitones), Woven::Layer(_, Layer::Notes)) => Kind::Moved {
                interval: Interval::Semitones,
                amount: Node::number(*semitones, self.span),
                notes: weave(step)?,
            },
            (Figure::Euclid(four), Woven::Layer(_, Layer::Notes) | Woven::Order(_)) => {
                let rhythm = Node::euclid([self.number(&four[1])?, self.number(&four[2])?, self.number(&four[3])?])?;
                self.spend(STEP_COST * rhythm.shares())?;
                Kind::Struct { rhythm, notes: weave(&four[0])? }
            }
            (Figure::Variant(pair), Woven::Layer(_, Layer::Notes)) => {
                let value = self.number(&pair[1])?;
                check_extremes(Setting::Sound(SoundSetting::Variant), &value)?;
                Kind::Shaped { setting: SoundSetting::Variant, value, notes: weave(&pair[0])? }
            }
            (Figure::Variant(_), Woven::Order(_)) => {
                return Err(Diagnostic::error("a step of `form` is a pattern, and has no files to choose among")
                    .hint("give the pattern a step: `|> variant=2`"));
            }
            (Figure::Variant(pair), _) => return weave(&pair[0]),
            (Figure::Thinned(step, ..) | Figure::Shifted(step, _), _) => return weave(step),
            (Figure::Euclid(four), _) => return weave(&four[0]),
        };
        Node::new(kind)
    }
}
