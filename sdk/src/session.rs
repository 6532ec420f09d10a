//! The workers that a program has, and what it can ask of them.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use arrayjob_coordinator::{explain_job, run_job};
use arrayjob_crds::Query;
use arrayjob_datasets::{index_files, inspect_files, run_dataset};
use arrayjob_protocol::Dialer;
use arrayjob_worker::Worker;
use futures::FutureExt;
use tokio::sync::{Mutex, oneshot, watch};

use crate::{
    ArrayDatasetStatus, ArrayJobSpec, ArrayJobStatus, Collected, DatasetWork, Explanation, Failure, IndexStatus,
    Indexed, Inspected, Job, Link, Output, Resources, Roots, Secrets, Target, detect_resources,
};

/// Some workers. They do one thing at a time, within their memory, so calls that overlap take turns.
pub struct Session {
    links: Mutex<Vec<Link>>,
}

impl Default for Session {
    /// A worker in this process with all the cores, and with half the machine's memory or all of its container's.
    fn default() -> Self {
        Self::local(detect_resources(None, None, 1))
    }
}

impl Session {
    /// A worker in this process, whose paths start in the current directory.
    pub fn local(resources: Resources) -> Self {
        let worker = Worker::new(Roots::Directory(".".into()), Secrets::default(), resources, Dialer::default());
        Self::on(vec![Link::local(Arc::new(worker))])
    }

    /// The workers at the ends of these links. There must be at least one.
    pub fn on(links: Vec<Link>) -> Self {
        Self { links: Mutex::new(links) }
    }

    /// The result of a query, in memory. The result itself is outside the workers' budget.
    pub async fn collect(&self, sql: &str) -> Result<Collected, Failure> {
        let (sender, result) = oneshot::channel();
        self.run(job(sql, Target::Memory(sender)), &watch::Sender::default()).await?;
        result.await.map_err(Failure::internal)
    }

    /// Writes the result of a query to a new file, or to a URL. Its extension names the format.
    pub async fn write(&self, sql: &str, path: &str) -> Result<ArrayJobStatus, Failure> {
        let (output, status) = (Output { path: path.into(), ..Output::default() }, watch::Sender::default());
        self.run(job(sql, Target::Output(output)), &status).await?;
        Ok(status.borrow().clone())
    }

    /// Runs a job, and keeps `status` up to date with its progress, its warnings and its statistics.
    pub async fn run(&self, job: Job, status: &watch::Sender<ArrayJobStatus>) -> Result<(), Failure> {
        guarded(run_job(job, &self.links.lock().await, status)).await
    }

    /// Plans a job as a run would. With a `cell` of the result, it also finds what feeds that.
    pub async fn explain(
        &self,
        spec: &ArrayJobSpec,
        namespace: &str,
        cell: Option<&[usize]>,
    ) -> Result<Explanation, Failure> {
        guarded(explain_job(spec, namespace, cell, &self.links.lock().await)).await
    }

    /// Describes some files as the one table that a query would make of them, as the first worker finds them.
    pub async fn inspect(&self, patterns: &[String]) -> Result<Inspected, Failure> {
        guarded(async { inspect_files(patterns, &self.links.lock().await[0]).await }).await
    }

    /// Indexes those `variables`, or all that hold data if there are none, beside the files that the patterns match.
    pub async fn index(
        &self,
        patterns: &[String],
        variables: &[String],
        progress: impl Fn(IndexStatus) + Sync,
    ) -> Result<Indexed, Failure> {
        guarded(index_files(patterns, variables, &self.links.lock().await, progress)).await
    }

    /// Makes, refreshes, repairs or removes a dataset, and keeps `status` up to date.
    pub async fn run_dataset(
        &self,
        work: DatasetWork,
        status: &watch::Sender<ArrayDatasetStatus>,
    ) -> Result<(), Failure> {
        guarded(run_dataset(work, &self.links.lock().await, status)).await
    }
}

fn job(sql: &str, target: Target) -> Job {
    let spec = ArrayJobSpec { query: Query { sql: Some(sql.into()), apply: None }, ..ArrayJobSpec::default() };
    Job { most_recoveries: spec.allowed_retries(), spec, target, namespace: "default".into(), stores: None }
}

/// No panic reaches the caller as one.
async fn guarded<T>(work: impl Future<Output = Result<T, Failure>>) -> Result<T, Failure> {
    AssertUnwindSafe(Box::pin(work)).catch_unwind().await.unwrap_or_else(|panic| Err(Failure::of_panic(&*panic)))
}
