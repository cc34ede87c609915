//! A note as it starts, on the route that it has been given.

use super::channel_controls::Owner;
use crate::base::source::Span;
use crate::music::{Key, Route, Time, Velocity};

#[derive(Debug, Clone, Copy)]
pub struct Strike {
    pub route: Route,
    pub key: Key,
    pub velocity: Velocity,
    pub drum: bool,
    pub end: Time,
    pub owner: Owner,
    pub place: Span,
}
