//! Rendering a recording to a WAV file.

use std::io::{BufWriter, Seek, Write};
use std::path::Path;
use std::time::Duration;

use hound::{SampleFormat, WavSpec, WavWriter};

use super::{Sounds, Synth};
use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::host::files::{self, Content};
use crate::host::progress::Progress;
use crate::music::is_reset;
use crate::sequence::score::{Message, Recording, Wire};

const RATE: u32 = 44_100;
/// The last notes may ring this long; a held pedal would ring for ever.
const LONGEST_TAIL: Duration = Duration::from_secs(8);

fn frame_at(time: Duration) -> u64 {
    (time.as_secs_f64() * f64::from(RATE)).round() as u64
}

/// 16-bit stereo.
pub fn write(path: &Path, recording: &Recording, sounds: &Sounds, cancel: &Cancel) -> Result<()> {
    let duration = recording.duration();
    if duration.as_secs() >= limits::WAV_HOURS * 3600 {
        return Err(Diagnostic::over_limit("6 hours of sound in one WAV file"));
    }
    let mut synth = Synth::new(sounds, RATE)?;
    files::write_with(path, Content::Wav, |file| {
        render(&mut synth, recording, duration, BufWriter::new(file), cancel).map_err(|error| match error {
            hound::Error::IoError(error) => files::cannot_write(path, &error),
            other => files::cannot_write(path, &std::io::Error::other(other)),
        })?;
        cancel.check()
    })
}

fn render(
    synth: &mut Synth,
    recording: &Recording,
    duration: Duration,
    file: impl Write + Seek,
    cancel: &Cancel,
) -> hound::Result<()> {
    let spec = WavSpec { channels: 2, sample_rate: RATE, bits_per_sample: 16, sample_format: SampleFormat::Int };
    let mut writer = WavWriter::new(file, spec)?;
    let wire = |message: Message| match message {
        Message::System(_, id) => is_reset(recording.blobs().get(id)).then_some(Wire::RESET),
        _ => message.wire(),
    };
    let mut messages = recording.timed().filter_map(|(due, message)| Some((frame_at(due), wire(message?)?))).peekable();
    let (end, latest_end) = (frame_at(duration), frame_at(duration + LONGEST_TAIL));
    let progress = Progress::of_work("rendering", duration);
    let mut frames = [[0.0; 2]; 2048];
    while (synth.position() <= end || !synth.is_quiet()) && synth.position() < latest_end && cancel.check().is_ok() {
        synth.render(&mut frames, |before| messages.next_if(|next| next.0 < before).map(|next| next.1));
        let mut samples = writer.get_i16_writer(frames.len() as u32 * 2);
        // What still rings near the limit is faded, not cut.
        let fade = (latest_end.saturating_sub(synth.position()) as f32 / RATE as f32).min(1.0);
        frames
            .as_flattened()
            .iter()
            .for_each(|sample| samples.write_sample((sample * fade * f32::from(i16::MAX)).round() as i16));
        samples.flush()?;
        progress.set(Duration::from_secs(synth.position() / u64::from(RATE)));
    }
    writer.finalize()
}
