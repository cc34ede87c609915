//! The synth on the default audio device, through cpal.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{
    BufferSize, Device, ErrorKind, FromSample, OutputCallbackInfo, SampleFormat, SizedSample, Stream, StreamConfig,
    SupportedBufferSize,
};
use crossbeam_channel::{Receiver, Sender, bounded};

use super::SynthControls;
use super::callback::LiveSynth;
use super::controls::Gauges;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::host::output::{Connection, Report, quiet_alsa};
use crate::host::player::{Lost, Sink, Socket};

use crate::base::locks::lock;
use crate::host::system::{self, Urgency};
use crate::music::Channel;
use crate::sequence::score::Wire;
use crate::sound::SynthOrder;

/// Under 3 ms, unless the device cannot keep that up.
const FIRST_BUFFER: u32 = 128;
const LARGEST_BUFFER: u32 = 2048;
const LOOK: Duration = Duration::from_millis(250);
/// So many looks with no callback mean that the device has gone, since some go without an error.
const SILENT_LOOKS: u32 = 8;
/// So many drop-outs within so many looks call for a larger buffer.
const TOO_MANY: (u64, u32) = (3, 40);

/// The callback gives each message its frame, so the player can be early, and its own lateness is then not heard.
const LEAD: Duration = Duration::from_millis(8);
/// How long the last sounds may ring: after an interruption or with no sound settings, and otherwise.
const BRIEF_TAIL: Duration = Duration::from_millis(700);
const LONG_TAIL: Duration = Duration::from_secs(30);
/// What rings on after that is faded in this time.
const LAST_FADE: Duration = Duration::from_millis(80);

use super::{CLOSING, is_closing};

/// What a stream's errors have told.
#[derive(Default)]
struct Health {
    has_failed: AtomicBool,
    /// The device is there, but the stream must be made anew. Windows says so when another device becomes the default.
    is_outdated: AtomicBool,
}

struct AudioSink {
    messages: Sender<(Instant, SynthOrder)>,
    is_shaped: bool,
    gauges: Arc<Gauges>,
    health: Arc<Health>,
    playing: Arc<Mutex<OpenStream>>,
}

/// A stream, which the keeper may make anew under the same synth.
struct OpenStream {
    stream: Option<Stream>,
    device: Device,
    config: StreamConfig,
    format: SampleFormat,
    /// Where the synth comes back when a stream is closed.
    home: (Sender<LiveSynth>, Receiver<LiveSynth>),
}

/// The synth, while a stream has it.
struct Lent(Option<LiveSynth>, Sender<LiveSynth>);

impl Lent {
    fn synth(&mut self) -> Option<&mut LiveSynth> {
        self.0.as_mut()
    }
}

impl Drop for Lent {
    fn drop(&mut self) {
        self.0.take().map(|live| self.1.try_send(live).ok());
    }
}

impl OpenStream {
    fn play(&mut self, live: LiveSynth, watch: (Arc<Gauges>, Arc<Health>)) -> Result<(), cpal::Error> {
        let (device, config, lent) = (&self.device, self.config, Lent(Some(live), self.home.0.clone()));
        let stream = match self.format {
            SampleFormat::I16 => build::<i16>(device, config, lent, watch),
            SampleFormat::U16 => build::<u16>(device, config, lent, watch),
            SampleFormat::I24 => build::<cpal::I24>(device, config, lent, watch),
            SampleFormat::I32 => build::<i32>(device, config, lent, watch),
            _ => build::<f32>(device, config, lent, watch),
        };
        self.stream.insert(stream?).play()
    }

    /// Tells whether the same synth now plays with a buffer of so many frames.
    fn resize(&mut self, frames: u32, watch: (Arc<Gauges>, Arc<Health>)) -> bool {
        self.stream = None;
        self.config.buffer_size = BufferSize::Fixed(frames);
        self.home.1.recv_timeout(LOOK).is_ok_and(|mut live| {
            live.change_stream();
            system::without_stderr(|| self.play(live, watch)).is_ok()
        })
    }
}

impl Sink for AudioSink {
    fn send(&mut self, messages: &[Wire], due: Instant) -> Result<usize, Lost> {
        Ok(messages.iter().take_while(|&&wire| self.messages.try_send((due, SynthOrder::Midi(wire))).is_ok()).count())
    }

    fn send_system(&mut self, rest: &[u8], due: Instant) -> Result<usize, Lost> {
        Ok(Wire::for_synth(rest).map_or(Ok(1), |order| self.send(&[order], due))? * rest.len())
    }

    fn send_order(&mut self, order: &SynthOrder, due: Instant) {
        self.is_shaped |= order.announces_note();
        self.messages.try_send((due, order.clone())).ok();
    }

    fn lead(&self) -> Option<Duration> {
        Some(LEAD)
    }

