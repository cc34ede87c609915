//! What the built-in synth is told besides MIDI. None of it goes to a port.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::channel_controls::{ChannelControls, ChannelOwner};
use super::strike::Strike;
use super::{EventSink, Message, NoteSound};
use crate::music::{DrumMix, Key, Knobs, Metre, Route, SoundSetting, Timbre, Time, Velocity};

/// One sound of a note. Notes in unison are one note on a port, and each a layer of it here.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[cfg_attr(target_family = "wasm", derive(serde::Serialize, serde::Deserialize))]
pub struct Voicing {
    pub key: Key,
    pub velocity: Velocity,
    /// 0 for the note that a port gets.
    pub layer: u8,
    /// It has no knobs.
    pub timbre: Arc<Timbre>,
    /// The note's length as it was written, if the timbre needs that, and how much of it is over already.
    pub length: Time,
    pub elapsed: Time,
    /// For a layer that ends before its note does.
    pub held_for: Option<Time>,
    /// The length of a bar, if there are echoes.
    pub bar: Time,
    pub mix: Option<DrumMix>,
    /// Some layer of its note has sound settings, so a MIDI file keeps it.
    pub is_shaped: bool,
}

impl Voicing {
    /// So many sounds can share one key of a channel.
    pub const MOST_LAYERS: usize = 8;
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[cfg_attr(target_family = "wasm", derive(serde::Serialize, serde::Deserialize))]
pub enum SynthCue {
    /// For the next note-on of its key.
    Strike(Voicing),
    /// A note that sounds follows these filters from now on.
    Refilter(Voicing),
    Mix(DrumMix),
    /// Samples that would play to their ends stop: those of a key, or all.
    Cut(Option<Key>),
    /// The notes that have ended get no louder as they die away, whatever the channel is turned up to.
    KeepDown,
    /// All that still rings ends, echoes too.
    Hush,
}

/// A drum part that has a mix of its own.
#[derive(Debug, Clone, Copy)]
struct MixedPart {
    part: ChannelOwner,
    route: Route,
    mix: DrumMix,
}

#[derive(Debug, Clone, Default)]
pub struct Voicings {
    /// The layers of each note that sounds with a timbre.
    sounding: BTreeMap<(Route, Key), Vec<Strike>>,
    /// The one that was struck last is last.
    mixed: Vec<MixedPart>,
    /// Where samples have been played.
    sampled: BTreeSet<Route>,
    /// Where any sound setting has been.
    shaped: BTreeSet<Route>,
    pub metre: Metre,
}

/// What the synth is told at one instant.
pub struct Telling<'a, E> {
    pub at: Time,
    pub knobs: &'a Knobs,
    pub out: &'a mut E,
}

impl<E: EventSink> Telling<'_, E> {
    fn tell(&mut self, route: Route, cue: SynthCue) {
        let message = Message::Synth(route, self.out.keep_cue(cue));
        self.out.hear(super::Event { at: self.at, message });
    }
}

fn timbre_of(strike: &Strike) -> Option<&Timbre> {
    strike.sound.as_ref().map(|sound| &*sound.timbre)
}

/// The strikes of one instant, by their channel and key.
pub struct Unisons<'a>(FxHashMap<(u8, Key), Vec<&'a Strike>>);

