//! Collects a stage that has value keys, whose result has no shape until the workers have said which keys occur.
//!
//! ```text
//! batches ─ Gathered ┬ each key's words ─ Sorter ─ one run ──┬ Dense ─ blocks, with the long coordinates ─ sink
//!                    └ the groups ─────── Sorter ─ cursors ──┘
//! ```

mod dense;
mod groups;
mod preview;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use arrayjob_array::{Dimension, ResultSchema};
use arrayjob_executor::Disk;
use arrayjob_planner::physical::{Budget, PhysicalPlan, advised_mebibytes};
use arrayjob_planner::{Node, Schedule};
use arrayjob_protocol::{Event, Failure, PartitionSet, SinkPlan, blocking, detached};
use arrayjob_query::Stage;
use async_trait::async_trait;

use self::dense::Dense;
use self::groups::Gathered;
pub(crate) use self::preview::preview_rows;
use super::{Collecting, Collector, Ending, Work};
use crate::sink::{Sink, Slab};

/// What a value of a coordinate costs of the coordinator's memory if a writer has it whole, with its copies and its text.
const WRITTEN_VALUE_BYTES: usize = 256;
/// Likewise if a later stage is planned on it.
const PLANNED_VALUE_BYTES: usize = 32;
/// So many values are no burden in any budget.
const FEW_VALUES: usize = 1 << 12;

pub(super) struct HashCollector {
    plan: Arc<PhysicalPlan>,
    schema: ResultSchema,
    memory: usize,
    disk: Disk,
    /// The groups of the latest attempt. Every bucket waits for every node, so a broken one has few if any.
    gathered: Option<Gathered>,
    /// How many buckets that attempt has, and how many of them have ended.
    buckets: usize,
    ended: usize,
}

impl HashCollector {
    pub(super) const fn new(plan: Arc<PhysicalPlan>, schema: ResultSchema, memory: usize, disk: Disk) -> Self {
        Self { plan, schema, memory, disk, gathered: None, buckets: 0, ended: 0 }
    }

    fn take_gathered(&mut self) -> Result<Gathered, Failure> {
        self.gathered.take().ok_or_else(|| Failure::internal("groups came outside an attempt"))
    }
}

#[async_trait]
impl Collector for HashCollector {
    async fn remaining(&mut self, with: Collecting<'_, '_>, last: Ending) -> Result<Option<Work>, Failure> {
        let (ended, all) = (std::mem::take(&mut self.ended), self.buckets);
        match last {
            Ending::NotBegun => {}
            _ if ended == all => return Ok(None),
            Ending::Broken => with.metrics.unfinish(),
            Ending::Whole => {
                return Err(Failure::interrupted(format!(
                    "the workers stopped after {ended} of {all} buckets of keys"
                )));
            }
        }
        let PhysicalPlan { stage, schedule, .. } = &*self.plan;
        self.gathered = Some(Gathered::new(stage.keys.len(), stage.aggregates.len(), self.memory, &self.disk));
        let (finished, continues) = (PartitionSet::new(), last == Ending::Broken);
        Ok(Some(Work { schedule: schedule.clone(), finished, sink: SinkPlan::Send, pass: None, continues }))
    }

    fn started(&mut self, schedule: &Schedule) {
        self.buckets = schedule.owners.partitions();
    }

    async fn collect(&mut self, with: Collecting<'_, '_>, _: Node, event: Event) -> Result<(), Failure> {
        match event {
            Event::Keyed(rows) => {
                let mut gathered = self.take_gathered()?;
                self.gathered = Some(blocking(move || gathered.add(&rows).map(|()| gathered)).await?);
            }
            Event::WholeKeys(rows) => {
                let mut gathered = self.take_gathered()?;
                self.gathered = Some(blocking(move || gathered.add_whole(rows).map(|()| gathered)).await?);
            }
            Event::Finished(finished) => {
                self.ended += 1;
                with.metrics.finish(finished.counted, 0);
            }
            _ => {}
        }
        Ok(())
    }

    async fn finish(&mut self, Collecting { workers, metrics, sink, .. }: Collecting<'_, '_>) -> Result<(), Failure> {
        let (stage, gathered, memory) = (Stage::clone(&self.plan.stage), self.take_gathered()?, self.memory);
        let (mut schema, first_key) = (std::mem::take(&mut self.schema), usize::from(stage.layers.is_some()));
        let mut dense = detached(move || Dense::new(stage, gathered.finish()?, memory / 16)).await?;
        metrics.add_spilled(self.disk.written());
        if dense.lens().contains(&0) && !sink.takes_empty_result() {
            return Err(Failure::query(format!(
                "no cell that WHERE keeps has a value for every key of GROUP BY, so the dimension \"{}\" would be \
                 empty. Only a table can be: loosen the condition, or write the result as .csv or .parquet.",
                schema.dimensions[first_key].name
            )));
        }
        let keys = &mut schema.dimensions[first_key..][..dense.lens().len()];
        keys.iter_mut().zip(dense.lens()).for_each(|(key, &len)| key.len = len);
        let longest_whole = match &*sink {
            Sink::Job(output) if output.needs_whole_coordinates() => usize::MAX,
            Sink::Job(_) => (memory / WRITTEN_VALUE_BYTES / keys.len()).max(FEW_VALUES),
            Sink::Workers(_) => check_plannable(keys, memory).map(|()| usize::MAX)?,
        };
        let coordinates;
        (coordinates, dense) = blocking(move || Ok((dense.coordinates(longest_whole)?, dense))).await?;
        for (coordinate, values) in keys.iter_mut().filter_map(|key| key.coordinate.as_mut()).zip(coordinates) {
            coordinate.values = values.into();
        }
        metrics.expect(&schema);
        sink.open(schema, dense.edges()).await?;
        loop {
            let block;
            (block, dense) = blocking(move || Ok((dense.next_block()?, dense))).await?;
            let Some(block) = block else { return Ok(()) };
            sink.write(Slab::Dense(block), workers, metrics).await?;
        }
    }
}

/// A stage is planned on the whole coordinates of the sub-queries that it reads.
fn check_plannable(keys: &[Dimension], memory: usize) -> Result<(), Failure> {
    let values: usize = keys.iter().map(|key| key.len).sum();
    match keys.iter().max_by_key(|key| key.len) {
        Some(Dimension { name, len, .. }) if values > (memory / PLANNED_VALUE_BYTES).max(FEW_VALUES) => {
            Err(Failure::query(format!(
                "the key {name:?} of a sub-query has {len} values, which must all be in memory for the query around \
                 it. Give the workers at least {}Mi, with --memory or in workers.resources.limits, or put the values \
                 into wider bins with bin(x, width).",
                advised_mebibytes(Budget::memory_for_coordinator(values * PLANNED_VALUE_BYTES))
            )))
        }
        _ => Ok(()),
    }
}