    /// Lets the last notes die away, since a stream that is cut clicks.
    fn drain(&mut self, is_hushed: &AtomicBool) {
        let is_set = |flag: &AtomicBool| flag.load(Ordering::Relaxed);
        let began = Instant::now();
        while !(is_set(&self.health.has_failed) || is_set(&self.gauges.quiet) && self.messages.is_empty()) {
            if began.elapsed() > if self.is_shaped && !is_set(is_hushed) { LONG_TAIL } else { BRIEF_TAIL } {
                for all_sound_off in Channel::all().map(|channel| Wire::controller(channel, 120, 0)) {
                    self.send(&[all_sound_off], Instant::now()).ok();
                }
                return std::thread::sleep(LAST_FADE);
            }
            std::thread::sleep(Duration::from_millis(10));
        }
    }
}

pub(in crate::host::output) fn open(synth_controls: &Arc<SynthControls>) -> Result<Connection> {
    system::prepare_priorities();
    let frames = synth_controls.buffer.unwrap_or(FIRST_BUFFER);
    let sink = connect(synth_controls, frames)?;
    let sounds = synth_controls.sounds();
    let label = if sounds.font.is_some() { "the synth, with your SoundFont" } else { "the built-in synth" };
    system::spawn("samples", move || sounds.load_all())?;
    system::spawn("missed samples", synth_controls.fetcher())?;
    let keeper = DeviceKeeper {
        synth_controls: Arc::clone(synth_controls),
        frames,
        health: Some(Arc::clone(&sink.health)),
        playing: Arc::downgrade(&sink.playing),
    };
    Ok(Connection {
        label: label.into(),
        sink: Some(Box::new(sink)),
        keeper: Some(Box::new(|socket, report| keeper.run(&socket, &report))),
    })
}

/// With a buffer as near to so many frames as the device takes.
fn connect(synth_controls: &SynthControls, frames: u32) -> Result<AudioSink> {
    if is_closing() {
        return Err(Diagnostic::error("the audio device is still being closed").hint("try again in a few seconds"));
    }
    let absent = || Diagnostic::error("no audio device");
    let sink = system::without_stderr(|| {
        let device = cpal::default_host().default_output_device().ok_or_else(absent)?;
        // With no sound card there is still a default device, which fails only here.
        let supported = device.default_output_config().map_err(|_| absent())?;
        synth_controls.name_device(format!("{device}, {} Hz", supported.sample_rate()));
        let frames = match *supported.buffer_size() {
            SupportedBufferSize::Range { min, max } => frames.min(max).max(min),
            SupportedBufferSize::Unknown => frames,
        };
        let (format, config): (_, StreamConfig) = (supported.sample_format(), supported.into());
        let larger = [256, 512, 1024].into_iter().filter(|&larger| larger > frames);
        let mut sizes = [frames].into_iter().chain(larger).map(BufferSize::Fixed);
        let fixed = sizes.find_map(|buffer_size| {
            start(&device, StreamConfig { buffer_size, ..config }, format, synth_controls).ok()
        });
        fixed.map_or_else(|| start(&device, config, format, synth_controls), Ok)
    });
    system::quiet_jack();
    sink
}

/// Opens the device again when it has come back, or when it needs a larger buffer.
struct DeviceKeeper {
    synth_controls: Arc<SynthControls>,
    frames: u32,
    /// `None` while the device is away.
    health: Option<Arc<Health>>,
    playing: Weak<Mutex<OpenStream>>,
}

impl DeviceKeeper {
    fn run(mut self, socket: &Socket, report: &Report) {
        let gauges = Arc::clone(&self.synth_controls.gauges);
        let (mut callbacks, mut silent_looks, mut forgiven) = (0, 0, 0);
        for look in 1_u32.. {
            if socket.retired.recv_timeout(LOOK).is_err_and(|error| error.is_disconnected()) {
                return;
            }
            let (count, drop_outs) =
                (gauges.callbacks.load(Ordering::Relaxed), gauges.drop_outs.load(Ordering::Relaxed));
            silent_looks = if std::mem::replace(&mut callbacks, count) == count { silent_looks + 1 } else { 0 };
            let has_failed =
                |health: &Arc<Health>| health.has_failed.load(Ordering::SeqCst) || silent_looks >= SILENT_LOOKS;
            match self.health.as_ref().map(has_failed) {
                Some(true) => {
                    self.recover(socket, report);
                    silent_looks = 0;
                }
                Some(false)
                    if drop_outs - forgiven >= TOO_MANY.0
                        && self.synth_controls.buffer.is_none()
                        && self.frames < LARGEST_BUFFER =>
                {
                    self.frames = (2 * self.frames.max(gauges.buffer.load(Ordering::Relaxed))).min(LARGEST_BUFFER);
                    if !self.resize() {
                        self.unplug(socket);
                        self.plug(socket);
                    }
                    report(Diagnostic::news(format!(
                        "the sound was dropping out, so its buffer is now {} frames",
                        self.frames
                    )));
                    forgiven = gauges.drop_outs.load(Ordering::Relaxed);
                }
                None if look.is_multiple_of(4) && self.plug(socket) => {
                    report(Diagnostic::news("the audio device is back"));
                    (silent_looks, forgiven) = (0, drop_outs);
                }
                _ if look.is_multiple_of(TOO_MANY.1) => forgiven = drop_outs,
                _ => {}
            }
        }
    }

