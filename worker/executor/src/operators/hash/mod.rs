//! Aggregates whose groups are found by the values of their keys.
//!
//! ```text
//! arguments ─▶ the thread's tables ─▶ the node's buckets ─▶ finish ─▶ coordinator
//!                                         │       ▲
//!                                         ▼       │
//!                                 other owners   other readers
//! ```
//!
//! The stage's partitions are buckets of keys. Any cell may have any key, so none is complete until every node has
//! read all of its share. A node that works alone finishes few keys straight from its threads' dense states.

mod buckets;
mod rows;
mod shares;
mod tables;

use std::sync::Arc;

use arrayjob_array::{CellBox, Expr};
use arrayjob_kernels::Refreshed;
use arrayjob_planner::Node;
use arrayjob_protocol::{
    Event, Failure, Finished, Loss, Metrics, Packet, PartitionSet, PreviewPlan, RecoveryReport, Snapshot,
};

use self::buckets::Buckets;
pub use self::rows::{MOST_KEYED_CELLS, too_many_keys};
use self::tables::Tables;
use super::{Consumer, Operator};
use crate::attempt::Attempt;
use crate::input::ReadRequest;
use crate::output::Writer;
use crate::preview::KeyedPreviewCollector;

pub(super) struct Hash {
    buckets: Buckets,
    preview: Option<KeyedPreviewCollector>,
}

struct HashConsumer<'a> {
    buckets: &'a Buckets,
    writer: Writer<'a>,
    tables: Tables<'a>,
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
        Ok(Box::new(HashConsumer { buckets, writer, tables: Tables::new(buckets, observer) }))
    }

    fn receive(&self, from: Node, packet: &Packet) -> Result<(), Failure> {
        self.buckets.take_in(from, packet)
    }

    fn snapshot(&self) -> Option<Snapshot> {
        self.preview.as_ref().map(KeyedPreviewCollector::snapshot)
    }

    fn report(&self, loss: &Loss) -> Option<RecoveryReport> {
        self.buckets.survives(&loss.lost).then(RecoveryReport::default)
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
    fn consume(&mut self, read: &ReadRequest, cells: &CellBox, arguments: &Refreshed) -> Result<(), Failure> {
        self.tables.fold(self.buckets.attempt.filters.of(read.task), cells, arguments)
    }

    fn end_input(&mut self) -> Result<(), Failure> {
        std::mem::replace(&mut self.tables, Tables::new(self.buckets, None)).end()
    }

    fn finish(&mut self, bucket: usize) -> Result<(), Failure> {
        let (Buckets { attempt, store, reduction, nodes, whole, .. }, mut groups) = (self.buckets, 0);
        for step in whole.get().iter().flat_map(|it| it.finish(reduction, bucket, attempt.plan().owners().partitions()))
        {
            let (rows, occurring) = step.map_err(Failure::input)?;
            groups += occurring as u64;
            self.writer.send(Event::WholeKeys(rows))?;
        }
        store.finish(bucket, &attempt.disk, &buckets::check_size, &mut |rows| {
            groups += rows.groups.len() as u64;
            rows::parts(&rows, reduction.step()).try_for_each(|part| self.writer.send(Event::Keyed(part)))
        })?;
        let is_combined = nodes.len() == 1 && attempt.plan().physical.settings.switches.holistic_combiner;
        let counted = Metrics { groups, combined_groups: groups * u64::from(is_combined), ..Metrics::default() };
        self.writer.send(Event::Finished(Finished { partition: bucket, counted, kept: None }))
    }
}
