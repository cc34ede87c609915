//! `octave lsp`. This thread only keeps the documents and hands work on, so nothing that is slow holds up the next
//! message: each question gets a thread, and entries go to the instrument's.

mod analysing;
mod documents;
mod edit_tracker;
mod instrument;
mod messenger;

mod settings;
mod sounding;

mod wire;

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use crossbeam_channel::{RecvTimeoutError, Sender};
use documents::{Document, TYPED};
use edit_tracker::EditTracker;
use gen_lsp_types::{self as lsp, MessageType};
use instrument::{Instrument, Job, ServerLinks};
use lsp_server::{ErrorCode, Message, Notification, Request, RequestId};
use messenger::Messenger;

use serde_json::{Value, json};
use wire::Outbox;

use crate::base::diagnostic::Result;
use crate::base::locks::lock;
use crate::base::source::is_blank;
use crate::front::document::abilities::Abilities;
use crate::front::document::analysis::Analysis;
use crate::front::document::answers::{self, Question, parameter};
use crate::front::document::page::{Page, path_of, with_plain_line_ends};
use crate::front::document::{RequestError, surrogates};
use crate::front::options::Repl;
use crate::host::system;
use crate::live::session::{Entry, Text};
use crate::live::survey::Outline;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    New,
    Serving,
    ShutDown,
}

struct Server {
    phase: Phase,
    options: Repl,
    links: ServerLinks,
    edited: Sender<()>,
    instrument: Option<Instrument>,
    runs: u64,
    /// The editor's process.
    parent: Option<u32>,
    abilities: Abilities,
}

/// Tells whether the client shut the server down before it left.
pub fn serve(options: Repl) -> Result<bool> {
    system::guard();
    let ((sender, messages), (edited, edits)) = (crossbeam_channel::unbounded(), crossbeam_channel::bounded(1));
    let ending = sender.clone();
    let outbox = Outbox::open(move || _ = ending.send(None))?;
    system::spawn("reader", move || {
        let mut input = std::io::stdin().lock();
        while let Some(message) = wire::read(&mut input) {
            sender.send(Some(message)).ok();
        }
        sender.send(None).ok();
    })?;
    let links = ServerLinks {
        messenger: Messenger::new(outbox.clone(), false),
        outbox: outbox.clone(),
        documents: Arc::default(),
        edits,
    };
    let mut server = Server {
        phase: Phase::New,
        options,
        links,
        edited,
        instrument: None,
        runs: 0,
        parent: None,
        abilities: Abilities::of(&Value::Null),
    };
    loop {
        system::fault_point();
        match server
            .patience()
            .map_or_else(|| messages.recv().map_err(Into::into), |patience| messages.recv_timeout(patience))
        {
            Ok(Some(Ok(Message::Notification(notification)))) if notification.method == "exit" => break,
            Ok(Some(Ok(Message::Notification(notification)))) => server.notified(&notification),
            Ok(Some(Ok(Message::Request(request)))) => server.asked(request),
            Ok(Some(Ok(Message::Response(_)))) => {}
            Ok(Some(Err(refusal))) => outbox.send(refusal),
            Err(RecvTimeoutError::Timeout) if server.parent.is_none_or(system::is_running) => {}
            Ok(None) | Err(_) => break,
        }
    }
    server.close_instrument();
    outbox.flush(Duration::from_millis(300));

    Ok(server.phase == Phase::ShutDown)
}

impl Server {
    /// How long there may be no message before something has to be looked at.
    fn patience(&self) -> Option<Duration> {
        let is_behind = self.instrument.as_ref()?.supervise();
        is_behind.then_some(Duration::from_millis(20)).or(self.parent.map(|_| Duration::from_secs(1)))
    }

    fn close_instrument(&mut self) {
        if self.instrument.take().is_some_and(|instrument| !instrument.close()) {
            system::leave(1);
        }
    }

    fn asked(&mut self, Request { id, method, params }: Request) {
        let answer = match (self.phase, &*method) {
            (Phase::New, "initialize") => Ok(Some(self.initialize(&params))),
            (Phase::New, _) => Err((ErrorCode::ServerNotInitialized, "`initialize` comes first".into())),
            (Phase::ShutDown, _) => Err((ErrorCode::InvalidRequest, "the server has been shut down".into())),
            (_, "initialize") => Err((ErrorCode::InvalidRequest, "the server is initialized already".into())),
            (_, "shutdown") => {
                self.phase = Phase::ShutDown;
                self.close_instrument();
                Ok(Some(Value::Null))
            }
            (_, "workspace/executeCommand") => self.execute(id.clone(), &params),
            _ => self.ask(id.clone(), &method, params),
        };
        if let Some(answer) = answer.transpose() {
            self.links.outbox.respond(id, answer);
        }
    }

