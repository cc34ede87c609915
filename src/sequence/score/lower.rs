//! Laying a section out in time: its groups, and the channels of its parts.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::tempo::Tempos;
use super::{
    Act, ChannelChoice, ChannelRequest, DrumClash, Given, GivenBy, Lane, LaneId, NoteSound, Pace, PartId, Score,
    SharedValue, TimedAct, TrackNames, too_many_parts,
};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::base::source::Span;
use crate::language::eval::Inputs;
use crate::music::{
    Channel, Control, DrumMix, Group, Joining, Name, Part, Port, Scale, Section, Setting, Settings, Shape,
    StageChanges, Stated, Timbre, Time,
};

/// Those inputs of an evaluation that laying out goes by too.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Terms {
    pub stage: StageChanges,
    omits_respellings: bool,
}

impl From<&Inputs> for Terms {
    fn from(inputs: &Inputs) -> Terms {
        Terms { stage: inputs.stage, omits_respellings: inputs.omissions.respellings }
    }
}

/// The score, and any warnings.
pub fn lower(section: &Section, inputs: &Inputs) -> Result<(Score, Vec<Diagnostic>)> {
    at_phase(section, Time::ZERO - section.pickup(), Pace::Free, inputs.into())
}

/// The same for a start `phase` after a bar line.
pub(super) fn at_phase(section: &Section, phase: Time, pace: Pace, terms: Terms) -> Result<(Score, Vec<Diagnostic>)> {
    let mut lowering = Lowering { phase, terms, score: Score { pace, ..Score::default() }, ..Lowering::default() };
    let laid = lowering.section(section, Time::ZERO, Widths::default(), false)?;
    let mut score = lowering.score;
    (score.length, score.pickup) = (laid.end, section.pickup());
    score.drum_values = laid.claims.into_iter().filter(SharedValue::is_of_drums).collect();
    laid.tempos.give_to(&mut score);
    score.swing_period = lowering.swing_period;
    score.source = (score.swing_period.is_some() || pace == Pace::Bars).then(|| (section.clone(), terms));
    score.earlier.sort_by_key(|tone| tone.start);
    if !score.tones.is_sorted_by_key(|tone| tone.start) {
        score.tones.sort_by_key(|tone| tone.start);
    }
    score.changes.sort_by_key(|change| change.at);
    Ok((score, lowering.warnings))
}

/// For each port, how many of its free channels are in use.
pub(super) type Widths = [u8; Port::MOST as usize + 1];

/// What the group around a section needs to know of it.
pub(super) struct Laid {
    pub end: Time,
    widths: Widths,
    pub tempos: Tempos,
    claims: Vec<SharedValue>,
}

impl Laid {
    pub fn new(end: Time, widths: Widths) -> Laid {
        Laid { end, widths, tempos: Tempos::default(), claims: Vec::new() }
    }

    /// What the `stage` has superseded is given with the stage's value, so that no part is stretched to keep an old tempo.
    pub fn state_timing(&mut self, settings: &Settings, at: Time, stage: StageChanges) {
        for stated in settings.stated() {
            match *stated {
                Stated::Tempo(value, from) => {
                    self.tempos.state(at, Given { value, by: GivenBy::Setting(from) }.after(stage.tempo));
                }
                Stated::Metre(value, from) => {
                    let given = Given { value, by: GivenBy::Setting(from) }.after(stage.metre);
                    self.tempos.state_metre(at + settings.pickup().unwrap_or_default(), given);
                }
                _ => {}
            }
        }
    }

    fn claim(&mut self, claim: SharedValue) {
        let is_same =
            |known: &&mut SharedValue| (known.channel_request, known.control) == (claim.channel_request, claim.control);
        match self.claims.iter_mut().find(is_same) {
            Some(known) if claim.is_stated && !known.is_stated => *known = claim,
            Some(_) => {}
            None => self.claims.push(claim),
        }
    }
}

/// A part on its lane.
#[derive(Clone, Copy)]
pub(super) struct LanePart {
    pub lane: LaneId,
    pub part: PartId,
    pub is_drums: bool,
    pub is_guest: bool,
    pub has_notes: bool,
}

