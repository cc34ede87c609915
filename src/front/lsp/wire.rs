//! Messages in and out. Neither a malformed one nor a client that stops reading holds anything up.

use std::collections::VecDeque;
use std::io::{self, BufRead, Read, Write};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use lsp_server::{ErrorCode, Message, Notification, RequestId, Response};
use serde::Serialize;
use serde_json::{Value, json};

use crate::base::diagnostic::Result;
use crate::base::limits::SOURCE_BYTES;
use crate::base::locks::lock;
use crate::front::document::{RequestError, surrogates};
use crate::host::system;

const LONGEST_MESSAGE: u64 = 2 * SOURCE_BYTES as u64;
/// Past this many, a client that does not read loses its notices. It never loses an answer.
const MOST_WAITING: usize = 10_000;

/// The next message, or the answer to a malformed one; `None` at the end of input.
pub fn read(input: &mut impl BufRead) -> Option<Result<Message, Value>> {
    let refusal = |id: &Value, code: ErrorCode, why: String| json!({"jsonrpc": "2.0", "id": id, "error": {"code": code as i32, "message": why}});
    let body = read_body(input)?;
    let value = serde_json::from_str::<Value>(&surrogates::disguised(&String::from_utf8_lossy(&body)));
    Some(value.map_err(|error| refusal(&Value::Null, ErrorCode::ParseError, error.to_string())).and_then(|value| {
        let id = value["id"].clone();
        match serde_json::from_value(value) {
            Ok(Message::Notification(_)) if !id.is_null() => {
                Err(refusal(&id, ErrorCode::InvalidRequest, "an id is a string or a 32-bit integer".into()))
            }
            Ok(message) => Ok(message),
            Err(_) => {
                Err(refusal(&id, ErrorCode::InvalidRequest, "this is no request, response or notification".into()))
            }
        }
    }))
}

const LENGTH: &[u8] = b"content-length:";

/// Whatever is no header is skipped, so that after a message of the wrong length the next one is found.
fn read_body(input: &mut impl BufRead) -> Option<Vec<u8>> {
    let mut line = Vec::new();
    let mut length = None;
    loop {
        line.clear();
        input.take(1 << 16).read_until(b'\n', &mut line).ok().filter(|&size| size > 0)?;
        if let Some(stated) = stated_length(&line) {
            length = Some(stated);
        } else if let (Some(size), []) = (length, line.trim_ascii()) {
            line.clear();
            // A length that is too great would take in the messages that follow. No JSON has a raw line end in a
            // string, so the next header shows where this one was cut short.
            while (line.len() as u64) < size {
                let start = line.len();
                input.take(size - start as u64).read_until(b'\n', &mut line).ok().filter(|&size| size > 0)?;
                if let Some(stated) = stated_length(&line[start..]).filter(|_| line.ends_with(b"\n")) {
                    length = Some(stated);
                    break;
                }
            }
            if line.len() as u64 == size && stated_length(&line).is_none() {
                return Some(line);
            }
        }
    }
}

/// From a line that ends with the header.
fn stated_length(line: &[u8]) -> Option<u64> {
    let line = line.trim_ascii_end();
    let (before, digits) = line.split_at(line.iter().rposition(|byte| !byte.is_ascii_digit())? + 1);
    let name = before.trim_ascii_end().last_chunk::<{ LENGTH.len() }>()?;
    let length = str::from_utf8(digits).ok()?.parse().ok()?;
    (name.eq_ignore_ascii_case(LENGTH) && length <= LONGEST_MESSAGE).then_some(length)
}

struct Outgoing {
    /// A later one on the same subject takes this one's place.
    subject: Option<String>,
    due: Instant,
    content: Value,
}

#[derive(Default)]
struct OutboxQueue {
    messages: VecDeque<Outgoing>,
    is_writing: bool,
}

#[derive(Clone, Default)]
pub struct Outbox(Arc<(Mutex<OutboxQueue>, Condvar)>);

fn envelope(message: impl Into<Message>) -> Value {
    let mut content = json!(message.into());
    content["jsonrpc"] = "2.0".into();
    content
}

impl Outbox {
    /// `gone` is called if the client no longer listens.
    pub fn open(gone: impl FnOnce() + Send + 'static) -> Result<Outbox> {
        let outbox = Outbox::default();
        let own = outbox.clone();
        system::spawn("outbox", move || {
            own.write_all().ok();
            gone();
        })?;
        Ok(outbox)
    }

    fn write_all(&self) -> io::Result<()> {
        loop {
            let body = self.next_due().to_string();
            let mut output = io::stdout().lock();
            write!(output, "Content-Length: {}\r\n\r\n{body}", body.len())?;
            output.flush()?;
        }
    }

    fn next_due(&self) -> Value {
        let mut queue = lock(&self.0.0);
        queue.is_writing = false;
        self.0.1.notify_all();
        loop {
            let now = Instant::now();
            if let Some(outgoing) = queue
                .messages
                .iter()
                .position(|outgoing| outgoing.due <= now)
                .and_then(|index| queue.messages.remove(index))
            {
                queue.is_writing = true;
                return outgoing.content;
            }
            queue = match queue.messages.iter().map(|outgoing| outgoing.due).min() {
                Some(due) => self.0.1.wait_timeout(queue, due - now).unwrap_or_else(PoisonError::into_inner).0,
                None => self.0.1.wait(queue).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }

    fn post(&self, subject: Option<String>, delay: Duration, content: Value) {
        let mut queue = lock(&self.0.0);
        if subject.is_some() {
            queue.messages.retain(|outgoing| outgoing.subject != subject);
        }
        if queue.messages.len() < MOST_WAITING || subject.is_some() || content.get("id").is_some() {
            queue.messages.push_back(Outgoing { subject, due: Instant::now() + delay, content });
        }
        self.0.1.notify_all();
    }

    pub fn send(&self, content: Value) {
        self.post(None, Duration::ZERO, content);
    }

    pub fn respond(&self, id: RequestId, result: Result<Value, RequestError>) {
        self.send(envelope(match result {
            Ok(value) => Response::new_ok(id, value),
            Err((code, why)) => Response::new_err(id, code as i32, why),
        }));
    }

    pub fn notify(&self, method: &str, parameters: impl Serialize) {
        self.send(envelope(Notification::new(method.into(), parameters)));
    }

    /// A notice of how a document stands, of which only the latest matters.
    pub fn update(&self, method: &str, uri: &str, delay: Duration, parameters: impl Serialize) {
        self.post(Some(format!("{method} {uri}")), delay, envelope(Notification::new(method.into(), parameters)));
    }

    /// Gives the client so long to take what is left.
    pub fn flush(&self, patience: Duration) {
        drop(
            self.0
                .1
                .wait_timeout_while(lock(&self.0.0), patience, |queue| queue.is_writing || !queue.messages.is_empty()),
        );
    }
}
