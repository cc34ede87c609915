//! What the conductor is going to decide, if nothing more is entered and the loops' passes stay as they are.

use std::sync::Arc;

use super::conductor::{Claims, Offer, Performer, Said, Standing, winner};
use super::lines::BarLines;

use super::voice::Voice;
use super::{Passes, Transport};
use crate::music::{Bars, Metre, Position, Tempo, Time};
use crate::sequence::score::{Conducted, Layout, Pace, Score};

/// Passes of one loop that are looked into. It matters only for loops that are far shorter than a bar.
const PASSES_AHEAD: usize = 256;

type Offers<T> = Vec<(Time, Offer<T>)>;

/// A tempo or a metre, and whether a loop that joins then leaves it as it is.
#[derive(Clone, Copy)]
struct InEffect<T> {
    value: T,
    is_guarded: bool,
}

/// The winner of each instant.
fn winners<T: Copy>(offers: &Offers<T>, mut is_guarded: bool, has_company: bool) -> Offers<T> {
    let mut decide = |instant: &[(Time, Offer<T>)]| {
        let won = winner(&instant.iter().map(|each| each.1).collect::<Vec<_>>(), is_guarded, has_company)?;
        is_guarded = won.guards();
        Some((instant[0].0, won))
    };
    offers.chunk_by(|a, b| a.0 == b.0).filter_map(&mut decide).collect()
}

impl<V: Clone> Transport<V> {
    /// Adds what one performer offers from now up to `until`, as it plays `scores` from their origins. Gives what it has
    /// said by then.
    fn add_offers<'a, T: Conducted>(
        &self,
        claims: &Claims<T>,
        performer: Performer,
        scores: impl Iterator<Item = (Time, &'a Score)>,
        until: Time,
        offers: &mut Offers<T>,
    ) -> Option<Said<T>> {
        let mut said = claims.said_by(performer.id);
        for (origin, score) in scores.take_while(|&(origin, _)| origin <= until) {
            let given = T::given_in(score);
            let due = &given[given.partition_point(|each| origin + each.0 < self.now)..];
            let instants = due.chunk_by(|a, b| a.0 == b.0).filter_map(<[_]>::last);
            for &(at, given) in instants.take_while(|each| origin + each.0 <= until) {
                let offer = claims.weigh(performer, &mut said, (given, true), self.conductor().inherited_yields);
                offers.extend(offer.map(|offer| (origin + at, offer)));
            }
        }
        said
    }

