//! The one account of a worker's memory during a stage.
//!
//! The process and the reads reserve first, and only what the stage needs. The operator takes from what is left, and
//! puts on the scratch disk whatever it is refused room for.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// A shared handle to the bytes that nothing has reserved.
#[derive(Clone)]
pub(crate) struct MemoryPool(Arc<AtomicUsize>);

/// Bytes that go back to their pool when this is dropped.
pub(crate) struct Reservation {
    bytes: usize,
    pool: MemoryPool,
}

impl MemoryPool {
    pub(crate) fn new(bytes: usize) -> Self {
        Self(Arc::new(bytes.into()))
    }

    /// So many bytes, if there are that many left.
    pub(crate) fn try_reserve(&self, bytes: usize) -> Option<Reservation> {
        self.0.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |free| free.checked_sub(bytes)).ok()?;
        Some(Reservation { bytes, pool: self.clone() })
    }

    /// As many of these bytes as can be had while `spared` are left for others.
    pub(crate) fn reserve_up_to(&self, bytes: usize, spared: usize) -> Reservation {
        let granted = |free: usize| bytes.min(free.saturating_sub(spared));
        let (Ok(free) | Err(free)) =
            self.0.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |free| Some(free - granted(free)));
        Reservation { bytes: granted(free), pool: self.clone() }
    }

    /// All that is left, for an operator that divides it among its own buffers.
    pub(crate) fn reserve_rest(&self) -> Reservation {
        self.reserve_up_to(usize::MAX, 0)
    }
}

impl Reservation {
    pub(crate) const fn bytes(&self) -> usize {
        self.bytes
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.pool.0.fetch_add(self.bytes, Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_byte_is_reserved_twice_and_each_comes_back() {
        let pool = MemoryPool::new(100);
        let (first, second) = (pool.try_reserve(60).unwrap(), pool.reserve_up_to(60, 10));
        assert!(second.bytes() == 30 && pool.try_reserve(11).is_none());
        drop(first);
        assert_eq!(pool.reserve_rest().bytes(), 70);
    }
}
