//! A finished stream of events: a built piece, or the take.

use std::collections::BTreeMap;
use std::mem;
use std::sync::Arc;
use std::time::Duration;

use super::{Ear, Event, Message, Routes, Score};
use crate::music::{Name, Route, Tempo, Time};

const CHUNK: usize = 4096;

/// Kept in shared chunks, so that copying the take of a long set does not hold up the music.
#[derive(Debug, Clone, Default)]
pub struct Recording {
    full: Vec<Arc<Vec<Event>>>,
    filling: Vec<Event>,
    names: BTreeMap<Route, Name>,
    length: Time,
}

impl Ear for Recording {
    #[inline]
    fn hear(&mut self, event: Event) {
        if self.filling.len() == CHUNK {
            self.full.push(Arc::new(mem::replace(&mut self.filling, Vec::with_capacity(CHUNK))));
        }
        self.filling.push(event);
    }
}

impl Recording {
    pub fn size(&self) -> usize {
        self.full.len() * CHUNK + self.filling.len()
    }

    pub fn events(&self) -> impl Iterator<Item = &Event> {
        self.full.iter().map(|chunk| chunk.as_slice()).chain([self.filling.as_slice()]).flatten()
    }

    /// Makes the recording last until `end` at least, even if it is silent by then.
    pub fn extend_to(&mut self, end: Time) {
        self.length = self.length.max(end);
    }

    pub fn length(&self) -> Time {
        self.length.max(self.filling.last().map_or(Time::ZERO, |event| event.at))
    }

    /// A track keeps the first name that it gets.
    pub fn name_tracks(&mut self, score: &Score, routes: &Routes) {
        for (route, name) in routes.iter().zip(&score.lanes).filter_map(|(route, lane)| route.zip(lane.name.as_ref())) {
            self.names.entry(route).or_insert_with(|| name.clone());
        }
    }

    /// The routes that have events, in order, with their names.
    pub fn tracks(&self) -> Vec<(Route, String)> {
        let mut used = [None; Route::COUNT];
        self.events().filter_map(|event| event.message.route()).for_each(|route| used[route.index()] = Some(route));
        used.into_iter().flatten().map(|route| (route, self.name(route))).collect()
    }

    pub fn name(&self, route: Route) -> String {
        self.names.get(&route).map_or_else(|| format!("channel {route}"), |name| name.to_string())
    }

    pub fn note_count(&self) -> usize {
        self.events().filter(|event| matches!(event.message, Message::NoteOn(..))).count()
    }

    /// Each message with the real time at which it is due, and then the time of the end with no message.
    pub fn timed(&self) -> impl Iterator<Item = (Duration, Option<Message>)> {
        let events = self.events().map(|event| (event.at, Some(event.message))).chain([(self.length(), None)]);
        let (mut since, mut elapsed, mut tempo) = (Time::ZERO, Duration::ZERO, Tempo::DEFAULT);
        events.map(move |(at, message)| {
            let due = elapsed.saturating_add(tempo.duration(at - since));
            if let Some(Message::Tempo(new)) = message {
                (since, elapsed, tempo) = (at, due, new);
            }
            (due, message)
        })
    }

    pub fn duration(&self) -> Duration {
        self.timed().last().map_or(Duration::ZERO, |(due, _)| due)
    }

    /// The canonical track, a page at a time: a line for each event, with its beat and channel.
    pub fn track_pages(&self) -> impl Iterator<Item = String> {
        let mut events =
            self.events().filter(|event| (event.at, event.message) != (Time::ZERO, Message::BeatsPerBar(4)));
        std::iter::from_fn(move || {
            let lines = events.by_ref().take(CHUNK).map(|Event { at, message }| match message.route() {
                Some(route) => format!("{at:<8} {route:>4}  {message}\n"),
                None => format!("{at:<8} {:>4}  {message}\n", "-"),
            });
            Some(lines.collect::<String>()).filter(|page| !page.is_empty())
        })
    }
}
