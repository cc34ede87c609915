//! Standard MIDI Files.

mod chunks;
mod clock;
mod ports;
mod read;
mod sound_events;
mod write;

pub use read::decode;
pub use write::encode;
