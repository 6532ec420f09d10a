//! Runs a planned stage to its end, and passes what the workers finish to its outlet.

use std::collections::BTreeSet;

use arrayjob_array::ResultSchema;
use arrayjob_crds::Tuning;
use arrayjob_planner::Grid;
use arrayjob_query::Stage;

use super::catalogue::Catalogue;
use super::crew::Crew;
use super::delivery::Slab;
use super::ledger::Ledger;
use super::outlet::{Open, Outlet};
use super::partial::Partial;
use super::planning::Planned;
use super::recovery::Recovery;
use super::results::Results;
use super::status::Tally;
use crate::Failure;
use crate::executor::unflatten;
use crate::messages::{Event, Finished};

/// A job's workers, what they hold, and what they have done so far.
pub(super) struct Dispatch<'a> {
    pub(super) crew: &'a Crew<'a>,
    pub(super) recovery: Recovery<'a>,
    pub(super) catalogue: Catalogue,
    pub(super) results: Results,
    pub(super) tally: Tally<'a>,
    pub(super) tuning: Tuning,
    pub(super) partial: Option<Partial>,
}

impl Dispatch<'_> {
    pub(super) async fn run(
        &mut self,
        planned: &Planned,
        schema: ResultSchema,
        outlet: Outlet,
    ) -> Result<Open, Failure> {
        let Planned { stage, schedule, strategy, .. } = planned;
        if matches!(outlet, Outlet::Job(_)) {
            self.partial = Partial::new(self.tally.status, stage, schedule, &schema, strategy.is_some());
        }
        if !stage.keys.is_empty() {
            return self.run_keyed(planned, schema, outlet).await;
        }
        self.tally.expect(&schema);
        match strategy {
            Some(strategy) => self.run_narrowed(planned, strategy, schema, outlet).await,
            None => self.run_partitions(planned, outlet.open(schema, block_edges(stage, &schedule.grid)).await?).await,
        }
    }

    /// Runs rounds until every partition is finished, and none of them lies with a lost worker.
    async fn run_partitions(&mut self, planned: &Planned, mut open: Open) -> Result<Open, Failure> {
        let (all, mut ledger, mut broken) = (planned.schedule.owners.partitions() as u64, Ledger::default(), None);
        ledger.end_round(open.kept(self.crew.links));
        loop {
            let mut round = self.begin(planned, open.disposal(), &ledger.finished, broken).await?;
            while let Some((node, event)) = self.next(&mut round).await? {
                let ends = match event {
                    Event::Slab(partition, block) if ledger.admit(partition, &block.cells)? => {
                        open = self.deliver(open, Slab::Dense(block)).await?;
                        continue;
                    }
                    Event::Sparse(slabs, ends) => {
                        let mut blocks = Vec::new();
                        for (partition, block) in slabs {
                            blocks.extend(ledger.admit(partition, &block.cells)?.then_some(block));
                        }
                        open = self.deliver(open, Slab::Sparse(blocks)).await?;
                        ends
                    }
                    Event::Finished(end) => vec![end],
                    _ => continue,
                };
                for Finished { partition, counted, kept } in ends {
                    if ledger.finish(partition) {
                        self.tally.finish(counted, kept.as_ref().map_or(0, |block| block.cells.cells()));
                    }
                    kept.into_iter().for_each(|block| open.note(self.crew.links, node, partition, block));
                }
            }
            broken = self.conclude(round).await?;
            // Streams that end early must never pass for a whole result.
            let finished = ledger.finished.len();
            if broken.is_none() && finished != all {
                return Err(Failure::interrupted(format!("the workers stopped after {finished} of {all} partitions")));
            }
            ledger.end_round(open.kept(self.crew.links));
            if ledger.finished.len() == all {
                return Ok(open);
            }
        }
    }

    /// Writes a block, and counts it as output.
    pub(super) async fn deliver(&mut self, open: Open, block: Slab) -> Result<Open, Failure> {
        let cells = block.cells();
        open.write(self.crew, block).await.inspect(|_| self.tally.deliver(cells))
    }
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
