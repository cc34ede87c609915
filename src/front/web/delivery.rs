//! What the player sends to the speaker. They share no memory.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::font_pieces::Pieces;
use crate::music::{Channel, Tempo};
use crate::sequence::score::{SynthCue, Wire};
use crate::sound::{OwnSample, Sample};

#[derive(Serialize, Deserialize)]
pub enum Delivery {
    /// It comes first.
    FontTables(Pieces),
    FontSample(usize, Arc<Sample>),
    OwnSample(usize, Arc<OwnSample>),
    /// In the seconds of the audio clock.
    Due(f64, SentOrder),
}

/// A [`SynthOrder`](crate::sound::SynthOrder), with a number for its sample.
#[derive(Serialize, Deserialize)]
pub enum SentOrder {
    Midi(Wire),
    Tempo(Tempo),
    Cue { channel: Channel, cue: Arc<SynthCue>, sample: Option<usize>, tempo: Tempo },
}