#[derive(Default)]
pub(super) struct Lowering {
    pub score: Score,
    pub phase: Time,
    pub terms: Terms,
    pub swing_period: Option<Time>,
    lanes: FxHashMap<ChannelRequest, LaneId>,
    parts: u32,
    /// For the pattern that is being laid out: the first part of each family whose copies share a channel.
    pub first_copies: FxHashMap<usize, PartId>,
    last_sound: Option<Arc<NoteSound>>,
    /// Changes of every kind made so far, for the limit.
    changes_made: usize,
    warnings: Vec<Diagnostic>,
    warned: FxHashSet<Span>,
}

impl Lowering {
    pub fn is_same_key(&self, ours: Scale, theirs: Scale) -> bool {
        ours == theirs && (ours.letter == theirs.letter || self.terms.omits_respellings)
    }

    /// Whether a part wants its channel just as the one before it leaves it.
    fn carries_on(&self, before: &Part, part: &Part) -> bool {
        let is_plain = |part: &Part| !part.has_labels && !part.settings.stated().iter().any(Stated::is_message);
        let scales = before.settings.scale().zip(part.settings.scale());
        is_plain(before)
            && is_plain(part)
            && before.drums == part.drums
            && before.settings == part.settings
            && scales.is_none_or(|(before, own)| self.is_same_key(before, own))
    }

    fn section(&mut self, section: &Section, start: Time, widths: Widths, carries_on: bool) -> Result<Laid> {
        crate::base::breath::breathe();
        let laid = match section.shape() {
            Shape::Part(part) => self.part(part, start, widths, carries_on),
            Shape::Clip(clip) => self.clip(clip, start, widths),
            Shape::Group(group) => limits::with_stack(|| match group.joining {
                Joining::InOrder => self.in_order(group, start, widths),
                Joining::Together => self.together(group, start, widths),
            }),
        }?;
        laid.end.within_limit()?;
        Ok(laid)
    }

    fn in_order(&mut self, group: &Group, start: Time, widths: Widths) -> Result<Laid> {
        let mut whole = Laid::new(start, widths);
        let mut previous: Option<&Shape> = None;
        for member in group.members() {
            let carries_on = matches!((previous, member.shape()), (Some(Shape::Part(before)), Shape::Part(part)) if self.carries_on(before, part));
            let laid = self.section(member, whole.end, widths, carries_on)?;
            whole.end = laid.end;
            whole.widths = std::array::from_fn(|port| whole.widths[port].max(laid.widths[port]));
            whole.tempos.append(laid.tempos);
            for claim in laid.claims {
                whole.claim(claim);
            }
            previous = Some(member.shape());
        }
        Ok(whole)
    }

    fn together(&mut self, group: &Group, start: Time, widths: Widths) -> Result<Laid> {
        let mut whole = Laid::new(start, widths);
        for member in group.members() {
            let (tones, changes) = (self.score.tones.len(), self.score.changes.len());
            let mut laid = self.section(member, start, whole.widths, false)?;
            if let Some(warp) = whole.tempos.merge(laid.tempos)? {
                for tone in &mut self.score.tones[tones..] {
                    tone.sound = tone.sound.take().map(|sound| {
                        let length = warp.apply(tone.start + sound.length) - warp.apply(tone.start);
                        Arc::new(NoteSound { timbre: Arc::clone(&sound.timbre), length })
                    });
                    tone.start = warp.apply(tone.start);
                    tone.end = warp.apply(tone.end).max(tone.start + Time::TICK);
                }
                for change in &mut self.score.changes[changes..] {
                    change.at = warp.apply(change.at);
                }
                laid.end = warp.apply(laid.end);
            }
            (whole.end, whole.widths) = (whole.end.max(laid.end), laid.widths);
            for claim in laid.claims {
                self.warn_of_rival(&whole.claims, &claim);
                whole.claim(claim);
            }
        }
        Ok(whole)
    }

    fn warn_of_rival(&mut self, earlier: &[SharedValue], claim: &SharedValue) {
        let Some(other) = earlier.iter().find(|other| other.differs_from(claim)) else { return };
        let is_stated = claim.is_stated && other.is_stated;
        let warning = || {
            let (what, have) = (claim.what(), if is_stated { "state" } else { "have" });
            Diagnostic::warning(format!("parts on one channel share its {what}, and these two {have} different ones"))
                .at(claim.span, claim.label())
                .also_at(other.span, other.label())
                .hint(SharedValue::remedy(claim.control, claim.is_of_drums()))
        };
        if !claim.is_of_drums() {
            self.warn(claim.span, warning);
        } else if self.score.drum_clash.as_ref().is_none_or(|known| is_stated && !known.is_stated) {
            self.score.drum_clash = Some(DrumClash { warning: warning(), is_stated });
        }
    }

