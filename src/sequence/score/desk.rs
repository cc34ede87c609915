//! Who has each channel, and what its controls must therefore be.
//!
//! A part is a *tenant* of its channel from its start to its end, and *claims* the controls that it states. A
//! control has the value of its youngest claim. With none left, a pedal or a bend is let go at once. Any other goes
//! back to its default as soon as a *guest* plays there: a part that did not ask for that channel.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::sent::Sent;
use super::{Act, Event, EventSink, Message, PartId, SetUp};
use crate::base::tally::Tally;
use crate::music::{Channel, Control, Route, Time, is_reset};

pub const DEFAULT_PROGRAM: i16 = 2;

/// The queued section or the voice that a note or a part belongs to.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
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
    tenant: ChannelOwner,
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
struct Handovers {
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
    leases: BTreeMap<ChannelOwner, ChannelUse>,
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
    /// Sends what comes of one instant's deeds.
    pub fn settle(&mut self, at: Time, deeds: &[ChannelChange], out: &mut impl EventSink) {
        let mut turnover = Handovers::default();
        for deed in deeds {
            self.book(deed, &mut turnover);
        }
        let mut sending = Sending { desk: self, at, turnover, out };
        let acts = deeds.iter().filter_map(|deed| {
            if let ChannelChange::Act(tenant, route, act) = deed { Some((*tenant, *route, act)) } else { None }
        });
        // A reset goes first, or it would undo the settings that stand beside it.
        let resets: Vec<_> = acts.clone().filter_map(|(_, route, act)| sending.reset(route, act)).collect();
        for (tenant, route, act) in acts {
            sending.act(tenant, route, act);
        }
        for route in resets {
            sending.restore_after_reset(route);
        }
        sending.finish();
    }

    /// Everyone leaves, and every pedal and bend is let go.
    pub fn clear(&mut self, at: Time, out: &mut impl EventSink) {
        (self.leases, self.claims, self.guests) = Default::default();
        for (route, control) in self.sent.held() {
            self.sent.value(at, route, control, 0, out);
        }
    }

    fn book(&mut self, deed: &ChannelChange, turnover: &mut Handovers) {
        match *deed {
            ChannelChange::Act(tenant, route, Act::Enter(ref set_up)) => self.enter(tenant, route, set_up, turnover),
            ChannelChange::Act(tenant, _, Act::Leave) => self.leave(tenant, turnover),
            ChannelChange::Act(tenant, route, Act::Set(control, value) | Act::Insist(control, value))
                if !control.is_message() =>
            {
                self.claim(tenant, control, value, turnover);
                if control.selects_bank() {
                    turnover.banks.add(route);
                }
            }
            ChannelChange::Act(..) => {}
            ChannelChange::Evict(owner) => {
                let own = self.leases.range(ChannelOwner(owner, PartId(0))..=ChannelOwner(owner, PartId::NONE));
                for tenant in own.map(|(tenant, _)| *tenant).collect::<Vec<_>>() {
                    self.leave(tenant, turnover);
                }
            }
            ChannelChange::Wrap(owner) => turnover.wrapping = Some(owner),
        }
    }

    fn enter(&mut self, tenant: ChannelOwner, route: Route, set_up: &Arc<SetUp>, turnover: &Handovers) {
        self.leases.insert(tenant, ChannelUse { route, set_up: Arc::clone(set_up), claims: BTreeMap::new() });
        if set_up.is_guest {
            self.guests.add(route);
        }
        let before = turnover.left.get(&(tenant.0, route));
        if turnover.wrapping == Some(tenant.0) && before.is_some_and(|before| before.span == set_up.span) {
            let lapsed =
                turnover.lapsed.range((route, tenant.0, Control::Controller(0))..=(route, tenant.0, Control::Bend));
            for (&(.., control), &(_, value)) in lapsed {
                if !control.is_gesture() && !matches!(control, Control::VOLUME | Control::Program) {
                    self.claim(tenant, control, value, turnover);
                }
            }
        }
        for &(control, value) in &set_up.values {
            self.claim(tenant, control, value, turnover);
        }
    }

