//! OSC over UDP, on a thread of its own, so that no listener can hold up a note.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, UdpSocket};
use std::thread::JoinHandle;
use std::time::{Duration, Instant, SystemTime};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender};
use rosc::{OscBundle, OscMessage, OscPacket, OscTime, OscType};

use super::spec::OscAddress;
use crate::base::diagnostic::Result;
use crate::host::system;
use crate::music::{Channel, Key, Name, Position, Tempo, Velocity};

/// A message leaves this long before its time, or as soon as it is known.
const AHEAD: Duration = Duration::from_millis(20);
/// Notes and beats that are later than this are dropped, as on a MIDI port.
const STALLED: Duration = Duration::from_millis(100);
const QUEUE_SIZE: usize = 16_384;
/// The calendar's clock has been set, or has drifted, by this much.
const CLOCK_STEP: Duration = Duration::from_micros(500);

#[derive(Debug, Clone)]
pub enum OscNews {
    Note { owner: Name, key: Key, velocity: Velocity, length: Duration, channel: Channel, sound: Name },
    Control { owner: Name, setting: String, value: f32 },
    Beat(Position, Tempo),
}

impl OscNews {
    fn into_message(self) -> OscMessage {
        let text = |text: &str| OscType::String(text.to_owned());
        let int = |number: i64| OscType::Int(number as i32);
        let (address, args) = match self {
            OscNews::Note { owner, key, velocity, length, channel, sound } => {
                let [key, velocity, channel] =
                    [key.number(), velocity.get(), channel.index() + 1].map(|own| int(own.into()));
                ("/octave/note", vec![text(&owner), key, velocity, length.as_secs_f32().into(), channel, text(&sound)])
            }
            OscNews::Control { owner, setting, value } => {
                ("/octave/control", vec![text(&owner), text(&setting), value.into()])
            }
            OscNews::Beat(position, tempo) => {
                let beat = position.into_bar().as_beats() as i64 + 1;
                ("/octave/beat", vec![int(position.bar()), int(beat), (tempo.bpm() as f32).into()])
            }
        };
        OscMessage { addr: address.to_owned(), args }
    }
}

/// Dropping it drops what has not left yet.
pub struct OscSender {
    queue: Sender<(Instant, OscNews)>,
    /// It is never sent to, and closes to end a wait.
    is_open: Sender<()>,
    thread: JoinHandle<()>,
}

impl OscSender {
    /// With its label.
    pub fn open(address: &OscAddress) -> Result<(OscSender, String)> {
        let listener = address.resolve()?;
        let own: IpAddr = match listener.ip() {
            near if near.is_loopback() => near,
            IpAddr::V4(_) => Ipv4Addr::UNSPECIFIED.into(),
            IpAddr::V6(_) => Ipv6Addr::UNSPECIFIED.into(),
        };
        let socket = UdpSocket::bind((own, 0)).map_err(|error| address.cannot_open(&error))?;
        socket.set_nonblocking(true).map_err(|error| address.cannot_open(&error))?;
        let ((queue, queued), (is_open, closed)) =
            (crossbeam_channel::bounded(QUEUE_SIZE), crossbeam_channel::bounded(0));
        let thread = system::spawn("osc", move || send_all(&socket, listener, &queued, &closed))?;
        Ok((OscSender { queue, is_open, thread }, format!("osc:{listener}")))
    }

    /// `due` is the time of its sound.
    pub fn cue(&self, due: Instant, news: OscNews) {
        self.queue.try_send((due, news)).ok();
    }

    /// Sends what has been cued.
    pub fn close(self) {
        drop(self.queue);
        self.thread.join().ok();
        drop(self.is_open);
    }
}

fn send_all(socket: &UdpSocket, listener: SocketAddr, queued: &Receiver<(Instant, OscNews)>, closed: &Receiver<()>) {
    let mut calendar = Calendar::now();
    let mut stamped = (calendar.instant, calendar.date);
    for (due, news) in queued {
        system::fault_point();
        if closed.recv_deadline(due.checked_sub(AHEAD).unwrap_or(due)) == Err(RecvTimeoutError::Disconnected) {
            return;
        }
        if due.elapsed() > STALLED && !matches!(news, OscNews::Control { .. }) {
            continue;
        }
        // What sounds together has one stamp.
        if due != stamped.0 {
            stamped = (due, calendar.date_of(due));
        }
        let Ok(timetag) = OscTime::try_from(stamped.1) else { continue };
        let bundle = OscPacket::Bundle(OscBundle { timetag, content: vec![OscPacket::Message(news.into_message())] });
        if let Ok(bytes) = rosc::encoder::encode(&bundle) {
            socket.send_to(&bytes, listener).ok();
        }
    }
}

/// One moment on both clocks.
struct Calendar {
    instant: Instant,
    date: SystemTime,
}

impl Calendar {
    fn now() -> Calendar {
        Calendar { instant: Instant::now(), date: SystemTime::now() }
    }

    fn date_of(&mut self, instant: Instant) -> SystemTime {
        let fresh = Calendar::now();
        let is_sure = fresh.instant.elapsed() < CLOCK_STEP / 4;
        let apart = fresh.date.duration_since(self.convert(fresh.instant)).unwrap_or_else(|error| error.duration());
        if is_sure && apart > CLOCK_STEP {
            *self = fresh;
        }
        self.convert(instant)
    }

    fn convert(&self, instant: Instant) -> SystemTime {
        self.date + instant.saturating_duration_since(self.instant) - self.instant.saturating_duration_since(instant)
    }
}
