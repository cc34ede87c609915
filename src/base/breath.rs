//! Where there is only one thread, as in a web page, long work stops for breath: the music is then kept going, and the
//! work may be cancelled. Anywhere else this costs nothing.

#[cfg(target_family = "wasm")]
thread_local! {
    static BREATH: std::cell::Cell<fn()> = const { std::cell::Cell::new(|| {}) };
}

#[cfg(target_family = "wasm")]
pub fn on_breath(breath: fn()) {
    BREATH.set(breath);
}

/// No lock may be held that the stage or a pass could want.
#[inline]
pub fn breathe() {
    #[cfg(target_family = "wasm")]
    BREATH.get()();
}
