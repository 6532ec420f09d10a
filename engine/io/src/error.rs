//! Why a file could not be read.

use std::io;

/// A failure to read a header or cells. `name` is always the file's.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "each message shows what its fields are")]
pub enum ReadError {
    /// The bytes could not be fetched.
    #[error("cannot read {name:?}: {source}")]
    Io { name: String, source: io::Error },
    /// It is a file of some other kind.
    #[error("{name:?} is not a NetCDF or HDF5 file: {found}")]
    OtherFormat { name: String, found: &'static str },
    /// The header describes more than the file holds.
    #[error("{name:?} is cut short: {what} ends at byte {end} but the file has {size}. Copy it again.")]
    CutShort { name: String, what: String, end: u64, size: u64 },
    /// The file breaks the rules of its format.
    #[error("{name:?} is corrupt: {problem}. Copy or make it again.")]
    Corrupt { name: String, problem: String },
    /// The file may be sound, but needs something that this reader lacks.
    #[error("{name:?} cannot be read: {problem}")]
    Unsupported { name: String, problem: String },
}

impl ReadError {
    /// The file `name` breaks the rules of its format.
    pub fn corrupt(name: &str, problem: impl Into<String>) -> Self {
        Self::Corrupt { name: name.to_owned(), problem: problem.into() }
    }

    /// The file `name` needs something that this reader lacks.
    pub fn unsupported(name: &str, problem: impl Into<String>) -> Self {
        Self::Unsupported { name: name.to_owned(), problem: problem.into() }
    }
}
