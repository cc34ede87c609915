//! What is not a note: controllers, programs, tempos, metres, SysEx and words, as settings and labels.

use std::collections::BTreeMap;
use std::ops::Range;

use super::measures::Measures;
use super::ramps::{self, Point, Tolerance};
use super::values::{LabelValue, SettingText};
use crate::base::source::quoted;
use crate::music::{Control, Port, Setting, Tempo, Time, hexadecimal};
use crate::sequence::score::{Parameters, Wire};
use crate::sequence::song::{Annotation, Count, Song};

/// What a channel is told.
#[derive(Default)]
pub struct Controls {
    /// Before its first note.
    pub opening: BTreeMap<Control, i16>,
    /// Parameters, which are stated after those.
    pub messages: Vec<SettingText>,
    pub later: Vec<LabelValue>,
    pub is_drums: bool,
    /// Some values are only passed by on a ramp.
    pub is_smoothed: bool,
}

/// How closely a ramp follows a bend, in cents, and a controller.
pub const CENTS_OFF: i32 = 10;
pub const VALUES_OFF: i32 = 4;

fn sent(bytes: &[u8]) -> SettingText {
    SettingText::text(Setting::Send, format!("\"{}\"", hexadecimal(bytes)))
}

fn sent_as_it_is(wire: Wire) -> SettingText {
    sent(Wire([wire.kind(), wire.0[1], wire.0[2]]).bytes())
}

/// Every message, in its order. One that would change nothing is sent all the same.
pub fn exact_controls(gestures: &[(Time, Wire)], is_drums: bool) -> Controls {
    let mut last = BTreeMap::new();
    let value = |&(at, wire): &(Time, Wire)| match wire.setting() {
        Some((Control::RESET_CONTROLLERS, _)) => {
            last.retain(|control: &Control, _| !control.is_reset_with_all());
            last.extend(
                [1, 11, 64, 65, 66, 67]
                    .map(Control::Controller)
                    .into_iter()
                    .chain([Control::Bend, Control::Pressure])
                    .map(|control| (control, control.default_value())),
            );
            sent_as_it_is(wire).at(at)
        }
        Some((control, value)) if !control.is_message() && last.insert(control, value) != Some(value) => {
            SettingText::control(control, value, is_drums).at(at)
        }
        _ => sent_as_it_is(wire).at(at),
    };
    Controls { later: gestures.iter().map(value).collect(), ..Controls::default() }
}

/// What is heard between the channel's first note and `end`, with runs of values as ramps.
pub fn tidy_controls(
    gestures: &[(Time, Wire)],
    heard: Range<Time>,
    is_drums: bool,
    step: Time,
    left_out: &mut Count,
) -> Controls {
    let mut series = Vec::<(Control, Vec<Point>)>::new();
    let mut controls = Controls::default();
    let mut parameters = Parameters::default();
    let mut set: Vec<(Time, (Setting, u16), i16)> = Vec::new();
    let (gestures, late) = gestures.split_at(gestures.partition_point(|gesture| gesture.0 <= heard.end));
    left_out.add("message", " after its channel's last note", late.len());
    for &(at, wire) in gestures {
        let mut add = |control: Control, value: i16| match series.iter_mut().rfind(|own| own.0 == control) {
            Some((_, points)) => points.push((at, value.into())),
            None => series.push((control, vec![(at, value.into())])),
        };
        match wire.setting() {
            Some((Control::RESET_CONTROLLERS, _)) => {
                for (control, points) in series.iter_mut().filter(|(control, _)| control.is_reset_with_all()) {
                    points.push((at, control.default_value().into()));
                }
            }
            // The notes that these end are written so.
            Some((Control::Controller(120 | 123), _)) => {}
            Some((Control::Controller(126 | 127), _)) => controls.later.push(sent_as_it_is(wire).at(at.round_to(step))),
            Some((Control::Controller(120..), _)) => left_out.add("channel mode message", "", 1),
            Some((control @ Control::Controller(number), value)) if control.is_address() || control.is_data() => {
                match parameters
                    .take((number, value as u8))
                    .map(|parameter| (parameter.registered(), parameter.address(), parameter.value().clamp(0, 0x3fff)))
                {
                    Some((Some(0), _, value)) => add(Control::BEND_RANGE, value & !0x7f),
                    Some((registered, address, value)) => {
                        let parameter = (if registered.is_some() { Setting::Rpn } else { Setting::Nrpn }, address);
                        set.pop_if(|last| last.1 == parameter && at - last.0 < step);
                        set.push((at, parameter, value));
                    }
                    None => {}
                }
            }
            Some((control, value)) => add(control, value),
            None => controls.later.push(sent_as_it_is(wire).at(at.round_to(step))),
        }
    }
    let bends =
        series.iter().any(|(control, points)| *control == Control::Bend && points.iter().any(|bend| bend.1 != 0));
    series.retain(|own| bends || own.0 != Control::BEND_RANGE);
    series.sort_unstable_by_key(|own| own.0);
    let ranges = series.iter().filter(|own| own.0 == Control::BEND_RANGE).flat_map(|own| &own.1);
    let semitones = ranges.map(|range| range.1 >> 7).fold(2, i32::max);
    for (control, points) in series {
        let is_bend = control == Control::Bend;
        let value = if is_bend { 8192 * CENTS_OFF / (100 * semitones) } else { VALUES_OFF };
        let tolerance = Tolerance { value, gap: Time::BEAT.halved(1), step, keeps_quick_turns: is_bend };
        tidy_series(control, points, heard.start, is_drums, tolerance, &mut controls);
    }
    for (at, (setting, address), value) in set {
        let said = SettingText::text(setting, format!("[{address} {value}]"));
        if at <= heard.start { controls.messages.push(said) } else { controls.later.push(said.at(at.round_to(step))) }
    }
    controls.later.sort_by_key(|value| value.at);
    controls
}

