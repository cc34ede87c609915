//! How much a JACK port can take. midir queues what it is given until the next period, and looks at neither its own
//! room nor the port's: one message too many garbles all that follow.

/// midir's two queues have 16 KiB each: one for the bytes, and one for each message's size.
const MOST_MESSAGES: usize = 2000;
pub const MOST_BYTES: usize = 16_000;
/// A port has 32 KiB, of which each message takes so much besides its bytes.
const PORT_BYTES: usize = 30_000;
const MESSAGE_HEADER: usize = 12;
/// By then a message has surely been taken, even if our client has missed a period.
const PERIODS: usize = 3;

#[derive(Clone, Copy, Default)]
struct Load {
    frame: u32,
    messages: usize,
    bytes: usize,
}

/// What was sent in each of the latest periods.
#[derive(Default)]
pub struct PortRoom([Load; PERIODS]);

impl PortRoom {
    /// Whether a message may go in the period that began at `frame`. If so, it counts as gone.
    pub fn takes(&mut self, size: usize, (frame, period): (u32, u32)) -> bool {
        if self.0[0].frame != frame {
            self.0.rotate_right(1);
            self.0[0] = Load { frame, ..Load::default() };
        }
        let recent = self.0.iter().filter(|load| frame.wrapping_sub(load.frame) < PERIODS as u32 * period);
        let (messages, bytes) = recent.fold((1, size), |sum, load| (sum.0 + load.messages, sum.1 + load.bytes));
        let fits = messages <= MOST_MESSAGES && bytes <= MOST_BYTES && messages * MESSAGE_HEADER + bytes <= PORT_BYTES;
        if fits {
            self.0[0].messages += 1;
            self.0[0].bytes += size;
        }
        fits
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_port_has_room_again_three_periods_later() {
        let mut room = PortRoom::default();
        let mut taken = |frame: u32, size: usize| (0..5000).filter(|_| room.takes(size, (frame, 256))).count();
        let start = u32::MAX - 300;
        let counts = [0, 256, 512, 768].map(|frames| taken(start.wrapping_add(frames), 3));
        assert_eq!(counts, [2000, 0, 0, 2000]);
        assert_eq!(taken(9000, 7000), 2);
    }
}
