//! Putting the parts together, as a program or as one declaration.

use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::arrange::{Arranger, Role, Strand, fit_among};
use super::labels::{self, Controls, Value};
use super::layout::Page;
use super::measures::Measures;
use super::names::{self, Names};
use super::part::{Part, Shifts};
use super::phrases::Phrases;
use super::spelling::{self, Speller};
use super::starts::Struck;
use super::voices::Chord;
use super::{Care, Home, Session};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits::SOURCE_BYTES;
use crate::base::source::{printable, quoted, shorten};
use crate::base::words::{counted, listed};
use crate::music::{Channel, Control, Metre, Port, Route, Scale, Tempo, Time, general_midi};
use crate::sequence::score::DEFAULT_PROGRAM;
use crate::sequence::song::{Aside, Count, Note, Song};

/// The grid of labels in a tidy import.
const LABEL_STEP: Time = Time::part_of_beat(8);

pub struct Transcript {
    pub text: String,
    /// The parts, and `main`.
    pub names: Vec<String>,
    /// What was changed, a line for each kind.
    pub report: Vec<String>,
    pub warning: Option<Diagnostic>,
}

/// A song's parts, on their grids.
struct Draft {
    measures: Measures,
    parts: Vec<(Part, Vec<Vec<Chord>>)>,
    controls: BTreeMap<Route, Controls>,
    shifts: Shifts,
    left_out: Count,
}

impl Draft {
    fn new(song: &Song, care: Care) -> Draft {
        let (mut played, mut places) = (Vec::<Vec<Note>>::new(), FxHashMap::default());
        for note in &song.notes {
            let place = *places.entry((note.track, note.route)).or_insert(played.len());
            played.resize_with(played.len().max(place + 1), Vec::new);
            played[place].push(*note);
        }
        played.sort_by_key(|notes| (notes[0].track, notes[0].route));
        let (mut measures, mut shifts) = (Measures::new(&song.metres, care == Care::Exact), Shifts::default());
        let (mut struck, mut heard) = (BTreeMap::new(), BTreeMap::<Route, Range<Time>>::new());
        let mut part = |notes: &Vec<Note>| {
            let (route, end) =
                (notes[0].route, notes.iter().fold(Time::ZERO, |end, note| end.max(note.end)) + Time::WHOLE_NOTE);
            let own = heard.entry(route).or_insert(notes[0].start..end);
            *own = own.start.min(notes[0].start)..own.end.max(end);
            let struck = struck
                .entry(route)
                .or_insert_with(|| Struck::for_parts(places.keys().filter(|place| place.1 == route).count()));
            Part::new(notes, care, &measures, struck, &mut shifts)
        };
        let parts: Vec<_> = played.iter().map(&mut part).collect();
        measures.length = length(song, &parts, care, &measures);
        let mut left_out = Count::default();
        let mut controls: BTreeMap<_, _> = heard.keys().map(|&route| (route, Controls::default())).collect();
        for (&route, gestures) in &song.gestures {
            let is_drums = route.channel == Channel::DRUMS;
            let own = match (care, heard.get(&route)) {
                (Care::Exact, _) => labels::exact_controls(gestures, is_drums),
                (Care::Tidy(_), Some(heard)) => {
                    labels::tidy_controls(gestures, heard.clone(), is_drums, LABEL_STEP, &mut left_out)
                }
                (Care::Played(step), Some(_)) => {
                    labels::tidy_controls(gestures, Time::ZERO..song.length, is_drums, step.halved(2), &mut left_out)
                }
                (_, None) => {
                    left_out.add("message", " on channels with no notes", gestures.len());
                    continue;
                }
            };
            controls.insert(route, own);
        }
        let voiced = |part: Part| {
            let voices = if part.is_drums() { Vec::new() } else { part.voices(care, &measures, &mut shifts) };
            (part, voices)
        };
        Draft { parts: parts.into_iter().map(voiced).collect(), measures, controls, shifts, left_out }
    }

    /// Whether each part is one section, and would be given the channel that it has.
    fn takes_free_channels(&self) -> bool {
        let mut free = Channel::all().filter(|&channel| channel != Channel::DRUMS);
        self.parts.iter().all(|(part, voices)| {
            let is_one_section = |controls: &Controls| {
                voices.len() == 1
                    && (controls.later.is_empty() || part.swing.is_none() && fit_among(&controls.later, &voices[0]))
            };
            let controls = &self.controls[&part.route];
            let is_plain = controls.later.is_empty()
                && controls.messages.is_empty()
                && part.notes.iter().all(|note| general_midi::drum_name(note.key.number()).is_some());
            part.route.port == Port::ALL
                && if part.is_drums() {
                    is_plain
                } else {
                    free.next() == Some(part.route.channel) && is_one_section(controls)
                }
        })
    }

