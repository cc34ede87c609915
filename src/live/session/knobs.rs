//! The commands for the input's knobs.

use super::{Purpose, Session};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::live::core::Verdict;
use crate::live::core::arguments::{self, Call};
use crate::music::{Channel, KnobId};

fn read_turn(call: &Call) -> Result<(KnobId, u8)> {
    let (number, value, channel) = match arguments::words(call.argument)[..] {
        [number, value] => (number, value, None),
        [number, value, channel] => {
            (number, value, Channel::numbered(arguments::number(channel, "a channel", 1..=16)?))
        }
        _ => return Err(Diagnostic::error("expected a controller and its value, as in `:cc 74 100`")),
    };
    let number = arguments::number(number, "a controller", 0..=127)? as u8;
    Ok((KnobId { number, channel }, arguments::number(value, "a value", 0..=127)? as u8))
}

impl Session {
    pub(super) fn turn_knob(&mut self, call: &Call) -> Verdict {
        let (id, value) = read_turn(call)?;
        self.stage(Purpose::Present).set_knob(id, value);
        Ok(())
    }

    pub(super) fn note_knob_read(&mut self, call: &Call) -> Verdict {
        let (id, value) = read_turn(call)?;
        self.stage(Purpose::Present).set_knob_as_read(id, value);
        Ok(())
    }

    pub(super) fn list_knobs(&mut self, _: &Call) -> Verdict {
        let line = |(KnobId { number, channel }, value): (KnobId, u8)| {
            let channel = channel.map(|channel| format!(", on channel {channel}")).unwrap_or_default();
            format!("controller {number} is at {value}{channel}")
        };
        let lines: Vec<_> = self.stage(Purpose::Present).moved_knobs().map(line).collect();
        self.answer(&if lines.is_empty() {
            "no knob has moved; `:in SPEC` listens to an input".into()
        } else {
            lines.join("\n")
        });
        Ok(())
    }
}
