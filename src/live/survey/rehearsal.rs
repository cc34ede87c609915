//! Entering a text in a session of its own, where no time passes, so that an editor says just what the prompt would.

use std::sync::Arc;
use std::sync::mpsc::{Sender, channel};

use super::{Genre, Survey};
use crate::base::diagnostic::{Diagnostic, Gravity};
use crate::base::source::{Source, Sources, Span};
use crate::live::core::{Arrival, Core, Loading};
use crate::live::session::commands::{ArgumentKind, Command};
use crate::live::session::{Console, Entry, Session, Text, VirtualHost};
use crate::music::Budget;

/// No file has this name.
const ORIGIN: &str = "";

/// Passes on what is said, with its places in the surveyed text.
struct RehearsalConsole {
    source: Arc<Source>,
    said: Sender<Diagnostic>,
}

/// A passage is entered with its offset, plus one, in the place of its line's number.
fn relocated(diagnostic: &Diagnostic, sources: &Sources, surveyed: &Source) -> Diagnostic {
    diagnostic.clone().relocated(|span| {
        let passage = sources.find(span).filter(|source| source.name == ORIGIN)?;
        let range = passage.range(span);
        let start = passage.first_line - 1;
        Some(surveyed.span(start + range.start, start + range.end))
    })
}

impl Console for RehearsalConsole {
    fn answer(&mut self, _: &str) {}

    fn complain(&mut self, _: &str) {}

    fn report(&mut self, diagnostic: &Diagnostic, sources: &Sources) {
        if diagnostic.kind() != Gravity::News {
            self.said.send(relocated(diagnostic, sources, &self.source)).ok();
        }
    }
}

impl Survey {
    /// `known` are the errors that have been found so far. Once an entry has failed, those that may only follow from
    /// that are left out.
    pub fn rehearse(&self, known: &[Diagnostic]) -> Vec<Diagnostic> {
        let ((said, heard), source) = (channel(), &*self.source);
        let console = RehearsalConsole { source: Arc::clone(&self.source), said };
        let host = VirtualHost::new(self.cancel.clone());
        let session: &mut Session =
            &mut Session::with_core(host, Core::new(self.cancel.clone(), Arc::clone(&self.library)), Box::new(console));
        let errors: Vec<_> = known.iter().filter(|known| known.is_error()).filter_map(Diagnostic::span).collect();
        let mut found = Vec::new();
        let mut is_in_step = true;
        for passage in self.outline.passages.iter().take_while(|_| self.cancel.check().is_ok()) {
            let range = source.range(passage.span);
            let text = Text { text: source.text[range.clone()].to_owned(), line: range.start + 1 };
            let whole = source.excerpt(range).whole();
            let line = passage.command(source);
            let command = line.and_then(|line| Command::named(line.word));
            let is_cue = line.is_some_and(|line| line.cued_offset().is_some());
            let file = self.loaded.iter().find(|(place, _)| *place == whole).map(|(_, file)| file);
            let declares = command.map_or(passage.arrival.is_some(), |command| {
                matches!(command.name(), "load" | "watch" | "import" | "record") || is_cue
            });
            let needs_names =
                command.is_none_or(|command| !matches!(command.takes, ArgumentKind::Words) || command.name() == "help");
            let (origin, entry) = match (&passage.arrival, file) {
                _ if errors.iter().any(|&error| passage.span.covers(error)) || needs_names && !is_in_step => {
                    (ORIGIN, None)
                }
                (Some(arrival), _) => (ORIGIN, Some(Entry::Code(arrival.clone(), text))),
                (None, Some(file)) => {
                    let arrival = Arrival::File { name: file.name.clone(), loading: Loading::OnTop };
                    (&*file.name, Some(Entry::Code(arrival, Text { text: file.text.clone(), line: 1 })))
                }
                (None, None) => {
                    (ORIGIN, (is_cue || command.is_some_and(Command::can_be_rehearsed)).then_some(Entry::Command(text)))
                }
            };
            is_in_step &= entry.is_some_and(|entry| session.submit(origin, entry)) || !declares;
            session.make_all_cues();
            found.extend(heard.try_iter().map(|said| said.or_at(first_line(source, whole))));
        }
        if let Some(main) = session.core().context().get("main").filter(|_| is_in_step && self.genre == Genre::Program)
        {
            let _charging = Budget::default().charge();
            let said = session
                .core()
                .score_of_main()
                .map_or_else(|error| vec![error], |compiled| compiled.warnings_for_midi().cloned().collect());
            found.extend(
                said.into_iter().map(|said| relocated(&said.or_at(main.span), session.core().sources(), source)),
            );
        }
        found
    }
}

fn first_line(source: &Source, span: Span) -> Span {
    let range = source.range(span);
    source.span(range.start, range.end.min(source.line_around(range.start).end))
}
