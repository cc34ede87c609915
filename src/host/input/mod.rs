//! MIDI input: a port or a byte stream, cut into messages.

mod follower;
mod stream;

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

pub use follower::Follower;
use stream::Splitter;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::words::reason;
use crate::host::output::{Report, Spec, midi};
use crate::host::system::{self, Urgency};
use crate::sequence::score::Wire;

/// An open input. Dropping it closes it.
pub struct Input {
    pub label: String,
    pub spec: Spec,
    closed: Arc<AtomicBool>,
    _port: Option<midi::Listening>,
}

impl Input {
    /// `heard` is called on another thread, with the time at which each message arrived.
    pub fn open(spec: &Spec, report: &Report, mut heard: impl FnMut(Instant, Wire) + Send + 'static) -> Result<Input> {
        let (mut splitter, closed) = (Splitter::default(), Arc::new(AtomicBool::new(false)));
        let (is_closed, mut promoted) = (Arc::clone(&closed), false);
        let receive = move |bytes: &[u8]| {
            let now = Instant::now();
            if !std::mem::replace(&mut promoted, true) {
                system::go_real_time(Urgency::Input);
            }
            system::fault_point();
            if !is_closed.load(Ordering::Relaxed) {
                bytes.iter().filter_map(|&byte| splitter.push(byte)).for_each(|wire| heard(now, wire));
            }
        };
        let port = match spec {
            Spec::Virtual => midi::listen(None, receive)?,
            Spec::Named(name) => midi::listen(Some(name), receive)?,
            Spec::Raw(path) => {
                let label = format!("raw:{}", path.display());
                let file = open_raw(path)
                    .map_err(|error| Diagnostic::error(format!("cannot open {label}: {}", reason(&error))))?;
                let (path, report, is_closed) = (path.clone(), Arc::clone(report), Arc::clone(&closed));
                system::spawn("input", move || read_raw(file, &path, &is_closed, &report, receive))?;
                return Ok(Input { label, spec: spec.clone(), closed, _port: None });
            }
            Spec::None | Spec::Synth => {
                return Err(Diagnostic::error("an input is a port's name, `virtual` or `raw:PATH`"));
            }
        };
        Ok(Input { label: port.label.clone(), spec: spec.clone(), closed, _port: Some(port) })
    }
}

impl Drop for Input {
    fn drop(&mut self) {
        self.closed.store(true, Ordering::Relaxed);
    }
}

fn open_raw(path: &Path) -> std::io::Result<File> {
    let file = system::open_source(path)?;
    if file.metadata()?.is_dir() {
        return Err(ErrorKind::IsADirectory.into());
    }
    system::make_transparent(&file);
    Ok(file)
}

fn read_raw(mut file: File, path: &Path, closed: &AtomicBool, report: &Report, mut receive: impl FnMut(&[u8])) {
    // An input that has been closed is noticed with its next byte, so that no timer runs meanwhile.
    const LOOK_UP: Duration = Duration::from_secs(86_400);
    let mut bytes = [0; 256];
    while !closed.load(Ordering::Relaxed) {
        if !system::wait_readable(&file, LOOK_UP) || closed.load(Ordering::Relaxed) {
            continue;
        }
        match file.read(&mut bytes) {
            Ok(0) => return,
            Ok(count) => receive(&bytes[..count]),
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
            Err(_) => {
                report(Diagnostic::warning(format!(
                    "the input raw:{} has vanished; `:in` opens it again",
                    path.display()
                )));
                return;
            }
        }
        // No cable is this fast. An endless source must not take a core at real-time priority.
        if system::wait_readable(&file, Duration::ZERO) {
            std::thread::sleep(Duration::from_micros(200));
        }
    }
}
