//! The coordinator's side of each operator: what the workers are still to do, and what becomes of their results.

mod dense;
mod hash;
mod ledger;
mod select;

use std::sync::Arc;

use arrayjob_array::ResultSchema;
use arrayjob_kernels::Pass;
use arrayjob_planner::physical::{Operator, PhysicalPlan};
use arrayjob_planner::{Node, Schedule};
use arrayjob_protocol::{Event, Failure, PartitionSet, SinkPlan};
use async_trait::async_trait;
use serde::{Deserialize, Serialize};

use self::dense::DenseCollector;
use self::hash::HashCollector;
pub(crate) use self::hash::preview_rows;
use self::select::SelectCollector;
use crate::catalogue::Catalogue;
use crate::sink::Sink;
use crate::status::JobMetrics;
use crate::workers::WorkerSet;

/// What a collector works with.
pub(crate) struct Collecting<'a, 'j> {
    pub(crate) workers: &'a WorkerSet<'j>,
    pub(crate) metrics: &'a mut JobMetrics<'j>,
    pub(crate) sink: &'a mut Sink,
    /// How often a sub-query's result has been made again. Its sums may then differ in their last bits.
    pub(crate) remade: usize,
}

/// What the workers are to do next.
pub(crate) struct Work {
    /// All of the pass, as if no worker had been lost.
    pub(crate) schedule: Schedule,
    /// The partitions that need not be made again.
    pub(crate) finished: PartitionSet,
    pub(crate) sink: SinkPlan,
    pub(crate) pass: Option<Pass>,
    /// Whether it goes on with what the last attempt left undone, and does not begin a new pass.
    pub(crate) continues: bool,
}

/// How the last attempt ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Ending {
    /// There has been none.
    NotBegun,
    /// Every worker said that it had done its share.
    Whole,
    /// Some dropped out.
    Broken,
}

/// Gathers the results of one stage, over all of its passes and attempts.
#[async_trait]
pub(crate) trait Collector: Send {
    /// What is left to do, if anything is. Streams that end early must never pass for a whole result.
    async fn remaining(&mut self, with: Collecting<'_, '_>, last: Ending) -> Result<Option<Work>, Failure>;

    /// Is told how that work was shared out.
    fn started(&mut self, _: &Schedule) {}

    /// Takes a part of the result from a worker.
    async fn collect(&mut self, with: Collecting<'_, '_>, node: Node, event: Event) -> Result<(), Failure>;

    /// Gives the sink what it still lacks, once nothing remains.
    async fn finish(&mut self, _: Collecting<'_, '_>) -> Result<(), Failure> {
        Ok(())
    }
}

/// The collector of the plan's operator.
pub(crate) async fn collector(
    plan: Arc<PhysicalPlan>,
    schema: ResultSchema,
    catalogue: &Catalogue,
    with: Collecting<'_, '_>,
) -> Result<Box<dyn Collector>, Failure> {
    Ok(match plan.operator {
        Operator::Dense { .. } | Operator::Scan(_) => Box::new(DenseCollector::open(plan, schema, with).await?),
        Operator::Hash => Box::new(HashCollector::new(plan, schema, catalogue.own_bytes, catalogue.disk.branch())),
        Operator::Select(selection) => Box::new(SelectCollector::open(plan, selection, schema, with).await?),
    })
}
