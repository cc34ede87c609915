//! The controls and the gauges of one live synth, which outlast its stream.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use crossbeam_channel::{Receiver, Sender, bounded};

use crate::base::words::counted;

use crate::base::locks::lock;
use crate::sequence::score::SynthCue;
use crate::sound::{Kit, OwnSample, Sounds};

type KitOrder = (Instant, Arc<Kit>);
type MissedSample = (Sounds, Arc<SynthCue>);

/// For each percent of its period, how many callbacks have needed so much of the processor. The last has all above it.
pub struct Loads([AtomicU64; 101]);

impl Default for Loads {
    fn default() -> Loads {
        Loads(std::array::from_fn(|_| AtomicU64::new(0)))
    }
}

impl Loads {
    #[cfg(feature = "audio")]
    pub fn record(&self, share: f32) {
        self.0[((100.0 * share).ceil() as usize).min(100)].fetch_add(1, Ordering::Relaxed);
    }

    /// The percent within which all but one in a thousand have stayed.
    fn usual_worst(&self) -> usize {
        let counts = self.0.each_ref().map(|count| count.load(Ordering::Relaxed));
        let mut rare = counts.iter().sum::<u64>() / 1000;
        counts.iter().rposition(|&count| rare.checked_sub(count).map(|left| rare = left).is_none()).unwrap_or(0)
    }
}

/// What the callback tells the other threads.
#[derive(Default)]
pub struct Gauges {
    /// Nothing sounds any more, not even the room.
    #[cfg_attr(not(feature = "audio"), expect(dead_code, reason = "there is no audio device"))]
    pub quiet: AtomicBool,
    pub callbacks: AtomicU64,
    /// How many frames the device asks for at once.
    pub buffer: AtomicU32,
    /// In milliseconds, from a message's time to its sound.
    pub latency: AtomicU32,
    pub faded: AtomicU64,
    /// Notes whose samples were not in memory yet.
    pub unloaded: AtomicU64,
    pub drop_outs: AtomicU64,
    pub loads: Loads,
}

pub struct SynthControls {
    /// The frames that were asked for with `--buffer`.
    #[cfg_attr(not(feature = "audio"), expect(dead_code, reason = "there is no audio device"))]
    pub buffer: Option<u32>,
    pub gauges: Arc<Gauges>,
    device: Mutex<String>,
    /// With the way to the present stream.
    sounds: Mutex<(Sounds, Option<Sender<KitOrder>>)>,
    missed: (Sender<MissedSample>, Receiver<MissedSample>),
}

impl SynthControls {
    pub fn new(sounds: Sounds, buffer: Option<u32>) -> SynthControls {
        SynthControls {
            buffer,
            gauges: Arc::default(),
            device: Mutex::default(),
            sounds: Mutex::new((sounds, None)),
            missed: bounded(64),
        }
    }

    /// For live sound. One that is not in memory is fetched in the background, for the next time.
    pub fn sample_for(&self, cue: &Arc<SynthCue>) -> Option<Arc<OwnSample>> {
        let sounds = self.sounds();
        let (sample, is_missed) = sounds.sample_at_hand(cue);
        if is_missed {
            self.missed.0.try_send((sounds, Arc::clone(cue))).ok();
        }
        sample
    }

    /// Work for an ordinary thread, which ends when this is dropped.
    #[cfg(feature = "audio")]
    pub fn fetcher(&self) -> impl FnOnce() + Send + use<> {
        let missed = self.missed.1.clone();
        move || missed.iter().for_each(|(sounds, cue)| _ = sounds.load_sample(&cue, crate::music::Time::NEVER))
    }

    pub fn sounds(&self) -> Sounds {
        lock(&self.sounds).0.clone()
    }

    /// For a new stream.
    #[cfg(feature = "audio")]
    pub fn subscribe(&self) -> (Sounds, Receiver<KitOrder>) {
        let ((sender, changes), mut sounds) = (bounded(16), lock(&self.sounds));
        sounds.1 = Some(sender);
        (sounds.0.clone(), changes)
    }

    /// The caller keeps a share of every kit, so that none is freed in the callback.
    pub fn change_kit(&self, due: Instant, kit: &Arc<Kit>) {
        let (sounds, stream) = &mut *lock(&self.sounds);
        sounds.kit = Arc::clone(kit);
        if let Some(stream) = stream {
            stream.try_send((due, Arc::clone(kit))).ok();
        }
    }

    pub fn device(&self) -> String {
        lock(&self.device).clone()
    }

    #[cfg(feature = "audio")]
    pub fn name_device(&self, name: String) {
        *lock(&self.device) = name;
    }

    /// In milliseconds.
    pub fn latency(&self) -> i32 {
        self.gauges.latency.load(Ordering::Relaxed).min(1000) as i32
    }

    pub fn describe(&self) -> String {
        let Gauges { buffer, drop_outs, faded, .. } = &*self.gauges;
        let (drop_outs, faded) =
            (counted(drop_outs.load(Ordering::Relaxed), "drop-out"), counted(faded.load(Ordering::Relaxed), "voice"));
        let lost = counted(self.gauges.unloaded.load(Ordering::Relaxed), "note");
        format!(
            "buffer {} frames; {drop_outs}; {faded} faded to make room; {lost} lost while loading\n  99.9% of callbacks used at most {}% of their period",
            buffer.load(Ordering::Relaxed),
            self.gauges.loads.usual_worst()
        )
    }
}
