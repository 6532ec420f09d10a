//! Runs a job's stages in turn.

use std::collections::BTreeSet;
use std::sync::Arc;

use arrayjob_array::{ResultSchema, Table};
use arrayjob_crds::{ArrayJobSpec, ArrayJobStatus, Tuning, Workers};
use arrayjob_executor::files::Roots;
use arrayjob_protocol::{Failure, ListRequest, blocking, encode};
use arrayjob_query::{Query, Stage};
use tokio::sync::watch;

use crate::catalogue::{Catalogue, DatasetResolver, JobInputs, read_auxiliaries, run_check, tables_of};
use crate::pipelines::Pipelines;
use crate::planning::{bind_stage, check_query, plan_stage};
use crate::recovery::Recovery;
use crate::sink::{JobOutput, KeptResult, Sink, Target};
use crate::spec::{parse_query, table_specs};
use crate::stage::{JobParts, Pause, StageRun};
use crate::status::{JobMetrics, JobWarnings};
use crate::subqueries::Subqueries;
use crate::tuning::settings;
use crate::workers::{Link, WorkerSet};

/// The attribute of a result that holds the warnings about its inputs and its query, a kind to a line.
/// It is written before the last stage runs, and so lacks those of that stage's indexes, replicas and losses.
const WARNINGS: &str = "arrayjob_warnings";

/// A job as its coordinator runs it.
pub struct Job {
    /// The inputs and the query. Its `output` has been turned into the `target`.
    pub spec: ArrayJobSpec,
    /// Where the result goes.
    pub target: Target,
    /// Where its datasets are.
    pub namespace: String,
    /// The stores that the coordinator can read itself. Without any, it asks the workers for a dataset's catalogue.
    pub stores: Option<Roots>,
    /// The job carries on after losing workers until `status.recoveries` has come to this.
    pub most_recoveries: u32,
}

/// Runs a job on these workers, keeping `status` up to date. Dropping the future cancels the job, and leaves no output.
pub async fn run_job(job: Job, links: &[Link], status: &watch::Sender<ArrayJobStatus>) -> Result<(), Failure> {
    let Job { spec, target, namespace, stores, most_recoveries } = job;
    let query = Arc::new(parse_query(&spec)?);
    let (tables, checked) = (table_specs(&spec, &query)?, query.clone());
    let mut output = Some(blocking(move || JobOutput::new(target, &checked)).await?);
    let resolver = DatasetResolver { own: stores.as_ref(), links, namespace: &namespace };
    let recovery = Recovery { links, status, warnings: &JobWarnings::new(status), most: most_recoveries };
    let mut inputs = loop {
        match JobInputs::open(tables.clone(), |table| query.wanted(table), &resolver, status).await {
            Ok(inputs) => break inputs,
            Err(failure) => recovery.after(failure).await?,
        }
    };
    let (spill_limit, tuning) =
        (spec.workers.as_ref().and_then(Workers::spill_limit_bytes), spec.tuning.unwrap_or_default());
    // The inputs are listed again only if a dataset turns out to be stale, or a worker is lost before any stage.
    loop {
        let request = ListRequest { searches: inputs.searches.clone(), spill_limit, ..ListRequest::default() };
        let workers = WorkerSet::new(links, request, &inputs.datasets);
        let running = async {
            let catalogue = Catalogue::survey(&workers, &inputs, spill_limit, |source| query.wanted(source)).await?;
            let stages = Stages::new(&query, &inputs, catalogue, &workers, recovery, tuning, &mut output).await?;
            stages.run(&mut output).await
        };
        let outcome = workers.attend(Box::pin(running)).await;
        let stale = workers.into_stale();
        match outcome {
            // What has been written of a result cannot be taken back.
            outcome if output.is_none() => return outcome,
            Err(failure) if stale.is_empty() => recovery.after(failure).await?,
            _ => {}
        }
        recovery.warnings.warn(stale.iter().filter_map(|(&table, file)| inputs.distrust(table, file)));
    }
}

/// The stages of a job, on one view of its inputs.
struct Stages<'j> {
    query: &'j Arc<Query>,
    history: String,
    workers: &'j WorkerSet<'j>,
    recovery: Recovery<'j>,
    tuning: Tuning,
    catalogue: Catalogue,
    subqueries: Subqueries,
    pipelines: Pipelines,
    metrics: JobMetrics<'j>,
}

