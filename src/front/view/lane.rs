//! One loop's rows in the view, or the queue's: its name and state, its source and its roll.

use super::roll::Roll;
use super::words::{Words, width};
use crate::base::diagnostic::Style;
use crate::base::source::{Sources, Span, harmless};
use crate::base::tally::Tally;
use crate::live::stage::ShownLoop;
use crate::music::Time;
use crate::sequence::score::Light;
use crate::sequence::transport::{Serial, VoiceState};

#[derive(Default)]
pub struct LoopRows {
    pub version: Option<Serial>,
    pub words: Words,
    roll: Roll,
    lit: Tally<Span>,
}

pub struct Caption {
    pub name: String,
    pub instruments: String,
    /// With its colour. A loop that simply plays has none.
    pub state: Option<(String, &'static str)>,
    pub colour: &'static str,
}

/// The widths of the columns; 0 for one that there is no room for.
#[derive(Clone, Copy)]
pub struct RowLayout {
    pub name: usize,
    pub detail: usize,
    pub words: usize,
    pub roll: usize,
    pub rows: usize,
}

impl Caption {
    pub fn of(shown: &ShownLoop, colour: &'static str) -> Caption {
        let state = match shown.state {
            VoiceState::Stopping => Some(("stopping", "33")),
            VoiceState::Starting | VoiceState::Swapping => Some(("waiting", "33")),
            VoiceState::Muted => Some(("muted", "2")),
            VoiceState::Playing => shown.is_failing.then_some(("failing", "1;31")),
        };
        let level = match shown.level {
            (100, 100) => None,
            (present, target) if present == target => Some((format!("{present}%"), "2")),
            (_, target) => Some((format!("to {target}%"), "33")),
        };
        let state = state.map(|(word, colour)| (word.to_owned(), colour)).or(level);
        let instruments = shown.instruments.join(" ");
        Caption {
            name: shown.name.to_string(),
            instruments,
            state,
            colour: if shown.state == VoiceState::Muted { "2" } else { colour },
        }
    }
}

/// Exactly so many columns of a text.
pub fn fitted(text: &str, columns: usize) -> String {
    let is_cut = text.chars().map(|character| width(harmless(character))).sum::<usize>() > columns;
    let mut shown = String::new();
    let mut room = columns.saturating_sub(is_cut.into());
    for character in text.chars().map(harmless) {
        let Some(left) = room.checked_sub(width(character)) else { break };
        shown.push(character);
        room = left;
    }
    shown + if is_cut && columns > 0 { "…" } else { "" } + &" ".repeat(room)
}

impl LoopRows {
    pub fn take_in(&mut self, light: Light, sources: &Sources) {
        self.roll.take_in(light);
        if light.on {
            self.lit.add(light.place);
            self.words.include(sources, light.place);
        } else {
            self.lit.remove(&light.place);
        }
    }

    pub fn rows(
        &mut self,
        caption: &Caption,
        layout: RowLayout,
        now: Time,
        lit: &Tally<Span>,
        style: Style,
    ) -> Vec<String> {
        let lit: Vec<_> = self.lit.iter().copied().filter(|place| lit.contains(place)).collect();
        let mut words = self.words.rows(&lit, layout.words.max(1), layout.rows).into_iter();
        let rolls = self.roll.rows(now, layout.roll, layout.rows);
        let row = |(index, roll): (usize, &String)| {
            let mut row = caption.row(index, layout, style);
            let mut room = layout.words;
            for (is_lit, run) in words.next().filter(|_| room > 1).unwrap_or_default() {
                room = room.saturating_sub(run.chars().map(width).sum());
                // Reverse video is no colour, and every terminal has it.
                row += &match (is_lit, style.colour) {
                    (true, true) => style.paint(&format!("1;7;{}", caption.colour), &run),
                    (true, false) => format!("\x1b[7m{run}\x1b[0m"),
                    (false, _) if caption.colour == "2" => style.paint("2", &run),
                    (false, _) => run,
                };
            }
            if layout.roll > 0 {
                row += &[" ".repeat(room + 1), style.paint(caption.colour, roll), style.paint("2", "▏")].concat();
            }
            row
        };
        rolls.iter().enumerate().map(row).collect()
    }
}

impl Caption {
    /// With one row to itself, a loop shows its state in place of its instrument.
    fn row(&self, index: usize, layout: RowLayout, style: Style) -> String {
        let name =
            style.paint(&format!("1;{}", self.colour), &fitted(if index == 0 { &self.name } else { "" }, layout.name));
        let (detail, colour) = match (index, self.state.as_ref().map(|(text, colour)| (text.as_str(), *colour))) {
            (0, Some(state)) if layout.rows == 1 => state,
            (0, _) => (&*self.instruments, "2"),
            (1, Some(state)) => state,
            _ => ("", "2"),
        };
        format!("{name} {} ", style.paint(colour, &fitted(detail, layout.detail)))
    }
}
