//! Gathers a job's warnings, and keeps its status up to date with them.

use arrayjob_array::{Warning, Warnings};
use arrayjob_crds::ArrayJobStatus;
use parking_lot::Mutex;
use tokio::sync::watch;

/// The status has only a line for each kind, so the whole set is kept here.
pub(super) struct Warner<'a> {
    status: &'a watch::Sender<ArrayJobStatus>,
    all: Mutex<Warnings>,
}

impl<'a> Warner<'a> {
    pub(super) fn new(status: &'a watch::Sender<ArrayJobStatus>) -> Self {
        Self { status, all: Mutex::default() }
    }

    pub(super) fn warn(&self, warnings: impl IntoIterator<Item = Warning>) {
        self.all.lock().extend(warnings);
        self.status.send_modify(|status| status.warnings = self.lines());
    }

    pub(super) fn lines(&self) -> Vec<String> {
        self.all.lock().lines()
    }
}
