//! What a Link session does to the stage.

use std::time::{Duration, Instant};

use super::feeder::{Feeder, TimedStage};
use super::shared_beat::SharedBeat;
use crate::base::diagnostic::Diagnostic;
use crate::base::words::counted;
use crate::host::link::Ensemble;
use crate::live::session::Notice;
use crate::sequence::transport::Sharing;

/// Finding the others takes this long at most, on a network that works.
const DISCOVERY: Duration = Duration::from_secs(1);

/// Those that Link can have, once it has rounded them.
const TEMPOS: std::ops::RangeInclusive<f64> = 19.99..=999.02;

/// So that the first loop has their tempo and their bar line.
pub fn await_peers(ensemble: &mut dyn Ensemble) {
    let began = Instant::now();
    while ensemble.look().peers == 0 && began.elapsed() < DISCOVERY {
        std::thread::sleep(Duration::from_millis(10));
    }
}

pub fn describe(peers: u64) -> String {
    format!("Link: {}", if peers == 0 { "no peers".to_owned() } else { counted(peers, "peer") })
}

impl TimedStage {
    /// Gives the old one, which is slow to drop.
    pub(super) fn set_link(&mut self, ensemble: Option<Box<dyn Ensemble>>) -> Option<SharedBeat> {
        let feeder = self.feeder.as_mut()?;
        self.stage.share(if ensemble.is_some() { Sharing::On } else { Sharing::Off });
        let mut link = ensemble.map(|ensemble| SharedBeat::new(ensemble, self.stage.transport.tempo()));
        if let Some(tempo) = link.as_mut().and_then(SharedBeat::greet) {
            self.stage.share(Sharing::Tempo(tempo));
        }
        self.stage.note_peers(link.as_ref().map(|link| link.peers));
        std::mem::replace(&mut feeder.link, link)
    }

    /// Takes the session's timeline, its tempo and its bar lines.
    pub(super) fn follow_link(&mut self, feeder: &mut Feeder, wall: Instant) {
        let delay = feeder.outlets.delay();
        let Some((link, timeline)) = feeder.link.as_mut().zip(feeder.timeline.as_mut()) else { return };
        let now = self.stage.transport.now();
        if let Some(tempo) = link.follow(timeline, now, wall, delay) {
            if !TEMPOS.contains(&self.stage.transport.sounding_tempo().bpm()) {
                let message = format!("Link's tempos are from 20 to 999, so it plays at {} bpm", tempo.bpm().round());
                self.notices.send(Notice::Say(Diagnostic::warning(message))).ok();
            }
            self.stage.share(Sharing::Tempo(tempo));
        }
        if self.stage.note_peers(Some(link.peers)) {
            self.notices.send(Notice::Say(Diagnostic::news(describe(link.peers)))).ok();
        }
        let transport = &self.stage.transport;
        let line = transport.next_bar();
        let may_wait = line == now || link.is_adrift && !transport.has_music();
        if may_wait && (link.is_adrift || transport.has_steady_bars()) {
            link.line_up(timeline, line, transport.coming_metre().bar(), wall);
        }
    }
}
