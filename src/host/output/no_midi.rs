//! What stands in for `midi.rs` in a build without the `midi` feature.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::{Connection, PortName, Report};
use crate::base::diagnostic::{Diagnostic, Result};

fn absent<T>() -> Result<T> {
    Err(Diagnostic::error("this build has no MIDI ports (the cargo feature `midi`)"))
}

pub fn output_ports() -> Result<Vec<PortName>> {
    absent()
}

pub fn input_ports() -> Result<Vec<PortName>> {
    absent()
}

pub(super) fn open_virtual() -> Result<Connection> {
    absent()
}

pub(super) fn open_named(_wanted: &str) -> Result<Connection> {
    absent()
}

pub struct Listening {
    pub label: String,
}

pub fn listen_virtually(_heard: impl FnMut(&[u8]), _report: Report) -> Result<Listening> {
    absent()
}

pub fn listen(_wanted: &str, _heard: impl FnMut(&[u8]), _: Arc<AtomicBool>, _: Report) -> Result<Listening> {
    absent()
}
