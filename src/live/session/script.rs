//! Running a script or a pipe.

use std::io::{ErrorKind, Read};
use std::time::Duration;

use crossbeam_channel::Receiver;

use super::{Session, Splitter, journal};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits::SOURCE_BYTES;
use crate::base::source::{StreamDecoder, Unreadable};
use crate::live::core::Edition;

/// Input that comes this soon after the last belongs to the same moment.
const GRACE: Duration = Duration::from_millis(1);

/// Some text, or why there will be no more. The channel closes at the end of input.
pub type Feed = Result<String, Unreadable>;

pub fn read_in_background(mut input: impl Read + Send + 'static) -> Result<Receiver<Feed>> {
    let (sender, feed) = crossbeam_channel::bounded(16);
    let read = move || {
        let (mut decoder, mut chunk) = (StreamDecoder::default(), vec![0; 1 << 16]);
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

impl Session {
    /// A file is `always_ready`, so that its take never depends on how fast it is read.
    pub fn run_script(&mut self, name: &str, feed: &Receiver<Feed>, always_ready: bool) {
        self.has_quit = false;
        let ran = self.run_feed(name, feed, always_ready);
        if let Err(error) = ran.and(self.change_edition(Edition::default())) {
            self.conclude(Err(error.into()));
        }
    }

    pub fn run_text(&mut self, name: &str, text: Feed) {
        let (sender, feed) = crossbeam_channel::bounded(1);
        sender.send(text).ok();
        drop(sender);
        self.run_script(name, &feed, true);
    }

    fn run_feed(&mut self, name: &str, feed: &Receiver<Feed>, always_ready: bool) -> Result<()> {
        let unreadable = |error: Unreadable| Diagnostic::error(format!("cannot read {name}: {error}"));
        let (mut splitter, mut partial) = (Splitter::default(), String::new());
        while let Some(text) = self.next_input(name, &mut splitter, feed, always_ready) {
            for piece in
                text.map_err(unreadable).inspect_err(|_| self.run_held(name, &mut splitter))?.split_inclusive('\n')
            {
                partial.push_str(piece);
                if partial.len() > SOURCE_BYTES || splitter.is_too_long() {
                    return Err(unreadable(Unreadable::TooLarge));
                }
                if partial.ends_with('\n') {
                    partial.pop();

                    self.run_line(name, &mut splitter, &std::mem::take(&mut partial))?;
                }
                if self.has_quit {
                    return Ok(());
                }
            }
        }
        self.run_line(name, &mut splitter, &partial)?;
        if let Some(entry) = splitter.finish() {
            self.submit(name, entry);
        }
        Ok(())
    }

    pub(super) fn run_line(&mut self, name: &str, splitter: &mut Splitter, line: &str) -> Result<()> {
        if splitter.is_between_entries()
            && let Some(edition) = journal::edition_named(line).inspect_err(|_| self.run_held(name, splitter))?
        {
            self.run_held(name, splitter);
            self.change_edition(edition)?;
        }
        for entry in splitter.push(line) {
            self.submit(name, entry);
        }
        Ok(())
    }

    /// Time passes while no input is ready.
    fn next_input(
        &mut self,
        name: &str,
        splitter: &mut Splitter,
        feed: &Receiver<Feed>,
        always_ready: bool,
    ) -> Option<Feed> {
        let soon = if always_ready { feed.recv().map_err(Into::into) } else { feed.recv_timeout(GRACE) };
        if !soon.as_ref().is_err_and(|error| error.is_timeout()) {
            return soon.ok();
        }
        self.run_held(name, splitter);
        self.await_input(feed)
    }

    pub(super) fn run_held(&mut self, name: &str, splitter: &mut Splitter) {
        if let Some(entry) = splitter.release() {
            self.submit(name, entry);
        }
    }
}
