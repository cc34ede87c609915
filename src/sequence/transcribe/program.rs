//! Putting the parts together, as a program or as one declaration.

use std::collections::BTreeMap;

use super::arrange::{ChorusMember, SectionRole, fit_among};
use super::draft::{Draft, LABEL_STEP};
use super::labels::{self, CENTS_OFF, Controls, VALUES_OFF};
use super::layout::ProgramLayout;
use super::names::{self, Names};
use super::part::ImportedPart;
use super::rows::has_word;
use super::values::LabelValue;
use super::{Destination, Fidelity, TopLevelSettings, spelling, typeset};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits::SOURCE_BYTES;
use crate::base::source::{printable, quoted, shorten};
use crate::base::words::{counted, listed};
use crate::music::{Channel, Control, Metre, Port, Route, Scale, Setting, Tempo, Time, general_midi};
use crate::sequence::score::DEFAULT_PROGRAM;
use crate::sequence::song::{Annotation, Song};

pub struct Transcript {
    pub text: String,
    /// The parts, and `main`.
    pub names: Vec<String>,
    /// What was changed, a line for each kind.
    pub report: Vec<String>,
    pub warning: Option<Diagnostic>,
}

fn chorus(page: &mut ProgramLayout, strands: &[ChorusMember], name: &str) -> String {
    let mut text = String::new();
    for strand in strands {
        if !text.is_empty() {
            let last_line = text.rsplit('\n').next().unwrap_or_default();
            text += if last_line.starts_with(['|', ')']) { " & " } else { " &\n    " };
        }
        match strand {
            ChorusMember::Section { opener, line } => text += &page.section(opener, *line, name),
            ChorusMember::Drums { steps, line } => {
                let (opener, closer) = if strands.len() > 1 && !steps.is_empty() { ("(", ")") } else { ("", "") };
                text.extend([opener, &page.drums(*line, name)]);
                text.extend(steps.iter().flat_map(|step| [" |> ", step]).chain([closer]));
            }
        }
    }
    text
}

/// `name` declared as what was played in.
pub fn record(name: &str, mut song: Song, grid: Time, scale: Scale, session: &Destination) -> String {
    let inherits = ["instrument", "volume"].map(session.is_declared);
    let home = TopLevelSettings {
        states_scale: true,
        inherits,
        keeps_sound: true,
        program: Some(DEFAULT_PROGRAM),
        metre: Some(session.metre),
    };
    let draft = Draft::new(&mut song, Fidelity::Played(grid));
    let is_plain = |part: &ImportedPart| part.notes.iter().all(|note| !part.is_drums() || has_word(note.key));
    let is_free = song.gestures.is_empty() && draft.parts.iter().all(|(part, _)| is_plain(part));
    let mut arranger = draft.arranger(Fidelity::Played(grid), &home, scale, is_free);
    let strands: Vec<_> = draft.arrange(&mut arranger).into_iter().flatten().collect();
    arranger.phrases.find();
    format!(
        "{name} = {}",
        chorus(&mut ProgramLayout::new(&arranger.phrases, Names::new(session.is_declared)), &strands, name)
    )
}

