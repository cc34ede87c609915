//! The queue, the voices and the take: a pure function of entries and beats.
//!
//! Everything before `now` has happened, and so have the note-offs at `now`. What starts at `now` has not, so an
//! entry made exactly on a bar line still makes that bar line. How time is cut into calls of
//! [`Transport::advance`] never changes the events, which is why a journal replays exactly.

mod channel_plan;
mod commands;
mod conductor;
mod fader;
mod foresight;
mod lines;
mod pending_moment;
mod queue;
mod sharing;
mod take;
mod voice;
mod waiting;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use channel_plan::ChannelPlan;
pub use commands::{Entrance, Placement, VoiceState};
use conductor::{Conductor, Performer};
pub use fader::{Fade, FadeStart};
use lines::BarLines;
pub use pending_moment::Serial;
use pending_moment::{NextInstant, PendingMoment};
use queue::Queue;
use rustc_hash::FxHashMap;
pub use sharing::Sharing;
use take::Take;
use voice::{Transition, Voice};
pub use waiting::Request;

use crate::music::{Bars, Metre, Name, Time};
use crate::sequence::score::{Blobs, Cursor, Event, Layout, Level, Light, Mixer, Recording, Score};

/// Where loops get their passes. `V` is one version of a loop, of which the transport knows nothing.
pub trait Passes<V> {
    /// `false` stops the transport just before `at`, to be advanced again later.
    fn is_ready(&mut self, version: &V, cycle: i64, at: Time) -> bool;
    /// `None` repeats the last good pass.
    fn take(&mut self, version: &V, cycle: i64, at: Time) -> Option<Arc<Score>>;

    /// A look at a pass, if it has been made ahead.
    fn made(&self, version: &V, cycle: i64) -> Option<Arc<Score>>;

    /// Whether scores are laid out again ahead of their time, and not just as they are needed.
    fn lays_out_ahead(&self) -> bool;

    /// Sees to it that a score gets a layout, and tells whether it has that already.
    fn order_layout(&self, score: &Arc<Score>, layout: Layout) -> bool;
}

/// What the journals of earlier releases did without.
#[derive(Debug, Clone, Copy)]
pub struct Rules {
    /// A bar that music starts is a bar line for everything, and is foreseen.
    pub labels_start_bars: bool,
    /// A loop that joins others leaves what a label has set, if it has only inherited its own tempo or metre. A tempo
    /// label does not act again where a swap or a mute passes over it.
    pub inherited_yields: bool,
    /// A loop gives back the channels that its new version does not use.
    pub swaps_free_channels: bool,
}

/// Why [`Transport::advance`] returned.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Halt {
    Arrived,
    Idle,
    PassNotReady,
}

/// What the transport has had to put up with.
#[derive(Debug, Clone)]
pub enum Trouble {
    /// Some of this found no free channel.
    Unseated(Name),
    /// This loop of whole bars goes round away from the bar line.
    OffTheBar(Name),
}

/// What the queue and the voices play into.
#[derive(Clone, Default)]
struct Playback {
    conductor: Conductor,
    mixer: Mixer,
    pending_moment: PendingMoment,
    channel_plan: ChannelPlan,
    take: Take,
    troubles: Vec<Trouble>,
}

impl Playback {
    /// After a swap in mid-pass this reads all that came before, of which only the last counts.
    fn read_timing(&mut self, cursor: &mut Cursor, at: Time, performer: Performer) {
        if let Some((due, given)) = cursor.read_tempo(at) {
            self.conductor.hear_tempo(performer, given, due == at);
        }
        if let Some((due, given)) = cursor.read_metre(at) {
            self.conductor.hear_metre(performer, given, due == at);
        }
        if let Some(key) = cursor.read_key(at) {
            self.pending_moment.offer_key(performer.id.owner(), key);
        }
    }

    /// A loop or a queued section is over.
    fn dismiss(&mut self, id: Serial) {
        self.pending_moment.evict(id.owner());
        self.conductor.forget(id);
        self.pending_moment.moment.levels.push((id.owner(), Level::FULL));
    }
}

#[derive(Clone)]
pub struct Transport<V> {
    now: Time,
    rules: Rules,
    queue: Queue,
    /// By the entries that started them.
    voices: BTreeMap<Serial, Voice<V>>,
    voices_by_name: FxHashMap<Name, Serial>,
    /// The voices that stop at the next bar line.
    leaving: BTreeSet<Serial>,
    /// The voices whose present passes move the tempo or the metre.
    movers: Vec<Serial>,
    serial: Serial,
    /// The number of the bar at which the count of bars was 0; `None` before any loop has started.
    first_counted: Option<i64>,
    /// Where position 0 of an outside sequencer's song lies.
    song_origin: Time,
    /// By how many bars its jumps have set the bars' numbers back.
    bars_jumped: i64,
    /// Something is due at `now` that no cursor knows of: the very first instant, or a jump.
    due_now: bool,
    /// No more is coming: see [`Transport::finish`].
    finishing: bool,
    playback: Playback,
}