    /// For a note that is so long as it is written at `place`.
    #[inline]
    pub fn note_sound(&mut self, timbre: Option<&Arc<Timbre>>, length: Time, place: Span) -> Option<Arc<NoteSound>> {
        let timbre = timbre?;
        if self.last_sound.as_ref().is_none_or(|last| !Arc::ptr_eq(&last.timbre, timbre) || last.length != length) {
            if timbre.has_empty_stretch() {
                self.warn(place, || {
                    Diagnostic::warning("`from` is not before `to`, so none of the sample is played")
                        .at(place, "this note")
                        .hint("`speed=-1` plays it backwards")
                });
            }
            self.score.is_shaped = true;
            self.last_sound = Some(Arc::new(NoteSound { timbre: Arc::clone(timbre), length }));
        }
        self.last_sound.clone()
    }

    pub fn warn(&mut self, span: Span, warning: impl FnOnce() -> Diagnostic) {
        if self.warnings.len() < limits::ERRORS && self.warned.insert(span) {
            self.warnings.push(warning());
        }
    }

    pub fn count_changes(&mut self, count: usize, span: Span) -> Result<()> {
        self.changes_made = self.changes_made.saturating_add(count);
        if self.changes_made > limits::CHANGES {
            return Err(
                Diagnostic::over_limit("10 million changes of settings in one piece, ramps included").or_at(span)
            );
        }
        Ok(())
    }

    /// Gives a part its lane, and names that after it.
    pub fn lane_for(
        &mut self,
        name: Option<&Name>,
        settings: &Settings,
        (drums, has_notes): (bool, bool),
        widths: &mut Widths,
    ) -> Result<LanePart> {
        let port = settings.number(Setting::Port).and_then(|number| Port::numbered(number.into())).unwrap_or(Port::ALL);
        let channel = settings.number(Setting::Channel).and_then(|number| Channel::numbered(number.into()));
        let width = &mut widths[port.index()];
        let place = match channel.or(drums.then_some(Channel::DRUMS)) {
            Some(channel) => ChannelChoice::Fixed(channel),
            None if *width == 15 => return Err(too_many_parts()),
            None => ChannelChoice::Free(std::mem::replace(width, *width + 1)),
        };
        let channel_request = ChannelRequest { port, place };
        let lanes = &mut self.score.lanes;
        let lane = *self.lanes.entry(channel_request).or_insert_with(|| {
            lanes.push(Lane { channel_request, names: TrackNames::default() });
            LaneId(lanes.len() as u16 - 1)
        });
        if let Some(name) = name {
            lanes[lane.index()].names.add(name);
        }
        self.parts += 1;
        Ok(LanePart {
            lane,
            part: PartId(self.parts),
            is_guest: channel.is_none(),
            has_notes,
            is_drums: drums || place == ChannelChoice::Fixed(Channel::DRUMS),
        })
    }

    pub fn act(&mut self, at: Time, LanePart { lane, part, .. }: LanePart, act: Act) {
        self.score.changes.push(TimedAct { at, lane, part, act });
    }

    pub fn note_claim(&self, lane_part: LanePart, (control, value): (Control, i16), span: Span, laid: &mut Laid) {
        self.claim(lane_part, (control, value), true, span, laid);
    }

    /// What a drum part has where it states nothing.
    pub fn note_defaults(&self, lane_part: LanePart, span: Span, laid: &mut Laid) {
        for control in DrumMix::CONTROLS.into_iter().filter(|_| lane_part.is_drums && lane_part.is_guest) {
            self.claim(lane_part, (control, control.default_value()), false, span, laid);
        }
    }

    fn claim(&self, part: LanePart, (control, value): (Control, i16), is_stated: bool, span: Span, laid: &mut Laid) {
        let channel_request = self.score.lanes[part.lane.index()].channel_request;
        if SharedValue::is_shared(channel_request, control) {
            let is_apart = part.is_guest && part.has_notes;
            laid.claim(SharedValue { channel_request, control, value, span, is_stated, is_apart });
        }
    }
}
