//! MIDI ports, through midir.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, select};
use midir::{MidiIO, MidiInput, MidiInputConnection, MidiOutput, MidiOutputConnection};

use super::{Connection, PortName, Report, quiet_alsa, returned, vanished};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::host::player::{Lost, Sink, Socket};
use crate::host::system::{lock, without_stderr};
use crate::sequence::score::Wire;

const CLIENT: &str = "Octave";
const INPUT_CLIENT: &str = "Octave In";

/// The ports of this process. Each looks to the rest of it like a port to connect to, and must not be.
static OWN_PORTS: Mutex<Vec<String>> = Mutex::new(Vec::new());

fn no_system(_: midir::InitError) -> Diagnostic {
    Diagnostic::error(match (cfg!(feature = "jack"), cfg!(target_os = "linux")) {
        (true, _) => "no MIDI system (no JACK server is running)",
        (_, true) => "no MIDI system (there is no ALSA sequencer)",
        _ => "no MIDI system",
    })
}

fn refused(label: &str, error: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("cannot open the port {label}: {error}"))
}

fn output_client() -> Result<MidiOutput> {
    without_stderr(|| MidiOutput::new(CLIENT)).map_err(no_system)
}

fn input_client() -> Result<MidiInput> {
    without_stderr(|| MidiInput::new(INPUT_CLIENT)).map_err(no_system)
}

fn names<Client: MidiIO>(client: &Client, id: impl Fn(&Client::Port) -> String) -> Vec<PortName> {
    let own = lock(&OWN_PORTS);
    let named = client
        .ports()
        .into_iter()
        .filter_map(|port| Some(PortName { id: id(&port), full: client.port_name(&port).ok()? }));
    named.filter(|port| !own.contains(&port.id)).collect()
}

fn destinations(client: &MidiOutput) -> Vec<PortName> {
    names(client, midir::MidiOutputPort::id)
}

pub fn output_ports() -> Result<Vec<PortName>> {
    Ok(destinations(&output_client()?))
}

pub fn input_ports() -> Result<Vec<PortName>> {
    Ok(names(&input_client()?, midir::MidiInputPort::id))
}

/// Marks the ports that a connection made as our own, for as long as it lives.
struct Ownership(Vec<String>);

impl Ownership {
    /// midir does not tell what port it made, so the list is compared before and after.
    fn of<T>(list: fn() -> Result<Vec<PortName>>, connect: impl FnOnce() -> Result<T>) -> Result<(T, Ownership)> {
        let before = list()?;
        let connection = connect()?;
        let made = list()?.into_iter().filter(|port| port.full.starts_with(CLIENT) && !before.contains(port));
        let ids: Vec<_> = made.map(|port| port.id).collect();
        lock(&OWN_PORTS).extend_from_slice(&ids);
        Ok((connection, Ownership(ids)))
    }
}

impl Drop for Ownership {
    fn drop(&mut self) {
        lock(&OWN_PORTS).retain(|id| !self.0.contains(id));
    }
}

struct PortSink {
    connection: MidiOutputConnection,
    _ownership: Ownership,
}

impl PortSink {
    fn connect(connect: impl FnOnce(MidiOutput) -> Result<MidiOutputConnection>) -> Result<Box<dyn Sink>> {
        let (connection, _ownership) = Ownership::of(input_ports, || connect(output_client()?))?;
        crate::host::system::quiet_jack();
        Ok(Box::new(PortSink { connection, _ownership }))
    }

    fn to(port: &PortName) -> Result<Box<dyn Sink>> {
        Self::connect(|client| {
            let found = client.find_port_by_id(&port.id).ok_or_else(|| refused(&port.full, "it has gone"))?;
            client.connect(&found, "out").map_err(|error| refused(&port.full, error))
        })
    }
}

impl Sink for PortSink {
    /// A failure here is a full queue. A port that has vanished fails silently, and is noticed by its keeper.
    fn send(&mut self, messages: &[Wire], _: Instant) -> Result<usize, Lost> {
        Ok(messages.iter().take_while(|message| self.connection.send(message.bytes()).is_ok()).count())
    }

    /// JACK sends at the start of its next period and does not flush on close. This outlasts two long periods.
    fn drain(&mut self) {
        if cfg!(feature = "jack") {
            std::thread::sleep(Duration::from_millis(200));
        }
    }
}

#[cfg(unix)]
pub(super) fn open_virtual() -> Result<Connection> {
    use midir::os::unix::VirtualOutput;
    let sink = PortSink::connect(|client| client.create_virtual(CLIENT).map_err(|error| refused(CLIENT, error)))?;
    Ok(Connection { label: format!("virtual port \"{CLIENT}\""), sink: Some(sink), keeper: None })
}

#[cfg(not(unix))]
pub(super) fn open_virtual() -> Result<Connection> {
    Err(no_virtual_ports())
}

#[cfg(not(unix))]
fn no_virtual_ports() -> Diagnostic {
    Diagnostic::error("Windows has no virtual ports; make one with a loopback driver such as loopMIDI, and name it")
}

pub(super) fn open_named(wanted: &str) -> Result<Connection> {
    let client = output_client().map_err(|error| refused(&format!("`{wanted}`"), error.message()))?;
    let changes = port_changes();
    let port = PortName::find(&destinations(&client), wanted)?.clone();
    let (label, sink, wanted) = (port.stable().to_owned(), PortSink::to(&port)?, wanted.to_owned());
    let keeper = move |socket: Socket, report: Report| keep(port, &wanted, &client, changes.as_ref(), &socket, &report);
    Ok(Connection { label, sink: Some(sink), keeper: Some(Box::new(keeper)) })
}

