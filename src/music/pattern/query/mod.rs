//! Asking a pattern what happens in a stretch of time: the rules that make and move time.

mod fragment;
mod notes;
mod rows;
mod shaping;
mod timbres;

use std::sync::Arc;

pub use fragment::{Atom, Fragment, Fragments};

use super::item::Item;
use super::node::{Kind, Node, Retiming, Turn};
use super::signal::Wave;
use super::tape::{Tape, TapeEntry};
use super::{Frac, Stretch, Trail};
use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::base::source::Span;
use crate::music::euclid::{LoneRest, euclid};
use crate::music::{Doubts, KnobId, Scale, Timbre};
use timbres::Touch;

/// What a pattern may depend on, besides the time and the seed.
pub trait Outside {
    fn knob(&self, id: KnobId) -> u8;

    /// In bars, for the ramp that is written at `place`.
    fn ramp_start(&self, place: Span) -> Frac;
}

/// What is asked of a node.
#[derive(Clone, Copy)]
pub struct Ask<'a> {
    pub span: Stretch,
    /// The span will be heard from its end, so that is where a signal is read.
    pub backwards: bool,
    /// The scale that the notes are sure to get later.
    pub scale: Option<&'a Scale>,
    /// The values go straight to a controller, which can follow a knob by itself.
    pub keeps_knobs: bool,
    /// Only the roots of chord symbols will be kept, and a voicing does not move those.
    pub for_roots: bool,
    /// Tells apart the notes that throw dice at one moment.
    pub thrower: i64,
}

impl<'a> Ask<'a> {
    pub fn of(span: Stretch) -> Ask<'a> {
        Ask { span, backwards: false, scale: None, keeps_knobs: false, for_roots: false, thrower: 0 }
    }

    #[inline]
    pub fn over(self, span: Stretch) -> Ask<'a> {
        Ask { span, ..self }
    }
}

pub const MOST: i64 = limits::NOTES_IN_BAR as i64;

pub struct Query<'a> {
    pub seed: i64,
    cancel: &'a Cancel,
    outside: &'a dyn Outside,
    /// How fast the time of the node that is asked goes, which is where its ramps start.
    speed: Frac,
    pub steps: u64,
    pub doubts: Doubts,
    /// The count of steps at which the present bar is over its limit.
    last_step: u64,
    spare: Vec<Fragments<'a>>,
    /// What has been done to the sounds of this bar's notes, each with what was done before it.
    touches: Vec<(Trail, Touch<'a>)>,
    last_timbre: Option<Arc<Timbre>>,
}

#[cold]
pub fn too_many_notes() -> Diagnostic {
    Diagnostic::over_limit("100,000 notes in one bar of a pattern")
}

#[cold]
pub fn too_many_steps() -> Diagnostic {
    Diagnostic::over_limit("100 million evaluation steps in one declaration")
}

