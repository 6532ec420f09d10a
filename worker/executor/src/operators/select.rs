//! One pass of a search for quantiles. Nothing goes to other workers: the threads add up what they have counted, and
//! the last one tells the coordinator.

use std::sync::Arc;

use arrayjob_array::{CellBox, Expr, Values};
use arrayjob_kernels::{Census, Narrowing, Pass};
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
    progress: Mutex<(usize, Option<Census>)>,
}

struct SelectConsumer<'a> {
    select: &'a Select,
    writer: Writer<'a>,
    /// It is handed over when the input ends.
    census: Option<Census>,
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
    fn pool(&self, mut census: Census) -> Option<Census> {
        census.settle();
        let (reading, pooled) = &mut *self.progress.lock();
        if let Some(others) = pooled.take() {
            census.merge(&self.narrowing, others);
        }
        *reading -= 1;
        *pooled = Some(census);
        pooled.take_if(|_| *reading == 0)
    }
}

impl Operator for Select {
    fn arguments(&self) -> &[Expr] {
        &self.arguments
    }

    fn consumer<'a>(&'a self, writer: Writer<'a>) -> Result<Box<dyn Consumer + 'a>, Failure> {
        Ok(Box::new(SelectConsumer { select: self, writer, census: Some(Census::new(&self.narrowing, &self.pass)) }))
    }

    fn receive(&self, _: Node, _: &Packet) -> Result<(), Failure> {
        Err(Failure::internal("a search for quantiles was sent a packet"))
    }

    fn snapshot(&self) -> Option<Snapshot> {
        self.preview.as_ref().map(PreviewCollector::snapshot).map(Snapshot::Added)
    }
}

impl Consumer for SelectConsumer<'_> {
    fn consume(&mut self, _: &ReadRequest, cells: &CellBox, values: &[&Values]) -> Result<(), Failure> {
        let Select { narrowing, pass, arguments, preview, .. } = self.select;
        preview.iter().for_each(|preview| preview.see(cells, arguments, values));
        self.census.iter_mut().for_each(|census| census.add(narrowing, pass, cells, values));
        Ok(())
    }

    fn end_input(&mut self) -> Result<(), Failure> {
        let attempt = &self.select.attempt;
        if attempt.queue.is_halted() {
            return Err(Failure::interrupted("a pass was halted before it had counted every cell"));
        }
        let Some(census) = self.census.take().and_then(|census| self.select.pool(census)) else { return Ok(()) };
        if attempt.plan().peers.len() > 1 {
            let bytes = encode(&census).len();
            attempt.metrics.lock().shuffled_bytes += bytes as u64;
        }
        self.writer.send(Event::Census(census))
    }
}
