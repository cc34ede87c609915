//! Having the synth's samples in memory before their notes are due.

use std::sync::Mutex;

use crate::host::system::lock;
use crate::music::Port;
use crate::sequence::score::{Mixer, Score, Wire};
use crate::sound::{PartModes, Sounds};

/// It does nothing while no synth is open. The threads that make passes share it.
#[derive(Default)]
pub struct Preloader(Mutex<Option<(Sounds, PartModes)>>);

impl Preloader {
    /// `mixer` knows what the channels have been told so far.
    pub fn aim(&self, sounds: Option<&Sounds>, mixer: &Mixer) {
        let aimed = sounds.filter(|sounds| !sounds.is_loaded()).map(|sounds| {
            let mut modes = PartModes::default();
            let orders = mixer.sent().system_for(Port::ALL).filter_map(|message| Wire::for_synth(message));
            orders.chain(mixer.sent().settings_for(Port::ALL)).for_each(|wire| modes.hear(wire));
            (sounds.clone(), modes)
        });
        *lock(&self.0) = aimed;
    }

    pub fn load_for(&self, score: &Score) {
        let aimed = lock(&self.0).clone();
        if let Some((sounds, modes)) = aimed {
            sounds.load_for(score, &modes);
        }
    }
}
