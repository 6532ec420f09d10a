//! Runs one worker's share of a stage that has value keys.
//!
//! ```text
//!  task ─▶ operands ─▶ arguments ─▶ the thread's table ─▶ the node's buckets ─▶ finish ─▶ coordinator
//!                                                             │       ▲
//!                                                             ▼       │
//!                                                     other owners   intake thread ◀─ other readers
//! ```
//!
//! The stage's partitions are buckets of keys. Any cell may have any key, so none is complete until every node has
//! read all of its share.

mod buckets;
mod rows;
mod shares;

use std::sync::Arc;

use arrayjob_array::Grouping;
use arrayjob_kernels::{KeyTable, KeyedReduction};
use arrayjob_query::Stage;

pub(super) use self::buckets::Buckets;
pub(crate) use self::rows::{MOST_KEYED_CELLS, too_many_keys};
use super::agenda::Work;
use super::itinerary::read_all;
use super::sieves::Sieve;
use super::{Context, Events, lanes, tell};
use crate::Failure;
use crate::counters::Counters;
use crate::early::KeyedWitness;
use crate::messages::{Event, Finished};

/// The keys and aggregates of a stage, compiled.
pub(crate) fn keyed_reduction(stage: &Stage) -> KeyedReduction {
    let groupings: Vec<Grouping> = stage.axes.iter().map(|axis| axis.grouping.clone()).collect();
    KeyedReduction::new(&stage.keys, &stage.aggregates, &lanes(stage), &groupings)
}

/// The work of one compute thread.
pub(super) fn compute(context: &Context, buckets: &Buckets, events: &Events) -> Result<(), Failure> {
    read(context, buckets)?;
    buckets.end_reading(context);
    while let Some(Work::Finish(bucket)) = context.agenda.next() {
        finish(context, buckets, bucket, events)?;
    }
    Ok(())
}

fn read(context: &Context, buckets: &Buckets) -> Result<(), Failure> {
    let mut table = KeyTable::new(&buckets.reduction);
    let mut observer = context.keyed_witness.as_ref().and_then(KeyedWitness::observer);
    // That of the tasks whose rows are in the table.
    let mut sieve: Option<&Arc<Sieve>> = None;
    read_all(context, &buckets.arguments, |task, cells, arguments| {
        let before = std::mem::replace(&mut sieve, context.sieves.of(task));
        if before.zip(sieve).is_some_and(|(before, now)| !Arc::ptr_eq(before, now)) {
            buckets.combine(context, &mut table, before)?;
        }
        table.fold_with(&buckets.reduction, cells, arguments, |table| {
            if !buckets.shares.thread.is_spent(table, &buckets.reduction) {
                return Ok(());
            }
            observer.iter_mut().for_each(|observer| observer.pass(table));
            buckets.combine(context, table, sieve)
        })?;
        observer.iter_mut().for_each(|observer| observer.see(&table, cells, arguments));
        Ok(())
    })?;
    buckets.combine(context, &mut table, sieve)
}

fn finish(context: &Context, buckets: &Buckets, bucket: usize, events: &Events) -> Result<(), Failure> {
    let mut groups = 0;
    buckets.store.finish(bucket, &context.disk, &buckets::check_size, &mut |rows| {
        groups += rows.groups.len() as u64;
        rows::parts(&rows, buckets.reduction.step()).try_for_each(|part| tell(events, Event::Keyed(part)))
    })?;
    let combined_groups = groups * u64::from(buckets.nodes.len() == 1 && context.orders.plan.combines);
    let counted = Counters { groups, combined_groups, ..Counters::default() };
    tell(events, Event::Finished(Finished { partition: bucket, counted, kept: None }))
}
