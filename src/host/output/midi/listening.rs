//! Input ports.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crossbeam_channel::Sender;
use midir::{MidiInput, MidiInputConnection};

use super::presence::{News, Presence};
use super::server::{self, Mortal, lister};
use super::{INPUT_CLIENT, Ownership, find, input_client, names, output_ports, refused};
use crate::base::diagnostic::Result;
use crate::host::output::{PortName, Report, returned, vanished};
use crate::host::system;

type InputConnection = (Mortal<MidiInputConnection<()>>, Ownership);

/// An open input. Dropping it closes the port.
pub struct Listening {
    pub label: String,
    _own_port: Option<InputConnection>,
    _lifeline: Option<Sender<()>>,
}

/// It is called on the system's own thread, which under JACK must never wait.
pub trait Callback: FnMut(&[u8]) + Clone + Send + 'static {}
impl<T: FnMut(&[u8]) + Clone + Send + 'static> Callback for T {}

fn sources(client: &MidiInput) -> Vec<PortName> {
    names(client, midir::MidiInputPort::id)
}

fn connect(port: &PortName, mut heard: impl Callback) -> Result<InputConnection> {
    let client = input_client()?;
    let found = find(&client, midir::MidiInputPort::id, port)?;
    let callback = move |_: u64, bytes: &[u8], (): &mut ()| heard(bytes);
    Ownership::of(output_ports, || {
        Mortal::new(|| client.connect(&found, "in", callback, ()).map_err(|error| refused(&port.full, error)))
    })
}

#[cfg(unix)]
fn own_port(mut heard: impl Callback) -> Result<InputConnection> {
    use midir::os::unix::VirtualInput;

    let (client, callback) = (input_client()?, move |_: u64, bytes: &[u8], (): &mut ()| heard(bytes));
    let connect = || client.create_virtual(INPUT_CLIENT, callback, ()).map_err(|error| refused(INPUT_CLIENT, error));
    Ownership::of(output_ports, || Mortal::new(connect))
}

#[cfg(not(unix))]
fn own_port(_: impl Callback) -> Result<InputConnection> {
    Err(super::no_virtual_ports())
}

pub fn listen_virtually(heard: impl Callback, report: Report) -> Result<Listening> {
    let (port, label) = (own_port(heard.clone())?, format!("virtual port \"{INPUT_CLIENT}\""));
    if !server::MAY_RESTART {
        return Ok(Listening { label, _own_port: Some(port), _lifeline: None });
    }
    let (lifeline, closed) = crossbeam_channel::bounded(0);
    system::spawn("keeper", move || {
        let (run, port) = (port.0.run, std::cell::Cell::new(Some(port)));
        let gone = || {
            port.set(None);
            report(vanished("input", INPUT_CLIENT));
        };
        let reopen = || {
            let new = own_port(heard.clone())?;
            let run = new.0.run;
            port.set(Some(new));
            report(returned("input", INPUT_CLIENT));
            Ok(run)
        };
        server::keep_own_port(run, &closed, gone, reopen);
    })?;
    Ok(Listening { label, _own_port: None, _lifeline: Some(lifeline) })
}

/// Listens to a named port, and again whenever it returns.
pub fn listen(wanted: &str, heard: impl Callback, connected: Arc<AtomicBool>, report: Report) -> Result<Listening> {
    let mut list = lister(input_client, sources)?;
    let presence = Presence::find(wanted, &mut list)?;
    let label = presence.port().stable().to_owned();
    let mut connection = Some(connect(presence.port(), heard.clone())?);
    let tell = move |news: News| {
        drop(connection.take());
        if let News::Back(port) = news {
            connection = connect(port, heard.clone()).ok();
        }
        connected.store(connection.is_some(), Ordering::Relaxed);
        match news {
            News::Gone(port) => report(vanished("input", port.stable())),
            News::Back(port) if connection.is_some() => report(returned("input", port.stable())),
            News::Back(_) => {}
        }
        connection.is_some()
    };
    let (lifeline, closed) = crossbeam_channel::bounded(0);
    system::spawn("keeper", move || presence.keep(&closed, list, tell))?;
    Ok(Listening { label, _own_port: None, _lifeline: Some(lifeline) })
}