impl<'j> Stages<'j> {
    /// Makes the checks that come before any cell is read.
    async fn new(
        query: &'j Arc<Query>,
        inputs: &JobInputs,
        catalogue: Catalogue,
        workers: &'j WorkerSet<'j>,
        recovery: Recovery<'j>,
        tuning: Tuning,
        output: &mut Option<JobOutput>,
    ) -> Result<Self, Failure> {
        let unchecked = output.take();
        let check = move || {
            unchecked.iter().try_for_each(|output| output.refuse_to_touch_inputs(&catalogue))?;
            Ok((unchecked, catalogue))
        };
        let mut catalogue;
        (*output, catalogue) = blocking(check).await?;
        recovery.warnings.warn(std::mem::take(&mut catalogue.warnings));
        count_files(recovery.status, catalogue.files.iter().map(|files| files.len() as u64).sum())?;
        check_query(query, &mut catalogue, workers, &inputs.options).await?;

        let (version, text) = (env!("CARGO_PKG_VERSION"), query.text());
        let history =
            format!("arrayjob {version}: {text} (inputs {:016x}{})", catalogue.fingerprint(), inputs.provenance());
        let ((subqueries, pipelines), metrics) = (Default::default(), JobMetrics::new(recovery.status, query.stages()));
        Ok(Self { query, history, workers, recovery, tuning, catalogue, subqueries, pipelines, metrics })
    }

    /// The `output` is taken only once the last stage's workers have found their files unchanged.
    async fn run(mut self, output: &mut Option<JobOutput>) -> Result<(), Failure> {
        for index in 0..self.query.stages() {
            while let Err(failure) = self.run_stage(index, output).await {
                if output.is_none() {
                    return Err(failure);
                }
                self.recovery.after(failure).await?;
            }
        }
        Ok(())
    }

    /// A loss during the attempts is mended there. This fails for one before or after them, and can then be repeated.
    async fn run_stage(&mut self, index: usize, output: &mut Option<JobOutput>) -> Result<(), Failure> {
        let (workers, warnings) = (self.workers, self.recovery.warnings);
        self.metrics.begin_stage(index);
        self.restore(&self.subqueries.live()).await?;
        let table = self.catalogue.sources + index;
        let mut stage = loop {
            let mut stage = bind_stage(self.query, index, &self.catalogue, warnings).await?;
            match self.pipelines.inline(&mut stage) {
                Some((table, needed)) => {
                    self.compute(table, needed, &mut None).await?;
                    self.pipelines.forget(table);
                }
                None => break stage,
            }
        };
        for check in std::mem::take(&mut stage.checks) {
            warnings.warn(run_check(check, &self.catalogue, workers).await?);
        }
        let (helpers, mut spent) = (std::mem::take(&mut stage.helpers), self.query.spent_after(index));
        let parts = helpers.len() + 1;
        for (part, (table, helper)) in helpers.into_iter().enumerate() {
            spent.push(table);
            if !self.subqueries.live().contains(&table) {
                self.metrics.begin_part(part, parts);
                self.compute(table, helper, &mut None).await?;
                self.metrics.begin_part(part + 1, parts);
            }
        }
        let output = if index + 1 == self.query.stages() {
            self.compute(table, stage, output).await?
        } else if self.pipelines.defer(table, &stage, &mut self.catalogue) {
            if parts == 1 {
                self.metrics.skip_stage();
            }
            None
        } else {
            self.compute(table, stage, &mut None).await?
        };
        warnings.warn(workers.warnings().await);
        workers.release(self.subqueries.release(&spent, &self.pipelines.release(&spent))).await;
        if let Some(output) = output {
            let (output, result) = output.publish(self.metrics.written()).await?;
            self.recovery.status.send_modify(|status| {
                (status.progress, status.partial, status.result, status.output) = (Some(100), None, result, output);
            });
        }
        Ok(())
    }

