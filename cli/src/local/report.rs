//! `--report`: the last job's status, or else the last dataset's, as a cluster would show it.

use std::convert::Infallible;
use std::fs;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Context;
use arrayjob_crds::{ArrayDatasetStatus, ArrayJobStatus, DatasetPhase, FailureReason, Phase, Timestamp};
use arrayjob_sdk::{Failure, FailureKind};
use tokio::sync::watch;

/// The least time between two versions of a running job's report.
const PAUSE: Duration = Duration::from_millis(100);

/// Follows the current job or dataset.
pub(super) struct Report {
    path: Option<PathBuf>,
    started: Timestamp,
    subject: Subject,
}

enum Subject {
    Job(watch::Sender<ArrayJobStatus>),
    Dataset(watch::Sender<ArrayDatasetStatus>),
}

impl Report {
    /// A report replaces an earlier one unasked, so this refuses a file that holds anything else.
    pub(super) fn new(path: Option<&Path>) -> Result<Self, Failure> {
        if let Some(path) = path.filter(|path| path.is_file() && !is_replaceable(path)) {
            return Err(Failure::query(format!("{} exists and is not a report. Choose another name.", path.display())));
        }
        Ok(Self {
            path: path.map(Path::to_owned),
            started: Timestamp::now(),
            subject: Subject::Job(watch::Sender::default()),
        })
    }

    /// Forgets the job before, and returns the status that the next one's coordinator keeps.
    pub(super) fn start_job(&mut self) -> watch::Sender<ArrayJobStatus> {
        let status = watch::Sender::default();
        (self.started, self.subject) = (Timestamp::now(), Subject::Job(status.clone()));
        status
    }

    /// The same for a dataset.
    pub(super) fn start_dataset(&mut self) -> watch::Sender<ArrayDatasetStatus> {
        let status = watch::Sender::default();
        self.subject = Subject::Dataset(status.clone());
        status
    }

    /// Keeps the file up to date while `job` runs.
    pub(super) async fn during<T>(&self, job: impl Future<Output = T>) -> T {
        tokio::select! {
            outcome = job => outcome,
            never = self.follow() => match never {},
        }
    }

    async fn follow(&self) -> Infallible {
        if let Some(path) = self.path.as_deref().filter(|path| is_plain(path)) {
            return match &self.subject {
                Subject::Job(status) => self.rewrite(path, status.subscribe()).await,
                Subject::Dataset(status) => self.rewrite(path, status.subscribe()).await,
            };
        }
        std::future::pending().await
    }

    async fn rewrite<T>(&self, path: &Path, mut changes: watch::Receiver<T>) -> Infallible {
        loop {
            // Only the last version must be written, and that one reports its error.
            _ = self.json(None).map(|json| replace(path, &json));
            tokio::time::sleep(PAUSE).await;
            _ = changes.changed().await;
        }
    }

    pub(super) fn write(&self, outcome: &anyhow::Result<()>) -> anyhow::Result<()> {
        let Some(path) = &self.path else { return Ok(()) };
        let json = self.json(Some(outcome))?;
        if is_plain(path) && replace(path, &json).is_ok() {
            return Ok(());
        }
        fs::write(path, json).with_context(|| format!("cannot write the report {}", path.display()))
    }

    /// The status, with the outcome once there is one.
    fn json(&self, outcome: Option<&anyhow::Result<()>>) -> serde_json::Result<String> {
        let json = match &self.subject {
            Subject::Job(job) => serde_json::to_string_pretty(&of_job(job.borrow().clone(), self.started, outcome)),
            Subject::Dataset(dataset) => serde_json::to_string_pretty(&of_dataset(&dataset.borrow(), outcome)),
        };
        Ok(json? + "\n")
    }
}

fn of_job(progress: ArrayJobStatus, started: Timestamp, outcome: Option<&anyhow::Result<()>>) -> ArrayJobStatus {
    let mut status = ArrayJobStatus::started(started);
    status.absorb(progress);
    match outcome {
        None => status.phase = Some(Phase::Running),
        Some(Ok(())) => status.succeed(Timestamp::now()),
        Some(Err(error)) => status.fail(reason(error), &format!("{error:#}"), Timestamp::now()),
    }
    status
}

fn of_dataset(progress: &ArrayDatasetStatus, outcome: Option<&anyhow::Result<()>>) -> ArrayDatasetStatus {
    let mut status = ArrayDatasetStatus { phase: Some(DatasetPhase::Staging), ..ArrayDatasetStatus::default() };
    status.absorb_version(progress);
    match outcome {
        None => {}
        Some(Ok(())) => status.succeed(Timestamp::now()),
        Some(Err(error)) => {
            status.phase = Some(DatasetPhase::Failed);
            status.set_condition("UpToDate", false, "Failed", &format!("{error:#}"), Timestamp::now());
        }
    }
    status
}

/// A pipe, a device or a link, such as `/dev/stdout`, must not be replaced. It is written once, at the end.
fn is_plain(path: &Path) -> bool {
    path.symlink_metadata().map_or(true, |found| found.is_file())
}

/// A reader finds the version before or this one, and never a part of either.
fn replace(path: &Path, json: &str) -> io::Result<()> {
    let draft = path.with_file_name(format!(".arrayjob-report-{}", std::process::id()));
    let mut file = fs::File::create_new(&draft)?;
    let written = arrayjob_output::inherit_access(&draft, path).and_then(|()| file.write_all(json.as_bytes()));
    written.and_then(|()| fs::rename(&draft, path)).inspect_err(|_| drop(fs::remove_file(&draft)))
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
        Some(FailureKind::Internal) => FailureReason::InternalError,
        // There is one attempt here.
        Some(FailureKind::Interrupted) | None => FailureReason::BackoffLimitExceeded,
    }
}