    /// Without ending a note. Tells whether that could be done.
    fn resize(&self) -> bool {
        let gauges = Arc::clone(&self.synth_controls.gauges);
        let open = self.playing.upgrade().zip(self.health.clone());
        open.is_some_and(|(playing, health)| lock(&playing).resize(self.frames, (gauges, health)))
    }

    fn recover(&mut self, socket: &Socket, report: &Report) {
        let gone = "the audio device has gone away; the music goes on, and is heard again if it returns";
        if self.health.as_ref().is_some_and(|health| health.is_outdated.load(Ordering::SeqCst)) {
            self.unplug(socket);
            let moved = Diagnostic::news("the audio device has changed, and the sound has moved with it");
            report(if self.plug(socket) { moved } else { Diagnostic::warning(gone) });
        } else {
            report(Diagnostic::warning(gone));
            self.unplug(socket);
        }
    }

    /// Returns once the stream is closed.
    fn unplug(&mut self, socket: &Socket) {
        self.health = None;
        CLOSING.fetch_add(1, Ordering::SeqCst);
        socket.plug(None);
        self.synth_controls.gauges.latency.store(0, Ordering::Relaxed);
        drop(socket.retired.recv());
        CLOSING.fetch_sub(1, Ordering::SeqCst);
    }

    fn plug(&mut self, socket: &Socket) -> bool {
        let Ok(sink) = connect(&self.synth_controls, self.frames) else { return false };
        self.health = Some(Arc::clone(&sink.health));
        self.playing = Arc::downgrade(&sink.playing);
        socket.plug(Some(Box::new(sink)));
        true
    }
}

fn start(
    device: &Device,
    config: StreamConfig,
    format: SampleFormat,
    synth_controls: &SynthControls,
) -> Result<AudioSink> {
    let ((messages, coming), (sounds, kits)) = (bounded(4096), synth_controls.subscribe());
    let gauges = Arc::clone(&synth_controls.gauges);
    let health = Arc::<Health>::default();
    let live = LiveSynth::new(sounds, config.sample_rate, coming, kits, Arc::clone(&gauges));
    let watch = (Arc::clone(&gauges), Arc::clone(&health));
    let mut playing = OpenStream { stream: None, device: device.clone(), config, format, home: bounded(1) };
    playing
        .play(live, watch)
        .map_err(|error| Diagnostic::error(format!("the audio device cannot be opened ({error})")))?;
    Ok(AudioSink { messages, is_shaped: false, gauges, health, playing: Arc::new(Mutex::new(playing)) })
}

fn build<T>(
    device: &Device,
    config: StreamConfig,
    mut lent: Lent,
    (gauges, health): (Arc<Gauges>, Arc<Health>),
) -> Result<Stream, cpal::Error>
where
    T: SizedSample + FromSample<f32>,
{
    let on_error = move |error: cpal::Error| match error.kind() {
        ErrorKind::Xrun => _ = gauges.drop_outs.fetch_add(1, Ordering::Relaxed),
        ErrorKind::DeviceChanged | ErrorKind::RealtimeDenied => {}
        kind => {
            health.is_outdated.fetch_or(kind == ErrorKind::StreamInvalidated, Ordering::SeqCst);
            health.has_failed.store(true, Ordering::SeqCst);
            // A dead device can fail again at once, for ever.
            std::thread::sleep(Duration::from_millis(50));
        }
    };
    let channels = usize::from(config.channels).max(1);
    let mut is_new = true;
    let fill = move |output: &mut [T], info: &OutputCallbackInfo| {
        if std::mem::take(&mut is_new) {
            quiet_alsa();
            system::go_real_time(Urgency::Audio);
        }
        let Some(live) = lent.synth() else { return };
        std::thread::sleep(live.excess());
        let lag = info.timestamp().playback.duration_since(info.timestamp().callback);
        let mut frames = output.chunks_exact_mut(channels);
        live.fill(frames.len(), lag, |[left, right]| {
            let pair = if channels == 1 { [(left + right) / 2.0, 0.0] } else { [left, right] };
            for (out, sample) in frames.next().into_iter().flatten().zip(pair.into_iter().chain(std::iter::repeat(0.0)))
            {
                *out = T::from_sample(sample);
            }
        });
    };
    device.build_output_stream(config, fill, on_error, None)
}
