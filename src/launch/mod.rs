//! Getting the process ready. `import`, `build` and `check` are over in a millisecond or two, so their start counts.
//!
//! This is part of the binary alone: a program that uses Octave as a library keeps its own heap and its own linking.

mod heap;
#[cfg(all(target_arch = "x86_64", not(target_feature = "crt-static")))]
mod libraries;

use std::path::Path;

#[global_allocator]
static HEAP: heap::Heap = heap::Heap::new();

/// # Safety
/// It is called once, before there is another thread.
pub unsafe fn prepare() {
    // `octave FILE` is `octave build FILE`.
    let is_brief = std::env::args_os().nth(1).is_some_and(|first| {
        first == "import" || first == "build" || first == "check" || Path::new(&first).extension().is_some()
    });
    if is_brief {
        // SAFETY: as above.
        unsafe { HEAP.hasten() };
    } else {
        #[cfg(all(target_arch = "x86_64", not(target_feature = "crt-static")))]
        libraries::load_all();
    }
}
