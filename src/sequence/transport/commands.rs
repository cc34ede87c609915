//! What entries do to the transport, and what they can ask of it.

use std::sync::Arc;

use super::queue::{Item, Queue};
use super::voice::Voice;
use super::{Serial, Transport};
use crate::music::{Name, Route, Tempo, Time};
use crate::sequence::score::Score;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum VoiceState {
    Starting,
    Playing,
    Muted,
    Swapping,
    Stopping,
}

pub struct VoiceStatus {
    pub name: Name,
    pub state: VoiceState,
    pub cycle: i64,
    pub length: Time,
    pub routes: Vec<Route>,
}

pub struct Status {
    pub voices: Vec<VoiceStatus>,
    pub queued: Vec<Option<Name>>,
}

impl<V: Clone> Transport<V> {
    fn next_serial(&mut self) -> Serial {
        self.serial.0 += 1;
        self.serial
    }

    fn voice(&mut self, name: &str) -> Option<&mut Voice<V>> {
        self.voices.iter_mut().find(|voice| *voice.name == *name)
    }

    /// Gives the section's start.
    pub fn enqueue(&mut self, name: Option<Name>, score: Arc<Score>) -> Time {
        let (serial, next_bar) = (self.next_serial(), self.next_bar());
        let start = self.queue.add(Item { name, score, serial }, self.now, next_bar);
        self.arrive(self.now);
        start
    }

    /// Starts or swaps a loop at the next bar line, and tells whether it is a swap.
    pub fn set_loop(&mut self, name: &Name, version: V, first_pass: Arc<Score>) -> bool {
        let serial = self.next_serial();
        self.queue.withdraw(name);
        let swaps = self.voice(name).is_some_and(|voice| voice.cursor.is_some());
        match self.voice(name) {
            Some(voice) => voice.swap(version, serial, first_pass),
            None => self.voices.push(Voice::new(name.clone(), serial, version, first_pass)),
        }
        self.arrive(self.now);
        swaps
    }

    pub fn stop_loop(&mut self, name: &str) {
        if let Some(voice) = self.voice(name) {
            voice.leaving = true;
        }
        self.arrive(self.now);
    }

    /// Everything, now.
    pub fn stop(&mut self) {
        self.queue = Queue::default();
        self.voices.clear();
        self.mixer.silence(self.now, &mut self.take);
    }

    /// From the next bar line.
    pub fn set_heard(&mut self, name: &str, heard: bool) {
        if let Some(voice) = self.voice(name) {
            voice.wanted = heard;
        }
    }

    /// Even one that is about to stop.
    pub fn has_voice(&self, name: &str) -> bool {
        self.voices.iter().any(|voice| *voice.name == *name)
    }

    /// On the next beat.
    pub fn set_tempo(&mut self, tempo: Tempo) {
        if !self.following {
            self.next_tempo = Some((self.next_beat(), self.next_serial(), tempo));
        }
    }

    pub fn set_beats_per_bar(&mut self, beats: u8) {
        self.next_beats_per_bar = Some((self.next_serial(), beats));
    }

    /// Takes the tempo of an outside clock, now. `None` gives the tempo back to the music.
    pub fn follow(&mut self, tempo: Option<Tempo>) {
        self.following = tempo.is_some();
        self.next_tempo = tempo.map(|tempo| (self.now, self.next_serial(), tempo));
    }

    pub fn is_following(&self) -> bool {
        self.following
    }

    pub fn song_position(&self) -> Time {
        self.now - self.song_origin
    }

    /// Ends what sounds, and goes on from a position in an outside sequencer's song. The take goes straight on.
    pub fn locate(&mut self, position: Time) {
        let (distance, now, next_bar) = (position - self.song_position(), self.now, self.next_bar());
        self.mixer.silence(now, &mut self.take);
        let restarts = position == Time::ZERO;
        self.voices.iter_mut().for_each(|voice| voice.jump((!restarts).then_some(distance), now, next_bar));
        self.queue.jump(distance, now, next_bar);
        self.song_origin = now - position;
        if distance != Time::ZERO || restarts {
            self.bars.restart_at(self.song_origin);
        }
        self.due_now = true;
        self.arrive(now);
    }

    /// The versions and cycles that the voices will ask for next.
    pub fn coming_requests(&self) -> impl Iterator<Item = (&V, i64)> {
        self.voices.iter().flat_map(|voice| voice.coming_requests(self.next_bar()))
    }

    /// From the next bar line on.
    pub fn beats_per_bar(&self) -> u8 {
        self.next_beats_per_bar.map_or(self.bars.beats(), |next| next.1)
    }

    pub fn sounding_tempo(&self) -> Tempo {
        self.tempo
    }

    /// The tempo, counting a `:bpm` that has not acted yet.
    pub fn tempo(&self) -> Tempo {
        self.next_tempo.map_or(self.tempo, |change| change.2)
    }

    /// The tempo once what has just been entered has started.
    pub fn coming_tempo(&self) -> Tempo {
        let next_up = self.queue.waiting().next().filter(|_| self.queue.awaits_bar());
        let queued = next_up.and_then(|item| Some((item.serial, item.score.opening_tempo()?)));
        let stated = self.voices.iter().filter_map(Voice::coming_tempo).chain(queued).filter(|_| !self.following);
        stated.chain(self.next_tempo.map(|change| (change.1, change.2))).max().map_or(self.tempo, |latest| latest.1)
    }

    /// `bar 3`, or `bar 3, beat 2.5`, both counted from 1.
    pub fn describe(&self, at: Time) -> String {
        match self.bars.position(at) {
            (bar, Time::ZERO) => format!("bar {bar}"),
            (bar, into) => format!("bar {bar}, beat {}", (into.as_beats() * 100.0 + 100.0).floor() / 100.0),
        }
    }

    pub fn status(&self) -> Status {
        let voices = self.voices.iter().map(|voice| VoiceStatus {
            name: voice.name.clone(),
            state: match voice {
                Voice { leaving: true, .. } => VoiceState::Stopping,
                Voice { wanted: false, .. } => VoiceState::Muted,
                Voice { cursor: None, .. } => VoiceState::Starting,
                Voice { next_version: Some(_), .. } => VoiceState::Swapping,
                _ => VoiceState::Playing,
            },
            cycle: voice.cycle,
            length: voice.latest_score().length,
            routes: voice.seats.iter().map(|seat| seat.1).collect(),
        });
        Status { voices: voices.collect(), queued: self.queue.items(self.now).map(|item| item.name.clone()).collect() }
    }
}
