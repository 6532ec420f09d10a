//! Asks Linux for huge pages for large buffers. Faulting in a gigabyte 4 KiB at a time takes longer than reading it.

#![expect(unsafe_code, reason = "an allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicBool, Ordering};

/// Where pages are larger the advice is refused, which does no harm.
const PAGE_BYTES: usize = 4 << 10;
const HUGE_PAGE_BYTES: usize = 2 << 20;

static IS_ENABLED: AtomicBool = AtomicBool::new(false);

#[global_allocator]
static ALLOCATOR: HugePages = HugePages;

/// From now on. A buffer that is partly used may then take up to a huge page more than it did.
pub(super) fn enable() {
    IS_ENABLED.store(true, Ordering::Relaxed);
}

/// The system's allocator, with that advice.
struct HugePages;

// SAFETY: every call goes to the system's allocator as it came, and the advice changes no byte.
unsafe impl GlobalAlloc for HugePages {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        advised(unsafe { System.alloc(layout) }, layout.size())
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        advised(unsafe { System.alloc_zeroed(layout) }, layout.size())
    }

    unsafe fn realloc(&self, buffer: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        advised(unsafe { System.realloc(buffer, layout, size) }, size)
    }

    unsafe fn dealloc(&self, buffer: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(buffer, layout) }
    }
}

#[inline]
fn advised(buffer: *mut u8, size: usize) -> *mut u8 {
    if size >= HUGE_PAGE_BYTES && !buffer.is_null() && IS_ENABLED.load(Ordering::Relaxed) {
        // All of a mapping is advised, since one that was split could no longer be grown in place.
        let before = buffer.addr() % PAGE_BYTES;
        // SAFETY: the pages are those of the buffer, and the advice is only about how they are backed.
        unsafe { libc::madvise(buffer.wrapping_sub(before).cast(), before + size, libc::MADV_HUGEPAGE) };
    }
    buffer
}
