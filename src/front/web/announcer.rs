//! Passing the transport's events on, each with its time: to the speaker, and to the page for MIDI and for the eye.

use std::sync::Arc;

use serde_json::{Value, json};

use super::bridge;
use super::delivery::{Delivery, SentOrder};
use super::supply::{SoundSupply, deliver};
use crate::base::locks::lock;
use crate::base::source::{Sources, Span};
use crate::front::document::page::units;
use crate::live::stage::{Overview, ShownLoop, StageTransport};
use crate::music::{PartOrder, Port, Standard, Tempo, Time};
use crate::sequence::score::{Blobs, Light, Message, Wire};
use crate::sequence::transport::VoiceState;

pub struct Announcer {
    supply: Arc<SoundSupply>,
    /// A copy of the session's.
    pub sources: Sources,
    pub has_midi: bool,
    tempo: Tempo,
    deliveries: Vec<Delivery>,
    sights: Vec<Value>,
}

impl Announcer {
    pub fn new(supply: Arc<SoundSupply>) -> Announcer {
        let (sources, tempo, deliveries, sights) = Default::default();
        Announcer { supply, sources, has_midi: false, tempo, deliveries, sights }
    }

    fn order(&mut self, due: f64, order: SentOrder) {
        if let SentOrder::Midi(wire) = order {
            lock(&self.supply.modes).hear(wire);
        }
        self.deliveries.push(Delivery::Due(due, order));
    }

    pub fn wire(&mut self, due: f64, wire: Wire) {
        self.order(due, SentOrder::Midi(wire));
        if self.has_midi {
            self.sights.push(json!({"is": "midi", "at": due, "bytes": wire.bytes()}));
        }
    }

    /// Silences the synth, and gives every channel its defaults.
    pub fn reset_synth(&mut self, due: f64) {
        self.order(due, SentOrder::Midi(Wire::of_order(PartOrder::Reset(Standard::General))));
    }

    /// For a synth or a port that has come late.
    pub fn restate(&mut self, due: f64, transport: &StageTransport) {
        let mixer = transport.mixer();
        for wire in mixer.sent().system_for(Port::FIRST).filter_map(|message| Wire::for_synth(message)) {
            self.order(due, SentOrder::Midi(wire));
        }
        mixer.settings_for(Port::FIRST).into_iter().for_each(|wire| self.wire(due, wire));
    }

    /// The synth and the MIDI output together are port 1.
    pub fn send(&mut self, due: f64, message: Message, blobs: &Blobs) {
        match message {
            _ if message.route().is_some_and(|route| !route.port.overlaps(Port::FIRST)) => {}
            Message::Tempo(tempo) => {
                self.tempo = tempo;
                self.order(due, SentOrder::Tempo(tempo));
            }
            Message::System(_, id) => {
                Wire::for_synth(blobs.get(id)).into_iter().for_each(|wire| self.order(due, SentOrder::Midi(wire)));
            }
            Message::Synth(route, id) => {
                let Some(cue) = blobs.cue(id).map(Arc::clone) else { return };
                let sample = self.supply.number_for(&cue);
                self.order(due, SentOrder::Cue { channel: route.channel, cue, sample, tempo: self.tempo });
            }
            _ => message.wire().into_iter().for_each(|wire| self.wire(due, wire)),
        }
    }

    /// The name of its text, and the line and the UTF-16 column of each end.
    fn locate(&self, place: Span) -> Option<Value> {
        let source = self.sources.find(place)?;
        let range = source.range(place);
        let corner = |offset: usize| {
            let before = source.text.get(..offset)?;
            Some([source.line_number(offset), units(before.rsplit('\n').next()?) as usize])
        };
        Some(json!({"origin": source.name, "from": corner(range.start)?, "to": corner(range.end)?}))
    }

    pub fn light(&mut self, due: f64, light: Light) {
        let Light { place, on, owner, route, key, .. } = light;
        let (note, place) = (route.index() * 128 + usize::from(key.number()), on.then(|| self.locate(place)));
        let sight = if on { "on" } else { "off" };
        self.sights
            .push(json!({"is": sight, "at": due, "note": note, "key": key.number(), "owner": owner.0, "place": place}));
    }

    pub fn beat(&mut self, due: f64, beat: Time, transport: &StageTransport) {
        let (position, metre) = (transport.bars().position(beat), transport.bars().metre());
        let (beat, beats) =
            (position.into_bar().count(Time::BEAT) + 1, metre.bar().round_up(Time::BEAT).count(Time::BEAT));
        self.sights.push(json!({
            "is": "beat", "at": due, "bar": position.bar(), "beat": beat, "beats": beats, "metre": metre.to_string(),
            "bpm": self.tempo.bpm(),
        }));
    }

    pub fn overview(&mut self, due: f64, overview: &Overview, is_playing: bool) {
        let shown = |own: &ShownLoop| {
            let state = match own.state {
                VoiceState::Playing if own.is_failing => "failing",
                VoiceState::Starting => "starting",
                VoiceState::Playing => "playing",
                VoiceState::Muted => "muted",
                VoiceState::Swapping => "swapping",
                VoiceState::Stopping => "stopping",
            };
            json!({"name": own.name, "owner": own.owner.0, "state": state, "sounds": own.instruments, "level": own.level.1})
        };
        let loops: Vec<_> = overview.loops.iter().map(shown).collect();
        let cues: Vec<_> = overview.cues.iter().map(|(bar, text)| json!({"bar": bar, "text": text})).collect();
        self.sights.push(json!({"is": "overview", "at": due, "loops": loops, "cues": cues, "isPlaying": is_playing}));
    }

    pub fn flush(&mut self) {
        if !self.deliveries.is_empty() {
            deliver(&std::mem::take(&mut self.deliveries));
        }
        if !self.sights.is_empty() {
            bridge::emit(&json!({"kind": "sights", "sights": std::mem::take(&mut self.sights)}), &[]);
        }
    }
}
