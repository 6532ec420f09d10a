//! Makes the C library's allocator give large buffers back to the system, which the memory budget counts on.
//!
//! glibc raises its threshold for that to the largest buffer yet freed, up to 32 MiB. Below it, a buffer returns to the
//! arena of the thread that made it, where no other thread can use it, and the process may hold twice what it uses.
//! Even with smaller buffers the arenas strand some 20 MiB, so under a small budget all threads share one.

/// Fixes the thresholds, which also stops glibc from raising them. No other thread may have started.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[expect(unsafe_code, reason = "no safe interface sets these from within the process")]
pub(crate) fn fit(budget: usize) {
    // Reads and packets are smaller, and come and go too often to be mapped afresh.
    const MAPPED_BYTES: libc::c_int = 1 << 20;
    const KEPT_BYTES: libc::c_int = 4 << 20;
    const SMALL_BUDGET: usize = 192 << 20;
    // SAFETY: `mallopt` takes no pointer, and locks the allocator while it changes a setting.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, MAPPED_BYTES);
        libc::mallopt(libc::M_TRIM_THRESHOLD, KEPT_BYTES);
        if budget < SMALL_BUDGET {
            libc::mallopt(libc::M_ARENA_MAX, 1);
        }
    }
}

/// The other systems' allocators do so unasked.
#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub(crate) fn fit(_budget: usize) {}
