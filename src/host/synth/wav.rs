//! Rendering a recording to a WAV file. Each channel of each port is rendered by itself, on any core, and they are
//! summed in order, so the bytes do not depend on the number of threads.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{BufWriter, Seek, Write};
use std::iter::Peekable;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use hound::{SampleFormat, WavSpec, WavWriter};
use rayon::prelude::*;

use super::master::Master;
use super::sounds::Loading;
use super::strip::{Feed, Strip};
use super::{BLOCK, Kit, Sounds};
use crate::base::cancel::Cancel;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::host::files::{self, Content};
use crate::host::progress::Progress;
use crate::music::{Port, Route, Time, is_reset};
use crate::sequence::score::{Message, Recording, Wire};

const RATE: u32 = 44_100;
/// The last notes may ring this long; a held pedal would ring for ever.
const LONGEST_TAIL: Duration = Duration::from_secs(8);
/// Blocks between two meetings of the threads.
const STRETCH: usize = 256;

fn frame_at(time: Duration) -> usize {
    (time.as_secs_f64() * f64::from(RATE)).round() as usize
}

/// A strip, with its part of the present stretch.
struct Track<'a> {
    strip: Strip,
    /// With their frames in the stretch.
    messages: Vec<(usize, Wire, &'a Sounds)>,
    feeds: Vec<Option<Feed>>,
}

impl Track<'_> {
    fn render(&mut self) {
        let mut messages = self.messages.drain(..).peekable();
        self.feeds.clear();
        for block in 0..STRETCH {
            while let Some((frame, wire, sounds)) = messages.next_if(|message| message.0 / BLOCK <= block) {
                self.strip.send(wire, frame % BLOCK, sounds, Loading::Allowed);
            }
            self.feeds.push(self.strip.render());
        }
    }
}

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
    let changes: Vec<_> = kits.iter().map(|(at, kit)| (*at, sounds.with_kit(kit))).collect();
    let sounds_at = |at: Time| {
        changes[..changes.partition_point(|change| change.0 <= at)].last().map_or(sounds, |change| &change.1)
    };
    let messages = recording.events().zip(recording.timed()).filter_map(|(event, (due, _))| {
        let wire = match event.message {
            Message::System(_, id) => is_reset(recording.blobs().get(id)).then_some(Wire::RESET),
            message => message.wire(),
        };
        Some((frame_at(due), event.message.route()?, wire?, sounds_at(event.at)))
    });
    let routes = recording
        .events()
        .filter_map(|event| if let Message::NoteOn(route, ..) = event.message { Some(route) } else { None });
    let track = |route: Route| {
        (route, Track { strip: Strip::new(route.channel, RATE), messages: Vec::new(), feeds: Vec::new() })
    };
    let tracks = routes.collect::<BTreeSet<_>>().into_iter().map(track).collect();
    files::write_with(path, Content::Wav, |file| {
        render(tracks, messages.peekable(), duration, BufWriter::new(file), cancel).map_err(|error| match error {
            hound::Error::IoError(error) => files::cannot_write(path, &error),
            other => files::cannot_write(path, &std::io::Error::other(other)),
        })?;
        cancel.check()
    })
}

/// A part with no port plays its notes once, but what it sets is set on every port, as it would be live.
fn deliver<'a>(tracks: &mut BTreeMap<Route, Track<'a>>, route: Route, message: (usize, Wire, &'a Sounds)) {
    let (is_note, is_reset) = (matches!(message.1.kind(), 0x80 | 0x90), message.1 == Wire::RESET);
    let hears = |own: Route| {
        (own.port == route.port || route.port == Port::ALL && !is_note) && (own.channel == route.channel || is_reset)
    };
    for (_, track) in tracks.iter_mut().filter(|(own, _)| hears(**own)) {
        track.messages.push(message);
    }
}

fn render<'a>(
    mut tracks: BTreeMap<Route, Track<'a>>,
    mut messages: Peekable<impl Iterator<Item = (usize, Route, Wire, &'a Sounds)>>,
    duration: Duration,
    file: impl Write + Seek,
    cancel: &Cancel,
) -> hound::Result<()> {
    let spec = WavSpec { channels: 2, sample_rate: RATE, bits_per_sample: 16, sample_format: SampleFormat::Int };
    let (mut writer, mut master, progress) =
        (WavWriter::new(file, spec)?, Master::new(RATE), Progress::of_work("rendering", duration));
    let (end, latest_end) = (frame_at(duration), frame_at(duration + LONGEST_TAIL));
    for start in (0..).step_by(STRETCH * BLOCK).take_while(|_| cancel.check().is_ok()) {
        while let Some((frame, route, wire, sounds)) = messages.next_if(|message| message.0 < start + STRETCH * BLOCK) {
            deliver(&mut tracks, route, (frame - start, wire, sounds));
        }
        tracks.values_mut().collect::<Vec<_>>().into_par_iter().with_max_len(1).for_each(Track::render);
        for (block, position) in (start..).step_by(BLOCK).take(STRETCH).enumerate() {
            tracks.values().filter_map(|track| track.feeds[block].as_ref()).for_each(|feed| master.add(feed));
            let [left, right] = master.turn();
            if position > end + BLOCK && master.is_quiet() || position >= latest_end {
                return writer.finalize();
            } else if position > 0 {
                // What still rings near the limit is faded, not cut.
                let scale = ((latest_end - position) as f32 / RATE as f32).min(1.0) * f32::from(i16::MAX);
                let mut samples = writer.get_i16_writer(2 * BLOCK as u32);
                for sample in left.into_iter().zip(right).flat_map(<[f32; 2]>::from) {
                    samples.write_sample((sample * scale + 0.5_f32.copysign(sample)) as i16);
                }
                samples.flush()?;
            }
        }
        progress.set(Duration::from_secs((start / RATE as usize) as u64));
    }
    Ok(())
}
