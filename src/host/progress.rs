//! A progress line on standard error, drawn only on a terminal.

use crate::base::words::clock_face;
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

pub struct Progress {
    bar: ProgressBar,
    total: Duration,
    shown_from: Instant,
}

impl Progress {
    /// Through `total` of music.
    pub fn new(doing: &'static str, total: Duration) -> Progress {
        let style =
            ProgressStyle::with_template("{prefix} {wide_bar} {msg}").unwrap_or_else(|_| ProgressStyle::default_bar());
        let bar = ProgressBar::new(total.as_millis() as u64).with_style(style).with_prefix(doing);
        Progress { bar, total, shown_from: Instant::now() }
    }

    /// Stays hidden if the work is soon over.
    pub fn of_work(doing: &'static str, total: Duration) -> Progress {
        let mut progress = Self::new(doing, total);
        progress.shown_from += Duration::from_millis(300);
        progress
    }

    pub fn suspend(&self, print: impl FnOnce()) {
        self.bar.suspend(print);
    }

    pub fn set(&self, done: Duration) {
        if !self.bar.is_hidden() && Instant::now() >= self.shown_from {
            let done = done.min(self.total);
            self.bar.set_position(done.as_millis() as u64);
            self.bar.set_message(format!("{} / {}", clock_face(done), clock_face(self.total)));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
