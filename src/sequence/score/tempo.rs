//! One tempo, one metre and one key signature for all, from parts that may each state their own.

use super::timing::moves;
use super::{Given, GivenBy, Score};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::Span;
use crate::music::{KeySignature, Metre, Tempo, Time};

/// What a section says of tempo, metre and key. Each list is in order of time.
#[derive(Default)]
pub struct Tempos {
    stated: Vec<(Time, Given<Tempo>)>,
    /// From labels.
    moved: Vec<(Time, Tempo)>,
    first_label: Option<Span>,
    metres: Vec<(Time, Given<Metre>)>,
    /// From labels.
    new_bars: Vec<(Time, Metre)>,
    keys: Vec<(Time, KeySignature)>,
}

/// Maps the time of a part to the time of its chorus, so that it sounds at its own tempo.
pub struct Warp(Vec<WarpStretch>);

#[derive(Clone, Copy)]
struct WarpStretch {
    own_start: Time,
    chorus_start: Time,
    own: Tempo,
    chorus: Tempo,
}

impl Warp {
    fn new(own: &[(Time, Given<Tempo>)], chorus: &[(Time, Given<Tempo>)]) -> Warp {
        let [own, chorus] =
            [own, chorus].map(|list| list.iter().map(|&(at, given)| (at, given.value)).collect::<Vec<_>>());
        let mut stretches = Vec::new();
        let Some(&(start, first)) = own.first() else { return Warp(stretches) };
        let mut next_own = 1;
        let mut next_chorus = chorus.partition_point(|stated| stated.0 <= start);
        let mut now =
            WarpStretch { own_start: start, chorus_start: start, own: first, chorus: chorus[next_chorus - 1].1 };
        loop {
            stretches.push(now);
            let own_change = own.get(next_own).map(|&(at, tempo)| (at, now.forward(at), tempo));
            match (own_change, chorus.get(next_chorus)) {
                (Some((own_start, chorus_start, own)), change)
                    if change.is_none_or(|change| chorus_start <= change.0) =>
                {
                    now = WarpStretch { own_start, chorus_start, own, ..now };
                    next_own += 1;
                }
                (_, Some(&(chorus_start, chorus))) => {
                    let own_start = now.own_start + now.chorus.convert(chorus_start - now.chorus_start, now.own);
                    now = WarpStretch { own_start, chorus_start, chorus, ..now };
                    next_chorus += 1;
                }
                (_, None) => return Warp(stretches),
            }
        }
    }

    fn stretch_at(&self, at: Time) -> Option<&WarpStretch> {
        self.0[..self.0.partition_point(|stretch| stretch.own_start <= at)].last()
    }

    pub fn apply(&self, at: Time) -> Time {
        self.stretch_at(at).map_or(at, |stretch| stretch.forward(at))
    }

    /// The chorus's tempo at which the part sounds at `tempo`.
    fn apply_to_tempo(&self, at: Time, tempo: Tempo) -> Tempo {
        self.stretch_at(at).map_or(tempo, |stretch| Tempo::new(tempo.bpm() * stretch.chorus.bpm() / stretch.own.bpm()))
    }
}

impl WarpStretch {
    fn forward(&self, at: Time) -> Time {
        self.chorus_start + self.own.convert(at - self.own_start, self.chorus)
    }
}

impl Tempos {
    pub fn state(&mut self, at: Time, tempo: Given<Tempo>) {
        self.stated.push((at, tempo));
    }

    pub fn state_metre(&mut self, at: Time, metre: Given<Metre>) {
        self.metres.push((at, metre));
    }

    pub fn start_bar(&mut self, at: Time, metre: Metre) {
        self.new_bars.push((at, metre));
    }

    pub fn state_key(&mut self, at: Time, key: KeySignature) {
        self.keys.push((at, key));
    }

    pub fn moves(&mut self, steps: impl Iterator<Item = (Time, Tempo)>, label: Span) {
        self.moved.extend(steps);
        self.first_label.get_or_insert(label);
    }

    /// Adds a section that comes after this one.
    pub fn append(&mut self, next: Tempos) {
        // A closing label gives way to the tempo that the next section states at the same instant.
        if let Some(&(start, _)) = next.stated.first() {
            self.moved.truncate(self.moved.partition_point(|moved| moved.0 < start));
        }
        self.stated.extend(next.stated);
        self.moved.extend(next.moved);
        if let Some(&(start, _)) = next.metres.first() {
            self.new_bars.truncate(self.new_bars.partition_point(|bar| bar.0 < start));
        }
        self.metres.extend(next.metres);
        self.new_bars.extend(next.new_bars);
        self.keys.extend(next.keys);
        self.first_label = self.first_label.or(next.first_label);
    }

    /// Adds a section that sounds with this one, and tells how it must be stretched, if at all.
    pub fn merge(&mut self, other: Tempos) -> Result<Option<Warp>> {
        let warp = (!other.stated.is_empty() && other.stated != self.stated).then(|| {
            let first = self.stated.first().map_or(Time::NEVER, |stated| stated.0);
            self.stated.splice(..0, other.stated.iter().copied().take_while(|stated| stated.0 < first));
            Warp::new(&other.stated, &self.stated)
        });
        let warp = warp.filter(|warp| warp.0.iter().any(|stretch| stretch.own != stretch.chorus));
        let Tempos { mut moved, mut metres, mut new_bars, mut keys, .. } = other;
        if let Some(warp) = &warp {
            for (at, tempo) in &mut moved {
                (*at, *tempo) = (warp.apply(*at), warp.apply_to_tempo(*at, *tempo));
            }
            let bars = metres.iter_mut().map(|(at, _)| at).chain(new_bars.iter_mut().map(|(at, _)| at));
            for at in bars.chain(keys.iter_mut().map(|(at, _)| at)) {
                *at = warp.apply(*at);
            }
        }
        match (self.first_label, other.first_label) {
            (Some(first), Some(second)) if self.moved != moved => {
                return Err(Diagnostic::error(
                    "`bpm` labels move the tempo of all parts, and these two parts disagree",
                )
                .at(second, "this part moves the tempo")
                .also_at(first, "so does this one")
                .hint("keep the `bpm` labels in one part"));
            }
            (None, Some(_)) => (self.moved, self.first_label) = (moved, other.first_label),
            _ => {}
        }
        if self.metres.is_empty() {
            self.metres = metres;
        }
        if self.new_bars.is_empty() {
            self.new_bars = new_bars;
        }
        let first_key = self.keys.first().map_or(Time::NEVER, |key| key.0);
        self.keys.splice(..0, keys.into_iter().take_while(|key| key.0 < first_key));
        Ok(warp)
    }

    /// No metre starts before the score's pickup is over.
    pub fn give_to(mut self, score: &mut Score) {
        score.tempos = with_labels(self.stated, self.moved, Time::ZERO);
        score.metres = with_labels(self.metres, self.new_bars, score.pickup);
        (score.moves_tempo, score.moves_metre) = (moves(&score.tempos), moves(&score.metres));
        self.keys.dedup_by_key(|key| key.1);
        self.keys.sort_by_key(|key| key.0);
        score.keys = self.keys;
    }
}

/// In order of time, and none before `earliest`. At one time, a label comes after a setting.
fn with_labels<T>(mut given: Vec<(Time, Given<T>)>, labels: Vec<(Time, T)>, earliest: Time) -> Vec<(Time, Given<T>)> {
    given.extend(labels.into_iter().map(|(at, value)| (at, Given { value, by: GivenBy::Label })));
    for (at, _) in &mut given {
        *at = earliest.max(*at);
    }
    given.sort_by_key(|each| each.0);
    given
}
