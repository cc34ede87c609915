//! Keeping the transport on the beat of a Link session. The session's timeline is the feeder's, at a fixed distance in
//! beats, so nothing can drift.

use std::time::{Duration, Instant};

use crate::host::link::Ensemble;
use crate::host::player::Timeline;
use crate::music::{Tempo, Time};

/// How often the session is looked at.
pub const LOOK: Duration = Duration::from_millis(5);
/// A beat that moves by more has jumped. The music does not jump with it, but goes on to its bar line.
const LEAST_JUMP: Duration = Duration::from_millis(80);
/// A bar line that is this late counts as on time.
const NEAR: Duration = Duration::from_millis(1);
/// Link may show the state from before a change of ours for a moment, and counts its peers a moment after it has joined them.
const SETTLING: Duration = Duration::from_millis(30);
const JOINING: Duration = Duration::from_millis(250);

pub struct SharedBeat {
    ensemble: Box<dyn Ensemble>,
    /// The session's beat, less the transport's.
    offset: Time,
    /// The session's timeline, as early as notes must be sent to be heard on it.
    seen: Option<Timeline>,
    /// The tempo that the session and the transport last had in common.
    agreed: Tempo,
    pub peers: u64,
    settled_at: Option<Instant>,
    joined_at: Option<Instant>,
    /// The beat has jumped since a bar line was last brought onto the session's.
    pub is_adrift: bool,
}

/// Link rounds a tempo to microseconds a beat.
fn differ(one: Tempo, other: Tempo) -> bool {
    (one.bpm() / other.bpm() - 1.0).abs() > 5e-5
}

impl SharedBeat {
    /// `tempo` is the transport's.
    pub fn new(ensemble: Box<dyn Ensemble>, tempo: Tempo) -> SharedBeat {
        SharedBeat {
            ensemble,
            offset: Time::ZERO,
            seen: None,
            agreed: tempo,
            peers: 0,
            settled_at: None,
            joined_at: None,
            is_adrift: true,
        }
    }

    /// Brings `own` onto the session's timeline, where a sound takes `delay`, and gives the tempo if another player has
    /// changed it. The transport is at `now`.
    pub fn follow(&mut self, own: &mut Timeline, now: Time, wall: Instant, delay: Duration) -> Option<Tempo> {
        if self.settled_at.is_some_and(|settled| wall < settled) {
            return None;
        }
        let shared = self.ensemble.look();
        let early = Timeline { wall: shared.timeline.wall.checked_sub(delay)?, ..shared.timeline };
        let heard_now = wall.checked_sub(delay)?;
        let is_near = |before: Timeline| {
            before.position(heard_now).distance(early.position(heard_now)) < early.tempo.length(LEAST_JUMP)
        };
        let before = self.seen.replace(early);
        if !before.is_some_and(is_near) {
            (self.offset, self.is_adrift) = (early.position(own.deadline(now)) - now, true);
            self.joined_at = before.map(|_| wall + JOINING);
        }
        self.peers = shared.peers;
        *own = Timeline { beat: early.beat - self.offset, ..early };
        self.agree_on(early.tempo)
    }

    /// On joining, before any entry can ask for another: the others' tempo, if it is not ours.
    pub fn greet(&mut self) -> Option<Tempo> {
        let shared = self.ensemble.look();
        self.peers = shared.peers;
        self.agree_on(shared.timeline.tempo)
    }

    fn agree_on(&mut self, tempo: Tempo) -> Option<Tempo> {
        differ(tempo, self.agreed).then(|| {
            self.agreed = tempo;
            Tempo::new((tempo.bpm() * 1000.0).round() / 1000.0)
        })
    }

    /// The transport has changed its tempo, and `own` turns there.
    pub fn lead(&mut self, own: &Timeline, wall: Instant, delay: Duration) {
        if differ(own.tempo, self.agreed) {
            self.ensemble.set_tempo(own.tempo, own.wall + delay);
            self.agreed = own.tempo;
            self.seen = self.seen.map(|_| Timeline { beat: own.beat + self.offset, ..*own });
            self.settled_at = Some(wall + SETTLING);
        }
    }

