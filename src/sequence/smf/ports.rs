//! Where each event of a file goes, as its track's port numbers and device names say.

use super::chunks::{Contents, FileEvent, FileEventKind, FileMessage};
use crate::music::Port;

const DEVICE: u8 = 9;
const PORT: u8 = 0x21;

/// A track may state a number, a name, or both.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
struct TrackAddress<'a> {
    number: Option<u8>,
    device: Option<&'a [u8]>,
}

pub struct Ports {
    /// For each track, from which of the file's events on each port holds. Empty where none is kept.
    changes: Vec<Vec<(u32, Port)>>,
    /// The file names several, which no two parts need in order to keep off one channel.
    pub unneeded: usize,
}

/// Each track's addresses, with the event from which each holds. One that is stated at the start holds from the first.
fn addresses<'a>(file: &Contents<'a>) -> Vec<Vec<(u32, TrackAddress<'a>)>> {
    let mut tracks = vec![vec![(0, TrackAddress::default())]; file.tracks.into()];
    for &FileEvent { tick, order, track, kind, bytes } in &file.notices {
        let own = &mut tracks[usize::from(track)];
        let (since, last) = own[own.len() - 1];
        let address = match (kind, bytes) {
            (FileEventKind::Meta(PORT), &[number]) => TrackAddress { number: Some(number), ..last },
            (FileEventKind::Meta(DEVICE), [_, ..]) => TrackAddress { device: Some(bytes), ..last },
            _ => continue,
        };
        let is_correction = tick == 0 && last == TrackAddress::default() || since + 1 == order;
        let since = if is_correction { own.pop().map_or(0, |last| last.0) } else { order };
        own.push((since, address));
    }
    tracks
}

impl Ports {
    pub fn new(file: &Contents) -> Ports {
        let tracks = addresses(file);
        let mut named = Vec::new();
        for (_, address) in tracks.iter().flatten().filter(|(_, address)| address.device.is_some()) {
            named.extend((named.len() < Port::MOST.into() && !named.contains(address)).then_some(*address));
        }
        // Names count only where the numbers do not already tell them apart.
        let are_numbered = (named.iter().enumerate())
            .all(|(index, own)| own.number.is_some() && named[..index].iter().all(|other| other.number != own.number));
        let port = |address: &TrackAddress| {
            let by_name = named.iter().position(|own| own == address).filter(|_| !are_numbered);
            let index = by_name.map_or((address.number.unwrap_or(0) % Port::MOST).into(), |index| index as i64);
            Port::numbered(index + 1).unwrap_or(Port::FIRST)
        };
        let changes = tracks.iter().map(|own| own.iter().map(|(since, address)| (*since, port(address))).collect());
        let ports = Ports { changes: changes.collect(), unneeded: 0 };

        let mut used: Vec<_> = ports.changes.iter().flatten().map(|change| change.1).collect();
        used.sort_unstable();
        used.dedup();
        let is_shared = |messages: &Vec<FileMessage>| {
            let notes = messages.iter().filter(|own| own.wire.kind() == 0x90 && own.wire.0[2] > 0);
            let mut used = notes.map(|own| ports.at(own.track, own.order));
            used.next().is_some_and(|first| used.any(|other| other != first))
        };
        match used.len() {
            2.. if file.messages.iter().any(is_shared) => ports,
            count => Ports { changes: Vec::new(), unneeded: if count > 1 { count } else { 0 } },
        }
    }

    pub fn at(&self, track: u16, order: u32) -> Port {
        let Some(own) = self.changes.get(usize::from(track)) else { return Port::ALL };
        own[own[1..].partition_point(|change| change.0 <= order)].1
    }

    /// One channel's messages, each with its port. A note ends where it was struck, whatever its track has said since.
    pub fn assign(&self, messages: Vec<FileMessage>) -> Vec<(Port, FileMessage)> {
        let mut struck = [None; 128];
        let with_port = |message: FileMessage| {
            let own = self.at(message.track, message.order);
            let note = &mut struck[usize::from(message.wire.0[1])];
            let port = match message.wire.0 {
                [0x90..0xa0, _, 1..0x80] => note.insert((message.track, own)).1,
                [0x80..0xa0, ..] => note.take().filter(|note| note.0 == message.track).map_or(own, |note| note.1),
                _ => own,
            };
            (port, message)
        };
        messages.into_iter().map(with_port).collect()
    }
}
