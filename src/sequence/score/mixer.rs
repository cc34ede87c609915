//! The one place where events are made. It knows what sounds, so every note-on gets one note-off.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::channel_controls::{ChannelChange, ChannelControls, Handovers, Owner};
use super::faders::{Faders, Level};
use super::followers::Followers;
use super::sent::Sent;
use super::strike::Strike;
use super::voicing::{Telling, Unisons, Voicings};
use super::{Event, EventSink, Light, Message, Wire};
use crate::base::source::Span;
use crate::music::{Channel, Control, Key, KeySignature, KnobId, Knobs, Metre, Port, Route, Tempo, Time, general_midi};

/// Everything that starts at one instant.
#[derive(Debug, Clone, Default)]
pub struct Moment {
    pub channel_changes: Vec<ChannelChange>,
    pub strikes: Vec<Strike>,
    /// Those that change.
    pub levels: Vec<(Owner, Level)>,
    pub tempo: Option<Tempo>,
    /// Only where the bars really change.
    pub metre: Option<Metre>,
    /// Where that metre is only a pickup's short bar.
    pub metre_after_pickup: Option<Metre>,
    pub key: Option<KeySignature>,
}

/// The end of a note. The serial number keeps the order of striking, and tells it from a later strike of its key.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Release {
    at: Time,
    serial: u64,
    route: Route,
    key: Key,
}

#[derive(Debug, Clone, Copy, Default)]
struct KeyState {
    /// 0 while the key is silent.
    serial: u64,
    owner: Owner,
    place: Span,
    /// As it was struck.
    end: Time,
}

const KEYS_PER_PORT: usize = 16 * 128;

#[derive(Debug, Clone, Default)]
pub struct Mixer {
    /// By port, channel and key. It grows as ports are used.
    keys: Vec<KeyState>,
    /// A note that has ended early stays here, and is skipped when its turn comes.
    releases: BinaryHeap<Reverse<Release>>,
    serial: u64,
    channel_controls: ChannelControls,
    faders: Faders,
    followers: Followers,
    voicings: Voicings,
    tempo: Option<Tempo>,
    key: Option<KeySignature>,
}

fn key_index(route: Route, key: Key) -> usize {
    route.index() * 128 + usize::from(key.number())
}

impl Mixer {
    fn is_current(&self, release: &Release) -> bool {
        self.keys[key_index(release.route, release.key)].serial == release.serial
    }

    /// When the next note ends; `Time::NEVER` in silence.
    pub fn next_release(&mut self) -> Time {
        while let Some(&Reverse(next)) = self.releases.peek() {
            if self.is_current(&next) {
                return next.at;
            }
            self.releases.pop();
        }
        Time::NEVER
    }

    /// Ends, each at its own time, the notes that end by `until`.
    pub fn release_until(&mut self, until: Time, out: &mut impl EventSink) {
        while let Some(&Reverse(next)) = self.releases.peek().filter(|next| next.0.at <= until) {
            self.releases.pop();
            if self.is_current(&next) {
                self.note_off(next.at, next.route, next.key, out);
            }
        }
    }

    fn note_off(&mut self, at: Time, route: Route, key: Key, out: &mut impl EventSink) {
        let state = &mut self.keys[key_index(route, key)];
        state.serial = 0;
        self.voicings.end(route, key);
        out.see(Light { at, place: state.place, on: false, owner: state.owner, route, key });
        out.hear(Event { at, message: Message::NoteOff(route, key) });
    }

