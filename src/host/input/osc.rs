//! OSC from a controller. Only four addresses mean anything, and their arguments are numbers and names.

use std::io::ErrorKind;
use std::net::UdpSocket;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;
use rosc::{OscMessage, OscPacket, OscType};

use crate::base::diagnostic::Result;
use crate::base::panics::contain_panic;
use crate::host::output::OscAddress;
use crate::host::system::{self, Urgency};
use crate::music::{KnobId, RemoteOrder};

const LONGEST_PACKET: usize = 4096;
const LONGEST_NAME: usize = 100;
/// Messages a second: of knobs, of mutes and levels, and of scenes.
const RATES: [f64; 3] = [1000.0, 200.0, 10.0];
/// How soon it notices that it has been closed.
const LOOK_UP: Duration = Duration::from_millis(200);

#[derive(Debug, Clone, PartialEq)]
pub enum Gesture {
    Turn(KnobId, u8),
    Order(RemoteOrder),
}

/// Why a gesture is not heeded.
pub enum Unheeded {
    Malformed,
    TooMany,
}

#[derive(Default)]
struct Counts {
    malformed: AtomicU64,
    too_many: AtomicU64,
    is_closed: AtomicBool,
}

impl Counts {
    fn add(&self, why: &Unheeded) {
        let count = if matches!(why, Unheeded::Malformed) { &self.malformed } else { &self.too_many };
        count.fetch_add(1, Ordering::Relaxed);
    }
}

/// Dropping it frees the port.
pub struct OscListener {
    counts: Arc<Counts>,
    reader: Option<JoinHandle<()>>,
}

impl OscListener {
    /// With its label. `heed` is called on a real-time thread, which a flood never reaches.
    pub fn open(
        address: &OscAddress,
        heed: impl Fn(Gesture) -> Result<(), Unheeded> + Send + 'static,
    ) -> Result<(OscListener, String)> {
        let failed = |error| address.cannot_open(&error);
        let socket = UdpSocket::bind(address.resolve()?).map_err(failed)?;
        socket.set_read_timeout(Some(LOOK_UP)).map_err(failed)?;
        let label = format!("osc:{}", socket.local_addr().map_err(failed)?);
        let (gestures, arrivals) = crossbeam_channel::bounded(RATES[0] as usize);
        let counts = Arc::new(Counts::default());
        let [for_relay, for_reader] = [&counts; 2].map(Arc::clone);
        system::spawn("input", move || {
            system::go_real_time(Urgency::Input);
            arrivals.iter().filter_map(|gesture| heed(gesture).err()).for_each(|why| for_relay.add(&why));
        })?;
        let reader = system::spawn("osc", move || read(&socket, &gestures, &for_reader))?;
        Ok((OscListener { counts, reader: Some(reader) }, label))
    }

    /// For `:status`.
    pub fn losses(&self) -> Option<String> {
        let Counts { malformed, too_many, .. } = &*self.counts;
        let counts = [malformed, too_many].map(|count| count.load(Ordering::Relaxed));
        (counts != [0, 0]).then(|| format!("dropped {} as malformed and {} as too many", counts[0], counts[1]))
    }
}

impl Drop for OscListener {
    fn drop(&mut self) {
        self.counts.is_closed.store(true, Ordering::Relaxed);
        self.reader.take().map(JoinHandle::join);
    }
}

/// Lets a second's worth through at once, and then as many as time allows.
struct Allowance {
    rate: f64,
    left: f64,
    at: Instant,
}

impl Allowance {
    fn take(&mut self, now: Instant) -> bool {
        self.left = (self.left + (now - std::mem::replace(&mut self.at, now)).as_secs_f64() * self.rate).min(self.rate);
        let is_allowed = self.left >= 1.0;
        self.left -= f64::from(u8::from(is_allowed));
        is_allowed
    }
}

fn read(socket: &UdpSocket, gestures: &Sender<Gesture>, counts: &Counts) {
    let mut allowances = RATES.map(|rate| Allowance { rate, left: rate, at: Instant::now() });
    let mut bytes = vec![0; 65_536];
    while !counts.is_closed.load(Ordering::Relaxed) {
        system::fault_point();
        let size = match socket.recv(&mut bytes) {
            Ok(size) => size,
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut) => continue,
            Err(_) => {
                std::thread::sleep(Duration::from_millis(1));
                continue;
            }
        };
        for gesture in gestures_in(&bytes[..size]) {
            let kind = match gesture {
                None => {
                    counts.add(&Unheeded::Malformed);
                    continue;
                }
                Some(Gesture::Turn(..)) => 0,
                Some(Gesture::Order(RemoteOrder::Scene(_))) => 2,
                Some(Gesture::Order(_)) => 1,
            };
            if !allowances[kind].take(Instant::now()) || gesture.is_some_and(|own| gestures.try_send(own).is_err()) {
                counts.add(&Unheeded::TooMany);
            }
        }
    }
}

