//! The synth in an audio device's callback.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;

use super::clock::SampleClock;
use super::controls::Gauges;
use crate::host::system::processor_time;
use crate::sound::{BLOCK, Kit, SampleLoading, Sounds, Synth, SynthOrder};

const MOST_VOICES: usize = 1024;
/// However slow the machine is.
const FEWEST_VOICES: usize = 24;
/// The share of real time above which voices are faded, and that below which more are allowed again.
const STRAINED: f32 = 0.6;
const AT_EASE: f32 = 0.45;

/// Things that are due at an instant, in order.
struct Inbox<T> {
    coming: Receiver<(Instant, T)>,
    next: Option<(Instant, T)>,
}

impl<T> Inbox<T> {
    /// The next that is due in the block which starts at `start`, with its frame there.
    fn due(&mut self, clock: &SampleClock, start: u64) -> Option<(usize, T)> {
        self.next = self.next.take().or_else(|| self.coming.try_recv().ok());
        let offset = clock.frame_of(self.next.as_ref()?.0).saturating_sub(start);
        self.next.take_if(|_| offset < BLOCK as u64).map(|(_, thing)| (offset as usize, thing))
    }
}

pub struct LiveSynth {
    synth: Synth,
    rate: f32,
    clock: SampleClock,
    messages: Inbox<SynthOrder>,
    kits: Inbox<Arc<Kit>>,

    /// The share of real time that rendering has lately taken, and the voices that it is allowed for that.
    load: f32,
    allowance: f32,
    /// In seconds; smoothed, since a device's reports vary.
    latency: Option<f32>,
    /// The frame at which the present stream began.
    began: u64,

    gauges: Arc<Gauges>,
}

impl LiveSynth {
    /// Whoever sends a kit must keep a share of it for good, and of the first, so that none is freed here.
    pub fn new(
        sounds: Sounds,
        rate: u32,
        messages: Receiver<(Instant, SynthOrder)>,
        kits: Receiver<(Instant, Arc<Kit>)>,
        gauges: Arc<Gauges>,
    ) -> LiveSynth {
        LiveSynth {
            synth: Synth::new(sounds, rate, SampleLoading::Forbidden),
            rate: rate as f32,
            clock: SampleClock::new(rate),
            messages: Inbox { coming: messages, next: None },
            kits: Inbox { coming: kits, next: None },

            load: 0.0,
            allowance: MOST_VOICES as f32,
            latency: None,
            began: 0,

            gauges,
        }
    }

    /// For another stream at the same rate. Its notes go on.
    pub fn change_stream(&mut self) {
        (self.clock, self.latency, self.began) =
            (SampleClock::new(self.rate as u32), None, self.synth.position() / BLOCK as u64 * BLOCK as u64);
    }

    /// How long a device that takes sound as fast as it comes, such as a file, must be kept waiting. A real one never is.
    pub fn excess(&self) -> Duration {
        self.clock.excess(self.synth.position() - self.began)
    }

    /// Gives `put` so many frames, of which the first will be heard after `lag`.
    pub fn fill(&mut self, frames: usize, lag: Duration, put: impl FnMut([f32; 2])) {
        let (started, used_before) = (Instant::now(), processor_time());
        self.clock.observe(started, self.synth.position() - self.began, frames);
        let cue = |synth: &mut Synth| {
            while let Some((_, kit)) = self.kits.due(&self.clock, synth.position() - self.began) {
                synth.change_kit(kit);
            }
            while let Some((offset, order)) = self.messages.due(&self.clock, synth.position() - self.began) {
                synth.send(&order, offset);
            }
        };
        self.synth.fill(frames, cue, put);
        let span = frames.max(1) as f32 / self.rate;
        self.keep_up(started.elapsed().as_secs_f32() / span, span);
        self.report(frames, (lag + self.clock.delay()).as_secs_f32() + BLOCK as f32 / self.rate, span);
        let used =
            processor_time().zip(used_before).map_or(started.elapsed(), |(now, before)| now.saturating_sub(before));
        self.gauges.loads.record(used.as_secs_f32() / span);
    }

    /// Under strain, fades the least audible voices. One slow callback is more likely an interruption than the music.
    fn keep_up(&mut self, load: f32, span: f32) {
        self.load += (load.min(1.5) - self.load) * (span / 0.03).min(0.5);
        let voices: usize = self.synth.voice_counts().sum();
        if self.load > STRAINED {
            self.allowance = self.allowance.min(voices as f32) * (1.0 - (8.0 * span).min(0.3));
        } else if self.load < AT_EASE {
            self.allowance *= 1.0 + span;
        }
        self.allowance = self.allowance.clamp(FEWEST_VOICES as f32, MOST_VOICES as f32);
        // Finding each takes time too, so a great excess goes over several callbacks.
        for _ in (self.allowance as usize..voices).take(16) {
            self.synth.fade_faintest();
        }
    }

    fn report(&mut self, frames: usize, latency: f32, span: f32) {
        let gauges = &self.gauges;
        let smoothed = self.latency.get_or_insert(latency);
        let is_settling = ((self.synth.position() - self.began) as f32) < self.rate / 5.0;
        *smoothed += (latency - *smoothed) * (span * if is_settling { 30.0 } else { 1.0 }).min(1.0);
        // The ports are delayed by this, so it must not flutter.
        if is_settling || (1000.0 * *smoothed - gauges.latency.load(Ordering::Relaxed) as f32).abs() > 2.0 {
            gauges.latency.store((1000.0 * *smoothed).round() as u32, Ordering::Relaxed);
        }
        let losses = self.synth.take_losses();
        gauges.faded.fetch_add(losses.stolen, Ordering::Relaxed);
        gauges.unloaded.fetch_add(losses.unloaded, Ordering::Relaxed);
        gauges.buffer.store(frames as u32, Ordering::Relaxed);
        gauges.quiet.store(self.synth.is_quiet() && self.messages.next.is_none(), Ordering::Relaxed);
        gauges.callbacks.fetch_add(1, Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests;
