//! The one place where events are made. It knows what sounds and what each channel has been sent, so every
//! note-on gets one note-off and no setting is sent twice (the report's `init`).

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use super::{Ear, Event, Light, Message, Strength};
use crate::base::source::Span;
use crate::music::{Channel, Control, Key, Port, Route, Tempo, Time, Velocity};

/// The queue or the voice that a note belongs to.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Owner(pub u32);

#[derive(Debug, Clone, Copy)]
pub struct Strike {
    pub route: Route,
    pub key: Key,
    pub velocity: Velocity,
    pub drum: bool,
    pub end: Time,
    pub owner: Owner,
    pub place: Span,
}

#[derive(Debug, Clone, Copy)]
pub struct Adjustment {
    pub route: Route,
    pub control: Control,
    pub value: i16,
    pub strength: Strength,
    pub owner: Owner,
}

/// Everything that starts at one instant.
#[derive(Debug, Clone, Default)]
pub struct Moment {
    pub adjustments: Vec<Adjustment>,
    pub strikes: Vec<Strike>,
    pub tempo: Option<Tempo>,
    pub beats_per_bar: Option<u8>,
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
}

const KEYS_PER_PORT: usize = 16 * 128;

#[derive(Debug, Clone, Default)]
pub struct Mixer {
    /// By port, channel and key. It grows as ports are used.
    keys: Vec<KeyState>,
    /// A note that has ended early stays here, and is skipped when its turn comes.
    releases: BinaryHeap<Reverse<Release>>,
    serial: u64,
    /// The value last sent to each numbered port.
    sent: BTreeMap<(Channel, Control), [Option<i16>; Port::MOST as usize]>,
    tempo: Option<Tempo>,
    beats_per_bar: Option<u8>,
}

#[inline]
fn key_index(route: Route, key: Key) -> usize {
    route.index() * 128 + usize::from(key.number())
}

impl Mixer {
    #[inline]
    fn is_current(&self, release: &Release) -> bool {
        self.keys[key_index(release.route, release.key)].serial == release.serial
    }

    /// When the next note ends; `Time::NEVER` in silence.
    #[inline]
    pub fn next_release(&mut self) -> Time {
        while let Some(Reverse(next)) = self.releases.peek() {
            if self.is_current(next) {
                return next.at;
            }
            self.releases.pop();
        }
        Time::NEVER
    }

    /// Ends, each at its own time, the notes that end by `until`.
    #[inline]
    pub fn release_until(&mut self, until: Time, out: &mut impl Ear) {
        while let Some(&Reverse(next)) = self.releases.peek().filter(|next| next.0.at <= until) {
            self.releases.pop();
            if self.is_current(&next) {
                self.note_off(next.at, next.route, next.key, out);
            }
        }
    }

    #[inline(always)]
    fn note_off(&mut self, at: Time, route: Route, key: Key, out: &mut impl Ear) {
        let state = &mut self.keys[key_index(route, key)];
        state.serial = 0;
        out.see(Light { at, place: state.place, on: false });
        out.hear(Event { at, message: Message::NoteOff(route, key) });
    }

    /// Sends a moment, as note-offs, settings and then note-ons, and leaves it empty.
    #[inline]
    pub fn play(&mut self, at: Time, moment: &mut Moment, out: &mut impl Ear) {
        let first = self.serial + 1;
        for strike in &moment.strikes {
            self.take_key(at, strike, first, out);
        }
        if !moment.adjustments.is_empty() {
            moment.adjustments.drain(..).for_each(|adjustment| self.adjust(at, adjustment, out));
        }
        if let Some(tempo) = moment.tempo.take().filter(|&tempo| self.tempo.replace(tempo) != Some(tempo)) {
            out.hear(Event { at, message: Message::Tempo(tempo) });
        }
        if let Some(beats) =
            moment.beats_per_bar.take().filter(|&beats| self.beats_per_bar.replace(beats) != Some(beats))
        {
            out.hear(Event { at, message: Message::BeatsPerBar(beats) });
        }
        for (&Strike { route, key, velocity, end, place, .. }, serial) in moment.strikes.iter().zip(first..) {
            let release = Release { at: end, serial, route, key };
            // Of two strikes of one key at one instant, only the later sounds.
            if self.is_current(&release) {
                self.releases.push(Reverse(release));
                out.see(Light { at, place, on: true });
                out.hear(Event { at, message: Message::NoteOn(route, key, velocity) });
            }
        }
        moment.strikes.clear();
    }

