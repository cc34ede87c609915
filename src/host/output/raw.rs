//! Plain MIDI bytes to a device node, a serial line or a FIFO.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::time::{Duration, Instant};

use crossbeam_channel::RecvTimeoutError;

use super::{Connection, Report, returned, vanished};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::words::reason;
use crate::host::player::{BATCH, Lost, Sink, Socket};
use crate::host::system;
use crate::sequence::score::Wire;

/// How long a FIFO's reader, started beside us, may take to arrive.
const PATIENCE: Duration = Duration::from_millis(300);
const RETRY: Duration = Duration::from_millis(100);

struct RawSink {
    stream: File,
}

impl RawSink {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, Lost> {
        match self.stream.write(bytes) {
            Ok(written) => Ok(written),
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => Ok(0),
            Err(_) => Err(Lost),
        }
    }
}

impl Sink for RawSink {
    /// A message that a serial line takes only in part is sent again whole: a status byte cancels the stump.
    fn send(&mut self, messages: &[Wire], _: Instant) -> Result<usize, Lost> {
        let mut bytes = [0; BATCH * 3];
        let mut size = 0;
        for message in messages {
            bytes[size..size + 3].copy_from_slice(&message.0);
            size += message.bytes().len();
        }
        let mut written = self.write(&bytes[..size])?;
        let whole =
            messages.iter().map_while(|message| written.checked_sub(message.bytes().len()).map(|rest| written = rest));
        Ok(whole.count())
    }

    fn send_system(&mut self, rest: &[u8], _: Instant) -> Result<usize, Lost> {
        self.write(rest)
    }
}

fn connect(path: &Path, patience: Duration) -> io::Result<Box<dyn Sink>> {
    if fs::metadata(path).is_ok_and(|metadata| metadata.is_file() && metadata.len() > 0) {
        return Err(io::Error::other("it is a regular file that holds something else"));
    }
    let stream = system::open_stream(path, patience)?;
    system::make_transparent(&stream);
    Ok(Box::new(RawSink { stream }))
}

pub fn open(path: &Path, report: &Report) -> Result<Connection> {
    let label = format!("raw:{}", path.display());
    let sink = match connect(path, PATIENCE) {
        Ok(sink) => Some(sink),
        Err(error) if error.kind() == ErrorKind::NotConnected => {
            report(Diagnostic::warning(format!("{label} has no reader; it is connected when one comes")));
            None
        }
        Err(error) => return Err(Diagnostic::error(format!("cannot open {label}: {}", reason(&error)))),
    };
    let path = path.to_owned();
    let name = label.clone();
    let connected = sink.is_some();
    let keeper = move |socket: Socket, report: Report| keep(&path, &name, connected, &socket, &report);
    Ok(Connection { label, sink, keeper: Some(Box::new(keeper)) })
}

fn keep(path: &Path, label: &str, mut connected: bool, socket: &Socket, report: &Report) {
    // A device that opens and then fails at once, again and again, is reported once.
    let mut quiet_until = Instant::now();
    loop {
        let news = if connected {
            socket.retired.recv().map_err(RecvTimeoutError::from)
        } else {
            socket.retired.recv_timeout(RETRY)
        };
        let may_speak = Instant::now() >= quiet_until;
        match news {
            Err(RecvTimeoutError::Disconnected) => return,
            Ok(_failed) if may_speak => report(vanished("port", label)),
            Ok(_failed) => quiet_until = Instant::now() + RETRY * 3,
            Err(RecvTimeoutError::Timeout) => {
                let Ok(sink) = connect(path, Duration::ZERO) else { continue };
                socket.plug(Some(sink));
                if may_speak {
                    report(returned("port", label));
                }
                quiet_until = Instant::now() + RETRY;
            }
        }
        connected = !connected;
    }
}