    /// Those of the queue and of `voices`, from now up to `until`, in order of time.
    fn offers_ahead<'a, T: Conducted>(
        &'a self,
        claims: &Claims<T>,
        voices: impl Iterator<Item = &'a Voice<V>>,
        until: Time,
    ) -> Offers<T> {
        let mut offers = Vec::new();
        if self.rules.labels_start_bars {
            for voice in voices {
                self.add_offers(claims, voice.performer(), voice.passes_ahead().take(PASSES_AHEAD), until, &mut offers);
            }
            for (performer, origin, score) in self.queue.ahead(self.now).take_while(|item| item.1 <= until) {
                self.add_offers(claims, performer, [(origin, score)].into_iter(), until, &mut offers);
            }
            offers.sort_by_key(|offer| offer.0);
        }
        offers
    }

    /// The loops whose passes move the tempo or the metre.
    fn movers(&self) -> impl Iterator<Item = &Voice<V>> {
        self.movers.iter().filter(|_| self.rules.labels_start_bars).filter_map(|born| self.voices.get(born))
    }

    fn bar_changes<'a>(&'a self, voices: impl Iterator<Item = &'a Voice<V>>, until: Time) -> Vec<(Time, Bars)> {
        let conductor = self.conductor();
        let offers = self.offers_ahead(&conductor.metres, voices, until);
        let mut bars = conductor.bars;
        let changed = |(at, offer): (Time, Offer<Metre>)| bars.change(at, offer.into()).then_some((at, bars));
        winners(&offers, conductor.metres.is_guarded, true).into_iter().filter_map(changed).collect()
    }

    /// Whether some music starts a bar now.
    pub(super) fn starts_bar(&self) -> bool {
        !self.bar_changes(self.voices.values(), self.now).is_empty()
    }

    /// They are right up to the first at or after `at`.
    pub(super) fn lines_through(&self, at: Time) -> BarLines {
        let mut until = self.bars().next_line(at);
        loop {
            let lines = BarLines::new(*self.bars(), self.bar_changes(self.movers(), until));
            match lines.next_line(at) {
                line if line <= until => return lines,
                line => until = line,
            }
        }
    }

    pub fn next_bar(&self) -> Time {
        self.lines_through(self.now).next_line(self.now)
    }

    pub fn next_beat(&self) -> Time {
        self.lines_through(self.now).next_beat(self.now)
    }

    /// Of a time that is not past.
    pub fn position(&self, at: Time) -> Position {
        self.lines_through(at).position(at)
    }

    /// Whether loops will make bar lines of their own, so that a place far ahead has no sure number.
    pub(super) fn has_moving_bars(&self) -> bool {
        let moves = |voice: &Voice<V>| voice.last_good.moves_metre || voice.latest_score().moves_metre;
        self.rules.labels_start_bars && self.voices.values().any(moves)
    }

    /// What a loop's latest version will offer as it enters at `line`.
    pub(super) fn entry_offer<T: Conducted>(
        &self,
        claims: &Claims<T>,
        voice: &Voice<V>,
        mut said: Option<Said<T>>,
        line: Time,
    ) -> Option<Offer<T>> {
        let score = voice.latest_score();
        let offset = if self.rules.labels_start_bars { voice.entry_offset(line) } else { Time::ZERO };
        let (at, given) = score.given_up_to::<T>(offset.max(T::opening_ends(score)))?;

        if let Some(said) = &mut said {
            said.must_repeat |= voice.restates_tempo && claims.can_be_repeated;
        }
        let performer = Performer { rank: voice.latest_serial(), ..voice.performer() };
        let is_due = self.rules.labels_start_bars && at == offset;
        claims.weigh(performer, &mut said, (given, is_due), self.conductor().inherited_yields)
    }

    /// Adds the offers of a loop that moves things, and whose present version plays no further than `line`.
    fn add_last_offers<T: Conducted>(&self, claims: &Claims<T>, voice: &Voice<V>, line: Time, offers: &mut Offers<T>) {
        let passes = || voice.passes_ahead().take(PASSES_AHEAD).take_while(|pass| pass.0 < line);
        // Only a closing label is still read on the line itself.
        let ends_there = passes().last().is_some_and(|(origin, score)| origin + score.length == line);
        let until = if ends_there { line } else { line - Time::SMALLEST };
        let said = self.add_offers(claims, voice.performer(), passes(), until, offers);
        if !self.leaving.contains(&voice.born) {
            offers.extend(self.entry_offer(claims, voice, said, line).map(|offer| (line, offer)));
        }
    }

    /// Whether any of the music that now plays goes on past `line`.
    fn has_company_at(&self, line: Time) -> bool {
        // The oldest come first, so this seldom looks far.
        let mut started = self.voices.values().take_while(|voice| voice.has_started());
        started.any(|voice| !self.leaving.contains(&voice.born)) || self.queue.is_sounding(line)
    }

    /// What will be in effect at `until`, which is no later than the next bar line, from `present`.
    fn foresee<T: Conducted>(&self, claims: &Claims<T>, present: T, until: Time) -> InEffect<T> {
        let line = self.next_bar();
        let ends = |voice: &&Voice<V>| voice.changes_at_line() || self.leaving.contains(&voice.born);
        let mut offers = self.offers_ahead(claims, self.movers().filter(|voice| !ends(voice)), until);
        for voice in self.movers().filter(ends) {
            self.add_last_offers(claims, voice, line, &mut offers);
        }
        let in_time = |at: Time| if self.rules.labels_start_bars { at.min(line) } else { line };
        offers.extend(claims.asked.iter().map(|&(at, offer)| (in_time(at), offer)));
        for standing in [Standing::Yielding, Standing::Plain, Standing::LoopLabel] {
            offers.extend(self.latest_entry_offer(claims, standing, line).map(|offer| (line, offer)));
        }
        offers.extend(self.queue.awaiting_bar().and_then(|item| {
            Some((line, claims.weigh(item.performer(), &mut None, (item.score().opening()?, true), false)?))
        }));
        offers.retain(|offer| offer.0 <= until);
        offers.sort_by_key(|offer| offer.0);
        let last = winners(&offers, claims.is_guarded, self.has_company_at(line)).pop();
        last.map_or(InEffect { value: present, is_guarded: claims.is_guarded }, |(_, offer)| InEffect {
            value: offer.value,
            is_guarded: offer.guards(),
        })
    }

    fn tempo_at(&self, until: Time) -> Tempo {
        let conductor = self.conductor();
        if conductor.is_following {
            self.tempo()
        } else {
            self.foresee(&conductor.tempos, conductor.tempo, until).value
        }
    }

    /// The tempo once what has just been entered has started.
    pub fn coming_tempo(&self) -> Tempo {
        self.tempo_at(self.next_bar())
    }

    /// The next bar, unless a pickup is to have that to itself.
    pub fn coming_start(&self) -> Option<Position> {
        self.short_bar().is_none().then(|| self.position(self.next_bar()))
    }

    /// The tempo of what is played next: that of this instant, or of a `:bpm` that waits for the beat.
    pub fn present_tempo(&self) -> Tempo {
        let asked = self.conductor().tempos.asked.first().map(|asked| asked.0).filter(|&at| at <= self.next_beat());
        self.tempo_at(asked.unwrap_or(self.now))
    }

    /// The metre once what has just been entered has started.
    pub fn coming_metre(&self) -> Metre {
        self.foresee(&self.conductor().metres, self.bars().metre(), self.next_bar()).value
    }

    /// The metre of the present bar, or on a bar line of the one that starts, unless another has been asked for.
    pub fn present_metre(&self) -> Metre {
        if self.next_bar() == self.now { self.coming_metre() } else { self.metre() }
    }

    /// Whether a loop that joins at the next bar line leaves the metre as it is, if it has only inherited its own.
    pub fn guards_metre(&self) -> bool {
        let line = self.next_bar();
        self.conductor().inherited_yields
            && self.foresee(&self.conductor().metres, self.bars().metre(), line).is_guarded
            && (self.has_company_at(line)
                || self.latest_entry_offer(&self.conductor().metres, Standing::LoopLabel, line).is_some())
    }

    /// That of the last loop to be entered whose offer stands so, but for those that move things.
    fn latest_entry_offer<T: Conducted>(&self, claims: &Claims<T>, standing: Standing, line: Time) -> Option<Offer<T>> {
        claims.setters_with(standing).find_map(|(serial, born)| {
            let is_apart = self.leaving.contains(&born) || self.movers().any(|mover| mover.born == born);
            let voice = self.voices.get(&born).filter(|voice| voice.latest_serial() == serial && !is_apart)?;
            self.entry_offer(claims, voice, claims.said_by(born), line)
        })
    }

    /// The layouts that will be wanted next, each with its time.
    pub fn coming_layouts(&self, passes: &impl Passes<V>) -> Vec<(Time, Arc<Score>, Layout)> {
        let line = self.next_bar();
        let count = self.coming_count();
        let lines = self.lines_through(line);
        let coming = self.coming_bars();
        let bars_at = |at: Time| if at < line { lines.bars_at(at) } else { coming };
        let mut wanted = Vec::new();
        for voice in self.voices.values() {
            for (version, cycle, (at, offset)) in voice.coming_passes(line, count) {
                let score = passes.made(version, cycle).unwrap_or_else(|| Arc::clone(&voice.last_good));
                let layout = match score.pace {
                    Pace::Bars => score.layout_to_fill(coming.metre().bar()),
                    _ => score.layout_to_start(at - offset.modulo(score.length), &bars_at(at), at),
                };
                wanted.extend(layout.map(|layout| (at, score, layout)));
            }
        }
        if let Some((origin, score)) = self.queue.next_origin(self.now, line) {
            let layout = score.layout_to_start(origin, &score.with_opening_metre(origin, bars_at(origin)), origin);
            wanted.extend(layout.map(|layout| (origin, Arc::clone(score), layout)));
        }
        wanted
    }

    pub(super) fn coming_bars(&self) -> Bars {
        let line = self.next_bar();
        let mut bars = self.lines_through(line).bars_at(line);
        bars.change(line, self.coming_metre().into());
        bars
    }
}
