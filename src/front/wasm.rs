//! The engine as a WebAssembly module, which imports nothing. Bytes go in and out through one buffer: the caller fills it
//! before a call that takes some, and reads it after a call that gives some.

use std::cell::RefCell;
use std::sync::Arc;

use super::api::{Error, Piece, Session};
use crate::sound::render::{RATE, orders};
use crate::sound::{BLOCK, SampleLoading, Sounds, Synth};

#[derive(Default)]
struct Module {
    buffer: Vec<u8>,
    session: Session,
    sounds: Option<Sounds>,
}

thread_local! {
    static MODULE: RefCell<Module> = RefCell::default();
}

impl Module {
    /// Puts what was asked for in the buffer, or else the error's report, and tells which.
    fn give(&mut self, bytes: Result<Vec<u8>, Error>) -> bool {
        let is_given = bytes.is_ok();
        self.buffer = bytes.unwrap_or_else(|error| error.to_string().into_bytes());
        is_given
    }
}

/// Gives the buffer a size, and tells where it is.
#[unsafe(no_mangle)]
extern "C" fn buffer(size: usize) -> *mut u8 {
    MODULE.with_borrow_mut(|module| {
        module.buffer.resize(size, 0);
        module.buffer.as_mut_ptr()
    })
}

#[unsafe(no_mangle)]
extern "C" fn buffer_size() -> usize {
    MODULE.with_borrow(|module| module.buffer.len())
}

/// Takes the SoundFont to play with.
#[unsafe(no_mangle)]
extern "C" fn load_font() {
    MODULE.with_borrow_mut(|module| module.sounds = Some(Sounds::new(Arc::new(std::mem::take(&mut module.buffer)))));
}

/// Takes a script, gives what the session said, and tells whether every entry was accepted.
#[unsafe(no_mangle)]
extern "C" fn run() -> bool {
    MODULE.with_borrow_mut(|module| {
        let reply = module.session.run(&module.buffer);
        module.buffer = [reply.answers(), reply.complaints()].concat().into_bytes();
        reply.is_accepted()
    })
}

/// Gives the take as a MIDI file.
#[unsafe(no_mangle)]
extern "C" fn take() -> bool {
    MODULE.with_borrow_mut(|module| module.give(module.session.take().and_then(|take| take.midi())))
}

/// Gives the take's first frames at 44,100 Hz, each a left and a right float. There are none without a font.
#[unsafe(no_mangle)]
extern "C" fn fill(frames: usize) -> bool {
    MODULE.with_borrow_mut(|module| {
        let play = |take: Piece| module.sounds.clone().map_or_else(Vec::new, |sounds| sound_of(&take, sounds, frames));
        module.give(module.session.take().map(play))
    })
}

fn sound_of(take: &Piece, sounds: Sounds, frames: usize) -> Vec<u8> {
    let mut orders = orders(&take.recording).peekable();
    let mut bytes = Vec::new();
    let cue = |synth: &mut Synth| {
        let start = synth.position() as usize;
        while let Some((frame, .., order)) = orders.next_if(|order| order.0 < start + BLOCK) {
            synth.send(&order, frame - start);
        }
    };
    Synth::new(sounds, RATE, SampleLoading::Allowed)
        .fill(frames, cue, |frame| bytes.extend(frame.map(f32::to_le_bytes).as_flattened()));
    bytes
}
