//! The loops' levels, as they act on channels and on notes.
//!
//! Parts go on stating their own expression, and it is scaled only on its way out.

use std::collections::{BTreeMap, BTreeSet};

use super::channel_controls::{ChannelControls, Owner};
use super::strike::Strike;
use super::{BlobId, CueId, Event, EventSink, Message, SynthCue};
use crate::music::{Blob, Control, Route, Time, Velocity, is_reset};

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Level {
    pub percent: f64,
    pub is_rising: bool,
}

impl Level {
    pub const FULL: Level = Level::still(100.0);

    pub const fn still(percent: f64) -> Level {
        Level { percent, is_rising: false }
    }

    fn of(self, value: i16) -> i16 {
        (f64::from(value) * self.percent / 100.0).round() as i16
    }
}

#[derive(Debug, Clone, Default)]
pub struct Faders {
    /// But for those at full level.
    levels: BTreeMap<Owner, Level>,
    /// The expression that a channel really has, where that is not its parts' own. It stays after a loop has left, so
    /// that the last notes do not swell as they die away.
    scaled: BTreeMap<Route, i16>,
    /// Whose level each of those is.
    scaled_for: BTreeMap<Route, Owner>,
}

/// Passes all on but the expression.
pub struct WithoutExpression<'a, E> {
    out: &'a mut E,
    scaled: &'a mut BTreeMap<Route, i16>,
    pub held_back: BTreeSet<Route>,
    has_reset: bool,
}

impl<E: EventSink> EventSink for WithoutExpression<'_, E> {
    fn hear(&mut self, event: Event) {
        match event.message {
            Message::Set(route, Control::EXPRESSION, _) => {
                self.held_back.insert(route);
                return;
            }
            Message::Set(route, Control::RESET_CONTROLLERS, _) => self.scaled.retain(|own, _| !own.overlaps(route)),
            Message::System(route, _) if self.has_reset => self.scaled.retain(|own, _| !own.port.overlaps(route.port)),
            _ => {}
        }
        self.out.hear(event);
    }

    fn keep(&mut self, blob: &Blob) -> BlobId {
        self.has_reset = is_reset(blob);
        self.out.keep(blob)
    }

    fn keep_cue(&mut self, cue: SynthCue) -> CueId {
        self.out.keep_cue(cue)
    }
}

fn own_expression(controls: &ChannelControls, route: Route) -> i16 {
    controls.sent.last(route, Control::EXPRESSION).unwrap_or(Control::EXPRESSION.default_value())
}

/// For a channel that is no longer at the level of the loop whose notes die away on it.
fn keep_down(at: Time, route: Route, out: &mut impl EventSink) {
    let message = Message::Synth(route, out.keep_cue(SynthCue::KeepDown));
    out.hear(Event { at, message });
}

impl Faders {
    pub fn is_idle(&self) -> bool {
        self.levels.is_empty() && self.scaled.is_empty()
    }

    pub fn set(&mut self, owner: Owner, level: Level) {
        if level == Level::FULL {
            self.levels.remove(&owner);
        } else {
            self.levels.insert(owner, level);
        }
    }

    /// Tells whether the note is still to be sent. One that a fade is about to bring in is, even at 0.
    pub fn weigh(&self, strike: &mut Strike, controls: &ChannelControls) -> bool {
        let Some(level) = self.levels.get(&strike.owner) else { return true };
        if controls.sole_player(strike.route) == Some(strike.owner) {
            return level.percent > 0.0 || level.is_rising;
        }
        let velocity = level.of(strike.velocity.get().into());
        strike.velocity = Velocity::clamped(velocity.into());
        velocity > 0
    }

    pub fn intercept<'a, E>(&'a mut self, out: &'a mut E) -> WithoutExpression<'a, E> {
        WithoutExpression { out, scaled: &mut self.scaled, held_back: BTreeSet::new(), has_reset: false }
    }

    /// Sends the expression wherever that has changed, by a level or by what was `held_back`.
    pub fn send(
        &mut self,
        at: Time,
        controls: &ChannelControls,
        held_back: &BTreeSet<Route>,
        out: &mut impl EventSink,
    ) {
        let faded = controls.players().filter(|(owner, _)| self.levels.contains_key(owner)).map(|(_, route)| route);
        let is_played = |route: &Route| controls.players().any(|(_, own)| own.overlaps(*route));
        let scaled = self.scaled.keys().copied().filter(is_played);
        for route in faded.chain(scaled).chain(held_back.iter().copied()).collect::<BTreeSet<_>>() {
            let own = own_expression(controls, route);
            let player = controls.sole_player(route);
            let wanted = player.and_then(|owner| self.levels.get(&owner)).map_or(own, |level| level.of(own));
            if self.scaled_for.remove(&route).is_some_and(|before| Some(before) != player) {
                keep_down(at, route, out);
            }
            self.scaled_for.extend(player.filter(|_| wanted != own).map(|owner| (route, owner)));
            let had = if wanted == own { self.scaled.remove(&route) } else { self.scaled.insert(route, wanted) };
            if had.or((!held_back.contains(&route)).then_some(own)) != Some(wanted) {
                out.hear(Event { at, message: Message::Set(route, Control::EXPRESSION, wanted) });
            }
        }
    }

    /// No synth is left turned down.
    pub fn clear(&mut self, at: Time, controls: &ChannelControls, out: &mut impl EventSink) {
        for route in std::mem::take(self).scaled.into_keys() {
            keep_down(at, route, out);
            out.hear(Event { at, message: Message::Set(route, Control::EXPRESSION, own_expression(controls, route)) });
        }
    }

    pub fn scaled(&self) -> impl Iterator<Item = (Route, i16)> {
        self.scaled.iter().map(|(&route, &value)| (route, value))
    }
}
