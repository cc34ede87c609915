//! Laying a section out in time.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::interpolate::{Ramp, ramps};
use super::tempo::Tempos;
use super::{Change, Lane, LaneId, Place, Score, Seat, Strength, Tone, too_many_parts};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::base::source::Span;
use crate::music::{Channel, Control, Part, Port, Scale, Section, Setting, Shape, Sound, Tempo, Time, Velocity};

/// The score, and any warnings.
pub fn lower(section: &Section) -> Result<(Score, Vec<Diagnostic>)> {
    let mut lowering = Lowering::default();
    let laid = lowering.section(section, Time::ZERO, Widths::default(), false)?;
    let mut score = lowering.score;
    score.length = laid.end;
    score.timing = laid.tempos.into_timing();
    if !score.tones.is_sorted_by_key(|tone| tone.start) {
        score.tones.sort_by_key(|tone| tone.start);
    }
    score.changes.sort_by_key(|change| change.at);
    Ok((score, lowering.warnings))
}

/// For each port, how many of its free channels are in use.
type Widths = [u8; Port::MOST as usize + 1];

/// What the group around a section needs to know of it.
struct Laid {
    end: Time,
    widths: Widths,
    tempos: Tempos,
    claims: Vec<Claim>,
}

/// The first value that a section states for a control of a channel that others may share.
struct Claim {
    change: Change,
    span: Span,
}

#[derive(Default)]
struct Lowering {
    score: Score,
    lanes: FxHashMap<Seat, LaneId>,
    /// Changes of every kind made so far, for the limit.
    changes_made: usize,
    warnings: Vec<Diagnostic>,
    warned: FxHashSet<Span>,
}

impl Lowering {
    /// `set_up` tells that the section before has just left the channel as this one wants it.
    fn section(&mut self, section: &Section, start: Time, widths: Widths, set_up: bool) -> Result<Laid> {
        let laid = match section.shape() {
            Shape::Part(part) => self.part(part, start, widths, set_up),
            Shape::InOrder(members) => limits::with_stack(|| self.in_order(members, start, widths)),
            Shape::Together(members) => limits::with_stack(|| self.together(members, start, widths)),
        }?;
        laid.end.within_limit()?;
        Ok(laid)
    }

    fn in_order(&mut self, members: &[Section], start: Time, widths: Widths) -> Result<Laid> {
        let mut whole = Laid { end: start, widths, tempos: Tempos::default(), claims: Vec::new() };
        let mut previous: Option<&Shape> = None;
        for member in members {
            let set_up = matches!((previous, member.shape()), (Some(Shape::Part(before)), Shape::Part(part))
                if !before.has_labels && before.drums == part.drums && before.settings == part.settings);
            let laid = self.section(member, whole.end, widths, set_up)?;
            whole.end = laid.end;
            whole.widths.iter_mut().zip(laid.widths).for_each(|(widest, width)| *widest = width.max(*widest));
            whole.tempos.append(laid.tempos);
            laid.claims.into_iter().for_each(|claim| add_claim(&mut whole.claims, claim));
            previous = Some(member.shape());
        }
        Ok(whole)
    }

    fn together(&mut self, members: &[Section], start: Time, widths: Widths) -> Result<Laid> {
        let mut whole = Laid { end: start, widths, tempos: Tempos::default(), claims: Vec::new() };
        let first_change = self.score.changes.len();
        // For each of the claims, the changes of the member that made it.
        let mut claimants: Vec<Range<usize>> = Vec::new();
        for member in members {
            let (tones, changes) = (self.score.tones.len(), self.score.changes.len());
            let mut laid = self.section(member, start, whole.widths, false)?;
            if let Some(warp) = whole.tempos.merge(laid.tempos)? {
                for tone in &mut self.score.tones[tones..] {
                    tone.start = warp.apply(tone.start);
                    tone.end = warp.apply(tone.end).max(tone.start + Time::TICK);
                }
                let claimed = laid.claims.iter_mut().map(|claim| &mut claim.change);
                self.score.changes[changes..]
                    .iter_mut()
                    .chain(claimed)
                    .for_each(|change| change.at = warp.apply(change.at));
                laid.end = warp.apply(laid.end);
            }
            (whole.end, whole.widths) = (whole.end.max(laid.end), laid.widths);
            for claim in laid.claims {
                self.warn_of_shared_volume(&whole.claims, &claim);
                add_claim(&mut whole.claims, claim);
            }
            claimants.resize(whole.claims.len(), changes..self.score.changes.len());
        }
        if !whole.claims.is_empty() && members.len() > 1 {
            self.drop_overruled_defaults(first_change, &whole.claims, &claimants);
        }
        Ok(whole)
    }

