//! The synth on the default audio device, through cpal.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{BufferSize, Device, ErrorKind, FromSample, SampleFormat, SizedSample, Stream, StreamConfig};
use crossbeam_channel::{Receiver, Sender, bounded};

use super::{Connection, Report, quiet_alsa};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::host::player::{Lost, Sink, Socket};
use crate::host::synth::{SampleClock, Sounds, Synth};
use crate::host::system::{self, Urgency};
use crate::music::is_reset;
use crate::sequence::score::Wire;

/// About 21 ms. A shorter buffer leaves too little time for the moment at which sixteen parts strike together.
const BUFFER_FRAMES: u32 = 1024;
const CHUNK_FRAMES: usize = 1024;
/// A callback that takes more than this share of its buffer's time is close to a drop-out.
const STRAINED: f64 = 0.5;
const STRAIN_LASTS: Duration = Duration::from_secs(30);

#[derive(Default)]
struct Health {
    failed: AtomicBool,
    /// Nothing sounds any more, not even the room.
    quiet: AtomicBool,
    callbacks: AtomicU64,
}

impl Health {
    fn fail(&self, report: &Report) {
        if !self.failed.swap(true, Ordering::Relaxed) {
            report(Diagnostic::warning("the audio device has gone away; `:port synth` opens it again"));
        }
    }
}

struct AudioSink {
    messages: Sender<(Instant, Wire)>,
    health: Arc<Health>,
    _stream: Stream,
}

impl Sink for AudioSink {
    fn send(&mut self, messages: &[Wire], due: Instant) -> Result<usize, Lost> {
        Ok(messages.iter().take_while(|&&wire| self.messages.try_send((due, wire)).is_ok()).count())
    }

    fn send_system(&mut self, rest: &[u8], due: Instant) -> Result<usize, Lost> {
        Ok(if is_reset(rest) { self.send(&[Wire::RESET], due)? * rest.len() } else { rest.len() })
    }

    fn sounds_at_once(&self) -> bool {
        false
    }

    /// Lets the last notes die away, since a stream that is cut clicks.
    fn drain(&mut self) {
        let patience = Instant::now() + Duration::from_millis(700);
        let is_over = |flag: &AtomicBool| flag.load(Ordering::Relaxed);
        while Instant::now() < patience
            && !is_over(&self.health.failed)
            && !(is_over(&self.health.quiet) && self.messages.is_empty())
        {
            std::thread::sleep(Duration::from_millis(10));
        }
    }
}

/// The audio callback's state. It takes no lock.
struct Voice {
    synth: Synth,
    clock: SampleClock,
    messages: Receiver<(Instant, Wire)>,
    next: Option<(Instant, Wire)>,
    health: Arc<Health>,
    channels: usize,
    rate: u32,
    strained_until: Instant,
}

impl Voice {
    fn fill<T: SizedSample + FromSample<f32>>(&mut self, output: &mut [T]) {
        if self.health.callbacks.fetch_add(1, Ordering::Relaxed) == 0 {
            quiet_alsa();
            system::go_real_time(Urgency::Audio);
        }
        // A device that takes sound as fast as it comes, such as a file, is paced here. A real one never waits.
        std::thread::sleep(self.clock.excess(self.synth.position()));
        let (started, frames) = (Instant::now(), output.len() / self.channels);
        self.clock.observe(started, self.synth.position(), frames);
        let mut stereo = [[0.0; 2]; CHUNK_FRAMES];
        for chunk in output.chunks_mut(CHUNK_FRAMES * self.channels) {
            let stereo = &mut stereo[..chunk.len() / self.channels];
            self.synth.render(stereo, |before| {
                self.next = self.next.or_else(|| self.messages.try_recv().ok());
                let frame = self.clock.frame_of(self.next?.0);
                self.next.take_if(|_| frame < before).map(|(_, wire)| wire)
            });
            for (frame, &[left, right]) in chunk.chunks_mut(self.channels).zip(&*stereo) {
                let pair = if self.channels == 1 { [(left + right) / 2.0, 0.0] } else { [left, right] };
                frame
                    .iter_mut()
                    .zip(pair.into_iter().chain(std::iter::repeat(0.0)))
                    .for_each(|(out, sample)| *out = T::from_sample(sample));
            }
        }
        if started.elapsed().as_secs_f64() * f64::from(self.rate) > STRAINED * frames as f64 {
            self.strained_until = started + STRAIN_LASTS;
        }
        self.synth.cuts_tails = started < self.strained_until;
        self.health.quiet.store(self.synth.is_quiet() && self.next.is_none(), Ordering::Relaxed);
    }
}

