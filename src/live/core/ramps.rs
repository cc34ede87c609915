//! When each `ramp` in a loop was first heard. A ramp is known by the place where it is written, so it keeps its start
//! for as long as its text is not entered again.

use rustc_hash::FxHashMap;

use super::{Core, Plan};
use crate::base::source::Span;
use crate::language::syntax::lexer::Token;
use crate::language::syntax::marks::{TextPiece, pieces};
use crate::language::types::Binding;
use crate::music::Name;

/// The place in the session's texts where a ramp was first written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RampId(u32);

/// Each with a cycle of its loop.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct RampStarts(Vec<(RampId, i64)>);

pub type RampsByLoop = FxHashMap<Name, RampStarts>;

impl RampStarts {
    pub const NONE: RampStarts = RampStarts(Vec::new());

    /// As a pass of that `cycle` has it. A loop that has started afresh takes its ramps back with it.
    pub fn of(&self, id: RampId, cycle: i64) -> i64 {
        self.0.iter().find(|known| known.0 == id).map_or(cycle, |known| known.1.min(cycle))
    }

    pub fn note(&mut self, id: RampId, start: i64) {
        self.0.retain(|known| known.0 != id);
        self.0.push((id, start));
    }

    pub fn note_all(&mut self, read: &RampStarts) {
        read.0.iter().for_each(|&(id, start)| self.note(id, start));
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether a pass that has read these would read the same of `others`.
    pub fn agree_with(&self, others: &RampStarts, cycle: i64) -> bool {
        self.0.iter().all(|&(id, start)| others.of(id, cycle) == start)
    }
}

/// The declarations with ramps that a save has left as they were, each with where it first stood.
#[derive(Clone, Default)]
pub struct Unmoved(Vec<(Span, u32)>);

impl Unmoved {
    pub fn ramp_at(&self, place: Span) -> RampId {
        let around = self.0.iter().find(|own| own.0.covers(place));
        RampId(around.map_or(place.start, |(now, first)| first + place.start - now.start))
    }
}

impl Core {
    fn writes_ramp(&self, binding: &Binding) -> bool {
        let text = self.sources.slice(binding.span);
        let is_ramp = |(piece, range): &(TextPiece, std::ops::Range<usize>)| {
            *piece == TextPiece::Code(Token::Name) && text[range.start..].starts_with("ramp(")
        };
        text.contains("ramp(")
            && !self.context().get("ramp").is_some_and(Binding::is_function)
            && pieces(text).iter().any(is_ramp)
    }

    /// For a save of a watched file.
    pub(super) fn keep_unchanged_ramps(&self, plan: &mut Plan) {
        let declared = plan.outcomes.iter().filter_map(|outcome| outcome.binding.as_ref());
        for binding in declared.filter(|binding| self.writes_ramp(binding) && self.is_unchanged(binding)) {
            let first = self.context().get(&binding.name).map(|old| self.now.unmoved.ramp_at(old.span).0);
            plan.next.unmoved.0.extend(first.map(|first| (binding.span, first)));
        }
    }

    /// Whether the plan enters the text of one of the loop's ramps again.
    pub(super) fn renews_ramp(&self, plan: &Plan, name: &Name) -> bool {
        let is_new =
            |read: &Binding| plan.began <= read.id.into() && plan.next.unmoved.0.iter().all(|kept| kept.0 != read.span);
        plan.next.environment.made_from([name]).iter().any(|read| is_new(read) && self.writes_ramp(read))
    }
}