    fn leave(&mut self, tenant: ChannelOwner, turnover: &mut Handovers) {
        let Some(ChannelUse { route, set_up, claims }) = self.leases.remove(&tenant) else { return };
        if set_up.is_guest {
            self.guests.remove(&route);
        }
        for (control, age) in claims {
            if let Some(claim) = self.claims.remove(&(route.channel, control, age)) {
                turnover.lapsed.insert((route, tenant.0, control), (age, claim.value));
            }
        }
        turnover.left.insert((tenant.0, route), set_up);
    }

    fn claim(&mut self, tenant: ChannelOwner, control: Control, value: i16, turnover: &Handovers) {
        let Some(lease) = self.leases.get_mut(&tenant) else { return };
        let route = lease.route;
        // A claim that is only repeated keeps its age, so that two loops on one channel do not take turns.
        let repeated = turnover.lapsed.get(&(route, tenant.0, control)).filter(|lapsed| lapsed.1 == value);
        let is_free =
            |age: &Age| self.claims.get(&(route.channel, control, *age)).is_none_or(|other| other.tenant == tenant);
        self.age += 1;
        let age = repeated.map(|lapsed| lapsed.0).filter(is_free).unwrap_or(self.age);
        if let Some(older) = lease.claims.insert(control, age) {
            self.claims.remove(&(route.channel, control, older));
        }
        self.claims.insert((route.channel, control, age), Claim { tenant, route, value });
        self.sent.note_owner(route, control, lease.set_up.is_guest);
    }

    fn youngest(&self, route: Route, control: Control) -> Option<Claim> {
        let claims = self.claims.range((route.channel, control, 0)..=(route.channel, control, Age::MAX));
        claims.map(|(_, claim)| *claim).rfind(|claim| claim.route.overlaps(route))
    }

    /// Whether what a tenant states gives way to another's younger claim.
    fn is_overruled(&self, tenant: ChannelOwner, route: Route, control: Control) -> bool {
        self.leases.contains_key(&tenant) && self.youngest(route, control).is_some_and(|claim| claim.tenant != tenant)
    }
}

/// The second half of an instant: all its claims are booked, and the differences go out.
struct Sending<'a, E> {
    desk: &'a mut ChannelControls,
    at: Time,
    turnover: Handovers,
    out: &'a mut E,
}

