//! MIDI ports, through midir.

mod listening;
mod pace;
mod presence;
mod room;
mod server;

use std::sync::Mutex;
use std::time::{Duration, Instant};

pub use listening::{Listening, listen, listen_virtually};
use midir::{MidiIO, MidiInput, MidiOutput, MidiOutputConnection};
use pace::SysexPace;
use presence::{News, Presence, keep_list_fresh};

use room::PortRoom;
use server::{Mortal, lister, present_run};

use super::{Connection, PortName, Report, returned, vanished};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::locks::lock;
use crate::host::player::{Lost, Sink, Socket};
use crate::host::system::{ServerRun, without_stderr};
use crate::sequence::score::Wire;

const CLIENT: &str = "Octave";
const INPUT_CLIENT: &str = "Octave In";

/// The ports of this process. Each looks to the rest of it like a port to connect to, and must not be.
static OWN_PORTS: Mutex<Vec<String>> = Mutex::new(Vec::new());

fn no_system() -> Diagnostic {
    Diagnostic::error(match (cfg!(feature = "jack"), cfg!(target_os = "linux")) {
        (true, _) => "no MIDI system (no JACK server is running, or one has only just stopped)",
        (_, true) => "no MIDI system (there is no ALSA sequencer)",
        _ => "no MIDI system",
    })
}

fn refused(label: &str, error: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::error(format!("cannot open the port {label}: {error}"))
}

fn output_client() -> Result<MidiOutput> {
    keep_list_fresh();
    present_run()?;
    without_stderr(|| MidiOutput::new(CLIENT)).map_err(|_| no_system())
}

fn input_client() -> Result<MidiInput> {
    keep_list_fresh();
    present_run()?;
    without_stderr(|| MidiInput::new(INPUT_CLIENT)).map_err(|_| no_system())
}

fn names<Client: MidiIO>(client: &Client, id: impl Fn(&Client::Port) -> String) -> Vec<PortName> {
    let own = lock(&OWN_PORTS);
    let named = client
        .ports()
        .into_iter()
        .filter_map(|port| Some(PortName { id: id(&port), full: client.port_name(&port).ok()? }));
    named.filter(|port| !own.contains(&port.id)).collect()
}

/// By its name too, since on Windows the ports of one device have one id.
fn find<Client: MidiIO>(
    client: &Client,
    id: impl Fn(&Client::Port) -> String,
    wanted: &PortName,
) -> Result<Client::Port> {
    let is_it =
        |port: &Client::Port| id(port) == wanted.id && client.port_name(port).is_ok_and(|name| name == wanted.full);
    client.ports().into_iter().find(is_it).ok_or_else(|| refused(&wanted.full, "it has gone"))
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
    connection: Mortal<MidiOutputConnection>,
    pace: SysexPace,
    room: PortRoom,
    _ownership: Ownership,
}

impl PortSink {
    fn connect(pace: SysexPace, connect: impl FnOnce(MidiOutput) -> Result<MidiOutputConnection>) -> Result<PortSink> {
        let (mut connection, _ownership) = Ownership::of(input_ports, || Mortal::new(|| connect(output_client()?)))?;
        crate::host::system::quiet_jack();
        if let Some(connection) = connection.get().filter(|_| pace::IS_ALSA) {
            // These bytes are no message, and go nowhere. They make midir grow its buffer here, and not in the player.
            connection.send(&[0; pace::PIECE]).ok();
        }
        Ok(PortSink { connection, pace, room: PortRoom::default(), _ownership })
    }

    fn to(port: &PortName) -> Result<Box<dyn Sink>> {
        let sink = Self::connect(SysexPace::to(Some(port)), |client| {
            let found = find(&client, midir::MidiOutputPort::id, port)?;
            client.connect(&found, "out").map_err(|error| refused(&port.full, error))
        });
        Ok(Box::new(sink?))
    }

    #[cfg(unix)]
    fn own() -> Result<(ServerRun, Box<dyn Sink>)> {
        use midir::os::unix::VirtualOutput;

        let sink = PortSink::connect(SysexPace::to(None), |client| {
            client.create_virtual(CLIENT).map_err(|error| refused(CLIENT, error))
        })?;
        Ok((sink.connection.run, Box::new(sink)))
    }

    #[cfg(not(unix))]
    fn own() -> Result<(ServerRun, Box<dyn Sink>)> {
        Err(no_virtual_ports())
    }

    /// A failure here is a full queue. A port that has vanished fails silently, and is noticed by its keeper.
    fn takes(&mut self, bytes: &[u8]) -> bool {
        let has_room = self.connection.run.period().is_none_or(|period| self.room.takes(bytes.len(), period));
        self.connection.get().is_none_or(|connection| has_room && connection.send(bytes).is_ok())
    }
}

impl Sink for PortSink {
    fn send(&mut self, messages: &[Wire], _: Instant) -> Result<usize, Lost> {
        Ok(messages.iter().take_while(|message| self.takes(message.bytes())).count())
    }

    fn send_system(&mut self, rest: &[u8], _: Instant) -> Result<usize, Lost> {
        let (piece, now) = (&rest[..rest.len().min(pace::PIECE)], Instant::now());
        if !(self.pace.is_clear(now) && self.takes(piece)) {
            return Ok(0);
        }
        self.pace.count(piece.len(), now);
        Ok(piece.len())
    }

    /// JACK sends at the start of its next period and does not flush on close. This outlasts two long periods.
    fn drain(&mut self, _: &std::sync::atomic::AtomicBool) {
        if cfg!(feature = "jack") {
            std::thread::sleep(Duration::from_millis(200));
        }
    }
}

pub(super) fn open_virtual() -> Result<Connection> {
    let (run, sink) = PortSink::own()?;
    let keeper = move |socket: Socket, report: Report| {
        let gone = || {
            socket.plug(None);
            report(vanished("port", CLIENT));
        };
        let reopen = || {
            let (run, sink) = PortSink::own()?;
            socket.plug(Some(sink));
            report(returned("port", CLIENT));
            Ok(run)
        };
        server::keep_own_port(run, &socket.retired, gone, reopen);
    };
    let keeper = server::MAY_RESTART.then(|| Box::new(keeper) as _);
    Ok(Connection { label: format!("virtual port \"{CLIENT}\""), sink: Some(sink), keeper })
}

#[cfg(not(unix))]
fn no_virtual_ports() -> Diagnostic {
    Diagnostic::error("Windows has no virtual ports; make one with a loopback driver such as loopMIDI, and name it")
}

pub(super) fn open_named(wanted: &str) -> Result<Connection> {
    let mut list =
        lister(output_client, destinations).map_err(|error| refused(&format!("`{wanted}`"), error.message()))?;
    let presence = Presence::find(wanted, &mut list)?;
    let label = presence.port().stable().to_owned();
    let sink = PortSink::to(presence.port())?;
    let keeper = move |socket: Socket, report: Report| {
        presence.keep(&socket.retired, list, |news| {
            let (sink, message) = match news {
                News::Gone(port) => (None, vanished("port", port.stable())),
                News::Back(port) => match PortSink::to(port) {
                    Ok(sink) => (Some(sink), returned("port", port.stable())),
                    Err(_) => return false,
                },
            };
            socket.plug(sink);
            report(message);
            true
        });
    };
    Ok(Connection { label, sink: Some(sink), keeper: Some(Box::new(keeper)) })
}
