//! What a session says, and where that goes.

use super::Session;
use crate::base::diagnostic::{Diagnostic, Style};
use crate::base::source::{Sources, printable};

pub trait Console: Send {
    /// A result, of one or more lines.
    fn answer(&mut self, text: &str);

    /// An error, a warning or news.
    fn complain(&mut self, text: &str);

    fn answer_style(&self) -> Style {
        Style::default()
    }

    fn complaint_style(&self) -> Style {
        Style::default()
    }

    fn report(&mut self, diagnostic: &Diagnostic, sources: &Sources) {
        self.complain(&diagnostic.render(sources, self.complaint_style()));
    }
}

impl Session {
    pub fn say(&mut self, diagnostic: &Diagnostic) {
        if !self.quiet || diagnostic.is_error() {
            self.console.report(diagnostic, self.core.sources());
        }
    }

    pub(super) fn say_all<'a>(&mut self, diagnostics: impl IntoIterator<Item = &'a Diagnostic>) {
        for diagnostic in diagnostics {
            self.say(diagnostic);
        }
    }

    /// Nothing is answered before it is in the journal.
    pub(super) fn answer(&mut self, text: &str) {
        self.answer_painted(&printable(text));
    }

    /// For text of our own, which may have colours in it.
    pub(super) fn answer_painted(&mut self, text: &str) {
        self.write_journal();
        if !self.quiet && !text.is_empty() {
            self.console.answer(text.trim_end_matches('\n'));
        }
    }
}
