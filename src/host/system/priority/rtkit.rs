//! Asking RealtimeKit, over the system's bus. A thread of its own does that, so a slow or absent bus delays nothing.
//!
//! RealtimeKit demands a limit on how long a thread may run without waiting, past which Linux kills the process. Half
//! way there Linux sends a signal, on which the thread gives up its priority; it is asked for again later.

use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU8, AtomicU64};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use zbus::{Connection, OwnedVariant};

use super::{PriorityState, Urgency};

const SERVICE: &str = "org.freedesktop.RealtimeKit1";
const OBJECT: &str = "/org/freedesktop/RealtimeKit1";
/// In microseconds, for a daemon that would allow more.
const LONGEST_RUN: i64 = 200_000;
/// Before a thread that ran too long is promoted again. The daemon takes 25 requests in 20 seconds.
const COOLING: Duration = Duration::from_secs(2);

/// A thread that wants priority or has been given it; a free place has the thread 0.
struct PriorityRequest {
    thread: AtomicI32,
    urgency: AtomicU8,
}

/// A table and not a queue, since it is filled from the audio callback.
static REQUESTS: [PriorityRequest; 64] =
    [const { PriorityRequest { thread: AtomicI32::new(0), urgency: AtomicU8::new(0) } }; 64];
/// How many have been made, and how many of those have been dealt with.
static MADE: AtomicU64 = AtomicU64::new(0);
static ANSWERED: AtomicU64 = AtomicU64::new(0);
static HAS_OVERRUN: AtomicBool = AtomicBool::new(false);
static CLERK: OnceLock<Option<Thread>> = OnceLock::new();

pub fn prepare() -> Option<&'static Thread> {
    let has_bus = || {
        std::env::var_os("DBUS_SYSTEM_BUS_ADDRESS").is_some() || Path::new("/var/run/dbus/system_bus_socket").exists()
    };
    let start = || super::super::spawn("priorities", serve).ok().map(|clerk| clerk.thread().clone());
    CLERK.get_or_init(|| has_bus().then(start).flatten()).as_ref()
}

pub fn priority_request(thread: PriorityState, urgency: Urgency) {
    let claim = |place: &&PriorityRequest| place.urgency.compare_exchange(0, urgency as u8, SeqCst, SeqCst).is_ok();
    if let Some(clerk) = prepare()
        && let Some(place) = REQUESTS.iter().find(claim)
    {
        place.thread.store(thread.0, SeqCst);
        MADE.fetch_add(1, SeqCst);
        clerk.unpark();
    }
}

pub fn serves(thread: PriorityState) -> bool {
    REQUESTS.iter().any(|place| place.thread.load(SeqCst) == thread.0)
}

pub fn await_answers() {
    let patience = Instant::now() + Duration::from_millis(500);
    while ANSWERED.load(SeqCst) < MADE.load(SeqCst) && Instant::now() < patience {
        thread::sleep(Duration::from_millis(2));
    }
}

fn serve() {
    let mut daemon = None;
    loop {
        thread::park();
        if HAS_OVERRUN.swap(false, SeqCst) {
            thread::sleep(COOLING);
        }
        let made = MADE.load(SeqCst);
        daemon = daemon.or_else(|| zbus::block_on(Daemon::find()));
        for place in &REQUESTS {
            let (thread, urgency) = (PriorityState(place.thread.load(SeqCst)), place.urgency.load(SeqCst));
            let is_alive = || Path::new(&format!("/proc/self/task/{}", thread.0)).exists();
            let is_granted = |daemon: &Daemon| zbus::block_on(daemon.promote(thread, urgency));
            if thread.0 != 0 && !(is_alive() && (thread.is_real_time() || daemon.as_ref().is_some_and(is_granted))) {
                place.thread.store(0, SeqCst);
                place.urgency.store(0, SeqCst);
            }
        }
        ANSWERED.store(made, SeqCst);
    }
}

struct Daemon {
    bus: Connection,
    highest: i32,
}

impl Daemon {
    async fn find() -> Option<Daemon> {
        let bus = Connection::system().await.ok()?;
        let property = async |name: &str| {
            let interface = Some("org.freedesktop.DBus.Properties");
            let reply = bus.call_method(Some(SERVICE), OBJECT, interface, "Get", &(SERVICE, name)).await.ok()?;
            reply.body().deserialize::<OwnedVariant>().ok()
        };
        let highest = i32::try_from(property("MaxRealtimePriority").await?).ok()?;
        let longest = i64::try_from(property("RTTimeUSecMax").await?).ok()?;
        guard_against_overruns(longest.clamp(0, LONGEST_RUN) as libc::rlim_t).then_some(Daemon { bus, highest })
    }

    /// The urgencies keep their order, from the highest level that is allowed down.
    async fn promote(&self, thread: PriorityState, urgency: u8) -> bool {
        let level = (self.highest - i32::from(Urgency::Player as u8 - urgency) / 10).max(1) as u32;
        let request = (thread.0 as u64, level);
        self.bus.call_method(Some(SERVICE), OBJECT, Some(SERVICE), "MakeThreadRealtime", &request).await.is_ok()
    }
}

/// Tells whether the limit and the signal's handler are in place.
fn guard_against_overruns(longest: libc::rlim_t) -> bool {
    let mut old = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the pointer is to one valid structure.
    unsafe { libc::getrlimit(libc::RLIMIT_RTTIME, &raw mut old) };
    let limit = libc::rlimit { rlim_cur: longest.min(old.rlim_max) / 2, rlim_max: longest.min(old.rlim_max) };
    // SAFETY: the pointer is to one valid structure.
    let set_limit = move || unsafe { libc::setrlimit(libc::RLIMIT_RTTIME, &raw const limit) == 0 };
    // Linux gives the signal to the thread that is running, and then moves the warning past the limit.
    let step_down = move || {
        let ordinary = libc::SCHED_OTHER | libc::SCHED_RESET_ON_FORK;
        let level = libc::sched_param { sched_priority: 0 };
        // SAFETY: the pointer is to one valid structure.
        unsafe { libc::sched_setscheduler(0, ordinary, &raw const level) };
        set_limit();
        HAS_OVERRUN.store(true, SeqCst);
        CLERK.get().into_iter().flatten().for_each(Thread::unpark);
    };
    // SAFETY: the handler makes only system calls and atomic stores.
    unsafe { signal_hook::low_level::register(libc::SIGXCPU, step_down) }.is_ok() && set_limit()
}
