//! A file that gets its name only when it is whole and on the disk.

use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use rustix::fs::{Mode, OFlags};

use crate::ShelfError;
use crate::directory::{Directory, Entry};

/// Dropping it unpublished removes it.
#[derive(Debug)]
pub(crate) struct Temporary {
    directory: Arc<Directory>,
    name: String,
    entry: Entry,
    is_published: bool,
}

impl Temporary {
    pub(crate) fn create(directory: &Arc<Directory>, mode: Mode) -> Result<Self, ShelfError> {
        // A count is enough: one process writes at a time, and it starts by emptying the directory.
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let name = NEXT.fetch_add(1, Ordering::Relaxed).to_string();
        let entry = directory.open(&name, OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL)?;
        // A file system with no permissions of its own leaves the file as private as it can be.
        _ = rustix::fs::fchmod(&entry.file, mode);
        Ok(Self { directory: Arc::clone(directory), name, entry, is_published: false })
    }

    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<(), ShelfError> {
        self.entry.file.write_all(bytes).map_err(|cause| ShelfError::io("write", &self.entry.path, cause))
    }

    /// Replaces whatever file has that name.
    pub(crate) fn publish(mut self, to: &Directory, name: &str) -> Result<(), ShelfError> {
        self.entry.file.sync_data().map_err(|cause| ShelfError::io("write", to.path.join(name), cause))?;
        self.directory.rename(&self.name, to, name)?;
        self.is_published = true;
        Ok(())
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        if !self.is_published {
            // If this fails, the next writer removes it.
            let _ = self.directory.remove(&self.name);
        }
    }
}
