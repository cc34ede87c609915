//! The values of a text's statements: how long they are, and which keys they play.

use std::collections::BTreeSet;

use super::{Finding, Survey};
use crate::base::diagnostic::{Diagnostic, Gravity, Result};
use crate::base::limits;
use crate::base::source::Span;
use crate::base::words::counted;
use crate::language::eval::{Evaluator, Extent, Sigma, Value, check_if_setting};
use crate::language::types::{Base, Type};
use crate::live::core::beats;
use crate::music::{Bars, Budget, Key, Scale, Section, Time};
use crate::sequence::score::{Score, lower};

/// Notes in a section that is laid out only to answer a question.
const MOST_NOTES: usize = 200_000;
const BARS_HEARD: i64 = 16;

/// A key, and whether it is a drum's.
pub type Sounded = BTreeSet<(Key, bool)>;

impl Survey {
    /// One that fails does not keep the others from their values.
    pub fn evaluate(&self) -> Vec<Diagnostic> {
        let _charging = Budget::default().charge();
        let mut sigma = Sigma::default();
        let mut errors = Vec::new();
        for finding in &self.findings {
            let (outcome, Some(checked)) = (&finding.step.outcome, &finding.step.checked) else { continue };
            let value = Evaluator::new(&sigma, &finding.inputs, &self.cancel, outcome.name()).eval(&checked.code);
            match value
                .and_then(|value| outcome.name().map_or(Ok(()), |name| check_if_setting(name, &value)).map(|()| value))
            {
                Ok(value) => {
                    if let Some(binding) = outcome.binding.as_ref().filter(|binding| binding.lazy().is_none()) {
                        sigma.insert_mut(binding.id, value.clone());
                    }
                    finding.value.get_or_init(|| value);
                }
                // Every value is kept here, which a session would not do.
                Err(error) if Budget::is_cause_of(&error) || self.cancel.check().is_err() => break,
                Err(error) if error.kind() == Gravity::Consequence || !self.source.holds(outcome.span) => {}
                Err(error) => errors.push(error.or_at(outcome.span)),
            }
            if errors.len() >= limits::ERRORS {
                break;
            }
        }
        errors
    }

    /// What goes wrong only when a loop is played. The rehearsal finds that too, but ends at the first entry that fails.
    pub fn try_loops(&self) -> Vec<Diagnostic> {
        let _charging = Budget::default().charge();
        let loops = self
            .findings
            .iter()
            .filter(|finding| finding.step.outcome.lazy().is_some() && self.source.holds(finding.step.outcome.span));
        let failure = |finding: &Finding| Some(self.try_section(finding)?.err()?.or_at(finding.step.outcome.span));
        loops.take_while(|_| self.cancel.check().is_ok()).filter_map(failure).take(limits::ERRORS).collect()
    }

    fn section(&self, finding: &Finding) -> Option<Section> {
        self.try_section(finding)?.ok()
    }

    fn try_section(&self, finding: &Finding) -> Option<Result<Section>> {
        let value = finding.value.get()?;
        let ty = finding.ty().filter(|ty| ty.is_playable())?;
        let sigma = Sigma::default();
        let mut evaluator = Evaluator::new(&sigma, &finding.inputs, &self.cancel, finding.step.outcome.name());
        let mut bars = || -> Result<Section> {
            let pattern = evaluator.as_pattern(value, finding.step.outcome.span)?;
            evaluator.excerpt(&pattern, Extent::Bars(BARS_HEARD))
        };
        Some(if ty.is_pattern() { bars() } else { value.section() })
    }

    /// `4 bars`, `2 bars + 1 beat`; `None` for what is no section.
    pub fn length(&self, finding: &Finding) -> Option<String> {
        let _charging = Budget::default().charge();
        let section = finding.ty().filter(|ty| ty.base == Base::Section).and_then(|_| self.section(finding))?;
        let (pickup, end) = (section.pickup(), section.length());
        let Some(score) = laid_out(&section) else { return Some(beats(end)) };
        let mut bars = Bars::new(finding.inputs.metre);
        bars.restart_at(pickup);
        for &(at, change) in score.metres.iter().filter(|stated| stated.0 < end) {
            bars.change(at, change.into());
        }
        let position = bars.position(end);
        // A pickup and a short last bar make one bar together.
        let rest = position.into_bar() + pickup;
        let (whole, rest) = (position.bar() - 1 + rest.count(bars.metre().bar()), rest.modulo(bars.metre().bar()));
        Some(match (whole, rest) {
            (_, Time::ZERO) => counted(whole, "bar"),
            (0, _) => beats(rest),
            _ => format!("{} + {}", counted(whole, "bar"), beats(rest)),
        })
    }

    /// What the note around `place` plays: in its own statement, or else in the first that plays it.
    pub fn keys_at(&self, place: Span) -> Sounded {
        let _charging = Budget::default().charge();
        let own = self.statement_at(place.start).and_then(|statement| self.finding(statement.span()));
        let Some(own) = own else { return Sounded::new() };
        let is_reader = |span: Span| {
            let namings = &self.namings()[self.namings().partition_point(|naming| naming.span.start < span.start)..];
            namings
                .iter()
                .take_while(|naming| span.covers(naming.span))
                .any(|naming| own.step.outcome.name() == Some(&naming.name))
        };
        let later = self.findings.iter().filter(|later| later.step.outcome.span > own.step.outcome.span);
        let readers = later.filter(|later| is_reader(later.step.outcome.span)).take(16);
        let played =
            [own].into_iter().chain(readers).filter_map(|finding| laid_out(&self.section(finding)?)).map(|score| {
                let tones = score.tones.iter().filter(|tone| tone.place.covers(place));
                tones.map(|tone| (tone.key, tone.drum)).collect::<Sounded>()
            });
        played.into_iter().find(|keys| !keys.is_empty()).unwrap_or_else(|| self.unplayed_keys(own, place))
    }

    /// For notes that no section plays yet: their keys in the top-level scale.
    fn unplayed_keys(&self, own: &Finding, place: Span) -> Sounded {
        let context = self.context_at(place.start);
        let stated = context.get("scale").and_then(|binding| self.finding(binding.span)?.value.get());
        let scale = if let Some(&Value::Scale(scale)) = stated { scale } else { Scale::DEFAULT };
        let value =
            own.value.get().filter(|_| own.ty().is_some_and(|ty| ty.as_list() == Type::NOTES || ty == Type::NOTE));
        let items = value.map_or(&[][..], |value| value.items().unwrap_or(std::slice::from_ref(value)));
        let notes = items.iter().filter_map(|item| item.note().ok()).filter(|note| note.span.covers(place));
        notes
            .flat_map(|note| note.pitches())
            .filter_map(|&pitch| Some((scale.resolve(pitch).ok()?, pitch.is_drum())))
            .collect()
    }
}

fn laid_out(section: &Section) -> Option<Score> {
    (section.weight() <= MOST_NOTES).then(|| lower(section, &Default::default()).ok()).flatten().map(|(score, _)| score)
}
