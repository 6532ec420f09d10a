//! Why a result could not be written.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use arrayjob_io::StoreError;

use crate::OwnershipError;

/// Why a result could not be written.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum WriteError {
    #[error("cannot write {path:?}: its name must end in .nc, .zarr, .csv, .parquet or .png")]
    UnknownFormat { path: PathBuf },
    #[error("cannot write {path:?}: a web server takes no results. Give an s3://, gs:// or az:// URL.")]
    WebServer { path: PathBuf },
    #[error(
        "cannot write {path:?}: an array has no order of rows. Write a .csv or a .parquet, or leave out ORDER BY, \
         LIMIT and OFFSET."
    )]
    NotATable { path: PathBuf },
    #[error("{path:?} exists and is not a Zarr store, so it is never replaced. Choose another name, or remove it.")]
    NotAStore { path: PathBuf },
    #[error("cannot write {path:?}: {cause}")]
    Store { path: PathBuf, cause: StoreError },
    #[error("cannot write {path:?}: {cause}. Choose another name.")]
    OwnershipError { path: PathBuf, cause: OwnershipError },
    #[error(
        "cannot move {path:?} into place: {cause} The whole result is at {kept}, and the next run that writes there puts it in place."
    )]
    Stranded { path: PathBuf, cause: StoreError, kept: String },
    #[error("cannot write {path:?}: some of its chunks are gone. Is another job writing the same result?")]
    ChunksLost { path: PathBuf },
    #[error(
        "cannot write {path:?}: the store did not answer in time, so another job may have taken over. Run it again."
    )]
    ClaimLost { path: PathBuf },
    #[error(
        "{path:?} already exists. Choose another name, or allow it to be replaced (--overwrite, output.overwrite)."
    )]
    Exists { path: PathBuf },
    #[error(
        "cannot write {path:?}: {cause}. The disk is full, or a limit on its use is reached; free some space or write elsewhere."
    )]
    NoSpace { path: PathBuf, cause: io::Error },
    #[error("cannot write {path:?}: {cause}")]
    Io { path: PathBuf, cause: io::Error },
    /// The format has no way to hold this result.
    #[error("cannot write {path:?}: {reason}")]
    Unrepresentable { path: PathBuf, reason: String },
    /// The blocks do not make up the result that the schema describes.
    #[error("cannot write {path:?}: {reason}. This is a bug in ArrayJob.")]
    BadBlocks { path: PathBuf, reason: String },
}

/// A [`WriteError`] that has yet to be given its path.
#[derive(Debug)]
pub(crate) enum WriteFailure {
    Io(io::Error),
    Store(StoreError),
    Stranded(StoreError, String),
    OwnershipError(OwnershipError),
    Exists,
    NotAStore,
    ChunksLost,
    ClaimLost,
    Unrepresentable(String),
    BadBlocks(String),
}

impl WriteFailure {
    pub(crate) fn at(self, path: &Path) -> WriteError {
        let path = path.to_owned();
        match self {
            Self::Io(cause) => match cause.kind() {
                ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                    WriteError::NoSpace { path, cause }
                }
                _ => WriteError::Io { path, cause },
            },
            Self::Store(cause) => WriteError::Store { path, cause },
            Self::Stranded(cause, kept) => WriteError::Stranded { path, cause, kept },
            Self::OwnershipError(cause) => WriteError::OwnershipError { path, cause },
            Self::NotAStore => WriteError::NotAStore { path },
            Self::ChunksLost => WriteError::ChunksLost { path },
            Self::ClaimLost => WriteError::ClaimLost { path },
            Self::Exists => WriteError::Exists { path },
            Self::Unrepresentable(reason) => WriteError::Unrepresentable { path, reason },
            Self::BadBlocks(reason) => WriteError::BadBlocks { path, reason },
        }
    }
}

impl From<io::Error> for WriteFailure {
    fn from(cause: io::Error) -> Self {
        // An upload is an `io::Write`, and wraps its store's errors.
        cause.downcast().map_or_else(Self::Io, Self::Store)
    }
}

impl From<StoreError> for WriteFailure {
    fn from(cause: StoreError) -> Self {
        Self::Store(cause)
    }
}
