//! Running a library that may panic on bad input, without that ending the program.

use std::cell::Cell;
use std::panic::UnwindSafe;

thread_local! {
    static CONTAINING: Cell<bool> = const { Cell::new(false) };
}

pub fn contain_panic<T>(work: impl FnOnce() -> T + UnwindSafe) -> Option<T> {
    let was_containing = CONTAINING.replace(true);
    let result = std::panic::catch_unwind(work).ok();
    CONTAINING.set(was_containing);
    result
}

/// For the panic hook: whether a panic on this thread would be caught.
pub fn is_contained() -> bool {
    CONTAINING.get()
}
