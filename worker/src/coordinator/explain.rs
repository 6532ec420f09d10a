//! Plans a job as a run would, and says what it would take. Only headers and coordinates are read.

use std::sync::Arc;

use arrayjob_array::{CellBox, Grouping, ResultSchema};
use arrayjob_crds::{ArrayJobSpec, ArrayJobStatus};
use arrayjob_planner::{Node, Schedule, chunk_bytes};
use arrayjob_query::Operand;
use tokio::sync::watch;

use super::catalogue::Catalogue;
use super::crew::Crew;
use super::dispatch::Dispatch;
use super::inputs::Inputs;
use super::library::Library;
use super::planning::Planned;
use super::recovery::Recovery;
use super::results::Results;
use super::status::Tally;
use super::subquery::Subquery;
use super::trace::{Feeder, trace};
use super::warner::Warner;
use super::{checks, spec};
use crate::budget::Budget;
use crate::executor::{Finisher, Forecast, forecast, lanes, reduction, unflatten};
use crate::messages::{KeptBlock, Orders, Survey};
use crate::{Failure, Link};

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

/// The plan of one SELECT.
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

/// A way to compute aggregates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Cells pass through to the result.
    Copied,
    /// Cells are folded into states where they are read.
    Folded,
    /// Only the cells near one end of each group are kept.
    Tails,
    /// Each group's cells are brought together.
    Held,
    /// Quantiles are found by sampling and counting.
    Narrowed,
    /// Groups are found by their values.
    Hashed,
}

/// With a `cell`, which is a position along each dimension of the result, also finds what feeds that.
pub async fn explain_job(
    spec: &ArrayJobSpec,
    namespace: &str,
    cell: Option<&[usize]>,
    links: &[Link],
) -> Result<Explanation, Failure> {
    let (query, status) = (spec::query(spec)?, &watch::Sender::<ArrayJobStatus>::default());
    let library = Library { own: None, links, namespace };
    let inputs = Inputs::open(spec::tables(spec, &query)?, |table| query.wanted(table), &library, status).await?;
    let crew = &Crew::new(links, Survey { searches: inputs.searches.clone(), ..Survey::default() }, &inputs.datasets);
    let explaining = async {
        let mut catalogue = Catalogue::survey(crew, &inputs, None, |source| query.wanted(source)).await?;
        query.check(&catalogue.tables).map_err(Failure::query)?;
        catalogue.refuse_doubts(crew, &query, &inputs.options).await?;
        let (mut explanation, warner) = (Explanation::default(), &Warner::new(status));
        warner.warn(std::mem::take(&mut catalogue.warnings));
        let (recovery, tally) = (Recovery { links, status, warner, most: 0 }, Tally::new(status, query.stages()));
        let (results, tuning) = (Results::default(), spec.tuning.unwrap_or_default());
        let mut dispatch = Dispatch { crew, recovery, catalogue, results, tally, tuning, partial: None };
        for index in 0..query.stages() {
            let mut stage = dispatch.bind(&query, index).await?;
            // The results of sub-queries are only imagined, and have no cells to read.
            let sources = dispatch.catalogue.sources;
            let is_stored = |operand: &Operand| matches!(operand, Operand::Stored { table, .. } if *table < sources);
            for check in stage.checks.drain(..).filter(|check| check.operands.iter().all(is_stored)) {
                warner.warn(checks::run(check, &dispatch.catalogue, crew).await?);
            }
            let schema = std::mem::take(&mut stage.schema);
            let planned = dispatch.muster(stage).await?;
            explanation.stages.push(dispatch.explain(&planned, &schema)?);
            explanation.later_stages = query.stages() - index - 1;
            match (planned.stage.keys.is_empty(), explanation.later_stages, cell) {
                (false, _, Some(_)) => {
                    return Err(Failure::query("with value keys, only the data says what feeds a cell"));
                }
                (true, 0, Some(cell)) => {
                    explanation.feeders = trace(&planned.stage, &schema, &dispatch.catalogue, cell)?
                }
                (true, 1.., _) => dispatch.imagine(&planned, schema).await?,
                _ => break,
            }
        }
        Ok(Explanation { warnings: warner.lines(), ..explanation })
    };
    crew.attend(explaining).await
}

