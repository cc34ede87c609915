//! Cutting a MIDI byte stream into messages. No byte is an error.

use crate::music::message_size;
use crate::sequence::score::Wire;

#[derive(Clone, Default)]
pub struct MessageSplitter {
    message: [u8; 3],
    /// How many of its bytes are known; 0 when there is no status to go by.
    known: usize,
}

impl MessageSplitter {
    pub fn push(&mut self, byte: u8) -> Option<Wire> {
        match byte {
            // Real-time bytes may come in the middle of another message.
            0xf8.. => return Some(Wire([byte, 0, 0])),
            // System exclusive and the like, whose data is skipped.
            0x80.. if message_size(byte) == 1 => self.known = 0,
            0x80.. => (self.message, self.known) = ([byte, 0, 0], 1),
            _ if self.known == 0 => {}
            _ => {
                self.message[self.known] = byte;
                self.known += 1;
            }
        }
        if self.known < 2 || self.known < message_size(self.message[0]) {
            return None;
        }
        // Only channel messages have running status.
        self.known = usize::from(self.message[0] < 0xf0);
        Some(match self.message {
            [status @ 0x90..=0x9f, key, 0] => Wire([status - 0x10, key, 0]),
            message => Wire(message),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(bytes: &[u8]) -> Vec<Vec<u8>> {
        let mut splitter = MessageSplitter::default();
        bytes.iter().filter_map(|&byte| splitter.push(byte)).map(|wire| wire.bytes().to_vec()).collect()
    }

    #[test]
    fn running_status_survives_a_clock_pulse_in_mid_message() {
        assert_eq!(split(&[0x90, 60, 0xf8, 64, 60, 0]), [vec![0xf8], vec![0x90, 60, 64], vec![0x80, 60, 0]]);
    }

    #[test]
    fn stray_unknown_and_cut_messages_are_skipped() {
        let bytes = [5, 6, 0x90, 60, 0xf0, 1, 2, 3, 0xf7, 9, 9, 0xf4, 1, 0xb1, 74, 0xb0, 74, 99, 0xf2, 1, 0, 7, 7];
        assert_eq!(split(&bytes), [vec![0xb0, 74, 99], vec![0xf2, 1, 0]]);
    }
}
