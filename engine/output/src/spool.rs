//! A temporary file for blocks that have come before their turn.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::Arc;

use arrayjob_kernels::{SpillFile, SpillStore};
use parking_lot::Mutex;

use crate::error::WriteFailure;

/// Bytes that are put aside and taken back once. The file has no name, and is made when it is first needed.
pub(crate) struct Spool {
    directory: PathBuf,
    file: Option<File>,
    end: u64,
    untaken: u64,
}

impl Spool {
    pub(crate) fn new(directory: PathBuf) -> Self {
        Self { directory, file: None, end: 0, untaken: 0 }
    }

    pub(crate) fn put(&mut self, bytes: &[u8]) -> io::Result<Range<u64>> {
        if self.untaken == 0 {
            self.end = 0;
        }
        let range = self.end..self.end + bytes.len() as u64;
        self.file()?.write_all_at(bytes, range.start)?;
        (self.end, self.untaken) = (range.end, self.untaken + bytes.len() as u64);
        Ok(range)
    }

    /// Reads bytes that will be wanted again.
    pub(crate) fn peek(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        self.file.as_ref().ok_or(io::ErrorKind::UnexpectedEof)?.read_exact_at(bytes, offset)
    }

    /// Reads bytes for the last time. The file's space is used again once all have been taken.
    pub(crate) fn take(&mut self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        self.untaken -= bytes.len() as u64;
        self.peek(offset, bytes)
    }

    /// Gives up all that has not been taken.
    pub(crate) fn clear(&mut self) {
        self.untaken = 0;
    }

    pub(crate) fn shared(self) -> SharedSpool {
        SharedSpool(Arc::new(Mutex::new(self)))
    }

    fn file(&mut self) -> io::Result<&File> {
        Ok(match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile_in(&self.directory)?),
        })
    }
}

/// A spool as the external sort's store, and as that store's only file.
pub(crate) struct SharedSpool(Arc<Mutex<Spool>>);

impl SpillStore for SharedSpool {
    type File = Self;
    type Error = WriteFailure;

    fn current_file(&self) -> Result<Arc<Self>, WriteFailure> {
        Ok(Arc::new(Self(self.0.clone())))
    }
}

impl SpillFile for SharedSpool {
    type Error = WriteFailure;

    fn append(&self, bytes: &[u8]) -> Result<u64, WriteFailure> {
        Ok(self.0.lock().put(bytes)?.start)
    }

    fn read(&self, offset: u64, into: &mut [u8]) -> Result<(), WriteFailure> {
        Ok(self.0.lock().peek(offset, into)?)
    }
}
