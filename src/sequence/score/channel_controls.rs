//! Who has each channel, and what its controls must therefore be.
//!
//! A part is an *owner* of its channel from its start to its end, and *claims* the controls that it states. A
//! control has the value of its youngest claim. With none left, a pedal or a bend is let go at once. Any other goes
//! back to its default as soon as a *guest* plays there: a part that did not ask for that channel.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::sent::Sent;
use super::{Act, Event, EventSink, Message, PartId, SetUp};
use crate::base::tally::Tally;
use crate::music::{Channel, Control, DrumMix, Route, Time, is_reset};

pub const DEFAULT_PROGRAM: i16 = 2;

/// The queued section or the voice that a note or a part belongs to.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Owner(pub u32);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct ChannelOwner(pub Owner, pub PartId);

/// Something that happens to the channels.
#[derive(Debug, Clone)]
pub enum ChannelChange {
    Act(ChannelOwner, Route, Act),
    /// All of an owner's parts end.
    Evict(Owner),
    /// A loop goes round. A part that follows itself keeps what its labels have set.
    Wrap(Owner),
}

/// The order of claims.
type Age = u64;

#[derive(Debug, Clone, Copy)]
struct Claim {
    channel_owner: ChannelOwner,
    route: Route,
    value: i16,
}

#[derive(Debug, Clone)]
struct ChannelUse {
    route: Route,
    set_up: Arc<SetUp>,
    claims: BTreeMap<Control, Age>,
}

/// What has changed hands at one instant.
#[derive(Default)]
pub struct Handovers {
    /// The claims that have ended, with their values.
    lapsed: BTreeMap<(Route, Owner, Control), (Age, i16)>,
    /// The last part of each owner to have left each route.
    left: BTreeMap<(Owner, Route), Arc<SetUp>>,
    wrapping: Option<Owner>,
    /// For each route, how many bank bytes are still to come.
    banks: Tally<Route>,
    /// The routes that must be sent their program once their bank is whole, with it if it is a new one.
    programs: BTreeMap<Route, Option<i16>>,
}

#[derive(Debug, Clone, Default)]
pub struct ChannelControls {
    usages: BTreeMap<ChannelOwner, ChannelUse>,
    claims: BTreeMap<(Channel, Control, Age), Claim>,
    guests: Tally<Route>,
    age: Age,
    pub sent: Sent,
}

/// What a guest gets where it states nothing.
fn guest_default(route: Route, control: Control) -> i16 {
    if control == Control::Program && route.channel != Channel::DRUMS {
        DEFAULT_PROGRAM
    } else {
        control.default_value()
    }
}

impl ChannelControls {
    /// The first half of an instant: who has which channel from now on.
    pub fn book_all(&mut self, channel_changes: &[ChannelChange]) -> Handovers {
        let mut handovers = Handovers::default();
        for channel_change in channel_changes {
            self.book(channel_change, &mut handovers);
        }
        handovers
    }

    /// Each part that plays, by its owner and its channel.
    pub fn players(&self) -> impl Iterator<Item = (Owner, Route)> {
        self.usages.iter().map(|(part, usage)| (part.0, usage.route))
    }

    /// The owner of the youngest claim on a control.
    pub fn claimant(&self, route: Route, control: Control) -> Option<Owner> {
        let mut claims = self.claims.range((route.channel, control, 0)..=(route.channel, control, Age::MAX));
        claims.rfind(|claim| claim.1.route.overlaps(route)).map(|claim| claim.1.channel_owner.0)
    }

    /// The owner that has a channel to itself, and plays no drums on it.
    pub fn sole_player(&self, route: Route) -> Option<Owner> {
        let mut users = self.usages.iter().filter(|(_, usage)| usage.route.overlaps(route)).peekable();
        let first = users.peek()?.0.0;
        users.all(|(part, usage)| part.0 == first && !usage.set_up.is_drums).then_some(first)
    }

    /// Whether a drum part may differ from its channel.
    pub fn has_drum_claims(&self) -> bool {
        self.usages.len() > 1 && self.drum_claims().next().is_some()
    }

    /// Each with its control's place in a [`DrumMix`]; the younger last.
    fn drum_claims(&self) -> impl Iterator<Item = (usize, &Claim)> {
        let all = self
            .claims
            .range((Channel::DRUMS, Control::Controller(0), 0)..=(Channel::DRUMS, Control::Program, Age::MAX));
        all.filter_map(|(&(_, control, _), claim)| Some((DrumMix::index_of(control)?, claim)))
    }

