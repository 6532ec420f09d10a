//! Plans a stage, hands it to the workers, and passes what they finish to the writer.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use arrayjob_array::ResultSchema;
use arrayjob_planner::{Grid, Problem, Schedule, plan};
use arrayjob_query::{Operand, Stage};
use futures::future::try_join_all;
use futures::{Stream, StreamExt};

use super::catalogue::Catalogue;
use super::delivery::{Delivery, Writer};
use super::status::Tally;
use crate::executor::{reduction, unflatten};
use crate::failure::blocking;
use crate::messages::{Event, Orders, StagePlan};
use crate::{Failure, FailureKind, Link};

/// When one worker fails, the others lose their links to it. This is how long its own report is waited for.
const ROOT_CAUSE_WAIT: Duration = Duration::from_millis(500);

pub(super) async fn run_stage(
    stage: Stage,
    catalogue: Catalogue,
    links: &[Link],
    schema: ResultSchema,
    delivery: Delivery,
    tally: &mut Tally<'_>,
) -> Result<Writer, Failure> {
    let nodes = links.len();
    let (schedule, stage, catalogue) =
        blocking(move || Ok((schedule(&stage, &catalogue, nodes), stage, catalogue))).await?;
    let edges = block_edges(&stage, &schedule.grid);
    let mut writer = blocking(move || delivery.open(schema, &edges)).await?;
    let working = schedule.working_nodes();
    let Schedule { grid, owners, shares } = schedule;
    let cells = shares.iter().flat_map(|share| &share.tasks).map(|task| grid.task_cells(task)).sum();
    let groups = stage.axes.iter().map(|axis| axis.grouping.groups() as u64).product();
    tally.start(working.len(), input_bytes(&stage, &catalogue), cells, groups);
    tracing::info!(workers = working.len(), partitions = owners.len(), cells, groups, "planned a stage");

    let peers = links.iter().map(|link| link.peer.clone()).collect();
    let (tables, files, chunks) = (catalogue.tables, catalogue.files, writer.chunk_plan());
    let plan = Arc::new(StagePlan { stage, tables, files, grid, owners, peers, chunks });
    let orders = shares.into_iter().enumerate().filter(|(node, _)| working.contains(node));
    // Every worker must be able to receive before any starts to send.
    try_join_all(orders.map(|(node, share)| links[node].prepare(Orders { plan: plan.clone(), node, share }))).await?;
    let streams = try_join_all(working.iter().map(|&node| links[node].run())).await?;
    let numbered =
        streams.into_iter().enumerate().map(|(worker, events)| events.map(move |event| Ok((worker, event?))));
    let mut events = futures::stream::select_all(numbered);
    while let Some(event) = events.next().await {
        match event {
            Ok((_, Event::Block(block))) => writer = writer.write(block).await?,
            Ok((worker, Event::Counters(counters))) => tally.update(worker, counters),
            Err(failure) => return Err(root_cause(failure, events).await),
        }
    }
    tally.check_complete()?;
    Ok(writer)
}

fn schedule(stage: &Stage, catalogue: &Catalogue, nodes: usize) -> Schedule {
    let holders: Vec<Vec<_>> =
        catalogue.files.iter().map(|files| files.iter().map(|f| f.holders.clone()).collect()).collect();
    let reduction = reduction(stage);
    plan(&Problem {
        stage,
        tables: &catalogue.tables,
        holders: &holders,
        nodes,
        threads: catalogue.resources.threads,
        memory: catalogue.resources.memory,
        cell_bytes: reduction.held().iter().map(|(_, lane)| lane.size()).sum(),
        group_bytes: reduction.state_bytes() + size_of::<f64>() * (stage.aggregates.len() + stage.outputs.len()),
    })
}

/// For each dimension of the result, the positions at which the partitions' blocks start or end.
fn block_edges(stage: &Stage, grid: &Grid) -> Vec<Vec<usize>> {
    let along = stage.axes.iter().zip(&grid.axes).flat_map(|(axis, cuts)| {
        let mut edges = vec![BTreeSet::new(); axis.result_shape.len()];
        for groups in cuts.group_edges.windows(2) {
            for (edges, range) in edges.iter_mut().zip(unflatten(&(groups[0]..groups[1]), &axis.result_shape)) {
                edges.extend([range.start, range.end]);
            }
        }
        edges
    });
    stage.layers.map(|layers| vec![0, layers]).into_iter().chain(along.map(Vec::from_iter)).collect()
}

fn input_bytes(stage: &Stage, catalogue: &Catalogue) -> u64 {
    let stored = |operand: &Operand| match operand {
        Operand::Stored { table, variable, .. } => catalogue.tables[*table].variables[*variable].mosaic.as_ref(),
        _ => None,
    };
    stage.operands.iter().filter_map(stored).map(|mosaic| mosaic.stored_bytes()).sum()
}

async fn root_cause<T>(first: Failure, mut events: impl Stream<Item = Result<T, Failure>> + Unpin) -> Failure {
    if first.kind != FailureKind::Interrupted {
        return first;
    }
    let definite = async {
        while let Some(event) = events.next().await {
            match event {
                Err(failure) if failure.kind != FailureKind::Interrupted => return Some(failure),
                _ => {}
            }
        }
        None
    };
    tokio::time::timeout(ROOT_CAUSE_WAIT, definite).await.ok().flatten().unwrap_or(first)
}
