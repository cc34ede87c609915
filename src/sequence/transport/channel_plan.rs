//! Sharing the channels between the voices and the queue. Most voices of a large set share a few stated channels,
//! so those are counted, and only the voices that are given channels are looked at one by one.

use std::collections::{BTreeMap, BTreeSet};

use super::pending_moment::Serial;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::tally::Tally;
use crate::base::words::{counted, listed};
use crate::music::{Channel, Control, Name, Route};
use crate::sequence::score::{ChannelPool, ChannelRequest, Routes, Score};

/// A value of a setting that all the parts on a channel share.
type ChannelValue = (ChannelRequest, Control, i16);

#[derive(Debug, Clone)]
struct VoiceChannels {
    name: Name,
    /// The channels that it has been given, which it keeps until a new version has no use for them.
    given: Vec<(ChannelRequest, Route)>,
    /// The channels that the passes of its present version have stated.
    stated: Vec<Route>,
    /// What its latest version asks for and states; nothing once it is stopped.
    wanted: Vec<ChannelRequest>,
    shared: Vec<ChannelValue>,
    is_leaving: bool,
    /// Its latest version has not entered yet.
    is_swapping: bool,
    /// It has been reported that some part of it found no channel.
    is_short: bool,
}

#[derive(Debug, Clone, Default)]
pub(super) struct ChannelPlan {
    holders: BTreeMap<Serial, VoiceChannels>,
    /// The voices that want, or have been given, a free channel.
    guests: BTreeSet<Serial>,
    stated: Tally<Route>,
    wanted: Tally<Route>,
    shared: BTreeMap<ChannelValue, BTreeSet<Serial>>,
    /// See [`Rules`](super::Rules).
    pub keeps_all_given: bool,
}

fn requests_of(score: &Score) -> impl Iterator<Item = ChannelRequest> {
    score.lanes.iter().map(|lane| lane.channel_request)
}

fn shared_values(score: &Score) -> impl Iterator<Item = ChannelValue> {
    // Those of drums are compared apart, since the built-in synth does not share them.
    let is_shared =
        |request: ChannelRequest| request.fixed_route().is_some_and(|route| route.channel != Channel::DRUMS);
    score.opening_values().filter(move |&(request, control, _)| control == Control::VOLUME && is_shared(request))
}

impl VoiceChannels {
    fn given(&self, channel_request: ChannelRequest) -> Option<Route> {
        self.given.iter().find(|given| given.0 == channel_request).map(|given| given.1)
    }
}

impl ChannelPlan {
    /// Notes a voice's latest version; `None` if it is to stop.
    pub fn plan(&mut self, voice: Serial, name: &Name, score: Option<&Score>) {
        let (given, stated, wanted, shared) = Default::default();
        let new = VoiceChannels {
            name: name.clone(),
            given,
            stated,
            wanted,
            shared,
            is_leaving: false,
            is_swapping: false,
            is_short: false,
        };
        let holder = self.holders.entry(voice).or_insert(new);
        for route in holder.wanted.drain(..).filter_map(ChannelRequest::fixed_route) {
            self.wanted.remove(&route);
        }
        for value in holder.shared.drain(..) {
            if self.shared.get_mut(&value).is_some_and(|voices| voices.remove(&voice) && voices.is_empty()) {
                self.shared.remove(&value);
            }
        }
        holder.is_leaving = score.is_none();
        holder.is_swapping = !holder.given.is_empty();
        let Some(score) = score else { return };
        (holder.wanted, holder.shared) = (requests_of(score).collect(), shared_values(score).collect());
        for channel_request in &holder.wanted {
            match channel_request.fixed_route() {
                Some(route) => self.wanted.add(route),
                None => _ = self.guests.insert(voice),
            }
        }
        for &value in &holder.shared {
            self.shared.entry(value).or_default().insert(voice);
        }
    }

    pub fn clear(&mut self) {
        *self = ChannelPlan { keeps_all_given: self.keeps_all_given, ..ChannelPlan::default() };
    }

