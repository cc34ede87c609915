//! The journal's lines, in the order in which things happened on the transport.

use std::fmt::Write;

use crate::language::eval::Knobs;
use crate::music::Time;

#[derive(Default)]
pub struct Log {
    pub text: String,
    until: Time,
    /// The controllers as a replay would have them.
    knobs: Knobs,
    /// After the end of input nothing is written, since no entry can follow.
    pub closed: bool,
}

impl Log {
    pub fn write(&mut self, at: Time, lines: &str) {
        while at > self.until && !self.closed {
            let wait = (at - self.until).min(Time::beats(crate::base::limits::WAIT_BEATS));
            writeln!(self.text, ":wait {wait}").ok();
            self.until += wait;
        }
        if !self.closed {
            // Control characters, which a comment may hold, could make the journal look like a binary file.
            let is_noise = |character: char| character.is_control() && !matches!(character, '\n' | '\t');
            self.text.extend(lines.chars().map(|character| if is_noise(character) { ' ' } else { character }));
        }
    }

    pub fn write_knobs(&mut self, at: Time, knobs: &Knobs, which: u128) {
        for (number, value) in knobs.changes(&self.knobs.clone(), which) {
            self.write(at, &format!(":cc {number} {value}\n"));
            self.knobs.0[number] = value;
        }
    }
}
