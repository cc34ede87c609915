//! Noticing that a port has gone, and finding it again when it returns.

use std::time::Duration;

use crossbeam_channel::{Receiver, select};

use crate::host::output::{PortName, quiet_alsa};

/// One port that is being kept connected.
pub struct Presence {
    port: PortName,
    /// What the musician typed.
    wanted: String,
    changes: Option<Changes>,
    /// While the port is away: the other ports, none of which can be it, whatever its name.
    strangers: Option<Vec<PortName>>,
}

pub enum News<'a> {
    Gone(&'a PortName),
    /// This may be it. The answer tells whether it could be connected.
    Back(&'a PortName),
}

impl Presence {
    /// Finds a port among those that `list` gives. It listens first, so that no change slips by.
    pub fn find(wanted: &str, list: impl FnOnce() -> Vec<PortName>) -> crate::base::diagnostic::Result<Presence> {
        let changes = port_changes();
        Ok(Presence {
            port: PortName::find(&list(), wanted)?.clone(),
            wanted: wanted.to_owned(),
            changes,
            strangers: None,
        })
    }

    pub fn port(&self) -> &PortName {
        &self.port
    }

    /// Watches the list until `lifeline` closes. What comes on that is dropped.
    pub fn keep<T>(
        mut self,
        lifeline: &Receiver<T>,
        mut list: impl FnMut() -> Vec<PortName>,
        mut tell: impl FnMut(News) -> bool,
    ) {
        quiet_alsa();
        let never = crossbeam_channel::never();
        let poll = Duration::from_millis(500);
        loop {
            let gone = select! {
                recv(lifeline) -> sent => if sent.is_ok() { continue } else { return },
                recv(self.changes.as_ref().unwrap_or(&never)) -> change => if let Ok(gone) = change { gone } else { return },
                default(if self.changes.is_some() { Duration::MAX } else { poll }) => None,
            };
            self.look(list(), gone.as_ref(), &mut tell);
        }
    }

    fn look(&mut self, ports: Vec<PortName>, gone: Option<&String>, mut tell: impl FnMut(News) -> bool) {
        let Presence { port, wanted, strangers, .. } = self;
        if strangers.is_none() && (gone == Some(&port.id) || !ports.contains(port)) {
            tell(News::Gone(port));
            // What has its id may be it under a new name, except on Windows, where that is another port of its device.
            *strangers = Some(ports.iter().filter(|other| other.id != port.id || cfg!(windows)).cloned().collect());
        }
        let Some(others) = strangers else { return };
        others.retain(|other| ports.contains(other) && gone != Some(&other.id));
        let newcomers: Vec<_> = ports.into_iter().filter(|candidate| !others.contains(candidate)).collect();
        // Some synths put their process number in their name, so what was typed is tried too, unless it was a number.
        let by_typed_name = || PortName::find(&newcomers, wanted).ok().filter(|_| wanted.parse::<usize>().is_err());
        let found = newcomers.iter().find(|candidate| candidate.stable() == port.stable()).or_else(by_typed_name);
        if let Some(found) = found.filter(|found| tell(News::Back(found))) {
            (*port, *strangers) = (found.clone(), None);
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

/// CoreMIDI brings its list of ports up to date only on the run loop of the thread that first used it.
pub fn keep_list_fresh() {
    #[cfg(all(target_os = "macos", not(feature = "jack")))]
    {
        static ONCE: std::sync::Once = std::sync::Once::new();
        ONCE.call_once(|| {
            let (started, has_started) = crossbeam_channel::bounded::<()>(0);
            let listen = move || {
                let _client = coremidi::Client::new_with_notifications("Octave Watch", |_: &coremidi::Notification| {});
                drop(started);
                loop {
                    core_foundation::runloop::CFRunLoop::run_current();
                    // It returns at once if it has nothing to listen to.
                    std::thread::sleep(Duration::from_millis(250));
                }
            };
            crate::host::system::spawn::<()>("announcements", listen).ok();
            has_started.recv().ok();
        });
    }
}
