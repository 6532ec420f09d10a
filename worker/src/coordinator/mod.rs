//! Takes one job from its spec to its result.

mod attempt;
mod auxiliaries;
mod catalogue;
mod checks;
mod crew;
mod dataset;
mod delivery;
mod described;
mod dispatch;
mod doubts;
mod explain;
mod headers;
mod holders;
mod inputs;
mod keyed;
mod ledger;
mod library;
mod listed;
mod muster;
mod narrow;
mod outlet;
mod outline;
mod overlap;
mod pace;
mod partial;
mod planning;
mod probes;
mod progress;
mod recovery;
mod results;
mod round;
mod source;
mod spec;
mod status;
mod subquery;
mod succession;
mod summary;
mod switches;
mod target;
mod trace;
mod warner;

use arrayjob_crds::{ArrayJobSpec, ArrayJobStatus, Workers};
use tokio::sync::watch;

use self::attempt::Attempt;
use self::crew::Crew;
use self::delivery::Delivery;
pub use self::explain::{Explained, Explanation, Method, explain_job};
use self::inputs::Inputs;
use self::library::Library;
pub(crate) use self::outline::{Outline, Place};
use self::recovery::Recovery;
pub(crate) use self::source::{SourceFile, SourceSurvey, survey_source};
pub(crate) use self::spec::options as read_options;
pub use self::target::{Output, Target};
pub use self::trace::Feeder;
use self::warner::Warner;
use crate::failure::blocking;
use crate::messages::Survey;
use crate::{Failure, Link, Roots};

/// A job as its coordinator runs it.
pub struct Job {
    /// The inputs and the query. Its `output` has been turned into the `target`.
    pub spec: ArrayJobSpec,
    /// Where the result goes.
    pub target: Target,
    /// Where its datasets are.
    pub namespace: String,
    /// The stores that the coordinator can read itself. Without one, it asks the workers for a dataset's catalogue.
    pub library: Option<Roots>,
    /// The job carries on after losing workers until `status.recoveries` has come to this.
    pub most_recoveries: u32,
}

/// Runs a job on these workers, keeping `status` up to date. Dropping the future cancels the job, and leaves no output.
pub async fn run_job(job: Job, links: &[Link], status: &watch::Sender<ArrayJobStatus>) -> Result<(), Failure> {
    let Job { spec, target, namespace, library, most_recoveries } = job;
    let query = spec::query(&spec)?;
    let tables = spec::tables(&spec, &query)?;
    let delivery = blocking(move || Delivery::new(target)).await?;
    delivery.check_suits(&query)?;
    let library = Library { own: library.as_ref(), links, namespace: &namespace };
    let warner = &Warner::new(status);
    let (recovery, mut delivery) = (Recovery { links, status, warner, most: most_recoveries }, Some(delivery));
    let mut inputs = loop {
        match Inputs::open(tables.clone(), |table| query.wanted(table), &library, status).await {
            Ok(inputs) => break inputs,
            Err(failure) => recovery.after(failure).await?,
        }
    };
    let spill_limit = spec.workers.as_ref().and_then(Workers::spill_limit_bytes);
    loop {
        let survey = Survey { searches: inputs.searches.clone(), spill_limit, ..Survey::default() };
        let crew = Crew::new(links, survey, &inputs.datasets);
        let tuning = spec.tuning.unwrap_or_default();
        let attempt = Attempt { query: &query, inputs: &inputs, crew: &crew, recovery, tuning, spill_limit, status };
        let outcome = crew.attend(Box::pin(attempt.run(&mut delivery))).await;
        let stale = crew.into_stale();
        match outcome {
            // What has been written of a result cannot be taken back.
            outcome if delivery.is_none() => return outcome,
            Err(failure) if stale.is_empty() => recovery.after(failure).await?,
            _ => {}
        }
        warner.warn(stale.iter().filter_map(|(&table, file)| inputs.distrust(table, file)));
    }
}
