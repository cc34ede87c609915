//! The performance as heard. Every event passes through here on its way to the player.

use crate::base::limits;
use crate::music::{Blob, Time};
use crate::sequence::score::{
    BlobId, Blobs, CueId, Event, EventSink, Light, Mixer, Recording, Routes, Score, SynthCue,
};

#[derive(Debug, Clone, Default)]
pub struct Take {
    recording: Recording,
    fresh: Vec<Event>,
    lights: Vec<Light>,
    /// Past its limit the take ends, and the music goes on.
    full: bool,
}

impl EventSink for Take {
    fn hear(&mut self, event: Event) {
        self.fresh.push(event);
        if !self.full {
            self.recording.hear(event);
        }
    }

    fn keep(&mut self, blob: &Blob) -> BlobId {
        self.recording.keep(blob)
    }

    fn keep_cue(&mut self, cue: SynthCue) -> CueId {
        self.recording.keep_cue(cue)
    }

    fn see(&mut self, light: Light) {
        self.lights.push(light);
    }
}

impl Take {
    pub fn close_if_full(&mut self, at: Time, mixer: &Mixer) {
        if !self.full && self.recording.size() >= limits::TAKE_EVENTS {
            mixer.clone().silence(at, &mut self.recording);
            self.full = true;
        }
    }

    pub fn is_full(&self) -> bool {
        self.full
    }

    pub fn name_tracks(&mut self, score: &Score, routes: &Routes) {
        self.recording.name_tracks(score, routes);
    }

    pub fn drain_fresh(&mut self) -> (std::vec::Drain<'_, Event>, &Blobs) {
        (self.fresh.drain(..), self.recording.blobs())
    }

    pub fn drain_lights(&mut self) -> std::vec::Drain<'_, Light> {
        self.lights.drain(..)
    }

    pub fn into_recording(mut self, end: Time) -> Recording {
        if !self.full {
            self.recording.extend_to(end);
        }
        self.recording
    }
}
