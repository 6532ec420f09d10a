//! Runs a stage that has value keys, whose result has no shape until the workers have said which keys occur.
//!
//! ```text
//! batches ─ Gathered ┬ each key's words ─ Sorter ─ one run ──┬ Dense ─ blocks, with the long coordinates ─ outlet
//!                    └ the groups ─────── Sorter ─ cursors ──┘
//! ```

mod dense;
mod groups;
mod preview;
#[cfg(test)]
mod tests;

use arrayjob_array::{Dimension, ResultSchema};

use self::dense::Dense;
use self::groups::Gathered;
pub(super) use self::preview::preview;
use super::delivery::{Delivery, Slab};
use super::dispatch::Dispatch;
use super::outlet::{Open, Outlet};
use super::planning::Planned;
use crate::Failure;
use crate::budget::COORDINATOR_SHARE;
use crate::failure::blocking;
use crate::messages::{Disposal, Event, PartitionSet};
use crate::node::Disk;

/// What a value of a coordinate costs of the coordinator's memory if a writer has it whole, with its copies and its text.
const WRITTEN_VALUE_BYTES: usize = 256;
/// Likewise if a later stage is planned on it.
const PLANNED_VALUE_BYTES: usize = 32;
/// So many values are no burden in any budget.
const FEW_VALUES: usize = 1 << 12;

impl Dispatch<'_> {
    pub(super) async fn run_keyed(
        &mut self,
        planned: &Planned,
        mut schema: ResultSchema,
        outlet: Outlet,
    ) -> Result<Open, Failure> {
        let stage = planned.stage.clone();
        let (memory, disk) = (self.catalogue.own_bytes, self.catalogue.disk.branch());
        let gathered = self.gather(planned, memory, &disk).await?;
        let first_key = usize::from(stage.layers.is_some());
        let mut dense = blocking(move || Dense::new(stage, gathered.finish()?, memory / 16)).await?;
        self.tally.add_spilled(disk.written());
        if dense.lens().contains(&0) && !takes_empty_result(&outlet) {
            return Err(Failure::query(format!(
                "no cell that WHERE keeps has a value for every key of GROUP BY, so the dimension \"{}\" would be \
                 empty. Only a table can be: loosen the condition, or write the result as .csv or .parquet.",
                schema.dimensions[first_key].name
            )));
        }
        let keys = &mut schema.dimensions[first_key..][..dense.lens().len()];
        keys.iter_mut().zip(dense.lens()).for_each(|(key, &len)| key.len = len);
        let longest_whole = match outlet {
            Outlet::Job(_) => (memory / WRITTEN_VALUE_BYTES / keys.len()).max(FEW_VALUES),
            Outlet::Workers(..) => check_plannable(keys, memory).map(|()| usize::MAX)?,
        };
        let coordinates;
        (coordinates, dense) = blocking(move || Ok((dense.coordinates(longest_whole)?, dense))).await?;
        for (coordinate, values) in keys.iter_mut().filter_map(|key| key.coordinate.as_mut()).zip(coordinates) {
            coordinate.values = values;
        }
        self.tally.expect(&schema);
        let mut open = outlet.open(schema, dense.edges()).await?;
        loop {
            let block;
            (block, dense) = blocking(move || Ok((dense.next_block()?, dense))).await?;
            let Some(block) = block else { return Ok(open) };
            open = self.deliver(open, Slab::Dense(block)).await?;
        }
    }

    /// The groups of a round that is whole. Every bucket waits for every node, so a broken round has few if any.
    async fn gather(&mut self, planned: &Planned, memory: usize, disk: &Disk) -> Result<Gathered, Failure> {
        let mut broken = None;
        loop {
            let mut gathered = Gathered::new(planned.stage.keys.len(), planned.stage.aggregates.len(), memory, disk);
            let mut round = self.begin(planned, Disposal::Send, &PartitionSet::new(), broken).await?;
            let (mut ended, all) = (0, round.schedule.owners.partitions());
            while let Some((_, event)) = self.next(&mut round).await? {
                // A bucket that is being finished has left its worker's store.
                round.can_bequeath = false;
                match event {
                    Event::Keyed(rows) => gathered = blocking(move || gathered.add(&rows).map(|()| gathered)).await?,
                    Event::Finished(finished) => {
                        ended += 1;
                        self.tally.finish(finished.counted, 0);
                    }
                    _ => {}
                }
            }
            broken = self.conclude(round).await?;
            if ended == all {
                return Ok(gathered);
            }
            if broken.is_none() {
                return Err(Failure::interrupted(format!(
                    "the workers stopped after {ended} of {all} buckets of keys"
                )));
            }
            self.tally.unfinish();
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
                (values * PLANNED_VALUE_BYTES * COORDINATOR_SHARE).div_ceil(1 << 20)
            )))
        }
        _ => Ok(()),
    }
}

fn takes_empty_result(outlet: &Outlet) -> bool {
    match outlet {
        Outlet::Job(Delivery::Output(destination, _)) => destination.check_has_rows().is_ok(),
        Outlet::Job(_) => true,
        Outlet::Workers(..) => false,
    }
}
