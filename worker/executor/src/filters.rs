//! Which partitions each task feeds. After a loss, a task leaves out those that are finished or already have its cells.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrayjob_array::CellBox;
use arrayjob_planner::Task;
use arrayjob_protocol::{Adopted, AttemptPlan, Orders, PartitionSet};

/// The partitions, or the buckets of keys, that a task feeds.
pub(crate) enum PartitionFilter {
    AllBut(PartitionSet),
    Only(PartitionSet),
}

impl PartitionFilter {
    pub(crate) fn passes(&self, partition: usize) -> bool {
        match self {
            Self::AllBut(left_out) => !left_out.contains(partition as u64),
            Self::Only(chosen) => chosen.contains(partition as u64),
        }
    }

    /// Where a task comes in the order of work, if it feeds any partition through this filter.
    fn rank_of(&self, plan: &AttemptPlan, task: &Task) -> Option<usize> {
        plan.physical.rank_of(task, |partition| self.passes(partition))
    }
}

/// A survivor's own tasks of the attempt before.
pub(crate) struct Begun {
    pub(crate) done: Vec<Task>,
    /// The partitions that have lost what those gave them.
    pub(crate) lacking: PartitionSet,
    pub(crate) undone: Vec<Task>,
}

/// One for each task, or none at all if nothing is left out.
#[derive(Default)]
pub(crate) struct PartitionFilters(Vec<Arc<PartitionFilter>>);

impl PartitionFilters {
    /// Makes the share's tasks all that the worker is to do, in order. Returns how many of them were given out before.
    pub(crate) fn arrange(orders: &mut Orders, begun: Option<Begun>) -> (Self, u64) {
        let Orders { plan, share, adopted, .. } = orders;
        if !plan.is_retry && adopted.is_empty() {
            return (Self::default(), 0);
        }
        share.scans.retain(|_| !plan.is_retry);
        let unfinished = || PartitionFilter::AllBut(plan.finished.clone());
        let mut lists = vec![(std::mem::take(&mut share.tasks), unfinished(), plan.is_retry)];
        if let Some(Begun { done, lacking, undone }) = begun {
            lists
                .extend([(done, PartitionFilter::Only(lacking - &plan.finished), true), (undone, unfinished(), false)]);
        }
        let adopt =
            |Adopted { tasks, settled }| (tasks, PartitionFilter::AllBut(settled | &plan.finished), plan.is_retry);
        lists.extend(adopted.drain(..).map(adopt));

        let (mut all, mut retried) = (Vec::new(), 0);
        for (tasks, filter, is_retried) in lists {
            let (filter, before) = (Arc::new(filter), all.len());
            all.extend(tasks.into_iter().filter_map(|task| Some((filter.rank_of(plan, &task)?, task, filter.clone()))));
            retried += if is_retried { all.len() - before } else { 0 };
        }
        all.sort_by_key(|&(rank, ..)| rank);
        let filters;
        (share.tasks, filters) = all.into_iter().map(|(_, task, filter)| (task, filter)).unzip();
        (Self(filters), retried as u64)
    }

    pub(crate) fn of(&self, task: usize) -> Option<&Arc<PartitionFilter>> {
        self.0.get(task)
    }

    /// Whether a task is to feed a partition.
    pub(crate) fn passes(&self, task: usize, partition: usize) -> bool {
        self.of(task).is_none_or(|filter| filter.passes(partition))
    }

    /// The reads of a task that are still needed.
    pub(crate) fn reads<'a>(&'a self, orders: &'a Orders, task: usize) -> impl Iterator<Item = CellBox> + 'a {
        let is_needed = move |cells: &CellBox| {
            self.of(task).is_none_or(|filter| filter.rank_of(&orders.plan, &Task::single(cells.clone())).is_some())
        };
        orders.share.tasks[task].reads().filter(is_needed)
    }

    /// How many cells those have, in all the tasks.
    pub(crate) fn cells(&self, orders: &Orders) -> u64 {
        if self.0.is_empty() {
            return orders.share.tasks.iter().map(Task::cells).sum();
        }
        (0..self.0.len()).flat_map(|task| self.reads(orders, task)).map(|cells| cells.cells() as u64).sum()
    }

    /// The partitions that the tasks feed, and with how many cells each.
    pub(crate) fn fed(&self, Orders { plan, share, .. }: &Orders) -> BTreeMap<usize, u64> {
        if self.0.is_empty() {
            return plan.grid().fed(&share.tasks);
        }
        let mut all = BTreeMap::new();
        for (task, filter) in share.tasks.chunks(1).zip(&self.0) {
            let fed = plan.grid().fed(task).into_iter().filter(|&(partition, _)| filter.passes(partition));
            fed.for_each(|(partition, cells)| *all.entry(partition).or_default() += cells);
        }
        all
    }
}