/// `None` for each message that is malformed, or once for a packet that is. A bundle's time is not waited for.
fn gestures_in(bytes: &[u8]) -> Vec<Option<Gesture>> {
    let decoded = (bytes.len() <= LONGEST_PACKET).then(|| contain_panic(|| rosc::decoder::decode_udp(bytes).ok()));
    let Some(Some(Some(([], packet)))) = decoded else { return vec![None] };
    let (mut packets, mut found) = (vec![packet], Vec::new());
    while let Some(packet) = packets.pop() {
        match packet {
            OscPacket::Message(message) => found.push(gesture(&message)),
            OscPacket::Bundle(bundle) => packets.extend(bundle.content.into_iter().rev()),
        }
    }
    found
}

fn gesture(message: &OscMessage) -> Option<Gesture> {
    let name = |text: &String| (text.len() <= LONGEST_NAME).then(|| text.as_str().into());
    Some(Gesture::Order(match (&*message.addr, &message.args[..]) {
        ("/octave/cc", [number, value]) => {
            return Some(Gesture::Turn(KnobId { number: whole(number, 127)?, channel: None }, share(value, 127)?));
        }
        ("/octave/scene", [OscType::String(scene)]) => RemoteOrder::Scene(name(scene)?),
        ("/octave/mute", [OscType::String(own), state]) => RemoteOrder::Mute(name(own)?, whole(state, 1)? == 1),
        ("/octave/level", [OscType::String(own), value]) => RemoteOrder::Level(name(own)?, share(value, 100)?),
        _ => return None,
    }))
}

fn number(value: &OscType) -> Option<f64> {
    match *value {
        OscType::Int(own) => Some(own.into()),
        OscType::Long(own) => Some(own as f64),
        OscType::Float(own) => Some(own.into()),
        OscType::Double(own) => Some(own),
        OscType::Bool(own) => Some(u8::from(own).into()),
        _ => None,
    }
}

/// Many controllers send every number as a float.
fn whole(value: &OscType, most: u8) -> Option<u8> {
    number(value).filter(|own| own.fract() == 0.0 && (0.0..=most.into()).contains(own)).map(|own| own as u8)
}

/// An Int to `full`, or a float to 1.
fn share(value: &OscType, full: u8) -> Option<u8> {
    match value {
        OscType::Int(_) | OscType::Long(_) => whole(value, full),
        _ => number(value).filter(|own| (0.0..=1.0).contains(own)).map(|own| (own * f64::from(full)).round() as u8),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    fn packet(address: &str, args: &[OscType]) -> Vec<u8> {
        rosc::encoder::encode(&OscPacket::Message(OscMessage { addr: address.into(), args: args.into() })).unwrap()
    }

    fn bundle(content: &[u8]) -> Vec<u8> {
        [b"#bundle\0\0\0\0\0\0\0\0\x01", &(content.len() as u32).to_be_bytes()[..], content].concat()
    }

    #[test]
    fn a_value_is_an_int_to_its_top_or_a_float_to_one() {
        let turn = |value: OscType| gestures_in(&packet("/octave/cc", &[74.0_f32.into(), value])).remove(0);
        let at = |value| Some(Gesture::Turn(KnobId { number: 74, channel: None }, value));
        assert_eq!([1.into(), 1.0_f32.into(), 0.5_f64.into(), 127.into()].map(turn), [1, 127, 64, 127].map(at));
        let wrong = [128.into(), (-1).into(), 1.5_f32.into(), f32::NAN.into(), "1".into(), OscType::Nil];
        assert_eq!(wrong.map(turn), [const { None }; 6]);
    }

    #[test]
    fn bundles_are_opened_however_deep_until_they_are_too_long() {
        let mute = packet("/octave/mute", &["bass".into(), true.into()]);
        let nested = |depth| gestures_in(&(0..depth).fold(mute.clone(), |inner, _| bundle(&inner)));
        assert_eq!(nested(200), [Some(Gesture::Order(RemoteOrder::Mute("bass".into(), true)))]);
        assert_eq!(nested(3000), [None]);
    }

    #[test]
    fn an_allowance_comes_back_with_time() {
        let start = Instant::now();
        let mut allowance = Allowance { rate: 10.0, left: 10.0, at: start };
        let mut taken = |after| (0..50).filter(|_| allowance.take(start + Duration::from_millis(after))).count();
        assert_eq!([taken(0), taken(350), taken(60_000)], [10, 3, 10]);
    }

    proptest! {
        #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

        #[test]
        fn a_damaged_packet_gives_nothing_out_of_range(damage in prop::collection::vec((0..52_usize, any::<u8>()), 1..4)) {
            let mut bytes = bundle(&packet("/octave/level", &["bass".into(), 0.5_f32.into()]));
            damage.into_iter().for_each(|(place, byte)| bytes[place] = byte);
            for gesture in gestures_in(&bytes).into_iter().flatten() {
                prop_assert!(matches!(gesture, Gesture::Order(RemoteOrder::Level(_, 0..=100))));
            }
        }
    }
}