    /// Runs a stage into the `output`, which it returns filled. If there is none, the workers keep it as that table.
    async fn compute(
        &mut self,
        table: usize,
        mut stage: Stage,
        output: &mut Option<JobOutput>,
    ) -> Result<Option<JobOutput>, Failure> {
        let (workers, warnings) = (self.workers, self.recovery.warnings);
        warnings.warn(read_auxiliaries(&mut stage, &mut self.catalogue, workers).await?);
        let mut schema = std::mem::take(&mut stage.schema);
        let plan = Arc::new(plan_stage(stage, settings(self.tuning), &mut self.catalogue, workers).await?);
        let (sink, kept_schema) = match output.take() {
            Some(output) => {
                schema.attributes.set_text("history", self.history.clone());
                match warnings.lines() {
                    lines if lines.is_empty() => schema.attributes.remove(WARNINGS),
                    lines => schema.attributes.set_text(WARNINGS, lines.join("\n")),
                }
                (Sink::Job(output.with_memory(self.catalogue.own_bytes / 2)), ResultSchema::default())
            }
            None => (Sink::Workers(KeptResult::new(table)), schema.clone()),
        };

        let mut run = StageRun::new(plan.clone(), schema, sink, self.parts()).await?;
        while run.advance(self.parts()).await? == Pause::ForInputs {
            self.restore(&tables_of(&plan.stage)).await?;
        }
        match run.sink {
            Sink::Job(output) => Ok(Some(output)),
            Sink::Workers(mut kept) => {
                self.catalogue_result(&mut kept).await?;
                self.subqueries.add(plan, kept_schema, kept);
                Ok(None)
            }
        }
    }

    /// Makes those of these tables whole that are results of sub-queries. One may need another to be made first.
    async fn restore(&mut self, tables: &BTreeSet<usize>) -> Result<(), Failure> {
        let mut waiting: Vec<StageRun> = Vec::new();
        loop {
            let needed = waiting.last().map_or_else(|| tables.clone(), |run| tables_of(&run.plan.stage));
            let run = match self.subqueries.take_damaged(&needed, self.workers.links) {
                Some((plan, schema, kept)) => {
                    self.metrics.step_aside();
                    StageRun::new(plan, schema, Sink::Workers(kept), self.parts()).await?
                }
                None if let Some(run) = waiting.pop() => run,
                None => return Ok(()),
            };
            match self.remake(run).await {
                Ok(Some(run)) => waiting.push(run),
                outcome => {
                    self.metrics.step_back();
                    if let Some(failure) = outcome.err() {
                        self.recovery.after(failure).await?;
                    }
                }
            }
        }
    }

    /// Goes on with a sub-query that is being made again, and returns it if it needs its own inputs first.
    async fn remake(&mut self, mut run: StageRun) -> Result<Option<StageRun>, Failure> {
        if run.advance(self.parts()).await? == Pause::ForInputs {
            return Ok(Some(run));
        }
        if let Sink::Workers(mut kept) = run.sink {
            self.catalogue_result(&mut kept).await?;
            self.subqueries.put_back(kept);
        }
        Ok(None)
    }

    /// Makes a table of a result that the workers keep.
    async fn catalogue_result(&mut self, kept: &mut KeptResult) -> Result<(), Failure> {
        let (table, files) = kept.finish(self.workers).await?;
        // Later stages were planned on its coordinates, and a key computed from sums could come out otherwise.
        let coordinates = |table: &Table| {
            encode(&Vec::from_iter(table.dimensions.iter().filter_map(|dimension| dimension.coordinate.as_ref())))
        };
        if self
            .catalogue
            .tables
            .get(kept.table)
            .is_some_and(|old| !old.variables.is_empty() && coordinates(old) != coordinates(&table))
        {
            return Err(Failure::interrupted("a sub-query that was run again after a loss has other keys than before"));
        }
        self.catalogue.set_result(kept.table, table, files);
        Ok(())
    }

    fn parts(&mut self) -> JobParts<'_, 'j> {
        JobParts {
            workers: self.workers,
            recovery: self.recovery,
            catalogue: &self.catalogue,
            metrics: &mut self.metrics,
            remade: self.subqueries.remade,
            speculates: self.tuning.speculation != Some(false),
        }
    }
}

/// Nothing else would tell that a node has left the cluster, with its files, since the job began.
fn count_files(status: &watch::Sender<ArrayJobStatus>, found: u64) -> Result<(), Failure> {
    if let Some(before) = status.borrow().files.filter(|&before| found < before) {
        return Err(Failure::input(format!(
            "the job began with {before} input files, and now finds only {found}. If a node has left the cluster or \
             files were removed on purpose, run it again."
        )));
    }
    status.send_modify(|status| status.files = Some(found));
    Ok(())
}
