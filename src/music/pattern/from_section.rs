//! The pattern that repeats a section at its own length.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::item::{Item, WrittenAt};
use super::node::{Kind, Node};
use super::tape::{Tape, TapeEntry};
use super::{Frac, Layer, NoteStyle, Pattern, Strand, Stretch};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::base::source::Span;
use crate::music::ramp::{notes_under, ramps};
use crate::music::{
    Clip, Control, ControlValue, Joining, Metre, Part, PartTimbres, Pitch, Scale, Section, Setting, Settings, Shape,
    Stated, Timbre, Time, Velocity,
};

/// A thing with its start and its end.
type Timed = (Time, Time, Item, Dress, Span);

type Dress = (NoteStyle<Scale>, Option<Arc<Timbre>>);

/// The parts that follow one another on a channel.
#[derive(Default)]
struct StrandDraft {
    /// Its place among the parts that sound together.
    lane: usize,
    strand: Strand,
    notes: Vec<Timed>,
    messages: Vec<Timed>,
    /// `None` where a value ends.
    controls: BTreeMap<Control, Vec<(Time, Option<ControlValue>)>>,
}

#[derive(Default)]
struct SectionReader {
    tracks: Vec<StrandDraft>,
    timing: Settings,
    moves: usize,
}

impl Pattern {
    /// A bar is the section's own metre, or else `metre`.
    pub fn repeating(section: &Section, metre: impl FnOnce() -> Metre, span: Span) -> Result<Pattern> {
        let mut reading = SectionReader::default();
        reading.section(section, Time::ZERO, 0)?;
        let bar = reading.timing.metre().unwrap_or_else(metre).bar();
        let length = section.length();
        let tape = |things: Vec<Timed>| {
            let whole = |begin, end| Stretch { begin: Frac::of(begin, bar), end: Frac::of(end, bar) };
            let entries = things.into_iter().map(|(begin, end, item, (style, timbre), place)| TapeEntry {
                timbre,
                whole: whole(begin, end),
                item,
                style,
                place: WrittenAt(place),
            });
            Node::new(Kind::Tape(Tape::new(entries.collect(), Frac::of(length, bar))?))
        };
        let mut strands = Vec::new();
        for StrandDraft { mut strand, notes, messages, controls, .. } in
            reading.tracks.into_iter().filter(|_| length > Time::ZERO)
        {
            strand.layers.insert(Layer::Notes, tape(notes)?);
            if !messages.is_empty() {
                strand.layers.insert(Layer::Messages, tape(messages)?);
            }
            for (control, mut changes) in controls {
                changes.sort_by_key(|change| change.0);
                let ends = changes.iter().skip(1).map(|next| next.0).chain([length]);
                let number = |value: ControlValue| match value {
                    ControlValue::Number(number) => Item::Number(Frac::whole(number.into())),
                    ControlValue::Knob(knob) => Item::Knob(knob),
                };
                let steps = changes.iter().zip(ends).filter(|(change, end)| change.0 < *end);
                let steps =
                    steps.filter_map(|(&(at, value), end)| Some((at, end, number(value?), Dress::default(), span)));
                strand.layers.insert(Layer::Control(control), tape(steps.collect())?);
            }
            strands.push(Strand { family: strands.len(), ..strand });
        }
        if strands.is_empty() {
            strands.push(Strand::default());
        }
        Pattern { timing: reading.timing, ..Pattern::of(Strand::default(), span) }.with_strands(strands)
    }
}

impl StrandDraft {
    fn note(&mut self, (start, length): (Time, Time), pitch: Pitch, dress: Dress, place: Span) {
        *if pitch.is_drum() { &mut self.strand.sounds.drums } else { &mut self.strand.sounds.pitches } = true;
        self.notes.push((start, start + length, Item::Pitch(pitch), dress, place));
    }

    /// Something that a part which lasts until `end` says at `at`.
    fn say(&mut self, at: Time, stated: &Stated, end: Time, place: Span) {
        let set = match *stated {
            Stated::Knob(control, knob) => Some((control, ControlValue::Knob(knob))),
            _ => stated.control().map(|(control, number)| (control, ControlValue::Number(number))),
        };
        match set {
            _ if stated.is_message() => {
                let at = at.min(end - Time::TICK);
                self.messages.push((at, at + Time::TICK, Item::Message(stated.clone()), Dress::default(), place));
            }
            Some((control, value)) if control != Control::Program => {
                // A stated channel keeps what it was given.
                let rest = self
                    .strand
                    .settings
                    .number(Setting::Channel)
                    .is_none()
                    .then(|| ControlValue::Number(control.default_value()));
                let changes = self.controls.entry(control).or_insert_with(|| vec![(Time::ZERO, rest)]);
                changes.pop_if(|last| *last == (end, rest));
                changes.extend([(at, Some(value)), (end, rest)]);
            }
            _ => {}
        }
    }
}

/// The instrument that the last of `moves` up to `at` has set, or else the stated one.
fn instrument_at(at: Time, programs: &[(Time, i16)], settings: &Settings) -> Option<u8> {
    let moved = programs[..programs.partition_point(|program| program.0 <= at)].last().map(|program| program.1);
    moved.or(settings.number(Setting::INSTRUMENT)).map(|program| program as u8)
}

