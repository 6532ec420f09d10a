//! Why a job failed. This is the one place that decides what may be tried again.

use std::fmt::Display;

use arrayjob_array::url::redact;
use arrayjob_io::{ReadError, StoreError};
use arrayjob_output::WriteError;
use arrayjob_store::ShelfError;
use tonic::{Code, Status};

/// A job's failure, in words for the user.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    /// What sort of thing went wrong.
    pub kind: FailureKind,
    /// What, where, and what to do. URLs in it have lost their secrets.
    pub message: String,
}

/// The sorts of failure. All but [`Interrupted`](Self::Interrupted) would happen again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FailureKind {
    /// A worker or a link was lost.
    Interrupted,
    /// The query or the spec is wrong.
    InvalidQuery,
    /// An input is absent, damaged or inconsistent.
    InvalidInput,
    /// The result could not be written.
    OutputFailed,
}

impl Failure {
    /// A lost worker or link.
    pub fn interrupted(cause: impl Display) -> Self {
        Self { kind: FailureKind::Interrupted, message: redact(&cause.to_string()) }
    }

    /// A wrong query or spec.
    pub fn query(cause: impl Display) -> Self {
        Self { kind: FailureKind::InvalidQuery, message: redact(&cause.to_string()) }
    }

    pub(crate) fn input(cause: impl Display) -> Self {
        Self { kind: FailureKind::InvalidInput, message: redact(&cause.to_string()) }
    }

    pub(crate) fn output(cause: impl Display) -> Self {
        Self { kind: FailureKind::OutputFailed, message: redact(&cause.to_string()) }
    }

    pub(crate) fn changed(name: &str) -> Self {
        Self::input(format!("{name} changed while the job ran. Run it again once it is complete."))
    }

    /// What a failed read means for the job. A distant file carries its own failure inside the I/O error.
    pub(crate) fn read(error: ReadError) -> Self {
        let ReadError::Io { source, .. } = &error else { return Self::input(error) };
        let inner = source.get_ref();
        let of_worker = inner.and_then(|inner| inner.downcast_ref::<Self>()).cloned();
        let of_store = || inner.and_then(|inner| inner.downcast_ref::<StoreError>()).cloned().map(Self::store);
        of_worker.or_else(of_store).unwrap_or_else(|| Self::input(error))
    }

    /// An outage of an input's store may pass.
    pub(crate) fn store(error: StoreError) -> Self {
        if matches!(error, StoreError::Unreachable { .. }) { Self::interrupted(error) } else { Self::input(error) }
    }

    pub(crate) fn writing(error: WriteError) -> Self {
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
    pub(crate) fn shelving(error: ShelfError) -> Self {
        match error {
            ShelfError::Busy { .. } | ShelfError::Pinned { .. } => Self::interrupted(error),
            _ => Self::output(error),
        }
    }

    /// What a call to `node` failed with: that worker's own failure, or the loss of it.
    pub(crate) fn from_status(node: &str, status: &Status) -> Self {
        let message = status.message();
        match status.code() {
            Code::InvalidArgument => Self::query(message),
            Code::FailedPrecondition => Self::input(format!("on {node}: {message}")),
            Code::DataLoss => Self::output(format!("on {node}: {message}")),
            Code::Aborted => Self::interrupted(format!("on {node}: {message}")),
            _ => Self::interrupted(format!("lost the worker on {node}: {message}")),
        }
    }
}

impl From<Failure> for Status {
    fn from(failure: Failure) -> Self {
        let code = match failure.kind {
            FailureKind::Interrupted => Code::Aborted,
            FailureKind::InvalidQuery => Code::InvalidArgument,
            FailureKind::InvalidInput => Code::FailedPrecondition,
            FailureKind::OutputFailed => Code::DataLoss,
        };
        // A status travels in a header, and HTTP/2 peers refuse long ones.
        Self::new(code, &failure.message[..failure.message.floor_char_boundary(2000)])
    }
}

/// Runs blocking work off tokio's threads.
pub(crate) async fn blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, Failure> + Send + 'static,
) -> Result<T, Failure> {
    tokio::task::spawn_blocking(work).await.map_err(|error| Failure::interrupted(format!("internal error: {error}")))?
}
