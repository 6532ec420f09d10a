//! What is done with the cells that are read. An operator is called once for each box of cells, so the kernels lose
//! nothing by it.

mod dense;
mod hash;
mod scan;
mod select;

use std::sync::Arc;

use arrayjob_array::{CellBox, Expr};
use arrayjob_kernels::Refreshed;
use arrayjob_planner::Node;
use arrayjob_planner::physical;
use arrayjob_protocol::{Failure, Loss, Packet, PartitionSet, PreviewPlan, RecoveryReport, Snapshot};

use self::dense::Dense;
pub(crate) use self::dense::{divide, footprint, groupings};
use self::hash::Hash;
pub use self::hash::{MOST_KEYED_CELLS, too_many_keys};
use self::scan::Scan;
use self::select::Select;
use crate::attempt::Attempt;
use crate::input::ReadRequest;
use crate::output::Writer;

/// One node's part of an operator, which all its threads share.
pub(crate) trait Operator: Send + Sync {
    /// What it needs at each cell, as expressions over the stage's operands.
    fn arguments(&self) -> &[Expr];

    /// The part of one more compute thread.
    fn consumer<'a>(&'a self, writer: Writer<'a>) -> Result<Box<dyn Consumer + 'a>, Failure>;

    /// Takes in what the same operator on another node has sent. It must wait for no other worker.
    fn receive(&self, from: Node, packet: &Packet) -> Result<(), Failure>;

    /// What it has seen, if the job shows early answers.
    fn snapshot(&self) -> Option<Snapshot> {
        None
    }

    /// What the lost workers have left in its state, once nothing more arrives. None if that cannot be kept.
    fn report(&self, _: &Loss) -> Option<RecoveryReport> {
        None
    }

    /// Carries on in the `next` attempt, without its state for the partitions that are `lacking`. It is asked only
    /// after it has given a [`report`](Self::report).
    fn resume(
        self: Box<Self>,
        _next: Arc<Attempt>,
        _: &Loss,
        _lacking: &PartitionSet,
    ) -> Result<Box<dyn Operator>, Failure> {
        Err(Failure::internal("an operator that keeps no state was asked to carry on"))
    }
}

/// One thread's part of an operator.
pub(crate) trait Consumer {
    /// Takes a box of a read, with the operator's arguments at its cells.
    fn consume(&mut self, read: &ReadRequest, cells: &CellBox, arguments: &Refreshed) -> Result<(), Failure>;

    /// Follows a read's last box. An index may have left it none.
    fn end_read(&mut self, _: &ReadRequest) -> Result<(), Failure> {
        Ok(())
    }

    /// Follows this thread's last read.
    fn end_input(&mut self) -> Result<(), Failure> {
        Ok(())
    }

    /// Writes the result of a partition that the operator has put on the queue as complete.
    fn finish(&mut self, _partition: usize) -> Result<(), Failure> {
        Err(Failure::internal("an operator that has no partitions was asked to finish one"))
    }

    /// Sends what it has held back, before the thread waits or ends.
    fn flush(&mut self) -> Result<(), Failure> {
        Ok(())
    }
}

/// The operator that the plan names. It reserves its memory after the input has.
pub(crate) fn new(attempt: Arc<Attempt>, preview: Option<&PreviewPlan>) -> Result<Box<dyn Operator>, Failure> {
    Ok(match attempt.plan().physical.operator {
        physical::Operator::Dense { is_subset } => Box::new(Dense::new(attempt, is_subset, preview)),
        physical::Operator::Hash => Box::new(Hash::new(attempt, preview)),
        physical::Operator::Scan(order) => Box::new(Scan::new(attempt, order)),
        physical::Operator::Select(_) => Box::new(Select::new(attempt, preview)?),
    })
}