fn tidy_series(
    control: Control,
    mut points: Vec<Point>,
    first_note: Time,
    is_drums: bool,
    tolerance: Tolerance,
    controls: &mut Controls,
) {
    points.drain(..points.partition_point(|point| point.0 <= first_note).saturating_sub(1));
    let is_switch = matches!(control, Control::Controller(64..=69));
    points.dedup_by_key(|point| if is_switch { i32::from(point.1 >= 64) } else { point.1 });

    let opens = points[0].0 <= first_note;
    let values = if control.ramps() && !is_switch {
        ramps::fit(&points, tolerance)
    } else {
        points.iter().map(|&(at, value)| ((at.round_to(tolerance.step), value), None)).collect()
    };
    controls.is_smoothed |= values.len() < points.len();
    for (index, ((at, value), curve)) in values.into_iter().enumerate() {
        if index == 0 && opens {
            controls.opening.insert(control, value as i16);
        }
        if index > 0 || !opens || curve.is_some() {
            controls.later.push(LabelValue { at, said: SettingText::control(control, value as i16, is_drums), curve });
        }
    }
}

/// With no more decimals than it takes to give these microseconds back.
fn exact_bpm(microseconds: u32) -> Tempo {
    let bpm = 60e6 / f64::from(microseconds);
    let mut rounded = [1.0, 10.0, 100.0, 1000.0].into_iter().map(|parts| Tempo::new((bpm * parts).round() / parts));
    rounded.find(|tempo| tempo.microseconds_per_beat() == microseconds).unwrap_or(Tempo::new(bpm))
}

/// The opening tempo, and the labels that hold for all parts. `step` is their grid, unless they are exact.
pub fn conductor(song: &Song, first_note: Time, measures: &Measures, step: Option<Time>) -> (Tempo, Vec<LabelValue>) {
    let later = song.tempos.partition_point(|tempo| tempo.0 <= step.map_or(Time::ZERO, |_| first_note));
    let opening = (later.checked_sub(1)).map_or((Time::ZERO, 500_000), |index| song.tempos[index]);
    let tempos = [opening].into_iter().chain(song.tempos[later..].iter().copied());
    let tempos: Vec<_> = match step {
        None => tempos.map(|(at, microseconds)| (at, exact_bpm(microseconds), None)).collect(),
        Some(step) => {
            let mut points: Vec<Point> =
                tempos.map(|(at, microseconds)| (at, (6e9 / f64::from(microseconds)).round() as i32)).collect();
            points.dedup_by_key(|point| point.1);
            let fitted = ramps::fit(
                &points,
                Tolerance { value: 200, gap: Time::BEAT, step: step.times(2), keeps_quick_turns: false },
            );
            fitted
                .into_iter()
                .map(|((at, hundredths), curve)| (at, Tempo::new(f64::from(hundredths) / 100.0), curve))
                .collect()
        }
    };
    let moves = tempos.iter().skip(usize::from(tempos[0].2.is_none())).map(|&(at, tempo, curve)| LabelValue {
        at,
        said: SettingText::text(Setting::Bpm, tempo.to_string()),
        curve,
    });
    let metres = measures.changes().map(|(at, metre)| SettingText::text(Setting::Metre, metre.to_string()).at(at));
    let mut values: Vec<_> = metres.chain(moves).collect();
    values
        .extend(asides(song, first_note, step, |aside| matches!(aside, Annotation::Marker(_))).map(|(_, value)| value));
    values.sort_by_key(|value| value.at);
    (tempos[0].1, values)
}

/// Each with its port.
pub fn asides(
    song: &Song,
    first_note: Time,
    step: Option<Time>,
    is_wanted: impl Fn(&Annotation) -> bool,
) -> impl Iterator<Item = (Port, LabelValue)> {
    song.asides.iter().filter(move |aside| is_wanted(&aside.2)).map(move |(at, route, aside)| {
        let at = step.map_or(*at, |step| {
            if *at <= first_note && matches!(aside, Annotation::System(_)) { Time::ZERO } else { at.round_to(step) }
        });
        let said = match aside {
            Annotation::System(bytes) => sent(bytes),
            Annotation::Marker(text) => SettingText::text(Setting::Marker, quoted(text)),
            Annotation::Lyric(text) => SettingText::text(Setting::Lyric, quoted(text)),
        };
        (route.port, said.at(at))
    })
}
