//! A tempo that other players may set as well as the music.

use super::Transport;
use crate::music::{StageChange, Stamp, Tempo};

/// What happens to the sharing, as the journal has it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Sharing {
    On,
    Off,
    /// Another player has set it.
    Tempo(Tempo),
}

impl<V: Clone> Transport<V> {
    /// Another player's tempo acts now. Until one is next asked for or declared here, all that music has only inherited
    /// gives way to it.
    pub fn share(&mut self, sharing: Sharing) {
        self.playback.conductor.is_shared = sharing != Sharing::Off;
        if let (Sharing::Tempo(tempo), false) = (sharing, self.is_following()) {
            let (now, offer) = (self.now, self.request(tempo, true));
            let conductor = &mut self.playback.conductor;
            conductor.tempos.asked.retain(|asked| asked.0 > now);
            conductor.tempos.asked.insert(0, (now, offer));
            conductor
                .set_tempo_changes(conductor.own_change, Some(StageChange { since: Stamp(u64::MAX), value: tempo }));
        }
    }

    pub fn is_shared(&self) -> bool {
        self.conductor().is_shared
    }

    /// Whether no music that plays makes bar lines of its own.
    pub fn has_steady_bars(&self) -> bool {
        !self.has_moving_bars() && self.queue.ahead(self.now).take(2).all(|(.., score)| !score.moves_metre)
    }
}
