//! Laying one part out in time: its settings, its labels and its notes.

use std::sync::Arc;

use super::lower::{Laid, LanePart, Lowering, Widths};
use super::parameters::closed_sequence;
use super::swing::Swing;
use super::{Act, SetUp, Tone, Wire};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Span;
use crate::music::ramp::{Ramp, notes_under, ramps};
use crate::music::{
    Blob, Control, Key, Packet, Part, PartTimbres, Scale, Setting, Settings, Stated, Tempo, Time, Velocity,
};

/// What a value does to its channel.
pub(super) fn acts(stated: &Stated) -> Vec<Act> {
    match *stated {
        Stated::Parameter(setting, address, value) => {
            closed_sequence(setting == Setting::Rpn, address, value >> 7, Some(value))
                .map(|(number, value)| Act::Set(Control::Controller(number), value.into()))
                .collect()
        }
        Stated::Send(Packet::System(ref message)) => vec![Act::System(Blob::clone(message))],
        Stated::Send(Packet::Channel(bytes)) => match Wire(bytes).setting() {
            Some((control, value)) => vec![Act::Insist(control, value)],
            None => Key::new(bytes[1].into()).map(|key| Act::KeyPressure(key, bytes[2])).into_iter().collect(),
        },
        Stated::Knob(control, knob) => vec![Act::Follow(control, knob)],
        Stated::Text(Setting::Marker, ref text) => vec![Act::Marker(Blob::clone(text))],
        Stated::Text(_, ref text) => vec![Act::Lyric(Blob::clone(text))],
        _ => stated.control().map(|(control, value)| Act::Set(control, value)).into_iter().collect(),
    }
}

/// Where a note that would end at `end` is let go.
pub(super) fn gated(start: Time, end: Time, gate: Option<i16>) -> Time {
    gate.map_or(end, |percent| start + (end - start).scaled(percent.into(), 100)).max(start + Time::TICK)
}

impl Lowering {
    /// Section. A part that `carries_on` takes over the last one's stay on the channel.
    pub(super) fn part(&mut self, part: &Part, start: Time, mut widths: Widths, carries_on: bool) -> Result<Laid> {
        let has_notes = part.notes.iter().any(|note| !note.pitches().is_empty());
        let mut lane_part = self.lane_for(part.name.as_ref(), &part.settings, (part.drums, has_notes), &mut widths)?;
        let mut laid = Laid::new(start + part.length, widths);
        let swing = self.swing(&part.settings);
        let place = |position: Time| swing.map_or(position, |swing| swing.place(position));
        // A swung label must stay inside its section, or it would act on the next one's settings.
        let ramps =
            ramps(part, |offset| if offset == Time::ZERO { start } else { place(start + offset).min(laid.end) });
        if let Some(leaving) = self.score.changes.last_mut().filter(|_| carries_on) {
            (leaving.at, lane_part.part) = (laid.end, leaving.part);
        } else {
            // What an opening label sets is sent once, with the label's value.
            let opening = ramps.iter().take_while(|ramp| ramp.start == start).filter_map(|ramp| ramp.stated.control());
            let labelled: Vec<_> = opening.map(|(control, _)| control).collect();
            self.set_up(&part.settings, &labelled, part.span, lane_part, start, &mut laid)?;
            if let Some(key) = part.settings.scale().filter(|_| !part.drums).and_then(|scale| scale.key_signature()) {
                laid.tempos.state_key(start, key);
            }
            for ramp in &ramps {
                self.label(ramp, lane_part, &mut laid)?;
            }
            self.note_defaults(lane_part, part.span, &mut laid);
            self.act(laid.end, lane_part, Act::Leave);
        }
        self.notes(part, lane_part, start, &ramps, place)?;
        Ok(laid)
    }

    pub(super) fn swing(&mut self, settings: &Settings) -> Option<Swing> {
        let swing = Swing::of(settings, self.phase)?;
        self.swing_period = self.swing_period.max(Some(swing.period));
        Some(swing)
    }