    /// The values of a part on channel 10, and whether another's claim is kept from it. It heeds its own claims, those of
    /// parts with no notes, and those of its own music unless neither part states the channel.
    fn drum_part(&self, part: ChannelOwner, route: Route) -> Option<([u8; 7], bool)> {
        let own = self.usages.get(&part).filter(|_| route.channel == Channel::DRUMS)?;
        let (mut heeded, mut is_hidden) = ([None; 7], [false; 7]);
        for (index, claim) in self.drum_claims().filter(|(_, claim)| claim.route.overlaps(route)) {
            let theirs = &self.usages.get(&claim.channel_owner)?.set_up;
            let is_kin = claim.channel_owner.0 == part.0 && !(theirs.is_guest && own.set_up.is_guest);
            if claim.channel_owner == part || is_kin || !theirs.has_notes {
                heeded[index] = Some(claim.value);
            } else {
                is_hidden[index] = true;
            }
        }
        let value = |index: usize| {
            let control = DrumMix::CONTROLS[index];
            let left_over = || self.sent.last(route, control).filter(|_| !is_hidden[index]);
            heeded[index].or_else(left_over).unwrap_or(control.default_value()) as u8
        };
        Some((std::array::from_fn(value), is_hidden.contains(&true)))
    }

    /// `None` once the part has left.
    pub fn drum_values(&self, part: ChannelOwner, route: Route) -> Option<[u8; 7]> {
        self.drum_part(part, route).map(|(values, _)| values)
    }

    /// `None` for a part that is served as well by its channel.
    pub fn drum_mix(&self, part: ChannelOwner, route: Route) -> Option<[u8; 7]> {
        self.drum_part(part, route).and_then(|(values, is_apart)| is_apart.then_some(values))
    }

    /// Sends what comes of the changes that have been booked.
    pub fn settle(
        &mut self,
        at: Time,
        channel_changes: &[ChannelChange],
        handovers: Handovers,
        out: &mut impl EventSink,
    ) {
        let mut sending = Sending { channel_controls: self, at, handovers, out };
        let acts = channel_changes.iter().filter_map(|channel_change| {
            if let ChannelChange::Act(channel_owner, route, act) = channel_change {
                Some((*channel_owner, *route, act))
            } else {
                None
            }
        });
        // A reset goes first, or it would undo the settings that stand beside it.
        let resets: Vec<_> = acts.clone().filter_map(|(_, route, act)| sending.reset(route, act)).collect();
        for (channel_owner, route, act) in acts {
            sending.act(channel_owner, route, act);
        }
        for route in resets {
            sending.restore_after_reset(route);
        }
        sending.finish();
    }

    /// Everyone leaves, and every pedal and bend is let go.
    pub fn clear(&mut self, at: Time, out: &mut impl EventSink) {
        (self.usages, self.claims, self.guests) = Default::default();
        for (route, control) in self.sent.held() {
            self.sent.value(at, route, control, 0, out);
        }
    }

    fn book(&mut self, channel_change: &ChannelChange, handovers: &mut Handovers) {
        match *channel_change {
            ChannelChange::Act(channel_owner, route, Act::Enter(ref set_up)) => {
                self.enter(channel_owner, route, set_up, handovers)
            }
            ChannelChange::Act(channel_owner, _, Act::Leave) => self.leave(channel_owner, handovers),
            ChannelChange::Act(channel_owner, route, Act::Set(control, value) | Act::Insist(control, value))
                if !control.is_message() =>
            {
                self.claim(channel_owner, control, value, handovers);
                if control.selects_bank() {
                    handovers.banks.add(route);
                }
            }
            ChannelChange::Act(..) => {}
            ChannelChange::Evict(owner) => {
                let own = self.usages.range(ChannelOwner(owner, PartId(0))..=ChannelOwner(owner, PartId::NONE));
                for channel_owner in own.map(|(channel_owner, _)| *channel_owner).collect::<Vec<_>>() {
                    self.leave(channel_owner, handovers);
                }
            }
            ChannelChange::Wrap(owner) => handovers.wrapping = Some(owner),
        }
    }

