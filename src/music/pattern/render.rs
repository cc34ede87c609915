//! From a stretch of a pattern to a section. This is the one place where its times are rounded.

use std::sync::Arc;

use super::node::Node;
use super::query::{Ask, Atom, Fragment, Outside, Query};
use super::sharing::{ClipDraft, ControlChange, shared_controls};
use super::{Frac, Layer, NoteKinds, Pattern, Strand, Stretch};
use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Span;
use crate::music::{
    Clip, Control, ControlValue, Doubt, Hit, Joining, Name, Section, Setting, Stated, Store, Time, Velocity,
    check_weight,
};

/// How often a signal is read for a controller.
const GRID: Time = Time::part_of_beat(32);
/// How many bars back a controller's last value is looked for, if it starts with a rest.
const MEMORY: i64 = 16;

/// Which stretch of a pattern is wanted.
#[derive(Clone, Copy)]
pub struct Excerpt<'a> {
    pub from: Frac,
    pub length: Time,
    pub bar: Time,
    /// For a loop, which may enter here: with the notes that began earlier and may still sound.
    pub with_earlier: bool,
    /// Rests send their controllers, if they state a channel.
    pub rests_send: bool,
    /// For parts that have none.
    pub name: Option<&'a Name>,
    pub seed: i64,
    pub cancel: &'a Cancel,
    pub outside: &'a dyn Outside,
}

impl Excerpt<'_> {
    fn span(&self) -> Result<Stretch> {
        Ok(Stretch { begin: self.from, end: self.from + Frac::of(self.length.within_limit()?, self.bar) })
    }
}

/// What working out a stretch counts for against the limits.
#[derive(Default)]
pub(super) struct Cost {
    pub steps: u64,
    pub weight: usize,
}

struct Rendering<'a> {
    excerpt: Excerpt<'a>,
    span: Stretch,
    query: Query<'a>,
    weight: usize,
}

/// Where the instrument of a lane's notes changes.
type Instruments = Vec<(Time, Option<u8>)>;

/// A note with its instrument.
type Played = (Hit, Option<u8>);

impl Pattern {
    /// Gives too the steps that it took.
    pub fn excerpt(&self, excerpt: Excerpt) -> Result<(Section, u64)> {
        let bars = excerpt.span()?.bars();
        check_weight((bars.end - bars.start) as usize)?;
        self.check_estimate(bars.end - bars.start, &excerpt).map_err(|error| error.or_at(self.span))?;
        let (mut lanes, cost) = self.render(excerpt)?;
        share_channels(&mut lanes);
        let clips = lanes
            .into_iter()
            .enumerate()
            .map(|(index, lane)| self.clip(lane, index > 0, &excerpt).map(Section::of_clip));
        Ok((Section::group(&clips.collect::<Result<Vec<_>>>()?, Joining::Together)?, cost.steps))
    }

    pub(super) fn cost_of(&self, excerpt: Excerpt) -> Result<Cost> {
        self.render(excerpt).map(|(_, cost)| cost)
    }

    fn render(&self, excerpt: Excerpt) -> Result<(Vec<ClipDraft>, Cost)> {
        let query = Query::new(excerpt.seed, excerpt.cancel, excerpt.outside);
        let mut rendering = Rendering { excerpt, span: excerpt.span()?, query, weight: 0 };
        let mut lanes = Vec::new();
        for strand in &self.strands {
            rendering.strand(strand, &mut lanes).map_err(|error| error.or_at(self.span))?;
        }
        let is_mute = |strand: &Strand| {
            strand.sounds == NoteKinds::default()
                && strand.sends_controls()
                && strand.settings.number(Setting::Channel).is_none()
        };
        if self.strands.iter().all(is_mute) {
            rendering.query.doubts.note(Doubt::NoChannel, self.span);
        }
        if let Some(first) = lanes.first_mut() {
            first.doubts = std::mem::take(&mut rendering.query.doubts);
        }
        Ok((lanes, Cost { steps: rendering.query.steps, weight: rendering.weight }))
    }

