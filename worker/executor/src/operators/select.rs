//! One pass of a search for quantiles. Nothing goes to other workers: the threads add up what they have counted, and
//! the last one tells the coordinator.

use std::sync::Arc;

use arrayjob_array::{CellBox, Expr};
use arrayjob_kernels::{Narrowing, Pass, RankCounts, Refreshed};
use arrayjob_planner::Node;
use arrayjob_planner::physical::narrowing;
use arrayjob_protocol::{Event, Failure, Packet, PreviewPlan, Snapshot, encode};
use parking_lot::Mutex;

use super::{Consumer, Operator};
use crate::attempt::Attempt;
use crate::input::ReadRequest;
use crate::output::Writer;
use crate::preview::PreviewCollector;

pub(super) struct Select {
    attempt: Arc<Attempt>,
    narrowing: Narrowing,
    pass: Pass,
    arguments: Vec<Expr>,
    preview: Option<PreviewCollector>,
    /// The threads that are still reading, and what the others have counted.
    progress: Mutex<(usize, Option<RankCounts>)>,
}

struct SelectConsumer<'a> {
    select: &'a Select,
    writer: Writer<'a>,
    /// It is handed over when the input ends.
    rank_counts: Option<RankCounts>,
}

impl Select {
    pub(super) fn new(attempt: Arc<Attempt>, preview: Option<&PreviewPlan>) -> Result<Self, Failure> {
        let stage = attempt.plan().stage();
        let (pass, narrowing) = (attempt.plan().pass.clone().zip(narrowing(stage)))
            .ok_or_else(|| Failure::internal("a search for quantiles has no pass"))?;
        Ok(Self {
            arguments: narrowing.arguments(&pass),
            preview: preview.map(|plan| PreviewCollector::new(stage, plan)),
            progress: Mutex::new((attempt.budget.resources.threads, None)),
            attempt,
            narrowing,
            pass,
        })
    }

    /// Adds a thread's counts to the node's, which the last thread is given.
    fn pool(&self, mut rank_counts: RankCounts) -> Option<RankCounts> {
        rank_counts.settle();
        let (reading, pooled) = &mut *self.progress.lock();
        if let Some(others) = pooled.take() {
            rank_counts.merge(&self.narrowing, others);
        }
        *reading -= 1;
        *pooled = Some(rank_counts);
        pooled.take_if(|_| *reading == 0)
    }
}

impl Operator for Select {
    fn arguments(&self) -> &[Expr] {
        &self.arguments
    }

    fn consumer<'a>(&'a self, writer: Writer<'a>) -> Result<Box<dyn Consumer + 'a>, Failure> {
        Ok(Box::new(SelectConsumer {
            select: self,
            writer,
            rank_counts: Some(RankCounts::new(&self.narrowing, &self.pass)),
        }))
    }

    fn receive(&self, _: Node, _: &Packet) -> Result<(), Failure> {
        Err(Failure::internal("a search for quantiles was sent a packet"))
    }

    fn snapshot(&self) -> Option<Snapshot> {
        self.preview.as_ref().map(PreviewCollector::snapshot).map(Snapshot::Added)
    }
}

impl Consumer for SelectConsumer<'_> {
    fn consume(&mut self, _: &ReadRequest, cells: &CellBox, values: &Refreshed) -> Result<(), Failure> {
        let values = &values.columns[..];
        let Select { narrowing, pass, arguments, preview, .. } = self.select;
        preview.iter().for_each(|preview| preview.see(cells, arguments, values));
        self.rank_counts.iter_mut().for_each(|rank_counts| rank_counts.add(narrowing, pass, cells, values));
        Ok(())
    }

    fn end_input(&mut self) -> Result<(), Failure> {
        let attempt = &self.select.attempt;
        if attempt.queue.is_halted() {
            return Err(Failure::interrupted("a pass was halted before it had counted every cell"));
        }
        let Some(rank_counts) = self.rank_counts.take().and_then(|rank_counts| self.select.pool(rank_counts)) else {
            return Ok(());
        };
        if attempt.plan().peers.len() > 1 {
            let bytes = encode(&rank_counts).len();
            attempt.metrics.lock().shuffled_bytes += bytes as u64;
        }
        self.writer.send(Event::RankCounts(rank_counts))
    }
}
