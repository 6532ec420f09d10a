//! The scratch disk, and the one account of all that a process has on it.

use std::fs::File;
use std::io;
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Weak};

use arrayjob_io::{ByteSource, ReadError};
use arrayjob_kernels::{KernelError, KeySpill, SpillFile, SpillStore};
use arrayjob_protocol::Failure;
use parking_lot::Mutex;

/// A shared file takes this much, or an eighth of what is in use if that is more, so that few are open at any size.
const SEGMENT_BYTES: u64 = 64 << 20;

/// A shared handle to the scratch disk.
#[derive(Clone)]
pub struct Disk {
    usage: Arc<Usage>,
    written: Arc<AtomicU64>,
    current: Arc<Mutex<Weak<Segment>>>,
}

struct Usage {
    bytes: AtomicU64,
    limit: u64,
}

/// A temporary file, whose space is freed when it is dropped. It has no name, so that holds however the process ends.
pub struct Segment {
    /// What it holds, for messages.
    content: &'static str,
    file: File,
    len: AtomicU64,
    usage: Arc<Usage>,
    written: Arc<AtomicU64>,
}

impl Disk {
    /// At most `limit` bytes are on the disk at a time.
    pub fn new(limit: Option<u64>) -> Self {
        let usage = Usage { bytes: AtomicU64::new(0), limit: limit.unwrap_or(u64::MAX) };
        Self { usage: Arc::new(usage), written: Arc::default(), current: Arc::default() }
    }

    /// One that is under the same limit, but has its own files and its own count of what was written.
    pub fn branch(&self) -> Self {
        Self { usage: self.usage.clone(), written: Arc::default(), current: Arc::default() }
    }

    /// The bytes that were ever appended.
    pub fn written(&self) -> u64 {
        self.written.load(Ordering::Relaxed)
    }

    /// The shared file to write to now. Each writer keeps it for as long as it needs its bytes.
    pub fn segment(&self) -> Result<Arc<Segment>, Failure> {
        let full = SEGMENT_BYTES.min(self.usage.limit / 8).max(self.usage.bytes.load(Ordering::Relaxed) / 8);
        let mut current = self.current.lock();
        if let Some(segment) = current.upgrade().filter(|segment| segment.size() < full) {
            return Ok(segment);
        }
        let segment = Arc::new(self.file("what does not fit in memory")?);
        *current = Arc::downgrade(&segment);
        Ok(segment)
    }

    /// A file for one writer alone. `content` says what it holds, for messages.
    pub fn file(&self, content: &'static str) -> Result<Segment, Failure> {
        let file = tempfile::tempfile().map_err(|error| failure(content, &error))?;
        // It has no name, but /proc gives it one. A file system that has no permissions has no use for them either.
        _ = file.set_permissions(PermissionsExt::from_mode(0o600));
        Ok(Segment { content, file, len: AtomicU64::new(0), usage: self.usage.clone(), written: self.written.clone() })
    }
}

impl Default for Disk {
    fn default() -> Self {
        Self::new(None)
    }
}

impl Segment {
    /// Returns where the bytes start. Threads may append at the same time.
    pub fn append(&self, bytes: &[u8]) -> Result<u64, Failure> {
        let (Usage { bytes: used, limit }, len) = (&*self.usage, bytes.len() as u64);
        let grow = |used: u64| Some(used + len).filter(|used| used <= limit);
        used.fetch_update(Ordering::Relaxed, Ordering::Relaxed, grow).map_err(|_| {
            Failure::output(format!(
                "{} needs more disk than the {limit} bytes of workers.spillLimit. Raise it, or give the workers more \
                 memory.",
                self.content
            ))
        })?;
        let offset = self.len.fetch_add(len, Ordering::Relaxed);
        self.file.write_all_at(bytes, offset).map_err(|error| failure(self.content, &error))?;
        self.written.fetch_add(len, Ordering::Relaxed);
        Ok(offset)
    }

    /// Reads back bytes that were appended.
    pub fn read(&self, offset: u64, into: &mut [u8]) -> Result<(), Failure> {
        self.read_at(offset, into).map_err(Failure::output)
    }
}

impl SpillStore for Disk {
    type File = Segment;
    type Error = Failure;

    fn current_file(&self) -> Result<Arc<Segment>, Failure> {
        self.segment()
    }
}

impl KeySpill for Disk {
    fn aggregate_error(error: KernelError) -> Failure {
        Failure::input(error)
    }

    fn corruption_error() -> Failure {
        Failure::output("the scratch disk gave back other bytes than were written. Name another directory in TMPDIR.")
    }
}

impl SpillFile for Segment {
    type Error = Failure;

    fn append(&self, bytes: &[u8]) -> Result<u64, Failure> {
        Self::append(self, bytes)
    }

    fn read(&self, offset: u64, into: &mut [u8]) -> Result<(), Failure> {
        Self::read(self, offset, into)
    }
}

impl Drop for Segment {
    fn drop(&mut self) {
        self.usage.bytes.fetch_sub(self.size(), Ordering::Relaxed);
    }
}

fn failure(content: &str, error: &io::Error) -> Failure {
    Failure::output(format!(
        "cannot keep {content} on the scratch disk, in {}: {error}. Make room there, or name another directory in \
         TMPDIR; a pod uses its node's ephemeral storage.",
        tempfile::env::temp_dir().display()
    ))
}

impl ByteSource for Segment {
    fn name(&self) -> &str {
        self.content
    }

    fn size(&self) -> u64 {
        self.len.load(Ordering::Relaxed)
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<(), ReadError> {
        self.file.read_exact_at(into, offset).map_err(|source| ReadError::Io { name: self.content.into(), source })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn branches_share_the_limit_and_not_the_count() {
        let disk = Disk::new(Some(100));
        let (result, stage) = (disk.file("a result").unwrap(), disk.branch());
        result.append(&[1; 60]).unwrap();
        let segment = stage.segment().unwrap();
        assert!(segment.append(&[2; 41]).unwrap_err().message.contains("spillLimit"));
        drop(result);
        assert_eq!((segment.append(&[2; 100]), stage.written()), (Ok(0), 100));
    }

    #[test]
    fn a_full_disk_says_where_and_what_to_do() {
        let mut segment = Disk::default().file("a result").unwrap();
        segment.file = File::options().write(true).open("/dev/full").unwrap();
        let message = segment.append(&[0; 8]).unwrap_err().message;
        assert!(message.contains("No space left") && message.contains("TMPDIR"), "{message}");
    }
}
