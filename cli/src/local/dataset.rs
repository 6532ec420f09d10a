//! Makes, repairs or removes a dataset here, and tells the user how that goes.

use arrayjob_crds::{ArrayDatasetStatus, DatasetAction, DatasetWork};
use arrayjob_sdk::{Failure, Session};
use tokio::sync::watch;

use crate::size::{count, show_size};
use crate::terminal::{Progress, during, say, show_warnings};

pub(super) async fn run(
    work: DatasetWork,
    session: &Session,
    status: &watch::Sender<ArrayDatasetStatus>,
) -> Result<(), Failure> {
    let (name, action) = (work.name.clone(), work.action);
    let look = || {
        let status = status.borrow();
        match status.index {
            Some(index) => Progress { label: format!("indexing {name}"), percent: index.progress, bytes: 0 },
            None => Progress {
                label: format!("dataset {name}"),
                percent: status.progress.unwrap_or(0),
                bytes: status.copied_bytes,
            },
        }
    };
    let outcome = during(session.run_dataset(work, status), look).await;
    let status = status.borrow();
    show_warnings(&status.warnings);
    outcome?;
    let index = status.index.map(|index| format!("; its index takes {}", show_size(index.bytes))).unwrap_or_default();
    say(format_args!("dataset {name}: {}{index}", summary(action, &status)));
    Ok(())
}

fn summary(action: DatasetAction, status: &ArrayDatasetStatus) -> String {
    if action == DatasetAction::Remove {
        return "removed".into();
    }
    let (version, size) = (status.version.unwrap_or(0), show_size(status.source_bytes));
    let start = format!("version {version}, {} of {size}", count(status.files, "file"));
    if status.blocks == 0 {
        return format!("{start}, catalogued in place");
    }
    let (blocks, nodes) = (count(status.blocks, "block"), count(status.nodes.len() as u64, "node"));
    format!("{start} in {blocks} on {nodes}; {} copied", show_size(status.copied_bytes))
}
