//! Laying a section out in time: its groups, and the channels of its parts.

use rustc_hash::{FxHashMap, FxHashSet};

use super::tempo::Tempos;
use super::{
    Act, ChannelChoice, ChannelRequest, Given, GivenBy, Lane, LaneId, Pace, PartId, Score, TimedAct, TrackNames,
    too_many_parts,
};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::base::source::Span;
use crate::language::eval::Inputs;
use crate::music::{
    Channel, Control, Group, Joining, Name, Part, Port, Scale, Section, Setting, Settings, Shape, StageChanges, Stated,
    Time,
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

/// What two parts that share a channel cannot both have, with the way out; `None` if they may well differ.
pub fn shared_setting(channel_request: ChannelRequest, control: Control) -> Option<(&'static str, &'static str)> {
    match (channel_request.fixed_route()?.channel, control) {
        (_, Control::VOLUME) => Some(("volume", "`velocity=` makes one part softer than another")),
        (Channel::DRUMS, Control::Program) => Some(("kit", "state `instrument=` in only one, or give each a `port=`")),
        _ => None,
    }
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
        if !self
            .claims
            .iter()
            .any(|earlier| (earlier.channel_request, earlier.control) == (claim.channel_request, claim.control))
        {
            self.claims.push(claim);
        }
    }
}

/// The first value that a section states for a [shared setting](shared_setting).
struct SharedValue {
    channel_request: ChannelRequest,
    control: Control,
    value: i16,
    span: Span,
}

/// A part on its lane.
#[derive(Clone, Copy)]
pub(super) struct LanePart {
    pub lane: LaneId,
    pub part: PartId,
    pub is_drums: bool,
}

#[derive(Default)]
pub(super) struct Lowering {
    pub score: Score,
    pub phase: Time,
    pub terms: Terms,
    pub swing_period: Option<Time>,
    lanes: FxHashMap<ChannelRequest, LaneId>,
    parts: u32,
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
        let differs = |other: &&SharedValue| {
            (other.channel_request, other.control) == (claim.channel_request, claim.control)
                && other.value != claim.value
        };
        if let Some((other, (what, hint))) =
            earlier.iter().find(differs).zip(shared_setting(claim.channel_request, claim.control))
        {
            let setting = Setting::Control(claim.control);
            self.warn(claim.span, || {
                Diagnostic::warning(format!(
                    "parts on one channel share its {what}, and these two state different ones"
                ))
                .at(claim.span, format!("{setting} {}", claim.value))
                .also_at(other.span, format!("{setting} {}", other.value))
                .hint(hint)
            });
        }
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
        drums: bool,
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
            is_drums: drums || place == ChannelChoice::Fixed(Channel::DRUMS),
        })
    }

    pub fn act(&mut self, at: Time, LanePart { lane, part, .. }: LanePart, act: Act) {
        self.score.changes.push(TimedAct { at, lane, part, act });
    }

    pub fn note_claim(&self, lane_part: LanePart, (control, value): (Control, i16), span: Span, laid: &mut Laid) {
        let channel_request = self.score.lanes[lane_part.lane.index()].channel_request;
        if shared_setting(channel_request, control).is_some() {
            laid.claim(SharedValue { channel_request, control, value, span });
        }
    }
}
