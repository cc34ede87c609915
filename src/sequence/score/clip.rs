//! Laying out what was made from a pattern.

use super::lower::{Laid, Lowering, Widths, at_phase};
use super::part::{acts, gated};
use super::{Act, Pace, Score, Tone};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::language::eval::Inputs;
use crate::music::{Clip, Scale, Section, Stated, Time};

/// One bar of a pattern, as a pass of its loop.
pub fn lower_bar(section: &Section, pace: Pace, inputs: &Inputs) -> Result<(Score, Vec<Diagnostic>)> {
    at_phase(section, Time::ZERO, pace, inputs.into())
}

impl Lowering {
    pub(super) fn clip(&mut self, clip: &Clip, start: Time, mut widths: Widths) -> Result<Laid> {
        for (doubt, place) in clip.doubts.iter() {
            self.warn(place, || doubt.warning(place));
        }
        if !clip.is_further_part {
            self.first_copies.clear();
        }
        let Some(drums) = clip.drums else {
            let mut laid = Laid::new(start + clip.length, widths);
            laid.state_timing(&clip.settings, start, self.terms.stage);
            return Ok(laid);
        };
        let has_notes = drums || !clip.hits.is_empty();
        let lane_part = self.lane_for(clip.name.as_ref(), &clip.settings, (drums, has_notes), &mut widths)?;
        let part = clip
            .shared_family
            .map_or(lane_part.part, |family| *self.first_copies.entry(family).or_insert(lane_part.part));
        let mut laid = Laid::new(start + clip.length, widths);
        let first_change = self.score.changes.len();
        self.set_up(&clip.settings, &[], clip.span, lane_part, start, &mut laid)?;
        if self.score.pace != Pace::Free {
            let messages = self.score.changes.extract_if(first_change.., |change| !matches!(change.act, Act::Enter(_)));
            self.score.on_entry.extend(messages);
        }
        // Where a bar is no whole number of pairs, swing starts again in each, as it does in a loop.
        let swing = self.swing(&clip.settings);
        let place = |offset: Time| match swing {
            None => start + offset,
            Some(swing) if clip.bar.modulo(swing.period) == Time::ZERO => swing.place(start + offset),
            Some(swing) => {
                let line = offset - offset.modulo(clip.bar);
                start + line + (swing.place(start + offset - line) - start).min(clip.bar - Time::TICK)
            }
        };
        let last_start = laid.end - Time::TICK;
        self.count_changes(clip.moves.iter().map(|(_, stated)| Stated::weight(stated)).sum(), clip.span)?;
        for (at, stated) in clip.moves.iter() {
            for act in acts(stated) {
                self.act(place(*at).min(last_start).max(start), lane_part, act);
            }
        }
        if part == lane_part.part {
            self.note_defaults(lane_part, clip.span, &mut laid);
        }
        self.act(laid.end, lane_part, Act::Leave);
        let mut keyed: Option<(Time, Scale)> = None;
        self.score.tones.reserve(clip.hits.len());
        for hit in clip.hits.iter() {
            let at = place(hit.start).min(last_start.max(start + hit.start));
            let scale = hit.scale.unwrap_or(Scale::DEFAULT);
            let key = scale.resolve(hit.pitch)?;
            let end = gated(at, place(hit.start + hit.length), hit.gate);
            let mut tone = Tone {
                part,
                is_layer: false,
                sound: self.note_sound(hit.timbre.as_ref(), hit.length, hit.place),
                start: at,
                end,
                lane: lane_part.lane,
                key,
                velocity: hit.velocity,
                drum: hit.pitch.is_drum(),
                place: hit.place,
            };
            if hit.start < Time::ZERO {
                self.score.earlier.push(tone);
                continue;
            }
            // Where an echo falls on the note itself, the louder is heard.
            let together = self.score.tones.iter().rev().take(128).take_while(|other| other.start == at);
            let mut louder = together.filter(|other| {
                (other.lane, other.key, other.end) == (tone.lane, key, end) && other.velocity > tone.velocity
            });
            tone.is_layer = louder.clone().next().is_some();
            if louder.all(|other| other.sound != tone.sound) {
                self.score.tones.push(tone);
            }
            // A key signature lasts a bar at least.
            if hit.scale.is_some()
                && !drums
                && keyed.is_none_or(|(since, known)| !self.is_same_key(known, scale) && at >= since + clip.bar)
            {
                let since = if keyed.is_none() { start } else { at };
                keyed = Some((since, scale));
                if let Some(key) = scale.key_signature() {
                    laid.tempos.state_key(since, key);
                }
            }
        }
        Ok(laid)
    }
}
