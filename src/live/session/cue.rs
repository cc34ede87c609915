//! One cue, and the bar line that it waits for.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use super::commands::Line;
use super::entries::Entry;
use crate::base::diagnostic::Result;
use crate::base::limits;
use crate::base::source::is_blank;
use crate::live::core::arguments;
use crate::live::stage::StageTransport;
use crate::music::Time;

#[derive(Clone, Copy)]
pub enum When {
    /// The count of bars is a multiple of this.
    On(i64),
    After(i64),
}

pub(super) struct WaitingCue {
    pub when: When,
    /// As the transport numbers its bar lines.
    pub bar: i64,
    pub origin: String,
    /// Those that have not been made.
    pub entries: VecDeque<Entry>,
    pub text: Arc<str>,
    pub pickup: Time,
    pub took: Duration,
}

impl WaitingCue {
    pub fn stops_everything(&self) -> bool {
        self.entries.iter().filter_map(Entry::command_line).any(|line| line.word == "stop" && line.argument.is_empty())
    }
}

impl When {
    /// For `:on` and `:after`.
    pub fn of(line: &Line) -> Option<Result<When>> {
        let count = line.argument.split(is_blank).next().unwrap_or_default();
        let when = match line.word {
            "on" => arguments::number(count, "the bars in a phrase", 1..=limits::BARS_AHEAD).map(When::On),
            "after" => arguments::number(count, "a count of bars", 0..=limits::BARS_AHEAD).map(When::After),
            _ => return None,
        };
        Some(when.map_err(|error| error.hint(format!("write `:{} 8 live a = \"bd sd\"`", line.word))))
    }

    pub(super) fn bar(self, transport: &StageTransport) -> i64 {
        transport.next_bar_number()
            + match self {
                When::On(bars) => (-transport.coming_count()).rem_euclid(bars),
                When::After(bars) => bars,
            }
    }
}
