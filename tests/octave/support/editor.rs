//! A language client.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Stdio};
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use super::{Sandbox, until};

pub struct Editor {
    pub child: Child,
    heard: Arc<Mutex<Vec<Value>>>,
    pub uri: String,
    pub text: String,
    count: i64,
}

pub fn position(text: &str, offset: usize) -> Value {
    let line = text[..offset].rsplit('\n').next().unwrap();
    json!({"line": text[..offset].matches('\n').count(), "character": line.encode_utf16().count()})
}

pub fn offset(text: &str, position: &Value) -> usize {
    let start: usize = text.split_inclusive('\n').take(position["line"].as_u64().unwrap() as usize).map(str::len).sum();
    let units: Vec<_> = text[start..].encode_utf16().take(position["character"].as_u64().unwrap() as usize).collect();
    start + String::from_utf16(&units).unwrap().len()
}

impl Editor {
    /// It neither reads nor has said anything yet.
    pub fn spawn(sandbox: &Sandbox, flags: &str) -> Editor {
        let child =
            sandbox.octave(&format!("lsp {flags}")).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        Editor { child, heard: Arc::default(), uri: String::new(), text: String::new(), count: 0 }
    }

    pub fn listen(&mut self) {
        let (mut output, heard) = (BufReader::new(self.child.stdout.take().unwrap()), Arc::clone(&self.heard));
        std::thread::spawn(move || {
            let mut header = String::new();
            while output.read_line(&mut header).unwrap() > 0 {
                let mut body =
                    vec![0; 2 + header.trim().strip_prefix("Content-Length: ").unwrap().parse::<usize>().unwrap()];
                if output.read_exact(&mut body).is_ok() {
                    heard.lock().unwrap().push(serde_json::from_slice(&body).unwrap());
                }
                header.clear();
            }
        });
    }

    pub fn start(sandbox: &Sandbox, flags: &str, options: Value) -> Editor {
        let mut editor = Editor::spawn(sandbox, flags);
        editor.listen();
        editor.ask("initialize", json!({"capabilities": {}, "initializationOptions": options}));
        editor
    }

    pub fn with(sandbox: &Sandbox, name: &str, text: &str) -> Editor {
        let mut editor = Editor::start(sandbox, "--offline", Value::Null);
        editor.open(name, text);
        editor
    }

    pub fn write(&mut self, bytes: impl AsRef<[u8]>) {
        self.child.stdin.as_mut().unwrap().write_all(bytes.as_ref()).unwrap();
    }

    pub fn send(&mut self, body: &str) {
        self.write(format!("Content-Length: {}\r\n\r\n{body}", body.len()));
    }

    pub fn notify(&mut self, method: &str, parameters: Value) {
        self.send(&json!({"jsonrpc": "2.0", "method": method, "params": parameters}).to_string());
    }

    pub fn request(&mut self, method: &str, parameters: Value) -> i64 {
        self.count += 1;
        self.send(&json!({"jsonrpc": "2.0", "id": self.count, "method": method, "params": parameters}).to_string());
        self.count
    }

    pub fn heard(&self) -> Vec<Value> {
        self.heard.lock().unwrap().clone()
    }

    #[track_caller]
    pub fn await_message(&self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        until(|| format!("a message, after {:#?}", self.heard()), || self.heard.lock().unwrap().iter().any(&is_wanted));
        self.heard.lock().unwrap().iter().find(|message| is_wanted(message)).unwrap().clone()
    }

    #[track_caller]
    pub fn response(&self, id: i64) -> Value {
        self.await_message(|message| message["id"] == id)
    }

    /// The result, or else the error.
    #[track_caller]
    pub fn ask(&mut self, method: &str, parameters: Value) -> Value {
        let id = self.request(method, parameters);
        let response = self.response(id);
        response.get("result").unwrap_or(&response["error"]).clone()
    }

    pub fn open(&mut self, name: &str, text: &str) {
        (self.uri, self.text, self.count) = (format!("file:///set/{name}"), text.to_owned(), self.count + 1);
        let document = json!({"uri": self.uri, "languageId": "octave-music", "version": self.count, "text": text});
        self.notify("textDocument/didOpen", json!({"textDocument": document}));
    }

