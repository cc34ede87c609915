//! A piano roll in characters, as wide as the terminal. Only keys that sound get a line.

use std::collections::BTreeMap;
use textwrap::core::display_width;

use super::{bar_lines, blocks, markers};
use crate::base::diagnostic::Style;
use crate::base::source::shorten;
use crate::music::Time;
use crate::sequence::score::Recording;

const COLOURS: [&str; 12] = ["36", "33", "35", "32", "34", "31", "96", "93", "95", "92", "94", "91"];
const FAINT: &str = "2";

#[derive(Clone, Copy, PartialEq)]
struct Cell {
    glyph: char,
    colour: &'static str,
}

pub fn for_terminal(recording: &Recording, style: Style) -> String {
    let tracks = recording.tracks();
    let width = style.width.unwrap_or(80).max(12);
    let length = recording.length();
    let mut rows: BTreeMap<_, Vec<Cell>> =
        blocks(recording, &tracks).map(|block| block.row).fold(BTreeMap::new(), |mut rows, row| {
            rows.entry(row).or_default();
            rows
        });
    let Some(margin) = rows.keys().map(|row| row.name().len().min(width / 3)).max() else { return "no notes".into() };
    // A whole number of columns for each beat, where that fits, keeps equal notes equally wide.
    let room = width - margin - 3;
    let even = [16, 12, 8, 4, 2, 1]
        .into_iter()
        .map(|per_beat| (length.as_beats() * f64::from(per_beat)).ceil() as usize)
        .find(|&columns| columns <= room);
    let columns = even.unwrap_or(room).max(1);
    let column_of = |at: Time| ((at.as_beats() / length.as_beats() * columns as f64 + 1e-6) as usize).min(columns);

    let lines = bar_lines(recording, columns / 6);
    let mut paper = vec![Cell { glyph: ' ', colour: FAINT }; columns];
    let mut numbers = String::new();
    for &(number, at) in &lines {
        let column = column_of(at).min(columns - 1);
        paper[column].glyph = '│';
        if (numbers.is_empty() || numbers.len() < column) && column + number.to_string().len() <= columns {
            numbers = format!("{numbers:<column$}{number}");
        }
    }
    rows.values_mut().for_each(|cells| cells.clone_from(&paper));
    for block in blocks(recording, &tracks) {
        let start = column_of(block.start).min(columns - 1);
        let colour = COLOURS[block.track % COLOURS.len()];
        let Some(cells) = rows.get_mut(&block.row) else { continue };
        cells[start..column_of(block.end).max(start)]
            .iter_mut()
            .filter(|cell| cell.glyph != '█')
            .for_each(|cell| *cell = Cell { glyph: '▒', colour });
        cells[start] = Cell { glyph: '█', colour };
    }

    let mut signs = String::new();
    for (at, text) in markers(recording) {
        let column = column_of(at).min(columns - 1);
        let used = display_width(&signs);
        if used <= column {
            let room = columns + 1 - column;
            signs.extend(std::iter::repeat_n(' ', column - used));
            signs += &shorten(&format!("▾{text}"), if text.is_ascii() { room } else { room.div_ceil(2) });
        }
    }
    let headings = [(signs, "1"), (numbers, FAINT)].into_iter().filter(|(text, _)| !text.is_empty());
    let mut drawn: Vec<_> =
        headings.map(|(text, colour)| format!("{:margin$} {}", "", style.paint(colour, &text))).collect();
    drawn.extend(rows.iter().rev().map(|(row, cells)| {
        let runs = cells
            .chunk_by(|a, b| a.colour == b.colour)
            .map(|run| style.paint(run[0].colour, &run.iter().map(|cell| cell.glyph).collect::<String>()));
        format!("{:>margin$} {}{}", shorten(&row.name(), margin), runs.collect::<String>(), style.paint(FAINT, "│"))
    }));
    let mut used = width;
    for ((_, name), colour) in tracks.iter().zip(COLOURS.iter().cycle()) {
        let name = shorten(name, width - 4);
        if used + name.chars().count() + 4 > width {
            drawn.push(String::new());
            used = 0;
        }
        used += name.chars().count() + 4;
        drawn.last_mut().into_iter().for_each(|line| *line += &format!(" {} {name} ", style.paint(colour, "█")));
    }
    drawn.join("\n")
}
