pub mod editor;
#[cfg(unix)]
pub mod port;
pub mod sound;
#[cfg(unix)]
pub mod terminal;

use std::collections::BTreeMap;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, thread};

use midly::live::LiveEvent;
use octave::{Options, Piece, Session};
use proptest::test_runner::{Config, RngSeed};

pub const OCTAVE: &str = env!("CARGO_BIN_EXE_octave");
pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

#[track_caller]
pub fn built(program: &str) -> Piece {
    octave::compile("test.oct", program, &Options::default()).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
pub fn refused(program: impl AsRef<[u8]>) -> String {
    octave::compile("test.oct", program, &Options::default()).expect_err("an error").to_string()
}

#[track_caller]
pub fn session(script: &str) -> Session {
    let mut session = Session::new();
    let reply = session.run(script);
    assert!(reply.is_accepted(), "{}", reply.complaints());
    session
}

#[track_caller]
pub fn take(script: &str) -> Piece {
    session(script).take().unwrap()
}

/// The answer to a script's last entry.
#[track_caller]
pub fn answer(script: &str) -> String {
    let reply = Session::new().run(script);
    assert!(reply.is_accepted(), "{}", reply.complaints());
    reply.answers().lines().last().unwrap().to_owned()
}

#[track_caller]
pub fn complaint(script: &str) -> String {
    let reply = Session::new().run(script);
    assert!(!reply.is_accepted(), "accepted: {}", reply.answers());
    reply.complaints().to_owned()
}

#[track_caller]
pub fn assert_has(text: &str, wanted: &str) {
    assert!(text.contains(wanted), "no {wanted:?} in:\n{text}");
}

/// The canonical track as (beat, channel, event).
pub fn events(piece: &Piece) -> Vec<(String, String, String)> {
    let split = |line: &str| {
        let mut words = line.split_whitespace().map(str::to_owned);
        (words.next().unwrap(), words.next().unwrap(), words.collect())
    };
    piece.events().lines().map(split).collect()
}

/// `start-end:key` for each note in order of start, with `@channel` unless that is 1. It also checks that every
/// note-on has one note-off, and that no key sounds twice.
pub fn notes(piece: &Piece) -> String {
    let (mut found, mut sounding): (Vec<String>, BTreeMap<_, usize>) = Default::default();
    for (beat, channel, event) in events(piece) {
        let key = event.split(['(', ',', ')']).nth(1).unwrap().to_owned();
        if event.starts_with("NO(") {
            assert!(sounding.insert((channel, key), found.len()).is_none(), "{event} at {beat} sounds twice");
            found.push(beat);
        } else if event.starts_with("NOF(") {
            let place = if channel == "1" { String::new() } else { format!("@{channel}") };
            found[sounding.remove(&(channel, key.clone())).expect("a sounding note")] +=
                &format!("-{beat}:{key}{place}");
        }
    }
    assert!(sounding.is_empty(), "never released: {sounding:?}");
    found.join(" ")
}

/// `beat:event` for each event that starts with `kind`.
pub fn settings(piece: &Piece, kind: &str) -> String {
    let found = events(piece).into_iter().filter(|event| event.2.starts_with(kind));
    found.map(|(beat, _, event)| format!("{beat}:{event}")).collect::<Vec<_>>().join(" ")
}

/// In ticks.
pub fn length(piece: &Piece) -> u32 {
    midly::Smf::parse(&piece.midi().unwrap()).unwrap().tracks[0].iter().map(|event| event.delta.as_int()).sum()
}

/// A file's channel messages as they would go on the wire, by channel.
pub fn messages_in(file: &[u8]) -> Vec<Vec<u8>> {
    let smf = midly::Smf::parse(file).unwrap();
    let live = smf.tracks.iter().flatten().filter_map(|event| event.kind.as_live_event());
    let bytes = |event: LiveEvent| {
        let mut bytes = Vec::new();
        event.write_std(&mut bytes).map(|()| bytes).unwrap()
    };
    by_channel(live.map(bytes).collect())
}

pub fn by_channel(mut messages: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
    messages.sort_by_key(|message| message[0] & 0x0f);
    messages
}

/// Waits for a condition. The patience is only there so that a failing test ends.
#[track_caller]
pub fn until(what: impl Fn() -> String, mut condition: impl FnMut() -> bool) {
    let patience = Instant::now() + Duration::from_secs(60);
    while !condition() {
        assert!(Instant::now() < patience, "gave up waiting for {}", what());
        thread::sleep(Duration::from_millis(2));
    }
}

#[derive(Debug)]
pub struct Finished {
    pub status: Option<i32>,
    pub bytes: Vec<u8>,
    pub out: String,
    pub err: String,
}

impl Finished {
    #[track_caller]
    pub fn ok(self) -> Finished {
        assert_eq!(self.status, Some(0), "{}", self.err);
        self
    }

    #[track_caller]
    pub fn fails_with(self, wanted: &str) -> Finished {
        assert_eq!(self.status, Some(1), "{}", self.err);
        assert_has(&self.err, wanted);
        self
    }
}

pub fn finish(mut command: Command, input: impl AsRef<[u8]>) -> Finished {
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut stdin, input) = (child.stdin.take().unwrap(), input.as_ref().to_vec());
    thread::spawn(move || stdin.write_all(&input));
    let output = child.wait_with_output().unwrap();
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    Finished {
        status: output.status.code(),
        out: text(&output.stdout),
        err: text(&output.stderr),
        bytes: output.stdout,
    }
}

