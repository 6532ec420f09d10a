//! The files that spilled partitions share. Each is freed when the last partition that wrote to it has been read.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Weak};

use arrayjob_formats::ByteSource;
use parking_lot::Mutex;

use crate::Failure;
use crate::node::ScratchFile;

/// A file takes this much, or an eighth of what is in use if that is more, so that few are open at any size.
const SEGMENT_BYTES: u64 = 64 << 20;

pub(super) struct Disk {
    usage: Arc<Usage>,
    current: Mutex<Weak<Segment>>,
}

struct Usage {
    bytes: AtomicU64,
    limit: u64,
}

/// One of the files.
pub(super) struct Segment {
    file: ScratchFile,
    usage: Arc<Usage>,
}

impl Disk {
    pub(super) fn new(limit: Option<u64>) -> Self {
        let usage = Usage { bytes: AtomicU64::new(0), limit: limit.unwrap_or(u64::MAX) };
        Self { usage: Arc::new(usage), current: Mutex::default() }
    }

    /// The file to write to now.
    pub(super) fn segment(&self) -> Result<Arc<Segment>, Failure> {
        let full = SEGMENT_BYTES.min(self.usage.limit / 8).max(self.usage.bytes.load(Ordering::Relaxed) / 8);
        let mut current = self.current.lock();
        if let Some(segment) = current.upgrade().filter(|segment| segment.file.size() < full) {
            return Ok(segment);
        }
        let file = ScratchFile::new("the cells that do not fit in memory")?;
        let segment = Arc::new(Segment { file, usage: self.usage.clone() });
        *current = Arc::downgrade(&segment);
        Ok(segment)
    }
}

impl Segment {
    /// Returns where the bytes start.
    pub(super) fn append(&self, bytes: &[u8]) -> Result<u64, Failure> {
        let Usage { bytes: used, limit } = &*self.usage;
        let grow = |used: u64| Some(used + bytes.len() as u64).filter(|used| used <= limit);
        used.fetch_update(Ordering::Relaxed, Ordering::Relaxed, grow).map_err(|_| {
            Failure::output(format!(
                "the cells that do not fit in memory need more disk than the {limit} bytes of workers.spillLimit. \
                 Raise it, or give the workers more memory."
            ))
        })?;
        self.file.append_bytes(bytes)
    }

    pub(super) fn read(&self, offset: u64, into: &mut [u8]) -> Result<(), Failure> {
        self.file.read_at(offset, into).map_err(Failure::output)
    }
}

impl Drop for Segment {
    fn drop(&mut self) {
        self.usage.bytes.fetch_sub(self.file.size(), Ordering::Relaxed);
    }
}
