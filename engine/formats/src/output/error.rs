//! Why a result could not be written.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// Why a result could not be written.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
pub enum WriteError {
    #[error("cannot write {path:?}: results are written as NetCDF, so the name must end in .nc")]
    UnknownFormat { path: PathBuf },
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
pub(super) enum Fault {
    Io(io::Error),
    Exists,
    Unrepresentable(String),
    BadBlocks(String),
}

impl Fault {
    pub(super) fn at(self, path: &Path) -> WriteError {
        let path = path.to_owned();
        match self {
            Self::Io(cause) => match cause.kind() {
                ErrorKind::StorageFull | ErrorKind::QuotaExceeded | ErrorKind::FileTooLarge => {
                    WriteError::NoSpace { path, cause }
                }
                _ => WriteError::Io { path, cause },
            },
            Self::Exists => WriteError::Exists { path },
            Self::Unrepresentable(reason) => WriteError::Unrepresentable { path, reason },
            Self::BadBlocks(reason) => WriteError::BadBlocks { path, reason },
        }
    }
}

impl From<io::Error> for Fault {
    fn from(cause: io::Error) -> Self {
        Self::Io(cause)
    }
}
