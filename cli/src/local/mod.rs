//! Runs jobs and makes datasets on this machine, with the coordinator in this process.

mod dataset;
mod explain;
mod index;
mod nodes;
mod plot;
mod report;

use std::path::PathBuf;
use std::time::Instant;

use arrayjob_crds::{ArrayJobSpec, DatasetAction, Query};
use arrayjob_sdk::{Failure, Job, Output, Session, Target};
use tokio::sync::watch;

pub(crate) use self::explain::explain;
pub(crate) use self::index::index;
use self::nodes::Nodes;
pub(crate) use self::nodes::in_process;
pub(crate) use self::plot::plot;
use self::report::Report;
use crate::arguments::JobOptions;
use crate::exit::unless_signalled;
use crate::manifest::{self, DEFAULT_NAMESPACE, Resource};
use crate::summary::{progress, show_summary};
use crate::terminal::{Stdout, during, show_warnings};

pub(crate) async fn query(sql: String, options: &JobOptions) -> anyhow::Result<()> {
    run_and_report(Ok(vec![job_of(sql)]), options).await
}

fn job_of(sql: String) -> Resource {
    let spec = ArrayJobSpec { query: Query { sql: Some(sql), apply: None }, ..ArrayJobSpec::default() };
    Resource::Job { namespace: DEFAULT_NAMESPACE.into(), spec: Box::new(spec) }
}

/// All manifests are checked before anything starts. The `action` is done to each dataset.
pub(crate) async fn run(manifests: &[PathBuf], action: DatasetAction, options: &JobOptions) -> anyhow::Result<()> {
    run_and_report(load(manifests, action, options), options).await
}

fn load(manifests: &[PathBuf], action: DatasetAction, options: &JobOptions) -> Result<Vec<Resource>, Failure> {
    let mut resources = manifests.iter().map(|path| manifest::load(path)).collect::<Result<Vec<_>, _>>()?.concat();
    let (mut has_dataset, mut has_job) = (false, false);
    resources.retain_mut(|resource| {
        match resource {
            Resource::Dataset(work) => (work.action, has_dataset) = (action, true),
            Resource::Job { .. } if action == DatasetAction::Remove => return false,
            Resource::Job { .. } => has_job = true,
        }
        true
    });
    if action != DatasetAction::Refresh && !has_dataset {
        return Err(Failure::query("--delete and --repair are for an ArrayDataset, and the manifests have none"));
    }
    if options.output.is_some() && !has_job {
        return Err(Failure::query("-o is for the result of an ArrayJob, and the manifests have none"));
    }
    Ok(resources)
}

async fn run_and_report(resources: Result<Vec<Resource>, Failure>, options: &JobOptions) -> anyhow::Result<()> {
    let mut report = Report::new(options.report.as_deref())?;
    let outcome = unless_signalled(async {
        let resources = resources?;
        Nodes::start(&options.workers)
            .await?
            .attend(async |session| run_in_order(resources, session, options, &mut report).await)
            .await
    })
    .await;
    let written = report.write(&outcome);
    outcome.and(written)
}

async fn run_in_order(
    resources: Vec<Resource>,
    session: &Session,
    options: &JobOptions,
    report: &mut Report,
) -> anyhow::Result<()> {
    let last_job = resources.iter().rposition(|resource| matches!(resource, Resource::Job { .. }));
    for (index, resource) in resources.into_iter().enumerate() {
        match resource {
            Resource::Dataset(work) if last_job.is_some() => {
                dataset::run(*work, session, &watch::Sender::default()).await?;
            }
            Resource::Dataset(work) => {
                let status = report.start_dataset();
                report.during(dataset::run(*work, session, &status)).await?;
            }
            Resource::Job { namespace, spec } => {
                let flag = options.output.as_ref().filter(|_| Some(index) == last_job);
                let (stdout, output) = (Stdout::new(), output(&spec, flag, options.overwrite));
                let target = output.map_or_else(|| Target::Terminal(Box::new(stdout.clone())), Target::Output);
                let (most_recoveries, status) = (spec.allowed_retries(), report.start_job());
                let job = Job { spec: *spec, target, namespace, stores: None, most_recoveries };
                let (start, running) = (Instant::now(), report.during(session.run(job, &status)));
                let outcome = during(running, || progress("running", &status.borrow())).await;
                show_warnings(&status.borrow().warnings);
                // As under `| head`: the reader has what it wanted.
                if !stdout.is_closed() {
                    outcome?;
                    stdout.finish()?;
                    show_summary(&status.borrow(), start.elapsed());
                }
            }
        }
    }
    Ok(())
}

/// `-o` takes the place of the manifest's output, whose volume or claim is the current directory here.
fn output(spec: &ArrayJobSpec, flag: Option<&String>, overwrite: bool) -> Option<Output> {
    let (path, overwrite) = match (flag, &spec.output) {
        (Some(path), _) => (path, overwrite),
        (None, Some(output)) => (&output.path, overwrite || output.overwrite),
        (None, None) => return None,
    };
    Some(Output { path: path.clone(), overwrite, ..Output::default() })
}