    /// Makes the bar that starts at `line` start on one of the session's: by waiting, or with nobody else there by moving
    /// the session's beat.
    pub fn line_up(&mut self, own: &mut Timeline, line: Time, bar: Time, wall: Instant) {
        let Some(seen) = &mut self.seen else { return };
        let near = own.tempo.length(NEAR);
        let wait = (line + self.offset - near).round_up(bar) - (line + self.offset);
        (self.offset, self.is_adrift) = (self.offset + wait, false);
        if wait > near && self.joined_at.is_none_or(|joined| wall >= joined) && self.ensemble.skip_if_alone(wait) {
            seen.beat += wait;
            self.settled_at = Some(wall + SETTLING);
        } else {
            own.beat = own.beat - wait;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, Mutex};

    use super::*;
    use crate::host::link::Shared;

    const BAR: Time = Time::beats(4);
    const DELAY: Duration = Duration::from_millis(30);

    impl Ensemble for Arc<Mutex<Shared>> {
        fn look(&mut self) -> Shared {
            *self.lock().unwrap()
        }

        fn set_tempo(&mut self, tempo: Tempo, at: Instant) {
            let timeline = &mut self.lock().unwrap().timeline;
            *timeline = Timeline { beat: timeline.position(at), wall: at, tempo };
        }

        fn skip_if_alone(&mut self, length: Time) -> bool {
            let mut shared = self.lock().unwrap();
            let is_alone = shared.peers == 0;
            shared.timeline.beat += if is_alone { length } else { Time::ZERO };
            is_alone
        }
    }

    /// The session is at beat 101 as our bar 1 is due.
    struct Band {
        session: Arc<Mutex<Shared>>,
        beat: SharedBeat,
        own: Timeline,
        start: Instant,
    }

    impl Band {
        fn of(peers: u64, bpm: f64) -> (Band, Option<Tempo>) {
            let start = Instant::now() + Duration::from_secs(1);
            let timeline = Timeline { beat: Time::beats(101), wall: start + DELAY, tempo: Tempo::new(bpm) };
            let session = Arc::new(Mutex::new(Shared { timeline, peers }));
            let beat = SharedBeat::new(Box::new(Arc::clone(&session)), Tempo::DEFAULT);
            let own = Timeline { beat: Time::ZERO, wall: start, tempo: Tempo::DEFAULT };
            let mut band = Band { session, beat, own, start };
            let tempo = band.follow(0);
            band.beat.line_up(&mut band.own, Time::ZERO, BAR, start);
            (band, tempo)
        }

        fn follow(&mut self, now: i64) -> Option<Tempo> {
            let wall = self.own.deadline(Time::beats(now));
            self.beat.follow(&mut self.own, Time::beats(now), wall, DELAY)
        }

        /// The session's beat as one of ours is heard, in thousandths.
        fn heard(&mut self, beat: i64) -> i64 {
            let at = self.own.deadline(Time::beats(beat)) + DELAY;
            (self.session.look().timeline.position(at).as_beats() * 1000.0).round() as i64
        }
    }

    #[test]
    fn joining_takes_the_tempo_and_waits_for_the_bar_line_with_the_latency() {
        let (mut band, tempo) = Band::of(1, 132.999_94);
        assert_eq!(tempo, Some(Tempo::new(133.0)));
        assert_eq!(band.session.look().timeline.beat, Time::beats(101));
        assert_eq!((band.heard(0), band.follow(1), band.heard(4000)), (104_000, None, 4_104_000));
    }

    #[test]
    fn alone_it_starts_at_once_and_the_session_takes_its_bars() {
        let (mut band, tempo) = Band::of(0, 120.0);
        assert_eq!((tempo, band.follow(1)), (None, None));
        assert_eq!((band.own.deadline(Time::ZERO), band.heard(0)), (band.start, 104_000));
    }

    #[test]
    fn a_tempo_from_either_side_keeps_the_beat_and_is_not_sent_back() {
        let (mut band, _) = Band::of(1, 120.0);
        band.own.pivot(Time::beats(2), Tempo::new(90.0));
        band.beat.lead(&band.own, band.own.wall, DELAY);
        assert_eq!(band.session.look().timeline.tempo, Tempo::new(90.0));
        assert_eq!((band.follow(3), band.heard(8)), (None, 112_000));

        band.session.set_tempo(Tempo::new(200.0), band.own.deadline(Time::beats(9)));
        assert_eq!(band.follow(9), Some(Tempo::new(200.0)));
        let theirs = band.session.look().timeline;
        band.own.pivot(Time::beats(9), Tempo::new(200.0));
        band.beat.lead(&band.own, band.own.wall, DELAY);
        assert_eq!((band.session.look().timeline, band.heard(16), band.beat.is_adrift), (theirs, 120_000, false));
    }

    #[test]
    fn after_a_jump_the_bar_is_played_out_and_the_next_one_waits() {
        let (mut band, _) = Band::of(1, 120.0);
        let line = band.own.deadline(BAR);
        band.session.lock().unwrap().timeline.beat += Time::part_of_beat(2).times(3);
        band.follow(1);
        assert!(band.beat.is_adrift && band.own.position(line).distance(BAR) < Time::TICK);
        band.beat.line_up(&mut band.own, BAR, BAR, line);
        assert_eq!(band.heard(4), 112_000);
    }

    #[test]
    fn a_new_metre_is_the_quantum() {
        let (mut band, _) = Band::of(1, 120.0);
        band.beat.line_up(&mut band.own, Time::beats(8), Time::beats(3), band.start);
        assert_eq!(band.heard(8), 114_000);
    }

    #[test]
    fn a_session_just_joined_is_not_moved_though_its_peers_are_not_counted_yet() {
        let (mut band, _) = Band::of(0, 120.0);
        band.session.lock().unwrap().timeline.beat += Time::BEAT;
        let theirs = band.session.look().timeline;
        band.follow(4);
        let wall = band.own.deadline(BAR);
        band.beat.line_up(&mut band.own, BAR, BAR, wall);
        assert_eq!((band.session.look().timeline, band.heard(4)), (theirs, 112_000));
    }
}
