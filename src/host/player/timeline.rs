//! The one anchor from which every deadline is worked out.

use std::time::{Duration, Instant};

use crate::music::{Tempo, Time};

/// Longer than any set, and short enough to add to an `Instant`.
const FURTHEST: Duration = Duration::from_secs(10 * 365 * 86_400);

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Timeline {
    pub beat: Time,
    pub wall: Instant,
    pub tempo: Tempo,
}

impl Timeline {
    pub fn deadline(&self, at: Time) -> Instant {
        if at >= self.beat {
            self.wall + self.tempo.duration(at - self.beat).min(FURTHEST)
        } else {
            self.wall.checked_sub(self.tempo.duration(self.beat - at)).unwrap_or(self.wall)
        }
    }

    pub fn position(&self, wall: Instant) -> Time {
        let (since, until) = (wall.saturating_duration_since(self.wall), self.wall.saturating_duration_since(wall));
        self.beat + self.tempo.length(since) - self.tempo.length(until)
    }

    /// Changes the tempo at a beat, which keeps its place in wall time.
    pub fn pivot(&mut self, at: Time, tempo: Tempo) {
        *self = Timeline { beat: at, wall: self.deadline(at), tempo };
    }
}
