//! Why a job failed. This is the one place that decides what may be tried again.

use std::fmt::Display;

use tonic::{Code, Status};

/// A job's failure, in words for the user.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{message}")]
pub struct Failure {
    /// What sort of thing went wrong.
    pub kind: FailureKind,
    /// What, where, and what to do.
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
        Self { kind: FailureKind::Interrupted, message: cause.to_string() }
    }

    /// A wrong query or spec.
    pub fn query(cause: impl Display) -> Self {
        Self { kind: FailureKind::InvalidQuery, message: cause.to_string() }
    }

    pub(crate) fn input(cause: impl Display) -> Self {
        Self { kind: FailureKind::InvalidInput, message: cause.to_string() }
    }

    pub(crate) fn output(cause: impl Display) -> Self {
        Self { kind: FailureKind::OutputFailed, message: cause.to_string() }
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
