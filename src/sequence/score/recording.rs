//! A finished stream of events: a built piece, or the take.

use std::collections::BTreeMap;
use std::hash::BuildHasherDefault;
use std::mem;
use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHasher;

use super::{BlobId, CueId, Event, EventSink, Message, Routes, Score, SynthCue, TrackNames};
use crate::base::source::{printable, quoted};
use crate::base::words::listed;
use crate::music::{Blob, Control, Metre, Route, Tempo, Time, hexadecimal};

const CHUNK: usize = 4096;

/// The bytes and the cues that events stand for, each kept once. It is persistent, so a copy costs nothing.
#[derive(Debug, Clone, Default)]
pub struct Blobs {
    kept: rpds::VectorSync<Blob>,
    ids: rpds::RedBlackTreeMapSync<Blob, BlobId>,
    cues: rpds::VectorSync<Arc<SynthCue>>,
    cue_ids: rpds::HashTrieMap<Arc<SynthCue>, CueId, archery::ArcTK, BuildHasherDefault<FxHasher>>,
}

impl Blobs {
    pub fn keep(&mut self, blob: &Blob) -> BlobId {
        self.ids.get(blob).copied().unwrap_or_else(|| {
            let id = BlobId(self.kept.len() as u32);
            self.kept.push_back_mut(Blob::clone(blob));
            self.ids.insert_mut(Blob::clone(blob), id);
            id
        })
    }

    fn keep_cue(&mut self, cue: SynthCue) -> CueId {
        self.cue_ids.get(&cue).copied().unwrap_or_else(|| {
            let (id, cue) = (CueId(self.cues.len() as u32), Arc::new(cue));
            self.cues.push_back_mut(Arc::clone(&cue));
            self.cue_ids.insert_mut(cue, id);
            id
        })
    }

    /// As with [`Blobs::shared`], this keeps a share for good.
    pub fn cue(&self, id: CueId) -> Option<&Arc<SynthCue>> {
        self.cues.get(id.0 as usize)
    }

    pub fn cues(&self) -> impl Iterator<Item = &Arc<SynthCue>> {
        self.cues.iter()
    }

    /// This keeps a share for good, so whoever takes one is never the one who frees it.
    pub fn shared(&self, id: BlobId) -> Option<Blob> {
        self.kept.get(id.0 as usize).cloned()
    }

    pub fn get(&self, id: BlobId) -> &[u8] {
        self.kept.get(id.0 as usize).map_or(&[], |blob| blob)
    }
}

/// Kept in shared chunks, so that copying the take of a long set does not hold up the music.
#[derive(Debug, Clone, Default)]
pub struct Recording {
    full: Vec<Arc<Vec<Event>>>,
    filling: Vec<Event>,
    names: BTreeMap<Route, TrackNames>,
    blobs: Blobs,
    length: Time,
}

impl EventSink for Recording {
    fn hear(&mut self, event: Event) {
        if self.filling.len() == CHUNK {
            self.full.push(Arc::new(mem::replace(&mut self.filling, Vec::with_capacity(CHUNK))));
        }
        self.filling.push(event);
    }

    fn keep(&mut self, blob: &Blob) -> BlobId {
        self.blobs.keep(blob)
    }

    fn keep_cue(&mut self, cue: SynthCue) -> CueId {
        self.blobs.keep_cue(cue)
    }
}

impl Recording {
    pub fn size(&self) -> usize {
        self.full.len() * CHUNK + self.filling.len()
    }

    pub fn events(&self) -> impl Iterator<Item = &Event> {
        self.full.iter().map(|chunk| chunk.as_slice()).chain([self.filling.as_slice()]).flatten()
    }

    /// Makes the recording last until `end` at least, even if it is silent by then.
    pub fn extend_to(&mut self, end: Time) {
        self.length = self.length.max(end);
    }

    pub fn length(&self) -> Time {
        self.length.max(self.filling.last().map_or(Time::ZERO, |event| event.at))
    }

    pub fn blobs(&self) -> &Blobs {
        &self.blobs
    }

