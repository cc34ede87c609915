//! What a view shows of the stage.

use std::sync::Arc;

use super::Stage;
use crate::live::core::ChainPiece;
use crate::music::{Bars, Name};
use crate::sequence::score::Owner;
use crate::sequence::transport::{Serial, VoiceState};

/// No window has room for more.
const MOST_SHOWN: usize = 100;

pub struct ShownLoop {
    pub name: Name,
    pub owner: Owner,
    pub state: VoiceState,
    pub is_failing: bool,
    pub instruments: Vec<String>,
    pub chain: Arc<[ChainPiece]>,
    /// In percent: where it is, and where it is going.
    pub level: (u8, u8),
    /// The entry that made the version which plays.
    pub version: Serial,
}

pub struct Overview {
    pub loops: Vec<ShownLoop>,
    pub loop_count: usize,
    pub queued: Vec<Option<Name>>,
    pub bars: Bars,
    /// The number of a bar that starts a phrase, once a loop has started, and the bars in one.
    pub phrase: Option<(i64, i64)>,
    /// Each with its bar.
    pub cues: Vec<(i64, Arc<str>)>,
    pub cue_count: usize,
    pub link_peers: Option<u64>,
}

impl Stage {
    pub fn overview(&self) -> Overview {
        let (transport, agenda) = (&self.transport, self.agenda());
        let bar = transport.position(transport.now()).bar();
        let cues =
            agenda.cues.iter().take(MOST_SHOWN).map(|cue| (transport.number_in_song(cue.bar), Arc::clone(&cue.text)));
        let mut status = transport.status();
        let loops = status.voices.iter().take(MOST_SHOWN).map(|voice| ShownLoop {
            name: voice.name.clone(),
            owner: voice.owner,
            state: voice.state,
            is_failing: voice.version.is_failing(),
            instruments: voice.pass.sound_names(),
            chain: Arc::clone(&voice.version.version.recipe.chain),
            level: voice.level,
            version: voice.serial,
        });
        status.queued.truncate(MOST_SHOWN);
        Overview {
            loops: loops.collect(),
            loop_count: status.voices.len(),
            queued: status.queued,
            bars: *transport.bars(),
            phrase: transport.present_count().map(|count| (bar - count, agenda.phrase)),
            cues: cues.collect(),
            cue_count: agenda.cues.len(),
            link_peers: self.peers(),
        }
    }
}
