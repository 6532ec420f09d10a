//! Takes a result's blocks to its target, on a thread of its own so that writing overlaps the work.

use std::path::{Path, PathBuf};

use arrayjob_array::{ResultBlock, ResultSchema};
use arrayjob_formats::{Collected, Destination, Sink, WriteError};
use tokio::sync::mpsc;
use tokio::task::JoinHandle;

use super::Target;
use super::catalogue::Catalogue;
use super::status::MOST_RESULT_VALUES;
use crate::Failure;
use crate::failure::blocking;
use crate::node::identity;

/// The most values that are returned to the caller, in memory.
const MOST_RETURNED_VALUES: usize = 16 << 20;

/// A target that has passed the checks which need no data.
pub(super) struct Delivery {
    file: Option<(PathBuf, Destination)>,
    is_returned: bool,
}

impl Delivery {
    pub(super) fn new(target: &Target) -> Result<Self, Failure> {
        let Target::File { root, path, overwrite, .. } = target else {
            return Ok(Self { file: None, is_returned: matches!(target, Target::Caller) });
        };
        let path = root.as_deref().map_or_else(|| Ok(path.into()), |root| confine(root, path))?;
        let destination = Destination::new(&path, *overwrite).map_err(|error| match error {
            WriteError::UnknownFormat { .. } => Failure::query(error),
            _ => Failure::output(error),
        })?;
        Ok(Self { file: Some((path, destination)), is_returned: false })
    }

    /// Inputs are never written, whatever `overwrite` says and by whatever name they are reached.
    pub(super) fn refuse_to_replace(&self, catalogue: &Catalogue) -> Result<(), Failure> {
        match &self.file {
            Some((path, _)) if identity(path).is_ok_and(|output| catalogue.identities.contains(&output)) => Err(
                Failure::query(format!("{} is one of the inputs. Write the result somewhere else.", path.display())),
            ),
            _ => Ok(()),
        }
    }

    pub(super) fn open(self, schema: ResultSchema) -> Result<Writer, Failure> {
        let values = schema.shape().into_iter().fold(schema.variables.len(), usize::saturating_mul);
        let most = if self.is_returned { MOST_RETURNED_VALUES } else { MOST_RESULT_VALUES };
        if self.file.is_none() && values > most {
            let remedy = if self.is_returned { "Write it to a file with -o" } else { "Give the job an output" };
            return Err(Failure::query(format!(
                "the result has {values} values, and at most {most} can be shown. {remedy}."
            )));
        }
        let sink =
            self.file.map(|(_, destination)| destination.create(&schema)).transpose().map_err(Failure::output)?;
        let mut written = Written { sink, kept: (values <= most).then(|| Collected::new(schema)) };
        let (blocks, mut queue) = mpsc::channel::<ResultBlock>(4);
        let thread = tokio::task::spawn_blocking(move || {
            while let Some(block) = queue.blocking_recv() {
                written.kept.iter_mut().for_each(|kept| kept.add(&block));
                written.sink.iter_mut().try_for_each(|sink| sink.write(&block)).map_err(Failure::output)?;
            }
            Ok(written)
        });
        Ok(Writer { blocks, thread })
    }
}

/// `path` under `root`, if no part of it that exists leads elsewhere.
fn confine(root: &Path, path: &str) -> Result<PathBuf, Failure> {
    let joined = root.join(path);
    let existing = joined.ancestors().skip(1).find_map(|directory| directory.canonicalize().ok());
    let climbs = joined.components().any(|component| component == std::path::Component::ParentDir);
    match (root.canonicalize(), existing) {
        (Ok(root), Some(existing)) if existing.starts_with(&root) && !climbs => Ok(joined),
        _ => Err(Failure::query(format!("the output path {path:?} leads out of its volume"))),
    }
}

struct Written {
    sink: Option<Box<dyn Sink>>,
    kept: Option<Collected>,
}

/// A result that is being written. Dropping it discards what there is.
pub(super) struct Writer {
    blocks: mpsc::Sender<ResultBlock>,
    thread: JoinHandle<Result<Written, Failure>>,
}

impl Writer {
    /// Waits while the thread is behind.
    pub(super) async fn write(self, block: ResultBlock) -> Result<Self, Failure> {
        match self.blocks.send(block).await {
            Ok(()) => Ok(self),
            Err(_) => Err(self.drain().await.err().unwrap_or_else(|| Failure::output("the writer stopped early"))),
        }
    }

    /// Makes the result visible. Returns the file's size, and the values if they were kept.
    pub(super) async fn publish(self) -> Result<(Option<u64>, Option<Collected>), Failure> {
        let Written { sink, kept } = self.drain().await?;
        let bytes = blocking(move || sink.map(|sink| sink.finish()).transpose().map_err(Failure::output)).await?;
        Ok((bytes, kept))
    }

    async fn drain(self) -> Result<Written, Failure> {
        drop(self.blocks);
        self.thread.await.map_err(|error| Failure::output(format!("internal error: {error}")))?
    }
}