    fn arranger<'a>(&'a self, care: Care, home: &'a Home, scale: Scale, takes_free_channels: bool) -> Arranger<'a> {
        let (speller, phrases, shifts) = (Speller::new(scale), Phrases::default(), Shifts::default());
        Arranger { care, home, measures: &self.measures, scale, speller, takes_free_channels, phrases, shifts }
    }

    /// The strands of each part.
    fn arrange(&self, arranger: &mut Arranger) -> Vec<Vec<Strand>> {
        let mut seen = BTreeSet::new();
        self.parts
            .iter()
            .map(|(part, voices)| arranger.part(part, voices, &self.controls[&part.route], seen.insert(part.route)))
            .collect()
    }
}

/// A tidy song has whole bars, so that its parts loop. A note that only rings over the last bar line adds none.
fn length(song: &Song, parts: &[Part], care: Care, measures: &Measures) -> Time {
    let notes = || parts.iter().flat_map(|part| &part.notes);
    let after_starts = notes().map(|note| note.start + Time::TICK).max().unwrap_or_default();
    let last = |ends: &mut dyn Iterator<Item = Time>| ends.max().unwrap_or_default();
    let (heard, written) = (last(&mut song.notes.iter().map(|note| note.end)), last(&mut notes().map(|note| note.end)));
    let end = (heard.min(written) - Time::part_of_beat(4)).max(after_starts);
    match care {
        Care::Exact => notes().map(|note| note.end).fold(song.length.max(measures.pickup), Time::max),
        Care::Played(_) => song.length.max(after_starts),
        Care::Tidy(_) => {
            let is_meant = song.length >= end
                && song.length - end <= Time::beats(16)
                && measures.filled(song.length) == song.length;
            if is_meant { song.length } else { measures.filled(end) }
        }
    }
}

fn chorus(page: &mut Page, strands: &[Strand], name: &str) -> String {
    let mut text = String::new();
    for strand in strands {
        let own = match strand {
            Strand::Section { opener, line } => page.section(opener, *line, name),
            Strand::Drums { steps, line } => {
                let chain = page.drums(*line, name);
                let steps: String = steps.iter().map(|step| format!(" |> {step}")).collect();
                if strands.len() > 1 && !steps.is_empty() { format!("({chain}{steps})") } else { chain + &steps }
            }
        };
        let joint =
            if text.lines().next_back().is_some_and(|last| last.starts_with(['|', ')'])) { " & " } else { " &\n    " };
        text.extend([if text.is_empty() { "" } else { joint }, &own]);
    }
    text
}

/// `name` declared as what was played in.
pub fn record(name: &str, song: &Song, grid: Time, scale: Scale, session: &Session) -> String {
    let inherits = ["instrument", "volume"].map(session.is_declared);
    let home = Home {
        states_scale: true,
        inherits,
        keeps_sound: true,
        program: Some(DEFAULT_PROGRAM),
        metre: Some(session.metre),
    };
    let draft = Draft::new(song, Care::Played(grid));
    let is_plain = |part: &Part| {
        part.notes.iter().all(|note| !part.is_drums() || general_midi::drum_name(note.key.number()).is_some())
    };
    let is_free = song.gestures.is_empty() && draft.parts.iter().all(|(part, _)| is_plain(part));
    let mut arranger = draft.arranger(Care::Played(grid), &home, scale, is_free);
    let strands: Vec<_> = draft.arrange(&mut arranger).into_iter().flatten().collect();
    arranger.phrases.find(false);
    format!("{name} = {}", chorus(&mut Page::new(&arranger.phrases, Names::new(session.is_declared)), &strands, name))
}

