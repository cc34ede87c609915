//! What `:save`, `:take` and `:write` give in a page.

use std::io::Cursor;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::bridge;
use super::supply::SoundSupply;
use crate::base::breath::breathe;
use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::music::Time;
use crate::sequence::score::Recording;
use crate::sequence::{roll, smf};
use crate::sound::render::Stem;
use crate::sound::wav;

/// A file is made in memory, at ten megabytes a minute.
const WAV_MINUTES: u64 = 30;

pub fn offer(path: &Path, bytes: &[u8]) {
    bridge::emit(&json!({"kind": "download", "name": path.file_name().unwrap_or_default().to_string_lossy()}), bytes);
}

/// Sound that has to wait for its instruments.
pub struct AwaitedWav {
    path: PathBuf,
    music: Recording,
    is_take: bool,
}

/// In the format that the name asks for. Sound is left to be [finished](AwaitedWav::finish).
pub fn offer_music(path: &Path, music: &Recording, title: &str, is_take: bool) -> Result<Option<AwaitedWav>> {
    match &*path.extension().unwrap_or_default().to_string_lossy().to_lowercase() {
        "wav" if music.duration().as_secs() >= 60 * WAV_MINUTES => {
            let error = Diagnostic::over_limit("30 minutes of sound in one file from the page");
            return Err(
                error.hint("download the journal; the terminal replays it, and `:take` there has no such limit")
            );
        }
        "wav" => return Ok(Some(AwaitedWav { path: path.to_owned(), music: music.clone(), is_take })),
        "svg" => offer(path, roll::as_svg(music, title)?.as_bytes()),
        _ => offer(path, &smf::encode(music)?),
    }
    Ok(None)
}

impl AwaitedWav {
    /// Gives itself back if it has had to send for instruments, which it does only if it `may_wait`.
    pub fn finish(self, supply: &SoundSupply, cancel: &Cancel, may_wait: bool) -> Result<Option<AwaitedWav>> {
        let (mut bytes, sounds) = (Cursor::new(Vec::new()), supply.sounds());
        let kits = Vec::from_iter(self.is_take.then(|| (Time::ZERO, sounds.kit.clone())));
        let play_all = |stems: Vec<&mut Stem>| {
            for stem in stems {
                breathe();
                stem.play();
            }
        };
        let failed = |error: &std::io::Error| Diagnostic::error(error.to_string());
        let missed_before = supply.missed_count();
        wav::encode(&mut bytes, (&self.music, &sounds, &kits), play_all, |_| cancel.check(), failed)?;
        supply.fetch_missed();
        match supply.missed_count() > missed_before {
            true if may_wait => return Ok(Some(self)),
            true => {
                return Err(Diagnostic::error(format!(
                    "cannot make {}: its instruments did not come",
                    self.path.display()
                )));
            }
            false => offer(&self.path, bytes.get_ref()),
        }
        Ok(None)
    }
}
