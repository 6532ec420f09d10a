//! Makes the C library's allocator give large buffers back to the system, which the memory budget counts on.
//!
//! glibc raises its threshold for that to the largest buffer yet freed, up to 32 MiB. Below it, a buffer returns to the
//! arena of the thread that made it, where no other thread can use it, and the process may hold twice what it uses.
//! Even with smaller buffers the arenas strand some 20 MiB, so under a small budget all threads share one.

#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod huge_pages;

/// Fixes the thresholds, which also stops glibc from raising them. No other thread may have started.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[expect(unsafe_code, reason = "no safe interface sets these from within the process")]
pub(crate) fn fit(budget: usize) {
    // Reads and packets are smaller, and come and go too often to be mapped afresh.
    // So do the blocks of a result, which a larger budget can afford to strand.
    let mapped_bytes = (budget / 256).clamp(1 << 20, 8 << 20) as libc::c_int;
    const SMALL_BUDGET: usize = 192 << 20;
    // SAFETY: `mallopt` takes no pointer, and locks the allocator while it changes a setting.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, mapped_bytes);
        libc::mallopt(libc::M_TRIM_THRESHOLD, 4 * mapped_bytes);
        if budget < SMALL_BUDGET {
            libc::mallopt(libc::M_ARENA_MAX, 1);
        }
    }
    if budget >= 2 * SMALL_BUDGET {
        huge_pages::enable();
    }
}

/// The other systems' allocators do so unasked.
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub(crate) fn fit(_budget: usize) {}