    fn enter(&mut self, channel_owner: ChannelOwner, route: Route, set_up: &Arc<SetUp>, handovers: &Handovers) {
        self.usages.insert(channel_owner, ChannelUse { route, set_up: Arc::clone(set_up), claims: BTreeMap::new() });
        if set_up.is_guest {
            self.guests.add(route);
        }
        let before = handovers.left.get(&(channel_owner.0, route));
        if handovers.wrapping == Some(channel_owner.0) && before.is_some_and(|before| before.span == set_up.span) {
            let lapsed = handovers
                .lapsed
                .range((route, channel_owner.0, Control::Controller(0))..=(route, channel_owner.0, Control::Bend));
            for (&(.., control), &(_, value)) in lapsed {
                if !control.is_gesture() && !matches!(control, Control::VOLUME | Control::Program) {
                    self.claim(channel_owner, control, value, handovers);
                }
            }
        }
        for &(control, value) in &set_up.values {
            self.claim(channel_owner, control, value, handovers);
        }
    }

    fn leave(&mut self, channel_owner: ChannelOwner, handovers: &mut Handovers) {
        let Some(ChannelUse { route, set_up, claims }) = self.usages.remove(&channel_owner) else { return };
        if set_up.is_guest {
            self.guests.remove(&route);
        }
        for (control, age) in claims {
            if let Some(claim) = self.claims.remove(&(route.channel, control, age)) {
                handovers.lapsed.insert((route, channel_owner.0, control), (age, claim.value));
            }
        }
        handovers.left.insert((channel_owner.0, route), set_up);
    }

    fn claim(&mut self, channel_owner: ChannelOwner, control: Control, value: i16, handovers: &Handovers) {
        let Some(usage) = self.usages.get_mut(&channel_owner) else { return };
        let route = usage.route;
        // A claim that is only repeated keeps its age, so that two loops on one channel do not take turns.
        let repeated = handovers.lapsed.get(&(route, channel_owner.0, control)).filter(|lapsed| lapsed.1 == value);
        let is_free = |age: &Age| {
            self.claims.get(&(route.channel, control, *age)).is_none_or(|other| other.channel_owner == channel_owner)
        };
        self.age += 1;
        let age = repeated.map(|lapsed| lapsed.0).filter(is_free).unwrap_or(self.age);
        if let Some(older) = usage.claims.insert(control, age) {
            self.claims.remove(&(route.channel, control, older));
        }
        self.claims.insert((route.channel, control, age), Claim { channel_owner, route, value });
        self.sent.note_owner(route, control, usage.set_up.is_guest);
    }

    fn youngest(&self, route: Route, control: Control) -> Option<Claim> {
        let claims = self.claims.range((route.channel, control, 0)..=(route.channel, control, Age::MAX));
        claims.map(|(_, claim)| *claim).rfind(|claim| claim.route.overlaps(route))
    }

    /// Whether what an owner states gives way to another's younger claim.
    fn is_overruled(&self, channel_owner: ChannelOwner, route: Route, control: Control) -> bool {
        self.usages.contains_key(&channel_owner)
            && self.youngest(route, control).is_some_and(|claim| claim.channel_owner != channel_owner)
    }
}

/// The second half of an instant: all its claims are booked, and the differences go out.
struct Sending<'a, E> {
    channel_controls: &'a mut ChannelControls,
    at: Time,
    handovers: Handovers,
    out: &'a mut E,
}

