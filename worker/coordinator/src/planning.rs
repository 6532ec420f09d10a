//! Binds a stage to the catalogue, and puts it to the planner.

use std::sync::Arc;

use arrayjob_array::ReadOptions;
use arrayjob_planner::physical::{Inputs, PhysicalPlan, Settings};
use arrayjob_planner::{Node, Schedule, Switches, rebalance};
use arrayjob_protocol::{
    AttemptId, AttemptPlan, Calls, Failure, Orders, PartitionSet, Peer, PlacedFile, SinkPlan, detached,
};
use arrayjob_query::{Query, Stage};
use futures::future::try_join_all;

use crate::catalogue::{Catalogue, tables_of};
use crate::status::JobWarnings;
use crate::workers::WorkerSet;

/// To be weighed, every task is listed on the coordinator.
const MOST_WEIGHED_PARTITIONS: usize = 1 << 16;

/// Finds the mistakes in a query that need its tables, and refuses inputs that can be read in more than one way.
pub(crate) async fn check_query(
    query: &Arc<Query>,
    catalogue: &mut Catalogue,
    workers: &WorkerSet<'_>,
    options: &[ReadOptions],
) -> Result<(), Failure> {
    let (checked, tables) = (query.clone(), catalogue.tables.clone());
    detached(move || checked.check(&tables).map_err(Failure::query)).await?;
    catalogue.refuse_doubts(workers, query, options).await
}

/// The logical plan of one stage, on the sources and the results of the stages before it.
pub(crate) async fn bind_stage(
    query: &Arc<Query>,
    index: usize,
    catalogue: &Catalogue,
    warnings: &JobWarnings<'_>,
) -> Result<Stage, Failure> {
    let (query, tables, known) = (query.clone(), catalogue.tables.clone(), catalogue.sources + index);
    let mut stage = detached(move || query.bind(index, &tables[..known]).map_err(Failure::query)).await?;
    warnings.warn(std::mem::take(&mut stage.warnings));
    Ok(stage)
}

/// A plan whose workers are all registered, but for those that are avoided. No other worker is started. What a worker
/// has is known only once it runs, so that may take another plan.
pub(crate) async fn plan_stage(
    stage: Stage,
    settings: Settings,
    catalogue: &mut Catalogue,
    workers: &WorkerSet<'_>,
) -> Result<PhysicalPlan, Failure> {
    let stage = Arc::new(stage);
    loop {
        let (stage, inputs) = (stage.clone(), planner_inputs(&stage, catalogue, workers));
        let (resources, reserved, own_bytes) = (catalogue.resources, catalogue.reserved_bytes, catalogue.own_bytes);
        let refuse = move |error| Failure::too_little_memory(error, reserved);
        let plan =
            detached(move || PhysicalPlan::new(stage, &inputs, settings, resources, own_bytes).map_err(refuse)).await?;
        let (mut working, avoided) = (plan.schedule.working_nodes(), workers.avoided());
        working.retain(|node| !avoided.contains(node));
        workers.register_all(&working).await?;
        if workers.resources().map(|least| catalogue.fit(least)).transpose()? != Some(true) {
            return share_by_matches(plan, catalogue, workers).await;
        }
    }
}

/// As much of the catalogue as a stage reads.
pub(crate) fn planner_inputs(stage: &Stage, catalogue: &Catalogue, workers: &WorkerSet) -> Inputs {
    let (tables, files) = catalogue.read_by(stage);
    let holders = |files: Vec<PlacedFile>| files.into_iter().map(|file| file.holders).collect();
    let sites = workers.links.iter().map(|link| link.peer.site.clone()).collect();
    Inputs { tables, holders: files.into_iter().map(holders).collect(), sites }
}

/// What workers are told of a stage, as for a first attempt whose result they send.
pub(crate) fn attempt_plan(
    plan: &PhysicalPlan,
    schedule: &Schedule,
    catalogue: &Catalogue,
    peers: Vec<Peer>,
) -> Result<AttemptPlan, Failure> {
    let (tables, files) = catalogue.read_by(&plan.stage);
    Ok(AttemptPlan {
        id: AttemptId::random(),
        is_retry: false,
        finished: PartitionSet::new(),
        physical: plan.shared_part(schedule),
        tables,
        sources: catalogue.sources,
        files,
        peers,
        sink: SinkPlan::Send,
        reserved_bytes: catalogue.reserved_with(schedule.bytes())?,
        preview: None,
        pass: None,
    })
}

/// Shares the tasks by the cells that may match, and not by their extent, if the workers' indexes tell those and more
/// than one node could read them.
async fn share_by_matches(
    plan: PhysicalPlan,
    catalogue: &Catalogue,
    workers: &WorkerSet<'_>,
) -> Result<PhysicalPlan, Failure> {
    let (ready, PhysicalPlan { stage, schedule, settings, budget, .. }) = (workers.ready(), &plan);
    let is_worth_asking = ready.len() > 1
        && settings.switches == Switches::default()
        && schedule.grid.partitions() <= MOST_WEIGHED_PARTITIONS
        && schedule.working_nodes().iter().all(|node| ready.contains(node))
        && plan.may_skip_cells()
        && tables_of(stage)
            .into_iter()
            .flat_map(|table| &catalogue.files[table])
            .any(|it| it.holders.holders_at(0).len() > 1);
    if !is_worth_asking {
        return Ok(plan);
    }
    let (mut schedule, shared) =
        (schedule.clone(), Arc::new(attempt_plan(&plan, schedule, catalogue, workers.peers(&[]))?));
    schedule.shares.iter_mut().for_each(|share| share.expand(&schedule.grid, budget.resources.threads));
    let weigh = async |node: Node| match &schedule.shares[node] {
        share if share.tasks.is_empty() => Ok(Some(Vec::new())),
        share => workers.links[node].weigh(Orders::new(shared.clone(), node, share.clone())).await,
    };
    let weights = try_join_all((0..schedule.shares.len()).map(weigh)).await?;
    let Some(weights) = weights.into_iter().collect::<Option<Vec<_>>>() else { return Ok(plan) };
    let inputs = planner_inputs(stage, catalogue, workers);
    let others = (0..workers.links.len()).filter(|node| !ready.contains(node)).collect();
    detached(move || {
        rebalance(&plan.problem(&inputs), &mut schedule, &weights, &others);
        Ok(PhysicalPlan { schedule, ..plan })
    })
    .await
}