/// With a `session`, the program leaves that session's names and top-level settings alone.
pub fn import(song: &Song, title: &str, care: Care, session: Option<&Session>) -> Result<Transcript> {
    let is_declared = session.map_or(&(|_: &str| false) as &dyn Fn(&str) -> bool, |session| session.is_declared);
    let (inherits, program) =
        (["instrument", "volume"].map(is_declared), (care != Care::Exact || is_declared("instrument")).then_some(0));
    let home = Home {
        states_scale: session.is_some(),
        inherits,
        keeps_sound: false,
        program,
        metre: session.map(|session| session.metre),
    };
    let (mut draft, scale) = (Draft::new(song, care), spelling::find_scale(song));
    let (tempo, extras) = extras(song, care, &mut draft);
    let mut arranger =
        draft.arranger(care, &home, scale, care != Care::Exact && extras.is_empty() && draft.takes_free_channels());
    let silence = Controls::default();
    let mut declared: Vec<(String, Vec<Strand>)> = Vec::new();
    for (name, route, values) in &extras {
        declared.push((
            (*name).into(),
            vec![arranger.labelled(
                *route,
                arranger.sound(*route, draft.controls.get(route).unwrap_or(&silence), Role::Other),
                values,
            )],
        ));
    }
    declared
        .extend(draft.parts.iter().map(|(part, _)| part_name(song, part, &draft)).zip(draft.arrange(&mut arranger)));
    for (&route, controls) in
        draft.controls.iter().filter(|(route, _)| draft.parts.iter().all(|(part, _)| part.route != **route))
    {
        declared
            .push((format!("channel_{}", route.channel), vec![arranger.labelled(route, Vec::new(), &controls.later)]));
    }
    if declared.is_empty() {
        arranger.takes_free_channels = false;
        declared.push(("silence".into(), vec![arranger.labelled(FIRST_CHANNEL, Vec::new(), &[])]));
    }
    arranger.phrases.find(true);
    let mut page = Page::new(&arranger.phrases, Names::new(is_declared));
    let timing = [
        (tempo != Tempo::DEFAULT || session.is_some()).then(|| ("bpm", tempo.to_string())),
        Some(draft.measures.opening())
            .filter(|&metre| metre != Metre::default() || session.is_some())
            .map(|metre| ("metre", metre.to_string())),
    ];
    page.text = heading(song, title);
    if session.is_none() {
        let scale = (scale != Scale::DEFAULT || song.key.is_some()).then(|| ("scale", spelling::written(scale)));
        page.text.extend(timing.iter().chain([&scale]).flatten().map(|(name, value)| format!("{name} = {value}\n")));
    }
    let steps: String = timing
        .iter()
        .flatten()
        .filter(|_| session.is_some())
        .map(|(name, value)| format!(" |> {name}={value}"))
        .collect();
    let whole = if is_declared("main") { page.names.part("main") } else { "main".into() };
    let names = write_parts(&mut page, &declared, &whole, &steps);
    if page.text.len() > SOURCE_BYTES {
        return Err(Diagnostic::over_limit("64 MiB of source"));
    }
    let velocity = draft.shifts.velocity.max(arranger.shifts.velocity);
    let slips: Vec<_> = song.slips.phrases().collect();
    let warning = (!slips.is_empty()).then(|| Diagnostic::warning(format!("{title} has {}", slips.join("; "))));
    Ok(Transcript { text: page.text, names, report: report(care, &draft, velocity), warning })
}