impl<'a> Query<'a> {
    pub fn new(seed: i64, cancel: &'a Cancel, outside: &'a dyn Outside) -> Query<'a> {
        Query {
            seed,
            cancel,
            outside,
            speed: Frac::ONE,
            steps: 0,
            doubts: Doubts::default(),
            last_step: 0,
            spare: Vec::new(),
            touches: Vec::new(),
            last_timbre: None,
        }
    }

    pub fn begin_bar(&mut self) -> Result<()> {
        self.touches.clear();
        self.last_step = self.steps + limits::BAR_STEPS;
        if self.steps > limits::STEPS {
            return Err(too_many_steps());
        }
        self.cancel.check()
    }

    #[inline]
    pub fn spend(&mut self, steps: usize) -> Result<()> {
        if self.steps >> 14 != (self.steps + steps as u64) >> 14 {
            crate::base::breath::breathe();
        }
        self.steps += steps as u64;
        if self.steps > self.last_step {
            return Err(Diagnostic::over_limit("2 million steps to work out one bar of a pattern"));
        }
        Ok(())
    }

    /// The bars that a span touches, with what of it is in each.
    #[inline]
    fn bars(&mut self, span: Stretch) -> Result<impl Iterator<Item = (i64, Stretch)> + use<>> {
        let bars = span.bars();
        if bars.end - bars.start > MOST {
            return Err(too_many_notes());
        }
        self.spend((bars.end - bars.start).max(0) as usize)?;
        let is_one = bars.end - bars.start == 1;
        Ok(bars.filter_map(move |bar| Some((bar, if is_one { span } else { span.within(Stretch::bar(bar))? }))))
    }

    /// Gives `work` what a node has in a span.
    #[inline]
    pub fn with<T>(
        &mut self,
        node: &'a Node,
        ask: Ask<'a>,
        work: impl FnOnce(&mut Self, &mut Fragments<'a>) -> Result<T>,
    ) -> Result<T> {
        let mut pieces = self.spare.pop().unwrap_or_default();
        let result = self.pieces(node, ask, &mut pieces).and_then(|()| work(self, &mut pieces));
        pieces.clear();
        self.spare.push(pieces);
        result
    }

    /// Gives `work` each value of an argument, and the part of the span in which it has that. A signal is read once a bar.
    pub fn each(
        &mut self,
        argument: &'a Node,
        ask: Ask<'a>,
        mut work: impl FnMut(&mut Self, &Fragment<'a>, Ask<'a>) -> Result<()>,
    ) -> Result<()> {
        if let Kind::Word(item, place) = argument.kind() {
            return work(self, &Fragment::plain(None, ask.span, item.atom(), place.0), ask);
        }
        for (bar, span) in self.bars(ask.span)? {
            self.with(
                argument,
                Ask::of(if argument.has_signal() { Stretch::bar(bar) } else { span }),
                |query, values| {
                    values.iter().try_for_each(|value| {
                        value.part.within(span).map_or(Ok(()), |span| work(query, value, ask.over(span)))
                    })
                },
            )?;
        }
        Ok(())
    }

    /// Adds what a node has in a span.
    #[inline]
    pub fn pieces(&mut self, node: &'a Node, ask: Ask<'a>, out: &mut Fragments<'a>) -> Result<()> {
        let before = out.len();
        if node.depth().is_multiple_of(16) {
            limits::with_stack(|| self.rule(node, ask, out))
        } else {
            self.rule(node, ask, out)
        }?;
        if out.len() > limits::NOTES_IN_BAR {
            return Err(too_many_notes());
        }
        self.spend(1 + out.len() - before)
    }

    /// Asks a node in a time of its own, and maps what it gives `back`.
    #[inline]
    pub fn shifted(
        &mut self,
        node: &'a Node,
        ask: Ask<'a>,
        back: impl Fn(Stretch) -> Stretch,
        out: &mut Fragments<'a>,
    ) -> Result<()> {
        let before = out.len();
        self.pieces(node, ask, out)?;
        for piece in &mut out[before..] {
            piece.map_time(&back);
        }
        self.note_retiming(&mut out[before..], back);
        Ok(())
    }

    pub fn late(&mut self, node: &'a Node, delay: Frac, ask: Ask<'a>, out: &mut Fragments<'a>) -> Result<()> {
        self.shifted(node, ask.over(ask.span.map(|at| at - delay)), |span| span.map(|at| at + delay), out)
    }

    fn rule(&mut self, node: &'a Node, ask: Ask<'a>, out: &mut Fragments<'a>) -> Result<()> {
        match node.kind() {
            Kind::Word(item, place) => {
                let bars = self.bars(ask.span)?;
                out.extend(
                    bars.map(|(bar, part)| Fragment::plain(Some(Stretch::bar(bar)), part, item.atom(), place.0)),
                );
                Ok(())
            }
            Kind::Row { slots, shares } => {
                self.bars(ask.span)?.try_for_each(|(bar, span)| self.row(slots, *shares, bar, ask.over(span), out))
            }
            Kind::Copies(step, copies) => {
                self.bars(ask.span)?.try_for_each(|(bar, span)| self.copies(step, *copies, bar, ask.over(span), out))
            }
            Kind::Stack(nodes) => nodes.iter().try_for_each(|node| self.pieces(node, ask, out)),
            Kind::Choice(nodes, salt) => self.bars(ask.span)?.try_for_each(|(bar, span)| {
                self.pieces(&nodes[(salt.draw(self.seed, (bar, 1)) * nodes.len() as f64) as usize], ask.over(span), out)
            }),
            Kind::Range(from, to) => self.each(from, ask, |query, from, ask| {
                query.each(to, ask, |query, to, ask| {
                    let (first, last) =
                        (from.bounded("the start", -MOST..=MOST)?, to.bounded("the end", -MOST..=MOST)?);
                    let place = if to.place.end > from.place.start { from.place.to(to.place) } else { from.place };
                    query.steps_of(
                        (last - first).abs() + 1,
                        |index| Some(first + index * (last - first).signum()),
                        place,
                        ask.span,
                        out,
                    )
                })
            }),
            Kind::Euclid([pulses, steps, rotation]) => self.each(pulses, ask, |query, pulses, ask| {
                query.each(steps, ask, |query, steps, ask| {
                    query.each(rotation, ask, |query, rotation, ask| {
                        let hits = rhythm(pulses, steps, rotation)?;
                        query.spend(hits.len())?;
                        query.steps_of(
                            hits.len() as i64,
                            |index| hits[index as usize].then_some(1),
                            pulses.place,
                            ask.span,
                            out,
                        )
                    })
                })
            }),
            Kind::Signal { wave, low, high } => self.each(low, ask, |query, low, ask| {
                query.each(high, ask, |query, high, ask| {
                    let mut at = if ask.backwards { ask.span.end } else { ask.span.begin };
                    if let Wave::Ramp { place, .. } = wave {
                        at = at - query.outside.ramp_start(place.0) * query.speed;
                    }
                    let seed = if matches!(wave, Wave::Dice(_)) { query.seed ^ ask.thrower } else { query.seed };
                    let height = wave.height(at, ask.backwards, seed);
                    let value = wave.value((low.number(), high.number()), height);
                    out.push(Fragment::plain(
                        None,
                        ask.span,
                        Atom::Number(value),
                        if height < 0.5 { low.place } else { high.place },
                    ));
                    Ok(())
                })
            }),
            Kind::Knob(knob, place) => {
                let read = || Atom::Number(Frac::whole(knob.scaled(self.outside.knob(knob.id)).into()));
                out.push(Fragment::plain(
                    None,
                    ask.span,
                    if ask.keeps_knobs { Atom::Knob(*knob) } else { read() },
                    place.0,
                ));
                Ok(())
            }
            Kind::Tape(tape) => self.tape(tape, ask.span, out),
            Kind::Form { steps, patterns } => self.form(steps, patterns, ask, out),
            Kind::Timed(timing, amount, inner) => {
                self.each(amount, ask, |query, amount, ask| query.timed(*timing, amount, inner, ask, out))
            }
            Kind::Reversed(inner) => self.bars(ask.span)?.try_for_each(|(bar, span)| {
                let before = out.len();
                let backwards = Ask { span: span.mirrored(bar), backwards: !ask.backwards, ..ask };
                self.shifted(inner, backwards, |span| span.mirrored(bar), out)?;
                for piece in &mut out[before..] {
                    // Turning it round again mends it.
                    piece.style.is_cut ^=
                        piece.whole.is_some_and(|whole| whole.within(Stretch::bar(bar)) != Some(whole));
                }
                Ok(())
            }),
            Kind::Turns { turn, count, changed, plain } => self.each(count, ask, |query, count, ask| {
                let count = count.bounded("`n`", 1..=1_000_000)?;
                query
                    .bars(ask.span)?
                    .try_for_each(|(bar, span)| query.turns(*turn, (bar, count), [changed, plain], ask.over(span), out))
            }),
            Kind::Inheriting { .. } => self.note_rule(node, ask, out),
            _ => self.note_rule(node, Ask { keeps_knobs: false, ..ask }, out),
        }
    }

    fn tape(&mut self, tape: &'a Tape, span: Stretch, out: &mut Fragments<'a>) -> Result<()> {
        let overhang = tape.reach.last().map_or(Frac::ZERO, |&reach| (reach - tape.period).max(Frac::ZERO));
        for round in (Stretch { begin: span.begin - overhang, ..span }).map(|at| at / tape.period).bars() {
            let origin = tape.period * Frac::whole(round);
            let own = span.map(|at| at - origin);
            let first = tape.reach.partition_point(|&reach| reach <= own.begin);
            self.spend(1)?;
            for TapeEntry { whole, item, style, timbre, place } in
                tape.entries[first..].iter().take_while(|entry| entry.whole.begin < own.end)
            {
                let whole = whole.map(|at| at + origin);
                let piece = |part| Fragment {
                    whole: Some(whole),
                    part,
                    value: item.atom(),
                    style: style.borrowed(),
                    place: place.0,
                };
                if let Some(mut piece) = whole.within(span).map(piece) {
                    timbre.iter().for_each(|timbre| self.touch(&mut piece, Touch::Plain(timbre)));
                    out.push(piece);
                }
                self.spend(1)?;
            }
            if out.len() > limits::NOTES_IN_BAR {
                return Err(too_many_notes());
            }
        }
        Ok(())
    }

    /// A row of `count` equal steps, with the number that `value` gives for each.
    fn steps_of(
        &mut self,
        count: i64,
        value: impl Fn(i64) -> Option<i64>,
        place: Span,
        span: Stretch,
        out: &mut Fragments<'a>,
    ) -> Result<()> {
        for (step, part) in self.bars(span.map(|at| at.mapped(count, 0, 1)))? {
            let [whole, part] = [Stretch::bar(step), part].map(|span| span.map(|at| at.mapped(1, 0, count)));
            out.extend(
                value(step.rem_euclid(count))
                    .map(|value| Fragment::plain(Some(whole), part, Atom::Number(Frac::whole(value)), place)),
            );
        }
        Ok(())
    }

    fn timed(
        &mut self,
        timing: Retiming,
        amount: &Fragment,
        inner: &'a Node,
        ask: Ask<'a>,
        out: &mut Fragments<'a>,
    ) -> Result<()> {
        let number = amount.number();
        let factor = match timing {
            Retiming::Late => return self.late(inner, number, ask, out),
            Retiming::Early => return self.late(inner, -number, ask, out),
            Retiming::Iter => {
                let count = amount.bounded("`n`", 1..=1_000_000)?;
                return self.bars(ask.span)?.try_for_each(|(bar, span)| {
                    self.late(inner, Frac::new(-bar.rem_euclid(count), count), ask.over(span), out)
                });
            }
            _ if number < Frac::ZERO => {
                let error = Diagnostic::error(format!("expected a speed from 0 up, found {}", number.as_f64()));
                return Err(error.at(amount.place, "here").hint("`rev` plays each bar backwards"));
            }
            _ if number == Frac::ZERO => return Ok(()),
            Retiming::Fast => number,
            Retiming::Slow => Frac::ONE / number,
        };
        let outer = self.speed;
        if inner.reads_signal() {
            self.speed = outer * factor;
        }
        let asked =
            self.shifted(inner, ask.over(ask.span.map(|at| at * factor)), |span| span.map(|at| at / factor), out);
        self.speed = outer;
        asked.map_err(|error| error.or_at(amount.place))
    }

    fn turns(
        &mut self,
        turn: Turn,
        (bar, count): (i64, i64),
        [changed, plain]: [&'a Node; 2],
        ask: Ask<'a>,
        out: &mut Fragments<'a>,
    ) -> Result<()> {
        let whole = Stretch::bar(bar);
        let index = bar.rem_euclid(count);
        let chosen = match turn {
            Turn::FirstBar => return self.pieces(if index == 0 { changed } else { plain }, ask, out),
            Turn::LastBar => return self.pieces(if index == count - 1 { changed } else { plain }, ask, out),
            Turn::Chunk => whole.piece(index, count),
        };
        for (node, span) in [
            (plain, Stretch { end: chosen.begin, ..whole }),
            (changed, chosen),
            (plain, Stretch { begin: chosen.end, ..whole }),
        ] {
            if let Some(span) = span.within(ask.span) {
                self.pieces(node, ask.over(span), out)?;
            }
        }
        Ok(())
    }
}

/// Fewer pulses than none are the gaps between as many.
fn rhythm(pulses: &Fragment, steps: &Fragment, rotation: &Fragment) -> Result<Vec<bool>> {
    let steps = steps.bounded("the steps", 1..=MOST)?;
    let pulses = pulses.bounded("the pulses", -steps..=steps)?;
    let mut hits = euclid(pulses.unsigned_abs() as usize, steps as usize, LoneRest::Last);
    hits.rotate_right(rotation.number().floor().rem_euclid(steps) as usize);
    Ok(hits.into_iter().map(|hit| hit != (pulses < 0)).collect())
}

impl Node {
    /// The hits of `(pulses, steps, rotation)`. Plain numbers are checked, and worked out, here and only once.
    pub fn euclid(arguments: [Node; 3]) -> Result<Node> {
        let plain = |node: &Node| match node.kind() {
            Kind::Word(Item::Number(number), place) => {
                Some(Fragment::plain(None, Stretch::bar(0), Atom::Number(*number), place.0))
            }
            _ => None,
        };
        let [Some(pulses), Some(steps), Some(rotation)] = arguments.each_ref().map(plain) else {
            return Node::new(Kind::Euclid(arguments));
        };
        let hit = Node::number(1, pulses.place);
        let rest = Node::silence();
        Node::row(
            rhythm(&pulses, &steps, &rotation)?
                .into_iter()
                .map(|sounds| (Frac::ONE, if sounds { &hit } else { &rest }.clone()))
                .collect(),
        )
    }
}
