//! Sends, writes or keeps what an operator finishes.

mod finish;
mod slabs;

use std::sync::Arc;
use std::time::{Duration, Instant};

use arrayjob_array::{ResultBlock, SparseBlock};
use arrayjob_output::{ChunkWriter, RowEncoder};
use arrayjob_planner::physical::LEAST_SLAB_BYTES;
use arrayjob_protocol::{AttemptPlan, Event, Failure, Finished, SinkPlan};
use tokio::sync::mpsc;

pub(crate) use self::finish::stacked;
pub use self::finish::{Finisher, result_box, result_ranges, unflatten};
pub(crate) use self::slabs::split_box;
use self::slabs::{for_each_slab, sparse_slabs};
use crate::files::Files;

/// Sparse slabs wait for others until they have a slab's bytes together, are so many, or are found to be so old.
const MOST_BUNDLED: usize = 64;
const LONGEST_WAIT: Duration = Duration::from_millis(50);
/// A sparse block is encoded as a whole one is if at least one cell in so many has a row.
const ENCODED_SHARE: usize = 16;

/// The way to the coordinator.
pub(crate) type Events = mpsc::Sender<Result<Event, Failure>>;

/// Where the results of an attempt go.
pub(crate) struct Output {
    plan: Arc<AttemptPlan>,
    files: Arc<Files>,
    /// If this worker writes its own parts of the result.
    chunks: Option<ChunkWriter>,
    /// If it encodes its own rows.
    rows: Option<RowEncoder>,
    /// The most cells that are sent at once, in bytes.
    slab_bytes: usize,
}

/// One thread's way to the output. It blocks while the coordinator is behind.
pub(crate) struct Writer<'a> {
    output: &'a Output,
    events: &'a Events,
    bundle: Bundle,
}

/// Sparse blocks go to the coordinator together, since a message each may cost more than they do.
#[derive(Default)]
struct Bundle {
    slabs: Vec<(usize, SparseBlock)>,
    ends: Vec<Finished>,
    bytes: usize,
    since: Option<Instant>,
}

impl Output {
    pub(crate) fn new(plan: Arc<AttemptPlan>, files: Arc<Files>, chunks: Option<ChunkWriter>) -> Self {
        let rows = if let SinkPlan::Encode(plan) = &plan.sink { Some(RowEncoder::new(plan)) } else { None };
        let slab_bytes = plan.physical.slab_bytes / rows.as_ref().map_or(1, RowEncoder::growth);
        Self { plan, files, chunks, rows, slab_bytes }
    }

    pub(crate) fn writer<'a>(&'a self, events: &'a Events) -> Writer<'a> {
        Writer { output: self, events, bundle: Bundle::default() }
    }
}

impl Writer<'_> {
    pub(crate) fn send(&self, event: Event) -> Result<(), Failure> {
        self.events.blocking_send(Ok(event)).map_err(|_| Failure::interrupted("the job was cancelled"))
    }

    /// Passes on the whole result of a partition, and then its `end`.
    pub(crate) fn write(&self, block: ResultBlock, mut end: Finished) -> Result<(), Failure> {
        let (Output { plan, files, chunks, rows, slab_bytes }, partition) = (self.output, end.partition);
        let send_slab = |slab: ResultBlock| {
            self.send(match rows.as_ref().map_or(Ok(None), |rows| rows.encode(&slab)).map_err(Failure::writing)? {
                Some(encoded) => Event::Encoded(partition, slab.cells, encoded.into()),
                None => Event::Slab(partition, slab.cells, slab.columns),
            })
        };
        let send = |block| for_each_slab(block, *slab_bytes, send_slab);
        match (&plan.sink, chunks) {
            (SinkPlan::Keep(table), _) => end.kept = Some(files.keep(*table, &block)?),
            (_, Some(chunks)) => {
                let (written, rest) = chunks.write(&block).map_err(Failure::writing)?;
                (end.counted.written_cells, end.counted.written_bytes) = (written.cells, written.bytes);
                rest.into_iter().try_for_each(send)?;
            }
            (_, None) => send(block)?,
        }
        self.send(Event::Finished(end))
    }

    /// The same for a sparse result, which may wait for others until the next [`flush`](Self::flush).
    pub(crate) fn write_sparse(&mut self, block: SparseBlock, end: Finished) -> Result<(), Failure> {
        if self.output.rows.is_some() && block.rows() >= block.cells.cells() / ENCODED_SHARE {
            return self.write(block.to_dense(), end);
        }
        for slab in sparse_slabs(block, self.output.slab_bytes) {
            self.flush_if_due()?;
            let values: usize = slab.columns.iter().map(|column| column.bytes().len()).sum();
            self.bundle.bytes += size_of_val(&slab.runs[..]) + values;
            self.bundle.slabs.push((end.partition, slab));
        }
        self.bundle.ends.push(end);
        self.bundle.since.get_or_insert_with(Instant::now);
        self.flush_if_due()
    }

    pub(crate) fn flush_if_due(&mut self) -> Result<(), Failure> {
        let Bundle { slabs, bytes, since, .. } = &self.bundle;
        let is_old = since.is_some_and(|since| since.elapsed() >= LONGEST_WAIT);
        if *bytes >= LEAST_SLAB_BYTES || slabs.len() >= MOST_BUNDLED || is_old { self.flush() } else { Ok(()) }
    }

    pub(crate) fn flush(&mut self) -> Result<(), Failure> {
        let Bundle { slabs, ends, .. } = std::mem::take(&mut self.bundle);
        if slabs.is_empty() { Ok(()) } else { self.send(Event::Sparse(slabs, ends)) }
    }
}