impl Dispatch<'_> {
    fn explain(&self, planned: &Planned, schema: &ResultSchema) -> Result<Explained, Failure> {
        let Planned { stage, schedule, strategy, .. } = planned;
        let working = schedule.working_nodes();
        let plan = Arc::new(self.stage_plan(planned, schedule, &working)?);
        let budget = Budget::new(self.catalogue.resources, chunk_bytes(stage, &plan.tables))?;
        let foresee = |schedule: &Schedule, node: Node| {
            let mut share = schedule.shares[node].clone();
            share.expand(&schedule.grid, budget.resources.threads);
            let orders = Orders { plan: plan.clone(), node, share, adopted: Vec::new(), inheritance: None };
            forecast(&orders, budget, stage.keys.is_empty() && strategy.is_none())
        };
        let sample = strategy.as_ref().map(|strategy| {
            let mut sample = schedule.clone();
            strategy.thin(&mut sample);
            sample
        });
        let of_node = |node: Node| {
            let mut forecast = foresee(schedule, node)?;
            if let Some(sampled) = sample.as_ref().map(|sample| foresee(sample, node)).transpose()? {
                forecast.read_bytes += sampled.read_bytes;
                forecast.remote_read_bytes += sampled.remote_read_bytes;
            }
            Ok(Forecast { node: self.crew.links[node].peer.node.clone(), ..forecast })
        };
        let keys = usize::from(stage.layers.is_some())..usize::from(stage.layers.is_some()) + stage.keys.len();
        let dimensions = schema.dimensions.iter().enumerate();
        Ok(Explained {
            cells: schedule.cells,
            shape: dimensions.map(|(at, it)| (it.name.clone(), (!keys.contains(&at)).then_some(it.len))).collect(),
            methods: methods(planned),
            budget_bytes: budget.resources.memory as u64,
            workers: working.into_iter().map(of_node).collect::<Result<_, Failure>>()?,
        })
    }

    /// Puts a sub-query's result in the catalogue as if each partition's owner had it.
    async fn imagine(
        &mut self,
        Planned { stage, schedule, .. }: &Planned,
        schema: ResultSchema,
    ) -> Result<(), Failure> {
        let finisher = Finisher::new(stage, &lanes(stage));
        let columns: Vec<_> =
            finisher.lanes().iter().step_by(stage.layers.unwrap_or(1)).map(|&lane| (lane, 0)).collect();
        let mut kept = Subquery::new(self.catalogue.tables.len()).open(schema);
        for partition in 0..schedule.grid.partitions() {
            let groups = schedule.grid.groups(partition);
            let along =
                stage.axes.iter().zip(&groups.0).flat_map(|(axis, groups)| unflatten(groups, &axis.result_shape));
            let cells = CellBox(stage.layers.map(|layers| 0..layers).into_iter().chain(along).collect());
            let block = KeptBlock { cells, columns: columns.clone() };
            kept.note(self.crew.links, schedule.owners.of(partition), Some(partition), block);
        }
        let (table, files) = kept.finish(self.crew).await?;
        self.catalogue.set_result(kept.table, table, files);
        Ok(())
    }
}

fn methods(Planned { stage, strategy, tails, .. }: &Planned) -> Vec<Method> {
    let reduction = reduction(stage, *tails);
    let is_copy = stage.aggregates.iter().all(|it| it.is_cell());
    let is_rolling = stage.axes.iter().any(|axis| matches!(axis.grouping, Grouping::Windows { .. }));
    let (is_narrowed, holds) = (strategy.is_some(), !reduction.held().is_empty());
    let all = [
        (Method::Hashed, !stage.keys.is_empty()),
        (Method::Copied, is_copy && !is_rolling),
        (Method::Folded, reduction.has_states() && !reduction.has_tails()),
        (Method::Narrowed, is_narrowed),
        (Method::Tails, !is_narrowed && reduction.has_tails()),
        (Method::Held, !is_narrowed && holds && (!is_copy || is_rolling)),
    ];
    all.into_iter().filter_map(|(method, applies)| applies.then_some(method)).collect()
}