/// Watches the port list, with one long-lived client and away from the player.
fn keep(
    mut port: PortName,
    wanted: &str,
    client: &MidiOutput,
    changes: Option<&Changes>,
    socket: &Socket,
    report: &Report,
) {
    quiet_alsa();
    // While the port is away: the other ports, none of which can be it, whatever its name.
    let mut strangers: Option<Vec<PortName>> = None;
    let (never, poll) = (crossbeam_channel::never(), Duration::from_millis(500));
    loop {
        let gone = select! {
            recv(socket.retired) -> sink => if sink.is_ok() { continue } else { return },
            recv(changes.unwrap_or(&never)) -> change => if let Ok(gone) = change { gone } else { return },
            default(if changes.is_some() { Duration::MAX } else { poll }) => None,
        };
        let ports = destinations(client);
        if strangers.is_none() && (gone.as_ref() == Some(&port.id) || !ports.contains(&port)) {
            socket.plug(None);
            report(vanished(port.stable()));
            strangers = Some(ports.iter().filter(|other| other.id != port.id).cloned().collect());
        }
        let Some(others) = &mut strangers else { continue };
        others.retain(|other| ports.contains(other) && gone.as_ref() != Some(&other.id));
        let newcomers: Vec<_> = ports.into_iter().filter(|candidate| !others.contains(candidate)).collect();
        // Some synths put their process number in their name, so what was typed is tried too, unless it was a number.
        let by_typed_name = || PortName::find(&newcomers, wanted).ok().filter(|_| wanted.parse::<usize>().is_err());
        let found = newcomers.iter().find(|candidate| candidate.stable() == port.stable()).or_else(by_typed_name);
        if let Some((found, sink)) = found.and_then(|found| Some((found, PortSink::to(found).ok()?))) {
            socket.plug(Some(sink));
            report(returned(found.stable()));
            (port, strangers) = (found.clone(), None);
        }
    }
}

/// A message for each port that comes or goes, with the address of one that goes.
type Changes = Receiver<Option<String>>;

/// ALSA announces its changes, so no timer is needed there.
#[cfg(all(target_os = "linux", not(feature = "jack")))]
fn port_changes() -> Option<Changes> {
    use alsa::seq::{Addr, EventType, PortCap, PortSubscribe, PortType, Seq};
    let sequencer = Seq::open(None, Some(alsa::Direction::Capture), false).ok()?;
    sequencer.set_client_name(c"Octave Watch").ok()?;
    let port = sequencer
        .create_simple_port(c"announcements", PortCap::WRITE | PortCap::NO_EXPORT, PortType::APPLICATION)
        .ok()?;
    let subscription = PortSubscribe::empty().ok()?;
    subscription.set_sender(Addr::system_announce());
    subscription.set_dest(Addr { client: sequencer.client_id().ok()?, port });
    sequencer.subscribe_port(&subscription).ok()?;
    let (sender, changes) = crossbeam_channel::unbounded();
    let listen = move || loop {
        let change = match sequencer.input().event_input() {
            Ok(event) if event.get_type() == EventType::PortExit => {
                event.get_data::<Addr>().map(|gone| format!("{}:{}", gone.client, gone.port))
            }
            Ok(event)
                if !matches!(
                    event.get_type(),
                    EventType::PortStart | EventType::PortChange | EventType::ClientChange
                ) =>
            {
                continue;
            }
            // After an overrun or a signal, anything may have changed.
            Err(error) if !matches!(error.errno(), libc::ENOSPC | libc::EINTR) => return,
            _ => None,
        };
        if sender.send(change).is_err() {
            return;
        }
    };
    crate::host::system::spawn("announcements", listen).ok().map(|_| changes)
}

#[cfg(not(all(target_os = "linux", not(feature = "jack"))))]
fn port_changes() -> Option<Changes> {
    None
}

/// An open input. Dropping it closes the port.
pub struct Listening {
    pub label: String,
    _connection: (MidiInputConnection<()>, Ownership),
}

/// Listens to a named port, or with no name makes a virtual one.
pub fn listen(wanted: Option<&str>, mut heard: impl FnMut(&[u8]) + Send + 'static) -> Result<Listening> {
    let callback = move |_: u64, bytes: &[u8], (): &mut ()| heard(bytes);
    let client = input_client()?;
    let Some(wanted) = wanted else {
        #[cfg(not(unix))]
        return Err(no_virtual_ports());
        #[cfg(unix)]
        {
            use midir::os::unix::VirtualInput;
            let connect =
                || client.create_virtual(INPUT_CLIENT, callback, ()).map_err(|error| refused(INPUT_CLIENT, error));
            let label = format!("virtual port \"{INPUT_CLIENT}\"");
            return Ok(Listening { label, _connection: Ownership::of(output_ports, connect)? });
        }
    };
    let port = PortName::find(&input_ports()?, wanted)?.clone();
    let found = client.find_port_by_id(&port.id).ok_or_else(|| refused(&port.full, "it has gone"))?;
    let connect = || client.connect(&found, "in", callback, ()).map_err(|error| refused(&port.full, error));
    Ok(Listening { label: port.stable().to_owned(), _connection: Ownership::of(output_ports, connect)? })
}