    /// Ends whatever sounds on a strike's key. Serial numbers from `first` on have not been sent yet.
    #[inline]
    fn take_key(&mut self, at: Time, strike: &Strike, first: u64, out: &mut impl Ear) {
        let Strike { route, key, owner, place, .. } = *strike;
        if self.keys.len() <= key_index(route, key) {
            self.keys.resize((route.port.index() + 1) * KEYS_PER_PORT, KeyState::default());
        }
        let mut end = |mixer: &mut Mixer, route: Route| {
            let serial = std::mem::take(&mut mixer.keys[key_index(route, key)].serial);
            if serial != 0 && serial < first {
                mixer.note_off(at, route, key, out);
            }
        };
        match self.keys.len() / KEYS_PER_PORT {
            1 => end(self, route),
            ports => Port::every()
                .take(ports)
                .filter(|port| port.overlaps(route.port))
                .for_each(|port| end(self, Route { port, ..route })),
        }
        self.serial += 1;
        self.keys[key_index(route, key)] = KeyState { serial: self.serial, owner, place };
    }

    fn adjust(&mut self, at: Time, adjustment: Adjustment, out: &mut impl Ear) {
        let Adjustment { route, control, value, strength, .. } = adjustment;
        let ports =
            route.port.number().map_or(0..usize::from(Port::MOST), |number| usize::from(number) - 1..number.into());
        let sent = &mut self.sent.entry((route.channel, control)).or_default()[ports.clone()];
        if sent.iter().all(|sent| sent.map_or(strength == Strength::Neutral, |sent| sent == value)) {
            return;
        }
        sent.fill(Some(value));
        // A new bank is heard only with the next program, even if that has the old number.
        if let Some(programs) = self.sent.get_mut(&(route.channel, Control::Program)).filter(|_| control.selects_bank())
        {
            programs[ports].fill(None);
        }
        out.hear(Event { at, message: Message::Set(route, control, value) });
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
        let places = self.sounding().into_iter().map(|note| self.keys[key_index(note.route, note.key)].place);
        places.map(move |place| Light { at, place, on: true })
    }

    /// Ends an owner's notes, but for those that are also in `held`: these go on, to their new ends.
    /// Gives the rest of `held`.
    pub fn hand_over(&mut self, at: Time, owner: Owner, mut held: Vec<Strike>, out: &mut impl Ear) -> Vec<Strike> {
        for Release { route, key, .. } in self.sounding() {
            let state = &mut self.keys[key_index(route, key)];
            if state.owner != owner {
                continue;
            }
            match held.iter().position(|strike| (strike.route, strike.key) == (route, key)) {
                Some(index) => {
                    self.serial += 1;
                    let Strike { end, place, .. } = held.remove(index);
                    out.see(Light { at, place: state.place, on: false });
                    out.see(Light { at, place, on: true });
                    (state.serial, state.place) = (self.serial, place);
                    self.releases.push(Reverse(Release { at: end, serial: self.serial, route, key }));
                }
                None => self.note_off(at, route, key, out),
            }
        }
        held
    }

    /// Ends every note, and lets go of every pedal and bend.
    pub fn silence(&mut self, at: Time, out: &mut impl Ear) {
        self.sounding().into_iter().for_each(|note| self.note_off(at, note.route, note.key, out));
        let held: Vec<_> = self.sent.keys().copied().filter(|(_, control)| Control::HELD.contains(control)).collect();
        for (channel, control) in held {
            let uniform = self.sent[&(channel, control)].iter().all(Option::is_some);
            for port in Port::every().filter(|&port| (port == Port::ALL) == uniform) {
                let (route, owner) = (Route { port, channel }, Owner::default());
                self.adjust(at, Adjustment { route, control, value: 0, strength: Strength::Neutral, owner }, out);
            }
        }
    }

    /// What a port must be sent to be where the others are.
    pub fn settings(&self, port: Port) -> impl Iterator<Item = Message> {
        self.sent.iter().filter_map(move |(&(channel, control), sent)| {
            Some(Message::Set(Route { port, channel }, control, sent[port.index().saturating_sub(1)]?))
        })
    }
}