fn programs<'a>(moves: impl Iterator<Item = (Time, &'a Stated)>) -> Vec<(Time, i16)> {
    moves
        .filter_map(|(at, stated)| stated.control().filter(|set| set.0 == Control::Program).map(|set| (at, set.1)))
        .collect()
}

impl SectionReader {
    /// Gives the first lane that it leaves free.
    fn section(&mut self, section: &Section, mut start: Time, lane: usize) -> Result<usize> {
        let group = match section.shape() {
            Shape::Part(part) => return self.part(part, start, lane).map(|()| lane + 1),
            Shape::Clip(clip) => return self.clip(clip, start, lane).map(|()| lane + 1),
            Shape::Group(group) => group,
        };
        let mut free = lane;
        for member in group.members() {
            let is_together = group.joining == Joining::Together;
            free = free.max(limits::with_stack(|| self.section(member, start, if is_together { free } else { lane }))?);
            start += if is_together { Time::ZERO } else { member.length() };
        }
        Ok(free)
    }

    fn track(
        &mut self,
        lane: usize,
        settings: &Settings,
        drums: bool,
        (start, end): (Time, Time),
        span: Span,
    ) -> Result<&mut StrandDraft> {
        let only = |wanted: &[Setting]| {
            settings.stated().iter().filter(|stated| wanted.contains(&stated.setting())).cloned().collect::<Vec<_>>()
        };
        self.timing = Settings::default()
            .with(only(&[Setting::Bpm, Setting::Metre]).into_iter().chain(self.timing.stated().iter().cloned()));
        let plain =
            Settings::default().with(only(&[Setting::Channel, Setting::Port, Setting::Swing, Setting::SwingUnit]));
        let known = self.tracks.iter().position(|track| {
            track.lane == lane && track.strand.settings == plain && track.strand.sounds.drums == drums
        });
        if known.is_none() {
            let mut strand = Strand { settings: plain, ..Strand::default() };
            strand.sounds.drums = drums;
            strand.instruments[usize::from(drums)] = instrument_at(start, &[], settings);
            self.tracks.push(StrandDraft { lane, strand, ..StrandDraft::default() });
        }
        if self.tracks.len() > limits::STRANDS {
            return Err(Diagnostic::over_limit("256 parts in one pattern"));
        }
        let last = self.tracks.len() - 1;
        let track = &mut self.tracks[known.unwrap_or(last)];
        for stated in settings.stated() {
            track.say(start, stated, end, span);
        }
        Ok(track)
    }

    fn part(&mut self, part: &Part, start: Time, lane: usize) -> Result<()> {
        let ramps = ramps(part, |offset| start + offset);
        let end = start + part.length;
        if let Some(label) = ramps.iter().find(|ramp| ramp.stated.setting() == Setting::Bpm) {
            return Err(Diagnostic::error("a section with a tempo label cannot be used as a pattern")
                .at(label.span, "this label")
                .hint("move the tempo in a section of its own, beside the pattern"));
        }
        self.moves += ramps.iter().map(|ramp| 1 + ramp.step_count()).sum::<usize>();
        crate::music::check_weight(self.moves)?;
        let track = self.track(lane, &part.settings, part.drums, (start, end), part.span)?;
        for ramp in &ramps {
            track.say(ramp.start, ramp.stated, end, ramp.span);
            for (at, value) in ramp.steps() {
                track.say(at, &Stated::Number(ramp.stated.setting(), value.round() as i16), end, ramp.span);
            }
        }
        let programs = programs(ramps.iter().map(|ramp| (ramp.start, ramp.stated)));
        let scale = part.settings.scale();
        let gate = part.settings.number(Setting::Gate);
        let stated = part.settings.number(Setting::Velocity).map(|velocity| Velocity::clamped(velocity.into()));
        let mut timbres = PartTimbres::new(&part.settings, &ramps);
        for (offset, note, ramp) in notes_under(part, &ramps) {
            let timbre = timbres.of_note(start + offset, note.length);
            let velocity = note.velocity().or(ramp.map(|ramp| ramp.velocity_at(start + offset))).or(stated);
            let style = NoteStyle {
                scale,
                velocity,
                gate,
                instrument: instrument_at(start + offset, &programs, &part.settings),
                ..NoteStyle::default()
            };
            for &pitch in note.pitches() {
                track.note((start + offset, note.length), pitch, (style, timbre.clone()), note.span);
            }
        }
        Ok(())
    }

    fn clip(&mut self, clip: &Clip, start: Time, lane: usize) -> Result<()> {
        let end = start + clip.length;
        let track = self.track(lane, &clip.settings, clip.drums == Some(true), (start, end), clip.span)?;
        for (at, stated) in clip.moves.iter() {
            track.say(start + *at, stated, end, clip.span);
        }
        let programs = programs(clip.moves.iter().map(|(at, stated)| (*at, stated)));
        for hit in clip.hits.iter() {
            let instrument = instrument_at(hit.start, &programs, &clip.settings);
            let style = NoteStyle {
                scale: hit.scale,
                velocity: Some(hit.velocity),
                gate: hit.gate,
                instrument,
                ..NoteStyle::default()
            };
            track.note((start + hit.start, hit.length), hit.pitch, (style, hit.timbre.clone()), hit.place);
        }
        Ok(())
    }
}