impl<'a> Unisons<'a> {
    pub fn of(strikes: impl Iterator<Item = &'a Strike>) -> Unisons<'a> {
        let mut unisons = FxHashMap::<_, Vec<_>>::default();
        strikes.for_each(|strike| unisons.entry((strike.route.channel.index(), strike.key)).or_default().push(strike));
        Unisons(unisons)
    }

    /// `note` and then the others, the loudest first.
    pub fn with(&self, note: &'a Strike) -> Vec<&'a Strike> {
        let all = self.0.get(&(note.route.channel.index(), note.key)).into_iter().flatten().copied();
        let mut layers: Vec<_> = all.filter(|other| other.route.overlaps(note.route)).collect();
        layers.sort_by_key(|other| std::cmp::Reverse(other.velocity));
        layers.insert(0, note);
        layers
    }
}

impl Voicings {
    /// Before the note-on of the first of `unison`.
    pub fn strike(&mut self, unison: &[&Strike], controls: &ChannelControls, telling: &mut Telling<impl EventSink>) {
        let note = unison[0];
        let mut layers: Vec<(&Strike, Option<[u8; 7]>)> = Vec::new();
        for &strike in unison {
            let mix = controls.drum_mix(ChannelOwner(strike.owner, strike.part), note.route);
            if layers.len() < Voicing::MOST_LAYERS
                && layers.iter().all(|known| (timbre_of(known.0), known.1) != (timbre_of(strike), mix))
            {
                layers.push((strike, mix));
            }
        }
        if let [(Strike { sound: None, .. }, None)] = layers[..] {
            return;
        }
        let is_shaped = layers.iter().any(|layer| layer.0.sound.is_some());
        for (layer, &(strike, values)) in layers.iter().enumerate() {
            let voicing = Voicing {
                held_for: (strike.end < note.end).then(|| strike.end - telling.at),
                mix: values.map(|values| self.mix_of(ChannelOwner(strike.owner, strike.part), note.route, values)),
                is_shaped,
                ..self.voicing(strike, layer, telling)
            };
            self.sampled.extend(voicing.timbre.sample_name().map(|_| note.route));
            telling.tell(note.route, SynthCue::Strike(voicing));
        }
        if is_shaped {
            self.shaped.insert(note.route);
            self.sounding.insert((note.route, note.key), layers.into_iter().map(|layer| layer.0.clone()).collect());
        }
    }

    fn voicing(&self, strike: &Strike, layer: usize, telling: &Telling<impl EventSink>) -> Voicing {
        let (timbre, length) = match strike.sound.as_deref() {
            Some(NoteSound { timbre, length }) => (timbre.turned(telling.knobs), *length),
            None => Default::default(),
        };
        Voicing {
            key: strike.key,
            velocity: strike.velocity,
            layer: layer as u8,
            length,
            elapsed: telling.at - strike.start,
            held_for: None,
            bar: if timbre.get(SoundSetting::Delay).is_some() { self.metre.bar() } else { Time::ZERO },
            mix: None,
            is_shaped: true,
            timbre,
        }
    }

    /// With no slot left, it takes that of the part which has been silent longest.
    fn mix_of(&mut self, part: ChannelOwner, route: Route, values: [u8; 7]) -> DrumMix {
        let known = self.mixed.iter().position(|known| (known.part, known.route) == (part, route));
        let slot = match known.or((self.mixed.len() == DrumMix::SLOTS).then_some(0)) {
            Some(index) => self.mixed.remove(index).mix.slot,
            None => self.mixed.len() as u8,
        };
        self.mixed.push(MixedPart { part, route, mix: DrumMix { slot, values } });
        DrumMix { slot, values }
    }

    /// After the channels have changed, so that strokes which still ring follow their own parts.
    pub fn follow_mixes(&mut self, controls: &ChannelControls, telling: &mut Telling<impl EventSink>) {
        for MixedPart { part, route, mix } in &mut self.mixed {
            if let Some(values) = controls.drum_values(*part, *route).filter(|values| *values != mix.values) {
                mix.values = values;
                telling.tell(*route, SynthCue::Mix(*mix));
            }
        }
    }

    #[inline]
    pub fn end(&mut self, route: Route, key: Key) {
        if !self.sounding.is_empty() {
            self.sounding.remove(&(route, key));
        }
    }

    /// For a note that is ended before its time.
    pub fn cut(&mut self, route: Route, key: Key, telling: &mut Telling<impl EventSink>) {
        let layers = self.sounding.get(&(route, key)).into_iter().flatten();
        if layers.filter_map(timbre_of).any(|timbre| timbre.sample_name().is_some()) {
            telling.tell(route, SynthCue::Cut(Some(key)));
        }
    }

    pub fn cut_all(&mut self, telling: &mut Telling<impl EventSink>) {
        std::mem::take(&mut self.sampled).into_iter().for_each(|route| telling.tell(route, SynthCue::Cut(None)));
    }

    pub fn hush(&mut self, telling: &mut Telling<impl EventSink>) {
        std::mem::take(&mut self.shaped).into_iter().for_each(|route| telling.tell(route, SynthCue::Hush));
    }

    /// Whether `strike` is the same waveform or stretch of a sample as that which sounds on its key.
    pub fn can_go_on_as(&self, strike: &Strike) -> bool {
        use SoundSetting::{Fit, From, Sound, Speed, To, Variant};
        let sounding = self.sounding.get(&(strike.route, strike.key)).and_then(|layers| timbre_of(layers.first()?));
        let is_alike =
            |setting| sounding.and_then(|own| own.get(setting)) == timbre_of(strike).and_then(|own| own.get(setting));
        [Sound, Variant, Fit, Speed, From, To].into_iter().all(is_alike)
    }

    /// A note goes on under a new version of its loop, which has these `layers` there.
    pub fn take_over(&mut self, layers: Vec<Strike>, telling: &mut Telling<impl EventSink>) {
        let place = (layers[0].route, layers[0].key);
        let before = self.sounding.remove(&place).unwrap_or_default();
        let is_filtered = |strike: Option<&Strike>| strike.and_then(timbre_of).is_some_and(Timbre::has_filter);
        for (layer, strike) in layers.iter().enumerate().take(before.len().max(1)) {
            if is_filtered(Some(strike)) || is_filtered(before.get(layer)) {
                telling.tell(place.0, SynthCue::Refilter(self.voicing(strike, layer, telling)));
            }
        }
        if !before.is_empty() || layers.iter().any(|layer| layer.sound.is_some()) {
            self.sounding.insert(place, layers);
        }
    }

    /// The knobs were as `before` until now.
    pub fn follow_knobs(&self, before: &Knobs, telling: &mut Telling<impl EventSink>) {
        for (&(route, _), layers) in &self.sounding {
            for (layer, strike) in layers.iter().enumerate() {
                let filters = |sound: &NoteSound, knobs| Timbre::default().filtered_like(&sound.timbre.turned(knobs));
                let has_moved = |sound: &NoteSound| filters(sound, before) != filters(sound, telling.knobs);
                if strike.sound.as_deref().is_some_and(|sound| sound.timbre.has_knob() && has_moved(sound)) {
                    telling.tell(route, SynthCue::Refilter(self.voicing(strike, layer, telling)));
                }
            }
        }
    }
}
