//! Where a job's result goes.

use std::io::Write;
use std::path::{Path, PathBuf};

use arrayjob_array::url::{is_url, public_name};
use arrayjob_crds::OutputStatus;
use arrayjob_executor::files::Secrets;
use arrayjob_output::{Collected, Destination, Replace, Tenant};
use arrayjob_protocol::Failure;
use tokio::sync::oneshot;

/// The directory in which a volume holds the datasets of every namespace.
const STORE: &str = ".arrayjob";

/// Where a result goes. A small one is put in the status as well.
pub enum Target {
    /// Into the status alone, so it must be small.
    Status,
    /// To a reader, as a table of aligned text.
    Terminal(Box<dyn Write + Send>),
    /// Into this process's memory, whole and outside the budget. It is sent once the job has succeeded.
    Memory(oneshot::Sender<Collected>),
    /// Onto a disk or into an object store.
    Output(Output),
}

/// A result's path or URL, and how to reach it.
#[derive(Clone, Default)]
pub struct Output {
    /// As the user wrote it.
    pub path: String,
    /// Whether it may replace another.
    pub overwrite: bool,
    /// The UID of the job, if it may have several attempts. One may replace the result of another.
    pub job: Option<String>,
    /// The directory that a path starts in and must not leave. With none, it is the user's own path.
    pub root: Option<PathBuf>,
    /// The job's namespace, if others may have results under the root.
    pub tenant: Option<Tenant>,
    /// The node that a path lies on.
    pub node: Option<String>,
    /// Where the credentials for a URL come from.
    pub secrets: Secrets,
}

impl Output {
    pub(crate) fn destination(&self) -> Result<Destination, Failure> {
        let Self { path, overwrite, job, .. } = self;
        let replace = Replace { any: *overwrite, job: job.clone() };
        match &self.root {
            _ if is_url(path) => Destination::in_store(path, &self.secrets.of_output()?, replace),
            Some(root) => Destination::on_volume(&confine(root, path)?, replace, self.tenant.clone()),
            None => Destination::on_disk(Path::new(path), *overwrite),
        }
        .map_err(Failure::writing)
    }

    /// As the status shows it, but for its size.
    pub(crate) fn status(self) -> OutputStatus {
        let (path, node) = if is_url(&self.path) { (public_name(&self.path), None) } else { (self.path, self.node) };
        OutputStatus { path, node, bytes: 0 }
    }
}

/// `path` under `root`, if no part of it that exists leads elsewhere, and it is not among the datasets.
fn confine(root: &Path, path: &str) -> Result<PathBuf, Failure> {
    let joined = root.join(path);
    let existing = joined.ancestors().skip(1).find_map(|directory| directory.canonicalize().ok());
    let climbs = joined.components().any(|component| component == std::path::Component::ParentDir);
    let is_in_store = |place: &Path| place.iter().any(|name| name == STORE);
    if is_in_store(Path::new(path)) || existing.as_deref().is_some_and(is_in_store) {
        return Err(Failure::output(format!("the output path {path:?} lies in {STORE}, which is kept for datasets")));
    }
    match (root.canonicalize(), existing) {
        (Ok(root), Some(existing)) if existing.starts_with(&root) && !climbs => Ok(joined),
        _ => Err(Failure::output(format!("the output path {path:?} leads out of its volume"))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_result_goes_among_the_datasets() {
        let volume = tempfile::tempdir().unwrap();
        let root = volume.path();
        assert!(confine(root, "out/a.nc").is_ok());
        assert!(confine(root, ".arrayjob/datasets/other/a.nc").is_err());

        std::fs::create_dir(root.join(STORE)).unwrap();
        std::os::unix::fs::symlink(STORE, root.join("link")).unwrap();
        assert!(confine(root, "link/datasets/other/a.nc").is_err());
    }

    #[test]
    fn a_link_to_the_outside_is_a_fault_of_the_output() {
        let (volume, outside) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
        std::os::unix::fs::symlink(outside.path(), volume.path().join("exit")).unwrap();
        assert_eq!(confine(volume.path(), "exit/a.nc").unwrap_err().kind, arrayjob_protocol::FailureKind::OutputFailed);
    }
}