    fn initialize(&mut self, parameters: &Value) -> Value {
        let options = &parameters["initializationOptions"];
        self.links.messenger = Messenger::new(self.links.outbox.clone(), options["quiet"] == true);
        let errors;
        (self.options, errors) = settings::read(options, self.options.clone());
        for error in errors {
            self.links.messenger.tell(MessageType::Warning, &error);
        }
        // An editor outside our container has a number that means nothing here.
        self.parent =
            parameter(&parameters["processId"]).ok().filter(|&process| process > 0 && system::is_running(process));
        self.abilities = Abilities::of(&parameters["capabilities"]);
        self.phase = Phase::Serving;
        json!({"capabilities": answers::capabilities(self.abilities), "serverInfo": {"name": "octave", "version": env!("CARGO_PKG_VERSION")}})
    }

    fn analysis(&self, uri: &Value) -> Result<Arc<Analysis>, RequestError> {
        let uri: String = parameter(uri)?;
        let analysis = lock(&self.links.documents).get(&uri).map(|document| Arc::clone(&document.analysis));
        analysis.ok_or_else(|| (ErrorCode::InvalidParams, format!("{uri} is not open")))
    }

    /// `None` where another thread will answer.
    fn ask(&self, id: RequestId, method: &str, parameters: Value) -> Result<Option<Value>, RequestError> {
        let answer =
            answers::to(method).ok_or_else(|| (ErrorCode::MethodNotFound, format!("there is no method {method}")))?;
        let uri = &parameters["textDocument"]["uri"];
        let (analysis, outbox) = match self.analysis(uri) {
            Err(_) if uri.is_string() => return Ok(Some(Value::Null)),
            analysis => (analysis?, self.links.outbox.clone()),
        };
        let abilities = self.abilities;
        let work = move || {
            let answer = crate::base::panics::contain_panic(AssertUnwindSafe(|| {
                answer(&Question { analysis: &analysis, parameters: &parameters, abilities })
            }));
            outbox.respond(
                id,
                answer.unwrap_or_else(|| Err((ErrorCode::InternalError, "this is a bug in Octave".into()))),
            );
        };
        system::spawn("question", work)
            .map(|_| None)
            .map_err(|error| (ErrorCode::InternalError, error.message().into()))
    }

    fn execute(&mut self, id: RequestId, parameters: &Value) -> Result<Option<Value>, RequestError> {
        // The arguments may also come by name, in one object.
        let argument =
            |index: usize, name: &str| parameters["arguments"][0].get(name).unwrap_or(&parameters["arguments"][index]);
        let job = match parameters["command"].as_str() {
            Some("octave.enter") => {
                let text = with_plain_line_ends(&parameter::<String>(argument(0, "text"))?);
                Job { id, origin: TYPED.into(), entry: Entry::typed(&text), awaits_phrase: false, run: None }
            }
            Some("octave.run") => {
                match self.paste(id, &*self.analysis(argument(0, "uri"))?, parameter(argument(1, "range"))?) {
                    Some(job) => Job { awaits_phrase: argument(2, "when") == "phrase", ..job },
                    None => return Ok(Some("there is nothing to run here".into())),
                }
            }
            Some("octave.fix") => {
                let params = json!({"edit": parameters["arguments"][0]});
                let request = json!({"jsonrpc": "2.0", "id": format!("fix {id}"), "method": "workspace/applyEdit", "params": params});
                self.links.outbox.send(request);
                return Ok(Some(Value::Null));
            }
            _ => return Err((ErrorCode::InvalidParams, "the commands are octave.run and octave.enter".into())),
        };
        // After `:quit`, the next entry starts a new session.
        let Some(job) = (match &self.instrument {
            Some(instrument) => instrument.enter(job),
            None => Some(job),
        }) else {
            return Ok(None);
        };
        self.options.resume &= self.instrument.is_none();
        self.close_instrument();
        lock(&self.links.documents).forget_runs();
        let started = Instrument::start(self.options.clone(), self.links.clone());
        self.instrument
            .insert(started.map_err(|error| (ErrorCode::InternalError, error.message().to_owned()))?)
            .enter(job);
        Ok(None)
    }