    fn clip(&self, lane: ClipDraft, is_further_part: bool, excerpt: &Excerpt) -> Result<Clip> {
        let controls = lane.controls.into_iter().map(|(at, control, value)| match value {
            ControlValue::Number(number) => (at, Stated::Number(Setting::Control(control), number)),
            ControlValue::Knob(knob) => (at, Stated::Knob(control, knob)),
        });
        let opens = |change: &(Time, Stated)| change.0 <= Time::ZERO && change.1.control().is_some();
        let (opening, mut moves): (Vec<_>, Vec<_>) = controls.partition(opens);
        moves.extend(lane.messages);
        moves.sort_by_key(|change| change.0);
        let mut settings =
            lane.settings.with(self.timing.stated().iter().cloned().chain(opening.into_iter().map(|change| change.1)));
        if excerpt.with_earlier || settings.pickup().is_some_and(|pickup| pickup > excerpt.length) {
            settings.unset(Setting::Pickup);
        }
        Ok(Clip {
            name: lane.name.or(excerpt.name.cloned()),
            settings,
            hits: Store::flat(lane.hits)?,
            moves: Store::flat(moves)?,
            length: excerpt.length,
            bar: excerpt.bar,
            drums: lane.drums,
            span: self.span,
            text: Arc::clone(&self.text),
            applied: Vec::new(),
            is_further_part,
            shared_family: lane.shares_channel.then_some(lane.family),
            doubts: lane.doubts,
        })
    }
}

fn share_channels(lanes: &mut [ClipDraft]) {
    let seat = |lane: &ClipDraft| {
        let channel = lane.settings.number(Setting::Channel).or((lane.drums == Some(true)).then_some(10));
        Some((lane.family, channel.filter(|_| lane.drums.is_some())?, lane.settings.number(Setting::Port)))
    };
    let seats: Vec<_> = lanes.iter().map(seat).collect();
    for (first, own) in seats.iter().enumerate().filter(|&(first, own)| own.is_some() && !seats[..first].contains(own))
    {
        let sharers: Vec<_> = (first..seats.len()).filter(|&other| seats[other] == *own).collect();
        if sharers.len() > 1 {
            let controls = shared_controls(&sharers.iter().map(|&index| &lanes[index]).collect::<Vec<_>>());
            for &index in &sharers {
                lanes[index].controls.clear();
                lanes[index].shares_channel = true;
            }
            lanes[first].controls = controls;
        }
    }
}

impl<'a> Rendering<'a> {
    #[inline]
    fn time(&self, at: Frac) -> Time {
        (at - self.excerpt.from).in_time(self.excerpt.bar)
    }

    fn count(&mut self, things: usize) -> Result<()> {
        check_weight(self.weight + things).map(|weight| self.weight = weight)
    }

    /// The bars that are wanted, with as much of each as is.
    fn bars(&self) -> impl Iterator<Item = (i64, Stretch)> + use<> {
        let span = self.span;
        span.bars().filter_map(move |bar| Some((bar, span.within(Stretch::bar(bar))?)))
    }

    fn ask(&mut self, node: &'a Node, span: Stretch, pieces: &mut Vec<Fragment<'a>>) -> Result<()> {
        pieces.clear();
        self.query.begin_bar()?;
        self.query.pieces(node, Ask::of(span), pieces)
    }

    fn strand(&mut self, strand: &'a Strand, lanes: &mut Vec<ClipDraft>) -> Result<()> {
        let has_channel = strand.settings.number(Setting::Channel).is_some();
        let blank = || ClipDraft {
            name: strand.name.0.clone(),
            family: strand.family,
            settings: strand.settings.clone(),
            ..ClipDraft::default()
        };
        let kinds = match (strand.sounds.pitches, strand.sounds.drums) {
            (true, true) if !has_channel => &[false, true][..],
            (true, _) => &[false],
            (false, true) => &[true],
            (false, false) if has_channel && self.excerpt.rests_send && strand.sends_controls() => &[false],
            (false, false) => &[],
        };
        let mut own: Vec<_> =
            kinds.iter().map(|&drums| (ClipDraft { drums: Some(drums), ..blank() }, Vec::new())).collect();
        let (mut controls, mut messages) = (Vec::new(), Vec::new());
        for (layer, node) in strand.layers.iter().filter(|_| !kinds.is_empty()) {
            match *layer {
                Layer::Notes => self.notes(node, &mut own)?,
                Layer::Control(control) => self.control(control, node, &mut controls)?,
                Layer::Messages => self.messages(node, &mut messages)?,
            }
        }
        if own.is_empty() {
            lanes.push(blank());
        }
        for (mut lane, instruments) in own {
            let drums = lane.drums == Some(true);
            lane.controls = programs(&instruments, strand.instruments[usize::from(drums)], drums);
            lane.controls.extend_from_slice(&controls);
            lanes.push(ClipDraft { messages: std::mem::take(&mut messages), ..lane });
        }
        Ok(())
    }