    fn notes(
        &mut self,
        part: &Part,
        lane_part: LanePart,
        start: Time,
        ramps: &[Ramp],
        place: impl Fn(Time) -> Time,
    ) -> Result<()> {
        let scale = part.settings.scale().unwrap_or(Scale::DEFAULT);
        let gate = part.settings.number(Setting::Gate);
        let stated_velocity =
            part.settings.number(Setting::Velocity).map_or(Velocity::DEFAULT, |value| Velocity::clamped(value.into()));
        // Swing must not push a note out of a section that ends inside a beat.
        let last_start = start + part.length - Time::TICK;
        self.score.tones.reserve(part.notes.len());
        let mut timbres = PartTimbres::new(&part.settings, ramps);
        for (offset, note, velocity_ramp) in notes_under(part, ramps) {
            let (start, end) = (place(start + offset).min(last_start), place(start + offset + note.length));
            let end = gated(start, end, gate);
            let ramped = || velocity_ramp.map(|ramp| ramp.velocity_at(start));
            let velocity = note.velocity().or_else(ramped).unwrap_or(stated_velocity);
            let timbre = timbres.of_note(start, note.length).filter(|_| !note.pitches().is_empty());
            // One that is shared with the note before takes no more room.
            if let Some(timbre) = timbre.as_ref().filter(|timbre| Arc::strong_count(timbre) <= 2) {
                self.count_changes(timbre.weight(), note.span)?;
            }
            let sound = self.note_sound(timbre.as_ref(), note.length, note.span);
            let mut struck = 0_u128;
            for &pitch in note.pitches() {
                let key = scale.resolve(pitch)?;
                if struck >> key.number() & 1 == 0 {
                    struck |= 1 << key.number();
                    self.score.tones.push(Tone {
                        start,
                        end,
                        lane: lane_part.lane,
                        part: lane_part.part,
                        is_layer: false,
                        sound: sound.clone(),
                        key,
                        velocity,
                        drum: pitch.is_drum(),
                        place: note.span,
                    });
                }
            }
        }
        Ok(())
    }

    /// Cfg-Eval: what a part states for its start, but for the controls that are `set_anyway`.
    pub(super) fn set_up(
        &mut self,
        settings: &Settings,
        set_anyway: &[Control],
        span: Span,
        lane_part: LanePart,
        at: Time,
        laid: &mut Laid,
    ) -> Result<()> {
        let (messages, plain): (Vec<_>, Vec<_>) = settings.stated().iter().partition(|stated| stated.is_message());
        laid.state_timing(settings, at, self.terms.stage);
        let mut values: Vec<_> = plain
            .into_iter()
            .filter_map(Stated::control)
            .filter(|(control, _)| !set_anyway.contains(control))
            .collect();
        values.sort_unstable();
        for &value in &values {
            self.note_claim(lane_part, value, span, laid);
        }
        self.count_changes(5 + values.len() + messages.iter().map(|message| message.weight()).sum::<usize>(), span)?;
        let LanePart { is_guest, is_drums, has_notes, .. } = lane_part;
        let mut messages = messages.into_iter().flat_map(acts).peekable();
        // It would undo the values.
        if let Some(reset) = messages.next_if(|act| matches!(act, Act::Insist(Control::RESET_CONTROLLERS, _))) {
            self.act(at, lane_part, reset);
        }
        self.act(at, lane_part, Act::Enter(Arc::new(SetUp { is_guest, is_drums, has_notes, values, span })));
        for act in messages {
            self.act(at, lane_part, act);
        }
        Ok(())
    }

    /// One value of one label, with the steps of its ramp.
    fn label(&mut self, ramp: &Ramp, lane_part: LanePart, laid: &mut Laid) -> Result<()> {
        if ramp.lacks_target() {
            let setting = ramp.stated.setting();
            self.warn(ramp.span, || {
                Diagnostic::warning(format!("no later label sets `{setting}`, so it stays at {}", ramp.value))
                    .at(ramp.span, "this ramp has no end")
                    .hint(format!("end it with `@[{setting}=...]` in the same section"))
            });
        }
        let acts = acts(ramp.stated);
        self.count_changes(ramp.stated.weight().max(acts.len()) + ramp.step_count(), ramp.span)?;
        for act in acts {
            self.act(ramp.start, lane_part, act);
        }
        match (ramp.stated, ramp.stated.control()) {
            (&Stated::Tempo(tempo, _), _) => {
                let steps = ramp.steps().map(|(at, bpm)| (at, Tempo::new(bpm)));
                laid.tempos.moves([(ramp.start, tempo)].into_iter().chain(steps), ramp.span);
            }
            (&Stated::Metre(metre, _), _) => laid.tempos.start_bar(ramp.start, metre),
            (_, Some((control, value))) => {
                self.note_claim(lane_part, (control, value), ramp.span, laid);
                for (at, value) in ramp.steps() {
                    self.act(at, lane_part, Act::Set(control, value.round() as i16));
                }
            }
            _ => {}
        }
        Ok(())
    }
}
