//! The queue, the voices and the take: a pure function of entries and beats.
//!
//! Everything before `now` has happened, and so have the note-offs at `now`. What starts at `now` has not, so an
//! entry made exactly on a bar line still makes that bar line. How time is cut into calls of
//! [`Transport::advance`] never changes the events, which is why a journal replays exactly.

mod bars;
mod commands;
mod queue;
mod seating;
mod take;
mod voice;

use std::sync::Arc;

use bars::Bars;
pub use commands::VoiceState;
use queue::Queue;
use take::Take;
use voice::Voice;

use crate::music::{Name, Tempo, Time};
use crate::sequence::score::{Event, Light, Mixer, Moment, Owner, Recording, Score, Strength};

/// Where loops get their passes. `V` is one version of a loop, of which the transport knows nothing.
pub trait Passes<V> {
    /// `false` stops the transport just before `at`, to be advanced again later.
    fn is_ready(&mut self, version: &V, cycle: i64, at: Time) -> bool;
    /// `None` repeats the last good pass.
    fn take(&mut self, version: &V, cycle: i64, at: Time) -> Option<Arc<Score>>;
}

/// The order of entries. When two set the tempo at one instant, the later wins.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Serial(u32);

/// Why [`Transport::advance`] returned.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Halt {
    Arrived,
    Idle,
    PassNotReady,
}

/// One instant being gathered.
#[derive(Clone, Default)]
struct Gathering {
    moment: Moment,
    tempo: Option<(Serial, Tempo)>,
    beats_per_bar: Option<(Serial, u8)>,
}

impl Gathering {
    fn offer_tempo(&mut self, serial: Serial, tempo: Tempo) {
        self.tempo = self.tempo.filter(|known| known.0 > serial).or(Some((serial, tempo)));
    }

    fn offer_beats(&mut self, serial: Serial, beats: u8) {
        self.beats_per_bar = self.beats_per_bar.filter(|known| known.0 > serial).or(Some((serial, beats)));
    }
}

#[derive(Clone)]
pub struct Transport<V> {
    now: Time,
    bars: Bars,
    tempo: Tempo,
    /// The tempo comes from an outside clock, so the music's own tempos are ignored.
    following: bool,
    next_tempo: Option<(Time, Serial, Tempo)>,
    next_beats_per_bar: Option<(Serial, u8)>,
    queue: Queue,
    voices: Vec<Voice<V>>,
    serial: Serial,
    /// Where position 0 of an outside sequencer's song lies.
    song_origin: Time,
    /// Something is due at `now` that no cursor knows of: the very first instant, or a jump.
    due_now: bool,
    /// No more is coming: see [`Transport::finish`].
    finishing: bool,
    mixer: Mixer,
    gathering: Gathering,
    take: Take,
    /// Those that found no free channel, and have not been reported yet.
    unseated: Vec<Name>,
}

impl<V: Clone> Default for Transport<V> {
    fn default() -> Self {
        Transport {
            now: Time::ZERO,
            bars: Bars::default(),
            tempo: Tempo::DEFAULT,
            following: false,
            next_tempo: None,
            next_beats_per_bar: None,
            queue: Queue::default(),
            voices: Vec::new(),
            serial: Serial::default(),
            song_origin: Time::ZERO,
            due_now: true,
            finishing: false,
            mixer: Mixer::default(),
            gathering: Gathering::default(),
            take: Take::default(),
            unseated: Vec::new(),
        }
    }
}

impl<V: Clone> Transport<V> {
    /// Plays up to `until`. With `stop_when_idle`, it stops where the music ends.
    pub fn advance(&mut self, until: Time, stop_when_idle: bool, passes: &mut impl Passes<V>) -> Halt {
        let mut floor = self.now;
        loop {
            // An instant that has been played is over, so the transport cannot rest on it.
            if stop_when_idle && self.is_idle() {
                self.now = floor;
                return Halt::Idle;
            }
            let at = self.next_instant_from(floor).min(until).max(self.now);
            self.arrive(at);
            if stop_when_idle && self.is_idle() {
                return Halt::Idle;
            } else if at >= until {
                return Halt::Arrived;
            }
            let on_bar = self.bars.is_line(at);
            let requests = self.voices.iter().filter_map(|voice| voice.request(voice.transition(at, on_bar), on_bar));
            // Every voice is asked, so that all that are not ready get to work at once.
            if requests.filter(|&(version, cycle)| !passes.is_ready(version, cycle, at)).count() > 0 {
                return Halt::PassNotReady;
            }
            self.play_instant(at, on_bar, passes);
            floor = at + Time::SMALLEST;
        }
    }

    /// When something next happens; `Time::NEVER` if nothing will.
    pub fn next_instant(&mut self) -> Time {
        self.next_instant_from(self.now)
    }

    fn next_instant_from(&mut self, floor: Time) -> Time {
        if self.due_now {
            return self.now;
        }
        let awaits_bar =
            self.next_beats_per_bar.is_some() || self.queue.awaits_bar() || self.voices.iter().any(Voice::awaits_bar);
        let bar = if awaits_bar { self.bars.next_line(floor) } else { Time::NEVER };
        let tempo = self.next_tempo.map_or(Time::NEVER, |change| change.0);
        let voices = self.voices.iter().map(Voice::next_instant);
        voices.chain([bar, tempo, self.queue.next_instant(floor), self.mixer.next_release()]).min().unwrap_or(bar)
    }

