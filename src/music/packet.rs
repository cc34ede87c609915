//! MIDI messages that are sent as they were written.

use std::sync::Arc;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;

/// Bytes that are shared behind one word: a system message, or a text.
pub type Blob = Arc<Vec<u8>>;

#[derive(Debug, Clone, PartialEq)]
pub enum Packet {
    /// For the part's channel: the status without a channel, and the data, padded with 0.
    Channel([u8; 3]),
    System(Blob),
}

/// How many bytes a message with this status has; 1 for SysEx, which runs to its own end.
pub fn message_size(status: u8) -> usize {
    match status {
        0xc0..=0xdf | 0xf1 | 0xf3 => 2,
        0x80..=0xef | 0xf2 => 3,
        _ => 1,
    }
}

/// Whether a system message puts a synth back as it was switched on: General MIDI's, Roland's or Yamaha's.
pub fn is_reset(message: &[u8]) -> bool {
    matches!(
        message,
        [0xf0, 0x7e, _, 0x09, 1..=3, 0xf7]
            | [0xf0, 0x41, _, 0x42, 0x12, 0x40 | 0x00, 0x00, 0x7f, _, _, 0xf7]
            | [0xf0, 0x43, _, 0x4c, 0x00, 0x00, 0x7e, 0x00, 0xf7]
    )
}

/// `F0 7E 7F`
pub fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(" ")
}

impl Packet {
    /// Cuts bytes into whole messages. An error comes with the index of the byte at fault.
    pub fn split(bytes: &[u8]) -> Result<Vec<Packet>, (usize, Diagnostic)> {
        let mut packets = Vec::new();
        let mut start = 0;
        while start < bytes.len() {
            let packet = Packet::first_of(&bytes[start..]).map_err(|(index, error)| (start + index, error))?;
            start += packet.bytes().len();
            packets.push(packet);
        }
        if packets.is_empty() {
            return Err((0, Diagnostic::error("expected a MIDI message to send, found none")));
        }
        Ok(packets)
    }

    fn first_of(bytes: &[u8]) -> Result<Packet, (usize, Diagnostic)> {
        let status = bytes[0];
        let data = bytes[1..].iter().take_while(|&&byte| byte < 0x80).count();
        let refuse = |index: usize, why: String, hint: &str| Err((index, Diagnostic::error(why).hint(hint)));
        let allowed = "`send` takes controllers, programs, pressure, bends and SysEx, each whole";
        let size = message_size(status);
        match status {
            ..0x80 => refuse(0, format!("expected a status byte, from 80 to FF, found {status:02X}"), allowed),
            0x80..0xa0 => refuse(0, "a note cannot be sent with `send`".into(), "write it as a note: `key(60)..`"),
            0xf2 | 0xf8.. => refuse(
                0,
                format!("{status:02X} is a clock or real-time byte, which cannot be sent with `send`"),
                "`--clock-out` or `:set clock on` sends MIDI clock",
            ),
            0xf0 => match bytes.get(1 + data) {
                Some(0xf7) if data + 2 > limits::SYSEX_BYTES => {
                    Err((0, Diagnostic::over_limit("64 KiB in one SysEx message")))
                }
                Some(0xf7) if data > 0 => Ok(Packet::System(Arc::new(bytes[..data + 2].to_vec()))),
                Some(other) => refuse(
                    1 + data,
                    format!("expected a data byte, from 00 to 7F, inside this SysEx, found {other:02X}"),
                    "SysEx is F0, data bytes and then F7",
                ),
                None => refuse(data, "this SysEx does not end".into(), "SysEx is F0, data bytes and then F7"),
            },
            0xf4 | 0xf5 | 0xf7 => refuse(0, format!("no MIDI message starts with {status:02X}"), allowed),
            _ if data < size - 1 => {
                let why =
                    format!("a message that starts with {status:02X} has {size} bytes, and this has {}", data + 1);
                refuse(0, why, "its data bytes are from 00 to 7F")
            }
            0xf1.. => Ok(Packet::System(Arc::new(bytes[..size].to_vec()))),
            _ => Ok(Packet::Channel([status & 0xf0, bytes[1], if size == 3 { bytes[2] } else { 0 }])),
        }
    }

    pub fn bytes(&self) -> &[u8] {
        match self {
            Packet::Channel(bytes) => &bytes[..message_size(bytes[0])],
            Packet::System(bytes) => bytes,
        }
    }
}
