//! How fast a port may be sent SysEx. Neither ALSA nor JACK says when the far end has no room: it drops the rest.

use std::time::{Duration, Instant};

use crate::host::output::PortName;

pub const IS_ALSA: bool = cfg!(all(target_os = "linux", not(feature = "jack")));
/// The most bytes in one call. ALSA's clients expect pieces of this size, and JACK's want a message whole.
pub const PIECE: usize = if IS_ALSA {
    256
} else if cfg!(feature = "jack") {
    super::room::MOST_BYTES
} else {
    crate::base::limits::SYSEX_BYTES
};
/// So many bytes may go at once, which is half of what ALSA buffers for a device.
const BURST: u32 = 2048;

pub struct SysexPace {
    per_byte: Duration,
    /// When all that was sent will have been taken.
    clear_at: Instant,
}

impl SysexPace {
    pub fn to(port: Option<&PortName>) -> SysexPace {
        // ALSA numbers its sound cards from 16 and its programs from 128. A card may have a cable behind it.
        let client = port.and_then(|port| port.id.split(':').next()?.parse::<u8>().ok());
        let microseconds = match client {
            Some(16..128) if IS_ALSA => 320,
            _ if IS_ALSA || cfg!(feature = "jack") => 12,
            _ => 0,
        };
        SysexPace { per_byte: Duration::from_micros(microseconds), clear_at: Instant::now() }
    }

    pub fn is_clear(&self, now: Instant) -> bool {
        self.clear_at <= now + self.per_byte * BURST
    }

    /// So many bytes have gone.
    pub fn count(&mut self, bytes: usize, now: Instant) {
        self.clear_at = self.clear_at.max(now) + self.per_byte * bytes as u32;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn after_a_burst_a_cable_gets_its_3125_bytes_a_second() {
        let start = Instant::now();
        let mut pace = SysexPace { per_byte: Duration::from_micros(320), clear_at: start };
        let mut pieces = 0;
        for now in (0..10_000).map(|tick| start + Duration::from_millis(tick)) {
            if pace.is_clear(now) {
                pace.count(256, now);
                pieces += 1;
            }
        }
        assert_eq!(pieces, (2048 + 31_250) / 256 + 1);
    }
}
