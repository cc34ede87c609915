//! Where the session's words go when an editor plays it.

use std::sync::{Arc, Mutex};

use gen_lsp_types::MessageType;
use serde_json::json;

use super::wire::Outbox;
use crate::base::diagnostic::{Diagnostic, Gravity, Style};
use crate::base::locks::lock;
use crate::base::source::{Sources, printable};
use crate::live::session::Console;

#[derive(Clone)]
pub struct Messenger {
    outbox: Outbox,
    /// The client shows the answers that it is returned, so they are not sent as messages too.
    is_quiet: bool,
    /// While an entry is being answered.
    answer: Arc<Mutex<Option<PendingAnswer>>>,
}

#[derive(Default)]
struct PendingAnswer {
    whole: Vec<String>,
    results: Vec<String>,
}

impl Messenger {
    pub fn new(outbox: Outbox, is_quiet: bool) -> Messenger {
        Messenger { outbox, is_quiet, answer: Arc::default() }
    }

    pub fn begin_answer(&self) {
        lock(&self.answer).get_or_insert_default();
    }

    /// All that the prompt would have printed since then.
    pub fn end_answer(&self) -> String {
        let PendingAnswer { whole, results } = lock(&self.answer).take().unwrap_or_default();
        if !results.is_empty() && !self.is_quiet {
            self.tell(MessageType::Info, &results.join("\n"));
        }
        whole.join("\n")
    }

    pub fn tell(&self, kind: MessageType, message: &str) {
        self.outbox.notify("window/showMessage", json!({"type": kind, "message": message}));
    }
}

impl Console for Messenger {
    fn answer(&mut self, text: &str) {
        match &mut *lock(&self.answer) {
            Some(answer) => {
                answer.whole.push(text.to_owned());
                answer.results.push(text.to_owned());
            }
            None => self.tell(MessageType::Info, text),
        }
    }

    fn complain(&mut self, text: &str) {
        if let Some(answer) = &mut *lock(&self.answer) {
            answer.whole.push(text.to_owned());
        }
    }

    /// A message has room for a line, and the answer gets the whole report.
    fn report(&mut self, diagnostic: &Diagnostic, sources: &Sources) {
        self.complain(&diagnostic.render(sources, Style::default()));
        let place = diagnostic.span().and_then(|span| Some((sources.find(span)?, span)));
        let place =
            place.map(|(source, span)| format!("{}:{}: ", source.name, source.line_number(source.offset(span.start))));
        let hint = diagnostic.advice().map(|hint| format!(" ({hint})"));
        let kind = match diagnostic.kind() {
            Gravity::News => MessageType::Info,
            Gravity::Warning => MessageType::Warning,
            _ => MessageType::Error,
        };
        self.tell(
            kind,
            &printable(&[&place.unwrap_or_default(), diagnostic.message(), &hint.unwrap_or_default()].concat()),
        );
    }
}
