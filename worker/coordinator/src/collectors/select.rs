//! Finds quantiles by counting: a pass over a few reads, and then passes over all until each quantile is known.

use std::sync::Arc;

use arrayjob_array::{CellBox, ResultSchema};
use arrayjob_executor::Finisher;
use arrayjob_kernels::{Narrowing, Pass, RankCounts, Registers, Search};
use arrayjob_planner::physical::{PhysicalPlan, Selection, narrowing};
use arrayjob_planner::{Node, Owners, Schedule, Share};
use arrayjob_protocol::{Event, Failure, PartitionSet, SinkPlan, blocking, detached};
use async_trait::async_trait;

use super::{Collecting, Collector, Ending, Work};
use crate::sink::Slab;
use crate::status::JobMetrics;

/// The part of a stage's progress that the sample stands for.
const SAMPLE_PROGRESS: f64 = 0.05;
/// The part of what is left that each later pass stands for, since it may not be the last.
const PASS_PROGRESS: f64 = 0.7;

pub(super) struct SelectCollector {
    plan: Arc<PhysicalPlan>,
    selection: Selection,
    narrowing: Narrowing,
    /// There is none until the sample has been taken. With it, how often a sub-query had been made again by then.
    search: Option<(Search, usize)>,
    counting: Option<Counting>,
    progress: f64,
}

/// A pass that is under way.
struct Counting {
    pass: Pass,
    /// The shares that no worker has counted yet.
    uncounted: Schedule,
    total: RankCounts,
}

impl SelectCollector {
    pub(super) async fn open(
        plan: Arc<PhysicalPlan>,
        selection: Selection,
        schema: ResultSchema,
        with: Collecting<'_, '_>,
    ) -> Result<Self, Failure> {
        let narrowing =
            narrowing(&plan.stage).ok_or_else(|| Failure::internal("these quantiles cannot be narrowed"))?;
        let edges = vec![Vec::new(); schema.dimensions.len()];
        with.metrics.expect(&schema);
        with.sink.open(schema, edges).await?;
        Ok(Self { plan, selection, narrowing, search: None, counting: None, progress: 0.0 })
    }

    /// Narrows the search by the counts of a whole pass. All passes must see the same bits, so it starts again if a
    /// sub-query has been made again meanwhile.
    async fn learn(&mut self, rank_counts: RankCounts, remade: usize) -> Result<(), Failure> {
        let (narrowing, cap, search) = (self.narrowing.clone(), self.selection.cap, self.search.take());
        let changed = || Failure::input("the input changed between two passes over it. Run the query again.");
        self.search = detached(move || match search {
            None => Ok(Some((Search::new(narrowing, &rank_counts, cap), remade))),
            Some((_, before)) if before != remade => Ok(None),
            Some((mut search, _)) => search.learn(rank_counts).then_some(Some((search, remade))).ok_or_else(changed),
        })
        .await?;
        Ok(())
    }

    /// None once every quantile is known.
    fn next_pass(&mut self, metrics: &mut JobMetrics) -> Option<Counting> {
        // No partition is held, so none has an owner.
        let mut uncounted = Schedule { owners: Owners::default(), ..self.plan.schedule.clone() };
        let (pass, progress) = match &self.search {
            None => (self.selection.thin(&mut uncounted), 0.0..SAMPLE_PROGRESS),
            Some((search, _)) => {
                (search.next_pass()?, self.progress..self.progress + PASS_PROGRESS * (1.0 - self.progress))
            }
        };
        self.progress = progress.end;
        metrics.begin_pass(progress);
        let total = RankCounts::new(&self.narrowing, &pass);
        Some(Counting { pass: pass.shared_among(uncounted.working_nodes().len()), uncounted, total })
    }
}

#[async_trait]
impl Collector for SelectCollector {
    async fn remaining(&mut self, with: Collecting<'_, '_>, last: Ending) -> Result<Option<Work>, Failure> {
        let silent = self.counting.as_ref().map_or(0, |counting| counting.uncounted.working_nodes().len());
        if silent > 0 && last == Ending::Whole {
            return Err(Failure::interrupted(format!("{silent} workers stopped before they had counted their cells")));
        }
        if silent == 0 {
            if let Some(Counting { total, .. }) = self.counting.take() {
                self.learn(total, with.remade).await?;
            }
            self.counting = self.next_pass(with.metrics);
        }
        Ok(self.counting.as_ref().map(|Counting { pass, uncounted, .. }| Work {
            schedule: uncounted.clone(),
            finished: PartitionSet::new(),
            sink: SinkPlan::Send,
            pass: Some(pass.clone()),
            continues: silent > 0,
        }))
    }

    fn started(&mut self, schedule: &Schedule) {
        self.counting.iter_mut().for_each(|counting| counting.uncounted.clone_from(schedule));
    }

    async fn collect(&mut self, _: Collecting<'_, '_>, node: Node, event: Event) -> Result<(), Failure> {
        if let Event::RankCounts(rank_counts) = event
            && let Some(mut counting) = self.counting.take()
        {
            counting.uncounted.shares[node] = Share::default();
            let narrowing = self.narrowing.clone();
            let add = move || {
                counting.total.merge(&narrowing, rank_counts);
                Ok(Some(counting))
            };
            self.counting = blocking(add).await?;
        }
        Ok(())
    }

    async fn finish(&mut self, with: Collecting<'_, '_>) -> Result<(), Failure> {
        let (search, _) = self.search.take().ok_or_else(|| Failure::internal("a search ended before its sample"))?;
        with.metrics.end_passes(self.selection.groups as u64);
        let stage = &self.plan.stage;
        let groups = CellBox(stage.axes.iter().map(|axis| 0..axis.grouping.groups()).collect());
        let aggregates = search.finish().map_err(Failure::input)?;
        let block = Finisher::new(stage).block(stage, &groups, aggregates, &mut Registers::default())?;
        with.sink.write(Slab::Dense(block), with.workers, with.metrics).await
    }
}
