//! Takes one job from its spec to its result.

mod auxiliaries;
mod catalogue;
mod delivery;
mod dispatch;
mod overlap;
mod probes;
mod spec;
mod status;
mod target;

use arrayjob_array::url::redact;
use arrayjob_crds::{ArrayJobSpec, ArrayJobStatus};
use tokio::sync::watch;

use self::catalogue::Catalogue;
use self::delivery::Delivery;
use self::status::Tally;
pub use self::target::{Output, Target};
use crate::failure::blocking;
use crate::{Failure, Link};

/// A job as its coordinator runs it.
pub struct Job {
    /// The inputs and the query. Its `output` has been turned into the `target`.
    pub spec: ArrayJobSpec,
    /// Where the result goes.
    pub target: Target,
}

/// Runs a job on these workers, keeping `status` up to date. Dropping the future cancels the job, and leaves no output.
pub async fn run_job(job: Job, links: &[Link], status: &watch::Sender<ArrayJobStatus>) -> Result<(), Failure> {
    let query = spec::query(&job.spec)?;
    let inputs = spec::inputs(&job.spec, &query)?;
    let delivery = blocking(move || Delivery::new(job.target)).await?;
    let catalogue = Catalogue::survey(links, inputs, query.wanted(0)).await?;
    let (delivery, catalogue) =
        blocking(move || delivery.refuse_to_touch_inputs(&catalogue).map(|()| (delivery, catalogue))).await?;
    status::warn(status, &catalogue.warnings);

    let mut stage = query.bind(0, &catalogue.tables).map_err(Failure::query)?;
    status::warn(status, &auxiliaries::fill(&mut stage, &catalogue, links).await?);
    let version = env!("CARGO_PKG_VERSION");
    let history = format!("arrayjob {version}: {} (inputs {:016x})", redact(query.text()), catalogue.fingerprint());
    stage.schema.attributes.set_text("history", history);
    let schema = std::mem::take(&mut stage.schema);

    let mut tally = Tally::new(status);
    let writer = dispatch::run_stage(stage, catalogue, links, schema, delivery, &mut tally).await?;
    let (output, result) = writer.publish(tally.written()).await?;
    status.send_modify(|status| {
        status.progress = Some(100);
        status.result = result.as_ref().and_then(status::small_result);
        status.output = output;
    });
    Ok(())
}