/// A section of labels: its name, and the channel that it borrows.
type Extra = (&'static str, Route, Vec<Value>);

const FIRST_CHANNEL: Route = Route { port: Port::ALL, channel: Channel::FIRST };

/// The opening tempo, and the sections that hold what belongs to no channel.
fn extras(song: &Song, care: Care, draft: &mut Draft) -> (Tempo, Vec<Extra>) {
    let step = (care != Care::Exact).then_some(LABEL_STEP);
    let host = |port: Option<Port>| {
        let mut routes =
            draft.parts.iter().map(|(part, _)| part.route).filter(|route| port.is_none_or(|port| route.port == port));
        routes
            .clone()
            .find(|route| route.channel != Channel::DRUMS)
            .or(routes.next())
            .unwrap_or(Route { port: port.unwrap_or_default(), ..FIRST_CHANNEL })
    };
    let (tempo, mut conductor) = labels::conductor(song, &draft.measures, step);
    conductor
        .retain(|value| value.at < draft.measures.length || !value.text.starts_with("metre") || care == Care::Exact);
    let lyrics = labels::asides(song, step, |aside| matches!(aside, Aside::Lyric(_))).map(|(_, value)| value).collect();
    let mut system: BTreeMap<Port, Vec<Value>> = BTreeMap::new();
    for (port, value) in labels::asides(song, step, |aside| matches!(aside, Aside::System(_))) {
        system.entry(port).or_default().push(value);
    }
    let mut extras = vec![("conductor", host(None), conductor)];
    extras.extend(system.into_iter().map(|(port, values)| ("sysex", host(Some(port)), values)).chain([(
        "lyrics",
        host(None),
        lyrics,
    )]));
    extras.retain(|extra| !extra.2.is_empty());
    // A lone melody carries its own labels.
    if let ([(part, voices)], Care::Tidy(_)) = (&draft.parts[..], care)
        && let Some(controls) = draft.controls.get_mut(&part.route).filter(|_| !part.is_drums() && part.swing.is_none())
    {
        let mut all: Vec<_> = extras.iter().flat_map(|extra| &extra.2).chain(&controls.later).cloned().collect();
        all.sort_by_key(|value| value.at);
        if fit_among(&all, &voices[0]) {
            (controls.later, extras) = (all, Vec::new());
        }
    }
    (tempo, extras)
}

/// The track's own, unless that has several channels.
fn part_name(song: &Song, part: &Part, draft: &Draft) -> String {
    let tracks = &draft.parts[draft.parts.partition_point(|(other, _)| other.track < part.track)..];
    let is_alone = tracks.get(1).is_none_or(|(other, _)| other.track != part.track);
    let title =
        song.track_names.get(usize::from(part.track)).filter(|_| is_alone).and_then(|title| names::from_title(title));
    let sent = song
        .gestures
        .get(&part.route)
        .into_iter()
        .flatten()
        .filter_map(|(at, wire)| Some((*at, wire.setting().filter(|set| set.0 == Control::Program)?.1)));
    title.filter(|title| title != "main" || draft.parts.len() == 1).unwrap_or_else(|| {
        let program = sent
            .enumerate()
            .take_while(|&(index, (at, _))| index == 0 || at <= part.notes[0].start)
            .last()
            .map_or(0, |(_, (_, program))| program);
        general_midi::programs()
            .nth(program as usize)
            .filter(|_| !part.is_drums())
            .map_or("drums", |named| named.0)
            .to_lowercase()
    })
}

fn heading(song: &Song, title: &str) -> String {
    let safe = |text: &str| printable(&quoted(&shorten(text.trim(), 120)));
    let mut credits: Vec<_> = song
        .credits
        .iter()
        .filter(|credit| !credit.trim().is_empty())
        .take(6)
        .map(|credit| format!("// {}\n", safe(credit)))
        .collect();
    credits.dedup();
    format!("// From {}\n{}", safe(title), credits.concat())
}

/// Gives their names. `whole` names them all together, with its `steps`.
fn write_parts(page: &mut Page, declared: &[(String, Vec<Strand>)], whole: &str, steps: &str) -> Vec<String> {
    let is_main = matches!(declared, [(name, _)] if name == "main") && steps.is_empty();
    let mut names: Vec<_> =
        declared.iter().map(|(wanted, _)| if is_main { wanted.clone() } else { page.names.part(wanted) }).collect();
    for (name, (_, strands)) in names.iter().zip(declared) {
        page.text.push('\n');
        let value = chorus(page, strands, name);
        page.text += &format!("{name} = {value}\n");
    }
    if !is_main {
        let lines: Vec<_> = names.chunks(6).map(|some| some.join(" & ")).collect();
        page.text += &format!("\n{whole} = {}{steps}\n", lines.join(" &\n    "));
        names.push(whole.into());
    }
    names
}

fn report(care: Care, draft: &Draft, velocity: u8) -> Vec<String> {
    if care == Care::Exact {
        return Vec::new();
    }
    let grids = draft
        .shifts
        .grids
        .iter()
        .rev()
        .map(|step| step.ratio(Time::WHOLE_NOTE).1)
        .map(|parts| if parts % 3 == 0 { format!("1/{} triplets", parts * 2 / 3) } else { format!("1/{parts}") });
    let swung = draft.parts.iter().filter(|(part, _)| part.swing.is_some()).count();
    let swung = if swung > 0 { format!(", with swing in {}", counted(swung, "part")) } else { String::new() };
    let shift = draft.shifts.largest.as_beats();
    let grid = listed(grids)
        .map(|grids| format!("grid: {grids}{swung}; the largest shift of a start is {shift:.3} of a beat"));
    let evened = (velocity > 0).then(|| format!("velocities are evened out, by up to {velocity}"));
    let left_out = format!("left out: {}", listed(draft.left_out.phrases()).unwrap_or("nothing".into()));
    grid.into_iter().chain(evened).chain([left_out]).collect()
}
