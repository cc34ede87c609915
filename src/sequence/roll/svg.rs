//! A piano roll as SVG, with a lane under it for each setting that moves.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::{self, Write};

use super::{RollNote, RollRow, bar_lines, blocks, markers};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::limits;
use crate::base::source::{printable, shorten};
use crate::base::words::{clock_face, counted};
use crate::music::{Key, Route, Setting, Time};
use crate::sequence::score::{Message, Recording};

const COLOURS: [&str; 12] = [
    "#5ec8e5", "#f6c453", "#f283b6", "#8bd67b", "#a79bf5", "#f58d62", "#5fdcc0", "#e3e070", "#d98ce8", "#7ea8f8",
    "#f07d7d", "#c5ccd8",
];
const PAPER: &str = "#171a21";
const LIGHT_ROW: &str = "#222733";
const DARK_ROW: &str = "#1c202a";
const RULE: &str = "#454d60";
const FAINT_INK: &str = "#8d96aa";

const WIDTH: f64 = 1200.0;
const LEFT: f64 = 96.0;
const PLOT_WIDTH: f64 = WIDTH - LEFT - 28.0;
const LANE_HEIGHT: f64 = 52.0;
const GAP: f64 = 14.0;
const MOST_LANES: usize = 8;

/// For each setting, each track's values in time. The tempo has no track.
type Lanes = BTreeMap<Setting, BTreeMap<Option<usize>, Vec<(Time, f64)>>>;

struct SvgRoll<'a> {
    text: String,
    recording: &'a Recording,
    tracks: &'a [(Route, String)],
    bar_lines: Vec<(i64, Time)>,
    /// How far down the page has been drawn.
    top: f64,
}

fn escaped(text: &str) -> String {
    let text = printable(text).replace(['\u{fffe}', '\u{ffff}'], "?");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&#39;")
}

pub fn as_svg(recording: &Recording, title: &str) -> Result<String> {
    if recording.note_count() > limits::DRAWN_NOTES {
        return Err(Diagnostic::over_limit("200,000 notes in one picture"));
    }
    let tracks = recording.tracks();
    let mut picture =
        SvgRoll { text: String::new(), recording, tracks: &tracks, bar_lines: bar_lines(recording, 32), top: 0.0 };
    let drawn = picture.heading(title).and_then(|()| picture.notes()).and_then(|()| picture.lanes());
    drawn.map_err(|fmt::Error| Diagnostic::error("cannot draw this"))?;
    let height = picture.top + 8.0;
    let body = picture.text;
    let title = escaped(title);
    Ok(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height:.0}\" viewBox=\"0 0 {WIDTH} {height:.0}\" \
         font-family=\"Helvetica, Arial, sans-serif\" font-size=\"11\" fill=\"{FAINT_INK}\">\n<title>{title}</title>\n\
         <rect width=\"100%\" height=\"100%\" rx=\"10\" fill=\"{PAPER}\"/>\n{body}</svg>\n"
    ))
}

