//! The memory and the disk that a stage's caches share.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use arrayjob_array::{Lane, Values};

use crate::Failure;
use crate::node::ScratchFile;

pub(super) struct Room {
    free_bytes: AtomicUsize,
    disk: OnceLock<Result<ScratchFile, Failure>>,
}

/// Cells in memory, which is given back when they are dropped.
pub(super) struct Held {
    pub(super) values: Values,
    room: Arc<Room>,
}

impl Room {
    pub(super) fn new(bytes: usize) -> Self {
        Self { free_bytes: AtomicUsize::new(bytes), disk: OnceLock::new() }
    }

    /// Memory for so many cells, if there is that much left.
    pub(super) fn hold(self: &Arc<Self>, lane: Lane, cells: usize) -> Option<Held> {
        let take = |free: usize| free.checked_sub(cells * lane.size());
        self.free_bytes.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take).ok()?;
        Some(Held { values: Values::zeros(lane, cells), room: self.clone() })
    }

    /// A file that is made when it is first needed.
    pub(super) fn disk(&self) -> Result<&ScratchFile, Failure> {
        self.disk.get_or_init(|| ScratchFile::new("a decoded copy of a variable")).as_ref().map_err(Clone::clone)
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        self.room.free_bytes.fetch_add(self.values.bytes().len(), Ordering::Relaxed);
    }
}