    /// Sends a moment, as note-offs, settings and then note-ons, and leaves it empty.
    pub fn play(&mut self, at: Time, moment: &mut Moment, out: &mut impl EventSink) {
        let has_settings = !moment.channel_changes.is_empty() || !moment.levels.is_empty();
        let handovers = has_settings.then(|| self.book(moment));
        if !self.faders.is_idle() {
            moment.strikes.retain_mut(|strike| self.faders.weigh(strike, &self.channel_controls));
        }
        let is_shaped = moment.strikes.iter().any(|strike| strike.sound.is_some());
        let layers: Vec<_> =
            if is_shaped { moment.strikes.extract_if(.., |strike| strike.is_layer).collect() } else { Vec::new() };
        let first = self.serial + 1;
        for index in 0..moment.strikes.len() {
            self.take_key(at, &moment.strikes[..=index], first, out);
        }
        if let Some(handovers) = handovers {
            self.settle(at, &moment.channel_changes, handovers, out);
            moment.channel_changes.clear();
            self.voicings.follow_mixes(&self.channel_controls, &mut Telling { at, knobs: &self.followers.knobs, out });
        }
        if let Some(tempo) = moment.tempo.take().filter(|&tempo| self.tempo.replace(tempo) != Some(tempo)) {
            out.hear(Event { at, message: Message::Tempo(tempo) });
        }
        if let Some(metre) = moment.metre.take() {
            self.voicings.metre = moment.metre_after_pickup.take().unwrap_or(metre);
            out.hear(Event { at, message: Message::Metre(metre) });
        }
        if let Some(key) = moment.key.take().filter(|&key| self.key.replace(key) != Some(key)) {
            out.hear(Event { at, message: Message::Key(key) });
        }
        let unisons = (is_shaped || !moment.strikes.is_empty() && self.channel_controls.has_drum_claims())
            .then(|| Unisons::of(moment.strikes.iter().chain(&layers)));
        for (strike @ &Strike { route, key, velocity, end, place, owner, .. }, serial) in
            moment.strikes.iter().zip(first..)
        {
            let release = Release { at: end, serial, route, key };
            // Of two strikes of one key at one instant, only one sounds.
            if self.is_current(&release) {
                self.releases.push(Reverse(release));
                out.see(Light { at, place, on: true, owner, route, key });
                if let Some(unisons) = &unisons {
                    let telling = &mut Telling { at, knobs: &self.followers.knobs, out };
                    self.voicings.strike(&unisons.with(strike), &self.channel_controls, telling);
                }
                out.hear(Event { at, message: Message::NoteOn(route, key, velocity) });
            }
        }
        moment.strikes.clear();
    }

    fn book(&mut self, moment: &mut Moment) -> Handovers {
        moment.levels.drain(..).for_each(|(owner, level)| self.faders.set(owner, level));
        self.followers.resolve(&mut moment.channel_changes);
        self.channel_controls.book_all(&moment.channel_changes)
    }

    fn settle(&mut self, at: Time, changes: &[ChannelChange], handovers: Handovers, out: &mut impl EventSink) {
        if self.faders.is_idle() {
            return self.channel_controls.settle(at, changes, handovers, out);
        }
        let mut rest = self.faders.intercept(out);
        self.channel_controls.settle(at, changes, handovers, &mut rest);
        let held_back = rest.held_back;
        self.faders.send(at, &self.channel_controls, &held_back, out);
    }

    /// Ends whatever sounds on the key of the last of `strikes`, which have the serial numbers from `first` on and have
    /// not been sent yet. In a unison the longer note stands, or else the later.
    fn take_key(&mut self, at: Time, strikes: &[Strike], first: u64, out: &mut impl EventSink) {
        let Strike { route, key, owner, place, end, .. } = strikes[strikes.len() - 1];
        if self.keys.len() <= key_index(route, key) {
            self.keys.resize((route.port.index() + 1) * KEYS_PER_PORT, KeyState::default());
        }
        self.serial += 1;
        let is_longer = |route: Route| {
            let earlier = self.keys[key_index(route, key)].serial.checked_sub(first);
            earlier.is_some_and(|index| strikes[index as usize].end > end)
        };
        if strikes.len() > 1 && (is_longer(route) || is_longer(Route { port: Port::ALL, ..route })) {
            return;
        }
        let ports = self.keys.len() / KEYS_PER_PORT;
        if ports > 1 || self.keys[key_index(route, key)].serial != 0 {
            for port in Port::every().take(ports).filter(|port| port.overlaps(route.port)) {
                let route = Route { port, ..route };
                let serial = std::mem::take(&mut self.keys[key_index(route, key)].serial);
                if serial != 0 && serial < first {
                    self.note_off(at, route, key, out);
                }
            }
        }
        self.keys[key_index(route, key)] = KeyState { serial: self.serial, owner, place, end };
    }

    /// The notes that sound, in the order in which they were struck.
    fn sounding(&self) -> Vec<Release> {
        let mut sounding: Vec<_> =
            self.releases.iter().map(|release| release.0).filter(|release| self.is_current(release)).collect();
        sounding.sort_unstable_by_key(|release| release.serial);
        sounding
    }

    /// A light for each note that sounds.
    pub fn lights(&self, at: Time) -> impl Iterator<Item = Light> {
        self.sounding().into_iter().map(move |Release { route, key, .. }| {
            let KeyState { owner, place, .. } = self.keys[key_index(route, key)];
            Light { at, place, on: true, owner, route, key }
        })
    }

