//! Aggregates whose groups are known from the positions of their cells.
//!
//! ```text
//! arguments ─▶ partitions ─▶ (complete) ─▶ finish ─▶ output
//!                 │   ▲
//!                 ▼   │
//!      other owners   other readers
//! ```
//!
//! Each open partition counts down the cells that it lacks. At zero it is finished and freed, so there is no barrier
//! between reading and reducing.

mod buffers;
mod consumer;
mod demand;
mod folding;
mod large;
mod part;
mod partitions;
mod portion;
mod receipts;
mod recovery;
mod shuffle;
mod spill;
mod store;
mod subset;

use std::sync::Arc;

use arrayjob_array::Expr;
use arrayjob_planner::Node;
use arrayjob_protocol::{Failure, Loss, Packet, PartitionSet, PreviewPlan, RecoveryReport, Snapshot};
use parking_lot::Mutex;

use self::consumer::DenseConsumer;
pub(crate) use self::demand::divide;
pub(crate) use self::part::{footprint, groupings};
use self::partitions::Partitions;
use self::recovery::Unsent;
use self::subset::Blanks;
use super::{Consumer, Operator};
use crate::attempt::Attempt;
use crate::output::{Finisher, Writer};
use crate::preview::PreviewCollector;

pub(super) struct Dense {
    partitions: Partitions,
    finisher: Finisher,
    preview: Option<PreviewCollector>,
    /// What the attempt before has left for other owners. The first thread sends it before it reads.
    unsent: Mutex<Vec<Unsent>>,
}

impl Dense {
    pub(super) fn new(attempt: Arc<Attempt>, is_subset: bool, preview: Option<&PreviewPlan>) -> Self {
        let (stage, blanks) = (attempt.plan().stage(), Blanks::of(attempt.plan(), is_subset));
        Self {
            finisher: Finisher::new(stage),
            preview: preview.map(|plan| PreviewCollector::new(stage, plan)),
            partitions: Partitions::new(attempt, blanks),
            unsent: Mutex::default(),
        }
    }
}

impl Operator for Dense {
    fn arguments(&self) -> &[Expr] {
        self.partitions.store.reduction.arguments()
    }

    fn consumer<'a>(&'a self, writer: Writer<'a>) -> Result<Box<dyn Consumer + 'a>, Failure> {
        let unsent = std::mem::take(&mut *self.unsent.lock());
        recovery::pass_on(&self.partitions, unsent)?;
        Ok(Box::new(DenseConsumer::new(&self.partitions, &self.finisher, self.preview.as_ref(), writer)))
    }

    fn receive(&self, from: Node, packet: &Packet) -> Result<(), Failure> {
        shuffle::take_in(&self.partitions, from, packet)
    }

    fn snapshot(&self) -> Option<Snapshot> {
        self.preview.as_ref().map(PreviewCollector::snapshot).map(Snapshot::Added)
    }

    fn report(&self, loss: &Loss) -> Option<RecoveryReport> {
        Some(recovery::report(&self.partitions, loss))
    }

    fn resume(
        self: Box<Self>,
        next: Arc<Attempt>,
        loss: &Loss,
        lacking: &PartitionSet,
    ) -> Result<Box<dyn Operator>, Failure> {
        let unsent = Mutex::new(recovery::retain(&self.partitions, loss, lacking)?);
        Ok(Box::new(Self { partitions: self.partitions.lay_out(next), finisher: self.finisher, preview: None, unsent }))
    }
}
