//! A recording as a WAV file, rendered on every core.

use std::io::{self, BufWriter};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use hound::{SampleFormat, WavSpec, WavWriter};
use rayon::prelude::*;

use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::host::files::{self, Content};
use crate::host::progress::Progress;
use crate::music::Time;
use crate::sequence::score::Recording;
use crate::sound::render::{RATE, Stem, render};
use crate::sound::{Kit, Sounds};

/// 16-bit stereo. `kits` take the place of the sounds' own from their times on.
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
    let failed = |error| match error {
        hound::Error::IoError(error) => files::cannot_write(path, &error),
        other => files::cannot_write(path, &io::Error::other(other)),
    };
    files::write_with(path, Content::Wav, |file| {
        let spec = WavSpec { channels: 2, sample_rate: RATE, bits_per_sample: 16, sample_format: SampleFormat::Int };
        let mut writer = WavWriter::new(BufWriter::new(file), spec).map_err(failed)?;
        let progress = Progress::of_work("rendering", duration);
        let play_all = |stems: Vec<&mut Stem>| stems.into_par_iter().with_max_len(1).for_each(Stem::play);
        render(recording, sounds, kits, play_all, |samples| {
            let mut stretch = writer.get_i16_writer(samples.len() as u32);
            samples.iter().for_each(|&sample| stretch.write_sample(sample));
            stretch.flush().map_err(failed)?;
            progress.set(Duration::from_secs((writer.duration() / RATE).into()));
            cancel.check()
        })?;
        writer.finalize().map_err(failed)
    })
}
