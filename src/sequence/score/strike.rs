//! A note as it starts, on the route that it has been given.

use std::sync::Arc;

use super::channel_controls::Owner;
use super::{NoteSound, PartId};
use crate::base::source::Span;
use crate::music::{Key, Route, Time, Velocity};

#[derive(Debug, Clone)]
pub struct Strike {
    pub route: Route,
    pub key: Key,
    pub velocity: Velocity,
    pub drum: bool,
    /// Earlier than the strike, where a loop enters in the middle of the note.
    pub start: Time,
    pub end: Time,
    pub owner: Owner,
    pub part: PartId,
    pub sound: Option<Arc<NoteSound>>,
    /// See [`Tone`](super::Tone).
    pub is_layer: bool,
    pub place: Span,
}
