//! Runs one worker's share of a stage.
//!
//! ```text
//!  compute threads:  task ─▶ operands ─▶ arguments ─▶ partitions ─▶ (complete) ─▶ finish ─▶ coordinator
//!                                            │            ▲
//!                                            ▼            │
//!                                       other owners   intake thread ◀─ other readers
//! ```
//!
//! Compute threads block when an owner or the coordinator is slow, which is the back-pressure. The intake
//! thread waits on neither, so workers that send to each other cannot deadlock.

mod agenda;
mod blanks;
mod cache;
mod compute;
mod context;
mod demand;
mod disposal;
mod fetcher;
mod finish;
mod fit;
mod folding;
mod forecast;
mod indexes;
mod intake;
mod itinerary;
mod keyed;
mod large;
mod legacy;
mod narrow;
mod operands;
mod outbound;
mod partitions;
mod pool;
mod portion;
mod reading;
mod receipts;
mod reduction;
mod remains;
mod scans;
mod shuffle;
mod sieves;
mod slabs;
mod sources;
mod spans;
mod spill;
mod stops;

use std::sync::Arc;
use std::time::Duration;

use arrayjob_output::ChunkWriter;
use futures::Stream;
use tokio::sync::mpsc;
use tokio::time::Instant;
use tokio_stream::wrappers::ReceiverStream;

pub(crate) use self::blanks::is_subset;
use self::compute::Compute;
use self::context::Context;
pub(crate) use self::finish::{Finisher, unflatten};
pub(crate) use self::fit::Fit;
pub use self::forecast::Forecast;
pub(crate) use self::forecast::forecast;
pub(crate) use self::indexes::weigh;
pub(crate) use self::intake::Inbox;
use self::intake::Intake;
pub(crate) use self::keyed::{MOST_KEYED_CELLS, keyed_reduction, too_many_keys};
pub(crate) use self::narrow::narrowing;
pub(crate) use self::reduction::{finishing_bytes, lanes, reduction, tail_limits};
pub(crate) use self::remains::Remains;
pub(crate) use self::slabs::slab_bytes;
use crate::failure::blocking;
use crate::messages::{Event, Orders};
use crate::node::Files;
use crate::{Failure, Resources};

const REPORT_EVERY: Duration = Duration::from_millis(100);
const SNAPSHOT_EVERY: Duration = Duration::from_secs(1);

type Events = mpsc::Sender<Result<Event, Failure>>;

/// Blocks while the coordinator is behind.
fn tell(events: &Events, event: Event) -> Result<(), Failure> {
    events.blocking_send(Ok(event)).map_err(|_| Failure::interrupted("the job was cancelled"))
}

/// A round that is ready to run, and can already be sent packets.
pub(crate) struct Execution {
    context: Arc<Context>,
    /// A worker that is alone has none.
    intake: Option<Intake>,
}

impl Execution {
    /// Ends the round `before`, and takes over from it if the orders say so. Also returns the worker's hold on the
    /// new round, unless it has no peers.
    pub(crate) fn new(
        orders: Orders,
        before: Option<Remains>,
        files: Arc<Files>,
        chunks: Option<ChunkWriter>,
        resources: Resources,
    ) -> Result<(Self, Option<Remains>), Failure> {
        let before = before.and_then(Remains::end).filter(|_| orders.inheritance.is_some());
        let context = Arc::new(Context::new(orders, before, files, chunks, resources)?);
        let (inbox, intake) = (context.orders.plan.peers.len() > 1).then(intake::channel).unzip();
        let remains = inbox.map(|inbox| Remains::new(context.clone(), inbox));
        Ok((Self { context, intake }, remains))
    }

    /// Starts the threads. Dropping the stream stops them.
    pub(crate) fn start(self) -> impl Stream<Item = Result<Event, Failure>> {
        let (events, stream) = mpsc::channel(4 * self.context.threads);
        tokio::spawn(async move {
            let context = self.context.clone();
            let mut guard = CancelOnDrop(Some(&context));
            let mut ticks = tokio::time::interval(REPORT_EVERY);
            let mut snapshots = tokio::time::interval_at(Instant::now() + SNAPSHOT_EVERY / 2, SNAPSHOT_EVERY);
            let mut running = std::pin::pin!(self.run(events.clone()));
            let outcome = loop {
                tokio::select! {
                    outcome = &mut running => break outcome,
                    () = events.closed() => return,
                    _ = snapshots.tick() => context.testify(&events).await,
                    _ = ticks.tick() => drop(events.try_send(Ok(context.report()))),
                }
            };
            guard.0.take_if(|_| outcome.is_ok());
            if context.orders.plan.peers.len() > 1 {
                context.testify(&events).await;
            }
            _ = events.send(Ok(context.report())).await;
            if let Err(failure) = outcome {
                _ = events.send(Err(failure)).await;
            }
        });
        ReceiverStream::new(stream)
    }

    async fn run(self, events: Events) -> Result<(), Failure> {
        let Self { context, intake } = self;
        if let Some(intake) = intake {
            let context = context.clone();
            tokio::task::spawn_blocking(move || intake.run(&context));
        }
        let computing = (0..context.threads).map(|_| {
            let (context, events) = (context.clone(), events.clone());
            tokio::task::spawn_blocking(move || {
                context.guard(|| context.scans.read(&context));
                context.guard(|| match (&context.buckets, &context.counting) {
                    (Some(buckets), _) => keyed::compute(&context, buckets, &events),
                    (_, Some(counting)) => counting.compute(&context, &events),
                    _ => Compute::new(&context, events).run(),
                })
            })
        });
        futures::future::join_all(computing).await;
        context.agenda.outcome()?;
        for (node, cause) in context.outbound.close().await? {
            _ = events.send(Ok(Event::Severed(node, cause.message))).await;
        }
        blocking(move || context.sources.check_unchanged()).await
    }
}

/// Stops a round's threads if the task that watches them ends first, as it does when the runtime shuts down.
struct CancelOnDrop<'a>(Option<&'a Context>);

impl Drop for CancelOnDrop<'_> {
    fn drop(&mut self) {
        self.0.inspect(|context| context.cancel());
    }
}