/// A folder to run `octave` in, which is also its home. It has no MIDI system and no audio device.
pub struct Sandbox(tempfile::TempDir);

impl Sandbox {
    pub fn new() -> Sandbox {
        Sandbox(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Sandbox {
        fs::write(self.path(name), content).unwrap();
        self
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    pub fn program(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.path("")).env("HOME", self.path("")).env("XDG_STATE_HOME", self.path("state"));
        command.env("ALSA_CONFIG_PATH", self.path("no-alsa.conf")).env("TERM", "xterm");
        command.env_remove("NO_COLOR").env_remove("COLUMNS");
        command
    }

    pub fn octave(&self, arguments: &str) -> Command {
        let mut command = self.program(OCTAVE);
        command.args(arguments.split_whitespace());
        command
    }

    /// A shell command in which `$OCTAVE` is the binary.
    pub fn shell(&self, line: &str) -> Finished {
        let mut command = self.program("sh");
        command.args(["-c", line]).env("OCTAVE", OCTAVE);
        finish(command, "")
    }

    pub fn run(&self, arguments: &str, input: impl AsRef<[u8]>) -> Finished {
        finish(self.octave(arguments), input)
    }

    pub fn offline(&self, script: &str) -> Finished {
        self.run("repl --offline", script)
    }

    /// The take that a journal gives when it is run offline.
    pub fn replay(&self, journal: &str) -> Vec<u8> {
        self.offline(&format!("{}:take replay.mid\n", self.text(journal))).ok();
        self.read("replay.mid")
    }

    /// With its input held open, and its output in `out.txt` and `err.txt`.
    pub fn start(&self, arguments: &str) -> Running<'_> {
        self.spawn(self.octave(arguments))
    }

    pub fn spawn(&self, mut command: Command) -> Running<'_> {
        let file = |name| fs::File::create(self.path(name)).unwrap();
        Running(command.stdin(Stdio::piped()).stdout(file("out.txt")).stderr(file("err.txt")).spawn().unwrap(), self)
    }
}

pub struct Running<'a>(pub Child, &'a Sandbox);

impl Running<'_> {
    pub fn send(&mut self, lines: &str) {
        self.0.stdin.as_mut().unwrap().write_all(format!("{lines}\n").as_bytes()).unwrap();
    }

    pub fn said(&self) -> String {
        self.1.text("out.txt") + &self.1.text("err.txt")
    }

    #[track_caller]
    pub fn await_text(&self, wanted: &str) {
        until(|| format!("{wanted:?} in:\n{}", self.said()), || self.said().contains(wanted));
    }

    #[cfg(unix)]
    pub fn signal(&self, signal: i32) {
        // SAFETY: `kill` takes no pointer, and the process is our own child.
        assert_eq!(unsafe { libc::kill(self.0.id() as i32, signal) }, 0);
    }

    /// Closes its input, and waits for it to end.
    #[track_caller]
    pub fn wait(&mut self) -> Option<i32> {
        self.0.stdin = None;
        until(|| "the end of the process".into(), || self.0.try_wait().unwrap().is_some());
        self.0.wait().unwrap().code()
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        self.0.kill().and_then(|()| self.0.wait()).ok();
    }
}