    /// Moves to `at`, and does all that only ends things there. Doing this twice changes nothing.
    fn arrive(&mut self, at: Time) {
        self.now = at;
        self.mixer.release_until(at, &mut self.take);
        self.take.close_if_full(at, &self.mixer);
        let on_bar = self.bars.is_line(at);
        let mut closing = on_bar && self.cut_queue(at);
        self.voices.iter_mut().for_each(|voice| voice.settle_debt(at));
        let all_played = self.finishing && self.queue.is_done(at) && !self.voices.iter().any(|voice| voice.owes_pass);
        for mut voice in self.voices.extract_if(.., |voice| all_played || voice.leaving && on_bar) {
            voice.leave(at, all_played, &mut self.mixer, &mut self.gathering, &mut self.take);
            closing = true;
        }
        // The closing labels of the last section would otherwise wait for an instant that may never be played.
        if self.voices.is_empty() && self.queue.is_done(at) {
            closing |= self.queue.close(at, &mut self.gathering);
        }
        if closing {
            self.send_gathered(at);
        }
    }

    fn play_instant(&mut self, at: Time, on_bar: bool, passes: &mut impl Passes<V>) {
        if std::mem::take(&mut self.due_now) {
            self.gathering.offer_tempo(Serial::default(), self.tempo);
            self.gathering.offer_beats(Serial::default(), self.bars.beats());
        }
        if let Some((serial, beats)) = self.next_beats_per_bar.take_if(|_| on_bar) {
            self.gathering.offer_beats(serial, beats);
        }
        // Channels go to those who asked first.
        let before_queue = self.voices.partition_point(|voice| voice.born < self.queue.next_serial());
        (0..before_queue).for_each(|index| self.play_voice(index, at, on_bar, passes));
        self.play_queue(at, on_bar);
        (before_queue..self.voices.len()).for_each(|index| self.play_voice(index, at, on_bar, passes));
        if let Some((_, serial, tempo)) = self.next_tempo.take_if(|change| change.0 <= at) {
            if self.following {
                self.tempo = tempo;
            }
            self.gathering.offer_tempo(serial, tempo);
        }
        self.send_gathered(at);
    }

    fn send_gathered(&mut self, at: Time) {
        if let Some((_, tempo)) = self.gathering.tempo.take() {
            self.tempo = if self.following { self.tempo } else { tempo };
            self.gathering.moment.tempo = Some(self.tempo);
        }
        if let Some((_, beats)) = self.gathering.beats_per_bar.take() {
            self.bars.set_beats(at, beats);
            self.gathering.moment.beats_per_bar = Some(beats);
        }
        // On a shared channel, one player's default must not undo what another states.
        let voices = self.voices.iter().filter_map(|voice| Some((voice.owner(), voice.heard_cursor()?)));
        let players = voices.chain(self.queue.cursor().map(|cursor| (Owner::default(), cursor)));
        self.gathering.moment.adjustments.retain(|adjustment| {
            let mut claims =
                players.clone().filter(|player| player.0 != adjustment.owner).flat_map(|player| player.1.stated());
            adjustment.strength == Strength::Stated
                || !claims.any(|(route, control)| control == adjustment.control && route.overlaps(adjustment.route))
        });
        self.mixer.play(at, &mut self.gathering.moment, &mut self.take);
    }

    pub fn now(&self) -> Time {
        self.now
    }

    pub fn next_bar(&self) -> Time {
        self.bars.next_line(self.now)
    }

    pub fn next_beat(&self) -> Time {
        self.bars.next_beat(self.now)
    }

    /// Nothing sounds, and nothing is waiting to.
    pub fn is_idle(&mut self) -> bool {
        self.voices.is_empty() && self.queue.is_empty() && self.mixer.next_release() == Time::NEVER
    }

    /// The events made since the last call.
    pub fn fresh_events(&mut self) -> impl Iterator<Item = Event> {
        self.take.drain_fresh()
    }

    /// The lights since the last call.
    pub fn fresh_lights(&mut self) -> impl Iterator<Item = Light> {
        self.take.drain_lights()
    }

    /// For where nobody is playing them.
    pub fn discard_fresh(&mut self) {
        self.take.drain_fresh();
        self.take.drain_lights();
    }

    pub fn mixer(&self) -> &Mixer {
        &self.mixer
    }

    pub fn take_is_full(&self) -> bool {
        self.take.is_full()
    }

    pub fn drain_unseated(&mut self) -> Vec<Name> {
        std::mem::take(&mut self.unseated)
    }

    /// From here on, play only to the end of the queue or of the last pass already begun, whichever is later.
    pub fn finish(&mut self) {
        self.finishing = true;
        self.voices.iter_mut().for_each(|voice| voice.owes_pass = true);
        self.arrive(self.now);
    }

    /// The take, run on as if nothing more were typed. `None` if a pass is refused.
    pub fn into_take(mut self, passes: &mut impl Passes<V>) -> Option<Recording> {
        self.finish();
        while !self.is_idle() && !self.take.is_full() {
            let until = self.next_instant() + Time::BEAT;
            (self.advance(until, true, passes) != Halt::PassNotReady).then_some(())?;
            self.discard_fresh();
        }
        if self.due_now {
            self.play_instant(self.now, true, passes);
        }
        Some(self.take.into_recording(self.now))
    }
}
