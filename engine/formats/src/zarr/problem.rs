//! What is wrong with one array, before the names of the store and of the array are put to it.

use arrayjob_io::ReadError;

/// Worded to follow the array's name.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Problem {
    Corrupt(String),
    Unsupported(String),
}

impl Problem {
    /// A field of the metadata is absent or breaks the specification.
    pub(super) fn invalid(field: &str) -> Self {
        Self::Corrupt(format!("has no valid {field}"))
    }

    /// The array needs `what`, and this reader lacks it.
    pub(super) fn lacks(what: impl std::fmt::Display) -> Self {
        Self::Unsupported(format!("uses {what}, which is not supported. Write it again without that."))
    }

    pub(super) fn at(self, store: &str, array: &str) -> ReadError {
        match self {
            Self::Corrupt(problem) => ReadError::corrupt(store, format!("{array:?} {problem}")),
            Self::Unsupported(problem) => ReadError::unsupported(store, format!("{array:?} {problem}")),
        }
    }
}
