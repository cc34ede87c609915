//! The performance as heard. Every event passes through here on its way to the player.

use crate::limits;
use crate::music::Time;
use crate::score::{Event, Mixer, Recording, Routes, Score};

#[derive(Debug, Clone, Default)]
pub struct Take {
    recording: Recording,
    fresh: Vec<Event>,
    /// Past its limit the take ends, and the music goes on.
    full: bool,
}

impl Take {
    pub fn push(&mut self, event: Event) {
        self.fresh.push(event);
        if !self.full {
            self.recording.push(event);
        }
    }

    pub fn close_if_full(&mut self, at: Time, mixer: &Mixer) {
        if !self.full && self.recording.size() >= limits::TAKE_EVENTS {
            mixer.clone().silence(at, &mut |event| self.recording.push(event));
            self.full = true;
        }
    }

    pub fn is_full(&self) -> bool {
        self.full
    }

    pub fn name_tracks(&mut self, score: &Score, routes: &Routes) {
        self.recording.name_tracks(score, routes);
    }

    pub fn drain_fresh(&mut self) -> std::vec::Drain<'_, Event> {
        self.fresh.drain(..)
    }

    pub fn into_recording(mut self, end: Time) -> Recording {
        if !self.full {
            self.recording.extend_to(end);
        }
        self.recording
    }
}
