//! `form`: steps that each play a pattern from its start.

use std::collections::BTreeSet;

use super::Evaluator;
use super::patterns::COST;
use super::value::Value;
use crate::base::diagnostic::Result;
use crate::base::source::Span;
use crate::music::Settings;
use crate::music::pattern::{Frac, Interval, Kind, Layer, Node, Pattern, Strand};

/// What a step plays: a row of patterns, moved by so many semitones.
pub(super) struct FormStep<'a> {
    pub row: &'a [Pattern],
    pub semitones: i64,
}

impl FormStep<'_> {
    /// Of the strand that has this place in its pattern, and these settings.
    fn layer(&self, (place, settings): (usize, &Settings), layer: Layer, span: Span) -> Result<Node> {
        let step = |pattern: &Pattern| {
            let strand = pattern.strands().get(place).filter(|strand| strand.settings == *settings);
            (Frac::ONE, strand.map_or(Node::silence(), |strand| strand.layer(layer)))
        };
        let notes = Node::row(self.row.iter().map(step).collect())?;
        if layer != Layer::Notes || self.semitones == 0 {
            return Ok(notes);
        }
        Node::new(Kind::Moved { interval: Interval::Semitones, amount: Node::number(self.semitones, span), notes })
    }
}

impl Evaluator<'_> {
    /// `order` has the number of each of the `steps`, from 1. The nth parts of their patterns share a channel, unless
    /// they differ in what cannot come and go, such as the swing.
    pub(super) fn form(&mut self, order: &Node, steps: &[FormStep], span: Span) -> Result<Value> {
        let patterns = || steps.iter().flat_map(|step| step.row);
        let mut parts: Vec<(usize, Vec<&Strand>)> = Vec::new();
        for (place, strand) in patterns().flat_map(|pattern| pattern.strands().iter().enumerate()) {
            self.spend(parts.len())?;
            match parts.iter_mut().find(|part| part.0 == place && part.1[0].settings == strand.settings) {
                Some(part) => part.1.push(strand),
                None => parts.push((place, vec![strand])),
            }
        }
        let mut strands = Vec::new();
        for (place, own) in parts {
            let blank = Strand { family: strands.len(), ..Strand::default() };
            let mut strand = own.iter().copied().fold(blank, Strand::borrowing);
            for &layer in own.iter().flat_map(|strand| strand.layers.keys()).collect::<BTreeSet<_>>() {
                self.spend(COST * steps.len())?;
                let patterns = steps.iter().map(|step| step.layer((place, &own[0].settings), layer, span));
                let form = Kind::Form { steps: order.clone(), patterns: patterns.collect::<Result<_>>()? };
                strand.layers.insert(layer, Node::new(form)?);
            }
            strands.push(strand);
        }
        strands.extend(strands.is_empty().then(Strand::default));
        let pattern = Pattern::of(Strand::default(), span).with_strands(strands)?;
        Ok(self.own(patterns().fold(pattern, Pattern::timed_like)))
    }
}
