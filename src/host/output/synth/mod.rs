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

#[cfg(not(feature = "audio"))]
pub(super) fn open(_: &std::sync::Arc<SynthControls>) -> crate::base::diagnostic::Result<super::Connection> {
    Err(crate::base::diagnostic::Diagnostic::error("this build has no audio (the cargo feature `audio`)"))
}