pub(super) fn open(sounds: &Sounds, report: &Report) -> Result<Connection> {
    let absent = || Diagnostic::error("no audio device");
    let sink = system::without_stderr(|| {
        let device = cpal::default_host().default_output_device().ok_or_else(absent)?;
        // With no sound card there is still a default device, which fails only here.
        let supported = device.default_output_config().map_err(|_| absent())?;
        let (format, config): (_, StreamConfig) = (supported.sample_format(), supported.into());
        let short = StreamConfig { buffer_size: BufferSize::Fixed(BUFFER_FRAMES), ..config };
        start(&device, short, format, sounds, report).or_else(|_| start(&device, config, format, sounds, report))
    })?;
    system::quiet_jack();
    let health = Arc::clone(&sink.health);
    let keeper = move |socket: Socket, report: Report| keep(&health, &socket, &report);
    let label = if let Sounds::BuiltIn = sounds { "the built-in synth" } else { "the synth, with your SoundFont" };
    Ok(Connection { label: label.into(), sink: Some(Box::new(sink)), keeper: Some(Box::new(keeper)) })
}

/// Some devices go away without an error, and only stop asking for sound.
fn keep(health: &Health, socket: &Socket, report: &Report) {
    let (mut seen, mut silent_looks) = (0, 0);
    while socket.retired.recv_timeout(Duration::from_secs(1)).is_err_and(|error| error.is_timeout()) {
        let callbacks = health.callbacks.load(Ordering::Relaxed);
        silent_looks = if std::mem::replace(&mut seen, callbacks) == callbacks { silent_looks + 1 } else { 0 };
        if silent_looks == 2 {
            return health.fail(report);
        }
    }
}

fn start(
    device: &Device,
    config: StreamConfig,
    format: SampleFormat,
    sounds: &Sounds,
    report: &Report,
) -> Result<AudioSink> {
    let ((messages, receiver), health) = (bounded(4096), Arc::new(Health::default()));
    let voice = Voice {
        synth: Synth::new(sounds, config.sample_rate)?,
        clock: SampleClock::new(config.sample_rate),
        messages: receiver,
        next: None,
        rate: config.sample_rate,
        strained_until: Instant::now(),
        health: Arc::clone(&health),
        channels: usize::from(config.channels).max(1),
    };
    let report = Arc::clone(report);
    let stream = match format {
        SampleFormat::I16 => build::<i16>(device, config, voice, report),
        SampleFormat::U16 => build::<u16>(device, config, voice, report),
        SampleFormat::I24 => build::<cpal::I24>(device, config, voice, report),
        SampleFormat::I32 => build::<i32>(device, config, voice, report),
        _ => build::<f32>(device, config, voice, report),
    };
    let stream = stream.and_then(|stream| stream.play().map(|()| stream));
    let _stream = stream.map_err(|error| Diagnostic::error(format!("the audio device cannot be opened ({error})")))?;
    Ok(AudioSink { messages, health, _stream })
}

fn build<T>(device: &Device, config: StreamConfig, mut voice: Voice, report: Report) -> Result<Stream, cpal::Error>
where
    T: SizedSample + FromSample<f32>,
{
    let health = Arc::clone(&voice.health);
    let on_error = move |error: cpal::Error| {
        if matches!(error.kind(), ErrorKind::Xrun | ErrorKind::DeviceChanged | ErrorKind::RealtimeDenied) {
            return;
        }
        health.fail(&report);
        // A dead device can fail again at once, for ever.
        std::thread::sleep(Duration::from_millis(50));
    };
    device.build_output_stream(config, move |output: &mut [T], _: &_| voice.fill(output), on_error, None)
}
