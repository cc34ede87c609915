//! The one owner of the tempo and the metre. Entries ask, music offers, and at each instant the conductor decides.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::pending_moment::Serial;
use crate::music::{Bars, Metre, MetreChange, StageChange, Tempo, Time};
use crate::sequence::score::{Conducted, Given, Moment};

/// A loop or a queued section.
#[derive(Clone, Copy)]
pub(super) struct Performer {
    pub id: Serial,
    /// The entry that last changed it.
    pub rank: Serial,
    pub is_loop: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Standing {
    /// A loop has only inherited it, and it is the first that the loop gives.
    Yielding,
    Plain,
    /// A loop that joins later leaves it as it is, as it does what a label has set.
    Guarded,
    QueuedLabel,
    LoopLabel,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Offer<T> {
    /// Of several at one instant, the latest entry's wins.
    pub rank: Serial,
    pub value: T,
    pub standing: Standing,
}

impl<T> Offer<T> {
    pub fn guards(&self) -> bool {
        self.standing >= Standing::Guarded
    }
}

impl From<Offer<Metre>> for MetreChange {
    fn from(offer: Offer<Metre>) -> MetreChange {
        MetreChange { metre: offer.value, starts_bar: offer.standing >= Standing::QueuedLabel }
    }
}

/// What a performer last gave, and so need not give again.
#[derive(Clone, Copy)]
pub(super) struct Said<T> {
    given: Given<T>,
    pub must_repeat: bool,
}

/// All that bears on the tempo, or on the metre.
#[derive(Clone)]
pub(super) struct Claims<T> {
    /// What entries have asked for, in order of time. A metre waits for the next bar line, wherever that falls.
    pub asked: Vec<(Time, Offer<T>)>,
    pub stage_change: Option<StageChange<T>>,
    /// A loop can be asked to give it again, which is so only for the tempo.
    pub can_be_repeated: bool,
    /// By the value in force.
    pub is_guarded: bool,
    /// For each entry whose loop will make an offer at the next bar line: how that stands, and the loop.
    pub setters: BTreeMap<(Standing, Serial), Serial>,
    said: FxHashMap<Serial, Said<T>>,
    offers: Vec<Offer<T>>,
}

impl<T> Default for Claims<T> {
    fn default() -> Self {
        let (asked, setters, said, offers) = Default::default();
        Claims { asked, stage_change: None, can_be_repeated: false, is_guarded: false, setters, said, offers }
    }
}

/// Of the offers at one instant. `has_company` tells whether music was playing before it.
pub(super) fn winner<T: Copy>(offers: &[Offer<T>], is_guarded: bool, has_company: bool) -> Option<Offer<T>> {
    let has = |standing: Standing| offers.iter().any(|offer| offer.standing == standing);
    let must_yield = has(Standing::LoopLabel) || has_company && (is_guarded || has(Standing::QueuedLabel));
    let counts = |offer: &&Offer<T>| !must_yield || offer.standing != Standing::Yielding;
    offers.iter().filter(counts).max_by_key(|offer| offer.rank).copied()
}

impl<T: Conducted> Claims<T> {
    /// The setters that stand so, the latest first, each with its loop.
    pub fn setters_with(&self, standing: Standing) -> impl Iterator<Item = (Serial, Serial)> {
        let setters = self.setters.range((standing, Serial::default())..=(standing, Serial::LAST));
        setters.rev().map(|(&(_, serial), &born)| (serial, born))
    }

    pub fn said_by(&self, id: Serial) -> Option<Said<T>> {
        self.said.get(&id).copied()
    }

    /// What comes of a performer's giving a value, after what it has `said`. A label acts each time that it `is_due`.
    pub fn weigh(
        &self,
        performer: Performer,
        said: &mut Option<Said<T>>,
        (given, is_due): (Given<T>, bool),
        inherited_yields: bool,
    ) -> Option<Offer<T>> {
        let given = given.after(self.stage_change);
        let before = said.replace(Said { given, must_repeat: false });
        let acts = if given.is_superseded_by(self.stage_change) {
            // It only brings the stage's value back, after the same music has moved away from that.
            before.is_some_and(|before| before.given.after(self.stage_change).value != given.value)
        } else {
            !performer.is_loop
                || given.is_label() && is_due
                || before.is_none_or(|before| before.must_repeat || before.given.value != given.value)
        };
        let standing = match (given.is_label(), performer.is_loop) {
            (true, true) => Standing::LoopLabel,
            (true, false) => Standing::QueuedLabel,
            (false, true) if inherited_yields && given.is_inherited() && before.is_none() => Standing::Yielding,
            (false, _) => Standing::Plain,
        };
        acts.then_some(Offer { rank: performer.rank, value: given.value, standing })
    }

    fn hear(&mut self, performer: Performer, given: (Given<T>, bool), inherited_yields: bool) {
        let mut said = self.said_by(performer.id);
        let offer = self.weigh(performer, &mut said, given, inherited_yields);
        self.offers.extend(offer);
        self.said.extend(said.map(|said| (performer.id, said)));
    }

    fn decide(&mut self, has_company: bool) -> Option<Offer<T>> {
        let winner = winner(&self.offers, self.is_guarded, has_company);
        self.offers.clear();
        self.is_guarded = winner.map_or(self.is_guarded, |winner| winner.guards());
        winner
    }

    /// For the value that is in force, so that it is sent again.
    fn reminder(&self, value: T) -> Offer<T> {
        Offer {
            rank: Serial::default(),
            value,
            standing: if self.is_guarded { Standing::Guarded } else { Standing::Plain },
        }
    }
}

#[derive(Clone)]
pub(super) struct Conductor {
    pub tempo: Tempo,
    pub bars: Bars,
    /// The tempo comes from an outside clock, so the music's own tempos are ignored.
    pub is_following: bool,
    /// Other players have the same beat.
    pub is_shared: bool,
    /// The latest change of tempo on this stage, and another player's if that was later still.
    pub own_change: Option<StageChange<Tempo>>,
    pub others_change: Option<StageChange<Tempo>>,
    pub tempos: Claims<Tempo>,
    pub metres: Claims<Metre>,
    /// See [`Rules`](super::Rules).
    pub inherited_yields: bool,
    /// Music was playing before the present instant.
    has_company: bool,
    /// A bar starts at the present instant, where none would have.
    starts_bar: bool,
}

impl Default for Conductor {
    fn default() -> Self {
        Conductor {
            tempo: Tempo::DEFAULT,
            bars: Bars::new(Metre::default()),
            is_following: false,
            is_shared: false,
            own_change: None,
            others_change: None,
            tempos: Claims { can_be_repeated: true, ..Claims::default() },
            metres: Claims::default(),
            inherited_yields: true,
            has_company: false,
            starts_bar: true,
        }
    }
}

impl Conductor {
    pub fn set_tempo_changes(&mut self, own: Option<StageChange<Tempo>>, others: Option<StageChange<Tempo>>) {
        (self.own_change, self.others_change, self.tempos.stage_change) = (own, others, others.or(own));
    }

    /// A tempo has been asked for or declared on this stage.
    pub fn take_back_tempo(&mut self) {
        self.set_tempo_changes(self.own_change, None);
    }

    pub fn hear_tempo(&mut self, performer: Performer, given: Given<Tempo>, is_due: bool) {
        self.tempos.hear(performer, (given, is_due || !self.inherited_yields), self.inherited_yields);
    }

    pub fn hear_metre(&mut self, performer: Performer, given: Given<Metre>, is_due: bool) {
        self.metres.hear(performer, (given, is_due), self.inherited_yields);
    }

    /// The next tempo that a loop gives acts, even if its last was the same.
    pub fn ask_to_repeat_tempo(&mut self, id: Serial) {
        self.tempos.said.entry(id).and_modify(|said| said.must_repeat = true);
    }

    pub fn forget(&mut self, id: Serial) {
        self.tempos.said.remove(&id);
        self.metres.said.remove(&id);
    }

    /// All music has stopped.
    pub fn forget_all(&mut self) {
        (self.tempos.said, self.metres.said) = Default::default();
    }

    pub fn drop_offers(&mut self) {
        self.tempos.offers.clear();
        self.metres.offers.clear();
    }

    pub fn start_bar(&mut self, at: Time) {
        self.bars.change(at, MetreChange { metre: self.bars.metre(), starts_bar: true });
        self.starts_bar = true;
    }

    /// Before the music of an instant is heard. With `resends_tempo` it is the first, or the first after a jump.
    pub fn open(&mut self, on_bar: bool, short_bar: Option<Metre>, resends_tempo: bool, has_company: bool) {
        self.has_company = has_company;
        self.tempos.offers.extend(resends_tempo.then_some(self.tempos.reminder(self.tempo)));
        if let Some(short) = short_bar {
            self.metres.offers.push(Offer { rank: Serial::LAST, ..self.metres.reminder(short) });
            if self.metres.asked.is_empty() {
                self.metres.asked.push((Time::NEVER, self.metres.reminder(self.bars.metre())));
            }
        } else if on_bar {
            self.metres.offers.extend(self.metres.asked.pop().map(|(_, offer)| offer));
        }
    }

    /// The bars from `at`, by the offers so far.
    pub fn bars_from(&self, at: Time, mut bars: Bars) -> Bars {
        if let Some(offer) = winner(&self.metres.offers, self.metres.is_guarded, self.has_company) {
            bars.change(at, offer.into());
        }
        bars
    }

    /// After the music of an instant has been heard: adds the tempos that were asked for up to `due`.
    pub fn close(&mut self, due: Time, moment: &mut Moment) {
        let count = self.tempos.asked.partition_point(|asked| asked.0 <= due);
        for (_, offer) in self.tempos.asked.drain(..count) {
            if self.is_following {
                self.tempo = offer.value;
            }
            self.tempos.offers.push(offer);
        }
        if std::mem::take(&mut self.starts_bar) {
            moment.metre = Some(self.bars.metre());
        }
    }

    /// Puts what changes into the `moment`. Gives the entry whose music has changed the bars, if any has.
    pub fn decide(&mut self, at: Time, moment: &mut Moment) -> Option<Serial> {
        if let Some(offer) = self.tempos.decide(self.has_company) {
            self.tempo = if self.is_following { self.tempo } else { offer.value };
            moment.tempo = Some(self.tempo);
        }
        let change = self.metres.decide(self.has_company).filter(|&offer| self.bars.change(at, offer.into()));
        moment.metre = change.map(|offer| offer.value).or(moment.metre);
        change.map(|offer| offer.rank)
    }
}
