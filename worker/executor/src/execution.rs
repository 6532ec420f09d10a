//! Runs one attempt at a stage: its threads, and the one loop that each of them goes through.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Weak};
use std::time::Duration;

use arrayjob_output::ChunkWriter;
use arrayjob_planner::physical::Budget;
use arrayjob_protocol::{
    Event, EventStream, Failure, KEEP_ALIVE, Loss, Metrics, Orders, Progress, RecoveryReport, blocking,
};
use futures::future::join_all;
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio::time::Instant;
use tokio_stream::wrappers::ReceiverStream;

use crate::attempt::Attempt;
use crate::exchange::{Inbox, Intake, channel};
use crate::files::Files;
use crate::input::{Input, ReadIterator, Reader};
use crate::machine::peak_memory;
use crate::memory::Reservation;
use crate::operators;
use crate::operators::Operator;
use crate::output::{Events, Output};

const PROGRESS_EVERY: Duration = Duration::from_millis(100);
const SNAPSHOT_EVERY: Duration = Duration::from_secs(1);
/// A cancelled thread stops at its next read, but that may be from a peer whose silence has yet to be noticed.
const LONGEST_END: Duration = KEEP_ALIVE.saturating_mul(3);

/// An attempt with its input, its operator and its output. It outlasts its threads, since a peer may yet be lost with
/// what this worker has sent it.
pub(crate) struct Execution {
    pub(crate) attempt: Arc<Attempt>,
    pub(crate) inbox: Inbox,
    input: Input,
    operator: Box<dyn Operator>,
    output: Output,
    /// What the attempts before this one have counted as spilled.
    spilled_before: u64,
    received: AtomicU64,
    _overhead: Reservation,
}

impl Execution {
    /// An attempt that can already be sent packets. It takes over from the one `before` if the orders say so.
    pub(crate) fn new(
        mut orders: Orders,
        before: Option<Self>,
        files: Arc<Files>,
        chunks: Option<ChunkWriter>,
        budget: Budget,
    ) -> Result<(Self, Intake), Failure> {
        let retention = orders.retention.take();
        let before =
            before.zip(retention.as_ref()).filter(|(it, retention)| it.attempt.plan().id == retention.loss.attempt);
        if retention.is_some() && before.is_none() {
            return Err(Failure::interrupted("the attempt to carry on from is gone"));
        }
        let begun = before.as_ref().map(|(before, retention)| before.attempt.begun(retention));
        let lacking = begun.as_ref().map(|begun| begun.lacking.clone()).unwrap_or_default();
        let disk = before.as_ref().map_or_else(|| files.disk.branch(), |(before, _)| before.attempt.disk.clone());
        let attempt = Arc::new(Attempt::new(orders, begun, budget, disk, files.peers.dialer.clone()));

        let overhead = attempt.memory.reserve_up_to(budget.overhead_bytes(), budget.least_operator_bytes());
        let (input, spilled_before) = (Input::new(&attempt, files.clone()), attempt.disk.written());
        let operator = match before {
            Some((before, retention)) => before.operator.resume(attempt.clone(), &retention.loss, &lacking)?,
            // The cells that an index leaves are no fair part of the whole.
            None => operators::new(attempt.clone(), attempt.plan().preview.as_ref().filter(|_| !input.has_indexes()))?,
        };
        let ((inbox, intake), output) = (channel(), Output::new(attempt.orders.plan.clone(), files, chunks));
        let received = AtomicU64::new(0);
        Ok((Self { attempt, inbox, input, operator, output, spilled_before, received, _overhead: overhead }, intake))
    }

    /// Starts the threads. Dropping the stream stops them.
    pub(crate) fn start(self: Arc<Self>, intake: Intake) -> EventStream {
        let (events, stream) = mpsc::channel(4 * self.attempt.budget.resources.threads);
        tokio::spawn(async move {
            let mut guard = CancelOnDrop(Some(&self.attempt));
            let mut ticks = tokio::time::interval(PROGRESS_EVERY);
            let mut snapshots = tokio::time::interval_at(Instant::now() + SNAPSHOT_EVERY / 2, SNAPSHOT_EVERY);
            let mut running = std::pin::pin!(self.clone().run(intake, events.clone()));
            let outcome = loop {
                tokio::select! {
                    outcome = &mut running => break outcome,
                    () = events.closed() => return,
                    _ = snapshots.tick() => self.send_snapshot(&events).await,
                    _ = ticks.tick() => drop(events.try_send(Ok(self.progress()))),
                }
            };
            guard.0.take_if(|_| outcome.is_ok());
            if self.has_peers() {
                self.send_snapshot(&events).await;
            }
            _ = events.send(Ok(self.progress())).await;
            if let Err(failure) = outcome {
                _ = events.send(Err(failure)).await;
            }
        });
        Box::pin(ReceiverStream::new(stream))
    }

