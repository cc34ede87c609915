//! The synth on an audio device.

#[cfg(feature = "audio")]
mod callback;
#[cfg(feature = "audio")]
mod clock;
mod controls;
#[cfg(feature = "audio")]
mod device;

pub use controls::SynthControls;
#[cfg(feature = "audio")]
pub(super) use device::open;

/// Streams that are being closed, which takes seconds for a dead one. No JACK client may be opened meanwhile, for
/// sound or for MIDI: libjack then frees its dead clients, and the closing crashes.
#[cfg(any(feature = "midi", feature = "audio"))]
static CLOSING: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);

#[cfg(any(feature = "midi", feature = "audio"))]
pub(super) fn is_closing() -> bool {
    CLOSING.load(std::sync::atomic::Ordering::SeqCst) > 0
}

#[cfg(not(feature = "audio"))]
pub(super) fn open(_: &std::sync::Arc<SynthControls>) -> crate::base::diagnostic::Result<super::Connection> {
    Err(crate::base::diagnostic::Diagnostic::error("this build has no audio (the cargo feature `audio`)"))
}