    /// Ends an owner's notes, but for those that are also in `held`: these go on, to their new ends.
    /// Gives the rest of `held`.
    pub fn hand_over(
        &mut self,
        at: Time,
        owner: Owner,
        mut held: Vec<Strike>,
        out: &mut impl EventSink,
    ) -> Vec<Strike> {
        for Release { route, key, .. } in self.sounding() {
            let state = &mut self.keys[key_index(route, key)];
            if state.owner != owner {
                continue;
            }
            let layers: Vec<_> = held.extract_if(.., |strike| (strike.route, strike.key) == (route, key)).collect();
            match layers.first().filter(|first| !first.is_layer && self.voicings.can_go_on_as(first)) {
                Some(&Strike { end, place, .. }) => {
                    self.serial += 1;
                    out.see(Light { at, place: state.place, on: false, owner, route, key });
                    out.see(Light { at, place, on: true, owner, route, key });
                    (state.serial, state.place) = (self.serial, place);
                    self.releases.push(Reverse(Release { at: end, serial: self.serial, route, key }));
                    self.voicings.take_over(layers, &mut Telling { at, knobs: &self.followers.knobs, out });
                }
                None => {
                    self.voicings.cut(route, key, &mut Telling { at, knobs: &self.followers.knobs, out });
                    self.note_off(at, route, key, out);
                    if layers.first().is_some_and(|first| !first.is_layer) {
                        held.extend(layers);
                    }
                }
            }
        }
        held
    }

    /// Ends every note, and lets go of every pedal and bend.
    pub fn silence(&mut self, at: Time, out: &mut impl EventSink) {
        self.sounding().into_iter().for_each(|note| self.note_off(at, note.route, note.key, out));
        self.voicings.cut_all(&mut Telling { at, knobs: &self.followers.knobs, out });
        self.channel_controls.clear(at, out);
        self.followers.clear();
    }

    /// Ends the releases and the echoes in the built-in synth.
    pub fn hush(&mut self, at: Time, out: &mut impl EventSink) {
        self.voicings.hush(&mut Telling { at, knobs: &self.followers.knobs, out });
    }

    /// Every channel that a level has turned down gets its own expression back.
    pub fn end_levels(&mut self, at: Time, out: &mut impl EventSink) {
        self.faders.clear(at, &self.channel_controls, out);
    }

    pub fn is_turned_down(&self) -> bool {
        self.faders.scaled().next().is_some()
    }

    pub fn set_knobs(&mut self, knobs: &Knobs) {
        *self.followers.knobs = *knobs;
    }

    /// Adds what follows from it to the `moment`, and tells whether it has moved. The filters that follow it do so at once.
    pub fn turn_knob(
        &mut self,
        at: Time,
        (id, value): (KnobId, u8),
        moment: &mut Moment,
        out: &mut impl EventSink,
    ) -> bool {
        let before = *self.followers.knobs;
        let has_moved = [id, KnobId { channel: None, ..id }].map(|own| before.get(own)) != [value; 2];
        moment.channel_changes.extend(self.followers.turn(id, value).filter(|_| has_moved));
        self.voicings.follow_knobs(&before, &mut Telling { at, knobs: &self.followers.knobs, out });
        has_moved
    }

    /// What a port must be sent to be where the others are, after the system messages.
    pub fn settings_for(&self, port: Port) -> Vec<Wire> {
        let scaled = self.faders.scaled().filter(|(route, _)| route.port.overlaps(port));
        let scaled = scaled.filter_map(|(route, value)| Wire::set(route.channel, Control::EXPRESSION, value));
        self.sent().settings_for(port).into_iter().chain(scaled).collect()
    }

    /// Who struck a key last, and until when.
    pub fn last_strike(&self, route: Route, key: Key) -> (Owner, Time) {
        self.keys.get(key_index(route, key)).map(|state| (state.owner, state.end)).unwrap_or_default()
    }

    /// Whose value a control has, or else who plays on its channel.
    pub fn setter_of(&self, route: Route, control: Control) -> Option<Owner> {
        let player = || self.channel_controls.players().find(|player| player.1.overlaps(route));
        self.channel_controls.claimant(route, control).or_else(|| Some(player()?.0))
    }

    /// General MIDI's, as the language writes it.
    pub fn sound_name(&self, route: Route, key: Key) -> &'static str {
        let drum = general_midi::drum_name(key.number()).filter(|_| route.channel == Channel::DRUMS);
        drum.unwrap_or_else(|| general_midi::program_name(self.sent().last(route, Control::Program).unwrap_or(0) as u8))
    }

    pub fn sent(&self) -> &Sent {
        &self.channel_controls.sent
    }
}
