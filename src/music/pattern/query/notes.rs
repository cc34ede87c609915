//! The rules that choose, cut and change notes.

use super::{Ask, Atom, Fragment, Fragments, MOST, Query, too_many_notes};
use crate::base::diagnostic::Result;
use crate::base::limits;
use crate::music::pattern::node::{Attribute, Interval, Kind, Node};
use crate::music::pattern::{Frac, Item, NoteStyle, Stretch};
use crate::music::{Anchor, Doubt, Scale, Setting, Velocity};

/// Its key's number, even if there is no such key.
pub(super) fn height(note: &Fragment, ask: Ask) -> i64 {
    note.pitch().map_or(0, |pitch| ask.scale.or(note.style.scale).unwrap_or(&Scale::DEFAULT).height(pitch))
}

pub(super) fn is_hit(piece: &Fragment) -> bool {
    !matches!(piece.value, Atom::Number(number) if number == Frac::ZERO)
}

impl<S> NoteStyle<S> {
    /// A note that is given another's place in time is cut only if that one is.
    fn in_rhythm_of(self, hit: &Fragment) -> NoteStyle<S> {
        NoteStyle { is_cut: hit.style.is_cut, ..self }
    }
}

impl Attribute {
    fn setting(self) -> Setting {
        match self {
            Attribute::Scale => Setting::Scale,
            Attribute::Velocity => Setting::Velocity,
            Attribute::Gate => Setting::Gate,
            Attribute::Instrument { .. } => Setting::INSTRUMENT,
        }
    }
}

