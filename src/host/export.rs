//! A recording written as MIDI, sound or a picture.

use std::path::Path;
use std::sync::Arc;

use crate::base::cancel::Cancel;
use crate::base::diagnostic::Result;
use crate::host::files::{self, Content, Durability};
use crate::host::wav;
use crate::music::Time;
use crate::sequence::score::Recording;
use crate::sequence::{roll, smf};
use crate::sound::{Kit, Sounds};

pub struct Export<'a> {
    pub path: &'a Path,
    pub content: Content,
    /// For a picture.
    pub title: &'a str,
    pub sounds: &'a Sounds,
    /// For a take: the kits that came in, with their times.
    pub kits: &'a [(Time, Arc<Kit>)],
    pub durability: Durability,
    pub cancel: &'a Cancel,
}

impl Export<'_> {
    pub fn write(&self, recording: &Recording) -> Result<()> {
        let bytes = match self.content {
            Content::Wav => return wav::write(self.path, recording, self.sounds, self.kits, self.cancel),
            Content::Svg => roll::as_svg(recording, self.title)?.into_bytes(),
            Content::Midi | Content::Program { .. } => smf::encode(recording)?,
        };
        files::write_bytes(self.path, self.content, self.durability, &bytes)
    }
}
