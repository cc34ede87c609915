//! The synth in an audio device's callback.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crossbeam_channel::Receiver;

use super::clock::SampleClock;
use super::master::Master;
use super::sounds::Loading;
use super::strip::Strip;
use super::{BLOCK, Kit, SILENCE, Sounds, Stereo};
use crate::music::Channel;
use crate::sequence::score::Wire;

const MOST_VOICES: usize = 1024;
/// However slow the machine is.
const FEWEST_VOICES: usize = 24;
/// The share of real time above which voices are faded, and that below which more are allowed again.
const STRAINED: f32 = 0.6;
const AT_EASE: f32 = 0.45;

/// What the callback tells the other threads.
#[derive(Default)]
pub struct Gauges {
    /// Nothing sounds any more, not even the room.
    pub quiet: AtomicBool,
    pub callbacks: AtomicU64,
    /// How many frames the device asks for at once.
    pub buffer: AtomicU32,
    /// In milliseconds, from a message's time to its sound.
    pub latency: AtomicU32,
    pub faded: AtomicU64,
    pub drop_outs: AtomicU64,
}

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

pub struct Live {
    sounds: Sounds,
    strips: Vec<Strip>,
    master: Master,
    rate: f32,
    clock: SampleClock,
    messages: Inbox<Wire>,
    kits: Inbox<Arc<Kit>>,
    /// Frames given to the device, the latest block, and how much of that has been given.
    position: u64,
    block: Stereo,
    used: usize,
    /// The share of real time that rendering has lately taken, and the voices that it is allowed for that.
    load: f32,
    allowance: f32,
    /// In seconds; smoothed, since a device's reports vary.
    latency: Option<f32>,
    stolen: u64,
    gauges: Arc<Gauges>,
}

impl Live {
    /// Whoever sends a kit must keep a share of it for good, and of the first, so that none is freed here.
    pub fn new(
        sounds: Sounds,
        rate: u32,
        messages: Receiver<(Instant, Wire)>,
        kits: Receiver<(Instant, Arc<Kit>)>,
        gauges: Arc<Gauges>,
    ) -> Live {
        sounds.fonts_in_use();
        Live {
            sounds,
            strips: Channel::all().map(|channel| Strip::new(channel, rate)).collect(),
            master: Master::new(rate),
            rate: rate as f32,
            clock: SampleClock::new(rate),
            messages: Inbox { coming: messages, next: None },
            kits: Inbox { coming: kits, next: None },
            position: 0,
            block: SILENCE,
            used: BLOCK,
            load: 0.0,
            allowance: MOST_VOICES as f32,
            latency: None,
            stolen: 0,
            gauges,
        }
    }

    /// How long a device that takes sound as fast as it comes, such as a file, must be kept waiting. A real one never is.
    pub fn excess(&self) -> Duration {
        self.clock.excess(self.position)
    }

    /// Gives `put` so many frames, of which the first will be heard after `lag`.
    pub fn fill(&mut self, frames: usize, lag: Duration, mut put: impl FnMut([f32; 2])) {
        let started = Instant::now();
        self.clock.observe(started, self.position, frames);
        for _ in 0..frames {
            if self.used == BLOCK {
                (self.block, self.used) = (self.render(), 0);
            }
            put([self.block[0][self.used], self.block[1][self.used]]);
            (self.used, self.position) = (self.used + 1, self.position + 1);
        }
        let span = frames.max(1) as f32 / self.rate;
        self.keep_up(started.elapsed().as_secs_f32() / span, span);
        self.report(frames, (lag + self.clock.delay()).as_secs_f32() + BLOCK as f32 / self.rate, span);
    }

    fn render(&mut self) -> Stereo {
        while let Some((_, kit)) = self.kits.due(&self.clock, self.position) {
            self.sounds.kit = kit;
        }
        while let Some((offset, wire)) = self.messages.due(&self.clock, self.position) {
            let own = usize::from(wire.channel().index());
            for strip in &mut self.strips[if wire.kind() == 0xf0 { 0..16 } else { own..own + 1 }] {
                strip.send(wire, offset, &self.sounds, Loading::Forbidden);
            }
        }
        for feed in self.strips.iter_mut().filter_map(Strip::render) {
            self.master.add(&feed);
        }
        self.master.turn()
    }

    /// Under strain, fades the least audible voices. One slow callback is more likely an interruption than the music.
    fn keep_up(&mut self, load: f32, span: f32) {
        self.load += (load.min(1.5) - self.load) * (span / 0.03).min(0.5);
        let voices: usize = self.strips.iter().map(Strip::voice_count).sum();
        if self.load > STRAINED {
            self.allowance = self.allowance.min(voices as f32) * (1.0 - (8.0 * span).min(0.3));
        } else if self.load < AT_EASE {
            self.allowance *= 1.0 + span;
        }
        self.allowance = self.allowance.clamp(FEWEST_VOICES as f32, MOST_VOICES as f32);
        // Finding each takes time too, so a great excess goes over several callbacks.
        for _ in (self.allowance as usize..voices).take(16) {
            let faintest = self.strips.iter_mut().filter_map(|strip| Some((strip.faintest()?.0, strip)));
            if let Some((_, strip)) = faintest.min_by(|first, second| first.0.total_cmp(&second.0)) {
                strip.fade_faintest();
            }
        }
    }

    fn report(&mut self, frames: usize, latency: f32, span: f32) {
        let (gauges, smoothed) = (&self.gauges, self.latency.get_or_insert(latency));
        let is_settling = (self.position as f32) < self.rate / 5.0;
        *smoothed += (latency - *smoothed) * (span * if is_settling { 30.0 } else { 1.0 }).min(1.0);
        // The ports are delayed by this, so it must not flutter.
        if is_settling || (1000.0 * *smoothed - gauges.latency.load(Ordering::Relaxed) as f32).abs() > 2.0 {
            gauges.latency.store((1000.0 * *smoothed).round() as u32, Ordering::Relaxed);
        }
        let stolen = self.strips.iter().map(|strip| strip.stolen).sum::<u64>();
        gauges.faded.fetch_add(stolen - std::mem::replace(&mut self.stolen, stolen), Ordering::Relaxed);
        gauges.buffer.store(frames as u32, Ordering::Relaxed);
        gauges.quiet.store(self.master.is_quiet() && self.messages.next.is_none(), Ordering::Relaxed);
        gauges.callbacks.fetch_add(1, Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests;
