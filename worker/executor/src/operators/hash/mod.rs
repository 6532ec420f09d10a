//! Aggregates whose groups are found by the values of their keys.
//!
//! ```text
//! arguments ─▶ the thread's table ─▶ the node's buckets ─▶ finish ─▶ coordinator
//!                                        │       ▲
//!                                        ▼       │
//!                                other owners   other readers
//! ```
//!
//! The stage's partitions are buckets of keys. Any cell may have any key, so none is complete until every node has
//! read all of its share.

mod buckets;
mod rows;
mod shares;

use std::sync::Arc;

use arrayjob_array::{CellBox, Expr, Values};
use arrayjob_kernels::KeyTable;
use arrayjob_planner::Node;
use arrayjob_protocol::{
    Event, Failure, Finished, Loss, Metrics, Packet, PartitionSet, PreviewPlan, RecoveryReport, Snapshot,
};

use self::buckets::Buckets;
pub use self::rows::{MOST_KEYED_CELLS, too_many_keys};
use super::{Consumer, Operator};
use crate::attempt::Attempt;
use crate::filters::PartitionFilter;
use crate::input::ReadRequest;
use crate::output::Writer;
use crate::preview::{KeyedPreviewCollector, Observer};

pub(super) struct Hash {
    buckets: Buckets,
    preview: Option<KeyedPreviewCollector>,
}

struct HashConsumer<'a> {
    buckets: &'a Buckets,
    writer: Writer<'a>,
    table: KeyTable,
    /// That of the tasks whose rows are in the table.
    filter: Option<&'a Arc<PartitionFilter>>,
    observer: Option<Observer<'a>>,
}

impl Hash {
    pub(super) fn new(attempt: Arc<Attempt>, preview: Option<&PreviewPlan>) -> Self {
        let preview = preview.map(|plan| KeyedPreviewCollector::new(attempt.plan().stage(), plan));
        Self { buckets: Buckets::new(attempt), preview }
    }
}

impl Operator for Hash {
    fn arguments(&self) -> &[Expr] {
        self.buckets.reduction.arguments()
    }

    fn consumer<'a>(&'a self, writer: Writer<'a>) -> Result<Box<dyn Consumer + 'a>, Failure> {
        let (buckets, observer) = (&self.buckets, self.preview.as_ref().and_then(KeyedPreviewCollector::observer));
        Ok(Box::new(HashConsumer { buckets, writer, table: KeyTable::new(&buckets.reduction), filter: None, observer }))
    }

    fn receive(&self, from: Node, packet: &Packet) -> Result<(), Failure> {
        self.buckets.take_in(from, packet)
    }

    fn snapshot(&self) -> Option<Snapshot> {
        self.preview.as_ref().map(KeyedPreviewCollector::snapshot)
    }

    fn report(&self, loss: &Loss) -> Option<RecoveryReport> {
        self.buckets.has_heard_none_of(&loss.lost).then(RecoveryReport::default)
    }

    fn resume(
        self: Box<Self>,
        next: Arc<Attempt>,
        _: &Loss,
        lacking: &PartitionSet,
    ) -> Result<Box<dyn Operator>, Failure> {
        Ok(Box::new(Self { buckets: self.buckets.resume(next, lacking), preview: None }))
    }
}

impl Consumer for HashConsumer<'_> {
    fn consume(&mut self, read: &ReadRequest, cells: &CellBox, arguments: &[&Values]) -> Result<(), Failure> {
        let Self { buckets, table, filter, observer, .. } = self;
        let before = std::mem::replace(filter, buckets.attempt.filters.of(read.task));
        if before.zip(*filter).is_some_and(|(before, now)| !Arc::ptr_eq(before, now)) {
            buckets.combine(table, before)?;
        }
        table.fold_with(&buckets.reduction, cells, arguments, |table| {
            if !buckets.shares.thread.is_spent(table, &buckets.reduction) {
                return Ok(());
            }
            observer.iter_mut().for_each(|observer| observer.pass(table));
            buckets.combine(table, *filter)
        })?;
        observer.iter_mut().for_each(|observer| observer.see(table, cells, arguments));
        Ok(())
    }

    fn end_input(&mut self) -> Result<(), Failure> {
        // The table's memory is freed before any bucket is finished.
        let mut table = std::mem::replace(&mut self.table, KeyTable::new(&self.buckets.reduction));
        self.buckets.combine(&mut table, self.filter)?;
        self.buckets.end_reading();
        Ok(())
    }

    fn finish(&mut self, bucket: usize) -> Result<(), Failure> {
        let (Buckets { attempt, store, reduction, nodes, .. }, mut groups) = (self.buckets, 0);
        store.finish(bucket, &attempt.disk, &buckets::check_size, &mut |rows| {
            groups += rows.groups.len() as u64;
            rows::parts(&rows, reduction.step()).try_for_each(|part| self.writer.send(Event::Keyed(part)))
        })?;
        let is_combined = nodes.len() == 1 && attempt.plan().physical.settings.switches.holistic_combiner;
        let counted = Metrics { groups, combined_groups: groups * u64::from(is_combined), ..Metrics::default() };
        self.writer.send(Event::Finished(Finished { partition: bucket, counted, kept: None }))
    }
}
