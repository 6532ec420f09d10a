//! Passes the blocks of finished partitions to the sink, each of them once.

use std::collections::BTreeSet;
use std::sync::Arc;

use arrayjob_array::{ResultBlock, ResultSchema};
use arrayjob_executor::{result_box, result_ranges};
use arrayjob_planner::physical::PhysicalPlan;
use arrayjob_planner::{Grid, Node};
use arrayjob_protocol::{Event, Failure, Finished};
use arrayjob_query::{Extent, Stage};
use async_trait::async_trait;

use super::ledger::Ledger;
use super::{Collecting, Collector, Ending, Work};
use crate::sink::Slab;

pub(super) struct DenseCollector {
    plan: Arc<PhysicalPlan>,
    ledger: Ledger,
}

impl DenseCollector {
    pub(super) async fn open(
        plan: Arc<PhysicalPlan>,
        schema: ResultSchema,
        with: Collecting<'_, '_>,
    ) -> Result<Self, Failure> {
        with.metrics.expect(&schema);
        with.sink.open(schema, block_edges(&plan.stage, &plan.schedule.grid)).await?;
        Ok(Self { plan, ledger: Ledger::default() })
    }

    fn end_partition(&mut self, with: &mut Collecting, node: Node, Finished { partition, counted, kept }: Finished) {
        if self.ledger.finished.contains(partition as u64) {
            return;
        }
        if self.ledger.finish(partition) {
            with.metrics.finish(counted, kept.as_ref().map_or(0, |block| block.cells.cells()));
        }
        if let Some((result, block)) = with.sink.kept().zip(kept) {
            result.note(with.workers.links, node, Some(partition), block);
        }
    }
}

#[async_trait]
impl Collector for DenseCollector {
    async fn remaining(&mut self, with: Collecting<'_, '_>, last: Ending) -> Result<Option<Work>, Failure> {
        let (schedule, finished) = (&self.plan.schedule, self.ledger.finished.len());
        let all = schedule.owners.partitions() as u64;
        if last == Ending::Whole && finished != all {
            return Err(Failure::interrupted(format!("the workers stopped after {finished} of {all} partitions")));
        }
        let mut kept = with.sink.kept().map(|result| result.surviving_partitions(with.workers.links));
        // A partition that gives no part of the result has nothing to lose.
        if let (Some(kept), Extent::Ends(..)) = (&mut kept, &self.plan.stage.extent) {
            let is_empty =
                |&partition: &u64| result_box(&self.plan.stage, &schedule.grid.groups(partition as usize)).cells() == 0;
            kept.extend(self.ledger.finished.iter().filter(is_empty));
        }
        self.ledger.end_attempt(kept);
        let mut finished = self.ledger.finished.clone();
        let again = self.plan.prerequisites(|partition| finished.contains(partition as u64));
        again.into_iter().for_each(|partition| _ = finished.remove(partition as u64));
        Ok((finished.len() < all).then(|| Work {
            schedule: schedule.clone(),
            finished,
            sink: with.sink.plan(),
            pass: None,
            continues: last == Ending::Broken,
        }))
    }

    async fn collect(&mut self, mut with: Collecting<'_, '_>, node: Node, event: Event) -> Result<(), Failure> {
        match event {
            Event::Slab(partition, cells, columns) if self.ledger.admit(partition, &cells)? => {
                with.sink.write(Slab::Dense(ResultBlock { cells, columns }), with.workers, with.metrics).await?;
            }
            Event::Encoded(partition, cells, rows) if self.ledger.admit(partition, &cells)? => {
                with.sink.write(Slab::Encoded(cells, rows), with.workers, with.metrics).await?;
            }
            Event::Sparse(slabs, ends) => {
                let mut blocks = Vec::new();
                for (partition, block) in slabs {
                    blocks.extend(self.ledger.admit(partition, &block.cells)?.then_some(block));
                }
                with.sink.write(Slab::Sparse(blocks), with.workers, with.metrics).await?;
                ends.into_iter().for_each(|end| self.end_partition(&mut with, node, end));
            }
            Event::Finished(end) => self.end_partition(&mut with, node, end),
            _ => {}
        }
        Ok(())
    }
}

/// For each dimension of the result, the positions at which the partitions' blocks start or end.
fn block_edges(stage: &Stage, grid: &Grid) -> Vec<Vec<usize>> {
    let along = stage.axes.iter().zip(&grid.axes).enumerate().flat_map(|(at, (axis, cuts))| {
        let mut edges = vec![BTreeSet::new(); axis.result_shape.len()];
        for groups in cuts.group_edges.windows(2) {
            for (edges, range) in edges.iter_mut().zip(result_ranges(stage, at, &(groups[0]..groups[1]))) {
                edges.extend([range.start, range.end]);
            }
        }
        edges
    });
    stage.layers.map(|layers| vec![0, layers]).into_iter().chain(along.map(Vec::from_iter)).collect()
}