impl<V: Clone> Default for Transport<V> {
    fn default() -> Self {
        Transport {
            now: Time::ZERO,
            rules: Rules { labels_start_bars: true, inherited_yields: true, swaps_free_channels: true },
            queue: Queue::default(),
            voices: BTreeMap::new(),
            voices_by_name: FxHashMap::default(),
            leaving: BTreeSet::new(),
            movers: Vec::new(),
            serial: Serial::default(),
            first_counted: None,
            song_origin: Time::ZERO,
            bars_jumped: 0,

            due_now: true,
            finishing: false,
            playback: Playback::default(),
        }
    }
}

impl<V: Clone> Transport<V> {
    /// Plays up to `until`. With `stop_when_idle`, it stops where the music ends.
    pub fn advance(&mut self, until: Time, stop_when_idle: bool, passes: &mut impl Passes<V>) -> Halt {
        let mut earliest = self.now;
        loop {
            // An instant that has been played is over, so the transport cannot rest on it.
            if stop_when_idle && self.is_idle() {
                self.now = earliest;
                return Halt::Idle;
            }
            let at = self.next_instant_from(earliest).min(until).max(self.now);
            self.arrive(at);
            if stop_when_idle && self.is_idle() {
                return Halt::Idle;
            } else if at >= until {
                return Halt::Arrived;
            }
            let Some(tick) = self.get_ready(passes) else { return Halt::PassNotReady };
            if stop_when_idle && self.finishing && self.is_idle() {
                return Halt::Idle;
            }
            self.play_instant(&tick, passes);
            earliest = at + Time::SMALLEST;
        }
    }

    /// Gives the present instant, once all is at hand for it. Where music starts a bar in it, the line is drawn first, so
    /// that all which waits for a bar line gets this one.
    fn get_ready(&mut self, passes: &mut impl Passes<V>) -> Option<NextInstant> {
        let at = self.now;
        let tick = self.tick(at);
        self.has_passes(&tick, passes).then_some(())?;
        if passes.lays_out_ahead() {
            let due = self.coming_layouts(passes).into_iter().filter(|wanted| wanted.0 <= at);
            (due.filter(|(_, score, layout)| !passes.order_layout(score, *layout)).count() == 0).then_some(())?;
        }
        if self.bars().is_line(at) || !self.rules.labels_start_bars {
            return Some(tick);
        }
        for voice in self.voices.values_mut() {
            voice.look_ahead(&tick, passes);
        }
        if !self.starts_bar() {
            return Some(tick);
        }
        let on_line = NextInstant { on_bar: true, count: self.coming_count(), ..tick };
        self.has_passes(&on_line, passes).then_some(())?;
        self.playback.conductor.start_bar(at);
        self.queue.forget_forecast();
        self.arrive(at);
        Some(self.tick(at))
    }

    fn has_passes(&self, tick: &NextInstant, passes: &mut impl Passes<V>) -> bool {
        let requests = self.voices.values().filter_map(|voice| voice.request(voice.transition(tick)));
        // Every voice is asked, so that all that are not ready get to work at once.
        requests.filter(|&(version, cycle)| !passes.is_ready(version, cycle, tick.at)).count() == 0
    }

    /// As far as the music that waits with a pickup needs them. A bar line that music makes is an instant anyway.
    fn lines_for_pickups(&self, earliest: Time) -> BarLines {
        match self.voices.values().map(Voice::waiting_pickup).fold(self.queue.waiting_pickup(), Time::max) {
            Time::ZERO => BarLines::new(*self.bars(), Vec::new()),
            longest => self.lines_through(earliest + longest),
        }
    }

    /// When something next happens; `Time::NEVER` if nothing will.
    pub fn next_instant(&mut self) -> Time {
        self.next_instant_from(self.now)
    }

    fn next_instant_from(&mut self, earliest: Time) -> Time {
        if self.due_now {
            return self.now;
        }
        let conductor = self.conductor();
        let lines = self.lines_for_pickups(earliest);
        let awaits_bar = !conductor.metres.asked.is_empty() || !self.leaving.is_empty();
        let bar = if awaits_bar { conductor.bars.next_line(earliest) } else { Time::NEVER };
        let tempo = conductor.tempos.asked.first().map_or(Time::NEVER, |asked| asked.0);
        let others = [bar, tempo, self.queue.next_instant(earliest, &lines), self.playback.mixer.next_release()];
        let next =
            |voice: &Voice<V>| voice.next_instant(earliest, &lines).min(voice.fader.next_instant(earliest, &lines));
        self.voices.values().map(next).chain(others).min().unwrap_or(bar)
    }