    /// On a shared channel, one part's default must not undo what another states.
    fn drop_overruled_defaults(&mut self, first: usize, claims: &[Claim], claimants: &[Range<usize>]) {
        let changes = self.score.changes.split_off(first).into_iter().zip(first..);
        self.score.changes.extend(changes.filter_map(|(change, index)| {
            let overrules = |(claim, own): (&Claim, &Range<usize>)| {
                same_control(&claim.change, &change) && claim.change.at <= change.at && !own.contains(&index)
            };
            (change.strength == Strength::Stated || !claims.iter().zip(claimants).any(overrules)).then_some(change)
        }));
    }

    fn warn_of_shared_volume(&mut self, earlier: &[Claim], claim: &Claim) {
        let differs =
            |other: &&Claim| same_control(&other.change, &claim.change) && other.change.value != claim.change.value;
        if let Some(other) = earlier.iter().find(differs).filter(|_| claim.change.control == Control::VOLUME) {
            self.warn(claim.span, || {
                Diagnostic::warning("parts on one channel share its volume, and these two state different ones")
                    .at(claim.span, format!("volume {}", claim.change.value))
                    .also_at(other.span, format!("volume {}", other.change.value))
                    .hint("`velocity=` makes one part softer than another")
            });
        }
    }

    fn warn(&mut self, span: Span, warning: impl FnOnce() -> Diagnostic) {
        if self.warnings.len() < limits::ERRORS && self.warned.insert(span) {
            self.warnings.push(warning());
        }
    }

    fn count_changes(&mut self, count: usize, span: Span) -> Result<()> {
        self.changes_made = self.changes_made.saturating_add(count);
        if self.changes_made > limits::CHANGES {
            return Err(
                Diagnostic::over_limit("10 million changes of settings in one piece, ramps included").or_at(span)
            );
        }
        Ok(())
    }

    fn lane(&mut self, part: &Part, widths: &mut Widths) -> Result<LaneId> {
        let port =
            part.settings.get(Setting::Port).and_then(|number| Port::numbered(number.into())).unwrap_or(Port::ALL);
        let channel = part.settings.get(Setting::Channel).and_then(|number| Channel::numbered(number.into()));
        let width = &mut widths[port.index()];
        let place = match channel.or(part.drums.then_some(Channel::DRUMS)) {
            Some(channel) => Place::Fixed(channel),
            None if *width == 15 => return Err(too_many_parts()),
            None => Place::Free(std::mem::replace(width, *width + 1)),
        };
        let (seat, lanes) = (Seat { port, place }, &mut self.score.lanes);
        Ok(*self.lanes.entry(seat).or_insert_with(|| {
            lanes.push(Lane { seat, name: part.name.clone(), stated: Vec::new() });
            LaneId(lanes.len() as u16 - 1)
        }))
    }

    /// Section
    fn part(&mut self, part: &Part, start: Time, mut widths: Widths, set_up: bool) -> Result<Laid> {
        let lane = self.lane(part, &mut widths)?;
        let mut laid = Laid { end: start + part.length, widths, tempos: Tempos::default(), claims: Vec::new() };
        let swing = part.settings.get(Setting::Swing).filter(|&percent| percent != 50);
        let place = |position: Time| swing.map_or(position, |percent| swung(position, percent.into()));
        // A swung label must stay inside its section, or it would act on the next one's settings.
        let ramps =
            ramps(part, |offset| if offset == Time::ZERO { start } else { place(start + offset).min(laid.end) });
        if !set_up {
            self.set_up(part, lane, start, &mut laid)?;
        }
        for ramp in &ramps {
            self.label(ramp, lane, &mut laid)?;
        }

        let scale = part.settings.scale.unwrap_or(Scale::DEFAULT);
        let gate = part.settings.get(Setting::Gate);
        let stated_velocity =
            part.settings.get(Setting::Velocity).map_or(Velocity::DEFAULT, |value| Velocity::clamped(value.into()));
        let mut velocities = ramps.iter().filter(|ramp| ramp.setting == Setting::Velocity).peekable();
        let (mut velocity_ramp, mut position): (Option<&Ramp>, _) = (None, start);
        // Swing must not push a note out of a section that ends inside a beat.
        let last_start = laid.end - Time::TICK;
        self.score.tones.reserve(part.notes.len());
        for (index, note) in part.notes.iter().enumerate() {
            if let Sound::Label(_) = note.sound {
                velocity_ramp = velocities.next_if(|ramp| ramp.index == index).or(velocity_ramp);
                continue;
            }
            let (start, end) = (place(position).min(last_start), place(position + note.length));
            position += note.length;
            let end =
                gate.map_or(end, |percent| start + (end - start).scaled(percent.into(), 100)).max(start + Time::TICK);
            let ramped = || velocity_ramp.map(|ramp| Velocity::clamped(ramp.value_at(start).round() as i64));
            let velocity = note.velocity().or_else(ramped).unwrap_or(stated_velocity);
            let mut struck = 0_u128;
            for &pitch in note.pitches() {
                let key = scale.resolve(pitch)?;
                if struck >> key.number() & 1 == 0 {
                    struck |= 1 << key.number();
                    self.score.tones.push(Tone {
                        start,
                        end,
                        lane,
                        key,
                        velocity,
                        drum: pitch.is_drum(),
                        place: note.span,
                    });
                }
            }
        }
        Ok(laid)
    }