impl SvgRoll<'_> {
    fn x(&self, at: Time) -> f64 {
        LEFT + PLOT_WIDTH * at.as_beats() / self.recording.length().max(Time::TICK).as_beats()
    }

    fn rectangle(&mut self, (x, y): (f64, f64), (width, height): (f64, f64), fill: &str, more: &str) -> fmt::Result {
        writeln!(
            self.text,
            "<rect x=\"{x:.2}\" y=\"{y:.2}\" width=\"{width:.2}\" height=\"{height:.2}\" fill=\"{fill}\"{more}/>"
        )
    }

    fn label(&mut self, (x, y): (f64, f64), more: &str, text: &str) -> fmt::Result {
        writeln!(self.text, "<text x=\"{x:.1}\" y=\"{y:.1}\"{more}>{}</text>", escaped(text))
    }

    fn margin_label(&mut self, y: f64, text: &str) -> fmt::Result {
        self.label((LEFT - 8.0, y + 3.5), " text-anchor=\"end\" font-size=\"10\"", text)
    }

    fn rules(&mut self, height: f64) -> fmt::Result {
        let lines: Vec<_> = self.bar_lines.iter().map(|line| self.x(line.1)).chain([LEFT + PLOT_WIDTH]).collect();
        lines.into_iter().try_for_each(|x| self.rectangle((x - 0.5, self.top), (1.0, height), RULE, ""))
    }

    fn heading(&mut self, title: &str) -> fmt::Result {
        self.label((LEFT, 38.0), " font-size=\"20\" font-weight=\"bold\" fill=\"#eef1f6\"", &shorten(title, 70))?;
        let facts =
            format!("{} · {}", counted(self.recording.note_count(), "note"), clock_face(self.recording.duration()));
        self.label((LEFT + PLOT_WIDTH, 38.0), " text-anchor=\"end\" font-size=\"13\"", &facts)?;
        let mut x = LEFT;
        let mut y = 64.0;
        for ((_, name), colour) in self.tracks.iter().zip(COLOURS.iter().cycle()) {
            let name = shorten(name, 40);
            let width = 36.0 + 7.2 * name.len() as f64;
            if x + width > LEFT + PLOT_WIDTH {
                (x, y) = (LEFT, y + 20.0);
            }
            self.rectangle((x, y - 10.0), (11.0, 11.0), colour, " rx=\"3\"")?;
            self.label((x + 17.0, y), " font-size=\"13\" fill=\"#d3d8e3\"", &name)?;
            x += width;
        }
        y += self.markers(y + 28.0)?;
        self.top = y + 32.0;
        self.bar_lines
            .clone()
            .into_iter()
            .try_for_each(|(number, at)| self.label((self.x(at) + 3.0, y + 26.0), "", &number.to_string()))
    }

    /// Gives the height that they take. One that would cover the last is left out.
    fn markers(&mut self, y: f64) -> Result<f64, fmt::Error> {
        let mut free = 0.0;
        for (at, text) in markers(self.recording) {
            let x = self.x(at);
            if x >= free {
                let text = shorten(&text, ((WIDTH - x) / 7.5).min(40.0) as usize);
                self.rectangle((x - 0.5, y - 12.0), (2.0, 16.0), "#eef1f6", "")?;
                self.label((x + 6.0, y), " font-size=\"12\" font-weight=\"bold\" fill=\"#eef1f6\"", &text)?;
                free = x + 10.0 + 7.5 * text.chars().count() as f64;
            }
        }
        Ok(if free > 0.0 { 20.0 } else { 0.0 })
    }

    fn notes(&mut self) -> fmt::Result {
        let (drums, pitched): (Vec<_>, Vec<_>) =
            blocks(self.recording, self.tracks).partition(|block| matches!(block.row, RollRow::Drum(_)));
        let keys = || {
            pitched.iter().filter_map(|block| {
                if let RollRow::Pitch(key) = block.row { Some(i64::from(key.number())) } else { None }
            })
        };
        if let Some((lowest, highest)) = keys().min().zip(keys().max()) {
            let rows: Vec<_> = (lowest - 1..=highest + 1).rev().filter_map(Key::new).map(RollRow::Pitch).collect();
            self.rows(&rows, (400.0 / rows.len() as f64).clamp(5.0, 16.0), &pitched)?;
        }
        let rows: Vec<_> = drums.iter().map(|block| block.row).collect::<BTreeSet<_>>().into_iter().rev().collect();
        if rows.is_empty() { Ok(()) } else { self.rows(&rows, 14.0, &drums) }
    }

    fn rows(&mut self, rows: &[RollRow], height: f64, notes: &[RollNote]) -> fmt::Result {
        for (index, &row) in rows.iter().enumerate() {
            let (dark, named) = match row {
                RollRow::Pitch(key) => {
                    (row.name().contains('#'), key.number() % 12 == 0 || height >= 11.0 && !row.name().contains('#'))
                }
                RollRow::Drum(_) => (index % 2 == 1, true),
            };
            let y = self.top + index as f64 * height;
            self.rectangle((LEFT, y), (PLOT_WIDTH, height), if dark { DARK_ROW } else { LIGHT_ROW }, "")?;
            if named {
                self.margin_label(y + height / 2.0, &row.name())?;
            }
        }
        self.rules(rows.len() as f64 * height)?;
        for note in notes {
            let y = self.top + rows.partition_point(|&row| row > note.row) as f64 * height;
            let (x, end) = (self.x(note.start), self.x(note.end));
            let more = format!(" rx=\"2\" opacity=\"{:.2}\"", (0.45 + f64::from(note.velocity.get()) / 150.0).min(1.0));
            self.rectangle(
                (x + 0.4, y + 0.6),
                ((end - x - 0.8).max(0.7), height - 1.2),
                COLOURS[note.track % COLOURS.len()],
                &more,
            )?;
        }
        self.top += rows.len() as f64 * height + GAP;
        Ok(())
    }

    fn moving_settings(&self) -> Lanes {
        let mut lanes = Lanes::new();
        for event in self.recording.events() {
            let (setting, track, value) = match event.message {
                Message::Tempo(tempo) => (Setting::Bpm, None, tempo.bpm()),
                Message::Set(route, control, value) if control.ramps() && !control.is_message() => (
                    Setting::Control(control),
                    self.tracks.binary_search_by_key(&route, |track| track.0).ok(),
                    value.into(),
                ),
                _ => continue,
            };
            // Several points within a fraction of a pixel are drawn as one.
            let points = lanes.entry(setting).or_default().entry(track).or_default();
            match &mut points[..] {
                [_, .., last] if self.x(event.at) - self.x(last.0) < 0.25 => last.1 = value,
                _ => points.push((event.at, value)),
            }
        }
        lanes.values_mut().for_each(|tracks| tracks.retain(|_, points| points.len() > 1));
        lanes.retain(|_, tracks| !tracks.is_empty());
        lanes
    }

    fn lanes(&mut self) -> fmt::Result {
        for (setting, tracks) in self.moving_settings().into_iter().take(MOST_LANES) {
            let values = tracks.values().flatten().map(|point| point.1);
            let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
            let top = self.top;
            let y =
                |value: f64| top + LANE_HEIGHT - 6.0 - (LANE_HEIGHT - 12.0) * (value - low) / (high - low).max(1e-9);
            self.rectangle((LEFT, top), (PLOT_WIDTH, LANE_HEIGHT), DARK_ROW, "")?;
            self.rules(LANE_HEIGHT)?;
            self.margin_label(y(high), &format!("{high:.0}"))?;
            self.margin_label(y(low), &format!("{low:.0}"))?;
            self.label((20.0, top + LANE_HEIGHT / 2.0 + 4.0), " fill=\"#d3d8e3\"", &setting.to_string())?;
            for (track, points) in tracks {
                let steps: String =
                    points.iter().map(|&(at, value)| format!("H{:.1}V{:.1}", self.x(at), y(value))).collect();
                let start = (self.x(points[0].0), y(points[0].1));
                let colour = track.map_or("#eef1f6", |track| COLOURS[track % COLOURS.len()]);
                let outline = format!("M{:.1} {:.1}{steps}H{}", start.0, start.1, LEFT + PLOT_WIDTH);
                writeln!(
                    self.text,
                    "<path d=\"{outline}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"1.6\" stroke-linejoin=\"round\"/>"
                )?;
            }
            self.top += LANE_HEIGHT + GAP;
        }
        Ok(())
    }
}