    pub(crate) fn has_peers(&self) -> bool {
        self.attempt.plan().peers.len() > 1
    }

    /// To be asked once every survivor's stream has ended, so that all their packets are here.
    pub(crate) async fn report(&self, loss: &Loss) -> Result<Option<RecoveryReport>, Failure> {
        self.inbox.close().await;
        self.attempt.queue.outcome()?;
        Ok(self.operator.report(loss))
    }

    /// Stops the attempt and returns what it has left, unless a thread will not let go of it. It blocks.
    pub(crate) fn end(self: Arc<Self>) -> Option<Self> {
        self.attempt.cancel();
        Handle::current().block_on(self.inbox.close());
        let deadline = Instant::now() + LONGEST_END;
        while Arc::strong_count(&self) > 1 && Instant::now() < deadline {
            std::thread::sleep(Duration::from_micros(200));
        }
        Arc::into_inner(self)
    }

    async fn run(self: Arc<Self>, intake: Intake, events: Events) -> Result<(), Failure> {
        if self.has_peers() {
            let (this, attempt) = (Arc::downgrade(&self), self.attempt.clone());
            tokio::task::spawn_blocking(move || attempt.guard(|| Self::take_in(&this, intake)));
        }
        let threads = (0..self.attempt.budget.resources.threads).map(|_| {
            let (this, events) = (self.clone(), events.clone());
            tokio::task::spawn_blocking(move || {
                this.attempt.guard(|| this.compute(&events));
                this.attempt.queue.end_thread();
            })
        });
        join_all(threads).await;
        self.attempt.queue.outcome()?;
        for (node, cause) in self.attempt.outbound.close().await? {
            _ = events.send(Ok(Event::Severed(node, cause.message))).await;
        }
        blocking(move || self.input.check_unchanged()).await
    }

    /// One thread's work. Finishing comes before reading, so that memory is freed and output keeps pace with input.
    fn compute(&self, events: &Events) -> Result<(), Failure> {
        let Self { attempt, input, operator, output, .. } = self;
        input.read_unselected(attempt)?;
        let mut consumer = operator.consumer(output.writer(events))?;
        let mut reader = Reader::new(attempt, input, operator.arguments());
        while let Some(task) = attempt.queue.take_task() {
            let mut reads = ReadIterator::new(attempt, input, task);
            while let Some(read) = reads.next(&mut reader)? {
                while let Some(partition) = attempt.queue.take_complete()? {
                    consumer.finish(partition)?;
                }
                reader.read(&read, |cells, arguments| consumer.consume(&read, cells, arguments))?;
                consumer.end_read(&read)?;
            }
        }
        consumer.end_input()?;
        loop {
            while let Some(partition) = attempt.queue.take_complete()? {
                consumer.finish(partition)?;
            }
            consumer.flush()?;
            let Some(partition) = attempt.queue.wait_for_complete() else { return Ok(()) };
            consumer.finish(partition)?;
        }
    }

    /// This ends when the inbox does, so it must not keep that alive.
    fn take_in(this: &Weak<Self>, mut intake: Intake) -> Result<(), Failure> {
        intake.try_for_each(|(from, packet)| {
            let Some(this) = this.upgrade() else { return Ok(()) };
            this.received.fetch_add(1, Ordering::Relaxed);
            this.operator.receive(from, &packet)
        })
    }

    async fn send_snapshot(&self, events: &Events) {
        if let Some(snapshot) = self.operator.snapshot() {
            _ = events.send(Ok(Event::Preview(snapshot))).await;
        }
    }

    fn progress(&self) -> Event {
        let Attempt { metrics, disk, queue, .. } = &*self.attempt;
        let (counted, spilled_bytes) = (*metrics.lock(), disk.written() - self.spilled_before);
        Event::Progress(Progress {
            metrics: Metrics { peak_memory_bytes: peak_memory(), spilled_bytes, ..counted },
            is_waiting: queue.is_waiting(),
            received: self.received.load(Ordering::Relaxed),
        })
    }
}

/// Stops an attempt's threads if the task that watches them ends first, as it does when the runtime shuts down.
struct CancelOnDrop<'a>(Option<&'a Attempt>);

impl Drop for CancelOnDrop<'_> {
    fn drop(&mut self) {
        self.0.inspect(|attempt| attempt.cancel());
    }
}
