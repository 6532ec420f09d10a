//! `--report`: the last job's status, as a cluster would show it.

use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::Context;
use arrayjob_crds::{ArrayJobStatus, FailureReason, Timestamp};
use arrayjob_worker::{Failure, FailureKind};
use tokio::sync::watch;

/// Follows the current job.
pub(super) struct Report {
    path: Option<PathBuf>,
    started: Timestamp,
    progress: watch::Sender<ArrayJobStatus>,
}

impl Report {
    /// A report replaces an earlier one unasked, so this refuses a file that holds anything else.
    pub(super) fn new(path: Option<&Path>) -> Result<Self, Failure> {
        if let Some(path) = path.filter(|path| path.is_file() && !is_replaceable(path)) {
            return Err(Failure::query(format!("{} exists and is not a report. Choose another name.", path.display())));
        }
        Ok(Self { path: path.map(Path::to_owned), started: Timestamp::now(), progress: watch::Sender::default() })
    }

    /// Forgets the job before, and returns the status that the next one's coordinator keeps.
    pub(super) fn start_job(&mut self) -> &watch::Sender<ArrayJobStatus> {
        (self.started, self.progress) = (Timestamp::now(), watch::Sender::default());
        &self.progress
    }

    pub(super) fn write(&self, outcome: &anyhow::Result<()>) -> anyhow::Result<()> {
        let Some(path) = &self.path else { return Ok(()) };
        let mut status = ArrayJobStatus::started(self.started);
        status.absorb(self.progress.borrow().clone());
        match outcome {
            Ok(()) => status.succeed(Timestamp::now()),
            Err(error) => status.fail(reason(error), &format!("{error:#}"), Timestamp::now()),
        }
        let json = serde_json::to_string_pretty(&status)? + "\n";
        fs::write(path, json).with_context(|| format!("cannot write the report {}", path.display()))
    }
}

/// Whether a file is empty or opens as a status does.
fn is_replaceable(path: &Path) -> bool {
    let mut start = String::new();
    let read = fs::File::open(path).and_then(|file| file.take(16).read_to_string(&mut start));
    read.is_ok() && (start.is_empty() || start.split_whitespace().collect::<String>().starts_with("{\"phase\""))
}

fn reason(error: &anyhow::Error) -> FailureReason {
    match error.downcast_ref::<Failure>().map(|failure| failure.kind) {
        Some(FailureKind::InvalidQuery) => FailureReason::InvalidQuery,
        Some(FailureKind::InvalidInput) => FailureReason::InvalidInput,
        Some(FailureKind::OutputFailed) => FailureReason::OutputFailed,
        // There is one attempt here.
        Some(FailureKind::Interrupted) | None => FailureReason::BackoffLimitExceeded,
    }
}