    pub fn remove(&mut self, voice: Serial) {
        if let Some(name) = self.holders.get(&voice).map(|holder| holder.name.clone()) {
            self.plan(voice, &name, None);
            self.begin_pass(voice, &Score::default(), true);
        }
        self.holders.remove(&voice);
        self.guests.remove(&voice);
    }

    /// A new version gives up the channels that the old one stated, and those that it has no use for.
    pub fn begin_pass(&mut self, voice: Serial, score: &Score, is_new_version: bool) {
        let Some(holder) = self.holders.get_mut(&voice) else { return };
        if is_new_version {
            if std::mem::take(&mut holder.is_swapping) && !self.keeps_all_given {
                holder.given.retain(|given| requests_of(score).any(|request| request == given.0));
            }
            for route in holder.stated.drain(..) {
                self.stated.remove(&route);
            }
        }
        for route in requests_of(score).filter_map(ChannelRequest::fixed_route) {
            if !holder.stated.contains(&route) {
                holder.stated.push(route);
                self.stated.add(route);
            }
        }
    }

    fn guests(&self) -> impl Iterator<Item = (Serial, &VoiceChannels)> {
        self.guests.iter().filter_map(|voice| Some((*voice, self.holders.get(voice)?)))
    }

    /// The channels that the voices hold or state, and `others`.
    pub fn pool(&self, others: impl Iterator<Item = Route>) -> ChannelPool {
        let given = self.guests().flat_map(|(_, holder)| holder.given.iter().map(|given| given.1));
        self.stated.iter().chain(self.wanted.iter()).copied().chain(given).chain(others).collect()
    }

    pub fn assign_queued(&self, score: &Score, taken: impl Iterator<Item = Route>) -> Routes {
        self.pool(taken).assign_all(requests_of(score))
    }

    /// The routes for a voice's pass: those that it has, and free ones for any new lanes. Tells too whether this is
    /// the first time that there were too few.
    pub fn assign_voice(&mut self, voice: Serial, score: &Score, taken: impl Iterator<Item = Route>) -> (Routes, bool) {
        let held = |channel_request: ChannelRequest| {
            channel_request.fixed_route().or_else(|| self.holders.get(&voice)?.given(channel_request))
        };
        let mut routes: Routes = requests_of(score).map(held).collect();
        if !routes.contains(&None) {
            return (routes, false);
        }
        let mut pool = self.pool(taken);
        let Some(holder) = self.holders.get_mut(&voice) else { return (routes, false) };
        for (route, channel_request) in routes.iter_mut().zip(requests_of(score)).filter(|(route, _)| route.is_none()) {
            *route = pool.assign(channel_request);
            holder.given.extend(route.map(|route| (channel_request, route)));
        }
        self.guests.insert(voice);
        let is_newly_short = routes.contains(&None) && !std::mem::replace(&mut holder.is_short, true);
        (routes, is_newly_short)
    }

    /// The channels that would be taken once the `changed` voices have their new scores, or have stopped, and the
    /// `new` ones have started. An error if there are too few.
    pub fn pool_after(&self, changed: &BTreeMap<Serial, Option<&Score>>, new: &[&Score]) -> Result<ChannelPool> {
        let mut wanted = self.wanted.clone();
        for holder in changed.keys().filter_map(|voice| self.holders.get(voice)) {
            for route in holder.wanted.iter().filter_map(|channel_request| channel_request.fixed_route()) {
                wanted.remove(&route);
            }
        }
        let given = self.guests().flat_map(|(voice, holder)| self.kept(holder, changed.get(&voice)));
        let pool: ChannelPool = wanted.iter().copied().chain(given).collect();

        let lacking = |voice: &Serial, channel_request: &ChannelRequest| {
            self.holders.get(voice).is_none_or(|holder| holder.given(*channel_request).is_none())
        };
        let unchanged = self.guests().filter(|(voice, _)| !changed.contains_key(voice));
        let mut requests: Vec<ChannelRequest> = new.iter().flat_map(|score| requests_of(score)).collect();
        for (voice, holder) in unchanged {
            requests.extend(holder.wanted.iter().filter(|channel_request| lacking(&voice, channel_request)));
        }
        for (voice, score) in changed.iter().filter_map(|(voice, score)| Some((voice, (*score)?))) {
            requests.extend(requests_of(score).filter(|channel_request| lacking(voice, channel_request)));
        }
        self.find_room(pool, &requests, changed)
    }

