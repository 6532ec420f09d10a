//! Plans a job as a run would, and says what it would take. Only headers and coordinates are read.

mod trace;

use std::sync::Arc;

use arrayjob_array::ResultSchema;
use arrayjob_crds::{ArrayJobSpec, ArrayJobStatus};
use arrayjob_executor::{Finisher, Forecast, forecast, result_box};
use arrayjob_planner::physical::{Method, Operator, PhysicalPlan};
use arrayjob_planner::{Node, Schedule};
use arrayjob_protocol::{Failure, KeptBlock, ListRequest, Orders};
use arrayjob_query::Operand;
use tokio::sync::watch;

pub use self::trace::Feeder;
use self::trace::trace;
use crate::catalogue::{Catalogue, DatasetResolver, JobInputs, read_auxiliaries, run_check};
use crate::pipelines::Pipelines;
use crate::planning::{attempt_plan, bind_stage, check_query, plan_stage};
use crate::sink::KeptResult;
use crate::spec::{parse_query, table_specs};
use crate::status::JobWarnings;
use crate::tuning::settings;
use crate::workers::{Link, WorkerSet};

/// The plan of a job.
#[derive(Debug, Default)]
pub struct Explanation {
    /// Its stages, up to the first that has value keys.
    pub stages: Vec<Explained>,
    /// How many more there are, whose plans depend on the keys that occur.
    pub later_stages: usize,
    /// What feeds the cell that was asked about.
    pub feeders: Vec<Feeder>,
    /// What was odd about the files.
    pub warnings: Vec<String>,
}

/// The plan of one SELECT, or of a helper that computes its windows.
#[derive(Debug)]
pub struct Explained {
    /// The cells that it selects.
    pub cells: u64,
    /// The result's dimensions and their lengths. That of a value key is not known.
    pub shape: Vec<(String, Option<usize>)>,
    /// How its aggregates are computed.
    pub methods: Vec<Method>,
    /// The memory that each worker may use.
    pub budget_bytes: u64,
    /// The workers that take part.
    pub workers: Vec<Forecast>,
}

/// With a `cell`, which is a position along each dimension of the result, also finds what feeds that.
pub async fn explain_job(
    spec: &ArrayJobSpec,
    namespace: &str,
    cell: Option<&[usize]>,
    links: &[Link],
) -> Result<Explanation, Failure> {
    let (query, status) = (&Arc::new(parse_query(spec)?), &watch::Sender::<ArrayJobStatus>::default());
    let resolver = DatasetResolver { own: None, links, namespace };
    let inputs = JobInputs::open(table_specs(spec, query)?, |table| query.wanted(table), &resolver, status).await?;
    let request = ListRequest { searches: inputs.searches.clone(), ..ListRequest::default() };
    let (workers, warnings) = (&WorkerSet::new(links, request, &inputs.datasets), &JobWarnings::new(status));
    let explaining = async {
        let catalogue = &mut Catalogue::survey(workers, &inputs, None, |source| query.wanted(source)).await?;
        check_query(query, catalogue, workers, &inputs.options).await?;
        warnings.warn(std::mem::take(&mut catalogue.warnings));
        let mut explanation = Explanation::default();
        let (settings, mut pipelines) = (settings(spec.tuning.unwrap_or_default()), Pipelines::default());
        // Where each SELECT is among the stages, which also have their helpers.
        let mut places = Vec::new();
        for index in 0..query.stages() {
            let table = catalogue.sources + index;
            let mut stage = loop {
                let mut stage = bind_stage(query, index, catalogue, warnings).await?;
                let Some((table, mut needed)) = pipelines.inline(&mut stage) else { break stage };
                warnings.warn(read_auxiliaries(&mut needed, catalogue, workers).await?);
                let schema = std::mem::take(&mut needed.schema);
                let plan = plan_stage(needed, settings, catalogue, workers).await?;
                explanation.stages[places[table - catalogue.sources]] = explain(&plan, &schema, catalogue, workers)?;
                imagine(table, &plan, schema, catalogue, workers).await?;
                pipelines.forget(table);
            };
            // The results of sub-queries are only imagined, and have no cells to read.
            let sources = catalogue.sources;
            let is_stored = |operand: &Operand| matches!(operand, Operand::Stored { table, .. } if *table < sources);
            for check in stage.checks.drain(..).filter(|check| check.operands.iter().all(is_stored)) {
                warnings.warn(run_check(check, catalogue, workers).await?);
            }
            let has_windows = !(stage.helpers.is_empty() && stage.windows.is_empty());
            for (table, mut helper) in std::mem::take(&mut stage.helpers) {
                let schema = std::mem::take(&mut helper.schema);
                let plan = plan_stage(helper, settings, catalogue, workers).await?;
                explanation.stages.push(explain(&plan, &schema, catalogue, workers)?);
                imagine(table, &plan, schema, catalogue, workers).await?;
            }
            places.push(explanation.stages.len());
            if index + 1 < query.stages() && pipelines.defer(table, &stage, catalogue) {
                explanation.stages.push(pipelined(&stage.schema));
                continue;
            }
            warnings.warn(read_auxiliaries(&mut stage, catalogue, workers).await?);
            let schema = std::mem::take(&mut stage.schema);
            let plan = plan_stage(stage, settings, catalogue, workers).await?;
            explanation.stages.push(explain(&plan, &schema, catalogue, workers)?);
            explanation.later_stages = query.stages() - index - 1;
            match (plan.operator, explanation.later_stages, cell) {
                (Operator::Hash, _, Some(_)) => {
                    return Err(Failure::query("with value keys, only the data says what feeds a cell"));
                }
                (_, 0, Some(_)) if has_windows => {
                    return Err(Failure::query("what feeds a cell is not traced through OVER or a run"));
                }
                (Operator::Hash, ..) | (_, 0, None) => break,
                (_, 0, Some(cell)) => explanation.feeders = trace(&plan.stage, &schema, catalogue, cell)?,
                _ => imagine(table, &plan, schema, catalogue, workers).await?,
            }
        }
        Ok(Explanation { warnings: warnings.lines(), ..explanation })
    };
    workers.attend(explaining).await
}

