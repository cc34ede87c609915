//! Input ports.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crossbeam_channel::Sender;
use midir::{MidiInput, MidiInputConnection};

use super::presence::{News, Presence};
use super::{Ownership, find, input_client, names, output_ports, refused};
use crate::base::diagnostic::Result;
use crate::host::output::{PortName, Report, returned, vanished};
use crate::host::system;

type InputConnection = (MidiInputConnection<()>, Ownership);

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
        client.connect(&found, "in", callback, ()).map_err(|error| refused(&port.full, error))
    })
}

#[cfg(unix)]
pub fn listen_virtually(mut heard: impl Callback) -> Result<Listening> {
    use midir::os::unix::VirtualInput;

    use super::INPUT_CLIENT;
    let (client, callback) = (input_client()?, move |_: u64, bytes: &[u8], (): &mut ()| heard(bytes));
    let connect = || client.create_virtual(INPUT_CLIENT, callback, ()).map_err(|error| refused(INPUT_CLIENT, error));
    let label = format!("virtual port \"{INPUT_CLIENT}\"");
    Ok(Listening { label, _own_port: Some(Ownership::of(output_ports, connect)?), _lifeline: None })
}

#[cfg(not(unix))]
pub fn listen_virtually(_: impl Callback) -> Result<Listening> {
    Err(super::no_virtual_ports())
}

/// Listens to a named port, and again whenever it returns.
pub fn listen(wanted: &str, heard: impl Callback, connected: Arc<AtomicBool>, report: Report) -> Result<Listening> {
    let client = input_client()?;
    let presence = Presence::find(wanted, || sources(&client))?;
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
    system::spawn("keeper", move || presence.keep(&closed, || sources(&client), tell))?;
    Ok(Listening { label, _own_port: None, _lifeline: Some(lifeline) })
}