impl<E: EventSink> Sending<'_, E> {
    /// Sends the act if it is a reset, and gives its route.
    fn reset(&mut self, route: Route, act: &Act) -> Option<Route> {
        match act {
            Act::Recall(message) if self.desk.sent.has_system(route.port, message) => None,
            Act::System(message) | Act::Recall(message) if is_reset(message) => {
                self.desk.sent.system(self.at, route, message, self.out);
                Some(route)
            }
            _ => None,
        }
    }

    fn restore_after_reset(&mut self, reset: Route) {
        let leases = self.desk.leases.iter().filter(|(_, lease)| lease.route.port.overlaps(reset.port));
        for (tenant, lease) in leases.map(|(tenant, lease)| (*tenant, lease.clone())).collect::<Vec<_>>() {
            let claimed = lease
                .claims
                .keys()
                .filter_map(|&control| Some((control, self.desk.youngest(lease.route, control)?.value)));
            self.set_up(tenant, lease.route, &SetUp { values: claimed.collect(), ..*lease.set_up });
        }
    }

    fn act(&mut self, tenant: ChannelOwner, route: Route, act: &Act) {
        let message = match *act {
            Act::Enter(ref set_up) => return self.set_up(tenant, route, set_up),
            Act::Set(Control::Controller(number), value) | Act::Insist(Control::Controller(number), value)
                if Control::Controller(number).is_message() =>
            {
                self.send_due_program(route);
                if let Some((control, value)) = self.desk.sent.message(self.at, route, number, value as u8, self.out) {
                    self.desk.claim(tenant, control, value, &self.turnover);
                }
                return;
            }
            Act::Set(control, value) | Act::Insist(control, value) => {
                if control.selects_bank() {
                    self.turnover.banks.remove(&route);
                }
                if matches!(act, Act::Insist(..)) {
                    self.send(route, control, value);
                } else if !self.desk.is_overruled(tenant, route, control) {
                    self.send_if_new(route, control, value);
                }
                return;
            }
            Act::System(ref message) | Act::Recall(ref message) if !is_reset(message) => {
                self.send_due_program(route);
                return self.desk.sent.system(self.at, route, message, self.out);
            }
            Act::System(_) | Act::Recall(_) | Act::Leave => return,
            Act::KeyPressure(key, value) => Message::KeyPressure(route, key, value),
            Act::Marker(ref text) => Message::Marker(self.out.keep(text)),
            Act::Lyric(ref text) => Message::Lyric(route, self.out.keep(text)),
        };
        self.out.hear(Event { at: self.at, message });
    }

    /// Cfg-Eval: what a part states, and defaults for what it must not inherit.
    fn set_up(&mut self, tenant: ChannelOwner, route: Route, set_up: &SetUp) {
        let desk = &*self.desk;
        let is_unwanted = |&(control, by_guest): &(Control, bool)| {
            set_up.is_guest || control.is_gesture() || by_guest && !control.chooses_sound()
        };
        let left_over = desk.sent.changed(route).filter(is_unwanted).map(|changed| changed.0);
        let defaults = left_over.chain([Control::VOLUME, Control::Program].into_iter().filter(|_| set_up.is_guest));
        let mut wanted: BTreeMap<_, _> = defaults
            .filter(|&control| desk.youngest(route, control).is_none())
            .map(|control| (control, guest_default(route, control)))
            .collect();
        wanted.extend(set_up.values.iter().copied().filter(|stated| !desk.is_overruled(tenant, route, stated.0)));
        for (control, value) in wanted {
            self.send_if_new(route, control, value);
        }
    }

    fn finish(mut self) {
        for (route, _, control) in std::mem::take(&mut self.turnover.lapsed).into_keys() {
            let has_guest = || self.desk.guests.iter().any(|guest| guest.overlaps(route));
            match self.desk.youngest(route, control) {
                Some(claim) => self.send_if_new(claim.route, control, claim.value),
                None if control.is_held() || has_guest() => {
                    self.send_if_new(route, control, guest_default(route, control))
                }
                None => {}
            }
        }
        while let Some(&route) = self.turnover.programs.keys().next() {
            self.send_due_program(route);
        }
    }

    fn send_if_new(&mut self, route: Route, control: Control, value: i16) {
        let follows_bank = control == Control::Program && self.turnover.programs.contains_key(&route);
        if follows_bank || !self.desk.sent.is(route, control, value) {
            self.send(route, control, value);
        }
    }

    fn send(&mut self, route: Route, control: Control, value: i16) {
        if control == Control::Program {
            self.turnover.programs.insert(route, Some(value));
            return self.send_due_program(route);
        }
        self.desk.sent.value(self.at, route, control, value, self.out);
        // A new bank is heard only with the next program, even if that has the old number.
        if control.selects_bank() {
            self.turnover.programs.entry(route).or_default();
        }
        let Some(fine) = control.fine() else { return };
        match self.desk.youngest(route, fine) {
            Some(claim) => self.send(route, fine, claim.value),
            None if !control.selects_bank() && self.desk.sent.is_changed(route, fine) => {
                self.desk.sent.note(route, fine, 0)
            }
            None => {}
        }
    }

    /// Once no more of its bank is to come.
    fn send_due_program(&mut self, route: Route) {
        if self.turnover.banks.iter().all(|&awaited| awaited != route)
            && let Some(new) = self.turnover.programs.remove(&route)
            && let Some(program) = new.or_else(|| self.desk.sent.last(route, Control::Program))
        {
            self.desk.sent.value(self.at, route, Control::Program, program, self.out);
        }
    }
}
