//! What has been asked of the session and not done yet. A script's waits are kept here, so that other entries can be
//! made meanwhile.

use std::collections::VecDeque;

use crate::live::core::{Arrival, Loading, arguments};
use crate::live::session::{Entry, Text, split};
use crate::music::Time;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum JobState {
    New,
    /// The instruments that it needs have been sent for.
    Fetching,
    Running,
    /// Until this place in the music.
    Waiting(Time),
}

pub struct PageJob {
    pub origin: String,
    pub entries: VecDeque<Entry>,
    pub state: JobState,
    /// What was typed on the command line, which the tutorial may be waiting for.
    pub typed: Option<String>,
}

pub fn wait_of(entry: &Entry) -> Option<Time> {
    entry.command_line().filter(|line| line.word == "wait").and_then(|line| arguments::wait(line.argument).ok())
}

pub fn asks_for_silence(entry: &Entry) -> bool {
    let line = crate::live::session::commands::Line::of(&entry.text().text);
    line.is_some_and(|line| matches!(line.word, "stop" | "panic") && line.argument.is_empty())
}

impl PageJob {
    pub fn new(origin: String, entries: impl IntoIterator<Item = Entry>) -> PageJob {
        PageJob { origin, entries: entries.into_iter().collect(), state: JobState::New, typed: None }
    }

    pub fn typed(origin: String, line: &str) -> PageJob {
        PageJob { typed: Some(line.to_owned()), ..PageJob::new(origin, Entry::typed(line)) }
    }

    /// As `octave repl` runs a file of this name.
    pub fn whole(origin: String, is_program: bool, text: String) -> PageJob {
        if !is_program {
            return PageJob::new(origin, split(&text, 1));
        }
        let arrival = Arrival::File { name: "page.oct".into(), loading: Loading::OnTop };
        PageJob::new(origin, [Entry::Code(arrival, Text { text, line: 1 })])
    }

    /// As an editor runs it, unless it has waits: then it is a script.
    pub fn paragraph(origin: String, text: Text) -> PageJob {
        match split(&text.text, text.line) {
            entries if entries.iter().any(|entry| wait_of(entry).is_some()) => PageJob::new(origin, entries),
            _ => PageJob::new(origin, [Entry::Paste { quiet: false, text }]),
        }
    }
}