    fn paste(&mut self, id: RequestId, analysis: &Analysis, range: lsp::Range) -> Option<Job> {
        let (page, source) = (&analysis.page, &analysis.page.source);
        let bytes = Outline::of(source, analysis.genre).to_enter(source, page.offsets(range));
        let text = source.text[bytes.clone()].to_owned();
        let first = page.line_of(bytes.start);
        if text.chars().all(is_blank) {
            return None;
        }
        self.runs += 1;
        lock(&self.links.documents).mark(self.runs, &analysis.uri, first..page.line_of(bytes.end) + 1);
        self.edited.try_send(()).ok();
        let name = path_of(&analysis.uri).and_then(|path| Some(path.file_name()?.to_string_lossy().into_owned()));
        let entry = Entry::Paste { quiet: false, text: Text { text, line: first + 1 } };
        Some(Job {
            id,
            origin: name.unwrap_or_else(|| analysis.uri.clone()),
            entry: Some(entry),
            awaits_phrase: false,
            run: Some((self.runs, analysis.uri.clone())),
        })
    }

    fn notified(&mut self, Notification { method, params }: &Notification) {
        let document = &params["textDocument"];
        match (&**method, document["uri"].as_str()) {
            _ if self.phase != Phase::Serving => {}
            ("textDocument/didOpen", Some(uri)) => self.revise(uri, document, std::slice::from_ref(document), true),
            ("textDocument/didChange", Some(uri)) => {
                self.revise(uri, document, params["contentChanges"].as_array().map_or(&[], Vec::as_slice), false);
            }
            ("textDocument/didSave", Some(uri)) => {
                let readers = lock(&self.links.documents).readers();
                for reader in readers.iter().filter(|reader| reader.uri != uri) {
                    self.revise(&reader.uri, &json!({"version": reader.version}), &[], false);
                }
            }
            ("textDocument/didClose", Some(uri)) => {
                if let Some(closed) = lock(&self.links.documents).take(uri) {
                    closed.analysis.abandon();
                    analysing::publish(&self.links.outbox, uri, None, &[], Duration::ZERO);
                }
            }
            ("$/cancelRequest", _) => {
                if let (Some(instrument), Ok(id)) = (&self.instrument, parameter(&params["id"])) {
                    instrument.cancel(&id);
                }
            }
            _ => {}
        }
        self.edited.try_send(()).ok();
    }

    fn revise(&mut self, uri: &str, document: &Value, changes: &[Value], opens: bool) {
        let mut documents = lock(&self.links.documents);
        let (mut page, mut edit_tracker) = match documents.take(uri) {
            Some(Document { analysis, edit_tracker }) => {
                analysis.abandon();
                (Page::new(analysis.page.text().to_owned()), edit_tracker)
            }
            None if opens => (Page::new(String::new()), EditTracker::default()),
            None => return,
        };
        for (change, text) in
            changes.iter().filter_map(|change| Some((change, with_plain_line_ends(change["text"].as_str()?))))
        {
            page = page.and_then(|old| {
                let (gone, text) = match parameter(&change["range"]) {
                    Ok(range) => old.widened(range, &text),
                    Err(_) => (0..old.text().len(), surrogates::joined(None, &text, None)),
                };
                edit_tracker.follow(gone.start, &old.text()[gone.clone()], &text);
                Page::new([&old.text()[..gone.start], &text, &old.text()[gone.end..]].concat())
            });
        }
        let outbox = self.links.outbox.clone();
        let refreshes = self.abilities.refreshes_hints;
        let refresh = move || {
            if refreshes {
                outbox.send(json!({"jsonrpc": "2.0", "id": "hints", "method": "workspace/inlayHint/refresh"}));
            }
        };
        match page {
            Ok(page) => documents.put(Document {
                analysis: analysing::start(
                    uri,
                    page,
                    document["version"].as_i64(),
                    self.options.defaults.folders.clone(),
                    &self.links.outbox,
                    refresh,
                ),
                edit_tracker,
            }),
            Err(error) => self.links.messenger.tell(MessageType::Error, &format!("cannot read {uri}: {error}")),
        }
    }
}
