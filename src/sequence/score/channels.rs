//! Giving parts their channels.

use super::{Routes, Score};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::music::{Channel, Port, Route};

/// What a lane asks for. A loop finds its channels again from pass to pass by this.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ChannelRequest {
    pub port: Port,
    pub place: ChannelChoice,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum ChannelChoice {
    Fixed(Channel),
    /// The nth of the parts on this port that take any free channel.
    Free(u8),
}

impl ChannelRequest {
    pub fn fixed_route(self) -> Option<Route> {
        if let ChannelChoice::Fixed(channel) = self.place { Some(Route { port: self.port, channel }) } else { None }
    }
}

pub fn too_many_parts() -> Diagnostic {
    Diagnostic::error("there are more parts at once than channels: 15 are free, and channel 10 is for drums")
        .hint("parts with the same sound can share a channel: state `channel=` in each")
}

/// The routes in use.
#[derive(Debug, Clone, Default)]
pub struct ChannelPool {
    taken: Vec<Route>,
}

impl FromIterator<Route> for ChannelPool {
    fn from_iter<T: IntoIterator<Item = Route>>(routes: T) -> Self {
        let mut pool = ChannelPool::default();
        for route in routes {
            pool.reserve(route);
        }
        pool
    }
}

impl ChannelPool {
    pub fn assign_alone(score: &Score) -> Result<Routes> {
        let routes = ChannelPool::default().assign_all(score.lanes.iter().map(|lane| lane.channel_request));
        if routes.contains(&None) { Err(too_many_parts()) } else { Ok(routes) }
    }

    fn reserve(&mut self, route: Route) {
        if !self.taken.contains(&route) {
            self.taken.push(route);
        }
    }

    /// The stated channels are set aside first.
    pub fn assign_all(&mut self, requests: impl Iterator<Item = ChannelRequest>) -> Routes {
        let requests: Vec<_> = requests.collect();
        for route in requests.iter().filter_map(|channel_request| channel_request.fixed_route()) {
            self.reserve(route);
        }
        requests.into_iter().map(|channel_request| self.assign(channel_request)).collect()
    }

    /// The stated channel, or else the lowest free one, which is never 10.
    pub fn assign(&mut self, channel_request: ChannelRequest) -> Option<Route> {
        let mut candidates = Channel::all()
            .filter(|&channel| channel != Channel::DRUMS)
            .map(|channel| Route { port: channel_request.port, channel });
        let route = channel_request
            .fixed_route()
            .or_else(|| candidates.find(|&route| !self.taken.iter().any(|taken| taken.overlaps(route))))?;
        self.reserve(route);
        Some(route)
    }
}
