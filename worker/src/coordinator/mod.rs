//! Takes one job from its spec to its result.

mod auxiliaries;
mod catalogue;
mod delivery;
mod dispatch;
mod probes;
mod spec;
mod status;

use std::path::PathBuf;

use arrayjob_array::url::redact;
use arrayjob_crds::{ArrayJobSpec, ArrayJobStatus, OutputStatus};
use arrayjob_formats::Collected;
use tokio::sync::watch;

use self::catalogue::Catalogue;
use self::delivery::Delivery;
use self::status::Tally;
use crate::failure::blocking;
use crate::{Failure, Link};

/// A job as its coordinator runs it.
#[derive(Clone, Debug)]
pub struct Job {
    /// The inputs and the query. Its `output` has been turned into the `target`.
    pub spec: ArrayJobSpec,
    /// Where the result goes.
    pub target: Target,
}

/// Where a result goes. A small one is put in the status as well.
#[derive(Clone, Debug)]
pub enum Target {
    /// Into the status alone, so it must be small.
    Status,
    /// Back to the caller.
    Caller,
    /// Into a file.
    File {
        /// The directory that `path` starts in and must not leave. With none, it is the user's own path.
        root: Option<PathBuf>,
        /// As the user wrote it.
        path: String,
        /// The node that the file will lie on.
        node: Option<String>,
        /// Whether it may replace another.
        overwrite: bool,
    },
}

/// What a job that succeeded gives back, beside its status.
pub struct Outcome {
    /// The result, if the target was the caller or it fits in the status.
    pub result: Option<Collected>,
}

/// Runs a job on these workers, keeping `status` up to date. Dropping the future cancels the job, and leaves no output.
pub async fn run_job(job: Job, links: &[Link], status: &watch::Sender<ArrayJobStatus>) -> Result<Outcome, Failure> {
    let query = spec::query(&job.spec)?;
    let inputs = spec::inputs(&job.spec, &query)?;
    let delivery = Delivery::new(&job.target)?;
    let catalogue = Catalogue::survey(links, inputs, query.wanted()).await?;
    delivery.refuse_to_replace(&catalogue)?;
    status::warn(status, &catalogue.warnings);

    let mut stage = query.bind(&catalogue.tables).map_err(Failure::query)?;
    status::warn(status, &auxiliaries::fill(&mut stage, &catalogue, links).await?);
    let version = env!("CARGO_PKG_VERSION");
    let history = format!("arrayjob {version}: {} (inputs {:016x})", redact(query.text()), catalogue.fingerprint());
    stage.schema.attributes.set_text("history", history);
    let schema = std::mem::take(&mut stage.schema);
    let writer = blocking(move || delivery.open(schema)).await?;

    let mut tally = Tally::new(status);
    let writer = dispatch::run_stage(stage, catalogue, links, writer, &mut tally).await?;
    let (bytes, result) = writer.publish().await?;
    status.send_modify(|status| {
        status.progress = Some(100);
        status.result = result.as_ref().and_then(status::small_result);
        if let (Target::File { path, node, .. }, Some(bytes)) = (job.target, bytes) {
            status.output = Some(OutputStatus { path, node, bytes });
        }
    });
    Ok(Outcome { result })
}