fn pipelined(ResultSchema { dimensions, .. }: &ResultSchema) -> Explained {
    Explained {
        cells: dimensions.iter().map(|dimension| dimension.len as u64).product(),
        shape: dimensions.iter().map(|dimension| (dimension.name.clone(), Some(dimension.len))).collect(),
        methods: vec![Method::Pipelined],
        budget_bytes: 0,
        workers: Vec::new(),
    }
}

fn explain(
    plan: &PhysicalPlan,
    schema: &ResultSchema,
    catalogue: &Catalogue,
    workers: &WorkerSet,
) -> Result<Explained, Failure> {
    let PhysicalPlan { stage, schedule, operator, budget, .. } = plan;
    let working = schedule.working_nodes();
    let shared = Arc::new(attempt_plan(plan, schedule, catalogue, workers.peers(&working))?);
    let foresee = |schedule: &Schedule, node: Node| {
        let mut share = schedule.shares[node].clone();
        share.expand(&schedule.grid, budget.resources.threads);
        forecast(&Orders::new(shared.clone(), node, share))
    };
    let mut sample = None;
    if let Operator::Select(selection) = operator {
        selection.thin(sample.insert(schedule.clone()));
    }
    let of_node = |node: Node| {
        let mut forecast = foresee(schedule, node)?;
        if let Some(sampled) = sample.as_ref().map(|sample| foresee(sample, node)).transpose()? {
            forecast.read_bytes += sampled.read_bytes;
            forecast.remote_read_bytes += sampled.remote_read_bytes;
        }
        Ok(Forecast { node: workers.links[node].node().to_owned(), ..forecast })
    };
    let keys = usize::from(stage.layers.is_some())..usize::from(stage.layers.is_some()) + stage.keys.len();
    let dimensions = schema.dimensions.iter().enumerate();
    Ok(Explained {
        cells: schedule.cells,
        shape: dimensions.map(|(at, it)| (it.name.clone(), (!keys.contains(&at)).then_some(it.len))).collect(),
        methods: plan.methods(),
        budget_bytes: budget.resources.memory as u64,
        workers: working.into_iter().map(of_node).collect::<Result<_, Failure>>()?,
    })
}

/// Puts a sub-query's result in the catalogue as if each partition's owner had it.
async fn imagine(
    table: usize,
    PhysicalPlan { stage, schedule, .. }: &PhysicalPlan,
    schema: ResultSchema,
    catalogue: &mut Catalogue,
    workers: &WorkerSet<'_>,
) -> Result<(), Failure> {
    let finisher = Finisher::new(stage);
    let columns: Vec<_> =
        finisher.types().iter().step_by(stage.layers.unwrap_or(1)).map(|&data_type| (data_type, 0)).collect();
    let mut kept = KeptResult::new(table);
    kept.open(schema);
    for partition in 0..schedule.grid.partitions() {
        let block = KeptBlock { cells: result_box(stage, &schedule.grid.groups(partition)), columns: columns.clone() };
        if block.cells.cells() > 0 {
            kept.note(workers.links, schedule.owners.of(partition), Some(partition), block);
        }
    }
    let (table, files) = kept.finish(workers).await?;
    catalogue.set_result(kept.table, table, files);
    Ok(())
}