    /// A track is named after every declaration that plays on it.
    pub fn name_tracks(&mut self, score: &Score, routes: &Routes) {
        for (route, lane) in routes.iter().zip(&score.lanes).filter_map(|(route, lane)| Some(((*route)?, lane))) {
            for name in &lane.names.0 {
                self.names.entry(route).or_default().add(name);
            }
        }
    }

    /// The routes that have events, in order, with their names.
    pub fn tracks(&self) -> Vec<(Route, String)> {
        let mut used = [None; Route::COUNT];
        self.events().filter_map(|event| event.message.route()).for_each(|route| used[route.index()] = Some(route));
        used.into_iter().flatten().map(|route| (route, self.name(route))).collect()
    }

    pub fn name(&self, route: Route) -> String {
        self.names.get(&route).and_then(|names| listed(&names.0)).unwrap_or_else(|| format!("channel {route}"))
    }

    pub fn note_count(&self) -> usize {
        self.events().filter(|event| matches!(event.message, Message::NoteOn(..))).count()
    }

    /// Each message with the real time at which it is due, and then the time of the end with no message.
    pub fn timed(&self) -> impl Iterator<Item = (Duration, Option<Message>)> {
        let events = self.events().map(|event| (event.at, Some(event.message))).chain([(self.length(), None)]);
        let mut since = Time::ZERO;
        let mut elapsed = Duration::ZERO;
        let mut tempo = Tempo::DEFAULT;
        events.map(move |(at, message)| {
            let due = elapsed.saturating_add(tempo.duration(at - since));
            if let Some(Message::Tempo(new)) = message {
                (since, elapsed, tempo) = (at, due, new);
            }
            (due, message)
        })
    }

    pub fn duration(&self) -> Duration {
        self.timed().last().map_or(Duration::ZERO, |(due, _)| due)
    }

    /// The canonical track, a page at a time: a line for each event, with its beat and channel.
    pub fn track_pages(&self) -> impl Iterator<Item = String> {
        let mut lines = self.events().filter_map(|&Event { at, message }| {
            let route = message.route().map_or("-".to_owned(), |route| route.to_string());
            Some(format!("{at:<8} {route:>4}  {}\n", self.canonical(at, message)?))
        });
        std::iter::from_fn(move || Some(lines.by_ref().take(CHUNK).collect::<String>()).filter(|page| !page.is_empty()))
    }

    /// The report's constructors, and ours for what it has none for.
    fn canonical(&self, at: Time, message: Message) -> Option<String> {
        let text = |id| printable(&quoted(&String::from_utf8_lossy(self.blobs.get(id))));
        Some(match message {
            Message::NoteOn(_, key, velocity) => format!("NO({}, {})", key.number(), velocity.get()),
            Message::NoteOff(_, key) => format!("NOF({})", key.number()),
            Message::Set(_, Control::VOLUME, volume) => format!("VTO({volume})"),
            Message::Set(_, Control::Program, program) => format!("SI({program})"),
            Message::Set(_, Control::Controller(number), value) => format!("CC({number}, {value})"),
            Message::Set(_, Control::Pressure, value) => format!("CP({value})"),
            Message::Set(_, Control::Bend, bend) => format!("PB({bend})"),
            Message::KeyPressure(_, key, value) => format!("KP({}, {value})", key.number()),
            Message::System(_, id) => format!("SYS({})", hexadecimal(self.blobs.get(id))),
            Message::Marker(id) => format!("MARKER({})", text(id)),
            Message::Lyric(_, id) => format!("LYRIC({})", text(id)),
            Message::Tempo(tempo) => format!("ST({tempo})"),
            Message::Metre(metre) if (at, metre) == (Time::ZERO, Metre::default()) => return None,
            Message::Metre(metre) => {
                metre.beats().map_or_else(|| format!("TS({metre})"), |beats| format!("TS({beats})"))
            }
            Message::Key(_) | Message::Synth(..) | Message::Set(_, Control::Registered(_), _) => return None,
        })
    }
}
