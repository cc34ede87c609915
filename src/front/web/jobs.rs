//! What has been asked of the session and not done yet. A script's waits are kept here, so that other entries can be
//! made meanwhile.

use std::collections::VecDeque;

use crate::live::core::{Arrival, Loading, arguments};
use crate::live::session::commands::Line;
use crate::live::session::{Entry, Text, journalled_name, split};
use crate::live::survey::Genre;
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
    /// The text of which it is a paragraph.
    pub whole: Option<(Genre, String)>,
}

pub fn wait_of(entry: &Entry) -> Option<Time> {
    entry.command_line().filter(|line| line.word == "wait").and_then(|line| arguments::wait(line.argument).ok())
}

pub fn asks_for_silence(entry: &Entry) -> bool {
    let line = Line::of(&entry.text().text);
    line.is_some_and(|line| matches!(line.word, "stop" | "panic") && line.argument.is_empty())
}

/// For a command whose usual answer would lead nowhere in a page.
pub fn answer_of_the_page(entry: &Entry, has_sounds: bool) -> Option<String> {
    match Line::of(&entry.text().text).filter(|_| !entry.text().text.trim().contains('\n'))? {
        Line { word: word @ ("watch" | "record"), .. } => Some(format!("`:{word}` needs Octave in a terminal")),
        Line { word: "view", .. } => Some("the page always shows its loops".into()),
        Line { word: "samples", argument: "", .. } if !has_sounds => {
            Some("no samples; drop sound files on the page".into())
        }
        _ => None,
    }
}

impl PageJob {
    pub fn new(origin: String, entries: impl IntoIterator<Item = Entry>) -> PageJob {
        PageJob { origin, entries: entries.into_iter().collect(), state: JobState::New, typed: None, whole: None }
    }

    pub fn typed(origin: String, line: &str) -> PageJob {
        PageJob { typed: Some(line.to_owned()), ..PageJob::new(origin, Entry::typed(line)) }
    }

    /// As `octave repl` runs a file of this name.
    pub fn whole(origin: String, name: String, text: String) -> PageJob {
        if Genre::of(&name) == Genre::Script {
            return PageJob::new(origin, split(&text, 1));
        }
        let arrival = Arrival::File { name: journalled_name(name.as_ref()), loading: Loading::OnTop };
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
