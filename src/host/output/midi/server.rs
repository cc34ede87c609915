//! Outliving the MIDI system, which JACK's server is.

use std::time::Duration;

use crossbeam_channel::{Receiver, RecvTimeoutError};

use super::no_system;
use crate::base::diagnostic::Result;
use crate::host::output::{PortName, synth};
use crate::host::system::{ServerRun, without_stderr};

pub const MAY_RESTART: bool = cfg!(feature = "jack");

/// A client or a connection. Once its server has gone it is never touched, not even to close it: libjack frees it.
pub struct Mortal<T> {
    value: Option<T>,
    pub run: ServerRun,
}

/// An error while no client may be opened.
pub fn present_run() -> Result<ServerRun> {
    let may_open = !(MAY_RESTART && synth::is_closing());
    may_open.then(|| without_stderr(ServerRun::present)).flatten().ok_or_else(no_system)
}

impl<T> Mortal<T> {
    pub fn new(open: impl FnOnce() -> Result<T>) -> Result<Mortal<T>> {
        let run = present_run()?;
        Ok(Mortal { value: Some(open()?), run })
    }

    pub fn get(&mut self) -> Option<&mut T> {
        self.value.as_mut().filter(|_| !self.run.is_over())
    }
}

impl<T> Drop for Mortal<T> {
    fn drop(&mut self) {
        if self.run.is_over() {
            std::mem::forget(self.value.take());
        }
    }
}

/// Lists ports through one client for as long as that lasts. There are none between two runs of the server.
pub fn lister<Client>(
    open: fn() -> Result<Client>,
    list: fn(&Client) -> Vec<PortName>,
) -> Result<impl FnMut() -> Vec<PortName>> {
    let mut client = Mortal::new(open)?;
    Ok(move || match client.get() {
        Some(client) => list(client),
        None => {
            Mortal::new(open).into_iter().for_each(|new| client = new);
            Vec::new()
        }
    })
}

/// Keeps a port of our own until `lifeline` closes: `gone` is called when its server has, and then `reopen` until
/// that succeeds.
pub fn keep_own_port<T>(
    mut run: ServerRun,
    lifeline: &Receiver<T>,
    mut gone: impl FnMut(),
    mut reopen: impl FnMut() -> Result<ServerRun>,
) {
    let mut is_away = false;
    while !matches!(lifeline.recv_timeout(Duration::from_millis(500)), Err(RecvTimeoutError::Disconnected)) {
        if run.is_over() && !std::mem::replace(&mut is_away, true) {
            gone();
        } else if let Some(Ok(new)) = is_away.then(&mut reopen) {
            (run, is_away) = (new, false);
        }
    }
}
