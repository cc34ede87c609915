//! An input: a MIDI port or a byte stream, cut into messages, or else OSC.

mod follower;
mod osc;
mod raw;
mod stream;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, Thread};
use std::time::Instant;

use crossbeam_channel::Sender;
pub use follower::Follower;
use osc::OscListener;
pub use osc::{Gesture, Unheeded};
use stream::MessageSplitter;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::host::output::{Report, Spec, midi};
use crate::host::system::{self, Urgency};
use crate::sequence::score::Wire;

/// Messages that have come in and not been dealt with.
const QUEUE_SIZE: usize = 4096;

/// An open input. Dropping it closes it.
pub struct Input {
    pub label: String,
    pub spec: Spec,
    closed: Arc<AtomicBool>,
    connected: Arc<AtomicBool>,
    port: Option<midi::Listening>,
    osc: Option<OscListener>,
    /// The thread behind a port's [`Relay`].
    relay: Option<Thread>,
}

/// Passes a port's messages on to a thread that may take a lock. That thread parks, because a blocking receive would
/// make the sender take the channel's.
#[derive(Clone)]
struct Relay {
    splitter: MessageSplitter,
    queue: Sender<(Instant, Wire)>,
    thread: Thread,
}

impl Relay {
    fn start(closed: Arc<AtomicBool>, mut heard: impl FnMut(Instant, Wire) + Send + 'static) -> Result<Relay> {
        let (queue, arrivals) = crossbeam_channel::bounded(QUEUE_SIZE);
        let pass_on = move || {
            system::go_real_time(Urgency::Input);
            while !closed.load(Ordering::SeqCst) {
                system::fault_point();
                match arrivals.try_recv() {
                    Ok((arrival, wire)) => heard(arrival, wire),
                    Err(_) => thread::park(),
                }
            }
        };
        Ok(Relay {
            splitter: MessageSplitter::default(),
            queue,
            thread: system::spawn("input", pass_on)?.thread().clone(),
        })
    }

    fn into_callback(mut self) -> impl FnMut(&[u8]) + Clone {
        // JACK's thread has its priority already, and ALSA's is one of midir's.
        let mut is_promoted = cfg!(feature = "jack");
        move |bytes| {
            let now = Instant::now();
            if !std::mem::replace(&mut is_promoted, true) {
                system::go_real_time(Urgency::Input);
            }
            for wire in bytes.iter().filter_map(|&byte| self.splitter.push(byte)) {
                self.queue.try_send((now, wire)).ok();
            }
            self.thread.unpark();
        }
    }
}

impl Input {
    /// `heard` is called on another thread, with the time at which each MIDI message arrived; and so is `heed`, for OSC.
    pub fn open(
        spec: &Spec,
        report: &Report,
        heard: impl FnMut(Instant, Wire) + Send + 'static,
        heed: impl Fn(Gesture) -> Result<(), Unheeded> + Send + 'static,
    ) -> Result<Input> {
        let (closed, connected) = (Arc::new(AtomicBool::new(false)), Arc::new(AtomicBool::new(true)));
        let mut input = Input {
            label: String::new(),
            spec: spec.clone(),
            closed: Arc::clone(&closed),
            connected: Arc::clone(&connected),
            port: None,
            osc: None,
            relay: None,
        };
        let name = match spec {
            Spec::Virtual => None,
            Spec::Named(name) => Some(name),
            Spec::Raw(path) => {
                input.label = raw::listen(path, closed, connected, Arc::clone(report), heard)?;
                return Ok(input);
            }
            Spec::Osc(address) => {
                let (listener, label) = OscListener::open(address, heed)?;
                (input.osc, input.label) = (Some(listener), label);
                return Ok(input);
            }
            Spec::None | Spec::Synth => {
                return Err(Diagnostic::error("an input is a port's name, `virtual`, `raw:PATH` or `osc:PORT`"));
            }
        };
        let relay = Relay::start(closed, heard)?;
        input.relay = Some(relay.thread.clone());
        let port = match name {
            Some(name) => midi::listen(name, relay.into_callback(), connected, Arc::clone(report))
                .map_err(|error| spec.explain(error))?,
            None => midi::listen_virtually(relay.into_callback(), Arc::clone(report))?,
        };
        input.label.clone_from(&port.label);
        input.port = Some(port);
        Ok(input)
    }

    pub fn is_opened_by(&self, spec: &Spec) -> bool {
        match (&self.spec, spec) {
            (Spec::Raw(own), Spec::Raw(other)) => system::same_file(own, other),
            (Spec::Osc(_), Spec::Osc(other)) => other.resolve().is_ok_and(|other| self.label == format!("osc:{other}")),
            (own, other) => own == other,
        }
    }

    /// What it has dropped, if anything.
    pub fn losses(&self) -> Option<String> {
        self.osc.as_ref()?.losses()
    }

    /// It is not, between vanishing and returning.
    pub fn is_connected(&self) -> bool {
        self.connected.load(Ordering::Relaxed)
    }
}

impl Drop for Input {
    fn drop(&mut self) {
        self.closed.store(true, Ordering::SeqCst);
        if let Some(relay) = &self.relay {
            relay.unpark();
        }
    }
}
