//! Why a job failed. This is the one place that decides what may be tried again.

use std::fmt::Display;

use arrayjob_array::url::redact;
use arrayjob_io::{ReadError, StoreError};
use arrayjob_output::WriteError;
use arrayjob_planner::physical::{TooLittleMemory, advised_mebibytes};
use arrayjob_store::ShelfError;
use serde::{Deserialize, Serialize};

/// A job's failure, in words for the user.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    /// What sort of thing went wrong.
    pub kind: FailureKind,
    /// What, where, and what to do. URLs in it have lost their secrets.
    pub message: String,
}

/// The sorts of failure. All but [`Interrupted`](Self::Interrupted) would happen again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum FailureKind {
    /// A worker or a link was lost.
    Interrupted,
    /// The query or the spec is wrong.
    InvalidQuery,
    /// An input is absent, damaged or inconsistent.
    InvalidInput,
    /// The result could not be written.
    OutputFailed,
    /// ArrayJob itself is at fault.
    Internal,
}

impl Failure {
    /// A failure of this kind. The message loses the secrets of its URLs.
    pub fn new(kind: FailureKind, cause: impl Display) -> Self {
        Self { kind, message: redact(&cause.to_string()) }
    }

    /// A lost worker or link.
    pub fn interrupted(cause: impl Display) -> Self {
        Self::new(FailureKind::Interrupted, cause)
    }

    /// A wrong query or spec.
    pub fn query(cause: impl Display) -> Self {
        Self::new(FailureKind::InvalidQuery, cause)
    }

    /// An input that is absent, damaged or inconsistent.
    pub fn input(cause: impl Display) -> Self {
        Self::new(FailureKind::InvalidInput, cause)
    }

    /// A result or a scratch file that could not be written.
    pub fn output(cause: impl Display) -> Self {
        Self::new(FailureKind::OutputFailed, cause)
    }

    /// A fault of ArrayJob's own.
    pub fn internal(cause: impl Display) -> Self {
        let message =
            format!("internal error: {cause}. This is a fault in ArrayJob: please report it, with the query.");
        Self::new(FailureKind::Internal, message)
    }

    /// A panic is a fault of ours, whatever input led to it.
    pub fn of_panic(panic: &(dyn std::any::Any + Send)) -> Self {
        let text = panic.downcast_ref::<String>().map(String::as_str).or_else(|| panic.downcast_ref().copied());
        Self::internal(text.unwrap_or("a thread panicked"))
    }

    /// A file that changed while it was being read.
    pub fn changed(name: &str) -> Self {
        Self::input(format!("{name} changed while the job ran. Run it again once it is complete."))
    }

    /// Whether another try may succeed.
    pub fn is_interruption(&self) -> bool {
        self.kind == FailureKind::Interrupted
    }

    /// What a failed read means for the job. A distant file carries its own failure inside the I/O error.
    pub fn read(error: ReadError) -> Self {
        let ReadError::Io { source, .. } = &error else { return Self::input(error) };
        let inner = source.get_ref();
        let of_worker = inner.and_then(|inner| inner.downcast_ref::<Self>()).cloned();
        let of_store = || inner.and_then(|inner| inner.downcast_ref::<StoreError>()).cloned().map(Self::store);
        of_worker.or_else(of_store).unwrap_or_else(|| Self::input(error))
    }

    /// An outage of an input's store may pass.
    pub fn store(error: StoreError) -> Self {
        if matches!(error, StoreError::Unreachable { .. }) { Self::interrupted(error) } else { Self::input(error) }
    }

    /// What a failed write means for the job. An outage of the store may pass.
    pub fn writing(error: WriteError) -> Self {
        match error {
            WriteError::UnknownFormat { .. } | WriteError::WebServer { .. } | WriteError::NotATable { .. } => {
                Self::query(error)
            }
            WriteError::Store { cause: StoreError::Unreachable { .. }, .. }
            | WriteError::Stranded { cause: StoreError::Unreachable { .. }, .. }
            | WriteError::ClaimLost { .. } => Self::interrupted(error),
            _ => Self::output(error),
        }
    }

    /// A failure to change a dataset's store. Another process may soon be out of the way.
    pub fn storing(error: ShelfError) -> Self {
        match error {
            ShelfError::Busy { .. } | ShelfError::Pinned { .. } => Self::interrupted(error),
            _ => Self::output(error),
        }
    }

    /// A stage does not fit in what the catalogue, which has `reserved` so many bytes, leaves of the memory.
    pub fn too_little_memory(
        TooLittleMemory { memory, bytes, is_group, needed }: TooLittleMemory,
        reserved: usize,
    ) -> Self {
        let (what, or) = match is_group {
            true => ("to hold the groups that this query needs whole", ", or make the groups smaller"),
            false => ("to decode this query's chunks", ""),
        };
        Self::query(format!(
            "a worker has {} MiB of memory, too little {what}, which take {} MiB at a time. \
             Give it at least {}Mi, with --memory or in workers.resources.limits{or}.",
            (memory + reserved) >> 20,
            bytes.div_ceil(1 << 20),
            advised_mebibytes(needed.saturating_add(reserved)),
        ))
    }
}
