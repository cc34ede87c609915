//! `:tutorial`: from one bar to a saved live set.

use super::Session;
use crate::live::core::Verdict;
use crate::live::core::arguments::{self, Call};

/// What to read, and what to enter.
const STEPS: [(&str, &str); 15] = [
    (
        "A pattern stands in quotes, and its steps share one bar. bd is a bass drum, sd a snare and ~ a rest.",
        r#""bd sd ~ sd""#,
    ),
    (
        "Numbers are degrees of the scale. Brackets squeeze several into one step, and a comma plays rows together.",
        r#""1 3 [5 6] 5, s'1""#,
    ),
    (
        "`live` makes a loop, which plays on while you type. * repeats a step, and |> adds one, here a drum machine. Tab completes.",
        r#"live beat = "bd*4, [~ cp]*2, [~ hh]*4" |> TR808"#,
    ),
    (
        "A second loop joins on the bar line. <> takes one step a bar. sound picks a waveform, and decay makes it a pluck.",
        r#"live bass = ss'"<1 6 4 5>" |> ply(8) |> sound="saw" |> decay=300"#,
    ),
    (
        "Declare a loop again and it changes on the bar line. A low-pass filter is in Hz, and sweep starts each note above it.",
        r#"live bass = bass |> lowpass=slow(sine(200, 900), 4) |> sweep=30 |> resonance=100"#,
    ),
    (
        "(3,8) is 3 hits in 8 steps, and ? drops notes by chance. A typo never stops the music.",
        r#"live beat = "bd(3,8), ~ cp ~ cp, hh*16?" |> TR808 |> fill(4, fast(2))"#,
    ),
    (
        "Chords go by letter or numeral, and struct gives them a rhythm. delay adds echoes.",
        r#"live keys = chords("<I vi IV V>") |> struct("~ x ~ ~") |> sound="supersaw" |> decay=400 |> delay=50"#,
    ),
    (
        "A step can take a step. This one adds a copy, an eighth of a bar later and two degrees up. An instrument is a step too. :undo goes back.",
        r#"live bells = o'"<1 3> ~ 5 ~" |> off(1/8, up(2)) |> VIBRAPHONE"#,
    ),
    (
        "A melody with lengths of its own is a section, between bars: one dot is a half note, and each further dot halves it.",
        "tune = |:instrument=FLUTE: 5... 6... 8.. 7.. 5.. 6. 3. |",
    ),
    (
        "& plays things together, ++ one after another, and * takes so many bars of a pattern.",
        r#"o'tune & "cb*4" ++ "lt mt ht cr" * 2"#,
    ),
    ("A scene keeps what is playing, to come back to.", ":scene save verse"),
    (
        "A ramp goes from one value to another over so many bars, from where it is first heard. :all puts every loop through a step.",
        ":all cutoff=ramp(20, 110, 8)",
    ),
    ("A loop has a level. This takes one out over four bars, and :fade bells in brings it back.", ":fade bells out"),
    (
        "A cue waits for the phrase: this is heard where the next eight bars start. :cues lists what waits.",
        ":on 8 :scene verse",
    ),
    (
        "Everything that you have heard is in the take. Save it, and then end the loops with :stop.",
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
            return self.answer(
                "That is the whole tutorial. `:help patterns`, `:help sound`, `:help performing` and `:help language` are pages to come back to.",
            );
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