    fn notes(&mut self, node: &'a Node, lanes: &mut [(ClipDraft, Instruments)]) -> Result<()> {
        let (mut pieces, mut played) = (Vec::new(), Vec::new());
        if self.excerpt.with_earlier {
            // What cannot be played was reported in its own bar.
            self.earlier(node, &mut played).ok();
        }
        for (bar, span) in self.bars() {
            self.ask(node, span, &mut pieces)?;
            for (piece, whole) in pieces.iter().filter_map(|piece| Some((piece, piece.onset()?))) {
                played.push(self.played(piece, whole, bar)?);
            }
            if let Some(cut) = pieces.iter().find(|piece| piece.style.is_cut) {
                self.query.doubts.note(Doubt::CutByRev, cut.place);
            }
            self.count(played.len())?;
            if !played.is_sorted_by_key(|played| played.0.start) {
                played.sort_by_key(|played| played.0.start);
            }
            for (hit, instrument) in played.drain(..) {
                let (lane, instruments) = &mut lanes[usize::from(hit.pitch.is_drum()).min(lanes.len() - 1)];
                if hit.start >= Time::ZERO && instruments.last().is_none_or(|last| last.1 != instrument) {
                    instruments.push((hit.start, instrument));
                }
                lane.hits.push(hit);
            }
        }
        Ok(())
    }

    #[inline]
    fn played(&mut self, piece: &Fragment<'a>, whole: Stretch, bar: i64) -> Result<Played> {
        let mut start = self.time(whole.begin);
        let style = piece.style;
        let length = self.time(whole.end) - start;
        if style.delay > 0 {
            // A late note stays in its bar, so that a loop has it in the same pass.
            let last = self.time(Frac::whole(bar + 1)).min(self.excerpt.length) - Time::TICK;
            start = (start + Time::TICK.times(style.delay.into())).min(last).max(start);
        }
        let velocity =
            Velocity::clamped(i64::from(style.velocity.unwrap_or(Velocity::DEFAULT).get()) + i64::from(style.accent));
        let hit = Hit {
            start,
            length,
            pitch: piece.pitch()?,
            scale: style.scale.copied(),
            velocity,
            gate: style.gate,
            timbre: None,
            place: piece.place,
        };
        let mut hit = hit.checked()?;
        hit.timbre = self.query.shared_timbre(piece, length)?;
        // One that is shared with the note before takes no more room.
        if let Some(timbre) = hit.timbre.as_ref().filter(|timbre| Arc::strong_count(timbre) <= 2) {
            self.count(timbre.weight())?;
        }
        Ok((hit, style.instrument))
    }

    /// The notes of the bar before, and longer ones that reach this far. There are none before bar 0.
    fn earlier(&mut self, node: &'a Node, played: &mut Vec<Played>) -> Result<()> {
        let before = self.span.begin.floor() - 1;
        let mut pieces = Vec::new();
        self.ask(node, Stretch::bar(before), &mut pieces)?;
        let mut bars: Vec<_> = pieces
            .iter()
            .filter_map(|piece| piece.whole)
            .filter(|whole| whole.end > Frac::whole(before))
            .map(|whole| whole.begin.floor())
            .collect();
        bars.sort_unstable();
        bars.dedup();
        for bar in bars.into_iter().rev().take_while(|&bar| bar >= 0).take(MEMORY as usize) {
            if bar != before {
                self.ask(node, Stretch::bar(bar), &mut pieces)?;
            }
            for (piece, whole) in pieces.iter().filter_map(|piece| Some((piece, piece.onset()?))) {
                let note = self.played(piece, whole, bar)?;
                played.extend(
                    (note.0.start + note.0.length.scaled(note.0.gate.unwrap_or(100).into(), 100) > Time::ZERO)
                        .then_some(note),
                );
            }
        }
        Ok(())
    }

    fn messages(&mut self, node: &'a Node, messages: &mut Vec<(Time, Stated)>) -> Result<()> {
        let mut pieces = Vec::new();
        for (_, span) in self.bars() {
            self.ask(node, span, &mut pieces)?;
            self.count(pieces.len())?;
            for piece in &pieces {
                if let (Some(whole), Atom::Message(stated)) = (piece.onset(), piece.value) {
                    messages.push((self.time(whole.begin), stated.clone()));
                }
            }
        }
        Ok(())
    }