    pub fn range(&self, wanted: &str) -> Value {
        let start = self.text.find(wanted).unwrap();
        json!({"start": position(&self.text, start), "end": position(&self.text, start + wanted.len())})
    }

    pub fn replace(&mut self, old: &str, new: &str) {
        let change = json!({"range": self.range(old), "text": new});
        self.text = self.text.replacen(old, new, 1);
        self.change(change);
    }

    pub fn change(&mut self, change: Value) {
        self.count += 1;
        self.notify(
            "textDocument/didChange",
            json!({"textDocument": {"uri": self.uri, "version": self.count}, "contentChanges": [change]}),
        );
    }

    pub fn slice(&self, range: &Value) -> &str {
        &self.text[offset(&self.text, &range["start"])..offset(&self.text, &range["end"])]
    }

    /// Asks about the document, at the `‸` in a piece of its text.
    #[track_caller]
    pub fn ask_at(&mut self, method: &str, marked: &str, mut parameters: Value) -> Value {
        let at = position(&self.text, self.text.find(&marked.replace('‸', "")).unwrap() + marked.find('‸').unwrap());
        (parameters["textDocument"], parameters["position"]) = (json!({"uri": self.uri}), at.clone());
        if method == "codeAction" {
            parameters["range"] = json!({"start": at, "end": at});
        }
        self.ask(&format!("textDocument/{method}"), parameters)
    }

    fn latest(&self, method: &str) -> Option<Value> {
        let heard = self.heard.lock().unwrap();
        heard
            .iter()
            .rfind(|message| message["method"] == method && message["params"]["uri"] == self.uri)
            .map(|message| message["params"].clone())
    }

    /// Waits until the diagnostics are these: the marked text of each, and some of its words.
    #[track_caller]
    pub fn await_diagnostics(&self, wanted: &[(&str, &str)]) {
        let found = || self.latest("textDocument/publishDiagnostics").filter(|found| found["version"] == self.count);
        let fits = |(found, (place, words)): (&Value, &(&str, &str))| {
            self.slice(&found["range"]) == *place && found["message"].as_str().unwrap().contains(words)
        };
        let all_fit = |found: &Vec<Value>| found.len() == wanted.len() && found.iter().zip(wanted).all(fits);
        until(
            || format!("{wanted:?}, and not {:#}", json!(found())),
            || found().is_some_and(|found| all_fit(found["diagnostics"].as_array().unwrap())),
        );
    }

    /// Waits until just these are lit. Each is a piece of the text, with `‹›` around the word.
    #[track_caller]
    pub fn await_lit(&self, wanted: &[&str]) {
        let range = |marked: &&str| {
            let start = self.text.find(&marked.replace(['‹', '›'], "")).unwrap();
            let (from, to) = (marked.find('‹').unwrap(), marked.find('›').unwrap() - '‹'.len_utf8());
            json!({"start": position(&self.text, start + from), "end": position(&self.text, start + to)})
        };
        let (wanted, found) =
            (Value::from_iter(wanted.iter().map(range)), || self.latest("octave/sounding").unwrap_or_default());
        until(|| format!("{wanted}, and not {}", found()), || found()["ranges"] == wanted);
    }

    pub fn begin_entry(&mut self, text: &str) -> i64 {
        self.request("workspace/executeCommand", json!({"command": "octave.enter", "arguments": [text]}))
    }

    #[track_caller]
    pub fn enter(&mut self, text: &str) -> String {
        let id = self.begin_entry(text);
        self.response(id)["result"].as_str().unwrap().to_owned()
    }

    /// Runs a piece of the text, or the paragraph at its `‸`.
    #[track_caller]
    pub fn run(&mut self, marked: &str) -> String {
        let mut range = self.range(&marked.replace('‸', ""));
        if let Some(cursor) = marked.find('‸') {
            let at = position(&self.text, offset(&self.text, &range["start"]) + cursor);
            range = json!({"start": at, "end": at});
        }
        self.ask("workspace/executeCommand", json!({"command": "octave.run", "arguments": [self.uri, range]}))
            .as_str()
            .unwrap()
            .to_owned()
    }

    #[track_caller]
    pub fn wait(&mut self) -> Option<i32> {
        until(|| "the end of the server".into(), || self.child.try_wait().unwrap().is_some());
        self.child.wait().unwrap().code()
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        self.child.kill().and_then(|()| self.child.wait()).ok();
    }
}
