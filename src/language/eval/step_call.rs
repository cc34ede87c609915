//! One call of a built-in that gives a pattern.

use super::Evaluator;
use super::value::type_fault;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Span;
use crate::language::types::code::Code;
use crate::music::pattern::{
    Arithmetic, Frac, Interval, Kind, Node, NoteKinds, Pattern, Retiming, Strand, Turn, Wave, WrittenAt,
};
use crate::music::random::Salt;
use crate::music::{Channel, Knob, KnobId};

pub(super) struct StepCall<'c, 'a> {
    pub evaluator: &'c mut Evaluator<'a>,
    /// The first argument, and the others.
    pub pattern: &'c Pattern,
    pub numbers: Vec<Node>,
    pub steps: &'c [Code],
    pub span: Span,
}

impl StepCall<'_, '_> {
    pub fn step(&mut self, pattern: Pattern) -> Result<Pattern> {
        let Some(step) = self.steps.first() else { return type_fault() };
        self.evaluator.eval_with(pattern.into(), step)?.pattern().cloned()
    }

    pub fn timed(&self, timing: Retiming) -> Result<Pattern> {
        self.pattern.in_time(|node| Kind::Timed(timing, self.numbers[0].clone(), node))
    }

    pub fn moved(&self, interval: Interval) -> Result<Pattern> {
        self.pattern.with_notes(|notes| Kind::Moved { interval, amount: self.numbers[0].clone(), notes })
    }

    pub fn taking_turns(&mut self, turn: Turn) -> Result<Pattern> {
        let changed = self.step(self.pattern.clone())?;
        self.pattern.taking_turns(turn, &self.numbers[0], &changed)
    }

    pub fn thinned(&self, percent: &Node, salt: Salt, keeps_share: bool) -> Result<Pattern> {
        self.pattern.with_notes(|notes| Kind::Thinned { share: percent.clone(), whole: 100, keeps_share, salt, notes })
    }

    pub fn sometimes(&mut self, percent: &Node) -> Result<Pattern> {
        let salt = self.evaluator.salt();
        let changed = self.step(self.thinned(percent, salt, true)?)?;
        self.thinned(percent, salt, false)?.with_copy(&changed)
    }

    pub fn layered(&mut self) -> Result<Pattern> {
        let copy = |step: &Code| self.evaluator.eval_with(self.pattern.clone().into(), step)?.pattern().cloned();
        self.pattern.replaced_by(&self.steps.iter().map(copy).collect::<Result<Vec<_>>>()?)
    }

    pub fn reckoned(&self, arithmetic: Arithmetic) -> Result<Pattern> {
        self.pattern.with_notes(|numbers| Kind::Reckoned { arithmetic, operand: self.numbers[0].clone(), numbers })
    }

    pub fn signal(&self, wave: Wave) -> Result<Pattern> {
        self.soundless(Kind::Signal { wave, low: self.pattern.values()?, high: self.numbers[0].clone() })
    }

    fn soundless(&self, signal: Kind) -> Result<Pattern> {
        Ok(Pattern::of(Strand::of(Node::new(signal)?, NoteKinds::default()), self.span))
    }

    pub fn ramp(&self) -> Result<Pattern> {
        let bars = Some(plain(&self.numbers[1], "bars")?).filter(|&bars| bars > Frac::ZERO);
        let bars = bars.ok_or_else(|| Diagnostic::error("expected `bars` to be more than 0"))?;
        self.signal(Wave::Ramp { bars, place: WrittenAt(self.span) })
    }

    pub fn knob(&self) -> Result<Pattern> {
        let whole = |node: &Node, name: &str| plain(node, name).map(Frac::floor);
        let end = |index: usize, name: &str| {
            i16::try_from(whole(&self.numbers[index], name)?)
                .map_err(|_| Diagnostic::error(format!("expected `{name}` to be from -32768 to 32767")))
        };
        let channel = self.numbers.get(2).map(|channel| whole(channel, "channel")).transpose()?;
        let id = knob_id(whole(&self.pattern.values()?, "n")?, channel)?;
        self.soundless(Kind::Knob(Knob { id, low: end(0, "lo")?, high: end(1, "hi")? }, WrittenAt(self.span)))
    }
}

fn plain(argument: &Node, name: &str) -> Result<Frac> {
    argument
        .constant()
        .ok_or_else(|| Diagnostic::error(format!("expected a plain number as `{name}`, found a pattern")))
}

/// The input's controller `number`, on `channel` or on any.
pub(super) fn knob_id(number: i64, channel: Option<i64>) -> Result<KnobId> {
    let wrong = |what: &str, found: i64| Diagnostic::error(format!("expected {what}, found {found}"));
    let own = u8::try_from(number).ok().filter(|&own| own < 128);
    let channel = channel.map(|own| Channel::numbered(own).ok_or_else(|| wrong("a channel from 1 to 16", own)));
    Ok(KnobId {
        number: own.ok_or_else(|| wrong("a controller from 0 to 127", number))?,
        channel: channel.transpose()?,
    })
}
