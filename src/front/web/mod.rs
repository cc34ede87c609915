//! The engine as the web page's WebAssembly module. The page runs three copies of it, each on a thread of its own: the
//! [`player`], the [`analyst`] and, in the audio worklet, the [`speaker`].

mod analyst;
mod announcer;
mod backstage;
mod bridge;
mod calls;
mod checking;
mod deck;
mod delivery;
mod downloads;
mod dropped;
mod font_pieces;
mod host;
mod jobs;
mod passes;
mod player;
mod speaker;
mod supply;

use std::cell::RefCell;

use serde::de::DeserializeOwned;
use serde_json::json;

thread_local! {
    /// The caller fills it before each call.
    static BUFFER: RefCell<Vec<u8>> = RefCell::default();
    static PLAYER: RefCell<player::PagePlayer> = RefCell::default();
    static ANALYST: RefCell<analyst::Analyst> = RefCell::default();
    static SPEAKER: RefCell<speaker::Speaker> = RefCell::default();
}

/// The buffer has so many bytes of JSON, and then any others that go with it.
fn answer<T: DeserializeOwned>(json_size: usize, take: impl FnOnce(T, Vec<u8>)) {
    std::panic::set_hook(Box::new(|panic| bridge::emit(&json!({"kind": "panic", "message": panic.to_string()}), &[])));
    let mut json = BUFFER.take();
    let bytes = json.split_off(json_size.min(json.len()));
    match serde_json::from_slice(&json) {
        Ok(request) => take(request, bytes),
        Err(error) => bridge::emit(&json!({"kind": "panic", "message": error.to_string()}), &[]),
    }
}

/// Gives the buffer a size, and tells where it is.
#[unsafe(no_mangle)]
extern "C" fn buffer(size: usize) -> *mut u8 {
    BUFFER.with_borrow_mut(|buffer| {
        buffer.resize(size, 0);
        buffer.as_mut_ptr()
    })
}

#[unsafe(no_mangle)]
extern "C" fn call_player(json_size: usize) {
    answer(json_size, |request, bytes| PLAYER.with_borrow_mut(|player| player.take(request, bytes)));
}

#[unsafe(no_mangle)]
extern "C" fn call_analyst(json_size: usize) {
    answer(json_size, |request, bytes| ANALYST.with_borrow_mut(|analyst| analyst.take(request, bytes)));
}

/// The buffer has what the player sent.
#[unsafe(no_mangle)]
extern "C" fn deliver(rate: u32) {
    BUFFER.with_borrow(|bytes| SPEAKER.with_borrow_mut(|speaker| speaker.take(bytes, rate)));
}

/// Tells where the next 128 frames are, which start at this one of the audio clock: the left side, and then the right.
#[unsafe(no_mangle)]
extern "C" fn fill(frame: f64) -> *const f32 {
    SPEAKER.with_borrow_mut(|speaker| speaker.fill(frame as u64).as_ptr())
}

#[unsafe(no_mangle)]
extern "C" fn late_notes() -> u32 {
    SPEAKER.with_borrow(|speaker| speaker.late)
}

#[unsafe(no_mangle)]
extern "C" fn lost_notes() -> u32 {
    SPEAKER.with_borrow(|speaker| speaker.lost)
}
