//! The far end of a `raw:` port.

use std::collections::BTreeSet;
use std::fs::File;
use std::io::{Read, Write};
use std::os::unix::fs::OpenOptionsExt;

use super::{Sandbox, until};

pub struct Port {
    fifo: File,
    bytes: Vec<u8>,
}

pub fn make_fifo(sandbox: &Sandbox, name: &str) {
    if !sandbox.path(name).exists() {
        sandbox.shell(&format!("mkfifo {name}")).ok();
    }
}

impl Port {
    pub fn new(sandbox: &Sandbox, name: &str) -> Port {
        make_fifo(sandbox, name);
        let fifo = File::options().read(true).write(true).custom_flags(libc::O_NONBLOCK).open(sandbox.path(name));
        Port { fifo: fifo.unwrap(), bytes: Vec::new() }
    }

    /// For a port that is Octave's input.
    pub fn send(&mut self, bytes: &[u8]) {
        self.fifo.write_all(bytes).unwrap();
    }

    /// Leaves no room in the pipe, as a receiver that has stopped reading does.
    pub fn clog(&mut self) {
        while self.fifo.write(&[0xfe; 512]).is_ok() {}
        while self.fifo.write(&[0xfe]).is_ok() {}
    }

    pub fn messages(&mut self) -> Vec<Vec<u8>> {
        self.fifo.read_to_end(&mut self.bytes).ok();
        self.bytes.chunk_by(|_, next| *next < 0x80).filter(|message| message[0] != 0xfe).map(<[u8]>::to_vec).collect()
    }

    pub fn keys(&mut self) -> Vec<u8> {
        self.messages().iter().filter(|message| message[0] >> 4 == 9).map(|message| message[1]).collect()
    }

    #[track_caller]
    pub fn await_message(&mut self, wanted: &[u8]) {
        until(
            || format!("the message {wanted:x?}"),
            || self.messages().iter().any(|message| message.starts_with(wanted)),
        );
    }

    #[track_caller]
    pub fn await_more_notes(&mut self, count: usize) {
        let wanted = self.keys().len() + count;
        until(|| format!("{count} more notes"), || self.keys().len() >= wanted);
    }

    /// The notes, pedals and bends that are down, as (status, number).
    pub fn held(&mut self) -> BTreeSet<(u8, u8)> {
        let mut held = BTreeSet::new();
        for message in self.messages() {
            match message[..] {
                [status @ 0x90..=0x9f, key, _] => assert!(held.insert((status, key)), "key {key} sounds twice"),
                [status @ 0x80..=0x8f, key, _] => _ = held.remove(&(status + 0x10, key)),
                [status @ 0xb0..=0xbf, 64, 0] | [status @ 0xe0..=0xef, 0, 64] => _ = held.remove(&(status, 64)),
                [status @ 0xb0..=0xbf, 64, _] | [status @ 0xe0..=0xef, _, _] => _ = held.insert((status, 64)),
                _ => {}
            }
        }
        held
    }

    #[track_caller]
    pub fn assert_silent(&mut self) {
        assert_eq!(self.held(), BTreeSet::new());
    }
}
