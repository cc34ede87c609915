//! How late the player has really been, kept without a lock.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

/// Bucket `n` counts sends that were less than 2^n microseconds late.
#[derive(Default)]
pub struct Lateness {
    buckets: [AtomicU64; 32],
    worst_micros: AtomicU64,
    dropped_notes: AtomicU64,
}

impl Lateness {
    pub(super) fn record(&self, late: Duration) {
        let micros = u64::try_from(late.as_micros()).unwrap_or(u64::MAX);
        self.buckets[(u64::BITS - micros.leading_zeros()).min(31) as usize].fetch_add(1, Ordering::Relaxed);
        self.worst_micros.fetch_max(micros, Ordering::Relaxed);
    }

    /// How many sends there have been, and a bound for 99% of them.
    pub fn usual(&self) -> Option<(u64, Duration)> {
        let counts = self.buckets.each_ref().map(|bucket| bucket.load(Ordering::Relaxed));
        let total = counts.iter().sum::<u64>();
        let mut below = 0;
        let bucket = counts.iter().position(|count| {
            below += count;
            total > 0 && below * 100 >= total * 99
        })?;
        Some((total, Duration::from_micros(self.worst_micros.load(Ordering::Relaxed).min(1 << bucket))))
    }

    pub(super) fn record_dropped_note(&self) {
        self.dropped_notes.fetch_add(1, Ordering::Relaxed);
    }
}

impl fmt::Display for Lateness {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.usual() {
            Some((total, bound)) => {
                let bound = bound.as_micros();
                let worst = self.worst_micros.load(Ordering::Relaxed);
                write!(out, "lateness: 99% of {total} sends within {bound} µs, the worst {worst} µs")?;
            }
            None => out.write_str("lateness: nothing sent yet")?,
        }
        match self.dropped_notes.load(Ordering::Relaxed) {
            0 => Ok(()),
            dropped => write!(out, ", {} dropped", crate::base::words::counted(dropped, "note")),
        }
    }
}
