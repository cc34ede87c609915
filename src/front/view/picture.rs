//! What the view shows, as rows of text.

use std::collections::BTreeMap;
use std::time::Instant;

use super::lane::{Caption, LoopRows, RowLayout, fitted};
use super::words::Words;
use crate::base::diagnostic::Style;
use crate::base::words::counted;
use crate::rig::{Playhead, ViewState};
use crate::sequence::score::{Light, Owner};

const COLOURS: [&str; 5] = ["36", "32", "35", "33", "34"];
const TALLEST_LANE: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Size {
    pub columns: usize,
    pub rows: usize,
}

pub struct Picture {
    style: Style,
    loops: BTreeMap<Owner, LoopRows>,
    queue: LoopRows,
    /// The queued section that sounded last.
    section: Option<Owner>,
}

impl Picture {
    pub fn new(colour: bool) -> Picture {
        Picture {
            style: Style { colour, width: None },
            loops: BTreeMap::new(),
            queue: LoopRows::default(),
            section: None,
        }
    }

    pub fn take_in(&mut self, view_state: &ViewState, lights: &[Light]) {
        let (overview, sources) = (&view_state.overview, &view_state.sources);
        self.loops.retain(|owner, _| overview.loops.iter().any(|shown| shown.owner == *owner));
        for shown in &overview.loops {
            let lane = self.loops.entry(shown.owner).or_default();
            if lane.version.replace(shown.version) != Some(shown.version) {
                lane.words = Words::of_declaration(sources, &shown.chain);
            }
        }
        for &light in lights {
            if let Some(lane) = self.loops.get_mut(&light.owner) {
                lane.take_in(light, sources);
            } else if !light.on || !overview.queued.is_empty() {
                if light.on && self.section.replace(light.owner) != Some(light.owner) {
                    self.queue.words = Words::default();
                }
                self.queue.take_in(light, sources);
            }
        }
    }

    pub fn rows(&mut self, view_state: &ViewState, wall: Instant, size: Size) -> Vec<String> {
        let mut rows = vec![self.heading(view_state, wall, size.columns)];
        if let Some(room @ 1..) = size.rows.checked_sub(2) {
            let cues = self.cues(view_state, wall, Size { rows: (room / 3).max(usize::from(room > 1)), ..size });
            rows.extend(self.lanes(view_state, wall, Size { rows: room - cues.len(), ..size }));
            rows.resize(size.rows - 1 - cues.len(), String::new());
            rows.extend(cues);
            rows.resize(size.rows - 1, String::new());
            rows.push(self.style.paint("2", &"─".repeat(size.columns)));
        }
        rows.truncate(size.rows);
        rows
    }

    fn heading(&self, view_state: &ViewState, wall: Instant, columns: usize) -> String {
        let (overview, (now, tempo)) = (&view_state.overview, view_state.motion.at(wall));
        let (position, metre) = (overview.bars.position(now), overview.bars.metre());
        let (beat, beats) = (position.into_bar().count(metre.click()), metre.bar().count(metre.click()));
        let is_moving = matches!(view_state.motion, Playhead::Moving(_));
        let lamps: String =
            (0..beats).filter(|_| beats <= 16).map(|own| if own == beat && is_moving { "● " } else { "○ " }).collect();
        let bpm = (tempo.bpm() * 100.0).round() / 100.0;
        let phrase = overview
            .phrase
            .map(|(first, bars)| format!("  bar {} of {bars}", (position.bar() - first).rem_euclid(bars) + 1));
        let phrase = phrase.unwrap_or_default();
        let link = overview.link_peers.map(|peers| format!("  Link: {}", counted(peers, "peer"))).unwrap_or_default();
        let text = format!(
            "bar {}  beat {}  {lamps} {bpm} bpm{link}  {metre}  {}{phrase}",
            position.bar(),
            beat + 1,
            counted(overview.loop_count, "loop")
        );
        self.style.paint("1", fitted(&text, columns).trim_end())
    }

    /// The next first. The last row counts those that have no room.
    fn cues(&self, view_state: &ViewState, wall: Instant, size: Size) -> Vec<String> {
        let overview = &view_state.overview;
        let present = overview.bars.position(view_state.motion.at(wall).0).bar();
        let row = |(index, (bar, text)): (usize, &(i64, std::sync::Arc<str>))| {
            let hidden = if index + 1 == size.rows { overview.cue_count - size.rows } else { 0 };
            let more = if hidden > 0 { format!(" (+{hidden})") } else { String::new() };
            let row = format!("in {}{more}: {text}", counted((bar - present).max(0), "bar"));
            self.style.paint("33", fitted(&row, size.columns).trim_end())
        };
        overview.cues.iter().take(size.rows).enumerate().map(row).collect()
    }

    fn lanes(&mut self, view_state: &ViewState, wall: Instant, size: Size) -> Vec<String> {
        let overview = &view_state.overview;
        let mut lanes: Vec<_> = overview
            .loops
            .iter()
            .zip(COLOURS.iter().cycle())
            .map(|(shown, colour)| Caption::of(shown, colour))
            .zip(self.loops.values_mut())
            .collect();
        if let Some(first) = overview.queued.first() {
            let name = first.as_deref().unwrap_or("section").to_owned();
            let instruments = match overview.queued.len() - 1 {
                0 => "once".to_owned(),
                more => format!("then {more} more"),
            };
            lanes.push((Caption { name, instruments, state: None, colour: "39" }, &mut self.queue));
        }
        if lanes.is_empty() {
            return vec![
                String::new(),
                self.style.paint("2", fitted("Nothing is playing. Try  live a = \"bd sd\"", size.columns).trim_end()),
            ];
        }
        let total = overview.loop_count + usize::from(!overview.queued.is_empty());
        lanes.truncate(if total > size.rows { size.rows - 1 } else { total });
        let layout = lay_out(lanes.iter().map(|lane| &lane.0), size);
        let now = view_state.motion.at(wall).0;
        // An empty row sets the lanes apart, if there is room for that.
        let is_airy = lanes.len() * (layout.rows + 1) <= size.rows + 1;
        let has_top_margin = lanes.len() * (layout.rows + 1) <= size.rows;
        let mut rows = Vec::new();
        for (caption, lane) in &mut lanes {
            rows.extend((is_airy && (has_top_margin || !rows.is_empty())).then(String::new));
            rows.extend(lane.rows(caption, layout, now, &view_state.lit, self.style));
        }
        rows.extend((total > lanes.len()).then(|| fitted(&format!("and {} more", total - lanes.len()), size.columns)));
        rows
    }
}

/// As the window narrows, the roll goes first, and then the source.
fn lay_out<'a>(captions: impl ExactSizeIterator<Item = &'a Caption> + Clone, size: Size) -> RowLayout {
    let widest =
        |text: fn(&Caption) -> &str| captions.clone().map(|caption| text(caption).chars().count()).max().unwrap_or(0);
    let columns = size.columns.saturating_sub(2);
    let name = widest(|caption| &caption.name).clamp(4, 14).min(columns / 3);
    let detail = widest(|caption| &caption.instruments).min(columns / 6).clamp(8, 18).min(columns - name);
    let rest = columns - name - detail;
    let roll = if rest < 36 { 0 } else { (rest * 2 / 5).min(64) };
    let words = rest - roll - if roll > 0 { 2 } else { 0 };
    RowLayout { name, detail, words, roll, rows: (size.rows / captions.len().max(1)).clamp(1, TALLEST_LANE) }
}
