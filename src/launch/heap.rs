//! The heap of a brief command, much of whose time would go on page faults and on small blocks.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr::null_mut;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicPtr, AtomicUsize};

const HUGE_PAGE: usize = 2 << 20;
/// Enough for the small blocks of a song of usual length.
const ARENA: usize = 512 << 10;
const SMALL: usize = 512;
const ALIGNMENT: usize = 16;

/// The system's allocator, unless it is hastened. Then the first small blocks are cut from an arena, and never freed.
pub struct Heap {
    arena: AtomicPtr<u8>,
    /// It is used from its end down.
    left: AtomicUsize,
}

impl Heap {
    pub const fn new() -> Heap {
        Heap { arena: AtomicPtr::new(null_mut()), left: AtomicUsize::new(0) }
    }

    /// Not for a command that plays, since finding a huge page can stall a thread.
    ///
    /// # Safety
    /// It is called once, before another thread uses this heap.
    pub unsafe fn hasten(&self) {
        const ROOM: usize = 8 * HUGE_PAGE;
        // SAFETY: the advice is for part of a block that is ours, and changes none of its bytes.
        let arena = unsafe {
            libc::mallopt(libc::M_MMAP_THRESHOLD, (ROOM + 2 * HUGE_PAGE) as libc::c_int);
            libc::mallopt(libc::M_TRIM_THRESHOLD, 4 * ROOM as libc::c_int);
            let block = libc::malloc(ROOM + HUGE_PAGE);
            if block.is_null() {
                return;
            }
            let lead = block.addr().next_multiple_of(HUGE_PAGE) - block.addr();
            libc::madvise(block.add(lead), ROOM, libc::MADV_HUGEPAGE);
            // What lies before the first huge page is kept, untouched, so that the next blocks come from after it.
            libc::realloc(block, lead.max(1));
            libc::malloc(ARENA)
        };
        self.arena.store(arena.cast(), Relaxed);
        self.left.store(if arena.is_null() { 0 } else { ARENA }, Relaxed);
    }

    #[inline]
    fn cut(&self, layout: Layout) -> Option<*mut u8> {
        let size = Some(layout.size())
            .filter(|&size| size <= SMALL && layout.align() <= ALIGNMENT)?
            .next_multiple_of(ALIGNMENT);
        let left = self.left.fetch_update(Relaxed, Relaxed, |left| left.checked_sub(size)).ok()?;
        Some(self.arena.load(Relaxed).wrapping_add(left - size))
    }

    /// A long piece outgrows the room that was set aside, so its large blocks ask for huge pages too.
    #[inline]
    fn advised(&self, block: *mut u8, size: usize) -> *mut u8 {
        if size >= HUGE_PAGE && !block.is_null() && !self.arena.load(Relaxed).is_null() {
            // SAFETY: the advice changes no byte. It is for whole pages, or the block could no longer grow in place.
            unsafe {
                let lead = block.addr() % libc::sysconf(libc::_SC_PAGESIZE) as usize;
                libc::madvise(block.wrapping_sub(lead).cast(), lead + size, libc::MADV_HUGEPAGE);
            }
        }
        block
    }

    #[inline]
    fn has_cut(&self, block: *mut u8) -> bool {
        let arena = self.arena.load(Relaxed);
        !arena.is_null() && block.addr().wrapping_sub(arena.addr()) < ARENA
    }
}

// SAFETY: no byte of the arena is given out twice, and `malloc` aligned it. Every other block is the system's throughout.
unsafe impl GlobalAlloc for Heap {
    #[inline(never)]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.cut(layout).unwrap_or_else(|| self.advised(unsafe { System.alloc(layout) }, layout.size()))
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        unsafe { System.alloc_zeroed(layout) }
    }

    #[inline(never)]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        if !self.has_cut(block) {
            unsafe { System.dealloc(block, layout) }
        }
    }

    #[inline(never)]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        unsafe {
            if !self.has_cut(block) {
                return self.advised(System.realloc(block, layout, size), size);
            }
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, size.min(layout.size()));
            }
            moved
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Blocks of many sizes, more than the arena holds, each filled with a byte of its own; some grow, shrink or go.
    fn churn(heap: &Heap, first_byte: u8) -> usize {
        let (mut blocks, mut cut) = (Vec::new(), 0);
        for index in 0..4000_usize {
            let (size, alignment) = (1 + index * 37 % (SMALL + 100), 1 << (index % 7));
            let (mut layout, byte) = (Layout::from_size_align(size, alignment).unwrap(), first_byte ^ index as u8);
            unsafe {
                let mut block = heap.alloc(layout);
                cut += usize::from(heap.has_cut(block));
                block.write_bytes(byte, size);
                if index % 3 == 0 {
                    let resized = if index % 999 == 0 { 2 * HUGE_PAGE } else { 1 + index * 101 % (3 * SMALL) };
                    block = heap.realloc(block, layout, resized);
                    block.add(size.min(resized)).write_bytes(byte, resized.saturating_sub(size));
                    layout = Layout::from_size_align(resized, alignment).unwrap();
                }
                assert_eq!(block.addr() % alignment, 0);
                if index % 5 == 0 { heap.dealloc(block, layout) } else { blocks.push((block, layout, byte)) }
            }
        }
        for (block, layout, byte) in blocks {
            assert!(unsafe { std::slice::from_raw_parts(block, layout.size()) }.iter().all(|&own| own == byte));
            unsafe { heap.dealloc(block, layout) };
        }
        cut
    }

    #[test]
    fn blocks_keep_their_bytes_in_the_arena_and_after_it() {
        let heap = Heap::new();
        assert_eq!(churn(&heap, 0), 0);
        unsafe { heap.hasten() };
        let cut = std::thread::scope(|scope| {
            let other = scope.spawn(|| churn(&heap, 0x55));
            churn(&heap, 0xaa) + other.join().unwrap()
        });
        assert!(cut > 1000 && heap.left.load(Relaxed) < SMALL, "{cut}");
    }
}
