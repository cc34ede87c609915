//! Plain MIDI bytes from a device node, a serial line or a FIFO.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant};

use super::stream::MessageSplitter;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::words::reason;
use crate::host::output::{Report, returned, vanished};
use crate::host::system::{self, Urgency};
use crate::sequence::score::Wire;

/// How often a silent input is looked at, since a FIFO that is removed says nothing.
const LOOK_UP: Duration = Duration::from_millis(500);
const RETRY: Duration = Duration::from_millis(100);

struct RawReader<F> {
    path: PathBuf,
    label: String,
    closed: Arc<AtomicBool>,
    connected: Arc<AtomicBool>,
    report: Report,
    heard: F,
}

fn open(path: &Path) -> io::Result<File> {
    let file = system::open_source(path)?;
    if file.metadata()?.is_dir() {
        return Err(ErrorKind::IsADirectory.into());
    }
    system::make_transparent(&file);
    Ok(file)
}

/// Reads on a thread of its own until `closed`, and gives the input's label.
pub fn listen(
    path: &Path,
    closed: Arc<AtomicBool>,
    connected: Arc<AtomicBool>,
    report: Report,
    heard: impl FnMut(Instant, Wire) + Send + 'static,
) -> Result<String> {
    let label = format!("raw:{}", path.display());
    let file = open(path).map_err(|error| Diagnostic::error(format!("cannot open {label}: {}", reason(&error))))?;
    let mut reader = RawReader { path: path.to_owned(), label: label.clone(), closed, connected, report, heard };
    system::spawn("input", move || reader.run(file)).map(|_| label)
}

impl<F: FnMut(Instant, Wire)> RawReader<F> {
    fn is_open(&self) -> bool {
        !self.closed.load(Ordering::Relaxed)
    }

    fn run(&mut self, file: File) {
        system::go_real_time(Urgency::Input);
        let is_plain_file = file.metadata().is_ok_and(|metadata| metadata.is_file());
        self.read(file);
        while self.is_open() && !is_plain_file {
            self.note(false);
            sleep(RETRY);
            if let Ok(file) = open(&self.path) {
                self.read(file);
            }
        }
    }

    fn note(&self, connected: bool) {
        if self.connected.swap(connected, Ordering::Relaxed) != connected {
            (self.report)(if connected { returned } else { vanished }("input", &self.label));
        }
    }

    /// Until the file is closed or lost. It counts as connected once it has been seen to work.
    fn read(&mut self, mut file: File) {
        let mut bytes = [0; 256];
        let mut splitter = MessageSplitter::default();
        let mut patience = RETRY;
        loop {
            let has_news = system::wait_readable(&file, std::mem::replace(&mut patience, LOOK_UP));
            if !self.is_open() || !has_news && !system::leads_to(&self.path, &file) {
                return;
            }
            let count = match has_news.then(|| file.read(&mut bytes)) {
                None => 0,
                Some(Ok(count @ 1..)) => count,
                Some(Err(error)) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => 0,
                Some(_) => return,
            };
            let now = Instant::now();
            system::fault_point();
            for wire in bytes[..count].iter().filter_map(|&byte| splitter.push(byte)) {
                (self.heard)(now, wire);
            }
            self.note(true);
            // No cable is this fast. An endless source must not take a core at real-time priority.
            if system::wait_readable(&file, Duration::ZERO) {
                sleep(Duration::from_micros(200));
            }
        }
    }
}
