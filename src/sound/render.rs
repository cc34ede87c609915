//! A whole recording as sound. Each channel of each port is played by itself, on any core, and they are summed in order,
//! so the samples do not depend on the number of threads.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use super::master::Master;
use super::part_mix::Feed;
use super::strip::Strip;
use super::{BLOCK, Kit, SampleLoading, Sounds, SynthOrder};
use crate::base::diagnostic::Result;
use crate::music::{Channel, Port, Route, Tempo, Time};
use crate::sequence::score::{Message, Recording, SynthCue, Wire};

pub const RATE: u32 = 44_100;
/// The last notes may ring this long; a held pedal would ring for ever.
const LONGEST_TAIL: Duration = Duration::from_secs(8);
/// With sound settings, a sample, a release or an echo may rightly go on for far longer.
const LONGEST_SHAPED_TAIL: Duration = Duration::from_secs(600);
/// Blocks between two meetings of the threads.
const STRETCH: usize = 256;

fn frame_at(time: Duration) -> usize {
    (time.as_secs_f64() * f64::from(RATE)).round() as usize
}

/// A strip, with its part of the present stretch.
pub struct Stem<'a> {
    strip: Strip,
    /// With their frames in the stretch.
    messages: Vec<(usize, SynthOrder, &'a Sounds)>,
    feeds: Vec<Option<Feed>>,
}

impl Stem<'_> {
    pub fn play(&mut self) {
        let mut messages = self.messages.drain(..).peekable();
        self.feeds.clear();
        for block in 0..STRETCH {
            while let Some((frame, order, sounds)) = messages.next_if(|message| message.0 / BLOCK <= block) {
                self.strip.send(&order, frame % BLOCK, sounds, SampleLoading::Allowed);
            }
            self.feeds.push(self.strip.render());
        }
    }
}

/// What the synth is told, each with its frame, its place in the music and its port. A cue's sample is still to be found.
pub fn orders(recording: &Recording) -> impl Iterator<Item = (usize, Time, Route, SynthOrder)> {
    let mut tempo = Tempo::DEFAULT;
    recording.events().zip(recording.timed()).filter_map(move |(event, (due, _))| {
        let order = match event.message {
            Message::System(_, id) => SynthOrder::Midi(Wire::for_synth(recording.blobs().get(id))?),
            Message::Synth(Route { channel, .. }, id) => {
                SynthOrder::Cue { channel, cue: Arc::clone(recording.blobs().cue(id)?), sample: None, tempo }
            }
            Message::Tempo(new) => {
                tempo = new;
                SynthOrder::Tempo(new)
            }
            message => SynthOrder::Midi(message.wire()?),
        };
        let everywhere = Route { port: Port::ALL, channel: Channel::FIRST };
        Some((frame_at(due), event.at, event.message.route().unwrap_or(everywhere), order))
    })
}

/// Gives `put` the left and right samples, a stretch at a time. `play_all` has each stem [play](Stem::play), in any order.
/// For a take, `kits` take the place of the sounds' own from their times on.
pub fn render(
    recording: &Recording,
    sounds: &Sounds,
    kits: &[(Time, Arc<Kit>)],
    play_all: impl Fn(Vec<&mut Stem>),
    mut put: impl FnMut(&[i16]) -> Result<()>,
) -> Result<()> {
    let changes: Vec<_> = kits.iter().map(|(at, kit)| (*at, sounds.with_kit(kit))).collect();
    let sounds_at = |at: Time| {
        changes[..changes.partition_point(|change| change.0 <= at)].last().map_or(sounds, |change| &change.1)
    };
    let mut stems = stems_of(recording);
    let mut master = Master::new(RATE);
    let mut orders = orders(recording).peekable();
    let is_shaped =
        recording.blobs().cues().any(|cue| matches!(&**cue, SynthCue::Strike(voicing) if voicing.is_shaped));
    let duration = recording.duration();
    let (end, latest_end) =
        (frame_at(duration), frame_at(duration + if is_shaped { LONGEST_SHAPED_TAIL } else { LONGEST_TAIL }));
    let mut position = 0;
    let mut samples = Vec::new();
    loop {
        while let Some((frame, at, route, mut order)) = orders.next_if(|order| order.0 < position + STRETCH * BLOCK) {
            if let SynthOrder::Cue { cue, sample, .. } = &mut order {
                *sample = sounds_at(at).load_sample(cue, if kits.is_empty() { Time::NEVER } else { at });
            }
            deliver(&mut stems, route, (frame - position, order, sounds_at(at)));
        }
        play_all(stems.values_mut().collect());
        samples.clear();
        for block in 0..STRETCH {
            stems.values().filter_map(|stem| stem.feeds[block].as_ref()).for_each(|feed| master.add(feed));
            let [left, right] = master.turn();
            if position > end + BLOCK && master.is_quiet() || position >= latest_end {
                return put(&samples);
            } else if position > 0 {
                // What still rings near the limit is faded, not cut.
                let scale = ((latest_end - position) as f32 / RATE as f32).min(1.0) * f32::from(i16::MAX);
                let both = left.into_iter().zip(right).flat_map(<[f32; 2]>::from);
                samples.extend(both.map(|sample| (sample * scale + 0.5_f32.copysign(sample)) as i16));
            }
            position += BLOCK;
        }
        put(&samples)?;
    }
}

fn stems_of<'a>(recording: &Recording) -> BTreeMap<Route, Stem<'a>> {
    let routes = recording
        .events()
        .filter_map(|event| if let Message::NoteOn(route, ..) = event.message { Some(route) } else { None });
    let stem = |route: Route| Stem { strip: Strip::new(route.channel, RATE), messages: Vec::new(), feeds: Vec::new() };
    routes.collect::<BTreeSet<_>>().into_iter().map(|route| (route, stem(route))).collect()
}

/// A part with no port plays its notes once, but what it sets is set on every port, as it would be live.
fn deliver<'a>(stems: &mut BTreeMap<Route, Stem<'a>>, route: Route, message: (usize, SynthOrder, &'a Sounds)) {
    let is_note = match &message.1 {
        SynthOrder::Midi(wire) => matches!(wire.kind(), 0x80 | 0x90),
        order => matches!(order, SynthOrder::Cue { .. }),
    };
    let is_for_all = message.1.channel().is_none();
    let hears = |own: Route| {
        (own.port == route.port || route.port == Port::ALL && !is_note) && (own.channel == route.channel || is_for_all)
    };
    for (_, stem) in stems.iter_mut().filter(|(own, _)| hears(**own)) {
        stem.messages.push(message.clone());
    }
}