impl<'a> Query<'a> {
    pub(super) fn note_rule(&mut self, node: &'a Node, ask: Ask<'a>, out: &mut Fragments<'a>) -> Result<()> {
        match node.kind() {
            Kind::Struct { rhythm, notes } => self.meet(rhythm, notes, ask, out, |hit, note| {
                Ok(is_hit(hit).then_some(Fragment { whole: hit.whole, style: note.style.in_rhythm_of(hit), ..*note }))
            }),
            Kind::Mask { rhythm, notes } => {
                self.meet(notes, rhythm, ask, out, |note, hit| Ok(is_hit(hit).then_some(*note)))
            }
            Kind::Moved { interval, amount, notes } => {
                let moved = |note: &Fragment<'a>, amount: Frac| {
                    let (steps, semitones) =
                        if let Interval::Steps = interval { (amount.floor(), 0) } else { (0, amount.floor()) };
                    note.pitch()?.moved(steps, semitones).map(Atom::Pitch).map_err(|error| error.or_at(note.place))
                };
                match amount.constant() {
                    Some(amount) => {
                        self.change(notes, ask, out, |_, note| moved(note, amount).map(|value| note.value = value))
                    }
                    None => self.meet(notes, amount, ask, out, |note, amount| {
                        Ok(Some(Fragment { value: moved(note, amount.number())?, ..*note }))
                    }),
                }
            }
            Kind::Dressed { attribute, value, notes } => {
                let scale = if let Kind::Word(Item::Scale(scale), _) = value.kind() { Some(scale) } else { None };
                self.change(notes, Ask { scale: ask.scale.or(scale), ..ask }, out, |query, note| {
                    query
                        .setting_at_start(*attribute, value, note)?
                        .map_or(Ok(()), |value| dress(note, *attribute, &value))
                })
            }
            Kind::Inheriting { style, notes } => self.change(notes, ask, out, |_, note| {
                note.style.scale = note.style.scale.or(style.scale.as_ref());
                note.style.instrument = note.style.instrument.or(style.instrument.filter(|_| !is_drum(note)));
                Ok(())
            }),
            Kind::Thinned { share, whole, keeps_share, salt, notes } => self.with(notes, ask, |query, notes| {
                for note in notes {
                    let share = query.at_start(share, note)?;
                    let share = share.map_or(Ok(0.0), |share| {
                        share.bounded("the percent", 0..=100).map(|_| share.number().as_f64())
                    })?;
                    let is_in_share = note
                        .whole
                        .is_some_and(|note| salt.draw(query.seed, note.begin.lowest_terms()) * (*whole as f64) < share);
                    out.extend((is_in_share == *keeps_share).then_some(*note));
                }
                Ok(())
            }),
            Kind::Humanized { ticks, velocity, salt, notes } => self.change(notes, ask, out, |query, note| {
                let ticks = query.at_start(ticks, note)?.map_or(Ok(0), |ticks| ticks.bounded("`ticks`", 0..=960))?;
                let velocity = query
                    .at_start(velocity, note)?
                    .map_or(Ok(0), |velocity| velocity.bounded("`velocity`", 0..=127))?;
                let [late, loud] =
                    [*salt, salt.another()].map(|salt| salt.draw(query.seed, note.extent().begin.lowest_terms()));
                note.style.delay = note.style.delay.saturating_add((late * (ticks + 1) as f64) as u16);
                note.style.accent =
                    note.style.accent.saturating_add(((loud * (2 * velocity + 1) as f64) as i64 - velocity) as i8);
                Ok(())
            }),
            Kind::Ply { count, notes } => self.each(count, ask, |query, count, ask| {
                let count = count.bounded("`n`", 0..=MOST)?;
                query.with(notes, ask, |query, notes| notes.iter().try_for_each(|note| query.ply(note, count, out)))
            }),
            Kind::Echo { count, delay, percent, notes } => self.each(count, ask, |query, count, ask| {
                query.each(delay, ask, |query, delay, ask| {
                    query.each(percent, ask, |query, percent, ask| {
                        query.echo(
                            notes,
                            (count.bounded("`n`", 0..=1000)?, delay.number(), percent.bounded("`percent`", 0..=400)?),
                            ask,
                            out,
                        )
                    })
                })
            }),
            Kind::Arp { indices, notes } => self.with(indices, ask, |query, indices| {
                indices.iter().try_for_each(|index| query.arp(notes, index, ask, out))
            }),
            Kind::Roots(notes) => self.with(notes, Ask { for_roots: true, ..ask }, |query, pieces| {
                pieces.iter().try_for_each(|note| query.root(notes, note, ask, out))
            }),
            _ => self.shaping_rule(node, ask, out),
        }
    }

    #[inline]
    pub(super) fn change(
        &mut self,
        notes: &'a Node,
        ask: Ask<'a>,
        out: &mut Fragments<'a>,
        mut change: impl FnMut(&mut Self, &mut Fragment<'a>) -> Result<()>,
    ) -> Result<()> {
        let before = out.len();
        self.pieces(notes, ask, out)?;
        out[before..].iter_mut().try_for_each(|note| change(self, note))
    }

    /// Each piece of `leader` meets each piece of `other` that it overlaps, for as long as they do.
    fn meet(
        &mut self,
        leader: &'a Node,
        other: &'a Node,
        ask: Ask<'a>,
        out: &mut Fragments<'a>,
        join: impl Fn(&Fragment<'a>, &Fragment<'a>) -> Result<Option<Fragment<'a>>>,
    ) -> Result<()> {
        self.with(leader, ask, |query, leaders| {
            for lead in leaders {
                // A signal is read at the start of the whole note, whatever part of that is asked for.
                let ask = match lead.whole.filter(|_| other.has_signal()) {
                    Some(span) => Ask { span, backwards: false, ..ask },
                    None => ask.over(lead.part),
                };
                query.with(other, ask, |_, others| {
                    for (met, part) in others.iter().filter_map(|met| Some((met, met.part.within(lead.part)?))) {
                        out.extend(join(lead, met)?.map(|joined| Fragment { part, ..joined }));
                    }
                    if out.len() > limits::NOTES_IN_BAR { Err(too_many_notes()) } else { Ok(()) }
                })?;
            }
            Ok(())
        })
    }

    /// Gives `work` what sounds in `node` where `note` starts.
    pub(super) fn sounding<T>(
        &mut self,
        node: &'a Node,
        note: &Fragment,
        scale: Option<&'a Scale>,
        work: impl FnOnce(&mut Fragments<'a>) -> Result<T>,
    ) -> Result<T> {
        self.read_at_start(node, note, Ask { scale, ..Ask::of(note.part) }, work)
    }

    /// The same, asked in the manner of `ask`.
    pub(super) fn read_at_start<T>(
        &mut self,
        node: &'a Node,
        note: &Fragment,
        ask: Ask<'a>,
        work: impl FnOnce(&mut Fragments<'a>) -> Result<T>,
    ) -> Result<T> {
        let Stretch { begin, end } = note.extent();
        let span = Stretch { begin, end: end.min(Frac::whole(begin.floor() + 1)) };
        let thrower = if node.has_dice() { thrower(note) } else { 0 };
        self.with(node, Ask { span, thrower, ..ask }, |_, pieces| {
            pieces.retain(|piece| piece.part.begin == begin);
            work(pieces)
        })
    }

    /// The value that `node` has where `note` starts.
    #[inline]
    pub(super) fn at_start(&mut self, node: &'a Node, note: &Fragment<'a>) -> Result<Option<Fragment<'a>>> {
        if let Kind::Word(item, place) = node.kind() {
            return Ok(Some(Fragment { value: item.atom(), place: place.0, ..*note }));
        }
        self.sounding(node, note, None, |values| Ok(values.pop()))
    }

    /// The same for a setting, of which a note has only one.
    #[inline]
    fn setting_at_start(
        &mut self,
        attribute: Attribute,
        node: &'a Node,
        note: &Fragment<'a>,
    ) -> Result<Option<Fragment<'a>>> {
        if let Kind::Word(..) = node.kind() {
            return self.at_start(node, note);
        }
        let (last, other) = self.sounding(node, note, None, |values| {
            let last = values.pop();
            Ok((
                last,
                values.iter().find(|other| last.is_some_and(|last| last.value != other.value)).map(|other| other.place),
            ))
        })?;
        if let Some(place) = other {
            self.doubts.note(Doubt::SeveralValues(attribute.setting()), place);
        }
        Ok(last)
    }

    fn ply(&mut self, note: &Fragment<'a>, count: i64, out: &mut Fragments<'a>) -> Result<()> {
        self.spend(count as usize)?;
        let Some(whole) = note.whole else {
            out.push(*note);
            return Ok(());
        };
        let wholes = (0..count).map(|index| whole.piece(index, count));
        out.extend(
            wholes.filter_map(|whole| Some(Fragment { whole: Some(whole), part: whole.within(note.part)?, ..*note })),
        );
        if out.len() > limits::NOTES_IN_BAR { Err(too_many_notes()) } else { Ok(()) }
    }

    fn echo(
        &mut self,
        notes: &'a Node,
        (count, delay, percent): (i64, Frac, i64),
        ask: Ask<'a>,
        out: &mut Fragments<'a>,
    ) -> Result<()> {
        let mut share = 1.0;
        for repeat in 0..count {
            let before = out.len();
            self.late(notes, delay * Frac::whole(repeat), ask, out)?;
            for note in out[before..].iter_mut().filter(|_| repeat > 0) {
                let velocity = f64::from(note.style.velocity.unwrap_or(Velocity::DEFAULT).get());
                note.style.velocity = Some(Velocity::clamped((velocity * share).round() as i64));
            }
            share = share * percent as f64 / 100.0;
        }
        Ok(())
    }

    /// Gives `work` the notes that sound where `at` starts, each key once, from the lowest up.
    fn chord<T>(
        &mut self,
        notes: &'a Node,
        at: &Fragment,
        ask: Ask<'a>,
        work: impl FnOnce(&[Fragment<'a>]) -> Result<T>,
    ) -> Result<T> {
        self.sounding(notes, at, ask.scale, |chord| {
            chord.sort_by_key(|note| height(note, ask));
            chord.dedup_by_key(|note| height(note, ask));
            work(chord)
        })
    }

    fn arp(&mut self, notes: &'a Node, index: &Fragment<'a>, ask: Ask<'a>, out: &mut Fragments<'a>) -> Result<()> {
        self.chord(notes, index, ask, |chord| {
            let place = index.number().floor() - 1;
            let size = chord.len() as i64;
            if let Some(note) = place.checked_rem_euclid(size).map(|place| &chord[place as usize]) {
                let pitch = note
                    .pitch()?
                    .moved(0, place.div_euclid(size).saturating_mul(12))
                    .map_err(|error| error.or_at(index.place))?;
                out.push(Fragment {
                    whole: index.whole,
                    part: index.part,
                    value: Atom::Pitch(pitch),
                    style: note.style.in_rhythm_of(index),
                    ..*note
                });
            }
            Ok(())
        })
    }

    /// A chord symbol knows its root. Of other notes, it is the lowest that sounds.
    fn root(&mut self, notes: &'a Node, note: &Fragment<'a>, ask: Ask<'a>, out: &mut Fragments<'a>) -> Result<()> {
        let pitch = note.pitch()?;
        let is_lowest = |chord: &[Fragment]| {
            Ok(chord.first().is_none_or(|lowest| lowest.pitch().is_ok_and(|lowest| lowest == pitch)))
        };
        if matches!(pitch.anchor, Anchor::Voiced | Anchor::Bass(_)) || self.chord(notes, note, ask, is_lowest)? {
            out.extend(pitch.as_root().map(|root| Fragment { value: Atom::Pitch(root), ..*note }));
        }
        Ok(())
    }
}

/// In the high bits, where no seed that anybody types has its own.
fn thrower(note: &Fragment) -> i64 {
    match note.value {
        Atom::Pitch(pitch) => Scale::DEFAULT.height(pitch) << 32,
        Atom::Number(number) => number.floor() << 32,
        _ => 0,
    }
}

pub(super) fn is_drum(note: &Fragment) -> bool {
    matches!(note.value, Atom::Pitch(pitch) if pitch.is_drum())
}

fn dress<'a>(note: &mut Fragment<'a>, attribute: Attribute, value: &Fragment<'a>) -> Result<()> {
    let number = |setting: Setting| setting.check(value.number().floor()).map_err(|error| error.or_at(value.place));
    match (attribute, value.value) {
        (Attribute::Scale, Atom::Scale(scale)) => note.style.scale = Some(scale),
        (Attribute::Velocity, _) => note.style.velocity = Some(Velocity::clamped(number(Setting::Velocity)?.into())),
        (Attribute::Gate, _) => note.style.gate = Some(number(Setting::Gate)?),
        (Attribute::Instrument { of_drums }, _) if of_drums == is_drum(note) => {
            note.style.instrument = Some(number(Setting::INSTRUMENT)? as u8)
        }
        (Attribute::Scale | Attribute::Instrument { .. }, _) => {}
    }
    Ok(())
}
