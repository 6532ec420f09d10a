//! Cells that a worker puts on its own disk, to read them again later.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::sync::atomic::{AtomicU64, Ordering};

use arrayjob_array::Values;
use arrayjob_formats::{ByteSource, ReadError};

use crate::Failure;

/// A temporary file that has no name, so that its space is freed however the process ends.
pub(crate) struct ScratchFile {
    /// What it holds, for messages.
    content: String,
    file: File,
    len: AtomicU64,
}

impl ScratchFile {
    pub(crate) fn new(content: &str) -> Result<Self, Failure> {
        let file = tempfile::tempfile().map_err(|error| failure(content, &error))?;
        Ok(Self { content: content.to_owned(), file, len: AtomicU64::new(0) })
    }

    /// Returns where the cells start. Threads may append at the same time.
    pub(crate) fn append(&self, values: &Values) -> Result<u64, Failure> {
        self.append_bytes(values.bytes())
    }

    pub(crate) fn append_bytes(&self, bytes: &[u8]) -> Result<u64, Failure> {
        let offset = self.len.fetch_add(bytes.len() as u64, Ordering::Relaxed);
        self.file.write_all_at(bytes, offset).map_err(|error| failure(&self.content, &error))?;
        Ok(offset)
    }
}

fn failure(content: &str, error: &io::Error) -> Failure {
    Failure::output(format!(
        "cannot keep {content} in {}: {error}. Make room there, or name another directory in TMPDIR; a pod uses its \
         node's ephemeral storage.",
        tempfile::env::temp_dir().display()
    ))
}

impl ByteSource for ScratchFile {
    fn name(&self) -> &str {
        &self.content
    }

    fn size(&self) -> u64 {
        self.len.load(Ordering::Relaxed)
    }

    fn read_at(&self, offset: u64, into: &mut [u8]) -> Result<(), ReadError> {
        self.file.read_exact_at(into, offset).map_err(|source| ReadError::Io { name: self.content.clone(), source })
    }
}
