//! Temporary files for what does not fit in memory. The caller provides them, since this crate does no I/O.

use std::sync::Arc;

/// Hands out temporary files.
pub trait SpillStore {
    /// One of its files. Dropping it frees its space.
    type File: SpillFile<Error = Self::Error>;
    /// Why a file could not be made, written or read.
    type Error;

    /// The file to append to now. It may be shared with other writers.
    fn current_file(&self) -> Result<Arc<Self::File>, Self::Error>;
}

/// A temporary file that only grows.
pub trait SpillFile {
    /// Why it could not be written or read.
    type Error;

    /// Writes bytes at the end, and returns the offset at which they start.
    fn append(&self, bytes: &[u8]) -> Result<u64, Self::Error>;

    /// Fills `into` with the bytes from `offset` on.
    fn read(&self, offset: u64, into: &mut [u8]) -> Result<(), Self::Error>;
}