    fn control(&mut self, control: Control, node: &'a Node, changes: &mut Vec<ControlChange>) -> Result<()> {
        if let Some(value) = node.constant() {
            changes.push((Time::ZERO, control, ControlValue::Number(value.floor() as i16)));
            return Ok(());
        }
        let first = changes.len();
        let mut values = Vec::new();
        for (_, span) in self.bars() {
            self.values(control, node, span, &mut values)?;
            let before = changes.len();
            for &(at, value) in &values {
                if changes[first..].last().is_none_or(|last| last.2 != value) {
                    changes.push((at, control, value));
                }
            }
            self.count(changes.len() - before)?;
        }
        // Through a rest, a controller stays as it was.
        let mut end = self.span.begin;
        let earliest = (self.span.begin.floor() - MEMORY).max(0);
        while changes.get(first).is_none_or(|change| change.0 > Time::ZERO) && end > Frac::whole(earliest) {
            let begin = Frac::whole(end.ceiling() - 1);
            self.values(control, node, Stretch { begin, end }, &mut values)?;
            if let Some(&(_, value)) = values.last() {
                changes.insert(first, (Time::ZERO, control, value));
            }
            end = begin;
        }
        Ok(())
    }

    /// A controller's values in one bar or less, in order.
    fn values(
        &mut self,
        control: Control,
        node: &'a Node,
        span: Stretch,
        values: &mut Vec<(Time, ControlValue)>,
    ) -> Result<()> {
        let (mut pieces, mut samples) = (Vec::new(), Vec::new());
        let ask = |span: Stretch| Ask { keeps_knobs: true, ..Ask::of(span) };
        self.query.begin_bar()?;
        self.query.pieces(node, ask(span), &mut pieces)?;
        let step = Frac::of(GRID, self.excerpt.bar);
        for signal in pieces.extract_if(.., |piece| piece.whole.is_none() && !matches!(piece.value, Atom::Knob(_))) {
            for index in signal.part.map(|at| at / step).bars() {
                let Some(span) = Stretch::bar(index).map(|at| at * step).within(signal.part) else { continue };
                self.query.pieces(node, ask(span), &mut samples)?;
            }
        }
        values.clear();
        for piece in pieces.iter().chain(&samples) {
            values.push((self.time(piece.part.begin), control_value(control, piece)?));
        }
        // Of several at one moment, the last counts.
        values.reverse();
        values.sort_by_key(|value| value.0);
        if let Some(pair) = values.windows(2).find(|pair| pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1) {
            let is_there =
                |piece: &&Fragment| self.time(piece.part.begin) == pair[0].0 && piece.place != Span::default();
            let written = || pieces.iter().chain(&samples).filter(is_there);
            let lost =
                written().find(|piece| control_value(control, piece).ok() != Some(pair[0].1)).or(written().next());
            let place = lost.map(|piece| piece.place);
            place
                .into_iter()
                .for_each(|place| self.query.doubts.note(Doubt::SeveralValues(Setting::Control(control)), place));
        }
        values.dedup_by_key(|value| value.0);
        Ok(())
    }
}

fn control_value(control: Control, piece: &Fragment) -> Result<ControlValue> {
    let check =
        |number: i64| Setting::Control(control).check(number).map_err(|error: Diagnostic| error.or_at(piece.place));
    match piece.value {
        Atom::Knob(knob) => check(knob.low.into()).and(check(knob.high.into())).map(|_| ControlValue::Knob(knob)),
        _ if control == Control::BEND_RANGE => Ok(ControlValue::Number(piece.number().floor() as i16)),
        _ => check(piece.number().floor()).map(ControlValue::Number),
    }
}

/// The first note's instrument is there from the start. A note with none gets the default, unless no note has one.
fn programs(instruments: &[(Time, Option<u8>)], usual: Option<u8>, drums: bool) -> Vec<ControlChange> {
    let set = |at: Time, program: u8| (at, Control::Program, ControlValue::Number(program.into()));
    let default = if drums { 0 } else { 2 };
    match instruments {
        [] => usual.map(|program| set(Time::ZERO, program)).into_iter().collect(),
        [(_, None)] => Vec::new(),
        _ => {
            let starts = [Time::ZERO].into_iter().chain(instruments[1..].iter().map(|change| change.0));
            starts.zip(instruments).map(|(at, change)| set(at, change.1.unwrap_or(default))).collect()
        }
    }
}
