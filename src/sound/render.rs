//! A whole recording as sound. Each channel of each port is played by itself, on any core, and they are summed in order,
//! so the samples do not depend on the number of threads.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::time::Duration;

use super::master::Master;
use super::strip::{Feed, Strip};
use super::{BLOCK, Kit, SampleLoading, Sounds};
use crate::base::diagnostic::Result;
use crate::music::{Port, Route, Time};
use crate::sequence::score::{Message, Recording, Wire};

pub const RATE: u32 = 44_100;
/// The last notes may ring this long; a held pedal would ring for ever.
const LONGEST_TAIL: Duration = Duration::from_secs(8);
/// Blocks between two meetings of the threads.
const STRETCH: usize = 256;

fn frame_at(time: Duration) -> usize {
    (time.as_secs_f64() * f64::from(RATE)).round() as usize
}

/// A strip, with its part of the present stretch.
pub struct Stem<'a> {
    strip: Strip,
    /// With their frames in the stretch.
    messages: Vec<(usize, Wire, &'a Sounds)>,
    feeds: Vec<Option<Feed>>,
}

impl Stem<'_> {
    pub fn play(&mut self) {
        let mut messages = self.messages.drain(..).peekable();
        self.feeds.clear();
        for block in 0..STRETCH {
            while let Some((frame, wire, sounds)) = messages.next_if(|message| message.0 / BLOCK <= block) {
                self.strip.send(wire, frame % BLOCK, sounds, SampleLoading::Allowed);
            }
            self.feeds.push(self.strip.render());
        }
    }
}

/// The messages that the synth listens to, each with its frame, its place in the music and its route.
pub fn cues(recording: &Recording) -> impl Iterator<Item = (usize, Time, Route, Wire)> {
    recording.events().zip(recording.timed()).filter_map(|(event, (due, _))| {
        let wire = match event.message {
            Message::System(_, id) => Wire::for_synth(recording.blobs().get(id)),
            message => message.wire(),
        };
        Some((frame_at(due), event.at, event.message.route()?, wire?))
    })
}

/// Gives `put` the left and right samples, a stretch at a time. `play_all` has each stem [play](Stem::play), in any order.
/// `kits` take the place of the sounds' own from their times on.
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
    let mut cues = cues(recording).peekable();
    let duration = recording.duration();
    let (end, latest_end) = (frame_at(duration), frame_at(duration + LONGEST_TAIL));
    let mut position = 0;
    let mut samples = Vec::new();
    loop {
        while let Some((frame, at, route, wire)) = cues.next_if(|cue| cue.0 < position + STRETCH * BLOCK) {
            deliver(&mut stems, route, (frame - position, wire, sounds_at(at)));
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
fn deliver<'a>(stems: &mut BTreeMap<Route, Stem<'a>>, route: Route, message: (usize, Wire, &'a Sounds)) {
    let is_note = matches!(message.1.kind(), 0x80 | 0x90);
    let is_for_all = message.1.part_order().is_some();
    let hears = |own: Route| {
        (own.port == route.port || route.port == Port::ALL && !is_note) && (own.channel == route.channel || is_for_all)
    };
    for (_, stem) in stems.iter_mut().filter(|(own, _)| hears(**own)) {
        stem.messages.push(message);
    }
}
