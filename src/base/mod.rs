//! Source text, diagnostics, limits and cancelling. Nothing here knows of music.

pub mod breath;
pub mod cancel;
pub mod diagnostic;
pub mod limits;
pub mod locks;
pub mod panics;
pub mod source;
pub mod tally;
pub mod words;