    /// The channels that a voice has been given and will keep past the next bar line, with this `change` or with none.
    fn kept(&self, holder: &VoiceChannels, change: Option<&Option<&Score>>) -> Vec<Route> {
        let keeps = |request: ChannelRequest| match change {
            Some(None) => false,
            None if holder.is_leaving => false,
            _ if self.keeps_all_given => true,
            Some(Some(score)) => requests_of(score).any(|wanted| wanted == request),
            None => !holder.is_swapping || holder.wanted.contains(&request),
        };
        holder.given.iter().filter(|given| keeps(given.0)).map(|given| given.1).collect()
    }

    /// `pool` with channels for `requests`, or else an error that counts them.
    pub fn find_room(
        &self,
        mut pool: ChannelPool,
        requests: &[ChannelRequest],
        changed: &BTreeMap<Serial, Option<&Score>>,
    ) -> Result<ChannelPool> {
        let lacking = pool.assign_all(requests.iter().copied()).iter().filter(|route| route.is_none()).count();
        if lacking == 0 {
            return Ok(pool);
        }
        let wanted = requests.iter().filter(|request| request.fixed_route().is_none()).count();
        let free = match wanted - lacking {
            0 => "none is".to_owned(),
            1 => "only 1 is".to_owned(),
            free => format!("only {free} are"),
        };
        let holders = self.guests().filter_map(|(voice, holder)| {
            let kept = self.kept(holder, changed.get(&voice)).len();
            (kept > 0).then(|| format!("`{}` has {kept}", holder.name))
        });
        let holders = listed(holders).map(|holders| format!("{holders}; stop a loop, or ")).unwrap_or_default();
        let wanted = counted(wanted, "more channel");
        Err(Diagnostic::error(format!(
            "there are more parts at once than channels: {wanted} would be needed, and {free} free"
        ))
        .hint(format!("{holders}let parts with the same sound share a channel: state `channel=` in each")))
    }

    /// Every channel that a voice has been given or states.
    pub fn routes(&self, voice: Serial) -> Vec<Route> {
        let Some(holder) = self.holders.get(&voice) else { return Vec::new() };
        let mut routes: Vec<_> =
            holder.given.iter().map(|given| given.1).chain(holder.stated.iter().copied()).collect();
        routes.sort_unstable();
        routes.dedup();
        routes
    }

    /// Another voice that plays on a channel which it was given, and which `score` states.
    pub fn channel_holder(&self, name: Option<&Name>, score: &Score) -> Option<(&Name, Route)> {
        let is_stated =
            |route: Route| requests_of(score).filter_map(ChannelRequest::fixed_route).any(|own| own.overlaps(route));
        self.guests().filter(|(_, holder)| Some(&holder.name) != name).find_map(|(_, holder)| {
            let given = holder
                .given
                .iter()
                .find(|(channel_request, route)| holder.wanted.contains(channel_request) && is_stated(*route))?;
            Some((&holder.name, given.1))
        })
    }

    /// Another voice that states a different volume on a channel that `score` shares with it.
    pub fn rival(&self, name: Option<&Name>, score: &Score) -> Option<&Name> {
        shared_values(score).find_map(|(channel_request, control, value)| {
            let overlaps = |other: ChannelRequest| {
                channel_request.fixed_route().zip(other.fixed_route()).is_some_and(|(a, b)| a.overlaps(b))
            };
            let others =
                self.shared.iter().filter(|(other, _)| other.1 == control && other.2 != value && overlaps(other.0));
            let mut names =
                others.flat_map(|(_, voices)| voices).filter_map(|voice| Some(&self.holders.get(voice)?.name));
            names.find(|&other| Some(other) != name)
        })
    }
}
