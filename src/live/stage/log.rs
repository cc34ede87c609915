//! The journal's lines, in the order in which things happened on the transport.

use std::fmt::Write;

use crate::language::eval::Usage;
use crate::music::{Channel, KnobId, Knobs, Time};

#[derive(Default)]
pub struct Log {
    pub text: String,
    until: Time,
    /// The controllers as a replay would have them.
    knobs: Knobs,
    /// Some music tells the channels apart.
    pub has_channels: bool,
    /// Each turn of a knob is written as it comes, so what an evaluation has read is written apart from that.
    pub has_every_turn: bool,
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

    pub fn write_turn(&mut self, at: Time, command: &str, id: KnobId, value: u8) {
        let channel = id.channel.map(|channel| format!(" {channel}")).unwrap_or_default();
        self.write(at, &format!(":{command} {} {value}{channel}\n", id.number));
        self.knobs.turn(id, value);
    }

    /// So that a replay has these values for `which` of them, a bit for each.
    pub fn write_knobs(&mut self, at: Time, knobs: &Knobs, which: u128) {
        let command = if self.has_every_turn { "read" } else { "cc" };
        for number in knobs.differing(&self.knobs, which).collect::<Vec<_>>() {
            let channels = Channel::all().map(Some).take(if self.has_channels { 16 } else { 0 }).chain([None]);
            for id in channels.map(|channel| KnobId { number: number as u8, channel }) {
                if self.knobs.get(id) != knobs.get(id) {
                    self.write_turn(at, command, id, knobs.get(id));
                }
            }
        }
    }

    pub fn write_read(&mut self, at: Time, knobs: &Knobs, read: Usage) {
        self.has_channels |= read.knob_channels;
        self.write_knobs(at, knobs, read.knobs);
    }
}