    fn tick(&self, at: Time) -> NextInstant {
        let on_bar = self.bars().is_line(at);
        let mut bars = *self.bars();
        let short_bar = on_bar.then(|| self.short_bar()).flatten();
        if let Some(short) = short_bar {
            bars.change(at, short.into());
        }
        let lines = self.lines_for_pickups(at);
        NextInstant { at, on_bar: on_bar && short_bar.is_none(), bars, lines, count: self.count_at(at), short_bar }
    }

    /// The count starts again where no loop runs on.
    fn count_at(&self, at: Time) -> i64 {
        let runs_on = |voice: &Voice<V>| {
            !self.bars().is_line(at) && voice.has_started() || voice.runs_on() && !self.leaving.contains(&voice.born)
        };
        let first = self.first_counted.filter(|_| self.voices.values().any(runs_on));
        first.map_or(0, |first| (self.bars().position(at).bar() - first).max(0))
    }

    /// With nothing to keep time with, a pickup need not wait: it gets a bar of its own.
    fn short_bar(&self) -> Option<Metre> {
        let has_company = self.queue.is_sounding(self.now) || self.voices.values().any(Voice::has_started);
        if self.is_following() || self.is_shared() || has_company {
            return None;
        }
        let scores = self.voices.values().map(|voice| &**voice.latest_score()).chain(self.queue.next_to_start());
        let first = scores.max_by_key(|score| score.pickup)?;
        first
            .opening()
            .map_or(self.metre(), |given| given.after(self.conductor().metres.stage_change).value)
            .cut_to(first.pickup)
    }

    /// Moves to `at`, and does all that only ends things there. Doing this twice changes nothing.
    fn arrive(&mut self, at: Time) {
        self.now = at;
        let on_bar = self.bars().is_line(at);
        let playback = &mut self.playback;
        playback.mixer.release_until(at, &mut playback.take);
        playback.take.close_if_full(at, &playback.mixer);
        if on_bar {
            self.queue.cut(at, playback);
        }
        let all_played = self.finishing && self.settle_debts(at) && self.queue.is_done(at);
        let leaving = match on_bar {
            _ if all_played => self.voices.keys().copied().collect(),
            true => std::mem::take(&mut self.leaving),
            false => BTreeSet::new(),
        };
        for born in leaving {
            self.leaving.remove(&born);
            if let Some(mut voice) = self.voices.remove(&born) {
                self.voices_by_name.remove(&voice.name);
                self.first_counted = self.first_counted.filter(|_| !self.voices.is_empty());
                voice.leave(at, all_played, &mut self.playback);
            }
        }
        // The closing labels of the last section would otherwise wait for an instant that may never be played.
        if self.voices.is_empty() && self.queue.is_done(at) {
            self.queue.close(at, &mut self.playback);
        }
        if !self.playback.pending_moment.moment.channel_changes.is_empty() {
            self.send_gathered(at);
        }
        if self.finishing && self.voices.is_empty() {
            self.playback.mixer.end_levels(at, &mut self.playback.take);
        }
    }

    /// Tells whether every voice has ended the pass that it owed.
    fn settle_debts(&mut self, at: Time) -> bool {
        let ends_bar = self.rules.labels_start_bars && self.bars().is_line(at);
        self.voices.values_mut().map(|voice| voice.settle_debt(at, ends_bar)).fold(true, |all, settled| all & settled)
    }

    fn play_instant(&mut self, tick: &NextInstant, passes: &mut impl Passes<V>) {
        let at = tick.at;
        let has_company = self.voices.values().any(Voice::has_started) || self.queue.is_sounding(at);
        let playback = &mut self.playback;
        playback.pending_moment.moment.metre_after_pickup = tick.short_bar.map(|_| tick.bars.metre());
        playback.conductor.open(tick.on_bar, tick.short_bar, std::mem::take(&mut self.due_now), has_company);
        let levels = self.voices.values_mut().filter_map(|voice| Some((voice.born.owner(), voice.fader.step(tick)?)));
        playback.pending_moment.moment.levels.extend(levels);
        // All passes are fetched first, so that the channels which they state or give up are known.
        let transitions: Vec<_> = self.voices.values_mut().map(|voice| voice.prepare(tick, passes, playback)).collect();
        let enters = transitions
            .iter()
            .any(|transition| matches!(transition, Transition::Enter { .. } | Transition::Restart { .. }));
        if enters && (tick.on_bar || self.first_counted.is_none()) {
            self.first_counted = Some(self.bars().position(at).bar() + i64::from(!tick.on_bar) - tick.count);
        }
        self.play_all(tick, transitions);
        // No tempo waits past a bar line, even if that has come sooner than was foreseen.
        let due = if tick.on_bar && self.rules.labels_start_bars { Time::NEVER } else { at };
        self.playback.conductor.close(due, &mut self.playback.pending_moment.moment);
        self.send_gathered(at);
        let moves =
            |voice: &&Voice<V>| voice.has_started() && (voice.last_good.moves_tempo || voice.last_good.moves_metre);
        let movers = self.voices.values().filter(moves);
        self.movers.clear();
        self.movers.extend(movers.map(|voice| voice.born));
        if tick.on_bar {
            self.playback.conductor.tempos.setters.clear();
            self.playback.conductor.metres.setters.clear();
            self.report_loops_off_the_bar(at);
        }
    }

