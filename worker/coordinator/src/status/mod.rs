//! Keeps the coordinator's part of a job's status: its warnings, its statistics and its progress.

mod metrics;
mod progress;

use arrayjob_array::{Warning, Warnings};
use arrayjob_crds::ArrayJobStatus;
use parking_lot::Mutex;
use tokio::sync::watch;

pub(crate) use self::metrics::{JobMetrics, Workload};

/// The status has only a line for each kind, so the whole set is kept here.
pub(crate) struct JobWarnings<'a> {
    status: &'a watch::Sender<ArrayJobStatus>,
    all: Mutex<Warnings>,
}

impl<'a> JobWarnings<'a> {
    pub(crate) fn new(status: &'a watch::Sender<ArrayJobStatus>) -> Self {
        Self { status, all: Mutex::default() }
    }

    pub(crate) fn warn(&self, warnings: impl IntoIterator<Item = Warning>) {
        self.all.lock().extend(warnings);
        self.status.send_modify(|status| status.warnings = self.lines());
    }

    pub(crate) fn lines(&self) -> Vec<String> {
        self.all.lock().lines()
    }
}
