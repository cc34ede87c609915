//! A song's parts on their grids, and what their channels are told.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::arrange::{Arranger, ChorusMember, fit_among};
use super::labels::{self, Controls};
use super::measures::Measures;
use super::part::{ImportedPart, Shifts};
use super::phrases::Phrases;
use super::rows::has_word;
use super::spelling::Speller;
use super::starts::Struck;
use super::timbres::Timbres;
use super::voices::Chord;
use super::{Fidelity, TopLevelSettings};
use crate::music::{Channel, Port, Route, Scale, Time};
use crate::sequence::song::{Count, PlayedNote, PlayedSound, Song};

/// The grid of labels in a tidy import.
pub const LABEL_STEP: Time = Time::part_of_beat(8);

pub struct Draft {
    pub measures: Measures,
    pub parts: Vec<(ImportedPart, Vec<Vec<Chord>>)>,
    pub controls: BTreeMap<Route, Controls>,
    pub timbres: Timbres,
    pub shifts: Shifts,
    pub left_out: Count,
    /// Where the first note was played.
    pub opening: Time,
}

/// The first track first. A channel may be drums for a while, and those are a part of their own, as are notes with other
/// sound settings. Of a unison, the layer that a port gets is last, since there the later note stands.
fn by_track(notes: Vec<PlayedNote>, song: &Song) -> Vec<Vec<PlayedNote>> {
    let mut tracks = BTreeMap::<_, Vec<PlayedNote>>::new();
    for note in notes {
        let settings = song.sound_of(&note).map_or(0, PlayedSound::settings);
        tracks.entry((note.track, note.is_drum, Reverse(note.layer), settings)).or_default().push(note);
    }
    tracks.into_values().collect()
}

impl Draft {
    /// Takes the song's notes.
    pub fn new(song: &mut Song, fidelity: Fidelity) -> Draft {
        let mut measures = Measures::new(&song.metres, fidelity == Fidelity::Exact);
        let mut shifts = Shifts::default();
        let opening = song.opening();
        let mut parts = Vec::new();
        let mut heard = BTreeMap::<Route, Range<Time>>::new();
        let mut last_end = Time::ZERO;
        let mut timbres = Timbres::default();
        for (route, notes) in std::mem::take(&mut song.notes) {
            let end = notes.iter().fold(Time::ZERO, |end, note| end.max(note.end));
            heard.insert(route, notes[0].start..end + Time::WHOLE_NOTE);
            last_end = last_end.max(end);
            let tracks = by_track(notes, song);
            let mut struck = Struck::new(&tracks);
            for notes in tracks {
                // A layer is meant to fall on its note, and takes no key from it.
                let own = &mut Struck::new(&[]);
                let struck = if notes[0].layer == 0 { &mut struck } else { own };
                let heeds_lengths = notes.iter().any(|note| song.sound_of(note).is_some_and(PlayedSound::heeds_length));
                let mut part =
                    ImportedPart::new((route, heeds_lengths), notes, fidelity, &measures, struck, &mut shifts);
                part.notes.iter_mut().for_each(|note| timbres.settle(note, &song.sounds, fidelity.may_tidy()));
                parts.push(part);
            }
        }
        parts.sort_by_key(|part| part.track);
        measures.length = length(song, last_end, &parts, fidelity, &measures);
        let mut left_out = std::mem::take(&mut song.left_out);
        let mut drum_routes = BTreeMap::new();
        for part in &parts {
            *drum_routes.entry(part.route).or_insert(true) &= part.is_drums();
        }
        let mut controls: BTreeMap<_, _> = heard.keys().map(|&route| (route, Controls::default())).collect();
        for (&route, gestures) in &song.gestures {
            let is_drums = drum_routes.get(&route).copied().unwrap_or(route.channel == Channel::DRUMS);
            let own = match (fidelity, heard.get(&route)) {
                (Fidelity::Exact, _) => labels::exact_controls(gestures, is_drums),
                (Fidelity::Tidy(_), Some(heard)) => {
                    labels::tidy_controls(gestures, heard.clone(), is_drums, LABEL_STEP, &mut left_out)
                }
                (Fidelity::Played(step), Some(_)) => {
                    labels::tidy_controls(gestures, Time::ZERO..song.length, is_drums, step.halved(2), &mut left_out)
                }
                (_, None) => {
                    left_out.add("message", " on channels with no notes", gestures.len());
                    continue;
                }
            };
            shifts.has_ramps |= own.is_smoothed;
            controls.insert(route, own);
        }
        for (route, is_drums) in drum_routes {
            controls.entry(route).or_default().is_drums = is_drums;
        }
        let voiced = |part: ImportedPart| {
            let voices = if part.is_drums() { Vec::new() } else { part.voices(fidelity, &measures, &mut shifts) };
            (part, voices)
        };
        Draft { parts: parts.into_iter().map(voiced).collect(), measures, controls, timbres, shifts, left_out, opening }
    }

    /// Whether each part is one section, and would be given the channel that it has.
    pub fn takes_free_channels(&self) -> bool {
        let mut free = Channel::all().filter(|&channel| channel != Channel::DRUMS);
        self.parts.iter().all(|(part, voices)| {
            let is_one_section = |controls: &Controls| {
                voices.len() == 1
                    && (controls.later.is_empty() || part.swing.is_none() && fit_among(&controls.later, &voices[0]))
            };
            let controls = &self.controls[&part.route];
            let is_plain = part.fits_patterns()
                && controls.later.is_empty()
                && controls.messages.is_empty()
                && part.notes.iter().all(|note| has_word(note.key));
            part.route.port == Port::ALL
                && if part.is_drums() {
                    is_plain && part.route.channel == Channel::DRUMS
                } else {
                    free.next() == Some(part.route.channel) && is_one_section(controls)
                }
        })
    }

    pub fn arranger<'a>(
        &'a self,
        fidelity: Fidelity,
        home: &'a TopLevelSettings,
        scale: Scale,
        takes_free_channels: bool,
    ) -> Arranger<'a> {
        let speller = Speller::new(scale);
        let phrases = Phrases::new();
        let shifts = Shifts::default();
        Arranger {
            fidelity,
            home,
            measures: &self.measures,
            timbres: &self.timbres,
            scale,
            speller,
            takes_free_channels,
            phrases,
            shifts,
        }
    }

    /// The strands of each part.
    pub fn arrange(&self, arranger: &mut Arranger) -> Vec<Vec<ChorusMember>> {
        let mut seen = BTreeSet::new();
        self.parts
            .iter()
            .map(|(part, voices)| arranger.part(part, voices, &self.controls[&part.route], seen.insert(part.route)))
            .collect()
    }
}

/// A tidy song has whole bars, so that its parts loop. A note that only rings over the last bar line adds none.
fn length(song: &Song, last_played_end: Time, parts: &[ImportedPart], fidelity: Fidelity, measures: &Measures) -> Time {
    let (last_start, last_end) = (parts.iter().flat_map(|part| &part.notes))
        .fold((Time::ZERO - Time::TICK, Time::ZERO), |(start, end), note| (start.max(note.start), end.max(note.end)));
    let after_starts = last_start + Time::TICK;
    let end = (last_played_end.min(last_end) - Time::part_of_beat(4)).max(after_starts);
    match fidelity {
        Fidelity::Exact => song.length.max(measures.pickup).max(last_end),
        Fidelity::Played(_) => song.length.max(after_starts),
        Fidelity::Tidy(_) => {
            let is_meant = song.length >= end
                && song.length - end <= Time::beats(16)
                && measures.filled(song.length) == song.length;
            if is_meant { song.length } else { measures.filled(end) }
        }
    }
}