    /// Channels go to those who asked first. A pattern that fills the bar plays last, once it is known how long that is.
    fn play_all(&mut self, tick: &NextInstant, transitions: Vec<Transition>) {
        let playback = &mut self.playback;
        let mut fillers = Vec::new();
        let mut queue_plays_after = Some(self.queue.next_serial());
        for (voice, transition) in self.voices.values_mut().zip(transitions) {
            if queue_plays_after.take_if(|serial| *serial <= voice.born).is_some() {
                self.queue.play(tick, playback);
            }
            if voice.fills_the_bar() && transition != Transition::GoOn {
                voice.routes(tick, &self.queue, playback);
                fillers.push((voice, transition));
            } else {
                voice.play(transition, tick, &self.queue, playback);
            }
        }
        if queue_plays_after.is_some() {
            self.queue.play(tick, playback);
        }
        let tick = NextInstant { bars: playback.conductor.bars_from(tick.at, tick.bars), ..tick.clone() };
        for (voice, transition) in fillers {
            voice.play(transition, &tick, &self.queue, playback);
        }
    }

    fn report_loops_off_the_bar(&mut self, line: Time) {
        for voice in self.voices.values_mut() {
            if voice.has_just_left_the_bar(line, self.playback.conductor.bars.metre()) {
                self.playback.troubles.push(Trouble::OffTheBar(voice.name.clone()));
            }
        }
    }

    fn send_gathered(&mut self, at: Time) {
        let Playback { conductor, pending_moment, mixer, take, .. } = &mut self.playback;
        if let Some(serial) = conductor.decide(at, &mut pending_moment.moment) {
            self.queue.note_metre_change(serial);
        }
        mixer.play(at, &mut pending_moment.moment, take);
    }

    pub fn now(&self) -> Time {
        self.now
    }

    pub fn bars(&self) -> &Bars {
        &self.conductor().bars
    }

    fn conductor(&self) -> &Conductor {
        &self.playback.conductor
    }

    pub fn set_rules(&mut self, rules: Rules) {
        self.rules = rules;
        self.playback.conductor.inherited_yields = rules.inherited_yields;
        self.playback.channel_plan.keeps_all_given = !rules.swaps_free_channels;
    }

    /// Nothing sounds, and nothing is waiting to.
    pub fn is_idle(&mut self) -> bool {
        self.voices.is_empty() && self.queue.is_empty() && self.playback.mixer.next_release() == Time::NEVER
    }

    /// The events made since the last call, and the bytes that they stand for.
    pub fn fresh_events(&mut self) -> (impl Iterator<Item = Event>, &Blobs) {
        self.playback.take.drain_fresh()
    }

    /// The lights since the last call.
    pub fn fresh_lights(&mut self) -> impl Iterator<Item = Light> {
        self.playback.take.drain_lights()
    }

    /// For where nobody is playing them.
    pub fn discard_fresh(&mut self) {
        self.playback.take.drain_fresh();
        self.playback.take.drain_lights();
    }

    pub fn mixer(&self) -> &Mixer {
        &self.playback.mixer
    }

    pub fn take_is_full(&self) -> bool {
        self.playback.take.is_full()
    }

    pub fn drain_troubles(&mut self) -> Vec<Trouble> {
        std::mem::take(&mut self.playback.troubles)
    }

    /// From here on, play only to the end of the queue or of the last pass already begun, whichever is later.
    pub fn finish(&mut self) {
        self.finishing = true;
        for voice in self.voices.values_mut() {
            voice.owes_pass = true;
        }
        self.arrive(self.now);
    }

    /// The take, run on as if nothing more were typed. `None` if a pass is refused.
    pub fn into_take(mut self, passes: &mut impl Passes<V>) -> Option<Recording> {
        self.finish();
        while !self.is_idle() && !self.take_is_full() {
            let until = self.next_instant() + Time::BEAT;
            (self.advance(until, true, passes) != Halt::PassNotReady).then_some(())?;
            self.discard_fresh();
        }
        if self.due_now {
            self.play_instant(&NextInstant { on_bar: true, ..self.tick(self.now) }, passes);
        }
        Some(self.playback.take.into_recording(self.now))
    }
}
