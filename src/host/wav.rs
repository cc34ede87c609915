//! A recording as a WAV file, rendered on every core.

use std::io::{self, BufWriter};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use rayon::prelude::*;

use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::host::files::{self, Content};
use crate::host::progress::Progress;
use crate::music::Time;
use crate::sequence::score::Recording;
use crate::sound::render::Stem;
use crate::sound::{Kit, Sounds, wav};

/// `kits` take the place of the sounds' own from their times on.
pub fn write(
    path: &Path,
    recording: &Recording,
    sounds: &Sounds,
    kits: &[(Time, Arc<Kit>)],
    cancel: &Cancel,
) -> Result<()> {
    let duration = recording.duration();
    if duration.as_secs() >= limits::WAV_HOURS * 3600 {
        return Err(Diagnostic::over_limit("6 hours of sound in one WAV file"));
    }
    files::write_with(path, Content::Wav, |file| {
        let progress = Progress::of_work("rendering", duration);
        let play_all = |stems: Vec<&mut Stem>| stems.into_par_iter().with_max_len(1).for_each(Stem::play);
        let go_on = |written: Duration| {
            progress.set(written);
            cancel.check()
        };
        let failed = |error: &io::Error| files::cannot_write(path, error);
        wav::encode(BufWriter::new(file), (recording, sounds, kits), play_all, go_on, failed)
    })
}
