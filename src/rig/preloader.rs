//! Having the synth's samples in memory before their notes are due.

use std::sync::Mutex;

use crossbeam_channel::Sender;

use crate::base::locks::lock;
use crate::live::session::Notice;
use crate::music::Port;
use crate::sequence::score::{Mixer, Score, Wire};
use crate::sound::{PartModes, Sounds};

/// It does nothing while no synth is open. The threads that make passes share it.
pub struct Preloader {
    aimed: Mutex<Option<(Sounds, PartModes)>>,
    notices: Sender<Notice>,
}

impl Preloader {
    pub fn new(notices: Sender<Notice>) -> Preloader {
        Preloader { aimed: Mutex::default(), notices }
    }

    /// `mixer` knows what the channels have been told so far.
    pub fn aim(&self, sounds: Option<&Sounds>, mixer: &Mixer) {
        let aimed = sounds.map(|sounds| {
            let mut modes = PartModes::default();
            if !sounds.is_loaded() {
                let orders = mixer.sent().system_for(Port::ALL).filter_map(|message| Wire::for_synth(message));
                orders.chain(mixer.sent().settings_for(Port::ALL)).for_each(|wire| modes.hear(wire));
            }
            (sounds.clone(), modes)
        });
        *lock(&self.aimed) = aimed;
    }

    pub fn load_for(&self, score: &Score) {
        let aimed = lock(&self.aimed).clone();
        if let Some((sounds, modes)) = aimed {
            sounds.load_for(score, &modes);
            sounds.load_files_for(score);
            if sounds.library.has_troubles() {
                self.notices.send(Notice::Wake).ok();
            }
        }
    }
}
