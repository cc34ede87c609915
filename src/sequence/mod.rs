//! From sections to events, and from events to files and pictures, all in memory. Nothing here uses a thread, a
//! device or the disk.

pub mod compile;
pub mod roll;
pub mod score;
pub mod smf;
pub mod song;
pub mod transcribe;
pub mod transport;
