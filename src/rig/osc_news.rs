//! What OSC listeners are told of the events: whose they are, and in the language's words.

use std::sync::Arc;
use std::time::Instant;

use rustc_hash::FxHashMap;

use super::outlets::Outlets;
use crate::host::output::OscNews;
use crate::host::player::Timeline;
use crate::live::stage::StageTransport;
use crate::music::{Key, Name, Port, Route, Setting, SoundSetting, Timbre, Time};
use crate::sequence::score::{Blobs, Event, Message, Owner, SynthCue};

/// Each loop's last sound settings are kept for so many loops.
const MOST_LOOPS: usize = 1000;

#[derive(Default)]
pub struct Newsroom {
    /// The events that have been cued and not told of, each note with its timbre.
    fresh: Vec<(Instant, Event, Option<Arc<Timbre>>)>,
    announced: Option<(Route, Key, Arc<Timbre>)>,
    last_told: FxHashMap<(Owner, SoundSetting), f32>,
    /// The beats before this have been told of.
    beats_until: Time,
}

impl Newsroom {
    pub fn note(&mut self, due: Instant, event: Event, blobs: &Blobs) {
        match event.message {
            Message::Synth(route, id) => {
                if let Some(SynthCue::Strike(voicing)) = blobs.cue(id).map(|cue| &**cue)
                    && voicing.layer == 0
                {
                    self.announced = Some((route, voicing.key, Arc::clone(&voicing.timbre)));
                }
            }
            Message::NoteOn(route, key, _) => {
                let announced = self.announced.take().filter(|own| (own.0, own.1) == (route, key));
                self.fresh.push((due, event, announced.map(|own| own.2)));
            }
            Message::Set(..) => self.fresh.push((due, event, None)),
            _ => {}
        }
    }

    /// How far the transport may go in one step: no further than just past a beat, whose bar is then still known.
    pub fn step_limit(transport: &StageTransport) -> Time {
        transport.bars().next_beat(transport.now()) + Time::TICK
    }

    /// After each step of the transport.
    pub fn tell(&mut self, transport: &StageTransport, timeline: Option<Timeline>, outlets: &Outlets) {
        let (now, tempo) = (transport.now(), timeline.map_or(transport.sounding_tempo(), |own| own.tempo));
        let beat = transport.bars().next_beat(self.beats_until.max(now - Time::TICK));
        if let Some(timeline) = timeline.filter(|_| beat < now) {
            outlets.tell(timeline.deadline(beat), Port::ALL, &OscNews::Beat(transport.bars().position(beat), tempo));
        }
        self.beats_until = now;
        if self.last_told.len() > MOST_LOOPS {
            self.last_told.clear();
        }
        let name = |owner: Option<Owner>| -> Name { owner.and_then(|own| transport.name_of(own)).unwrap_or_default() };
        let mixer = transport.mixer();
        for (due, event, timbre) in self.fresh.drain(..) {
            let control = |route: Route, owner, setting: Setting, value| {
                outlets.tell(
                    due,
                    route.port,
                    &OscNews::Control { owner: name(owner), setting: setting.to_string(), value },
                );
            };
            match event.message {
                Message::Set(route, own, value) => {
                    control(route, mixer.setter_of(route, own), Setting::Control(own), value.into());
                }
                Message::NoteOn(route, key, velocity) => {
                    let (owner, end) = mixer.last_strike(route, key);
                    for (setting, value) in timbre.iter().flat_map(|timbre| timbre.values()) {
                        let value = value.at(0.0).map(|value| value as f32);
                        if let Some(value) =
                            value.filter(|&own| self.last_told.insert((owner, *setting), own) != Some(own))
                        {
                            control(route, Some(owner), Setting::Sound(*setting), value);
                        }
                    }
                    let named = timbre.as_ref().and_then(|timbre| Some(timbre.name()?.name.clone()));
                    let sound = named.unwrap_or_else(|| mixer.sound_name(route, key).into());
                    let (owner, length) = (name(Some(owner)), tempo.duration(end - event.at));
                    outlets.tell(
                        due,
                        route.port,
                        &OscNews::Note { owner, key, velocity, length, channel: route.channel, sound },
                    );
                }
                _ => {}
            }
        }
    }
}
