//! A script that comes from a file or a pipe.

use std::io::{ErrorKind, Read};
use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::Receiver;

use super::HostedSession;
use super::hosted::await_input;
use crate::base::diagnostic::Result;
use crate::base::source::StreamDecoder;
use crate::live::session::ScriptText;

/// Input that comes this soon after the last belongs to the same moment.
const GRACE: Duration = Duration::from_millis(1);

/// The channel closes at the end of input.
pub fn read_in_background(mut input: impl Read + Send + 'static) -> Result<Receiver<ScriptText>> {
    let (sender, feed) = crossbeam_channel::bounded(16);
    let read = move || {
        let mut decoder = StreamDecoder::default();
        let mut chunk = vec![0; 1 << 16];
        loop {
            let (text, more) = match input.read(&mut chunk) {
                Ok(size) => (decoder.push(&chunk[..size]), size > 0),
                Err(error) if error.kind() == ErrorKind::Interrupted => continue,
                Err(error) => (Err(error.into()), false),
            };
            if sender.send(text).is_err() || !more {
                return;
            }
        }
    };
    crate::host::system::spawn("reader", read).map(|_| feed)
}

impl HostedSession {
    /// Time passes while no input is ready. A file is `always_ready`, so that its take never depends on how fast it is read.
    pub fn run_feed(&mut self, name: &str, feed: &Receiver<ScriptText>, always_ready: bool) {
        let clock = Arc::clone(&self.rig().clock);
        self.run_script(name, |session, script| {
            let soon = if always_ready { feed.recv().map_err(Into::into) } else { feed.recv_timeout(GRACE) };
            if !soon.as_ref().is_err_and(|error| error.is_timeout()) {
                return soon.ok();
            }
            session.run_held(script);
            await_input(session, &clock, feed)
        });
    }
}
