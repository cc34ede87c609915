//! Whether the JACK server still runs, and how far it has got. midir tells neither.

use std::ffi::c_void;
use std::sync::atomic::{AtomicPtr, AtomicU64, Ordering};
use std::sync::{LazyLock, Mutex};
use std::time::{Duration, Instant};

use crate::base::locks::lock;

/// Opening a client makes libjack free all those of a server that has gone. So none is opened until whoever has one,
/// here or in an ALSA plug-in, has had time to notice.
const MOURNING: Duration = Duration::from_secs(4);

static START: LazyLock<Instant> = LazyLock::new(Instant::now);
static DEATHS: AtomicU64 = AtomicU64::new(0);
/// In milliseconds from `START`.
static LAST_DEATH: AtomicU64 = AtomicU64::new(0);
/// A client with no ports, which is never activated or closed. Null while there is no server.
static SENTINEL: AtomicPtr<jack_sys::jack_client_t> = AtomicPtr::new(std::ptr::null_mut());
static OPENING: Mutex<()> = Mutex::new(());

unsafe extern "C" fn note_death(_: *mut c_void) {
    LAST_DEATH.store(START.elapsed().as_millis() as u64, Ordering::SeqCst);
    DEATHS.fetch_add(1, Ordering::SeqCst);
    SENTINEL.store(std::ptr::null_mut(), Ordering::SeqCst);
}

/// One run of the server.
#[derive(Clone, Copy)]
pub struct ServerRun(u64);

impl ServerRun {
    /// `None` while no client may be opened.
    pub fn present() -> Option<ServerRun> {
        let _opening = lock(&OPENING);
        let (run, now) = (DEATHS.load(Ordering::SeqCst), START.elapsed());
        if !SENTINEL.load(Ordering::SeqCst).is_null() {
            return Some(ServerRun(run));
        }
        let is_mourning = run > 0 && now < Duration::from_millis(LAST_DEATH.load(Ordering::SeqCst)) + MOURNING;
        if is_mourning || jack_sys::library().is_err() {
            return None;
        }
        // SAFETY: the name is a C string, the status may be null, and the callback touches only statics.
        unsafe {
            let options = jack_sys::JackNoStartServer;
            let client = jack_sys::jack_client_open(c"Octave Watch".as_ptr(), options, std::ptr::null_mut());
            (!client.is_null()).then(|| {
                SENTINEL.store(client, Ordering::SeqCst);
                jack_sys::jack_on_shutdown(client, Some(note_death), std::ptr::null_mut());
                ServerRun(run)
            })
        }
    }

    pub fn is_over(self) -> bool {
        DEATHS.load(Ordering::SeqCst) != self.0
    }

    /// The frame at which the present period began, and the frames in a period. It neither waits nor allocates.
    pub fn period(self) -> Option<(u32, u32)> {
        let client = Some(SENTINEL.load(Ordering::SeqCst)).filter(|client| !client.is_null() && !self.is_over())?;
        // SAFETY: the client is freed no sooner than `MOURNING` after it has been taken out of `SENTINEL`.
        unsafe { Some((jack_sys::jack_last_frame_time(client), jack_sys::jack_get_buffer_size(client))) }
    }
}
