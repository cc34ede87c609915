//! Ableton Link, through Ableton's own library.

use std::time::Instant;

use crate::base::diagnostic::Result;
use crate::host::player::Timeline;
use crate::music::{Tempo, Time};

/// What the players share at one moment.
#[derive(Clone, Copy)]
pub struct Shared {
    /// Every player has a bar line at its beat 0.
    pub timeline: Timeline,
    pub peers: u64,
}

/// The players who share a beat. Dropping it leaves them.
pub trait Ensemble: Send {
    fn look(&mut self) -> Shared;

    /// The beat that is heard `at` keeps its place.
    fn set_tempo(&mut self, tempo: Tempo, at: Instant);

    /// Moves the beat on, unless there is anyone to hear it. Tells whether it did.
    fn skip_if_alone(&mut self, length: Time) -> bool;
}

/// Starts looking for others. `tempo` holds until one is found.
pub fn join(tempo: Tempo) -> Result<Box<dyn Ensemble>> {
    library::join(tempo)
}

#[cfg(not(feature = "link"))]
mod library {
    use super::{Ensemble, Result, Tempo};
    use crate::base::diagnostic::Diagnostic;

    pub fn join(_: Tempo) -> Result<Box<dyn Ensemble>> {
        Err(Diagnostic::error("this build of Octave has no Link, since Ableton's library is under the GPL")
            .hint("`scripts/run --link` builds one that has, as does `cargo install --path . --features link`"))
    }
}

#[cfg(feature = "link")]
mod library {
    use std::time::Duration;

    use rusty_link::{AblLink, SessionState};

    use super::{Ensemble, Instant, Result, Shared, Tempo, Time, Timeline};

    /// In a bar this long, a beat's place is its count from the session's start.
    const ENDLESS_BAR: f64 = 1e9;

    struct Joined {
        link: AblLink,
        state: SessionState,
        /// One moment, on our clock and in Link's microseconds.
        anchor: (Instant, i64),
    }

    pub fn join(tempo: Tempo) -> Result<Box<dyn Ensemble>> {
        let link = AblLink::new(tempo.bpm());
        link.enable(true);
        let anchor = (Instant::now(), link.clock_micros());
        Ok(Box::new(Joined { link, state: SessionState::new(), anchor }))
    }

    impl Joined {
        /// The two clocks run at slightly different rates. A reading in which this thread was held up is not used.
        fn capture(&mut self) {
            self.link.capture_app_session_state(&mut self.state);
            let (before, micros) = (Instant::now(), self.link.clock_micros());
            if before.elapsed() < Duration::from_micros(50) {
                self.anchor = (before, micros);
            }
        }

        fn beat(&self) -> f64 {
            self.state.beat_at_time(self.anchor.1, ENDLESS_BAR)
        }
    }

    impl Ensemble for Joined {
        fn look(&mut self) -> Shared {
            self.capture();
            let (beat, tempo) = (Time::BEAT.fraction(self.beat()), Tempo::new(self.state.tempo()));
            Shared { timeline: Timeline { beat, wall: self.anchor.0, tempo }, peers: self.link.num_peers() }
        }

        fn set_tempo(&mut self, tempo: Tempo, at: Instant) {
            self.capture();
            let (wall, micros) = self.anchor;
            let [ahead, ago] = [at.saturating_duration_since(wall), wall.saturating_duration_since(at)];
            self.state.set_tempo(tempo.bpm(), micros + ahead.as_micros() as i64 - ago.as_micros() as i64);
            self.link.commit_app_session_state(&self.state);
        }

        fn skip_if_alone(&mut self, length: Time) -> bool {
            self.capture();
            let is_alone = self.link.num_peers() == 0;
            if is_alone {
                self.state.force_beat_at_time(self.beat() + length.as_beats(), self.anchor.1, ENDLESS_BAR);
                self.link.commit_app_session_state(&self.state);
            }
            is_alone
        }
    }
}