    /// Cfg-Eval: the settings sent where a part starts.
    fn set_up(&mut self, part: &Part, lane: LaneId, at: Time, laid: &mut Laid) -> Result<()> {
        let mut wanted: Vec<_> = Control::NEUTRAL.map(|(control, value)| (control, value, Strength::Neutral)).into();
        if part.settings.get(Setting::Channel).is_none() {
            wanted.push((Control::VOLUME, 100, Strength::Default));
            wanted.push((Control::Program, if part.drums { 0 } else { 2 }, Strength::Default));
        }
        for &(setting, value) in part.settings.numbers() {
            match setting {
                Setting::Control(control) => {
                    wanted.retain(|default| default.0 != control);
                    wanted.push((control, value, Strength::Stated));
                }
                Setting::Bpm => laid.tempos.state(at, Tempo::new(value.into())),
                Setting::Beats => laid.tempos.state_bar(at, value as u8),
                _ => {}
            }
        }
        // What an opening label sets is sent once, with the label's value.
        for note in part.notes.iter().take_while(|note| note.length == Time::ZERO) {
            if let Sound::Label(label) = &note.sound {
                wanted.retain(|wanted| label.values.iter().all(|value| value.0 != Setting::Control(wanted.0)));
            }
        }
        wanted.sort_by_key(|wanted| wanted.0);
        self.count_changes(wanted.len(), part.span)?;
        for (control, value, strength) in wanted {
            self.change(Change { at, lane, control, value, strength }, part.span, laid);
        }
        Ok(())
    }

    fn change(&mut self, change: Change, span: Span, laid: &mut Laid) {
        self.score.changes.push(change);
        let lane = &mut self.score.lanes[change.lane.index()];
        if change.strength == Strength::Stated && !lane.stated.contains(&change.control) {
            lane.stated.push(change.control);
        }
        if change.strength == Strength::Stated && matches!(lane.seat.place, Place::Fixed(_)) {
            add_claim(&mut laid.claims, Claim { change, span });
        }
    }

    /// One value of one label, with the steps of its ramp.
    fn label(&mut self, ramp: &Ramp, lane: LaneId, laid: &mut Laid) -> Result<()> {
        if ramp.lacks_target() {
            self.warn(ramp.span, || {
                Diagnostic::warning(format!("no later label sets `{}`, so it stays at {}", ramp.setting, ramp.value))
                    .at(ramp.span, "this ramp has no end")
                    .hint(format!("end it with `@[{}=...]` in the same section", ramp.setting))
            });
        }
        self.count_changes(1 + ramp.step_count(), ramp.span)?;
        match ramp.setting {
            Setting::Bpm => {
                let steps = [(ramp.start, ramp.value.into())].into_iter().chain(ramp.steps());
                laid.tempos.moves(steps.map(|(at, bpm)| (at, Tempo::new(bpm))), ramp.span);
            }
            Setting::Control(control) => {
                let first = Change { at: ramp.start, lane, control, value: ramp.value, strength: Strength::Stated };
                self.change(first, ramp.span, laid);
                self.score.changes.extend(ramp.steps().map(|(at, value)| Change {
                    at,
                    value: value.round() as i16,
                    ..first
                }));
            }
            _ => {}
        }
        Ok(())
    }
}

fn same_control(a: &Change, b: &Change) -> bool {
    (a.lane, a.control) == (b.lane, b.control)
}

fn add_claim(claims: &mut Vec<Claim>, claim: Claim) {
    if !claims.iter().any(|earlier| same_control(&earlier.change, &claim.change)) {
        claims.push(claim);
    }
}

/// A position once the second half of each beat starts at `percent` of it.
fn swung(position: Time, percent: i64) -> Time {
    let (into_beat, half) = (position.modulo(Time::BEAT), Time::part_of_beat(2));
    let first_half = into_beat.min(half);
    position - into_beat + first_half.scaled(percent, 50) + (into_beat - first_half).scaled(100 - percent, 50)
}
