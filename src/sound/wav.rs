//! A recording as a WAV file's bytes: 16-bit stereo.

use std::io::{self, Seek, Write};
use std::sync::Arc;
use std::time::Duration;

use hound::{SampleFormat, WavSpec, WavWriter};

use super::render::{RATE, Stem, render};
use super::{Kit, Sounds};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::music::Time;
use crate::sequence::score::Recording;

/// As for [`render`]. `go_on` is told how much has been written, and `failed` words an error of `out`.
pub fn encode(
    out: impl Write + Seek,
    (recording, sounds, kits): (&Recording, &Sounds, &[(Time, Arc<Kit>)]),
    play_all: impl Fn(Vec<&mut Stem>),
    go_on: impl Fn(Duration) -> Result<()>,
    failed: impl Fn(&io::Error) -> Diagnostic,
) -> Result<()> {
    let failed = |error| match error {
        hound::Error::IoError(error) => failed(&error),
        other => failed(&io::Error::other(other)),
    };
    let spec = WavSpec { channels: 2, sample_rate: RATE, bits_per_sample: 16, sample_format: SampleFormat::Int };
    let mut writer = WavWriter::new(out, spec).map_err(failed)?;
    render(recording, sounds, kits, play_all, |samples| {
        let mut stretch = writer.get_i16_writer(samples.len() as u32);
        samples.iter().for_each(|&sample| stretch.write_sample(sample));
        stretch.flush().map_err(failed)?;
        go_on(Duration::from_secs((writer.duration() / RATE).into()))
    })?;
    writer.finalize().map_err(failed)
}
