//! The controls and the gauges of one live synth, which outlast its stream.

use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use crossbeam_channel::Sender;

use crate::base::words::counted;

use crate::host::system::lock;
use crate::sound::{Kit, Sounds};

type KitOrder = (Instant, Arc<Kit>);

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
}

pub struct SynthControls {
    /// The frames that were asked for with `--buffer`.
    #[cfg_attr(not(feature = "audio"), expect(dead_code, reason = "there is no audio device"))]
    pub buffer: Option<u32>,
    pub gauges: Arc<Gauges>,
    device: Mutex<String>,
    /// With the way to the present stream.
    sounds: Mutex<(Sounds, Option<Sender<KitOrder>>)>,
}

impl SynthControls {
    pub fn new(sounds: Sounds, buffer: Option<u32>) -> SynthControls {
        SynthControls { buffer, gauges: Arc::default(), device: Mutex::default(), sounds: Mutex::new((sounds, None)) }
    }

    #[cfg(feature = "audio")]
    pub fn sounds(&self) -> Sounds {
        lock(&self.sounds).0.clone()
    }

    /// For a new stream.
    #[cfg(feature = "audio")]
    pub fn subscribe(&self) -> (Sounds, crossbeam_channel::Receiver<KitOrder>) {
        let ((sender, changes), mut sounds) = (crossbeam_channel::bounded(16), lock(&self.sounds));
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
            "buffer {} frames; {drop_outs}; {faded} faded to make room; {lost} lost while loading",
            buffer.load(Ordering::Relaxed)
        )
    }
}