impl<E: EventSink> Sending<'_, E> {
    /// Sends the act if it is a reset, and gives its route.
    fn reset(&mut self, route: Route, act: &Act) -> Option<Route> {
        match act {
            Act::Recall(message) if self.channel_controls.sent.has_system(route.port, message) => None,
            Act::System(message) | Act::Recall(message) if is_reset(message) => {
                self.channel_controls.sent.system(self.at, route, message, self.out);
                Some(route)
            }
            _ => None,
        }
    }

    fn restore_after_reset(&mut self, reset: Route) {
        let usages = self.channel_controls.usages.iter().filter(|(_, usage)| usage.route.port.overlaps(reset.port));
        for (channel_owner, usage) in
            usages.map(|(channel_owner, usage)| (*channel_owner, usage.clone())).collect::<Vec<_>>()
        {
            let claimed = usage
                .claims
                .keys()
                .filter_map(|&control| Some((control, self.channel_controls.youngest(usage.route, control)?.value)));
            self.set_up(channel_owner, usage.route, &SetUp { values: claimed.collect(), ..*usage.set_up });
        }
    }

    fn act(&mut self, channel_owner: ChannelOwner, route: Route, act: &Act) {
        let message = match *act {
            Act::Enter(ref set_up) => return self.set_up(channel_owner, route, set_up),
            Act::Set(Control::Controller(number), value) | Act::Insist(Control::Controller(number), value)
                if Control::Controller(number).is_message() =>
            {
                self.send_due_program(route);
                if let Some((control, value)) =
                    self.channel_controls.sent.message(self.at, route, number, value as u8, self.out)
                {
                    self.channel_controls.claim(channel_owner, control, value, &self.handovers);
                }
                return;
            }
            Act::Set(control, value) | Act::Insist(control, value) => {
                if control.selects_bank() {
                    self.handovers.banks.remove(&route);
                }
                if matches!(act, Act::Insist(..)) {
                    self.send(route, control, value);
                } else if !self.channel_controls.is_overruled(channel_owner, route, control) {
                    self.send_if_new(route, control, value);
                }
                return;
            }
            Act::System(ref message) | Act::Recall(ref message) if !is_reset(message) => {
                self.send_due_program(route);
                return self.channel_controls.sent.system(self.at, route, message, self.out);
            }
            Act::System(_) | Act::Recall(_) | Act::Leave | Act::Follow(..) => return,
            Act::KeyPressure(key, value) => Message::KeyPressure(route, key, value),
            Act::Marker(ref text) => Message::Marker(self.out.keep(text)),
            Act::Lyric(ref text) => Message::Lyric(route, self.out.keep(text)),
        };
        self.out.hear(Event { at: self.at, message });
    }

    /// Cfg-Eval: what a part states, and defaults for what it must not inherit.
    fn set_up(&mut self, channel_owner: ChannelOwner, route: Route, set_up: &SetUp) {
        let channel_controls = &*self.channel_controls;
        let is_unwanted = |&(control, by_guest): &(Control, bool)| {
            set_up.is_guest || control.is_gesture() || by_guest && !control.chooses_sound()
        };
        let left_over = channel_controls.sent.changed(route).filter(is_unwanted).map(|changed| changed.0);
        let defaults = left_over.chain([Control::VOLUME, Control::Program].into_iter().filter(|_| set_up.is_guest));
        let mut wanted: BTreeMap<_, _> = defaults
            .filter(|&control| channel_controls.youngest(route, control).is_none())
            .map(|control| (control, guest_default(route, control)))
            .collect();
        wanted.extend(
            set_up
                .values
                .iter()
                .copied()
                .filter(|stated| !channel_controls.is_overruled(channel_owner, route, stated.0)),
        );
        for (control, value) in wanted {
            self.send_if_new(route, control, value);
        }
    }

    fn finish(mut self) {
        for (route, _, control) in std::mem::take(&mut self.handovers.lapsed).into_keys() {
            let has_guest = || self.channel_controls.guests.iter().any(|guest| guest.overlaps(route));
            match self.channel_controls.youngest(route, control) {
                Some(claim) => self.send_if_new(claim.route, control, claim.value),
                None if control.is_held() || has_guest() => {
                    self.send_if_new(route, control, guest_default(route, control))
                }
                None => {}
            }
        }
        while let Some(&route) = self.handovers.programs.keys().next() {
            self.send_due_program(route);
        }
    }

    fn send_if_new(&mut self, route: Route, control: Control, value: i16) {
        let follows_bank = control == Control::Program && self.handovers.programs.contains_key(&route);
        if follows_bank || !self.channel_controls.sent.is(route, control, value) {
            self.send(route, control, value);
        }
    }

    fn send(&mut self, route: Route, control: Control, value: i16) {
        if control == Control::Program {
            self.handovers.programs.insert(route, Some(value));
            return self.send_due_program(route);
        }
        self.channel_controls.sent.value(self.at, route, control, value, self.out);
        // A new bank is heard only with the next program, even if that has the old number.
        if control.selects_bank() {
            self.handovers.programs.entry(route).or_default();
        }
        let Some(fine) = control.fine() else { return };
        match self.channel_controls.youngest(route, fine) {
            Some(claim) => self.send(route, fine, claim.value),
            None if !control.selects_bank() && self.channel_controls.sent.is_changed(route, fine) => {
                self.channel_controls.sent.note(route, fine, 0)
            }
            None => {}
        }
    }

    /// Once no more of its bank is to come.
    fn send_due_program(&mut self, route: Route) {
        if self.handovers.banks.iter().all(|&awaited| awaited != route)
            && let Some(new) = self.handovers.programs.remove(&route)
            && let Some(program) = new.or_else(|| self.channel_controls.sent.last(route, Control::Program))
        {
            self.channel_controls.sent.value(self.at, route, Control::Program, program, self.out);
        }
    }
}
