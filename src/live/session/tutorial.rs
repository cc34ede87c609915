//! `:tutorial`: from one note to a saved live set.

use super::Session;
use crate::live::core::Verdict;
use crate::live::core::arguments::{self, Call};

/// What to read, and what to enter.
const STEPS: [(&str, &str); 10] = [
    (
        "A section stands between bars. 1 is the first degree of the scale, and two dots make it a quarter note.",
        "|:: 1.. |",
    ),
    (
        "One dot is a half note, and each further dot halves it. Give a section a name to use it again.",
        "tune = |:: 1... 2... 3.. 5.. 3.. 2. 1. |",
    ),
    (
        "Brackets make a chord, and empty ones a rest. o' is an octave up and s' an octave down.",
        "chords = |:: s'[1 3 5]. s'[1 3 6]. s'[2 5 7].. [].. s'[1 3 5]. |",
    ),
    ("& plays sections together, and ++ one after another.", "tune & chords ++ o'tune"),
    (
        "Settings go between the colons. Tab completes their names, and the instruments'.",
        "|:scale=/A 4 MIN/, instrument=FLUTE: 1.. 3.. 5.. o'1.. 7. 5. |",
    ),
    (
        "`live` makes a loop, which plays on while you type. * repeats.",
        "live beat = |:: KICK.. SNARE.. KICK... KICK... SNARE.. | & |:: HAT... * 8 |",
    ),
    (
        "A second loop joins on the bar line. `cycle` counts its passes, so this one walks through four roots.",
        "live bass = |root=at([1 6 4 5], cycle) :instrument=FINGER_BASS: ss'root... * 8 |",
    ),
    (
        "Declare a loop again and it changes on the bar line. A typo never stops the music, and :undo goes back.",
        "live beat = |:: $euclid(3, 8, KICK...) | & |:swing=62: HAT... * 8 |",
    ),
    (
        "Chance is seeded: every pass differs, and every replay is the same.",
        "live bells = |:scale=/C 6 PENT_MAJ/, instrument=VIBRAPHONE: for 0~<8 loop rand(1, 6)... end |",
    ),
    (
        "Everything that you have heard is in the take. Save it, then :stop or Ctrl-C to end the loops.",
        ":take first-set.mid",
    ),
];

#[derive(Default)]
pub struct Tutorial {
    step: Option<usize>,
    suggestion: Option<&'static str>,
}

impl Session {
    /// What the next prompt should start with.
    pub fn take_suggestion(&mut self) -> Option<&'static str> {
        self.tutorial.suggestion.take()
    }

    pub(super) fn tutorial(&mut self, call: &Call) -> Verdict {
        match call.argument {
            "" => self.show_step(self.tutorial.step.map_or(0, |step| step + 1)),
            step => self.show_step(arguments::number(step, "a step", 1..=STEPS.len() as i64)? as usize - 1),
        }
        Ok(())
    }

    fn show_step(&mut self, step: usize) {
        self.tutorial.step = Some(step).filter(|&step| step < STEPS.len());
        let Some((lesson, entry)) = STEPS.get(step) else {
            return self.answer("That is the whole tutorial. `:help language` is a page to come back to.");
        };
        let how = if step == 0 {
            "\nEnter the line as it is to go on, or change it to try things; `:tutorial` moves on too."
        } else {
            ""
        };
        let lesson = self.console.answer_style().wrap(&format!("Step {} of {}. {lesson}{how}", step + 1, STEPS.len()));
        self.answer(&format!("\n{lesson}\n    {entry}"));
        self.tutorial.suggestion = Some(entry);
    }

    /// Moves the tutorial on if `accepted` is the line that it asked for.
    pub fn follow_tutorial(&mut self, accepted: &str) {
        if let Some(step) = self.tutorial.step.filter(|&step| STEPS[step].1 == accepted.trim()) {
            self.show_step(step + 1);
        }
    }
}