/// With a `session`, the program leaves that session's names and top-level settings alone.
pub fn import(mut song: Song, title: &str, fidelity: Fidelity, session: Option<&Destination>) -> Result<Transcript> {
    let is_declared = session.map_or(&(|_: &str| false) as &dyn Fn(&str) -> bool, |session| session.is_declared);
    let inherits = ["instrument", "volume"].map(is_declared);
    let program = (fidelity != Fidelity::Exact || is_declared("instrument")).then_some(0);
    let home = TopLevelSettings {
        states_scale: session.is_some(),
        inherits,
        keeps_sound: false,
        program,
        metre: session.map(|session| session.metre),
    };
    let scale = spelling::find_scale(&song);
    let mut draft = Draft::new(&mut song, fidelity);
    let song = &song;
    let (tempo, extras) = extras(song, fidelity, &mut draft);
    let mut arranger = draft.arranger(
        fidelity,
        &home,
        scale,
        fidelity != Fidelity::Exact && extras.is_empty() && draft.takes_free_channels(),
    );
    let silence = Controls::default();
    let mut declared: Vec<(String, Vec<ChorusMember>)> = Vec::new();
    for (name, route, values) in &extras {
        declared.push((
            (*name).into(),
            vec![arranger.labelled(
                *route,
                arranger.sound(*route, draft.controls.get(route).unwrap_or(&silence), SectionRole::Other),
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
    arranger.phrases.find();
    let lines = declared.iter().map(|(_, strands)| strands.iter().map(ChorusMember::line));
    arranger.phrases.choose_names(lines);
    let mut page = ProgramLayout::new(&arranger.phrases, Names::new(is_declared));
    let timing = [
        (tempo != Tempo::DEFAULT || session.is_some()).then(|| ("bpm", tempo.to_string())),
        Some(draft.measures.opening())
            .filter(|&metre| metre != Metre::default() || session.is_some())
            .map(|metre| ("metre", metre.to_string())),
    ];
    let mut head = heading(song, title);
    if session.is_none() {
        let scale = (scale != Scale::DEFAULT || song.key.is_some()).then(|| ("scale", spelling::written(scale)));
        head.extend(timing.iter().chain([&scale]).flatten().map(|(name, value)| format!("{name} = {value}\n")));
    }
    let steps: String = timing
        .iter()
        .flatten()
        .filter(|_| session.is_some())
        .map(|(name, value)| format!(" |> {name}={value}"))
        .collect();
    let whole = if is_declared("main") { page.names.part("main") } else { "main".into() };
    let names = write_parts(&mut page, &declared, &whole, &steps);
    let (drums, body) = typeset::shorten_drums(&page.text, &mut page.names);
    let text = typeset::wrapped(&[&head[..], if drums.is_empty() { "" } else { "\n" }, &drums, &body].concat());
    if text.len() > SOURCE_BYTES {
        return Err(Diagnostic::over_limit("64 MiB of source"));
    }
    let velocity = draft.shifts.velocity.max(arranger.shifts.velocity);
    let slips: Vec<_> = song.slips.phrases().collect();
    let warning = (!slips.is_empty()).then(|| Diagnostic::warning(format!("{title} has {}", slips.join("; "))));
    Ok(Transcript { text, names, report: report(fidelity, &draft, velocity), warning })
}

/// A section of labels: its name, and the channel that it borrows.
type LabelSection = (&'static str, Route, Vec<LabelValue>);

const FIRST_CHANNEL: Route = Route { port: Port::ALL, channel: Channel::FIRST };

/// The opening tempo, and the sections that hold what belongs to no channel.
fn extras(song: &Song, fidelity: Fidelity, draft: &mut Draft) -> (Tempo, Vec<LabelSection>) {
    let step = (fidelity != Fidelity::Exact).then_some(LABEL_STEP);
    let host = |port: Option<Port>| {
        let mut routes =
            draft.parts.iter().map(|(part, _)| part.route).filter(|route| port.is_none_or(|port| route.port == port));
        routes
            .clone()
            .find(|route| route.channel != Channel::DRUMS)
            .or(routes.next())
            .unwrap_or(Route { port: port.unwrap_or_default(), ..FIRST_CHANNEL })
    };
    let (tempo, mut conductor) = labels::conductor(song, draft.opening, &draft.measures, step);
    conductor.retain(|value| {
        value.at < draft.measures.length || value.said.setting != Setting::Metre || fidelity == Fidelity::Exact
    });
    let lyrics = labels::asides(song, draft.opening, step, |aside| matches!(aside, Annotation::Lyric(_)))
        .map(|(_, value)| value)
        .collect();
    let mut system: BTreeMap<Port, Vec<LabelValue>> = BTreeMap::new();
    for (port, value) in labels::asides(song, draft.opening, step, |aside| matches!(aside, Annotation::System(_))) {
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
    if let ([(part, voices)], Fidelity::Tidy(_)) = (&draft.parts[..], fidelity)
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
fn part_name(song: &Song, part: &ImportedPart, draft: &Draft) -> String {
    let tracks = &draft.parts[draft.parts.partition_point(|(other, _)| other.track < part.track)..];
    let is_alone = part.notes[0].sound > 0 || tracks.get(1).is_none_or(|(other, _)| other.track != part.track);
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
        if part.is_drums() { "drums" } else { general_midi::program_name(program as u8) }.to_lowercase()
    })
}

fn heading(song: &Song, title: &str) -> String {
    let safe = |text: &str| printable(&quoted(&shorten(text.trim(), 105)));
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
fn write_parts(
    page: &mut ProgramLayout,
    declared: &[(String, Vec<ChorusMember>)],
    whole: &str,
    steps: &str,
) -> Vec<String> {
    let is_main = matches!(declared, [(name, _)] if name == "main") && steps.is_empty();
    let mut names: Vec<_> =
        declared.iter().map(|(wanted, _)| if is_main { wanted.clone() } else { page.names.part(wanted) }).collect();
    for (name, (_, strands)) in names.iter().zip(declared) {
        page.text.push('\n');
        let value = chorus(page, strands, name);
        page.declare(name, &value);
    }
    if !is_main {
        let lines: Vec<_> = names.chunks(6).map(|some| some.join(" & ")).collect();
        page.text += &format!("\n{whole} = {}{steps}\n", lines.join(" &\n    "));
        names.push(whole.into());
    }
    names
}

fn report(fidelity: Fidelity, draft: &Draft, velocity: u8) -> Vec<String> {
    let left_out = listed(draft.left_out.phrases());
    if fidelity == Fidelity::Exact {
        return left_out.map(|what| format!("left out: {what}")).into_iter().collect();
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
    let ramps = (draft.shifts.has_ramps).then(|| {
        format!("runs of values are ramps, within {CENTS_OFF} cents of a bend and {VALUES_OFF} of a controller")
    });
    let left_out = format!("left out: {}", left_out.unwrap_or("nothing".into()));
    grid.into_iter().chain(evened).chain(ramps).chain([left_out]).collect()
}
